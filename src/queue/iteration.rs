//! Brandwajn and Begin's iteration on the probabilities of the phases given the length.
//!
//! A sweep updates each length in turn from the flows out of its neighbours. The paper's substitution over the pairs of
//! phases is linear in those flows, so here it is one product with the slab of one level.

use super::ends::TIME;
use super::slab::Layout;
use super::{Queue, Summary, WhenFull, check_capacity};
use crate::dist::UNBOUNDED;
use crate::error::{Result, fail, require};
use crate::numeric::kernel::padded;
use crate::numeric::scaled::shifted;
use crate::numeric::{alloc, scale};
use crate::progress::Watch;

/// The most lengths times states that the iteration keeps.
const MAX_UNKNOWNS: u64 = 30_000_000;

struct Iteration<'a> {
    queue: &'a Queue,
    /// For each length, the shares of its arrivals by up state and then of its departures by down state.
    exits: Vec<f64>,
    /// The paper's α(n) and u(n).
    rises: Vec<f64>,
    falls: Vec<f64>,
    inflow: Vec<f64>,
    outflow: Vec<f64>,
}

impl Queue {
    /// The summary by the conditional-probability iteration, and the number of sweeps that it took.
    ///
    /// It stops when both the last change of every conditional rate, and what further sweeps are expected to add, are
    /// within the relative `tolerance`. [`Queue::solve`] is far faster and more accurate.
    pub fn iterate(&self, capacity: u64, tolerance: f64, max_sweeps: u32) -> Result<(Summary, u32)> {
        require!(capacity != UNBOUNDED, InvalidArgument, "capacity is unbounded: the iteration needs a finite one");
        check_capacity("capacity", capacity, 0.0)?;
        require!(
            (1e-14..=1e-2).contains(&tolerance),
            InvalidArgument,
            "tolerance is {tolerance:?}: must be from 1e-14 to 0.01"
        );
        require!(max_sweeps > 0, InvalidArgument, "max_sweeps is 0: must be at least 1");
        let Layout { ups, downs, .. } = self.level.layout;
        let most = MAX_UNKNOWNS / (ups + downs) as u64;
        require!(
            capacity <= most,
            LimitExceeded,
            "capacity is {capacity}: with these distributions the iteration's limit is {most}"
        );
        let (mut iteration, mut change) = (Iteration::new(self, capacity as usize)?, f64::INFINITY);
        for sweeps in 1..=max_sweeps {
            self.watcher.check(f64::from(sweeps) / f64::from(max_sweeps))?;
            let before = std::mem::replace(&mut change, iteration.sweep());
            // A slow iteration changes little while it is still far off, so sum the changes to come as a geometric series.
            let to_come = if change < 8.0 * f64::EPSILON { 0.0 } else { change * change / (before - change).max(0.0) };
            if sweeps > 1 && change <= tolerance && to_come <= tolerance {
                return Ok((iteration.summary()?, sweeps));
            }
        }
        fail!(
            NoConvergence,
            "max_sweeps is {max_sweeps}: the rates still change by {change:.1e} a sweep, for a tolerance of {tolerance:?}"
        )
    }
}

impl<'a> Iteration<'a> {
    /// Starts from equally likely phases.
    fn new(queue: &'a Queue, capacity: usize) -> Result<Self> {
        let (race, layout @ Layout { ups, downs, .. }) = (queue.race(), queue.level.layout);
        let mean = |rates: &[f64], speed: f64| {
            alloc::filled(capacity + 1, speed * rates.iter().sum::<f64>() / rates.len() as f64)
        };
        let share = |k: usize| 1.0 / if k % (ups + downs) < ups { ups } else { downs } as f64;
        Ok(Self {
            queue,
            exits: alloc::collected((0..(capacity + 1) * (ups + downs)).map(share))?,
            rises: mean(&race.arrivals.exit, race.arrival_speed)?,
            falls: mean(&race.service.exit, race.service_speed)?,
            inflow: alloc::zeros(ups + downs)?,
            outflow: alloc::zeros(padded(layout.most_cols()))?,
        })
    }

