//! What each line of a text is: a command, what `tc` showed, its statistics, or none of these.

use super::entries::{EGRESS, Entries, Entry, INGRESS, Object, Verb, id};
use super::filters::Filter;
use super::functions::Functions;
use super::json;
use super::pasted::{self, after_prompt, is_tc, joined, unquoted};
use super::remarks::Remarks;
use super::shell::{MOST_LINE_BYTES, Shell};
use super::words::Words;
use crate::error::{Result, require};
use crate::traffic::ClassId;

/// The longest text.
const MOST_BYTES: usize = 4 << 20;
pub(super) const OBJECTS: [&str; 7] = ["qdisc", "class", "filter", "chain", "actions", "monitor", "exec"];
pub(super) const VERBS: [&str; 9] = ["add", "change", "replace", "link", "delete", "list", "show", "lst", "get"];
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

/// How far a script has come.
#[derive(Default)]
pub struct Progress {
    /// The commands so far that set something, and the number of them after which nothing is deleted any more.
    pub settings: usize,
    pub keeps_after: Option<usize>,
    pub has_exited: bool,
    pub has_returned: bool,
    pub depth: usize,
    pub called_bytes: usize,
}

#[derive(Default)]
pub(super) struct Reader {
    pub entries: Entries,
    pub remarks: Remarks,
    pub shell: Shell,
    pub functions: Functions,
    pub progress: Progress,
    pub line: usize,
    open: Open,
    /// What the latest `tc show` asked for, which its output does not repeat.
    pub asked_device: String,
    pub asked_namespace: String,
    pub asked_parent: Option<ClassId>,
    /// Whether `# tc` is the prompt of root, and not a comment.
    hash_is_prompt: bool,
}

/// A filter's parent, which is taken out of its words.
pub(super) fn parent_of_filter(words: &mut Words) -> Result<Option<ClassId>> {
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
        let text = unquoted(self.functions.take(self.line, text));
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
        self.commands(command.unwrap_or(text))
    }

    pub(super) fn commands(&mut self, text: &str) -> Result<()> {
        for (place, command) in self.shell.commands(text)?.into_iter().enumerate() {
            self.open = Open::Nothing;
            self.command(command, place == 0)?;
        }
        if self.shell.has_used_default.take() {
            self.remarks.about(self.line, "this takes a default, as the script is taken to be given no other value");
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
        let entry = Entry::of(self.line, object, words, true, &self.asked_device)?;
        self.entries.place(&entry.device, &self.asked_namespace)?;
        if let Some(line) = self.entries.shown_otherwise(&entry) {
            self.remarks.about(line, "a later line shows the same qdisc or class, and is used in its place");
        }
        self.entries.put(entry, Verb::Shown)?;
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

    pub(super) fn filter(&mut self, mut words: Words, is_shown: bool) -> Result<()> {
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

    fn read(mut self, text: &str) -> Result<Self> {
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
        // A file of nothing but functions is one that another script calls.
        let is_called_from_outside = self.entries.is_empty() && self.progress.settings == 0;
        for body in self.functions.uncalled() {
            if is_called_from_outside {
                self.progress.has_exited = false;
                self.call(&body, &[], true)?;
            } else {
                self.remarks.about(body[0].0, "this function is not read, as nothing calls it");
            }
        }
        Ok(self)
    }
}

pub fn read(text: &str) -> Result<(Entries, Remarks)> {
    require!(text.len() <= MOST_BYTES, LimitExceeded, "it has {} bytes: the limit is {MOST_BYTES}", text.len());
    let text = pasted::plain(text);
    let mut reader = Reader::default().read(&text)?;
    if reader.entries.is_empty() && reader.progress.settings == 0 {
        reader = Reader { hash_is_prompt: true, ..Reader::default() }.read(&text)?;
    }
    // A test bench or a guide often ends by cleaning up.
    if reader.entries.is_empty() && reader.progress.settings > 0 {
        let mut again = Reader { hash_is_prompt: reader.hash_is_prompt, ..Reader::default() };
        again.progress.keeps_after = Some(reader.progress.settings);
        reader = again.read(&text)?;
    }
    Ok((reader.entries, reader.remarks))
}
