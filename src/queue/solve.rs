//! The summary at one capacity or many, by doubling slabs.
//!
//! This is cyclic reduction for a finite QBD: slabs of 1, 2, 4, ... levels each take one join, and those of the
//! capacity's binary digits are stacked on the empty queue.

use super::closing::Closer;
use super::join::Joiner;
use super::slab::Slab;
use super::{Queue, Summary, UNBOUNDED, check_capacity};
use crate::error::{self, At, Result, require};
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::progress::Watch;
use std::mem::swap;

impl Queue {
    /// The summary at a capacity from 1 to [`MAX_CAPACITY`](super::MAX_CAPACITY), or [`UNBOUNDED`].
    ///
    /// Time grows with the logarithm of the capacity, and memory not at all.
    pub fn solve(&self, capacity: u64) -> Result<Summary> {
        check_capacity("capacity", capacity, self.load())?;
        let mut joiner = self.joiner()?;
        let slab = if capacity == UNBOUNDED {
            let infinite = self.infinite_slab(&mut joiner)?;
            joiner.joined(&self.ground, &infinite)?
        } else {
            self.grounded(capacity - 1, &mut joiner)?
        };
        Closer::new(self)?.summary(&slab)
    }

    /// The summary at each of many capacities, in any order. They share their slabs.
    pub fn sweep(&self, capacities: &[u64], out: &mut [Summary]) -> Result<()> {
        error::length("out", out, capacities.len())?;
        for (i, &capacity) in capacities.iter().enumerate() {
            check_capacity(At("capacities", i), capacity, self.load())?;
        }
        let mut order = alloc::collected(0..capacities.len())?;
        order.order_by(|&a, &b| capacities[a].cmp(&capacities[b]));
        let (mut tower, mut closer) = (Tower::new(self)?, Closer::new(self)?);
        let (mut slab, mut spare) = (self.ground.try_clone()?, self.ground.spare()?);
        for same in order.chunk_by(|&i, &j| capacities[i] == capacities[j]) {
            let capacity = capacities[same[0]];
            while capacity != UNBOUNDED && slab.height + 1 < capacity {
                tower.stack(&slab, (capacity - 1 - slab.height).ilog2(), &mut spare)?;
                swap(&mut slab, &mut spare);
            }
            let summary = if capacity == UNBOUNDED { self.solve(capacity) } else { closer.summary(&slab) }?;
            same.iter().for_each(|&i| out[i] = summary);
        }
        Ok(())
    }

    pub(super) fn joiner(&self) -> Result<Joiner> {
        Joiner::new(self.arch, self.level.layout, self.ground.layout)
    }

    /// The grounded slab of this height, from its bits.
    fn grounded(&self, height: u64, joiner: &mut Joiner) -> Result<Slab> {
        let mut slab = Growing::new(&self.ground);
        let mut power = Growing::new(&self.level);
        let mut rest = height;
        while rest > 0 {
            self.watcher.check(1.0 - f64::from(rest.ilog2() + 1) / f64::from(height.ilog2() + 1))?;
            // A grounded slab has few columns, so two joins onto it cost less than a last doubling and one join.
            if rest % 2 == 1 || rest == 2 {
                slab.grow(|slab, out| joiner.join(slab, power.get(), out))?;
                rest -= 1;
            } else {
                power.grow(|power, out| joiner.join(power, power, out))?;
                rest /= 2;
            }
        }
        slab.finish()
    }

    /// A slab so high that nothing crosses it upward, to the last bit of a double.
    pub(super) fn infinite_slab(&self, joiner: &mut Joiner) -> Result<Slab> {
        let mut power = Growing::new(&self.level);
        while power.get().is_crossed() {
            self.watcher.check(0.0)?;
            require!(
                power.get().height < 1 << 62,
                LimitExceeded,
                "capacity is unbounded: at load {:?} the queue passes 2^62 packets",
                self.load()
            );
            power.grow(|power, out| {
                joiner.join(power, power, out);
                out.normalise();
            })?;
        }
        power.finish()
    }
}

/// A slab that is replaced again and again, in two buffers.
struct Growing<'a> {
    first: &'a Slab,
    current: Option<Slab>,
    spare: Option<Slab>,
}

impl<'a> Growing<'a> {
    fn new(first: &'a Slab) -> Self {
        Self { first, current: None, spare: None }
    }

    fn get(&self) -> &Slab {
        self.current.as_ref().unwrap_or(self.first)
    }

    fn grow(&mut self, next: impl FnOnce(&Slab, &mut Slab)) -> Result<()> {
        let out = match &mut self.spare {
            Some(spare) => spare,
            none => none.insert(self.first.spare()?),
        };
        next(self.current.as_ref().unwrap_or(self.first), out);
        swap(&mut self.current, &mut self.spare);
        Ok(())
    }

    fn finish(self) -> Result<Slab> {
        self.current.map_or_else(|| self.first.try_clone(), Ok)
    }
}

/// The slabs of 1, 2, 4, ... levels, made as they are needed.
pub(super) struct Tower<'a> {
    queue: &'a Queue,
    joiner: Joiner,
    doubled: Vec<Slab>,
}

impl<'a> Tower<'a> {
    pub fn new(queue: &'a Queue) -> Result<Self> {
        Ok(Self { queue, joiner: queue.joiner()?, doubled: Vec::new() })
    }

    /// Writes `lower` with `2^bit` more levels into `out`.
    pub fn stack(&mut self, lower: &Slab, bit: u32, out: &mut Slab) -> Result<()> {
        self.queue.watcher.check(0.0)?;
        while self.doubled.len() < bit as usize {
            self.queue.watcher.check(self.doubled.len() as f64 / f64::from(bit))?;
            let top = self.doubled.last().unwrap_or(&self.queue.level);
            let next = self.joiner.joined(top, top)?;
            alloc::push(&mut self.doubled, next)?;
        }
        self.joiner.join(lower, self.doubled[..bit as usize].last().unwrap_or(&self.queue.level), out);
        Ok(())
    }
}
