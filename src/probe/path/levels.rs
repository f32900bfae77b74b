//! A link whose rate varies. A full buffer then delays by another time at each rate, so the highest ceiling is only that of
//! the slowest rate, and says nothing of the buffer's bytes.
//!
//! The sign is a queue that stands, and that its senders keep cutting back, at several heights in turn.

use super::order::ascending;
use super::verdict::{Signs, ms};
use super::{Path, QueueKind};
use crate::error::Result;
use crate::numeric::alloc;

/// The log is looked at in stretches of so many of its cycles, and of at least so many seconds and slots. Each stretch of a
/// queue that fills at one rate then reaches the ceiling.
const CYCLES: f64 = 2.0;
const SHORTEST: f64 = 2.0;
const FEWEST_SLOTS: usize = 10;
/// A queue stands in a stretch if it stays above this share of its peak there. Reno leaves nearly half.
const STANDING: f64 = 0.2;
/// Its senders have been cut back if it falls by this share within the stretch.
const FALL: f64 = 0.06;
/// Two peaks are at different heights if one is this many times the other, as for a limit that has changed.
const APART: f64 = 1.25;
/// So many stretches, and this share of those with such a queue, must peak that far below the highest. Empirical.
const FEWEST_LOW: usize = 3;
const LOW_SHARE: f64 = 0.4;
/// An AQM holds its queue below this many seconds, at heights that differ too.
const HIGHEST_MANAGED: f64 = 0.05;

/// In order of time, the peaks of the stretches in which the queue stands and is cut back.
fn standing_peaks(signs: &Signs) -> Result<Vec<f64>> {
    let waits = signs.waits.after_start_up();
    let cycle = if signs.ceiling.cycle.is_finite() { signs.ceiling.cycle } else { 0.0 };
    let length = (((CYCLES * cycle).max(SHORTEST) / signs.waits.gap()) as usize).max(FEWEST_SLOTS);
    let peak = |stretch: &[crate::probe::timeline::Slot]| {
        let (mut peak, mut least, mut fall) = (0.0_f64, f64::MAX, 0.0_f64);
        for slot in stretch {
            (peak, least) = (peak.max(slot.sustained), least.min(slot.high));
            fall = fall.max(peak - slot.high);
        }
        let is_cut_back = fall > FALL * peak + 3.0 * waits.noise + waits.packet;
        (waits.is_loaded(least) && least >= STANDING * peak && is_cut_back).then_some(peak)
    };
    alloc::collected(waits.slots.chunks_exact(length).filter_map(peak))
}

/// The path, if its rate is seen to vary.
pub fn of_varying_rate(signs: &Signs) -> Result<Option<Path>> {
    let peaks = standing_peaks(signs)?;
    let highest = peaks.iter().copied().fold(0.0, f64::max);
    let is_low = |peak: f64| APART * peak < highest;
    let low = ascending(peaks.iter().copied().filter(|&peak| is_low(peak)))?;
    if signs.has_notches
        || highest < HIGHEST_MANAGED
        || low.len() < FEWEST_LOW
        || (low.len() as f64) < LOW_SHARE * peaks.len() as f64
    {
        return Ok(None);
    }
    // One step from one height to another is a limit that was changed, or a load that has turned to the other direction.
    let turns = peaks.windows(2).filter(|pair| is_low(pair[0]) != is_low(pair[1])).count();
    let has_more_heights = APART * low[1] < low[low.len() - 2];
    let evidence = format!(
        "a standing queue peaks at delays from {} to {} in turn, as on a link whose rate varies, so no delay shows the size of its buffer",
        ms(low[0]),
        ms(highest)
    );
    let advice = "record the link's rate over time, as with `iperf3 -c HOST -t 120 -i 0.2 -R --json`, and give that to `linkq solve --rates`";
    Ok((turns > 2 || has_more_heights).then(|| Path {
        rate_varies: true,
        advice: Some(advice.into()),
        ..Path::of_kind(QueueKind::Unknown, evidence)
    }))
}
