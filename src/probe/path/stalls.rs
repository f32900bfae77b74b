//! Stalls of a host, which stand above any ceiling.
//!
//! A software router or a virtual machine now and then stops sending for some milliseconds. The few probes that are
//! queued then wait longer than the buffer explains. A sender changes the queue more slowly, so a running median
//! tells the two apart.

use super::shape::Waits;
use super::verdict::Signs;
use super::{Path, QueueKind, levels};
use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::probe::Probes;
use crate::probe::timeline::Slot;

/// The median is taken this many seconds each way, over at most this many slots; and over at least this many, if at all.
const REACH: f64 = 0.25;
const MOST_EACH_WAY: usize = 12;
const FEWEST_EACH_WAY: usize = 3;
/// A sender's start-up lifts the wait to this many times the ceiling, however briefly: BBR's is twice it.
const START_UP_OVERSHOOT: f64 = 1.5;

impl Probes {
    /// The path of a drop-tail queue at one rate that shows once the stalls of a host are taken out.
    pub(super) fn without_stalls(&self, all: &[Slot], signs: &Signs, rate: Option<f64>) -> Result<Option<Path>> {
        let is_plain_ripple = signs.is_ripple() && signs.ceiling.late_overshoots == 0;
        // A running median would also smooth away the soft top of an AQM.
        let looks_managed = signs.loses_notably() && signs.has_soft_top();
        if is_plain_ripple || looks_managed {
            return Ok(None);
        }
        let Some(slots) = calmed(signs.waits)? else { return Ok(None) };
        let calm = self.signs(all, Waits { slots: &slots, ..signs.waits }, signs.floor)?;
        let verdict = calm.verdict();
        if verdict.kind != QueueKind::DropTail
            || has_start_up(signs.waits, calm.ceiling.height)
            || levels::of_varying_rate(&calm, verdict.kind)?.is_some()
        {
            return Ok(None);
        }
        self.judged(&calm, &verdict, rate).map(Some)
    }
}

/// Whether the waits stand far above the ceiling as the load starts, and never again. If they do so later too, the host
/// stalls for that long, and may have done so at the start.
fn has_start_up(waits: Waits, ceiling: f64) -> bool {
    let level = START_UP_OVERSHOOT * ceiling;
    let recurs = waits.after_start_up().slots.iter().any(|slot| slot.sustained > level);
    waits.start_up() > level && !recurs
}

/// The slots with every wait that stands out from those around it cut down to their median; `None` if the probes are
/// too far apart for that.
fn calmed(waits: Waits) -> Result<Option<Vec<Slot>>> {
    let slots = waits.slots;
    let reach = ((REACH / waits.gap()) as usize).min(MOST_EACH_WAY);
    if reach < FEWEST_EACH_WAY {
        return Ok(None);
    }
    let mut around = alloc::reserved(2 * MOST_EACH_WAY + 1)?;
    let calm = slots.iter().enumerate().map(|(place, slot)| {
        around.clear();
        around.extend(
            slots[place.saturating_sub(reach)..slots.len().min(place + reach + 1)].iter().map(|slot| slot.high),
        );
        let middle = around.len() / 2;
        let median = *around.order_around(middle, f64::total_cmp);
        let band = waits.band(median);
        // A stall also holds the sender back, so a dip follows it.
        slot.map(|wait| if (wait - median).abs() > band { median } else { wait })
    });
    alloc::collected(calm).map(Some)
}

#[cfg(test)]
#[test]
fn only_an_overshoot_that_does_not_recur_is_a_start_up() {
    let with_overshoots_at = |places: &[u32]| {
        let wait = |k| if places.contains(&k) { 0.2 } else { 0.1 };
        let slots = Vec::from_iter((0..300).map(|k| Slot::of(0.1 * f64::from(k), wait(k))));
        has_start_up(Waits { slots: &slots, noise: 1e-4, packet: 1e-3 }, 0.1)
    };
    assert!(with_overshoots_at(&[10]));
    assert!(!with_overshoots_at(&[10, 200]));
    assert!(!with_overshoots_at(&[200]));
}
