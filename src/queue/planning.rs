//! The buffer that a delay bound allows, and the load or link rate that a loss target allows.

use super::{MAX_CAPACITY, Queue, Stay, check_capacity, too_large};
use crate::dist::UNBOUNDED;
use crate::error::{self, Result, fail, require};
use crate::numeric::root;

/// Above this many packets, each step of a search takes milliseconds or more.
const LONG_QUEUE: f64 = 1000.0;
/// A long queue's percentile is so nearly linear in its capacity that this many secants end within a packet or two.
const SECANTS: usize = 4;
/// The most services within a bound. Each step of a search costs their square root, and here all take about a second.
const MOST_SERVED: f64 = 3e7;

impl Queue {
    /// The largest capacity at which the quantile `p` of the total delay is at most `bound`: [`UNBOUNDED`] if every
    /// capacity keeps it.
    pub fn capacity_for_delay(&self, p: f64, bound: f64) -> Result<u64> {
        require!((1e-30..1.0).contains(&p), InvalidArgument, "p is {p:?}: must be at least 1e-30 and below 1");
        error::positive("bound", bound)?;
        let breaks = |capacity: u64| {
            let (delay, mut share) = (self.delay(capacity, Stay::Total)?, [0.0]);
            if p > 0.5 {
                delay.tail(&[bound], &mut share).map(|()| share[0] > 1.0 - p)
            } else {
                delay.cdf(&[bound], &mut share).map(|()| share[0] < p)
            }
        };
        if check_capacity("capacity", UNBOUNDED, self.load()).is_ok() {
            if !breaks(UNBOUNDED)? {
                return Ok(UNBOUNDED);
            }
        } else if bound > MAX_CAPACITY as f64 * self.service.mean() {
            return Err(too_large("bound", bound));
        }
        let served = bound / self.service.mean();
        require!(
            served <= MOST_SERVED,
            LimitExceeded,
            "bound is {bound:?}: the limit is the time of {MOST_SERVED} services"
        );
        let guess = if served > LONG_QUEUE { self.capacity_near_delay(p, bound)? } else { 1 };
        match root::first_whole_near(breaks, guess, MAX_CAPACITY)? {
            Some(1) => fail!(
                NoSolution,
                "bound is {bound:?}: service alone takes {:?} at p = {p:?}",
                self.delay_quantile(1, p)?
            ),
            Some(capacity) => Ok(capacity - 1),
            None => Err(too_large("bound", bound)),
        }
    }

    /// About the capacity whose quantile is `bound`, by secants from the packets that are served within it.
    fn capacity_near_delay(&self, p: f64, bound: f64) -> Result<u64> {
        let mut capacity = (bound / self.service.mean()).round();
        let mut before = (0.0, 0.0);
        for _ in 0..SECANTS {
            let quantile = self
                .delay_quantile(capacity as u64, p)
                .map_err(|error| error.at(format_args!("bound is {bound:?}")))?;
            let slope = (quantile - before.1) / (capacity - before.0);
            before = (capacity, quantile);
            capacity = (capacity + (bound - quantile) / slope).round().clamp(0.5 * capacity, 4.0 * capacity).ceil();
            if capacity == before.0 || capacity.is_nan() || capacity > MAX_CAPACITY as f64 {
                return Ok(before.0 as u64);
            }
        }
        Ok(capacity as u64)
    }

    /// The highest load at which this capacity loses at most `loss`, with both distributions keeping their shapes.
    pub fn load_for_loss(&self, capacity: u64, loss: f64) -> Result<f64> {
        self.check_drops()?;
        check_capacity("capacity", capacity, 0.0)?;
        require!(capacity != UNBOUNDED, NoSolution, "capacity is unbounded: it loses nothing at any load below 1");
        require!(error::target("loss", loss)? < 1.0, NoSolution, "loss is 1.0: every load meets it");
        let excess = |load: f64| Ok((self.with_load(load)?.solve(capacity)?.loss / loss).ln());
        // Even a server that never idles loses 1 − 1/load.
        let mut high = (1.0 / (1.0 - loss), excess(1.0 / (1.0 - loss))?);
        let (mut low, mut step) = (high, 2.0);
        while low.1 > 0.0 {
            require!(
                low.0 > 1e-100,
                NoSolution,
                "loss is {loss:?}: capacity {capacity} loses more even at a load of 1e-100"
            );
            let load = (low.0 / step).max(1e-100);
            (high, low, step) = (low, (load, excess(load)?), step * step);
        }
        let mut load = root::between(excess, low, high, 0.0)?;
        let mut margin = f64::EPSILON;
        while excess(load)? > 0.0 {
            (load, margin) = ((load * (1.0 - margin)).max(low.0), 4.0 * margin);
        }
        Ok(load)
    }

    /// The lowest link rate at which this capacity loses at most `loss`, if the queue's service times are those of a
    /// link of `bits_per_second`.
    pub fn link_rate_for_loss(&self, bits_per_second: f64, capacity: u64, loss: f64) -> Result<f64> {
        let rate = error::positive("bits_per_second", bits_per_second)?;
        error::representable(
            "bits_per_second: the rate needed",
            rate * (self.load() / self.load_for_loss(capacity, loss)?),
        )
    }
}
