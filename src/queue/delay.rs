//! The distribution of the time that accepted packets spend in the queue.
//!
//! With `π(n, i)` the share of them that find `n` packets and service phase `i`, and `K(t)` the services completed by `t`,
//! `P(delay ≤ t) = Σ π(n, i) · P(K(t) > n | i)`. With no limit the delay is phase-type (Sengupta, "Markov processes whose
//! steady state distribution is matrix-exponential with an application to the GI/PH/1 queue").

use super::crossings::{Crossing, Crossings, Walk};
use super::lengths::Unbounded;
use super::long_delay::LongDelay;
use super::long_queue::{Group, LongQueue, RAREST, last_services};
use super::{Queue, check_capacity};
use crate::dist::UNBOUNDED;
use crate::error::{self, Result};
use crate::numeric::matrix::Matrix;
use crate::numeric::scaled::shifted;
use crate::numeric::{Sum, alloc, dot, scale};
use crate::progress::Watcher;
use crate::traffic::Ph;
use crate::traffic::inversion::Window;
use crate::traffic::passage::{Passage, Side};

/// A table of every length serves up to this many lengths times the cube of the service phases, within these bounds.
/// A percentile from it then takes a few milliseconds, as one by inversion does.
const TABLE_WORK: u64 = 1 << 19;
const TABLE_LENGTHS: [u64; 2] = [128, 512];

/// Which part of a packet's stay is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stay {
    /// From its arrival to the end of its service.
    #[default]
    Total,
    /// From its arrival to the start of its service.
    Waiting,
}

/// The distribution of the delay of accepted packets. Immutable, and safe to share between threads.
///
/// ```
/// use linkq::*;
/// let queue = Queue::new(&Ph::exponential(1.0)?, &Ph::exponential(2.0)?, WhenFull::Drop)?;
/// let wait = queue.delay(UNBOUNDED, Stay::Waiting)?;
/// assert!((wait.mean()? - 0.5).abs() < 1e-15);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Debug)]
pub struct Delay {
    form: Form,
    mean: f64,
    variance: f64,
}

#[derive(Debug)]
enum Form {
    Table(Passage),
    Long(LongDelay),
}

impl Delay {
    /// See [`Passage::new`]. The weights and the atom need only be in proportion.
    fn from_table(law: &Ph, atom: f64, first: usize, mut weights: Vec<f64>, watcher: &Watcher) -> Result<Self> {
        let total = atom + Sum::of(weights.iter().copied());
        scale(&mut weights, 1.0 / total);
        // In units of the distribution's mean.
        let (last, scv) = (last_services(law)?, law.scv());
        let rows = weights.chunks(last.len()).zip(first as u64..);
        let parts = rows.flat_map(|(row, n)| row.iter().zip(&last).map(move |(&p, last)| (p, last.behind(n, scv))));
        let undelayed = (atom / total, Group { weight: 1.0, mean: 0.0, variance: 0.0 });
        let Group { mean, variance, .. } = Group::of(parts.chain([undelayed]));
        let passage = Passage::new(law, atom / total, first, &weights)?.watched_by(watcher);
        Ok(Self::new(Form::Table(passage), law, mean, variance))
    }

    /// The mean and the variance are in units of the distribution's mean.
    fn new(form: Form, law: &Ph, mean: f64, variance: f64) -> Self {
        Self { form, mean: mean * law.mean(), variance: variance * law.mean() * law.mean() }
    }

    /// The same distribution, which no longer calls its queue's progress callback.
    pub(crate) fn unwatched(mut self) -> Self {
        match &mut self.form {
            Form::Table(passage) => passage.watcher = Watcher::default(),
            Form::Long(long) => (long.watcher, long.queue.crossings.watcher) = Default::default(),
        }
        self
    }

    fn shares(&self, side: Side, x: &[f64], out: &mut [f64]) -> Result<()> {
        match &self.form {
            Form::Table(passage) => passage.shares(side, x, out),
            Form::Long(long) => long.shares(side, x, out),
        }
    }

    fn points(&self, side: Side, shares: &[f64], out: &mut [f64]) -> Result<()> {
        match &self.form {
            Form::Table(passage) => passage.points(side, shares, out),
            Form::Long(long) => long.points(side, shares, out),
        }
    }

    /// Whether a usual percentile takes only milliseconds. It does not in a long queue whose service has a heavy tail.
    pub(crate) fn is_quick(&self) -> Result<bool> {
        if let Form::Long(long) = &self.form { long.is_quick() } else { Ok(true) }
    }

    /// `P(delay ≤ x)` at each `x`.
    pub fn cdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.shares(Side::Below, x, out)
    }

    /// `P(delay > x)` at each `x`. With a finite buffer, probabilities below 1e-30 are given as 0.
    pub fn tail(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.shares(Side::Above, x, out)
    }

    /// For each `p`, the least `x` at which the cdf is at least `p`.
    pub fn quantile(&self, p: &[f64], out: &mut [f64]) -> Result<()> {
        self.points(Side::Below, p, out)
    }

    /// For each `q`, the least `x` at which the tail is at most `q`, which may be far smaller than `1 − q` could show.
    pub fn tail_quantile(&self, q: &[f64], out: &mut [f64]) -> Result<()> {
        self.points(Side::Above, q, out)
    }

    /// The mean.
    pub fn mean(&self) -> Result<f64> {
        error::representable("delay: its mean", self.mean)
    }

    /// The variance, whose square root is the jitter.
    pub fn variance(&self) -> Result<f64> {
        error::representable("delay: its variance", self.variance)
    }
}

