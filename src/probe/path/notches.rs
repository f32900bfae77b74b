//! The notches that BBR cuts into the waits.
//!
//! Every 10 s, BBR holds its window at four packets for 200 ms and a round trip, to measure the empty path (Cardwell and
//! others, "BBR congestion control", draft 00). Its flows do so together, so the queue drains and at once fills again.
//! Between the notches the flows' own windows can make a ceiling, which is no buffer.

use super::order::{ascending, quantile};
use super::shape::Waits;
use crate::error::Result;
use crate::probe::timeline::Slot;
use std::ops::Range;

/// The seconds from one notch to the next: those 10.2 s, less a probe's gap or more by a few bloated round trips.
const PERIODS: Range<f64> = 9.8..12.5;
/// The next notch is sought in these seconds after one, which hold exactly one of BBR's.
const SOUGHT: Range<f64> = 5.0..15.0;
/// A notch lies this many interquartile ranges below the median of the waits around it. A sawtooth's trough lies one below.
const RANGES: f64 = 3.0;
/// It also lies below this share of that median. CUBIC gives up only 30% of its window.
const DRAINED: f64 = 0.6;
/// Fewer periods than this may be chance.
const FEWEST_PERIODS: usize = 2;

/// Whether at least half of the load is cut by notches at BBR's period.
pub fn show_bbr(waits: Waits) -> Result<bool> {
    let slots = waits.slots;
    let after = |time: f64| slots.partition_point(|slot| slot.time < time);
    let loaded = &slots[..slots.iter().rposition(|slot| waits.is_loaded(slot.sustained)).unwrap_or(0)];
    let (mut last, mut searches, mut periods) = (waits.start_of_load(), 0, 0);
    while let Some(around) = loaded.get(after(last + SOUGHT.start)..after(last + SOUGHT.end).min(loaded.len())) {
        let lowest = around.iter().min_by(|a, b| a.low.total_cmp(&b.low));
        let Some(lowest) = lowest.filter(|lowest| lowest.time > last) else { break };
        searches += 1;
        periods += usize::from(PERIODS.contains(&(lowest.time - last)) && is_notch(lowest, around)?);
        last = lowest.time;
    }
    Ok(periods >= FEWEST_PERIODS && 2 * periods >= searches)
}

fn is_notch(lowest: &Slot, around: &[Slot]) -> Result<bool> {
    let sorted = ascending(around.iter().map(|slot| slot.sample))?;
    let median = quantile(&sorted, 0.5);
    let range = quantile(&sorted, 0.75) - quantile(&sorted, 0.25);
    Ok(lowest.low < DRAINED * median && lowest.low < median - RANGES * range)
}

#[cfg(test)]
#[test]
fn only_brief_notches_at_bbrs_period_count() {
    let shows = |wait: &dyn Fn(f64) -> f64| {
        let slots = Vec::from_iter((0..600).map(|k| 0.1 * f64::from(k)).map(|time| Slot::of(time, wait(time))));
        show_bbr(Waits { slots: &slots, noise: 1e-4, packet: 1e-3 }).unwrap()
    };
    assert!(shows(&|time| if time % 10.4 > 10.1 { 0.002 } else { 0.05 }));
    assert!(!shows(&|time| if time % 7.0 > 6.7 { 0.002 } else { 0.05 }));
    assert!(!shows(&|time| 0.01 * (time % 10.4)));
    assert!(!shows(&|_| 0.05));
}
