//! Markovian arrivals with given sizes, solved by the chain of cells. Time is counted in the bytes that the link sends.

use super::answer::Offered;
use super::lattice::{Lattice, Sizes, divisor};
use super::long_delay::LongDelay;
use super::outcome::{Outcome, PhaseTypeDelay, Spread};
use super::packet_delay::MixedSojourn;
use super::{Basis, Framing, Link, Room, size_law};
use crate::error::{Result, fail, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{alloc, dot};
use crate::queue::cells::{Arrivals, Chain, Jump, Solution, Stream, decay_rate};
use crate::queue::{Queue, Stay};
use crate::traffic::{Map, Ph};
use std::sync::Arc;

/// The loads that are solved. Above the greater, a cell's time with no arrival is too rare for a double.
const LOADS: std::ops::RangeInclusive<f64> = 1e-12..=100.0;

/// A limit of up to this many of the sizes' common cells is solved exactly, if it takes under `MOST_WORK`.
const EXACT_CELLS: f64 = 10_000.0;
/// Multiplications: several seconds' worth for an exact answer, and a fraction of a second for an approximate one.
const MOST_WORK: f64 = 1e11;
const USUAL_WORK: f64 = 4e9;
/// A size law is approximate at any cell, and is given less.
const WORK_FOR_LAWS: f64 = 3e8;
/// The levels times the steps that a solution may keep: 64 MB.
const MOST_WEIGHTS: f64 = 4e6;
/// Beyond `EXACT_CELLS`, the common cell is still used if the largest packet is at most this many of them.
const SHORT_REACH: f64 = 64.0;

/// How far from geometric the middle of a chain may be and still be stretched, for an exact and an approximate answer.
const EXACTLY: f64 = 1e-12;
const NEARLY: f64 = 1e-7;

/// The first coarse cell divides the largest packet into this many, and the limit into at least `FEWEST_CELLS`.
const CELLS_PER_FRAME: f64 = 24.0;
const FEWEST_CELLS: f64 = 256.0;
/// The cell is halved until that changes the loss by less than this share.
const GOAL: f64 = 0.005;
/// A cell over this share of the largest packet no longer shows which sizes fit in a nearly full queue.
const BLURRING_CELL: f64 = 0.25;
/// The first cell for a size law, as a share of its mean, and the steps of its mix within a cell.
const CELL_PER_MEAN: f64 = 0.125;
const STEPS_PER_CELL: f64 = 4.0;
/// A size law is followed for this many cells at most.
const MOST_LAW_CELLS: f64 = 4096.0;
/// On a coarse lattice, phases that change more often than this in a cell's time are slowed to it.
const MOST_STEPS_PER_CELL: f64 = 100.0;
/// The phases, times the arrival classes, of the law that stands in for exact sizes where those cost too much.
const STAND_IN_STATES: usize = 128;

/// An exact percentile costs the mean length times the cube of the service phases. Above this mean length, for one
/// phase, it takes a tenth of a second; and below the second, an approximation would not do.
const LONG_QUEUE: f64 = 20_000.0;
const SHORTEST_LONG_QUEUE: f64 = 500.0;

#[derive(Debug)]
pub enum SizeModel {
    /// By stream: (bytes as given, chance).
    Mix(Vec<Vec<(f64, f64)>>),
    Law(Ph),
}

#[derive(Debug)]
pub struct Markovian {
    /// Per second.
    pub arrivals: Arrivals,
    pub stream_rates: Vec<f64>,
    pub sizes: SizeModel,
    /// The process, if sizes do not depend on it.
    pub process: Option<Map>,
}

/// A solved lattice, and the loss of each size on it.
struct Solved {
    solution: Solution,
    cell: f64,
    sizes: Vec<Vec<(f64, f64)>>,
    losses: Vec<Vec<f64>>,
}

fn on_wire(sizes: &Sizes, framing: Framing) -> Result<Vec<Vec<(f64, f64)>>> {
    let framed = |sizes: &Vec<(f64, f64)>| {
        alloc::collected(sizes.iter().map(|&(size, chance)| (framing.wire_bytes(size), chance)))
    };
    alloc::try_collected(sizes.iter().map(framed))
}

/// The most levels that a chain may be solved at, within some work and the limit on memory.
fn affordable_levels(chain: &Chain, work: f64) -> Result<usize> {
    Ok((work / chain.work_per_level()?).min(MOST_WEIGHTS / chain.rate_and_count_of_steps()?.1) as usize)
}

impl Markovian {
    /// Poisson arrivals of each size, given as (bytes, packets a second).
    pub fn poisson(streams: &[(f64, f64)]) -> Result<Self> {
        let one = |entry: f64| Matrix::from_fn(1, 1, |_, _| entry);
        let events = alloc::try_collected(streams.iter().map(|stream| Ok(Stream { events: one(stream.1)? })))?;
        Ok(Self {
            arrivals: Arrivals { moves: one(0.0)?, restarts: one(1.0)?, streams: events },
            stream_rates: alloc::collected(streams.iter().map(|stream| stream.1))?,
            sizes: SizeModel::Mix(streams.iter().map(|stream| vec![(stream.0, 1.0)]).collect()),
            process: None,
        })
    }

    pub fn offered(&self, framing: Framing) -> Result<Offered> {
        let packet_rate = self.stream_rates.iter().sum();
        let sizes = match &self.sizes {
            SizeModel::Law(law) if framing == Framing::NONE => {
                return Ok(Offered { packet_rate, mean_frame: law.mean(), largest_frame: None, grain: 1.0 });
            }
            SizeModel::Law(law) => vec![size_law::as_mix(law, law.mean() / 64.0, 64.0 * law.mean())?],
            SizeModel::Mix(sizes) => on_wire(sizes, Framing::NONE)?,
        };
        let frames = on_wire(&sizes, framing)?;
        let all = || frames.iter().flatten().map(|frame| frame.0);
        let is_mix = matches!(self.sizes, SizeModel::Mix(_));
        Ok(Offered {
            packet_rate,
            mean_frame: self.mean(&frames, |_, _, frame| frame),
            largest_frame: is_mix.then(|| all().fold(0.0, f64::max)),
            grain: if is_mix { divisor(all()) } else { 1.0 },
        })
    }

    /// The mean over packets of a function of the stream, the size's place in it, and the size.
    fn mean(&self, sizes: &Sizes, value: impl Fn(usize, usize, f64) -> f64) -> f64 {
        let in_stream =
            |s: usize| sizes[s].iter().enumerate().map(|(k, &(size, chance))| chance * value(s, k, size)).sum::<f64>();
        let total: f64 = self.stream_rates.iter().enumerate().map(|(s, rate)| rate * in_stream(s)).sum();
        total / self.stream_rates.iter().sum::<f64>()
    }

    pub fn outcome(&self, link: &Link, room: Room, in_full: bool) -> Result<Outcome> {
        let offered = self.offered(link.framing)?;
        let load = offered.bits_per_second() / link.bits_per_second;
        if let (Room::Packets(capacity), None) = (room, link.bucket) {
            return self.limited_in_packets(link, capacity, offered, in_full);
        }
        let Room::Bytes(limit) = room else {
            fail!(
                NoSolution,
                "limit is in packets: behind a shaper only a trace can tell that, so give it in bytes or time"
            )
        };
        require!(
            LOADS.contains(&load),
            LimitExceeded,
            "traffic and link give a load of {load:?}: the limits are 1e-12 and 100"
        );
        require!(
            limit.is_finite() || load < 1.0 - 1e-9,
            NoSolution,
            "limit is unbounded at load {load:?}: the queue grows without end"
        );
        let arrivals = self.arrivals.hastened(|_| 1.0 / link.bytes_per_second())?;
        let problem = Problem { traffic: self, arrivals, link, limit, offered };
        match problem.exactly()? {
            Some(solved) => self.summed(solved, Basis::Exact),
            None => problem.approximately(),
        }
    }

    fn loss(&self, solved: &Solved) -> f64 {
        self.mean(&solved.sizes, |s, k, _| solved.losses[s][k]).min(1.0)
    }

    fn byte_loss(&self, solved: &Solved) -> f64 {
        (self.mean(&solved.sizes, |s, k, size| size * solved.losses[s][k])
            / self.mean(&solved.sizes, |_, _, size| size))
        .min(1.0)
    }

    fn loss_by_size(&self, loss: impl Fn(usize, usize) -> f64) -> Result<Vec<(f64, f64)>> {
        let SizeModel::Mix(sizes) = &self.sizes else { return Ok(Vec::new()) };
        let loss = &loss;
        alloc::collected(
            sizes
                .iter()
                .enumerate()
                .flat_map(|(s, sizes)| sizes.iter().enumerate().map(move |(k, size)| (size.0, loss(s, k)))),
        )
    }

    fn summed(&self, solved: Solved, basis: Basis) -> Result<Outcome> {
        Ok(Outcome {
            byte_loss: Some(self.byte_loss(&solved)),
            loss_by_size: self.loss_by_size(|s, k| solved.losses[s][k])?,
            idle: Some(solved.solution.backlog.empty()),
            ..Outcome::new(self.loss(&solved), solved.solution.sojourn.excess(0.0)?, basis)
        }
        .with_spreads(solved.solution))
    }

    /// A level is a packet, whose time is that of a size drawn from the mix.
    fn limited_in_packets(&self, link: &Link, capacity: u64, offered: Offered, in_full: bool) -> Result<Outcome> {
        let Some(process) = &self.process else {
            fail!(
                NoSolution,
                "limit is in packets, and traffic has sizes that depend on its phase: give it in bytes or time"
            )
        };
        let sizes = match &self.sizes {
            SizeModel::Mix(sizes) => on_wire(sizes, link.framing)?,
            SizeModel::Law(law) => {
                let mut outcome = by_phase_type(process, &law.with_mean(offered.mean_frame)?, link, capacity, in_full)?;
                if link.framing != Framing::NONE {
                    outcome.basis = Basis::Approximate;
                    outcome.notes.push(
                        "the framing is spread over the size law in proportion, and not added to each packet".into(),
                    );
                }
                return Ok(outcome);
            }
        };
        let arrivals = self.arrivals.hastened(|_| 1.0 / link.bytes_per_second())?;
        let jumps = vec![vec![Jump { levels: 1, chance: 1.0 }]];
        let decay = decay_rate(&arrivals, &sizes)?;
        let chain = Chain {
            arrivals: &arrivals,
            jumps,
            durations: on_wire(&sizes, Framing::NONE)?,
            top: capacity as f64,
            decay,
        };
        let most_arrivals = offered.packet_rate * offered.least_limit() / link.bytes_per_second();
        let is_in_range = (*LOADS.start()..=5.0 * LOADS.end()).contains(&most_arrivals);
        let levels = if is_in_range { affordable_levels(&chain, MOST_WORK)? } else { 0 };
        let Some(solution) = chain.solve(levels, EXACTLY, &link.watcher)? else {
            let (bytes, weights): (Vec<f64>, Vec<f64>) = sizes[0].iter().copied().unzip();
            let law = Ph::from_packet_mix(&bytes, &weights, 8.0, (STAND_IN_STATES / arrivals.classes()).max(2))?;
            let note = format!(
                "exact sizes cost too much here, so a law of {} phases with their moments stands in",
                law.phases()
            );
            let outcome = by_phase_type(process, &law, link, capacity, in_full)?;
            let loss_by_size = self.loss_by_size(|_, _| outcome.loss)?;
            return Ok(Outcome { basis: Basis::Approximate, notes: vec![note], loss_by_size, ..outcome });
        };
        let loss = solution.loss(0, 1);
        let outcome = Outcome {
            byte_loss: Some(loss),
            loss_by_size: self.loss_by_size(|_, _| loss)?,
            idle: Some(solution.backlog.empty()),
            ..Outcome::new(loss, solution.sojourn.excess(0.0)?, Basis::Exact)
        };
        if offered.largest_frame == Some(offered.grain) {
            return Ok(outcome.with_spreads(solution));
        }
        let mixed = |profile| {
            Ok::<_, crate::Error>(Some(Arc::new(MixedSojourn::new(profile, &sizes[0], capacity)?) as Arc<dyn Spread>))
        };
        Ok(Outcome { sojourn: mixed(solution.sojourn)?, backlog: mixed(solution.backlog)?, ..outcome })
    }
}

impl Outcome {
    fn with_spreads(self, solution: Solution) -> Self {
        Self { sojourn: Some(Arc::new(solution.sojourn)), backlog: Some(Arc::new(solution.backlog)), ..self }
    }
}

/// The MAP/Ph/1/N queue, for a law of bytes on the wire.
fn by_phase_type(process: &Map, frames: &Ph, link: &Link, capacity: u64, in_full: bool) -> Result<Outcome> {
    let speed = link.bytes_per_second();
    let queue = Queue::from_map(process, &frames.rescaled("link", frames.mean() / speed)?)?;
    let summary = queue.solve(capacity)?;
    let mut outcome = Outcome::new(summary.loss, summary.mean_delay * speed, Basis::Exact);
    (outcome.byte_loss, outcome.idle) = (Some(summary.loss), Some(summary.idle));
    if in_full {
        phase_type_sojourn(&queue, capacity, speed, f64::INFINITY, &mut outcome)?;
    }
    Ok(outcome)
}

/// With a note if it is approximate, because the queue is very long.
pub fn phase_type_sojourn(queue: &Queue, capacity: u64, speed: f64, most: f64, outcome: &mut Outcome) -> Result<()> {
    let service = queue.service();
    let services = outcome.mean_sojourn / (speed * service.mean());
    if capacity != crate::UNBOUNDED
        && services * (service.phases() as f64).powf(1.5) > LONG_QUEUE
        && services > SHORTEST_LONG_QUEUE
    {
        outcome.sojourn =
            Some(Arc::new(LongDelay::new(capacity as f64, services, speed * service.mean(), service.scv())?));
        outcome.notes.push(
            "the queue is so long that its percentiles come from a normal approximation, good to a few packets".into(),
        );
        return Ok(());
    }
    outcome.sojourn = match queue.delay(capacity, Stay::Total) {
        Ok(delay) => Some(Arc::new(PhaseTypeDelay { delay, speed, most })),
        Err(crate::Error::LimitExceeded(_)) => None,
        Err(error) => return Err(error),
    };
    Ok(())
}

/// One limit in bytes.
struct Problem<'a> {
    traffic: &'a Markovian,
    /// Per byte that the link sends.
    arrivals: Arrivals,
    link: &'a Link,
    limit: f64,
    offered: Offered,
}

