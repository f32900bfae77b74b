//! The MAP/Ph/1/N queue with a varying server, solved a length at a time (Gaver, Jacobs and Latouche, "Finite
//! birth-and-death models in randomly changing environments").
//!
//! From the top down, each length is censored to the time until the length first falls. From the bottom up, the arrivals
//! at one length then give the time at the next. A state is an arrival phase, a state of the server and a service phase.

use super::Modulation;
use super::services::Services;
use crate::dist::UNBOUNDED;
use crate::error::{self, Result, fail, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, gth, scale};
use crate::progress::{Watch, Watcher};
use crate::queue::cells::Arrivals;
use crate::queue::{Queue, Summary, check_capacity};
use crate::traffic::{MAX_PHASES, Map, Ph};

/// The values that a solution may keep, which take 64 MB, and its multiplications, which take a few seconds.
const MOST_VALUES: f64 = 8e6;
const MOST_WORK: f64 = 1e10;
/// A length costs at least as much as one of so many states.
const OVERHEAD_STATES: f64 = 4.0;
/// A capacity that loses less than this stands for any greater one, in all but the loss itself.
const NEGLIGIBLE_LOSS: f64 = 1e-17;
/// Under an overload the weights grow with the length, and are scaled down by this when they pass it.
const RESCALE: f64 = 1e100;

/// A first-in first-out queue whose server's speed follows a Markov chain. Immutable, and safe to share between threads.
///
/// ```
/// use linkq::{Map, ModulatedQueue, Ph};
///
/// // The server has a speed of 20 for a mean time of 1, and then of 4 for a mean time of 0.1.
/// let (arrivals, work) = (Map::from(&Ph::exponential(10.0)?), Ph::exponential(1.0)?);
/// let queue = ModulatedQueue::new(&arrivals, &work, &[-1.0, 1.0, 10.0, -10.0], &[20.0, 4.0])?;
/// assert!(queue.solve(1)?.loss > queue.load() / (1.0 + queue.load()));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Debug)]
pub struct ModulatedQueue {
    arrivals: Arrivals,
    rate: f64,
    work: Ph,
    pub(crate) server: Modulation,
    watcher: Watcher,
}

/// The figures at one capacity, and the accepted packets as [`Services::new`] takes them.
pub(crate) struct Solved {
    pub summary: Summary,
    found: Vec<f64>,
    work: Ph,
    states: usize,
}

impl Solved {
    pub fn backlogs(&self) -> Result<Services> {
        Services::new(&self.work, self.states, &self.found)
    }
}

/// The rates of a length of 1 or more.
struct Rates {
    /// With no change of the length, and with an arrival.
    staying: Matrix,
    rising: Matrix,
    /// By state, that of a departure.
    leaving: Vec<f64>,
}

impl ModulatedQueue {
    /// `work` is the time that a packet would take at a speed of 1. The chain has this row-major generator, and from 2 to
    /// [`MAX_RATE_STATES`](crate::MAX_RATE_STATES) states with these speeds, which may be 0. The states times the phases of
    /// the arrivals and of the work are at most 512.
    pub fn new(arrivals: &Map, work: &Ph, generator: &[f64], speeds: &[f64]) -> Result<Self> {
        Self::of(arrivals, work, Modulation::new(generator, "speeds", speeds)?, &Watcher::default())
    }

    pub(crate) fn of(arrivals: &Map, work: &Ph, server: Modulation, watcher: &Watcher) -> Result<Self> {
        let states = arrivals.phases() * work.phases() * server.states();
        require!(
            states <= MAX_PHASES,
            LimitExceeded,
            "arrivals, work and speeds have {states} states together: the limit is {MAX_PHASES}"
        );
        let (rate, work, watcher) = (arrivals.rate(), work.clone(), watcher.clone());
        let queue = Self { arrivals: Arrivals::of(arrivals)?, rate, work, server, watcher };
        let pace = crate::numeric::largest(&queue.server.leaving) / rate;
        require!(
            (1e-12..=1e12).contains(&queue.load()) && (1e-30..=1e30).contains(&pace),
            LimitExceeded,
            "arrivals give a load of {:?}, with {pace:?} changes of speed for each: the limits are 1e-12 and 1e12, and 1e-30 and 1e30",
            queue.load()
        );
        Ok(queue)
    }

