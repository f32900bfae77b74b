//! What an engine is asked, and what it finds.

use super::spread::Spread;
use crate::error::Result;
use crate::fec::Losses;
use crate::network::Link;
use crate::queue::Room;
use crate::traffic::Offered;
use crate::uncertainty::{Interval, Warnings};
use std::sync::Arc;

/// Some traffic on one link, ready for many limits of one kind.
pub trait Engine {
    /// What happens with this room. `target` is the loss that a search aims at, which tells how rare a loss matters.
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome>;

    /// For traffic of one class, the chances of 0, 1, ... losses among so many packets, each `depth` after the last, if
    /// it can tell them without counting.
    fn in_block(&self, _room: Room, _packets: usize, _depth: usize) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// By class, which packets are lost, if it can count that. Each flow is followed for many times `span` packets.
    fn losses(&self, _room: Room, _span: usize) -> Result<Option<Vec<Losses>>> {
        Ok(None)
    }
}

/// How much of an outcome is wanted. Each level includes those before it, and an engine may give more.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Detail {
    /// The figures that goals bound, within a few percent if that is much quicker.
    Rough,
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
    /// They are counted in independent runs of the packet simulator.
    Simulated,
}

impl Basis {
    /// In one lower-case word.
    pub fn name(self) -> &'static str {
        ["exact", "approximate", "replayed", "extrapolated", "fitted", "simulated"][self as usize]
    }
}

/// The figures of a link, or of one class of its traffic. Backlogs count the tokens that a bucket is missing.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The totals, where they are not simply those of the case's traffic.
    pub offered: Option<Offered>,
    pub loss: f64,
    /// Whether the loss is too rare for the method, so that `loss` is only an upper bound.
    pub loss_is_bound: bool,
    /// Whether it makes use of [`Detail::Rough`], and so can only guide a search.
    pub is_rough: bool,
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
    pub counts: Option<Arc<Counts>>,
    pub warnings: Warnings,
    pub notes: Vec<String>,
}

/// What only a simulation tells.
#[derive(Debug, Default)]
pub struct Counts {
    /// For video, the share of frames that lose no packet.
    pub whole_frames: Option<f64>,
    /// The utilisation less its standard error.
    pub safe_utilization: f64,
    pub marked: Option<f64>,
    /// Jain's index over long TCP flows.
    pub fairness: Option<f64>,
    /// The times that transfers take, in seconds.
    pub completions: Option<Arc<dyn Spread>>,
    /// The same outcome from each of the independent runs alone.
    pub runs: Vec<Outcome>,
    pub timeline: Vec<Moment>,
}

/// A simulated link at one time.
///
/// ```
/// let answer = linkq::ask("rate=10Mbit limit=40ms source=tcp=cubic,rtt=40ms")?;
/// assert!(answer.timeline().iter().any(|moment| moment.queue_bytes > 45_000.0));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Moment {
    /// The time since the run began.
    pub seconds: f64,
    /// The congestion window of the first TCP flow.
    pub window_bytes: f64,
    /// The bytes that wait in the queue.
    pub queue_bytes: f64,
    /// The packets that were dropped since the moment before.
    pub drops: f64,
}

impl Outcome {
    /// An outcome of which nothing else is known yet.
    pub fn new(loss: f64, mean_sojourn: f64, basis: Basis) -> Self {
        Self { loss, mean_sojourn, basis, ..Self::default() }
    }

    /// The loss, or 0 where that is only a bound.
    pub fn counted_loss(&self) -> f64 {
        if self.loss_is_bound { 0.0 } else { self.loss }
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
