//! Phase-type distributions.

use super::phases::{Phases, weighted_square};
use crate::error::{self, At, Result, SUM_TOLERANCE, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{Sum, alloc, largest, scale};
use std::sync::Arc;

/// The most phases that a distribution or an arrival process may have.
pub const MAX_PHASES: usize = 512;

/// The highest order of moment that may be asked for.
pub const MAX_ORDER: u32 = 1000;

/// A phase-type distribution: the time until a Markov chain of phases exits. Immutable, and safe to share between
/// threads.
///
/// ```
/// let law = linkq::Ph::erlang(4, 2.0)?;
/// assert_eq!((law.mean(), law.scv()), (2.0, 0.25));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Ph {
    shape: Arc<Shape>,
    /// The factor from the shape's rates to the caller's.
    pub(crate) speed: f64,
}

#[derive(Debug)]
struct Shape {
    phases: Phases,
    mean: f64,
    /// The parameters in the caller's order, with unreachable phases, and the speed at which they were given.
    start: Vec<f64>,
    generator: Vec<f64>,
    exits: Vec<f64>,
    speed: f64,
}

pub(crate) fn check_phases(name: &str, phases: usize) -> Result<usize> {
    require!(phases > 0, InvalidArgument, "{name} is 0: must be at least 1");
    require!(phases <= MAX_PHASES, LimitExceeded, "{name} is {phases}: the limit is {MAX_PHASES}");
    Ok(phases)
}

pub(crate) fn check_order(order: u32) -> Result<u32> {
    require!(order <= MAX_ORDER, LimitExceeded, "order is {order}: the limit is {MAX_ORDER}");
    Ok(order)
}

pub(super) fn check_range(name: &str, speed: f64, mean: f64) -> Result<()> {
    let fits = (5e-301..=1e301).contains(&speed) && mean <= 1e301;
    require!(
        fits,
        LimitExceeded,
        "{name}: rates near {speed:?} with a mean time of {mean:?} are outside 1e-300 to 1e301"
    );
    Ok(())
}

/// Checks a square matrix whose entries, apart from a signed diagonal, are not negative.
pub(crate) fn check_square(name: &str, n: usize, entries: &[f64], signed_diagonal: bool) -> Result<Matrix> {
    error::length(name, entries, n * n)?;
    for (k, &x) in entries.iter().enumerate() {
        let name = format_args!("{name}[{}][{}]", k / n, k % n);
        if signed_diagonal && k / n == k % n { error::finite(name, x) } else { error::non_negative(name, x) }?;
    }
    Matrix::from_fn(n, n, |i, j| entries[i * n + j])
}

/// What a row's entries leave of its `whole`, with the rounding of the entries themselves counted as nothing.
fn leftover(whole: f64, parts: impl Iterator<Item = f64> + Clone) -> f64 {
    let left = Sum::of(parts.clone().map(|x| -x).chain([whole]));
    let rounding = parts.filter(|&x| x > 0.0).count() as f64 * f64::EPSILON * whole;
    if left.abs() <= rounding { 0.0 } else { left }
}

impl Ph {
    /// The distribution with a start vector and a row-major generator, which may have cycles.
    pub fn new(start: &[f64], generator: &[f64]) -> Result<Self> {
        let n = check_phases("phases", start.len())?;
        let moves = check_square("generator", n, generator, true)?;
        let exit = alloc::try_collected((0..n).map(|i| {
            let (row, total) = (moves.row(i), -moves[(i, i)]);
            require!(total >= 0.0, InvalidArgument, "generator[{i}][{i}] is {:?}: must be negative", -total);
            let exit = leftover(total, (0..n).filter(|&j| j != i).map(|j| row[j]));
            require!(
                exit >= -1e-9 * total,
                InvalidArgument,
                "generator row {i} sums to {:?}: must be at most 0",
                -exit
            );
            Ok(exit.max(0.0))
        }))?;
        Self::assemble("generator", start, moves, &exit)
    }

