//! The answer to a question about a link.

use super::case::Case;
use super::engine::{Basis, Carried, Counts, Moment, Outcome, Spread};
use super::leaf::Leaf;
use super::question::Question;
use super::traffic::Traffic;
use super::verdict::{Protection, Verdict};
use crate::error::{self, Result, fail, require};
use crate::fec::{Repair, netem_line};
use crate::network::tree::Tree;
use crate::network::{Direction, Link, Place, Way};
use crate::queue::Room;
use crate::uncertainty::{Interval, Warnings};
use std::sync::{Arc, OnceLock};

/// A link's setting, and the loss, delay and throughput that it gives.
///
/// A delay runs from a packet's arrival until the link has sent it, or until a shaper lets it go. Bytes are those on
/// the wire. On a path, the loss, the delay and the goodput are from end to end, while the rate, the limit and the load
/// are those of the hop that the question is about.
///
/// ```
/// use linkq::{Limit, Link, Map, Ph, Traffic};
///
/// let traffic = Traffic::from_mix(&Map::from(&Ph::exponential(2000.0)?), &[100.0, 1500.0], &[3.0, 1.0])?;
/// let answer = Link::new(1e7)?.outcome(&traffic, Limit::Seconds(0.005))?;
/// assert!(answer.loss_by_size[0].1 < answer.loss && answer.loss < answer.loss_by_size[1].1);
/// assert!(answer.delay_quantile(0.99)? < 0.005);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    /// The link's rate.
    pub bits_per_second: f64,
    /// The traffic that is offered, over that rate.
    pub load: f64,
    /// The limit, if it is in packets.
    pub limit_packets: Option<u64>,
    /// The limit, if it is in bytes or in time.
    pub limit_bytes: Option<f64>,
    /// The time that the link takes to send that.
    pub limit_seconds: Option<f64>,
    /// The token bucket's burst.
    pub burst_bytes: Option<f64>,
    /// The share of packets that are lost.
    pub loss: f64,
    /// The share of bytes that are lost.
    pub byte_loss: Option<f64>,
    /// Each size as it was given, with the share of its packets that are lost. Empty where sizes are many or unknown.
    pub loss_by_size: Vec<(f64, f64)>,
    /// For flows, the share of each class's packets that are lost.
    pub loss_by_class: Vec<f64>,
    /// The share of time with nothing to send.
    pub idle: Option<f64>,
    /// The mean delay of accepted packets.
    pub mean_delay: f64,
    /// The mean number of packets that are being delayed.
    pub mean_length: f64,
    /// No accepted packet is delayed for longer than this.
    pub longest_delay: Option<f64>,
    /// The mean backlog over time.
    pub mean_backlog_bytes: Option<f64>,
    /// The largest packet on the wire.
    pub largest_frame_bytes: Option<f64>,
    /// The mean packet on the wire.
    pub mean_frame_bytes: f64,
    /// For periodic flows that fit the link, the limit that loses nothing in any phasing.
    pub lossless_limit_bytes: Option<f64>,
    /// Where the figures come from.
    pub basis: Basis,
    /// For an approximate answer, an estimate of the relative error of its loss.
    pub error: Option<f64>,
    /// For a trace, where what was asked for will lie for another stretch of the same traffic: the loss, the limit in
    /// the unit asked for, the burst or the rate. For a simulation, the interval of the setting that was found, or
    /// of the loss at one that was given.
    pub interval: Option<Interval>,
    /// The least loss that the packets behind the answer can measure.
    pub least_loss: Option<f64>,
    /// For a limit from a trace, what those very packets need, in the unit asked for.
    pub replayed_limit: Option<f64>,
    /// For a trace, the length of a capture that would measure this loss, and halve the interval.
    pub longer_capture_seconds: Option<f64>,
    /// Where a limit for a target is over 100 ms, the rate that meets the target within that.
    pub rate_for_short_delay: Option<f64>,
    /// Reasons to doubt the answer.
    pub warnings: Warnings,
    /// What the reader should know, each as a clause in plain words. The one that matters most comes first.
    /// [`Answer::all_notes`] adds the warning of a check with TCP that was left until it is read.
    pub notes: Vec<String>,
    question: Arc<Question>,
    pub(super) case: Case,
    pub(super) outcome: Arc<Outcome>,
    pub(super) findings: Arc<Findings>,
    /// The 99th percentile can be slow to find, and is wanted often.
    p99_delay: Arc<OnceLock<Result<f64>>>,
}

