//! The engine that runs the packet simulator. It takes any traffic on any link, and its figures are samples.

mod plan;
mod tallies;

use super::markov::SizeModel;
use super::outcome::{Detail, Engine, Outcome};
use super::spread::Spread;
use crate::error::{Result, require};
use crate::fec::Losses;
use crate::link::case::Case;
use crate::link::options::Options;
use crate::link::traffic::{Base, Traffic};
use crate::numeric::alloc;
use crate::progress::Watch;
use crate::network::Discipline;
use crate::queue::Room;
use crate::sim::{self, Background, MOST_FLOWS, Recorder, Scenario};
use crate::traffic::{FlowClass, Offered};
use crate::wording::short;
use plan::{Need, Plan};
use std::cell::RefCell;
use std::sync::Arc;

/// With a shorter limit than this, one CUBIC flow on real hosts got up to three times less than a simulation.
const HOSTS_DECIDE_BELOW: f64 = 0.005;
/// With its default `tcp_rmem`, Linux offers a receive window of about this much at most.
const USUAL_WINDOW: f64 = 3e6;

/// A flow that is on more briefly would switch hundreds of times for each packet, or within the clock's rounding.
const BRIEFEST_ON: f64 = 0.01;
const LONGEST_OFF: f64 = 1e9;

pub const NOTHING_LOST: &str = "no packet was lost in the simulation, so the loss is only an upper bound";

pub struct Simulated {
    case: Case,
    options: Options,
    by_class: Vec<Offered>,
    /// The traffic that is not flows, with a fitted model as its arrivals and sizes.
    base: Option<Base>,
    /// A search ends on a room that it has tried, so each outcome is kept.
    known: RefCell<Vec<(Room, Outcome)>>,
}

impl Simulated {
    pub fn new(case: &Case, options: Options) -> Result<Self> {
        let Case { link, traffic, .. } = case;
        let flows: u64 = traffic.classes.iter().map(|class| class.count).sum();
        require!(
            flows <= MOST_FLOWS as u64,
            LimitExceeded,
            "traffic has {flows} flows: the simulator's limit is {MOST_FLOWS}"
        );
        require!(
            traffic.trace().is_none_or(|trace| trace.duration() > 0.0),
            InvalidArgument,
            "traffic has a trace whose packets all arrive at once, so it has no rate at which to simulate it"
        );
        let is_too_brief = |class: &FlowClass| {
            class.on_off.is_some_and(|(on, off)| on < BRIEFEST_ON * class.period || off > LONGEST_OFF * on)
        };
        require!(
            !traffic.classes.iter().any(is_too_brief),
            LimitExceeded,
            "traffic has flows that are on too briefly to simulate: the limits are 1% of the time between their packets, and 1e-9 of their time off"
        );
        link.discipline.iter().try_for_each(Discipline::check)?;
        let by_class = traffic.offered_by_class(link.framing)?;
        let base = match (&traffic.base, by_class.last()) {
            (Some(Base::Fitted(model)), Some(offered)) => {
                let sizes =
                    model.in_packets.service().with_mean((offered.mean_frame - offered.mean_overhead).max(1.0))?;
                Traffic::from_size_law(model.in_packets.arrivals(), &sizes)?.base
            }
            (base, _) => base.clone(),
        };
        Ok(Self { case: case.clone(), options, by_class, base, known: RefCell::default() })
    }

