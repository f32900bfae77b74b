//! The delay of the empty path, and how much it varies.
//!
//! The least delay is an outlier, so the base is the median of the probes that found the queue empty. They are known
//! by lying in a long flat stretch at the bottom of the log, or else by piling up at the bottom of its distribution.

use super::order::{ascending, quantile};
use crate::error::Result;
use crate::numeric::alloc;
use crate::probe::timeline::Slot;

/// A stretch is idle if it lasts this long, and this many probes. The trough of a sender's sawtooth is shorter.
const IDLE_SECONDS: f64 = 1.2;
const IDLE_PROBES: usize = 12;
/// Within it, delays vary by no more than this, or by more only if that is a small share of the whole log's range.
const ALWAYS_FLAT: f64 = 1.5e-3;
const FLAT_SHARE: f64 = 0.35;
const MOST_JITTER: f64 = 12e-3;
/// And its range is at most this many of its mean steps: 3 for independent noise, and far more for a ramp.
const NOISE_STEPS: f64 = 4.0;
/// A host that sleeps while idle answers up to this much later than a busy one.
pub const WAKING: f64 = 1.5e-3;
/// A pile has this many probes, and this many times those in an equal band above it.
pub const FEWEST_IN_PILE: usize = 8;
const PILE_RATIO: f64 = 2.0;
/// The narrowest band that a pile is looked for in.
const NARROWEST: f64 = 0.1e-3;
/// The parts of the log whose least delays show drift, and how many of them must lie on one line.
const PARTS: usize = 16;
const PARTS_ON_LINE: usize = 5;
/// Quartz clocks differ by less than this.
const MOST_DRIFT: f64 = 300e-6;
/// A change of the base is a step of the route only if it is under this share of the range. More is a standing queue.
const STEP_SHARE: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub struct Floor {
    pub base: f64,
    /// How far above the base the 95th percentile of the empty path's delay lies.
    pub jitter: f64,
    /// Whether the queue was seen empty. If not, the base is the least delay, and only a bound.
    pub is_seen: bool,
    /// Whether that was in a stretch with no load.
    pub has_idle_stretch: bool,
    /// How much the base may be off where the load is, beyond the jitter.
    pub doubt: f64,
}

#[derive(Clone, Copy)]
struct Stretch {
    first: usize,
    level: f64,
    range: f64,
}

pub fn shift(slots: &mut [Slot], by: impl Fn(&Slot) -> f64) {
    for slot in slots {
        let by = by(slot);
        [&mut slot.sample, &mut slot.low, &mut slot.high, &mut slot.sustained]
            .into_iter()
            .for_each(|delay| *delay -= by);
    }
}

/// Takes off a steady drift between two clocks, if the least delays of several parts of the log lie on a sloping line.
fn remove_drift(slots: &mut [Slot]) {
    let lowest = |part: &[Slot]| part.iter().map(|slot| (slot.time, slot.low)).min_by(|a, b| a.1.total_cmp(&b.1));
    let lows: Vec<(f64, f64)> = slots.chunks(slots.len().div_ceil(PARTS)).filter_map(lowest).collect();
    let duration = slots[slots.len() - 1].time - slots[0].time;
    let mut best = (PARTS_ON_LINE - 1, 0.0);
    for (i, a) in lows.iter().enumerate() {
        for b in lows.iter().skip(i + PARTS / 2) {
            let slope = (b.1 - a.1) / (b.0 - a.0);
            let above = |low: &(f64, f64)| low.1 - a.1 - slope * (low.0 - a.0);
            let tolerance = (0.1 * (slope * duration).abs()).min(WAKING);
            let on_line = || lows.iter().filter(|low| above(low).abs() <= tolerance);
            // An idle start and the troughs of a long load lie on a line too, but not half-way along it.
            let has_middle = on_line().any(|low| (1.0..=2.0).contains(&(3.0 * (low.0 - a.0) / (b.0 - a.0))));
            let on_line = on_line().count();
            let is_drift = has_middle
                && slope.abs() <= MOST_DRIFT
                && (slope * duration).abs() > WAKING
                && lows.iter().all(|low| above(low) >= -tolerance);
            if is_drift && on_line > best.0 {
                best = (on_line, slope);
            }
        }
    }
    let start = slots[0].time;
    shift(slots, |slot| best.1 * (slot.time - start));
}

/// The flat stretches, which overlap, and the slots in each.
fn flat_stretches(slots: &[Slot], span: f64, resolution: f64) -> Result<(Vec<Stretch>, usize)> {
    let pace = (slots[slots.len() - 1].time - slots[0].time) / slots.len() as f64;
    let length = ((IDLE_SECONDS / pace) as usize).clamp(IDLE_PROBES, 8 * IDLE_PROBES);
    let widest = ALWAYS_FLAT.max((FLAT_SHARE * span).min(MOST_JITTER));
    let mut stretches = Vec::new();
    for (first, window) in slots.windows(length).enumerate().step_by(length / 6) {
        let sorted = ascending(window.iter().map(|slot| slot.sample))?;
        let range = quantile(&sorted, 0.9) - quantile(&sorted, 0.1);
        let steps = ascending(window.windows(2).map(|pair| (pair[1].sample - pair[0].sample).abs()))?;
        if range <= widest && range <= NOISE_STEPS * quantile(&steps, 0.5) + resolution + NARROWEST {
            alloc::push(&mut stretches, Stretch { first, level: quantile(&sorted, 0.5), range })?;
        }
    }
    Ok((stretches, length))
}

