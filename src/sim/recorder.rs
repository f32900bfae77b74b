//! What is counted in a run.

use super::discipline::Drops;
use super::guests::Guests;
use super::hop::Leaving;
use super::packet::Packet;
use super::roster::{Role, Roster};
use super::scenario::Scenario;
use super::tally::{Rounds, Tally};
use crate::error::Result;
use crate::numeric::alloc;
use crate::traffic::{Framing, MAX_HOPS, TCP_HEADERS};

/// How things stand at one time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Snapshot {
    pub seconds: f64,
    /// Of the first connection.
    pub window_bytes: f64,
    /// Of the hop that is shown.
    pub queue_bytes: f64,
    /// Since the snapshot before.
    pub drops: u64,
    /// The bytes that this hop could have sent so far, and the rate of the hop that the question is about.
    pub capacity_bytes: f64,
    pub main_bits_per_second: f64,
    pub carried: Totals,
}

/// What has been counted of the packets that got through.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub bytes: f64,
    pub packets: u64,
    pub delay_seconds: f64,
}

/// The packets of a class, one flow after another.
#[derive(Clone, Debug, Default)]
pub struct Sequence {
    pub lost_places: Vec<u64>,
    pub packets: u64,
}

/// The counts of one or more runs.
pub struct Recorder {
    /// From end to end.
    pub classes: Vec<Tally>,
    /// Of all packets at each hop. A lone link has none, as it has the counts of its classes.
    pub hops: Vec<Tally>,
    /// The time that they were counted over.
    pub seconds: f64,
    /// The next run fills it, if it is empty.
    pub timeline: Option<Vec<Snapshot>>,
    /// By class, unless it is left empty.
    pub sequences: Vec<Sequence>,
    /// For those, this run's losses as (source, number). The background is source 0.
    lost_numbers: Result<Vec<(u32, u32)>>,
    /// On a path, by class: the framing of its narrowest hop, with which its bytes are counted.
    framings: Vec<Framing>,
    roster: Roster,
    /// By flow that is not TCP, a bit for each of its latest frames that has lost a packet.
    damaged: Vec<u16>,
    pub(super) is_counting: bool,
    /// When each packet of the first class arrived, and its delay or NaN, if this is set.
    #[cfg(test)]
    pub probes: Option<Vec<(f64, f64)>>,
    /// All since the last snapshot.
    pub(super) recent_drops: u64,
    pub(super) guests: Guests,
    /// The bytes that have left each hop of a path in this run, the warm-up included.
    pub(super) passed_bytes: [f64; 2 * MAX_HOPS],
    /// By class, the transfers that started together and have not ended.
    in_round: Vec<usize>,
}

/// The recorder, as one hop tells it of drops.
pub struct AtHop<'a> {
    recorder: &'a mut Recorder,
    at: usize,
    now: f64,
}

