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

use super::falls::{Falls, Spare, agree};
use super::rows::{add_square_product, one_copy, stride, with_chunk};
use super::steps::{Factor, Fitting, Steps};
use super::{Chain, longest_first};
use crate::error::Result;
use crate::numeric::kernel::Arch;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, gth};
use crate::progress::{Watch, Watcher};

/// Beyond this many values in all (32 MB), most levels' `R·Y` are dropped, and made again when the ascent needs them.
const MOST_KEPT: usize = 4 << 20;

pub struct Descent<'a> {
    chain: &'a Chain<'a>,
    steps: &'a Steps,
    fitting: Fitting,
    top: usize,
    reach: usize,
    /// `G` and `(I − F₀)⁻¹`.
    pub falls: Falls,
    /// By the room left, so from the top down: `R·Yᵢ` for each `i`; empty where it has been dropped.
    onward: Vec<Vec<f64>>,
    /// The distance between the runs of levels that are never dropped.
    checkpoints: usize,
}

/// What depends only on which jumps fit.
struct Stay {
    longest: usize,
    step: Factor,
    /// By parity: `E₀`, and `R·Eᵢ` for each `i`.
    never_rising: Vec<(Vec<f64>, Vec<f64>)>,
}

struct Scratch {
    spare: Spare,
    /// By stream, `Σₖ chanceₖ·R·Yᵢ(n+k)·Wₖ`.
    returns: Vec<Vec<f64>>,
    /// `F₀`, a chunk of the columns of `Fᵢ` and of `Fᵢ₊₁`, and every `R·Fᵢ`; or the same of `E`.
    first: Vec<f64>,
    columns: Vec<f64>,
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
            falls: Falls::new(steps.phases, reach, steps.endings.len()),
            onward: Vec::new(),
            checkpoints,
        };
        descent.make(0..top, watcher)?;
        Ok(descent)
    }

    /// The room of the level that stands for this one.
    #[cfg_attr(feature = "avx", inline(always))]
    fn place(&self, level: usize) -> usize {
        self.falls.place(self.top - level)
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
        let mut stay = self.stay(rooms.start, &mut scratch)?;
        let mut agreeing = 0;
        for room in rooms {
            watcher.every(self.steps.levels_per_report, room, 0.5 * room as f64 / self.top as f64)?;
            if stay.longest != self.fitting.longest(room) {
                stay = self.stay(room, &mut scratch)?;
            }
            let (passage, onward) = with_chunk!(self.steps.phases, self.level::<W>(room, &stay, &mut scratch))?;
            if is_first_time {
                with_chunk!(self.steps.phases, self.falls.push::<W>(passage))?;
                alloc::push(&mut self.onward, onward)?;
                agreeing = if self.repeats(room) { agreeing + 1 } else { 0 };
                if agreeing > self.reach {
                    break;
                }
                self.drop_beyond_reach(room);
            } else {
                self.onward[room] = onward;
            }
        }
        Ok(())
    }

    /// Whether every jump fits at this level, and it is like the last one of its parity.
    fn repeats(&self, room: usize) -> bool {
        let Some(before) = room.checked_sub(self.steps.endings.len()).filter(|&before| before >= self.reach) else {
            return false;
        };
        self.falls.repeats(self.chain.tolerance)
            && agree(&self.onward[room], &self.onward[before], self.chain.tolerance)
    }

    fn drop_beyond_reach(&mut self, room: usize) {
        let unneeded = room.checked_sub(self.reach + self.steps.endings.len());
        if let Some(room) = unneeded.filter(|room| room % self.checkpoints >= self.reach) {
            self.onward[room] = Vec::new();
        }
    }

    fn scratch(&self) -> Result<Scratch> {
        let &Steps { phases, classes, stride, last, .. } = self.steps;
        let length = (last + 1) * classes * stride;
        let capacity = length.max(phases * stride);
        let by_step = || alloc::zeros(length);
        Ok(Scratch {
            spare: Spare::new(capacity)?,
            returns: alloc::try_collected(self.chain.jumps.iter().map(|_| alloc::reserved(capacity)))?,
            first: alloc::zeros(phases * stride)?,
            columns: alloc::zeros(2 * phases * stride)?,
            restarted: by_step()?,
            inverse: Matrix::zeros(phases, phases + 1)?,
        })
    }

    /// `Eᵢ = wᵢ·I + S·Eᵢ₊₁`.
    fn stay(&self, room: usize, scratch: &mut Scratch) -> Result<Stay> {
        let step = self.steps.staying(self.chain, room)?;
        let never_rising = alloc::try_collected(self.steps.endings.iter().map(|endings| {
            with_chunk!(self.steps.phases, self.back_through_steps::<W>(&step, Some(endings), scratch));
            Ok((alloc::copied(&scratch.first)?, alloc::copied(&scratch.restarted)?))
        }))?;
        Ok(Stay { longest: self.fitting.longest(room), step, never_rising })
    }

    /// Finds `E` from these endings, or with none `F` from the returns. No column depends on another, so each chunk of
    /// them goes through all the steps while it is in the processor's first cache.
    #[cfg_attr(feature = "avx", inline(always))]
    fn back_through_steps<const W: usize>(&self, step: &Factor, endings: Option<&[f64]>, scratch: &mut Scratch) {
        one_copy!({
            let &Steps { phases, classes, last, .. } = self.steps;
            let (phases, chunks) = (if W <= 2 { W } else { phases }, stride::<W>(phases) / W);
            let Scratch { returns, first, columns, restarted, .. } = scratch;
            restarted.fill(0.0);
            for chunk in 0..chunks {
                let (mut now, mut later) = columns.as_chunks_mut::<W>().0[..2 * phases].split_at_mut(phases);
                now.fill([0.0; W]);
                for i in (0..last + usize::from(endings.is_some())).rev() {
                    std::mem::swap(&mut now, &mut later);
                    now.fill([0.0; W]);
                    if let Some(endings) = endings {
                        now[chunk * W..].iter_mut().take(W).enumerate().for_each(|(j, row)| row[j] = endings[i]);
                    }
                    step.sparse.add_product::<W>((now, 1), (later, 1));
                    for (events, returns) in self.steps.events.iter().zip(&*returns).filter(|_| endings.is_none()) {
                        let returns = &returns.as_chunks().0[(i + 1) * classes * chunks + chunk..];
                        events.add_product::<W>((now, 1), (returns, chunks));
                    }
                    let restarted = &mut restarted.as_chunks_mut().0[i * classes * chunks + chunk..];
                    self.steps.restarts.sparse.add_product::<W>((restarted, chunks), (now, 1));
                }
                first.as_chunks_mut().0[chunk..].iter_mut().step_by(chunks).zip(now).for_each(|(to, from)| *to = *from);
            }
        })
    }

    /// By Horner's rule, from the longest jump down.
    #[cfg_attr(feature = "avx", inline(always))]
    fn gather_returns<const W: usize>(&self, room: usize, scratch: &mut Scratch) {
        for (jumps, returns) in self.chain.jumps.iter().zip(&mut scratch.returns) {
            returns.clear();
            returns.resize(scratch.restarted.len(), 0.0);
            for (jump, next) in longest_first(jumps, 1..=room) {
                add_scaled(returns, jump.chance, &self.onward[room - jump.levels]);
                self.falls.carry::<W>(returns, room + 1 - jump.levels..room + 1 - next, &mut scratch.spare);
            }
        }
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn level<const W: usize>(&self, room: usize, stay: &Stay, scratch: &mut Scratch) -> Result<(Vec<f64>, Vec<f64>)> {
        let phases = self.steps.phases;
        let stride = stride::<W>(phases);
        self.gather_returns::<W>(room, scratch);
        self.back_through_steps::<W>(&stay.step, None, scratch);
        let Scratch { first: rising, restarted, inverse, .. } = scratch;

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
