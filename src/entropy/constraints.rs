//! Minimum relative entropy under any expectation constraints, by Newton's method on the dual.
//!
//! The distribution is `p(n) ∝ q(n) · exp(−Σ λₖ fₖ(n))`. The multipliers minimise the convex function
//! `ln Z(λ) + Σ λₖ Fₖ`, whose gradient is the misses of the expectations `Fₖ` and whose Hessian is the covariance of
//! the `fₖ`.

use crate::dist::table::Table;
use crate::dist::{Dist, check_length};
use crate::error::{self, At, Error, Result, fail, require};
use crate::numeric::least_squares::solve_symmetric;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, scale};

/// The most constraints in one problem.
pub const MAX_CONSTRAINTS: usize = 64;

/// The most multiplications spent on one problem before it is given up, about a minute's worth.
const MAX_WORK: f64 = 2e11;

impl Dist {
    /// The distribution on `0..=capacity` nearest to `prior` under which each function has its expectation; with no
    /// prior, that of greatest entropy. `functions` holds a row of `capacity + 1` values for each expectation.
    ///
    /// Also returns the multipliers of `p(n) = q(n)·exp(−β₀ − Σ βᵢ·fᵢ(n))`, `β₀` first. That of a redundant constraint
    /// is 0, and that of one which pins its function to an extreme value is infinite.
    pub fn mre_from_constraints(
        prior: Option<&Self>,
        capacity: u64,
        functions: &[f64],
        expectations: &[f64],
    ) -> Result<(Self, Vec<f64>)> {
        let (lengths, k) = (check_length(capacity)?, check_constraints(expectations.len())?);
        error::length("functions", functions, lengths * k)?;
        for (i, (row, &target)) in functions.chunks(lengths).zip(expectations).enumerate() {
            error::finite(At("expectations", i), target)?;
            if let Some(n) = row.iter().position(|value| !(value - target).is_finite()) {
                fail!(
                    InvalidArgument,
                    "functions[{i}][{n}] is {:?}: must be finite, also less its expectation",
                    row[n]
                );
            }
        }
        let mut ln_prior = alloc::zeros(lengths)?;
        if let Some(prior) = prior {
            prior.ln_pmfs(&mut ln_prior)?;
        }
        let excess = |i: usize, n: usize| functions[i * lengths + n] - expectations[i];
        let mut support = alloc::collected((0..lengths).filter(|&n| ln_prior[n] > f64::NEG_INFINITY))?;
        require!(!support.is_empty(), NoSolution, "prior has no probability up to capacity {capacity}");
        let mut multipliers = alloc::zeros(k + 1)?;
        pin_extremes(&mut support, &mut multipliers[1..], excess)?;

        let sizes = alloc::collected(
            (0..k).map(|i| support.iter().fold(f64::MIN_POSITIVE, |most, &n| most.max(excess(i, n).abs()))),
        )?;
        let mut problem = Dual {
            k,
            ln_prior: alloc::collected(support.iter().map(|&n| ln_prior[n]))?,
            excess: alloc::reserved(support.len() * k)?,
        };
        support.iter().for_each(|&n| problem.excess.extend((0..k).map(|i| excess(i, n) / sizes[i])));
        let beta = problem.minimise(problem.first_guess()?)?;

        let mut exponents = alloc::zeros(support.len())?;
        let ln_total = problem.value(&beta, &mut exponents)?;
        let mut weights = ln_prior;
        weights.fill(0.0);
        support.iter().zip(exponents).for_each(|(&n, weight)| weights[n] = weight);
        multipliers[0] = ln_total;
        for i in 0..k {
            multipliers[0] -= beta[i] / sizes[i] * expectations[i];
            multipliers[i + 1] += beta[i] / sizes[i];
        }
        Ok((Table::dist(weights)?, multipliers))
    }

    /// The logarithms of the first probabilities, which are not zero merely because they underflow.
    fn ln_pmfs(&self, out: &mut [f64]) -> Result<()> {
        self.pmf(0, out)?;
        for (p, n) in out.iter_mut().zip(0..) {
            *p = if *p > 1e-290 || n > self.capacity() { p.ln() } else { self.law.ln_pmf(n as f64)? };
        }
        Ok(())
    }
}

pub(crate) fn check_constraints(count: usize) -> Result<usize> {
    require!(count <= MAX_CONSTRAINTS, LimitExceeded, "count is {count}: the limit is {MAX_CONSTRAINTS} constraints");
    Ok(count)
}

/// An expectation at its function's least or greatest value leaves only the lengths that have that value.
fn pin_extremes(support: &mut Vec<usize>, multipliers: &mut [f64], excess: impl Fn(usize, usize) -> f64) -> Result<()> {
    let mut i = 0;
    while i < multipliers.len() {
        let (above, below) = (support.iter().any(|&n| excess(i, n) > 0.0), support.iter().any(|&n| excess(i, n) < 0.0));
        if above == below {
            i += 1;
            continue;
        }
        support.retain(|&n| excess(i, n) == 0.0);
        require!(!support.is_empty(), NoSolution, "expectations[{i}] is outside the values that its function can take");
        multipliers[i] = if above { f64::INFINITY } else { f64::NEG_INFINITY };
        i = 0;
    }
    Ok(())
}

/// The convex function `ln Σ q(n)·exp(−β·b(n))`, where `b` is each function less its expectation.
struct Dual {
    k: usize,
    ln_prior: Vec<f64>,
    /// A row of `k` values for each length, scaled to at most 1.
    excess: Vec<f64>,
}

impl Dual {
    fn row(&self, n: usize) -> &[f64] {
        &self.excess[n * self.k..][..self.k]
    }

