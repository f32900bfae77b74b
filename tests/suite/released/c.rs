//! What has been promised stays in the header, and the C++ header covers all of it.

use crate::common::compiler::root;
use std::fs::read_to_string;

/// The header's constants, types and functions, one a line, without comments or the version.
pub fn declarations() -> Vec<String> {
    let header = read_to_string(root().join("include/linkq.h")).unwrap();
    let code: String = header.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, code)| code)).collect();
    let (mut all, mut pending) = (Vec::new(), String::new());
    for line in code.lines().filter(|line| !line.contains("__cplusplus") && !line.contains("extern \"C\"")) {
        if line.starts_with("#define") && !line.contains("LINKQ_VERSION") {
            all.push(line.to_owned());
        } else if !line.starts_with('#') {
            pending = format!("{pending} {line}");
            if line.ends_with(';') && pending.matches('{').count() == pending.matches('}').count() {
                all.push(std::mem::take(&mut pending).split_whitespace().collect::<Vec<_>>().join(" "));
            }
        }
    }
    all
}

#[test]
fn nothing_promised_has_changed_and_nothing_new_is_unlisted() {
    super::check("frozen.txt", &declarations());
}

pub fn function_names() -> Vec<String> {
    let name =
        |line: &String| line.split_once('(').and_then(|(head, _)| head.rsplit([' ', '*']).next().map(str::to_owned));
    declarations()
        .iter()
        .filter(|line| !line.starts_with("typedef") && !line.starts_with('#'))
        .filter_map(name)
        .collect()
}

#[test]
fn the_cpp_header_uses_every_function() {
    let cpp = read_to_string(root().join("bindings/cpp/linkq.hpp")).unwrap();
    let words: Vec<&str> = cpp.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    assert!(function_names().len() > 100);
    function_names().iter().for_each(|name| assert!(words.contains(&name.as_str()), "{name}"));
}
