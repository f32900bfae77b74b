//! From a question to its answer.

mod assurance;
mod axis;
mod bracket;
mod ladder;
mod range;
mod runs;
mod seeker;
mod settings;
mod tcp;
mod trial;

use super::advice::{compare, shaped, sqm};
use super::answer::{Answer, Deferred, Found, TcpCheck};
use super::case::Case;
use super::engine::{self, FULL_LOAD};
use super::goal::Concern;
use super::lockout;
use super::options::Options;
use super::question::{Check, Find, Question};
use super::unheard;
use super::verdict::Judged;
use crate::error::{self, Result, fail, if_possible, require};
use crate::traffic::{Clock, FlowClass, Offered};
use crate::wording::short;
pub use seeker::Seeker;

fn oversized_frame(Case { link, traffic, offered, room, .. }: &Case) -> Option<String> {
    let room = room.size() * if room.is_in_packets() { offered.least_limit() } else { 1.0 };
    let on_wire = |class: &FlowClass| {
        class.as_clock().map_or(0.0, Clock::keyframe_bytes) * link.framing.wire_bytes(class.packet_bytes)
            / class.packet_bytes
    };
    let at_once = traffic.classes.iter().enumerate().filter(|class| class.1.is_video() && class.1.line_rate.is_none());
    at_once.map(|(place, class)| (traffic.name_of(place), on_wire(class))).find(|frame| frame.1 > room).map(|(class, frame)| format!(
        "a frame of {class} has {} bytes, which is larger than the limit of {}, so no such frame arrives whole: raise the limit, or pace the sender",
        short(frame.round()),
        short(room)
    ))
}

impl Question {
    /// Finds the setting that is left open, if there is one, and what happens with it.
    pub fn answer(&self) -> Result<Answer> {
        let mut question = self.with_defaults();
        if self.seeks_shapers() && self.goals.iter().all(|goal| !goal.concern().is_delay() || goal.class().is_some()) {
            question.goals.extend(self.usual_call_goal());
            question.has_usual_call_goal = true;
        }
        question.answer_as_it_is()
    }

    fn answer_as_it_is(&self) -> Result<Answer> {
        let mut seeker = Seeker::new(self);
        let found = self.search(&mut seeker)?;
        let goals = self.goals.iter().copied().filter(|goal| !(goal.is_usual && found.findings.drops_usual_goal));
        Self { goals: goals.collect(), ..self.clone() }.completed(found, &seeker)
    }

    /// The answer for a run that a host has driven.
    #[cfg(feature = "sim")]
    pub(super) fn answer_of_run(&self, case: Case, outcome: engine::Outcome) -> Result<Answer> {
        let seeker = Seeker::new(self);
        seeker.has_simulated.set(true);
        self.completed(Found { case, outcome, findings: Default::default() }, &seeker)
    }

    /// The answer for the case that a search has ended on.
    fn completed(&self, Found { case, outcome, mut findings }: Found, seeker: &Seeker) -> Result<Answer> {
        if let Some(packets) = self.options.block.or(findings.protection.map(|_| 1)) {
            seeker.add_runs(&case, packets, &mut findings)?;
        }
        let judged = Judged {
            case: &case,
            outcome: &outcome,
            protection: findings.protection,
            is_found: findings.flows != Some(0) && !self.seeks_shapers(),
            is_of_calls: self.seeks_shapers(),
        };
        let (verdicts, missed) = judged.verdicts(self)?;
        findings.verdicts = verdicts;
        findings
            .alerts
            .extend(missed.into_iter().chain(oversized_frame(&case)).chain(lockout::warning(&case, &outcome)));
        findings.alerts.extend(lockout::in_trade(&findings.trade));
        findings.local.extend(self.answer_if_local(&outcome)?);
        findings.other_traffic.extend(self.answer_for_other_traffic(&case)?);

        let has_simulated =
            seeker.has_simulated.get() || self.find == Find::Discipline || self.seeks_shapers() || self.has_shaper();
        findings.notes.extend(unheard::notes(self, &case, &outcome, has_simulated));
        findings.review = self.review()?;
        findings.alerts.splice(0..0, findings.review.iter().flat_map(|review| review.warnings.clone()));
        if let (Some(configured), Check::WithUsualTraffic) = (self.configuration(), self.check) {
            findings.leaves = self.leaf_table(&configured.sides[0].asked, &mut findings.notes)?;
        }
        match TcpCheck::needless(self, &case) {
            _ if self.check == Check::WithUsualTraffic => {
                findings.for_tcp =
                    findings.review.as_mut().and_then(|review| review.for_tcp.take()).map(Deferred::Made);
            }
            Some(reason) => findings.notes.extend(self.options.tcp_check.map(|_| unheard::note("tcp-check", reason))),
            None if self.options.tcp_check == Some(false) && !self.checks_tcp_unasked() && !self.is_bare => {
                findings
                    .notes
                    .push(unheard::note("tcp-check", "this kind of question has that check only if it is on"));
            }
            None if !self.wants_tcp_check() => {}
            None if self.checks_tcp_at_once => findings.for_tcp = Some(Deferred::Made(TcpCheck::of(self, &case)?)),
            None => findings.for_tcp = Some(Deferred::Due(Default::default(), TcpCheck::of)),
        }
        Answer::new(self, &case, outcome, findings)
    }

