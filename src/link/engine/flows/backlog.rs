//! The distributions of the backlog that flows make.

use crate::error::Result;
use crate::link::engine::spread::Spread;
use crate::queue::periodic::Periodic;
use std::sync::Arc;

/// The points at which a tail is found; between them its logarithm is straight.
const NODES: i32 = 20;
/// A tail below this adds nothing to a mean.
const NEGLIGIBLE: f64 = 1e-9;
/// The part of a mean that has no closed form is found to about this share.
const ROUGHLY: f64 = 1e-3;
/// Beyond a tail this small lies so little of the mean that a rough tail finds it well enough.
const SELDOM: f64 = 0.01;
/// The step of that integral doubles while the tail falls by less than this factor in one.
const STEPS: f64 = 4.0;

/// From 0 to near the limit: geometric steps from a fraction of a packet, and closer ones again at the end.
pub fn nodes(packet: f64, limit: f64) -> impl Iterator<Item = f64> {
    let first = (0.25 * packet).min(0.02 * limit);
    let geometric = (0..NODES).map(move |k| first * (0.5 * limit / first).powf(f64::from(k) / f64::from(NODES - 1)));
    [1e-6 * first].into_iter().chain(geometric).chain([0.65, 0.8, 0.93].map(|share| share * limit))
}

/// What a packet finds, as a table, and its own bytes on top.
#[derive(Debug)]
pub struct Tabulated {
    tails: Vec<(f64, f64)>,
    own: f64,
    limit: f64,
}

impl Tabulated {
    pub fn new(mut tails: Vec<(f64, f64)>, own: f64, limit: f64) -> Self {
        let mut least = 1.0;
        for point in &mut tails {
            least = point.1.clamp(f64::MIN_POSITIVE, least);
            point.1 = least;
        }
        Self { tails, own, limit }
    }

    pub fn found_above(&self, x: f64) -> f64 {
        let next = self.tails.partition_point(|point| point.0 < x).clamp(1, self.tails.len() - 1);
        let ((x0, y0), (x1, y1)) = (self.tails[next - 1], self.tails[next]);
        y0 * (y1 / y0).powf(((x - x0) / (x1 - x0)).max(0.0))
    }
}

impl Spread for Tabulated {
    fn tail(&self, x: f64) -> Result<f64> {
        Ok(if x >= self.limit {
            0.0
        } else if x < self.own {
            1.0
        } else {
            self.found_above(x - self.own)
        })
    }

    fn excess(&self, x: f64) -> Result<f64> {
        let start = x.max(self.own).min(self.limit);
        let ends = self
            .tails
            .iter()
            .map(|point| point.0 + self.own)
            .filter(|end| (start..self.limit).contains(end))
            .chain([self.limit]);
        let area = |(from, sum): (f64, f64), to: f64| {
            let [a, b] = [from, to].map(|x| self.found_above(x - self.own));
            // The logarithmic mean is that of an exponential between them.
            (to, sum + (to - from) * if a > b * (1.0 + 1e-9) { (a - b) / (a / b).ln() } else { a })
        };
        Ok((start - x).max(0.0) + ends.fold((start, 0.0), area).1)
    }
}

/// The backlog of N·D/D/1 over time, cut off at the limit.
#[derive(Debug)]
pub struct PeriodicBacklog {
    pub queue: Periodic,
    pub packet: f64,
    pub limit: f64,
}

impl Spread for PeriodicBacklog {
    fn tail(&self, x: f64) -> Result<f64> {
        Ok(if x < self.limit { self.queue.tail(x / self.packet) } else { 0.0 })
    }

    /// With no limit the whole mean has a closed form (Eckberg, "The Single Server Queue with Periodic Arrival Process
    /// and Deterministic Service Times"): half the sum of `n·(n−1)···(n−k+1) / dᵏ`. Otherwise, by Simpson's rule.
    fn excess(&self, x: f64) -> Result<f64> {
        let Periodic { flows, period } = self.queue;
        if x == 0.0 {
            let terms = (0..flows as u64).scan(1.0, |term, k| {
                Some(std::mem::replace(term, *term * (flows - k as f64) / period) * (flows - k as f64) / period)
            });
            let whole = 0.5 * self.packet * terms.take_while(|&term| term > f64::EPSILON * flows / period).sum::<f64>();
            let is_seldom_full = self.queue.rough_tail(self.limit / self.packet) < SELDOM;
            let tail = if is_seldom_full { Periodic::rough_tail } else { close_tail };
            return Ok(whole - self.unlimited_excess(tail, self.limit, f64::INFINITY));
        }
        Ok(self.unlimited_excess(close_tail, x, self.limit))
    }
}

fn close_tail(queue: Periodic, x: f64) -> f64 {
    queue.tail_within(x, ROUGHLY)
}

impl PeriodicBacklog {
    /// The integral of the tail of the unbounded queue.
    fn unlimited_excess(&self, tail: fn(Periodic, f64) -> f64, from: f64, to: f64) -> f64 {
        let to = to.min(self.queue.flows * self.packet);
        let tail = |x: f64| tail(self.queue, x / self.packet);
        let (mut x, mut sum) = (from, 0.0);
        let mut start = if from < to { tail(x) } else { 0.0 };
        let mut width = self.packet;
        while x < to && start > NEGLIGIBLE.max(ROUGHLY * sum / width) {
            let step = width.min(to - x);
            let end = tail(x + step);
            sum += step / 6.0 * (start + 4.0 * tail(x + 0.5 * step) + end);
            // The step grows while the tail falls slowly.
            width *= if STEPS * end > start { 2.0 } else { 1.0 };
            (x, start) = (x + step, end);
        }
        sum
    }
}

/// The backlog that a packet of N·D/D/1 makes: that of the other flows, and its own.
#[derive(Debug)]
pub struct ExactSojourn(PeriodicBacklog);

impl ExactSojourn {
    pub fn new(queue: Periodic, packet: f64, limit: f64) -> Self {
        Self(PeriodicBacklog { queue: queue.others(), packet, limit: limit - packet })
    }
}

impl Spread for ExactSojourn {
    fn tail(&self, x: f64) -> Result<f64> {
        if x < self.0.packet { Ok(1.0) } else { self.0.tail(x - self.0.packet) }
    }

    fn excess(&self, x: f64) -> Result<f64> {
        Ok((self.0.packet - x).max(0.0) + self.0.excess((x - self.0.packet).max(0.0))?)
    }
}

/// One class's backlog, as that of all packets and some bytes more or fewer.
pub struct Shifted {
    pub all: Arc<dyn Spread>,
    pub by: f64,
}

impl Spread for Shifted {
    fn tail(&self, x: f64) -> Result<f64> {
        if x < self.by { Ok(1.0) } else { self.all.tail(x - self.by) }
    }

    fn excess(&self, x: f64) -> Result<f64> {
        Ok((self.by - x).max(0.0) + self.all.excess((x - self.by).max(0.0))?)
    }
}
