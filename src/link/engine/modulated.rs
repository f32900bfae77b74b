//! The engine for Markovian arrivals at a link whose rate follows a Markov chain.

use super::markov::{Exact, Markovian, MixedSojourn, SizeModel, on_wire};
use super::outcome::{Basis, Delays, Detail, Engine, InBytes, Outcome, Sojourns};
use super::spread::Spread;
use crate::dist::UNBOUNDED;
use crate::error::{Result, fail, require};
use crate::link::case::Case;
use crate::network::Link;
use crate::numeric::alloc;
use crate::queue::cells::ByMark;
use crate::queue::modulated::{Backlogs, Modulation};
use crate::queue::{ModulatedQueue, Room};
use crate::traffic::{Framing, Offered, Ph};
use std::sync::{Arc, OnceLock};

/// The share of packets whose backlog is too great to count toward a percentile.
const RAREST: f64 = 1e-12;
/// The phases that stand in for exact sizes, where those would take too long.
const STAND_IN_PHASES: usize = 4;

type AnyBacklogs = Box<dyn Backlogs + Send + Sync>;

pub struct Modulated {
    traffic: Arc<Markovian>,
    link: Link,
    offered: Offered,
    /// Its speeds are in bytes a second.
    server: Arc<Modulation>,
    /// For the traffic that a link of the mean rate must get to have the same backlogs. `None` where there are outages.
    retimed: Option<Exact>,
}

/// The backlogs that a chain of cells found, each with its state and its share of the packets.
struct OfCells {
    parts: Vec<(usize, f64, Arc<dyn Spread>)>,
    greatest: f64,
}

impl Backlogs for OfCells {
    fn tails(&self, bytes: f64, out: &mut [f64]) -> Result<()> {
        out.fill(0.0);
        for (state, share, backlog) in self.parts.iter().filter(|_| bytes <= self.greatest) {
            out[*state] = share * backlog.tail(bytes)?;
        }
        Ok(())
    }

    fn greatest(&self) -> Result<f64> {
        Ok(self.greatest)
    }
}

/// The time that the link takes for backlogs, which are only worked out when a percentile is asked for.
struct Drained {
    server: Arc<Modulation>,
    mean: f64,
    make: Box<dyn Fn() -> Result<AnyBacklogs> + Send + Sync>,
    backlogs: OnceLock<Result<AnyBacklogs>>,
}

impl Drained {
    fn backlogs(&self) -> Result<&dyn Backlogs> {
        Ok(self.backlogs.get_or_init(&self.make).as_ref().map_err(Clone::clone)?.as_ref())
    }
}

impl Spread for Drained {
    fn tail(&self, seconds: f64) -> Result<f64> {
        self.server.delay_tail(self.backlogs()?, seconds)
    }

    fn exceeded_by(&self, share: f64) -> Result<f64> {
        self.server.delay_exceeded_by(self.backlogs()?, share, self.mean)
    }
}

impl Modulated {
    pub fn new(case: &Case, traffic: &Arc<Markovian>, chain: &Modulation, tolerance: Option<f64>) -> Result<Self> {
        let (link, server) = (case.link.clone(), Arc::new(chain.with_mean_speed(case.link.bytes_per_second())?));
        let retimed = || {
            let arrivals = server.retimed(&traffic.arrivals)?;
            let process = traffic.process.as_ref().map(|_| arrivals.as_map()).transpose()?;
            let (stream_rates, sizes) = (traffic.stream_rates.clone(), traffic.sizes.clone());
            let retimed = Arc::new(Markovian { arrivals, stream_rates, sizes, process, stand_in: None });
            Ok::<_, crate::Error>(Exact::new(&retimed, &link, tolerance.or(traffic.usual_tolerance())))
        };
        let retimed = (!server.has_outages()).then(retimed).transpose()?;
        Ok(Self { traffic: traffic.clone(), link, offered: case.offered, server, retimed })
    }

    fn delays(&self, mean: f64, make: impl Fn() -> Result<AnyBacklogs> + Send + Sync + 'static) -> Delays {
        let spread = Drained { server: self.server.clone(), mean, make: Box::new(make), backlogs: OnceLock::new() };
        Delays { mean, spread: Some(Arc::new(spread)), longest: None }
    }

