//! One hop with the traffic that crosses it: whether its queue ever settles, and how long that takes.

use crate::error::{Result, require};
use crate::network::discipline::Kind;
use crate::network::tree::Tree;
use crate::network::{Bucket, Link, Stage};
use crate::queue::Room;
use crate::sim::{FULL_PACKET, Scenario};
use crate::traffic::{Clock, FlowClass, Offered, Pauses, TCP_HEADERS};
use crate::wording::short;

/// A managed queue need not fill to settle, and is taken to do so within this time.
const MANAGED_SETTLING: f64 = 30.0;
/// PIE's chance of a drop closes in on a flood's by a factor of e in about so many seconds.
const PIE_CYCLE: f64 = 10.0;
/// A shorter cycle of CoDel than this fits many times into any run of traffic that does not react.
const NOTABLE_CYCLE: f64 = 2.0;
/// Flows that switch are taken not to overload the link if their rate stays below it by so many standard deviations.
const SAFE_DEVIATIONS: f64 = 4.5;

/// A leaf that others starve is still taken to get this share of what it could.
const LEAST_SHARE: f64 = 0.01;

/// A plain link that is about like a leaf: its policer, if that is what limits it, or else its queue.
fn leaf_stage(tree: &Tree, leaf: usize, link: Link) -> Stage {
    let policer = tree.limiting_policer(leaf).map(|(_, policer)| policer.tokens.burst);
    let link = Link { branches: None, bucket: policer.map(|burst| (Bucket::Policer, burst)), ..link };
    match (policer, tree.queue(leaf)) {
        (None, Some(queue)) => Stage { link: Link { discipline: queue.discipline.clone(), ..link }, room: queue.room },
        _ => Stage { link, room: Room::Bytes(policer.unwrap_or(0.0)) },
    }
}

/// One class, or the background, which has no flows.
struct Fed {
    flows: Option<FlowClass>,
    offered: Offered,
    /// For long TCP flows, the most bytes that all of them keep under way.
    windows: f64,
}

impl Fed {
    fn of(scenario: &Scenario, by_class: &[Offered], class: usize) -> Self {
        let flows = scenario.classes.get(class).copied();
        let windows =
            flows.filter(|flows| flows.is_greedy()).map_or(0.0, |flows| flows.count as f64 * scenario.window(class));
        Self { flows, offered: by_class[class], windows }
    }
}

pub struct Feed {
    pub stage: Stage,
    /// Its place among the hops; and if it is for one leaf of that hop's tree, the classes in that leaf.
    at: usize,
    of_leaf: Vec<usize>,
    fed: Vec<Fed>,
    /// The bytes a second of the acknowledgments that long flows send through it when they fill their own way.
    acks: f64,
    /// Whether all its data has come through a hop that is no faster, so that it cannot pile up here.
    is_shielded: bool,
    /// What stands before a message about it.
    name: String,
}

impl Feed {
    /// One for each hop, and then one for each leaf of a tree. `by_class` has the totals of the scenario's classes and then of its background.
    pub fn all(scenario: &Scenario, by_class: &[Offered]) -> Vec<Self> {
        let hops = 0..scenario.stages.len();
        let of_leaves = hops.clone().flat_map(|at| Self::of_leaves(scenario, by_class, at));
        hops.map(|at| Self::new(scenario, by_class, at)).chain(of_leaves).collect()
    }

    /// The one for a class at a hop.
    pub fn of_class(feeds: &[Self], at: usize, class: usize) -> &Self {
        feeds.iter().find(|feed| feed.at == at && feed.of_leaf.contains(&class)).unwrap_or(&feeds[at])
    }

    /// Each leaf as a link of its own, at the rate that it gets beside the leaves that have long flows.
    fn of_leaves(scenario: &Scenario, by_class: &[Offered], at: usize) -> Vec<Self> {
        let Stage { link, room } = &scenario.stages[at];
        let Some(branches) = &link.branches else { return Vec::new() };
        let (tree, leaves) = (branches.with_room(*room), scenario.leaves(at));
        let crossing = || (0..by_class.len()).filter(|&class| scenario.crossed(class).contains(&at));
        let is_greedy = |&class: &usize| scenario.classes.get(class).is_some_and(|flows| flows.is_greedy());
        let of_leaf = |&leaf: &usize| {
            let mut busy = Vec::from_iter(crossing().filter(is_greedy).map(|class| leaves[class]));
            busy.push(leaf);
            let rate = tree.shares(&busy)[busy.len() - 1].max(LEAST_SHARE * tree.reach(&[leaf]));
            let classes = Vec::from_iter(crossing().filter(|&class| leaves[class] == leaf));
            let fed = |&class: &usize| Fed::of(scenario, by_class, class);
            let name = tree.class_of(leaf).map_or(String::new(), |id| format!("class {id}: "));
            let (stage, fed) = (leaf_stage(&tree, leaf, link.at_rate(rate)), classes.iter().map(fed).collect());
            Self { stage, at, of_leaf: classes, fed, acks: 0.0, is_shielded: false, name }
        };
        branches.leaves.iter().map(of_leaf).collect()
    }

