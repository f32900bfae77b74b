//! A fluid queue whose input rate moves up and down a ladder of levels (Anick, Mitra and Sondhi, "Stochastic Theory of
//! a Data-Handling System with Multiple Sources").
//!
//! The rate `r` is a birth-and-death chain with shares `π`. It returns to its mean `m` at unit speed, so the flow of
//! probability across the step above level `k` is
//!
//! ```text
//! F(k) = Σ_{j > k} π(j) · (r(j) − m) / (r(k+1) − r(k))
//! ```
//!
//! For equal on/off sources that is exactly their own chain, with `1/on + 1/off` as the unit of speed. The buffer is
//! cut into 2⁴⁰ steps, which makes it a QBD, and that is solved by doubling [`Slab`]s, with no subtraction.

use super::join::Joiner;
use super::slab::{Layout, Slab};
use crate::error::Result;
use crate::numeric::kernel::Arch;
use crate::numeric::matrix::Matrix;
use crate::numeric::{alloc, dot, factors};

/// Cutting the buffer into steps changes a loss of 1e-30 by under 1e-8.
const DOUBLINGS: usize = 40;
/// A level whose rate is the link's is given this much less, as a share of the ladder's span, so that it has a direction.
const LEAST_DRIFT: f64 = 1e-13;
/// The tail is found at this many even steps of the buffer, and at as many halvings of the first of them.
const PARTS: usize = 16;

/// The levels, in rising order, against a link of one rate.
#[derive(Debug)]
pub struct Fluid {
    shares: Vec<f64>,
    /// Each level's rate less the link's.
    drifts: Vec<f64>,
    flows: Vec<f64>,
    /// The number of levels that drain the buffer.
    downs: usize,
}

impl Fluid {
    /// `None` unless some levels fill the buffer and some drain it. Their mean must be below the link's rate.
    pub fn new(rates: &[f64], shares: &[f64], link: f64) -> Result<Option<Self>> {
        let least = LEAST_DRIFT * (rates[rates.len() - 1] - rates[0]);
        let drifts =
            alloc::collected(rates.iter().map(|rate| if (rate - link).abs() > least { rate - link } else { -least }))?;
        let downs = drifts.partition_point(|&drift| drift < 0.0);
        let mean = dot(rates, shares) / shares.iter().sum::<f64>();
        // Summed from the nearer end, whose terms have one sign.
        let flow = |k: usize| {
            let side = if rates[k] < mean { 0..k + 1 } else { k + 1..rates.len() };
            side.map(|j| shares[j] * (rates[j] - mean).abs()).sum::<f64>() / (rates[k + 1] - rates[k])
        };
        let flows = alloc::collected((0..rates.len() - 1).map(flow))?;
        let shares = alloc::copied(shares)?;
        Ok((0 < downs && downs < rates.len()).then_some(Self { shares, drifts, flows, downs }))
    }

    fn layout(&self) -> Layout {
        Layout::new(self.shares.len() - self.downs, self.downs)
    }

    /// The mean of the rate above the link's: what is lost with no buffer.
    pub fn excess(&self) -> f64 {
        dot(&self.shares[self.downs..], &self.drifts[self.downs..])
    }