    /// For packets whose bytes on the wire have this distribution.
    fn by_lengths(&self, frames: &Ph, capacity: u64) -> Result<Outcome> {
        let Some(process) = &self.traffic.process else {
            fail!(NoSolution, "traffic has sizes that depend on its phase")
        };
        let server = self.server.with_mean_speed(self.link.bytes_per_second())?;
        let solved =
            ModulatedQueue::of(process, frames, server, &self.link.watcher).and_then(|queue| queue.solved(capacity));
        let solved = solved.map_err(|error| error.at("traffic, link and limit"))?;
        let summary = solved.summary;
        let delays = self.delays(summary.mean_delay, move || Ok(Box::new(solved.backlogs()?)));
        Ok(Outcome {
            loss: summary.loss,
            byte_loss: Some(summary.loss),
            idle: Some(summary.idle),
            delays,
            ..Outcome::default()
        })
    }

    /// From the sojourns of the retimed traffic.
    fn drained(&self, whole: Arc<dyn Spread>, by_mark: Arc<ByMark>, room: Room) -> Result<Delays> {
        let mean = self.server.mean_drain(&by_mark, &self.link.watcher)?;
        // A level is then a packet of any of these sizes.
        let mixed = Some(room).filter(|room| room.is_in_packets() && !self.offered.has_one_size());
        Ok(self.delays(mean, move || {
            let parts = by_mark.parts.iter().map(|part| {
                let backlog: Arc<dyn Spread> = match mixed {
                    Some(room) => {
                        Arc::new(MixedSojourn::new(part.profile.clone(), &by_mark.durations[0], room.size() as u64)?)
                    }
                    None => part.profile.clone(),
                };
                Ok((part.mark, part.share, backlog))
            });
            Ok(Box::new(OfCells { parts: alloc::try_collected(parts)?, greatest: whole.exceeded_by(RAREST)? }))
        }))
    }

    fn by_retiming(&self, retimed: &Exact, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome> {
        // What the retimed queue does over time is by the wrong clock.
        let in_bytes = InBytes { idle: None, backlog: None, ..retimed.outcome(room, detail, target)? };
        in_bytes.map_delays(&|sojourns: Sojourns| match (
            sojourns.spread.zip(sojourns.by_mark),
            &self.traffic.sizes,
            room,
        ) {
            _ if self.link.polices() || detail < Detail::MeanDelay => Ok(Delays::fixed(0.0)),
            (Some((whole, by_mark)), ..) => self.drained(whole, by_mark, room),
            (None, SizeModel::Mix(sizes), Room::Packets(capacity)) => {
                let (bytes, weights): (Vec<f64>, Vec<f64>) =
                    on_wire(sizes, self.link.framing)?[0].iter().copied().unzip();
                Ok(self.by_lengths(&Ph::from_packet_mix(&bytes, &weights, 8.0, STAND_IN_PHASES)?, capacity)?.delays)
            }
            _ => fail!(
                LimitExceeded,
                "limit is too long to find the delays behind this varying rate: give a shorter one"
            ),
        })
    }
}

impl Engine for Modulated {
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome> {
        let load = self.offered.bits_per_second() / self.link.bits_per_second;
        require!(
            room.size().is_finite() || load < super::method::FULL_LOAD,
            NoSolution,
            "limit is unbounded at a load of {} of the link's mean rate: the queue grows without end",
            crate::wording::short(load)
        );
        let capacity =
            if let Room::Packets(count) = room { Some(count) } else { room.size().is_infinite().then_some(UNBOUNDED) };
        let needs_only_loss = detail < Detail::MeanDelay && room.is_in_packets();
        let mut outcome = match (&self.traffic.sizes, capacity, &self.retimed) {
            (SizeModel::Law(law), Some(capacity), retimed) if retimed.is_none() || !needs_only_loss => {
                let mut outcome = self.by_lengths(&law.with_mean(self.offered.mean_frame)?, capacity)?;
                if self.link.framing != Framing::NONE {
                    outcome.basis = Basis::Approximate;
                    outcome.notes.push(super::markov::OVERHEAD_IN_PROPORTION.into());
                }
                outcome
            }
            (.., Some(retimed)) => self.by_retiming(retimed, room, detail, target)?,
            _ => fail!(NoSolution, "link has outages, which are only simulated for this traffic and limit"),
        };
        if self.traffic.stand_in.is_some() {
            (outcome.basis, outcome.error) = (Basis::Approximate, None);
            outcome
                .notes
                .insert(0, "the answer is not exact: linkq solves a phase-type fit of the named distribution".into());
        }
        Ok(outcome)
    }

    fn in_block(&self, room: Room, packets: usize, depth: usize) -> Result<Option<Vec<f64>>> {
        self.retimed.as_ref().map_or(Ok(None), |retimed| retimed.in_block(room, packets, depth))
    }
}