/// What a search adds to the outcome of the case that it ended on.
#[derive(Debug, Default)]
pub struct Findings {
    pub interval: Option<Estimated>,
    pub replayed_limit: Option<f64>,
    pub rate_for_short_delay: Option<f64>,
    pub flows: Option<u64>,
    /// Where a greater limit would miss a goal on the delay, the greatest that meets it, in the unit asked for.
    pub most_limit: Option<f64>,
    /// Whether the goal that stood in for one of the question's own had to give way to those that it has.
    pub drops_usual_goal: bool,
    /// Why a comparison ended as it did.
    pub reason: Option<String>,
    /// For the answer of one class, its place in the traffic.
    pub class: Option<usize>,
    pub in_packets: Option<Arc<Answer>>,
    pub trade: Vec<Answer>,
    pub for_tcp: Option<Deferred>,
    pub compared: Vec<Answer>,
    /// Whether none of those is worth a change of the configuration.
    pub keeps_queue: bool,
    pub other_traffic: Vec<Answer>,
    pub shapers: Vec<Shaper>,
    pub before: Vec<Answer>,
    pub local: Vec<Answer>,
    pub review: Option<Review>,
    pub leaves: Vec<Leaf>,
    /// By class.
    pub runs: Vec<Runs>,
    pub protection: Option<Protection>,
    pub verdicts: Vec<Verdict>,
    /// What the reader must act on, and then what is only good to know.
    pub alerts: Vec<String>,
    pub notes: Vec<String>,
}

/// The case that a search ended on, and all that is known of it.
pub struct Found {
    pub case: Case,
    pub outcome: Outcome,
    pub findings: Findings,
}

impl Found {
    /// The case of another answer, as that of this question.
    pub fn of(answer: &Answer, question: &Question, findings: Findings) -> Self {
        let mut case = answer.case.clone();
        case.link.watcher = question.link.watcher.clone();
        Self { case, outcome: (*answer.outcome).clone(), findings }
    }
}

/// One of a router's shapers.
#[derive(Clone, Debug)]
pub struct Shaper {
    pub direction: Direction,
    pub link: Link,
}

/// An interval, and how often such a one holds the true figure.
#[derive(Clone, Copy, Debug)]
pub struct Estimated {
    pub interval: Interval,
    pub confidence: f64,
}

/// What one CUBIC flow gets in a case; and if that is bad, at the setting that suits it, with a warning.
#[derive(Clone, Debug, Default)]
pub struct TcpCheck {
    pub answers: Vec<Answer>,
    pub warning: Option<String>,
    /// The start of that, without the cure.
    pub fault: Option<String>,
}

/// What is found of the configuration that a question was read from.
#[derive(Clone, Debug, Default)]
pub struct Review {
    pub warnings: Vec<String>,
    /// For a check: each direction with its fixes, and if there are any, the answer with all of them.
    pub trees: Vec<Tree>,
    pub fixed: Vec<Answer>,
    pub for_tcp: Option<TcpCheck>,
}

/// That check, or the call that makes it when it is first read.
#[derive(Clone, Debug)]
pub enum Deferred {
    Made(TcpCheck),
    Due(Arc<OnceLock<TcpCheck>>, fn(&Question, &Case) -> Result<TcpCheck>),
}

const NOTHING_LOST: &str = "no packet was lost in the simulation, so the loss is only an upper bound";

