//! What kind of queue a shape shows.
//!
//! - Nothing stays above a drop-tail ceiling. A queue limited in bytes hardly ever loses a small probe, so the
//!   evidence is that separate peaks reach one height. One limited in packets also loses probes there.
//! - An AQM makes a ceiling of its own, but a start-up overshoots it, or its peaks are ragged.
//! - BBR does too. Its start-up queues two round trips, and it then keeps at most about one.
//! - One flat plateau with no loss is a sender's window, unless a straight slow ramp shows a sender of fixed rate.

use super::QueueKind;
use super::floor::{Floor, WAKING};
use super::losses::Losses;
use super::shape::{Ceiling, Waits};
use crate::wording::short;

/// The peaks that must share a height: with no loss there, with losses there, and where lower peaks are as common.
const PEAKS: usize = 4;
const PEAKS_WITH_LOSS: usize = 2;
pub const MANY_PEAKS: usize = 8;
/// The teeth that tell a sawtooth from a window that opens and closes.
const TEETH: usize = 3;
/// The fewest losses that are a pattern, and the share of them that a full queue has beside its longest waits.
const SOME_LOSSES: f64 = 3.0;
const MOSTLY: f64 = 0.6;
/// A path that loses this share with no delay has a policer or a radio on it.
const NOTABLE_LOSS: f64 = 0.005;
/// The usual level of a statistical test.
const UNLIKELY: f64 = 0.05;
/// Below this correlation a probe says little of the queue that the next one meets.
const SLOW_QUEUE: f64 = 0.6;
/// A full queue has about as many replies in its last packet's time as it loses. This share of that is asked.
pub const EDGE_PER_LOSS: f64 = 0.3;
/// Under one flow, an AQM's peaks are as even as a drop-tail queue's, and lie below this: CoDel aims at 5 ms, and PIE
/// at 15 or 20.
const AQM_PEAKS: f64 = 0.022;
/// Many flows raise those peaks, but an AQM that let them reach this would be dropping probes too.
const HIGHEST_HELD: f64 = 2.0 * AQM_PEAKS;
/// A sender takes several round trips to regain what it gave up at a loss. Peaks that come faster, and hardly fall,
/// are the ripple of a fixed window whose packets bunch.
const ROUND_TRIPS_TO_REGAIN: f64 = 3.0;
const RIPPLE_TROUGH: f64 = 0.55;
/// A base delay above a satellite's is an offset between two clocks, and no part of a round trip.
const LONGEST_BASE: f64 = 0.6;
/// A ripple that is faster than the probes shows as peaks a few probes apart, which may be more round trips. Empirical.
const PROBES_TO_RESOLVE: f64 = 6.0;
const UNRESOLVED_ROUND_TRIPS: f64 = 8.0;
/// BBR's start-up queues this many base delays: its window is 2.89 round trips.
const BBR_START_UP: std::ops::Range<f64> = 1.5..2.4;
/// The share of the loaded time at the top that makes a plateau.
const PLATEAU: f64 = 0.7;
/// Slow start raises the wait by half a second each second or more. A sender a little over the rate is slower.
const FIXED_RATE_SLOPES: std::ops::Range<f64> = 0.02..0.4;
/// There is a queue to speak of if this many probes wait, two in a row.
const FEWEST_WAITING: usize = 5;

pub struct Signs<'a> {
    pub waits: Waits<'a>,
    pub floor: Floor,
    pub ceiling: Ceiling,
    pub losses: Losses,
    pub replies: f64,
    /// The replies within the ceiling's band.
    pub at_ceiling: f64,
    pub memory: f64,
    /// The delay of the empty path itself.
    pub base_delay: f64,
}

pub struct Verdict {
    pub kind: QueueKind,
    pub evidence: String,
    /// Whether the ceiling is the tool's timeout.
    pub is_cut_off: bool,
}

fn verdict(kind: QueueKind, evidence: impl Into<String>) -> Verdict {
    Verdict { kind, evidence: evidence.into(), is_cut_off: false }
}

pub fn ms(seconds: f64) -> String {
    format!("{} ms", short((1e4 * seconds).round() / 10.0))
}

