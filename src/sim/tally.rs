//! The counts of one class, or of one hop. Bytes are those on the wire.

use super::histogram::Histogram;
use super::line::later;
use super::packet::Packet;
use crate::error::Result;

#[derive(Clone, Debug)]
pub struct Tally {
    /// Of the packets that got through.
    pub delays: Histogram,
    pub carried_bytes: f64,
    /// For a hop and for the packets of a host, the bytes of those packets that are neither framing nor TCP's headers.
    pub payload_bytes: f64,
    pub lost: u64,
    pub lost_bytes: f64,
    pub marked: u64,
    /// The frames that were begun, and those that lost a packet.
    pub frames: u64,
    pub damaged_frames: u64,
    /// Of the transfers that ended.
    pub completions: Histogram,
    pub rounds: Rounds,
    pub shares: Shares,
    pub answers: Answers,
}

/// The times that transfers were started together, and the sum of the times until the last of them ended.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rounds {
    pub count: u64,
    pub seconds: f64,
}

impl Rounds {
    pub(super) fn merge(&mut self, other: Self) {
        *self = Self { count: self.count + other.count, seconds: self.seconds + other.seconds };
    }

    pub fn mean(self) -> Option<f64> {
        (self.count > 0).then(|| self.seconds / self.count as f64)
    }
}

/// The shares of a link that long flows got.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shares {
    flows: f64,
    sum: f64,
    squares: f64,
}

impl Shares {
    pub(super) fn add(&mut self, share: f64) {
        self.merge(Self { flows: 1.0, sum: share, squares: share * share });
    }

    fn merge(&mut self, other: Self) {
        *self =
            Self { flows: self.flows + other.flows, sum: self.sum + other.sum, squares: self.squares + other.squares };
    }

    /// Jain's index, where there are several flows.
    pub fn fairness(self) -> Option<f64> {
        (self.flows > 1.0 && self.squares > 0.0).then(|| (self.sum * self.sum / (self.flows * self.squares)).min(1.0))
    }
}

/// The acknowledgments or replies on the way back.
#[derive(Clone, Copy, Debug, Default)]
pub struct Answers {
    /// Those that got through, and the sum of their delays.
    pub count: u64,
    pub seconds: f64,
    /// The acknowledgments among them, and those that were dropped or filtered out.
    pub acks: u64,
    pub lost_acks: u64,
}

impl Tally {
    pub fn new() -> Result<Self> {
        Ok(Self {
            delays: Histogram::new()?,
            carried_bytes: 0.0,
            payload_bytes: 0.0,
            lost: 0,
            lost_bytes: 0.0,
            marked: 0,
            frames: 0,
            damaged_frames: 0,
            completions: Histogram::new()?,
            rounds: Rounds::default(),
            shares: Shares::default(),
            answers: Answers::default(),
        })
    }

    pub fn merge(&mut self, other: &Self) {
        self.delays.merge(&other.delays);
        self.completions.merge(&other.completions);
        self.rounds.merge(other.rounds);
        self.shares.merge(other.shares);
        self.carried_bytes += other.carried_bytes;
        self.payload_bytes += other.payload_bytes;
        self.lost += other.lost;
        self.lost_bytes += other.lost_bytes;
        self.marked += other.marked;
        self.frames += other.frames;
        self.damaged_frames += other.damaged_frames;
        self.answers.count += other.answers.count;
        self.answers.seconds += other.answers.seconds;
        self.answers.acks += other.answers.acks;
        self.answers.lost_acks += other.answers.lost_acks;
    }

    /// `delay` is that of the train's last packet. TCP's trains are short, and count at the delay of their middle.
    #[inline(always)]
    pub(super) fn add_delays(&mut self, train: Packet, delay: f64, seconds_per_byte: f64) {
        let sooner_by = |packets: f64| later(delay - packets * f64::from(train.bytes) * seconds_per_byte, 0.0);
        if train.count == 1 {
            self.delays.add(delay, 1);
        } else if train.has(Packet::TCP) {
            self.delays.add(0.5 * (delay + sooner_by(f64::from(train.count - 1))), train.count);
        } else {
            (0..train.count).for_each(|packets| self.delays.add(sooner_by(packets.into()), 1));
        }
        if train.has(Packet::MARKED) {
            self.marked += if train.has(Packet::EACH_MARKED) { train.count.into() } else { 1 };
        }
    }
}

#[cfg(test)]
#[test]
fn one_flow_of_four_that_takes_all_has_an_index_of_a_quarter() {
    let mut shares = Shares::default();
    [0.9, 0.0, 0.0, 0.0].into_iter().for_each(|share| shares.add(share));
    assert_eq!(shares.fairness(), Some(0.25));
}