    /// The work that arrives, over the server's mean speed.
    pub fn load(&self) -> f64 {
        self.rate * self.work.mean() / self.server.mean_speed()
    }

    /// The queue with a steady server that loses the same packets. `None` for a server that stops.
    pub(crate) fn retimed(&self) -> Result<Option<Queue>> {
        if self.server.has_outages() {
            return Ok(None);
        }
        let service = self.work.with_mean(self.work.mean() / self.server.mean_speed())?;
        Ok(Some(Queue::from_map(&self.server.retimed(&self.arrivals)?.as_map()?, &service)?.watched_by(&self.watcher)))
    }

    /// The long-run figures. Time and memory are linear in the capacity, or in the length that is ever likely if that is
    /// less. That length times the square of the states is at most 8e6.
    pub fn solve(&self, capacity: u64) -> Result<Summary> {
        self.solved(capacity).map(|solved| solved.summary)
    }

    /// The time from arrival to departure that the share `p` of the accepted packets do not exceed, to about three digits.
    pub fn delay_quantile(&self, capacity: u64, p: f64) -> Result<f64> {
        require!((0.0..=1.0 - 1e-9).contains(&p), InvalidArgument, "p is {p:?}: must be from 0 to 1 - 1e-9");
        let solved = self.solved(capacity)?;
        self.server.delay_exceeded_by(&solved.backlogs()?, 1.0 - p, solved.summary.mean_delay)
    }

    pub(crate) fn solved(&self, capacity: u64) -> Result<Solved> {
        check_capacity("capacity", capacity, self.load())?;
        let states = ((self.arrivals.phases() * self.server.states() * self.work.phases()) as f64).max(OVERHEAD_STATES);
        let most = (MOST_VALUES / states.powi(2)).min(MOST_WORK / (4.0 * states.powi(3))) as u64;
        let retimed = if capacity > most { self.retimed()? } else { None };
        let loss_at = |top: u64| match &retimed {
            Some(queue) => queue.solve(top).map(|summary| summary.loss),
            None => self.by_lengths(top as usize).map(|solved| solved.summary.loss),
        };
        if capacity <= most {
            return self.by_lengths(capacity as usize);
        }
        let can_stand_in = self.load() < 1.0 && (capacity == UNBOUNDED || retimed.is_some());
        for top in (0..12).rev().map(|halvings| most >> halvings).filter(|&top| top > 0 && can_stand_in) {
            if loss_at(top)? < NEGLIGIBLE_LOSS {
                let (mut solved, loss) =
                    (self.by_lengths(top as usize)?, if capacity == UNBOUNDED { 0.0 } else { loss_at(capacity)? });
                // A queue is full for about as long as it loses packets, at any such length.
                solved.summary.full *= loss / solved.summary.loss.max(f64::MIN_POSITIVE);
                solved.summary.loss = loss;
                return Ok(solved);
            }
        }
        fail!(
            LimitExceeded,
            "capacity lets the queue grow beyond {most} packets, which is the limit for these distributions and speeds"
        )
    }

    fn rates(&self, joined: &Arrivals, arriving: &Matrix) -> Result<Rates> {
        let (phases, generator) = (self.work.phases(), alloc::collected(self.work.generator())?);
        let (exits, n) = (alloc::collected(self.work.exits())?, joined.phases() * phases);
        let speed = |i: usize| self.server.speeds[i / phases % self.server.states()];
        let beside = |rates: &Matrix, i: usize, j: usize| {
            if i % phases == j % phases { rates[(i / phases, j / phases)] } else { 0.0 }
        };
        let serving = |i: usize, j: usize| {
            if i != j && i / phases == j / phases {
                speed(i) * generator[i % phases * phases + j % phases]
            } else {
                0.0
            }
        };
        Ok(Rates {
            staying: Matrix::from_fn(n, n, |i, j| beside(&joined.moves, i, j) + serving(i, j))?,
            rising: Matrix::from_fn(n, n, |i, j| beside(arriving, i, j))?,
            leaving: alloc::collected((0..n).map(|i| speed(i) * exits[i % phases]))?,
        })
    }

