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

use super::Chain;
use super::descent::Descent;
use super::rows::{add_combination, add_square_product, stride, with_chunk};
use super::steps::{Fitting, Steps};
use super::within::Within;
use crate::error::Result;
use crate::numeric::{add_scaled, alloc, dot, gth, scale};
use crate::progress::{Watch, Watcher};

/// Under overload the flows grow with the level. They are scaled down by this whenever they pass it.
const RESCALE: f64 = 1e100;
/// Smaller flows count as none, since subnormal numbers are slow on some processors.
const LEAST_FLOW: f64 = 1e-305;

/// What the ascent finds, in one arbitrary unit.
///
/// A row of `time` or `landings` holds weights `cⱼ`. The amount within the first `t` of the level's duration is
/// `Σ cⱼ·P(j steps or more by t)`.
pub struct Flows {
    /// The time at each level from 1 up.
    pub time: Vec<f64>,
    /// The accepted packets, by the level that they make.
    pub landings: Vec<f64>,
    pub idle: f64,
    /// The packets of no size that find the queue empty.
    pub idle_landings: f64,
    /// By level from 0 up and then by stream, the arrivals that find it.
    pub found: Vec<f64>,
}

struct Ascent<'a> {
    chain: &'a Chain<'a>,
    steps: &'a Steps,
    descent: Descent<'a>,
    top: usize,
    reach: usize,
    /// The places in each ring of levels, less one: a mask.
    ring: usize,
    /// By level, then step: the arrivals from below, by class.
    inflows: Vec<f64>,
    /// By level: the phase in which the jumps to it that have been counted first fall below it.
    fallen: Vec<f64>,
    within: Within<'a>,
    /// The [sums](Within) of the level under way: of what comes from below, and of what comes from above.
    sums: [Vec<f64>; 2],
    /// A value for each step.
    by_step: Vec<f64>,
    rows: [Vec<f64>; 2],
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
        watcher.now_and_then(level, 0.5 + 0.5 * level as f64 / top as f64)?;
        if longest.replace(fitting.longest(top - level)) != longest {
            let stay = steps.staying(chain, top - level)?.dense;
            with_chunk!(steps.phases, ascent.within.set_stay::<W>(stay));
        }
        ascent.descent.ready(level, watcher)?;
        if with_chunk!(steps.phases, ascent.level::<W>(level)) > RESCALE {
            scale(&mut ascent.inflows, 1.0 / RESCALE);
            scale(&mut ascent.fallen, 1.0 / RESCALE);
            alloc::push(&mut rescaled_after, level)?;
        }
    }
    Ok(in_one_unit(ascent.flows, &rescaled_after, steps))
}