impl Queue {
    /// The distribution of the total delay, or of the waiting time, of accepted packets.
    pub fn delay(&self, capacity: u64, stay: Stay) -> Result<Delay> {
        check_capacity("capacity", capacity, self.load())?;
        if capacity == UNBOUNDED {
            return self.unbounded_delay(stay);
        }
        // A packet that finds `n` others waits for `n` completions from the phase that it sees, and leaves after one more.
        let (phases, waiting) = (self.service.chain().count(), u64::from(stay == Stay::Waiting));
        let most_lengths = (TABLE_WORK / (phases as u64).pow(3)).clamp(TABLE_LENGTHS[0], TABLE_LENGTHS[1]);
        let crossings = Crossings::new(self, capacity)?;
        let mut is_long = capacity > most_lengths && crossings.ends()[1].exponent >= RAREST;
        let mut table = Window { first: 0, weights: Vec::new(), below: 0.0, above: 0.0 };
        if !is_long {
            let visitor = &mut |found: u64, crossing: &Crossing| {
                let size = shifted(1.0, crossing.exponent);
                is_long |= found == most_lengths;
                match found.checked_sub(waiting) {
                    Some(count) => table.add(count, phases, size, crossing.up())?,
                    None => table.below = size * crossing.up().iter().sum::<f64>(),
                }
                Ok(())
            };
            crossings.walk(&mut Walk { floor: RAREST, end: most_lengths + 1, visitor })?;
        }
        if is_long {
            let queue = LongQueue::new(crossings, &self.service, waiting)?;
            let Group { mean, variance, .. } = queue.all;
            let long = LongDelay { queue, service: self.service.clone(), watcher: self.watcher.clone() };
            return Ok(Delay::new(Form::Long(long), &self.service, mean, variance));
        }
        let weights = if table.weights.is_empty() { alloc::zeros(phases)? } else { table.weights };
        Delay::from_table(&self.service, table.below, table.first as usize, weights, &self.watcher)
    }

    /// The quantile `p` of the total delay.
    pub fn delay_quantile(&self, capacity: u64, p: f64) -> Result<f64> {
        let mut quantile = [0.0];
        error::probability("p", p)?;
        self.delay(capacity, Stay::Total)?.quantile(&[p], &mut quantile)?;
        Ok(quantile[0])
    }

    /// By up state, the mean time that a packet spends there as the one in service, in the service chain's unit; and
    /// the rate at which a later packet of each class starts its own service having waited as long as this one's age.
    fn service_ages(&self, unbounded: &Unbounded) -> Result<(Vec<f64>, Matrix)> {
        let (race, service) = (self.race(), self.service.chain());
        let (classes, by_phase) = (race.arrivals.class_shares()?, service.sojourn.row_times(&service.start(0)?)?);
        let time = alloc::collected(classes.iter().flat_map(|share| by_phase.iter().map(move |time| share * time)))?;
        let mut renewals = unbounded.returns.times(&race.arrivals.events)?;
        scale(renewals.entries_mut(), race.arrival_speed / race.service_speed);
        Ok((time, renewals))
    }

    /// The share of arrivals at an unbounded queue that wait, without a subtraction.
    pub(super) fn waiting_share(&self, unbounded: &Unbounded) -> Result<f64> {
        let (time, renewals) = self.service_ages(unbounded)?;
        Ok(dot(&time, &renewals.row_sums()?))
    }

    /// With no limit the delay is itself phase-type. The age of the packet in service has a matrix-exponential density
    /// over the up states; reversed in time, its generator is a proper one whose exit rates are known exactly.
    fn unbounded_delay(&self, stay: Stay) -> Result<Delay> {
        let (unbounded, service) = (self.unbounded()?, self.service.chain());
        let (time, renewals) = self.service_ages(&unbounded)?;
        let (states, b, start) = (time.len(), service.count(), service.start(0)?);
        let mut moves = Matrix::from_fn(states, states, |to, from| {
            renewals[(from, to / b)] * start[to % b] * time[from] / time[to]
        })?;
        for from in 0..states {
            for &(phase, rate) in service.moves(from % b) {
                let to = from - from % b + phase;
                moves[(to, from)] += rate * time[from] / time[to];
            }
        }
        let no_wait = unbounded.summary.no_wait;
        let exit = alloc::collected((0..states).map(|u| no_wait * unbounded.first[u] / time[u]))?;
        let ending = |u: usize| if stay == Stay::Total { service.exit[u % b] } else { renewals.row(u).iter().sum() };
        let mut start = alloc::collected((0..states).map(|u| time[u] * ending(u)))?;
        let share: f64 = start.iter().sum();
        scale(&mut start, 1.0 / share);
        let mut law = Ph::assemble("queue", &start, moves, &exit)?;
        law.speed *= self.service.speed;
        let mut weights = law.chain().start(0)?;
        scale(&mut weights, share);
        Delay::from_table(&law, if stay == Stay::Total { 0.0 } else { no_wait }, 0, weights, &self.watcher)
    }
}
