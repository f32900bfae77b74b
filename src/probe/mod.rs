//! A bottleneck's buffer and cross traffic, from the delays and losses of probe packets.

mod accumulator;
mod auto;
mod blend;
mod diagnosis;
mod edge;
mod histogram;
mod inversion;
mod mixture;
mod model;
mod pairs;
mod path;
mod prober;
mod readout;
mod schemes;
mod timeline;

pub use accumulator::{ProbeOptions, Probes};
pub use model::Metrics;
pub use pairs::service_rate_from_pairs;
pub use path::{Path, QueueKind};
pub use prober::Prober;
pub use schemes::Scheme;

use crate::uncertainty::{Interval, Warnings};

/// What the probes say about the bottleneck. Rates are in packets per unit of time.
///
/// ```
/// use linkq::*;
/// let estimate = Probes::new(&ProbeOptions::default())?.estimate(Scheme::Auto, 1000.0)?;
/// assert!(estimate.warnings.contains(Warnings::FEW_SAMPLES) && estimate.capacity.high.is_infinite());
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Estimate {
    /// In packets, the one in service too. Where `high` is +inf, `value` is only a lower bound.
    pub capacity: Interval,
    /// The rate of the other traffic that is offered, without the probes.
    pub cross_rate: Interval,
    /// As given, unless the scheme estimates it.
    pub service_rate: Interval,
    /// The service rate less the cross rate, or 0 under overload.
    pub available_rate: Interval,
    /// Reasons to doubt the figures: read them first.
    pub warnings: Warnings,
}

impl Estimate {
    fn new(capacity: Interval, cross_rate: Interval, service_rate: f64, warnings: Warnings) -> Self {
        let cross_rate = cross_rate.map(|rate| rate.max(0.0));
        let mirrored = Interval { value: cross_rate.value, low: cross_rate.high, high: cross_rate.low };
        let available_rate = mirrored.map(|rate| (service_rate - rate).max(0.0));
        Self { capacity, cross_rate, service_rate: Interval::exactly(service_rate), available_rate, warnings }
    }

    /// The estimate that claims nothing.
    fn unknown(service_rate: Option<f64>, warnings: Warnings) -> Self {
        let service_rate_range = service_rate.map_or(Interval::at_least(0.0), Interval::exactly);
        Self {
            capacity: Interval::at_least(1.0),
            cross_rate: Interval::at_least(0.0),
            service_rate: service_rate_range,
            available_rate: Interval { value: 0.0, low: 0.0, high: service_rate_range.high },
            warnings: warnings | Warnings::UNIDENTIFIABLE,
        }
    }
}
