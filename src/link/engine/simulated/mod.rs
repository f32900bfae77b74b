//! The engine that runs the packet simulator. It takes any traffic on any path, and its figures are samples.

mod counted;
mod coverage;
mod doubts;
mod feed;
mod pipe;
mod plan;
mod tallies;
mod windows;

use super::markov::SizeModel;
use super::outcome::{Detail, Engine, Outcome};
use super::spread::Spread;
use crate::error::{Result, require};
use crate::fec::Losses;
use crate::link::case::Case;
use crate::link::options::Options;
use crate::link::traffic::{Base, Traffic};
use crate::network::{Link, Stage};
use crate::numeric::alloc;
use crate::progress::Watch;
use crate::queue::Room;
use crate::sim::{self, Background, Driven, MOST_FLOWS, Recorder, Scenario};
use crate::traffic::{Clock, FlowClass, Offered, Pauses};
use crate::wording::short;
use plan::{Need, Plan};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;
use tallies::Counter;

/// A flow that is on more briefly would switch hundreds of times for each packet, or within the clock's rounding.
const BRIEFEST_ON: f64 = 0.01;
const LONGEST_OFF: f64 = 1e9;
/// The simulator follows each change of a rate, and cannot be cancelled within a packet.
const MOST_CHANGES_IN_PACKET: f64 = 1e4;
/// A search tries fewer rooms than this.
const MOST_KNOWN: usize = 16;
/// A search ends on one of the last few rooms that it has tried.
const MOST_BEGUN: usize = 3;
/// Fewer packets than this give no mean to within a tenth, even if they are independent.
const FEWEST_COUNTED: u64 = 100;
/// A host hears of its packets that are still in the hops once they are this share of those that were counted.
const NOTABLY_INSIDE: f64 = 0.01;

pub struct Simulated {
    case: Case,
    options: Options,
    stages: Vec<Stage>,
    /// The totals of each class on its narrowest hop, and of the data at each hop.
    by_class: Vec<Offered>,
    by_hop: Vec<Offered>,
    /// The traffic that is not flows, with a fitted model as its arrivals and sizes.
    base: Option<Base>,
    /// A search ends on a room that it has tried, so each outcome is kept.
    known: RefCell<Vec<(Room, Outcome)>>,
    /// The batches of the latest first looks.
    begun: RefCell<Vec<(Room, Vec<Recorder>)>>,
}

fn check_traffic(traffic: &Traffic) -> Result<()> {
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
    let is_too_brief = |(_, clock): (FlowClass, Clock)| {
        clock.pauses.is_some_and(|Pauses { on, off }| on < BRIEFEST_ON * clock.period || off > LONGEST_OFF * on)
    };
    require!(
        !FlowClass::clocked(&traffic.classes).any(is_too_brief),
        LimitExceeded,
        "traffic has flows that are on too briefly to simulate: the limits are 1% of the time between their packets, and 1e-9 of their time off"
    );
    Ok(())
}

fn check_rates(Case { link, offered, .. }: &Case) -> Result<()> {
    let seconds = offered.least_limit().max(sim::FULL_PACKET) / link.bytes_per_second();
    require!(
        link.rates().is_none_or(|rates| rates.changes_per_second() * seconds <= MOST_CHANGES_IN_PACKET),
        LimitExceeded,
        "link changes its rate over {MOST_CHANGES_IN_PACKET} times within one packet, which is the simulator's limit"
    );
    Ok(())
}

impl Simulated {
    pub fn new(case: &Case, options: Options) -> Result<Self> {
        let (traffic, hops) = (&case.traffic, case.by_hop()?);
        check_traffic(traffic)?;
        hops.iter().flat_map(|hop| hop.link.disciplines()).try_for_each(|discipline| discipline.check())?;
        hops.iter().try_for_each(check_rates)?;
        let stages = Vec::from_iter(hops.iter().map(Case::stage));
        let mut by_class = traffic.offered_by_class(stages[0].link.framing)?;
        let base = match (&traffic.base, by_class.last()) {
            (Some(Base::Fitted(model)), Some(offered)) => {
                let sizes =
                    model.in_packets.service().with_mean((offered.mean_frame - offered.mean_overhead).max(1.0))?;
                Traffic::from_size_law(model.in_packets.arrivals(), &sizes)?.base
            }
            (base, _) => base.clone(),
        };
        let scenario = Scenario {
            stages,
            shape: case.rest.shape,
            main: 0,
            classes: &traffic.classes,
            guests: 0,
            background: None,
        };
        for (class, offered) in by_class.iter_mut().enumerate() {
            let framing = scenario.stages[scenario.narrowest(class)].link.framing;
            if framing != scenario.stages[0].link.framing {
                *offered = traffic.offered_by_class(framing)?[class];
            }
        }
        let (stages, by_hop) = (scenario.stages, hops.iter().map(|hop| hop.offered).collect());
        Ok(Self {
            case: case.clone(),
            options,
            stages,
            by_class,
            by_hop,
            base,
            known: RefCell::default(),
            begun: RefCell::default(),
        })
    }

