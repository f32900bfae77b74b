//! A finite buffer's distribution from an unbounded one's, by minimum relative entropy (MRE), after Skianis and
//! Sarakis.
//!
//! Given only the chance of a full buffer, the distribution nearest to a prior `q` in the sense of Kullback and Leibler
//! keeps the prior's proportions below the capacity `N`: `p(n) = q(n) / z`, and `p(N) = y · q(N) / z`. Flow balance,
//! `load · (1 − loss) = 1 − p(0)`, then fixes `y`.

use crate::dist::table::Table;
use crate::dist::{Dist, UNBOUNDED};
use crate::error::{self, Result, require};
use crate::numeric::root;
use crate::queue::{MAX_CAPACITY, check_capacity, too_large};

/// How far arrivals and services come in batches, as in the generalised exponential (GE) distribution.
///
/// ```
/// use linkq::{Burstiness, Dist};
/// let unbounded = Dist::me(0.5, 1.0)?;
/// assert_eq!(unbounded.mre_capacity_for_loss(1e-6, Burstiness::POISSON)?, 19);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Burstiness {
    /// The chances that a time between arrivals, and a service, is not zero; and their complements.
    pub(super) sigma: f64,
    pub(super) tau: f64,
    pub(super) not_sigma: f64,
    pub(super) not_tau: f64,
}

impl Burstiness {
    /// Packets arrive one at a time, as a Poisson process. The service distribution then does not enter the loss.
    pub const POISSON: Self = Self { sigma: 1.0, tau: 1.0, not_sigma: 0.0, not_tau: 0.0 };

    /// From the squared coefficients of variation, each from 1 to 10,000.
    pub fn new(arrival_scv: f64, service_scv: f64) -> Result<Self> {
        let chances = |name: &str, scv: f64| {
            require!(
                scv >= 1.0,
                InvalidArgument,
                "{name} is {scv:?}: the generalised exponential distribution needs at least 1"
            );
            require!(scv <= 1e4, LimitExceeded, "{name} is {scv:?}: the limit is 10000");
            Ok((2.0 / (scv + 1.0), (scv - 1.0) / (scv + 1.0)))
        };
        let ((sigma, not_sigma), (tau, not_tau)) =
            (chances("arrival_scv", arrival_scv)?, chances("service_scv", service_scv)?);
        Ok(Self { sigma, tau, not_sigma, not_tau })
    }

    /// The chance that at least one of the two is not zero.
    pub(super) fn either(self) -> f64 {
        self.sigma + self.tau * self.not_sigma
    }
}

/// The finite distribution: p(n) = q(n) / z below the capacity, and y * q(n) / z at it, where q is the prior.
///
/// ```
/// let finite = linkq::Dist::me(0.5, 1.0)?.mre_from_load(2, 0.5, linkq::Burstiness::POISSON)?;
/// assert!((finite.mre_parameters()?.loss - 1.0 / 7.0).abs() < 1e-12);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct MreParameters {
    /// The normalising constant.
    pub z: f64,
    /// The factor on the full queue; +inf if it is beyond a double.
    pub y: f64,
    /// The share of arrivals that are lost. When the full share was given it is that share, as for Poisson arrivals.
    pub loss: f64,
}

impl Dist {
    /// The distribution nearest to this prior that ends at `capacity` and is full for the share of time `full`.
    pub fn mre(&self, capacity: u64, full: f64) -> Result<Self> {
        require!((0.0..1.0).contains(&full), InvalidArgument, "full is {full:?}: must be at least 0 and below 1");
        let (head, below) = self.head("prior", capacity)?;
        self.capped(head, below, below * full / (1.0 - full), 0.0)
    }

