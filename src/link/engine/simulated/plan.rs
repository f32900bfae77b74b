//! How long to simulate, and how often. Work is counted in trains of packets and not in time, so that the same
//! question always gets the same runs.

use super::coverage::Coverage;
use super::feed::Feed;
use super::pipe::Pipe;
use crate::error::{Result, fail, require};
use crate::link::engine::method::LEAST_COUNTED_LOSS;
use crate::link::options::Options;
use crate::network::Discipline;
use crate::sim::{Background, Scenario, Span};
use crate::traffic::Offered;
use crate::wording::short;

/// So many trains take about 10 ms, and are worth spending on any outcome.
const AMPLE: f64 = 3e5;
/// Above so many, runs are made as short as they can soundly be.
const COSTLY: f64 = 2e6;
/// Above so many, runs are cut, unless their length was given.
const MOST_UNASKED: f64 = 2e7;
/// Traffic that does not react is cut sooner. It needs more only at a load near 1, where the queue is slow to settle.
const MOST_OPEN_LOOP: f64 = 8e6;
/// Runs are lengthened up to so many, to meet all that a varying rate does.
const VARYING: f64 = 3e6;
/// No question may take more.
const MOST: f64 = 2e9;
/// A rough figure gets this share of that work.
const ROUGH_SHARE: f64 = 0.1;
/// The check of a setting that was found gets this many times the runs.
const THOROUGH_FACTOR: usize = 3;
/// Packets are numbered in 32 bits.
const MOST_PACKETS_IN_RUN: f64 = 4e9;

/// Transfers that start together are played in so many batches of up to so many rounds, as a rare timeout sets their mean time.
const ROUND_BATCHES: usize = 8;
const MOST_ROUNDS: f64 = 32.0;
/// A round costs as much as so many trains before its first packet.
const ROUND_WORK: f64 = 2000.0;

/// A warm-up is five times the time in which a queue forgets its start by a factor of e. With less than one such time,
/// a run shows mostly its start.
const LEAST_WARM_UP: f64 = 0.2;
/// Under an overload it is twice the time that the queue takes to fill, before which nothing is lost.
const LEAST_WARM_UP_TO_FILL: f64 = 0.5;

/// Without an overload, an AQM forgets its start within about so many seconds: ten of CoDel's intervals.
const MANAGED_MEMORY: f64 = 1.0;

/// Traffic that does not react is counted in this many batches of runs.
const BATCHES: usize = 16;
/// They have at least and at most so many packets in all.
const FEWEST_PACKETS: f64 = 5e5;
const MOST_PACKETS: f64 = 2e6;
/// Over a varying rate, fewer but longer batches are made, down to so many; and periodic flows get so many runs in each.
const FEWEST_BATCHES: usize = 3;
const PHASES_PER_BATCH: usize = 4;
/// A search would like to see so many losses at its target.
const WANTED_LOSSES: f64 = 1000.0;

/// What the runs are for.
#[derive(Clone, Copy)]
pub enum Need {
    /// The figures, with a loss that is to be counted down to this target.
    Loss(Option<f64>),
    /// Which packets are lost, in blocks that span so many.
    Sequences(usize),
}

/// For that, a run follows each flow for so many spans, since a block that straddles two flows tells nothing.
const SPANS: f64 = 16.0;

#[derive(Default)]
pub struct Plan {
    /// Each batch is counted apart, and gives one sample of each figure.
    pub batches: usize,
    pub runs_per_batch: usize,
    warm_up: f64,
    seconds: f64,
    /// Warm-ups differ by up to this, so that the runs end at different places in the senders' cycle.
    stagger: f64,
    /// The runs start evenly through this time of a trace.
    trace_seconds: f64,
    /// Where the warm-up had to be cut, the one that the traffic needs.
    needed_warm_up: Option<f64>,
    /// The share of that without which a run means nothing.
    least_share: f64,
    /// Whether a batch is many short runs, each with other phases of the periodic flows.
    draws_phases: bool,
    /// Whether each run lasts until its transfers have ended, of which `seconds` is only a guess.
    pub has_rounds: bool,
    /// The trains in a simulated second.
    work_rate: f64,
    coverage: Coverage,
}

