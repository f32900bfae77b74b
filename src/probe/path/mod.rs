//! A real path's queue, from the course of its probes' delays.
//!
//! The paper's estimators assume one drop-tail queue that loses probes. This assumes less: [`floor`] finds the empty
//! path, [`shape`] the ceiling of the waits above it, [`top`] how abruptly they end there, and [`verdict`] what kind of
//! queue makes that shape. For a drop-tail queue, [`buffer`] turns the ceiling into a limit.

mod buffer;
mod change;
#[cfg(all(test, feature = "sim", feature = "formats"))]
mod corpus;
mod cure;
mod delays;
mod dips;
mod findings;
mod floor;
mod kind;
mod levels;
mod losses;
mod notches;
mod order;
mod places;
mod shape;
mod stalls;
mod top;
mod verdict;

pub use findings::Path;
pub use kind::QueueKind;

use super::readout::{ONE_SIZE_SCV, Readout};
use super::timeline::{Slot, close_gaps};
use super::{Estimate, Probes, Scheme};
use crate::error::{self, Result, require};
use crate::numeric::alloc;
use crate::uncertainty::{Interval, Warnings};
use buffer::Limit;
use floor::Floor;
use losses::Losses;
use order::ascending;
use shape::{SAWTOOTH_SKEW, Waits};
use top::Top;
use verdict::{MANY_PEAKS, Signs, Verdict};

/// Fewer replies than this show no shape.
const FEWEST_REPLIES: usize = 50;
/// A wait within this share of the ceiling is near it: a loss is seen up to a probe's gap away from the peak.
const NEAR: f64 = 0.15;

/// A queue still stands as it did if it reaches this share of its greatest wait.
const STILL_HIGH: f64 = 0.5;

/// The step in which the shorter delays are rounded, if they are.
fn resolution(slots: &[Slot]) -> Result<f64> {
    let sorted = ascending(slots.iter().map(|slot| slot.sample))?;
    let steps = sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 1e-9);
    Ok(steps.reduce(f64::min).unwrap_or(0.0).min(1e-3))
}

/// The slots that still count. Once the queue has stayed low for `horizon` seconds, all up to its last height is forgotten.
fn within(slots: &[Slot], horizon: f64) -> &[Slot] {
    let floor = slots.iter().fold(f64::MAX, |least, slot| slot.low.min(least));
    let mut slots = slots;
    loop {
        let top = slots.iter().fold(floor, |most, slot| slot.sustained.max(most));
        let Some(last_high) = slots.iter().rposition(|slot| slot.sustained > floor + STILL_HIGH * (top - floor)) else {
            return slots;
        };
        if slots[slots.len() - 1].time - slots[last_high].time <= horizon {
            return slots;
        }
        slots = &slots[last_high + 1..];
    }
}

impl Probes {
    /// What kind of queue the path has, and its buffer if it is a drop-tail queue that filled. Times must be in seconds.
    ///
    /// With the bottleneck's rate, the buffer is also given in bytes, and in packets of `packet_bytes`. A base delay or
    /// a jitter that the options give is used, and otherwise it is measured: see [`ProbeOptions::for_path`](super::ProbeOptions::for_path).
    pub fn path(&self, bits_per_second: Option<f64>, packet_bytes: f64) -> Result<Path> {
        require!(
            (1.0..=1e9).contains(&packet_bytes),
            InvalidArgument,
            "packet_bytes is {packet_bytes:?}: must be from 1 to 1e9"
        );
        let rate = bits_per_second.map(|rate| error::positive("bits_per_second", rate)).transpose()?;
        require!(
            rate.is_none_or(|rate| (1.0..=1e18).contains(&rate)),
            LimitExceeded,
            "bits_per_second is {bits_per_second:?}: the limits are 1 and 1e18"
        );
        let (probes, lost) = self.counts();
        let path = self.path_of_timeline(rate, rate.map_or(0.0, |rate| 8.0 * packet_bytes / rate))?;
        let buffer_bytes =
            path.buffer_seconds.zip(rate).map(|(seconds, rate)| seconds.map(|seconds| (seconds * rate / 8.0).round()));
        Ok(Path { buffer_bytes, loss: (probes > 0).then(|| lost as f64 / probes as f64), ..path })
    }