impl Problem<'_> {
    fn solve(
        &self,
        arrivals: &Arrivals,
        lattice: Lattice,
        sizes: Vec<Vec<(f64, f64)>>,
        work: f64,
        tolerance: f64,
    ) -> Result<Option<Solved>> {
        let chain = lattice.chain(arrivals, &sizes)?;
        let Some(solution) = chain.solve(affordable_levels(&chain, work)?, tolerance, &self.link.watcher)? else {
            return Ok(None);
        };
        let by_size = |(s, sizes): (usize, &Vec<(f64, f64)>)| {
            alloc::collected(sizes.iter().map(|size| lattice.loss(&solution, s, size.0)))
        };
        let losses = alloc::try_collected(sizes.iter().enumerate().map(by_size))?;
        Ok(Some(Solved { solution, cell: lattice.cell, sizes, losses }))
    }

    /// On the lattice of the sizes' greatest common divisor, if that is affordable.
    fn exactly(&self) -> Result<Option<Solved>> {
        let SizeModel::Mix(sizes) = &self.traffic.sizes else { return Ok(None) };
        let cell = self.offered.grain;
        let work = if self.limit <= (EXACT_CELLS + 1.0) * cell {
            MOST_WORK
        } else if self.offered.least_limit() <= SHORT_REACH * cell {
            USUAL_WORK
        } else {
            return Ok(None);
        };
        let sizes = on_wire(sizes, self.link.framing)?;
        let lattice = Lattice { cell, limit: self.limit, decay: decay_rate(&self.arrivals, &sizes)? };
        self.solve(&self.arrivals, lattice, sizes, work, EXACTLY)
    }

    /// On a lattice whose cell is about `cell`, at this limit.
    fn coarsely(&self, cell: f64, limit: f64) -> Result<Option<Solved>> {
        let (sizes, mut lattice, work) = match &self.traffic.sizes {
            SizeModel::Mix(sizes) => {
                let sizes = on_wire(sizes, self.link.framing)?;
                let lattice = Lattice::coarse(&sizes, cell, limit, 0.0)?;
                (sizes, lattice, USUAL_WORK)
            }
            SizeModel::Law(law) => {
                let lattice = Lattice::coarse(&[], cell, limit, 0.0)?;
                let most = limit.min(MOST_LAW_CELLS * lattice.cell) * (1.0 + f64::EPSILON.sqrt());
                let mix = size_law::as_mix(law, lattice.cell / STEPS_PER_CELL, most)?;
                let is_cut_short = mix.len() as f64 >= MOST_LAW_CELLS * STEPS_PER_CELL && most < limit;
                if is_cut_short {
                    return Ok(None);
                }
                (on_wire(&[mix], self.link.framing)?, lattice, WORK_FOR_LAWS)
            }
        };
        let fitting = |sizes: &Vec<(f64, f64)>| alloc::collected(sizes.iter().copied().filter(|size| size.0 <= limit));
        lattice.decay = decay_rate(&self.arrivals, &alloc::try_collected(sizes.iter().map(fitting))?)?;
        let calmed = self.calmed(&lattice.chain(&self.arrivals, &sizes)?, lattice.cell)?;
        self.solve(calmed.as_ref().unwrap_or(&self.arrivals), lattice, sizes, work, NEARLY)
    }

    /// The arrivals with their fastest phases slowed, and then all sped up to the same rate; `None` if none is fast.
    fn calmed(&self, chain: &Chain, cell: f64) -> Result<Option<Arrivals>> {
        let slowing =
            alloc::collected(chain.leaving_rates()?.iter().map(|rate| (rate * cell / MOST_STEPS_PER_CELL).max(1.0)))?;
        if slowing.iter().all(|&factor| factor == 1.0) {
            return Ok(None);
        }
        let longer_by = dot(&self.arrivals.phase_shares()?, &slowing);
        self.arrivals.hastened(|phase| longer_by / slowing[phase]).map(Some)
    }

    fn first_cell(&self) -> f64 {
        let by_sizes =
            self.offered.largest_frame.map_or(CELL_PER_MEAN * self.offered.mean_frame, |frame| frame / CELLS_PER_FRAME);
        by_sizes.min(self.limit / FEWEST_CELLS)
    }

    /// On the finest affordable lattice that is needed. One twice as coarse shows the error.
    fn approximately(&self) -> Result<Outcome> {
        let mut cell = self.first_cell();
        let coarsest = if self.limit.is_finite() { self.limit / CELLS_PER_FRAME } else { 1e6 * cell };
        let mut fine = loop {
            if let Some(solved) = self.coarsely(cell, self.limit)? {
                break solved;
            }
            cell = if self.limit.is_finite() { (2.0 * cell).max(self.limit / (4.0 * EXACT_CELLS)) } else { 4.0 * cell };
            require!(
                cell <= coarsest,
                LimitExceeded,
                "traffic has too many phases, or too fast ones, for this limit in bytes"
            );
        };
        let mut error =
            self.coarsely(2.0 * fine.cell, self.limit)?.map(|coarse| self.difference(&fine, &coarse)).transpose()?;
        while error.is_some_and(|error| error > GOAL) && cell <= self.first_cell() && self.limit / cell < EXACT_CELLS {
            cell /= 2.0;
            let Some(finer) = self.coarsely(cell, self.limit)? else { break };
            error = Some(self.difference(&finer, &fine)?);
            fine = finer;
        }
        if self.offered.largest_frame.is_some_and(|frame| fine.cell > BLURRING_CELL * frame) {
            self.share_out_losses(&mut fine)?;
        }
        let note = format!(
            "the answer is not exact: sizes are put on cells of {:.3} bytes{}",
            fine.cell,
            error.map_or(String::new(), |error| format!(
                ", and cells twice as large change it by {:.2}%",
                100.0 * error
            ))
        );
        Ok(Outcome { error, notes: vec![note], ..self.traffic.summed(fine, Basis::Approximate)? })
    }

    /// The relative difference in the loss or, where nothing is lost, in the mean delay.
    fn difference(&self, a: &Solved, b: &Solved) -> Result<f64> {
        let is_blurred = self.offered.largest_frame.is_some_and(|frame| b.cell > BLURRING_CELL * frame);
        let loss = |solved| if is_blurred { self.traffic.byte_loss(solved) } else { self.traffic.loss(solved) };
        let ratio = if loss(a) > 1e-280 {
            loss(b) / loss(a)
        } else {
            b.solution.sojourn.excess(0.0)? / a.solution.sojourn.excess(0.0)?
        };
        Ok((ratio - 1.0).abs())
    }

    /// A coarse cell gives the bytes that are lost, but not whose they are. That is decided within a few packets of the
    /// limit, so it is taken from a short queue on a fine lattice.
    fn share_out_losses(&self, coarse: &mut Solved) -> Result<()> {
        let frame = self.offered.least_limit();
        let Some(short) = self.coarsely(frame / CELLS_PER_FRAME, (CELLS_PER_FRAME * frame).min(self.limit))? else {
            return Ok(());
        };
        let factor = self.traffic.byte_loss(coarse) / self.traffic.byte_loss(&short);
        if factor.is_finite() {
            coarse.losses = short.losses;
            coarse.losses.iter_mut().flatten().for_each(|loss| *loss = (factor * *loss).min(1.0));
        }
        Ok(())
    }
}
