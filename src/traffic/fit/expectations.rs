//! The expectation step for a mixture of Erlang distributions. A fit spends half its time here, so it uses vectors.

use super::points::Points;
use crate::error::Result;
use crate::numeric::kernel::{Arch, padded};
use crate::numeric::{alloc, dot};
use pulp::{Simd, WithSimd};

pub const MAX_BRANCHES: usize = 14;

/// A branch whose density is this many factors of e below the greatest adds less than a rounding error.
const NEGLIGIBLE: f64 = 40.0;

/// The points, filled up to whole vectors with some that have no weight.
pub struct Expecter {
    x: Vec<f64>,
    ln_x: Vec<f64>,
    weights: Vec<f64>,
    /// The weights times the squares of the points, in proportion.
    tail_weights: Vec<f64>,
    /// By point, the greatest log density of a branch, and the sum of all densities over that one.
    tops: Vec<f64>,
    totals: Vec<f64>,
}

/// By branch, its share of the weight and of the weighted sum of the points.
pub type Shares = [[f64; MAX_BRANCHES]; 2];

impl Expecter {
    pub fn new(points: &Points) -> Result<Self> {
        let count = padded(points.x.len());
        let filled =
            |values: &[f64], filler: f64| alloc::collected((0..count).map(|k| *values.get(k).unwrap_or(&filler)));
        let (x, weights) = (filled(&points.x, 1.0)?, filled(&points.weights, 0.0)?);
        let second: f64 = x.iter().zip(&weights).map(|(x, weight)| weight * x * x).sum();
        let tail_weights = alloc::collected(x.iter().zip(&weights).map(|(x, weight)| weight * x * x / second))?;
        let ln_x = alloc::collected(x.iter().map(|x| x.ln()))?;
        Ok(Self { x, ln_x, weights, tail_weights, tops: alloc::zeros(count)?, totals: alloc::zeros(count)? })
    }

    /// Each branch's log density is `a + b·ln x − c·x`, given as `(a, b, c)`. Returns the branches' shares, and the
    /// log-likelihood with the weights and with those of the tail.
    pub fn step(&mut self, terms: &[(f64, f64, f64)]) -> (Shares, [f64; 2]) {
        let shares = Arch::new().dispatch(Step { of: self, terms });
        self.tops.iter_mut().zip(&self.totals).for_each(|(ln_density, total)| *ln_density += total.ln());
        (shares, [dot(&self.weights, &self.tops), dot(&self.tail_weights, &self.tops)])
    }
}

/// `e^x` from `−NEGLIGIBLE` to 0, and 0 below, to twelve digits: the Taylor series of `e^(x/256)`, squared eight times.
#[cfg_attr(feature = "avx", inline(always))]
fn exp_of_negative<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    const TERMS: usize = 11;
    const SQUARINGS: i32 = 8;
    let one = simd.splat_f64s(1.0);
    let mut y = one;
    for term in (1..TERMS).rev() {
        let ratio = simd.mul_f64s(x, simd.splat_f64s(1.0 / (term << SQUARINGS) as f64));
        y = simd.mul_add_e_f64s(y, ratio, one);
    }
    y = simd.select_f64s(simd.less_than_f64s(simd.splat_f64s(-NEGLIGIBLE), x), y, simd.splat_f64s(0.0));
    for _ in 0..SQUARINGS {
        y = simd.mul_f64s(y, y);
    }
    y
}

struct Step<'a> {
    of: &'a mut Expecter,
    terms: &'a [(f64, f64, f64)],
}

impl WithSimd for Step<'_> {
    type Output = Shares;

    #[cfg_attr(feature = "avx", inline(always))]
    fn with_simd<S: Simd>(self, simd: S) -> Shares {
        let Expecter { x, ln_x, weights, tops, totals, .. } = self.of;
        let [x, ln_x, weights] = [&x[..], &ln_x[..], &weights[..]].map(|values| S::as_simd_f64s(values).0);
        let (tops, totals) = (S::as_mut_simd_f64s(tops).0, S::as_mut_simd_f64s(totals).0);
        let zero = simd.splat_f64s(0.0);
        let (mut sums, mut parts) = ([[zero; MAX_BRANCHES]; 2], [zero; MAX_BRANCHES]);
        let parts = &mut parts[..self.terms.len()];
        for k in 0..x.len() {
            let (mut top, mut total) = (simd.splat_f64s(f64::NEG_INFINITY), zero);
            for (part, &(a, b, c)) in parts.iter_mut().zip(self.terms) {
                let rising = simd.mul_add_e_f64s(simd.splat_f64s(b), ln_x[k], simd.splat_f64s(a));
                *part = simd.mul_add_e_f64s(simd.splat_f64s(-c), x[k], rising);
                top = simd.select_f64s(simd.less_than_f64s(top, *part), *part, top);
            }
            for part in parts.iter_mut() {
                *part = exp_of_negative(simd, simd.sub_f64s(*part, top));
                total = simd.add_f64s(total, *part);
            }
            (tops[k], totals[k]) = (top, total);
            let share = simd.div_f64s(weights[k], total);
            let weighted = simd.mul_f64s(share, x[k]);
            for (branch, &part) in parts.iter().enumerate() {
                sums[0][branch] = simd.mul_add_e_f64s(part, share, sums[0][branch]);
                sums[1][branch] = simd.mul_add_e_f64s(part, weighted, sums[1][branch]);
            }
        }
        let mut shares = [[0.0; MAX_BRANCHES]; 2];
        for (share, &sum) in shares.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
            *share = simd.reduce_sum_f64s(sum);
        }
        shares
    }
}

#[cfg(test)]
#[test]
fn the_exponential_has_twelve_digits() {
    let exp = |x: f64| exp_of_negative(pulp::Scalar::new(), x);
    assert!([0.0, -1e-9, -0.3, -7.7, -39.9].iter().all(|&x| (exp(x) / x.exp() - 1.0).abs() < 1e-12));
    assert_eq!([exp(-41.0), exp(f64::NEG_INFINITY)], [0.0; 2]);
}
