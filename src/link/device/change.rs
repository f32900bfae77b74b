//! The fewest commands that turn a tree into the same one with other settings. They name the tree's own handles, and keep
//! every word that does not change. A word is only ever taken from a file if it is harmless in a shell.

use super::linux::Script;
use crate::network::discipline::Discipline;
use crate::network::tree::{Origin, Part, Queue, Tree};
use crate::queue::Room;
use crate::traffic::{ClassId, Framing};

/// The handle for a `tbf` or a `netem` at the root that has none yet, and is to get a child.
const FIRST_HANDLE: ClassId = ClassId { major: 1, minor: 0 };

/// A qdisc's, a class's or a policer's settings.
struct Settings(Vec<String>);

impl Settings {
    fn of(origin: &Origin) -> Self {
        Self(origin.words.clone())
    }

    fn without(mut self, name: &str) -> Self {
        while let Some(at) = self.0.iter().position(|word| word == name) {
            self.0.drain(at..self.0.len().min(at + 2));
        }
        self
    }

    /// The same with this value, where it differs from the old one. It stays in its place among the words.
    fn with(mut self, name: &str, [old, new]: [f64; 2], unit: &str) -> Self {
        let value =
            if unit == "bit" { crate::wording::exact_rate(new.ceil()) } else { format!("{}{unit}", new.ceil()) };
        match self.0.iter().rposition(|word| word == name).and_then(|at| self.0.get_mut(at + 1)) {
            _ if old == new => {}
            Some(word) => *word = value,
            None => self.0.extend([name.to_owned(), value]),
        }
        self
    }

    /// `None` if a word could mean something to a shell.
    fn text(&self) -> Option<String> {
        let is_plain = |word: &String| word.chars().all(|c| c.is_ascii_alphanumeric() || "_.:%/+-".contains(c));
        self.0.iter().all(is_plain).then(|| self.0.join(" "))
    }
}

impl Queue {
    fn tc_words(&self) -> String {
        self.discipline
            .as_ref()
            .map_or_else(|| format!("{} limit {}", self.name(), self.room.size()), Discipline::tc_words)
    }
}

struct Change<'a> {
    old: &'a Tree,
    new: &'a Tree,
    device: &'a str,
    script: Script,
}

fn why_no_command(origin: &Origin) -> String {
    let cause = match (&*origin.kind, origin.handle, origin.parent) {
        ("police", None, _) => "a policer is changed by its index: give what `tc filter show` prints",
        (_, _, Some(ClassId { major: 0, .. })) => {
            "the mq that Linux made has no handle: give it one with `tc qdisc replace dev DEVICE root handle 1: mq`, and ask again"
        }
        (_, None, _) => "it has no handle, or a word that no command may hold: give what `tc -d` shows",
        _ => "it has a word that no command may hold: change that line by hand",
    };
    format!("there is no command for line {} of tc, as {cause}", origin.line)
}

/// `device` is for a tree that does not know its own.
pub fn script(old: &Tree, new: &Tree, device: &str) -> Script {
    let device = if old.device.is_empty() { device } else { &old.device };
    let mut change = Change { old, new, device, script: Script::default() };
    for at in (0..old.nodes.len()).filter(|&at| old.nodes[at].part != new.nodes[at].part) {
        if change.node(at).is_none() {
            change
                .script
                .notes
                .extend(old.upward(at).find_map(|at| old.nodes[at].origin.as_deref()).map(why_no_command));
        }
    }
    match Settings(vec![old.namespace.clone()]).text() {
        Some(name) if name.is_empty() => {}
        Some(name) => change.script.lines.iter_mut().for_each(|line| line.insert_str(2, &format!(" -n {name}"))),
        None if change.script.lines.is_empty() => {}
        None => {
            let note = "there are no commands, as the name of the network namespace is not one that a command may hold";
            change.script = Script { lines: Vec::new(), notes: vec![note.into()] };
        }
    }
    change.script.lines.dedup();
    change.script.notes.dedup();
    if old.device.is_empty() && !change.script.lines.is_empty() && device == crate::link::question::USUAL_DEVICE {
        change
            .script
            .notes
            .push(format!("tc's text names no device, so the commands are for {device}: give its name as dev"));
    }
    change.script
}

