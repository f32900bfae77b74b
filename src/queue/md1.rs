//! The M/D/1/N queue: Poisson arrivals and a constant service time.
//!
//! The lengths that departures leave have weights that do not depend on the capacity. Balancing the crossings of each
//! length gives them by a recursion of positive terms, where the textbook sum alternates and fails from N = 30 on.

use super::Summary;
use crate::dist::geometric::geometric_sum;
use crate::dist::table::Table;
use crate::dist::{Dist, UNBOUNDED, check_length};
use crate::error::{self, Result, require};
use crate::numeric::{Sum, alloc, root};

/// The loads for which the Poisson sums stay within range.
pub(crate) const LOADS: std::ops::RangeInclusive<f64> = 1e-6..=500.0;

/// The M/D/1 queue at any load; its capacity is an argument of each question.
///
/// ```
/// let loss = linkq::Md1Queue::new(0.9, 1.0)?.solve(6)?.loss;
/// assert!((loss - 0.047_203_305_940_657).abs() < 1e-14);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Debug)]
pub struct Md1Queue {
    load: f64,
    service_rate: f64,
    /// Far from empty, each weight is `exp(−decay)` times the one before.
    decay: f64,
    /// The first weights times `exp(decay·n)`, until that product is constant.
    head: Vec<f64>,
    /// `E[(A − m)⁺]·exp(decay·m)`, for `A` arrivals in a service, until it is negligible.
    excess: Vec<f64>,
}

impl Md1Queue {
    /// The queue with these rates, whose ratio is from 1e-6 to 500.
    pub fn new(arrival_rate: f64, service_rate: f64) -> Result<Self> {
        let load = error::positive("arrival_rate", arrival_rate)? / error::positive("service_rate", service_rate)?;
        require!(
            LOADS.contains(&load),
            LimitExceeded,
            "arrival_rate gives a load of {load:?}: the limits are 1e-6 and 500"
        );
        let growth =
            |u: f64| Ok(if u.abs() < 1e-5 { load.ln() + u / 2.0 + u * u / 24.0 } else { (load * u.exp_m1() / u).ln() });
        let decay = if load == 1.0 {
            0.0
        } else {
            root::between(growth, (-501.0, growth(-501.0)?), (20.0, growth(20.0)?), 0.0)?
        };
        // Tilting by z = exp(decay) keeps every quantity near 1. The tilted Poisson terms peak at load·z.
        let (z, peak) = (decay.exp(), load.max(load * decay.exp()));
        let terms = (peak + 9.0 * peak.sqrt() + 16.0) as usize;
        let mut poisson = alloc::filled(terms, load)?;
        (1..terms).for_each(|k| poisson[k] = poisson[k - 1] * load / (k + 1) as f64);
        let (mut more, mut excess) = (poisson, alloc::zeros(terms)?);
        let (mut tail, mut beyond) = (0.0, 0.0);
        for k in (0..terms).rev() {
            tail += more[k];
            beyond += tail;
            (more[k], excess[k]) = (tail * z.powi(k as i32), beyond * (-load).exp() * z.powi(k as i32));
        }
        let (mut head, mut steady) = (vec![1.0], 0);
        while steady < 4 && head.len() < 400 {
            let n = head.len();
            let from_busy: f64 = (1..n.min(terms)).map(|k| head[n - k] * more[k]).sum();
            alloc::push(&mut head, from_busy + z * more.get(n - 1).unwrap_or(&0.0))?;
            steady = if (head[n] / head[n - 1] - 1.0).abs() < 1e-15 { steady + 1 } else { 0 };
        }
        Ok(Self { load, service_rate, decay, head, excess })
    }

    fn tilted(&self, n: u64) -> f64 {
        self.head[n.min(self.head.len() as u64 - 1) as usize]
    }

    /// The weight of the length `n` after a departure, relative to the heavy end.
    fn weight(&self, n: u64, capacity: u64) -> f64 {
        self.tilted(n) * (-self.decay * (n as f64 - if self.decay < 0.0 { capacity as f64 - 1.0 } else { 0.0 })).exp()
    }

    /// The logarithm of the packets lost for each one served.
    pub(crate) fn ln_lost_per_service(&self, capacity: u64) -> f64 {
        // A service that starts with n packets has room for capacity − n more; after an idle period n is 1.
        let term = |room: u64| self.excess.get(room as usize).copied().unwrap_or(0.0);
        let busy: f64 =
            (1..capacity.min(self.excess.len() as u64)).map(|room| self.tilted(capacity - room) * term(room)).sum();
        let lost = busy * (-self.decay).exp() + term(capacity - 1);
        (lost / self.total(capacity)).ln() - self.decay.max(0.0) * (capacity - 1) as f64
    }

    /// The logarithm of the share of departures that leave the queue empty.
    pub(crate) fn ln_left_empty(&self, capacity: u64) -> f64 {
        self.decay.min(0.0) * (capacity - 1) as f64 - self.total(capacity).ln()
    }

    /// The sum of the weights below the capacity.
    fn total(&self, capacity: u64) -> f64 {
        let listed = capacity.min(self.head.len() as u64);
        let heaviest = self.weight(if self.decay < 0.0 { capacity - 1 } else { listed }, capacity);
        let rest = if listed < capacity {
            heaviest * geometric_sum(self.decay.abs(), (capacity - listed) as f64)
        } else {
            0.0
        };
        (0..listed).map(|n| self.weight(n, capacity)).sum::<f64>() + rest
    }

    /// The distribution of the length, over time and as arrivals see it, for a capacity up to
    /// [`MAX_LENGTH`](crate::MAX_LENGTH). With [`UNBOUNDED`], it ends where the tail has fallen below 1e-300.
    pub fn lengths(&self, capacity: u64) -> Result<Dist> {
        if capacity == UNBOUNDED {
            super::check_capacity("capacity", UNBOUNDED, self.load)?;
            return self.lengths((300.0 * std::f64::consts::LN_10 / self.decay) as u64 + 2);
        }
        let mut weights = alloc::reserved(check_length(capacity)?)?;
        weights.extend((0..capacity).map(|n| self.weight(n, capacity)));
        weights.push(Sum::of(weights.iter().copied()) * self.ln_lost_per_service(capacity).exp());
        Table::dist(weights)
    }

    /// By Pollaczek and Khinchine's formula.
    fn unbounded(&self) -> Result<Summary> {
        super::check_capacity("capacity", UNBOUNDED, self.load)?;
        let idle = 1.0 - self.load;
        let services = 1.0 + 0.5 * self.load / idle;
        let mean_delay = error::representable("service_rate: the mean delay", services / self.service_rate)?;
        Ok(Summary {
            loss: 0.0,
            no_wait: idle,
            idle,
            full: 0.0,
            mean_length: self.load * services,
            mean_delay,
            throughput: self.load * self.service_rate,
        })
    }

    /// The summary, in time linear in the capacity, which may also be [`UNBOUNDED`].
    pub fn solve(&self, capacity: u64) -> Result<Summary> {
        if capacity == UNBOUNDED {
            return self.unbounded();
        }
        let lengths = self.lengths(capacity)?;
        let (loss, idle, mean_length) = (lengths.tail(capacity - 1)?, lengths.cdf(0)?, lengths.moment(1)?);
        let busy = (self.load * lengths.cdf(capacity - 1)?).min(1.0);
        let mean_delay = error::representable("service_rate: the mean delay", mean_length / busy / self.service_rate)?;
        Ok(Summary {
            loss,
            no_wait: idle,
            idle,
            full: loss,
            mean_length,
            mean_delay,
            throughput: busy * self.service_rate,
        })
    }
}
