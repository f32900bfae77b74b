//! The qdiscs, classes and policers that some text of `tc` leaves in place.

use super::json;
use super::words::Words;
use crate::error::{Result, fail, require};
use crate::formats::rows::excerpt;

/// The longest text, and the most entries in it.
const MOST_BYTES: usize = 1 << 20;
const MOST_ENTRIES: usize = 2000;
const VERBS: [&str; 5] = ["add", "replace", "change", "del", "delete"];
/// What `tc -s` and `tc -d` show beside a setting.
const STATISTICS: [&str; 10] =
    ["refcnt", "leaf", "level", "ver", "direct_packets_stat", "r2q", "ref", "bind", "installed", "used"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Object {
    Qdisc,
    Class,
    Policer,
}

/// A major and a minor number.
pub type Handle = (u32, u32);

#[derive(Clone, Debug)]
pub struct Entry {
    pub object: Object,
    /// Empty where `tc` was asked about one device, and so does not name it.
    pub device: String,
    pub kind: String,
    pub handle: Option<Handle>,
    /// `None` at the root.
    pub parent: Option<Handle>,
    pub words: Words,
    /// Those of its size table.
    pub table: Words,
    /// Whether `tc` showed it, and so left out the flags that are off.
    pub is_shown: bool,
}

pub const INGRESS: Handle = (0xffff, 0xfff1);

pub fn handle(text: &str) -> Option<Handle> {
    let (major, minor) = text.split_once(':').unwrap_or((text, ""));
    let number = |digits: &str| {
        if digits.is_empty() { Some(0) } else { u32::from_str_radix(digits.trim_start_matches("0x"), 16).ok() }
    };
    number(major).zip(number(minor))
}

impl Entry {
    /// From the words after `qdisc`, `class` or `filter` and any verb.
    fn of(object: Object, mut words: Words, is_shown: bool) -> Self {
        let device = words.word(&["dev"]).unwrap_or_default();
        words.flag("root");
        let parent = words.word(&["parent"]).and_then(|text| handle(&text));
        let parent = if words.0.first().is_some_and(|word| ["ingress", "clsact"].contains(&word.as_str())) {
            Some(INGRESS)
        } else {
            parent
        };
        let own =
            if is_shown { (words.0.len() > 1).then(|| words.0.remove(1)) } else { words.word(&["handle", "classid"]) };
        let mut table = Words::default();
        if !is_shown && words.flag("stab") {
            let pairs = words
                .0
                .chunks(2)
                .take_while(|pair| ["overhead", "mpu", "linklayer", "mtu", "tsize"].contains(&pair[0].as_str()));
            table.0 = words.0.drain(..pairs.flatten().count()).collect();
        }
        let kind = if words.0.is_empty() { String::new() } else { words.0.remove(0) };
        words.ignore(&STATISTICS);
        let parent = if ["ingress", "clsact"].contains(&kind.as_str()) { Some(INGRESS) } else { parent };
        Self { object, device, kind, handle: own.and_then(|text| handle(&text)), parent, words, table, is_shown }
    }

    /// Whether it polices what its device receives.
    pub fn is_at_ingress(&self) -> bool {
        self.parent.is_some_and(|parent| parent.0 == INGRESS.0 && parent.1 != 0xfff3)
    }
}

#[derive(Default)]
struct Reader {
    entries: Vec<Entry>,
    /// The filter that the next lines belong to.
    filter: Option<Entry>,
}

impl Reader {
    fn line(&mut self, line: &str) -> Result<()> {
        let mut words = Words::of(line)?;
        let objects = [("qdisc", Object::Qdisc), ("class", Object::Class), ("filter", Object::Policer)];
        let is_command = words
            .0
            .iter()
            .take(3)
            .any(|word| word == "tc" || word.ends_with("/tc") || word.eq_ignore_ascii_case("$tc"));
        let object_at =
            |place: usize| objects.iter().find(|known| known.0 == words.0[place]).map(|known| (place, known.1));
        let Some((place, object)) = (0..words.0.len().min(if is_command { 8 } else { 1 })).find_map(object_at) else {
            return self.continuation(words);
        };
        words.0.drain(..=place);
        let verb = words.0.first().filter(|word| VERBS.contains(&word.as_str())).cloned();
        if verb.is_none() && is_command {
            return Ok(());
        } else if let Some(variable) = words.0.iter().find(|word| word.contains('$')) {
            fail!(
                InvalidArgument,
                "{} is a shell's variable: give the output of `tc qdisc show` in place of the script",
                excerpt(variable)
            );
        }
        words.0.drain(..usize::from(verb.is_some()));
        self.filter = None;
        if object == Object::Policer {
            let mut head = words.clone();
            let device = head.word(&["dev"]).unwrap_or_default();
            let parent = head.word(&["parent"]).and_then(|text| handle(&text)).filter(|_| !head.flag("egress"));
            let is_for_all = words.0.iter().any(|word| word == "matchall")
                || words.0.windows(3).any(|three| three == ["u32", "0", "0"]);
            let kind = if is_for_all { "matchall" } else { "" }.into();
            // `tc filter show dev eth0 ingress` names no parent.
            let parent = parent.or((!words.0.contains(&"egress".into())).then_some(INGRESS));
            let (words_left, table) = Default::default();
            self.filter =
                Some(Entry { object, device, kind, handle: None, parent, words: words_left, table, is_shown: false });
            return self.continuation(words);
        }
        self.put(Entry::of(object, words, verb.is_none()), verb.as_deref().is_some_and(|verb| verb.starts_with("del")))
    }

    /// A policer's or a size table's line. Any other is one of statistics, or not `tc`'s at all.
    fn continuation(&mut self, mut words: Words) -> Result<()> {
        if let (Some(filter), Some(place)) = (&self.filter, words.0.iter().position(|word| word == "police")) {
            words.0.drain(..=place);
            words.0.retain(|word| !word.starts_with("0x"));
            words.ignore(&STATISTICS);
            return crate::numeric::alloc::push(&mut self.entries, Entry { words, ..filter.clone() });
        }
        let is_table = words.0.first().is_some_and(|word| ["linklayer", "overhead", "mpu"].contains(&word.as_str()));
        if let Some(last) = self.entries.last_mut().filter(|_| is_table) {
            (if last.object == Object::Policer || last.kind == "cake" { &mut last.words } else { &mut last.table })
                .0
                .extend(words.0);
        }
        Ok(())
    }

    /// A command replaces what was in its place, and at the root or the ingress all that was below that.
    fn put(&mut self, entry: Entry, is_removal: bool) -> Result<()> {
        let is_top = entry.object == Object::Qdisc && entry.parent.is_none_or(|parent| parent == INGRESS);
        self.entries.retain(|old| match () {
            () if old.device != entry.device || entry.is_shown => true,
            () if is_top => old.is_at_ingress() != entry.is_at_ingress(),
            () if entry.object == Object::Class => old.object != Object::Class || old.handle != entry.handle,
            () => old.object != Object::Qdisc || old.parent != entry.parent,
        });
        if is_removal { Ok(()) } else { crate::numeric::alloc::push(&mut self.entries, entry) }
    }

    fn lines(&mut self, text: &str) -> Result<()> {
        for line in text.lines() {
            line.split('#')
                .next()
                .unwrap_or_default()
                .split([';', '&', '|', '>'])
                .try_for_each(|command| self.line(command.strip_suffix(" 2").unwrap_or(command)))?;
            require!(
                self.entries.len() <= MOST_ENTRIES,
                LimitExceeded,
                "the limit is {MOST_ENTRIES} qdiscs, classes and policers"
            );
        }
        Ok(())
    }
}

pub fn read(text: &str) -> Result<Vec<Entry>> {
    require!(text.len() <= MOST_BYTES, LimitExceeded, "it has {} bytes: the limit is {MOST_BYTES}", text.len());
    let (text, mut reader) = (text.replace("\\\r\n", " ").replace("\\\n", " "), Reader::default());
    let mut rest = text.trim_start_matches('\u{feff}').trim_start();
    while !rest.is_empty() {
        let is_json = rest.strip_prefix('[').is_some_and(|inside| inside.trim_start().starts_with(['{', ']']));
        let (line, after) = rest.split_once('\n').unwrap_or((rest, ""));
        let (lines, after) = if is_json { json::as_lines(rest)? } else { (line.to_owned(), after) };
        reader.lines(&lines)?;
        rest = after.trim_start();
    }
    Ok(reader.entries)
}
