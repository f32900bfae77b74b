//! What arrivals find in a queue of very many lengths, without a visit to each.
//!
//! For each way into a slab, the packets that are accepted inside it are summed up once: their number, and the mean and
//! variance of their delay. These add up as the slabs join. A window of lengths is then visited one by one, and the rest
//! is taken a slab at a time. Time is in mean services.

use super::crossings::{Crossing, Crossings, Span, Visitor};
use crate::error::{Result, require};
use crate::numeric::scaled::{Scaled, shifted};
use crate::numeric::{Sum, alloc};
use crate::traffic::Ph;
use crate::traffic::inversion::Window;
use crate::traffic::phases::weighted_square;
use std::ops::Range;

/// The most lengths times service phases that are visited one by one: 240 MB.
const MAX_WEIGHTS: usize = 30_000_000;
/// Crossings with a lower binary exponent than this, about 1e-48, are too rare to change any share that is reported.
pub const RAREST: i64 = -160;

/// Packets, with the mean and the variance of their delay.
#[derive(Clone, Copy, Debug, Default)]
pub struct Group {
    pub weight: f64,
    pub mean: f64,
    pub variance: f64,
}

impl Group {
    /// The groups together, each so many times. The variance is summed about the common mean, so nothing cancels.
    pub fn of(parts: impl Iterator<Item = (f64, Self)> + Clone) -> Self {
        let weight = Sum::of(parts.clone().map(|(times, part)| times * part.weight));
        if weight < f64::MIN_POSITIVE {
            return Self::default();
        }
        let shares = parts.map(|(times, part)| (times * part.weight / weight, part));
        let mean = Sum::of(shares.clone().map(|(share, part)| share * part.mean));
        let spread = |(share, part): (f64, Self)| share * part.variance + weighted_square(share, part.mean - mean);
        Self { weight, mean, variance: Sum::of(shares.map(spread)) }
    }

    /// The same packets behind so many more services.
    pub fn behind(self, services: u64, scv: f64) -> Self {
        Self { mean: self.mean + services as f64, variance: self.variance + services as f64 * scv, ..self }
    }
}

/// By service phase, a packet that waits for only the service under way.
pub fn last_services(law: &Ph) -> Result<Vec<Group>> {
    let (chain, unit) = (law.chain(), law.mean() * law.speed);
    let group = |i: usize| Group { weight: 1.0, mean: chain.remaining[i] / unit, variance: chain.variance(i, unit) };
    alloc::collected((0..chain.count()).map(group))
}

#[derive(Debug)]
pub struct LongQueue {
    pub crossings: Crossings,
    phases: usize,
    /// 1 if a packet's own service is not counted, and otherwise 0.
    waiting: u64,
    /// By slab and by way in, from below and then from above: the packets accepted strictly inside, as if the first of
    /// its boundaries were the empty queue.
    inside: Vec<Vec<Group>>,
    /// A packet waits for at most so many completions, but for a share too rare to matter.
    pub counts: u64,
    /// Every accepted packet.
    pub all: Group,
}

impl LongQueue {
    pub fn new(crossings: Crossings, service: &Ph, waiting: u64) -> Result<Self> {
        let (last, scv) = (last_services(service)?, service.scv());
        let layout = crossings.layout();
        let ups = layout.ups;
        let mut inside: Vec<Vec<Group>> = Vec::new();
        for split in crossings.splits() {
            let Some(split) = split else {
                alloc::push(&mut inside, alloc::filled(ups + layout.downs, Group::default())?)?;
                continue;
            };
            let (lower, upper, height) = (&inside[split.lower], &inside[split.upper], split.lower_height);
            // What follows each crossing of the middle: upward, the packet that makes it and the upper half.
            let after = alloc::collected((0..ups + layout.downs).map(|way| {
                if way >= ups {
                    return lower[way];
                }
                let parts = [last[way % last.len()].behind(height - 1, scv), upper[way].behind(height, scv)];
                Group::of(parts.into_iter().map(|part| (1.0, part)))
            }))?;
            let entering = |first_half: Group, middle: &Scaled, row: usize| {
                let size = shifted(1.0, middle.exponent);
                let later = middle.mantissa.row(row).iter().zip(&after).map(|(times, &part)| (size * times, part));
                Group::of(later.chain([(1.0, first_half)]))
            };
            let from_below = (0..ups).map(|up| entering(lower[up], &split.rise, up));
            let from_above =
                (0..layout.downs).map(|down| entering(upper[ups + down].behind(height, scv), &split.fall, down));
            let groups = alloc::collected(from_below.chain(from_above))?;
            alloc::push(&mut inside, groups)?;
        }
        let counts = crossings.height() + 1 - waiting;
        let mut queue = Self { crossings, phases: last.len(), waiting, inside, counts, all: Group::default() };
        queue.all = queue.everyone(&last, scv);
        if queue.crossings.ends()[1].exponent < RAREST {
            queue.counts = queue.count_at([1.0, shifted(1.0, RAREST)])? + 1;
        }
        Ok(queue)
    }