    /// The distribution nearest to this prior that ends at `capacity` and balances flow: `load·(1 − loss) = 1 − idle`.
    pub fn mre_from_load(&self, capacity: u64, load: f64, burstiness: Burstiness) -> Result<Self> {
        error::positive("load", load)?;
        let (head, below) = self.head("prior", capacity)?;
        let (beyond, spilled) = (self.tail(capacity - 1)?, self.spilled(capacity, burstiness)?);
        // A prior made for this load must not let the rounding of its idle share swamp a tiny loss.
        let mismatch = Some(load - self.tail(0)?).filter(|gap| gap.abs() > 1e-12 * load).unwrap_or(0.0);
        let top = mismatch * below + head[0] * beyond - load * spilled;
        require!(
            top >= 0.0 && top.is_finite(),
            NoSolution,
            "load is {load:?}: no share of time at capacity {capacity} balances flow with a prior that is busy {:?} of the time",
            self.tail(0)?
        );
        self.capped(head, below, top, spilled)
    }

    /// `top` is the weight of the full queue, and `spilled` that of the arrivals lost from shorter ones.
    fn capped(&self, mut weights: Vec<f64>, below: f64, top: f64, spilled: f64) -> Result<Self> {
        let capacity = weights.len() as u64;
        let ln_prior = if capacity > self.capacity() { f64::NEG_INFINITY } else { self.law.ln_pmf(capacity as f64)? };
        require!(
            top == 0.0 || ln_prior > f64::NEG_INFINITY,
            NoSolution,
            "prior rules out the length {capacity}, so the queue cannot be full"
        );
        let (z, y) = (below + top, if top == 0.0 { 0.0 } else { (top.ln() - ln_prior).exp() });
        weights.push(top);
        Ok(Table::dist(weights)?.with_parameters(MreParameters { z, y, loss: ((top + spilled) / z).min(1.0) }))
    }

    /// The share of arrivals whose batch finds fewer than `capacity` packets, and fills the queue before their turn.
    fn spilled(&self, capacity: u64, burstiness: Burstiness) -> Result<f64> {
        let (mut sum, mut chance, mut end, mut chunk) = (0.0, burstiness.not_sigma, capacity, [0.0; 256]);
        while end > 0 && chance > 1e-17 * sum + 1e-305 {
            let first = end.saturating_sub(chunk.len() as u64);
            let chunk = &mut chunk[..(end - first) as usize];
            self.pmf(first, chunk)?;
            if first == 0 {
                // At an empty queue, the head of a batch may pass through in no time.
                chunk[0] *= burstiness.tau / burstiness.either();
            }
            for p in chunk.iter().rev() {
                (sum, chance) = (sum + chance * p, chance * burstiness.not_sigma);
            }
            end = first;
        }
        Ok(sum)
    }

    /// The loss at a capacity, from this distribution of the same traffic in an unbounded buffer.
    ///
    /// It assumes that the finite distribution is proportional to this one below the capacity, and that the load is
    /// this distribution's busy share. Both hold for Poisson arrivals with any service, and for GE/GE/1.
    pub fn mre_loss(&self, capacity: u64, burstiness: Burstiness) -> Result<f64> {
        check_capacity("capacity", capacity, 0.0)?;
        let idle = self.cdf(0)?;
        require!(
            idle > 0.0,
            NoSolution,
            "prior is never idle: it cannot be the distribution of a stable unbounded queue"
        );
        if capacity == UNBOUNDED {
            return Ok(0.0);
        }
        let spilled = self.spilled(capacity, burstiness)?;
        let (over, under) = (self.tail(capacity - 1)? + spilled, (self.cdf(capacity - 1)? - spilled).max(0.0));
        Ok(idle * over / (idle * over + under))
    }

    /// The smallest capacity at which [`Dist::mre_loss`] is at most `loss`.
    pub fn mre_capacity_for_loss(&self, loss: f64, burstiness: Burstiness) -> Result<u64> {
        error::target("loss", loss)?;
        root::first_whole(|capacity| Ok(self.mre_loss(capacity, burstiness)? <= loss), 1, MAX_CAPACITY)?
            .ok_or_else(|| too_large("loss", loss))
    }

    /// The parameters of a distribution that [`Dist::mre`] or [`Dist::mre_from_load`] made.
    pub fn mre_parameters(&self) -> Result<MreParameters> {
        self.parameters("a finite-buffer MRE distribution")
    }
}
