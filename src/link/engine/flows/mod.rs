//! Classes of flows on a link.
//!
//! There are two time scales. With a fixed set of flows on, the queue is that of the [`packet_scale`]; its loss is
//! averaged over the [`levels`] of the total rate. But a level that overloads the link does not last, and the
//! [`burst_scale`] gives the share of that loss that a buffer still suffers:
//!
//! ```text
//! lost(b) = Σ π(level) · (excess rate + packet-scale loss at b) × fluid loss at (b − range) / fluid loss at 0
//! ```
//!
//! The range is the part of the buffer that the periodic flows' own jitter takes up.

mod backlog;
mod burst_scale;
mod class;
mod levels;
mod packet_scale;

use super::markov::poisson_losses;
use super::outcome::{Basis, Detail, Engine, InBytes, Sojourns};
use super::spread::Spread;
use crate::error::{Result, require};
use crate::network::Link;
use crate::network::MAX_LIMIT_BYTES;
use crate::numeric::alloc;
use crate::queue::Room;
use crate::queue::fluid::Fluid;
use crate::queue::periodic::Periodic;
use crate::traffic::FlowClass;
use crate::traffic::{Framing, Offered, divisor};
use crate::wording::{short, show_rate};
use backlog::{ExactSojourn, PeriodicBacklog, Shifted, Tabulated};
use burst_scale::Bursts;
use class::Class;
use levels::Level;
use packet_scale::Frozen;
use std::sync::Arc;

/// The most classes in a mix.
pub const MAX_CLASSES: usize = 32;
/// A level is skipped if it could add no more than this share of the loss so far.
const NEGLIGIBLE: f64 = 1e-3;
/// Who loses is decided within this many of the largest packets from the limit, at this load.
const PACKETS_NEAR_LIMIT: f64 = 6.0;
const LOAD_NEAR_LIMIT: f64 = 0.999;
/// For that, sizes are rounded to this share of the largest.
const SIZE_STEP: f64 = 1.0 / 48.0;
/// A flow that is on for fewer periods than this is far from a fluid.
const FEWEST_PERIODS_ON: f64 = 3.0;
/// The ladder leaves out rarer rates, so a smaller loss is only a trend.
pub const LEAST_LOSS: f64 = 1e-15;

pub fn offered(flows: &[FlowClass], framing: Framing) -> Offered {
    let classes = || Class::all(flows, framing);
    let packet_rate: f64 = classes().map(|class| class.packet_rate()).sum();
    Offered {
        packet_rate,
        mean_frame: classes().map(|class| class.mean_rate()).sum::<f64>() / packet_rate,
        mean_overhead: classes().map(|class| class.packet_rate() * class.overhead).sum::<f64>() / packet_rate,
        largest_frame: Some(classes().fold(0.0, |most, class| class.packet.max(most))),
        grain: divisor(classes().map(|class| class.packet)),
    }
}

/// Flows on one link, ready for many limits.
pub struct Mix {
    classes: Vec<Class>,
    /// In bytes a second.
    link: f64,
    levels: Vec<Level>,
    fluid: Option<Fluid>,
    /// Each class's share of the lost bytes.
    blame: Vec<f64>,
    /// The range of the periodic flows when they just fill the link.
    range: f64,
    offered: Offered,
    /// The totals of each class.
    by_class: Vec<Offered>,
    lossless: Option<f64>,
}

impl Mix {
    pub fn new(flows: &[FlowClass], link: &Link) -> Result<Self> {
        let classes = alloc::collected(Class::all(flows, link.framing))?;
        let (offered, speed) = (offered(flows, link.framing), link.bytes_per_second());
        check_load(flows, link)?;
        let levels = levels::ladder(&classes, speed)?;
        let (rates, shares): (Vec<f64>, Vec<f64>) = levels.iter().map(|level| (level.rate, level.share)).unzip();
        let fullest = &levels[rates.partition_point(|&rate| rate < speed).min(rates.len() - 1)];
        Ok(Self {
            fluid: Fluid::new(&rates, &shares, speed)?,
            blame: blame(&classes, &fullest.on)?,
            range: Frozen::new(&classes, &fullest.on, speed)?.range(),
            link: speed,
            lossless: lossless(flows, link),
            levels,
            classes,
            offered,
            by_class: flows.iter().map(|&class| self::offered(&[class], link.framing)).collect(),
        })
    }

