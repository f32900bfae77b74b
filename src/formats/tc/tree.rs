//! From one device's entries to the link that they make.

use super::entries::{self, Entry, Handle, Object, handle};
use super::queue::QueueWords;
use super::words::{self, Words};
use crate::error::{Result, fail, require};
use crate::formats::units::Quantity;
use crate::network::discipline::{Discipline, Kind, QUANTUM};
use crate::network::{Bucket, USUAL_PACKETS};
use crate::queue::Room;
use crate::traffic::{ETHERNET_HEADER, Framing};

/// No real tree is deeper, and a deeper one may be a circle.
const MOST_DEPTH: usize = 8;
/// The burst of an `htb` class where none is given.
const USUAL_BURST: f64 = 1600.0;

#[derive(Clone, Debug, Default)]
pub struct Configuration {
    pub device: String,
    pub queue: QueueWords,
    pub bucket: Option<(Bucket, f64)>,
    /// What `netem` adds, and the packets that it holds, those that it delays included.
    pub path_loss: f64,
    pub delay: f64,
    pub netem_limit: Option<f64>,
    pub notes: Vec<String>,
}

struct Walk<'a> {
    entries: &'a [Entry],
    /// The bands that the traffic uses.
    bands: &'a [u8],
    found: Configuration,
}

impl Configuration {
    /// `device` chooses among several.
    pub fn read(text: &str, device: Option<&str>, bands: &[u8]) -> Result<Self> {
        let mut entries = entries::read(text)?;
        require!(
            !entries.is_empty(),
            InvalidArgument,
            "it has no qdisc: expected the text of `tc qdisc show`, or of tc commands. The library opens no file"
        );
        let is_set = |entry: &&Entry| !entry.device.is_empty() && entry.kind != "noqueue";
        let mut names = Vec::from_iter(entries.iter().filter(is_set).map(|entry| entry.device.clone()));
        names.sort_unstable();
        names.dedup();
        let listed = names[..names.len().min(12)].join(", ");
        let device = match (device, &names[..]) {
            (_, []) => String::new(),
            (None, [only]) => only.clone(),
            (None, _) => fail!(InvalidArgument, "it holds several devices: choose one of {listed} with dev"),
            (Some(name), _) if names.iter().any(|known| known == name) => name.to_owned(),
            (Some(name), _) => fail!(InvalidArgument, "it has no queue for the device {name}: it holds {listed}"),
        };
        entries.retain(|entry| entry.device.is_empty() || entry.device == device);
        let mut walk = Walk { entries: &entries, bands, found: Self { device, ..Self::default() } };
        walk.device()?;
        Ok(walk.found)
    }
}

impl<'a> Walk<'a> {
    fn all(&self, object: Object) -> impl Iterator<Item = &'a Entry> + use<'a> {
        self.entries.iter().filter(move |entry| entry.object == object)
    }

