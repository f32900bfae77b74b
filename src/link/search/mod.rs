//! From a question to its answer.

mod axis;
mod bracket;
mod compare;
mod ladder;
mod runs;
mod seeker;
mod tcp;

use super::answer::{Answer, Findings};
use super::case::Case;
use crate::network::Bucket;
use super::engine::{Detail, Outcome};
use crate::network::{Limit, Unit};
use super::options::Options;
use super::question::{Find, Question};
use crate::error::{self, Error, Result, fail};
use crate::fec::CodeFamily;
use crate::network::Discipline;
use crate::queue::Room;
use crate::traffic::{FlowClass, Offered};
use crate::uncertainty::Interval;
use crate::wording::{short, show_rate};
pub use seeker::Seeker;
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

/// The case that a search ended on, and all that is known of it.
struct Found {
    case: Case,
    outcome: Outcome,
    findings: Findings,
}

/// `None` for a failure that concerns only the figure that was tried, and not the whole call.
fn if_possible<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error @ (Error::OutOfMemory | Error::Cancelled)) => Err(error),
        other => Ok(other.ok()),
    }
}

fn oversized_frame(Case { link, traffic, offered, room }: &Case) -> Option<String> {
    let room = room.size() * if room.is_in_packets() { offered.least_limit() } else { 1.0 };
    let on_wire =
        |class: &FlowClass| class.frame_bytes()[0] * link.framing.wire_bytes(class.packet_bytes) / class.packet_bytes;
    let at_once = traffic.classes.iter().enumerate().filter(|class| class.1.is_video() && class.1.line_rate.is_none());
    at_once.map(|(place, class)| (place + 1, on_wire(class))).find(|frame| frame.1 > room).map(|(class, frame)| format!(
        "a frame of class {class} has {} bytes, which is larger than the limit of {}, so no such frame arrives whole: raise the limit, or pace the sender",
        short(frame.round()),
        short(room)
    ))
}

fn coarse_step(setting: &str, bytes: f64, offered: Offered) -> Option<String> {
    let cell = offered.grain;
    (cell > COARSE_STEP * bytes).then(|| format!(
        "linkq tried only multiples of {cell} bytes, the greatest common divisor of the packet sizes, so a {setting} that is up to {cell} bytes smaller may also meet the goal"
    ))
}

impl Question {
    /// Finds the setting that is left open, if there is one, and what happens with it.
    pub fn answer(&self) -> Result<Answer> {
        let offered = self.checked_totals()?;
        let mut seeker = Seeker::new(self);
        let mut found = match self.find {
            Find::Nothing if self.code.is_some() => seeker.with_code(None),
            Find::Code(_) | Find::Discipline if !cfg!(feature = "sim") => {
                fail!(NoSolution, "question takes the simulator, and this linkq was built without it")
            }
            Find::Code(family) => seeker.with_code(Some(family)),
            _ if self.code.is_some() => {
                fail!(InvalidArgument, "question has a code, which needs a link with all its settings given")
            }
            Find::Nothing => seeker.at(Case::new(self.link.clone(), &self.traffic, offered, self.limit)?, Ok),
            Find::Limit(unit) => seeker.limit(offered, unit),
            Find::AnyLimit => seeker.any_limit(offered),
            Find::Burst(bucket) => seeker.burst(offered, bucket),
            Find::Rate => seeker.rate(offered),
            Find::Flows => seeker.flows(),
            Find::Discipline => compare::best(self),
        }?;
        if let Some(packets) = self.options.block.map(|packets| packets as usize).or(found.findings.repair.map(|_| 1)) {
            seeker.add_runs(&found.case, packets, &mut found.findings)?;
        }
        found.findings.alerts.extend(oversized_frame(&found.case));
        if let Some(traffic) = self.other_traffic.clone() {
            let options = Options { tcp_check: None, ..self.options };
            let (link, limit) =
                (found.case.link.clone(), if self.find == Find::Discipline { found.case.limit() } else { self.limit });
            let other =
                Self { link, traffic, other_traffic: None, limit, find: Find::Nothing, options, ..self.clone() };
            found.findings.other_traffic.push(other.answer()?);
        }
        // A link that was read from a device is checked whatever its traffic, for the setting that would suit it.
        let is_for_tcp =
            (self.traffic.reacts() && self.other_traffic.is_none()) || found.case.link.discipline.is_some();
        let is_checked = cfg!(feature = "sim")
            && self.options.tcp_check == Some(1.0)
            && !is_for_tcp
            && found.case.room.size().is_finite();
        if is_checked && let Some((answers, warning)) = if_possible(super::tcp_check::check(self, &found.case))? {
            found.findings.for_tcp = answers;
            found.findings.alerts.splice(0..0, warning);
        }
        Answer::new(self, &found.case, found.outcome, found.findings)
    }

