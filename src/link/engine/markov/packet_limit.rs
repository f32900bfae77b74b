//! Markovian arrivals at a queue that is limited in packets.

use super::calming::calmed;
use super::lattice::Sizes;
use super::normal_delay::NormalDelay;
use super::packet_delay::MixedSojourn;
use super::{
    Accuracy, CHEAP_WORK, EXACTLY, LOADS, MOST_WORK, Markovian, NEARLY, SizeModel, Wanted, affordable_levels, on_wire,
};
use crate::dist::UNBOUNDED;
use crate::error::if_possible;
use crate::error::{Result, fail};
use crate::link::engine::outcome::{Basis, InBytes};
use crate::link::engine::spread::{PhaseTypeDelay, Spread};
use crate::network::Link;
use crate::queue::cells::{Arrivals, Chain, Jump, Solution, decay_rate};
use crate::queue::{Queue, Stay};
use crate::traffic::{Framing, Offered};
use crate::traffic::{Map, Ph};
use crate::wording::about;
use std::sync::Arc;

/// The phases, times the arrival classes, of the distribution that stands in for exact sizes where those cost too much.
const STAND_IN_STATES: usize = 128;
/// The same for a rough outcome.
const ROUGH_STATES: usize = 16;
/// Of a tolerance, this share may go to the change of the decay rate. The rest is for the factor in front of it.
const SHARE_FOR_DECAY: f64 = 0.5;

/// With a heavy-tailed size, an exact percentile costs the mean length times the cube of the service phases. Above this
/// mean length, for one phase, it takes a tenth of a second; and below the second, an approximation would not do.
const LONG_QUEUE: f64 = 20_000.0;
const SHORTEST_LONG_QUEUE: f64 = 500.0;

impl Markovian {
    /// A level is a packet, whose time is that of a size drawn from the mix.
    pub fn limited_in_packets(
        &self,
        link: &Link,
        capacity: u64,
        offered: Offered,
        accuracy: Accuracy,
        in_full: bool,
    ) -> Result<InBytes> {
        let Some(process) = &self.process else {
            fail!(
                NoSolution,
                "limit is in packets, and traffic has sizes that depend on its phase: give it in bytes or time"
            )
        };
        let sizes = match &self.sizes {
            SizeModel::Mix(sizes) => on_wire(sizes, link.framing)?,
            SizeModel::Law(law) => {
                let mut outcome = by_phase_type(process, &law.with_mean(offered.mean_frame)?, link, capacity, in_full)?;
                if link.framing != Framing::NONE {
                    outcome.basis = Basis::Approximate;
                    outcome.notes.push(super::OVERHEAD_IN_PROPORTION.into());
                }
                return Ok(outcome);
            }
        };
        let arrivals = self.arrivals.hastened(|_| 1.0 / link.bytes_per_second())?;
        let exact = packet_chain(&arrivals, &sizes, capacity, EXACTLY)?;
        let accuracy =
            if affordable_levels(&exact, CHEAP_WORK)? as u64 >= capacity { Accuracy::Full } else { accuracy };
        let calm = match accuracy {
            Accuracy::Within(tolerance) if arrivals.marks == 1 => {
                calmed(&exact, &sizes, offered.mean_frame, SHARE_FOR_DECAY * tolerance)?
            }
            _ => None,
        };
        let chain = calm.as_ref().map_or(Ok(exact), |calm| packet_chain(&calm.0, &sizes, capacity, NEARLY))?;
        let is_rough = accuracy == Accuracy::Rough;
        let most_arrivals = offered.packet_rate * offered.least_limit() / link.bytes_per_second();
        let is_in_range = (*LOADS.start()..=5.0 * LOADS.end()).contains(&most_arrivals);
        let levels = if is_in_range && !is_rough { affordable_levels(&chain, MOST_WORK)? } else { 0 };
        let Some(Solution { summary, profiles }) = chain.solve(levels, &link.watcher)? else {
            let (bytes, weights): (Vec<f64>, Vec<f64>) = sizes[0].iter().copied().unzip();
            let states = if is_rough { ROUGH_STATES } else { STAND_IN_STATES };
            let law = Ph::from_packet_mix(&bytes, &weights, 8.0, (states / arrivals.classes()).max(2))?;
            let note = format!(
                "the answer is not exact: the real packet sizes would take too long to solve, so linkq uses a distribution of {} phases that has their mean and variance",
                law.phases()
            );
            let outcome = by_phase_type(process, &law, link, capacity, in_full)?;
            let loss_by_size = self.loss_by_size(|_, _| outcome.loss)?;
            return Ok(InBytes { basis: Basis::Approximate, is_rough, notes: vec![note], loss_by_size, ..outcome });
        };
        let loss = summary.loss(0, 1);
        let mut outcome = InBytes {
            byte_loss: Some(loss),
            loss_by_size: self.loss_by_size(|_, _| loss)?,
            idle: Some(summary.idle),
            ..InBytes::new(loss, summary.mean_sojourn, Basis::Exact)
        };
        if let Some((_, change)) = calm {
            (outcome.basis, outcome.error) = (Basis::Approximate, Some(change / SHARE_FOR_DECAY));
            outcome.notes.push(format!(
                "the answer is not exact: the shortest inter-arrival times are rounded, which changes the loss by {}",
                about(change / SHARE_FOR_DECAY)
            ));
        }
        if offered.largest_frame == Some(offered.grain) {
            return Ok(outcome.with_spreads(profiles));
        }
        let mixed = |profile| {
            Ok::<_, crate::Error>(Some(
                Arc::new(MixedSojourn::new(Arc::new(profile), &sizes[0], capacity)?) as Arc<dyn Spread>
            ))
        };
        outcome.delays.by_mark = profiles.by_mark;
        (outcome.delays.spread, outcome.backlog) = (mixed(profiles.sojourn)?, mixed(profiles.backlog)?);
        Ok(outcome)
    }
}