impl Signs<'_> {
    fn loses_notably(&self) -> bool {
        self.losses.scattered >= SOME_LOSSES.max(NOTABLE_LOSS * self.replies)
    }

    /// Whether the losses are those of a queue that is full at the ceiling.
    pub fn loses_at_ceiling(&self) -> bool {
        let Losses { scattered, near_ceiling, .. } = self.losses;
        let follow_long_waits =
            near_ceiling >= MOSTLY * scattered || (self.memory < SLOW_QUEUE && scattered >= 4.0 * SOME_LOSSES);
        scattered >= 1.0 && follow_long_waits && self.at_ceiling >= EDGE_PER_LOSS * scattered.min(self.replies)
    }

    /// A full queue still passes most probes. A timeout cuts every peak off, so that each ends in one run of losses.
    fn is_cut_off(&self) -> bool {
        let Losses { in_outages, scattered, runs_at_ceiling, in_runs_at_ceiling, .. } = self.losses;
        let peaks = self.ceiling.peaks.max(1);
        (peaks.div_ceil(2)..=2 * peaks).contains(&runs_at_ceiling)
            && in_runs_at_ceiling >= MOSTLY * (in_outages + scattered)
            && self.ceiling.share_at_top < PLATEAU
    }

    /// Whether losses that were as likely at any time would hardly have spared so long a start.
    fn losses_begin_late(&self) -> bool {
        let spared = 1.0 - self.losses.before_first / (self.replies + self.losses.scattered);
        spared.powf(self.losses.scattered) < UNLIKELY
    }

    pub fn is_ripple(&self) -> bool {
        let Ceiling { height, cycle, trough, has_sharp_top, .. } = self.ceiling;
        let round_trips =
            if cycle <= PROBES_TO_RESOLVE * self.waits.gap() { UNRESOLVED_ROUND_TRIPS } else { ROUND_TRIPS_TO_REGAIN };
        cycle < round_trips * (self.base_delay.clamp(0.0, LONGEST_BASE) + height)
            && trough > RIPPLE_TROUGH * height
            && !has_sharp_top
    }

    fn filled(&self) -> Option<String> {
        let &Ceiling { height, peaks, teeth, just_below, early_overshoot, late_overshoots, share_at_top, .. } =
            &self.ceiling;
        // A host stalls now and then. That is believed only beside many peaks.
        if early_overshoot.is_some() || late_overshoots > peaks / MANY_PEAKS + usize::from(share_at_top > PLATEAU) {
            return None;
        }
        let has_edge = peaks > just_below || (peaks >= MANY_PEAKS && 2 * peaks >= just_below);
        let is_plateau = share_at_top > PLATEAU;
        if self.loses_at_ceiling()
            && self.losses.scattered >= SOME_LOSSES
            && (is_plateau || (peaks >= PEAKS_WITH_LOSS && has_edge))
        {
            return Some(format!("the queueing delay stops at {}, and probes are lost there", ms(height)));
        } else if self.loses_notably()
            && !self.loses_at_ceiling()
            && self.losses.near_ceiling < 0.3 * self.losses.scattered
            && self.memory >= SLOW_QUEUE
            && peaks < MANY_PEAKS
        {
            return None;
        }
        let enough = if self.loses_at_ceiling() { PEAKS - 1 } else { PEAKS };
        if peaks >= enough
            && teeth >= TEETH.min(enough)
            && has_edge
            && height > AQM_PEAKS
            && (!self.is_ripple() || self.loses_at_ceiling())
        {
            return Some(format!(
                "{peaks} separate peaks reach a queueing delay of {}, and nothing stays above it",
                ms(height)
            ));
        }
        let has_fixed_rate = self.waits.straight_rise(height).is_some_and(|slope| FIXED_RATE_SLOPES.contains(&slope));
        (is_plateau && has_fixed_rate && self.waits.packet > 0.0).then(|| {
            format!(
                "the queueing delay climbs in a straight line, as under a sender of fixed rate, and stops at {}",
                ms(height)
            )
        })
    }

    pub fn verdict(&self) -> Verdict {
        let Losses { in_outages, scattered, .. } = self.losses;
        let waiting =
            self.waits.slots.iter().filter(|slot| self.waits.is_loaded(slot.sustained - self.waits.packet)).count();
        let has_queue =
            waiting >= FEWEST_WAITING.max(self.waits.slots.len() / 100) && self.ceiling.height > 2.0 * WAKING;
        if has_queue && self.is_cut_off() {
            let evidence = format!(
                "whenever the delay reaches {}, all replies stop until it falls again, as when the tool gives up on slower replies",
                ms(self.base_delay + self.ceiling.highest)
            );
            return Verdict { is_cut_off: true, ..verdict(QueueKind::Unknown, evidence) };
        } else if let Some(evidence) = self.filled().filter(|_| has_queue) {
            return verdict(QueueKind::DropTail, evidence);
        } else if let Some(evidence) =
            self.losses.outages_in_words().filter(|_| !has_queue && in_outages > 3.0 * scattered)
        {
            return verdict(QueueKind::Outage, evidence);
        } else if !has_queue && self.loses_notably() {
            // Flach and others, "An Internet-wide analysis of traffic policing": a queue delays before it drops.
            let cause = if self.losses_begin_late() {
                "and only after a time with none: a policer does that under load"
            } else {
                "as at a policer or on a radio link"
            };
            return verdict(
                QueueKind::LossWithoutDelay,
                format!("{scattered} probes were lost without any rise in delay, {cause}"),
            );
        } else if !has_queue {
            return verdict(
                QueueKind::NoDelay,
                "the probes were hardly delayed: the link is idle, it gives each flow a queue of its own, or it has a policer that lets small packets pass",
            );
        }
        self.unfilled_or_managed()
    }

    fn unfilled_or_managed(&self) -> Verdict {
        let &Ceiling { height, peaks, teeth, just_below, early_overshoot, share_at_top, .. } = &self.ceiling;
        let is_lossy = self.loses_notably();
        match early_overshoot {
            Some(start_up) if BBR_START_UP.contains(&(start_up / self.base_delay)) && !is_lossy => verdict(
                QueueKind::Unfilled,
                format!(
                    "the queueing delay reaches {} at the start and then stays lower with no loss, as BBR keeps it",
                    ms(start_up)
                ),
            ),
            Some(start_up)
                if is_lossy
                    && self.losses.near_ceiling >= MOSTLY * (self.losses.scattered + self.losses.in_outages) =>
            {
                verdict(
                    QueueKind::Unknown,
                    format!(
                        "probes are lost when the queueing delay is near {}, as at a full queue, but it reached {} at the start, as when a limit in packets holds offloaded segments",
                        ms(height),
                        ms(start_up)
                    ),
                )
            }
            Some(start_up) if !is_lossy && height > HIGHEST_HELD => verdict(
                QueueKind::Unfilled,
                format!(
                    "the queueing delay reaches {} at the start and then stays near {} with no loss, which is more than an AQM allows: the sender holds it there",
                    ms(start_up),
                    ms(height)
                ),
            ),
            Some(start_up) if peaks + just_below >= PEAKS || is_lossy => verdict(
                QueueKind::Managed,
                format!(
                    "the queueing delay reaches {} at the start, and is then held near {} or below",
                    ms(start_up),
                    ms(height)
                ),
            ),
            _ if is_lossy && self.memory >= SLOW_QUEUE && self.losses.near_ceiling < MOSTLY * self.losses.scattered => {
                verdict(
                    QueueKind::Unknown,
                    "losses do not come with the longest delays, as with an AQM or a lossy link beside the queue",
                )
            }
            _ if is_lossy => verdict(
                QueueKind::Unknown,
                "probes are lost, but the delays stop at no sharp ceiling, as with an AQM, or packets of many sizes in a queue limited in packets",
            ),
            _ if teeth >= TEETH && height <= AQM_PEAKS => verdict(
                QueueKind::Unknown,
                format!(
                    "the peaks stay near {}, as under CoDel or PIE, but a very short drop-tail queue looks the same",
                    ms(height)
                ),
            ),
            _ if share_at_top > PLATEAU || self.is_ripple() => verdict(
                QueueKind::Unfilled,
                format!(
                    "the queueing delay stays flat at {} with no loss, which a sender's window explains",
                    ms(height)
                ),
            ),
            _ if peaks + just_below >= PEAKS && self.memory >= SLOW_QUEUE => verdict(
                QueueKind::Unknown,
                "the peaks of the queueing delay are ragged, as with an AQM or a link whose rate varies",
            ),
            _ => verdict(
                QueueKind::Unfilled,
                "no height of the queueing delay is reached again and again, so nothing shows that the queue filled",
            ),
        }
    }
}
