//! All that is found of a real path.

use super::kind::QueueKind;
use crate::uncertainty::{Interval, Warnings};

/// What probes say about a real path. Times are in seconds.
///
/// ```
/// use linkq::{ProbeOptions, Probes, QueueKind};
///
/// // Behind 20 ms of path, a queue is idle for 5 s. It then climbs to 100 ms and falls to 60, again and again.
/// let wait = |i: u32| if i < 100 { 0.0 } else { 0.06 + 0.04 * f64::from(i % 100) / 99.0 };
/// let (sent, delay): (Vec<f64>, Vec<f64>) = (0..1000).map(|i| (0.05 * f64::from(i), 0.02 + wait(i))).unzip();
/// let mut probes = Probes::new(&ProbeOptions::for_path())?;
/// probes.add(&sent, &delay, None)?;
/// let path = probes.path(Some(20e6), 1514.0)?;
/// assert!(path.kind == QueueKind::DropTail && path.buffer_bytes.unwrap().contains(250_000.0));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Path {
    /// The kind of queue.
    pub kind: QueueKind,
    /// Why, as a clause in plain words.
    pub evidence: String,
    /// What to run to learn more, where the log does not settle it.
    pub advice: Option<String>,
    /// The time that a full buffer takes to drain.
    pub buffer_seconds: Option<Interval>,
    /// The same in bytes.
    pub buffer_bytes: Option<Interval>,
    /// The same in packets of the size that was given, with the places that the probes themselves took.
    pub buffer_packets: Option<Interval>,
    /// Where there is no buffer, the longest wait that the queue was seen to hold.
    pub at_least_seconds: Option<f64>,
    /// The median wait that an AQM holds the queue to.
    pub held_seconds: Option<f64>,
    /// The delay of the empty path; or if the queue never emptied, the least delay.
    pub base_delay: Option<f64>,
    /// How far above that the 95th percentile of the empty path's delay lies.
    pub jitter: Option<f64>,
    /// The delay at which the peaks stop, the base included.
    pub ceiling_delay: Option<f64>,
    /// The median and the 95th percentile of the delay with the queue empty.
    pub idle_delay: Option<[f64; 2]>,
    /// Likewise while the link was under load.
    pub loaded_delay: Option<[f64; 2]>,
    /// The other traffic that is offered. It is withheld where that reacts to the queue, or is not steady.
    pub cross_bits_per_second: Option<Interval>,
    /// The link's rate less that.
    pub available_bits_per_second: Option<Interval>,
    /// The share of the probes that were lost.
    pub loss: Option<f64>,
    /// How much longer the median delay is under load than with the queue empty.
    pub added_delay: Option<f64>,
    /// Whether the link's rate is seen to vary. It then has no buffer that probes could tell, and no fixed cure.
    pub rate_varies: bool,
    /// Reasons to doubt the figures.
    pub warnings: Warnings,
}

impl Path {
    pub(super) fn of_kind(kind: QueueKind, evidence: String) -> Self {
        Self {
            kind,
            evidence,
            advice: kind.advice().map(str::to_owned),
            buffer_seconds: None,
            buffer_bytes: None,
            buffer_packets: None,
            at_least_seconds: None,
            held_seconds: None,
            base_delay: None,
            jitter: None,
            ceiling_delay: None,
            idle_delay: None,
            loaded_delay: None,
            cross_bits_per_second: None,
            available_bits_per_second: None,
            loss: None,
            added_delay: None,
            rate_varies: false,
            warnings: Warnings::default(),
        }
    }
}
