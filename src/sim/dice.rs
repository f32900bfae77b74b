//! Random numbers for the event loop, which cannot fail.

use crate::traffic::Family;
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

#[derive(Clone)]
pub struct Dice(Xoshiro256PlusPlus);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn seed(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as i64 as f64 + 0.5) * f64::EPSILON
    }

    /// With mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        -self.uniform().ln()
    }

    /// With mean 1, and this standard deviation of its logarithm, by the method of Box and Muller.
    pub fn lognormal(&mut self, sigma: f64) -> f64 {
        let normal = (2.0 * self.exponential()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos();
        (sigma * (normal - 0.5 * sigma)).exp()
    }

    /// With mean 1.
    pub fn of_family(&mut self, family: Family, shape: f64) -> f64 {
        match family {
            Family::Pareto => (self.exponential() / shape).exp() * (shape - 1.0) / shape,
            Family::Lomax => (self.exponential() / shape).exp_m1() * (shape - 1.0),
            Family::Weibull => self.exponential().powf(1.0 / shape) / libm::tgamma(1.0 + 1.0 / shape),
            Family::Lognormal => self.lognormal(shape),
        }
    }
}

#[cfg(test)]
#[test]
fn every_family_has_mean_one() {
    let mut dice = Dice::new(1);
    for (family, shape) in
        [(Family::Pareto, 3.0), (Family::Lomax, 4.0), (Family::Weibull, 0.7), (Family::Lognormal, 1.0)]
    {
        let mean = (0..400_000).map(|_| dice.of_family(family, shape)).sum::<f64>() / 4e5;
        assert!((mean - 1.0).abs() < 0.01, "{family:?}: {mean}");
    }
}
