//! What each command of a script does to the queues.

use super::entries::{Entry, Object, Verb};
use super::functions::Body;
use super::lines::{OBJECTS, Reader, VERBS, parent_of_filter};
use super::pasted::is_tc;
use super::shell::Command;
use super::spelling::completed;
use super::words::Words;
use crate::error::{Result, fail, require};
use crate::formats::rows::excerpt;

/// Those that may stand before `tc` in a command, and the options of `tc` that take a value.
const LAUNCHERS: [&str; 6] = ["sudo", "doas", "env", "exec", "command", "time"];
const OPTIONS_WITH_VALUE: [&str; 4] = ["-n", "-netns", "-b", "-batch"];
/// Commands that cannot change a queue.
const HARMLESS: [&str; 12] =
    ["echo", "exit", "true", "set", "[", "[[", "test", "modprobe", "insmod", "sleep", "return", ":"];
/// Functions call each other to this depth, and all calls together run so many bytes of them.
const MOST_DEPTH: usize = 8;
const MOST_CALLED_BYTES: usize = 4 << 20;

impl Reader {
    /// `is_first` says whether nothing stands before it on its line.
    pub(super) fn command(&mut self, Command { words, is_in_block }: Command, is_first: bool) -> Result<()> {
        let (mut rest, mut namespace) = (&words[..], "");
        loop {
            rest = match rest {
                [first, rest @ ..] if LAUNCHERS.contains(&&**first) => rest,
                [ip, netns, _, name, rest @ ..] if ip == "ip" && netns == "netns" && !rest.is_empty() => {
                    namespace = name;
                    rest
                }
                _ => break,
            };
        }
        match rest {
            _ if self.progress.has_exited => self.remarks.about(self.line, "this is not read, as it follows an exit"),
            [first, rest @ ..] if is_tc(first) => self.tc(rest, namespace, is_in_block)?,
            // A file for `tc -batch` leaves out its name.
            [first, ..] if OBJECTS[..3].contains(&&**first) => self.tc(rest, namespace, is_in_block)?,
            [first, ..] if HARMLESS.contains(&&**first) => {
                self.progress.has_exited |= first == "exit" && is_first && !is_in_block;
                self.progress.has_returned |= first == "return" && is_first && !is_in_block;
            }
            [ip, link, rest @ ..] if ip == "ip" && link == "link" => self.ip_link(Words(rest.to_vec())),
            _ => match rest.first().and_then(|name| self.functions.body(name)) {
                // The arms of a `case` often call the same function, and only one of them runs.
                Some(_) if !self.functions.is_first(rest) && is_in_block => {}
                Some(body) => self.call(&body, &rest[1..], is_in_block)?,
                None => {
                    self.remarks.about(self.line, "this is not read, as it is neither a command of tc nor its output")
                }
            },
        }
        Ok(())
    }

    pub(super) fn call(&mut self, body: &Body, arguments: &[String], is_in_block: bool) -> Result<()> {
        require!(self.progress.depth < MOST_DEPTH, LimitExceeded, "the limit is {MOST_DEPTH} calls in depth");
        let (caller, line) = (self.shell.enter(arguments, is_in_block), self.line);
        self.progress.depth += 1;
        self.progress.has_returned = false;
        for (number, text) in body.iter() {
            self.progress.called_bytes += text.len() + 1;
            require!(
                self.progress.called_bytes <= MOST_CALLED_BYTES,
                LimitExceeded,
                "the limit is {MOST_CALLED_BYTES} bytes for all calls of functions"
            );
            self.line = *number;
            self.commands(text).map_err(|error| error.at(format_args!("line {number}")))?;
            if std::mem::take(&mut self.progress.has_returned) {
                break;
            }
        }
        self.progress.depth -= 1;
        self.line = line;
        self.shell.leave(caller);
        Ok(())
    }

    /// The words after `ip link`, of which only the length of the device's queue and its MTU matter.
    fn ip_link(&mut self, mut words: Words) {
        let length = words.word(&["txqueuelen", "txqlen", "qlen"]);
        let device = words.word(&["dev", "name"]).or(words.0.get(1).cloned()).unwrap_or_default();
        match length.map(|text| text.parse::<u32>()) {
            // Linux takes a length of 0 as none given.
            Some(Ok(packets)) if packets > 0 => drop(self.entries.lengths.insert(device, packets.into())),
            Some(Err(_)) => self.remarks.about(self.line, "this txqueuelen is left out, as it is no literal number"),
            _ => {}
        }
        if words.word(&["mtu"]).is_some_and(|bytes| bytes != "1500") {
            self.remarks.about(self.line, "this MTU is left out, and can decide the answer: give it as mtu");
        }
    }

    /// The words after `tc`.
    fn tc<'a>(&mut self, mut words: &'a [String], mut namespace: &'a str, is_in_block: bool) -> Result<()> {
        while let [option, rest @ ..] = words
            && option.starts_with('-')
        {
            namespace =
                rest.first().filter(|_| OPTIONS_WITH_VALUE[..2].contains(&&**option)).map_or(namespace, |name| name);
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
                self.asked_namespace = crate::error::excerpt(namespace);
                return Ok(());
            }
        };
        if verb == Verb::Delete && self.progress.keeps_after.is_some_and(|count| self.progress.settings >= count) {
            self.remarks.about(self.line, "this deletes what the text has set, so the answer is for what stood before");
            return Ok(());
        }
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
                "{variable} has no value that is known without running the script: set it, or give what tc shows"
            );
        }
        if is_in_block {
            self.remarks.about(self.line, "this may not run, or may run in a loop, and is taken to run once");
        }
        let device = settings.0.windows(2).find(|pair| pair[0] == "dev").map_or("", |pair| &pair[1]);
        self.entries.place(device, &crate::error::excerpt(namespace))?;
        self.progress.settings += usize::from(verb != Verb::Delete);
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
}
