//! The delay with the queue empty, and under load.

use super::verdict::Signs;
use super::{Path, QueueKind, ascending, quantile};
use crate::error::Result;
use crate::probe::timeline::Slot;

/// A slot is under load if a queue stood within this many slots on both sides, so that short waits in a load count too.
const AROUND: usize = 10;

impl Path {
    pub(super) fn describe_delays(&mut self, &Signs { waits, floor, base_delay, .. }: &Signs) -> Result<()> {
        let slots = waits.slots;
        let has_queue = |part: &[Slot]| part.iter().any(|slot| waits.is_loaded(slot.sustained));
        let is_under_load = |place: usize| {
            let (before, after) =
                (&slots[place.saturating_sub(AROUND)..place], &slots[place..slots.len().min(place + AROUND + 1)]);
            // The first long wait of a load is sustained only with the next.
            has_queue(&after[..after.len().min(2)]) || (has_queue(before) && has_queue(after))
        };
        let percentiles = |is_loaded: bool| -> Result<Option<[f64; 2]>> {
            let sorted = ascending(
                (0..slots.len()).filter(|&place| is_under_load(place) == is_loaded).map(|place| slots[place].sample),
            )?;
            Ok((!sorted.is_empty()).then(|| [0.5, 0.95].map(|p| base_delay + quantile(&sorted, p))))
        };
        self.loaded_delay = percentiles(true)?;
        let seen_empty = floor.is_seen.then_some([base_delay, base_delay + floor.jitter]);
        self.idle_delay = percentiles(false)?
            .filter(|_| floor.has_idle_stretch || (!floor.is_seen && self.loaded_delay.is_none()))
            .or(seen_empty);
        (self.base_delay, self.jitter) = (Some(base_delay), Some(floor.jitter));
        self.held_seconds =
            self.loaded_delay.filter(|_| self.kind == QueueKind::Managed).map(|delays| delays[0] - base_delay);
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
