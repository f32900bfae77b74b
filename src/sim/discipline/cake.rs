//! CAKE (Høiland-Jørgensen, Täht and Morton, "Piece of CAKE"): tins for DiffServ classes, each with a lane for each
//! flow, and in each lane COBALT (Palmei and others, "Design and evaluation of COBALT queue discipline").

use super::codel::Tuning;
use super::lanes::{Context, Lanes, Manager};
use super::queue::{Drops, Most, Queue, signal};
use crate::network::discipline;
use crate::sim::dice::Dice;
use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step};
use crate::sim::scenario::FULL_PACKET;
use crate::traffic::FlowClass;

const LANES: u32 = 1024;
/// The target is this share of the round trip, or the time of so many full packets if that is longer.
const TARGET_SHARE: f64 = 0.05;
const TARGET_PACKETS: f64 = 1.5;
/// No delay counts as too long that is under the time of so many full packets.
const LEAST_PACKETS: f64 = 4.0;
/// With `ingress`, a drop wastes the line, so each busy flow may keep so many waiting too.
const INGRESS_PACKETS: f64 = 2.0;
/// A lane's turn is about a quarter of a millisecond of its tin's rate, within these bytes.
const TURN_SECONDS: f64 = 1.0 / 4096.0;
const TURN_BYTES: [f64; 2] = [300.0, FULL_PACKET];
/// BLUE's chance of a drop rises by the first when the queue overflows, and falls by the second when a lane empties.
const BLUE_STEPS: [f64; 2] = [1.0 / 256.0, 1.0 / 4096.0];
/// Best effort, bulk, video and voice: the share of the link up to which each goes before those to its left.
const THRESHOLDS: [f64; 4] = [1.0, 1.0 / 16.0, 0.5, 0.25];

/// The place in [`THRESHOLDS`] of a DiffServ code point, as tc-cake(8) has them.
pub fn tin_of(dscp: u8, tins: u32) -> usize {
    match dscp {
        _ if tins == 1 => 0,
        1 | 8 => 1,
        44 | 46 | 48 | 56 => 3,
        4 if tins == 3 => 3,
        32 | 40 if tins == 4 => 3,
        4 | 16 | 18 | 20 | 22 | 24 | 26 | 28 | 30 | 34 | 36 | 38 if tins == 4 => 2,
        _ => 0,
    }
}

pub struct TinTuning {
    codel: Tuning,
    packet_seconds: f64,
    /// The full packets that each busy flow may keep waiting.
    packets_per_flow: f64,
    dice: Dice,
}

/// CoDel whose count runs down while the delay is short, with BLUE for flows that ignore it.
#[derive(Default)]
pub struct Cobalt {
    count: u32,
    next_drop: f64,
    is_dropping: bool,
    chance: f64,
    chance_changed: f64,
}

#[derive(PartialEq)]
enum Verdict {
    /// CoDel's: a mark if the packet allows that, or else a drop.
    Signal,
    /// BLUE's.
    Drop,
}

impl Cobalt {
    /// What is due for a packet that arrived at this time and is about to leave.
    #[inline(always)]
    fn judge(&mut self, arrival: f64, context: Context, tuning: &mut TinTuning) -> Option<Verdict> {
        let (now, waited) = (context.now, context.now - arrival);
        let is_late = waited > tuning.codel.target
            && waited > tuning.packet_seconds * LEAST_PACKETS.max(tuning.packets_per_flow * context.busy_lanes as f64);
        let was_due = self.count > 0 && now >= self.next_drop;
        if is_late && !self.is_dropping {
            self.count = self.count.max(1);
            self.next_drop = now + tuning.codel.gap(self.count);
        }
        self.is_dropping = is_late;
        let by_codel = was_due && is_late;
        if by_codel {
            self.step(self.count + 1, tuning);
        }
        while !is_late && self.count > 0 && now >= self.next_drop {
            self.step(self.count - 1, tuning);
        }
        let by_blue = self.chance > 0.0 && tuning.dice.uniform() < self.chance;
        if by_blue { Some(Verdict::Drop) } else { by_codel.then_some(Verdict::Signal) }
    }

    fn step(&mut self, count: u32, tuning: &TinTuning) {
        self.count = count;
        self.next_drop += tuning.codel.gap(count);
    }

