//! The top of the distribution of the waits: where it ends, and how abruptly.
//!
//! A limit cuts the distribution off, so that its top is blurred only by the jitter and by the packet in service. An AQM
//! such as RED drops by the queue's average and lets the queue itself wander, so that its top thins out like a bell's.
//! The greatest wait is an outlier either way, and all the measures here are quantiles.

use super::order::{ascending, quantile};
use super::shape::{SAME_HEIGHT, Waits};
use crate::error::Result;

/// The edge is sought among the waits within this many jitters of it, which hold nearly all that noise moves off it.
const JITTERS_AT_EDGE: f64 = 3.0;
/// Noise lifts about this share of those waits above the edge. For exponential noise on evenly spread waits it is 7%,
/// and it is more where the waits crowd against the edge.
const ABOVE_EDGE: f64 = 0.1;
/// The search moves by less at each step, and has come to rest after this many.
const STEPS: usize = 6;
/// A top is measured over at least this share of the waits, since fewer are mostly noise, and at most down to the median.
const LEAST_SHARE: f64 = 0.1;
const GREATEST_SHARE: f64 = 0.5;

/// The waits of the loaded slots, in ascending order.
pub struct Top {
    sorted: Vec<f64>,
    noise: f64,
    packet: f64,
}

impl Top {
    pub fn of(waits: Waits) -> Result<Self> {
        let sorted = ascending(waits.slots.iter().map(|slot| slot.sample).filter(|&wait| waits.is_loaded(wait)))?;
        Ok(Self { sorted, noise: waits.noise, packet: waits.packet })
    }

    /// The wait that this share of the waits exceed, or 0 if there are none.
    pub fn exceeded_by(&self, share: f64) -> f64 {
        if self.sorted.is_empty() { 0.0 } else { quantile(&self.sorted, 1.0 - share) }
    }

    /// The wait at which the distribution would end without noise. Waits above `highest` are stalls, and are left out.
    pub fn edge(&self, highest: f64) -> f64 {
        let width = (JITTERS_AT_EDGE * self.noise).max(self.packet).max(0.5 * SAME_HEIGHT * highest);
        let kept = &self.sorted[..self.sorted.partition_point(|&wait| wait <= highest)];
        let mut edge = highest;
        for _ in 0..STEPS {
            let near = &kept[kept.partition_point(|&wait| wait < edge - width)..];
            if !near.is_empty() {
                edge = quantile(near, 1.0 - ABOVE_EDGE);
            }
        }
        edge
    }

    /// How far the jitter and the packet in service spread the waits of a full queue. They are independent.
    pub fn blur(&self) -> f64 {
        self.packet.hypot(self.noise)
    }

    /// The range that this share of the longest waits cover, without the longest tenth of them.
    pub fn depth(&self, share: f64) -> f64 {
        let share = share.clamp(LEAST_SHARE, GREATEST_SHARE);
        self.exceeded_by(ABOVE_EDGE * share) - self.exceeded_by(share)
    }

    /// The range from the 80th percentile to the 98th, over that from the 20th to the 80th. It is 0.14 for an exponential
    /// distribution below a limit, 0.3 for a uniform one, and 0.72 for a normal one.
    pub fn roundness(&self) -> f64 {
        let upper = self.exceeded_by(0.02) - self.exceeded_by(0.2);
        let middle = self.exceeded_by(0.2) - self.exceeded_by(0.8);
        if upper > 0.0 { upper / middle } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A top with these quantiles.
    fn top(noise: f64, wait: impl FnMut(f64) -> f64) -> Top {
        let sorted = ascending((0..10_000).map(|k| (f64::from(k) + 0.5) / 1e4).map(wait)).unwrap();
        Top { sorted, noise, packet: 0.0 }
    }

    #[test]
    fn roundness_and_depth_agree_with_closed_forms() {
        let (uniform, exponential) = (top(0.0, |p| p), top(0.0, |p| 20.0 + p.ln()));
        assert!((uniform.roundness() - 0.18 / 0.6).abs() < 1e-3);
        assert!((exponential.roundness() - (0.98_f64 / 0.8).ln() / 4.0_f64.ln()).abs() < 1e-3);
        assert!((uniform.depth(0.3) - 0.27).abs() < 1e-3);
    }

    #[test]
    fn the_edge_lies_below_the_noisiest_waits() {
        // The waits are spread evenly up to 30 ms. Exponential noise with a mean of 1 ms is counted from its median.
        let mut random = crate::Random::new(1);
        let noisy = top(1e-3 * 10.0_f64.ln(), |p| 0.03 * p - 1e-3 * (2.0 * random.uniform().unwrap()).ln());
        let highest = noisy.exceeded_by(0.0);
        assert!(highest > 0.033 && (noisy.edge(highest) - 0.03).abs() < 5e-4);
    }
}
