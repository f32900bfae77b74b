//! From one device's entries and filters to its tree.

use super::entries::{Entry, INGRESS, Object};
use super::filters::{Excess, Filter};
use super::parts::{self, USUAL_BANDS};
use super::queue::QueueWords;
use super::remarks::Remarks;
use super::words::{self, Words};
use crate::error::{Error, Result, fail, require};
use crate::network::discipline::QUANTUM;
use crate::network::tree::{Origin, Part, Queue, Tree};
use crate::numeric::order::Order;
use crate::queue::Room;
use crate::traffic::{ClassId, Framing};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The most qdiscs and classes from the root to a leaf.
const MOST_DEPTH: usize = 24;
const USUAL_RATE_PER_QUANTUM: f64 = 10.0;
const KINDS: &str =
    "htb, hfsc, drr, prio, mq, tbf, netem, pfifo, bfifo, pfifo_fast, sfq, fq, codel, fq_codel, cake, pie and red";

pub struct Grower<'a> {
    pub tree: Tree,
    pub remarks: &'a mut Remarks,
    /// Those that are not in the tree yet: qdiscs by their parent, and classes by their qdisc and their parent.
    qdiscs: BTreeMap<Option<ClassId>, &'a Entry>,
    classes: BTreeMap<ClassId, Vec<&'a Entry>>,
    filters: &'a [&'a Filter],
    /// The limit of a FIFO that is given none, which is the device's `txqueuelen`.
    usual_packets: u64,
}

/// What the classes of one scheduler share.
#[derive(Clone, Copy)]
struct Scheduler<'a> {
    entry: &'a Entry,
    filters: &'a [&'a Filter],
    rate_per_quantum: f64,
    packets: u64,
}

fn at_line(line: usize) -> impl Fn(Error) -> Error {
    move |error| if error.to_string().starts_with("line ") { error } else { error.at(format_args!("line {line}")) }
}

impl<'a> Grower<'a> {
    pub fn new(
        device: &str,
        entries: &[&'a Entry],
        filters: &'a [&'a Filter],
        usual_packets: u64,
        remarks: &'a mut Remarks,
    ) -> Self {
        let of = |object| entries.iter().copied().filter(move |entry| entry.object == object);
        let qdiscs = of(Object::Qdisc).filter(|entry| entry.parent.is_none_or(|parent| parent.major != INGRESS.major));
        let qdiscs = qdiscs
            .map(|entry| (entry.parent.map(|parent| ClassId { minor: parent.minor.max(1), ..parent }), entry))
            .collect();
        let mut classes = BTreeMap::<_, Vec<_>>::new();
        for class in of(Object::Class) {
            let top = ClassId { minor: 0, ..class.handle.unwrap_or_default() };
            classes.entry(class.parent.unwrap_or(top)).or_default().push(class);
        }
        Self { tree: Tree::new(device), remarks, qdiscs, classes, filters, usual_packets }
    }

    /// Adds the device's root qdisc, and refuses any entry that does not hang on it.
    pub fn root(&mut self, parent: Option<usize>) -> Result<()> {
        let root = self.qdiscs.get(&None).copied();
        self.tree.table = root
            .map_or(Ok(Framing::NONE), |root| root.table.clone().framing(Framing::NONE).map_err(at_line(root.line)))?;
        self.slot(parent, None, self.usual_packets)?;
        let strays = self.qdiscs.values().chain(self.classes.values().flatten());
        let Some(stray) = strays.min_by_key(|entry| entry.line) else { return Ok(()) };
        let parent = stray.parent.unwrap_or(ClassId { minor: 0, ..stray.handle.unwrap_or_default() });
        fail!(
            InvalidArgument,
            "line {}: its parent {parent} is missing, or does not hang on the device's root",
            stray.line
        )
    }

    fn add(&mut self, parent: Option<usize>, part: Part, entry: &Entry) -> Result<usize> {
        let at = self.tree.add(parent, part)?;
        require!(
            self.tree.upward(at).count() <= MOST_DEPTH,
            LimitExceeded,
            "the limit is {MOST_DEPTH} qdiscs and classes in depth"
        );
        let (line, kind, parent, handle) = (entry.line, entry.kind.clone(), entry.parent, entry.handle);
        let origin = Origin {
            line,
            kind,
            parent,
            handle,
            words: entry.words.0.clone(),
            table: entry.table.0.clone(),
            is_shown: entry.is_shown,
        };
        self.tree.nodes[at].origin = Some(Arc::new(origin));
        self.tree.nodes[at].id = entry.handle.filter(|_| entry.object == Object::Class);
        Ok(at)
    }