    /// `packet` is the time of one packet, or 0.
    fn path_of_timeline(&self, rate: Option<f64>, packet: f64) -> Result<Path> {
        let mut all = alloc::copied(within(self.timeline.latest(), self.options.horizon))?;
        let mut slots = alloc::collected(all.iter().copied().filter(Slot::has_reply))?;
        if slots.is_empty() {
            let kind = if all.is_empty() { QueueKind::Unknown } else { QueueKind::Outage };
            return Ok(Path { warnings: Warnings::FEW_SAMPLES, ..Path::of_kind(kind, "no probe was answered".into()) });
        }
        let (least, greatest) =
            slots.iter().fold((f64::MAX, f64::MIN), |(least, most), slot| (slot.low.min(least), slot.high.max(most)));
        dips::raise_those_below_the_floor(&mut slots)?;
        let floor = self.floor(&mut slots)?;
        dips::raise_lone_ones(&mut slots)?;
        let times = alloc::collected(slots.iter().map(|slot| slot.time))?;
        if all.iter().any(|slot| slot.skipped > 0) {
            close_gaps(&mut all).and_then(|()| close_gaps(&mut slots))?;
        }

        let signs = self.signs(&all, Waits { slots: &slots, noise: floor.jitter, packet }, floor)?;
        let verdict = signs.verdict();
        let mut path = self.of_one_queue(&all, &signs, &verdict, rate)?;
        let may_vary = [QueueKind::DropTail, QueueKind::Unfilled, QueueKind::Unknown].contains(&path.kind)
            && slots.len() >= FEWEST_REPLIES;
        let varying = if may_vary && !verdict.is_cut_off { levels::of_varying_rate(&signs, path.kind)? } else { None };
        if let Some(varying) = varying {
            // Stalls make peaks of many heights too, but leave one ceiling between them.
            path = self.without_stalls(&all, &signs, rate)?.unwrap_or(varying);
            path.describe_delays(&signs)?;
        } else if let Some(changed) = self.after_a_change(&all, &signs, rate)? {
            path = Path { idle_delay: path.idle_delay, ..changed };
        }
        path.note_age(&signs, &times);
        path.keep_delays_within(self.reference + least, self.reference + greatest);
        let has_other_news = path.kind != QueueKind::Outage && !verdict.is_cut_off;
        path.evidence.extend(
            signs.losses.outages_in_words().filter(|_| has_other_news).map(|outages| format!("; and {outages}")),
        );
        Ok(path)
    }

    /// The path by the waits as they are, unless a correction of them shows a drop-tail queue.
    fn of_one_queue(&self, all: &[Slot], signs: &Signs, verdict: &Verdict, rate: Option<f64>) -> Result<Path> {
        let slots = signs.waits.slots;
        let has_shape = slots.len() >= FEWEST_REPLIES && slots[0].time < slots[slots.len() - 1].time;
        let mut path = if has_shape { self.judged(signs, verdict, rate)? } else { too_short(signs) };
        if has_shape && !verdict.is_cut_off {
            if path.kind != QueueKind::DropTail {
                path = self.with_places(all, signs)?.unwrap_or(path);
            }
            // Stalls can hide a ceiling, or with a few peaks pass for one.
            let is_firm =
                path.kind == QueueKind::DropTail && (signs.ceiling.peaks >= MANY_PEAKS || signs.loses_at_ceiling());
            if !is_firm {
                path = self.without_stalls(all, signs, rate)?.unwrap_or(path);
            }
        }
        path.describe_delays(signs)?;
        Ok(path)
    }

    /// The path of a queue that shows a limit in packets once the places of the probes themselves are counted.
    fn with_places(&self, all: &[Slot], signs: &Signs) -> Result<Option<Path>> {
        let extra = self.rest_of_place(signs.waits.packet);
        if extra == 0.0 || signs.losses.scattered == 0.0 {
            return Ok(None);
        }
        let slots = places::counted_in(signs.waits.slots, extra)?;
        let counted = self.signs(all, Waits { slots: &slots, ..signs.waits }, signs.floor)?;
        if !counted.counts_packets() || counted.verdict().kind != QueueKind::DropTail {
            return Ok(None);
        }
        let evidence = format!(
            "the queueing delay stops near {}, lower when more probes take places in the queue, and probes are lost there",
            verdict::ms(signs.ceiling.height)
        );
        let mut path = Path::of_kind(QueueKind::DropTail, evidence);
        buffer::size(&mut path, signs, Limit::Packets, extra)?;
        path.warnings |= Warnings::NEVER_IDLE.when(!signs.floor.is_seen);
        Ok(Some(path))
    }

    /// How much longer a packet takes than a probe, or 0 if either is not known.
    fn rest_of_place(&self, packet: f64) -> f64 {
        self.options.probe_service_time.map_or(0.0, |own| (packet - own).max(0.0))
    }

    /// Finds the floor, or takes it from the options, and counts the slots' delays from it.
    fn floor(&self, slots: &mut [Slot]) -> Result<Floor> {
        let resolution = resolution(slots)?;
        let mut floor = match self.options.base_delay {
            None => Floor::of(slots, resolution)?,
            Some(base) => {
                let measured = Floor::of(&mut alloc::copied(slots)?, resolution)?;
                let base = base + self.options.probe_service_time.unwrap_or(0.0) - self.reference;
                Floor { base, is_seen: true, doubt: 0.0, ..measured }
            }
        };
        floor.jitter = if self.options.jitter > 0.0 { self.options.jitter } else { floor.jitter };
        floor::shift(slots, |_| floor.base);
        Ok(floor)
    }

