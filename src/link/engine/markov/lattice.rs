//! Packet sizes and a limit in bytes, put on a lattice of cells.
//!
//! A size that is no whole number of cells is split between its two neighbours. The chances are those that keep
//! `E[e^(η·size)]`, with `η` the rate at which the backlog's tail falls. So that rate stays exact, and the error of a
//! loss does not grow with the limit. As `η` nears 0, at high load, this is the split that keeps the mean.

use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::queue::cells::{Arrivals, Chain, Duration, Jump, Summary};

/// By stream: (bytes on the wire, chance).
pub type Sizes = [Vec<(f64, f64)>];

/// A size within this share of a cell from a whole number of them is that number.
const WHOLE: f64 = 1e-9;
/// A cell that was made to divide a limit misses it by two roundings, which from a million cells on is more than that.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A coarse cell is chosen from those up to this many times the least that is allowed.
const LEEWAY: f64 = 1.5;
/// It is sought among the fractions of this many of the commonest sizes.
const SIZES_TRIED: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    pub cell: f64,
    pub limit: f64,
    pub decay: f64,
}

/// What splitting adds to the variance of these (size, chance). The error of a coarse lattice is in proportion to it.
pub fn added_variance(sizes: &[(f64, f64)], cell: f64) -> f64 {
    sizes.iter().map(|&(size, chance)| chance * (size % cell) * (cell - size % cell)).sum()
}

impl Lattice {
    /// The lattice whose cell is at least about `least`, divides the limit, and adds the least variance to the sizes.
    pub fn coarse(sizes: &Sizes, least: f64, limit: f64, decay: f64) -> Result<Self> {
        let mut common = alloc::collected(sizes.iter().flatten().copied())?;
        common.order_by(|a, b| b.1.total_cmp(&a.1));
        let fractions = |size: f64| {
            ((size / (LEEWAY * least)).ceil() as u64..=(size / least) as u64).take(64).map(move |n| size / n as f64)
        };
        let cells = common.iter().take(SIZES_TRIED).flat_map(|size| fractions(size.0)).chain([least]);
        let dividing = |cell: f64| if limit.is_finite() { limit / (limit / cell).round().max(1.0) } else { cell };
        let variance = |cell: f64| added_variance(&common, cell);
        let cell = cells.map(dividing).min_by(|a, b| variance(*a).total_cmp(&variance(*b))).unwrap_or(least);
        Ok(Self { cell, limit, decay })
    }

    /// The whole cells in some bytes, and the bytes that are left.
    fn cells_in(self, bytes: f64) -> (f64, f64) {
        let slack = WHOLE * self.cell + ROUNDING * bytes;
        let cells = ((bytes + slack) / self.cell).floor();
        let left = bytes - cells * self.cell;
        (cells, if left > slack { left } else { 0.0 })
    }

    /// A limit that ends part way through a cell cuts every cell in two at that point, and a level is one such part.
    fn durations(self) -> Vec<Duration> {
        match self.cells_in(self.limit).1 {
            0.0 => vec![vec![(self.cell, 1.0)]],
            part => vec![vec![(part, 1.0)], vec![(self.cell - part, 1.0)]],
        }
    }

    fn levels_per_cell(self) -> usize {
        1 + usize::from(self.cells_in(self.limit).1 > 0.0)
    }

    fn never_fits(self, size: f64) -> bool {
        size > self.limit * (1.0 + WHOLE)
    }

    fn split(self, size: f64) -> [Jump; 2] {
        if self.never_fits(size) {
            return [1.0, 0.0].map(|chance| Jump { levels: usize::MAX / 2, chance });
        }
        let (cells, left) = self.cells_in(size);
        let up = if self.decay != 0.0 {
            (self.decay * left).exp_m1() / (self.decay * self.cell).exp_m1()
        } else {
            left / self.cell
        };
        let levels = |cells: f64| cells as usize * self.levels_per_cell();
        [Jump { levels: levels(cells), chance: 1.0 - up }, Jump { levels: levels(cells + 1.0), chance: up }]
    }

    pub fn chain<'a>(self, arrivals: &'a Arrivals, sizes: &Sizes, tolerance: f64) -> Result<Chain<'a>> {
        let jumps = alloc::try_collected(sizes.iter().map(|sizes| {
            let parts = sizes
                .iter()
                .flat_map(|&(size, chance)| self.split(size).map(|jump| Jump { chance: chance * jump.chance, ..jump }));
            let mut jumps = alloc::collected(parts.filter(|jump| jump.chance > 0.0))?;
            jumps.order_by(|a, b| a.levels.cmp(&b.levels));
            let merged =
                |same: &[Jump]| Jump { levels: same[0].levels, chance: same.iter().map(|jump| jump.chance).sum() };
            alloc::collected(jumps.chunk_by(|a, b| a.levels == b.levels).map(merged))
        }))?;
        let per_cell = self.levels_per_cell() as f64;
        let top = self.cells_in(self.limit).0 * per_cell + (per_cell - 1.0);
        Ok(Chain {
            arrivals,
            jumps,
            durations: self.durations(),
            top,
            decay: self.decay.max(0.0),
            tolerance,
            is_rounded: false,
        })
    }

    /// The share of a stream's packets of this size that are lost.
    pub fn loss(self, summary: &Summary, stream: usize, size: f64) -> f64 {
        self.split(size).iter().map(|jump| jump.chance * summary.loss(stream, jump.levels)).sum()
    }

    /// The mean bytes that the lattice loses of such a packet. A packet far smaller than a cell is rarely a whole cell
    /// and otherwise nothing, so this is far more than its size times its `loss`.
    pub fn lost_bytes(self, summary: &Summary, stream: usize, size: f64) -> f64 {
        if self.never_fits(size) {
            return size;
        }
        let bytes = |jump: &Jump| (jump.levels / self.levels_per_cell()) as f64 * self.cell;
        self.split(size).iter().map(|jump| jump.chance * bytes(jump) * summary.loss(stream, jump.levels)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_split_keeps_the_generating_function() {
        let lattice = Lattice { cell: 64.0, limit: 6400.0, decay: 1e-3 };
        let kept: f64 = lattice.split(1500.0).iter().map(|jump| jump.chance * (0.064 * jump.levels as f64).exp()).sum();
        assert!((kept / 1.5_f64.exp() - 1.0).abs() < 1e-14);
        assert_eq!(lattice.split(576.0)[0], Jump { levels: 9, chance: 1.0 });
    }

    #[test]
    fn a_coarse_cell_divides_even_a_very_long_limit() {
        for limit in (0..2000).map(|k| 2e9 + 4_000_000_007.0 * f64::from(k)) {
            assert_eq!(Lattice::coarse(&[], 62.5, limit, 0.0).unwrap().levels_per_cell(), 1, "{limit}");
        }
    }

    #[test]
    fn the_cell_suits_the_common_sizes() {
        let imix = [vec![(64.0, 0.58), (576.0, 0.33), (1500.0, 0.09)]];
        assert_eq!(crate::traffic::divisor(imix[0].iter().map(|size| size.0)), 4.0);
        assert_eq!(Lattice::coarse(&imix, 60.0, 256_000.0, 0.0).unwrap().cell, 64.0);
    }
}
