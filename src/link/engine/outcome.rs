//! What an engine is asked, and what it finds.

use super::spread::{Instant, Later, Spread};
use crate::error::Result;
use crate::fec::Losses;
use crate::queue::Room;
use crate::queue::cells::ByMark;
use crate::traffic::Offered;
use crate::uncertainty::{Interval, Warnings};
use std::sync::Arc;

/// If none of `n` packets is lost, the loss is below 3/n with 95% confidence (Hanley and Lippman-Hand, "If nothing goes
/// wrong, is everything all right?"). Runs that agree exactly can thus still be off by that share.
pub const RULE_OF_THREE: f64 = 3.0;
/// Percentiles are read from bins that are up to this share of their value wide.
pub const BIN_WIDTH: f64 = 1.0 / 64.0;

/// Some traffic on one link, ready for many limits of one kind. `D` is what its outcomes hold of the delay.
pub trait Engine<D = Delays> {
    /// What happens with this room. `target` is the loss that a search aims at, which tells how rare a loss matters.
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome<D>>;

    /// The outcome of only the first runs, if it makes runs that are all alike. The whole outcome goes on from those.
    fn first_look(&self, _room: Room, _target: Option<f64>) -> Result<Option<Outcome<D>>> {
        Ok(None)
    }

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

/// The delays of the packets that get through, in seconds.
#[derive(Clone, Debug, Default)]
pub struct Delays {
    pub mean: f64,
    pub spread: Option<Arc<dyn Spread>>,
    /// Where no one limit bounds them: the longest that was seen, or that can be.
    pub longest: Option<f64>,
}

/// The backlog that an accepted packet makes at one queue, in bytes. It counts the tokens that a bucket is missing.
#[derive(Clone, Debug, Default)]
pub struct Sojourns {
    pub mean: f64,
    pub spread: Option<Arc<dyn Spread>>,
    /// Behind a varying rate, the same by the link's state.
    pub by_mark: Option<Arc<ByMark>>,
}

/// The outcome of an engine for one queue at one rate, before its backlogs are turned into times.
pub type InBytes = Outcome<Sojourns>;

/// What a link carries. The load and the utilisation are shares of its rate, and the goodput is in bits a second.
#[derive(Clone, Copy, Debug)]
pub struct Carried {
    pub load: f64,
    pub utilization: f64,
    pub goodput: f64,
}

/// The figures of a link or a path, of one class of its traffic, or of one hop.
#[derive(Clone, Debug, Default)]
pub struct Outcome<D = Delays> {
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
    pub classes: Vec<Self>,
    /// For a whole path, the outcome at each of its hops.
    pub hops: Vec<Self>,
    /// For one class on a path, the hop whose rate its shares are of.
    pub hop: Option<usize>,
    /// Where that does not follow from the totals and the loss, as these are from end to end.
    pub carried: Option<Carried>,
    /// The share of time with no backlog.
    pub idle: Option<f64>,
    pub delays: D,
    /// The backlog over time in bytes, with the tokens that a bucket is missing.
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
    pub timeline: Arc<Vec<Moment>>,
    pub warnings: Warnings,
    /// What the reader must know first, and what is only good to know.
    pub alerts: Vec<String>,
    pub notes: Vec<String>,
}

/// What only a simulation tells.
#[derive(Clone, Debug)]
pub struct Counts {
    pub packets: u64,
    /// The time that they were counted over.
    pub seconds: f64,
    /// For video, the share of frames that lose no packet.
    pub whole_frames: Option<f64>,
    /// The utilisation; on a path, that of the busiest hop on the way that the question is about.
    pub busiest: f64,
    /// Whether the runs were long enough for the traffic to settle. If not, all of them can be off alike.
    pub is_settled: bool,
    pub marked: Option<f64>,
    /// Jain's index over long TCP flows.
    pub fairness: Option<f64>,
    /// The times that transfers take, in seconds.
    pub completions: Option<Arc<dyn Spread>>,
    /// For transfers that start together, the mean time until the last of them ends.
    pub last_completion: Option<f64>,
    /// The mean delay of acknowledgments or replies on the way back, and the share of the former that is dropped.
    pub return_delay: Option<f64>,
    pub ack_loss: Option<f64>,
    /// The same outcome from each of the independent runs alone.
    pub runs: Vec<Outcome>,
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
    /// The link's mean rate since the moment before. On a path it is that of the first hop whose rate varies, if one does,
    /// and the queue is that hop's too.
    pub bits_per_second: f64,
    /// The rate that is set on the hop that the question is about, such as a shaper.
    pub set_bits_per_second: f64,
    /// The traffic that got through since the moment before, with its headers. It is NaN during the warm-up.
    pub throughput_bits_per_second: f64,
    /// The mean delay of that traffic; NaN if there was none.
    pub mean_delay: f64,
}

impl Delays {
    /// Every packet has this delay.
    pub fn fixed(seconds: f64) -> Self {
        Self { mean: 0.0, spread: Some(Arc::new(Instant)), longest: Some(0.0) }.later_by(seconds)
    }

