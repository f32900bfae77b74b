//! The engine for measured packets: it replays them, and says how far another stretch of them may differ.

mod capture_doubts;
mod counts;
mod evidence;
mod peaks;

use super::outcome::{Basis, Detail, Engine, InBytes, Sojourns};
use crate::error::Result;
use crate::fec::Losses;
use crate::network::Link;
use crate::queue::Room;
use crate::trace::{Replay, Trace};
use crate::traffic::Offered;
use crate::uncertainty::{Interval, Warnings};
use crate::wording::short;
use evidence::{Evidence, MEASURED_LOSSES};

/// An interval narrows with the square root of the time, so a capture this many times as long halves it.
const TO_HALVE: f64 = 4.0;

pub struct Replayer {
    evidence: Evidence,
    link: Link,
    offered: Offered,
}

impl Engine<Sojourns> for Replayer {
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<InBytes> {
        let replay = &self.evidence.replay;
        match (detail, target) {
            (Detail::Rough | Detail::Goals, Some(target)) => {
                Ok(InBytes::new(self.evidence.loss(room.size(), target)?, 0.0, Basis::Replayed))
            }
            (Detail::Rough | Detail::Goals | Detail::MeanDelay, _) => {
                replay.tally(room.size()).map(|tally| InBytes::new(tally.loss, tally.mean_sojourn, Basis::Replayed))
            }
            (Detail::Distributions, _) => replay.course.outcome(room),
            (Detail::Full, _) => self.in_full(room, target),
        }
    }

    fn losses(&self, room: Room, _: usize) -> Result<Option<Vec<Losses>>> {
        let (course, mut places) = (&self.evidence.replay.course, Vec::new());
        places
            .try_reserve_exact((self.evidence.replay.tally(room.size())?.loss * course.count() as f64) as usize + 1)?;
        course.run_all(room, |passing| places.extend((!passing.is_accepted).then_some(passing.index as u64)))?;
        Ok(Some(vec![Losses::counted(places, course.count() as u64)]))
    }
}

impl Replayer {
    pub fn new(trace: &Trace, link: &Link, offered: Offered, in_packets: bool) -> Result<Self> {
        Ok(Self { evidence: Evidence::new(Replay::new(link.course(trace), in_packets)?)?, link: link.clone(), offered })
    }

    fn in_full(&self, room: Room, target: Option<f64>) -> Result<InBytes> {
        let (evidence, course) = (&self.evidence, &self.evidence.replay.course);
        let least_loss = (MEASURED_LOSSES / course.count() as f64).min(1.0);
        let mut outcome = InBytes { least_loss: Some(least_loss), ..course.outcome(room)? };
        outcome.notes.extend(capture_doubts::pacing(&course.trace, &self.link));
        if room.size().is_infinite() {
            return Ok(outcome);
        }
        let (least, frame) =
            (if room.is_in_packets() { 1.0 } else { self.offered.least_limit() }, self.offered.mean_frame);
        let whole = |rooms: Interval| Interval { low: rooms.low.floor().max(least), high: rooms.high.ceil(), ..rooms };
        outcome.interval = match target {
            Some(target) => evidence.need_interval(room.size(), target, least, frame)?.map(whole),
            None => evidence.loss_interval(room.size(), least, frame)?,
        };
        self.describe(target.unwrap_or(outcome.loss), &mut outcome);
        self.doubt_the_clock(room, target.map_or(0.0, |_| least), &mut outcome);
        if target.and_then(|target| evidence.trend_for(target)).is_some() {
            outcome.basis = Basis::Extrapolated;
            outcome.notes.push(format!(
                "the packets are too few to measure a loss below {}, so the answer extrapolates from their highest bursts",
                short(least_loss)
            ));
        }
        Ok(outcome)
    }

    /// Says what limits the trace's evidence about a loss.
    fn describe(&self, loss: f64, outcome: &mut InBytes) {
        let Replay { course, periods, .. } = &self.evidence.replay;
        let to_measure = if loss > 0.0 { MEASURED_LOSSES / (loss * course.count() as f64) } else { 0.0 };
        outcome.longer_capture_seconds = Some(course.trace.duration() * to_measure.max(TO_HALVE));
        if outcome.interval.is_none() {
            outcome.warnings |= Warnings::FEW_SAMPLES;
            outcome.notes.push(format!(
                "the trace is too short for a confidence interval: the queue empties only {} times, so the answer holds for these packets alone",
                periods.len()
            ));
        } else if self.evidence.is_heavy {
            outcome.notes.push(
                "the burst sizes have a heavy tail, or the load drifts: a longer stretch of this traffic can need far more"
                    .into(),
            );
        }
    }

    /// A coarse clock puts packets together that were apart, so the outcome is only an upper bound, down to `least`.
    fn doubt_the_clock(&self, room: Room, least: f64, outcome: &mut InBytes) {
        let bytes = room.size() * if room.is_in_packets() { self.offered.mean_frame } else { 1.0 };
        let trace = &self.evidence.replay.course.trace;
        if let Some(note) = capture_doubts::coarse_clock(trace, bytes / self.link.bytes_per_second()) {
            outcome.warnings |= Warnings::UNIDENTIFIABLE;
            outcome.notes.insert(0, note);
            outcome.interval = outcome.interval.map(|interval| Interval { low: least, ..interval });
        }
    }
}
