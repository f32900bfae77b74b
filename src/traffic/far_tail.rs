//! The logarithms of a distribution's density and tail, where they themselves are too small for a double.
//!
//! `exp(T·x)` is found by squaring, and each square is divided by its largest entry, whose logarithm is kept.

use super::Ph;
use crate::error::Result;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, largest, scale};

/// Below this, a value has begun to lose digits to underflow.
const SMALLEST: f64 = 1e-280;
/// The terms of the series for one short step beyond the number of phases, after which they are below rounding.
const TERMS: usize = 20;

impl Ph {
    /// `ln(start · exp(T·x) · end)`.
    fn ln_far_out(&self, x: f64, end: &[f64]) -> Result<f64> {
        let chain = self.chain();
        let (n, rate) = (chain.count(), largest(&chain.total));
        let ticks = x * self.speed * rate;
        if !ticks.is_normal() || ticks < 0.0 {
            return Ok(f64::NEG_INFINITY);
        }
        let squarings = ticks.log2().ceil().max(0.0) as i32;
        let short = libm::scalbn(ticks, -squarings);
        let mut tick = Matrix::from_fn(n, n, |i, j| f64::from(i == j) * (rate - chain.total[i]) / rate)?;
        (0..n).for_each(|i| chain.moves(i).iter().for_each(|&(j, moving)| tick[(i, j)] = moving / rate));
        let mut term = Matrix::from_fn(n, n, |i, j| f64::from(i == j))?;
        let mut power = term.try_clone()?;
        for k in 1..=TERMS + n.min(150) {
            term = term.times(&tick)?;
            scale(term.entries_mut(), short / k as f64);
            (0..n).for_each(|i| add_scaled(power.row_mut(i), 1.0, term.row(i)));
        }
        let mut ln_factor = -short;
        for _ in 0..squarings {
            power = power.times(&power)?;
            let greatest = largest(power.entries_mut()).max(f64::MIN_POSITIVE);
            scale(power.entries_mut(), 1.0 / greatest);
            ln_factor = 2.0 * ln_factor + greatest.ln();
        }
        Ok(ln_factor + dot(&chain.start(0)?, &power.times_column(end)?).ln())
    }

    fn logarithms(&self, x: &[f64], out: &mut [f64], end: &[f64], ln_unit: f64) -> Result<()> {
        for (&x, out) in x.iter().zip(out) {
            *out = if out.ln() - ln_unit > SMALLEST.ln() && out.is_normal() {
                out.ln()
            } else {
                ln_unit + self.ln_far_out(x, end)?
            };
        }
        Ok(())
    }

    /// The logarithm of the density at each `x`, also where the density itself would underflow.
    pub fn ln_pdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.pdf(x, out)?;
        self.logarithms(x, out, &self.chain().exit, self.speed.ln())
    }

    /// The logarithm of `P(X > x)` at each `x`, likewise.
    pub fn ln_tail(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.tail(x, out)?;
        self.logarithms(x, out, &alloc::filled(self.chain().count(), 1.0)?, 0.0)
    }
}

#[cfg(test)]
#[test]
fn erlang_far_beyond_underflow() {
    let (x, mut out) = ([1.0, 2000.0, 1e9], [0.0; 3]);
    Ph::erlang(3, 2.0).unwrap().ln_pdf(&x, &mut out).unwrap();
    for (x, got) in x.into_iter().zip(out) {
        assert!((got / ((4.0 * x * x).ln() - 2.0 * x) - 1.0).abs() < 1e-13);
    }
}
