//! The exact GE/GE/1/N queue, of which M/M/1/N is the case with both SCVs 1.
//!
//! With `σ = 2 / (1 + Ca²)` and `τ = 2 / (1 + Cs²)`, the lengths between empty and full are geometric with ratio
//! `x = (σρ + τ(1 − σ)) / (σρ(1 − τ) + τ)`, and the full queue has the further factor `1 / (1 − (1 − τ)x)`.

use super::Burstiness;
use crate::dist::geometric::Geometric;
use crate::dist::{Dist, UNBOUNDED};
use crate::error::{self, Result, require};
use crate::queue::{Summary, check_capacity};

/// A queue with generalised exponential times: each is 0 with some probability, and otherwise exponential.
///
/// Packets arrive, and leave, in geometric batches. Its cost does not depend on the capacity.
///
/// ```
/// use linkq::{Burstiness, GeQueue};
/// let loss = GeQueue::new(0.7, 1.0, Burstiness::new(5.0, 3.0)?)?.solve(8)?.loss;
/// assert!((loss - 0.210_322_747_1).abs() < 1e-10);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct GeQueue {
    load: f64,
    /// `1 − load`, from the two rates.
    spare: f64,
    service_rate: f64,
    burstiness: Burstiness,
}

impl GeQueue {
    /// The queue with these rates, at any load.
    pub fn new(arrival_rate: f64, service_rate: f64, burstiness: Burstiness) -> Result<Self> {
        let load = error::positive("arrival_rate", arrival_rate)? / error::positive("service_rate", service_rate)?;
        require!(
            (1e-200..=1e200).contains(&load),
            LimitExceeded,
            "arrival_rate gives a load of {load:?}: the limits are 1e-200 and 1e200"
        );
        Ok(Self { load, spare: (service_rate - arrival_rate) / service_rate, service_rate, burstiness })
    }

    fn law(self, capacity: u64) -> Result<Geometric> {
        check_capacity("capacity", capacity, self.load)?;
        let (rho, Burstiness { sigma, tau, not_sigma, not_tau }) = (self.load, self.burstiness);
        let below = sigma * rho * not_tau + tau;
        let x = (sigma * rho + tau * not_sigma) / below;
        let ln_x = if x < 0.5 { x.ln() } else { (-sigma * tau * self.spare / below).ln_1p() };
        Ok(Geometric::new(ln_x, below / (rho * sigma * tau), below / (tau * self.burstiness.either()), capacity))
    }

    /// The distribution of the length over time.
    pub fn lengths(self, capacity: u64) -> Result<Dist> {
        self.law(capacity).map(Dist::of)
    }

    /// The summary. Shares of arrivals count each packet of a batch.
    pub fn solve(self, capacity: u64) -> Result<Summary> {
        let (law, Burstiness { sigma, tau, not_sigma, .. }) = (self.law(capacity)?, self.burstiness);
        let full = if capacity == UNBOUNDED { 0.0 } else { law.probability(capacity as f64) };
        let (idle, busy, mean_length) = (law.probability(0.0), law.mass(1.0, f64::INFINITY), law.mean());
        Ok(Summary {
            // The sum over the places left, of the chance that a batch has filled them, telescopes to this.
            loss: (full * (1.0 + tau * not_sigma / (self.load * sigma))).min(1.0),
            no_wait: idle * sigma / self.burstiness.either(),
            idle,
            full,
            mean_length,
            mean_delay: error::representable("service_rate: the mean delay", mean_length / busy / self.service_rate)?,
            throughput: busy * self.service_rate,
        })
    }
}
