//! The functions that a script defines, whose lines are read where they are called.

use crate::numeric::order::Order;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// Each line with its number.
pub type Body = Rc<[(usize, String)]>;

/// A definition whose end has not been read yet.
struct Open {
    name: String,
    lines: Vec<(usize, String)>,
    braces: usize,
}

#[derive(Default)]
pub struct Functions {
    bodies: BTreeMap<String, Body>,
    open: Option<Open>,
    /// Each name with its arguments.
    called: BTreeSet<Vec<String>>,
}

/// The name that a line begins to define, and the rest of it.
fn heading(line: &str) -> Option<(&str, &str)> {
    let line = line.trim_start();
    let (has_keyword, line) = line.strip_prefix("function ").map_or((false, line), |rest| (true, rest.trim_start()));
    let (name, rest) = line.split_at(line.find(|c: char| !c.is_ascii_alphanumeric() && !"_-".contains(c))?);
    let after_brackets = rest.trim_start().strip_prefix('(').and_then(|rest| rest.trim_start().strip_prefix(')'));
    let rest = after_brackets.or(has_keyword.then_some(rest))?.trim_start();
    (!name.is_empty() && (rest.is_empty() || rest.starts_with(['{', '#']))).then_some((name, rest))
}

impl Functions {
    /// Keeps what of a line belongs to a definition, and returns the rest.
    pub fn take<'a>(&mut self, number: usize, mut line: &'a str) -> &'a str {
        if let (None, Some((name, rest))) = (&self.open, heading(line)) {
            (self.open, line) = (Some(Open { name: name.into(), lines: Vec::new(), braces: 0 }), rest);
        }
        let Some(mut open) = self.open.take() else { return line };
        let (mut start, mut end) = (0, 0);
        for piece in line.split_inclusive([' ', '\t', ';']).take_while(|piece| !piece.starts_with('#')) {
            end += piece.len();
            match (piece.trim_end_matches([' ', '\t', ';']), open.braces) {
                ("{", 0) => (start, open.braces) = (end, 1),
                ("{", _) => open.braces += 1,
                ("}", 0 | 1) => {
                    open.lines.push((number, line[start..end - piece.len()].into()));
                    self.bodies.insert(open.name, open.lines.into());
                    return &line[end..];
                }
                ("}", _) => open.braces -= 1,
                _ => {}
            }
        }
        open.lines.push((number, line[start..].into()));
        self.open = Some(open);
        ""
    }

    pub fn body(&self, name: &str) -> Option<Body> {
        self.bodies.get(name).cloned()
    }

    /// Notes a call, and returns whether there was none with these arguments before.
    pub fn is_first(&mut self, call: &[String]) -> bool {
        self.called.insert(call.to_vec())
    }

    /// Those that nothing has called, and one that has no end, in the order of their lines.
    pub fn uncalled(&mut self) -> Vec<Body> {
        self.bodies.extend(self.open.take().map(|open| (open.name, open.lines.into())));
        let is_called =
            |name: &String| self.called.range(vec![name.clone()]..).next().is_some_and(|call| call[0] == *name);
        let uncalled = self.bodies.iter().filter(|(name, body)| !is_called(name) && !body.is_empty());
        let mut bodies = Vec::from_iter(uncalled.map(|(_, body)| body.clone()));
        bodies.order_few_by(|a, b| a[0].0.cmp(&b[0].0));
        bodies
    }
}

#[cfg(test)]
#[test]
fn a_body_ends_at_its_own_brace() {
    let mut functions = Functions::default();
    let script = ["a() { x; }; y", "function b", "{ ", "z || { exit; } # }", "}", "w (1)"];
    let script = script.map(|line| format!("{line} "));
    let left = Vec::from_iter(script.iter().enumerate().map(|(at, line)| functions.take(at, line).trim()));
    assert_eq!(left, ["y", "", "", "", "", "w (1)"]);
    let text = |name| String::from_iter(functions.body(name).unwrap().iter().map(|line| line.1.trim()));
    assert_eq!([text("a"), text("b")], ["x;", "z || { exit; } # }"]);
}
