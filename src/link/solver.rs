//! Traffic on one link, ready for many limits of one kind.

use super::answer::Offered;
use super::evidence::{Evidence, MEASURED_LOSSES};
use super::exact::Markovian;
use super::fitted::Fitted;
use super::flows::Mix;
use super::outcome::Outcome;
use super::replay::{Course, Replay};
use super::traffic::Kind;
use super::{Answer, Basis, Link, Room, Traffic, capture_doubts};
use crate::error::Result;
use crate::queue::Queue;
use crate::uncertainty::{Interval, Warnings};
use crate::wording::short;

/// An interval narrows with the square root of the time, so a capture this many times as long halves it.
const TO_HALVE: f64 = 4.0;

enum Method<'a> {
    Markovian(&'a Markovian),
    Trace(Evidence),
    Fitted(&'a Fitted, Queue),
    Flows(Mix),
}

pub struct Solver<'a> {
    method: Method<'a>,
    pub link: Link,
    pub offered: Offered,
}

impl Room {
    /// In packets or in bytes.
    pub(super) fn size(self) -> f64 {
        match self {
            Self::Packets(capacity) => capacity as f64,
            Self::Bytes(bytes) => bytes,
        }
    }
}

impl<'a> Solver<'a> {
    pub fn new(traffic: &'a Traffic, link: Link, offered: Offered, in_packets: bool) -> Result<Self> {
        link.watcher.check(0.0)?;
        let method = match &*traffic.0 {
            Kind::Markovian(markovian) => Method::Markovian(markovian),
            Kind::Trace(trace) => Method::Trace(Evidence::new(Replay::new(Course::new(trace, &link), in_packets)?)?),
            Kind::Fitted(fitted) => Method::Fitted(fitted, fitted.queue(&link, in_packets)?),
            Kind::Flows(classes) => Method::Flows(Mix::new(classes, &link)?),
        };
        Ok(Self { method, link, offered })
    }

    pub fn evidence(&self) -> Option<&Evidence> {
        if let Method::Trace(evidence) = &self.method { Some(evidence) } else { None }
    }

    /// The loss that a search for `target` goes by.
    pub fn loss(&self, room: Room, target: f64) -> Result<f64> {
        self.link.watcher.check(0.0)?;
        self.evidence()
            .map_or_else(|| Ok(self.outcome(room, false)?.loss), |evidence| evidence.loss(room.size(), target))
    }

    /// The loss and the mean delay alone.
    pub fn loss_and_delay(&self, room: Room) -> Result<(f64, f64)> {
        self.link.watcher.check(0.0)?;
        let (loss, mean_sojourn) = match &self.method {
            _ if self.link.bucket.is_some() => return self.answer(room).map(|answer| (answer.loss, answer.mean_delay)),
            Method::Trace(evidence) => {
                evidence.replay.tally(room.size()).map(|tally| (tally.loss, tally.mean_sojourn))?
            }
            Method::Flows(_) => self.outcome(room, true).map(|outcome| (outcome.loss, outcome.mean_sojourn))?,
            _ => self.outcome(room, false).map(|outcome| (outcome.loss, outcome.mean_sojourn))?,
        };
        Ok((loss, mean_sojourn / self.link.bytes_per_second()))
    }

    /// `in_full` asks for the distributions and the notes too.
    pub fn outcome(&self, room: Room, in_full: bool) -> Result<Outcome> {
        match &self.method {
            Method::Markovian(markovian) => markovian.outcome(&self.link, room, in_full),
            Method::Trace(evidence) => evidence.replay.course.outcome(room),
            Method::Fitted(fitted, queue) => fitted.outcome(queue, &self.link, room, in_full),
            Method::Flows(mix) => mix.outcome(&self.link, room, in_full),
        }
    }

