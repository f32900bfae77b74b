//! The rate at which the tail of an unbounded queue's backlog falls: `P(backlog > x) ≈ C·e^(−η·x)`.
//!
//! With `Mₛ` the moment generating function of stream `s`'s sizes, `η` is the positive root of
//! `Perron(D₀ + Σ Dₛ·Mₛ(η)) = η`, where the traffic's effective bandwidth equals the link's rate (Elwalid and Mitra,
//! "Effective bandwidth of general Markovian traffic sources and admission control of high speed networks").

use super::Arrivals;
use crate::error::Result;
use crate::numeric::{add_scaled, alloc};

/// `e^700` is near the greatest double.
const GREATEST_EXPONENT: f64 = 700.0;
/// A rate under this, per largest size, is as good as 0: no limit is that many sizes long.
const LEAST_EXPONENT: f64 = 1e-14;
/// The bracket's logarithm starts 39 wide, so this many halvings leave `η` right to nine digits.
const HALVINGS: usize = 36;

/// Whether the Perron root is below `η`, which is when `η·I − D₀ − Σ Dₛ·Mₛ(η)` is an M-matrix: all its pivots are
/// positive. They are formed as in GTH, from each row's leak, which keeps their digits as `η` nears 0.
fn is_below_root(arrivals: &Arrivals, sizes: &[Vec<(f64, f64)>], eta: f64) -> Result<bool> {
    let gain =
        |sizes: &Vec<(f64, f64)>| sizes.iter().map(|&(size, chance)| chance * (eta * size).exp_m1()).sum::<f64>();
    let gains = alloc::collected(sizes.iter().map(gain))?;
    let mut rates = arrivals.rates(|stream| 1.0 + gains[stream])?;
    let mut leaks = alloc::filled(arrivals.phases(), eta)?;
    for (stream, gain) in arrivals.streams.iter().zip(&gains) {
        leaks.iter_mut().enumerate().for_each(|(i, leak)| *leak -= gain * stream.events.row(i).iter().sum::<f64>());
    }
    let mut pivot_row = alloc::zeros(leaks.len())?;
    for k in (0..leaks.len()).rev() {
        pivot_row.copy_from_slice(rates.row(k));
        let pivot = leaks[k] + pivot_row[..k].iter().sum::<f64>();
        if pivot.is_nan() || pivot <= 0.0 {
            return Ok(false);
        }
        for i in 0..k {
            let factor = rates[(i, k)] / pivot;
            if factor > 0.0 {
                add_scaled(rates.row_mut(i), factor, &pivot_row[..k]);
                leaks[i] += factor * leaks[k];
            }
        }
    }
    Ok(true)
}

/// `η` for streams with these (size, chance), a size being the time that it takes to send. It is 0 from load 1 up.
pub fn decay_rate(arrivals: &Arrivals, sizes: &[Vec<(f64, f64)>]) -> Result<f64> {
    let largest = sizes.iter().flatten().fold(0.0, |most, size| size.0.max(most));
    let mut low = LEAST_EXPONENT / largest;
    let mut high = GREATEST_EXPONENT / largest;
    if !is_below_root(arrivals, sizes, low)? {
        return Ok(0.0);
    }
    for _ in 0..HALVINGS {
        let middle = low.sqrt() * high.sqrt();
        if is_below_root(arrivals, sizes, middle)? { low = middle } else { high = middle }
    }
    Ok(low)
}

#[cfg(test)]
#[test]
fn poisson_arrivals_solve_their_scalar_equation() {
    let poisson = |rate| Arrivals::poisson(&[rate]).unwrap();
    let eta = decay_rate(&poisson(0.25), &[vec![(2.0, 1.0)]]).unwrap();
    assert!((0.25 * (2.0 * eta).exp_m1() / eta - 1.0).abs() < 1e-8);
    assert_eq!(decay_rate(&poisson(0.6), &[vec![(2.0, 1.0)]]), Ok(0.0));
}
