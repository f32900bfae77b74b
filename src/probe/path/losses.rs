//! Where the lost probes lie: in outages, at the ceiling, or elsewhere.

use crate::probe::timeline::Slot;

/// An outage loses at least this many probes in a row, for at least this long. A queue at ten times its rate's load
/// loses ten in a row, but they are close together.
const OUTAGE_PROBES: u32 = 8;
const OUTAGE_SECONDS: f64 = 1.5;

#[derive(Clone, Copy, Debug, Default)]
pub struct Losses {
    pub in_outages: f64,
    pub outage_seconds: f64,
    /// The others, and those of them that have a reply near the ceiling beside them.
    pub scattered: f64,
    pub near_ceiling: f64,
}

impl Losses {
    /// `waits` are the slots that have a reply, among `all`; `near` is the least wait that is near the ceiling.
    pub fn of(all: &[Slot], waits: &[Slot], near: f64) -> Self {
        let pace = (all[all.len() - 1].time - all[0].time) / all.iter().map(|slot| f64::from(slot.probes)).sum::<f64>();
        let is_near =
            |place: Option<usize>| place.and_then(|place| waits.get(place)).is_some_and(|slot| slot.high >= near);
        let mut losses = Self::default();
        let mut replies = 0_usize;
        for run in all.chunk_by(|a, b| !a.has_reply() && !b.has_reply()) {
            let lost = run.iter().map(|slot| f64::from(slot.lost)).sum::<f64>();
            if !run[0].has_reply() && lost >= OUTAGE_PROBES.into() && lost * pace >= OUTAGE_SECONDS {
                losses.in_outages += lost;
                losses.outage_seconds += lost * pace;
            } else {
                losses.scattered += lost;
                losses.near_ceiling +=
                    if is_near(replies.checked_sub(1)) || is_near(Some(replies)) { lost } else { 0.0 };
            }
            replies += usize::from(run[0].has_reply());
        }
        losses
    }
}
