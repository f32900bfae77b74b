//! PIE (RFC 8033): it drops arriving packets with a chance that follows the delay and its trend.

use super::fifo::Backlog;
use super::queue::{Drops, Most, Queue, signal};
use crate::network::discipline;
use crate::sim::dice::Dice;
use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step};
use crate::sim::scenario::FULL_PACKET;

/// `tc` gives alpha and beta in sixteenths.
const GAIN_UNIT: f64 = 1.0 / 16.0;
/// Below each of these chances, the gains are divided by its number (section 4.2).
const GENTLER: [(f64, f64); 6] = [(1e-6, 2048.0), (1e-5, 512.0), (1e-4, 128.0), (1e-3, 32.0), (0.01, 8.0), (0.1, 2.0)];
/// From this chance on, a step is at most the second figure, and packets are dropped and not marked (5.1 and 5.5).
const HIGH_CHANCE: f64 = 0.1;
const LARGEST_STEP: f64 = 0.02;
/// Linux takes such a step more whenever the delay is over this.
const FAR_TOO_LONG: f64 = 0.25;
const IDLE_DECAY: f64 = 0.98;
/// A burst of this long passes untouched (section 4.4).
const BURST_SECONDS: f64 = 0.15;
/// Nothing is dropped at a short delay below this chance, nor from a queue of under two full packets (section 4.1).
const SAFE_CHANCE: f64 = 0.2;
/// Drops are at least and at most so far apart, in the sum of their chances (section 5.4).
const SPACING: [f64; 2] = [0.85, 8.5];

pub struct Pie {
    backlog: Backlog,
    most: Most,
    target: f64,
    period: f64,
    gains: [f64; 2],
    ecn: bool,
    by_bytes: bool,
    /// The delay of the packet that left last, and that at the last update.
    delay: f64,
    old_delay: f64,
    chance: f64,
    summed_chance: f64,
    burst_left: f64,
    next_update: f64,
    dice: Dice,
}

impl Pie {
    pub fn new(settings: discipline::Pie, most: Most, seed: u64) -> Self {
        Self {
            backlog: Backlog::default(),
            most,
            target: settings.target,
            period: settings.tupdate,
            gains: [GAIN_UNIT * settings.alpha, GAIN_UNIT * settings.beta],
            ecn: settings.ecn,
            by_bytes: settings.bytemode,
            delay: 0.0,
            old_delay: 0.0,
            chance: 0.0,
            summed_chance: 0.0,
            burst_left: BURST_SECONDS,
            next_update: 0.0,
            dice: Dice::new(!seed),
        }
    }

    /// Makes the updates that are due.
    #[cold]
    fn update(&mut self, now: f64) {
        while self.next_update <= now {
            let divisor = GENTLER.iter().find(|step| self.chance < step.0).map_or(1.0, |step| step.1);
            let step =
                (self.gains[0] * (self.delay - self.target) + self.gains[1] * (self.delay - self.old_delay)) / divisor;
            let step = if self.chance >= HIGH_CHANCE { step.min(LARGEST_STEP) } else { step };
            self.chance =
                (self.chance + step + if self.delay > FAR_TOO_LONG { LARGEST_STEP } else { 0.0 }).clamp(0.0, 1.0);
            let longer = self.delay.max(std::mem::replace(&mut self.old_delay, self.delay));
            self.chance *= if longer == 0.0 { IDLE_DECAY } else { 1.0 };
            let is_at_rest = self.chance == 0.0 && longer < 0.5 * self.target;
            self.burst_left = if is_at_rest { BURST_SECONDS } else { self.burst_left - self.period };
            // At rest, further updates would change nothing.
            self.next_update = self.period + if is_at_rest { now } else { self.next_update };
        }
    }

    #[inline]
    fn should_drop(&mut self, train: Packet) -> bool {
        let is_safe = self.old_delay < 0.5 * self.target && self.chance < SAFE_CHANCE;
        if self.burst_left > 0.0 || is_safe || self.backlog.bytes < 2.0 * FULL_PACKET {
            return false;
        }
        let chance = self.chance * if self.by_bytes { train.total_bytes() / FULL_PACKET } else { train.count.into() };
        self.summed_chance = if chance == 0.0 { 0.0 } else { self.summed_chance + chance };
        let should =
            self.summed_chance >= SPACING[1] || (self.summed_chance >= SPACING[0] && self.dice.uniform() < chance);
        self.summed_chance = if should { 0.0 } else { self.summed_chance };
        should
    }
}

impl Queue for Pie {
    #[inline]
    fn enqueue(&mut self, train: Packet, _: &Line, drops: &mut impl Drops) -> Step {
        if train.time >= self.next_update {
            self.update(train.time);
        }
        let Some(train) = self.most.admit(train, self.backlog.bytes, self.backlog.packets, drops) else {
            return Ok(());
        };
        let rest = if self.should_drop(train) {
            signal(train, self.ecn && self.chance <= HIGH_CHANCE, drops)
        } else {
            Some(train)
        };
        rest.map_or(Ok(()), |rest| self.backlog.push(rest))
    }

    #[inline]
    fn dequeue(&mut self, now: f64, _: &mut impl Drops) -> Option<Packet> {
        if now >= self.next_update {
            self.update(now);
        }
        let train = self.backlog.pop()?;
        self.delay = if self.backlog.packets > 0 { now - train.time } else { 0.0 };
        Some(train)
    }

    fn bytes(&self) -> f64 {
        self.backlog.bytes
    }
}

#[cfg(test)]
#[test]
fn a_steady_excess_delay_raises_the_chance_by_alpha_times_itself() {
    let mut pie = Pie::new(discipline::Pie::USUAL, Most { bytes: 1e9, packets: 9 }, 1);
    (pie.delay, pie.old_delay, pie.chance) = (0.031, 0.031, 0.2);
    pie.update(0.14);
    assert!((pie.chance - 0.2 - 10.0 * 0.016 / 8.0).abs() < 1e-12);
}