    /// Returns the greatest relative change of a rate.
    fn sweep(&mut self) -> f64 {
        let (mut change, capacity) = (0.0_f64, self.rises.len() - 1);
        for n in 0..=capacity {
            let (rise, fall) = match n {
                0 => self.update_empty(),
                _ if n == capacity && self.queue.when_full == WhenFull::Block => self.update_blocked(n),
                _ => self.update(n),
            };
            for (old, new) in [(&mut self.rises[n], rise), (&mut self.falls[n], fall)] {
                let moved = if *old == new { 0.0 } else { (1.0 - *old / new).abs() };
                (change, *old) = (if moved.is_nan() { f64::INFINITY } else { change.max(moved) }, new);
            }
        }
        change
    }

    fn update(&mut self, n: usize) -> (f64, f64) {
        let (layout @ Layout { ups, downs, .. }, states) = (self.queue.level.layout, self.inflow.len());
        let (below, rest) = self.exits[(n - 1) * states..].split_at_mut(states);
        let (here, above) = rest.split_at_mut(states);
        // At the top nothing comes from above, and lost arrivals come back in.
        let lost = if above.is_empty() { self.rises[n] } else { 0.0 };
        (0..ups).for_each(|u| self.inflow[u] = self.falls[n] * below[u] + lost * here[u]);
        (ups..ups + downs).for_each(|d| self.inflow[d] = self.rises[n] * above.get(d).unwrap_or(&0.0));
        self.queue.level.rows.row_times_into(self.queue.arch, &self.inflow, &mut self.outflow);
        let (up, down) = here.split_at_mut(ups);
        let rate = |shares: &mut [f64], flows: &[f64]| {
            let total: f64 = flows.iter().sum();
            shares.copy_from_slice(flows);
            scale(shares, 1.0 / total);
            total / self.outflow[layout.time()]
        };
        (rate(up, &self.outflow[..ups]), rate(down, &self.outflow[layout.down()]))
    }

    fn update_empty(&mut self) -> (f64, f64) {
        let (ground, arch, states) = (&self.queue.ground, self.queue.arch, self.inflow.len());
        let (layout, classes) = (ground.layout, ground.below);
        self.inflow[..classes].fill(0.0);
        self.inflow[classes..][..ground.above()].copy_from_slice(&self.exits[states + layout.ups..2 * states]);
        ground.rows.row_times_into(arch, &self.inflow, &mut self.outflow);
        let idle = self.outflow[layout.idle()];
        self.inflow[..classes].copy_from_slice(&self.outflow[layout.down()]);
        ground.rows.row_times_into(arch, &self.inflow, &mut self.outflow);
        self.exits[..layout.ups].copy_from_slice(&self.outflow[..layout.ups]);
        (1.0 / idle, 0.0)
    }

    /// Appendix D: the source is stopped, and restarts at the departure.
    fn update_blocked(&mut self, n: usize) -> (f64, f64) {
        let (Layout { ups, downs, .. }, states) = (self.queue.level.layout, self.inflow.len());
        self.queue.roof.row_times_into(self.queue.arch, &self.exits[(n - 1) * states..], &mut self.outflow);
        self.exits[n * states + ups..].copy_from_slice(&self.outflow[..downs]);
        (0.0, 1.0 / self.outflow[downs + TIME])
    }

    /// Equations 2, 5 and 6, with the product's exponent kept apart.
    fn summary(&self) -> Result<Summary> {
        let capacity = self.rises.len() - 1;
        let products = (0..=capacity).scan((1.0, 0_i64), |(p, exponent), n| {
            let (mantissa, more) = libm::frexp(if n == 0 { 1.0 } else { *p * self.rises[n - 1] / self.falls[n] });
            (*p, *exponent) = (mantissa, *exponent + i64::from(more));
            Some((*p, *exponent))
        });
        let top = products.clone().map(|p| p.1).max().unwrap_or(0);
        let p = alloc::collected(products.map(|(p, exponent)| shifted(p, exponent - top)))?;
        let sum = |weight: &dyn Fn(usize) -> f64| (0..=capacity).map(|n| weight(n) * p[n]).sum::<f64>();
        let (total, offered, served, area) =
            (sum(&|_| 1.0), sum(&|n| self.rises[n]), sum(&|n| self.falls[n]), sum(&|n| n as f64));
        Ok(Summary {
            loss: self.rises[capacity] * p[capacity] / offered,
            no_wait: self.rises[0] * p[0] / offered,
            idle: p[0] / total,
            full: p[capacity] / total,
            mean_length: area / total,
            mean_delay: area / served / self.queue.speed,
            throughput: served / total * self.queue.speed,
        })
    }
}
