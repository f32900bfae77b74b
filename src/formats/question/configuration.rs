//! What a file of `tc`'s needs of the rest of a question, and what it adds to that.

use super::file::{File, Senders};
use super::intent::{Intent, Naming, SourceWords, Task};
use super::link::Described;
use crate::error::Result;
use crate::link::{Check, Configured, Find, Question, Side, Traffic};
use crate::network::tree::Packets;
use crate::network::{Unit, Way};
use crate::traffic::{ETHERNET_HEADER, FlowClass, Label};
use crate::wording::short;
use std::sync::Arc;

/// The range of a round-trip time.
const ROUND_TRIPS: [f64; 2] = [1e-6, 10.0];

/// The fixed delay that `netem` adds to the round trip of data with this label. Its answers have none.
pub fn added_delay(described: &[Described], label: Label, is_reversed: bool) -> f64 {
    let delay = |(at, hop): (usize, &Described)| {
        let label = if (at > 0) == is_reversed { label } else { Label::default() };
        hop.read.as_ref().map_or(0.0, |read| read.delay_of(label))
    };
    let sum: f64 = described.iter().enumerate().map(delay).sum();
    if sum > 0.0 { sum.clamp(ROUND_TRIPS[0], ROUND_TRIPS[1]) } else { 0.0 }
}

pub fn delay_note(described: &[Described]) -> Option<String> {
    let reads = described.iter().flat_map(|hop| &hop.read);
    let delay: f64 =
        reads.map(|read| read.leaves.iter().map(|&leaf| read.tree.delay_of(leaf)).fold(0.0, f64::max)).sum();
    (delay > 0.0).then(|| {
        format!(
            "netem's delay of {} ms is part of the round trip, and all of it where no rtt is given. It is not part of the delays shown",
            short(1e3 * delay)
        )
    })
}

/// Where a tree has several leaves, says which has the traffic that names none.
pub fn default_class_note(described: &Described, classes: &[FlowClass], has_others: bool) -> Option<String> {
    let tree = &described.read.as_ref()?.tree;
    let is_unnamed =
        |class: &FlowClass| !class.is_reversed() && class.label.class.is_none() && class.label.band.is_none();
    let id = tree.class_of(tree.default_leaf()).filter(|_| tree.leaf_classes().len() > 1)?;
    (has_others || classes.iter().any(is_unnamed)).then(|| format!("traffic that names no class is in class {id}"))
}

impl Intent {
    /// The sources, and last the one that is to be admitted.
    pub fn sources(&self) -> impl Iterator<Item = SourceWords> {
        let admitted = if let Some(Task::Admit(source)) = self.task.task { Some(source) } else { None };
        self.traffic.sources.iter().copied().chain(admitted)
    }

    /// The file, for the traffic of the words and any that is `given`.
    pub fn file(&self, given: Option<&Traffic>, lacks_traffic: bool, naming: Naming) -> Result<Option<File>> {
        let Some(text) = &self.link.tc else { return Ok(None) };
        let of_given = given.iter().flat_map(|traffic| traffic.classes()).copied();
        let classes = Vec::from_iter(self.sources().map(|source| source.class).chain(of_given));
        let is_only_classes = self.traffic.is_only_sources() && given.is_none_or(|traffic| traffic.base.is_none());
        // A limit that is found in bytes holds as much whether packets are merged or not.
        let seeks_bytes = self.seeks_anew() && self.task.unit != Some(Unit::Packets);
        let senders = [Way::Out, Way::Back].map(|way| {
            let (own, others): (Vec<FlowClass>, _) = classes.iter().partition(|class| Way::of(class.route) == way);
            let are_merged = lacks_traffic || own.iter().any(|class| class.as_tcp().is_some_and(|tcp| tcp.offload));
            let largest =
                own.iter().map(|class| class.packet_bytes).fold(self.options.mtu() + ETHERNET_HEADER, f64::max);
            Senders {
                labels: own.iter().map(|class| class.label).collect(),
                has_others: !others.is_empty() || (way == Way::Out && !is_only_classes),
                has_host: self.is_driven,
                packets: Packets { largest, are_merged: are_merged && !(seeks_bytes && way == Way::Out) },
            }
        });
        let file = File::read(text, self.device.as_deref(), self.link.rate.is_some(), &senders);
        let file = file.map_err(|error| naming.about("tc", error))?;
        let out = file.out.with_words(&self.link, self.link.own_framing(naming)?, senders[0].packets, naming)?;
        Ok(Some(File { out, ..file }))
    }

    /// A source's class on these hops, with its round-trip time.
    pub fn on_path(&self, source: SourceWords, described: &[Described], notes: &mut Vec<String>) -> Result<FlowClass> {
        let delay = added_delay(described, source.class.label, source.class.is_reversed());
        let mut class =
            source.on_path(self.options.rtt.or((delay > 0.0).then_some(delay)).filter(|_| source.class.is_tcp()))?;
        if let Some(tcp) = class.as_tcp().filter(|tcp| tcp.rtt[0] < 0.99 * delay) {
            let [least, most] = tcp.rtt.map(|rtt| (rtt + delay).min(ROUND_TRIPS[1]));
            class = class.with_rtt(least)?.with_setting("longest-rtt", most)?;
            let (given, delay) = (short(1e3 * tcp.rtt[0]), short(1e3 * delay));
            notes.push(format!(
                "an rtt of {given} ms is less than netem's delay of {delay} ms, so that delay is added to it"
            ));
        }
        Ok(class)
    }

    /// Tells a question what it was read from.
    pub fn add_configuration(&self, question: &mut Question, described: &[Described], lacks_traffic: bool) {
        let side = |(at, hop): (usize, &Described)| {
            let read = hop.read.clone()?;
            Some(Side { place: self.shape().place(at), read: read.tree, asked: read.asked, leaves: read.leaves })
        };
        let sides = Vec::from_iter(described.iter().enumerate().filter_map(side));
        if sides.is_empty() {
            return;
        }
        let is_as_read =
            question.find == Find::Nothing && question.code.is_none() && described[0].overriding.is_empty();
        question.check = match (is_as_read, lacks_traffic) {
            (false, _) => Check::WarningsOnly,
            (true, false) => Check::WithFixes,
            (true, true) => Check::WithUsualTraffic,
        };
        question.has_own_rtt = self.options.rtt.is_some();
        question.configured = Some(Arc::new(Configured { sides }));
    }
}
