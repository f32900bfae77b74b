//! The rate at which packets are delivered (Cheng and others, "Delivery rate estimation"), and BBR's filters on it.

use super::congestion::Sample;
use crate::sim::line::later;
use crate::sim::packet::{Step, append};
use std::collections::VecDeque;

/// How things stood when a train was sent.
#[derive(Clone, Copy, Default)]
struct Stamp {
    up_to: u32,
    delivered: u32,
    delivered_time: f64,
    /// When the packet that had been delivered last was sent.
    first_sent: f64,
}

#[derive(Default)]
pub struct Delivery {
    now: Stamp,
    in_flight: VecDeque<Stamp>,
}

/// The packets that were delivered while one packet was under way.
pub struct Rate {
    pub delivered_before: u32,
    pub packets: f64,
    pub seconds: f64,
}

impl Delivery {
    pub fn delivered(&self) -> u32 {
        self.now.delivered
    }

    #[inline]
    pub fn on_sent(&mut self, now: f64, up_to: u32, flight: u32) -> Step {
        if flight == 0 {
            (self.now.first_sent, self.now.delivered_time) = (now, now);
        }
        append(&mut self.in_flight, Stamp { up_to, ..self.now })
    }

    #[inline]
    pub fn on_ack(&mut self, sample: Sample) -> Rate {
        while self.in_flight.front().is_some_and(|stamp| stamp.up_to < sample.up_to) {
            self.in_flight.pop_front();
        }
        let (then, sent) = (self.in_flight.front().copied().unwrap_or(self.now), sample.now - sample.rtt);
        self.now = Stamp {
            delivered: self.now.delivered + sample.acked as u32,
            delivered_time: sample.now,
            first_sent: sent,
            up_to: 0,
        };
        // Acknowledgments can come in a bunch, but packets cannot be delivered faster than they were sent.
        let seconds = later(sample.now - then.delivered_time, sent - then.first_sent);
        Rate { delivered_before: then.delivered, packets: (self.now.delivered - then.delivered).into(), seconds }
    }
}

/// The greatest value of the last `N` periods.
pub struct Greatest<const N: usize> {
    by_period: [f64; N],
    latest: usize,
    pub value: f64,
}

impl<const N: usize> Greatest<N> {
    pub fn new() -> Self {
        Self { by_period: [0.0; N], latest: 0, value: 0.0 }
    }

    pub fn next_period(&mut self) {
        self.latest = (self.latest + 1) % N;
        self.by_period[self.latest] = 0.0;
        self.value = self.by_period.into_iter().fold(0.0, later);
    }

    #[inline]
    pub fn add(&mut self, value: f64) {
        self.by_period[self.latest] = later(self.by_period[self.latest], value);
        self.value = later(self.value, value);
    }
}

/// A policer shows as two stretches in a row with much loss and the same rate (Cardwell and others, "BBR:
/// congestion-based congestion control"). The thresholds are those of Linux.
#[derive(Default)]
pub struct PolicerWatch {
    stretch: Option<Stretch>,
    last_rate: f64,
    /// The policer's rate, and the rounds for which it has been kept to.
    pub found: Option<(f64, u32)>,
}

#[derive(Default)]
struct Stretch {
    start: f64,
    rounds: u32,
    delivered: f64,
    lost: f64,
}

const STRETCH_ROUNDS: std::ops::RangeInclusive<u32> = 4..=16;
const MUCH_LOSS: f64 = 0.2;
const SAME_RATE: f64 = 1.0 / 8.0;
const ROUNDS_KEPT: u32 = 48;

impl PolicerWatch {
    #[inline]
    pub fn on_ack(&mut self, sample: Sample, is_new_round: bool) {
        if let Some((_, rounds)) = &mut self.found {
            *rounds += u32::from(is_new_round);
            if *rounds >= ROUNDS_KEPT {
                *self = Self::default();
            }
        } else if let Some(stretch) = &mut self.stretch {
            stretch.rounds += u32::from(is_new_round);
            stretch.delivered += sample.acked;
            stretch.lost += sample.lost;
            if stretch.rounds > *STRETCH_ROUNDS.end() {
                *self = Self::default();
            } else if sample.lost > 0.0
                && STRETCH_ROUNDS.contains(&stretch.rounds)
                && stretch.lost >= MUCH_LOSS * stretch.delivered
            {
                // A stretch starts and ends at a loss, when the policer has no tokens.
                let rate = stretch.delivered / (sample.now - stretch.start);
                let is_same = (rate - self.last_rate).abs() <= SAME_RATE * self.last_rate;
                self.found = is_same.then_some((0.5 * (rate + self.last_rate), 0));
                (self.last_rate, *stretch) = (rate, Stretch { start: sample.now, ..Stretch::default() });
            }
        } else if sample.lost > 0.0 {
            self.stretch = Some(Stretch { start: sample.now, ..Stretch::default() });
        }
    }
}

#[cfg(test)]
#[test]
fn a_steady_rate_with_much_loss_is_a_policer() {
    let found = |lost: f64| {
        let mut watch = PolicerWatch::default();
        (0..12).for_each(|round| {
            watch.on_ack(Sample { now: 0.125 * f64::from(round), acked: 10.0, lost, ..Sample::default() }, true)
        });
        watch.found.map(|found| found.0)
    };
    assert_eq!([found(3.0), found(1.0)], [Some(80.0), None]);
}