    fn scenario(&self, room: Room) -> Scenario<'_> {
        let link = &self.case.link;
        let background = match &self.base {
            Some(Base::Trace(trace)) => Some(Background::Trace(trace)),
            Some(Base::Markovian(traffic)) => Some(match &traffic.sizes {
                SizeModel::Mix(sizes) => Background::Mix(&traffic.arrivals, sizes),
                SizeModel::Law(law) => Background::Law(&traffic.arrivals, law),
            }),
            Some(Base::Fitted(_)) | None => None,
        };
        Scenario {
            bytes_per_second: link.bytes_per_second(),
            framing: link.framing,
            burst: link.burst(),
            polices: link.polices(),
            room,
            discipline: link.discipline.as_ref(),
            path_loss: link.path_loss,
            classes: &self.case.traffic.classes,
            background,
        }
    }

    /// Refuses a queue that would grow for as long as it is simulated.
    fn check_steady(&self, room: Room) -> Result<()> {
        let (classes, speed) = (&self.case.traffic.classes, self.case.link.bytes_per_second());
        let transfers = classes.iter().zip(&self.by_class).filter(|class| class.0.tcp.is_some());
        let load = transfers.map(|class| class.1.bits_per_second() / 8.0 / speed).sum::<f64>();
        require!(
            load < 1.0,
            NoSolution,
            "traffic has transfers that come to {} times the link's rate, so they pile up without end",
            short(load)
        );
        let is_endless =
            classes.iter().any(|flows| flows.is_greedy() && flows.tcp.is_some_and(|tcp| tcp.window.is_infinite()));
        require!(
            room.size().is_finite() || (!is_endless && self.case.load() < 1.0),
            NoSolution,
            "limit is unbounded, and this traffic fills any queue: give a limit"
        );
        Ok(())
    }

    fn simulate(&self, room: Room, target: Option<f64>) -> Result<Outcome> {
        let scenario = self.scenario(room);
        let plan = Plan::new(&scenario, &self.by_class, self.options, Need::Loss(target))?;
        let mut outcome = tallies::outcome(&scenario, &self.by_class, &self.run(&scenario, &plan, false)?)?;
        outcome.notes = self.notes(&scenario, &plan, &outcome);
        Ok(outcome)
    }

    /// The backlog that packets would make on a plain link of this rate with no limit.
    pub fn backlog_without_limit(&self, target: f64) -> Result<Arc<dyn Spread>> {
        let scenario = Scenario { burst: 0.0, polices: false, ..self.scenario(Room::Bytes(f64::INFINITY)) };
        let plan = Plan::new(&scenario, &self.by_class, self.options, Need::Loss(Some(target)))?;
        let sojourn = tallies::outcome(&scenario, &self.by_class, &self.run(&scenario, &plan, false)?)?.sojourn;
        sojourn.ok_or_else(|| crate::Error::NoSolution("traffic sent no packet in the simulation".into()))
    }

    fn run(&self, scenario: &Scenario, plan: &Plan, keeps_losses: bool) -> Result<Vec<Recorder>> {
        self.check_steady(scenario.room)?;
        let (watcher, total) = (&self.case.link.watcher, plan.batches * plan.runs_per_batch);
        let seed = (self.options.seed.unwrap_or(1.0) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut batches = alloc::reserved(plan.batches)?;
        for batch in 0..plan.batches {
            let mut recorder = Recorder::new(self.by_class.len())?;
            recorder.timeline = (batch == 0).then(Vec::new);
            recorder.sequences = vec![Default::default(); if keeps_losses { self.by_class.len() } else { 0 }];
            for run in batch * plan.runs_per_batch..(batch + 1) * plan.runs_per_batch {
                let go_on = |done: f64| watcher.check((run as f64 + done) / total as f64);
                sim::run(scenario, plan.span(run), seed.wrapping_add(run as u64), &mut recorder, &go_on)?;
                watcher.now_and_then(run, run as f64 / total as f64)?;
            }
            watcher.check((batch + 1) as f64 / plan.batches as f64)?;
            batches.push(recorder);
        }
        Ok(batches)
    }

    fn notes(&self, scenario: &Scenario, plan: &Plan, outcome: &Outcome) -> Vec<String> {
        let (speed, traffic) = (scenario.bytes_per_second, &self.case.traffic);
        let frame = self.case.offered.least_limit();
        let is_short = !scenario.polices
            && scenario.discipline.is_none()
            && scenario.room_for(frame) * frame < HOSTS_DECIDE_BELOW * speed;
        let greedy = || traffic.classes.iter().filter(|flows| flows.is_greedy());
        let flows: f64 = greedy().map(|flows| flows.count as f64).sum();
        let needs_tuning = greedy()
            .filter_map(|flows| flows.tcp)
            .any(|tcp| tcp.window.is_infinite() && speed * tcp.rtt[1] / flows > USUAL_WINDOW);
        let is_bound = outcome.loss_is_bound;
        let has_lanes =
            scenario.discipline.is_some_and(Discipline::parts_flows);
        let is_one_flow = traffic.base.is_some() && traffic.trace().is_none_or(|trace| trace.flow_ids().is_none());
        let notes = [
            (has_lanes && is_one_flow).then(|| "these packets have no addresses or ports, so the queue takes them all for one flow".into()),
            (is_short && traffic.reacts()).then(|| {
                "with a limit of under 5 ms, the hosts' own bursts decide what TCP gets: real senders can get three times less than shown".into()
            }),
            plan.is_cut_short.then(|| {
                format!("each run was cut to {} s, which is too short for this traffic to settle: give more seconds to check the figures", short(plan.span(0).seconds))
            }),
            needs_tuning.then(|| "each flow needs a window of over 3 MB, which Linux allows only with larger tcp_rmem and tcp_wmem".into()),
            is_bound.then(|| NOTHING_LOST.into()),
        ];
        notes.into_iter().flatten().collect()
    }
}

impl Engine for Simulated {
    fn outcome(&self, room: Room, _: Detail, target: Option<f64>) -> Result<Outcome> {
        if let Some(known) = self.known.borrow().iter().find(|known| known.0 == room) {
            return Ok(known.1.clone());
        }
        let outcome = self.simulate(room, target)?;
        let mut known = self.known.borrow_mut();
        known.truncate(MOST_KNOWN);
        known.insert(0, (room, outcome.clone()));
        Ok(outcome)
    }

    fn losses(&self, room: Room, span: usize) -> Result<Option<Vec<Losses>>> {
        let scenario = self.scenario(room);
        let batches =
            self.run(&scenario, &Plan::new(&scenario, &self.by_class, self.options, Need::Sequences(span))?, true)?;
        let of_class = |class: usize| {
            let (mut places, mut packets) = (Vec::new(), 0);
            for (lost, sent) in batches.iter().map(|batch| &batch.sequences[class]) {
                lost.iter().try_for_each(|place| alloc::push(&mut places, packets + place))?;
                packets += sent;
            }
            Ok(Losses::counted(places, packets))
        };
        (0..self.by_class.len()).map(of_class).collect::<Result<_>>().map(Some)
    }
}

/// A search tries fewer rooms than this.
const MOST_KNOWN: usize = 16;

#[cfg(test)]
impl crate::Question {
    /// From one run: the time and the delay of each packet of the first class, and the packets that the others lost.
    pub(crate) fn probe_log(&self, seconds: f64, seed: u64) -> Result<(Vec<(f64, f64)>, u64)> {
        let case = Case::new(self.link.clone(), &self.traffic, self.traffic.offered(self.link.framing)?, self.limit)?;
        let engine = Simulated::new(&case, self.options)?;
        let mut recorder = Recorder::new(engine.by_class.len())?;
        recorder.probes = Some(Vec::new());
        sim::run(
            &engine.scenario(case.room),
            sim::Span { warm_up: 0.0, seconds, place: 0.0 },
            seed,
            &mut recorder,
            &|_| Ok(()),
        )?;
        let mut log = recorder.probes.take().unwrap_or_default();
        log.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok((log, recorder.classes[1..].iter().map(|tally| tally.lost).sum()))
    }
}
