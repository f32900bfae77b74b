//! What a trace can tell about a loss target: the replay where that measures it, the trend of the [`Peaks`] below.
//!
//! The interval has a confidence of 90%, and is for the need of another stretch of the same traffic. It is a block bootstrap of the logarithm of
//! the need (Künsch, "The jackknife and the bootstrap for general stationary observations"). A bootstrap cannot see
//! bursts larger than those in the trace, so the spread is never less than the number of bursts and their tail imply.

use super::peaks::{Excesses, Peaks};
use crate::error::Result;
use crate::numeric::{alloc, dot};
use crate::trace::{BLOCKS, Replay};
use crate::traffic::Random;
use crate::uncertainty::Interval;

/// A replay measures a target that is this many of its packets or more.
pub const MEASURED_LOSSES: f64 = 50.0;
/// Between one lost packet and that, the trend is used only if it rests on this many peaks.
const PEAKS_FOR_TREND: usize = 32;

/// The limits at which the blocks' losses are counted, evenly spaced in the logarithm.
const GRID: usize = 40;
/// The grid starts this far below the need. A resample that needs less is beyond the widest interval.
const GRID_BELOW: f64 = 8.0;
const RESAMPLES: usize = 200;
/// The half-width in standard deviations: the normal distribution's two-sided 90% point, times √2 since the future is a
/// sample too.
const DEVIATIONS: f64 = 1.645 * std::f64::consts::SQRT_2 + SMALL_SAMPLE;
/// Eight blocks give a rough deviation. The floors below do most of what Student's t would, and this the rest.
const SMALL_SAMPLE: f64 = 0.075;

/// Standard deviations of the logarithm of the need, all empirical: the least for a replay; the extrapolation's own
/// error; the least for heavy tails; and the most, since one large burst left out of a resample says nothing upward.
const LEAST_DEVIATION: f64 = 0.02;
const TREND_DEVIATION: f64 = 0.05;
const HEAVY_DEVIATION: f64 = 0.47;
const MOST_DEVIATION: f64 = 0.5;

/// Tails are judged on this many peaks, and the far tail on the second.
const BODY_PEAKS: usize = 128;
const FAR_PEAKS: usize = 32;
/// With fewer packets than this, most peaks are single packets, and their shape is that of the sizes.
const PACKETS_FOR_SHAPE: usize = 1000;
/// The shape above which a tail is heavy, and the z-score above which it may be. Markov sources with several time
/// scales mostly stay below the first. Empirical.
const HEAVY_SHAPE: f64 = 0.33;
const SIGNIFICANT: f64 = 2.5;
/// Beyond this shape the excesses have hardly a mean: a few bursts are a kind of their own, and no Pareto tail.
const MOST_PARETO_SHAPE: f64 = 0.8;
/// An interval has no upper end if only this many bursts decide the need, and those too large to have been seen would
/// lose this share of the target at that end. Empirical.
const FEW_BURSTS: usize = 2;
const UNSEEN_LOSS: f64 = 0.5;
/// The bytes in 16 parts of the trace vary this many times more than those in 256 parts imply only with long memory.
/// They are the 97% and 99.9% points of chi-square over its 15 degrees of freedom. The second needs no other sign.
const LONG_MEMORY: f64 = 1.8;
const VERY_LONG_MEMORY: f64 = 2.6;

pub struct Evidence {
    pub replay: Replay,
    peaks: Peaks,
    tail: Option<Excesses>,
    /// The replay's loss at the tail's threshold.
    loss_at_threshold: f64,
    pub is_heavy: bool,
}

/// By block, the packets lost at each limit of a grid.
struct Curves {
    limits: Vec<f64>,
    lost: Vec<[f64; BLOCKS]>,
}

impl Curves {
    /// The limit at which these weights of the blocks lose so many packets, by interpolation.
    fn need(&self, weights: &[f64; BLOCKS], lost: f64) -> f64 {
        let Some(last) = self.lost.iter().rposition(|by_block| dot(by_block, weights) > lost) else {
            return self.limits[0];
        };
        let Some(next) = self.lost.get(last + 1).map(|by_block| dot(by_block, weights)) else {
            return self.limits[last];
        };
        let here = dot(&self.lost[last], weights);
        let share = if next > 0.0 { (here / lost).ln() / (here / next).ln() } else { 1.0 - lost / here };
        self.limits[last] + share * (self.limits[last + 1] - self.limits[last])
    }

