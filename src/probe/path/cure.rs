//! What to set on the router before a path's bottleneck.

use super::{Path, QueueKind};
use crate::error::{self, Result, require};
use crate::link::{Answer, Question, Traffic};
use crate::network::{Limit, Link};
use crate::traffic::{Algorithm, FlowClass, USUAL_RTT};

/// A shaper must be a little slower than the bottleneck to take its queue over. OpenWrt's SQM guide advises 85 to 95%.
const BELOW_THE_RATE: f64 = 0.95;
/// A queue that adds less than CoDel's target needs no cure.
const HARMLESS_DELAY: f64 = 0.005;
/// The prediction is for the load that the manual has users start, and for probes like ping's.
const FLOWS: u64 = 2;
const PROBE_BYTES: f64 = 98.0;
const PROBES_PER_SECOND: f64 = 20.0;

impl Path {
    /// The cure for this path, whose bottleneck has this rate: fq_codel behind a shaper just below the rate.
    ///
    /// The answer has the `tc` commands. Its first class is a bulk transfer, with the goodput to expect, and its second
    /// is probes, with the delay to expect on top of the base delay. A path that needs no cure gets `NoSolution`.
    pub fn cure(&self, bits_per_second: f64) -> Result<Answer> {
        let link = Link::new(BELOW_THE_RATE * error::positive("bits_per_second", bits_per_second)?)?;
        require!(self.kind != QueueKind::Outage, NoSolution, "path was down, which no queue setting cures");
        let is_harmed = self.kind == QueueKind::LossWithoutDelay
            || self.kind == QueueKind::DropTail
            || self.added_delay.is_some_and(|delay| delay > HARMLESS_DELAY);
        require!(is_harmed, NoSolution, "path adds no delay to speak of in these probes, so there is nothing to cure");
        // A one-way delay includes the offset between two clocks, and may be anything.
        let rtt = self.base_delay.filter(|delay| (0.0..1.0).contains(delay)).map_or(USUAL_RTT, |delay| delay.max(1e-3));
        let probes = FlowClass::poisson(8.0 * PROBE_BYTES * PROBES_PER_SECOND, PROBE_BYTES)?;
        let traffic = Traffic::from_flows(&[FlowClass::tcp(Algorithm::Cubic, FLOWS, rtt)?, probes])?;
        let question = Question::new(&link, &traffic, Limit::Unbounded).with_fq_codel();
        question.and_then(|question| question.answer()).map_err(|error| error.about("bits_per_second"))
    }
}