    pub fn fifo(&mut self, parent: Option<usize>, room: Room) -> Result<()> {
        self.tree.add(parent, Part::Queue(Queue { discipline: None, room })).map(drop)
    }

    /// The qdisc that has this parent, or else the FIFO that Linux puts there.
    fn slot(&mut self, parent: Option<usize>, id: Option<ClassId>, packets: u64) -> Result<()> {
        match self.qdiscs.remove(&id).filter(|entry| entry.kind != "noqueue") {
            Some(entry) => self.qdisc(parent, entry).map_err(at_line(entry.line)),
            None => self.fifo(parent, Room::Packets(packets)),
        }
    }

    fn leave_out(&mut self, entry: &Entry, words: &Words) {
        if !words.0.is_empty() {
            self.remarks
                .leave_out(entry.line, &format!("{} {}", entry.kind, words.0[..words.0.len().min(20)].join(" ")));
        }
    }

    /// Adds the policer of the one of these filters that has one, and returns the node that the packets go on from.
    pub fn police(&mut self, parent: Option<usize>, filters: &[&Filter]) -> Result<Option<usize>> {
        let mut policing = Vec::new();
        for &filter in filters {
            let Some(police) = filter.police().map_err(at_line(filter.line))? else { continue };
            match police.excess {
                Excess::Continued if filters.iter().any(|other| other.order() > filter.order() && other.acts()) => {
                    fail!(
                        InvalidArgument,
                        "line {}: its policer hands the excess to another filter, which linkq cannot follow",
                        filter.line
                    )
                }
                Excess::Dropped => policing.push((filter, police)),
                _ => self
                    .remarks
                    .about(filter.line, "this policer drops nothing, because its action for the excess lets it pass"),
            }
        }
        policing.order_few_by(|a, b| {
            (!a.0.claims_all(), a.0.order(), a.0.line).cmp(&(!b.0.claims_all(), b.0.order(), b.0.line))
        });
        let Some((filter, police)) = policing.first() else { return Ok(parent) };
        if let (false, Some((other, _))) = (filter.claims_all(), policing.get(1)) {
            fail!(
                InvalidArgument,
                "lines {} and {} police different packets, and linkq cannot tell which are the traffic's: keep only one",
                filter.line,
                other.line
            );
        }
        policing[1..].iter().for_each(|(other, _)| {
            self.remarks.about(other.line, "this policer is left out, as another claims all packets")
        });
        if !filter.claims_all() {
            self.remarks
                .about(filter.line, "this filter polices only some packets, and the traffic is taken to be among them");
        }
        let policer =
            parts::policer(police, filter.parent == INGRESS, filter.is_shown).map_err(at_line(filter.line))?;
        let at = self.tree.add(parent, Part::Policer(policer))?;
        let handle = police.index.map(|minor| ClassId { major: 0, minor });
        let origin = Origin {
            line: filter.line,
            kind: "police".into(),
            handle,
            words: police.words.0.clone(),
            ..Origin::default()
        };
        self.tree.nodes[at].origin = Some(Arc::new(origin));
        Ok(Some(at))
    }

    fn qdisc(&mut self, parent: Option<usize>, entry: &'a Entry) -> Result<()> {
        let (mut words, table) = (entry.words.clone(), self.tree.table);
        let major = entry.handle.map(|own| own.major);
        let is_own = |filter: &&Filter| {
            Some(filter.parent.major) == major || (filter.parent.major == 0 && entry.parent.is_none())
        };
        let filters = Vec::from_iter(self.filters.iter().copied().filter(is_own).filter(|filter| filter.acts()));
        let (of_all, of_classes): (Vec<_>, Vec<_>) =
            filters.iter().partition(|filter| filter.claims_all() || filter.class().is_none());
        let parent = self.police(parent, &of_all)?;
        let only_class =
            major.map(|major| ClassId { major, minor: 1 }).filter(|id| self.qdiscs.contains_key(&Some(*id)));
        let scheduler = Scheduler {
            entry,
            filters: &of_classes,
            rate_per_quantum: USUAL_RATE_PER_QUANTUM,
            packets: self.usual_packets,
        };
        if entry.parent.is_some() && !entry.table.0.is_empty() && entry.table.clone().framing(Framing::NONE)? != table {
            self.remarks.leave_out(entry.line, "a stab below the root");
        }
        match entry.kind.as_str() {
            "tbf" => {
                let (tbf, room) = parts::tbf(&mut words, table, entry.is_shown)?;
                let at = Some(self.add(parent, Part::Tbf(tbf), entry)?);
                match (only_class, room) {
                    (Some(_), _) => self.slot(at, only_class, 0)?,
                    (None, Some(room)) => self.fifo(at, room)?,
                    (None, None) => fail!(
                        InvalidArgument,
                        "its tbf has no limit, or its peakrate hides that: give what `tc -d -r qdisc show` prints"
                    ),
                }
            }
            "netem" => {
                let netem = parts::netem(&mut words, table)?;
                let at = Some(self.add(parent, Part::Netem(netem), entry)?);
                if only_class.is_some() {
                    self.slot(at, only_class, 0)
                } else {
                    self.fifo(at, Room::Packets(netem.limit))
                }?;
            }
            "htb" | "hfsc" | "drr" | "prio" => self.scheduler(parent, scheduler, &mut words, &filters)?,
            "mq" => self.hardware_queues(parent, entry)?,
            "pfifo_fast" => {
                let at = self.add(parent, Part::Prio { bands: USUAL_BANDS }, entry)?;
                for _ in 0..parts::bands(&mut words)?.0.min(3) {
                    let band = self.tree.add(Some(at), Part::Band)?;
                    self.fifo(Some(band), Room::Packets(self.usual_packets))?;
                }
            }
            kind if QueueWords::is_known(kind) => self.leaf(parent, entry, &mut words)?,
            kind => fail!(InvalidArgument, "linkq cannot follow a qdisc of the kind {kind:?}: it knows {KINDS}"),
        }
        self.leave_out(entry, &words);
        Ok(())
    }