    fn everyone(&self, last: &[Group], scv: f64) -> Group {
        let [bottom, top] = self.crossings.ends();
        let at_end = |crossing: &Crossing, boundary: u64| {
            let group = |up: usize| match boundary.checked_sub(self.waiting) {
                Some(ahead) => last[up % last.len()].behind(ahead, scv),
                None => Group { weight: 1.0, ..Group::default() },
            };
            let size = shifted(1.0, crossing.exponent);
            Group::of(crossing.up().iter().enumerate().map(|(up, flow)| (size * flow, group(up))))
        };
        let between = self.within(self.inside.len() - 1, [bottom, top]).behind(1 - self.waiting, scv);
        let parts = [at_end(bottom, 0), between, at_end(top, self.crossings.height())];
        Group::of(parts.into_iter().map(|part| (1.0, part)))
    }

    /// The packets accepted strictly inside a slab, given the crossings at its ends.
    fn within(&self, slab: usize, [bottom, top]: [&Crossing; 2]) -> Group {
        let sizes = [bottom, top].map(|end| shifted(1.0, end.exponent));
        let from_below = bottom.up().iter().map(|flow| sizes[0] * flow);
        let from_above = top.down().iter().map(|flow| sizes[1] * flow);
        Group::of(from_below.chain(from_above).zip(self.inside[slab].iter().copied()))
    }

    /// The shares of the packets that wait for `n + 1` completions, for each `n` in `counts` that is not too rare.
    pub fn window(&self, counts: Range<u64>) -> Result<Window> {
        let window = Window { first: counts.start, weights: Vec::new(), below: 0.0, above: 0.0 };
        let boundaries = counts.start.saturating_add(self.waiting)..counts.end.saturating_add(self.waiting);
        let mut gatherer = Gatherer { queue: self, boundaries, window };
        self.crossings.walk(&mut gatherer)?;
        Ok(gatherer.window)
    }

    /// The least count that at least the share `below` do not exceed, and at most the share `above` do.
    pub fn count_at(&self, [below, above]: [f64; 2]) -> Result<u64> {
        let (mut low, mut high) = (0, self.counts - 1);
        while low < high {
            let middle = low + (high - low) / 2;
            let split = self.window(middle + 1..middle + 1)?;
            let is_past = if below <= above { split.below >= below } else { split.above <= above };
            if is_past { high = middle } else { low = middle + 1 }
        }
        Ok(low)
    }
}

struct Gatherer<'a> {
    queue: &'a LongQueue,
    boundaries: Range<u64>,
    window: Window,
}

impl Visitor for Gatherer<'_> {
    fn enters(&mut self, span: Span, ends: [&Crossing; 2]) -> bool {
        let side = if span.inside.end <= self.boundaries.start {
            &mut self.window.below
        } else if span.inside.start >= self.boundaries.end {
            &mut self.window.above
        } else {
            return ends[0].exponent.max(ends[1].exponent) >= RAREST;
        };
        *side += self.queue.within(span.slab, ends).weight / self.queue.all.weight;
        false
    }

    fn visit(&mut self, boundary: u64, crossing: &Crossing) -> Result<()> {
        let size = shifted(1.0, crossing.exponent) / self.queue.all.weight;
        let window = &mut self.window;
        if !self.boundaries.contains(&boundary) {
            let side = if boundary < self.boundaries.start { &mut window.below } else { &mut window.above };
            *side += size * crossing.up().iter().sum::<f64>();
        } else if crossing.exponent >= RAREST {
            window.add(boundary - self.queue.waiting, self.queue.phases, size, crossing.up())?;
        }
        Ok(())
    }
}

impl Window {
    /// Adds `size` times the flows by up state, at a count above all that it has.
    pub(super) fn add(&mut self, count: u64, phases: usize, size: f64, flows: &[f64]) -> Result<()> {
        if self.weights.is_empty() {
            self.first = count;
        }
        let row = ((count - self.first) as usize).saturating_mul(phases);
        require!(
            row < MAX_WEIGHTS,
            LimitExceeded,
            "capacity: arrivals find over {MAX_WEIGHTS} pairs of length and service phase that bear on this delay"
        );
        self.weights.try_reserve(row + phases - self.weights.len())?;
        self.weights.resize(row + phases, 0.0);
        flows.chunks(phases).for_each(|by_phase| crate::numeric::add_scaled(&mut self.weights[row..], size, by_phase));
        Ok(())
    }
}
