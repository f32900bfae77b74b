//! Slabs of adjacent queue lengths.
//!
//! The queue is a finite quasi-birth-and-death process (QBD): its level is the length, and its phase the pair of
//! arrival and service phases. A slab is a run of its levels *censored* to the moments of entry and exit: the chain is
//! watched only there, and what happens between is kept as expected rewards (Latouche and Ramaswami, "Introduction to
//! Matrix Analytic Methods in Stochastic Modeling").

use crate::error::Result;
use crate::numeric::matrix::Matrix;
use std::ops::Range;

/// The columns of a slab's row: `[ups | time, area | downs]`, and then `idle` if the slab is grounded.
///
/// An *up state* is what is known just after the queue grows: the arrival's class and the service phase. A *down
/// state* is what is known just after it shrinks: the arrival phase.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub ups: usize,
    pub downs: usize,
    pub is_grounded: bool,
}

impl Layout {
    /// That of a slab above the empty queue.
    pub const fn new(ups: usize, downs: usize) -> Self {
        Self { ups, downs, is_grounded: false }
    }

    /// The expected time inside.
    pub const fn time(self) -> usize {
        self.ups
    }

    /// The expected integral of the queue length over that time, counting the slab's lowest level as 1.
    pub const fn area(self) -> usize {
        self.ups + 1
    }

    /// The expected time with the queue empty.
    pub const fn idle(self) -> usize {
        self.down().end
    }

    /// The columns with the chances of leaving by the bottom.
    pub const fn down(self) -> Range<usize> {
        self.ups + 2..self.ups + 2 + self.downs
    }

    pub const fn cols(self) -> usize {
        self.down().end + self.is_grounded as usize
    }

    /// The most columns that a slab with these ups and downs has, grounded or not.
    pub const fn most_cols(self) -> usize {
        self.down().end + 1
    }
}

/// For each way into `height` adjacent levels, the chances of each way out and the rewards on the way.
///
/// The first rows enter from below and the rest from above. A *grounded* slab includes the empty queue: it is left
/// by the bottom, and entered from below, at an arrival that ends an idle period, and those states are only classes.
#[derive(Debug)]
pub struct Slab {
    pub rows: Matrix,
    pub layout: Layout,
    /// The number of rows that enter from below.
    pub below: usize,
    pub height: u64,
}

impl Slab {
    pub fn zeros(below: usize, above: usize, layout: Layout, height: u64) -> Result<Self> {
        Ok(Self { rows: Matrix::zeros(below + above, layout.cols())?, layout, below, height })
    }

    /// Room for a slab of the same shape.
    pub fn spare(&self) -> Result<Self> {
        Self::zeros(self.below, self.above(), self.layout, 0)
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self { rows: self.rows.try_clone()?, ..*self })
    }

    /// The number of rows that enter from above.
    pub fn above(&self) -> usize {
        self.rows.rows() - self.below
    }

    /// Whether anything that enters from below leaves by the top.
    pub fn is_crossed(&self) -> bool {
        (0..self.below).any(|i| self.rows.row(i)[..self.layout.ups].iter().any(|&p| p > 0.0))
    }

    /// Makes each row's chances sum to 1 again.
    pub fn normalise(&mut self) {
        let Self { rows, layout, .. } = self;
        for i in 0..rows.rows() {
            let row = rows.row_mut(i);
            let sum = row[..layout.ups].iter().sum::<f64>() + row[layout.down()].iter().sum::<f64>();
            crate::numeric::scale(row, 1.0 / sum);
        }
    }
}
