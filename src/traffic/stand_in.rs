//! What it does to a queue's loss that a phase-type fit stands in for a named distribution.
//!
//! With sizes `S` and inter-arrival times `A`, both in bytes, the loss at a limit `L` falls as `exp(−θ·L)`, where `θ`
//! solves `E[exp(θ·S)]·E[exp(−θ·A)] = 1` (Kingman, "Inequalities in the theory of queues"). Packets larger than `L` are
//! lost besides. With `ψ(θ)` the logarithm of that product, the factor in front is about `L·ψ(θ + 1/L) / E[S]`. That is the
//! overload where `θ` is 0, and Brownian motion's `σ²/2L` at a load of 1. All this can be found for the real
//! distribution as well as for its fit, and the two compared.
#![cfg_attr(not(feature = "formats"), allow(dead_code, reason = "only a question in words names a distribution"))]

use super::{Family, Framing, Ph};
use crate::error::Result;
use crate::numeric::{alloc, root};

/// Distributions are put on this many points to an octave, over so many octaves below and above their scale.
/// The longest limit is 2^38 of the shortest frames.
const POINTS_PER_OCTAVE: i32 = 48;
const OCTAVES_BELOW: i32 = 24;
const OCTAVES_ABOVE: i32 = 42;

/// A phase-type distribution, and the family and shape that it was fitted to, if any.
pub struct Named {
    pub law: Ph,
    pub stands_for: Option<(Family, f64)>,
}

impl From<Ph> for Named {
    fn from(law: Ph) -> Self {
        Self { law, stands_for: None }
    }
}

pub enum Sizes<'a> {
    /// Bytes and weights.
    Exact(&'a [Vec<f64>; 2]),
    /// With its mean.
    Law(&'a Named, f64),
}

/// As (value, chance).
type Points = Vec<(f64, f64)>;

/// The fitted distribution and then the real one: of inter-arrival times with mean 1, and of sizes.
#[derive(Debug)]
pub struct StandIn {
    gaps: [Points; 2],
    sizes: [Points; 2],
}

impl Named {
    fn points(&self, mean: f64) -> Result<[Points; 2]> {
        let steps = -OCTAVES_BELOW * POINTS_PER_OCTAVE..=OCTAVES_ABOVE * POINTS_PER_OCTAVE;
        let x = alloc::collected(steps.map(|k| (f64::from(k) / f64::from(POINTS_PER_OCTAVE)).exp2()))?;
        let mut fitted = alloc::zeros(x.len())?;
        self.law.with_mean(1.0)?.tail(&x, &mut fitted)?;
        let real = x
            .iter()
            .zip(&fitted)
            .map(|(&x, &own)| self.stands_for.map_or(own, |(family, shape)| family.tail(shape, x)));
        let last = x[x.len() - 1];
        let real_excess = self.stands_for.map_or(Ok(0.0), |(family, shape)| family.excess(shape, last))?;
        let on_points = |tail: &[f64], excess: f64| {
            let between = x.windows(2).zip(tail.windows(2)).map(|(x, tail)| ((x[0] * x[1]).sqrt(), tail[0] - tail[1]));
            let rest = tail[tail.len() - 1];
            let ends = [(0.0, 1.0 - tail[0]), (last + excess / rest, rest)];
            let mut points = alloc::collected(between.chain(ends).filter(|point| point.1 > 0.0))?;
            let own_mean: f64 = points.iter().map(|point| point.0 * point.1).sum();
            points.iter_mut().for_each(|point| point.0 *= mean / own_mean);
            Ok::<_, crate::Error>(points)
        };
        Ok([on_points(&fitted, 0.0)?, on_points(&alloc::collected(real)?, real_excess)?])
    }
}

/// `ln E[exp(−rate·X)]`, with all its digits both near 0 and far below.
fn ln_transform(points: &Points, rate: f64) -> f64 {
    let mean_of = |function: fn(f64) -> f64| points.iter().map(|(x, chance)| chance * function(-rate * x)).sum::<f64>();
    let less_one = mean_of(f64::exp_m1);
    if less_one > -0.5 { less_one.ln_1p() } else { mean_of(f64::exp).max(f64::MIN_POSITIVE).ln() }
}

impl StandIn {
    /// `None` if neither distribution is a fit.
    pub fn new(gaps: &Named, sizes: Sizes) -> Result<Option<Self>> {
        if gaps.stands_for.is_none() && !matches!(sizes, Sizes::Law(Named { stands_for: Some(_), .. }, _)) {
            return Ok(None);
        }
        let sizes = match sizes {
            Sizes::Law(law, mean) => law.points(mean)?,
            Sizes::Exact([bytes, weights]) => {
                let total: f64 = weights.iter().sum();
                let mix = || alloc::collected(bytes.iter().zip(weights).map(|(&size, weight)| (size, weight / total)));
                [mix()?, mix()?]
            }
        };
        Ok(Some(Self { gaps: gaps.points(1.0)?, sizes }))
    }

    /// About how many times the fit's loss is the real one, as a logarithm. The link sends `gap` bytes in a mean
    /// inter-arrival time.
    pub fn ln_loss_ratio(&self, framing: Framing, gap: f64, limit: f64) -> Result<f64> {
        let ln_loss = |gaps: &Points, sizes: &Points| {
            let frames = || sizes.iter().map(|&(size, chance)| (framing.wire_bytes(size), chance));
            let too_large: f64 = frames().filter(|frame| frame.0 > limit).map(|frame| frame.1).sum();
            // With `θ·L` as the unknown, and divided by it, so that the root at 0 is gone.
            let growth = |exponent: f64| {
                let fitting = frames().filter(|frame| frame.0 <= limit);
                let up: f64 = fitting.map(|(size, chance)| chance * (exponent * size / limit).exp_m1()).sum();
                Ok((up.ln_1p() + ln_transform(gaps, exponent * gap / limit)) / exponent)
            };
            let (least, most) = (1e-3, 600.0);
            let beyond = if growth(least)? > 0.0 { 0.0 } else { most };
            let exponent = root::within(growth, least, most, 1e-6)?.unwrap_or(beyond);
            let mean_frame: f64 = frames().map(|(size, chance)| chance * size).sum();
            let in_front =
                if exponent < most { (exponent + 1.0) * growth(exponent + 1.0)? * limit / mean_frame } else { 1.0 };
            Ok::<_, crate::Error>((in_front * (-exponent).exp() + too_large).max(f64::MIN_POSITIVE).ln())
        };
        Ok(ln_loss(&self.gaps[0], &self.sizes[0])? - ln_loss(&self.gaps[1], &self.sizes[1])?)
    }
}

#[cfg(test)]
#[test]
fn an_exponential_fit_of_a_weibull_of_shape_one_changes_nothing() {
    let ratio = |shape: f64| {
        let gaps = Named { law: Ph::exponential(1.0).unwrap(), stands_for: Some((Family::Weibull, shape)) };
        let stand_in = StandIn::new(&gaps, Sizes::Exact(&[vec![1000.0], vec![1.0]])).unwrap().unwrap();
        stand_in.ln_loss_ratio(Framing::NONE, 1250.0, 10_000.0).unwrap()
    };
    assert!(ratio(1.0).abs() < 1e-3 && ratio(2.0) > 3.0 && ratio(0.5) < -2.0);
}