    /// For [`Find::Flows`], the number alone.
    pub(super) fn most_flows(&self) -> Result<u64> {
        self.checked_totals()?;
        Ok(Seeker::new(self).last_that_meets(&axis::flows(self)?)?.map_or(0, |most| most.0))
    }

    fn checked_totals(&self) -> Result<Offered> {
        // Only measured packets can be asked to lose nothing.
        if let Some(target) = self.loss_target().filter(|_| !self.traffic.is_measured()) {
            error::target("loss", target)?;
        }
        let bands = self.link.discipline().map_or(1, Discipline::bands);
        if let Some(class) =
            self.traffic.classes.iter().find(|class| usize::from(class.band) >= bands && self.find != Find::Discipline)
        {
            let choices = if bands > 1 {
                format!("bands 0 to {}", bands - 1)
            } else {
                "only band 0: prio and drr have more".into()
            };
            fail!(InvalidArgument, "traffic has a class in band {}, and the link's queue has {choices}", class.band);
        }
        let offered = self.traffic.offered(self.link.framing)?;
        tcp::check_utilization(self, offered).map(|()| offered)
    }
}

impl Seeker<'_> {
    /// All about one case. `as_asked` turns the engine's interval into that of the figure that was asked for.
    fn at(&mut self, case: Case, as_asked: impl FnOnce(Interval) -> Result<Interval>) -> Result<Found> {
        let outcome = self.outcome(&case, Detail::Full, self.question.loss_target())?;
        let of_runs = outcome.counts.as_ref().filter(|_| self.question.find == Find::Nothing).and_then(|counts| {
            let losses = Vec::from_iter(counts.runs.iter().map(Outcome::counted_loss));
            super::intervals::loss_interval(outcome.loss, &losses, outcome.loss_is_bound)
        });
        let findings =
            Findings { interval: outcome.interval.map(as_asked).transpose()?.or(of_runs), ..Findings::default() };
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
                self.outcome(&case, Detail::Full, self.question.loss_target())?,
                Findings::default(),
            )
        };
        steps.into_iter().filter(|_| is_wanted).map(at).collect()
    }

    fn limit(&mut self, offered: Offered, unit: Unit) -> Result<Found> {
        let Question { link, traffic, .. } = self.question;
        let in_unit = |room: f64| match unit {
            Unit::Packets => room,
            Unit::Bytes => (room - link.burst()).max(offered.least_limit()),
            Unit::Seconds => (room - link.burst()).max(offered.least_limit()) / link.bytes_per_second(),
        };
        let axis = axis::limit(self.question, offered, unit)?;
        let case = self.first_that_meets(&axis, self.question.loss_target())?;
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

    fn any_limit(&mut self, offered: Offered) -> Result<Found> {
        let question = self.question;
        let least = Case::new(question.link.clone(), &question.traffic, offered, Limit::Packets(1))?;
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

    fn burst(&mut self, offered: Offered, bucket: Bucket) -> Result<Found> {
        let axis = axis::burst(self.question, offered, bucket);
        let case = self.first_that_meets(&axis, self.question.loss_target())?;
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
        let (question, target) = (self.question, self.question.loss_target());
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

    fn rate(&mut self, offered: Offered) -> Result<Found> {
        let question = self.question;
        let case = self.least_rate(offered, question.limit, 1.0)?;
        let rate = case.link.bits_per_second;
        self.at(case, |rooms| {
            // Traffic that needs more room is like this traffic with less.
            let end =
                |needed: f64| match Seeker::new(question).least_rate(offered, question.limit, rooms.value / needed) {
                    _ if needed.is_infinite() => Ok(f64::INFINITY),
                    Err(Error::NoSolution(_)) => Ok(f64::INFINITY),
                    found => found.map(|case| case.link.bits_per_second),
                };
            Ok(Interval { value: rate, low: end(rooms.low)?.min(rate), high: end(rooms.high)?.max(rate) })
        })
    }

    /// With the question's code, or else the least of a family.
    fn with_code(&mut self, family: Option<CodeFamily>) -> Result<Found> {
        let (case, repair) = match (family, self.question.code) {
            (None, Some(code)) => self.protected(code),
            _ => self.least_code(family.unwrap_or(CodeFamily::Block)),
        }?;
        let outcome = self.outcome(&case, Detail::Full, None)?;
        let notes = Vec::from_iter(repair.0.is_modelled.then(|| {
            "no block failed among the packets that were counted, so the remaining loss is estimated from Gilbert's model, which can understate it".into()
        }));
        Ok(Found { case, outcome, findings: Findings { repair: Some(repair), notes, ..Findings::default() } })
    }

    fn flows(&mut self) -> Result<Found> {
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