impl Plan {
    /// `by_class` has the totals of the scenario's classes and then of its background.
    pub fn new(scenario: &Scenario, by_class: &[Offered], options: Options, need: Need) -> Result<Self> {
        let feeds = Feed::all(scenario, by_class);
        feeds.iter().try_for_each(Feed::check_steady)?;
        let pipes = Vec::from_iter((0..by_class.len()).map(|class| Pipe::new(scenario, &feeds, class)));
        let trains = |(class, offered): (usize, &Offered)| match &pipes[class] {
            Some(pipe) => pipe.trains_per_second(offered),
            None => clocked_trains(scenario, class, offered),
        };
        let switches = scenario
            .classes
            .iter()
            .filter_map(|class| class.pauses().map(|pauses| class.count as f64 / (pauses.on + pauses.off)));
        let coverage = Coverage::of(scenario);
        let work_rate = by_class.iter().enumerate().map(trains).chain(switches).sum::<f64>() + coverage.work_rate;
        let effort = if options.is_rough { ROUGH_SHARE } else { 1.0 };

        let of_senders = pipes.iter().flatten().filter_map(Pipe::cycle).reduce(f64::max);
        let cycle = feeds.iter().filter_map(Feed::flood_cycle).chain(of_senders).reduce(f64::max);
        let pattern = feeds.iter().map(Feed::longest_pattern).fold(0.0, f64::max);
        let need = if options.seconds.is_some() && matches!(need, Need::Loss(_)) { Need::Loss(None) } else { need };
        if let Some(seconds) = pipes.iter().flatten().filter_map(Pipe::round_seconds).reduce(|a, b| a + b) {
            let of_others = scenario
                .own_classes()
                .any(|class| pipes[class].as_ref().is_none_or(|pipe| pipe.round_seconds().is_none()));
            let settling = feeds.iter().map(Feed::time_to_settle).sum::<f64>();
            let warm_up = if of_others { cycle.unwrap_or(settling).max(pattern) } else { 0.0 };
            return Self { work_rate, coverage, ..Self::default() }.for_rounds(warm_up, seconds, effort, options);
        }
        let mut plan = match cycle {
            Some(cycle) => Self::for_tcp(cycle.max(pattern), work_rate / effort),
            None => Self::for_open_loop(scenario, &feeds, by_class, pattern, work_rate / effort, need)?,
        };
        (plan.work_rate, plan.coverage) = (work_rate, coverage);
        plan.least_share = match of_senders {
            Some(senders) => LEAST_WARM_UP * (senders.max(pattern) / plan.stagger).min(1.0),
            // Once a flood has filled a managed queue, the loss and the goodput are known, though the delay is not.
            None if cycle.is_some() => {
                LEAST_WARM_UP_TO_FILL * (feeds.iter().map(Feed::time_to_settle).sum::<f64>() / plan.warm_up).min(1.0)
            }
            None if feeds.iter().any(Feed::fills) => LEAST_WARM_UP_TO_FILL,
            None => LEAST_WARM_UP,
        };
        plan.cut_to(effort * if cycle.is_some() { MOST_UNASKED } else { MOST_OPEN_LOOP } / work_rate);
        if coverage.work_rate > 0.0 && options.seconds.is_none() {
            plan.cover(effort * VARYING / work_rate);
        }
        plan.warm_up = plan.warm_up.max(options.least_warm_up);
        plan.seconds = plan.seconds.max(options.least_warm_up);
        plan.follow(options, cycle.is_some());

        let (work, length) = (work_rate * plan.total_seconds(), plan.warm_up + plan.stagger + plan.seconds);
        let packet_rate = |(pipe, offered): (&Option<Pipe>, &Offered)| {
            pipe.as_ref().map_or(0.0, Pipe::packets_per_second).max(offered.packet_rate)
        };
        let fastest = pipes.iter().zip(by_class).map(packet_rate).fold(0.0, f64::max);
        require!(
            work <= if options.is_thorough { THOROUGH_FACTOR as f64 * MOST } else { MOST }
                && fastest * length <= MOST_PACKETS_IN_RUN,
            LimitExceeded,
            "traffic would take {work:.1e} trains of packets to simulate for {length:.3e} seconds: the limits are 2e9 trains in all, and 4e9 packets in a run"
        );
        Ok(plan)
    }

