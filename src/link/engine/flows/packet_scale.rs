//! The packet scale: the queue that a fixed set of flows makes, because their packets happen to come together.
//!
//! With `A(t)` the bytes that arrive in a time `t`, on a link of rate `c`, the backlog passes `x` with a chance of
//! about `exp(−I(x))` (Botvich and Duffield, "Large Deviations, the Shape of the Loss Curve, and Economies of Scale
//! in Large Multiplexers"):
//!
//! ```text
//! I(x) = min over t of max over s of  s·(x + c·t) − ln E[exp(s·A(t))]
//! ```
//!
//! For Brownian motion and for the Brownian bridge, which are the limits of Poisson and of periodic flows, that is
//! exact; and the bytes lost in a unit of time at a limit `b` are then `Σ_k μ(k·b) · exp(−I(k·b))`, by the method of
//! images. There `μ` is the link's rate less that of the packets still to come after such a rush.

use super::class::Class;
use crate::error::Result;
use crate::numeric::{alloc, root};

/// The time of a rush is found to within this of its logarithm, which leaves the exponent within 0.1%.
const TIME_TOLERANCE: f64 = 0.04;
/// No rush is shorter than this share of a batch's time on the link.
const SHORTEST_RUSH: f64 = 1e-3;
/// Beyond this tilt of the largest batch, a rush is impossible.
const MOST_TILT: f64 = 200.0;
/// The images that are found; the rest are taken to fall geometrically. One this small ends the sum.
const IMAGES: u32 = 4;
const NEGLIGIBLE_IMAGE: f64 = 0.02;
/// A load is taken to be at least this far from 1, where the rush of a Poisson class would have no end.
const LEAST_SPARE: f64 = 1e-7;

/// The flows of one class that are on.
#[derive(Clone, Copy)]
struct Source<'a> {
    class: &'a Class,
    count: f64,
}

/// The likeliest way to a backlog.
#[derive(Clone, Copy)]
struct Rush {
    exponent: f64,
    time: f64,
    tilt: f64,
}

/// A fixed set of flows on a link that has `spare` bytes a second more than they send.
pub struct Frozen<'a> {
    sources: Vec<Source<'a>>,
    spare: f64,
    link: f64,
}

impl Source<'_> {
    /// The chance that a periodic flow sends in this time. Past half a period, a longer time adds no more variance.
    fn chance(self, time: f64) -> f64 {
        (time / self.class.period).min(0.5)
    }

    /// `ln E[exp(s·(A − E[A]))]` and its first two derivatives by `s`.
    fn cumulants(self, time: f64, s: f64) -> [f64; 3] {
        let size = self.class.batch;
        let gain = (s * size).exp_m1();
        if self.class.is_poisson {
            let batches = self.count * time / self.class.period;
            return [gain - s * size, gain * size, (gain + 1.0) * size * size].map(|x| batches * x);
        }
        let chance = self.chance(time);
        let tilted = chance * (gain + 1.0) / (1.0 + chance * gain);
        [(chance * gain).ln_1p() - chance * s * size, (tilted - chance) * size, tilted * (1.0 - tilted) * size * size]
            .map(|x| self.count * x)
    }

    /// The mean range of the backlog of these flows alone, on a link that just carries them (Ramanujan's Q-function).
    fn range(self) -> f64 {
        let n = self.count;
        self.class.batch * if n < 1.0 { n } else { (std::f64::consts::FRAC_PI_2 * n).sqrt() - 1.0 / 3.0 + 0.08 / n }
    }
}

impl<'a> Frozen<'a> {
    /// Flows that exceed the link are mirrored: what they lose beyond their excess is what the mirror image loses.
    pub fn new(classes: &'a [Class], on: &[f64], link: f64) -> Result<Self> {
        let sources = alloc::collected(
            classes.iter().zip(on).filter(|pair| *pair.1 > 0.0).map(|(class, &count)| Source { class, count }),
        )?;
        let rate: f64 = sources.iter().map(|source| source.count * source.class.peak()).sum();
        Ok(Self { sources, spare: (link - rate).abs().max(LEAST_SPARE * link), link })
    }

