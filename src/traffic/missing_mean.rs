//! The part of a distribution's mean that lies beyond the end of its phase-type fit.
//!
//! A Pareto distribution of shape 1.2 has 5% of its mean in the rarest 1e-8 of its values. A fit that ends there, and is
//! given the same mean, has all its other values 5% too long. As inter-arrival times, those load a queue 5% too little.
#![cfg_attr(not(feature = "formats"), allow(dead_code, reason = "only a question in words names a distribution"))]

use super::{Family, Ph};
use crate::error::Result;
use crate::numeric::{alloc, root};

/// A smaller share of the mean changes no load that is given to three digits, and is not worth the phases.
const NOTABLE_SHARE: f64 = 5e-4;
/// Each added phase stands for this factor of the tail, and the last one for all the rest.
const FACTOR: f64 = 10.0;
const FAR_PHASES: usize = 3;
/// A tail is integrated in steps of this much in the logarithm, which is right to 0.1%, and over this many of them.
const LN_STEP: f64 = 0.1;
const STEPS: u32 = 1000;

/// The integral of a tail from `x` on, by the midpoint rule in the logarithm.
fn integral_from(x: f64, tails: impl Fn(&[f64], &mut [f64]) -> Result<()>) -> Result<f64> {
    let points = alloc::collected((0..STEPS).map(|k| x * (LN_STEP * (f64::from(k) + 0.5)).exp()))?;
    let mut tail = alloc::zeros(points.len())?;
    tails(&points, &mut tail)?;
    Ok(LN_STEP * crate::numeric::dot(&points, &tail))
}

impl Family {
    /// `E[max(X − x, 0)]` at scale 1, for an `x` of 1 or more.
    pub(super) fn excess(self, shape: f64, x: f64) -> Result<f64> {
        match self {
            Family::Pareto => Ok(x.powf(1.0 - shape) / (shape - 1.0)),
            Family::Lomax => Ok((1.0 + x).powf(1.0 - shape) / (shape - 1.0)),
            Family::Weibull | Family::Lognormal => integral_from(x, |points, tail| {
                tail.iter_mut().zip(points).for_each(|(tail, &x)| *tail = self.tail(shape, x));
                Ok(())
            }),
        }
    }
}

/// An exponential phase that is seldom entered.
struct FarPhase {
    time: f64,
    /// Its chance times its time.
    part_of_mean: f64,
}

impl FarPhase {
    fn chance(&self) -> f64 {
        self.part_of_mean / self.time
    }

    fn excess(&self, x: f64) -> f64 {
        self.part_of_mean * (-x / self.time).exp()
    }
}

/// A fit of a family at scale 1 down to `least_tail`, with more phases for the mean beyond that if it is notable.
pub fn completed(fit: Ph, family: Family, shape: f64, least_tail: f64) -> Result<Ph> {
    let ln_end = root::within(|ln_x| Ok(family.tail(shape, ln_x.exp()) - least_tail), 0.0, 600.0, 1e-6)?;
    let end = ln_end.unwrap_or(0.0).exp();
    if family.excess(shape, end)? < NOTABLE_SHARE * fit.mean() {
        return Ok(fit);
    }
    let mut far = alloc::try_collected((0..FAR_PHASES).map(|k| {
        let from = end * FACTOR.powi(k as i32);
        let beyond = if k + 1 < FAR_PHASES { family.excess(shape, FACTOR * from)? } else { 0.0 };
        Ok(FarPhase { time: FACTOR.sqrt() * from, part_of_mean: family.excess(shape, from)? - beyond })
    }))?;
    // The fit's own slowest phase reaches past its end. So the first far phase gets only what is then still missing, as
    // seen from a point where the fit holds.
    let seen_from = end / FACTOR;
    let of_fit = integral_from(seen_from, |points, tail| fit.tail(points, tail))?;
    let of_far: f64 = far.iter().map(|phase| phase.excess(seen_from)).sum();
    let surplus = of_fit + of_far - family.excess(shape, seen_from)?;
    far[0].part_of_mean -= surplus * (seen_from / far[0].time).exp();
    far.retain(|phase| phase.part_of_mean > 0.0);
    let chance_of_near = 1.0 - far.iter().map(FarPhase::chance).sum::<f64>();
    let start = fit.start().iter().map(|chance| chance * chance_of_near).chain(far.iter().map(FarPhase::chance));
    fit.beside_exponentials("shape", &alloc::collected(start)?, far.iter().map(|phase| 1.0 / phase.time))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_excess_of_a_weibull_of_shape_one_is_an_exponentials() {
        assert!((Family::Weibull.excess(1.0, 1.5).unwrap() / (-1.5_f64).exp() - 1.0).abs() < 1e-3);
    }

    #[test]
    fn a_completed_fit_has_the_mean_of_its_family() {
        for shape in [1.05, 1.2, 1.5] {
            let fit = Ph::fit_family(Family::Lomax, shape, 1.0, 20, 1e-8).unwrap().0;
            let mean = completed(fit, Family::Lomax, shape, 1e-8).unwrap().mean();
            assert!((mean * (shape - 1.0) - 1.0).abs() < 2e-3, "{shape}: {mean}");
        }
    }
}