/// How one class's losses come together.
#[derive(Clone, Debug)]
pub struct Runs {
    pub loss: f64,
    pub loss_after_loss: f64,
    pub in_block: Vec<f64>,
}

impl Answer {
    pub(super) fn new(question: &Question, case: &Case, outcome: Outcome, findings: Findings) -> Result<Self> {
        let Case { link, room, .. } = case;
        let offered = outcome.offered.unwrap_or(case.offered);
        let (burst, speed) = (link.burst(), link.bytes_per_second());
        let (limit_packets, limit_bytes) = match *room {
            _ if link.tree().is_some_and(|branches| branches.leaves.len() > 1) => (None, None),
            Room::Packets(capacity) => (Some(capacity), None),
            Room::Bytes(most) => (None, Some(most - burst).filter(|bytes| bytes.is_finite() && !link.polices())),
        };
        let idle = match &outcome.backlog {
            Some(backlog) if burst > 0.0 => Some(1.0 - backlog.tail(burst)?),
            _ => outcome.idle.filter(|_| burst == 0.0),
        };
        let for_tcp = if let Some(Deferred::Made(check)) = &findings.for_tcp { check.warning.clone() } else { None };
        let is_uncounted = outcome.loss_is_bound && outcome.basis == Basis::Simulated;
        let notes = [&findings.alerts[..], &outcome.alerts, &question.notes, &outcome.notes].concat();
        let notes = for_tcp.into_iter().chain(notes).chain(is_uncounted.then(|| NOTHING_LOST.into()));
        Ok(Self {
            bits_per_second: link.bits_per_second,
            load: Carried::of(&outcome, offered, link.bits_per_second).load,
            limit_packets,
            limit_bytes,
            limit_seconds: limit_bytes.map(|bytes| bytes / speed),
            burst_bytes: link.bucket.map(|bucket| bucket.1),
            loss: outcome.loss,
            byte_loss: outcome.byte_loss,
            loss_by_size: crate::numeric::alloc::copied(&outcome.loss_by_size)?,
            loss_by_class: outcome.classes.iter().map(|class| class.loss).collect(),
            idle,
            mean_delay: outcome.delays.mean,
            // Little's law.
            mean_length: offered.packet_rate * (1.0 - outcome.counted_loss()) * outcome.delays.mean,
            longest_delay: case.longest_delay(outcome.lossless).filter(|_| !outcome.is_of_path()),
            mean_backlog_bytes: outcome.backlog.as_ref().map(|backlog| backlog.excess(burst)).transpose()?,
            largest_frame_bytes: offered.largest_frame,
            mean_frame_bytes: offered.mean_frame,
            lossless_limit_bytes: outcome.lossless.map(|bytes| (bytes - burst).max(offered.least_limit())),
            basis: outcome.basis,
            error: outcome.error,
            interval: findings.interval.map(|estimated| estimated.interval),
            least_loss: outcome.least_loss,
            replayed_limit: findings.replayed_limit,
            longer_capture_seconds: outcome.longer_capture_seconds,
            rate_for_short_delay: findings.rate_for_short_delay,
            warnings: outcome.warnings,
            notes: notes.chain(findings.notes.iter().cloned()).collect(),
            // A caller's callback need not outlive the question.
            question: Arc::new(Question { link: question.link.unwatched(), ..question.clone() }),
            case: Case { link: link.unwatched(), ..case.clone() },
            outcome: Arc::new(outcome),
            findings: Arc::new(findings),
            p99_delay: Arc::default(),
        })
    }

    /// The question that this answers.
    pub fn question(&self) -> &Question {
        &self.question
    }

    /// The link, with the rate and the burst that were found.
    pub fn link(&self) -> &Link {
        &self.case.link
    }

    /// The traffic, with the number of flows that was found.
    pub fn traffic(&self) -> &Traffic {
        &self.case.traffic
    }

