//! What a setting has to achieve. A new goal is one row of [`MEASURES`].

use super::engine::Outcome;
use crate::error::{self, Result, fail, require};

/// A share that a goal bounds.
#[derive(Debug)]
pub(crate) struct Measure {
    pub name: &'static str,
    #[cfg_attr(not(feature = "formats"), expect(dead_code, reason = "only the words have help"))]
    pub help: &'static str,
    /// The figure, of an outcome at any level of detail.
    of: fn(&Outcome) -> f64,
    /// Whether the target is the least that will do, and not the most.
    is_floor: bool,
}

const LOSS: Measure = Measure {
    name: "loss",
    help: "The goal: the share of packets that may be lost [default: 1e-3]",
    of: Outcome::counted_loss,
    is_floor: false,
};
const CLASS_LOSS: Measure = Measure {
    name: "class-loss",
    help: "The goal: the share of its packets that any one class may lose",
    of: |outcome| outcome.classes.iter().map(Outcome::counted_loss).reduce(f64::max).unwrap_or(outcome.loss),
    is_floor: false,
};
const UTILIZATION: Measure = Measure {
    name: "utilization",
    help: "The goal with long TCP flows: the share of its rate that the link must carry [default: 0.95]",
    of: |outcome| outcome.counts.as_ref().map_or(0.0, |counts| counts.safe_utilization),
    is_floor: true,
};
pub(crate) const MEASURES: [&Measure; 3] = [&LOSS, &CLASS_LOSS, &UTILIZATION];

/// A bound on one figure, which a search must meet.
///
/// ```
/// assert_eq!(linkq::Goal::named("loss", 1e-3)?.target(), linkq::Goal::loss(1e-3)?.target());
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    measure: &'static Measure,
    target: f64,
}

impl Goal {
    /// At most this share of all packets is lost. Only a trace can be asked to lose 0.
    pub fn loss(share: f64) -> Result<Self> {
        Self::named(LOSS.name, share)
    }

    /// No class of the traffic loses more than this share of its packets.
    pub fn class_loss(share: f64) -> Result<Self> {
        Self::named(CLASS_LOSS.name, share)
    }

    /// With TCP, the link carries at least this share of its rate. The share must be below 1.
    pub fn utilization(share: f64) -> Result<Self> {
        Self::named(UTILIZATION.name, share)
    }

    /// The goal that has this name in a question's words.
    pub fn named(name: &str, target: f64) -> Result<Self> {
        let Some(measure) = MEASURES.into_iter().find(|measure| measure.name == name) else {
            let names = MEASURES.map(|measure| measure.name).join(", ");
            fail!(InvalidArgument, "name is {:?}: the goals are {names}", error::excerpt(name))
        };
        require!(
            !measure.is_floor || (target > 0.0 && target < 1.0),
            InvalidArgument,
            "{name} is {target:?}: must be above 0 and below 1, as no sender keeps a link busy all the time"
        );
        Ok(Self { measure, target: if target == 0.0 { target } else { error::target(name, target)? } })
    }

    /// Its name in a question's words.
    pub fn name(self) -> &'static str {
        self.measure.name
    }

    /// The bound.
    pub fn target(self) -> f64 {
        self.target
    }

    pub(super) fn is_floor(self) -> bool {
        self.measure.is_floor
    }

    pub(super) fn figure(self, outcome: &Outcome) -> f64 {
        (self.measure.of)(outcome)
    }

    /// How many times an outcome exceeds the bound. The goal is met at 1 or less.
    pub(super) fn excess(self, outcome: &Outcome) -> f64 {
        let figure = self.figure(outcome);
        let [figure, target] = [figure, self.target].map(|share| if self.is_floor() { 1.0 - share } else { share });
        if figure <= 0.0 { 0.0 } else { figure / target }
    }
}
