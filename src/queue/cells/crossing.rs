//! What happens while one cell is sent, if an arrival's time is rounded to the cell's start or its end.
//!
//! An arrival at time `t` into a cell of length `h` counts as *early*, at the start, with the chance
//! `(e^(η·(h−t)) − 1) / (e^(η·h) − 1)`, and otherwise as *late*. That keeps `E[e^(η·backlog)]`, and so the rate `η` at
//! which the backlog's tail falls. With `E` the matrix of no arrival, and `q = 1 / (1 + e^(η·h))`, a cell twice as long has
//!
//! ```text
//! early′ = early + q·(late + E·early)          late′ = (1 − q)·late + E·(late + (1 − q)·early)          E′ = E²
//! ```
//!
//! So doubling from a very short time costs only the logarithm of the fastest rate, however stiff the arrivals are.

use super::Chain;
use crate::error::Result;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, largest, scale};

/// The first time holds an event with at most the chance `2^−FIRST_BITS`, which is the relative error that it makes.
const FIRST_BITS: i32 = 20;

pub struct Crossing {
    /// From phase to phase, the chance that the cell is sent with no arrival.
    pub quiet: Matrix,
    /// By phase, the chance of each kind of first arrival: by stream, then early or late, then class.
    pub arriving: Matrix,
    /// By phase, the mean time until then that counts as early, and as late.
    pub times: [Vec<f64>; 2],
}

/// By phase: the rate of each stream's arrivals of each class, and then 1, whose integral is the time.
fn rates_and_one(chain: &Chain) -> Result<Matrix> {
    let (streams, classes) = (&chain.arrivals.streams, chain.arrivals.classes());
    Matrix::from_fn(chain.arrivals.phases(), streams.len() * classes + 1, |i, j| {
        streams.get(j / classes).map_or(1.0, |stream| stream.events[(i, j % classes)])
    })
}

impl Crossing {
    pub fn new(chain: &Chain, cell: f64) -> Result<Self> {
        let (moves, classes) = (&chain.arrivals.moves, chain.arrivals.classes());
        let mut early = rates_and_one(chain)?;
        let (phases, kinds) = (early.rows(), early.cols() - 1);
        let arrival_sum = |rates: &Matrix, i: usize| rates.row(i)[..kinds].iter().sum::<f64>();
        let leaving = alloc::collected((0..phases).map(|i| moves.row(i).iter().sum::<f64>() + arrival_sum(&early, i)))?;
        let doublings = (libm::ilogb((largest(&leaving) + chain.decay) * cell).saturating_add(1 + FIRST_BITS)).max(0);
        let mut time = libm::scalbn(cell, -doublings);
        let mut quiet =
            Matrix::from_fn(
                phases,
                phases,
                |i, j| if i == j { 1.0 - time * leaving[i] } else { time * moves[(i, j)] },
            )?;
        scale(early.entries_mut(), 0.5 * time);
        let mut late = early.try_clone()?;

        for _ in 0..doublings {
            let q = 1.0 / (1.0 + (chain.decay * time).exp());
            let (then_early, then_late) = (quiet.times(&early)?, quiet.times(&late)?);
            quiet = quiet.times(&quiet)?;
            for i in 0..phases {
                add_scaled(early.row_mut(i), q, late.row(i));
                add_scaled(early.row_mut(i), q, then_early.row(i));
                scale(late.row_mut(i), 1.0 - q);
                add_scaled(late.row_mut(i), 1.0, then_late.row(i));
                add_scaled(late.row_mut(i), 1.0 - q, then_early.row(i));
                // Rounding in a row's sum would double each time.
                let sum = quiet.row(i).iter().sum::<f64>() + arrival_sum(&early, i) + arrival_sum(&late, i);
                [&mut quiet, &mut early, &mut late].into_iter().for_each(|part| scale(part.row_mut(i), 1.0 / sum));
            }
            time *= 2.0;
        }

        let parts = [&early, &late];
        let arriving = Matrix::from_fn(phases, 2 * kinds, |i, j| {
            let (stream, part, class) = (j / classes / 2, j / classes % 2, j % classes);
            parts[part][(i, stream * classes + class)]
        })?;
        let times = |part: &Matrix| alloc::collected((0..phases).map(|i| part[(i, kinds)]));
        Ok(Self { quiet, arriving, times: [times(&early)?, times(&late)?] })
    }
}

#[cfg(test)]
#[test]
fn poisson_arrivals_have_the_integrals_in_closed_form() {
    for (rate, decay) in [(0.3, 0.7), (1e9, 1e-3)] {
        let arrivals = super::Arrivals::poisson(&[rate]).unwrap();
        let (jumps, durations) = (Vec::new(), Vec::new());
        let chain = Chain { arrivals: &arrivals, jumps, durations, top: 1.0, decay, tolerance: 0.0, is_rounded: true };
        let crossing = Crossing::new(&chain, 1.0).unwrap();
        let arrives = -f64::exp_m1(-rate);
        let tilted = rate / (rate + decay) * decay.exp() * -f64::exp_m1(-rate - decay);
        let early = (tilted - arrives) / decay.exp_m1();
        let got = [crossing.arriving[(0, 0)], crossing.arriving[(0, 1)], rate * crossing.times[0][0]];
        assert!(got.iter().zip([early, arrives - early, early]).all(|(got, want)| (got - want).abs() < 1e-6));
    }
}