    /// The N·D/D/1 queue, if that is what this is.
    fn periodic(&self) -> Option<Periodic> {
        let [class] = self.classes[..] else { return None };
        let is_plain = !class.switches() && !class.is_poisson && class.packets == 1.0;
        is_plain.then_some(Periodic { flows: class.count, period: class.period * self.link / class.batch })
    }

    fn bursts(&self) -> Bursts<'_> {
        Bursts { classes: &self.classes, link: self.link }
    }

    /// The share of the frozen flows' loss that is left because they switch, with `x` bytes for the burst scale.
    fn relief(&self, x: f64) -> Result<f64> {
        match &self.fluid {
            Some(fluid) => Ok(fluid.lost(self.bursts().on_ladder(x)?)? / fluid.excess()),
            None if self.classes.iter().any(|class| class.is_poisson) => Ok((-self.bursts().gain(x)?).exp()),
            None => Ok(1.0),
        }
    }

    /// The bytes that are lost in a second.
    fn lost(&self, limit: f64) -> Result<f64> {
        if limit >= self.lossless.unwrap_or(f64::INFINITY) {
            return Ok(0.0);
        }
        if let Some(periodic) = self.periodic() {
            return Ok(periodic.loss(limit / self.classes[0].batch) * self.classes[0].mean_rate());
        }
        // To refuse a whole packet is like cutting one off at half a packet less.
        let room =
            limit - 0.5 * self.classes.iter().zip(&self.blame).map(|(class, blame)| blame * class.packet).sum::<f64>();
        let mut lost = self.fluid.as_ref().map_or(0.0, Fluid::excess);
        // The packet scale loses less at each step away from the link's rate.
        let (below, above) = self.levels.split_at(self.levels.partition_point(|level| level.rate <= self.link));
        for side in [&mut below.iter().rev() as &mut dyn Iterator<Item = &Level>, &mut above.iter()] {
            let mut nearer = self.link;
            for level in side {
                if level.share * nearer > NEGLIGIBLE * lost {
                    nearer = Frozen::new(&self.classes, &level.on, self.link)?.lost(room)?;
                    lost += level.share * nearer;
                }
            }
        }
        Ok(lost * self.relief(room - self.range)?)
    }

    fn own_bytes(&self) -> f64 {
        self.classes.iter().map(|class| class.packet_rate() * class.own_bytes()).sum::<f64>() / self.offered.packet_rate
    }

    /// The backlog that a packet finds is the packet scale's while the flows fit the link, or else the fluid's.
    fn sojourn(&self, limit: f64) -> Result<Tabulated> {
        let packet_rate = |level: &Level| {
            self.classes.iter().zip(&level.on).map(|(class, on)| on * class.packets / class.period).sum::<f64>()
        };
        let weights = alloc::collected(
            self.levels.iter().map(|level| level.share * packet_rate(level) / self.offered.packet_rate),
        )?;
        let own = self.own_bytes();
        let most =
            if limit.is_finite() { limit } else { self.never_reached()? }.min(self.lossless.unwrap_or(f64::INFINITY));
        let fluid = match &self.fluid {
            Some(fluid) => Some(Tabulated::new(
                fluid.tails(self.bursts().on_ladder(most)?.max(f64::EPSILON), &weights)?,
                0.0,
                f64::INFINITY,
            )),
            None => None,
        };
        let fitting = self.levels.iter().zip(&weights).filter(|(level, _)| level.rate <= self.link);
        let frozen = alloc::try_collected(
            fitting.map(|(level, &weight)| Ok((Frozen::new(&self.classes, &level.on, self.link)?, weight))),
        )?;
        let fits: f64 = frozen.iter().map(|level| level.1).sum();
        let packet_tail = |x: f64| -> Result<f64> {
            let (mut sum, mut nearer) = (0.0, 1.0);
            for (level, weight) in frozen.iter().rev() {
                if weight * nearer > 10.0 * NEGLIGIBLE * sum {
                    nearer = level.tail(x)?;
                    sum += weight * nearer;
                }
            }
            let has_poisson = self.classes.iter().any(|class| class.is_poisson);
            Ok(sum / fits * if has_poisson { (-self.bursts().gain(x - self.range)?).exp() } else { 1.0 })
        };
        let at_limit = packet_tail(most)?.min(0.999);
        let tail_at = |x: f64| {
            let packets = ((packet_tail(x)? - at_limit) / (1.0 - at_limit)).max(0.0);
            let bursts = fluid.as_ref().map_or(Ok(0.0), |fluid| {
                Ok::<_, crate::Error>(fluid.found_above(self.bursts().on_ladder(x - 0.5 * self.range)?))
            })?;
            let jitter_only = if x < 0.5 * self.range { bursts * (0.5 * self.range - x) / self.range } else { 0.0 };
            Ok((x, (bursts + (1.0 - bursts + jitter_only) * packets).min(1.0)))
        };
        Ok(Tabulated::new(alloc::try_collected(backlog::nodes(own, most).map(tail_at))?, own, most))
    }

    /// A backlog that an unbounded queue hardly ever reaches.
    fn never_reached(&self) -> Result<f64> {
        let mut limit = 4.0 * self.offered.least_limit();
        while self.lost(limit)? > LEAST_LOSS * self.link && limit < MAX_LIMIT_BYTES {
            limit *= 3.0;
        }
        Ok(limit)
    }

    fn notes(&self, loss: f64) -> Vec<String> {
        let mut notes = Vec::new();
        if self.periodic().is_none() {
            notes.push(
                "the model of flows is approximate: in most cases, its limit is within 25% of what a simulation needs"
                    .into(),
            );
        } else if loss > 0.0 {
            notes.push(
                "the delays come from the formula for periodic flows (N*D/D/1), which is exact for a queue with no limit; the loss at a limit is approximate".into(),
            );
        }
        if self.classes.iter().any(|class| !class.is_poisson && !class.switches()) && loss > 0.0 {
            notes.push(phase_note(self.lossless));
        }
        let is_brief = |class: &Class| {
            class.switches() && 1.0 / (class.switching * (1.0 - class.activity)) < FEWEST_PERIODS_ON * class.period
        };
        if let Some(place) = self.classes.iter().position(is_brief) {
            notes.push(format!(
                "class {} is on for only a few packets at a time, which the model follows less well",
                place + 1
            ));
        }
        if loss == LEAST_LOSS {
            notes.push("a loss below 1e-15 is not resolved, so that is only an upper bound".into());
        }
        notes
    }
}