    /// Every packet is delayed by so much more.
    pub fn later_by(&self, seconds: f64) -> Self {
        let spread = self.spread.clone().map(|sooner| Arc::new(Later { sooner, by: seconds }) as _);
        Self { mean: self.mean + seconds, spread, longest: self.longest.map(|longest| longest + seconds) }
    }
}

impl Carried {
    /// For an outcome on a link of this rate. `given` are the totals of the traffic, unless the outcome has its own.
    pub fn of(outcome: &Outcome, given: Offered, bits_per_second: f64) -> Self {
        outcome.carried.unwrap_or_else(|| {
            let offered = outcome.offered.unwrap_or(given);
            let load = offered.bits_per_second() / bits_per_second;
            let utilization = (load * (1.0 - outcome.byte_loss.unwrap_or(outcome.loss))).min(1.0);
            let overhead = 8.0 * offered.packet_rate * (1.0 - outcome.counted_loss()) * offered.mean_overhead;
            Self { load, utilization, goodput: (utilization * bits_per_second - overhead).max(0.0) }
        })
    }
}

impl InBytes {
    /// An outcome of which nothing else is known yet.
    pub fn new(loss: f64, mean_sojourn: f64, basis: Basis) -> Self {
        Self { loss, delays: Sojourns { mean: mean_sojourn, ..Sojourns::default() }, basis, ..Self::default() }
    }

    /// The same outcome, with the sojourns of it and of its classes turned into delays.
    pub fn map_delays(self, in_time: &dyn Fn(Sojourns) -> Result<Delays>) -> Result<Outcome> {
        Ok(Outcome {
            delays: in_time(self.delays)?,
            classes: self.classes.into_iter().map(|class| class.map_delays(in_time)).collect::<Result<_>>()?,
            offered: self.offered,
            loss: self.loss,
            loss_is_bound: self.loss_is_bound,
            is_rough: self.is_rough,
            byte_loss: self.byte_loss,
            loss_by_size: self.loss_by_size,
            hops: Vec::new(),
            hop: self.hop,
            carried: self.carried,
            idle: self.idle,
            backlog: self.backlog,
            lossless: self.lossless,
            basis: self.basis,
            error: self.error,
            interval: self.interval,
            least_loss: self.least_loss,
            longer_capture_seconds: self.longer_capture_seconds,
            counts: self.counts,
            timeline: self.timeline,
            warnings: self.warnings,
            alerts: self.alerts,
            notes: self.notes,
        })
    }
}

impl<D> Outcome<D> {
    /// The loss, or 0 where that is only a bound.
    pub fn counted_loss(&self) -> f64 {
        if self.loss_is_bound { 0.0 } else { self.loss }
    }

    /// Only the simulator counts, so a build without it leaves out all that reads these.
    pub fn counts(&self) -> Option<&Counts> {
        if cfg!(feature = "sim") { self.counts.as_deref() } else { None }
    }

    /// The times that transfers took, if any ended.
    pub fn completions(&self) -> Option<&dyn Spread> {
        self.counts()?.completions.as_deref()
    }

    /// Whether its delays are summed over the hops of a path.
    pub fn is_of_path(&self) -> bool {
        self.hop.is_some() || !self.hops.is_empty()
    }

    /// Changes the outcome itself and each of its classes.
    pub fn for_each_part(&mut self, change: impl Fn(&mut Self)) {
        change(self);
        self.classes.iter_mut().for_each(change);
    }
}
