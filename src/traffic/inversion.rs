//! The time that a phase-type distribution takes to complete very many times, by inverting its transform. Time is in
//! means.
//!
//! Only the counts in a window around `x` may or may not be complete at `x`; Chernoff's bound gives its ends. Their
//! mixture has the generating function `M(s) = Σ w(n, i)·fᵢ(s)·f(s)ⁿ`. The trapezoidal rule on the line `Re s = γ` gives
//!
//! ```text
//! (1/L)·Σₖ M(sₖ)·e^(−sₖ·x) / sₖ          sₖ = γ + 2πik/L
//! ```
//!
//! which is the weight above `x` if `γ > 0`, and minus the weight below it if `γ < 0` (Abate and Whitt, "The
//! Fourier-series method for inverting transforms of probability distributions"). As `n` is large, `fⁿ` dies out like a
//! normal density, and a few hundred terms are the whole sum. The *tilt* `γ` is near the saddle point, so that a far tail
//! keeps its digits. Where any of this fails, as it does for a heavy tail, the answer is `None`.

use super::Ph;
use super::transform::Transform;
use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::kernel::{Arch, signed_product};
use crate::numeric::matrix::Matrix;
use num_complex::Complex64 as Complex;
use std::f64::consts::TAU;
use std::ops::Range;

/// `−ln` of the chance that a count outside the window falls on the wrong side of `x`: 1e-45, as in `Counts`.
const LN_OUTSIDE: f64 = 104.0;
/// `−ln` of the share of the sum that aliasing, or the terms left out, may be: below the last bit.
const LN_NEGLECTED: f64 = 39.0;
/// The tilts that are tried are `±2^(j/2)` over the standard deviation, for these `j`. The greatest reaches 1e-200.
const TILTS: Range<i32> = -8..11;
/// A greater tilt leaves `f(−γ)` with too few digits.
const GREATEST_TILT: f64 = 8.0;
/// The terms of the sum are up to Chernoff's bound, so a tilt whose bound is this many times the least costs a digit.
const LOOSEST_BOUND: f64 = 10.0;
/// An answer this far below that bound would have under eleven digits.
const MOST_CANCELLED: f64 = 3e3;
/// With more terms than this, squaring the counts is quicker.
const MOST_TERMS: u32 = 4000;
/// One sum serves the times within this many standard deviations of its centre.
const REACH: f64 = 3.0;
/// Powers of `f` are made by multiplication only within blocks of so many counts, so that rounding does not add up.
const BLOCK: usize = 128;
/// The terms that share one pass over the weights.
const BATCH: usize = 24;
/// The most counts times phases in a window, which take about a second.
const MOST_WEIGHTS: u64 = 6_000_000;

/// Part of a mixture of "start in phase `i` and complete `n + 1` times".
pub struct Window {
    /// The least `n`, and from there a row of phases for each.
    pub first: u64,
    pub weights: Vec<f64>,
    /// The weight of all lower counts, and of all higher.
    pub below: f64,
    pub above: f64,
}

/// A distribution's transform at real points, which bounds its count of completions near one time.
pub struct Tilts<'a> {
    law: &'a Ph,
    centre: f64,
    reach: f64,
    tilts: Vec<Transform>,
}

impl<'a> Tilts<'a> {
    pub fn new(law: &'a Ph, centre: f64) -> Result<Self> {
        let deviation = (centre.max(1.0) * law.scv()).sqrt();
        let sizes = TILTS.map(|j| (0.5 * f64::from(j)).exp2() / deviation).filter(|&size| size <= GREATEST_TILT);
        let mut tilts = Vec::new();
        for tilt in sizes.flat_map(|size| [size, -size]) {
            if let Some(transform) = Transform::new(law, tilt.into())?.filter(|found| found.bend.is_finite()) {
                alloc::push(&mut tilts, transform)?;
            }
        }
        Ok(Self { law, centre, reach: REACH * deviation, tilts })
    }

    /// The counts `n` that may or may not be complete at the times within reach.
    pub fn window(&self) -> Range<u64> {
        let (mut low, mut high) = (0.0_f64, f64::INFINITY);
        for tilt in &self.tilts {
            let gamma = tilt.point.re;
            if gamma > 0.0 {
                let slowest_start = tilt.by_phase.iter().fold(1.0, |most, f| f.re.max(most));
                low = low.max((gamma * (self.centre - self.reach) - LN_OUTSIDE - slowest_start.ln()) / tilt.ln().re);
            } else {
                high = high.min((gamma * (self.centre + self.reach) - LN_OUTSIDE) / tilt.ln().re);
            }
        }
        low as u64..(high + 1.0) as u64
    }

