//! From a trace of rates to a Markov chain that loses as many packets.
//!
//! The trace is cut into bins of one width, each bin is given a state by its rate, and the moves between states are
//! counted. That is done at several widths, and the chain whose losses are nearest to those of a replay is kept. A real
//! fade is not exponential, so each state's rate and length are then adjusted until the losses agree.

use super::replay::Steps;
use super::{Course, RateFit, Rates};
use crate::error::{Result, fail, if_possible, require};
use crate::numeric::alloc;
use crate::numeric::least_squares::minimise;
use crate::numeric::matrix::Matrix;
use crate::numeric::order::Order;
use crate::progress::{Progress, Watch, Watcher};
use crate::queue::modulated::Modulation;
use crate::queue::{ModulatedQueue, Summary};
use crate::traffic::{Map, Ph};
use std::cell::RefCell;

/// More states than this take long to fit, and a trace has too few fades to tell them apart.
const MOST_STATES: usize = 12;
/// A replay has packets of this size, or larger ones where it would otherwise have more than so many.
const PACKET_BITS: f64 = 12_000.0;
const MOST_PACKETS: f64 = 4e6;
/// The loads and the limits in packets that a chain is fitted at, and the others that it is judged at.
const FITTED: Grid<4, 6> = Grid { loads: [0.25, 0.45, 0.65, 0.85], limits: [12.0, 30.0, 80.0, 250.0, 800.0, 2500.0] };
const JUDGED: Grid<3, 4> = Grid { loads: [0.3, 0.5, 0.7], limits: [20.0, 50.0, 150.0, 500.0] };
/// A replay that loses fewer packets than this tells little of the loss, as they are those of one or two fades.
const ENOUGH_LOST: f64 = 100.0;
/// While it is fitted, a chain's packets have this many phases in place of one size, which is much quicker to solve.
const PACKET_PHASES: usize = 3;
/// The widths of the bins that are tried, in the times of a packet.
const WIDTHS: [f64; 7] = [4.0, 10.0, 25.0, 60.0, 150.0, 400.0, 1000.0];
/// No state is slower than this share of the mean, so that the chain can be solved and an outage is still nearly one.
const SLOWEST: f64 = 0.02;
/// The states part the rates evenly up to this multiple of the mean. Above it the queue drains at any load that is fitted.
const FASTEST_EDGE: f64 = 1.2;
/// To change a state's rate or length by a factor of e costs as much as this error in the logarithm of one loss. That
/// keeps the chain near the counted one wherever the losses do not ask for more.
const STIFFNESS: f64 = 0.2;
const MOST_ADJUSTMENTS: usize = 12;

struct Grid<const LOADS: usize, const LIMITS: usize> {
    loads: [f64; LOADS],
    limits: [f64; LIMITS],
}

/// The packets that a replay and a chain lose in one case.
#[derive(Clone, Copy)]
struct Lost {
    replayed: f64,
    solved: f64,
}

/// A trace's losses on a grid: by load, the packets and then those that are lost at each limit.
struct Replayed<const LOADS: usize, const LIMITS: usize> {
    grid: Grid<LOADS, LIMITS>,
    counts: Vec<(f64, [f64; LIMITS])>,
}

impl<const LOADS: usize, const LIMITS: usize> Replayed<LOADS, LIMITS> {
    fn new(steps: Steps, packet_seconds: f64, grid: Grid<LOADS, LIMITS>, watch: &dyn Watch) -> Result<Self> {
        let counts = grid.loads.iter().map(|&load| steps.losses(packet_seconds, load, grid.limits, watch));
        Ok(Self { counts: alloc::try_collected(counts)?, grid })
    }

    /// For a chain whose time is counted in packets at its mean speed.
    fn beside(&self, chain: &Modulation, packet_phases: usize) -> Result<Vec<Lost>> {
        let (work, mut cases) = (Ph::erlang(packet_phases, packet_phases as f64)?, Vec::new());
        for (&load, (packets, lost)) in self.grid.loads.iter().zip(&self.counts) {
            let arrivals = Map::from(&Ph::exponential(load)?);
            let queue = ModulatedQueue::of(&arrivals, &work, chain.with_mean_speed(1.0)?, &Watcher::default())?;
            let mut summaries = [Summary::default(); LIMITS];
            queue
                .retimed()?
                .iter()
                .try_for_each(|queue| queue.sweep(&self.grid.limits.map(|limit| limit as u64), &mut summaries))?;
            cases.extend(
                summaries
                    .iter()
                    .zip(lost)
                    .map(|(summary, &replayed)| Lost { replayed, solved: packets * summary.loss }),
            );
        }
        Ok(cases)
    }

    /// The logarithms of the ratios of the losses. Counts that are both too few to tell apart are about equal.
    fn errors(&self, chain: &Modulation) -> Result<Vec<f64>> {
        let error = |lost: &Lost| ((lost.solved + ENOUGH_LOST) / (lost.replayed + ENOUGH_LOST)).ln();
        alloc::collected(self.beside(chain, PACKET_PHASES)?.iter().map(error))
    }
}

