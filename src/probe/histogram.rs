//! A histogram of fixed size that finds its own range, and that a few wild values cannot blur.

use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::order::Order;

const BINS: usize = 2048;
const LOOSE: usize = 32;

/// Bins of width `√2·2^exponent`. An edge is a third or two thirds of a bin from 0, in turn, so the bins of all widths
/// nest, and neither 0 nor a round number is ever on an edge where rounding would decide its bin.
#[derive(Clone, Copy, Debug)]
struct Grid {
    exponent: i32,
    per_unit: f64,
    /// The position of 0, in bins from the start of the first.
    zero: f64,
}

impl Grid {
    /// Holds nothing.
    const NONE: Self = Self { exponent: -400, per_unit: 0.0, zero: -1.0 };

    /// The finest grid, no finer than `exponent`, that holds a range with a margin.
    fn covering(low: f64, high: f64, exponent: i32) -> Self {
        let finest = ((high - low) / (0.8 * BINS as f64)).max(1e-13 * low.abs().max(high.abs()));
        let exponent = exponent.max(libm::ilogb(finest / std::f64::consts::SQRT_2).saturating_add(1));
        let per_unit = libm::scalbn(std::f64::consts::FRAC_1_SQRT_2, -exponent);
        let third = if exponent % 2 == 0 { 1.0 } else { 2.0 } / 3.0;
        Self { exponent, per_unit, zero: third + (0.5 * (BINS as f64 - (low + high) * per_unit) + 0.1).floor() }
    }

    fn position(self, x: f64) -> f64 {
        x * self.per_unit + self.zero
    }

    fn value(self, position: f64) -> f64 {
        (position - self.zero) / self.per_unit
    }
}

#[derive(Debug)]
pub struct Histogram {
    bins: Vec<u32>,
    grid: Grid,
    /// Values outside the grid. When there are too many it widens to the nearer half of them.
    loose: [f64; LOOSE],
    loose_count: usize,
    pub least: f64,
    pub greatest: f64,
}

impl Histogram {
    pub fn new() -> Result<Self> {
        let (least, greatest) = (f64::INFINITY, f64::NEG_INFINITY);
        Ok(Self {
            bins: alloc::filled(BINS, 0)?,
            grid: Grid::NONE,
            loose: [0.0; LOOSE],
            loose_count: 0,
            least,
            greatest,
        })
    }

    pub fn clear(&mut self) {
        self.bins.fill(0);
        (self.grid, self.loose_count, self.least, self.greatest) = (Grid::NONE, 0, f64::INFINITY, f64::NEG_INFINITY);
    }

    #[inline]
    pub fn add(&mut self, x: f64) {
        (self.least, self.greatest) = (self.least.min(x), self.greatest.max(x));
        let position = self.grid.position(x);
        if (0.0..BINS as f64).contains(&position) { self.bins[position as usize] += 1 } else { self.add_loose(x) }
    }

    #[cold]
    fn add_loose(&mut self, x: f64) {
        self.loose[self.loose_count] = x;
        self.loose_count += 1;
        if self.loose_count == LOOSE {
            let mut loose = self.loose;
            loose.order_by(f64::total_cmp);
            let (low, high) = self.occupied().unwrap_or((loose[LOOSE / 2], loose[LOOSE / 2]));
            loose.order_by(|a, b| (low - a).max(a - high).total_cmp(&(low - b).max(b - high)));
            let (low, high) = loose[..LOOSE / 2].iter().fold((low, high), |range, &x| (range.0.min(x), range.1.max(x)));
            self.regrid(Grid::covering(low, high, self.grid.exponent));
        }
    }

    /// The centres of the first and last bins that hold something.
    fn occupied(&self) -> Option<(f64, f64)> {
        let centre = |bin: usize| self.grid.value(bin as f64 + 0.5);
        Some((centre(self.bins.iter().position(|&n| n > 0)?), centre(self.bins.iter().rposition(|&n| n > 0)?)))
    }