    /// What happens to each class of the traffic, in the order given. What is not made of flows is one class, the last.
    pub fn classes(&self) -> Result<Vec<Self>> {
        let classes = &self.outcome.classes;
        if classes.is_empty() {
            Ok(vec![self.clone()])
        } else {
            let of_class = |(place, class): (usize, &Outcome)| {
                let runs = Vec::from_iter(self.findings.runs.get(place).cloned());
                let case = self.case.seen_from(class.hop.unwrap_or(self.case.rest.at))?;
                Self::new(
                    &self.question,
                    &case,
                    class.clone(),
                    Findings { runs, class: Some(place), ..Findings::default() },
                )
            };
            crate::numeric::alloc::try_collected(classes.iter().enumerate().map(of_class))
        }
    }

    /// What happens at each hop of one way, to all the packets that cross it. A lone link is the one hop of the way out.
    /// An answer for one class or one hop of a path has none.
    pub fn hops(&self, way: Way) -> Result<Vec<Self>> {
        let Some(outcomes) = self.hop_outcomes() else { return Ok(Vec::new()) };
        if self.case.rest.is_empty() {
            return Ok(Vec::from_iter((way == Way::Out).then(|| self.clone())));
        }
        let of_hop =
            |at: usize| Self::new(&self.question, &self.case.seen_from(at)?, outcomes[at].clone(), Findings::default());
        self.case.rest.shape.way(way).map(of_hop).collect()
    }

    fn hop_outcomes(&self) -> Option<&[Outcome]> {
        let outcomes =
            if self.case.rest.is_empty() { std::slice::from_ref(&*self.outcome) } else { &self.outcome.hops };
        Some(outcomes).filter(|outcomes| !outcomes.is_empty())
    }

    /// The hop whose rate, limit and commands this answer has. For one class, it is the narrowest that the class crosses.
    pub fn place(&self) -> Place {
        self.case.rest.place()
    }

