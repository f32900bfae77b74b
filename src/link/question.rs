//! A question about a link, as a value.

use super::case::Case;
use super::configured::Configured;
use super::goal::{Concern, Goal};
use super::options::Options;
use super::traffic::Traffic;
use crate::error::{Result, fail};
use crate::fec::{Code, CodeFamily};
use crate::network::{Bucket, Link};
use crate::network::{Direction, Hop, Place, Rest, Way};
use crate::network::{Limit, Unit};
use crate::progress::{Threads, Watcher};
use crate::traffic::Offered;
use std::sync::Arc;

/// The device that `tc` commands name unless another is given.
pub const USUAL_DEVICE: &str = "eth0";

/// The setting that a question leaves open.
///
/// ```
/// assert_eq!(linkq::Find::default(), linkq::Find::Nothing);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Find {
    /// None: the answer tells what happens on the link as it is.
    #[default]
    Nothing,
    /// The least limit that meets the goals, in this unit.
    Limit(Unit),
    /// The least limit in bytes, with the least in packets beside it; or in packets alone, if bytes have no answer.
    AnyLimit,
    /// The least burst of a token bucket of this kind, which replaces any that the link has.
    Burst(Bucket),
    /// The least rate: to four digits, or to eight where an exact method meets a mean or a percentile of the delay.
    Rate,
    /// The most flows in the traffic's last class, whose own count is ignored.
    Flows,
    /// The queue discipline that best meets the goals; among equals, one that loses little, carries about as much as any
    /// and delays least. It needs no goal.
    Discipline,
    /// The code of this family with the least overhead that leaves at most the goal's loss, within the option
    /// `fec-delay`.
    Code(CodeFamily),
    /// The highest rates for both shapers of a home's router at which calls meet the goals under load. The link is the
    /// download and the one reverse hop is the upload, each with the modem's queue, or no limit where that is not known.
    Sqm,
    /// The same for one direction alone, whose line is the link.
    Shaper(Direction),
    /// The best rate for a fixed shaper on a line whose rate varies: the highest that meets the goals, or with none, the one
    /// with the most goodput for its round trip. The link is the line, and CAKE is put in front of it, or with the option
    /// `ingress` behind it. A link of one rate that has a further hop is the shaper itself, and that hop is the line.
    FixedShaper,
    /// What such a shaper gives if its rate follows the line, between the options `autorate-least` and `autorate-most`.
    Autorate,
    /// The least threshold at which the link's CoDel, fq_codel or RED is to mark every packet, as DCTCP needs it.
    Threshold,
}

/// A link, its traffic, the setting to be found and the goals that it must meet.
///
/// ```
/// use linkq::*;
///
/// let calls = Traffic::from_flows(&[FlowClass::periodic(150, 80e3, 200.0)?])?;
/// let question = Question::new(&Link::new(13e6)?, &calls, Limit::Unbounded);
/// let answer = question.with_find(Find::Limit(Unit::Bytes)).with_goal(Goal::loss(1e-3)?).answer()?;
/// assert!(answer.loss <= 1e-3 && answer.question().find() == Find::Limit(Unit::Bytes));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Question {
    /// The hop that the question is about is `link` with `limit`.
    pub(crate) link: Link,
    pub(crate) rest: Rest,
    pub(crate) traffic: Traffic,
    /// Traffic for a second answer.
    pub(crate) other_traffic: Option<Traffic>,
    pub(crate) limit: Limit,
    pub(crate) code: Option<Code>,
    pub(crate) find: Find,
    pub(crate) goals: Vec<Goal>,
    pub(crate) options: Options,
    /// Whether it is one of the short calls on a link, which make no check with TCP unless that is turned on.
    pub(crate) is_bare: bool,
    /// Whether the check with TCP is made with the answer, and not only when something of it is read.
    pub(crate) checks_tcp_at_once: bool,
    /// Whether its goal on the delay is the default for shapers, which a slow line may miss and still get advice.
    pub(crate) has_usual_call_goal: bool,
    /// The configuration that it was read from, and what is said of that.
    pub(crate) configured: Option<Arc<Configured>>,
    pub(crate) check: Check,
    /// Whether its round-trip time was given, and is not merely the delay of a `netem`.
    pub(crate) has_own_rtt: bool,
    /// The device that `tc` commands name.
    pub(crate) device: String,
    /// What the reader should know about how the question was understood.
    pub(crate) notes: Vec<String>,
}

