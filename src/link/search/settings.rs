//! The search for each kind of setting, and what it adds to its answer.

use super::axis;
use super::seeker::Seeker;
use crate::error::{Error, Result, if_possible};
use crate::fec::CodeFamily;
use crate::link::answer::{Answer, Estimated, Findings, Found};
use crate::link::case::Case;
use crate::link::engine::{Detail, LEAST_COUNTED_LOSS, Outcome};
use crate::link::goal::Concern;
use crate::link::intervals::loss_interval;
use crate::link::question::{Find, Question};
use crate::network::{Bucket, Limit, Unit};
use crate::queue::Room;
use crate::traffic::Offered;
use crate::uncertainty::Interval;
use crate::wording::{short, show_rate};
use std::sync::Arc;

/// A delay above this is too long for calls and games. It is two thirds of ITU-T G.114's budget for a whole path.
const LONG_DELAY: f64 = 0.1;

/// No rate is tried that is below this share of the traffic's own.
const LEAST_KEPT: f64 = 0.02;
/// The most that two neighbouring rates of four digits differ by.
const RATE_STEP: f64 = 1.001e-3;
/// A note is due where the step between two limits that are tried is over this share of the one that is found.
const COARSE_STEP: f64 = 0.02;

/// The multiples of a setting at which the trade of throughput against delay is shown.
const TRADE: [f64; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];

/// How often an interval holds the true figure: one for more of a capture's traffic, and one from simulated runs.
const CAPTURE_CONFIDENCE: f64 = 0.9;
const RUNS_CONFIDENCE: f64 = 0.95;

fn coarse_step(setting: &str, bytes: f64, offered: Offered) -> Option<String> {
    let cell = offered.grain;
    (cell > COARSE_STEP * bytes).then(|| format!(
        "linkq tried only multiples of {cell} bytes, the greatest common divisor of the packet sizes, so a {setting} that is up to {cell} bytes smaller may also meet the goal"
    ))
}