    /// The batches of a first look: about a third, and an even number for two cores. `None` where batches play different
    /// parts of a trace, or where a rare timeout decides.
    pub fn first_batches(&self) -> Option<usize> {
        let are_alike = self.trace_seconds == 0.0 && self.coverage.trace_seconds == 0.0 && !self.has_rounds;
        Some((self.batches / 3).next_multiple_of(2)).filter(|&first| are_alike && first > 0)
    }

    fn total_seconds(&self) -> f64 {
        (self.batches * self.runs_per_batch) as f64 * (self.warm_up + 0.5 * self.stagger + self.seconds)
    }

    /// The longest of a few plans that the work allows. Each leaves out the start and spans several cycles.
    fn for_tcp(cycle: f64, work_rate: f64) -> Self {
        let of = |batches, left_out: f64, counted: f64| {
            let (warm_up, seconds) = (left_out * cycle, counted * cycle);
            Self { batches, runs_per_batch: 1, warm_up, seconds, stagger: cycle, ..Self::default() }
        };
        let choices = [
            (of(8, 4.0, 32.0), AMPLE),
            (of(8, 3.0, 12.0), AMPLE),
            (of(6, 2.0, 6.0), 2.0 * AMPLE),
            (of(4, 2.0, 4.0), COSTLY),
        ];
        choices
            .into_iter()
            .find(|(plan, work)| work_rate * plan.total_seconds() <= *work)
            .map_or(of(3, 1.5, 2.0), |choice| choice.0)
    }

    /// Each run plays one round of about so many seconds, at its own moment of the other traffic.
    fn for_rounds(mut self, cycle: f64, seconds: f64, effort: f64, options: Options) -> Result<Self> {
        (self.warm_up, self.stagger, self.seconds) = (options.warm_up.unwrap_or(cycle), cycle, seconds);
        let each = self.work_rate * (self.warm_up + 0.5 * self.stagger + seconds) + ROUND_WORK;
        require!(
            each <= MOST,
            LimitExceeded,
            "traffic would take {each:.1e} trains of packets to simulate once: the limit is 2e9"
        );
        let rounds = effort.sqrt() * COSTLY / each * if options.is_thorough { THOROUGH_FACTOR as f64 } else { 1.0 };
        let fewest = if each > MOST_UNASKED { 1 } else { FEWEST_BATCHES };
        self.batches = options.runs.unwrap_or((rounds as usize).clamp(fewest, ROUND_BATCHES));
        self.runs_per_batch = (rounds / self.batches as f64).clamp(1.0, MOST_ROUNDS) as usize;
        self.has_rounds = true;
        Ok(self)
    }

