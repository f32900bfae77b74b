//! The capacity from the edge at which the delays stop, for packets of one size.
//!
//! The longest wait is just short of `capacity − 1` services. The last service time before that edge holds about as
//! many probes as were lost, so the delay at a small share of that rank is near the edge, and ignores strays.

use super::accumulator::Of;
use super::readout::Readout;
use crate::error::Result;
use crate::uncertainty::{Interval, Warnings};

/// The edge is read at this share of the losses, counted down from the longest delay: a tenth of a service below it.
const EDGE_RANK: f64 = 0.1;
/// Under heavy loss the rank stops growing, at losses of this share of the replies, so that it stays near the edge.
const HEAVY_LOSS: f64 = 0.1;
/// The interval runs between ranks this many times smaller and greater.
const RANK_SPREAD: f64 = 3.0;
/// The longest of `n` delays spread over the last service falls short of the edge by over `4 / n` with chance `e⁻⁴`.
const SHORTFALL: f64 = 4.0;
/// An excess of under a tenth of a service over a whole number is the timer's, and not another place.
const TIMER_EXCESS: f64 = 0.1;
/// The fewest losses with which the ranks that correct for stalls hold enough probes. Empirical, from kernel queues.
const LOSSES_FOR_STALLS: f64 = 20.0;
/// A full queue leaves many delays above this share of the edge, less two services. Empirical.
const NEAR_EDGE: f64 = 0.9;

/// The edge is sharp if the delays between these two ranks lie closer together than the sizes allow.
const SHARP_RANKS: [f64; 2] = [4.5, 99.5];
/// Those ranks are at least a standard deviation apart in a gamma distribution's tail. This share of one leaves room
/// for chance.
const SHARP_SPREAD: f64 = 0.4;
/// A short queue's spread is taken as that of this many services, since its gamma distribution is far from normal.
const SHORT_QUEUE: f64 = 12.0;

impl Readout<'_> {
    /// Whether the delays stop far more abruptly than the declared spread of sizes allows.
    pub(super) fn has_sharp_edge(&self, rate: f64) -> Result<bool> {
        let top = self.services(rate, self.ranked(SHARP_RANKS[0])?);
        let below = self.services(rate, self.ranked(SHARP_RANKS[1])?);
        let deviation = (self.options.size_scv * top.max(SHORT_QUEUE)).sqrt();
        let ranks_are_in_upper_half = self.total.kept() >= 2.0 * SHARP_RANKS[1].ceil();
        Ok(ranks_are_in_upper_half && top - below < SHARP_SPREAD * deviation)
    }

    pub(super) fn capacity_from_edge(&self, rate: f64) -> Result<(Interval, Warnings)> {
        let lost = self.total[Of::Lost];
        let rank = (EDGE_RANK * lost.min(HEAVY_LOSS * self.total.kept())).max(1.0) + 0.5;
        let services_at = |rank: f64| self.ranked(rank).map(|delay| self.services(rate, delay).max(1.0));
        let edge = services_at(rank)?;
        let inner = services_at(RANK_SPREAD * rank)?;
        let outer = services_at(rank / RANK_SPREAD)?;

        // The line through ranks 3r and r, carried on to rank 0, but by no more than half a service.
        let extrapolated = edge.max((edge + 0.5 * (edge - inner)).min(edge + 0.5));
        // A real link stalls now and then, which smears the edge. The line through ranks 20r and 10r is below the smear.
        let without_stalls = 2.0 * services_at(10.0 * rank)? - services_at(20.0 * rank)?;
        let is_smeared = extrapolated > without_stalls + 1.0 && lost >= LOSSES_FOR_STALLS;
        let value = if is_smeared { without_stalls.max(1.0) } else { extrapolated }.round();
        let low = inner.round().min(value);
        let high = (outer + SHORTFALL / lost - TIMER_EXCESS).ceil().max(value);

        let near_edge = self.above(self.base + (NEAR_EDGE * edge - 2.0) / rate);
        let expected_near_edge = lost * self.total.kept() / self.total[Of::Probes];
        let is_unexplained = value == 1.0 || near_edge < 0.5 * expected_near_edge;
        Ok((Interval { value, low, high }, Warnings::RANDOM_LOSS.when(self.losses_are_random(is_unexplained))))
    }
}
