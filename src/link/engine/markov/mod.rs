//! Markovian arrivals with given sizes, solved by the chain of cells. Time is counted in the bytes that the link sends.

mod byte_limit;
mod calming;
mod lattice;
mod long_limit;
mod normal_delay;
mod packet_delay;
mod packet_limit;
mod size_law;

use crate::error::{Result, require};
use crate::link::engine::outcome::{Basis, Detail, Engine, InBytes, Sojourns};
use crate::network::Link;
use crate::numeric::alloc;
use crate::queue::Room;
use crate::queue::blocks::{BlockChain, LevelTime};
use crate::queue::cells::{Arrivals, Chain, Profiles};
use crate::traffic::{Framing, Offered, divisor};
use crate::traffic::{Map, Ph, StandIn};
use crate::wording::{about, short};
use lattice::Sizes;
pub use packet_delay::MixedSojourn;
pub use packet_limit::phase_type_sojourn;
use std::cell::RefCell;
use std::sync::Arc;

/// The loads that are solved. Above the greater, a cell's time with no arrival is too rare for a double.
pub const LOADS: std::ops::RangeInclusive<f64> = 1e-12..=100.0;

/// The multiplications for an exact answer: several seconds' worth.
pub const MOST_WORK: f64 = 1e11;
/// An exact answer that takes no more than this, a few milliseconds, is given even where a tolerance allows less.
const CHEAP_WORK: f64 = 2e7;
/// The levels times the values of each that a solution may keep: about 100 MB.
const MOST_WEIGHTS: f64 = 4e6;
/// The tolerance of a chain whose answer is called exact.
pub const EXACTLY: f64 = 1e-12;
/// That of any other chain, whose own error is far greater.
const NEARLY: f64 = 1e-6;

/// Unless a tolerance is given, the cell is halved until the error of the loss is estimated at less than this share.
pub const GOAL: f64 = 0.005;

/// How close to the exact loss an outcome must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accuracy {
    /// Exact, wherever that is affordable.
    Full,
    /// Within this share of it.
    Within(f64),
    /// Within a few percent, with no estimate of the error. It only guides a search.
    Rough,
}

/// What is needed of a chain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wanted {
    /// The losses, the mean backlog and the idle share.
    Summary,
    /// Those, and the distributions of the backlog.
    Profiles,
}

pub const OVERHEAD_IN_PROPORTION: &str =
    "the answer is not exact: the overhead is added to the packets in proportion to their sizes, and not equally";

/// An error of a fit above this factor is told as a factor, with its direction.
const NOTABLE_FACTOR: f64 = 1.5;

#[derive(Clone, Debug)]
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
    /// If its distributions are fits of others.
    pub stand_in: Option<StandIn>,
}

pub fn on_wire(sizes: &Sizes, framing: Framing) -> Result<Vec<Vec<(f64, f64)>>> {
    let framed = |sizes: &Vec<(f64, f64)>| {
        alloc::collected(sizes.iter().map(|&(size, chance)| (framing.wire_bytes(size), chance)))
    };
    alloc::try_collected(sizes.iter().map(framed))
}

/// The tolerance of an approximate chain with room for so many packets. It acts as an error of the load, whose effect on the
/// loss grows with that number.
fn tolerance_at(packets: f64) -> f64 {
    if packets.is_finite() { (GOAL / packets).clamp(EXACTLY, NEARLY) } else { NEARLY }
}

/// The most levels that a chain may be solved at, within some work and the limit on memory.
pub fn affordable_levels(chain: &Chain, work: f64) -> Result<usize> {
    Ok((work / chain.work_per_level()?).min(MOST_WEIGHTS / chain.values_per_level()?) as usize)
}

/// The loss of each of several Poisson streams at a limit in bytes. They are given as (bytes, packets in a byte's time).
pub fn poisson_losses(streams: &[(f64, f64)], limit: f64) -> Result<Vec<f64>> {
    let stream_rates = alloc::collected(streams.iter().map(|stream| stream.1))?;
    let traffic = Markovian {
        arrivals: Arrivals::poisson(&stream_rates)?,
        stream_rates,
        sizes: SizeModel::Mix(streams.iter().map(|stream| vec![(stream.0, 1.0)]).collect()),
        process: None,
        stand_in: None,
    };
    let outcome = traffic.limited_in_bytes(&Link::new(8.0)?, limit, Accuracy::Full, Wanted::Summary)?;
    alloc::collected(outcome.loss_by_size.iter().map(|size| size.1))
}