    fn scenario(&self, room: Room) -> Scenario<'_> {
        let background = match &self.base {
            Some(Base::Trace(trace)) => Some(Background::Trace(trace)),
            Some(Base::Markovian(traffic)) => Some(match &traffic.sizes {
                SizeModel::Mix(sizes) => Background::Mix(&traffic.arrivals, sizes),
                SizeModel::Law(law) => Background::Law(&traffic.arrivals, law),
            }),
            Some(Base::Fitted(_)) | None => None,
        };
        let (mut stages, rest) = (self.stages.clone(), &self.case.rest);
        stages[rest.at].room = room;
        Scenario {
            stages,
            shape: rest.shape,
            main: rest.at,
            classes: &self.case.traffic.classes,
            guests: usize::from(self.case.links().any(|(_, link)| link.steering.is_some())),
            background,
        }
    }

    fn plan(&self, scenario: &Scenario, need: Need) -> Result<Plan> {
        Plan::new(scenario, &self.by_class, self.options, need)
    }

    fn count(&self, scenario: &Scenario, plan: &Plan, batches: &[Recorder]) -> Result<Outcome> {
        let is_settled = plan.note().is_none();
        Counter { scenario, by_class: &self.by_class, by_hop: &self.by_hop, is_settled }.outcome(batches)
    }

    /// The delays that packets would have on a plain link of this rate with no limit.
    pub fn delays_without_limit(&self, target: f64) -> Result<Arc<dyn Spread>> {
        let mut scenario = self.scenario(Room::Bytes(f64::INFINITY));
        scenario.stages[scenario.main].link = Link { bucket: None, ..self.case.link.clone() };
        let plan = self.plan(&scenario, Need::Loss(Some(target)))?;
        let delays = self.count(&scenario, &plan, &self.run(&scenario, &plan, 0..plan.batches, false)?)?.delays.spread;
        delays.ok_or_else(|| crate::Error::NoSolution("traffic sent no packet in the simulation".into()))
    }

    /// The runs have seeds in a row from this one, which is far from that of the next seed of a question.
    fn first_seed(&self) -> u64 {
        self.options.seed().wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    /// One run that a host drives. So many of the last classes label its packets.
    pub fn driven(&self, guests: usize) -> Result<Driven> {
        require!(
            !self.scenario(self.case.room).has_round(),
            InvalidArgument,
            "question has transfers that start together, which a simulation does not take: give them a rate with transfers, or start and stop long flows"
        );
        Driven::new(&Scenario { guests, ..self.scenario(self.case.room) }, self.first_seed())
    }

    /// The outcome of such a run of so many seconds. `merged_into` gives this case's class for each of that run's.
    pub fn driven_outcome(
        &self,
        driven: &Driven,
        seconds: f64,
        guests: usize,
        merged_into: impl Fn(usize) -> usize,
    ) -> Result<Outcome> {
        let scenario = &Scenario { guests, ..self.scenario(self.case.room) };
        let mut recorder = driven.recorder().regrouped(scenario, merged_into)?;
        recorder.seconds = seconds;
        let counter = Counter { scenario, by_class: &self.by_class, by_hop: &self.by_hop, is_settled: true };
        let mut outcome = counter.outcome(&[recorder])?;
        // The host sets sizes and rates as it likes, so no limit bounds a delay, as none does on a path.
        outcome.for_each_part(|part| part.hop = part.hop.or(Some(scenario.main)));
        outcome.hops.iter_mut().enumerate().for_each(|(at, hop)| hop.hop = Some(at));
        // These are the counts of one run, and no estimate of a longer one.
        let as_counted = |part: &mut Outcome| (part.loss, part.loss_is_bound) = (part.counted_loss(), false);
        outcome.for_each_part(as_counted);
        outcome.hops.iter_mut().for_each(|hop| hop.for_each_part(as_counted));
        let (inside, counted) = (driven.travelling(), outcome.counts.as_ref().map_or(0, |counts| counts.packets));
        outcome.notes.extend((inside as f64 > NOTABLY_INSIDE * counted as f64).then(|| {
            format!("{inside} of the host's packets are still inside, and no figure counts a packet before it is delivered or dropped")
        }));
        outcome.notes.extend(doubts::notes(scenario, &self.case.traffic));
        Ok(outcome)
    }

    fn run(
        &self,
        scenario: &Scenario,
        plan: &Plan,
        batches: Range<usize>,
        keeps_losses: bool,
    ) -> Result<Vec<Recorder>> {
        let (seed, classes) = (self.first_seed(), self.by_class.len());
        self.case.link.watcher.map(batches.len(), &|place, watcher| {
            let batch = batches.start + place;
            let mut recorder = Recorder::new(scenario)?;
            recorder.timeline = (batch == 0).then(Vec::new);
            recorder.sequences = vec![Default::default(); if keeps_losses { classes } else { 0 }];
            let done = |run: usize, share: f64| (run as f64 + share) / (plan.batches * plan.runs_per_batch) as f64;
            for run in batch * plan.runs_per_batch..(batch + 1) * plan.runs_per_batch {
                let go_on = |share: f64| watcher.check(done(run, share));
                recorder = sim::run(scenario, plan.span(run), seed.wrapping_add(run as u64), recorder, &go_on)?;
                watcher.every(8, run, done(run, 0.0))?;
            }
            watcher.check((batch + 1) as f64 / plan.batches as f64).map(|()| recorder)
        })
    }

    fn take_begun(&self, room: Room) -> Vec<Recorder> {
        let mut begun = self.begun.borrow_mut();
        begun.iter().position(|begun| begun.0 == room).map_or_else(Vec::new, |place| begun.remove(place).1)
    }

    /// Refuses an outcome that rests on next to no packets, as it does where `seconds` is far too few.
    fn check_count(&self, outcome: &Outcome, plan: &Plan) -> Result<()> {
        let packets = outcome.counts.as_ref().map_or(0, |counts| counts.packets);
        let seconds = plan.span(0).seconds;
        let given_rate: f64 = self.by_class.iter().map(|offered| offered.packet_rate).sum();
        let rate = if given_rate > 0.0 { given_rate } else { 1.0 / self.case.link.seconds_for(sim::FULL_PACKET) };
        require!(
            packets >= FEWEST_COUNTED || plan.has_rounds || self.options.seconds.is_none(),
            InvalidArgument,
            "seconds is {}, in which only {packets} packets were counted: give seconds={} or more",
            short(seconds),
            short((FEWEST_COUNTED as f64 / rate).max(10.0 * seconds))
        );
        Ok(())
    }
}

