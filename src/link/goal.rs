//! What a setting has to achieve. A new goal is one row of [`MEASURES`].

use super::engine::Outcome;
use crate::error::{self, Result, fail};

/// A figure that a goal holds below its target.
#[derive(Debug)]
pub(crate) struct Measure {
    pub name: &'static str,
    #[cfg_attr(not(feature = "formats"), expect(dead_code, reason = "only the words have help"))]
    pub help: &'static str,
    /// The figure, of an outcome at any level of detail.
    of: fn(&Outcome) -> f64,
}

const LOSS: Measure = Measure {
    name: "loss",
    help: "The goal: the share of packets that may be lost [default: 1e-3]",
    of: |outcome| outcome.loss,
};
const CLASS_LOSS: Measure = Measure {
    name: "class-loss",
    help: "The goal: the share of its packets that any one class may lose",
    of: |outcome| outcome.classes.iter().map(|class| class.loss).reduce(f64::max).unwrap_or(outcome.loss),
};
pub(crate) const MEASURES: [&Measure; 2] = [&LOSS, &CLASS_LOSS];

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

    /// The goal that has this name in a question's words.
    pub fn named(name: &str, target: f64) -> Result<Self> {
        let Some(measure) = MEASURES.into_iter().find(|measure| measure.name == name) else {
            let names = MEASURES.map(|measure| measure.name).join(", ");
            fail!(InvalidArgument, "name is {:?}: the goals are {names}", error::excerpt(name))
        };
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

    pub(super) fn figure(self, outcome: &Outcome) -> f64 {
        (self.measure.of)(outcome)
    }

    /// How many times an outcome exceeds the bound. The goal is met at 1 or less.
    pub(super) fn excess(self, outcome: &Outcome) -> f64 {
        let figure = self.figure(outcome);
        if figure == 0.0 { 0.0 } else { figure / self.target }
    }
}
