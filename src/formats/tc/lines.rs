//! What each line of a text is: a command, what `tc` showed, its statistics, or none of these.

use super::entries::{EGRESS, Entries, Entry, INGRESS, Object, Verb, id};
use super::filters::Filter;
use super::json;
use super::remarks::Remarks;
use super::shell::{Command, MOST_LINE_BYTES, Shell};
use super::spelling::completed;
use super::words::Words;
use crate::error::{Result, fail, require};
use crate::formats::rows::excerpt;
use crate::traffic::ClassId;

/// The longest text.
const MOST_BYTES: usize = 4 << 20;
const OBJECTS: [&str; 7] = ["qdisc", "class", "filter", "chain", "actions", "monitor", "exec"];
const VERBS: [&str; 9] = ["add", "change", "replace", "link", "delete", "list", "show", "lst", "get"];
/// Those that may stand before `tc` in a command, and the options of `tc` that take a value.
const LAUNCHERS: [&str; 6] = ["sudo", "doas", "env", "exec", "command", "time"];
const OPTIONS_WITH_VALUE: [&str; 4] = ["-n", "-netns", "-b", "-batch"];
/// Commands that cannot change a queue.
const HARMLESS: [&str; 12] =
    ["echo", "exit", "true", "set", "[", "[[", "test", "modprobe", "insmod", "sleep", "return", ":"];
/// The first words of the lines of statistics, which matter only where a paste has lost their indent.
const STATISTICS: [&str; 14] = [
    "Sent",
    "backlog",
    "rate",
    "lended:",
    "tokens:",
    "maxpacket",
    "new_flows_len",
    "count",
    "ecn_mark",
    "memory",
    "capacity",
    "ref",
    "Action",
    "not_in_hw",
];
const TABLE_WORDS: [&str; 3] = ["linklayer", "overhead", "mpu"];
const FILTER_WORDS: [&str; 3] = ["match", "police", "action"];

/// What the latest line of `tc`'s output began.
#[derive(Clone, Copy, Default, PartialEq)]
enum Open {
    #[default]
    Nothing,
    /// This place among the entries; `None` for a class that has no settings.
    Entry(Option<usize>),
    Filter,
}

#[derive(Default)]
struct Reader {
    entries: Entries,
    remarks: Remarks,
    shell: Shell,
    line: usize,
    open: Open,
    /// What the latest `tc show` asked for, which its output does not repeat.
    asked_device: String,
    asked_parent: Option<ClassId>,
    /// Whether `# tc` is the prompt of root, and not a comment.
    hash_is_prompt: bool,
}

fn is_tc(word: &str) -> bool {
    word == "tc"
        || word.ends_with("/tc")
        || word.trim_matches(['{', '}', '$']).eq_ignore_ascii_case("tc") && word.starts_with('$')
}

/// The command after a prompt such as `root@gw:~# ` or `$ `.
fn after_prompt(line: &str) -> Option<&str> {
    let (prompt, command) = line
        .match_indices(['#', '$', '>', '%'])
        .map(|(at, _)| (&line[..at], &line[at + 1..]))
        .find(|(_, command)| {
            command.split_whitespace().next().is_some_and(|first| is_tc(first) || ["sudo", "ip"].contains(&first))
        })?;
    let is_command = prompt.contains('=') || prompt.split_whitespace().any(is_tc) || prompt.starts_with("# ");
    let is_variable = line[prompt.len()..].starts_with('$') && !command.starts_with(' ') && prompt.is_empty();
    (prompt.split_whitespace().count() <= 3 && !is_command && !is_variable).then_some(command)
}

/// A line without the marks of Markdown around it.
fn unquoted(line: &str) -> &str {
    let bare = line.trim().trim_start_matches("> ");
    match bare.strip_prefix('`') {
        Some(_) if bare.starts_with("```") && !bare[3..].contains(' ') => "",
        Some(_) => bare.trim_matches('`'),
        None if line.trim_start().starts_with("> ") => &line.trim_start()[2..],
        None if bare.matches('`').count() % 2 == 1 => line.trim_end().trim_end_matches('`'),
        None => line,
    }
}

/// A filter's parent, which is taken out of its words.
fn parent_of_filter(words: &mut Words) -> Result<Option<ClassId>> {
    let head =
        words.0.iter().position(|word| ["action", "police", "mirred"].contains(&&**word)).unwrap_or(words.0.len());
    let mut head = Words(words.0[..head].to_vec());
    let named = head.word(&["parent"]).filter(|text| text != "root").map(|text| id("parent", &text)).transpose()?;
    let by_word = [("ingress", INGRESS), ("egress", EGRESS), ("root", ClassId::default())];
    let parent = named.or(by_word.into_iter().find(|known| head.flag(known.0)).map(|known| known.1));
    Ok(parent.map(|parent| if parent.major == INGRESS.major && parent != EGRESS { INGRESS } else { parent }))
}