impl Engine<Sojourns> for Mix {
    fn outcome(&self, room: Room, detail: Detail, _: Option<f64>) -> Result<InBytes> {
        let limit = match room {
            Room::Bytes(limit) => limit,
            Room::Packets(capacity) => capacity as f64 * self.offered.least_limit(),
        };
        let lost = self.lost(limit)?;
        let of_class =
            |(class, blame): (&Class, &f64)| (lost * blame / class.mean_rate()).clamp(class.least_loss(limit), 1.0);
        let loss_by_class = alloc::collected(self.classes.iter().zip(&self.blame).map(of_class))?;
        let lost_packets: f64 =
            self.classes.iter().zip(&loss_by_class).map(|(class, loss)| loss * class.packet_rate()).sum();
        let mut outcome = InBytes::new(lost_packets / self.offered.packet_rate, 0.0, Basis::Approximate);
        let class = |(&loss, &offered)| InBytes {
            offered: Some(offered),
            byte_loss: Some(loss),
            ..InBytes::new(loss, 0.0, Basis::Approximate)
        };
        outcome.classes = loss_by_class.iter().zip(&self.by_class).map(class).collect();
        outcome.lossless = self.lossless;
        if detail <= Detail::Goals {
            return Ok(outcome);
        }
        if limit < self.lossless.unwrap_or(f64::INFINITY) {
            let floor = |part: &mut InBytes| {
                (part.loss, part.loss_is_bound) = (part.loss.max(LEAST_LOSS), part.loss < LEAST_LOSS)
            };
            floor(&mut outcome);
            outcome.classes.iter_mut().for_each(floor);
        }
        let rate = self.offered.bits_per_second() / 8.0;
        outcome.byte_loss = Some((lost / rate).min(1.0));
        outcome.idle = Some(1.0 - (rate - lost).max(0.0) / self.link);
        let sojourn: Arc<dyn Spread> = match self.periodic() {
            Some(queue) => {
                let packet = self.classes[0].batch;
                outcome.backlog = Some(Arc::new(PeriodicBacklog { queue, packet, limit }));
                outcome.basis = if lost == 0.0 { Basis::Exact } else { Basis::Approximate };
                Arc::new(ExactSojourn::new(queue, packet, limit))
            }
            None => Arc::new(self.sojourn(limit)?),
        };
        outcome.delays.mean = sojourn.excess(0.0)?;
        for (part, class) in outcome.classes.iter_mut().zip(&self.classes) {
            // Every class finds the same backlog, and adds its own bytes to it.
            let by = class.own_bytes() - self.own_bytes();
            part.delays.spread = Some(Arc::new(Shifted { all: sojourn.clone(), by }));
            (part.delays.mean, part.basis) = ((outcome.delays.mean + by).clamp(0.0, limit), outcome.basis);
        }
        outcome.delays.spread = Some(sojourn);
        outcome.notes = self.notes(outcome.loss);
        Ok(outcome)
    }
}