impl Markovian {
    /// A fit of a named distribution is no closer to that than a coarse lattice is to the fit, so it needs no exact answer.
    pub fn usual_tolerance(&self) -> Option<f64> {
        self.stand_in.as_ref().map(|_| GOAL)
    }

    pub fn offered(&self, framing: Framing) -> Result<Offered> {
        let packet_rate = self.stream_rates.iter().sum();
        let sizes = match &self.sizes {
            SizeModel::Law(law) if framing == Framing::NONE => {
                return Ok(Offered {
                    packet_rate,
                    mean_frame: law.mean(),
                    mean_overhead: 0.0,
                    largest_frame: None,
                    grain: 1.0,
                });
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
            mean_overhead: self.mean(&frames, |s, k, frame| frame - sizes[s][k].0),
            largest_frame: is_mix.then(|| all().fold(0.0, f64::max)),
            grain: if is_mix { divisor(all()) } else { 1.0 },
        })
    }

    /// The mean over packets of a function of the stream, the size's place in it, and the size.
    pub fn mean(&self, sizes: &Sizes, value: impl Fn(usize, usize, f64) -> f64) -> f64 {
        let in_stream =
            |s: usize| sizes[s].iter().enumerate().map(|(k, &(size, chance))| chance * value(s, k, size)).sum::<f64>();
        let total: f64 = self.stream_rates.iter().enumerate().map(|(s, rate)| rate * in_stream(s)).sum();
        total / self.stream_rates.iter().sum::<f64>()
    }

    pub fn loss_by_size(&self, loss: impl Fn(usize, usize) -> f64) -> Result<Vec<(f64, f64)>> {
        let SizeModel::Mix(sizes) = &self.sizes else { return Ok(Vec::new()) };
        let loss = &loss;
        alloc::collected(
            sizes
                .iter()
                .enumerate()
                .flat_map(|(s, sizes)| sizes.iter().enumerate().map(move |(k, size)| (size.0, loss(s, k)))),
        )
    }
}

/// The engine.
pub struct Exact {
    traffic: Arc<Markovian>,
    link: Link,
    accuracy: Accuracy,
    /// A search ends on the last room that met its target, so that one's outcome is kept.
    last_met: RefCell<Option<(Room, InBytes)>>,
}

impl Engine<Sojourns> for Exact {
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<InBytes> {
        let kept = self.last_met.borrow().clone().filter(|(met, _)| *met == room);
        let mut outcome = kept.map_or_else(|| self.solved(room, detail), |kept| Ok(kept.1))?;
        if !outcome.is_rough && outcome.delays.spread.is_some() && target.is_some_and(|target| outcome.loss <= target) {
            self.last_met.replace(Some((room, outcome.clone())));
        }
        if let Some(stand_in) = self.traffic.stand_in.as_ref().filter(|_| detail == Detail::Full) {
            self.judge(stand_in, room, &mut outcome)?;
        }
        Ok(outcome)
    }

    fn in_block(&self, room: Room, packets: usize, depth: usize) -> Result<Option<Vec<f64>>> {
        let chain = self.block_chain(room)?.filter(|chain| chain.affords(packets, depth));
        chain.map(|chain| chain.in_block(packets, depth, &self.link.watcher)).transpose()
    }
}

impl Exact {
    pub fn new(traffic: &Arc<Markovian>, link: &Link, tolerance: Option<f64>) -> Self {
        let tolerance = tolerance.or(traffic.usual_tolerance());
        let accuracy = tolerance.filter(|&tolerance| tolerance > 0.0).map_or(Accuracy::Full, Accuracy::Within);
        Self { traffic: traffic.clone(), link: link.clone(), accuracy, last_met: RefCell::default() }
    }