    /// The distribution with a rate for each phase and row-major probabilities of going from one phase to another.
    /// What a row of `routing` leaves of 1 is the probability of ending.
    pub fn from_routing(start: &[f64], rates: &[f64], routing: &[f64]) -> Result<Self> {
        let n = check_rates(rates)?;
        error::length("start", start, n)?;
        let mut moves = check_square("routing", n, routing, false)?;
        let exit = alloc::try_collected((0..n).map(|i| {
            let end = leftover(1.0, moves.row(i).iter().copied());
            require!(
                end >= -SUM_TOLERANCE,
                InvalidArgument,
                "routing row {i} sums to {:?}: must be at most 1",
                1.0 - end
            );
            scale(moves.row_mut(i), rates[i]);
            Ok(rates[i] * end.max(0.0))
        }))?;
        Self::assemble("routing", start, moves, &exit)
    }

    /// The exponential distribution with mean `1 / rate`.
    pub fn exponential(rate: f64) -> Result<Self> {
        Self::erlang(1, rate)
    }

    /// The sum of `phases` exponential times, each with this rate: the mean is `phases / rate`.
    pub fn erlang(phases: usize, rate: f64) -> Result<Self> {
        let (phases, rate) = (check_phases("phases", phases)?, error::positive("rate", rate)?);
        Self::series("rate", phases, |i| (f64::from(i == 0), rate, 1.0))
    }

    /// A mixture of exponential distributions.
    pub fn hyperexponential(probabilities: &[f64], rates: &[f64]) -> Result<Self> {
        error::length("probabilities", probabilities, check_rates(rates)?)?;
        error::probabilities("probabilities", probabilities)?;
        Self::series("rates", rates.len(), |i| (probabilities[i], rates[i], 0.0))
    }

    /// Phases in series from the first, where phase `i` goes on with probability `proceed[i]` and otherwise ends.
    /// `proceed` has one value fewer than `rates`.
    pub fn coxian(rates: &[f64], proceed: &[f64]) -> Result<Self> {
        error::length("proceed", proceed, check_rates(rates)? - 1)?;
        for (i, &p) in proceed.iter().enumerate() {
            error::probability(At("proceed", i), p)?;
        }
        Self::series("rates", rates.len(), |i| (f64::from(i == 0), rates[i], proceed.get(i).copied().unwrap_or(0.0)))
    }

    /// Phases in a line, each given as (start probability, rate, probability of going on). The last one ends.
    pub(crate) fn series(name: &str, n: usize, phase: impl Fn(usize) -> (f64, f64, f64)) -> Result<Self> {
        let (mut start, mut exit, mut moves) = (alloc::zeros(n)?, alloc::zeros(n)?, Matrix::zeros(n, n)?);
        for i in 0..n {
            let (p, rate, proceed) = phase(i);
            (start[i], exit[i]) = (p, rate);
            if i + 1 < n {
                (moves[(i, i + 1)], exit[i]) = (rate * proceed, rate * (1.0 - proceed));
            }
        }
        Self::assemble(name, &start, moves, &exit)
    }

    /// The distribution with these rates between phases and out of them; the diagonal of `moves` is ignored.
    pub(crate) fn assemble(name: &str, start: &[f64], mut moves: Matrix, exit: &[f64]) -> Result<Self> {
        let (n, sum) = (start.len(), error::probabilities("start", start)?);
        // A vector that is already normalised stays as it is, so that a distribution rebuilt from its parameters is the
        // same.
        let sum = if (sum - 1.0).abs() <= n as f64 * f64::EPSILON { 1.0 } else { sum };
        let start = Matrix::from_fn(1, n, |_, i| start[i] / sum)?;
        let (phases, speed) = Phases::new(name, &moves, &Matrix::from_fn(n, 1, |i, _| exit[i])?, &start)?;
        for i in 0..n {
            moves[(i, i)] = exit[i];
            moves[(i, i)] = -Sum::of(moves.row(i).iter().copied());
        }
        let shape = Shape {
            mean: phases.after(0, |i| phases.remaining[i]),
            phases,
            exits: alloc::copied(exit)?,
            start: alloc::copied(start.row(0))?,
            generator: alloc::collected((0..n * n).map(|k| moves[(k / n, k % n)]))?,
            speed,
        };
        Self { shape: Arc::new(shape), speed }.in_range(name)
    }

