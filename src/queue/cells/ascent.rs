//! From the empty queue up: the flows through each level.
//!
//! Let `ψᵢ(n)` be the flow into level `n` after `i` steps, over the chance of `i` steps or more. It comes from the
//! step before, from arrivals at lower levels, and for `i = 0` from the level above as a cell leaves:
//!
//! ```text
//! ψᵢ₊₁(n) = ψᵢ(n)·S + Σₖ ψᵢ(n−k)·Pₖ          ψ₀(n) = v(n) + arrivals at an empty queue
//! ```
//!
//! Whatever jumps over the boundary above `n` comes down across it once, so `v(n)` is the sum of those jumps, each
//! followed down by `Y` and `G`. Some start from `v(n)` itself, and `(I − F₀)⁻¹` counts those returns.

use super::descent::Descent;
use super::falls::{Falling, Spare};
use super::flows::{Flows, RESCALE, flushed_sum};
use super::rows::{add_combination, add_rows, one_copy, stride, with_chunk};
use super::steps::{Fitting, Steps};
use super::within::Within;
use super::{Chain, longest_first};
use crate::error::Result;
use crate::numeric::{add_scaled, alloc, dot, scale};
use crate::progress::{Watch, Watcher};

struct Ascent<'a> {
    chain: &'a Chain<'a>,
    steps: &'a Steps,
    descent: Descent<'a>,
    top: usize,
    /// The places in each ring of levels, less one: a mask.
    ring: usize,
    /// By level, then step: the arrivals from below, by class.
    inflows: Vec<f64>,
    /// The jumps that have been counted, on their way back down.
    falling: Falling,
    within: Within<'a>,
    /// The [sums](Within) of the level under way: of what comes from below, and of what comes from above.
    sums: [Vec<f64>; 2],
    /// A value for each step.
    by_step: Vec<f64>,
    /// A value for each phase.
    row: Vec<f64>,
    /// By parity, the chance of at least `j` steps.
    at_least: Vec<Vec<f64>>,
    flows: Flows,
}

pub fn flows(chain: &Chain, steps: &Steps, top: usize, watcher: &Watcher) -> Result<Flows> {
    let mut ascent = Ascent::new(chain, steps, top, watcher)?;
    ascent.descent.ready(0, watcher)?;
    with_chunk!(steps.phases, ascent.leave_empty_queue::<W>())?;

    let fitting = Fitting::new(chain, top)?;
    let mut longest = None;
    let mut rescaled_after = Vec::new();
    for level in 1..=top {
        watcher.every(steps.levels_per_report, level, 0.5 + 0.5 * level as f64 / top as f64)?;
        if longest.replace(fitting.longest(top - level)) != longest {
            let stay = steps.staying(chain, top - level)?.dense;
            with_chunk!(steps.phases, ascent.within.set_stay::<W>(stay))?;
        }
        ascent.descent.ready(level, watcher)?;
        if with_chunk!(steps.phases, ascent.level::<W>(level)) > RESCALE {
            scale(&mut ascent.inflows, 1.0 / RESCALE);
            ascent.falling.scale(1.0 / RESCALE);
            alloc::push(&mut rescaled_after, level)?;
        }
    }
    Ok(ascent.flows.in_one_unit(&rescaled_after, steps.last + 1, steps.events.len()))
}

impl<'a> Ascent<'a> {
    fn new(chain: &'a Chain<'a>, steps: &'a Steps, top: usize, watcher: &Watcher) -> Result<Self> {
        let reach = chain.reach();
        let places = (reach + 1).next_power_of_two();
        let width = steps.last + 1;
        let streams = steps.events.len();
        let within = Within::new(steps)?;
        let pair = |count: usize| Ok::<_, crate::Error>([alloc::zeros(count)?, alloc::zeros(count)?]);
        let at_least =
            steps.endings.iter().map(|endings| alloc::collected((0..width).map(|j| endings[j..].iter().rev().sum())));
        Ok(Self {
            chain,
            steps,
            descent: Descent::new(chain, steps, top, watcher)?,
            top,
            ring: places - 1,
            inflows: alloc::zeros(places * width * steps.classes)?,
            falling: Falling::new(reach, steps.stride)?,
            sums: pair(within.length())?,
            within,
            by_step: alloc::zeros(width)?,
            row: alloc::zeros(steps.stride)?,
            at_least: alloc::try_collected(at_least)?,
            flows: Flows::new(top, width, streams, chain.arrivals.kept_marks())?,
        })
    }

    /// The arrivals at an empty queue start the flows.
    #[cfg_attr(feature = "avx", inline(always))]
    fn leave_empty_queue<const W: usize>(&mut self) -> Result<()> {
        let (&Steps { phases, classes, stride, last, .. }, top) = (self.steps, self.top);
        let mut spare = Spare::new(classes.max(phases) * stride)?;
        let mut ends = alloc::reserved(self.chain.jumps.len())?;
        for jumps in &self.chain.jumps {
            let mut rows = alloc::reserved(classes.max(phases) * stride)?;
            rows.resize(classes * stride, 0.0);
            for (jump, next) in longest_first(jumps, 1..=top) {
                add_scaled(&mut rows, jump.chance, self.descent.onward(jump.levels));
                self.descent.falls.carry::<W>(&mut rows, top + 1 - jump.levels..top + 1 - next, &mut spare);
            }
            ends.push(rows);
        }

        for (stream, by_class) in self.chain.idle_arrivals(&ends, stride)?.iter().enumerate() {
            let arrivals: f64 = by_class.iter().sum();
            self.flows.found.push(arrivals);
            for jump in self.chain.jumps[stream].iter().take_while(|jump| jump.levels <= top) {
                if jump.levels == 0 {
                    self.flows.idle_landings += jump.chance * arrivals;
                    self.flows.mark(None, jump.chance, by_class, classes);
                } else {
                    add_scaled(&mut self.inflows[jump.levels * (last + 1) * classes..], jump.chance, by_class);
                }
            }
            let jumps = longest_first(&self.chain.jumps[stream], 1..=top);
            follow::<W>(&self.descent, &mut self.falling, &mut self.row, by_class, jumps, [0, top, top]);
        }
        Ok(())
    }

