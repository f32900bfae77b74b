//! A queue whose limit changes while it is probed.

use super::shape::Waits;
use super::verdict::{Signs, Verdict, ms};
use super::{Path, QueueKind};
use crate::error::Result;
use crate::probe::Probes;
use crate::probe::timeline::Slot;
use crate::uncertainty::Warnings;
use crate::wording::short;

/// Two ceilings are different limits if one is this many times the other: five times the error of either.
const CHANGE: f64 = 1.25;
/// The latest half of a log is looked at alone, then the latest quarter and so on, down to this many seconds.
const SHORTEST_PART: f64 = 20.0;
/// A buffer may be out of date if the queue has not been full for this many seconds, nor for this many of its cycles.
const STALE_SECONDS: f64 = 60.0;
const STALE_CYCLES: f64 = 3.0;

impl Probes {
    /// The path of the latest probes, if they fill a drop-tail queue to another height than the earlier ones did.
    pub(super) fn after_a_change(&self, all: &[Slot], whole: &Signs, rate: Option<f64>) -> Result<Option<Path>> {
        let slots = whole.waits.slots;
        let filled = |all: &[Slot], slots| -> Result<Option<(Signs, Verdict)>> {
            let signs = self.signs(all, Waits { slots, ..whole.waits }, whole.floor)?;
            let verdict = signs.verdict();
            // BBR's flows move their own ceiling at each notch, so only losses show that a ceiling of theirs is a limit.
            let may_be_bbrs = (whole.has_notches || signs.has_notches) && !signs.loses_at_ceiling();
            Ok((verdict.kind == QueueKind::DropTail && !may_be_bbrs).then_some((signs, verdict)))
        };
        let counts = std::iter::successors(Some(slots.len() / 2), |count| Some(count / 2))
            .take_while(|&count| count >= super::FEWEST_REPLIES);
        for count in counts.take_while(|&count| count as f64 * whole.waits.gap() >= SHORTEST_PART) {
            let (earlier, later) = slots.split_at(slots.len() - count);
            let first =
                all.iter().enumerate().filter(|slot| slot.1.has_reply()).nth(earlier.len()).map_or(0, |slot| slot.0);
            let Some((now, verdict)) = filled(&all[first..], later)? else { continue };
            let Some((then, _)) = filled(&all[..first], earlier)? else { continue };
            if (now.ceiling.height / then.ceiling.height).ln().abs() > CHANGE.ln() {
                let mut path = self.judged(&now, &verdict, rate)?;
                path.describe_delays(&now)?;
                path.evidence += &format!(
                    "; the queue has changed, as the queueing delay used to stop at {}",
                    ms(then.ceiling.height)
                );
                return Ok(Some(path));
            }
        }
        Ok(None)
    }
}

impl Path {
    /// Warns where the queue was last full long before the end. `times` are the slots' own, with no gap closed.
    pub(super) fn note_age(&mut self, signs: &Signs, times: &[f64]) {
        let Some(ceiling) = self.ceiling_delay.filter(|_| self.buffer_seconds.is_some()) else { return };
        let top = (1.0 - super::NEAR) * (ceiling - signs.base_delay);
        let last_full = signs.waits.slots.iter().rposition(|slot| slot.high >= top).unwrap_or(0);
        let age = times[times.len() - 1] - times[last_full];
        if age > STALE_SECONDS && (age > STALE_CYCLES * signs.ceiling.cycle || signs.ceiling.cycle.is_infinite()) {
            self.evidence += &format!(
                "; but the queue was last that full {} s before the end, and may have changed since",
                short(age.round())
            );
            self.warnings |= Warnings::NOT_STATIONARY;
        }
    }
}
