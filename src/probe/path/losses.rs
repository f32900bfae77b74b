//! Where the lost probes lie: in outages, at the ceiling, or elsewhere.

use crate::probe::timeline::Slot;
use crate::wording::short;

/// An outage loses at least this many probes in a row, for at least this long. A queue at ten times its rate's load
/// loses ten in a row, but they are close together.
const OUTAGE_PROBES: u32 = 8;
const OUTAGE_SECONDS: f64 = 1.5;
/// This many losses in a row are a run.
const RUN_PROBES: f64 = 3.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Losses {
    pub in_outages: f64,
    pub outages: usize,
    /// The probes of the longest outage, and its seconds.
    pub longest: (f64, f64),
    /// The runs of losses that follow a reply near the ceiling, and the probes in them.
    pub runs_at_ceiling: usize,
    pub in_runs_at_ceiling: f64,
    /// The probes before the first loss.
    pub before_first: f64,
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
        let before_first = all.iter().take_while(|slot| slot.lost == 0).map(|slot| f64::from(slot.probes)).sum();
        let mut losses = Self { before_first, ..Self::default() };
        let mut replies = 0_usize;
        for run in all.chunk_by(|a, b| !a.has_reply() && !b.has_reply()) {
            let lost = run.iter().map(|slot| f64::from(slot.lost)).sum::<f64>();
            if !run[0].has_reply() && lost >= OUTAGE_PROBES.into() && lost * pace >= OUTAGE_SECONDS {
                losses.in_outages += lost;
                losses.outages += 1;
                losses.longest = if lost > losses.longest.0 { (lost, lost * pace) } else { losses.longest };
            } else {
                losses.scattered += lost;
                losses.near_ceiling +=
                    if is_near(replies.checked_sub(1)) || is_near(Some(replies)) { lost } else { 0.0 };
            }
            if !run[0].has_reply() && lost >= RUN_PROBES && is_near(replies.checked_sub(1)) {
                losses.runs_at_ceiling += 1;
                losses.in_runs_at_ceiling += lost;
            }
            replies += usize::from(run[0].has_reply());
        }
        losses
    }

    /// A clause on the outages, if there are any.
    pub fn outages_in_words(&self) -> Option<String> {
        let longest = format!("{} probes in a row were lost, over {} s", self.longest.0, short(self.longest.1.round()));
        match self.outages {
            0 => None,
            1 => Some(format!("{longest}: the path was down")),
            times => Some(format!(
                "the path was down {times} times, which lost {} probes; in the longest, {longest}",
                self.in_outages
            )),
        }
    }
}