    /// Follows the arrivals of one part that fit back down. The part from above is found after this level's own boundary
    /// is crossed, so it is followed only to the level above.
    #[cfg_attr(feature = "avx", inline(always))]
    fn follow<const W: usize>(&mut self, part: usize, level: usize) {
        let room = self.top - level;
        for (outflow, jumps) in self.within.outflows(&self.sums[part]).zip(&self.chain.jumps) {
            let jumps = longest_first(jumps, 1 + part..=room);
            follow::<W>(
                &self.descent,
                &mut self.falling,
                &mut self.row,
                outflow,
                jumps,
                [level, room, room + 1 - part],
            );
        }
    }

    /// Finds `v(n)` and the sums that follow from it, and returns its size.
    #[cfg_attr(feature = "avx", inline(always))]
    fn come_down<const W: usize>(&mut self, level: usize) -> f64 {
        let (falls, room) = (&self.descent.falls, self.top - level);
        let fresh = &mut self.row[..stride::<W>(self.steps.phases)];
        fresh.fill(0.0);
        add_combination::<W>(fresh, self.falling.take::<W>(falls, room), falls.visits(room));
        let size = flushed_sum(fresh);
        self.within.sum_from_above(&fresh[..if W <= 2 { W } else { self.steps.phases }], &mut self.sums[1]);
        size
    }

    /// Finds one level's flows, and returns their size.
    #[cfg_attr(feature = "avx", inline(always))]
    fn level<const W: usize>(&mut self, level: usize) -> f64 {
        let &Steps { classes, last, .. } = self.steps;
        let size = (last + 1) * classes;
        let place = level & self.ring;

        let inflow = &mut self.inflows[place * size..][..size];
        self.within.sum_from_below::<W>(inflow, &mut self.sums[0]);
        self.flows.landings.extend_from_slice(over_classes(inflow, classes, &mut self.by_step));
        self.flows.mark(Some((level - 1) * (last + 1)), 1.0, inflow, classes);
        inflow.fill(0.0);

        self.follow::<W>(0, level);
        let fresh = self.come_down::<W>(level);
        self.follow::<W>(1, level);
        self.record(level);
        fresh
    }

    /// Adds the two parts, passes their arrivals up, and keeps the level's sums.
    #[cfg_attr(feature = "avx", inline(always))]
    fn record(&mut self, level: usize) {
        let width = self.steps.last + 1;
        let [sums, from_above] = &mut self.sums;
        add_scaled(sums, 1.0, from_above);
        self.flows.time.extend_from_slice(&sums[..width]);

        let at_least = &self.at_least[self.steps.parity(level)];
        for (outflow, jumps) in self.within.outflows(sums).zip(&self.chain.jumps) {
            let by_step = over_classes(outflow, self.steps.classes, &mut self.by_step);
            self.flows.found.push(dot(by_step, at_least));
            for jump in jumps.iter().take_while(|jump| level + jump.levels <= self.top) {
                if jump.levels == 0 {
                    add_scaled(&mut self.flows.landings[(level - 1) * width..], jump.chance, by_step);
                    self.flows.mark(Some((level - 1) * width), jump.chance, outflow, self.steps.classes);
                } else {
                    let place = (level + jump.levels) & self.ring;
                    add_scaled(&mut self.inflows[place * outflow.len()..], jump.chance, outflow);
                }
            }
        }
    }
}

/// Follows one stream's arrivals, by step and class, from a level with a room down through the rooms before `end`.
#[cfg_attr(feature = "avx", inline(always))]
fn follow<const W: usize>(
    descent: &Descent,
    falling: &mut Falling,
    fall: &mut [f64],
    outflow: &[f64],
    jumps: impl Iterator<Item = (super::Jump, usize)>,
    [level, room, end]: [usize; 3],
) {
    one_copy!({
        let fall = if W <= 2 { &mut fall[..W] } else { fall };
        let mut jumps = jumps.peekable();
        falling.flow.fill(0.0);
        while let Some((jump, next)) = jumps.next() {
            fall.fill(0.0);
            add_combination::<W>(fall, outflow, descent.onward(level + jump.levels));
            add_rows::<W>(&mut falling.flow, jump.chance, fall);
            let until = if jumps.peek().is_some() { room + 1 - next } else { end };
            falling.follow::<W>(&descent.falls, room + 1 - jump.levels..until);
        }
    })
}

/// Flows by step and class, summed over the classes.
#[cfg_attr(feature = "avx", inline(always))]
fn over_classes<'a>(flows: &'a [f64], classes: usize, sums: &'a mut [f64]) -> &'a [f64] {
    if classes == 1 {
        return flows;
    }
    sums.iter_mut().zip(flows.chunks_exact(classes)).for_each(|(sum, by_class)| *sum = by_class.iter().sum());
    sums
}