    fn regrid(&mut self, grid: Grid) {
        let mut old = [0; BINS];
        old.swap_with_slice(&mut self.bins);
        let (old_grid, loose, count) =
            (std::mem::replace(&mut self.grid, grid), self.loose, std::mem::take(&mut self.loose_count));
        self.pour(&old, old_grid);
        loose[..count].iter().for_each(|&x| self.add(x));
    }

    fn pour(&mut self, bins: &[u32], grid: Grid) {
        for (bin, &count) in bins.iter().enumerate().filter(|entry| *entry.1 > 0) {
            self.bins[(self.grid.position(grid.value(bin as f64 + 0.5)) as usize).min(BINS - 1)] += count;
        }
    }

    pub fn absorb(&mut self, other: &Self) {
        if let Some((low, high)) = other.occupied() {
            let (own_low, own_high) = self.occupied().unwrap_or((low, high));
            self.regrid(Grid::covering(
                low.min(own_low),
                high.max(own_high),
                self.grid.exponent.max(other.grid.exponent),
            ));
            self.pour(&other.bins, other.grid);
        }
        other.loose[..other.loose_count].iter().for_each(|&x| self.add(x));
        (self.least, self.greatest) = (self.least.min(other.least), self.greatest.max(other.greatest));
    }

    /// The width of a bin; 0 while every value is kept exactly.
    pub fn resolution(&self) -> f64 {
        if self.grid.per_unit > 0.0 { 1.0 / self.grid.per_unit } else { 0.0 }
    }

    /// How many values exceed `x`, taking those in a bin to be spread evenly over it.
    pub fn above(&self, x: f64) -> f64 {
        let loose = self.loose[..self.loose_count].iter().filter(|&&value| value > x).count() as f64;
        if x >= self.greatest || self.grid.per_unit == 0.0 {
            return loose;
        }
        let position = if x < self.least { 0.0 } else { self.grid.position(x).clamp(0.0, BINS as f64) };
        let (bin, whole) = (position as usize, (position as usize + 1).min(BINS));
        let part = self.bins.get(bin).map_or(0.0, |&count| f64::from(count) * (1.0 - position.fract()));
        loose + part + f64::from(self.bins[whole..].iter().fold(0, |sum: u32, &count| sum.wrapping_add(count)))
    }

    /// The sums of `exp(−s·(x − origin))` for `s` of 2 and 5 times `rate`, with values below the origin counted at it.
    pub fn decayed(&self, origin: f64, rate: f64) -> [f64; 2] {
        let weights = |x: f64| [2.0, 5.0].map(|s| (-s * rate * (x - origin).max(0.0)).exp());
        let mut sums = [0.0; 2];
        let mut add = |count: f64, weights: [f64; 2]| (0..2).for_each(|i| sums[i] += count * weights[i]);
        self.loose[..self.loose_count]
            .iter()
            .filter(|&&x| rate * (x - origin) < 5.0)
            .for_each(|&x| add(1.0, weights(x)));
        if self.grid.per_unit > 0.0 {
            let index = |x: f64| self.grid.position(x).ceil().clamp(0.0, BINS as f64) as usize;
            let (first, end) = (index(origin), index(origin + 5.0 / rate));
            let (edge, width) = (self.grid.value(first as f64), self.resolution());
            add(f64::from(self.bins[..first].iter().sum::<u32>()), weights(0.5 * (origin + edge)));
            let (mut weight, step) = (weights(edge + 0.5 * width), weights(origin + width));
            for &count in &self.bins[first..end] {
                add(f64::from(count), weight);
                weight = [weight[0] * step[0], weight[1] * step[1]];
            }
        }
        sums
    }
}

#[cfg(test)]
#[test]
fn a_wild_value_does_not_blur_the_counts() {
    let mut histogram = Histogram::new().unwrap();
    histogram.add(1e9);
    (0..10_000).for_each(|i| histogram.add(f64::from(i * 7919 % 10_000)));
    assert!(histogram.resolution() < 20.0);
    assert!((histogram.above(7499.5) - 2501.0).abs() < 2.0);
}