    fn for_open_loop(
        scenario: &Scenario,
        feeds: &[Feed],
        by_class: &[Offered],
        pattern: f64,
        work_rate: f64,
        need: Need,
    ) -> Result<Self> {
        let packets = match need {
            Need::Loss(None) => FEWEST_PACKETS,
            Need::Loss(Some(loss)) => {
                require!(
                    loss >= LEAST_COUNTED_LOSS,
                    LimitExceeded,
                    "loss is {loss:?}: this traffic on this link must be simulated, which cannot count a loss below 1e-5"
                );
                (WANTED_LOSSES / loss).clamp(FEWEST_PACKETS, MOST_PACKETS)
            }
            Need::Sequences(_) => 0.75 * MOST_PACKETS,
        };
        let seconds = packets / work_rate / BATCHES as f64;
        let mut plan = Self { batches: BATCHES, runs_per_batch: 1, warm_up: 0.1 * seconds, seconds, ..Self::default() };
        // Each band or flow of an overloaded discipline fills at its own pace, which only a long run waits for.
        let is_shared_overload = feeds.iter().any(|feed| !feed.stage.link.is_fifo() && feed.load() >= 1.0);
        let (hops, leaves) = feeds.split_at(scenario.stages.len());
        let of_leaves = leaves.iter().map(Feed::time_to_settle).fold(0.0, f64::max);
        let settling = pattern
            + of_leaves
            + hops.iter().filter(|hop| hop.stage.link.branches.is_none()).map(Feed::time_to_settle).sum::<f64>();
        if let Some(Background::Trace(trace)) = scenario.background {
            // Together the runs play the trace a whole number of times.
            let part = trace.duration() / BATCHES as f64;
            (plan.seconds, plan.trace_seconds) = (part * (seconds / part).ceil(), trace.duration());
            plan.warm_up = settling.min(trace.duration());
        } else if pattern > 0.0 && scenario.background.is_none() && !is_shared_overload {
            // Periodic flows keep their phases, so many short runs tell more than a few long ones.
            let each_flow =
                scenario.classes.iter().zip(by_class).map(|(class, offered)| offered.packet_rate / class.count as f64);
            let slowest = each_flow.fold(f64::INFINITY, f64::min);
            let for_blocks =
                if let Need::Sequences(span) = need { (SPANS * span as f64 / slowest).min(seconds) } else { 0.0 };
            let is_managed = feeds.iter().any(|feed| feed.stage.link.discipline().is_some_and(Discipline::has_memory));
            let settling = if is_managed { settling.max(MANAGED_MEMORY) } else { settling };
            (plan.warm_up, plan.seconds, plan.draws_phases) = (settling, (2.0 * settling).max(for_blocks), true);
            plan.runs_per_batch = (seconds / (plan.warm_up + plan.seconds)).ceil().max(1.0) as usize;
        } else {
            plan.warm_up = plan.warm_up.max(settling);
        }
        Ok(plan)
    }

    fn cut_to(&mut self, most_seconds: f64) {
        let share = most_seconds / self.total_seconds();
        if share < 1.0 && self.trace_seconds == 0.0 {
            self.needed_warm_up = Some(self.warm_up);
            (self.warm_up, self.seconds, self.stagger) =
                (share * self.warm_up, share * self.seconds, share * self.stagger);
        }
    }

    /// Lengthens the runs, within so many seconds in all, until they meet all that the rates do.
    fn cover(&mut self, affordable: f64) {
        let (trace, capture) = (self.coverage.trace_seconds, self.trace_seconds / BATCHES as f64);
        let lead = self.warm_up + 0.5 * self.stagger;
        let each = self.coverage.wanted_seconds().min(affordable) / self.batches as f64;
        let mut seconds = each.max(self.seconds * self.runs_per_batch as f64);
        // Each batch plays a trace a whole number of times, so that batches differ only by chance.
        let whole = if trace > 0.0 { trace * (seconds / trace).round().max(1.0) } else { seconds };
        let batches = (affordable.max(self.total_seconds()) / (lead + whole)).round() as usize;
        if batches >= FEWEST_BATCHES.min(self.batches) {
            // A capture is still played a whole number of times, by the same number of runs.
            self.batches = if capture > 0.0 { self.batches } else { self.batches.min(batches) };
            seconds = whole;
        } else if trace > 0.0 {
            self.runs_per_batch =
                self.runs_per_batch.max((affordable / (self.batches as f64 * (lead + self.seconds))) as usize);
            return;
        }
        if self.draws_phases {
            // Periodic flows still get several sets of phases, each in a part of the trace.
            self.runs_per_batch = self.runs_per_batch.min(PHASES_PER_BATCH);
            self.seconds = seconds / self.runs_per_batch as f64;
        } else {
            self.seconds = if capture > 0.0 { capture * (seconds / capture).ceil() } else { seconds };
        }
        // The queue must have met the rates before counting starts.
        self.warm_up = self.warm_up.max(0.1 * self.seconds);
    }