    fn new(scenario: &Scenario, by_class: &[Offered], at: usize) -> Self {
        let stage = &scenario.stages[at];
        let crossing = Vec::from_iter((0..by_class.len()).filter(|&class| scenario.crossed(class).contains(&at)));
        let fed = |&class: &usize| Fed::of(scenario, by_class, class);
        let is_answered_here =
            |&class: &usize| scenario.classes[class].is_greedy() && scenario.returned(class).contains(&at);
        let packet_seconds = |at: usize| scenario.stages[at].link.seconds_for(FULL_PACKET);
        let fastest = (0..scenario.classes.len())
            .filter(is_answered_here)
            .map(|class| 1.0 / packet_seconds(scenario.narrowest(class)));
        let last_joined = crossing.iter().map(|&class| scenario.crossed(class).start).max().unwrap_or(at);
        let redraws_sizes = matches!(scenario.background, Some(crate::sim::Background::Law(..)));
        let is_steady = |at: usize| scenario.stages[at].link.rates().is_none();
        // A hop that draws sizes anew has a queue of its own, unless it is much the faster.
        let shields = |earlier: usize| {
            is_steady(earlier)
                && is_steady(at)
                && packet_seconds(earlier) >= packet_seconds(at) * if redraws_sizes { 2.0 } else { 1.0 }
        };
        Self {
            stage: stage.clone(),
            at,
            of_leaf: Vec::new(),
            fed: crossing.iter().map(fed).collect(),
            acks: 0.5 * fastest.fold(0.0, f64::max) * stage.link.framing.wire_bytes(TCP_HEADERS),
            is_shielded: (last_joined..at).any(shields),
            name: if scenario.is_path() { format!("{}: ", scenario.shape.place(at)) } else { String::new() },
        }
    }

    fn speed(&self) -> f64 {
        self.stage.link.bytes_per_second()
    }

    fn flows(&self) -> impl Iterator<Item = FlowClass> {
        self.fed.iter().filter_map(|fed| fed.flows)
    }

    fn load_of(&self, is_counted: impl Fn(&Fed) -> bool) -> f64 {
        let counted = self.fed.iter().filter(|fed| is_counted(fed));
        counted.map(|fed| fed.offered.bits_per_second() / 8.0).sum::<f64>() / self.speed()
    }

    /// The load of all that does not react, and of transfers.
    pub fn load(&self) -> f64 {
        self.load_of(|_| true)
    }

    pub fn long_flows(&self) -> f64 {
        self.flows().filter(|flows| flows.is_greedy()).map(|flows| flows.count as f64).sum()
    }

    /// The most bytes that its traffic can have waiting, where only long TCP flows could fill it.
    pub fn most_held(&self) -> f64 {
        let windows: f64 = self.fed.iter().map(|fed| fed.windows).sum();
        if self.load() >= 1.0 || self.acks >= self.speed() || windows == 0.0 { f64::INFINITY } else { windows }
    }

    /// Whether its queue is likely to stand as full as it can be.
    pub fn fills(&self) -> bool {
        let is_filled_by_data = self.long_flows() > 0.0 || self.load() >= 1.0;
        (is_filled_by_data && !self.is_shielded) || self.acks >= self.speed()
    }

    /// Refuses a queue that would grow for as long as it is simulated.
    pub fn check_steady(&self) -> Result<()> {
        let (name, transfers) = (&self.name, self.load_of(|fed| fed.flows.is_some_and(|flows| flows.is_tcp())));
        require!(
            transfers < 1.0,
            NoSolution,
            "{name}traffic has transfers that come to {} times the link's rate, so they pile up without end",
            short(transfers)
        );
        let is_endless = self.fed.iter().any(|fed| fed.windows.is_infinite());
        require!(
            self.stage.room.size().is_finite() || self.stage.link.rates().is_none() || self.load() < 1.0,
            NoSolution,
            "{name}limit is unbounded at a load of {} of the link's mean rate: the queue grows without end",
            short(self.load())
        );
        let is_flooded = ((is_endless || self.load() >= 1.0) && !self.is_shielded) || self.acks >= self.speed();
        require!(
            self.stage.room.size().is_finite() || !is_flooded,
            NoSolution,
            "{name}limit is unbounded, and this traffic fills any queue: give a limit"
        );
        Ok(())
    }

