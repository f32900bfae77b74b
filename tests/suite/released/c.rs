//! What has been promised stays in the header, and the C++ header covers all of it.

use crate::common::compiler::root;
use std::fs::read_to_string;

fn without_comments(file: &str) -> String {
    let text = read_to_string(root().join(file)).unwrap();
    text.split("/*").map(|part| part.split_once("*/").map_or(part, |(_, code)| code)).collect()
}

/// The header's constants, types and functions, one a line, without comments or the version.
pub fn declarations() -> Vec<String> {
    let code = without_comments("include/linkq.h");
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

/// The words of C itself and of its standard headers that the declarations use.
const STANDARD_WORDS: &str = "char const double enum int size_t struct typedef union void \
    int32_t int64_t uint8_t uint16_t uint32_t uint64_t";

/// The names that C code puts in a user's scope: macros, tags, types, enumerators and functions.
/// Parameters and the fields of structs have scopes of their own, and are left out.
fn declared_names(code: &str) -> Vec<String> {
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let (mut names, mut statements) = (Vec::new(), String::new());
    for line in code.lines().filter(|line| !line.contains("extern \"C\"")) {
        match line.trim().strip_prefix('#') {
            Some(directive) => {
                let defined = directive.trim().strip_prefix("define ");
                names.extend(defined.and_then(|rest| rest.trim().split(|c| !is_in_word(c)).next()).map(str::to_owned));
            }
            None => statements += &format!("{line}\n"),
        }
    }
    // For each open bracket, whether the names inside it are local.
    let (mut brackets, mut rest, mut is_enum) = (Vec::new(), statements.as_str(), false);
    while let Some(first) = rest.chars().next() {
        let length = rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()).max(first.len_utf8());
        let token;
        (token, rest) = rest.split_at(length);
        match token {
            "enum" => is_enum = true,
            ";" => is_enum = false,
            "{" => brackets.push(!is_enum),
            // A pointer to a function has its name in the first of two brackets.
            "(" => brackets.push(!rest.starts_with('*')),
            "}" | ")" => drop(brackets.pop()),
            _ if !is_in_word(first) || first.is_ascii_digit() || brackets.contains(&true) => {}
            _ if STANDARD_WORDS.split(' ').any(|word| word == token) => {}
            _ => names.push(token.to_owned()),
        }
    }
    names
}

#[test]
fn every_declared_name_has_the_prefix() {
    for file in ["include/linkq.h", "include/linkq.cdef"] {
        let mut names = declared_names(&without_comments(file));
        assert!(function_names().iter().all(|function| names.contains(function)), "{file} is not read whole");
        names.retain(|name| !name.starts_with("linkq_") && !name.starts_with("LINKQ_"));
        assert!(names.is_empty(), "{file} declares {names:?}");
    }
}

#[test]
fn each_kind_of_declaration_is_read() {
    let code = "#define MACRO(x) 1
        enum { FIRST = 1, SECOND };
        typedef struct tag { double field[3]; } type;
        typedef int32_t (*callback)(void *context);
        const char *function(const struct tag *parameter);";
    assert_eq!(declared_names(code), ["MACRO", "FIRST", "SECOND", "tag", "type", "callback", "function"]);
}