fn in_one_unit(mut flows: Flows, rescaled_after: &[usize], steps: &Steps) -> Flows {
    let width = steps.last + 1;
    let mut factor = 1.0;
    for (i, &last) in rescaled_after.iter().enumerate().rev() {
        let before = if i == 0 { 0 } else { rescaled_after[i - 1] };
        factor /= RESCALE;
        scale(&mut flows.time[before * width..last * width], factor);
        scale(&mut flows.landings[before * width..last * width], factor);
        let first = if i == 0 { 0 } else { before + 1 };
        scale(&mut flows.found[first * steps.events.len()..(last + 1) * steps.events.len()], factor);
    }
    Flows { idle: factor * flows.idle, idle_landings: factor * flows.idle_landings, ..flows }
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
            reach,
            ring: places - 1,
            inflows: alloc::zeros(places * width * steps.classes)?,
            fallen: alloc::zeros(places * steps.stride)?,
            sums: pair(within.length())?,
            within,
            by_step: alloc::zeros(width)?,
            rows: pair(steps.stride)?,
            at_least: alloc::try_collected(at_least)?,
            flows: Flows {
                time: alloc::reserved(top * width)?,
                landings: alloc::reserved(top * width)?,
                idle: 1.0,
                idle_landings: 0.0,
                found: alloc::reserved((top + 1) * streams)?,
            },
        })
    }

    /// Censored to the empty queue, the phases are a chain in which a busy period takes no time. Its stationary
    /// shares start the flows.
    #[cfg_attr(feature = "avx", inline(always))]
    fn leave_empty_queue<const W: usize>(&mut self) -> Result<()> {
        let &Steps { phases, classes, stride, last, .. } = self.steps;
        let streams = || self.chain.arrivals.streams.iter().zip(&self.chain.jumps);
        let (mut rates, _) = self.chain.rates_with_room(self.top)?;
        for (stream, jumps) in streams() {
            let mut ends = alloc::zeros(classes * stride)?;
            let mut jumps = jumps.iter().rev().skip_while(|jump| jump.levels > self.top).peekable();
            for level in (1..=self.reach).rev() {
                let above = std::mem::replace(&mut ends, alloc::zeros(classes * stride)?);
                add_square_product::<W>(&mut ends, &above, self.descent.passage(level).0, phases);
                while let Some(jump) = jumps.next_if(|jump| jump.levels == level) {
                    add_scaled(&mut ends, jump.chance, self.descent.onward(level));
                }
            }
            for i in 0..phases {
                ends.chunks(stride)
                    .zip(stream.events.row(i))
                    .for_each(|(end, &rate)| add_scaled(rates.row_mut(i), rate, end));
            }
        }
        let mut shares = alloc::zeros(phases)?;
        gth::stationary(&mut rates, &mut shares);

        for (stream, jumps) in streams() {
            let by_class = stream.events.row_times(&shares)?;
            let arrivals: f64 = by_class.iter().sum();
            self.flows.found.push(arrivals);
            for jump in jumps.iter().take_while(|jump| jump.levels <= self.top) {
                if jump.levels == 0 {
                    self.flows.idle_landings += jump.chance * arrivals;
                    continue;
                }
                add_scaled(&mut self.inflows[jump.levels * (last + 1) * classes..], jump.chance, &by_class);
                let fallen = &mut self.fallen[jump.levels * stride..][..stride];
                for (onward, flow) in self.descent.onward(jump.levels).chunks(stride).zip(&by_class) {
                    add_scaled(fallen, jump.chance * flow, onward);
                }
            }
        }
        Ok(())
    }

    /// Follows the arrivals of one part that fit, each to its fall below the level that it makes.
    #[cfg_attr(feature = "avx", inline(always))]
    fn follow<const W: usize>(&mut self, part: usize, level: usize) {
        let stride = stride::<W>(self.steps.phases);
        for (outflow, jumps) in self.within.outflows(&self.sums[part]).zip(&self.chain.jumps) {
            // The part from above is found after this level's own boundary is crossed, so a jump of 1 needs no following.
            for jump in
                jumps.iter().filter(|jump| jump.levels > part).take_while(|jump| level + jump.levels <= self.top)
            {
                let fall = &mut self.rows[0][..stride];
                fall.fill(0.0);
                add_combination::<W>(fall, outflow, self.descent.onward(level + jump.levels));
                add_scaled(&mut self.fallen[((level + jump.levels) & self.ring) * stride..], jump.chance, fall);
            }
        }
    }

    /// Finds `v(n)` and the sums that follow from it, and returns its size.
    #[cfg_attr(feature = "avx", inline(always))]
    fn come_down<const W: usize>(&mut self, level: usize) -> f64 {
        let phases = if W <= 2 { W } else { self.steps.phases };
        let stride = stride::<W>(phases);
        let [crossing, above] = &mut self.rows;
        let (mut crossing, mut above) = (&mut crossing[..stride], &mut above[..stride]);
        crossing.fill(0.0);
        if W == 1 {
            // With one phase every G is 1, and the places out of reach hold 0.
            crossing[0] = self.fallen.iter().sum();
        } else {
            for passed in (level + 1..=self.top.min(level + self.reach)).rev() {
                std::mem::swap(&mut crossing, &mut above);
                crossing.copy_from_slice(&self.fallen[(passed & self.ring) * stride..][..stride]);
                add_combination::<W>(crossing, &above[..phases], self.descent.passage(passed).0);
            }
        }
        let fresh = above;
        fresh.fill(0.0);
        add_combination::<W>(fresh, &crossing[..phases], self.descent.passage(level).1);
        fresh.iter_mut().filter(|flow| **flow < LEAST_FLOW).for_each(|flow| *flow = 0.0);
        self.within.sum_from_above(&fresh[..phases], &mut self.sums[1]);
        fresh.iter().sum()
    }

    /// Finds one level's flows, and returns their size.
    #[cfg_attr(feature = "avx", inline(always))]
    fn level<const W: usize>(&mut self, level: usize) -> f64 {
        let &Steps { phases, classes, last, .. } = self.steps;
        let stride = stride::<W>(phases);
        let size = (last + 1) * classes;
        let place = level & self.ring;

        let inflow = &mut self.inflows[place * size..][..size];
        self.within.sum_from_below::<W>(inflow, &mut self.sums[0]);
        self.flows.landings.extend_from_slice(over_classes(inflow, classes, &mut self.by_step));
        inflow.fill(0.0);
        self.fallen[place * stride..][..stride].fill(0.0);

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
                } else {
                    let place = (level + jump.levels) & self.ring;
                    add_scaled(&mut self.inflows[place * outflow.len()..], jump.chance, outflow);
                }
            }
        }
    }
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