    /// `None` where the limit and the sizes have no common cell, or too many of them.
    fn block_chain(&self, room: Room) -> Result<Option<BlockChain>> {
        let Self { traffic, link, .. } = self;
        let arrivals = traffic.arrivals.hastened(|_| 1.0 / link.bytes_per_second())?;
        let one_level = [vec![(1, 1.0)]];
        match (&traffic.sizes, room) {
            (SizeModel::Law(law), Room::Packets(top)) if link.framing == Framing::NONE => {
                BlockChain::new(&arrivals, &one_level, LevelTime::Law(law), top as usize)
            }
            (SizeModel::Mix(sizes), Room::Packets(top)) => {
                BlockChain::new(&arrivals, &one_level, LevelTime::Mix(&on_wire(sizes, link.framing)?[0]), top as usize)
            }
            (SizeModel::Mix(sizes), Room::Bytes(limit)) if limit.fract() == 0.0 => {
                let frames = on_wire(sizes, link.framing)?;
                let cell = divisor(frames.iter().flatten().map(|frame| frame.0).chain([limit]));
                let in_cells = |frames: &Vec<(f64, f64)>| {
                    alloc::collected(frames.iter().map(|frame| ((frame.0 / cell) as usize, frame.1)))
                };
                BlockChain::new(
                    &arrivals,
                    &alloc::try_collected(frames.iter().map(in_cells))?,
                    LevelTime::Mix(&[(cell, 1.0)]),
                    (limit / cell) as usize,
                )
            }
            _ => Ok(None),
        }
    }

    /// Says what it does to the loss that a fit stands in for the real distribution.
    fn judge(&self, stand_in: &StandIn, room: Room, outcome: &mut InBytes) -> Result<()> {
        outcome.basis = Basis::Approximate;
        let offered = self.traffic.offered(self.link.framing)?;
        let limit = room.size() * if room.is_in_packets() { offered.mean_frame } else { 1.0 };
        let gap = self.link.bytes_per_second() / offered.packet_rate;
        let ln_ratio = if limit.is_finite() { stand_in.ln_loss_ratio(self.link.framing, gap, limit)? } else { 0.0 };
        let factor = ln_ratio.abs().exp();
        outcome.error = Some(outcome.error.unwrap_or(0.0) + factor - 1.0).filter(|_| limit.is_finite());
        let effect = match factor {
            _ if limit.is_infinite() => String::new(),
            ..=NOTABLE_FACTOR => format!(", which changes the loss here by {}", about(factor - 1.0)),
            _ if ln_ratio > 0.0 => {
                format!(", and the distribution itself loses about {} times less here", short(factor))
            }
            _ => format!(", and the distribution itself loses about {} times more here", short(factor)),
        };
        outcome.notes.insert(
            0,
            format!("the answer is not exact: linkq solves a phase-type fit of the named distribution{effect}"),
        );
        Ok(())
    }

    fn solved(&self, room: Room, detail: Detail) -> Result<InBytes> {
        let Self { traffic, link, .. } = self;
        let offered = traffic.offered(link.framing)?;
        let load = offered.bits_per_second() / link.bits_per_second;
        let accuracy = if detail == Detail::Rough { Accuracy::Rough } else { self.accuracy };
        let limit = match room {
            Room::Packets(capacity) => {
                return traffic.limited_in_packets(link, capacity, offered, accuracy, detail >= Detail::Distributions);
            }
            Room::Bytes(limit) => limit,
        };
        require!(
            (*LOADS.start()..=(1.0 + 1e-9) * LOADS.end()).contains(&load),
            LimitExceeded,
            "traffic and link give a load of {load:?}: the limits are 1e-12 and 100"
        );
        require!(
            limit.is_finite() || load < 1.0 - 1e-9,
            NoSolution,
            "limit is unbounded at load {load:?}: the queue grows without end"
        );
        if limit.is_infinite()
            && let Some(outcome) = traffic.without_limit(link, offered, detail == Detail::Full)?
        {
            return Ok(outcome);
        }
        // Behind a token bucket or a varying rate, the mean delay does not follow from the mean backlog.
        let is_uneven = link.bucket.is_some() || traffic.arrivals.kept_marks() > 0;
        let first_with_profiles = if is_uneven { Detail::MeanDelay } else { Detail::Distributions };
        let wanted = if detail >= first_with_profiles { Wanted::Profiles } else { Wanted::Summary };
        traffic.limited_in_bytes(link, limit, accuracy, wanted)
    }
}

impl InBytes {
    pub fn with_spreads(self, profiles: Profiles) -> Self {
        let delays = Sojourns { spread: Some(Arc::new(profiles.sojourn)), by_mark: profiles.by_mark, ..self.delays };
        Self { delays, backlog: Some(Arc::new(profiles.backlog)), ..self }
    }
}