    fn lost_at(&self, weights: &[f64; BLOCKS], limit: f64) -> f64 {
        let next = self.limits.partition_point(|&known| known < limit).clamp(1, self.limits.len() - 1);
        let share = ((limit - self.limits[next - 1]) / (self.limits[next] - self.limits[next - 1])).clamp(0.0, 1.0);
        dot(&self.lost[next - 1], weights).powf(1.0 - share) * dot(&self.lost[next], weights).powf(share)
    }
}

/// The variance of the bytes in 16 equal times, over what it would be if those in 256 were independent.
fn memory(replay: &Replay) -> f64 {
    let trace = &replay.course.trace;
    let mut fine = [0.0; 256];
    let per_second = fine.len() as f64 / trace.duration();
    for (time, &bytes) in trace.seconds().iter().zip(trace.bytes()) {
        fine[((time * per_second) as usize).min(255)] += f64::from(bytes);
    }
    let coarse: [f64; 16] = std::array::from_fn(|part| fine[16 * part..][..16].iter().sum());
    variance(&coarse) / (16.0 * variance(&fine))
}

fn variance(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64
}

/// The standard deviation of a statistic over resamples of the blocks. They are the same on every run.
fn bootstrap(statistic: impl Fn(&[f64; BLOCKS]) -> f64) -> Result<f64> {
    let mut random = Random::new(1);
    let values = alloc::try_collected((0..RESAMPLES).map(|_| {
        let mut weights = [0.0; BLOCKS];
        for _ in 0..BLOCKS {
            weights[(random.uniform()? * BLOCKS as f64) as usize] += 1.0;
        }
        Ok(statistic(&weights))
    }))?;
    Ok((variance(&values) * BLOCKS as f64 / (BLOCKS - 1) as f64).sqrt())
}

impl Evidence {
    pub fn new(replay: Replay) -> Result<Self> {
        let peaks = Peaks::of(&replay)?;
        let tail = peaks.tail();
        let loss_at_threshold =
            tail.map_or(Ok(0.0), |tail| replay.tally(tail.threshold.max(1.0).round()).map(|tally| tally.loss))?;
        let is_heavy =
            peaks.excesses(BODY_PEAKS).filter(|_| replay.course.count() >= PACKETS_FOR_SHAPE).is_some_and(|body| {
                let memory = memory(&replay);
                (body.z_score() > SIGNIFICANT && (body.shape > HEAVY_SHAPE || memory > LONG_MEMORY))
                    || memory > VERY_LONG_MEMORY
            });
        Ok(Self { replay, peaks, tail, loss_at_threshold, is_heavy })
    }

    fn count(&self) -> f64 {
        self.replay.course.count() as f64
    }

    /// The tail that is carried on to a target, if the replay does not decide it. A target of 0 is about these packets.
    pub fn trend_for(&self, target: f64) -> Option<Excesses> {
        let losses = target * self.count();
        let is_firm = |tail: &Excesses| tail.count >= PEAKS_FOR_TREND && !self.is_heavy;
        self.tail.filter(|tail| target > 0.0 && (losses < 1.0 || (losses < MEASURED_LOSSES && is_firm(tail))))
    }

    /// The loss at a limit, as well as it can be told near a target. It is never below the replay's.
    pub fn loss(&self, limit: f64, target: f64) -> Result<f64> {
        let by_trend =
            |tail: Excesses| self.loss_at_threshold * (-(limit - tail.threshold).max(0.0) / tail.scale).exp();
        Ok(self.replay.tally(limit)?.loss.max(self.trend_for(target).map_or(0.0, by_trend)))
    }