    fn change_chance(&mut self, now: f64, by: f64, tuning: &TinTuning) {
        if now - self.chance_changed > tuning.codel.target {
            (self.chance, self.chance_changed) = ((self.chance + by).clamp(0.0, 1.0), now);
        }
    }
}

impl Manager for Cobalt {
    type Tuning = TinTuning;
    const HAS_HOSTS: bool = true;

    #[inline]
    fn pass(
        &mut self,
        mut train: Packet,
        context: Context,
        tuning: &mut TinTuning,
        drops: &mut impl Drops,
    ) -> Option<Packet> {
        loop {
            let Some(verdict) = self.judge(train.time, context, tuning) else { return Some(train) };
            let marks = verdict == Verdict::Signal && train.has(Packet::MARKABLE);
            // A flow's only packet is never dropped, since its sender would learn of that only by a timeout.
            if !marks && context.is_last_of_lane && train.count == 1 {
                return Some(train);
            }
            train = signal(train, marks, drops)?;
            if marks {
                return Some(train);
            }
        }
    }

    #[inline]
    fn on_empty(&mut self, now: f64, tuning: &TinTuning) {
        self.is_dropping = false;
        if self.chance > 0.0 {
            self.change_chance(now, -BLUE_STEPS[1], tuning);
        }
    }

    fn on_overflow(&mut self, now: f64, tuning: &TinTuning) {
        self.change_chance(now, BLUE_STEPS[0], tuning);
        (self.is_dropping, self.next_drop, self.count) = (true, now, self.count.max(1));
    }
}

struct Tin {
    lanes: Lanes<Cobalt>,
    /// Its share of the link, and the time of a byte at that.
    threshold: f64,
    seconds_per_byte: f64,
    /// It is within its threshold from this time on.
    due: f64,
}

pub struct Cake {
    rtt: f64,
    /// Those that have traffic, by rising priority.
    tins: Vec<Tin>,
    tin_of_class: Vec<usize>,
    /// Lanes are by flow, unless there is only one, or they are by host. Then this has each class's.
    lane_of_class: Vec<u8>,
    lanes: u32,
    /// With the ACK filter, the acknowledgments of one flow that may wait.
    kept_acks: Option<u16>,
    most: Most,
}

impl Cake {
    pub fn new(
        settings: discipline::Cake,
        most: Most,
        bytes_per_second: f64,
        classes: &[FlowClass],
        seed: u64,
    ) -> Self {
        let wanted = Vec::from_iter(classes.iter().map(|class| tin_of(class.label.dscp, settings.tins)).chain([0]));
        let used = Vec::from_iter((0..THRESHOLDS.len()).filter(|tin| wanted.contains(tin)));
        // Where no class names its host, each has a lane of its own.
        let is_named = classes.iter().any(|class| class.label.host.is_some());
        let unnamed = |class: usize| if is_named || settings.is_fair_by_host() { 0 } else { class as u8 };
        let host = |class: usize| classes.get(class).and_then(|flows| flows.label.host).unwrap_or(unnamed(class));
        let hosts = |is_needed: bool| Vec::from_iter((0..=classes.len()).map(host).filter(|_| is_needed));
        let tin = |&tin: &usize| {
            let (threshold, packets_per_flow) = (THRESHOLDS[tin], if settings.ingress { INGRESS_PACKETS } else { 0.0 });
            let codel = Tuning { target: 0.0, interval: 0.0, ecn: true, ce_threshold: f64::INFINITY };
            let tuning = TinTuning { codel, packet_seconds: 0.0, packets_per_flow, dice: Dice::new(!seed) };
            let lanes = Lanes::new(0.0, tuning).fair_among(&hosts(settings.is_fair_by_host()));
            Tin { lanes, threshold, seconds_per_byte: 0.0, due: 0.0 }
        };
        let mut cake = Self {
            rtt: settings.rtt,
            tins: used.iter().map(tin).collect(),
            tin_of_class: wanted.iter().map(|tin| used.partition_point(|other| other < tin)).collect(),
            lane_of_class: hosts(settings.has_lane_by_host()),
            lanes: if settings.flowblind { 1 } else { LANES },
            most,
            kept_acks: if settings.ack_filter_aggressive { Some(1) } else { settings.ack_filter.then_some(2) },
        };
        cake.set_speed(bytes_per_second);
        cake
    }

