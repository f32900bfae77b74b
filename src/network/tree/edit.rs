//! The same tree with one setting changed. Every node keeps its place, so two trees can be compared node by node.

use super::nodes::{Node, Tree};
use super::parts::{Part, Queue, Tbf};
use crate::queue::Room;
use crate::traffic::Framing;

/// `netem` and most disciplines count only packets, so a limit in bytes is taken in packets of this size.
const FULL_PACKET: f64 = 1514.0;

impl Tree {
    /// The `netem` whose limit is that of this leaf, as it was given no queue of its own.
    fn netem_of(&self, leaf: usize) -> Option<usize> {
        let parent = self.nodes[leaf].parent.filter(|_| self.nodes[leaf].origin.is_none())?;
        matches!(self.nodes[parent].part, Part::Netem(_)).then_some(parent)
    }

    pub fn set_room(&mut self, leaf: usize, mut room: Room) {
        if let Some(Part::Netem(netem)) = self.netem_of(leaf).map(|at| &mut self.nodes[at].part) {
            netem.limit = (if room.is_in_packets() { room.size() } else { room.size() / FULL_PACKET }).ceil() as u64;
            room = Room::Packets(netem.limit);
        }
        self.forget_latency(leaf);
        if let Part::Queue(queue) = &mut self.nodes[leaf].part {
            queue.discipline = queue.discipline.as_ref().map(|discipline| discipline.with_room(room, FULL_PACKET));
            queue.room = queue.discipline.as_ref().and_then(|discipline| discipline.room(0.0)).unwrap_or(room);
        }
    }

    /// Where a leaf is `tbf`'s own FIFO, its limit no longer follows from a time.
    fn forget_latency(&mut self, leaf: usize) {
        let parent = self.nodes[leaf].parent.filter(|_| self.nodes[leaf].origin.is_none());
        if let Some(Part::Tbf(tbf)) = parent.map(|parent| &mut self.nodes[parent].part) {
            tbf.latency = None;
        }
    }

    /// `None` if the leaf is a CAKE whose shaper would go with it, or if the queue has bands.
    pub fn set_queue(&mut self, leaf: usize, queue: Queue) -> Option<()> {
        let has_spacer =
            self.nodes[leaf].parent.is_some_and(|parent| matches!(self.nodes[parent].part, Part::Spacer { .. }));
        let is_leaf = queue.discipline.as_ref().is_none_or(|discipline| discipline.room(0.0).is_some());
        (is_leaf && (!has_spacer || queue.name() == "cake")).then(|| self.nodes[leaf].part = Part::Queue(queue))
    }

    /// A limit that was given as a time follows the new settings.
    pub fn set_tbf(&mut self, at: usize, tbf: Tbf) {
        self.nodes[at].part = Part::Tbf(tbf);
        if let (Node { part: Part::Queue(queue), origin: None, .. }, Some(bytes)) =
            (&mut self.nodes[at + 1], tbf.limit())
        {
            queue.room = Room::Bytes(bytes);
        }
    }

    /// Whether anything on the way to this leaf has a rate.
    pub fn has_shaper(&self, leaf: usize) -> bool {
        self.shaped_rate(&[leaf]).is_finite()
    }

    /// Gives that rate to every shaper and policer on the way to this leaf.
    pub fn set_rate(&mut self, leaf: usize, new: f64) {
        for at in Vec::from_iter(self.upward(leaf)) {
            match &mut self.nodes[at].part {
                Part::Policer(policer) => policer.tokens.rate = new,
                Part::Tbf(tbf) => (tbf.tokens.rate, tbf.latency) = (new, None),
                Part::Netem(netem) => netem.rate = netem.rate.map(|_| new),
                Part::Spacer { rate, .. } => *rate = new,
                Part::HtbClass(class) => (class.rate.rate, class.ceil.rate) = (new, new),
                Part::HfscClass(curves) => {
                    let slopes = [&mut curves.real_time, &mut curves.link_share, &mut curves.upper_limit];
                    slopes.into_iter().for_each(|slope| *slope = slope.map(|_| new));
                }
                _ => {}
            }
        }
    }

    /// Gives that burst to every bucket on the way to this leaf. Returns whether there is one.
    pub fn set_burst(&mut self, leaf: usize, burst: f64) -> bool {
        let mut has_bucket = false;
        for at in Vec::from_iter(self.upward(leaf)) {
            match &mut self.nodes[at].part {
                Part::Policer(policer) => policer.tokens.burst = burst,
                Part::Tbf(tbf) => (tbf.tokens.burst, tbf.latency) = (burst, None),
                Part::HtbClass(class) => (class.rate.burst, class.ceil.burst) = (burst, burst),
                _ => continue,
            }
            has_bucket = true;
        }
        has_bucket
    }

    pub fn set_framing(&mut self, new: Framing) {
        self.table = new;
        for node in &mut self.nodes {
            match &mut node.part {
                Part::Policer(policer) => policer.framing = new,
                Part::Tbf(tbf) => tbf.framing = new,
                Part::Netem(netem) => netem.framing = new,
                Part::Spacer { framing, .. } => *framing = new,
                Part::HtbClass(class) => class.framing = new,
                _ => {}
            }
        }
    }
}