/// What a goal is to a search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// The search moves the setting until the goal is met.
    Guides,
    /// The further the search moves, the nearer it comes to missing the goal.
    Opposes,
    /// It is checked at the setting that the search ends on.
    IsChecked,
}

/// How far the configuration that a question was read from is looked over.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "formats"), expect(dead_code, reason = "only words can give a configuration"))]
pub(crate) enum Check {
    None,
    /// The question changes it or seeks a setting, so its mistakes are only named.
    WarningsOnly,
    WithFixes,
    /// No traffic was given, so each leaf is also tried with TCP.
    WithUsualTraffic,
}

impl Question {
    /// Only a reader sets this, so a build without the readers leaves out all code that hangs on it.
    #[inline(always)]
    pub(crate) fn configuration(&self) -> Option<&Configured> {
        if cfg!(feature = "formats") { self.configured.as_deref() } else { None }
    }

    /// Asks what happens to this traffic on this link, at this limit.
    pub fn new(link: &Link, traffic: &Traffic, limit: Limit) -> Self {
        let (link, traffic, device) = (link.for_trace(traffic.trace()), traffic.clone(), USUAL_DEVICE.into());
        let (find, options) = Default::default();
        Self {
            link,
            rest: Rest::NONE,
            is_bare: false,
            checks_tcp_at_once: false,
            has_usual_call_goal: false,
            configured: None,
            check: Check::None,
            has_own_rtt: true,
            traffic,
            other_traffic: None,
            code: None,
            limit,
            find,
            goals: Vec::new(),
            options,
            device,
            notes: Vec::new(),
        }
    }

    /// The same question with one setting left open. Unless it is given a goal that the setting can meet, that is a
    /// loss of 1e-3, or with long TCP flows a utilisation of 95%.
    pub fn with_find(self, find: Find) -> Self {
        let check = if self.check == Check::None || find == Find::Nothing { self.check } else { Check::WarningsOnly };
        Self { find, check, ..self }
    }

    /// The same question with one more goal, which replaces any of its name.
    pub fn with_goal(mut self, goal: Goal) -> Self {
        self.goals.retain(|other| (other.name(), other.class()) != (goal.name(), goal.class()));
        self.goals.push(goal);
        self
    }

    /// The same question with a code for the first class that is not TCP. Its parity counts as load.
    pub fn with_code(self, code: Code) -> Self {
        Self { code: Some(code), ..self }
    }

    /// The same question with one of the options that the manual's page on questions lists.
    pub fn with_option(mut self, name: &str, value: f64) -> Result<Self> {
        self.options.set(name, value)?;
        self.checks_tcp_at_once |= self.options.tcp_check == Some(true);
        Ok(self)
    }

    /// The same question, which calls `go_on` many times a second and is cancelled if it returns false.
    pub fn with_progress(self, go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        Self { link: self.link.with_progress(go_on), ..self }
    }

    /// The same question, which may use these threads. Its answer is the same on any number of them.
    pub fn with_threads(self, threads: impl Threads + 'static) -> Self {
        Self { link: self.link.with_threads(threads), ..self }
    }

    /// The same question, whose check with TCP waits until something of it is read, unless that was turned on by name.
    #[cfg(feature = "formats")]
    pub(crate) fn with_late_tcp_check(self) -> Self {
        Self { checks_tcp_at_once: self.options.tcp_check == Some(true), ..self }
    }

    /// The same question, as one of several jobs that share a question's callback and threads.
    pub(super) fn watched_by(&self, watcher: &Watcher) -> Self {
        Self { link: Link { watcher: watcher.clone(), ..self.link.clone() }, ..self.clone() }
    }

