//! EM over all acyclic distributions, in Cumani's canonical form: phases in series, entered anywhere.
//!
//! The points lie on a grid whose step doubles each octave, so one squaring an octave gives every density however stiff
//! the distribution. The expected time in each phase is the likelihood's derivative, found by running those products
//! backward.

use super::em::maximise;
use super::erlangs::Mixture;
use super::points::{Points, bin, edge};
use crate::error::Result;
use crate::numeric::kernel::{self, Arch};
use crate::numeric::matrix::Matrix;
use crate::numeric::order::Order;
use crate::numeric::{add_scaled, alloc};
use crate::progress::Watch;
use crate::traffic::Ph;

/// Grid points to an octave, as a power of two.
const BITS: u32 = 4;

/// Point `k` is at `edge(first + k)`. Each sample's weight is shared between its two neighbours so as to keep the mean.
struct Grid {
    first: u64,
    weights: Vec<f64>,
}

/// A step's matrices. They are kept for the next step, since fresh memory of this size costs as much as the arithmetic.
struct Workspace {
    /// The chance of each phase at the start, and then at each point.
    forward: Matrix,
    /// The likelihood's derivative by each row of `forward`. `turned` has those of the points as columns.
    backward: Matrix,
    turned: Matrix,
    /// By level: `exp(T·tick·2^level)`, and the likelihood's derivative by it.
    powers: Vec<Matrix>,
    slopes: Vec<Matrix>,
}

impl Workspace {
    fn new(points: usize, n: usize) -> Result<Self> {
        let (forward, backward) = (Matrix::zeros(points + 1, n)?, Matrix::zeros(points + 1, n)?);
        Ok(Self { forward, backward, turned: Matrix::zeros(n, points)?, powers: Vec::new(), slopes: Vec::new() })
    }

    /// Clears it for a step with so many levels.
    fn clear(&mut self, levels: usize) -> Result<()> {
        for by_level in [&mut self.powers, &mut self.slopes] {
            while by_level.len() < levels {
                alloc::push(by_level, Matrix::zeros(self.turned.rows(), self.turned.rows())?)?;
            }
            by_level.iter_mut().for_each(|matrix| matrix.entries_mut().fill(0.0));
        }
        self.forward.row_mut(0).fill(0.0);
        self.backward.row_mut(self.turned.cols()).fill(0.0);
        Ok(())
    }
}

impl Grid {
    fn new(points: &Points) -> Result<Self> {
        let first = bin(points.x[0], 0) << BITS;
        let mut weights = alloc::zeros((bin(points.x[points.x.len() - 1], BITS) - first) as usize + 2)?;
        for (&x, weight) in points.x.iter().zip(&points.weights) {
            let (k, low, high) =
                ((bin(x, BITS) - first) as usize, edge(bin(x, BITS), BITS), edge(bin(x, BITS) + 1, BITS));
            weights[k] += weight * (high - x) / (high - low);
            weights[k + 1] += weight * (x - low) / (high - low);
        }
        Ok(Self { first, weights })
    }

