//! The delay in a phase-type queue that is too long for a table, and whose service has too heavy a tail for inversion.
//!
//! Away from its ends the length that an arrival finds is geometric, and its mean sets the ratio. The services that
//! are completed in a long time are normal. Both leave out only terms of the order of one packet.

use crate::error::Result;
use crate::link::engine::spread::Spread;
use crate::numeric::root;

/// The normal distribution is summed at this many points to a standard deviation, out to this many of those.
const POINTS: i32 = 8;
const DEVIATIONS: i32 = 9;

#[derive(Debug)]
pub struct NormalDelay {
    capacity: f64,
    /// The density of the length falls by `exp(−decay)` from empty to full.
    decay: f64,
    packet_bytes: f64,
    scv: f64,
}

/// The mean of the density `exp(−decay·u)` on `[0, 1]`.
fn mean_share(decay: f64) -> f64 {
    if decay.abs() < 1e-4 { 0.5 - decay / 12.0 } else { 1.0 / decay - 1.0 / decay.exp_m1() }
}

impl NormalDelay {
    /// `mean` is the mean delay in service times.
    pub fn new(capacity: f64, mean: f64, packet_bytes: f64, scv: f64) -> Result<Self> {
        let share = (mean / capacity).clamp(1e-12, 1.0 - 1e-12);
        let decay =
            root::within(|decay| Ok(mean_share(decay) - share), -2.0 / (1.0 - share), 2.0 / share, 0.0)?.unwrap_or(0.0);
        Ok(Self { capacity, decay, packet_bytes, scv })
    }

    /// The share of packets that wait for more than `count` services.
    fn longer_than(&self, count: f64) -> f64 {
        let (at, steep) = ((count / self.capacity).clamp(0.0, 1.0), self.decay.abs().max(1e-12));
        let from_full = (-steep * (1.0 - at)).exp_m1() / (-steep).exp_m1();
        if self.decay < 0.0 { from_full } else { (-steep * at).exp() * from_full }
    }
}

impl Spread for NormalDelay {
    fn tail(&self, x: f64) -> Result<f64> {
        let services = x / self.packet_bytes;
        let deviations = || (-DEVIATIONS * POINTS..=DEVIATIONS * POINTS).map(|k| f64::from(k) / f64::from(POINTS));
        let weight = |z: f64| (-0.5 * z * z).exp();
        let sum: f64 =
            deviations().map(|z| weight(z) * self.longer_than(services + z * (self.scv * services).sqrt())).sum();
        Ok(sum / deviations().map(weight).sum::<f64>())
    }
}

#[cfg(test)]
#[test]
fn it_has_the_percentiles_of_the_exact_queue() {
    use crate::{Ph, Queue, WhenFull};
    for load in [0.999, 1.0, 1.002] {
        let queue = Queue::new(&Ph::exponential(load).unwrap(), &Ph::erlang(2, 2.0).unwrap(), WhenFull::Drop).unwrap();
        let long = NormalDelay::new(3000.0, queue.solve(3000).unwrap().mean_delay, 1.0, 0.5).unwrap();
        for p in [0.5, 0.99] {
            assert!((long.exceeded_by(1.0 - p).unwrap() / queue.delay_quantile(3000, p).unwrap() - 1.0).abs() < 1e-3);
        }
    }
}
