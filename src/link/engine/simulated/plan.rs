//! How long to simulate, and how often. Work is counted in trains of packets and not in time, so that the same
//! question always gets the same runs.

use crate::error::{Result, require};
use crate::link::options::Options;
use crate::sim::{Background, Scenario, Span, train_packets};
use crate::traffic::{Algorithm, FlowClass, Offered, Tcp};

/// The trains that are worth spending on any outcome, which take about 10 ms; those above which runs are made as short
/// as they can soundly be; those above which they are cut, unless their length was given; and the limit.
const AMPLE: f64 = 3e5;
const COSTLY: f64 = 2e6;
const MOST_UNASKED: f64 = 2e7;
const MOST: f64 = 2e9;
/// Traffic that does not react is cut sooner. It needs more only at a load near 1, where the queue is slow to settle.
const MOST_OPEN_LOOP: f64 = 8e6;
/// A rough figure gets this share of that work.
const ROUGH_SHARE: f64 = 0.1;
/// Packets are numbered in 32 bits.
const MOST_PACKETS_IN_RUN: f64 = 4e9;

/// BBR drains the queue every 10 s.
const BBR_CYCLE: f64 = 10.0;
/// A cycle is taken as at least so many round trips, and as long enough for a timeout or two.
const ROUND_TRIPS: f64 = 20.0;
const SHORTEST_CYCLE: f64 = 0.5;
/// A cycle of transfers has this many of them.
const TRANSFERS: f64 = 100.0;

/// Traffic that does not react is counted in this many batches of runs, of this many packets in all at least.
const BATCHES: usize = 16;
const FEWEST_PACKETS: f64 = 5e5;
/// A search would like to see so many losses at its target, and is refused if it can see fewer than the second.
const WANTED_LOSSES: f64 = 1000.0;
const FEWEST_LOSSES: f64 = 20.0;
const MOST_PACKETS: f64 = 2e6;

/// A managed queue need not fill to settle, but CoDel can take this long to raise its drop rate under a flood.
const MANAGED_SETTLING: f64 = 30.0;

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
/// Flows that switch are taken not to overload the link if their rate stays below it by so many standard deviations.
const SAFE_DEVIATIONS: f64 = 4.5;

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
    pub is_cut_short: bool,
}

/// The link as long TCP flows find it.
struct Pipe<'a> {
    scenario: &'a Scenario<'a>,
    flows: f64,
}

impl Pipe<'_> {
    fn packets_per_second(&self, class: &FlowClass) -> f64 {
        self.scenario.bytes_per_second / self.scenario.framing.wire_bytes(class.packet_bytes)
    }

    /// The time from one loss to the next (RFC 9438, section 5), or what stands for that.
    fn cycle(&self, class: &FlowClass, tcp: Tcp) -> f64 {
        let (rate, frame) = (self.packets_per_second(class), self.scenario.framing.wire_bytes(class.packet_bytes));
        if let Some(transfers) = tcp.transfers {
            return (TRANSFERS / (transfers.per_second * class.count as f64)).max(ROUND_TRIPS * tcp.rtt[1]);
        }
        let room = self.scenario.usual_room_for(frame).min(self.flows * tcp.window / class.packet_bytes);
        let rtt = tcp.rtt[1] + if self.scenario.polices { 0.0 } else { room / rate };
        let window = ((rate * tcp.rtt[1] + room) / self.flows).min(1.0 / self.scenario.path_loss);
        let cycle = match tcp.algorithm {
            Algorithm::Reno => 0.5 * window * rtt,
            Algorithm::Cubic => (0.75 * window).cbrt().min(0.5 * window * rtt),
            Algorithm::Bbr => BBR_CYCLE,
        };
        cycle.max(ROUND_TRIPS * rtt)
    }

    fn trains_per_second(&self, class: &FlowClass, tcp: Tcp, offered: &Offered) -> f64 {
        if tcp.transfers.is_some() {
            return offered.packet_rate
                + 2.0 * tcp.transfers.map_or(0.0, |transfers| transfers.per_second * class.count as f64);
        }
        let each = self.packets_per_second(class) / self.flows;
        let train = if tcp.offload { train_packets(each, self.scenario.harmless_train(offered.mean_frame)) } else { 1 };
        let train = if self.scenario.discipline.is_some() { train.min(self.scenario.piece().into()) } else { train };
        class.count as f64 * each / f64::from(train)
    }
}