impl Engine for Simulated {
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome> {
        let scenario = self.scenario(room);
        let plan = self.plan(&scenario, Need::Loss(target))?;
        // A search may pass through settings that are slow to settle, but its answer may not be one.
        let is_final = detail >= Detail::MeanDelay && !self.options.is_rough;
        if is_final {
            plan.check_length()?;
        }
        let known = self.known.borrow().iter().find(|known| known.0 == room).map(|known| known.1.clone());
        let outcome = match known {
            Some(outcome) => outcome,
            None => {
                let mut batches = self.take_begun(room);
                batches.extend(self.run(&scenario, &plan, batches.len()..plan.batches, false)?);
                let mut outcome = self.count(&scenario, &plan, &batches)?;
                outcome.notes = plan
                    .note()
                    .into_iter()
                    .chain(plan.coverage_note())
                    .chain(doubts::notes(&scenario, &self.case.traffic))
                    .collect();
                outcome.alerts.extend(windows::warning(&scenario, &self.case.traffic, &outcome));
                let mut known = self.known.borrow_mut();
                known.truncate(MOST_KNOWN);
                known.insert(0, (room, outcome.clone()));
                outcome
            }
        };
        if is_final {
            self.check_count(&outcome, &plan)?;
        }
        Ok(outcome)
    }

    fn first_look(&self, room: Room, target: Option<f64>) -> Result<Option<Outcome>> {
        let scenario = self.scenario(room);
        let plan = self.plan(&scenario, Need::Loss(target))?;
        let is_known = self.known.borrow().iter().any(|known| known.0 == room);
        let Some(first) = plan.first_batches().filter(|_| !is_known) else { return Ok(None) };
        let mut batches = self.take_begun(room);
        batches.extend(self.run(&scenario, &plan, batches.len()..first, false)?);
        let outcome = self.count(&scenario, &plan, &batches)?;
        let mut begun = self.begun.borrow_mut();
        begun.truncate(MOST_BEGUN - 1);
        begun.insert(0, (room, batches));
        Ok(Some(outcome))
    }

    fn losses(&self, room: Room, span: usize) -> Result<Option<Vec<Losses>>> {
        let scenario = self.scenario(room);
        let plan = self.plan(&scenario, Need::Sequences(span))?;
        let batches = self.run(&scenario, &plan, 0..plan.batches, true)?;
        let of_class = |class: usize| {
            let (mut places, mut packets) = (Vec::new(), 0);
            for sequence in batches.iter().map(|batch| &batch.sequences[class]) {
                sequence.lost_places.iter().try_for_each(|place| alloc::push(&mut places, packets + place))?;
                packets += sequence.packets;
            }
            Ok(Losses::counted(places, packets))
        };
        (0..self.by_class.len()).map(of_class).collect::<Result<_>>().map(Some)
    }
}

#[cfg(test)]
impl Simulated {
    /// From one run: the time and the delay of each packet of the first class, and the packets that the others lost.
    pub fn probe_log(&self, seconds: f64, seed: u64) -> Result<(Vec<(f64, f64)>, u64)> {
        let scenario = self.scenario(self.case.room);
        let mut recorder = Recorder::new(&scenario)?;
        recorder.probes = Some(Vec::new());
        recorder = sim::run(&scenario, sim::Span { seconds, ..Default::default() }, seed, recorder, &|_| Ok(()))?;
        let mut log = recorder.probes.take().unwrap_or_default();
        log.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok((log, recorder.classes[1..].iter().map(|tally| tally.lost).sum()))
    }
}