    /// The same question with one more hop at the end of a way. Its own link is the first on the way out.
    ///
    /// ```
    /// use linkq::*;
    ///
    /// let uploads = Traffic::from_flows(&[FlowClass::tcp(Algorithm::Cubic, 2, 0.04)?])?;
    /// let question = Question::new(&Link::new(1e7)?, &uploads, Limit::Seconds(0.05));
    /// let answer = question.with_hop(Way::Back, &Link::new(1e6)?, Limit::Packets(100))?.answer()?;
    /// // The acknowledgments take about a fifth of the way back.
    /// assert!((0.2..0.25).contains(&answer.hops(Way::Back)?[0].load));
    /// # Ok::<(), linkq::Error>(())
    /// ```
    pub fn with_hop(self, way: Way, link: &Link, limit: Limit) -> Result<Self> {
        let hop = Hop { link: link.for_trace(self.traffic.trace()).unwatched(), limit };
        Ok(Self { rest: self.rest.with_hop(way, hop).map_err(|error| error.at("question"))?, ..self })
    }

    /// The same question about another of its hops: that one's setting is found, and has the answer's commands.
    pub fn about_hop(self, place: Place) -> Result<Self> {
        let Some(at) = self.rest.shape.at(place) else {
            let count = self.rest.shape.way(place.way).len();
            fail!(InvalidArgument, "index is {}: question has {count} hops on {}", place.index, place.way.words())
        };
        let (hop, rest) = self.rest.seen_from(Hop { link: self.link.unwatched(), limit: self.limit }, at);
        Ok(Self { link: Link { watcher: self.link.watcher.clone(), ..hop.link }, limit: hop.limit, rest, ..self })
    }

    /// The number of its hops on one way.
    pub fn hop_count(&self, way: Way) -> usize {
        self.rest.shape.way(way).len()
    }

    /// The device that the answer's JSON names in its `tc` commands.
    pub fn device(&self) -> &str {
        &self.device
    }

    /// The link that the question is about, as it was given.
    pub fn link(&self) -> &Link {
        &self.link
    }

    /// The traffic.
    pub fn traffic(&self) -> &Traffic {
        &self.traffic
    }

    /// The setting that is left open.
    pub fn find(&self) -> Find {
        self.find
    }

    /// The goals, in the order given.
    pub fn goals(&self) -> &[Goal] {
        &self.goals
    }

    pub(crate) fn seeks_shapers(&self) -> bool {
        cfg!(feature = "sim") && matches!(self.find, Find::Sqm | Find::Shaper(_))
    }

    /// Whether it is about a shaper beside a line whose rate may vary.
    pub(super) fn has_shaper(&self) -> bool {
        cfg!(feature = "sim") && matches!(self.find, Find::FixedShaper | Find::Autorate)
    }

    pub(super) fn has_code(&self) -> bool {
        self.code.is_some() || matches!(self.find, Find::Code(_))
    }

    pub(super) fn role_of(&self, goal: Goal) -> Role {
        let (concern, is_of_all) = (goal.concern(), goal.class().is_none());
        let guides = match self.find {
            Find::Nothing | Find::Discipline | Find::FixedShaper | Find::Autorate => false,
            Find::Threshold => !concern.is_delay(),
            Find::Sqm | Find::Shaper(_) => concern.is_delay() || (concern == Concern::Loss && is_of_all),
            Find::Code(_) => is_of_all && matches!(concern, Concern::Loss | Concern::LongestDelay),
            Find::Limit(_) | Find::AnyLimit if concern.is_delay() => return Role::Opposes,
            Find::Limit(_) | Find::AnyLimit => true,
            Find::Burst(_) => concern != Concern::LongestDelay,
            Find::Rate | Find::Flows => concern != Concern::Utilization,
        };
        if guides { Role::Guides } else { Role::IsChecked }
    }

    pub(super) fn goals_in(&self, role: Role) -> Vec<Goal> {
        self.goals.iter().copied().filter(|&goal| self.role_of(goal) == role).collect()
    }