impl Change<'_> {
    fn origin(&self, at: usize) -> Option<&Origin> {
        self.old.nodes[at].origin.as_deref()
    }

    fn device(&self) -> Option<String> {
        Settings(vec![self.device.replace('@', "_")]).text().map(|_| self.device.to_owned())
    }

    /// A change of the qdisc that a node was read from. One that Linux made by itself can only be replaced.
    fn qdisc(&mut self, at: usize, settings: Settings) -> Option<()> {
        let origin = self.origin(at)?;
        let handle = origin.handle.filter(|handle| handle.major != 0);
        let verb = if origin.handle == Some(ClassId::default()) { "replace" } else { "change" };
        let table = if origin.table.is_empty() {
            String::new()
        } else {
            format!(" stab {}", Settings(origin.table.clone()).text()?)
        };
        let (place, handle) =
            (Self::place(origin.parent)?, handle.map_or(String::new(), |handle| format!(" handle {handle}")));
        let words = Settings([vec![origin.kind.clone()], settings.0].concat()).text()?;
        self.script.lines.push(format!("tc qdisc {verb} dev {} {place}{handle}{table} {words}", self.device()?));
        Some(())
    }

    fn place(parent: Option<ClassId>) -> Option<String> {
        parent.map_or(Some("root".into()), |parent| (parent.major != 0).then(|| format!("parent {parent}")))
    }

    /// `None` if no command can make the change.
    fn node(&mut self, at: usize) -> Option<()> {
        match (&self.old.nodes[at].part, &self.new.nodes[at].part) {
            (Part::Tbf(_), _) => self.tbf(at),
            (Part::Queue(old), Part::Queue(new)) => self.queue(at, old, new),
            (Part::Spacer { .. }, _) => self.same_kind(at + 1),
            (Part::Netem(old), Part::Netem(new)) => {
                let rates = [old, new].map(|netem| netem.rate.unwrap_or(0.0));
                let limits = [old, new].map(|netem| netem.limit as f64);
                let origin = self.origin(at)?;
                // `tc` shows a rate's overhead in words that it does not take.
                (!origin.words.iter().any(|word| word.starts_with("cell") || word == "packetoverhead")).then_some(())?;
                self.qdisc(at, Settings::of(origin).with("rate", rates, "bit").with("limit", limits, ""))
            }
            (Part::Policer(old), Part::Policer(new)) => {
                let (origin, tokens) = (self.origin(at)?, [old.tokens, new.tokens]);
                let settings = Settings::of(origin).with("rate", tokens.map(|tokens| tokens.rate), "bit");
                let settings =
                    settings.with("burst", tokens.map(|tokens| tokens.burst), "").with("mtu", [old.mtu, new.mtu], "");
                self.script.lines.push(format!(
                    "tc actions change action police {} index {}",
                    settings.text()?,
                    origin.handle?.minor
                ));
                Some(())
            }
            (Part::HtbClass(old), Part::HtbClass(new)) => {
                let (origin, rates, ceils) = (self.origin(at)?, [old.rate, new.rate], [old.ceil, new.ceil]);
                let settings = Settings::of(origin).with("rate", rates.map(|tokens| tokens.rate), "bit").with(
                    "ceil",
                    ceils.map(|tokens| tokens.rate),
                    "bit",
                );
                let settings = settings.with("burst", rates.map(|tokens| tokens.burst), "").with(
                    "cburst",
                    ceils.map(|tokens| tokens.burst),
                    "",
                );
                let (id, words) = (origin.handle?, settings.text()?);
                let parent = origin.parent.unwrap_or(ClassId { minor: 0, ..id });
                self.script
                    .lines
                    .push(format!("tc class change dev {} parent {parent} classid {id} htb {words}", self.device()?));
                Some(())
            }
            _ => None,
        }
    }

    fn tbf_settings(&self, at: usize) -> Option<Settings> {
        let (Part::Tbf(old), Part::Tbf(new)) = (&self.old.nodes[at].part, &self.new.nodes[at].part) else {
            return None;
        };
        let (tokens, mtus) = ([old.tokens, new.tokens], [old, new].map(|tbf| tbf.peak.map_or(0.0, |peak| peak.burst)));
        let settings = Settings::of(self.origin(at)?).with("rate", tokens.map(|tokens| tokens.rate), "bit");
        // Linux adds the qdisc's own framing to a burst that is typed, so one that it showed is not typed as it stands.
        let has = |word: &str| settings.0.iter().any(|own| own == word);
        let overhead = new.framing.overhead_bytes() - self.new.table.overhead_bytes();
        let own = Framing::new(overhead, 0.0, has("atm") || has("adsl")).ok()?;
        let is_reframed = own != Framing::NONE && self.origin(at)?.is_shown;
        let typed = |[old, new]: [f64; 2]| match new {
            0.0 => [0.0; 2],
            _ if old == new && !is_reframed => [new; 2],
            _ => [0.0, own.packet_within(new)],
        };
        let mut settings =
            settings.with("burst", typed(tokens.map(|tokens| tokens.burst)), "").with("mtu", typed(mtus), "");
        // `tc` shows no mtu, or one of 0, where a high peak rate sends it in no time; and shows a latency beside a limit.
        if new.peak.is_some() && !settings.0.windows(2).any(|pair| pair[0] == "mtu" && !pair[1].starts_with('0')) {
            settings = settings.with("mtu", [0.0, 1.01 * mtus[1]], "");
        }
        let has_own_fifo = self.origin(at + 1).is_none();
        let own_limit = self
            .new
            .queue(at + 1)
            .filter(|queue| has_own_fifo && queue.name() == "bfifo")
            .map(|queue| queue.room.size());
        let has = |name: &str| settings.0.iter().any(|word| word == name);
        Some(match own_limit.filter(|_| new.latency.is_none() || is_reframed) {
            Some(bytes) => settings.without("latency").with("limit", [0.0, bytes], ""),
            None if has("limit") => settings.without("latency"),
            None if new.latency.is_some_and(|seconds| seconds > 0.0) => settings,
            None => settings.without("latency").with("limit", [0.0, new.tokens.burst], ""),
        })
    }

    /// A change of `tbf` gives its own limit to any FIFO below it, so that one's is set again.
    fn tbf(&mut self, at: usize) -> Option<()> {
        self.qdisc(at, self.tbf_settings(at)?)?;
        let is_fifo = self.origin(at + 1).is_some_and(|child| child.kind.ends_with("fifo"));
        if is_fifo && self.old.nodes[at + 1].part == self.new.nodes[at + 1].part {
            self.same_kind(at + 1)
        } else {
            Some(())
        }
    }

    fn queue(&mut self, at: usize, old: &Queue, new: &Queue) -> Option<()> {
        let parent = self.old.nodes[at].parent;
        match (self.origin(at), parent.map(|parent| (parent, &self.old.nodes[parent].part))) {
            (Some(_), _) if old.name() == new.name() => self.same_kind(at),
            (Some(origin), _) => {
                let (place, handle) = (Self::place(origin.parent)?, origin.handle.filter(|handle| handle.major != 0));
                self.script.notes.extend(handle.map(|handle| {
                    format!(
                        "the new {} does not keep the handle {handle}, as Linux cannot change the kind of a qdisc",
                        new.name()
                    )
                }));
                self.replace(place, new)
            }
            (None, Some((parent, Part::Tbf(_)))) if new.name() == "bfifo" => self.tbf(parent),
            (None, Some((_, Part::Netem(_)))) if new.name() == "pfifo" => Some(()),
            (None, Some((parent, Part::Tbf(_) | Part::Netem(_)))) => {
                let handle = self.handle_for_child(parent)?;
                self.replace(Self::place(Some(ClassId { minor: 1, ..handle }))?, new)
            }
            (None, _) => self.replace(self.place_of_default(at)?, new),
        }
    }

    /// Where a FIFO stands that Linux made by itself: in a class, in a `pfifo_fast`, which is then replaced whole, or at
    /// the root.
    fn place_of_default(&self, at: usize) -> Option<String> {
        let mut holders =
            self.old.upward(at).skip(1).filter(|&at| !matches!(self.old.nodes[at].part, Part::Policer(_)));
        let Some(holder) = holders.next() else { return Self::place(None) };
        match (self.old.nodes[holder].id, holders.next().and_then(|above| self.origin(above))) {
            (Some(id), _) => Self::place(Some(id)),
            (None, Some(origin)) if origin.kind == "pfifo_fast" => Self::place(origin.parent),
            (None, _) => None,
        }
    }

    /// The handle of a qdisc that has no child yet. One at the root that was given none is set again with one.
    fn handle_for_child(&mut self, at: usize) -> Option<ClassId> {
        let origin = self.origin(at)?;
        if origin.handle.is_some() || origin.parent.is_some() || !origin.table.is_empty() {
            return origin.handle;
        }
        let settings = self.tbf_settings(at).unwrap_or(Settings::of(origin)).text()?;
        self.script.lines.push(format!(
            "tc qdisc replace dev {} root handle {FIRST_HANDLE} {} {settings}",
            self.device()?,
            origin.kind
        ));
        Some(FIRST_HANDLE)
    }

    fn replace(&mut self, place: String, new: &Queue) -> Option<()> {
        let words = Settings(new.tc_words().split(' ').map(String::from).collect()).text()?;
        self.script.lines.push(format!("tc qdisc replace dev {} {place} {words}", self.device()?));
        Some(())
    }

    /// A leaf whose kind stays, with CAKE's rate.
    fn same_kind(&mut self, at: usize) -> Option<()> {
        let (old, new, mut settings) = (self.old.queue(at)?, self.new.queue(at)?, Settings::of(self.origin(at)?));
        let (Some(before), Some(after)) = (&old.discipline, &new.discipline) else {
            let limit = if let Room::Packets(count) = new.room { count as f64 } else { new.room.size() };
            return self.qdisc(at, settings.with("limit", [0.0, limit], ""));
        };
        for parameter in after.parameters().iter().filter(|known| before.get(known.name) != after.get(known.name)) {
            let word = after.tc_word(parameter)?;
            settings = if word.contains(' ') { settings.without(parameter.name) } else { settings };
            settings.0.extend(word.split(' ').map(String::from));
        }
        let rate = |tree: &Tree| {
            if let Part::Spacer { rate, .. } = tree.nodes[at.saturating_sub(1)].part { rate } else { 0.0 }
        };
        // fq_codel refuses any change that names its number of flows.
        let settings = if after.name() == "fq_codel" { settings.without("flows") } else { settings };
        self.qdisc(at, settings.with("bandwidth", [rate(self.old), rate(self.new)], "bit"))
    }
}

#[cfg(test)]
#[test]
fn a_value_changes_in_its_place_and_a_word_of_the_shell_stops_the_command() {
    let settings = |text: &str| Settings(text.split(' ').map(String::from).collect());
    assert_eq!(
        settings("rate 1mbit burst 1k latency 5ms").with("burst", [1.0, 9.0], "").text().unwrap(),
        "rate 1mbit burst 9 latency 5ms"
    );
    assert!(["a;b", "$(x)", "`x`", "a'b", "*", "a\u{1b}"].iter().all(|word| settings(word).text().is_none()));
}