impl Reader {
    fn line(&mut self, text: &str) -> Result<()> {
        require!(text.len() <= MOST_LINE_BYTES, LimitExceeded, "the limit is {MOST_LINE_BYTES} bytes in a line");
        let text = unquoted(text);
        let mut words = text.split_whitespace();
        let (Some(first), second) = (words.next(), words.next().unwrap_or("")) else { return Ok(()) };
        if OBJECTS[..3].contains(&first) && !VERBS.contains(&second) && second != "del" {
            return self.shown(first, Words::of(text)?);
        }
        let is_indented = text.starts_with(char::is_whitespace) && !text.split_whitespace().any(is_tc);
        let is_known = [&STATISTICS[..], &TABLE_WORDS, &FILTER_WORDS].concat().contains(&first);
        if self.open != Open::Nothing && (is_indented || is_known) {
            return self.continued(first, Words::of(text)?);
        }
        let is_comment = text.trim_start().starts_with('#') && !self.hash_is_prompt;
        let sets = |word: &str| ["add", "change", "replace", "del", "delete"].contains(&word);
        let command = after_prompt(text).filter(|command| !is_comment || !command.split_whitespace().any(sets));
        for command in self.shell.commands(command.unwrap_or(text))? {
            self.open = Open::Nothing;
            self.command(command)?;
        }
        Ok(())
    }

    fn shown(&mut self, object: &str, mut words: Words) -> Result<()> {
        words.0.remove(0);
        if object == "filter" {
            self.open = Open::Filter;
            return self.filter(words, true);
        }
        let object = if object == "class" { Object::Class } else { Object::Qdisc };
        if words.0.get(1).and_then(|own| id("", own).ok().filter(|_| own.contains(':'))).is_none() {
            self.remarks.about(self.line, "this is not read, as it is neither a command of tc nor its output");
            return Ok(());
        }
        self.entries.put(Entry::of(self.line, object, words, true, &self.asked_device)?, Verb::Shown)?;
        self.open = Open::Entry(self.entries.all.iter().rposition(|entry| entry.line == self.line));
        Ok(())
    }

    /// A further line of a filter, or a size table. Any other is one of statistics.
    fn continued(&mut self, first: &str, words: Words) -> Result<()> {
        let longer = match self.open {
            Open::Filter if FILTER_WORDS.contains(&first) => {
                self.entries.filters.last_mut().map(|filter| &mut filter.words)
            }
            Open::Entry(Some(at)) if TABLE_WORDS.contains(&first) => Some(&mut self.entries.all[at].table),
            _ => None,
        };
        let Some(longer) = longer else { return Ok(()) };
        require!(
            longer.0.len() < MOST_LINE_BYTES,
            LimitExceeded,
            "the limit is {MOST_LINE_BYTES} words for one filter"
        );
        longer.0.extend(words.0);
        Ok(())
    }

    fn filter(&mut self, mut words: Words, is_shown: bool) -> Result<()> {
        let own_device = words
            .0
            .iter()
            .position(|word| word == "dev")
            .filter(|&at| !words.0[..at].iter().any(|word| word == "mirred"));
        let device = own_device.and_then(|at| words.0.drain(at..words.0.len().min(at + 2)).nth(1));
        let usual = if is_shown { self.asked_parent.unwrap_or(INGRESS) } else { ClassId::default() };
        let parent = parent_of_filter(&mut words)?.unwrap_or(usual);
        self.entries.add_filter(Filter {
            line: self.line,
            device: device.unwrap_or(self.asked_device.clone()),
            parent,
            words,
            is_shown,
        })
    }

    fn command(&mut self, Command { words, is_in_block }: Command) -> Result<()> {
        let mut rest = &words[..];
        loop {
            rest = match rest {
                [first, rest @ ..] if LAUNCHERS.contains(&&**first) => rest,
                [ip, netns, _, _, rest @ ..] if ip == "ip" && netns == "netns" => rest,
                _ => break,
            };
        }
        match rest {
            [first, rest @ ..] if is_tc(first) => self.tc(rest, is_in_block),
            // A file for `tc -batch` leaves out its name.
            [first, ..] if OBJECTS[..3].contains(&&**first) => self.tc(rest, is_in_block),
            [first, ..] if HARMLESS.contains(&&**first) => Ok(()),
            _ => {
                self.remarks.about(self.line, "this is not read, as it is neither a command of tc nor its output");
                Ok(())
            }
        }
    }

