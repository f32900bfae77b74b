//! The delay with the queue empty, and under load.

use super::order::{ascending, quantile};
use super::shape::Waits;
use super::verdict::Signs;
use super::{Path, QueueKind};
use crate::error::Result;
use crate::probe::timeline::Slot;

/// A slot is under load if a queue stood within this many slots on both sides, so that short waits in a load count too.
const AROUND: usize = 10;

fn is_under_load(waits: Waits, place: usize) -> bool {
    let slots = waits.slots;
    let has_queue = |part: &[Slot]| part.iter().any(|slot| waits.is_loaded(slot.sustained));
    let before = &slots[place.saturating_sub(AROUND)..place];
    let after = &slots[place..slots.len().min(place + AROUND + 1)];
    // The first long wait of a load is sustained only with the next.
    has_queue(&after[..after.len().min(2)]) || (has_queue(before) && has_queue(after))
}

/// The median and the 95th percentile of the waits at the places that are chosen, if there are any.
fn percentiles(waits: Waits, is_chosen: impl Fn(usize) -> bool) -> Result<Option<[f64; 2]>> {
    let places = (0..waits.slots.len()).filter(|&place| is_chosen(place));
    let sorted = ascending(places.map(|place| waits.slots[place].sample))?;
    Ok((!sorted.is_empty()).then(|| [0.5, 0.95].map(|p| quantile(&sorted, p))))
}

/// The median wait under load, or 0 if there was no load.
pub fn loaded_median(waits: Waits) -> Result<f64> {
    Ok(percentiles(waits, |place| is_under_load(waits, place))?.map_or(0.0, |[median, _]| median))
}

impl Path {
    pub(super) fn describe_delays(&mut self, &Signs { waits, floor, base_delay, median, .. }: &Signs) -> Result<()> {
        let with_base = |waits: [f64; 2]| waits.map(|wait| base_delay + wait);
        self.loaded_delay = percentiles(waits, |place| is_under_load(waits, place))?.map(with_base);
        let seen_empty = floor.is_seen.then_some([base_delay, base_delay + floor.jitter]);
        self.idle_delay = percentiles(waits, |place| !is_under_load(waits, place))?
            .map(with_base)
            .filter(|_| floor.has_idle_stretch || (!floor.is_seen && self.loaded_delay.is_none()))
            .or(seen_empty);
        (self.base_delay, self.jitter) = (Some(base_delay), Some(floor.jitter));
        self.held_seconds = (self.kind == QueueKind::Managed).then_some(median);
        Ok(())
    }

    /// Taking off a drift or a step of the floor can move a percentile past the delays that were measured.
    pub(super) fn keep_delays_within(&mut self, least: f64, greatest: f64) {
        let within = |delays: [f64; 2]| delays.map(|delay| delay.max(least).min(greatest));
        self.loaded_delay = self.loaded_delay.map(within);
        let loaded = self.loaded_delay.unwrap_or([f64::INFINITY; 2]);
        self.idle_delay = self.idle_delay.map(within).map(|idle| [0, 1].map(|k| idle[k].min(loaded[k])));
        let idle = self.idle_delay.map(|idle| idle[0]).or(self.base_delay);
        self.added_delay = idle.map(|idle| self.loaded_delay.map_or(0.0, |loaded| (loaded[0] - idle).max(0.0)));
    }
}