/// Where the log starts or ends on a higher flat stretch than its lowest, the route has changed. Takes that step off,
/// and returns how much of it may be misplaced.
fn remove_steps(slots: &mut [Slot], stretches: &[Stretch], length: usize, lowest: Stretch, span: f64) -> f64 {
    let count = slots.len();
    let mut doubt = 0.0;
    for (stretch, is_at_start) in [(stretches[0], true), (stretches[stretches.len() - 1], false)] {
        let step = stretch.level - lowest.level;
        let is_at_end = if is_at_start { stretch.first < length } else { stretch.first + 2 * length > count };
        if !is_at_end
            || step <= WAKING + 2.0 * lowest.range
            || step > STEP_SHARE * span
            || stretch.range > 2.0 * lowest.range + NARROWEST
        {
            continue;
        }
        let is_lower = |slot: &Slot| slot.low < stretch.level - 0.5 * step;
        let (part, beside) = match is_at_start {
            true => slots.iter().position(is_lower).map_or((0..0, 0), |end| (0..end, end.saturating_sub(1))),
            false => {
                slots.iter().rposition(is_lower).map_or((0..0, 0), |last| (last + 1..count, (last + 1).min(count - 1)))
            }
        };
        // If the queue was not empty just there, the step may have come at any time under the load.
        doubt += if slots[beside].low > stretch.level + stretch.range + NARROWEST { step } else { 0.0 };
        shift(&mut slots[part], |_| step);
    }
    doubt
}

/// The lowest delays, if they pile up in some band.
fn pile(sorted: &[f64], span: f64, resolution: f64) -> Option<&[f64]> {
    let bottom = sorted[(sorted.len() / 500).min(2)];
    let below = |delay: f64| sorted.partition_point(|&other| other <= delay);
    let bands = std::iter::successors(Some(NARROWEST.max(1.01 * resolution)), |band| Some(1.5 * band));
    let excess = |band: f64| {
        let inside = below(bottom + band) as f64;
        let next = (below(bottom + 3.0 * band) as f64 - inside) / 2.0;
        // In standard errors, of which two are asked.
        let significance = (inside - PILE_RATIO * next) / (inside + PILE_RATIO * PILE_RATIO * next / 2.0).sqrt();
        (inside >= FEWEST_IN_PILE as f64 && significance >= 1.0)
            .then_some((band, (inside - next) / (inside + next).sqrt()))
    };
    let best = bands
        .take_while(|&band| band <= MOST_JITTER.min(0.2 * span))
        .filter_map(excess)
        .max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(&sorted[..below(bottom + best.0)])
}

impl Floor {
    /// Finds the floor of slots that all have a reply, and takes any drift or step of it off their delays.
    pub fn of(slots: &mut [Slot], resolution: f64) -> Result<Self> {
        remove_drift(slots);
        let sorted = ascending(slots.iter().map(|slot| slot.sample))?;
        let span = quantile(&sorted, 0.99) - sorted[0];
        let (stretches, length) = flat_stretches(slots, span, resolution)?;
        let lowest = stretches.iter().copied().min_by(|a, b| a.level.total_cmp(&b.level));
        let bottom = sorted[2.min(sorted.len() - 1)];
        let of_idle = |idle: &[f64], has_idle_stretch, doubt| {
            let base = quantile(idle, 0.5);
            Self {
                base,
                jitter: (quantile(idle, 0.95) - base).max(0.5 * resolution),
                is_seen: true,
                has_idle_stretch,
                doubt,
            }
        };

        if let Some(lowest) = lowest.filter(|lowest| lowest.level - bottom <= WAKING + 1.5 * lowest.range) {
            let doubt = remove_steps(slots, &stretches, length, lowest, span);
            let is_like_lowest = |stretch: &&Stretch| {
                stretch.level <= lowest.level + lowest.range + NARROWEST
                    && stretch.range <= 2.0 * lowest.range + NARROWEST
            };
            let idle = stretches.iter().filter(is_like_lowest).flat_map(|stretch| &slots[stretch.first..][..length]);
            // A stretch may end in the first probes of a load, which are no jitter.
            let idle = ascending(
                idle.map(|slot| slot.sample).filter(|&delay| delay <= lowest.level + 3.0 * lowest.range + WAKING),
            )?;
            return Ok(of_idle(&idle, true, doubt));
        }
        if let Some(pile) = pile(&sorted, span, resolution) {
            // The pile holds some short waits too, so its median may be a little high.
            return Ok(of_idle(pile, false, quantile(pile, 0.5) - pile[0]));
        }
        let least = slots.iter().fold(f64::INFINITY, |least, slot| least.min(slot.low));
        Ok(Self { base: least, jitter: 0.5 * resolution, is_seen: false, has_idle_stretch: false, doubt: 0.0 })
    }
}