    fn leaf(&mut self, mut parent: Option<usize>, entry: &Entry, words: &mut Words) -> Result<()> {
        if entry.is_shown && entry.kind == "red" && !words.0.iter().any(|word| word == "probability") {
            self.remarks.about(
                entry.line,
                "tc shows RED's probability and weight only with -d, so the defaults stand in for them",
            );
        }
        if entry.kind == "pfifo" && words.0.is_empty() {
            words.0.extend(["limit".into(), self.usual_packets.to_string()]);
        }
        let read = QueueWords::read(&entry.kind, words)?;
        read.not_modelled.iter().for_each(|words| self.remarks.leave_out(entry.line, words));
        read.without_effect.into_iter().for_each(|words| self.remarks.pass_over(words));
        if let Some(rate) = read.rate {
            let framing = read.framing.filter(|&framing| framing != Framing::NONE).unwrap_or(self.tree.table);
            parent = Some(self.add(parent, Part::Spacer { rate, framing }, entry)?);
        }
        let own = read.discipline.as_ref().and_then(|discipline| discipline.room(read.rate.unwrap_or(0.0) / 8.0));
        let room = read.waiting.or(own).unwrap_or(Room::Packets(self.usual_packets));
        self.add(parent, Part::Queue(Queue { discipline: read.discipline, room }), entry).map(drop)
    }

    /// Queues that are all alike and have no classes are taken as one.
    fn hardware_queues(&mut self, parent: Option<usize>, entry: &'a Entry) -> Result<()> {
        let major = entry.handle.unwrap_or_default().major;
        let queues = Vec::from_iter(
            self.qdiscs.iter().filter_map(|(id, &queue)| Some((id.filter(|id| id.major == major)?, queue))),
        );
        require!(
            !queues.is_empty(),
            InvalidArgument,
            "its mq has no qdisc below it: give all that `tc qdisc show` prints"
        );
        let is_alike = |other: &Entry| {
            QueueWords::is_known(&other.kind)
                && (&other.kind, &other.words.0) == (&queues[0].1.kind, &queues[0].1.words.0)
        };
        let kept = if queues.iter().all(|queue| is_alike(queue.1)) { 1 } else { queues.len() };
        let choice = if kept > 1 { "the first, unless a source names another as its class" } else { "one of them" };
        self.remarks.about(
            entry.line,
            format!("mq spreads flows over its hardware queues, and the traffic is taken to use {choice}"),
        );
        let at = self.add(parent, Part::Drr, entry)?;
        for &(id, _) in &queues[..kept] {
            let class = self.tree.add(Some(at), Part::DrrClass { quantum: QUANTUM })?;
            self.tree.nodes[class].id = Some(id);
            self.slot(Some(class), Some(id), self.usual_packets)?;
        }
        self.qdiscs.retain(|id, _| id.is_none_or(|id| id.major != major));
        self.tree.nodes[at].default = self.tree.nodes[at].children.first().copied();
        Ok(())
    }

