//! The second-order statistics of an arrival process.

use super::{Map, Ph};
use crate::error::{self, Result, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, scale};

/// The square of a stochastic matrix, with its rows summing to 1 again.
fn squared(matrix: &Matrix) -> Result<Matrix> {
    let mut square = matrix.times(matrix)?;
    square.row_sums()?.iter().enumerate().for_each(|(i, sum)| scale(square.row_mut(i), 1.0 / sum));
    Ok(square)
}

impl Map {
    /// The phase just after an arrival, in the long run.
    fn after_arrival(&self) -> Result<Vec<f64>> {
        let (chain, mut start) = (self.chain(), alloc::zeros(self.chain().count())?);
        for (share, restarts) in chain.class_shares()?.iter().zip(&chain.restarts) {
            restarts.iter().for_each(|&(phase, p)| start[phase] += share * p);
        }
        Ok(start)
    }

    /// The distribution of one time between arrivals, which has its moments, density and quantiles.
    pub fn gaps(&self) -> Result<Ph> {
        Ph::assemble("map", &self.after_arrival()?, self.chain().move_matrix()?, &self.chain().exit)?
            .rescaled("map", self.mean_gap())
    }

    /// The correlation between two times between arrivals that are `lag` apart.
    pub fn autocorrelation(&self, lag: u64) -> Result<f64> {
        let (chain, mean) = (self.chain(), self.mean_gap() * self.speed());
        let Some(mut between) = lag.checked_sub(1) else { return Ok(1.0) };
        let classes = chain.classes();
        // The first time, weighted by its length, ends in a class; the class sets the mean of a later one.
        let mut ends = chain.next.row_times(&chain.sojourn.row_times(&self.after_arrival()?)?)?;
        let mut power = chain.class_chain()?;
        while between > 0 {
            ends = if between % 2 == 1 { power.row_times(&ends)? } else { ends };
            (power, between) = (squared(&power)?, between / 2);
        }
        let excess =
            alloc::collected((0..classes).map(|class| chain.after(class, |i| chain.remaining[i]) / mean - 1.0))?;
        Ok(error::representable("map: its variance", dot(&ends, &excess) / mean / self.gaps()?.scv())?.clamp(-1.0, 1.0))
    }

    /// The index of dispersion: the variance of the packets in a window over their mean. The window may be infinite.
    pub fn dispersion(&self, window: f64) -> Result<f64> {
        require!(window >= 0.0, InvalidArgument, "window is {window:?}: must not be negative");
        let (chain, n, mean) = (self.chain(), self.chain().count(), self.mean_gap() * self.speed());
        let arrived = self.after_arrival()?;
        let mut stationary = chain.sojourn.row_times(&arrived)?;
        scale(&mut stationary, 1.0 / mean);
        let centre = |x: &mut [f64]| {
            let level = dot(&stationary, x);
            x.iter_mut().for_each(|x| *x -= level);
        };
        // It is 1 + 2·(phase after an arrival)·J, where J(t) is the mean over [0, t] of I(u) = ∫₀ᵘ exp(Q·v)·f dv, and f
        // is each phase's arrival rate less the mean. Sum the series for a short time, and double from there.
        let span = (window * self.speed()).min(1e280);
        let doublings = libm::ilogb(span.max(1e-300)).saturating_add(6).max(0);
        let mut step = chain.move_matrix()?;
        for (class, restarts) in chain.restarts.iter().enumerate() {
            (0..n).for_each(|i| restarts.iter().for_each(|&(j, p)| step[(i, j)] += chain.events[(i, class)] * p));
        }
        (0..n).for_each(|i| step[(i, i)] += 2.0 - chain.total[i]);
        let time = libm::scalbn(span, -doublings);
        let identity = || Matrix::from_fn(n, n, |i, j| f64::from(i == j));
        let (mut transition, mut power, mut term) = (identity()?, identity()?, alloc::copied(&chain.exit)?);
        let (mut integral, mut average) = (alloc::zeros(n)?, alloc::zeros(n)?);
        centre(&mut term);
        for k in (1..12).map(f64::from) {
            scale(&mut term, time / k);
            add_scaled(&mut integral, 1.0, &term);
            add_scaled(&mut average, 1.0 / (k + 1.0), &term);
            term = alloc::collected(step.times_column(&term)?.iter().zip(&term).map(|(moved, x)| moved - 2.0 * x))?;
            power = power.times(&step)?;
            scale(power.entries_mut(), time / k);
            (0..n).for_each(|i| add_scaled(transition.row_mut(i), 1.0, power.row(i)));
        }
        scale(transition.entries_mut(), (-2.0 * time).exp());
        for left in (1..=doublings).rev() {
            // Once the chain has forgotten its start, I is constant and J only closes in on it.
            if (1..n).all(|i| transition.row(i).iter().zip(transition.row(0)).all(|(a, b)| (a - b).abs() <= 1e-14 * b))
            {
                (0..n).for_each(|i| average[i] = integral[i] + libm::scalbn(average[i] - integral[i], -left));
                break;
            }
            let (later_integral, later_average) =
                (transition.times_column(&integral)?, transition.times_column(&average)?);
            (0..n).for_each(|i| average[i] = 0.5 * (average[i] + integral[i] + later_average[i]));
            add_scaled(&mut integral, 1.0, &later_integral);
            centre(&mut integral);
            centre(&mut average);
            transition = squared(&transition)?;
        }
        error::representable("map: its dispersion", 1.0 + 2.0 * dot(&arrived, &average))
    }
}
