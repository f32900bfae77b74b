//! RED (Floyd and Jacobson, "Random early detection gateways for congestion avoidance"): it drops arriving packets with
//! a chance that rises with the queue's moving average.

use super::fifo::Backlog;
use super::queue::{Drops, Most, Queue, signal};
use crate::network::discipline;
use crate::sim::dice::Dice;
use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step};

pub struct Red {
    backlog: Backlog,
    most: Most,
    min: f64,
    max: f64,
    /// What each byte of the average above `min` adds to the chance.
    slope: f64,
    weight: f64,
    /// While the queue is empty, the average falls as if so many packets a second found it so.
    idle_packet_rate: f64,
    marks: bool,
    marks_above_max: bool,
    average: f64,
    empty_since: Option<f64>,
    /// The packets since the last drop, and the sum of their chances at which the next is dropped.
    count: f64,
    draw: f64,
    dice: Dice,
}

/// The greatest weight, a power of two, at which a burst of so many packets leaves the average below `min` packets
/// (the paper's inequality 3).
fn weight_for(burst: f64, min: f64) -> f64 {
    let weights = (1..32).map(|bits| 0.5_f64.powi(bits));
    weights
        .clone()
        .find(|weight| burst + 1.0 - min <= (1.0 - (1.0 - weight).powf(burst)) / weight)
        .unwrap_or(0.5_f64.powi(31))
}

impl Red {
    pub fn new(settings: discipline::Red, most: Most, seed: u64) -> Self {
        let (min, max, packet) = (settings.min(), settings.max(), settings.avpkt);
        Self {
            backlog: Backlog::default(),
            most,
            min,
            max,
            slope: settings.probability / (max - min),
            weight: weight_for(settings.burst(), min / packet),
            idle_packet_rate: settings.bandwidth / (8.0 * packet),
            marks: settings.ecn,
            marks_above_max: settings.ecn && !settings.harddrop,
            average: 0.0,
            empty_since: None,
            count: 0.0,
            draw: 0.5,
            dice: Dice::new(!seed),
        }
    }

    #[inline]
    fn should_drop(&mut self, train: Packet) -> bool {
        let packets = f64::from(train.count);
        match self.empty_since.take() {
            Some(since) => self.average *= (-self.weight * self.idle_packet_rate * (train.time - since)).exp(),
            None => self.average += (packets * self.weight).min(1.0) * (self.backlog.bytes - self.average),
        }
        self.count = if self.average < self.min { 0.0 } else { self.count + packets };
        // Drops are then spread evenly, and not in clusters (section 7).
        let should = self.average >= self.max || self.count * self.slope * (self.average - self.min) >= self.draw;
        if should {
            (self.count, self.draw) = (0.0, self.dice.uniform());
        }
        should
    }
}

impl Queue for Red {
    #[inline]
    fn enqueue(&mut self, mut train: Packet, _: &Line, drops: &mut impl Drops) -> Step {
        let rest = match self.should_drop(train) {
            false => Some(train),
            true if self.average >= self.max && !(self.marks_above_max && train.has(Packet::MARKABLE)) => {
                drops.dropped(train);
                None
            }
            true if self.average >= self.max => {
                train.mark_each();
                Some(train)
            }
            true => signal(train, self.marks, drops),
        };
        let admitted = rest.and_then(|rest| self.most.admit(rest, self.backlog.bytes, self.backlog.packets, drops));
        admitted.map_or(Ok(()), |train| self.backlog.push(train))
    }

    #[inline]
    fn dequeue(&mut self, now: f64, _: &mut impl Drops) -> Option<Packet> {
        if self.backlog.packets == 0 {
            self.empty_since.get_or_insert(now);
        }
        self.backlog.pop()
    }

    fn bytes(&self) -> f64 {
        self.backlog.bytes
    }
}

#[cfg(test)]
#[test]
fn the_papers_example_of_a_weight() {
    // For a burst of 50 packets and a threshold of 5, it needs a weight of at most 0.0042.
    assert_eq!(weight_for(50.0, 5.0), 1.0 / 512.0);
}