    fn sum(&self, value: impl Fn(Source) -> f64) -> f64 {
        self.sources.iter().map(|&source| value(source)).sum()
    }

    /// The variance of the bytes that arrive in a short time, per second.
    fn noise(&self) -> f64 {
        self.sum(|source| source.count * source.class.peak() * source.class.batch)
    }

    /// How far a walk with these jumps passes a level, on average, which a continuous path does not (Siegmund,
    /// "Corrected Diffusion Approximations in Certain Random Walk Problems").
    fn overshoot(&self) -> f64 {
        self.sum(|source| source.count * source.class.peak() * source.class.batch.powi(2)) / (3.0 * self.noise())
    }

    /// The range that the periodic flows add to any slower rise.
    pub fn range(&self) -> f64 {
        self.sum(|source| if source.class.is_poisson { 0.0 } else { source.range().powi(2) }).sqrt()
    }

    /// The exponent of `x` bytes of backlog in just this time, by Newton's method within a bracket.
    fn rush_in(&self, time: f64, x: f64, guess: f64) -> Rush {
        let wanted = x + self.spare * time;
        let largest = self.sources.iter().fold(0.0, |most, source| source.class.batch.max(most));
        let (mut low, mut high) = (0.0, MOST_TILT / largest);
        let mut tilt = guess.min(0.5 * high);
        let mut exponent = 0.0;
        for _ in 0..60 {
            let [value, slope, curve] = self.sources.iter().fold([0.0; 3], |sum, source| {
                let terms = source.cumulants(time, tilt);
                std::array::from_fn(|k| sum[k] + terms[k])
            });
            exponent = tilt * wanted - value;
            let step = (wanted - slope) / curve;
            if (step * (wanted - slope)).abs() < 1e-5 * exponent || high - low < 1e-3 * high {
                break;
            }
            *(if slope < wanted { &mut low } else { &mut high }) = tilt;
            // Far out, a step of Newton's shrinks a Poisson term only by e: halving the tilt is faster.
            let is_useful = (low..high).contains(&(tilt + step)) && slope < 4.0 * wanted;
            tilt = if is_useful { tilt + step } else { (0.5 * (low + high)).min(8.0 * tilt) };
        }
        Rush { exponent, time, tilt }
    }

    fn rush(&self, x: f64) -> Result<Rush> {
        let (shortest, longest) = self.sources.iter().fold((f64::INFINITY, 0.0_f64), |(shortest, longest), source| {
            let last =
                if source.class.is_poisson { 4.0 * (x + self.range()) / self.spare } else { 0.5 * source.class.period };
            (shortest.min(SHORTEST_RUSH * source.class.batch.min(x) / self.link), longest.max(last))
        });
        let mut best = Rush {
            exponent: f64::INFINITY,
            time: longest,
            tilt: (x + self.spare * longest) / (self.noise() * longest),
        };
        let exponent_at = |ln_time: f64| {
            let rush = self.rush_in(ln_time.exp(), x, best.tilt);
            best = if rush.exponent < best.exponent { rush } else { best };
            // Where a rush is impossible in a short time, the search must lean to longer ones.
            Ok(rush.exponent - 1e-9 * ln_time)
        };
        root::lowest(exponent_at, shortest.min(0.5 * longest).ln(), longest.ln(), TIME_TOLERANCE)?;
        Ok(best)
    }