impl Plan {
    /// `by_class` has the totals of the scenario's classes and then of its background.
    pub fn new(scenario: &Scenario, by_class: &[Offered], options: Options, need: Need) -> Result<Self> {
        let pipe = Pipe {
            scenario,
            flows: scenario.classes.iter().filter(|class| class.is_greedy()).map(|class| class.count as f64).sum(),
        };
        let tcp = |place: usize| scenario.classes.get(place).and_then(|class| Some((class, class.tcp?)));
        let trains = |(place, offered): (usize, &Offered)| {
            tcp(place).map_or_else(
                || clocked_trains(scenario, place, offered),
                |(class, tcp)| pipe.trains_per_second(class, tcp, offered),
            )
        };
        let switches =
            scenario.classes.iter().filter_map(|class| class.on_off.map(|(on, off)| class.count as f64 / (on + off)));
        let work_rate = by_class.iter().enumerate().map(trains).chain(switches).sum::<f64>();
        let effort = if options.is_rough { ROUGH_SHARE } else { 1.0 };

        let cycle = (0..by_class.len()).filter_map(tcp).map(|(class, tcp)| pipe.cycle(class, tcp)).reduce(f64::max);
        let mut plan = match cycle {
            Some(cycle) => Self::for_tcp(cycle.max(SHORTEST_CYCLE).max(longest_pattern(scenario)), work_rate / effort),
            None => Self::for_open_loop(
                scenario,
                by_class,
                work_rate / effort,
                match need {
                    Need::Loss(_) if options.seconds.is_some() => Need::Loss(None),
                    need => need,
                },
            )?,
        };
        plan.cut_to(effort * if cycle.is_some() { MOST_UNASKED } else { MOST_OPEN_LOOP } / work_rate);
        plan.follow(options, cycle.is_some());

        let (work, length) = (work_rate * plan.total_seconds(), plan.warm_up + plan.stagger + plan.seconds);
        let fastest = by_class.iter().map(|offered| {
            offered.packet_rate.max(scenario.bytes_per_second / offered.mean_frame * pipe.flows.min(1.0))
        });
        require!(
            work <= MOST && fastest.fold(0.0, f64::max) * length <= MOST_PACKETS_IN_RUN,
            LimitExceeded,
            "traffic would take {work:.1e} trains of packets to simulate for {length:.3e} seconds: the limits are 2e9 trains in all, and 4e9 packets in a run"
        );
        Ok(plan)
    }

    fn total_seconds(&self) -> f64 {
        (self.batches * self.runs_per_batch) as f64 * (self.warm_up + 0.5 * self.stagger + self.seconds)
    }