    /// The value at `beta`. Leaves each length's weight, relative to the heaviest, in `weights`.
    fn value(&self, beta: &[f64], weights: &mut [f64]) -> Result<f64> {
        let (mut heaviest, mut separates) = (f64::NEG_INFINITY, true);
        for (n, weight) in weights.iter_mut().enumerate() {
            let tilt = dot(beta, self.row(n));
            separates =
                separates && tilt > 1e-11 * beta.iter().zip(self.row(n)).map(|(a, b)| (a * b).abs()).sum::<f64>();
            *weight = self.ln_prior[n] - tilt;
            heaviest = heaviest.max(*weight);
        }
        // Then β·b has a positive mean under every distribution, and should have a mean of 0.
        require!(
            !separates,
            NoSolution,
            "expectations contradict each other: no distribution on these lengths has them all"
        );
        weights.iter_mut().for_each(|w| *w = if *w - heaviest > -708.0 { (*w - heaviest).exp() } else { 0.0 });
        Ok(heaviest + crate::numeric::Sum::of(weights.iter().copied()).ln())
    }

    /// The means of `b`, of `|b|` and of `b·bᵀ` under the weights.
    fn moments(&self, weights: &[f64]) -> Result<(Vec<f64>, Vec<f64>, Matrix)> {
        let (mut mean, mut size, mut second) =
            (alloc::zeros(self.k)?, alloc::zeros(self.k)?, Matrix::zeros(self.k, self.k)?);
        let share = 1.0 / weights.iter().sum::<f64>();
        for (n, weight) in weights.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            let (row, p) = (self.row(n), weight * share);
            for (i, b) in row.iter().enumerate() {
                (mean[i], size[i]) = (mean[i] + p * b, size[i] + p * b.abs());
                add_scaled(second.row_mut(i), p * b, &row[..=i]);
            }
        }
        Ok((mean, size, second))
    }

    fn minimise(&self, mut beta: Vec<f64>) -> Result<Vec<f64>> {
        let mut weights = alloc::zeros(self.ln_prior.len())?;
        let (mut value, mut miss) = (self.value(&beta, &mut weights)?, f64::INFINITY);
        let steps = (MAX_WORK / (weights.len() * (200 + self.k * self.k)) as f64).clamp(30.0, 3000.0);
        for _ in 0..steps as usize {
            // Second moments in place of the covariance are singular only where constraints are redundant, not where they
            // conflict. Newton's step is the same direction, longer by 1/(1 − decrement).
            let (mean, size, second) = self.moments(&weights)?;
            let direction = solve_symmetric(&second, &mean)?;
            let decrement = dot(&direction, &mean);
            let last_miss =
                std::mem::replace(&mut miss, mean.iter().zip(&size).map(|(m, s)| m.abs() / s).fold(0.0, f64::max));
            let stalled = miss >= 0.5 * last_miss && decrement < 1e-16 && (miss < 1e-9 || decrement < 1e-40);
            if miss <= 1e-13 || stalled {
                return Ok(beta);
            }
            let moved = |length: f64| alloc::collected(beta.iter().zip(&direction).map(|(b, d)| b + length * d));
            let rounding = 1e-13 * (1.0 + value.abs());
            let mut length = 1.0 / (1.0 - decrement).max(1e-3);
            let mut next = self.value(&moved(length)?, &mut weights)?;
            let descends = |next: f64, length: f64| next <= value - 1e-4 * length * decrement + rounding;
            // Far from the solution the function is nearly linear, and the step may be much too short.
            while decrement > 0.1 && descends(next, length) && length < 1e200 {
                let further = self.value(&moved(2.0 * length)?, &mut weights)?;
                if further >= next - rounding || further.is_nan() {
                    self.value(&moved(length)?, &mut weights)?;
                    break;
                }
                (next, length) = (further, 2.0 * length);
            }
            while !descends(next, length) && length > 1e-100 {
                length /= 4.0;
                next = self.value(&moved(length)?, &mut weights)?;
            }
            (beta, value) = (moved(length)?, next);
        }
        fail!(
            NoConvergence,
            "expectations are still missed by {miss:.1e}: they are at the very edge of what a distribution can have"
        )
    }

    /// Solves the problem on blocks of lengths, which are short near both ends. That saves most of the full passes.
    fn first_guess(&self) -> Result<Vec<f64>> {
        let (lengths, zeros) = (self.ln_prior.len(), alloc::zeros(self.k)?);
        if lengths < 20_000 {
            return Ok(zeros);
        }
        let (mut coarse, mut first) = (Self { k: self.k, ln_prior: Vec::new(), excess: Vec::new() }, 0);
        while first < lengths {
            let block = first..first + 1 + first.min(lengths - 1 - first) / 200;
            let heaviest = self.ln_prior[block.clone()].iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let (mut total, mut mean) = (0.0, alloc::zeros(self.k)?);
            for n in block.clone() {
                let weight = (self.ln_prior[n] - heaviest).exp();
                total += weight;
                add_scaled(&mut mean, weight, self.row(n));
            }
            scale(&mut mean, 1.0 / total);
            alloc::push(&mut coarse.ln_prior, heaviest + total.ln())?;
            mean.into_iter().try_for_each(|b| alloc::push(&mut coarse.excess, b))?;
            first = block.end;
        }
        let mut weights = alloc::zeros(lengths)?;
        match coarse.minimise(alloc::copied(&zeros)?) {
            Ok(beta) if self.value(&beta, &mut weights)? < self.value(&zeros, &mut weights)? => Ok(beta),
            Err(Error::OutOfMemory) => Err(Error::OutOfMemory),
            _ => Ok(zeros),
        }
    }
}