    /// Whether the method suits these counts: they are not too many, and the terms die out for good.
    ///
    /// A distribution that is nearly a lattice has a transform that comes back at high frequencies. With `b` phases its
    /// peaks are at least `1/√b` of their spacing wide, so it comes back by at most `1 − 10/b` of its fall. It must
    /// therefore be seen to fall `b/4` times as far as is needed.
    pub fn suit(&self, counts: Range<u64>) -> Result<bool> {
        let (first, phases) = (counts.start, self.law.chain().count() as u64);
        if counts.end - first > MOST_WEIGHTS / phases {
            return Ok(false);
        }
        let needed = LN_NEGLECTED * (phases as f64 + 3.0) / 4.0;
        // Where a normal distribution would have fallen four times that far.
        let frequency = (8.0 * needed / (first.max(1) as f64 * self.law.scv())).sqrt();
        let there = Transform::new(self.law, Complex::new(0.0, frequency))?;
        Ok(there.is_some_and(|there| first as f64 * there.ln().re < -needed))
    }

    /// The sum for a mixture whose window is [`Tilts::window`], or the part of it that has any weight.
    pub fn series(&self, window: &Window) -> Result<Option<Series>> {
        let mixture = Mixture::new(window, self.law.chain().count(), self.centre)?;
        let inside: f64 = crate::numeric::Sum::of(window.weights.iter().copied());
        let mut series = Series {
            centre: self.centre,
            reach: self.reach,
            outside: [window.below, window.above],
            inside,
            tilt: 0.0,
            bound: 0.0,
            terms: Vec::new(),
        };
        if inside == 0.0 {
            return Ok(Some(series));
        }
        let at_tilts = self.tilts.iter().zip(mixture.at_each(&self.tilts)?);
        let bounds = alloc::collected(at_tilts.map(|(tilt, bound)| (tilt.point.re, bound.re)))?;
        let Some((place, period)) = shortest_period(&bounds, inside) else { return Ok(None) };
        let period = period + self.reach;
        (series.tilt, series.bound) = bounds[place];

        let Some(line) = self.line(&self.tilts[place], TAU / period, window.first)? else { return Ok(None) };
        let terms = line.iter().zip(mixture.at_each(&line)?).map(|(transform, value)| {
            // The terms at negative frequencies are the conjugates of these.
            let copies = if transform.point.im == 0.0 { 1.0 } else { 2.0 };
            (transform.point, copies * value / (transform.point * period))
        });
        Ok(Some(Series { terms: alloc::collected(terms)?, ..series }))
    }

    /// The transform at `γ + i·k·step` for `k = 0, 1, ...`, until its power `first` has died out.
    fn line(&self, tilt: &Transform, step: f64, first: u64) -> Result<Option<Vec<Transform>>> {
        let mut line = Vec::new();
        for k in 0..MOST_TERMS {
            let point = Complex::new(tilt.point.re, f64::from(k) * step);
            let Some(transform) = Transform::new(self.law, point)? else { break };
            if first as f64 * (transform.bend.re - tilt.bend.re) < -LN_NEGLECTED {
                return Ok(Some(line));
            }
            alloc::push(&mut line, transform)?;
        }
        Ok(None)
    }
}

/// From Chernoff's bounds as (tilt, bound), the place of the tilt with the shortest period `L`, and that period.
///
/// The rule adds the tail at `x + j·L`, times `e^(γ·j·L)`, for every whole `j`. Toward the bulk that tail is at most
/// the whole weight, and away from it at most the bound of any greater tilt.
fn shortest_period(bounds: &[(f64, f64)], weight: f64) -> Option<(usize, f64)> {
    let usable = || bounds.iter().copied().enumerate().filter(|(_, (_, bound))| bound.is_normal());
    let least = usable().map(|(_, (_, bound))| bound).reduce(f64::min)?;
    let periods = usable().filter(|(_, (_, bound))| *bound <= LOOSEST_BOUND * least).map(|(place, (tilt, bound))| {
        let inward = (LN_NEGLECTED + (weight / bound).ln()) / tilt.abs();
        let greater = usable().map(|other| other.1).filter(|(other, _)| other / tilt > 1.0);
        let outward = greater.map(|(other, theirs)| (LN_NEGLECTED + (theirs / bound).ln()) / (other - tilt).abs());
        (place, inward.max(outward.fold(f64::INFINITY, f64::min)))
    });
    periods.filter(|period| period.1 > 0.0 && period.1.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1))
}

/// A window's weights, with a row for each place in a block, and a column for each block and phase.
struct Mixture {
    weights: Matrix,
    first: f64,
    centre: f64,
}