    /// The hop of one way that carries the greatest share of its rate. `None` if that way has no hops.
    pub fn bottleneck(&self, way: Way) -> Option<Place> {
        let (outcomes, rest) = (self.hop_outcomes()?, &self.case.rest);
        let links = self.case.links();
        let utilization = |(at, link): (usize, &Link)| {
            (at, Carried::of(&outcomes[at], self.case.offered, link.bits_per_second).utilization)
        };
        let of_way = links.filter(|link| rest.shape.way(way).contains(&link.0)).map(utilization);
        of_way.max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.cmp(&a.0))).map(|busiest| rest.shape.place(busiest.0))
    }

    /// How the answer does on each of the question's goals, the default one of a search included.
    pub fn verdicts(&self) -> &[Verdict] {
        &self.findings.verdicts
    }

    /// Whether all goals are met. `None` if the question has none, or if the method cannot tell; a note then says so.
    pub fn meets_goals(&self) -> Option<bool> {
        let has = |is_met: Option<bool>| self.verdicts().iter().any(|verdict| verdict.is_met == is_met);
        if has(Some(false)) { Some(false) } else { (has(Some(true)) && !has(None)).then_some(true) }
    }

    /// Whether its delays were counted by the packet simulator. A rare loss may still be extrapolated.
    pub fn is_simulated(&self) -> bool {
        self.counts().is_some()
    }

    /// Its notes, with the warning of a check with TCP that was left until now.
    pub fn all_notes(&self) -> Result<Vec<String>> {
        let is_late = matches!(self.findings.for_tcp, Some(Deferred::Due(..)));
        let warning = self.tcp_check()?.and_then(|check| check.warning.clone()).filter(|_| is_late);
        Ok(warning.into_iter().chain(self.notes.iter().cloned()).collect())
    }

    pub(super) fn tcp_check(&self) -> Result<Option<&TcpCheck>> {
        Ok(match &self.findings.for_tcp {
            None => None,
            Some(Deferred::Made(check)) => Some(check),
            Some(Deferred::Due(kept, _)) if kept.get().is_some() => kept.get(),
            Some(Deferred::Due(kept, make)) => {
                Some(make(&self.question, &self.case).map(|made| kept.get_or_init(|| made))?)
            }
        })
    }

    /// The answer for one run.
    pub(super) fn part(&self, outcome: &Outcome) -> Result<Self> {
        Self::new(
            &self.question,
            &self.case,
            outcome.clone(),
            Findings { class: self.findings.class, ..Findings::default() },
        )
    }

    /// Where a limit or a burst was found for long TCP flows, the answers from a quarter of it to four times it. For a fixed shaper,
    /// those at each rate that was tried.
    pub fn trade(&self) -> &[Self] {
        &self.findings.trade
    }

    /// For traffic that does not react: what one CUBIC flow gets at this setting and then, if that is bad, at the
    /// setting that suits it. The option `tcp-check` turns this off.
    pub fn for_tcp(&self) -> &[Self] {
        self.tcp_check().ok().flatten().map_or(&[], |check| &check.answers)
    }

    /// For [`Find::Discipline`](crate::Find::Discipline): the answer with the link's present queue, and then with each
    /// discipline. For [`Find::Autorate`](crate::Find::Autorate): with linkq's controller, with fixed steps, and with the best
    /// fixed rate.
    pub fn compared(&self) -> &[Self] {
        &self.findings.compared
    }

    /// For [`Find::Discipline`](crate::Find::Discipline), a sentence that says why this answer's queue won.
    pub fn reason(&self) -> Option<&str> {
        self.findings.reason.as_deref()
    }

    /// For the answer of one class, the name that it was given.
    pub fn name(&self) -> Option<&str> {
        self.traffic().classes().get(self.findings.class?)?.name()
    }

    /// Where a question in words names no traffic, it is answered for one CUBIC flow beside a call. This is then the
    /// answer for four.
    pub fn with_four_flows(&self) -> Option<&Self> {
        self.findings.other_traffic.first()
    }

    /// Where a router's shapers were found, the one for this direction, with its rate, its framing and its CAKE.
    pub fn shaper(&self, direction: Direction) -> Option<&Link> {
        self.findings.shapers.iter().find(|shaper| shaper.direction == direction).map(|shaper| &shaper.link)
    }

    /// Where a router's shapers were found, the answer for the same traffic without them.
    pub fn before(&self) -> Option<&Self> {
        self.findings.before.first()
    }

    /// Where a configuration was read from `tc`, the answer for TCP senders on that machine itself, if that differs notably.
    pub fn if_local(&self) -> Option<&Self> {
        self.findings.local.first()
    }

    /// Where a shaper's rate follows the line, by which rule: `measured` or `steps`.
    pub fn autorate_rule(&self) -> Option<&'static str> {
        let steering = self.case.links().find_map(|(_, link)| link.steering)?;
        Some(if steering.takes_steps { "steps" } else { "measured" })
    }

    /// Where a tree of classes was read from `tc` and no traffic was given, what each of its leaves gives one CUBIC flow.
    pub fn leaves(&self) -> &[Leaf] {
        &self.findings.leaves
    }

    /// Where a configuration was checked and has fixes, the answer for the same traffic with all of them.
    pub fn fixed(&self) -> Option<&Self> {
        self.findings.review.as_ref()?.fixed.first()
    }

    /// Whether this is the check of a configuration, whose commands are only its fixes.
    pub fn is_check(&self) -> bool {
        self.findings.review.as_ref().is_some_and(|review| !review.trees.is_empty())
    }

    /// Its queue in the words of `tc`, unless that is a plain FIFO. For a tree, these are the kinds of its qdiscs on the way
    /// to each leaf that has traffic, as in `htb, class 1:10, fq_codel; htb, class 1:20, pfifo`.
    pub fn queue_words(&self) -> Option<String> {
        let Some(branches) = self.link().tree() else {
            return self.link().discipline().map(crate::Discipline::tc_words);
        };
        Some(Vec::from_iter(branches.leaves.iter().map(|&leaf| branches.tree.way_to(leaf))).join("; "))
    }

    /// Those of the class that a code would protect, or else of the first.
    pub(super) fn runs(&self) -> Option<&Runs> {
        self.findings.runs.get(self.case.traffic.protected_class().unwrap_or(0)).or(self.findings.runs.first())
    }

    /// With the option `block`, the chances of 0, 1, ... losses among so many packets of one flow in a row. With several
    /// classes, they are those of the first that is not TCP, and each class's answer has its own.
    pub fn losses_in_block(&self) -> &[f64] {
        self.runs().filter(|_| self.question.options.block.is_some()).map_or(&[], |runs| &runs.in_block)
    }

    /// With that option or a code, the commands that make a device lose packets in such runs.
    pub fn netem(&self, device: &str) -> Option<String> {
        let runs = self.runs().filter(|runs| runs.loss > 0.0 && runs.loss < 1.0)?;
        Some(netem_line(runs.loss, 1.0 / (1.0 - runs.loss_after_loss), device))
    }

    /// The code that was given or found, and what it leaves of the losses.
    pub fn repair(&self) -> Option<Repair> {
        self.findings.protection.map(|protection| protection.repair)
    }

    /// For a simulated answer, its first run from start to end.
    pub fn timeline(&self) -> &[Moment] {
        &self.outcome.timeline
    }

    pub(super) fn counts(&self) -> Option<&Counts> {
        self.outcome.counts()
    }

    /// For [`Find::AnyLimit`](crate::Find::AnyLimit), the answer where the limit is in packets, if there is one.
    pub fn in_packets(&self) -> Option<&Self> {
        self.findings.in_packets.as_deref()
    }

    pub(super) fn carried(&self) -> Carried {
        Carried::of(&self.outcome, self.case.offered, self.bits_per_second)
    }

    pub(super) fn p99_delay(&self) -> Result<Option<f64>> {
        let quantile = || self.p99_delay.get_or_init(|| self.delay_quantile(0.99)).clone();
        self.outcome.delays.spread.is_some().then(quantile).transpose()
    }

    fn known<'a>(spread: &'a Option<Arc<dyn Spread>>, what: &str) -> Result<&'a dyn Spread> {
        match spread {
            Some(spread) => Ok(spread.as_ref()),
            None => fail!(NoSolution, "answer has no distribution of the {what}, for this kind of traffic and limit"),
        }
    }

    /// What only the share `1 − p` exceeds.
    fn quantile(spread: &dyn Spread, p: f64) -> Result<f64> {
        require!((0.0..1.0).contains(&p), InvalidArgument, "p is {p:?}: must be at least 0 and below 1");
        spread.exceeded_by(1.0 - p)
    }

    /// The delay that the share `p` of accepted packets do not exceed.
    pub fn delay_quantile(&self, p: f64) -> Result<f64> {
        let delay = Self::quantile(Self::known(&self.outcome.delays.spread, "delay")?, p)?;
        Ok(delay.min(self.longest_delay.unwrap_or(f64::INFINITY)))
    }

    /// The share of accepted packets that are delayed for longer than this.
    pub fn delay_tail(&self, seconds: f64) -> Result<f64> {
        let seconds = error::non_negative("seconds", seconds)?;
        Self::known(&self.outcome.delays.spread, "delay")?.tail(seconds)
    }

    /// The backlog that is not exceeded for the share `p` of the time.
    pub fn backlog_quantile(&self, p: f64) -> Result<f64> {
        let (backlog, link) = (Self::quantile(Self::known(&self.outcome.backlog, "backlog")?, p)?, &self.case.link);
        Ok((backlog - link.burst()).max(0.0).min(self.longest_delay.unwrap_or(f64::INFINITY) * link.bytes_per_second()))
    }

    /// The share of time that the backlog is more than this.
    pub fn backlog_tail(&self, bytes: f64) -> Result<f64> {
        Self::known(&self.outcome.backlog, "backlog")?
            .tail(error::non_negative("bytes", bytes)? + self.case.link.burst())
    }
}