    fn search(&self, seeker: &mut Seeker) -> Result<Found> {
        let offered = self.checked_totals()?;
        if let (Find::Nothing, Some(code)) = (self.find, self.code) {
            return seeker.protected(code).and_then(|found| seeker.with_code(found));
        }
        match self.find {
            Find::Code(_)
            | Find::Discipline
            | Find::Sqm
            | Find::Shaper(_)
            | Find::FixedShaper
            | Find::Autorate
            | Find::Threshold
                if !cfg!(feature = "sim") =>
            {
                fail!(NoSolution, "question takes the simulator, and this linkq was built without it")
            }
            Find::Code(family) => seeker.least_code(family).and_then(|found| seeker.with_code(found)),
            _ if self.code.is_some() => {
                fail!(InvalidArgument, "question has a code, which needs a link with all its settings given")
            }
            Find::Nothing => seeker.at(self.case(self.link.clone(), self.limit, offered)?, Ok),
            Find::Limit(unit) => seeker.limit(offered, unit),
            Find::AnyLimit => seeker.any_limit(offered),
            Find::Burst(bucket) => seeker.burst(offered, bucket),
            Find::Rate => seeker.rate(offered),
            Find::Flows => seeker.flows(),
            Find::Threshold => seeker.threshold(offered),
            Find::FixedShaper => shaped::fixed(self),
            Find::Autorate => shaped::steered(self),
            Find::Discipline => compare::best(self),
            Find::Sqm | Find::Shaper(_) => sqm::shapers(self),
        }
    }

    fn answer_for_other_traffic(&self, case: &Case) -> Result<Option<Answer>> {
        let Some(traffic) = self.other_traffic.clone().filter(|_| cfg!(feature = "sim")) else { return Ok(None) };
        let (link, options) = (case.link.clone(), Options { tcp_check: Some(false), ..self.options });
        let limit = if self.find == Find::Discipline { case.limit() } else { self.limit };
        let check = Check::None;
        if_possible(
            Self { link, traffic, other_traffic: None, check, limit, find: Find::Nothing, options, ..self.clone() }
                .answer(),
        )
    }

    /// For [`Find::Flows`], the number alone.
    pub(super) fn most_flows(&self) -> Result<u64> {
        self.checked_totals()?;
        Ok(Seeker::new(self).most_flows(&axis::flows(self)?)?.0)
    }

    /// No setting of a queue wins back what the hops that every class crosses lose at random.
    fn check_path_loss(&self) -> Result<()> {
        let Self { link, traffic, rest, .. } = self;
        let links = rest.with_own(link);
        let shared = links.filter(|(at, _)| traffic.routes().all(|route| rest.shape.crossed(route).contains(at)));
        let lost = 1.0 - shared.map(|(_, link)| 1.0 - link.path_loss).product::<f64>();
        match self.binding_loss() {
            Some(target) if lost > target => fail!(
                NoSolution,
                "loss is {}: the path-loss alone is {}, and no setting of a queue lowers that",
                short(target),
                short(lost)
            ),
            _ => Ok(()),
        }
    }

    /// Refuses what no search could answer, and returns the totals of the traffic that crosses the link.
    fn checked_totals(&self) -> Result<Offered> {
        let Self { link, traffic, rest, find, .. } = self;
        // Only measured packets can be asked to lose nothing.
        if let Some(target) = self.sought_loss().filter(|_| !traffic.is_measured()) {
            error::target("loss", target)?;
        }
        traffic.check_routes(rest.shape)?;
        if let Some(goal) = self.goals.iter().find(|goal| goal.concern() == Concern::Completion) {
            require!(
                traffic.classes.iter().any(|class| class.tcp_transfers().is_some()),
                InvalidArgument,
                "{} is a goal for TCP transfers, and traffic has none",
                goal.name()
            );
        }
        require!(
            self.goals.iter().all(|goal| goal.name() != "last-completion")
                || traffic.classes.iter().any(|class| class.starts_together()),
            InvalidArgument,
            "last-completion is a goal for transfers that start together, and traffic has none: give a source a size, and no transfers"
        );
        if *find != Find::Discipline {
            traffic.check_bands(link, rest, self.configuration())?;
        }
        let seeks_setting =
            matches!(find, Find::Limit(_) | Find::AnyLimit | Find::Burst(_) | Find::Rate | Find::Threshold);
        require!(
            !seeks_setting || traffic.crosses(rest.shape, rest.at),
            InvalidArgument,
            "traffic has no data that crosses {}, so there is nothing to find its setting by",
            rest.place()
        );
        if seeks_setting {
            self.check_path_loss()?;
        }
        let offered = traffic.offered_at(rest, link.framing)?;
        // The rate or the number of flows that is given is no part of a search for it.
        if !matches!(find, Find::Rate | Find::Flows) {
            self.check_load(offered.bits_per_second() / link.bits_per_second)?;
        }
        tcp::check_utilization(self, offered).map(|()| offered)
    }

    fn check_load(&self, load: f64) -> Result<()> {
        let Self { link, traffic, rest, .. } = self;
        require!(
            load <= (1.0 + 1e-9) * engine::markov::LOADS.end() || traffic.trace().is_some(),
            LimitExceeded,
            "traffic and link give a load of {}: the limits are 1e-12 and 100",
            short(load)
        );
        // No room gets flows that overload the link below the loss of their excess.
        let is_hopeless =
            self.binding_loss().is_some_and(|loss| load >= FULL_LOAD && loss <= 1.0 - FULL_LOAD / load + 1e-9);
        if is_hopeless && !self.has_code() && rest.is_empty() && traffic.base.is_none() && !traffic.reacts() {
            engine::flows::check_load(&traffic.classes, link)?;
        }
        Ok(())
    }
}

#[cfg(all(test, feature = "sim"))]
impl Question {
    /// From one run: the time and the delay of each packet of the first class, and the packets that the others lost.
    pub(crate) fn probe_log(&self, seconds: f64, seed: u64) -> Result<(Vec<(f64, f64)>, u64)> {
        let case = Case::totalled(self.link.clone(), self.limit, &self.rest, &self.traffic)?;
        engine::Simulated::new(&case, self.options)?.probe_log(seconds, seed)
    }
}
