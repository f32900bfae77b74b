//! CoDel (RFC 8289): once packets have waited longer than a target for a whole interval, it drops ever more often.

use super::fifo::Backlog;
use super::queue::{Drops, Most, Queue, signal_while};
use crate::network::discipline;
use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step};
use crate::sim::scenario::FULL_PACKET;

/// Dropping goes on at its last rate if it stopped less than so many intervals ago (section 5.5).
const MEMORY: f64 = 16.0;

#[derive(Clone, Copy)]
pub struct Tuning {
    pub target: f64,
    pub interval: f64,
    pub ecn: bool,
    /// It is infinite where there is none.
    pub ce_threshold: f64,
}

impl Tuning {
    pub fn of(settings: discipline::Codel) -> Self {
        Self {
            target: settings.target,
            interval: settings.interval,
            ecn: settings.ecn,
            ce_threshold: settings.ce_threshold.unwrap_or(f64::INFINITY),
        }
    }

    /// A train that leaves now, marked if it has waited for longer than the threshold.
    #[inline]
    pub fn past_threshold(&self, now: f64, mut train: Packet) -> Packet {
        if now - train.time > self.ce_threshold {
            train.mark_each();
        }
        train
    }

    /// The time from one drop to the next.
    pub fn gap(&self, count: u32) -> f64 {
        self.interval / f64::from(count.max(1)).sqrt()
    }
}

#[derive(Default)]
pub struct Control {
    /// When the delay will have been too long for an interval; 0 while it is not.
    overdue: f64,
    next_drop: f64,
    count: u32,
    count_at_start: u32,
    is_dropping: bool,
}

impl Control {
    /// Whether to drop a packet that has waited so long, and leaves so many bytes behind. It never drops while no more
    /// than one full packet waits.
    #[inline]
    pub fn should_drop(&mut self, now: f64, waited: f64, bytes_behind: f64, tuning: &Tuning) -> bool {
        if waited < tuning.target || bytes_behind <= FULL_PACKET {
            self.rest();
            return false;
        }
        if self.overdue == 0.0 {
            self.overdue = now + tuning.interval;
        }
        if now < if self.is_dropping { self.next_drop } else { self.overdue } {
            return false;
        }
        if self.is_dropping {
            self.count += 1;
        } else {
            let (last, is_recent) = (self.count - self.count_at_start, now - self.next_drop < MEMORY * tuning.interval);
            self.count = if last > 1 && is_recent { last } else { 1 };
            (self.count_at_start, self.next_drop, self.is_dropping) = (self.count, now, true);
        }
        self.next_drop += tuning.gap(self.count);
        true
    }

    #[inline]
    pub fn rest(&mut self) {
        (self.overdue, self.is_dropping) = (0.0, false);
    }
}

pub struct Codel {
    backlog: Backlog,
    most: Most,
    tuning: Tuning,
    control: Control,
}

impl Codel {
    pub fn new(settings: discipline::Codel, most: Most) -> Self {
        Self { backlog: Backlog::default(), most, tuning: Tuning::of(settings), control: Control::default() }
    }
}

impl Queue for Codel {
    #[inline]
    fn enqueue(&mut self, train: Packet, _: &Line, drops: &mut impl Drops) -> Step {
        self.most
            .admit(train, self.backlog.bytes, self.backlog.packets, drops)
            .map_or(Ok(()), |train| self.backlog.push(train))
    }

    #[inline]
    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Option<Packet> {
        loop {
            let train = self.backlog.pop()?;
            let is_due = || self.control.should_drop(now, now - train.time, self.backlog.bytes, &self.tuning);
            if let Some(rest) = signal_while(train, self.tuning.ecn, drops, is_due) {
                return Some(self.tuning.past_threshold(now, rest));
            }
        }
    }

    fn bytes(&self) -> f64 {
        self.backlog.bytes
    }
}

#[cfg(test)]
#[test]
fn a_standing_queue_is_dropped_from_at_the_times_of_the_control_law() {
    let (mut control, tuning) = (Control::default(), Tuning::of(discipline::Codel::USUAL));
    let drops =
        (10_000..15_000).map(|tick| 1e-4 * f64::from(tick)).filter(|&now| control.should_drop(now, 0.01, 1e4, &tuning));
    let mut expected = 1.1;
    let count = drops
        .zip(1..)
        .inspect(|&(time, count)| {
            assert!((time - std::mem::replace(&mut expected, time + tuning.gap(count))).abs() < 2e-4)
        })
        .count();
    assert_eq!(count, 7);
}