    fn curves(&self, lowest: f64) -> Result<Curves> {
        let highest = self.peaks.highest[0].height.ceil().max(lowest + 1.0);
        let limit = |k: usize| (lowest * (highest / lowest).powf(k as f64 / (GRID - 1) as f64)).round();
        let mut limits = alloc::collected((0..GRID).map(limit))?;
        limits.dedup();
        let lost = alloc::try_collected(limits.iter().map(|&limit| Ok(self.replay.tally(limit)?.lost_by_block)))?;
        Ok(Curves { limits, lost })
    }

    fn resampled_need(&self, curves: &Curves, weights: &[f64; BLOCKS], target: f64) -> f64 {
        let losses = target * self.count();
        let heights =
            self.peaks.highest.iter().flat_map(|peak| std::iter::repeat_n(peak.height, weights[peak.block] as usize));
        let tail = self.trend_for(target).and_then(|tail| Excesses::of(heights, tail.count));
        // Each peak above the threshold loses about a packet at least.
        let lost = |tail: Excesses| curves.lost_at(weights, tail.threshold).max(0.25 * tail.count as f64);
        let by_trend = tail.map_or(0.0, |tail| tail.threshold + tail.scale * (lost(tail) / losses).ln());
        curves.need(weights, losses).max(by_trend)
    }

    /// Where another stretch's need for `target` lies, given this one's; `None` if the busy periods are too few.
    pub fn need_interval(&self, need: f64, target: f64, least_limit: f64, mean_frame: f64) -> Result<Option<Interval>> {
        let Some(tail) = self.tail else { return Ok(None) };
        let trend = self.trend_for(target);
        let lowest =
            (need.min(self.peaks.highest[0].height) / GRID_BELOW).min(trend.map_or(need, |tail| 0.7 * tail.threshold));
        let curves = self.curves(lowest.max(least_limit).round())?;
        let sampled = bootstrap(|weights| self.resampled_need(&curves, weights, target).ln())?;

        let bursts = self.peaks.highest.iter().take_while(|peak| peak.height > need).count().max(1);
        let deviation = if trend.is_some() {
            sampled.hypot(TREND_DEVIATION)
        } else {
            // The need is near the `n`th highest peak, which varies by `σ/√n`.
            sampled.max(tail.mean / need / (bursts as f64).sqrt())
        };
        let least = if self.is_heavy { HEAVY_DEVIATION } else { LEAST_DEVIATION };
        let factor = (DEVIATIONS * deviation.clamp(least, MOST_DEVIATION)).exp();
        let is_open =
            self.is_heavy && bursts <= FEW_BURSTS && self.has_unseen_bursts(factor * need, target, mean_frame);
        Ok(Some(Interval {
            value: need,
            low: need / factor,
            high: if is_open { f64::INFINITY } else { need * factor },
        }))
    }

    /// Whether a heavy tail leaves open that this limit misses the target by far.
    fn has_unseen_bursts(&self, limit: f64, target: f64, mean_frame: f64) -> bool {
        let packet = if self.replay.in_packets { 1.0 } else { mean_frame };
        let far = self.peaks.excesses(FAR_PEAKS).filter(|far| far.shape > 0.0 && far.shape < MOST_PARETO_SHAPE);
        let losses = target * self.count();
        losses < 1.0 || far.is_some_and(|far| far.pareto_excess(limit) / packet > UNSEEN_LOSS * losses)
    }

    /// Where another stretch's loss at a limit lies: between the losses that this one has at the ends of the interval
    /// around that limit.
    pub fn loss_interval(&self, limit: f64, least_limit: f64, mean_frame: f64) -> Result<Option<Interval>> {
        let value = self.replay.tally(limit)?.loss;
        let target = value.max(0.5 / self.count());
        let Some(limits) = self.need_interval(limit, target, least_limit, mean_frame)? else { return Ok(None) };
        let low = self.replay.tally(limit * limit / limits.low)?.loss.min(value);
        let high = self.loss(limits.low.max(least_limit), target)?.max(value);

        // A short limit's loss hardly moves with the limit, and varies as the blocks do.
        let lost = self.replay.tally(limit)?.lost_by_block;
        let spread = DEVIATIONS * (variance(&lost) * BLOCKS as f64).sqrt() / self.count();
        Ok(Some(Interval { value, low: low.min(value - spread).max(0.0), high: high.max(value + spread).min(1.0) }))
    }
}