    fn follow(&mut self, options: Options, has_cycles: bool) {
        if let Some(seconds) = options.seconds {
            // One long run would show only one set of phases.
            let is_split = self.draws_phases && self.needed_warm_up.is_none() && options.warm_up.is_none();
            self.runs_per_batch = if is_split { (seconds / self.seconds).clamp(1.0, MOST) as usize } else { 1 };
            self.seconds = seconds / self.runs_per_batch as f64;
            self.batches = if has_cycles { self.batches.min(4) } else { self.batches };
            // A user who asks for long runs would also wait for as long a warm-up.
            self.warm_up = self.needed_warm_up.map_or(self.warm_up, |needed| self.warm_up.max(seconds).min(needed));
            self.needed_warm_up = self.needed_warm_up.filter(|&needed| needed > self.warm_up);
        }
        if let Some(warm_up) = options.warm_up {
            (self.warm_up, self.stagger) = (warm_up, 0.0);
            self.needed_warm_up = self.needed_warm_up.filter(|_| options.seconds.is_none());
        }
        self.batches = options.runs.unwrap_or(self.batches);
        if options.is_thorough {
            // Each batch has counts of its own, so only a few are made into more.
            let is_few = THOROUGH_FACTOR * self.batches <= 2 * BATCHES;
            *(if is_few { &mut self.batches } else { &mut self.runs_per_batch }) *= THOROUGH_FACTOR;
        }
    }

    /// The `seconds` at which nothing is cut, rounded up to two digits.
    fn needed_seconds(needed: f64) -> f64 {
        let unit = 10_f64.powf(needed.log10().floor() - 1.0);
        (needed / unit).ceil() * unit
    }

    /// Refuses runs that were cut too short to mean anything.
    pub fn check_length(&self) -> Result<()> {
        let Some(needed) = self.needed_warm_up.filter(|&needed| self.warm_up < self.least_share * needed) else {
            return Ok(());
        };
        let seconds = Self::needed_seconds(needed);
        let cause = format!(
            "traffic takes about {} s to settle on this link, and a run that can be made unasked has only {} s for that",
            short(seconds),
            short(self.warm_up)
        );
        if self.work_rate * 2.0 * seconds * self.batches as f64 > MOST {
            fail!(
                LimitExceeded,
                "{cause}: it needs seconds={}, which is beyond the simulator's limit of 2e9 trains of packets",
                short(seconds)
            );
        }
        fail!(LimitExceeded, "{cause}: give seconds={} to wait for it", short(seconds))
    }

    /// Where runs were cut, but not by too much.
    pub fn note(&self) -> Option<String> {
        Some(format!(
            "each run was cut to {} s, which is too short for this traffic to settle, so the figures have no intervals: give seconds={} to check them",
            short(self.seconds),
            short(Self::needed_seconds(self.needed_warm_up?))
        ))
    }

    /// Where the runs are too short for the rates.
    pub fn coverage_note(&self) -> Option<String> {
        self.coverage.note((self.batches * self.runs_per_batch) as f64 * self.seconds).filter(|_| !self.has_rounds)
    }

    pub fn span(&self, run: usize) -> Span {
        let runs = (self.batches * self.runs_per_batch) as f64;
        // The runs of one batch are spread over the whole trace of rates, between those of the other batches.
        let turn = run % self.runs_per_batch * self.batches + run / self.runs_per_batch;
        Span {
            warm_up: self.warm_up + run as f64 / runs * self.stagger,
            seconds: self.seconds,
            place: run as f64 / runs * self.trace_seconds,
            rates_place: turn as f64 / runs * self.coverage.trace_seconds,
        }
    }
}

/// A frame that is sent at once is two trains at most, and each of its packets costs about a tenth of one.
fn clocked_trains(scenario: &Scenario, class: usize, offered: &Offered) -> f64 {
    let stays_whole = !scenario.is_path() && scenario.stages[0].link.discipline.is_none();
    let at_once = scenario.classes.get(class).filter(|flows| flows.line_rate.is_none() && stays_whole);
    let frames =
        at_once.and_then(|flows| flows.as_clock().map(|clock| flows.count as f64 * clock.activity() / clock.period));
    offered.packet_rate.min(2.0 * frames.unwrap_or(f64::INFINITY) + 0.1 * offered.packet_rate)
}
