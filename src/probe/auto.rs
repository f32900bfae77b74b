//! The default estimator, which uses the whole distribution of the delays and assumes little about the traffic.
//!
//! The capacity comes from the longest delays: from their sharp edge if packets have one size ([`super::edge`]), and
//! otherwise from a mixture of gamma distributions ([`super::blend`]). The cross rate comes from flow balance, which
//! holds for any traffic: with `U` the share of probes that find the link busy and `P` the share lost, the load is
//! `U / (1 − P)`.

use super::Estimate;
use super::accumulator::{Of, Tally};
use super::inversion::MAX_CAPACITY;
use super::readout::{ONE_SIZE_SCV, Readout};
use crate::error::Result;
use crate::uncertainty::{Interval, Warnings};

/// A lower bound rests on the third longest delay, so that a stray or two do not count.
const STRAYS: f64 = 2.5;

/// A cross rate this far below zero, as a share of the service rate, is more than rounding in the rate that was given.
const NEGATIVE_RATE: f64 = 0.05;

/// A link that is idle for less than this share of the probes may be held full by TCP.
const KEPT_BUSY: f64 = 0.05;
/// TCP loses up to this much more of the link's rate than the probes show: 3 to 7% in ns-3.
const REACTING_LOSS: f64 = 0.1;

impl Readout<'_> {
    pub(super) fn estimate_from_distribution(&self, rate: f64) -> Result<Estimate> {
        let longest = self.ranked(STRAYS)?;
        let bound = Interval::at_least(self.capacity_bound(rate, longest));
        let (capacity, mut warnings) = if self.total[Of::Lost] == 0.0 {
            (bound, Warnings::NO_LOSS)
        } else if self.services(rate, longest) > MAX_CAPACITY {
            (bound, Warnings::UNIDENTIFIABLE)
        } else if self.options.size_scv < ONE_SIZE_SCV {
            self.capacity_from_edge(rate)?
        } else if self.has_sharp_edge(rate)? {
            let (capacity, warnings) = self.capacity_from_edge(rate)?;
            (capacity, warnings | Warnings::WRONG_SERVICE_RATE)
        } else {
            self.capacity_from_blend(rate)?
        };
        warnings |= Warnings::RANDOM_LOSS.when(self.has_outages(rate, capacity.value));
        let losses_are_random = warnings.contains(Warnings::RANDOM_LOSS);

        let mut cross_rate = self.interval(|tally| self.cross_rate(rate, tally, losses_are_random))?;
        if self.total[Of::Lost] > 0.0 && self.idle(&self.total) < KEPT_BUSY * self.total.kept() {
            // Senders that react to loss keep the link busy, and lose another share than the probes do. All that is
            // sure is that they offer what the link carries.
            cross_rate.low = cross_rate.low.min(self.cross_rate(rate, &self.total, true) - NEGATIVE_RATE * rate);
            cross_rate.high = cross_rate.high.max(cross_rate.value + REACTING_LOSS * rate);
        }
        warnings |= Warnings::WRONG_SERVICE_RATE.when(cross_rate.high < -NEGATIVE_RATE * rate);
        Ok(Estimate::new(if losses_are_random { bound } else { capacity }, cross_rate, rate, warnings))
    }

    /// What is offered and not lost keeps the link busy. Losses that the queue did not cause say nothing of its load.
    fn cross_rate(&self, rate: f64, tally: &Tally, losses_are_random: bool) -> f64 {
        let idle = self.idle(tally);
        let kept = tally.kept().max(1.0);
        let load = if losses_are_random { 1.0 - idle / kept } else { (tally[Of::Probes] - idle) / kept };
        let probes_load = self.probe_rate() * self.options.probe_service_time.unwrap_or(1.0 / rate);
        rate * (load - probes_load)
    }
}