/// The chain of bins that are so many packets wide. `None` if fewer than two states occur.
fn counted(steps: Steps, packet_seconds: f64, width: f64, states: usize) -> Result<Option<Modulation>> {
    let bins = (steps.duration() / (width * packet_seconds)).round().max(1.0);
    let (seconds, mut work_until, mut done) = (steps.duration() / bins, steps.work_until(), 0.0);
    let speeds = alloc::collected((1..=bins as usize).map(|bin| {
        let until_now = work_until(bin as f64 * seconds);
        (until_now - std::mem::replace(&mut done, until_now)) / seconds
    }))?;
    let slowest = speeds.iter().copied().fold(1.0, f64::min);
    let edge = if states > 2 { FASTEST_EDGE.min(crate::numeric::largest(&speeds)) } else { 1.0 };
    let state_of = |speed: f64| (((speed - slowest) / (edge - slowest) * (states - 1) as f64) as usize).min(states - 1);
    let (mut visits, mut sums, mut moves) =
        (alloc::zeros(states)?, alloc::zeros(states)?, Matrix::zeros(states, states)?);
    // The trace starts again after its end, so every state that occurs leads to every other.
    for (&speed, &next) in speeds.iter().zip(speeds.iter().cycle().skip(1)) {
        let (from, to) = (state_of(speed), state_of(next));
        (visits[from], sums[from]) = (visits[from] + 1.0, sums[from] + speed);
        moves[(from, to)] += f64::from(from != to);
    }
    let seen = alloc::collected((0..states).filter(|&state| visits[state] > 0.0))?;
    let rate = |i: usize, j: usize| moves[(seen[i], seen[j])] * packet_seconds / (visits[seen[i]] * seconds);
    let speeds = alloc::collected(seen.iter().map(|&state| (sums[state] / visits[state]).max(SLOWEST)))?;
    (seen.len() > 1).then(|| Modulation::of(Matrix::from_fn(seen.len(), seen.len(), rate)?, speeds)).transpose()
}

/// The chain with each state's speed, and then each state's rate of leaving, multiplied by the exponential of a change.
fn adjusted(chain: &Modulation, changes: &[f64]) -> Result<Modulation> {
    let n = chain.states();
    let speeds = chain.speeds.iter().zip(changes).map(|(speed, change)| (speed * change.exp()).max(SLOWEST));
    Modulation::of(Matrix::from_fn(n, n, |i, j| chain.moves[(i, j)] * changes[n + i].exp())?, alloc::collected(speeds)?)
}

fn quality(cases: &[Lost]) -> Result<RateFit> {
    let telling = cases.iter().filter(|lost| lost.replayed >= ENOUGH_LOST);
    let mut factors = alloc::collected(telling.map(|lost| (lost.solved / lost.replayed).ln().abs().exp()))?;
    factors.order_few_by(f64::total_cmp);
    let at = |factor: Option<&f64>| factor.copied().unwrap_or(f64::NAN);
    Ok(RateFit {
        cases: factors.len(),
        median_loss_factor: at(factors.get(factors.len() / 2)),
        worst_loss_factor: at(factors.last()),
    })
}

impl Rates {
    /// For a trace, a chain of at most so many states, from 2 to 12, with the same mean rate and about the same losses. Its
    /// losses can be solved exactly, however rare they are, but it has no fade that is deeper than those of the trace.
    pub fn fit(&self, states: usize, progress: Progress) -> Result<Self> {
        require!(
            (2..=MOST_STATES).contains(&states),
            InvalidArgument,
            "states is {states}: must be from 2 to {MOST_STATES}"
        );
        let Course::Trace { ends, rates } = self.course() else {
            fail!(InvalidArgument, "rates is a chain already, and only a trace is fitted")
        };
        let (steps, watch) = (Steps { ends, rates, mean: self.mean_bits_per_second() }, RefCell::new(progress));
        let packet_seconds = (PACKET_BITS / steps.mean).max(steps.duration() / MOST_PACKETS);
        let replayed = Replayed::new(steps, packet_seconds, FITTED, &watch)?;

        let mut best = None;
        for width in WIDTHS {
            let Some(chain) = counted(steps, packet_seconds, width, states)? else { continue };
            let error: f64 = replayed.errors(&chain)?.iter().map(|error| error * error).sum();
            if best.as_ref().is_none_or(|(least, _)| error < *least) {
                best = Some((error, chain));
            }
        }
        let Some((_, counted)) = best else {
            fail!(
                NoSolution,
                "rates do not vary over the time of a few packets, so there is nothing to fit: use their mean"
            )
        };
        let (mut changes, mut tries) = (alloc::zeros(2 * counted.states())?, 0);
        let (cases, most_tries) = (FITTED.loads.len() * FITTED.limits.len(), MOST_ADJUSTMENTS * (changes.len() + 2));
        let residuals = |changes: &[f64]| {
            tries += 1;
            watch.check(tries as f64 / most_tries as f64)?;
            let errors = if_possible(adjusted(&counted, changes).and_then(|chain| replayed.errors(&chain)))?;
            let errors = errors.map_or_else(|| alloc::filled(cases, f64::INFINITY), Ok)?;
            alloc::collected(errors.into_iter().chain(changes.iter().map(|change| STIFFNESS * change)))
        };
        minimise(residuals, &mut changes, MOST_ADJUSTMENTS, 0.02)?;
        let chain = adjusted(&counted, &changes)?.with_mean_speed(steps.mean)?;

        // So many phases are as good as one size, beside the spread that the rates bring.
        let fit = quality(&Replayed::new(steps, packet_seconds, JUDGED, &watch)?.beside(&chain, 4 * PACKET_PHASES)?)?;
        let moves = Matrix::from_fn(chain.states(), chain.states(), |i, j| chain.moves[(i, j)] / packet_seconds)?;
        Self::of_chain(Modulation::of(moves, chain.speeds)?, Some(fit))
    }
}
