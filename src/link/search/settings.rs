//! The search for each kind of setting, and what it adds to its answer.

use super::assurance::Safe;
use super::axis;
use super::range::Range;
use super::seeker::{Last, Seeker};
use crate::error::{Error, Result, if_possible};
use crate::link::answer::{Answer, Estimated, Findings, Found};
use crate::link::case::Case;
use crate::link::engine::{Detail, LEAST_COUNTED_LOSS, Outcome};
use crate::link::goal::Concern;
use crate::link::intervals::loss_interval;
use crate::link::lockout;
use crate::link::question::{Find, Question, Role};
use crate::link::verdict::Protection;
use crate::network::{Bucket, Limit, Link, Unit};
use crate::traffic::Offered;
use crate::uncertainty::Interval;
use crate::wording::{short, show_rate, show_time};
use std::sync::Arc;

/// A delay above this is too long for calls and games. It is two thirds of ITU-T G.114's budget for a whole path.
const LONG_DELAY: f64 = 0.1;

/// No rate is tried that is below this share of the traffic's own.
const LEAST_KEPT: f64 = 0.02;
/// The most that two neighbouring rates of four digits differ by.
const RATE_STEP: f64 = 1.001e-3;
/// A note is due where the step between two limits that are tried is over this share of the one that is found.
const COARSE_STEP: f64 = 0.02;

/// A rate that was found for other goals gets a warning if it loses more than this, which a call would notice.
const NOTABLE_LOSS: f64 = 0.01;

/// The multiples of a setting at which the trade of throughput against delay is shown.
const TRADE: [f64; 5] = [0.25, 0.5, 1.0, 2.0, 4.0];

/// How often an interval holds the true figure: one for more of a capture's traffic, and one from simulated runs.
const CAPTURE_CONFIDENCE: f64 = 0.9;
const RUNS_CONFIDENCE: f64 = 0.95;

const AT_FLOOR: &str = "a smaller limit may meet the goals too, but linkq advises none under 5 ms for TCP, where the hosts' own bursts decide";
const TCP_WITHOUT_LIMIT: &str = "with no limit, the bursts of TCP set this rate: with a limit, or with the queue fq_codel, a far slower link may meet the goals";

impl Estimated {
    fn of_runs(interval: Interval) -> Self {
        Self { interval, confidence: RUNS_CONFIDENCE }
    }
}

fn coarse_step(setting: &str, bytes: f64, offered: Offered) -> Option<String> {
    let cell = offered.grain;
    (cell > COARSE_STEP * bytes).then(|| format!(
        "linkq tried only multiples of {cell} bytes, the greatest common divisor of the packet sizes, so a {setting} that is up to {cell} bytes smaller may also meet the goal"
    ))
}