    /// One step of the buffer, which a level leaves at the rate `|drift| / height`.
    fn step(&self, height: f64) -> Result<Slab> {
        let (count, layout) = (self.shares.len(), self.layout());
        let rate = |i: usize, j: usize| if i.abs_diff(j) == 1 { self.flows[i.min(j)] / self.shares[i] } else { 0.0 };
        let leaving = alloc::collected(self.drifts.iter().map(|drift| drift.abs() / height))?;
        let times = factors::visits(&Matrix::from_fn(count, count, rate)?, &leaving)?;
        let mut slab = Slab::zeros(layout.ups, layout.downs, layout, 1)?;
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
            let column = if j < self.downs { layout.down().start + j } else { j - self.downs };
            slab.rows[(self.row(i), column)] = times[(i, j)] * leaving[j];
        }
        Ok(slab)
    }

    /// A level's row in a slab.
    fn row(&self, level: usize) -> usize {
        (level + self.layout().ups) % self.shares.len()
    }

    /// Slabs of `buffer / 2ᵏ` for `k` below `kept`, the tallest first.
    fn halvings(&self, joiner: &mut Joiner, buffer: f64, kept: usize) -> Result<Vec<Slab>> {
        let mut slabs = alloc::reserved(kept + 1)?;
        slabs.push(self.step(buffer * 0.5_f64.powi(DOUBLINGS as i32))?);
        for _ in 0..DOUBLINGS {
            let doubled = joiner.joined(&slabs[0], &slabs[0])?;
            slabs.truncate(kept - 1);
            slabs.insert(0, doubled);
        }
        Ok(slabs)
    }

    /// The fluid that is lost in a unit of time.
    ///
    /// The chain moves one level at a time, so it leaves the empty buffer only in the lowest level that fills, and the
    /// full one only in the highest that drains. Visits to the two ends are thus a chain of two states.
    pub fn lost(&self, buffer: f64) -> Result<f64> {
        if buffer <= 0.0 {
            return Ok(self.excess());
        }
        let layout = self.layout();
        let whole = self.halvings(&mut Joiner::new(Arch::new(), layout, layout)?, buffer, 1)?.swap_remove(0);
        let (from_empty, from_full) = (whole.rows.row(self.row(self.downs)), whole.rows.row(self.row(self.downs - 1)));
        let fills: f64 = from_empty[..layout.ups].iter().sum();
        let empties: f64 = from_full[layout.down()].iter().sum();

        // The fluid lost, or the service unused, from reaching an end in each level until the drift turns.
        let mut wasted = alloc::zeros(self.shares.len())?;
        let weight = |levels: std::ops::Range<usize>| dot(&self.shares[levels.clone()], &self.drifts[levels]).abs();
        for level in self.downs..wasted.len() {
            wasted[level] = wasted[level - 1] + weight(level..wasted.len()) / self.flows[level - 1];
        }
        for level in (0..self.downs).rev() {
            let nearer = if level + 1 < self.downs { wasted[level + 1] } else { 0.0 };
            wasted[level] = nearer + weight(0..level + 1) / self.flows[level];
        }
        let in_a_cycle = |columns: std::ops::Range<usize>, wasted: &[f64]| {
            empties * dot(&from_empty[columns.clone()], wasted) + fills * dot(&from_full[columns], wasted)
        };
        let lost = in_a_cycle(0..layout.ups, &wasted[self.downs..]);
        let unused = in_a_cycle(layout.down(), &wasted[..self.downs]);
        // What is unused, less what is lost, is the link's spare rate.
        Ok(-dot(&self.shares, &self.drifts) * lost / (unused - lost))
    }

    /// Backlogs in rising order, each with the share of time above it, when each level's time has a weight.
    ///
    /// By Siegmund's duality, the backlog is above `x` in a level with the chance that the free path from that level
    /// rises by `x` before it falls by `buffer − x`. The chain is reversible, so no other chain is needed.
    pub fn tails(&self, buffer: f64, weights: &[f64]) -> Result<Vec<(f64, f64)>> {
        let mut joiner = Joiner::new(Arch::new(), self.layout(), self.layout())?;
        let first = PARTS.ilog2() as usize;
        let halvings = self.halvings(&mut joiner, buffer, first + PARTS)?;
        let mut multiples = vec![halvings[first].try_clone()?];
        while multiples.len() < PARTS - 1 {
            multiples.push(joiner.joined(&multiples[multiples.len() - 1], &halvings[first])?);
        }
        let mut tails = Vec::new();
        let mut rest = multiples[PARTS - 2].try_clone()?;
        for (k, part) in halvings.iter().enumerate().skip(first + 1) {
            rest = joiner.joined(&rest, part)?;
            tails.push((buffer * 0.5_f64.powi(k as i32), self.rises_first(part, &rest, weights)?));
        }
        tails.reverse();
        for k in 1..PARTS {
            let tail = self.rises_first(&multiples[k - 1], &multiples[PARTS - k - 1], weights)?;
            tails.push((buffer * k as f64 / PARTS as f64, tail));
        }
        Ok(tails)
    }

    /// The chance that a path between two slabs leaves by the top of the one above.
    fn rises_first(&self, above: &Slab, below: &Slab, weights: &[f64]) -> Result<f64> {
        let layout = self.layout();
        let (ups, all) = (layout.ups, self.shares.len());
        let turns_down = above.rows.part(0..ups, layout.down())?;
        let turns_up = below.rows.part(ups..all, 0..ups)?;
        let rises = above.rows.part(0..ups, 0..ups)?.row_sums()?;
        let mut leaves = turns_down.times_column(&below.rows.part(ups..all, layout.down())?.row_sums()?)?;
        crate::numeric::add_scaled(&mut leaves, 1.0, &rises);
        let from_ups = factors::visits(&turns_down.times(&turns_up)?, &leaves)?.times_column(&rises)?;
        Ok(dot(&weights[self.downs..], &from_ups) + dot(&weights[..self.downs], &turns_up.times_column(&from_ups)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One source that is on with chance `p` at rate 1, on a link of `c`. Its backlog decays at the rate `θ`.
    #[test]
    fn one_source_has_its_closed_form() {
        let (p, c) = (0.3, 0.5);
        let theta = (1.0 - p) / (1.0 - c) - p / c;
        let fluid = Fluid::new(&[0.0, 1.0], &[1.0 - p, p], c).unwrap().unwrap();
        for buffer in [0.01, 1.0, 30.0] {
            let decay = f64::exp(-theta * buffer);
            let lost = (1.0 - c) * p * (c - p) * decay / ((1.0 - p) * c - p * (1.0 - c) * decay);
            assert!((fluid.lost(buffer).unwrap() / lost - 1.0).abs() < 1e-9);
        }
        for (x, tail) in fluid.tails(200.0, &[1.0 - p, p]).unwrap().into_iter().filter(|point| point.0 < 150.0) {
            assert!((tail / (p / c * f64::exp(-theta * x)) - 1.0).abs() < 1e-6, "{x}");
        }
    }

    /// Equation 42 of the paper gives the far tail as `ρᴺ · Π z(i)/(z(i) + θ) · exp(−θx)`, over the other stable roots.
    #[test]
    fn many_sources_have_the_far_tail_of_anick_mitra_and_sondhi() {
        let (n, lambda, c) = (12_i32, 0.4_f64, 5.5_f64);
        let p = lambda / (1.0 + lambda);
        let mut shares = vec![(1.0 - p).powi(n)];
        (0..n).for_each(|k| shares.push(shares[k as usize] * lambda * f64::from(n - k) / f64::from(k + 1)));
        let rates: Vec<f64> = (0..=n).map(f64::from).collect();
        let half = f64::from(n) / 2.0;
        let root = |k: i32| {
            let square = (half - f64::from(k)).powi(2);
            let a = square - (half - c).powi(2);
            let b = 2.0 * (1.0 - lambda) * square - 2.0 * half * (1.0 + lambda) * (half - c);
            let constant = (1.0 + lambda).powi(2) * (square - half * half);
            let roots = [1.0, -1.0].map(|sign| (-b + sign * (b * b - 4.0 * a * constant).max(0.0).sqrt()) / (2.0 * a));
            roots.into_iter().filter(|z| *z < -1e-9).fold(f64::NEG_INFINITY, f64::max)
        };
        let load = f64::from(n) * p / c;
        let theta = -root(0);
        let factor = load.powi(n) * (1..=6).map(|k| root(k) / (root(k) + theta)).product::<f64>();
        // The paper's unit of time is the mean time on, which is 1 + λ of ours.
        let tails = Fluid::new(&rates, &shares, c).unwrap().unwrap().tails(80.0 * (1.0 + lambda), &shares).unwrap();
        let (x, tail) = tails[tails.len() - 8];
        assert!((tail / (factor * f64::exp(-theta * x / (1.0 + lambda))) - 1.0).abs() < 1e-6, "{tail} {factor}");
    }
}