    /// The longest time for which flows that are not TCP keep the queue from forgetting: their period; the time to drain
    /// their keyframes; and if those that are on can overload the link, the time for which they stay so.
    pub fn longest_pattern(&self) -> f64 {
        let clocked =
            || self.flows().filter_map(|class| Some((class, class.as_clock().filter(|clock| !clock.is_poisson)?)));
        let on_wire = |class: FlowClass| self.stage.link.framing.wire_bytes(class.packet_bytes) / class.packet_bytes;
        let mean: f64 = self.flows().map(|class| on_wire(class) * class.mean_bits_per_second() / 8.0).sum();
        let spare = (self.speed() - mean).max(0.0);
        let variance = |(class, clock): (FlowClass, Clock)| {
            let peak = on_wire(class) * clock.batch_bytes / clock.period;
            class.count as f64 * clock.activity() * (1.0 - clock.activity()) * peak.powi(2)
        };
        let has_background = self.fed.iter().any(|fed| fed.flows.is_none());
        let may_overload = has_background || SAFE_DEVIATIONS * clocked().map(variance).sum::<f64>().sqrt() > spare;
        let pattern = |(class, clock): (FlowClass, Clock)| {
            let switching =
                clock.pauses.filter(|_| may_overload).map_or(0.0, |Pauses { on, off }| 2.0 * on * off / (on + off));
            let largest = clock.keyframe_bytes() * (1.0 + 3.0 * clock.variation);
            let draining =
                largest * ((class.count as f64).sqrt() / spare).max(class.line_rate.map_or(0.0, |bits| 8.0 / bits));
            let longest = clock.period * f64::from(clock.frames_per_keyframe).max(30.0);
            clock.period + switching + if class.is_uneven() { draining.min(longest) } else { 0.0 }
        };
        clocked().map(pattern).fold(0.0, f64::max)
    }

    /// Where traffic that does not react overloads an AQM, the time in which that drains the queue.
    ///
    /// After `n` drops CoDel drops `√n / interval` packets a second, which is `t / (2 · interval²)` after a time `t`. It must
    /// first reach the excess of a flow, and then drop what waits.
    pub fn flood_cycle(&self) -> Option<f64> {
        let discipline = self.stage.link.discipline.as_ref().filter(|_| self.load() > 1.0 && !self.is_shielded)?;
        if matches!(discipline.kind, Kind::Pie(_)) {
            return Some(PIE_CYCLE);
        }
        let slowness = 2.0 * discipline.codel_interval()?.powi(2);
        let flows = |fed: &Fed| fed.flows.filter(|_| discipline.parts_flows()).map_or(1.0, |flows| flows.count as f64);
        let rates = self.fed.iter().map(|fed| fed.offered.packet_rate / flows(fed));
        let packet_rate = if discipline.parts_flows() { rates.fold(0.0, f64::max) } else { rates.sum() };
        let excess = packet_rate * (1.0 - 1.0 / self.load());
        let reaching = slowness * excess;
        let waiting = (0.5 * excess * reaching).min(self.stage.room_for(FULL_PACKET));
        Some(reaching + (2.0 * slowness * waiting).sqrt()).filter(|&cycle| cycle > NOTABLE_CYCLE)
    }

    /// About how long a queue that starts empty takes to forget that: the time to drift across it, or to wander across
    /// it, whichever is less (Newell, "Applications of queueing theory"). Periodic flows alone settle within their period.
    pub fn time_to_settle(&self) -> f64 {
        if self.is_shielded || self.fed.is_empty() {
            return 0.0;
        }
        let random =
            self.fed.iter().filter(|fed| fed.flows.is_none_or(|class| class.is_poisson())).map(|fed| fed.offered);
        // The variance of the bytes that arrive in a second.
        let variance =
            random.fold(0.0, |sum, offered| sum + offered.packet_rate * offered.mean_frame * offered.least_limit());
        let frame = self.fed.iter().map(|fed| fed.offered.least_limit()).fold(0.0, f64::max);
        let (room, drift) = (self.stage.room_for(frame) * frame, (self.load() - 1.0) * self.speed());
        let by_drift = if drift > 0.0 { 2.0 * room / drift } else { 10.0 * variance / (drift * drift) };
        let is_managed = self.stage.usual_room_for(frame) * frame < room;
        let settling =
            by_drift.min(room * room / variance).min(if is_managed { MANAGED_SETTLING } else { f64::INFINITY });
        // Periodic flows that just fill the link neither drift nor wander.
        if variance == 0.0 && drift.abs() < 1e-9 * self.speed() { 0.0 } else { settling }
    }
}