    /// The rush to `x`, and the flows that take part in it. A class whose period is far shorter than the rush takes
    /// none: it only adds its range. The share between is a smooth blend, set on simulations.
    fn rush_with_ranges(&self, x: f64) -> Result<(Rush, Self)> {
        let first = self.rush(x)?;
        let averaged = |source: Source| {
            if source.class.is_poisson { 0.0 } else { (1.0 - 0.5 * source.class.period / first.time).max(0.0).powi(2) }
        };
        let sources = alloc::collected(
            self.sources.iter().map(|&source| Source { count: source.count * (1.0 - averaged(source)), ..source }),
        )?;
        let range = self.sum(|source| (averaged(source) * source.range()).powi(2)).sqrt();
        let rest = Self { sources, ..*self };
        // The rest must still make some of the backlog: below the range, the fast flows' own rush is the answer.
        if range == 0.0 {
            return Ok((first, rest));
        }
        Ok((rest.rush((x - range).max(0.25 * x))?, rest))
    }

    /// The bytes a second that a rush to `x` loses.
    fn image(&self, x: f64) -> Result<f64> {
        let (Rush { exponent, time, tilt }, rest) = self.rush_with_ranges(x)?;
        let used_up = |source: Source| {
            let has_sent = source.cumulants(time, tilt)[1] / (1.0 - source.chance(time)) / source.class.period;
            if source.class.is_poisson { 0.0 } else { has_sent }
        };
        Ok((rest.spare + rest.sum(used_up)).min(self.link) * (-exponent).exp())
    }

    /// `P(backlog > x)`, with no limit.
    pub fn tail(&self, x: f64) -> Result<f64> {
        if self.sources.is_empty() {
            return Ok(0.0);
        }
        Ok((-self.rush_with_ranges(x + self.overshoot())?.0.exponent).exp().min(1.0))
    }

    /// The bytes a second that are lost beyond any excess of rate, if a packet that does not fit is cut at `limit`.
    pub fn lost(&self, limit: f64) -> Result<f64> {
        if self.sources.is_empty() {
            return Ok(0.0);
        }
        let room = limit + self.overshoot();
        let (mut sum, mut last, mut ratio) = (0.0, f64::INFINITY, 0.0);
        for k in 1..=IMAGES {
            let image = self.image(f64::from(k) * room)?;
            (sum, last, ratio) = (sum + image, image, image / last);
            if image <= NEGLIGIBLE_IMAGE * sum
                || image * room <= NEGLIGIBLE_IMAGE * 0.1 * self.noise() && k == 1 && image <= 0.1 * self.spare
            {
                return Ok(sum);
            }
        }
        // Nothing loses more than Brownian motion with no drift.
        let most = 0.5 * self.noise() / room;
        Ok(if ratio < 1.0 { (sum + last * ratio / (1.0 - ratio)).min(most) } else { most })
    }
}

#[cfg(test)]
#[test]
fn poisson_and_periodic_flows_are_near_their_exact_queues() {
    let class = |count, period, is_poisson| Class {
        overhead: 0.0,
        count,
        activity: 1.0,
        switching: 0.0,
        period,
        is_poisson,
        batch: 1.0,
        packets: 1.0,
        packet: 1.0,
    };
    // A whole packet is refused where half of one would be cut off.
    let loss = |class: Class, limit: f64| {
        Frozen::new(&[class], &[class.count], 1.0).unwrap().lost(limit - 0.5).unwrap() / class.mean_rate()
    };
    for (load, limit) in [(0.5, 8), (0.9, 6), (0.9, 40), (0.999, 20)] {
        let exact = crate::Md1Queue::new(load, 1.0).unwrap().solve(limit).unwrap().loss;
        assert!((loss(class(1.0, 1.0 / load, true), limit as f64) / exact - 1.0).abs() < 0.1, "{load} {limit}");
    }
    // Beneš's sum is itself close only where few packets are lost.
    for (period, limit) in [(210.0, 25.0), (300.0, 9.0)] {
        let nearly_exact = crate::queue::periodic::Periodic { flows: 200.0, period }.loss(limit);
        assert!((loss(class(200.0, period, false), limit) / nearly_exact - 1.0).abs() < 0.25, "{period} {limit}");
    }
}
