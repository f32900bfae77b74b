//! The qdiscs and classes that some text of `tc` leaves in place, as `add`, `change`, `replace` and `del` would.

use super::filters::Filter;
use super::spelling;
use super::words::Words;
use crate::error::{Result, fail, require};
use crate::numeric::alloc;
use crate::traffic::ClassId;
use std::collections::BTreeMap;

/// The most qdiscs and classes in a text, and the most filters.
pub const MOST_ENTRIES: usize = 5000;
const MOST_SETTINGS: usize = 1000;
/// The parent of the qdisc at a device's ingress, and those of the filters on what it receives and on what it sends.
pub const INGRESS_QDISC: ClassId = ClassId { major: 0xffff, minor: 0xfff1 };
pub const INGRESS: ClassId = ClassId { major: 0xffff, minor: 0xfff2 };
pub const EGRESS: ClassId = ClassId { major: 0xffff, minor: 0xfff3 };
/// A change to one of these keeps the settings that it does not name.
const KEEPING: [&str; 7] = ["cake", "codel", "fq_codel", "pie", "fq", "sfq", "hfsc"];
/// The classes of any other kind are made by their qdisc, and have no settings.
const WITH_OWN_CLASSES: [&str; 3] = ["htb", "hfsc", "drr"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Object {
    Qdisc,
    Class,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verb {
    Add,
    Change,
    Replace,
    Delete,
    /// It is what `tc` showed.
    Shown,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub line: usize,
    pub object: Object,
    /// Empty where `tc` was asked about one device, and nothing says which.
    pub device: String,
    pub kind: String,
    pub handle: Option<ClassId>,
    /// `None` at the root, and for a class at the top.
    pub parent: Option<ClassId>,
    pub words: Words,
    /// Those of its size table.
    pub table: Words,
    pub is_shown: bool,
}

/// A qdisc's handle may lack its colon.
pub fn id(name: &str, text: &str) -> Result<ClassId> {
    // `tc -r` adds the raw number in brackets.
    let text = text.split('[').next().unwrap_or(text);
    let Some(id) = ClassId::parse(text).or_else(|| ClassId::parse(&format!("{text}:"))) else {
        fail!(InvalidArgument, "{name} is {text:?}: expected an id such as 1:10")
    };
    Ok(id)
}

impl Entry {
    /// From the words after `qdisc` or `class` and any verb. `device` is that of the command that showed it.
    pub fn of(line: usize, object: Object, mut words: Words, is_shown: bool, device: &str) -> Result<Self> {
        let device = words.word(&["dev"]).unwrap_or(device.to_owned());
        words.flag("root");
        let parent =
            words.word(&["parent"]).filter(|text| text != "root").map(|text| id("parent", &text)).transpose()?;
        let own =
            if is_shown { (words.0.len() > 1).then(|| words.0.remove(1)) } else { words.word(&["handle", "classid"]) };
        let mut handle = own.map(|text| id("its id", &text)).transpose()?;
        if !is_shown && let Some(place) = words.0.iter().take(1).position(|word| word.starts_with("est")) {
            words.0.drain(place..words.0.len().min(3));
        }
        let mut table = Words::default();
        if !is_shown && words.flag("stab") {
            let is_of_table = |pair: &&[String]| ["overhead", "mpu", "linklayer", "mtu", "tsize"].contains(&&*pair[0]);
            table.0 = words.0.drain(..words.0.chunks(2).take_while(is_of_table).flatten().count()).collect();
        }
        let kind = if words.0.is_empty() { String::new() } else { words.0.remove(0) };
        let mut parent = if ["ingress", "clsact"].contains(&&*kind) { Some(INGRESS_QDISC) } else { parent };
        if let (Object::Class, Some(own), Some(above)) = (object, &mut handle, parent) {
            own.major = if own.major == 0 { above.major } else { own.major };
            parent = Some(ClassId { major: own.major, ..above }).filter(|above| above.minor != 0);
        }
        let words = spelling::plain(&kind, words, is_shown);
        Ok(Self { line, object, device, kind, handle, parent, words, table, is_shown })
    }

    /// Whether both are the same class, or qdiscs in the same place. A qdisc that has one class takes `1:` for `1:1`.
    fn is_in_place_of(&self, other: &Self) -> bool {
        let place = |entry: &Self| match entry.object {
            Object::Class => entry.handle,
            Object::Qdisc => entry.parent.map(|parent| ClassId { minor: parent.minor.max(1), ..parent }),
        };
        self.object == other.object && place(self) == place(other) && self.device == other.device
    }

    /// Whether it is a qdisc that Linux put there by itself.
    pub fn is_default(&self) -> bool {
        self.handle == Some(ClassId::default())
    }
}

#[derive(Default)]
pub struct Entries {
    pub all: Vec<Entry>,
    pub filters: Vec<Filter>,
    /// By device, its `txqueuelen` where that is set, and its network namespace, which is empty for the usual one.
    pub lengths: BTreeMap<String, u64>,
    pub namespaces: BTreeMap<String, String>,
}

impl Entries {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty() && self.filters.is_empty()
    }

    /// Notes a device's namespace, and refuses a second one.
    pub fn place(&mut self, device: &str, namespace: &str) -> Result<()> {
        let known = self.namespaces.entry(device.into()).or_insert_with(|| namespace.into());
        require!(
            known == namespace,
            InvalidArgument,
            "an earlier line has a device {device} in another network namespace: keep the lines of only one"
        );
        Ok(())
    }

    /// The line of what `tc` showed in the same place before, with other settings.
    pub fn shown_otherwise(&self, entry: &Entry) -> Option<usize> {
        let old = self.all.iter().find(|old| old.is_in_place_of(entry))?;
        (old.is_shown && (&old.kind, &old.words.0) != (&entry.kind, &entry.words.0)).then_some(old.line)
    }

    pub fn put(&mut self, mut entry: Entry, verb: Verb) -> Result<()> {
        let is_made_by_qdisc =
            !WITH_OWN_CLASSES.contains(&&*entry.kind) || entry.handle.is_some_and(|own| own.minor == 0);
        if entry.object == Object::Class && verb != Verb::Delete && is_made_by_qdisc {
            require!(
                verb == Verb::Shown,
                InvalidArgument,
                "linkq knows no class of the kind {:?} with that id",
                entry.kind
            );
            return Ok(());
        }
        let by_handle =
            |old: &Entry| old.object == entry.object && old.handle == entry.handle && old.device == entry.device;
        let is_placeless = verb == Verb::Change && entry.parent.is_none() && entry.handle.is_some();
        let found =
            self.all.iter().position(|old| if is_placeless { by_handle(old) } else { old.is_in_place_of(&entry) });
        let Some(at) = found else {
            require!(self.all.len() < MOST_ENTRIES, LimitExceeded, "the limit is {MOST_ENTRIES} qdiscs and classes");
            return if verb == Verb::Delete { Ok(()) } else { alloc::push(&mut self.all, entry) };
        };
        let old = &self.all[at];
        let is_same =
            old.kind == entry.kind && !old.is_default() && entry.handle.is_none_or(|own| Some(own) == old.handle);
        match verb {
            Verb::Add if !old.is_default() && entry.parent != Some(INGRESS_QDISC) => {
                fail!(
                    InvalidArgument,
                    "it adds what line {} has set, which tc refuses: keep only one of the two",
                    old.line
                )
            }
            Verb::Change if old.kind != entry.kind => {
                fail!(InvalidArgument, "it changes a {}, and line {} has a {} there", entry.kind, old.line, old.kind)
            }
            Verb::Change | Verb::Replace if is_same || verb == Verb::Change => {
                entry.words.0.splice(0..0, kept_words(old));
                require!(
                    entry.words.0.len() <= MOST_SETTINGS,
                    LimitExceeded,
                    "the limit is {MOST_SETTINGS} words for one qdisc, with all its changes"
                );
                (entry.handle, entry.parent) = (old.handle, old.parent);
            }
            Verb::Shown | Verb::Add if is_same => {}
            _ => self.remove_below(at),
        }
        let at = self.all.iter().position(|old| old.is_in_place_of(&entry));
        match (at, verb) {
            (Some(at), Verb::Delete) => drop(self.all.remove(at)),
            (Some(at), _) => self.all[at] = entry,
            (None, _) => {}
        }
        Ok(())
    }

    /// Removes all that a qdisc or a class holds, with its filters.
    fn remove_below(&mut self, at: usize) {
        let device = self.all[at].device.clone();
        let mut holders = vec![(self.all[at].object, self.all[at].handle)];
        if self.all[at].parent == Some(INGRESS_QDISC) {
            self.filters.retain(|filter| filter.device != device || filter.parent.major != INGRESS.major);
            return;
        }
        let own_line = self.all[at].line;
        while let Some((object, handle)) = holders.pop() {
            let Some(handle) = handle else { continue };
            let holds = |id: Option<ClassId>| {
                id.is_some_and(|id| if object == Object::Qdisc { id.major == handle.major } else { id == handle })
            };
            self.filters.retain(|filter| filter.device != device || !holds(Some(filter.parent)));
            let is_held = |entry: &mut Entry| {
                let is_own_class = object == Object::Qdisc && entry.object == Object::Class && holds(entry.handle);
                entry.line != own_line && entry.device == device && (is_own_class || holds(entry.parent))
            };
            let held =
                self.all.extract_if(.., is_held).filter(|entry| entry.object == Object::Qdisc && !entry.is_default());
            holders.extend(held.map(|entry| (entry.object, entry.handle)));
        }
    }

    pub fn add_filter(&mut self, filter: Filter) -> Result<()> {
        require!(self.filters.len() < MOST_ENTRIES, LimitExceeded, "the limit is {MOST_ENTRIES} filters");
        alloc::push(&mut self.filters, filter)
    }
}

/// What a change leaves of the old settings. `netem` keeps only its rate.
fn kept_words(old: &Entry) -> Vec<String> {
    if old.kind == "netem" {
        return old.words.clone().word(&["rate"]).map_or(Vec::new(), |rate| vec!["rate".into(), rate]);
    }
    if KEEPING.contains(&&*old.kind) { old.words.0.clone() } else { Vec::new() }
}
