//! The C++ interface: the public names of `linkq.hpp`, found by its layout, which clang-format keeps regular.

use crate::common::compiler::root;

/// The name that a line declares: the word before its first parenthesis, or before its `=` or `;`.
fn declared(line: &str) -> Option<&str> {
    let head = line.split(['(', ';', '{']).next()?.split(" = ").next()?.trim_end();
    let name = head.rsplit([' ', '*', '&']).next()?;
    let is_whole = head.len() < line.len();
    (is_whole && name.starts_with(char::is_alphabetic)).then_some(name)
}

#[test]
fn every_name_stays() {
    let header = std::fs::read_to_string(root().join("bindings/cpp/linkq.hpp")).unwrap();
    let (mut names, mut class, mut is_public, mut in_detail) = (Vec::new(), "", true, false);
    for line in header.lines() {
        let code = line.trim_start();
        let indent = line.len() - code.len();
        let opened = code.rsplit("> class ").next().filter(|rest| rest.len() < code.len());
        let opened = opened.or(code.strip_prefix("class ")).or(code.strip_prefix("struct ")).filter(|_| indent == 0);
        if line.contains("namespace detail") {
            in_detail = line.starts_with("namespace");
        } else if let Some(rest) = opened {
            class = rest.split([' ', ';']).next().unwrap();
            is_public = code.starts_with("struct");
            names.extend((!in_detail).then(|| class.to_owned()));
        } else if ["public:", "protected:", "private:"].contains(&line) {
            is_public = line == "public:";
        } else if line == "};" {
            class = "";
        } else if code.starts_with(['/', '#']) || code.starts_with("namespace") {
            continue;
        } else if class.is_empty() && indent == 0 && !in_detail {
            names.extend(declared(code).map(str::to_owned));
        } else if indent == 4 && is_public && !class.is_empty() && (!in_detail || class == "Times") {
            // `Times` is a base whose members users call.
            names.extend(declared(code).map(|name| format!("{class}::{name}")));
        }
    }
    assert!(names.contains(&"Queue::solve".to_owned()) && names.contains(&"norros_mean".to_owned()));
    super::check("cpp.txt", &names);
}
