//! The way to one leaf as a plain link, where it is one. The exact engines and every search then apply.

use super::nodes::Tree;
use super::parts::{HtbClass, Part, Queue, Tokens};
use crate::error::Result;
use crate::network::hops::Hop;
use crate::network::limit::Limit;
use crate::network::link::{Bucket, Link};
use crate::queue::Room;
use crate::traffic::Framing;

/// A peak rate of over so many times the rate only makes `tbf` cut up merged packets.
const NO_PEAK: f64 = 100.0;

/// One queue, behind at most one shaper or policer.
#[derive(Clone, Debug, PartialEq)]
pub struct Plain {
    /// `None` if only the line limits it.
    pub rate: Option<f64>,
    pub bucket: Option<(Bucket, f64)>,
    pub framing: Framing,
    pub queue: Queue,
    pub loss: f64,
}

/// What the traffic asks of a link.
#[derive(Clone, Copy)]
pub struct Packets {
    /// The size of the largest, before any framing.
    pub largest: f64,
    /// Whether offloads merge them.
    pub are_merged: bool,
}

/// Of two buckets, the one that passes less and the one that passes more; `None` if that depends on the traffic.
fn ordered(a: Tokens, b: Tokens) -> Option<[Tokens; 2]> {
    let is_less = |a: Tokens, b: Tokens| a.rate <= b.rate && a.burst <= b.burst;
    if is_less(a, b) { Some([a, b]) } else { is_less(b, a).then_some([b, a]) }
}

/// The one bucket that classes from the top down to a leaf amount to. Each sends within its ceiling, on its own tokens or
/// on those that it can borrow.
fn htb_bucket(classes: &[HtbClass]) -> Option<Tokens> {
    let step = |lent: Option<Tokens>, class: &HtbClass| {
        let own_or_lent = lent.map_or(Some(class.rate), |lent| Some(ordered(lent, class.rate)?[1]))?;
        (class.framing == classes[0].framing).then_some(Some(ordered(own_or_lent, class.ceil)?[0]))
    };
    classes.iter().try_fold(None, step)?
}

impl Tree {
    /// `None` if no plain link does to these packets what the way to this leaf does.
    pub fn as_plain(&self, leaf: usize, packets: Packets) -> Option<Plain> {
        let (queue, framing) = (self.queue(leaf)?.clone(), self.framing_of(leaf));
        let frame = framing.wire_bytes(packets.largest);
        let mut keeps_merged = packets.are_merged && queue.counts_merged();
        let (mut limiters, mut classes, mut passing, mut has_hfsc) = (Vec::new(), Vec::new(), 1.0, false);
        for at in self.upward(leaf) {
            match &self.nodes[at].part {
                Part::Policer(policer) => {
                    let passes = policer.tokens.burst >= frame && policer.mtu >= packets.largest - policer.unseen;
                    (passes && policer.peak.is_none()).then_some(())?;
                    keeps_merged = false;
                    limiters.push((policer.tokens.rate, Some((Bucket::Policer, policer.tokens.burst))));
                }
                Part::Tbf(tbf) => {
                    let has_peak = tbf.peak.is_some_and(|peak| peak.rate < NO_PEAK * tbf.tokens.rate);
                    (tbf.largest_packet() >= frame && !has_peak).then_some(())?;
                    keeps_merged &= tbf.largest_packet() >= 2.0 * frame;
                    limiters.push((tbf.tokens.rate, Some((Bucket::Shaper, tbf.tokens.burst))));
                }
                Part::Netem(netem) => {
                    let is_alone = at == self.nodes[leaf].parent? && self.nodes[leaf].origin.is_none();
                    (netem.delay == 0.0 && netem.loss.to_bad == 0.0 && is_alone).then_some(())?;
                    passing *= 1.0 - netem.loss.when_good;
                    limiters.extend(netem.rate.map(|rate| (rate, None)));
                }
                Part::Spacer { rate, .. } => limiters.push((*rate, None)),
                Part::HtbClass(class) => classes.insert(0, *class),
                // A class sends as soon as it owes nothing, so it passes a packet more than its burst.
                Part::Htb => {
                    let tokens = htb_bucket(&std::mem::take(&mut classes))?;
                    limiters.push((tokens.rate, Some((Bucket::Shaper, tokens.burst + frame))));
                }
                Part::Hfsc => has_hfsc = true,
                _ => {}
            }
        }
        let reach = self.reach(&[leaf]);
        limiters.extend(has_hfsc.then_some((reach, None)).filter(|_| reach.is_finite()));
        limiters.extend(self.line.filter(|_| !has_hfsc).map(|line| (line, None)));
        let (rate, bucket) = match limiters[..] {
            [] => (None, None),
            [(rate, bucket)] => (Some(rate), bucket),
            _ => return None,
        };
        (!keeps_merged && passing >= 0.5).then_some(Plain { rate, bucket, framing, queue, loss: 1.0 - passing })
    }
}

/// The limit of a link whose queue has this room for what waits. A FIFO's own limit leaves out the packet being sent;
/// and behind a shaper, one in bytes holds a frame less.
pub fn limit_of(room: Room, has_discipline: bool, has_bucket: bool, frame: f64) -> Limit {
    match room {
        Room::Packets(count) => Limit::Packets(count.max(1) + u64::from(!has_discipline && !has_bucket)),
        Room::Bytes(bytes) if !has_discipline && has_bucket && bytes >= frame => {
            Limit::Bytes((bytes - frame).max(frame))
        }
        Room::Bytes(bytes) => Limit::Bytes(bytes),
    }
}

impl Plain {
    /// `None` if it has no rate. `largest` is the size of a full packet.
    pub fn hop(&self, largest: f64) -> Result<Option<Hop>> {
        let Some(rate) = self.rate else { return Ok(None) };
        let bare = Link::new(rate)?.with_framing(self.framing).with_path_loss(self.loss)?;
        let link = Link { bucket: self.bucket, ..bare };
        if link.polices() {
            return Ok(Some(Hop { link, limit: Limit::Unbounded }));
        }
        let Queue { discipline, room } = self.queue.clone();
        let limit = match discipline {
            Some(_) => Limit::Unbounded,
            None => limit_of(room, false, self.bucket.is_some(), self.framing.wire_bytes(largest)),
        };
        Ok(Some(Hop { link: Link { discipline, ..link }, limit }))
    }
}

#[cfg(test)]
#[test]
fn one_leaf_of_htb_is_one_bucket_unless_its_packets_are_merged() {
    let tree = Tree::htb(&[(1, 0, 10e6, 100e6, 0), (2, 1, 1e6, 100e6, 0)]);
    let plain = |are_merged| tree.as_plain(3, Packets { largest: 1500.0, are_merged });
    assert_eq!(
        plain(false).map(|plain| (plain.rate, plain.bucket)),
        Some((Some(10e6), Some((Bucket::Shaper, 3100.0))))
    );
    assert_eq!(plain(true), None);
}
