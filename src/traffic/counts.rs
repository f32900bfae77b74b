//! How many times a phase-type distribution, restarted at each end, completes in a span of time.

use super::phases::Phases;
use crate::error::{Result, require};
use crate::numeric::kernel::{self, Arch, PAD};
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, scale};

/// Ticks per unit of a chain's time. Its rates are below 2, so a phase outlasts a tick with probability over 1/2.
pub const TICKS: f64 = 4.0;

/// The most multiplications in one product, which take several seconds.
const MAX_WORK: f64 = 4e10;

/// A matrix product this deep spends little of its time on loading and storing its result.
const DEPTH: usize = 18;

/// A window of the power series `Σ Pₖ zᵏ`, where `Pₖ[i][j]` is the chance of `k` completions from phase `i`,
/// ending in phase `j`. With `width` 1 the final phase is summed out.
pub struct Counts {
    /// Row `i` holds the blocks for `k = first, first + 1, ...` side by side.
    pub blocks: Matrix,
    pub first: usize,
    width: usize,
    /// By phase, the chance of `limit` completions or more.
    pub over: Vec<f64>,
    limit: usize,
    /// Counts less likely than this are dropped.
    negligible: f64,
}

impl Counts {
    /// No time has passed; `ends` weighs the final phase.
    pub fn initial(ends: Matrix, limit: usize, negligible: f64) -> Result<Self> {
        Ok(Self { over: alloc::zeros(ends.rows())?, first: 0, width: ends.cols(), blocks: ends, limit, negligible })
    }

    /// The number of counts in the window.
    pub fn span(&self) -> usize {
        self.blocks.cols() / self.width
    }

    /// One step of the uniformised chain, and then `self`.
    pub fn stepped(&self, chain: &Phases) -> Result<Self> {
        let (n, cols) = (chain.count(), self.blocks.cols());
        let room = cols > 0 && self.first + self.span() < self.limit;
        let mut blocks = Matrix::zeros(n, cols + usize::from(room) * self.width)?;
        let shifted = blocks.cols().saturating_sub(self.width);
        let mut restarted = alloc::zeros(cols)?;
        chain.restarts[0].iter().for_each(|&(j, p)| add_scaled(&mut restarted, p, self.blocks.row(j)));
        let restarted_over = chain.after(0, |j| self.over[j]) + restarted[shifted..].iter().sum::<f64>();
        let mut over = alloc::zeros(n)?;
        for (i, over) in over.iter_mut().enumerate() {
            let (row, exit) = (blocks.row_mut(i), chain.exit[i] / TICKS);
            add_scaled(&mut row[self.width.min(cols)..], exit, &restarted);
            *over = exit * restarted_over;
            for (j, rate) in chain.moves(i).iter().copied().chain([(i, TICKS - chain.total[i])]) {
                add_scaled(row, rate / TICKS, self.blocks.row(j));
                *over += rate / TICKS * self.over[j];
            }
        }
        Ok(Self { blocks, over, ..*self })
    }

    /// `self += weight · other`, for an `other` that starts at the same count and is no narrower.
    /// Returns whether any entry changed.
    pub fn accumulate(&mut self, weight: f64, other: &Self) -> Result<bool> {
        if self.span() < other.span() {
            let mut wider = Matrix::zeros(self.over.len(), other.blocks.cols())?;
            (0..wider.rows()).for_each(|i| add_scaled(wider.row_mut(i), 1.0, self.blocks.row(i)));
            self.blocks = wider;
        }
        let mut changed = false;
        let mut add = |sums: &mut [f64], terms: &[f64]| {
            for (sum, term) in sums.iter_mut().zip(terms) {
                changed |= weight * term > 0.01 * f64::EPSILON * *sum;
                *sum += weight * term;
            }
        };
        (0..other.over.len()).for_each(|i| add(self.blocks.row_mut(i), other.blocks.row(i)));
        add(&mut self.over, &other.over);
        Ok(changed)
    }

    /// Whether no product of counts up to `limit` can be refused.
    pub fn is_affordable(limit: usize, phases: usize) -> bool {
        (limit as f64).powi(2) * (phases as f64).powi(3) <= MAX_WORK
    }

    fn check_work(&self, work: f64) -> Result<()> {
        require!(
            work <= MAX_WORK,
            LimitExceeded,
            "delay: with this capacity and a heavy-tailed service time of {} phases, one step would take over 4e10 \
             operations, which is the limit: use a smaller capacity or fewer phases, or ask a link for an approximation",
            self.width
        );
        Ok(())
    }