/// The backlog if every flow sends at the same moment, where that bounds it.
pub fn lossless(flows: &[FlowClass], link: &Link) -> Option<f64> {
    let classes = || Class::all(flows, link.framing);
    let peak: f64 = classes().map(|class| class.count * class.peak()).sum();
    let is_bounded =
        peak <= link.bytes_per_second() && !flows.iter().any(|flows| flows.is_poisson() || flows.is_uneven());
    is_bounded.then(|| classes().map(|class| class.count * class.batch).sum())
}

pub fn phase_note(lossless: Option<f64>) -> String {
    let lossless = lossless.map_or(String::new(), |bytes| {
        format!(", and {} bytes lose nothing even if all flows send at once", short(bytes))
    });
    format!(
        "periodic flows that collide once keep colliding, so the loss shown is a mean over their possible start times: one set of flows can lose far more{lossless}"
    )
}

pub fn check_load(flows: &[FlowClass], link: &Link) -> Result<()> {
    let (classes, link) = (Vec::from_iter(Class::all(flows, link.framing)), link.bytes_per_second());
    let load = classes.iter().map(Class::mean_rate).sum::<f64>() / link;
    let (place, heaviest) = classes
        .iter()
        .map(Class::mean_rate)
        .enumerate()
        .fold((0, 0.0), |most, next| if next.1 > most.1 { next } else { most });
    require!(
        load < 1.0 - 1e-9,
        NoSolution,
        "traffic has a mean load of {} on this link, and flows need less than 1: class {} alone sends {} of its {}",
        short(load),
        place + 1,
        show_rate(8.0 * heaviest),
        show_rate(8.0 * link)
    );
    Ok(())
}

/// Large packets are refused while small ones still fit. That is decided near the limit, where flows look like Poisson
/// arrivals, so each class's share of the lost bytes is taken from a short exact queue of those.
fn blame(classes: &[Class], on: &[f64]) -> Result<Vec<f64>> {
    if classes.len() == 1 {
        return Ok(vec![1.0]);
    }
    // A frame is refused from the packet that no longer fits, so its many packets act as one of twice the size.
    let size = |class: &Class| class.batch.min(2.0 * class.packet);
    let largest = classes.iter().fold(0.0, |most, class| size(class).max(most));
    let cells = |class: &Class| (size(class) / (SIZE_STEP * largest)).round().max(1.0);
    let rates = alloc::collected(classes.iter().zip(on).map(|(class, on)| on.max(1e-9) * class.peak()))?;
    let total: f64 = rates.iter().sum();
    let arrivals = alloc::collected(
        classes.iter().zip(&rates).map(|(class, rate)| (cells(class), LOAD_NEAR_LIMIT * rate / total / cells(class))),
    )?;
    let losses = poisson_losses(&arrivals, PACKETS_NEAR_LIMIT / SIZE_STEP)?;
    let mut blame =
        alloc::collected((0..classes.len()).map(|c| rates[c] * losses[c] * classes[c].batch / size(&classes[c])))?;
    let sum: f64 = blame.iter().sum();
    crate::numeric::scale(&mut blame, 1.0 / sum);
    Ok(blame)
}