impl Seeker<'_> {
    /// All about one case. `as_asked` turns the engine's interval into that of the figure that was asked for.
    pub fn at(&mut self, case: Case, as_asked: impl FnOnce(Interval) -> Result<Interval>) -> Result<Found> {
        // A simulation counts for longer where a rare loss is to be checked.
        let checked = self.question.target(Concern::Loss).filter(|_| self.is_noisy(&case));
        let target = self.question.sought_loss().or(checked.map(|loss| loss.max(LEAST_COUNTED_LOSS)));
        let outcome = self.outcome(&case, Detail::Full, target)?;
        let of_runs = outcome.counts.as_ref().filter(|_| self.question.find == Find::Nothing).and_then(|counts| {
            let losses = Vec::from_iter(counts.runs.iter().map(Outcome::counted_loss));
            loss_interval(outcome.loss, &losses, outcome.loss_is_bound)
        });
        let of_runs = of_runs.map(|interval| Estimated { interval, confidence: RUNS_CONFIDENCE });
        let of_capture = outcome.interval.map(as_asked).transpose()?;
        let of_capture = of_capture.map(|interval| Estimated { interval, confidence: CAPTURE_CONFIDENCE });
        let findings = Findings { interval: of_capture.or(of_runs), ..Findings::default() };
        Ok(Found { case, outcome, findings })
    }

    /// For long TCP flows, what smaller and larger settings than the one found would give.
    fn trade(&mut self, axis: &axis::Axis, found: &Case) -> Result<Vec<Answer>> {
        let setting = match found.room {
            _ if matches!(self.question.find, Find::Burst(_)) => found.link.burst() / found.offered.grain,
            Room::Bytes(bytes) => (bytes - found.link.burst()) / found.offered.grain,
            Room::Packets(count) => count as f64,
        };
        let mut steps =
            Vec::from(TRADE.map(|factor| ((factor * setting).round() as u64).clamp(axis.steps.first, axis.steps.last)));
        steps.dedup();
        let question = Question { find: Find::Nothing, ..self.question.clone() };
        let is_wanted = axis.guess.is_some() && !question.options.is_rough;
        let at = |step: u64| {
            let case = (axis.case_at)(step)?;
            Answer::new(
                &question,
                &case,
                self.outcome(&case, Detail::Full, self.question.sought_loss())?,
                Findings::default(),
            )
        };
        steps.into_iter().filter(|_| is_wanted).map(at).filter_map(|row| if_possible(row).transpose()).collect()
    }

    pub fn limit(&mut self, offered: Offered, unit: Unit) -> Result<Found> {
        let Question { link, traffic, .. } = self.question;
        let in_unit = |room: f64| match unit {
            Unit::Packets => room,
            Unit::Bytes => (room - link.burst()).max(offered.least_limit()),
            Unit::Seconds => (room - link.burst()).max(offered.least_limit()) / link.bytes_per_second(),
        };
        let axis = axis::limit(self.question, offered, unit)?;
        let case = self.first_that_meets(&axis, self.question.sought_loss())?;
        let mut found = self.at(case, |rooms| Ok(rooms.map(in_unit)))?;
        found.findings.trade = self.trade(&axis, &found.case)?;
        if self.is_noisy(&found.case) {
            return Ok(found);
        } else if traffic.is_measured() {
            found.findings.replayed_limit = Some(in_unit(self.first_that_meets(&axis, None)?.room.size()));
        }
        // A buffer is not always the cure: where it is long, a faster link would do with a short one.
        let seconds = (found.case.room.size() - link.burst()) / link.bytes_per_second();
        if unit != Unit::Packets && seconds > LONG_DELAY {
            let rate = if_possible(self.least_rate(offered, Limit::Seconds(LONG_DELAY), 1.0))?
                .map(|case| case.link.bits_per_second);
            let instead = rate.map_or(String::new(), |rate| {
                format!(": a link of {} would meet the target with a buffer of only 100 ms", show_rate(rate))
            });
            found
                .findings
                .alerts
                .push(format!("a full buffer delays by {} ms, which is over 100 ms{instead}", short(1e3 * seconds)));
            found.findings.rate_for_short_delay = rate;
        }
        let bytes = found.case.room.size() - link.burst();
        if unit != Unit::Packets && bytes > offered.least_limit() {
            found.findings.notes.extend(coarse_step("limit", bytes, offered));
        }
        Ok(found)
    }

    pub fn any_limit(&mut self, offered: Offered) -> Result<Found> {
        let question = self.question;
        let least = question.case(question.link.clone(), Limit::Packets(1), offered)?;
        let in_packets = (!self.is_noisy(&least)).then(|| self.limit(offered, Unit::Packets));
        if let Some(Err(error @ (Error::OutOfMemory | Error::Cancelled))) = in_packets {
            return Err(error);
        }
        match (self.limit(offered, Unit::Bytes), in_packets) {
            (Ok(mut found), Some(Ok(other))) => {
                let other = Answer::new(question, &other.case, other.outcome, other.findings)?;
                found.findings.in_packets = Some(Arc::new(other));
                Ok(found)
            }
            (Err(error @ (Error::LimitExceeded(_) | Error::NoSolution(_))), Some(Ok(mut found))) => {
                found.findings.notes.push(format!("there is no answer in bytes: {error}"));
                Ok(found)
            }
            (in_bytes, _) => in_bytes,
        }
    }

    pub fn burst(&mut self, offered: Offered, bucket: Bucket) -> Result<Found> {
        let axis = axis::burst(self.question, offered, bucket);
        let case = self.first_that_meets(&axis, self.question.sought_loss())?;
        // More room is needed or spared in the bucket. A packet of the limit counts as a mean frame of it.
        let (burst, room) = (case.link.burst(), case.room.size());
        let bytes = if case.room.is_in_packets() { offered.mean_frame } else { 1.0 };
        let as_burst = |other: f64| (burst + (other - room) * bytes).round().max(offered.least_limit());
        let mut found = self.at(case, |rooms| Ok(rooms.map(as_burst)))?;
        found.findings.notes.extend(
            coarse_step("burst", burst, offered).filter(|_| burst > offered.least_limit() && axis.guess.is_none()),
        );
        found.findings.trade = self.trade(&axis, &found.case)?;
        Ok(found)
    }

    fn least_rate(&mut self, offered: Offered, limit: Limit, share_of_room: f64) -> Result<Case> {
        let (question, target) = (self.question, self.question.sought_loss());
        let has_flows = !question.traffic.classes.is_empty();
        let mut kept = if has_flows { 1.0 + 1e-6 } else { (1.0 - target.unwrap_or(1.0)).max(LEAST_KEPT) };
        loop {
            let axis = axis::rate(question, offered, limit, kept, share_of_room)?;
            let case = self.first_that_meets(&axis, target)?;
            // Large packets are lost first, so a link may carry a smaller share of the bytes than of the packets.
            let may_be_slower = case.link.bits_per_second < (1.0 + RATE_STEP) * kept * offered.bits_per_second();
            if has_flows || !may_be_slower || kept == LEAST_KEPT {
                return Ok(case);
            }
            kept = (0.5 * kept).max(LEAST_KEPT);
        }
    }

    pub fn rate(&mut self, offered: Offered) -> Result<Found> {
        let (question, limit) = (self.question, axis::limit_for_delay(self.question)?);
        let case = self.least_rate(offered, limit, 1.0)?;
        let rate = case.link.bits_per_second;
        self.at(case, |rooms| {
            // Traffic that needs more room is like this traffic with less.
            let end = |needed: f64| match Seeker::new(question).least_rate(offered, limit, rooms.value / needed) {
                _ if needed.is_infinite() => Ok(f64::INFINITY),
                Err(Error::NoSolution(_)) => Ok(f64::INFINITY),
                found => found.map(|case| case.link.bits_per_second),
            };
            Ok(Interval { value: rate, low: end(rooms.low)?.min(rate), high: end(rooms.high)?.max(rate) })
        })
    }

    /// With the question's code, or else the least of a family.
    pub fn with_code(&mut self, family: Option<CodeFamily>) -> Result<Found> {
        let (case, protection) = match (family, self.question.code) {
            (None, Some(code)) => self.protected(code),
            _ => self.least_code(family.unwrap_or(CodeFamily::Block)),
        }?;
        let outcome = self.outcome(&case, Detail::Full, None)?;
        let notes = Vec::from_iter(protection.repair.is_modelled.then(|| {
            "no block failed among the packets that were counted, so the remaining loss is estimated from Gilbert's model, which can understate it".into()
        }));
        Ok(Found { case, outcome, findings: Findings { protection: Some(protection), notes, ..Findings::default() } })
    }

    pub fn flows(&mut self) -> Result<Found> {
        let axis = axis::flows(self.question)?;
        let (count, case) = self.last_that_meets(&axis)?.map_or_else(|| (axis.case_at)(1).map(|one| (0, one)), Ok)?;
        let Found { case, outcome, .. } = self.at(case, Ok)?;
        let none_fits = (count == 0).then(|| "not even one flow fits, so the figures show what one would do".into());
        Ok(Found {
            case,
            outcome,
            findings: Findings { flows: Some(count), alerts: Vec::from_iter(none_fits), ..Findings::default() },
        })
    }
}