    fn below(&self, parent: Option<Handle>) -> Option<&'a Entry> {
        self.all(Object::Qdisc).find(|entry| entry.parent == parent && entry.kind != "noqueue")
    }

    fn only_child(&self, entry: &Entry) -> Option<&'a Entry> {
        let major = entry.handle?.0;
        self.below(Some((major, 1))).or(self.below(Some((major, 0))))
    }

    fn leave_out(&mut self, what: impl Into<String>) {
        self.found.queue.not_modelled.push(what.into());
    }

    fn leave_out_rest(&mut self, kind: &str, words: &Words) {
        if !words.0.is_empty() {
            self.leave_out(format!("{kind} {}", words.0[..words.0.len().min(20)].join(" ")));
        }
    }

    /// A root that somebody set counts before a policer, and that before the kernel's default.
    fn device(&mut self) -> Result<()> {
        let (root, mut policers) = (self.below(None), self.all(Object::Policer));
        match (root, policers.next()) {
            (Some(root), policer) if policer.is_none() || root.handle != Some((0, 0)) => {
                policer.iter().for_each(|_| self.leave_out("the policer beside the root qdisc"));
                self.qdisc(root, 0)
            }
            (_, Some(policer)) => {
                policers.next().iter().for_each(|_| self.leave_out("every policer but the first"));
                self.policer(policer)
            }
            _ => fail!(InvalidArgument, "it has no root qdisc and no policer, so the device has no queue to model"),
        }
    }

    fn set_rate(&mut self, rate: Option<f64>) {
        self.found.queue.rate = rate.into_iter().chain(self.found.queue.rate).reduce(f64::min);
    }

    fn add_framing(&mut self, words: &mut Words) -> Result<()> {
        let framing = words.framing(self.found.queue.framing.unwrap_or(Framing::NONE))?;
        self.found.queue.framing = Some(framing).filter(|&framing| framing != Framing::NONE);
        Ok(())
    }

    fn policer(&mut self, entry: &Entry) -> Result<()> {
        let mut words = entry.words.clone();
        let (rate, burst) =
            (words.value(&["rate"], words::rate)?, words.value(&["burst", "buffer", "maxburst"], words::bytes)?);
        let Some(burst) = burst.filter(|_| rate.is_some()) else {
            fail!(
                InvalidArgument,
                "its policer has no rate and burst in bytes; some versions of tc leave those out with -j"
            )
        };
        (self.found.queue.rate, self.found.bucket) = (rate, Some((Bucket::Policer, burst)));
        self.found.queue.framing =
            entry.is_at_ingress().then(|| Framing::new(-ETHERNET_HEADER, 0.0, false)).transpose()?;
        self.add_framing(&mut words)?;
        words.ignore(&["mtu", "flowid", "classid", "index"]);
        words.0.retain(|word| {
            !["action", "conform-exceed", "drop", "drop/ok", "drop/pipe", "drop/continue", "shot"]
                .contains(&word.as_str())
        });
        self.leave_out_rest("police", &words);
        if entry.kind.is_empty() {
            self.leave_out("the filter's choice of packets: all are policed");
        }
        Ok(())
    }

    fn qdisc(&mut self, entry: &Entry, depth: usize) -> Result<()> {
        require!(depth < MOST_DEPTH, InvalidArgument, "its qdiscs are nested over {MOST_DEPTH} deep, or in a circle");
        self.add_framing(&mut entry.table.clone())?;
        let mut words = entry.words.clone();
        let child = match entry.kind.as_str() {
            "tbf" => self.tbf(&mut words).map(|()| self.only_child(entry))?,
            "netem" => self.netem(&mut words).map(|()| self.only_child(entry))?,
            "htb" => self.htb(entry, &mut words)?,
            "mq" => {
                self.leave_out("mq: its hardware queues are taken as one");
                self.only_child(entry)
            }
            kind if QueueWords::is_known(kind) => self.leaf(entry, &mut words).map(|()| None)?,
            kind => fail!(
                InvalidArgument,
                "linkq cannot follow a qdisc of the kind {kind:?}: it knows tbf, htb, netem, police, pfifo, bfifo, prio, drr, codel, fq_codel, cake, pie and red"
            ),
        };
        self.leave_out_rest(&entry.kind, &words);
        child.map_or(Ok(()), |child| self.qdisc(child, depth + 1))
    }

    fn tbf(&mut self, words: &mut Words) -> Result<()> {
        let (rate, burst) =
            (words.value(&["rate"], words::rate)?, words.value(&["burst", "buffer", "maxburst"], words::bytes)?);
        let (Some(rate), Some(burst)) = (rate, burst) else { fail!(InvalidArgument, "its tbf has no rate and burst") };
        let (limit, latency) = (words.value(&["limit"], words::bytes)?, words.value(&["latency", "lat"], words::time)?);
        self.set_rate(Some(rate));
        self.found.bucket = Some((Bucket::Shaper, burst));
        self.found.queue.waiting =
            limit.or(latency.map(|seconds| (seconds * rate / 8.0 + burst).round())).map(Room::Bytes);
        self.found.netem_limit = None;
        // A peak rate far above the rate only makes it split merged packets.
        if words.value(&["peakrate"], words::rate)?.is_some_and(|peak| peak < 10.0 * rate) {
            self.leave_out("tbf peakrate");
        }
        words.ignore(&["mtu", "minburst"]);
        self.add_framing(words)
    }

    fn netem(&mut self, words: &mut Words) -> Result<()> {
        words.flag("random");
        self.set_rate(words.value(&["rate"], words::rate)?);
        self.found.delay += words.value(&["delay", "latency"], words::time)?.unwrap_or(0.0);
        if !words.0.iter().any(|word| ["gemodel", "state"].contains(&word.as_str())) {
            self.found.path_loss = words
                .value(&["loss", "drop"], |text| Quantity::Share.parse(&format!("{}%", text.trim_end_matches('%'))))?
                .unwrap_or(0.0);
        }
        self.found.netem_limit = Some(words.value(&["limit"], words::number)?.unwrap_or(USUAL_PACKETS as f64));
        words.ignore(&["seed"]);
        words.0.retain(|word| word != "0s");
        if words.0.windows(2).any(|pair| pair == ["gap", "0"]) {
            words.ignore(&["gap"]);
        }
        Ok(())
    }

    /// The default class is band 0, and the other leaves follow in order. Returns the qdisc of the first that is used.
    fn htb(&mut self, entry: &Entry, words: &mut Words) -> Result<Option<&'a Entry>> {
        let major = entry.handle.unwrap_or((1, 0)).0;
        let default = words.word(&["default"]).and_then(|text| handle(&text)).map(|number| (major, number.0));
        let usual_limit = words.value(&["direct_qlen"], words::number)?.map_or(USUAL_PACKETS, |packets| packets as u64);
        let classes = Vec::from_iter(self.all(Object::Class).filter(|class| class.kind == "htb"));
        let parent_of = |class: &Entry| classes.iter().copied().find(|other| other.handle == class.parent);
        let mut leaves = Vec::from_iter(
            classes.iter().copied().filter(|class| classes.iter().all(|other| other.parent != class.handle)),
        );
        require!(
            !leaves.is_empty(),
            InvalidArgument,
            "its htb has no classes: add the text of `tc class show dev DEVICE`"
        );
        require!(
            leaves.iter().all(|leaf| parent_of(leaf).and_then(parent_of).is_none()),
            InvalidArgument,
            "its htb has more than one level of classes below the top one, which linkq cannot follow"
        );
        leaves.sort_by_key(|leaf| (leaf.handle != default, leaf.handle));
        if leaves[0].handle != default {
            self.found.notes.push("htb has no default class, so it does not shape what no filter claims; the answer is for its first class".into());
        }
        let Some(used) =
            self.bands.iter().map(|&band| leaves.get(usize::from(band)).copied()).collect::<Option<Vec<_>>>()
        else {
            fail!(
                InvalidArgument,
                "a source has a band that its htb lacks: its classes are bands 0 to {}, the default class first",
                leaves.len() - 1
            )
        };
        let (first, is_shared) =
            (used.first().copied().unwrap_or(leaves[0]), used.windows(2).any(|pair| pair[0].handle != pair[1].handle));
        let rate_of = |class: &Entry, name| {
            Ok::<_, crate::Error>(
                class
                    .words
                    .clone()
                    .value(&[name], words::rate)?
                    .or(class.words.clone().value(&["rate"], words::rate)?),
            )
        };
        let most = parent_of(first).map(|parent| rate_of(parent, "ceil")).transpose()?.flatten();
        // A class at the top has nothing to borrow from.
        let own = |class: &Entry| {
            Ok::<_, crate::Error>(
                rate_of(class, if most.is_some() { "ceil" } else { "rate" })?.unwrap_or(f64::INFINITY),
            )
        };
        let together = if is_shared { used.iter().map(|class| own(class)).sum::<Result<f64>>()? } else { own(first)? };
        self.set_rate(Some(together.min(most.unwrap_or(f64::INFINITY))));
        let mut own_words = first.words.clone();
        self.found.bucket = Some((
            Bucket::Shaper,
            own_words
                .value(&["cburst"], words::bytes)?
                .or(own_words.value(&["burst"], words::bytes)?)
                .unwrap_or(USUAL_BURST)
                .max(USUAL_BURST),
        ));
        self.found.queue.waiting = Some(Room::Packets(usual_limit));
        self.add_framing(&mut own_words)?;
        if !is_shared {
            self.found.notes.extend((leaves.len() > 1).then(|| format!("all the traffic is in one of htb's {} classes; band= in a source chooses another, with the default class as band 0", leaves.len())));
            return Ok(self.below(first.handle));
        }
        let total = leaves.iter().map(|leaf| Ok(rate_of(leaf, "rate")?.unwrap_or(0.0))).sum::<Result<f64>>()?;
        let weigh = |drr: Discipline, leaf: &&Entry| {
            drr.with("weight", (rate_of(leaf, "rate")?.unwrap_or(0.0) / total).max(1e-3))
        };
        self.found.queue.discipline = Some(leaves.iter().try_fold(Discipline::new("drr")?, weigh)?);
        self.leave_out("the ceil and prio of htb's classes, which share the link in proportion to their rates");
        self.bands_below(first.handle).map(|()| None)
    }

    /// Every band has the FIFO of this class.
    fn bands_below(&mut self, class: Option<Handle>) -> Result<()> {
        let Some(child) = class.and_then(|_| self.below(class)) else { return Ok(()) };
        match QueueWords::read(&child.kind, &mut child.words.clone()) {
            Ok(QueueWords { waiting: Some(room), .. }) => self.found.queue.waiting = Some(room),
            _ => self.leave_out(format!("{} below a class: each band is a FIFO", child.kind)),
        }
        Ok(())
    }

    fn leaf(&mut self, entry: &Entry, words: &mut Words) -> Result<()> {
        if entry.is_shown
            && entry.kind != "cake"
            && !words.0.iter().any(|word| word == "ecn")
            && entry.kind.ends_with("codel")
        {
            words.0.push("noecn".into());
        }
        if entry.is_shown && entry.kind == "red" && !words.0.iter().any(|word| word == "probability") {
            self.found
                .notes
                .push("tc shows RED's probability and weight only with -d, so the defaults stand in for them".into());
        }
        let mut queue = QueueWords::read(&entry.kind, words)?;
        self.set_rate(queue.rate);
        self.found.netem_limit = None;
        self.found.queue.not_modelled.append(&mut queue.not_modelled);
        self.found.queue.framing =
            queue.framing.filter(|&framing| framing != Framing::NONE).or(self.found.queue.framing);
        (self.found.queue.waiting, self.found.queue.discipline) = (queue.waiting, queue.discipline.clone());
        let Some(mut banded) =
            queue.discipline.filter(|discipline| matches!(discipline.kind, Kind::Prio(_) | Kind::Drr(_)))
        else {
            return Ok(());
        };
        let mut classes = Vec::from_iter(
            self.all(Object::Class).filter(|class| class.kind == "drr" && matches!(banded.kind, Kind::Drr(_))),
        );
        require!(
            matches!(banded.kind, Kind::Prio(_)) || !classes.is_empty(),
            InvalidArgument,
            "its drr has no classes: add the text of `tc class show dev DEVICE`"
        );
        classes.sort_by_key(|class| class.handle);
        for class in classes {
            banded = banded
                .with("weight", class.words.clone().value(&["quantum"], words::bytes)?.unwrap_or(QUANTUM) / QUANTUM)?;
        }
        (self.found.queue.waiting, self.found.queue.discipline) = (Some(Room::Packets(USUAL_PACKETS)), Some(banded));
        self.bands_below(entry.handle.map(|own| (own.0, 1)))
    }
}
