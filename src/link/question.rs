//! A question about a link, as a value.

use crate::network::{Bucket, Link};
use super::goal::Goal;
use crate::network::{Limit, Unit};
use super::options::Options;
use super::traffic::Traffic;
use crate::error::Result;
use crate::fec::{Code, CodeFamily};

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
    /// The least rate, to four digits.
    Rate,
    /// The most flows in the traffic's last class, whose own count is ignored.
    Flows,
    /// The queue discipline that delays least while it carries about as much as any. It needs no goal.
    Discipline,
    /// The code of this family with the least overhead that leaves at most the goal's loss, within the option
    /// `fec-delay`.
    Code(CodeFamily),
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
    pub(crate) link: Link,
    pub(crate) traffic: Traffic,
    /// Traffic for a second answer.
    pub(crate) other_traffic: Option<Traffic>,
    pub(crate) limit: Limit,
    pub(crate) code: Option<Code>,
    pub(crate) find: Find,
    pub(crate) goals: Vec<Goal>,
    pub(crate) options: Options,
    /// The device that `tc` commands name.
    pub(crate) device: String,
    /// What the reader should know about how the question was understood.
    pub(crate) notes: Vec<String>,
}

impl Question {
    /// Asks what happens to this traffic on this link, at this limit.
    pub fn new(link: &Link, traffic: &Traffic, limit: Limit) -> Self {
        let (link, traffic, device) = (link.for_trace(traffic.trace()), traffic.clone(), "eth0".into());
        let (find, options) = Default::default();
        Self {
            link,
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

    /// The same question with one setting left open. It then needs a goal.
    pub fn with_find(self, find: Find) -> Self {
        Self { find, ..self }
    }

    /// The same question with one more goal, which replaces any of its name.
    pub fn with_goal(mut self, goal: Goal) -> Self {
        self.goals.retain(|other| other.name() != goal.name());
        self.goals.push(goal);
        self
    }

    /// The same question with a code for the first class that is not TCP. Its parity counts as load.
    pub fn with_code(self, code: Code) -> Self {
        Self { code: Some(code), ..self }
    }

    /// The same question with one of the options that the manual's page on questions lists.
    pub fn with_option(mut self, name: &str, value: f64) -> Result<Self> {
        self.options.set(name, value).map(|()| self)
    }

    /// The same question, which calls `go_on` many times a second and is cancelled if it returns false.
    pub fn with_progress(self, go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        Self { link: self.link.with_progress(go_on), ..self }
    }

    /// The link as it was given.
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

    fn has_goals(&self) -> bool {
        !matches!(self.find, Find::Nothing | Find::Discipline)
    }

    /// The least loss that a goal names.
    pub(crate) fn loss_target(&self) -> Option<f64> {
        self.goals.iter().filter(|goal| self.has_goals() && !goal.is_floor()).map(|goal| goal.target()).reduce(f64::min)
    }

    pub(crate) fn utilization_target(&self) -> Option<f64> {
        self.goals.iter().find(|goal| self.has_goals() && goal.is_floor()).map(|goal| goal.target())
    }
}
