//! A shell's line as commands and their words. Variables that were given a literal value are filled in. Any other
//! expansion stays in its word with its `$`, and nothing is run.

use super::arithmetic;
use crate::error::{Result, require};
use std::cell::Cell;
use std::collections::BTreeMap;

/// The most words in a command, and the most variables.
const MOST_WORDS: usize = 256;
const MOST_VARIABLES: usize = 4096;
/// The longest line, after its variables are filled in.
pub const MOST_LINE_BYTES: usize = 8192;

#[derive(Debug, PartialEq)]
pub struct Command {
    pub words: Vec<String>,
    /// Whether it stands in a condition or a loop, and so may not run.
    pub is_in_block: bool,
}

#[derive(Default)]
pub struct Shell {
    /// `None` for a variable whose value depends on what is run.
    variables: BTreeMap<String, Option<String>>,
    scope: Scope,
    /// Whether a variable's default has stood in for it, since this was last cleared.
    pub has_used_default: Cell<bool>,
}

/// Those of the script, or of one call of a function.
#[derive(Default)]
pub struct Scope {
    arguments: Vec<String>,
    /// The conditions, loops and braces that are open, and how many of them are a `case`.
    blocks: usize,
    cases: usize,
}

/// The command that is being read.
#[derive(Default)]
struct Partial {
    words: Vec<String>,
    word: Option<String>,
    /// Whether the word is the file of a redirection.
    is_file: bool,
}

impl Partial {
    fn add(&mut self, text: &str) {
        self.word.get_or_insert_default().push_str(text);
    }

    fn end_word(&mut self) {
        if let Some(word) = self.word.take() {
            self.words.extend((!std::mem::take(&mut self.is_file)).then_some(word));
        }
    }