    /// The words after `tc`.
    fn tc(&mut self, mut words: &[String], is_in_block: bool) -> Result<()> {
        while let [option, rest @ ..] = words
            && option.starts_with('-')
        {
            words = &rest[usize::from(OPTIONS_WITH_VALUE.contains(&&**option)).min(rest.len())..];
        }
        let word = |place: usize| words.get(place).map_or("", |word| &**word);
        let verb = if words.len() < 2 { Some("show") } else { completed(word(1), &VERBS) };
        let (Some(object @ ("qdisc" | "class" | "filter")), Some(verb)) = (completed(word(0), &OBJECTS), verb) else {
            let start = excerpt(&format!("{} {}", word(0), word(1)));
            self.remarks.about(self.line, format!("this is left out, as linkq knows no command {start} of tc"));
            return Ok(());
        };
        let mut settings = Words(words.iter().skip(2).map(|word| crate::error::excerpt(word)).collect());
        let verb = match verb {
            "add" => Verb::Add,
            "change" => Verb::Change,
            "replace" | "link" => Verb::Replace,
            "delete" => Verb::Delete,
            _ => {
                self.asked_parent = parent_of_filter(&mut settings).ok().flatten();
                self.asked_device = settings.word(&["dev"]).filter(|name| !name.contains('$')).unwrap_or_default();
                return Ok(());
            }
        };
        if is_in_block && verb == Verb::Delete {
            return Ok(());
        }
        if let Some(variable) = settings.0.iter().find(|word| word.contains('$')) {
            let only_sorts = object == "filter" && !settings.0.iter().any(|word| word == "police" || word == "mirred");
            if only_sorts || verb == Verb::Delete {
                self.remarks.about(self.line, "this is left out, as a variable in it has no value");
                return Ok(());
            }
            let variable = excerpt(variable);
            fail!(
                InvalidArgument,
                "{variable} has no literal value, and linkq runs nothing: set it, or give what tc shows"
            );
        }
        if is_in_block {
            self.remarks.about(self.line, "this stands in a condition, a loop or a function, and is taken to run once");
        }
        match (object, verb) {
            ("filter", Verb::Delete) => self.delete_filters(settings),
            ("filter", _) => self.filter(settings, false),
            _ => {
                let object = if object == "class" { Object::Class } else { Object::Qdisc };
                self.entries.put(Entry::of(self.line, object, settings, false, "")?, verb)
            }
        }
    }

    fn delete_filters(&mut self, mut words: Words) -> Result<()> {
        let (device, parent) = (words.word(&["dev"]).unwrap_or_default(), parent_of_filter(&mut words)?);
        let order = words.word(&["pref", "prio"]).and_then(|text| text.parse().ok());
        self.entries.filters.retain(|old| {
            old.device != device
                || old.parent != parent.unwrap_or_default()
                || order.is_some_and(|order: u32| order != old.order())
        });
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        let (mut rest, mut next_line) = (text, 1);
        while !rest.is_empty() {
            self.line = next_line;
            let at_line = |error: crate::Error| error.at(format_args!("line {next_line}"));
            let (lines, after) = match json::as_lines(rest).map_err(at_line)? {
                Some(read) => read,
                None => joined(rest),
            };
            lines.lines().try_for_each(|line| self.line(line)).map_err(at_line)?;
            next_line += rest[..rest.len() - after.len()].matches('\n').count();
            rest = after;
        }
        Ok(())
    }
}

/// The first line with those that a backslash joins to it, and the rest.
fn joined(mut rest: &str) -> (String, &str) {
    let mut whole = String::new();
    loop {
        let (line, after) = rest.split_once('\n').unwrap_or((rest, ""));
        let start = line.trim_end().strip_suffix('\\').filter(|_| whole.len() <= MOST_LINE_BYTES);
        whole.extend([start.unwrap_or(line), " "]);
        rest = after;
        if start.is_none() || rest.is_empty() {
            return (whole, rest);
        }
    }
}

pub fn read(text: &str) -> Result<(Entries, Remarks)> {
    require!(text.len() <= MOST_BYTES, LimitExceeded, "it has {} bytes: the limit is {MOST_BYTES}", text.len());
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let mut reader = Reader::default();
    reader.text(&text)?;
    if reader.entries.all.is_empty() && reader.entries.filters.is_empty() {
        reader = Reader { hash_is_prompt: true, ..Reader::default() };
        reader.text(&text)?;
    }
    Ok((reader.entries, reader.remarks))
}

#[cfg(test)]
#[test]
fn a_prompt_is_told_from_a_comment_and_from_a_variable() {
    for line in ["root@gw:~# tc q", "[me@gw ~]$ tc q", "$ tc q", "gw ~ # tc q", "# tc q"] {
        assert_eq!(after_prompt(line), Some(" tc q"), "{line}");
    }
    assert_eq!(["$tc q", "tc q # tc q", "X=1 # tc q", "tc q"].map(after_prompt), [None; 4]);
}