    /// The goal of a search whose own goals leave some of the traffic uncared for.
    fn usual_goal(&self) -> Option<Goal> {
        let (guiding, Traffic { base, classes }) = (self.goals_in(Role::Guides), &self.traffic);
        let has_for_all = |is_enough: fn(Concern) -> bool| {
            guiding.iter().any(|goal| goal.class().is_none() && is_enough(goal.concern()))
        };
        let lacks_own = |place: &usize| guiding.iter().all(|goal| goal.class() != Some(*place));
        let uncared = Vec::from_iter((0..classes.len()).filter(lacks_own));
        let lacks_loss = base.is_some() || classes.iter().any(|class| !class.needs.has("loss") && !class.is_tcp());
        let polices = self.link.polices() || self.find == Find::Burst(Bucket::Policer);
        match self.find {
            Find::Nothing | Find::Discipline | Find::Sqm | Find::Shaper(_) | Find::FixedShaper | Find::Autorate => None,
            Find::Code(_) => (!has_for_all(|concern| concern == Concern::Loss)).then_some(Goal::USUAL_LOSS),
            Find::Flows if has_for_all(|concern| concern == Concern::Loss) => None,
            // Transfers that start together lose packets long before they are slowed by that.
            Find::Flows if guiding.iter().any(|goal| goal.name() == "last-completion") => None,
            Find::Flows => (lacks_loss || !uncared.is_empty()).then_some(Goal::USUAL_CLASS_LOSS),
            // A policer delays nothing, so a goal on the delay says nothing of its settings.
            _ if has_for_all(|concern| !concern.is_delay()) => None,
            _ if has_for_all(|concern| concern == Concern::UsualDelay) && !polices => None,
            Find::Rate if self.traffic.is_greedy() => None,
            _ if uncared.iter().any(|&place| classes[place].is_greedy()) => Some(Goal::USUAL_UTILIZATION),
            _ => (base.is_some() || !uncared.is_empty()).then_some(Goal::USUAL_LOSS),
        }
    }

    /// The same question with its classes' goals, and the defaults for all that was left out. Words and handles both get
    /// these.
    pub(super) fn with_defaults(&self) -> Self {
        let mut question = self.clone();
        question.goals.retain(|goal| goal.class().is_none());
        question.goals.extend(Goal::of_classes(&self.traffic.classes));
        question.goals.extend(question.usual_goal());
        let of_code =
            self.options.fec_delay.filter(|_| self.has_code() && self.target(Concern::LongestDelay).is_none());
        question.goals.extend(of_code.and_then(|seconds| Goal::max_delay(seconds).ok()));
        question
    }

    /// Where a goal on the longest delay stands for the limit, that delay.
    pub(super) fn delay_for_limit(&self) -> Option<f64> {
        let lacks_limit = self.limit == Limit::Unbounded && !self.link.polices();
        self.target(Concern::LongestDelay).filter(|_| lacks_limit && matches!(self.find, Find::Rate | Find::Flows))
    }

    pub(super) fn wants_tcp_check(&self) -> bool {
        self.options.tcp_check.unwrap_or(!self.is_bare && self.checks_tcp_unasked())
    }

    pub(super) fn checks_tcp_unasked(&self) -> bool {
        !self.has_code() && self.find != Find::Flows && !self.has_shaper()
    }

    /// The least bound among its goals of one kind, apart from those that one class carries.
    pub(crate) fn target(&self, concern: Concern) -> Option<f64> {
        let of_kind = self.goals.iter().filter(|goal| goal.concern() == concern && goal.class().is_none());
        of_kind.map(|goal| goal.target()).reduce(f64::min)
    }

    /// The least bound on any loss, which tells how rare a loss matters.
    pub(super) fn rarest_loss(&self) -> Option<f64> {
        self.goals.iter().filter(|goal| goal.concern() == Concern::Loss).map(|goal| goal.target()).reduce(f64::min)
    }

    /// The loss that the traffic as a whole must keep to for a search to have an answer at all.
    pub(super) fn binding_loss(&self) -> Option<f64> {
        let may_yield = self.goals.iter().any(|goal| goal.is_usual) && !self.goals_in(Role::Opposes).is_empty();
        self.sought_loss().filter(|_| !may_yield)
    }

    /// The loss that a search for a setting aims at.
    pub(super) fn sought_loss(&self) -> Option<f64> {
        self.target(Concern::Loss)
            .filter(|_| !matches!(self.find, Find::Nothing | Find::Discipline) && !self.has_shaper())
    }

    /// Its traffic on its path, with this setting of the hop that it is about.
    pub(super) fn case(&self, link: Link, limit: Limit, offered: Offered) -> Result<Case> {
        Case::new(link, limit, &self.rest, &self.traffic, offered)
    }
}
