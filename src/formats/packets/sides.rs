//! The two sides of a link, from who sends to whom.
//!
//! Every packet crosses the link, so its two ends are on opposite sides: the graph of conversations is bipartite. It is
//! coloured from its heaviest edge on. A conversation that touches no known host is turned so that like addresses lie
//! together. If no conversation has two directions, the capture holds only one.

use super::gathered::Lookup;
use crate::error::Result;
use crate::formats::address::Address;
use crate::numeric::alloc;

/// A capture has two directions if at least this share of its packets are in conversations that go both ways.
const TWO_WAY: f64 = 0.05;

/// From, to, packets and bytes.
pub type Edge = ([Address; 2], f64, f64);

pub struct Sides {
    /// The busiest end, which names the directions.
    pub anchor: Address,
    /// Whether most bytes are from or to it, so that the link is its own.
    has_own_link: bool,
    /// Whether each end is on the anchor's side; empty if the capture has one direction.
    is_near: Lookup<Address, bool>,
    /// The share of the bytes that stay on one side, and so cross no such link; and that were placed by likeness alone.
    pub uncrossing: f64,
    pub guessed: f64,
}

fn add<K: std::hash::Hash + Eq>(sums: &mut Lookup<K, f64>, key: K, amount: f64) -> Result<()> {
    sums.try_reserve(1)?;
    *sums.entry(key).or_default() += amount;
    Ok(())
}

impl Sides {
    pub fn of(all: &[Edge]) -> Result<Self> {
        let is_conversation =
            |edge: &&Edge| edge.0[0] != edge.0[1] && !edge.0.contains(&Address::UNKNOWN) && !edge.0[1].is_group();
        let (mut by_pair, mut by_end) = (Lookup::default(), Lookup::default());
        for &(ends, _, bytes) in all.iter().filter(is_conversation) {
            add(&mut by_pair, ends, bytes)?;
            ends.into_iter().try_for_each(|end| add(&mut by_end, end, bytes))?;
        }
        // Of two ends that are as busy, the private or else the lower one is taken to be ours.
        let rank = |a: &(&Address, &f64), b: &(&Address, &f64)| {
            a.1.total_cmp(b.1).then(a.0.is_private().cmp(&b.0.is_private())).then(b.0.cmp(a.0))
        };
        let anchor = by_end.iter().max_by(rank).map_or(Address::UNKNOWN, |end| *end.0);
        let has_own_link = 2.0 * by_end.get(&anchor).unwrap_or(&0.0) > by_pair.values().sum();
        let mut sides = Self { anchor, has_own_link, is_near: Lookup::default(), uncrossing: 0.0, guessed: 0.0 };

        let packets = |edges: &mut dyn Iterator<Item = &Edge>| edges.map(|edge| edge.1).sum::<f64>();
        let two_way = packets(&mut all.iter().filter(|edge| by_pair.contains_key(&[edge.0[1], edge.0[0]])));
        let anchor_does = |end: usize| by_pair.keys().any(|ends| ends[end] == anchor);
        let is_star = by_pair.keys().all(|ends| ends.contains(&anchor));
        if two_way >= TWO_WAY * packets(&mut all.iter()) || (is_star && anchor_does(0) && anchor_does(1)) {
            let mut pairs = alloc::collected(by_pair)?;
            pairs.sort_unstable_by(|a, b| {
                b.0.contains(&anchor).cmp(&a.0.contains(&anchor)).then(b.1.total_cmp(&a.1)).then(a.0.cmp(&b.0))
            });
            sides.colour(&pairs)?;
        }
        Ok(sides)
    }

    fn colour(&mut self, pairs: &[([Address; 2], f64)]) -> Result<()> {
        let total: f64 = pairs.iter().map(|pair| pair.1).sum();
        self.is_near.try_reserve(2 * pairs.len())?;
        self.is_near.insert(self.anchor, true);
        for &([from, to], bytes) in pairs {
            let is_from_near = match [from, to].map(|end| self.is_near.get(&end).copied()) {
                [Some(from), Some(to)] => {
                    self.uncrossing += if from == to { bytes / total } else { 0.0 };
                    continue;
                }
                [Some(from), None] => from,
                [None, Some(to)] => !to,
                [None, None] => {
                    self.guessed += bytes / total;
                    let likeness =
                        |end: Address| (end.is_private() == self.anchor.is_private(), end.likeness(self.anchor));
                    likeness(from) >= likeness(to)
                }
            };
            self.is_near.extend([(from, is_from_near), (to, !is_from_near)]);
        }
        Ok(())
    }

    /// Whether a packet goes away from the anchor's side; `None` if the capture has one direction, or if the packet
    /// is between two other hosts and nothing puts those on different sides.
    pub fn is_outward(&self, [from, to]: [Address; 2]) -> Option<bool> {
        let is_other = |end: Address| ![self.anchor, Address::UNKNOWN].contains(&end) && !end.is_group();
        if self.has_own_link && is_other(from) && is_other(to) && from.is_private() == to.is_private() {
            return None;
        }
        // A sender that is in no conversation, as of broadcasts, is one of the many on the far side.
        let by_receiver = || self.is_near.get(&to).is_some_and(|&is_near| !is_near);
        (!self.is_near.is_empty()).then(|| self.is_near.get(&from).copied().unwrap_or_else(by_receiver))
    }
}