    fn signs<'a>(&self, all: &[Slot], waits: Waits<'a>, floor: Floor) -> Result<Signs<'a>> {
        let ceiling = waits.ceiling()?;
        let replies: f64 = all.iter().map(|slot| f64::from(slot.probes - slot.lost)).sum();
        let top = Top::of(waits)?;
        // The peaks of a noisy plateau are only its noisiest probes, and lie above its edge.
        let level = ceiling.height.min(top.edge(ceiling.highest));
        let at_top = waits.slots.iter().filter(|slot| slot.sample >= level - ceiling.band).count() as f64;
        Ok(Signs {
            top,
            median: delays::loaded_median(waits)?,
            has_notches: notches::show_bbr(waits)?,
            losses: Losses::of(all, waits.slots, (1.0 - NEAR) * ceiling.height - ceiling.band),
            at_ceiling: at_top * replies / waits.slots.len() as f64,
            memory: waits.memory_and_skew().0,
            base_delay: self.reference + floor.base,
            waits,
            floor,
            ceiling,
            replies,
        })
    }

    /// The paper's kind of estimate, with the floor that was measured.
    fn steady_estimate(&self, signs: &Signs) -> Result<Estimate> {
        let mut options = self.options;
        options.base_delay = Some(signs.base_delay - options.probe_service_time.unwrap_or(0.0));
        options.probe_service_time = options.probe_service_time.or(Some(0.0));
        options.jitter = signs.floor.jitter;
        Readout::new(self, options, Some(1.0 / signs.waits.packet)).estimate(Scheme::Auto)
    }

    fn judged(&self, signs: &Signs, verdict: &Verdict, rate: Option<f64>) -> Result<Path> {
        let mut path = Path::of_kind(verdict.kind, verdict.evidence.clone());
        if verdict.is_cut_off {
            path.advice =
                Some("let the tool wait longer for each reply, as with `fping -t 5000` or `ping -W 5`".into());
        }
        let Signs { waits, floor, ref ceiling, .. } = *signs;
        let steady = rate.map(|_| self.steady_estimate(signs)).transpose()?;
        let doubts =
            Warnings::UNIDENTIFIABLE | Warnings::RANDOM_LOSS | Warnings::WRONG_SERVICE_RATE | Warnings::MODEL_MISMATCH;
        let is_steady = floor.is_seen && waits.memory_and_skew().1 > SAWTOOTH_SKEW && ceiling.early_overshoot.is_none();
        let steady = steady.filter(|estimate| is_steady && estimate.warnings.0 & doubts.0 == 0);

        // Packets of many sizes in a queue limited in packets make no ceiling, but the mixture of their waits tells.
        let by_mixture =
            steady.filter(|estimate| self.options.size_scv >= ONE_SIZE_SCV && estimate.capacity.high.is_finite());
        if let Some(estimate) = by_mixture
            .filter(|_| !verdict.is_cut_off && signs.losses.scattered > verdict::EDGE_PER_LOSS * signs.at_ceiling)
        {
            path = Path::of_kind(
                QueueKind::DropTail,
                "the longest delays and the losses are those of a full queue with packets of many sizes".into(),
            );
            path.buffer_packets = Some(estimate.capacity);
            path.buffer_seconds = Some(estimate.capacity.map(|packets| packets * waits.packet));
            path.warnings = estimate.warnings;
        } else if path.kind == QueueKind::DropTail {
            let limit = if signs.counts_packets() { Limit::Packets } else { Limit::Bytes };
            buffer::size(&mut path, signs, limit, self.rest_of_place(waits.packet))?;
        }
        if path.buffer_seconds.is_none()
            && ![QueueKind::NoDelay, QueueKind::LossWithoutDelay, QueueKind::Managed].contains(&path.kind)
        {
            let held = waits.slots.iter().fold(0.0, |most, slot| slot.sustained.max(most)) - floor.jitter - floor.doubt;
            path.at_least_seconds = Some(held).filter(|&held| waits.is_loaded(held));
        }
        // Flow balance needs one load throughout, where a stretch with none would pass for spare capacity.
        let is_one_load = !floor.has_idle_stretch || path.kind == QueueKind::NoDelay;
        let can_balance = is_one_load
            && floor.jitter < 0.25 * waits.packet
            && [QueueKind::DropTail, QueueKind::Unfilled].contains(&path.kind);
        if let (Some(estimate), Some(rate)) = (steady.filter(|_| can_balance), rate) {
            let in_bits = |packets: Interval| Some(packets.map(|packets| packets * waits.packet * rate));
            (path.cross_bits_per_second, path.available_bits_per_second) =
                (in_bits(estimate.cross_rate), in_bits(estimate.available_rate));
        }
        path.warnings |= Warnings::NEVER_IDLE.when(!floor.is_seen);
        Ok(path)
    }
}

fn too_short(signs: &Signs) -> Path {
    let (kind, evidence) = if signs.losses.in_outages > signs.replies {
        (QueueKind::Outage, signs.losses.outages_in_words().unwrap_or_default())
    } else {
        (QueueKind::Unknown, format!("{} replies are too few to show a queue's shape", signs.replies))
    };
    Path { warnings: Warnings::FEW_SAMPLES, ..Path::of_kind(kind, evidence) }
}