    fn scheduler(
        &mut self,
        parent: Option<usize>,
        mut scheduler: Scheduler,
        words: &mut Words,
        filters: &[&Filter],
    ) -> Result<()> {
        let entry = scheduler.entry;
        let major = entry.handle.unwrap_or_default().major;
        let default = words.word(&["default"]).and_then(|text| ClassId::half(text.rsplit(':').next()?));
        scheduler.rate_per_quantum =
            words.value(&["r2q"], words::number)?.filter(|&r2q| r2q >= 1.0).unwrap_or(USUAL_RATE_PER_QUANTUM);
        scheduler.packets = words
            .value(&["direct_qlen"], words::number)?
            .filter(|_| entry.is_shown)
            .map_or(self.usual_packets, |count| count as u64);
        let (count, bands) = if entry.kind == "prio" { parts::bands(words)? } else { (0, USUAL_BANDS) };
        let part = [("htb", Part::Htb), ("hfsc", Part::Hfsc), ("drr", Part::Drr)]
            .into_iter()
            .find(|known| known.0 == entry.kind);
        let at = self.add(parent, part.map_or(Part::Prio { bands }, |known| known.1), entry)?;
        for minor in 1..=count as u16 {
            let band = self.tree.add(Some(at), Part::Band)?;
            self.tree.nodes[band].id = entry.handle.map(|_| ClassId { major, minor });
            self.contents(band, ClassId { major, minor }, scheduler)?;
        }
        self.classes(at, ClassId { major, minor: 0 }, scheduler)?;
        require!(
            !self.tree.nodes[at].children.is_empty(),
            InvalidArgument,
            "linkq cannot follow this {}, which has no classes: add the text of `tc class show dev DEVICE parent {major:x}:`",
            entry.kind
        );
        let claimed = filters
            .iter()
            .filter(|filter| filter.claims_all())
            .filter_map(|filter| Some((filter.order(), filter.class()?)))
            .min();
        let wanted = claimed.map(|claimed| claimed.1).or(default.map(|minor| ClassId { major, minor }));
        self.tree.nodes[at].default =
            self.tree.bands(at).into_iter().find(|&class| wanted.is_some() && self.tree.nodes[class].id == wanted);
        self.remark_on_filters(at, filters);
        Ok(())
    }

    fn remark_on_filters(&mut self, scheduler: usize, filters: &[&Filter]) {
        let ids = Vec::from_iter(self.tree.below(scheduler).filter_map(|at| self.tree.nodes[at].id));
        let example = self.tree.nodes[self.tree.bands(scheduler)[0]].id;
        let example = example.map_or("band=0".into(), |id| format!("class={id}"));
        for filter in filters {
            let remark = match filter.class().filter(|id| id.minor != 0 && !ids.contains(id)) {
                Some(id) => format!("this filter chooses class {id}, which does not exist"),
                None if filter.claims_all() => continue,
                None => format!(
                    "linkq does not know which packets this filter claims, so a source names its class, as in {example}"
                ),
            };
            self.remarks.about(filter.line, remark);
        }
    }

    /// Adds the classes that have this parent.
    fn classes(&mut self, parent: usize, id: ClassId, scheduler: Scheduler) -> Result<()> {
        let mut classes = self.classes.remove(&id).unwrap_or_default();
        classes.order_few_by(|a, b| a.handle.cmp(&b.handle));
        classes.into_iter().try_for_each(|class| self.class(parent, class, scheduler).map_err(at_line(class.line)))
    }

    fn class(&mut self, parent: usize, entry: &Entry, scheduler: Scheduler) -> Result<()> {
        let (mut words, own) = (entry.words.clone(), &scheduler.entry.kind);
        require!(entry.kind == *own, InvalidArgument, "it is a class of {}, and its qdisc is {own}", entry.kind);
        let Some(id) = entry.handle else { fail!(InvalidArgument, "its class has no classid") };
        let part = match own.as_str() {
            "htb" => Part::HtbClass(parts::htb_class(&mut words, self.tree.table, scheduler.rate_per_quantum)?),
            "hfsc" => Part::HfscClass(parts::curves(&mut words)?),
            _ => Part::DrrClass {
                quantum: words.value(&["quantum"], words::bytes)?.filter(|&bytes| bytes >= 1.0).unwrap_or(QUANTUM),
            },
        };
        self.leave_out(entry, &words);
        let at = self.add(Some(parent), part, entry)?;
        if own == "drr" || !self.classes.contains_key(&id) {
            return self.contents(at, id, scheduler);
        }
        if let Some(qdisc) = self.qdiscs.remove(&Some(id)) {
            self.remarks.about(qdisc.line, "this qdisc is left out, as its parent holds classes");
        }
        self.classes(at, id, scheduler)
    }

    /// A class's qdisc, behind the policer of the filter that chooses that class.
    fn contents(&mut self, class: usize, id: ClassId, scheduler: Scheduler) -> Result<()> {
        let filters = Vec::from_iter(scheduler.filters.iter().copied().filter(|filter| filter.class() == Some(id)));
        let parent = self.police(Some(class), &filters)?;
        self.slot(parent, Some(id), scheduler.packets)
    }
}