impl Mixture {
    fn new(window: &Window, phases: usize, centre: f64) -> Result<Self> {
        let mut weights = Matrix::zeros(BLOCK, window.weights.len().div_ceil(BLOCK * phases) * phases)?;
        for (count, row) in window.weights.chunks(phases).enumerate() {
            weights.row_mut(count % BLOCK)[count / BLOCK * phases..][..phases].copy_from_slice(row);
        }
        Ok(Self { weights, first: window.first as f64, centre })
    }

    /// `M(s)·e^(−s·x)` at the centre, for each point `s`.
    fn at_each(&self, transforms: &[Transform]) -> Result<Vec<Complex>> {
        let mut values = alloc::reserved(transforms.len())?;
        for batch in transforms.chunks(BATCH) {
            // For each point, a row of the real parts of the powers of `f`, and one of their imaginary parts.
            let mut powers = Matrix::zeros(2 * batch.len(), BLOCK)?;
            for (j, transform) in batch.iter().enumerate() {
                let f = transform.ln().exp();
                let mut power = Complex::ONE;
                for k in 0..BLOCK {
                    (powers[(2 * j, k)], powers[(2 * j + 1, k)]) = (power.re, power.im);
                    power *= f;
                }
            }
            let mut sums = Matrix::zeros(powers.rows(), self.weights.cols())?;
            let size = [powers.rows(), BLOCK, self.weights.cols()];
            signed_product(Arch::new(), sums.block_mut(0, 0), powers.block(0, 0), self.weights.block(0, 0), size);
            let total = |(j, transform)| self.over_blocks(transform, sums.row(2 * j), sums.row(2 * j + 1));
            values.extend(batch.iter().enumerate().map(total));
        }
        Ok(values)
    }

    /// Adds up the sums within blocks, which are given by block and phase.
    fn over_blocks(&self, transform: &Transform, real: &[f64], imaginary: &[f64]) -> Complex {
        let phases = transform.by_phase.len();
        let terms = real.chunks(phases).zip(imaginary.chunks(phases)).enumerate().map(|(block, (real, imaginary))| {
            let by_phase = real.iter().zip(imaginary).zip(&transform.by_phase);
            let within: Complex = by_phase.map(|((&re, &im), f)| Complex::new(re, im) * f).sum();
            let count = self.first + (block * BLOCK) as f64;
            within * (count * transform.bend + (count - self.centre) * transform.point).exp()
        });
        terms.sum()
    }
}

/// The trapezoidal sum, for the times within reach of its centre.
pub struct Series {
    centre: f64,
    reach: f64,
    /// The weights below and above the window, and in it.
    outside: [f64; 2],
    inside: f64,
    tilt: f64,
    /// Chernoff's bound at the centre.
    bound: f64,
    /// As (`sₖ`, the term at the centre).
    terms: Vec<(Complex, Complex)>,
}

impl Series {
    /// The first and the last time that it serves.
    pub fn times(&self) -> [f64; 2] {
        [self.centre - self.reach, self.centre + self.reach]
    }

    /// The weights below `x` and above it.
    pub fn shares(&self, x: f64) -> [f64; 2] {
        let sum: f64 = self.terms.iter().map(|(s, term)| (term * (s * (self.centre - x)).exp()).re).sum();
        let tail = (sum * self.tilt.signum()).clamp(0.0, self.inside);
        let [below, above] = if self.tilt > 0.0 { [self.inside - tail, tail] } else { [tail, self.inside - tail] };
        [self.outside[0] + below, self.outside[1] + above]
    }

    /// Whether a share at `x` is large enough beside the terms to have its digits.
    pub fn is_precise(&self, x: f64, share: f64) -> bool {
        self.bound * (self.tilt * (self.centre - x)).exp() <= MOST_CANCELLED * share
    }
}

#[cfg(test)]
#[test]
fn a_sum_of_many_erlang_times_has_the_tails_of_the_gamma_law() {
    let law = Ph::erlang(3, 5.0).unwrap();
    let window = Window { first: 3999, weights: law.chain().start(0).unwrap(), below: 0.0, above: 0.0 };
    for x in [3650.0, 3990.0, 4100.0, 4400.0] {
        let tilts = Tilts::new(&law, x).unwrap();
        assert!(tilts.window().contains(&3999) && tilts.suit(3999..4000).unwrap());
        let series = tilts.series(&window).unwrap().unwrap();
        let (below, above) = crate::numeric::special::gamma_tails(12_000.0, 3.0 * x);
        for (share, exact) in series.shares(x).into_iter().zip([below, above]) {
            assert!(series.is_precise(x, share) && (share / exact - 1.0).abs() < 1e-10, "{share} for {exact}");
        }
    }
}
