//! What to set on the router beside a path's bottleneck.

use super::{Path, QueueKind};
use crate::error::{self, Result, require};
use crate::link::{Answer, Find, Question, Traffic};
use crate::network::{Direction, Limit, Link};
use crate::traffic::{Algorithm, FlowClass, Framing, USUAL_RTT};
use crate::wording::short;

/// A queue that adds less than CoDel's target needs no cure.
const HARMLESS_DELAY: f64 = 0.005;
/// The prediction is for the load that the manual has users start, and for probes like ping's.
const FLOWS: u64 = 2;
const PROBE_BYTES: f64 = 98.0;
const PROBES_PER_SECOND: f64 = 20.0;
/// On a slow line they are fewer, and take only this share of it.
const MOST_PROBE_SHARE: f64 = 0.05;
/// The most random loss that a link can be given.
const MOST_LOSS: f64 = 0.5;
/// A buffer that was measured as fewer full packets than this is taken to hold so many.
const FEWEST_PACKETS: f64 = 4.0;

impl Path {
    /// [`Path::cure_for`] an upload whose line has this rate and no framing.
    pub fn cure(&self, bits_per_second: f64) -> Result<Answer> {
        let line = Link::new(error::positive("bits_per_second", bits_per_second)?)?;
        self.cure_for(&line, Direction::Upload).map_err(|error| error.about("bits_per_second"))
    }

    /// The cure for this path, whose bottleneck is this line in this direction: CAKE, at the rate that
    /// [`Find::Shaper`] finds.
    ///
    /// The answer has the commands. Its first class is a bulk transfer, with the goodput to expect, and its second is
    /// probes, with the delay to expect on top of the base delay. A path that needs no cure gets `NoSolution`.
    ///
    /// Loss without delay comes from a policer, which a shaper cures, or from a radio, which it does not. Probes cannot
    /// tell which, so the figures are for a path that goes on losing as much, and a note says so.
    pub fn cure_for(&self, line: &Link, direction: Direction) -> Result<Answer> {
        require!(self.kind != QueueKind::Outage, NoSolution, "path was down, which no queue setting cures");
        require!(
            !self.rate_varies,
            NoSolution,
            "path has a rate that varies, so no one rate is its cure: with a trace of its rates, find a shaper or try autorate"
        );
        let is_harmed = self.kind == QueueKind::LossWithoutDelay
            || self.kind == QueueKind::DropTail
            || self.added_delay.is_some_and(|delay| delay > HARMLESS_DELAY);
        require!(is_harmed, NoSolution, "path adds no delay to speak of in these probes, so there is nothing to cure");
        // A one-way delay includes the offset between two clocks, and may be anything.
        let rtt = self.base_delay.filter(|delay| (0.0..1.0).contains(delay)).map_or(USUAL_RTT, |delay| delay.max(1e-3));
        let probe_rate = (8.0 * PROBE_BYTES * PROBES_PER_SECOND).min(MOST_PROBE_SHARE * line.bits_per_second());
        let probes = FlowClass::poisson(probe_rate, PROBE_BYTES)?;
        let transfer = FlowClass::tcp(Algorithm::Cubic, FLOWS, rtt)?;
        let shortest = FEWEST_PACKETS * line.seconds_for(transfer.packet_bytes);
        let limit = self.buffer_seconds.map_or(Limit::Unbounded, |buffer| Limit::Seconds(buffer.value.max(shortest)));

        let lasting_loss = self.loss.filter(|_| self.kind == QueueKind::LossWithoutDelay);
        let line = lasting_loss.map_or(Ok(line.clone()), |loss| line.with_path_loss(loss.min(MOST_LOSS)))?;
        let mut question = Question::new(&line, &Traffic::from_flows(&[transfer, probes])?, limit);
        question.notes.extend(lasting_loss.map(|loss| {
            format!(
                "a shaper cures this loss only if a policer causes it, and not if a radio or a bad cable does: the figures are for a path that goes on losing {}%",
                short(100.0 * loss)
            )
        }));
        question.notes.extend((line.framing() == Framing::NONE).then(|| {
            "the cure counts no framing, so it holds only if the rate is that of Ethernet frames: for a line's sync rate, give its overhead, such as docsis, pppoe-ptm or atm".into()
        }));
        question.with_find(Find::Shaper(direction)).answer()
    }
}