    /// Refuses now what squaring on to `goal` completions would refuse later. The window widens at least with the
    /// square root of the count.
    pub fn check_squaring(&self, goal: f64) -> Result<()> {
        let (span, n) = (self.span() as f64, self.width as f64);
        let growth = goal / (4.0 * (self.first as f64 + span));
        self.check_work(if span >= 256.0 && growth >= 1.0 { growth * span * span * n * n * n } else { 0.0 })
    }

    /// Refuses now the square of a window that is so many times as wide.
    pub fn check_widened(&self, factor: f64) -> Result<()> {
        self.check_work((factor * self.span() as f64).min(self.limit as f64).powi(2) * (self.width as f64).powi(3))
    }

    /// The span of `self`, which must track final phases, followed by that of `later`.
    pub fn then(&self, later: &Self) -> Result<Self> {
        let (n, width, first) = (self.width, later.width, self.first + later.first);
        let room = self.limit.saturating_sub(first);
        let span = if self.span().min(later.span()) == 0 { 0 } else { room.min(self.span() + later.span() - 1) };
        let work = (self.span().min(span) as f64) * (later.span().min(span) * width) as f64 * (n * n) as f64;
        self.check_work(work)?;
        let blocks = self.convolved(later, span)?;
        let (mut over, mut later_over) = (alloc::copied(&self.over)?, alloc::copied(&later.over)?);
        // By count and phase of `self`, the chance that `later` then reaches the limit.
        let mut reaching = alloc::reserved(self.blocks.cols())?;
        let mut fitting = later.span();
        for k in 0..self.span() {
            let fits = fitting.min(room.saturating_sub(k));
            if fits < fitting {
                for (i, over) in later_over.iter_mut().enumerate() {
                    *over += later.blocks.row(i)[fits * width..fitting * width].iter().sum::<f64>();
                }
            }
            fitting = fits;
            reaching.extend(later_over.iter().copied());
        }
        over.iter_mut().enumerate().for_each(|(i, over)| *over += dot(self.blocks.row(i), &reaching));
        Self { blocks, first, width, over, ..*self }.trimmed(span)
    }

    /// The first `span` blocks of the product of the two series.
    ///
    /// Several counts of `self` share one matrix product, whose right side holds `later` shifted by each of them.
    fn convolved(&self, later: &Self, span: usize) -> Result<Matrix> {
        let (n, width, arch) = (self.width, later.width, Arch::new());
        let group = (DEPTH / n).clamp(1, self.span().max(1));
        let mut shifted = Matrix::zeros(group * n, (later.span() + group - 1) * width)?;
        for row in 0..group * n {
            shifted.row_mut(row)[row / n * width..][..later.blocks.cols()].copy_from_slice(later.blocks.row(row % n));
        }
        let mut blocks = Matrix::zeros(n, span * width + PAD)?;
        for k in (0..self.span().min(span)).step_by(group) {
            let size = [n, group.min(self.span() - k) * n, shifted.cols().min((span - k) * width)];
            kernel::add_product(
                arch,
                blocks.block_mut(0, k * width),
                self.blocks.block(0, k * n),
                shifted.block(0, 0),
                size,
            );
        }
        Ok(blocks)
    }

    /// Keeps the first `span` counts, less the negligible ones at either end.
    pub fn trimmed(mut self, span: usize) -> Result<Self> {
        let (n, width) = (self.over.len(), self.width);
        let chance =
            |i: usize, from: usize, to: usize| self.blocks.row(i)[from * width..to * width].iter().sum::<f64>();
        let floor = self.negligible;
        let (mut low, mut high) = (0, span);
        while low < high && (0..n).all(|i| chance(i, low, low + 1) <= floor) {
            low += 1;
        }
        // The upper cut is relative to the chance of any completion, which is tiny in a tick of a stiff distribution.
        if high > low + 2 {
            let any = alloc::collected((0..n).map(|i| self.over[i] + chance(i, usize::from(self.first == 0), span)))?;
            while high > low + 2 && (0..n).all(|i| chance(i, high - 1, high) <= floor * any[i]) {
                high -= 1;
            }
        }
        self.blocks = self.blocks.part(0..n, low * width..high * width)?;
        self.first += low;
        Ok(self)
    }

    /// Makes each row sum to 1. Without this, squaring doubles the rounding error of a slow phase's chance to stay.
    pub fn normalised(mut self) -> Self {
        for (i, over) in self.over.iter_mut().enumerate() {
            let share = 1.0 / (*over + self.blocks.row(i).iter().sum::<f64>());
            scale(self.blocks.row_mut(i), share);
            *over *= share;
        }
        self
    }
}