    /// One EM step on the start probabilities followed by the rates.
    fn step(&self, now: &[f64], workspace: &mut Workspace) -> Result<(f64, Vec<f64>)> {
        let ((start, rates), arch) = (now.split_at(now.len() / 2), Arch::new());
        let (n, origin) = (rates.len(), edge(self.first, BITS));
        // exp(T·tick·2^level), from a tick so short that two moves within it are all that count.
        let below = (libm::ilogb(origin * crate::numeric::largest(rates)) + 9).clamp(BITS as i32, 200) as usize;
        let tick = libm::scalbn(origin, -(below as i32));
        let level_to = |k: usize| if k == 0 { below } else { below - BITS as usize + ((k - 1) >> BITS) };
        let levels = level_to(self.weights.len() - 1).max(below) + 1;
        workspace.clear(levels)?;
        let Workspace { forward, backward, turned, powers, slopes } = workspace;
        powers[0] = Matrix::from_fn(n, n, |i, j| match j.checked_sub(i) {
            Some(moves @ 0..=2) => {
                let stay = (-tick * rates[i..=j].iter().sum::<f64>() / (moves + 1) as f64).exp();
                stay * rates[i..j].iter().map(|rate| rate * tick).product::<f64>() / moves.max(1) as f64
            }
            _ => 0.0,
        })?;
        for level in 1..levels {
            let (lower, upper) = powers.split_at_mut(level);
            let square = &mut upper[0];
            square.add_product(&lower[level - 1], &lower[level - 1]);
            (0..n).for_each(|i| square[(i, i)] = (-rates[i] * libm::scalbn(tick, level as i32)).exp());
        }

        let total: f64 = start.iter().sum();
        add_scaled(forward.row_mut(0), 1.0 / total, start);
        for k in 0..self.weights.len() {
            let rows = forward.block_mut(k, 0);
            let (here, next) = rows.data.split_at_mut(rows.stride);
            powers[level_to(k)].row_times_into(arch, here, next);
        }
        let mut likelihood = 0.0;
        let mut end = self.weights.len();
        while end > 0 {
            // The points of an octave share a power, so their slopes are one product.
            let first = if end == 1 { 0 } else { 1 + ((end - 2) >> BITS << BITS) };
            let level = level_to(first);
            let transposed = Matrix::from_fn(n, n, |i, j| powers[level][(j, i)])?;
            for k in (first..end).rev() {
                if self.weights[k] > 0.0 {
                    likelihood += self.weights[k] * (forward[(k + 1, n - 1)] * rates[n - 1]).ln();
                    backward[(k + 1, n - 1)] += self.weights[k] / forward[(k + 1, n - 1)];
                }
                backward.row(k + 1).iter().enumerate().for_each(|(i, &slope)| turned[(i, k)] = slope);
                let rows = backward.block_mut(k, 0);
                let (earlier, later) = rows.data.split_at_mut(rows.stride);
                transposed.row_times_into(arch, later, earlier);
            }
            let size = [n, end - first, n];
            kernel::add_product(
                arch,
                slopes[level].block_mut(0, 0),
                turned.block(0, first),
                forward.block(first, 0),
                size,
            );
            end = first;
        }
        for level in (1..levels).rev() {
            let (lower, upper) = slopes.split_at_mut(level);
            lower[level - 1].add_product(&powers[level - 1], &upper[0]);
            lower[level - 1].add_product(&upper[0], &powers[level - 1]);
        }
        let mut times = powers[0].times(&slopes[0])?;
        times.add_product(&slopes[0], &powers[0]);
        let (mut next, mut visits) = (alloc::zeros(2 * n)?, 0.0);
        for i in 0..n {
            next[i] = forward[(0, i)] * backward[(0, i)];
            visits += next[i];
            next[n + i] = if visits > 1e-200 { visits / (0.5 * tick * times[(i, i)]) } else { rates[i] };
        }
        let is_sound = next.iter().all(|x| x.is_finite()) && next[n..].iter().all(|&rate| rate > 0.0);
        Ok(if is_sound { (likelihood, next) } else { (f64::NEG_INFINITY, alloc::copied(now)?) })
    }
}

/// The mixture's start probabilities and rates in canonical form, slowest phase first.
fn canonical(mixture: &Mixture) -> Result<Vec<f64>> {
    let mut rates =
        alloc::collected(mixture.branches.iter().flat_map(|b| std::iter::repeat_n(b.order as f64 / b.mean, b.order)))?;
    rates.order_by(f64::total_cmp);
    let mut start = alloc::zeros(rates.len())?;
    for branch in &mixture.branches {
        // A time of a slow rate is a faster phase, followed by itself again unless a coin with their ratio says done.
        let mut stages_left = alloc::zeros(branch.order + 1)?;
        stages_left[branch.order] = branch.weight;
        for (start, rate) in start.iter_mut().zip(&rates).rev() {
            let done = (branch.order as f64 / branch.mean / rate).min(1.0);
            for k in 1..=branch.order {
                stages_left[k - 1] += done * stages_left[k];
                stages_left[k] *= 1.0 - done;
            }
            *start += std::mem::take(&mut stages_left[0]);
        }
    }
    alloc::collected(start.into_iter().chain(rates))
}

/// The acyclic distribution that EM reaches from the mixture, if it is the more likely by more than noise.
pub fn refine(mixture: &Mixture, points: &Points, watch: &dyn Watch) -> Result<Option<Ph>> {
    let (grid, mut parameters, n) = (Grid::new(points)?, canonical(mixture)?, mixture.phases());
    let workspace = &mut Workspace::new(grid.weights.len(), n)?;
    let before = grid.step(&parameters, workspace)?.0;
    // EM never revives a zero, nor parts equal rates.
    let mut passed = 0.0;
    for i in 0..n {
        passed += parameters[i];
        parameters[i] += 1e-3 * passed;
        parameters[n + i] *= 1.0 + 0.1 * (i as f64 / n as f64 - 0.5);
    }
    let after = maximise(|now| watch.check(0.9).and_then(|()| grid.step(now, workspace)), &mut parameters, 200, 1e-8)?;
    if !before.is_finite() || after - before <= (1.0 / points.evidence).max(1e-7) {
        return Ok(None);
    }
    let total: f64 = parameters[..n].iter().sum();
    Ph::series("samples", n, |i| (parameters[i] / total, parameters[n + i], 1.0)).map(Some)
}
