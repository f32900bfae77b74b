//! The capacity from the longest delays and the losses.
//!
//! A probe that finds `n` packets waits for `n` services whatever the traffic is, so the delays are a mixture of gamma
//! distributions that stops at the capacity. Bursty traffic is taken as a blend of steady loads, each of which weighs
//! the lengths geometrically, the full queue (a loss) included. Such weights may fall and then rise, but cannot fade
//! out early or spike at the end, and so cannot mimic another capacity. Given the capacity, the blend is a linear
//! problem.

use crate::dist::geometric::geometric_sum;
use crate::error::Result;
use crate::numeric::least_squares::non_negative;
use crate::numeric::special::gamma_tails;
use crate::numeric::{add_scaled, alloc, root};

/// Lengths are taken in runs, so that there are at most this many gamma distributions.
const MAX_RUNS: usize = 300;
/// A length this many standard deviations below the lowest cell reaches it with a chance under 1e-6.
const OUT_OF_REACH: f64 = 5.0;
/// No steady load in the blend is more than this many times the one that the loss implies.
const STEEPEST_LOAD: f64 = 3.0;
/// The ratio of neighbouring logarithms of the loads: blends of two then follow any load between to about 1%.
const LOAD_STEP: f64 = 1.35;
/// Weights that change by less than this logarithm over all the lengths are as good as flat.
const FLAT: f64 = 0.3;
/// The capacities tried across the whole range, before the best is refined.
const SCAN: u32 = 30;

pub struct Mixture {
    /// The least length that can reach the lowest cell, and how many lengths share a gamma distribution.
    first: usize,
    stride: usize,
    last: usize,
    /// For each run of lengths, the chance of each cell of delay.
    cells: Vec<Vec<f64>>,
    ln_loads: Vec<f64>,
    /// For each whole capacity tried so far: by load, the weight of each cell and then of a loss.
    bases: Vec<(usize, Vec<Vec<f64>>)>,
}

impl Mixture {
    /// `edges` are the falling lower ends of the cells, in service times beyond the base. `own` says whether a delay
    /// includes the probe's own random service.
    pub fn new(edges: &[f64], scv: f64, own: bool, loss: f64) -> Result<Self> {
        let (top, bottom) = (edges[0], edges[edges.len() - 1].max(0.0));
        let last = (top + 2.0 * (scv * top).sqrt()) as usize + 4;
        let first = (bottom - OUT_OF_REACH * (scv * bottom).sqrt() - 3.0).max(0.0) as usize;
        let stride = (last - first).div_ceil(MAX_RUNS);
        // The service under way is met part way through.
        let rest = 0.5 * (1.0 + scv);
        let rest_variance = (1.0 + scv) * (1.0 + 2.0 * scv) / 3.0 - rest * rest;
        let cells = alloc::try_collected((first..=last).step_by(stride).map(|n| {
            let found = n as f64 + 0.5 * (stride - 1) as f64;
            let (whole, started) = ((found - 1.0).max(0.0) + f64::from(own), found.min(1.0));
            let (mean, variance) = (whole + started * rest, whole * scv + started * rest_variance);
            let above = |edge: f64| {
                if mean > 0.0 {
                    gamma_tails(mean * mean / variance, edge * mean / variance).1
                } else {
                    f64::from(edge < 0.0)
                }
            };
            alloc::collected(edges.iter().scan(0.0, |higher, &edge| {
                let here = above(edge);
                Some((here - std::mem::replace(higher, here)).max(0.0))
            }))
        }))?;
        let steepest = (STEEPEST_LOAD / (1.0 - loss)).ln();
        let sizes = std::iter::successors(Some(steepest), |r| Some(r / LOAD_STEP))
            .take_while(|r| r * (last - first) as f64 > FLAT);
        let ln_loads = alloc::collected(sizes.flat_map(|r| [r, -r]).chain([0.0]))?;
        Ok(Self { first, stride, last, cells, ln_loads, bases: Vec::new() })
    }

    fn basis(&mut self, capacity: usize) -> Result<usize> {
        if let Some(known) = self.bases.iter().position(|basis| basis.0 == capacity) {
            return Ok(known);
        }
        let rows = self.cells[0].len();
        let lengths = capacity - self.first;
        let basis = alloc::try_collected(self.ln_loads.iter().map(|&r| {
            let weight = |offset: f64| (r * (offset - if r > 0.0 { lengths as f64 } else { 0.0 })).exp();
            let mut column = alloc::zeros(rows + 1)?;
            for (start, cells) in (0..lengths).step_by(self.stride).zip(&self.cells) {
                let count = self.stride.min(lengths - start) as f64;
                let heaviest = weight(start as f64 + if r > 0.0 { count - 1.0 } else { 0.0 });
                add_scaled(&mut column, heaviest * geometric_sum(r.abs(), count), cells);
            }
            column[rows] = weight(lengths as f64);
            Ok(column)
        }))?;
        alloc::push(&mut self.bases, (capacity, basis))?;
        Ok(self.bases.len() - 1)
    }

    /// Chi-square of the best blend. `counts` holds the cells and then the losses. Between whole capacities the two
    /// models are mixed.
    pub fn misfit(&mut self, capacity: f64, counts: &[f64]) -> Result<f64> {
        let lower = self.basis(capacity as usize)?;
        let upper = self.basis(capacity as usize + 1)?;
        let share = capacity.fract();
        let weights = alloc::collected(counts.iter().map(|count| 1.0 / (count + 1.0).sqrt()))?;
        let columns = alloc::try_collected(self.bases[lower].1.iter().zip(&self.bases[upper].1).map(|(a, b)| {
            alloc::collected(a.iter().zip(b).zip(&weights).map(|((a, b), weight)| weight * (a + share * (b - a))))
        }))?;
        Ok(non_negative(
            &columns,
            &alloc::collected(counts.iter().zip(&weights).map(|(count, weight)| count * weight))?,
        )?
        .1)
    }

    /// The nearest capacity that the cells can speak of.
    pub fn clamped(&self, capacity: f64) -> f64 {
        capacity.clamp(self.first as f64 + 1.0, self.last as f64)
    }

    /// The best capacity within `reach` of a guess, and its chi-square.
    pub fn refine(&mut self, guess: f64, reach: f64, counts: &[f64]) -> Result<(f64, f64)> {
        let (low, high) = (self.clamped(guess - reach), self.clamped(guess + reach));
        root::lowest(|capacity| self.misfit(capacity, counts), low, high, 0.004 * reach)
    }

    /// The best capacity of all, and its chi-square.
    pub fn fit(&mut self, counts: &[f64]) -> Result<(f64, f64)> {
        let step = (self.last - self.first - 1) as f64 / f64::from(SCAN);
        let mut best = (0.0, f64::INFINITY);
        for capacity in (0..=SCAN).map(|k| (self.first + 1) as f64 + f64::from(k) * step).collect::<Vec<_>>() {
            let misfit = self.misfit(capacity, counts)?;
            best = if misfit < best.1 { (capacity, misfit) } else { best };
        }
        self.refine(best.0, step, counts)
    }
}