    /// Tunes each tin to its share of this speed.
    pub fn set_speed(&mut self, bytes_per_second: f64) {
        for tin in &mut self.tins {
            let (speed, rtt) = (tin.threshold * bytes_per_second, self.rtt);
            let target = (TARGET_SHARE * rtt).max(TARGET_PACKETS * FULL_PACKET / speed);
            let tuning = &mut tin.lanes.tuning;
            tuning.codel = Tuning {
                target,
                interval: (rtt + target - TARGET_SHARE * rtt).max(2.0 * target),
                ecn: true,
                ce_threshold: f64::INFINITY,
            };
            tuning.packet_seconds = FULL_PACKET / speed;
            tin.lanes.quantum = (TURN_SECONDS * speed).clamp(TURN_BYTES[0], TURN_BYTES[1]);
            tin.seconds_per_byte = 1.0 / speed;
        }
    }

    #[inline]
    fn is_over(&self) -> bool {
        let (bytes, packets) =
            self.tins.iter().fold((0.0, 0), |sums, tin| (sums.0 + tin.lanes.bytes, sums.1 + tin.lanes.packets));
        packets > self.most.packets || (bytes > self.most.bytes && packets > 0)
    }
}

impl Queue for Cake {
    #[inline]
    fn enqueue(&mut self, train: Packet, _: &Line, drops: &mut impl Drops) -> Step {
        let tin = &mut self.tins[self.tin_of_class[usize::from(train.class)]];
        if tin.lanes.packets == 0 {
            tin.due = tin.due.max(train.time);
        }
        let lane = self.lane_of_class.get(usize::from(train.class)).map_or(train.flow.0, |&lane| lane.into())
            & (self.lanes - 1);
        tin.lanes.enqueue(lane, train)?;
        if let Some(keep) = self.kept_acks.filter(|_| train.is_ack()) {
            tin.lanes.thin_acks(lane, train.flow, keep, drops);
        }
        while self.is_over()
            && let Some(tin) = self.tins.iter_mut().max_by_key(|tin| tin.lanes.packets)
        {
            tin.lanes.shed(train.time, drops);
        }
        Ok(())
    }

    /// From the highest tin that is within its threshold, or else from the one that will be so soonest.
    #[inline]
    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Option<Packet> {
        if let [only] = &mut self.tins[..] {
            return only.lanes.dequeue(now, drops);
        }
        loop {
            let waiting = self.tins.iter_mut().rev().filter(|tin| tin.lanes.packets > 0);
            let tin = waiting.min_by(|a, b| a.due.max(now).total_cmp(&b.due.max(now)))?;
            let Some(train) = tin.lanes.dequeue(now, drops) else { continue };
            // What it borrows beyond its threshold is not held against it later.
            let seconds = train.total_bytes() * tin.seconds_per_byte;
            tin.due = if tin.due < now { tin.due + seconds } else { tin.due.max(now + seconds) };
            return Some(train);
        }
    }

    fn bytes(&self) -> f64 {
        self.tins.iter().map(|tin| tin.lanes.bytes).sum()
    }
}

#[cfg(test)]
#[test]
fn cobalt_counts_up_while_packets_are_late_and_down_again_when_they_are_not() {
    let codel = Tuning { target: 0.005, interval: 0.1, ecn: true, ce_threshold: f64::INFINITY };
    let (mut cobalt, mut tuning, mut drops) = (
        Cobalt::default(),
        TinTuning { codel, packet_seconds: 0.0, packets_per_flow: 0.0, dice: Dice::new(1) },
        Vec::new(),
    );
    for now in (0..2000).map(|tick| 1e-3 * f64::from(tick)) {
        let packet = Packet { time: if now < 0.5 { now - 0.01 } else { now }, count: 1, ..Packet::default() };
        cobalt.pass(
            packet,
            Context { now, bytes: 0.0, is_last_of_lane: false, busy_lanes: 1 },
            &mut tuning,
            &mut drops,
        );
    }
    // The sum of 0.1/√k passes 0.5 s at the tenth term.
    assert_eq!((drops.len(), cobalt.count), (9, 0));
}