impl Seeker<'_> {
    /// How rare a loss matters in this case. A simulation counts for longer where a rare one is to be checked.
    pub fn loss_to_resolve(&self, case: &Case) -> Option<f64> {
        let (question, is_noisy) = (self.question, self.is_noisy(case));
        let checked = question.rarest_loss().filter(|_| is_noisy).map(|loss| loss.max(LEAST_COUNTED_LOSS));
        question.sought_loss().into_iter().chain(checked).reduce(f64::min)
    }

    /// All about one case. `as_asked` turns the engine's interval into that of the figure that was asked for.
    pub fn at(&mut self, case: Case, as_asked: impl FnOnce(Interval) -> Result<Interval>) -> Result<Found> {
        let (target, is_given) = (self.loss_to_resolve(&case), self.question.find == Find::Nothing);
        let outcome = self.outcome(&case, Detail::Full, target)?;
        let of_runs = loss_interval(&outcome, &case.traffic).filter(|_| is_given).map(Estimated::of_runs);
        // Without a loss to aim at, a capture's interval is that of its loss, and says nothing of a setting.
        let of_capture = outcome.interval.filter(|_| is_given || target.is_some()).map(as_asked).transpose()?;
        let of_capture = of_capture.map(|interval| Estimated { interval, confidence: CAPTURE_CONFIDENCE });
        let findings = Findings { interval: of_capture.or(of_runs), ..Findings::default() };
        Ok(Found { case, outcome, findings })
    }

    /// For long TCP flows, what smaller and larger settings than the one found would give.
    fn trade(&mut self, axis: &axis::Axis, setting: f64) -> Result<Vec<Answer>> {
        if !cfg!(feature = "sim") || axis.guess.is_none() || self.question.options.is_rough {
            return Ok(Vec::new());
        }
        let (unit, most) = ((axis.setting_at)(1), (axis.setting_at)(axis.steps.last));
        let least = axis
            .case_at(axis.steps.first)
            .map(|case| if case.room.is_in_packets() { unit } else { case.offered.least_limit() })?;
        let mut settings = Vec::from(TRADE.map(|factor| (factor * setting).round().clamp(least.min(setting), most)));
        settings.dedup();
        let question = Question { find: Find::Nothing, ..self.question.clone() };
        let cases = settings.into_iter().map(|setting| if_possible((axis.case_with)(setting)));
        let cases = Vec::from_iter(cases.collect::<Result<Vec<_>>>()?.into_iter().flatten());
        // The setting that was found has been simulated already, and the others can be side by side.
        let own = (axis.case_with)(setting)?;
        let is_own = |case: &Case| (case.room, &case.link) == (own.room, &own.link);
        let known = self.outcome(&own, Detail::Full, self.loss_to_resolve(&own))?;
        let asked = self.question;
        let rows = asked.link.watcher.map(cases.len(), &|row, watcher| {
            let case =
                Case { link: Link { watcher: watcher.clone(), ..cases[row].link.clone() }, ..cases[row].clone() };
            let mut seeker = Seeker::new(asked);
            let outcome = match is_own(&case).then(|| known.clone()) {
                Some(outcome) => Some(outcome),
                None => if_possible(seeker.outcome(&case, Detail::Full, seeker.loss_to_resolve(&case)))?,
            };
            let answer = |outcome: Outcome| {
                let alerts = Vec::from_iter(lockout::warning(&case, &outcome));
                Answer::new(&question, &case, outcome, Findings { alerts, ..Findings::default() })
            };
            outcome.map(answer).transpose()
        })?;
        Ok(rows.into_iter().flatten().collect())
    }

    pub fn threshold(&mut self, offered: Offered) -> Result<Found> {
        let axis = axis::threshold(self.question, offered)?;
        let (bytes, interval) = self.least(&axis, &self.question.goals_in(Role::Guides))?;
        let mut found = self.at((axis.case_with)(bytes)?, Ok)?;
        found.findings.trade = self.trade(&axis, bytes)?;
        found.findings.interval = interval.map(Estimated::of_runs);
        Ok(found)
    }

    pub fn limit(&mut self, offered: Offered, unit: Unit) -> Result<Found> {
        let Question { link, traffic, .. } = self.question;
        let as_asked = |limit: f64| if unit == Unit::Seconds { limit / link.bytes_per_second() } else { limit };
        let in_unit = |room: f64| match unit {
            Unit::Packets => room,
            _ => as_asked((room - link.burst()).max(offered.least_limit())),
        };
        let axis = axis::limit(self.question, offered, unit)?;
        let Range { limit, interval, most, yielded } = self.range(&axis, unit)?;
        let case = (axis.case_with)(limit)?;
        let mut found = match yielded {
            None => self.at(case, |rooms| Ok(rooms.map(in_unit)))?,
            Some(_) => {
                let outcome = self.outcome(&case, Detail::Full, None)?;
                Found { case, outcome, findings: Findings { drops_usual_goal: true, ..Findings::default() } }
            }
        };
        found.findings.alerts.extend(yielded);
        found.findings.most_limit = most.map(as_asked);
        found.findings.trade = self.trade(&axis, limit)?;
        if let Some(interval) = interval {
            found.findings.interval = Some(Estimated::of_runs(interval.map(as_asked)));
            let floor = (axis.setting_at)(axis.steps.first);
            let is_at_floor =
                axis::least_trusted_bytes(self.question).is_some() && interval.low < floor && limit < 1.1 * floor;
            found.findings.notes.extend(is_at_floor.then(|| AT_FLOOR.into()));
        }
        if interval.is_some() || found.findings.drops_usual_goal {
            return Ok(found);
        } else if traffic.is_measured() {
            let replayed = self.first_that_meets(&axis, &self.question.goals_in(Role::Guides), None)?.meets;
            found.findings.replayed_limit = Some(as_asked(replayed));
        }
        // A buffer is not always the cure: where it is long, a faster link would do with a short one.
        let seconds = limit / link.bytes_per_second();
        if unit != Unit::Packets && seconds > LONG_DELAY && most.is_none() && link.rates().is_none() {
            let rate = if_possible(self.least_rate(offered, Limit::Seconds(LONG_DELAY), 1.0))?
                .map(|found| found.0.link.bits_per_second);
            let instead = rate.map_or(String::new(), |rate| {
                format!(": a link of {} would meet the target with a buffer of only 100 ms", show_rate(rate))
            });
            found
                .findings
                .alerts
                .push(format!("a full buffer delays by {}, which is over 100 ms{instead}", show_time(seconds)));
            found.findings.rate_for_short_delay = rate;
        }
        if unit != Unit::Packets && limit > offered.least_limit() {
            found.findings.notes.extend(coarse_step("limit", limit, offered));
        }
        Ok(found)
    }

    /// The searches in packets and in bytes, of which either may have no answer. They run side by side, but not for a trace,
    /// whose replay is too large to have twice.
    fn in_both_units(&mut self, offered: Offered) -> Result<[Result<Found>; 2]> {
        let (asked, units) = (self.question, [Unit::Packets, Unit::Bytes]);
        let unless_fatal = |found: Result<Found>| match found {
            Err(error @ (Error::OutOfMemory | Error::Cancelled)) => Err(error),
            found => Ok(found),
        };
        if !cfg!(feature = "sim") || asked.traffic.is_measured() {
            return Ok([unless_fatal(self.limit(offered, units[0]))?, self.limit(offered, units[1])]);
        }
        let mut both = asked.link.watcher.map(units.len(), &|place, watcher| {
            let question = Question { link: Link { watcher: watcher.clone(), ..asked.link.clone() }, ..asked.clone() };
            let mut seeker = Seeker::new(&question);
            let mut found = unless_fatal(seeker.limit(offered, units[place]))?;
            found.iter_mut().for_each(|found| found.case.link.watcher = asked.link.watcher.clone());
            Ok((found, seeker.has_simulated.get()))
        })?;
        self.has_simulated.set(self.has_simulated.get() || both.iter().any(|search| search.1));
        Ok([both.remove(0).0, both.remove(0).0])
    }

    pub fn any_limit(&mut self, offered: Offered) -> Result<Found> {
        let question = self.question;
        let least = question.case(question.link.clone(), Limit::Packets(1), offered)?;
        if self.is_noisy(&least) {
            return self.limit(offered, Unit::Bytes);
        }
        let [in_packets, in_bytes] = self.in_both_units(offered)?;
        match (in_bytes, in_packets) {
            (Ok(mut found), Ok(other)) => {
                let other = Answer::new(question, &other.case, other.outcome, other.findings)?;
                found.findings.in_packets = Some(Arc::new(other));
                Ok(found)
            }
            (Err(error @ (Error::LimitExceeded(_) | Error::NoSolution(_))), Ok(mut found)) => {
                found.findings.notes.push(format!("there is no answer in bytes: {error}"));
                Ok(found)
            }
            (in_bytes, _) => in_bytes,
        }
    }

    pub fn burst(&mut self, offered: Offered, bucket: Bucket) -> Result<Found> {
        let axis = axis::burst(self.question, offered, bucket);
        let (burst, interval) = self.least(&axis, &self.question.goals_in(Role::Guides))?;
        let case = (axis.case_with)(burst)?;
        // More room is needed or spared in the bucket. A packet of the limit counts as a mean frame of it.
        let room = case.room.size();
        let bytes = if case.room.is_in_packets() { offered.mean_frame } else { 1.0 };
        let as_burst = |other: f64| (burst + (other - room) * bytes).round().max(offered.least_limit());
        let mut found = self.at(case, |rooms| Ok(rooms.map(as_burst)))?;
        found.findings.notes.extend(
            coarse_step("burst", burst, offered).filter(|_| burst > offered.least_limit() && interval.is_none()),
        );
        found.findings.trade = self.trade(&axis, burst)?;
        found.findings.interval = interval.map(Estimated::of_runs).or(found.findings.interval);
        Ok(found)
    }

    /// The case with the least rate, and the interval of that if it was simulated.
    fn least_rate(&mut self, offered: Offered, limit: Limit, share_of_room: f64) -> Result<(Case, Option<Interval>)> {
        let (question, target) = (self.question, self.question.sought_loss());
        let must_carry_all =
            !question.traffic.classes.is_empty() || (limit == Limit::Unbounded && !question.link.polices());
        let mut kept = if must_carry_all { 1.0 + 1e-6 } else { (1.0 - target.unwrap_or(1.0)).max(LEAST_KEPT) };
        loop {
            let axis = axis::rate(question, offered, limit, kept, share_of_room)?;
            let (rate, interval) = self.least(&axis, &question.goals_in(Role::Guides))?;
            // Large packets are lost first, so a link may carry a smaller share of the bytes than of the packets.
            let may_be_slower =
                interval.map_or(rate, |interval| interval.low) < (1.0 + RATE_STEP) * kept * offered.bits_per_second();
            if must_carry_all || !may_be_slower || kept == LEAST_KEPT {
                return Ok(((axis.case_with)(rate)?, interval));
            }
            kept = (0.5 * kept).max(LEAST_KEPT);
        }
    }

    pub fn rate(&mut self, offered: Offered) -> Result<Found> {
        let (question, limit) = (self.question, axis::limit_for_delay(self.question)?);
        let (case, interval) = self.least_rate(offered, limit, 1.0)?;
        let rate = case.link.bits_per_second;
        let mut found = self.at(case, |rooms| {
            // Traffic that needs more room is like this traffic with less.
            let end = |needed: f64| match Seeker::new(question).least_rate(offered, limit, rooms.value / needed) {
                _ if needed.is_infinite() => Ok(f64::INFINITY),
                Err(Error::NoSolution(_)) => Ok(f64::INFINITY),
                found => found.map(|found| found.0.link.bits_per_second),
            };
            Ok(Interval { value: rate, low: end(rooms.low)?.min(rate), high: end(rooms.high)?.max(rate) })
        })?;
        found.findings.interval = interval.map(Estimated::of_runs).or(found.findings.interval);
        let loss = found.outcome.counted_loss();
        let is_notable = question.target(Concern::Loss).is_none() && !question.traffic.reacts() && loss > NOTABLE_LOSS;
        found.findings.alerts.extend(
            is_notable.then(|| {
                format!("at this rate the loss is {}, which no goal bounds: add one for the loss", short(loss))
            }),
        );
        let is_unmanaged = limit == Limit::Unbounded && question.link.is_fifo() && !question.link.polices();
        let is_for_delay = question.goals_in(Role::Guides).iter().any(|goal| goal.concern().is_delay());
        let has_tcp = cfg!(feature = "sim") && question.traffic.reacts();
        found.findings.alerts.extend((is_unmanaged && is_for_delay && has_tcp).then(|| TCP_WITHOUT_LIMIT.into()));
        Ok(found)
    }

    /// All about a case that carries a code's parity.
    pub fn with_code(&mut self, (case, protection): (Case, Protection)) -> Result<Found> {
        let outcome = self.outcome(&case, Detail::Full, None)?;
        let notes = Vec::from_iter(protection.repair.is_modelled.then(|| {
            "no block failed among the packets that were counted, so the remaining loss is estimated from Gilbert's model, which can understate it".into()
        }));
        Ok(Found { case, outcome, findings: Findings { protection: Some(protection), notes, ..Findings::default() } })
    }

    /// The most flows that fit, and the interval of that if it was simulated.
    pub fn most_flows(&mut self, axis: &axis::Axis) -> Result<(u64, Option<Interval>)> {
        let (goals, one) = (self.question.goals_in(Role::Guides), axis.case_at(1)?);
        let target = self.loss_to_resolve(&one);
        Ok(match self.last_that_meets(axis, axis.steps, &goals, target)? {
            Last::Every => return Err((axis.out_of_reach)(goals[0], "", 0.0)),
            Last::None => (0, None),
            Last::At(edge) if !self.is_noisy(&(axis.case_with)(edge.meets)?) => (edge.meets as u64, None),
            Last::At(edge) => {
                let interval = self.confirmed(axis, edge, Safe::Below, &goals, target)?;
                (interval.map_or(0, |interval| interval.value as u64), interval)
            }
        })
    }

    pub fn flows(&mut self) -> Result<Found> {
        let axis = axis::flows(self.question)?;
        let (count, interval) = self.most_flows(&axis)?;
        let Found { case, outcome, .. } = self.at(axis.case_at(count.max(1))?, Ok)?;
        let none_fits = (count == 0).then(|| "not even one flow fits, so the figures show what one would do".into());
        let (alerts, interval) = (Vec::from_iter(none_fits), interval.map(Estimated::of_runs));
        Ok(Found { case, outcome, findings: Findings { flows: Some(count), interval, alerts, ..Findings::default() } })
    }
}