    /// These phases, and beside them one exponential phase for each rate. `start` has the chances of all of them.
    pub(crate) fn beside_exponentials(
        &self,
        name: &str,
        start: &[f64],
        rates: impl Iterator<Item = f64>,
    ) -> Result<Self> {
        let (own, generator) = (self.phases(), alloc::collected(self.generator())?);
        let moves =
            Matrix::from_fn(
                start.len(),
                start.len(),
                |i, j| if i < own && j < own { generator[i * own + j] } else { 0.0 },
            )?;
        Self::assemble(name, start, moves, &alloc::collected(self.exits().chain(rates))?)
    }

    /// The same shape with another mean.
    pub fn with_mean(&self, mean: f64) -> Result<Self> {
        Self { shape: self.shape.clone(), speed: self.shape.mean / error::positive("mean", mean)? }.in_range("mean")
    }

    fn in_range(self, name: &str) -> Result<Self> {
        check_range(name, self.speed, self.mean()).map(|()| self)
    }

    pub(crate) fn chain(&self) -> &Phases {
        &self.shape.phases
    }

    /// The number of phases.
    pub fn phases(&self) -> usize {
        self.shape.start.len()
    }

    /// The start vector.
    pub fn start(&self) -> &[f64] {
        &self.shape.start
    }

    /// The generator, row by row.
    pub fn generator(&self) -> impl ExactSizeIterator<Item = f64> {
        self.shape.generator.iter().map(|rate| rate / self.shape.speed * self.speed)
    }

    /// The rate at which each phase exits.
    pub(crate) fn exits(&self) -> impl Iterator<Item = f64> {
        self.shape.exits.iter().map(|rate| rate / self.shape.speed * self.speed)
    }

    /// The mean.
    pub fn mean(&self) -> f64 {
        self.shape.mean / self.speed
    }

    /// The raw moment `E[X^order]`.
    pub fn moment(&self, order: u32) -> Result<f64> {
        check_order(order)?;
        let chain = self.chain();
        // k!·(−T)⁻ᵏ·1, with its binary exponent kept apart so that only the result itself can overflow.
        let (mut by_phase, mut exponent) = (alloc::filled(chain.count(), 1.0)?, 0);
        let (speed, speed_exponent) = libm::frexp(self.speed);
        for k in 1..=order {
            by_phase = chain.sojourn.times_column(&by_phase)?;
            let size = libm::ilogb(largest(&by_phase));
            scale(&mut by_phase, libm::scalbn(f64::from(k) / speed, -size));
            exponent += size - speed_exponent;
        }
        error::representable("order: the moment", libm::scalbn(chain.after(0, |i| by_phase[i]), exponent))
    }

    /// The squared coefficient of variation: variance over squared mean.
    pub fn scv(&self) -> f64 {
        let (chain, mean) = (self.chain(), self.shape.mean);
        chain.after(0, |i| chain.variance(i, mean))
            + chain.restarts[0].iter().map(|&(i, p)| weighted_square(p, chain.remaining[i] / mean - 1.0)).sum::<f64>()
    }
}

fn check_rates(rates: &[f64]) -> Result<usize> {
    for (i, &rate) in rates.iter().enumerate().take(MAX_PHASES) {
        error::positive(At("rates", i), rate)?;
    }
    check_phases("phases", rates.len())
}
