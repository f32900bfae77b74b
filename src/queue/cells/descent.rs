//! From the top level down: the phase in which the level first falls below where it is.
//!
//! Let `Yᵢ(n)` be that phase's matrix at level `n` after `i` steps, times the chance of `i` steps or more, so that
//! `G(n) = Y₀(n)`. With `S` the step that stays, `Pₖ` the one that rises by `k`, and `Wₖ(n) = G(n+k−1)···G(n+1)`,
//!
//! ```text
//! Yᵢ(n) = wᵢ·I + S·Yᵢ₊₁(n) + Σₖ Pₖ·Yᵢ₊₁(n+k)·Wₖ(n)·G(n)
//! ```
//!
//! So `Yᵢ = Eᵢ + Fᵢ·G`, where `E` gathers the paths that never rise and `F` those that come back to start level `n`
//! afresh. Then `G = (I − F₀)⁻¹·E₀`, by GTH. Every `Pₖ` ends in the restart matrix `R`, so only `R·Yᵢ` is kept.

use super::Chain;
use super::rows::{add_square_product, stride, with_chunk};
use super::steps::{Factor, Fitting, Steps};
use crate::error::Result;
use crate::numeric::kernel::Arch;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, gth};
use crate::progress::{Watch, Watcher};

/// Beyond this many values in all (32 MB), most levels' `R·Y` are dropped, and made again when the ascent needs them.
const MOST_KEPT: usize = 4 << 20;

/// Two levels agree if no entry differs by this share of the tolerance. For an exact answer that is the sums' own rounding.
const SETTLED: f64 = 2e-3;

pub struct Descent<'a> {
    chain: &'a Chain<'a>,
    steps: &'a Steps,
    fitting: Fitting,
    top: usize,
    reach: usize,
    /// By the room left, so from the top down: `G` and then `(I − F₀)⁻¹`.
    passages: Vec<Vec<f64>>,
    /// Likewise `R·Yᵢ` for each `i`; empty where it has been dropped.
    onward: Vec<Vec<f64>>,
    /// The distance between the runs of levels that are never dropped.
    checkpoints: usize,
    /// Whether the last levels made stand for all those below.
    is_settled: bool,
}

/// What depends only on which jumps fit.
struct Stay {
    longest: usize,
    step: Factor,
    /// By parity: `E₀`, and `R·Eᵢ` for each `i`.
    never_rising: Vec<(Vec<f64>, Vec<f64>)>,
}

struct Scratch {
    /// `Wₖ` for `k = 1, 2, ...`
    falls: Vec<f64>,
    spare_falls: Vec<f64>,
    /// By stream, `Σₖ chanceₖ·R·Yᵢ(n+k)·Wₖ`.
    returns: Vec<Vec<f64>>,
    weighted: Vec<f64>,
    /// `Fᵢ`, `Fᵢ₊₁` and every `R·Fᵢ`.
    rising: Vec<f64>,
    later: Vec<f64>,
    restarted: Vec<f64>,
    inverse: Matrix,
}

impl<'a> Descent<'a> {
    pub fn new(chain: &'a Chain<'a>, steps: &'a Steps, top: usize, watcher: &Watcher) -> Result<Self> {
        let reach = chain.reach();
        let values = top.saturating_mul((steps.last + 1) * steps.classes * steps.stride);
        // As many levels are kept at checkpoints as lie between two of them.
        let checkpoints = if values > MOST_KEPT { (top * reach).isqrt().max(2 * reach + 2) } else { 1 };
        let mut descent = Self {
            chain,
            steps,
            fitting: Fitting::new(chain, top)?,
            top,
            reach,
            passages: Vec::new(),
            onward: Vec::new(),
            checkpoints,
            is_settled: false,
        };
        descent.make(0..top, watcher)?;
        Ok(descent)
    }

    /// The room of the level that stands for this one.
    #[cfg_attr(feature = "avx", inline(always))]
    fn place(&self, level: usize) -> usize {
        let room = self.top - level;
        let Some(beyond) = room.checked_sub(self.passages.len()) else { return room };
        let period = self.steps.endings.len();
        self.passages.len() - period + (beyond & (period - 1))
    }

