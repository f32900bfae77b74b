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

/// The mean step of a random walk is 0.8 of its root mean square. Under TCP, a few great falls make it less than this.
const EVEN_STEPS: f64 = 0.7;
/// So many lost probes show where the queue is full.
const TELLING_LOSSES: f64 = 10.0;
/// A peak is at the ceiling if it has this share of the highest.
const AT_CEILING: f64 = 0.9;

/// How clear the sign must be: the stretches that peak that far below the highest, their share of all with such a queue, the
/// turns between high and low peaks, and the highest peak in seconds. Both were set on the corpus's logs for tuning.
struct Proof {
    low: usize,
    share: f64,
    turns: usize,
    highest: f64,
}

/// Where the log would otherwise get a buffer. One turn is a limit that was changed, or a load that went the other way.
const AGAINST_A_BUFFER: Proof = Proof { low: 2, share: 0.1, turns: 2, highest: 0.05 };
/// Elsewhere it must be clearer, as an AQM on a slow link also holds its queue at heights that differ.
const AGAINST_AN_AQM: Proof = Proof { low: 3, share: 0.4, turns: 3, highest: 0.2 };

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

/// Whether it is random traffic near a fixed rate, whose queue also stands at many heights, but mostly reaches one ceiling.
fn wanders(signs: &Signs, peaks: &[f64], highest: f64) -> bool {
    let slots = signs.waits.after_start_up().slots;
    let steps = || slots.windows(2).map(|pair| (pair[1].high - pair[0].high).abs());
    let (sum, squares) = (steps().sum::<f64>(), steps().map(|step| step * step).sum::<f64>());
    let at_ceiling = peaks.iter().filter(|&&peak| peak > AT_CEILING * highest).count();
    let is_random_walk = sum > EVEN_STEPS * (squares * steps().len() as f64).sqrt();
    let loses_only_there = signs.loses_at_ceiling() && signs.losses.scattered >= TELLING_LOSSES;
    loses_only_there || (is_random_walk && 2 * at_ceiling > peaks.len())
}

/// The path, if its rate is seen to vary. `kind` is what it would be taken for at one rate.
pub fn of_varying_rate(signs: &Signs, kind: QueueKind) -> Result<Option<Path>> {
    let peaks = standing_peaks(signs)?;
    let highest = peaks.iter().copied().fold(0.0, f64::max);
    let is_low = |peak: f64| APART * peak < highest;
    let low = ascending(peaks.iter().copied().filter(|&peak| is_low(peak)))?;
    let needed = if kind == QueueKind::DropTail { AGAINST_A_BUFFER } else { AGAINST_AN_AQM };
    if wanders(signs, &peaks, highest)
        || signs.has_notches
        || highest < needed.highest
        || low.len() < needed.low
        || (low.len() as f64) < needed.share * peaks.len() as f64
    {
        return Ok(None);
    }
    let turns = peaks.windows(2).filter(|pair| is_low(pair[0]) != is_low(pair[1])).count();
    let has_more_heights = APART * low[1] < low[low.len() - 2];
    let evidence = format!(
        "a standing queue peaks at delays from {} to {} in turn, as on a link whose rate varies, so no delay shows the size of its buffer",
        ms(low[0]),
        ms(highest)
    );
    let advice = "record the link's rate over time, as with `iperf3 -c HOST -t 120 -i 0.2 -R --json`, and give that to `linkq solve --rates`";
    Ok((turns >= needed.turns || has_more_heights).then(|| Path {
        rate_varies: true,
        advice: Some(advice.into()),
        ..Path::of_kind(QueueKind::Unknown, evidence)
    }))
}
