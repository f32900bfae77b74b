//! What an engine is asked, and what it finds.

use super::spread::Spread;
use crate::error::Result;
use crate::link::config::Link;
use crate::queue::Room;
use crate::traffic::Offered;
use crate::uncertainty::{Interval, Warnings};
use std::sync::Arc;

/// Some traffic on one link, ready for many limits of one kind.
pub trait Engine {
    /// What happens with this room. `target` is the loss that a search aims at, which tells how rare a loss matters.
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome>;
}

/// How much of an outcome is wanted. Each level includes those before it, and an engine may give more.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Detail {
    /// The figures that goals bound.
    Goals,
    MeanDelay,
    Distributions,
    /// Intervals and notes too.
    Full,
}

/// Where an answer's figures come from.
///
/// ```
/// assert_eq!(linkq::Basis::Replayed.name(), "replayed");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The model is solved exactly.
    #[default]
    Exact,
    /// The model is solved with an approximation, which the notes name.
    Approximate,
    /// They are counted in a replay of the packets.
    Replayed,
    /// The target is rarer than the packets can show, so their trend is carried on.
    Extrapolated,
    /// They are those of a model that was fitted to a replay.
    Fitted,
}

impl Basis {
    /// In one lower-case word.
    pub fn name(self) -> &'static str {
        ["exact", "approximate", "replayed", "extrapolated", "fitted"][self as usize]
    }
}

/// The figures of a link, or of one class of its traffic. Backlogs count the tokens that a bucket is missing.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The totals, where they are not simply those of the case's traffic.
    pub offered: Option<Offered>,
    pub loss: f64,
    pub byte_loss: Option<f64>,
    /// As (size, loss).
    pub loss_by_size: Vec<(f64, f64)>,
    pub classes: Vec<Outcome>,
    /// The share of time with no backlog.
    pub idle: Option<f64>,
    /// The backlog that an accepted packet makes, and its mean.
    pub sojourn: Option<Arc<dyn Spread>>,
    pub mean_sojourn: f64,
    /// The backlog over time.
    pub backlog: Option<Arc<dyn Spread>>,
    /// A room that can lose nothing, where there is one.
    pub lossless: Option<f64>,
    pub basis: Basis,
    /// An estimate of the relative error of the loss, where it is approximate.
    pub error: Option<f64>,
    /// Where another stretch of measured traffic will have its loss; or, with a target, the room that it will need.
    pub interval: Option<Interval>,
    /// The least loss that the packets behind the outcome can measure, and the time that would measure this one.
    pub least_loss: Option<f64>,
    pub longer_capture_seconds: Option<f64>,
    pub warnings: Warnings,
    pub notes: Vec<String>,
}

impl Outcome {
    /// An outcome of which nothing else is known yet.
    pub fn new(loss: f64, mean_sojourn: f64, basis: Basis) -> Self {
        Self { loss, mean_sojourn, basis, ..Self::default() }
    }

    /// The mean delay, as the bytes that the link sends in that time.
    pub fn mean_waiting(&self, link: &Link) -> Result<f64> {
        match &self.sojourn {
            _ if link.polices() => Ok(0.0),
            Some(sojourn) if link.burst() > 0.0 => sojourn.excess(link.burst()),
            _ => Ok((self.mean_sojourn - link.burst()).max(0.0)),
        }
    }
}