impl Markovian {
    /// With no limit, a distribution of sizes needs no lattice, as the queue of packets has the same delays. `None` for
    /// exact sizes, for a framing, and where that queue is too large.
    pub fn without_limit(&self, link: &Link, offered: Offered, wants_backlog: bool) -> Result<Option<InBytes>> {
        let (SizeModel::Law(law), Some(process)) = (&self.sizes, &self.process) else { return Ok(None) };
        if link.framing != Framing::NONE || link.bucket.is_some() {
            return Ok(None);
        }
        let solved = if_possible(by_phase_type(process, &law.with_mean(offered.mean_frame)?, link, UNBOUNDED, true))?;
        let Some(mut outcome) =
            solved.filter(|outcome| outcome.basis == Basis::Exact && outcome.delays.spread.is_some())
        else {
            return Ok(None);
        };
        if wants_backlog {
            outcome.backlog =
                if_possible(self.limited_in_bytes(link, f64::INFINITY, Accuracy::Full, Wanted::Profiles))?
                    .and_then(|lattice| lattice.backlog);
            outcome.notes.push("the delays are exact, but the backlog in bytes is counted in steps, and can be off by a percent or two".into());
        }
        Ok(Some(outcome))
    }
}

fn packet_chain<'a>(arrivals: &'a Arrivals, sizes: &Sizes, capacity: u64, tolerance: f64) -> Result<Chain<'a>> {
    Ok(Chain {
        arrivals,
        jumps: vec![vec![Jump { levels: 1, chance: 1.0 }]],
        durations: on_wire(sizes, Framing::NONE)?,
        top: capacity as f64,
        decay: decay_rate(arrivals, sizes)?,
        tolerance,
        is_rounded: false,
    })
}

/// The MAP/Ph/1/N queue, for a distribution of bytes on the wire.
fn by_phase_type(process: &Map, frames: &Ph, link: &Link, capacity: u64, in_full: bool) -> Result<InBytes> {
    let speed = link.bytes_per_second();
    let queue = Queue::from_map(process, &frames.rescaled("link", frames.mean() / speed)?)?.watched_by(&link.watcher);
    let summary = queue.solve(capacity)?;
    let mut outcome = InBytes::new(summary.loss, summary.mean_delay * speed, Basis::Exact);
    (outcome.byte_loss, outcome.idle) = (Some(summary.loss), Some(summary.idle));
    if in_full {
        phase_type_sojourn(&queue, capacity, speed, f64::INFINITY, &mut outcome)?;
    }
    Ok(outcome)
}

/// With a note if it is approximate, because the queue is very long and its service has a heavy tail.
pub fn phase_type_sojourn(queue: &Queue, capacity: u64, speed: f64, most: f64, outcome: &mut InBytes) -> Result<()> {
    let service = queue.service();
    let services = outcome.delays.mean / (speed * service.mean());
    let delay = match queue.delay(capacity, Stay::Total) {
        Err(crate::Error::LimitExceeded(_)) => return Ok(()),
        delay => delay?,
    };
    let is_long = services * (service.phases() as f64).powf(1.5) > LONG_QUEUE && services > SHORTEST_LONG_QUEUE;
    if is_long && !delay.is_quick()? {
        let normal = NormalDelay::new(capacity as f64, services, speed * service.mean(), service.scv())?;
        outcome.delays.spread = Some(Arc::new(normal));
        if outcome.basis == Basis::Exact {
            outcome.basis = Basis::Approximate;
        }
        outcome.notes.push(
            "the percentiles are not exact: this queue is so long, and its packet sizes vary so much, that they come from a normal approximation"
                .into(),
        );
    } else {
        outcome.delays.spread = Some(Arc::new(PhaseTypeDelay { delay: delay.unwatched(), speed, most }));
    }
    Ok(())
}
