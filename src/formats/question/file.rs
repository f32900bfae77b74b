//! From a file of `tc`'s, and the words beside it, to the link of each direction that it sets.

use super::intent::{LinkWords, Naming};
use crate::error::{Result, fail, require};
use crate::formats::tc::{Configuration, QueueWords};
use crate::network::Limit;
use crate::network::tree::{Packets, Plain, Queue, Tree};
use crate::numeric::order::Order;
use crate::queue::Room;
use crate::traffic::{Framing, Label};

/// A host can send into so many leaves, beside the default one and those that sources name. Each slows every packet.
const MOST_HOSTED_LEAVES: usize = 64;

/// One direction of a file, for the traffic that goes that way.
#[derive(Clone)]
pub struct Read {
    /// As it was read, and with what the words change.
    pub tree: Tree,
    pub asked: Tree,
    pub leaves: Vec<usize>,
    /// Where the traffic finds no more than a plain link.
    pub plain: Option<Plain>,
}

/// What choosing the leaves needs of the traffic that goes one way.
pub struct Senders {
    pub labels: Vec<Label>,
    /// Whether there are packets that no source labels: acknowledgments, a capture or random arrivals.
    pub has_others: bool,
    /// Whether a host may send packets into any leaf.
    pub has_host: bool,
    pub packets: Packets,
}

impl Read {
    pub fn of(tree: Tree, senders: &Senders) -> Result<Self> {
        let mut leaves = senders.labels.iter().map(|&label| tree.leaf_of(label)).collect::<Result<Vec<_>>>()?;
        leaves.extend((senders.has_others || senders.has_host || leaves.is_empty()).then(|| tree.default_leaf()));
        leaves.extend(tree.leaves().take(if senders.has_host { MOST_HOSTED_LEAVES } else { 0 }));
        leaves.order_few_by(Ord::cmp);
        leaves.dedup();
        let read = Self { asked: tree.clone(), tree, leaves, plain: None };
        Ok(read.lowered(senders.packets))
    }

    fn lowered(self, packets: Packets) -> Self {
        let plain = if let [leaf] = self.leaves[..] { self.asked.as_plain(leaf, packets) } else { None };
        Self { plain, ..self }
    }

    /// Whether a rate among the words is that of its shaper, as it has only one way through it. Otherwise it is the device's.
    pub fn has_one_shaper(&self) -> bool {
        self.tree.leaf_classes().len() <= 1 && self.tree.has_shaper(self.leaves[0])
    }

    /// The same with the words' rate; and where it is no plain link, with their other settings too.
    pub fn with_words(
        mut self,
        words: &LinkWords,
        framing: Option<Framing>,
        packets: Packets,
        naming: Naming,
    ) -> Result<Self> {
        let dashes = naming.dashes;
        match words.shaped_rate() {
            Some(rate) if self.has_one_shaper() => self.asked.set_rate(self.leaves[0], rate),
            line => self.asked.line = line,
        }
        require!(
            self.asked.reach(&self.leaves).is_finite(),
            InvalidArgument,
            "{dashes}tc sets no rate for this traffic, so the device runs at its line's: give that as {dashes}rate"
        );
        let has_own_queue = words.limit.is_some() || words.queue.is_some() || words.polices || words.burst.is_some();
        self = self.lowered(Packets { are_merged: packets.are_merged && !has_own_queue, ..packets });
        if self.plain.is_some() {
            return Ok(self);
        }
        if let Some(key) = [("burst", words.burst.is_some()), ("police", words.polices)].iter().find(|key| key.1) {
            fail!(
                InvalidArgument,
                "{dashes}{} does not say which part of this tree it is for: change the text of {dashes}tc",
                key.0
            );
        }
        framing.into_iter().for_each(|framing| self.asked.set_framing(framing));
        for leaf in self.leaves.clone() {
            let speed = self.asked.reach(&[leaf]) / 8.0;
            if let Some(QueueWords { discipline, waiting, .. }) = words.queue.clone() {
                let room = waiting.or(discipline.as_ref().and_then(|discipline| discipline.room(speed)));
                let is_set = room.and_then(|room| self.asked.set_queue(leaf, Queue { discipline, room })).is_some();
                require!(
                    is_set,
                    InvalidArgument,
                    "{dashes}queue cannot take the place of this tree's leaves: change the text of {dashes}tc"
                );
            }
            match words.limit {
                Some(Limit::Packets(count)) => {
                    self.asked.set_room(leaf, Room::Packets(count.clamp(1, u32::MAX.into())))
                }
                Some(Limit::Bytes(bytes)) => self.asked.set_room(leaf, Room::Bytes(bytes)),
                Some(Limit::Seconds(seconds)) => self.asked.set_room(leaf, Room::Bytes((seconds * speed).round())),
                Some(_) => fail!(InvalidArgument, "{dashes}limit is none, and every leaf of a tree has a limit"),
                None => {}
            }
        }
        Ok(self)
    }

    /// The fixed delay that `netem` adds for packets with this label.
    pub fn delay_of(&self, label: Label) -> f64 {
        self.tree.leaf_of(label).map_or(0.0, |leaf| self.tree.delay_of(leaf))
    }
}

/// Both directions of a file, and what it leaves out.
pub struct File {
    pub out: Read,
    pub back: Option<Read>,
    pub notes: Vec<String>,
}

impl File {
    pub fn read(text: &str, device: Option<&str>, has_line: bool, senders: &[Senders; 2]) -> Result<Self> {
        let Configuration { out, back, notes } = Configuration::read(text, device, has_line)?;
        Ok(Self {
            out: Read::of(out, &senders[0])?,
            back: back.map(|tree| Read::of(tree, &senders[1])).transpose()?,
            notes,
        })
    }
}
