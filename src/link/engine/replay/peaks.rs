//! The highest peaks of a replay's busy periods, and the tail that they show.
//!
//! Busy periods are nearly independent, so their peaks are a sample. Beyond a high threshold `u` the excesses follow a
//! generalised Pareto distribution of shape `ξ` (the peaks-over-threshold method; Davison and Smith, "Models for
//! exceedances over high thresholds"). Light-tailed traffic has `ξ = 0`: excesses are exponential with some mean `σ`,
//! and
//!
//! ```text
//! loss(L) = loss(u) · exp(−(L − u) / σ)
//! ```
//!
//! Constants called empirical were set on sixteen generated sources and the three real traces of the manual.

use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::trace::{Period, Replay};

/// The numbers of peaks above the threshold that are tried. More give a steadier `σ`, and fewer lie deeper in the tail.
const COUNTS: [usize; 6] = [256, 128, 64, 32, 16, 8];
/// At most one busy period in this many counts as high.
const ONE_IN: usize = 4;
/// Enough are kept for a resample, which has only some of the blocks.
const KEPT: usize = 1200;
/// The standard error of `ξ` from `k` exponential excesses is this over `√k` (Hosking and Wallis, "Parameter and
/// quantile estimation for the generalized Pareto distribution").
const SHAPE_ERROR: f64 = 1.15;
/// Excesses count as exponential while `ξ` is within this many standard errors of 0.
const EXPONENTIAL_WITHIN: f64 = 2.0;
/// Where excesses spread more than exponential ones, a slower time scale is emerging, and the mean weighted by the
/// excess follows it better. This is that mean's share in `σ`. Empirical.
const WEIGHTED_SHARE: f64 = 0.7;
/// Multiples of this spread evenly over [0, 1) in their fractions.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// A peak, and the block of the trace that it is in.
#[derive(Clone, Copy)]
pub struct Peak {
    pub height: f64,
    pub block: usize,
}

pub struct Peaks {
    /// From the highest down.
    pub highest: Vec<Peak>,
    /// The most that count as high.
    most: usize,
}

/// The excesses of some of the highest peaks over the next one.
#[derive(Clone, Copy, Debug)]
pub struct Excesses {
    pub count: usize,
    pub threshold: f64,
    pub mean: f64,
    /// `σ` for the loss.
    pub scale: f64,
    /// `ξ`, by probability-weighted moments; −1 if the excesses are all alike.
    pub shape: f64,
}

impl Excesses {
    /// `None` if there are no more than `count` heights, which come from the highest down.
    pub fn of(heights: impl Iterator<Item = f64> + Clone, count: usize) -> Option<Self> {
        let threshold = heights.clone().nth(count)?;
        let mean_of = |value: &dyn Fn(f64, f64) -> f64| {
            let by_rank = heights.clone().take(count).enumerate();
            by_rank.map(|(rank, height)| value(height - threshold, rank as f64 / (count - 1) as f64)).sum::<f64>()
                / count as f64
        };
        let mean = mean_of(&|excess, _| excess).max(f64::MIN_POSITIVE);
        let spread = mean - 2.0 * mean_of(&|excess, share_above| excess * share_above);
        let weighted = mean_of(&|excess, _| excess * excess) / (2.0 * mean);
        let scale = mean + WEIGHTED_SHARE * (weighted - mean).max(0.0);
        let shape = if spread > 1e-9 * threshold { (2.0 - mean / spread).max(-1.0) } else { -1.0 };
        Some(Self { count, threshold, mean, scale, shape })
    }

    /// `ξ` in standard errors.
    pub fn z_score(self) -> f64 {
        self.shape * (self.count as f64).sqrt() / SHAPE_ERROR
    }

    /// The mean of `max(0, peak − x)` summed over these peaks, if they follow their Pareto distribution. For
    /// `0 < ξ < 1`.
    pub fn pareto_excess(self, x: f64) -> f64 {
        let growth = self.shape * (x - self.threshold).max(0.0) / (self.mean * (1.0 - self.shape));
        self.count as f64 * self.mean * (1.0 + growth).powf(1.0 - 1.0 / self.shape)
    }
}

impl Peaks {
    pub fn of(replay: &Replay) -> Result<Self> {
        // Counts of packets tie, which would hide their shape. Each is spread over the step below it.
        let dither = |i: usize| if replay.in_packets { (i as f64 * GOLDEN).fract() } else { 0.0 };
        let peak = |(i, period): (usize, &Period)| Peak {
            height: period.peak - dither(i),
            block: replay.block_of(period.first as usize),
        };
        let mut highest = alloc::collected(replay.periods.iter().enumerate().map(peak))?;
        let falling = |a: &Peak, b: &Peak| b.height.total_cmp(&a.height).then(a.block.cmp(&b.block));
        if highest.len() > KEPT {
            highest.order_around(KEPT, falling);
            highest.truncate(KEPT);
        }
        highest.order_by(falling);
        Ok(Self { highest, most: replay.periods.len() / ONE_IN })
    }

    /// Those of `count` peaks, or of as many as count as high; `None` if that is too few for any tail.
    pub fn excesses(&self, count: usize) -> Option<Excesses> {
        let count = Some(count.min(self.most)).filter(|&count| count >= COUNTS[COUNTS.len() - 1])?;
        Excesses::of(self.highest.iter().map(|peak| peak.height), count)
    }

    /// The excesses over the lowest threshold from which on they look exponential; or else over the highest one.
    pub fn tail(&self) -> Option<Excesses> {
        // The fewest are too noisy to test with, and serve only where there are no more.
        let tested = COUNTS[..COUNTS.len() - 1].iter().rev().filter(|&&count| count <= self.most);
        let mut tails = tested.filter_map(|&count| self.excesses(count));
        let deepest = tails.clone().next().or(self.excesses(COUNTS[COUNTS.len() - 1]));
        tails.by_ref().take_while(|tail| tail.z_score().abs() < EXPONENTIAL_WITHIN).last().or(deepest)
    }
}

#[cfg(test)]
#[test]
fn the_quantiles_of_known_laws_give_their_shapes() {
    let tails = || (1..=1001).map(|rank| (f64::from(rank) - 0.35) / 1000.0);
    let exponential = Excesses::of(tails().map(|tail| -7.0 * tail.ln()), 1000).unwrap();
    assert!(exponential.shape.abs() < 0.02 && (exponential.scale - 7.0).abs() < 0.1);
    assert!((Excesses::of(tails().map(|tail| tail.powf(-0.3)), 1000).unwrap().shape - 0.3).abs() < 0.03);
    assert!((Excesses::of(tails().map(|tail| -tail.sqrt()), 1000).unwrap().shape + 0.5).abs() < 0.03);
}
