//! The moment generating function of a phase-type distribution at complex points, in units of the distribution's mean.
//!
//! With `T` the generator and `r` the mean time that remains in each phase, it is, from phase `i`,
//!
//! ```text
//! fᵢ(s) = 1 + s·rᵢ + s²·hᵢ(s)          h(s) = (−s·I − T)⁻¹·r
//! ```
//!
//! The first two terms are kept apart, so that the millionth power of `f` keeps its digits.

use super::Ph;
use crate::error::Result;
use crate::numeric::alloc;
use num_complex::Complex64 as Complex;

/// Below this size, `ln(1 + u) − u` is summed as its series, of which so many terms reach the last bit.
const SERIES_RADIUS: f64 = 0.25;
const SERIES_TERMS: u32 = 28;

/// The function at one point `s`.
pub struct Transform {
    pub point: Complex,
    /// `fᵢ(s)`.
    pub by_phase: Vec<Complex>,
    /// `ln f(s) − s`, from the distribution's own start.
    pub bend: Complex,
}

/// `ln(1 + u) − u`.
fn ln_1p_less_linear(u: Complex) -> Complex {
    if u.norm_sqr() > SERIES_RADIUS * SERIES_RADIUS {
        return (1.0 + u).ln() - u;
    }
    -u * u * (2..=SERIES_TERMS).rev().fold(Complex::ZERO, |sum, k| 1.0 / f64::from(k) - u * sum)
}

impl Transform {
    /// `None` if a pivot shows that the function does not converge at `s`.
    pub fn new(law: &Ph, s: Complex) -> Result<Option<Self>> {
        let Some(rest) = second_order(law, s)? else { return Ok(None) };
        let chain = law.chain();
        let unit = law.mean() * law.speed;
        let by_phase = chain.remaining.iter().zip(&rest).map(|(time, h)| 1.0 + s * (time / unit) + s * s * h);
        let beyond_mean = s * s * chain.restarts[0].iter().map(|&(phase, p)| p * rest[phase]).sum::<Complex>();
        let bend = beyond_mean + ln_1p_less_linear(s + beyond_mean);
        Ok(Some(Self { point: s, by_phase: alloc::collected(by_phase)?, bend }))
    }

    /// `ln f(s)`.
    pub fn ln(&self) -> Complex {
        self.point + self.bend
    }
}

/// `h(s)`, one cyclic group of phases after another. Each pivot is formed as in GTH, from its row's leak.
fn second_order(law: &Ph, s: Complex) -> Result<Option<Vec<Complex>>> {
    let chain = law.chain();
    let unit = law.mean() * law.speed;
    let mut h = alloc::collected(chain.remaining.iter().map(|time| Complex::from(time / unit)))?;
    let mut rows = Vec::new();
    for group in &chain.groups {
        // A row holds the moves within the group, the leak and the right-hand side.
        let n = group.len();
        let width = n + 2;
        rows.clear();
        rows.try_reserve(n * width)?;
        rows.resize(n * width, Complex::ZERO);
        for (row, phase) in rows.chunks_mut(width).zip(group.clone()) {
            row[n] = unit * chain.exit[phase] - s;
            row[n + 1] = h[phase];
            for &(to, rate) in chain.moves(phase) {
                if group.contains(&to) {
                    row[to - group.start] += unit * rate;
                } else {
                    row[n] += unit * rate;
                    row[n + 1] += unit * rate * h[to];
                }
            }
        }
        for k in 0..n {
            let (row, later) = rows[k * width..].split_at_mut(width);
            let pivot: Complex = row[k + 1..=n].iter().sum();
            if pivot.re.is_nan() || pivot.re <= 0.0 {
                return Ok(None);
            }
            let share = pivot.finv();
            row[k + 1..].iter_mut().for_each(|entry| *entry *= share);
            for other in later.chunks_mut(width).filter(|other| other[k] != Complex::ZERO) {
                let factor = other[k];
                other[k + 1..].iter_mut().zip(&row[k + 1..]).for_each(|(entry, onward)| *entry += factor * onward);
            }
        }
        for (k, row) in rows.chunks(width).enumerate().rev() {
            h[group.start + k] = row[n + 1] + (k + 1..n).map(|j| row[j] * h[group.start + j]).sum::<Complex>();
        }
    }
    Ok(Some(h))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_erlang_law_has_its_closed_form_and_diverges_at_its_rate() {
        let law = Ph::erlang(4, 7.0).unwrap();
        for s in [Complex::new(0.5, 3.0), Complex::new(-2.0, 0.1)] {
            let ln = Transform::new(&law, s).unwrap().unwrap().ln();
            assert!((ln.exp() * (1.0 - s / 4.0).powi(4) - 1.0).norm() < 1e-14);
        }
        let near_zero = Transform::new(&law, Complex::from(1e-9)).unwrap().unwrap();
        assert!((near_zero.bend.re / (1e-18 / 8.0) - 1.0).abs() < 1e-9);
        assert!(Transform::new(&law, Complex::from(4.1)).unwrap().is_none());
    }

    #[test]
    fn a_ring_that_is_left_at_one_rate_is_exponential() {
        let ring = Ph::new(&[1.0, 0.0, 0.0], &[-3.0, 2.0, 0.0, 0.0, -6.0, 5.0, 0.5, 0.0, -1.5]).unwrap();
        let s = Complex::new(0.3, -1.7);
        let transform = Transform::new(&ring, s).unwrap().unwrap();
        assert!(transform.by_phase.iter().all(|f| (f * (1.0 - s) - 1.0).norm() < 1e-14));
    }
}