    /// By length from the top down, the mean time in each state before the length falls, row by row. With it come, by the
    /// state in which length 1 is entered, the phases of the arrivals and the server when the queue empties.
    fn descend(&self, rates: &Rates, top: usize) -> Result<(Vec<f64>, Matrix)> {
        let (n, phases) = (rates.leaving.len(), self.work.phases());
        let departing = Matrix::from_fn(n, n / phases, |i, j| if i / phases == j { rates.leaving[i] } else { 0.0 })?;
        let (mut stays, mut falls) = (alloc::reserved(top * n * n)?, Matrix::zeros(n, n / phases)?);
        for turn in 0..top {
            self.watcher.every(if n < 64 { 1 << 10 } else { 1 }, turn, turn as f64 / top as f64)?;
            let back = rates.rising.times(&falls)?;
            // At the top an arrival is lost, and below it the length comes back with a new packet in service.
            let returning = |i: usize, j: usize| {
                if turn == 0 { rates.rising[(i, j)] } else { back[(i, j / phases)] * self.work.start()[j % phases] }
            };
            let stay =
                gth::visits(&Matrix::from_fn(n, n, |i, j| rates.staying[(i, j)] + returning(i, j))?, &rates.leaving)?;
            falls = stay.times(&departing)?;
            (0..n).for_each(|i| stays.extend_from_slice(stay.row(i)));
        }
        Ok((stays, falls))
    }

    fn by_lengths(&self, top: usize) -> Result<Solved> {
        let joined = self.server.joined(&self.arrivals)?;
        let arriving = joined.streams[0].events.times(&joined.restarts)?;
        let (rates, start) = (self.rates(&joined, &arriving)?, self.work.start());
        let (n, kept) = (rates.leaving.len(), self.server.states() * start.len());
        let (stays, falls) = self.descend(&rates, top)?;

        let starting =
            Matrix::from_fn(joined.phases(), n, |i, j| arriving[(i, j / start.len())] * start[j % start.len()])?;
        let (mut censored, mut idle) = (joined.moves.try_clone()?, alloc::zeros(joined.phases())?);
        censored.add_product(&starting, &falls);
        gth::stationary(&mut censored, &mut idle);

        let (mut times, mut found, mut flow) =
            (alloc::reserved(top + 1)?, alloc::zeros(top * kept)?, starting.row_times(&idle)?);
        let (mut weights, mut rescaled_below) = (alloc::zeros(n)?, 0);
        times.push(idle.iter().sum::<f64>());
        for (length, stay) in stays.chunks(n * n).rev().enumerate() {
            flow.chunks(kept).for_each(|of_phase| add_scaled(&mut found[length * kept..], 1.0, of_phase));
            weights.fill(0.0);
            flow.iter().zip(stay.chunks(n)).for_each(|(&entering, row)| add_scaled(&mut weights, entering, row));
            times.push(weights.iter().sum());
            flow = rates.rising.row_times(&weights)?;
            if times[length + 1] > RESCALE {
                // What was scaled down three times is beyond the range of a double, and stays 0.
                rescaled_below += times[rescaled_below..].iter().take_while(|&&time| time == 0.0).count();
                [&mut times[rescaled_below..], &mut found[rescaled_below * kept..(length + 1) * kept], &mut flow]
                    .into_iter()
                    .for_each(|values| scale(values, 1.0 / RESCALE));
            }
        }
        let (time, accepted, lost) = (times.iter().sum::<f64>(), found.iter().sum::<f64>(), flow.iter().sum::<f64>());
        let held = dot(&times, &alloc::collected((0..=top).map(|length| length as f64))?);
        let summary = Summary {
            loss: lost / (accepted + lost),
            no_wait: found[..kept].iter().sum::<f64>() / (accepted + lost),
            idle: times[0] / time,
            full: times[top] / time,
            mean_length: held / time,
            // Little's law.
            mean_delay: error::representable("arrivals and work: the mean delay", held / accepted)?,
            throughput: accepted / time,
        };
        scale(&mut found, 1.0 / accepted);
        Ok(Solved { summary, found, work: self.work.clone(), states: self.server.states() })
    }
}