    pub fn answer(&self, room: Room) -> Result<Answer> {
        let mut answer = Answer::new(&self.link, room, self.offered, self.outcome(room, true)?)?;
        match &self.method {
            Method::Trace(evidence) => {
                answer.least_loss = Some((MEASURED_LOSSES / evidence.replay.course.count() as f64).min(1.0));
                answer.notes.extend(capture_doubts::pacing(&evidence.replay.course.trace, &self.link));
            }
            Method::Fitted(Fitted { quality, .. }, _) => {
                let distance = if matches!(room, Room::Packets(_)) { quality.in_packets } else { quality.in_bytes };
                answer.warnings = distance.unwrap_or_default().warnings;
                answer.least_loss = Some(quality.least_loss);
            }
            Method::Markovian(_) | Method::Flows(_) => {}
        }
        Ok(answer)
    }

    /// A coarse clock puts packets together that were apart, so the answer is only an upper bound, down to `least`.
    fn doubt_the_clock(&self, answer: &mut Answer, evidence: &Evidence, room: Room, least: f64) {
        let bytes = room.size() * if matches!(room, Room::Packets(_)) { self.offered.mean_frame } else { 1.0 };
        if let Some(note) =
            capture_doubts::coarse_clock(&evidence.replay.course.trace, bytes / self.link.bytes_per_second())
        {
            answer.warnings |= Warnings::UNIDENTIFIABLE;
            answer.notes.insert(0, note);
            answer.interval = answer.interval.map(|interval| Interval { low: least, ..interval });
        }
    }

    fn least_room(&self, room: Room) -> f64 {
        if matches!(room, Room::Packets(_)) { 1.0 } else { self.offered.least_limit() }
    }

    /// For a trace, the answer at a limit with the interval of its loss.
    pub fn answer_with_doubt(&self, room: Room) -> Result<Answer> {
        let mut answer = self.answer(room)?;
        if let Some(evidence) = self.evidence().filter(|_| room.size().is_finite()) {
            answer.interval = evidence.loss_interval(room.size(), self.least_room(room), self.offered.mean_frame)?;
            let loss = answer.loss;
            describe(&mut answer, evidence, loss);
            self.doubt_the_clock(&mut answer, evidence, room, 0.0);
        }
        Ok(answer)
    }

    /// The answer at the room that a search for `target` found. For a trace, its interval is that of the room.
    pub fn answer_for_target(&self, room: Room, target: f64) -> Result<Answer> {
        let mut answer = self.answer(room)?;
        if let Some(evidence) = self.evidence() {
            let least = self.least_room(room);
            let interval = evidence.need_interval(room.size(), target, least, self.offered.mean_frame)?;
            answer.interval =
                interval.map(|rooms| Interval { low: rooms.low.floor().max(least), high: rooms.high.ceil(), ..rooms });
            describe(&mut answer, evidence, target);
            self.doubt_the_clock(&mut answer, evidence, room, least);
            if evidence.trend_for(target).is_some() {
                answer.basis = Basis::Extrapolated;
                answer.notes.push(format!(
                    "the packets are too few to measure a loss below {}, so the answer extrapolates from their highest bursts",
                    short(answer.least_loss.unwrap_or(1.0))
                ));
            }
        }
        Ok(answer)
    }
}

/// Says what limits a trace's evidence about a loss.
fn describe(answer: &mut Answer, evidence: &Evidence, loss: f64) {
    let course = &evidence.replay.course;
    let to_measure = if loss > 0.0 { MEASURED_LOSSES / (loss * course.count() as f64) } else { 0.0 };
    answer.longer_capture_seconds = Some(course.trace.duration() * to_measure.max(TO_HALVE));
    if answer.interval.is_none() {
        answer.warnings |= Warnings::FEW_SAMPLES;
        answer.notes.push(format!(
            "the trace is too short for an interval: the queue empties only {} times, so the answer holds for these packets alone",
            evidence.replay.periods.len()
        ));
    } else if evidence.is_heavy {
        answer.notes.push(
            "bursts come in all sizes, or the load drifts: a longer stretch of this traffic can need far more".into(),
        );
    }
}