    /// `G` and `(I − F₀)⁻¹`.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn passage(&self, level: usize) -> (&[f64], &[f64]) {
        self.passages[self.place(level)].split_at(self.steps.phases * self.steps.stride)
    }

    /// `R·Yᵢ` for each `i`, of a level within reach of the one last readied.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn onward(&self, level: usize) -> &[f64] {
        &self.onward[self.place(level)]
    }

    /// Makes sure of the levels within reach above this one, and lets go of this one. Levels are readied in order.
    pub fn ready(&mut self, level: usize, watcher: &Watcher) -> Result<()> {
        if self.checkpoints == 1 {
            return Ok(());
        }
        let first = if level == 0 { 1 } else { level + self.reach };
        for needed in first..=self.top.min(level + self.reach) {
            let room = self.place(needed);
            if self.onward[room].is_empty() {
                let kept = (0..room).rfind(|&above| !self.onward[above].is_empty()).unwrap_or(0);
                self.make(kept + 1..room + 1, watcher)?;
            }
        }
        if level > 0 && self.top - level + self.steps.endings.len() < self.onward.len() {
            self.onward[self.top - level] = Vec::new();
        }
        Ok(())
    }

    /// Makes the levels with these rooms, for the first time or again.
    fn make(&mut self, rooms: std::ops::Range<usize>, watcher: &Watcher) -> Result<()> {
        let is_first_time = rooms.start == 0;
        let mut scratch = self.scratch()?;
        for room in rooms.start.saturating_sub(self.reach)..rooms.start {
            with_chunk!(self.steps.phases, self.fall_through::<W>(room, &mut scratch));
        }
        let mut stay = self.stay(rooms.start)?;
        let mut agreeing = 0;
        for room in rooms {
            watcher.now_and_then(room, 0.5 * room as f64 / self.top as f64)?;
            if stay.longest != self.fitting.longest(room) {
                stay = self.stay(room)?;
            }
            let (passage, onward) = with_chunk!(self.steps.phases, self.level::<W>(room, &stay, &mut scratch))?;
            if is_first_time {
                alloc::push(&mut self.passages, passage)?;
                alloc::push(&mut self.onward, onward)?;
                agreeing = if self.repeats(room) { agreeing + 1 } else { 0 };
                self.is_settled = agreeing > self.reach;
                if self.is_settled {
                    break;
                }
                self.drop_beyond_reach(room);
            } else {
                self.onward[room] = onward;
            }
            with_chunk!(self.steps.phases, self.fall_through::<W>(room, &mut scratch));
        }
        Ok(())
    }

    /// Whether every jump fits at this level, and it is like the last one of its parity.
    fn repeats(&self, room: usize) -> bool {
        let Some(before) = room.checked_sub(self.steps.endings.len()).filter(|&before| before >= self.reach) else {
            return false;
        };
        let allowed = SETTLED * self.chain.tolerance;
        let agree = |all: &[Vec<f64>]| all[room].iter().zip(&all[before]).all(|(a, b)| (a - b).abs() <= allowed * a);
        agree(&self.passages) && agree(&self.onward)
    }

    fn drop_beyond_reach(&mut self, room: usize) {
        let unneeded = room.checked_sub(self.reach + self.steps.endings.len());
        if let Some(room) = unneeded.filter(|room| room % self.checkpoints >= self.reach) {
            self.onward[room] = Vec::new();
        }
    }

    fn scratch(&self) -> Result<Scratch> {
        let &Steps { phases, classes, stride, last, .. } = self.steps;
        let by_step = || alloc::zeros((last + 1) * classes * stride);
        let mut falls = alloc::zeros(self.reach * phases * stride)?;
        (0..self.reach * phases).for_each(|row| falls[row * stride + row % phases] = 1.0);
        Ok(Scratch {
            spare_falls: alloc::copied(&falls)?,
            falls,
            returns: alloc::try_collected(self.chain.jumps.iter().map(|_| by_step()))?,
            weighted: alloc::zeros(phases * stride)?,
            rising: alloc::zeros(phases * stride)?,
            later: alloc::zeros(phases * stride)?,
            restarted: by_step()?,
            inverse: Matrix::zeros(phases, phases + 1)?,
        })
    }

    /// `Eᵢ = wᵢ·I + S·Eᵢ₊₁`.
    fn stay(&self, room: usize) -> Result<Stay> {
        let &Steps { phases, classes, stride, last, .. } = self.steps;
        let step = self.steps.staying(self.chain, room)?;
        let never_rising = alloc::try_collected(self.steps.endings.iter().map(|endings| {
            let mut restarted = alloc::zeros((last + 1) * classes * stride)?;
            let mut now = alloc::zeros(phases * stride)?;
            let mut later = alloc::zeros(phases * stride)?;
            for (restarted, &ending) in restarted.chunks_mut(classes * stride).zip(endings).rev() {
                std::mem::swap(&mut now, &mut later);
                now.fill(0.0);
                (0..phases).for_each(|i| now[i * stride + i] = ending);
                with_chunk!(phases, {
                    step.sparse.add_product::<W>(&mut now, &later, stride);
                    self.steps.restarts.sparse.add_product::<W>(restarted, &now, stride);
                });
            }
            Ok((now, restarted))
        }))?;
        Ok(Stay { longest: self.fitting.longest(room), step, never_rising })
    }

    /// `Wₖ₊₁(n − 1) = Wₖ(n)·G(n)`.
    #[cfg_attr(feature = "avx", inline(always))]
    fn fall_through<const W: usize>(&self, room: usize, scratch: &mut Scratch) {
        let phases = self.steps.phases;
        let stride = stride::<W>(phases);
        if W > 1 {
            let further = &mut scratch.spare_falls[phases * stride..];
            further.fill(0.0);
            add_square_product::<W>(further, &scratch.falls, &self.passages[room], phases);
            std::mem::swap(&mut scratch.falls, &mut scratch.spare_falls);
        }
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn gather_returns<const W: usize>(&self, room: usize, scratch: &mut Scratch) {
        let phases = self.steps.phases;
        let stride = stride::<W>(phases);
        for (jumps, returns) in self.chain.jumps.iter().zip(&mut scratch.returns) {
            returns.fill(0.0);
            for jump in jumps.iter().filter(|jump| jump.levels > 0).take_while(|jump| jump.levels <= room) {
                let onward = &self.onward[room - jump.levels];
                if jump.levels == 1 || W == 1 {
                    add_scaled(returns, jump.chance, onward);
                } else {
                    let fall = &scratch.falls[(jump.levels - 1) * phases * stride..];
                    scratch.weighted.iter_mut().zip(fall).for_each(|(weighted, fall)| *weighted = jump.chance * fall);
                    add_square_product::<W>(returns, onward, &scratch.weighted, phases);
                }
            }
        }
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn level<const W: usize>(&self, room: usize, stay: &Stay, scratch: &mut Scratch) -> Result<(Vec<f64>, Vec<f64>)> {
        let &Steps { phases, classes, last, .. } = self.steps;
        let stride = stride::<W>(phases);
        let block = classes * stride;
        self.gather_returns::<W>(room, scratch);
        let Scratch { returns, rising, later, restarted, inverse, .. } = scratch;

        rising.fill(0.0);
        restarted.fill(0.0);
        for i in (0..last).rev() {
            std::mem::swap(rising, later);
            let rising = &mut rising[..if W <= 2 { W * W } else { phases * stride }];
            rising.fill(0.0);
            stay.step.sparse.add_product::<W>(rising, later, stride);
            for (events, returns) in self.steps.events.iter().zip(&*returns) {
                events.add_product::<W>(rising, &returns[(i + 1) * block..], stride);
            }
            self.steps.restarts.sparse.add_product::<W>(&mut restarted[i * block..][..block], rising, stride);
        }

        let (direct, restarted_direct) = &stay.never_rising[self.steps.parity(self.top - room)];
        for i in 0..phases {
            inverse.row_mut(i)[..phases].copy_from_slice(&rising[i * stride..][..phases]);
            inverse[(i, phases)] = direct[i * stride..][..phases].iter().sum();
        }
        if W == 1 {
            inverse[(0, 0)] = 1.0 / inverse[(0, 1)];
        } else {
            gth::invert(Arch::new(), inverse);
        }
        let mut passage = alloc::zeros(2 * phases * stride)?;
        let (falls_in, visits) = passage.split_at_mut(phases * stride);
        (0..phases).for_each(|i| visits[i * stride..][..phases].copy_from_slice(&inverse.row(i)[..phases]));
        add_square_product::<W>(falls_in, visits, direct, phases);

        let mut onward = alloc::copied(restarted_direct)?;
        add_square_product::<W>(&mut onward, restarted, falls_in, phases);
        Ok((passage, onward))
    }
}