    fn is_assignment(&self) -> bool {
        self.word.as_deref().and_then(assignment).is_some()
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

fn assignment(word: &str) -> Option<(&str, &str)> {
    word.split_once('=').filter(|(name, _)| is_name(name))
}

/// The length of a text up to and with the sign that closes its first one.
fn enclosed(text: &str, open: char, close: char) -> usize {
    let mut depth = 0_i32;
    let is_end = |c: char| {
        depth += i32::from(c == open) - i32::from(c == close);
        depth == 0
    };
    text.find(is_end).map_or(text.len(), |end| end + 1)
}

impl Shell {
    fn value(&self, name: &str) -> Option<&str> {
        match name.parse::<usize>() {
            Ok(place) => self.scope.arguments.get(place.checked_sub(1)?).map(|text| &**text),
            Err(_) => self.variables.get(name)?.as_deref(),
        }
    }

    /// Begins a call, and returns the caller's scope.
    pub fn enter(&mut self, arguments: &[String], may_not_run: bool) -> Scope {
        std::mem::replace(
            &mut self.scope,
            Scope { arguments: arguments.to_vec(), blocks: may_not_run.into(), cases: 0 },
        )
    }

    pub fn leave(&mut self, caller: Scope) {
        self.scope = caller;
    }

    /// What follows a `$`: its length, and its value if that is known.
    fn expansion(&self, text: &str) -> (usize, Option<String>) {
        let number =
            |inside: &str| arithmetic::evaluate(inside, |name| self.value(name)?.parse().ok()).map(|n| n.to_string());
        let length = match text.chars().next() {
            Some('@' | '*') if !self.scope.arguments.is_empty() => return (1, Some(self.scope.arguments.join(" "))),
            Some('0'..='9') => 1,
            Some('(') => enclosed(text, '(', ')'),
            Some('[') => enclosed(text, '[', ']'),
            Some('{') => enclosed(text, '{', '}'),
            _ => text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len()),
        };
        let whole = &text[..length];
        let inside = |open, close| whole.strip_prefix(open)?.strip_suffix(close);
        let value = if let Some(sum) = inside("((", "))").or(inside("[", "]")) {
            number(sum)
        } else {
            let name = inside("{", "}").unwrap_or(whole);
            match name.split_once(":-").or(name.split_once(":=")) {
                Some((name, usual)) if !self.variables.contains_key(name) && self.value(name).is_none() => {
                    self.has_used_default.set(true);
                    Some(usual.trim_matches(['"', '\'']).to_owned())
                }
                with_default => self.value(with_default.map_or(name, |parts| parts.0)).map(str::to_owned),
            }
        };
        (length, value)
    }

    /// The commands of one line, without its assignments.
    pub fn commands(&mut self, line: &str) -> Result<Vec<Command>> {
        let (mut commands, mut partial, mut rest) = (Vec::new(), Partial::default(), line);
        let (mut quote, mut is_chained, mut bytes) = (None, false, 0);
        while let Some(letter) = rest.chars().next() {
            rest = &rest[letter.len_utf8()..];
            match (letter, quote) {
                (_, Some(open)) if letter == open => quote = None,
                ('$', None | Some('"')) => {
                    let ((length, value), is_all) = (self.expansion(rest), rest.starts_with('@'));
                    let text =
                        value.unwrap_or_else(|| format!("${}", rest[..length].replace(char::is_whitespace, "_")));
                    (rest, bytes) = (&rest[length..], bytes + text.len());
                    require!(bytes <= MOST_LINE_BYTES, LimitExceeded, "the limit is {MOST_LINE_BYTES} bytes in a line");
                    let is_split = (quote.is_none() || is_all) && !partial.is_assignment();
                    for (place, piece) in text.split(|c: char| is_split && c.is_whitespace()).enumerate() {
                        if place > 0 {
                            partial.end_word();
                        }
                        if !piece.is_empty() {
                            partial.add(piece);
                        }
                    }
                }
                ('`', None | Some('"')) => {
                    rest = rest.split_once('`').map_or("", |(_, after)| after);
                    partial.add("$(...)");
                }
                (_, Some(_)) | ('\\', None) => partial.add(letter.encode_utf8(&mut [0; 4])),
                ('\'' | '"', None) => {
                    quote = Some(letter);
                    partial.add("");
                }
                ('#', None) if partial.word.is_none() => break,
                ('>' | '<', None) => {
                    // Digits right before it are the number of a stream.
                    partial.word.take_if(|word| word.chars().all(|c| c.is_ascii_digit()));
                    partial.end_word();
                    (rest, partial.is_file) = (rest.trim_start_matches(['>', '<', '&']), true);
                }
                // It ends the pattern of an arm.
                (')', None) if self.scope.cases > 0 && partial.words.len() <= 1 => partial = Partial::default(),
                ('|', None) if self.scope.cases > 0 && partial.words.is_empty() && partial.word.is_some() => {
                    partial.add("|")
                }
                (';' | '&' | '|' | '(' | ')', None) => {
                    commands.extend(self.finish(std::mem::take(&mut partial), is_chained)?);
                    // What follows a test, or a failure, may not run.
                    let follows_test =
                        commands.last().is_some_and(|last| ["[", "[[", "test"].contains(&&*last.words[0]));
                    is_chained = letter == '|' || (letter == '&' && (is_chained || follows_test));
                }
                _ if letter.is_whitespace() => partial.end_word(),
                _ => partial.add(letter.encode_utf8(&mut [0; 4])),
            }
        }
        commands.extend(self.finish(partial, is_chained)?);
        Ok(commands)
    }

    /// Takes the shell's own words off the front of a command, and heeds them.
    fn finish(&mut self, mut partial: Partial, is_chained: bool) -> Result<Option<Command>> {
        partial.end_word();
        require!(partial.words.len() <= MOST_WORDS, LimitExceeded, "the limit is {MOST_WORDS} words in a command");
        let is_local = partial.words.first().is_some_and(|word| word == "local");
        let mut words = partial.words.into_iter().peekable();
        while let Some(word) = words.peek() {
            match word.as_str() {
                "then" | "do" | "{" => self.scope.blocks += 1,
                "case" => {
                    (self.scope.blocks, self.scope.cases) = (self.scope.blocks + 1, self.scope.cases + 1);
                    return Ok(None);
                }
                "elif" | "fi" | "done" | "esac" | "}" => {
                    self.scope.blocks = self.scope.blocks.saturating_sub(1);
                    self.scope.cases = self.scope.cases.saturating_sub(usize::from(word == "esac"));
                }
                "for" | "read" => {
                    for name in words.skip(1).take_while(|word| word != "in") {
                        self.assign(name, None)?;
                    }
                    return Ok(None);
                }
                "if" | "else" | "while" | "until" | "!" | "export" | "local" | "readonly" => {}
                other => {
                    let Some((name, value)) = assignment(other) else { break };
                    let may_not_run = self.scope.blocks > 0 || is_chained;
                    let differs = |old: &Option<String>| old.as_ref().is_none_or(|old| !old.is_empty() && old != value);
                    let is_in_doubt = may_not_run && !is_local && self.variables.get(name).is_some_and(differs);
                    self.assign(name.to_owned(), (!is_in_doubt && !value.contains('$')).then(|| value.to_owned()))?;
                }
            }
            words.next();
        }
        let is_in_block = self.scope.blocks > 0 || is_chained;
        Ok(words.peek().is_some().then(|| Command { words: words.collect(), is_in_block }))
    }

    fn assign(&mut self, name: String, value: Option<String>) -> Result<()> {
        require!(self.variables.len() < MOST_VARIABLES, LimitExceeded, "the limit is {MOST_VARIABLES} variables");
        self.variables.insert(name, value);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last(script: &str) -> Command {
        let mut shell = Shell::default();
        script.lines().flat_map(|line| shell.commands(line).unwrap()).last().unwrap()
    }

    #[test]
    fn literal_values_are_filled_in_and_redirections_are_left_out() {
        let script = "UP=220; Q=\"pfifo limit 2\"\ntc $Q ${UP}kbit $((9*UP/10)) '$UP' $DOWN 2>/dev/null # 5";
        assert_eq!(last(script).words, ["tc", "pfifo", "limit", "2", "220kbit", "198", "$UP", "$DOWN"]);
    }

    #[test]
    fn a_value_that_depends_on_what_is_run_is_not_known() {
        for script in [
            "R=1\nif x; then R=2; else R=3; fi",
            "R=1\ncase $1 in\na|b) R=2;;\nc) R=3;;\nesac",
            "R=$(cat f)",
            "R=`cat f`",
            "R=1\nfor R in 1 2; do x; done",
        ] {
            assert_eq!(
                last(&format!("{script}\ntc $R")),
                Command { words: vec!["tc".into(), "$R".into()], is_in_block: false }
            );
        }
        assert!(last("x || {\ntc qdisc del").is_in_block && last("x || tc qdisc del").is_in_block);
    }
}