impl Recorder {
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let tallies = |count: usize| alloc::try_collected((0..count).map(|_| Tally::new()));
        let on_path = |count: usize| if scenario.is_path() { count } else { 0 };
        let framing = |class| scenario.stages[scenario.narrowest(class)].link.framing;
        Ok(Self {
            classes: tallies(scenario.class_count())?,
            hops: tallies(on_path(scenario.stages.len()))?,
            seconds: 0.0,
            timeline: None,
            sequences: Vec::new(),
            lost_numbers: Ok(Vec::new()),
            framings: (0..on_path(scenario.class_count())).map(framing).collect(),
            roster: Roster::new(0, 0),
            damaged: Vec::new(),
            #[cfg(test)]
            probes: None,
            is_counting: false,
            recent_drops: 0,
            guests: Guests::default(),
            passed_bytes: [0.0; _],
            in_round: alloc::filled(scenario.class_count(), 0)?,
        })
    }

    /// A copy of its counts for a scenario with fewer classes, of which `merged_into` gives the one for each of its own.
    pub fn regrouped(&self, scenario: &Scenario, merged_into: impl Fn(usize) -> usize) -> Result<Self> {
        let mut copy = Self::new(scenario)?;
        self.classes.iter().enumerate().for_each(|(class, tally)| copy.classes[merged_into(class)].merge(tally));
        copy.hops.iter_mut().zip(&self.hops).for_each(|(own, tally)| own.merge(tally));
        Ok(copy)
    }

    /// Of the classes that are chosen.
    pub(super) fn totals(&self, is_chosen: impl Fn(usize) -> bool) -> Totals {
        let chosen = self.classes.iter().enumerate().filter(|class| is_chosen(class.0));
        chosen.fold(Totals::default(), |sum, (_, tally)| Totals {
            bytes: sum.bytes + tally.carried_bytes,
            packets: sum.packets + tally.delays.count,
            delay_seconds: sum.delay_seconds + tally.delays.sum,
        })
    }

    pub(super) fn begin_run(&mut self, roster: Roster) -> Result<()> {
        self.damaged = alloc::filled(roster.flow(Role::Connection(0)).0 as usize, 0)?;
        (self.is_counting, self.roster) = (false, roster);
        (self.guests, self.passed_bytes) = (Guests::default(), [0.0; _]);
        Ok(())
    }

    /// By source: its class, and its next packet's number when counting began and now.
    pub(super) fn end_run(&mut self, seconds: f64, first: &[(u8, u32)], next: &[(u8, u32)]) -> Result<()> {
        self.seconds += seconds;
        let mut lost = std::mem::replace(&mut self.lost_numbers, Ok(Vec::new()))?;
        lost.sort_unstable();
        let mut lost = lost.into_iter().peekable();
        for (source, &(class, end)) in next.iter().enumerate() {
            let start = first.get(source).map_or(0, |first| first.1);
            let Some(sequence) = self.sequences.get_mut(usize::from(class)) else { continue };
            while let Some((_, number)) = lost.next_if(|lost| lost.0 as usize == source) {
                if let Some(place) = number.checked_sub(start) {
                    alloc::push(&mut sequence.lost_places, sequence.packets + u64::from(place))?;
                }
            }
            sequence.packets += u64::from(end - start);
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn at(&mut self, at: usize, now: f64) -> AtHop<'_> {
        AtHop { recorder: self, at, now }
    }

    #[inline]
    pub(super) fn begin_frame(&mut self, first: Packet) {
        self.damaged[first.flow.0 as usize] &= !(1 << (first.flags >> Packet::FRAME_SHIFT));
        self.classes[usize::from(first.class)].frames += u64::from(self.is_counting);
    }

    #[inline(always)]
    fn counted_bytes(&self, train: Packet) -> f64 {
        match self.framings.get(usize::from(train.class)) {
            Some(framing) => framing.wire_bytes(train.size.into()) * f64::from(train.count),
            None => train.total_bytes(),
        }
    }

    /// Data leaves its last hop.
    #[inline(always)]
    pub(super) fn delivered(&mut self, Leaving { time, train }: Leaving, seconds_per_byte: f64) {
        #[cfg(test)]
        self.probes.iter_mut().filter(|_| train.class == 0).for_each(|log| log.push((train.time, train.age(time))));
        if self.is_counting {
            let bytes = self.counted_bytes(train);
            let tally = &mut self.classes[usize::from(train.class)];
            tally.add_delays(train, train.age(time), seconds_per_byte);
            tally.carried_bytes += bytes;
        }
    }

    /// Before that, for a packet of the host's, whose last hop is at `at`.
    pub(super) fn delivered_guest(&mut self, at: usize, Leaving { time, train }: Leaving) {
        self.classes[usize::from(train.class)].payload_bytes += f64::from(train.size);
        self.guests.delivered(at, time, train);
    }

    /// A train leaves one hop of a path.
    #[inline(always)]
    pub(super) fn crossed(&mut self, at: usize, Leaving { time, train }: Leaving, seconds_per_byte: f64) {
        self.passed_bytes[at] += train.total_bytes();
        if train.flow.is_guest() {
            self.guests.crossed(at, train);
        }
        if let Some(tally) = self.hops.get_mut(at).filter(|_| self.is_counting && !train.is_reply()) {
            tally.add_delays(train, time - train.time, seconds_per_byte);
            tally.carried_bytes += train.total_bytes();
            if train.is_ack() {
                tally.answers.acks += u64::from(train.count);
            } else {
                let headers = if train.has(Packet::TCP) { TCP_HEADERS } else { 0.0 };
                tally.payload_bytes += (f64::from(train.size) - headers) * f64::from(train.count);
            }
        }
    }

    /// Acknowledgments or a reply have crossed the way back.
    pub(super) fn returned(&mut self, Leaving { time, train }: Leaving) {
        if self.is_counting {
            let answers = &mut self.classes[usize::from(train.class)].answers;
            answers.count += u64::from(train.count);
            answers.seconds += train.age(time) * f64::from(train.count);
            answers.acks += if train.is_ack() { train.count.into() } else { 0 };
        }
    }

    pub(super) fn begin_round(&mut self, class: usize, transfers: usize) {
        self.in_round[class] = transfers;
    }

    pub(super) fn is_in_round(&self) -> bool {
        self.in_round.iter().any(|&left| left > 0)
    }

    /// A transfer has ended after this time.
    pub(super) fn completed(&mut self, class: u8, seconds: f64) {
        if self.is_counting {
            let (tally, left) = (&mut self.classes[usize::from(class)], &mut self.in_round[usize::from(class)]);
            tally.completions.add(seconds, 1);
            if *left == 1 {
                tally.rounds.merge(Rounds { count: 1, seconds });
            }
            *left = left.saturating_sub(1);
        }
    }

    fn lost_data(&mut self, train: Packet) {
        #[cfg(test)]
        self.probes.iter_mut().filter(|_| train.class == 0).for_each(|log| log.push((train.time, f64::NAN)));
        self.recent_drops += u64::from(train.count);
        let frame = 1 << (train.flags >> Packet::FRAME_SHIFT);
        let damaged = self.damaged.get_mut(train.flow.0 as usize);
        let is_first_of_frame =
            damaged.is_some_and(|damaged| std::mem::replace(damaged, *damaged | frame) & frame == 0);
        if !self.is_counting {
            return;
        }
        let bytes = self.counted_bytes(train);
        let tally = &mut self.classes[usize::from(train.class)];
        tally.lost += u64::from(train.count);
        tally.lost_bytes += bytes;
        tally.damaged_frames += u64::from(is_first_of_frame);
        if let (Ok(lost), false) = (&mut self.lost_numbers, self.sequences.is_empty()) {
            // The background is one source, whatever its flows.
            let source = self.roster.flow(self.roster.role(train.flow)).0 - self.roster.flow(Role::Background).0;
            let mut numbers = train.number..train.number + u32::from(train.count);
            if let Err(error) = numbers.try_for_each(|number| alloc::push(lost, (source, number))) {
                self.lost_numbers = Err(error);
            }
        }
    }
}

impl Drops for AtHop<'_> {
    #[inline(never)]
    fn dropped(&mut self, train: Packet) {
        if train.count == 0 || train.is_reply() {
            return;
        } else if train.is_ack() {
            self.filtered(train);
        } else {
            self.recorder.lost_data(train);
        }
        if train.flow.is_guest() {
            self.recorder.guests.dropped(self.at, self.now, train);
        }
        if let Some(tally) = self.recorder.hops.get_mut(self.at).filter(|_| self.recorder.is_counting) {
            tally.lost += u64::from(train.count);
            tally.lost_bytes += train.total_bytes();
        }
    }

    fn filtered(&mut self, acks: Packet) {
        let Recorder { classes, hops, is_counting, .. } = self.recorder;
        let count = if *is_counting { acks.count.into() } else { 0 };
        classes[usize::from(acks.class)].answers.lost_acks += count;
        hops[self.at].answers.lost_acks += count;
    }
}