    /// The longest of a few plans that the work allows. Each leaves out the start and spans several cycles.
    fn for_tcp(cycle: f64, work_rate: f64) -> Self {
        let of = |batches, left_out: f64, counted: f64| {
            let (warm_up, seconds) = (left_out * cycle, counted * cycle);
            Self {
                batches,
                runs_per_batch: 1,
                warm_up,
                seconds,
                stagger: cycle,
                trace_seconds: 0.0,
                is_cut_short: false,
            }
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

    fn for_open_loop(scenario: &Scenario, by_class: &[Offered], work_rate: f64, need: Need) -> Result<Self> {
        let packets = match need {
            Need::Loss(None) => FEWEST_PACKETS,
            Need::Loss(Some(loss)) => {
                require!(
                    loss * MOST_PACKETS >= FEWEST_LOSSES,
                    LimitExceeded,
                    "loss is {loss:?}: this traffic on this link must be simulated, which cannot count a loss below 1e-5"
                );
                (WANTED_LOSSES / loss).clamp(FEWEST_PACKETS, MOST_PACKETS)
            }
            Need::Sequences(_) => 0.75 * MOST_PACKETS,
        };
        let (pattern, seconds) = (longest_pattern(scenario), packets / work_rate / BATCHES as f64);
        let mut plan = Self {
            batches: BATCHES,
            runs_per_batch: 1,
            warm_up: 0.1 * seconds,
            seconds,
            stagger: 0.0,
            trace_seconds: 0.0,
            is_cut_short: false,
        };
        // Each band or flow of an overloaded discipline fills at its own pace, which only a long run waits for.
        let offered: f64 = by_class.iter().map(|offered| offered.bits_per_second() / 8.0).sum();
        let is_shared_overload = scenario.discipline.is_some() && offered >= scenario.bytes_per_second;
        let settling = pattern + time_to_settle(scenario, by_class);
        if let Some(Background::Trace(trace)) = scenario.background {
            // Together the runs play the trace a whole number of times.
            let part = trace.duration() / BATCHES as f64;
            (plan.seconds, plan.trace_seconds) = (part * (seconds / part).ceil(), trace.duration());
            plan.warm_up = settling.min(trace.duration());
        } else if pattern > 0.0 && scenario.background.is_none() && !is_shared_overload {
            // Periodic flows keep their phases, so many short runs tell more than a few long ones.
            let slowest = scenario
                .classes
                .iter()
                .zip(by_class)
                .map(|(class, offered)| offered.packet_rate / class.count as f64)
                .fold(f64::INFINITY, f64::min);
            let for_blocks =
                if let Need::Sequences(span) = need { (SPANS * span as f64 / slowest).min(seconds) } else { 0.0 };
            (plan.warm_up, plan.seconds) = (settling, (2.0 * settling).max(for_blocks));
            plan.runs_per_batch = (seconds / (plan.warm_up + plan.seconds)).ceil() as usize;
        } else {
            plan.warm_up = plan.warm_up.max(settling);
        }
        Ok(plan)
    }

    fn cut_to(&mut self, most_seconds: f64) {
        let share = most_seconds / self.total_seconds();
        if share < 1.0 && self.trace_seconds == 0.0 {
            (self.warm_up, self.seconds, self.stagger) =
                (share * self.warm_up, share * self.seconds, share * self.stagger);
            self.is_cut_short = true;
        }
    }

    fn follow(&mut self, options: Options, has_tcp: bool) {
        if let Some(seconds) = options.seconds {
            (self.seconds, self.runs_per_batch, self.is_cut_short) = (seconds, 1, false);
            self.batches = if has_tcp { self.batches.min(4) } else { self.batches };
        }
        if let Some(warm_up) = options.warm_up {
            (self.warm_up, self.stagger) = (warm_up, 0.0);
        }
        self.batches = options.runs.map_or(self.batches, |runs| runs as usize);
    }

    pub fn span(&self, run: usize) -> Span {
        let share = run as f64 / (self.batches * self.runs_per_batch) as f64;
        Span { warm_up: self.warm_up + share * self.stagger, seconds: self.seconds, place: share * self.trace_seconds }
    }
}

/// A frame that is sent at once is two trains at most, and each of its packets costs about a tenth of one.
fn clocked_trains(scenario: &Scenario, class: usize, offered: &Offered) -> f64 {
    let at_once =
        scenario.classes.get(class).filter(|flows| flows.line_rate.is_none() && scenario.discipline.is_none());
    let frames = at_once.map_or(f64::INFINITY, |flows| flows.count as f64 * flows.activity() / flows.period);
    offered.packet_rate.min(2.0 * frames + 0.1 * offered.packet_rate)
}

/// The longest time for which flows that are not TCP keep the queue from forgetting: their period; the time to drain
/// their keyframes; and if those that are on can overload the link, the time for which they stay so.
fn longest_pattern(scenario: &Scenario) -> f64 {
    let clocked = || scenario.classes.iter().filter(|class| class.tcp.is_none() && !class.is_poisson);
    let on_wire = |class: &FlowClass| scenario.framing.wire_bytes(class.packet_bytes) / class.packet_bytes;
    let mean: f64 = scenario.classes.iter().map(|class| on_wire(class) * class.mean_bits_per_second() / 8.0).sum();
    let spare = (scenario.bytes_per_second - mean).max(0.0);
    let variance = |class: &FlowClass| {
        class.count as f64
            * class.activity()
            * (1.0 - class.activity())
            * (on_wire(class) * class.batch_bytes / class.period).powi(2)
    };
    let may_overload =
        scenario.background.is_some() || SAFE_DEVIATIONS * clocked().map(variance).sum::<f64>().sqrt() > spare;
    let pattern = |class: &FlowClass| {
        let switching = class.on_off.filter(|_| may_overload).map_or(0.0, |(on, off)| 2.0 * on * off / (on + off));
        let largest = class.frame_bytes()[0] * (1.0 + 3.0 * class.variation);
        let draining =
            largest * ((class.count as f64).sqrt() / spare).max(class.line_rate.map_or(0.0, |bits| 8.0 / bits));
        let longest = class.period * f64::from(class.keyframes.0).max(30.0);
        class.period + switching + if class.is_uneven() { draining.min(longest) } else { 0.0 }
    };
    clocked().map(pattern).fold(0.0, f64::max)
}

/// About how long a queue that starts empty takes to forget that: the time to drift across it, or to wander across it,
/// whichever is less (Newell, "Applications of queueing theory"). Periodic flows alone settle within their period.
fn time_to_settle(scenario: &Scenario, by_class: &[Offered]) -> f64 {
    let is_random = |place: usize| scenario.classes.get(place).is_none_or(|class| class.is_poisson);
    let load = by_class.iter().map(|offered| offered.bits_per_second() / 8.0).sum::<f64>() / scenario.bytes_per_second;
    let random = by_class.iter().enumerate().filter(|class| is_random(class.0));
    // The variance of the bytes that arrive in a second.
    let variance =
        random.fold(0.0, |sum, (_, offered)| sum + offered.packet_rate * offered.mean_frame * offered.least_limit());
    let frame = by_class.iter().map(|offered| offered.least_limit()).fold(0.0, f64::max);
    let (room, drift) = (scenario.room_for(frame) * frame, (load - 1.0) * scenario.bytes_per_second);
    let by_drift = if drift > 0.0 { 2.0 * room / drift } else { 10.0 * variance / (drift * drift) };
    let is_managed = scenario.usual_room_for(frame) * frame < room;
    by_drift.min(room * room / variance).min(if is_managed { MANAGED_SETTLING } else { f64::INFINITY })
}
