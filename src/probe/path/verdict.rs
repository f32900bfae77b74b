//! What kind of queue a shape shows.
//!
//! - Nothing stays above a drop-tail ceiling. A queue limited in bytes hardly ever loses a small probe, so the
//!   evidence is that separate peaks reach one height. One limited in packets also loses probes there.
//! - An AQM makes a ceiling of its own, but a start-up overshoots it, its peaks are ragged, or its top is soft.
//! - BBR does too. Its start-up queues two round trips, it then keeps at most about one, and it cuts notches.
//! - One flat plateau with no loss is a sender's window, unless a straight slow ramp shows a sender of fixed rate.

use super::QueueKind;
use super::floor::{Floor, WAKING};
use super::losses::Losses;
use super::shape::{BRIEFLY, Ceiling, SAME_HEIGHT, SAWTOOTH_SKEW, Waits};
use super::top::Top;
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
/// With half of that share or less, the losses have another cause.
const SELDOM: f64 = 0.3;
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
/// A queue limited in packets loses up to a probe for each reply at its ceiling. One limited in bytes loses a small probe
/// only when less than that is free. In the tuning logs, this many losses for each such reply part the two best.
const LOSSES_PER_TOP_REPLY: f64 = 0.01;
/// A queue that loses this share of the probes is full so often that its longest waits must crowd at the limit.
/// Under a sawtooth, which loses less, they need not. Empirical.
const HEAVY_LOSS: f64 = 0.03;
/// As many of a full queue's longest waits as it loses lie within one blur of each other. This many blurs are allowed:
/// in the tuning logs, most of RED's tops are deeper.
const DEEPEST_TOP: f64 = 1.3;
/// Without the rate, the blur lacks the time of a packet. This share of the ceiling is one packet in a queue of ten.
const UNKNOWN_PACKET: f64 = 0.1;
/// A top is round above this roundness, which is half-way from a uniform distribution's to a normal one's.
const ROUND_TOP: f64 = 0.5;
/// A top is cut off below this roundness, which is a uniform distribution's with room for chance.
const CUT_TOP: f64 = 0.35;
/// The peaks that share a ceiling span a band. A wait stands clear of them if it is this many bands above the highest.
const CLEAR_BANDS: f64 = 0.5;
/// Teeth are long if they are this many seconds apart. BBR's pulses and a window's ripple come sooner. Empirical.
const LONG_CYCLE: f64 = 3.0;
/// Above this correlation of one wait with the next, the probes trace a tooth to its very top. Empirical.
const TRACED: f64 = 0.8;
/// Peaks that are traced so agree to within this share, beside the blur of each. It is a third of `SAME_HEIGHT`.
const SAME_LIMIT: f64 = 0.01;
/// Reno halves its window at a loss, so a deep buffer stays nearly half full. An AQM keeps it emptier than this share.
const HALF_FULL: f64 = 0.4;
/// A long overshoot can pass for the ceiling, but takes less than this share of the load. Empirical.
const OVERSHOOT_SHARE: f64 = 0.1;

pub struct Signs<'a> {
    pub waits: Waits<'a>,
    pub floor: Floor,
    pub ceiling: Ceiling,
    pub top: Top,
    pub losses: Losses,
    pub replies: f64,
    /// The replies within the ceiling's band.
    pub at_ceiling: f64,
    pub memory: f64,
    /// Whether the waits have the notches of BBR.
    pub has_notches: bool,
    /// The median wait under load.
    pub median: f64,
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
    pub fn loses_notably(&self) -> bool {
        self.losses.scattered >= SOME_LOSSES.max(NOTABLE_LOSS * self.replies)
    }

    fn loses_heavily(&self) -> bool {
        self.losses.scattered >= HEAVY_LOSS * self.replies
    }

    /// Whether the queue is full all the time: it loses heavily, and the waits crowd against their top.
    pub fn is_overloaded(&self) -> bool {
        self.loses_heavily() && self.top.roundness() < CUT_TOP
    }

    /// Whether the losses are those of a queue that is full at the ceiling.
    pub fn loses_at_ceiling(&self) -> bool {
        let Losses { scattered, near_ceiling, .. } = self.losses;
        let follow_long_waits =
            near_ceiling >= MOSTLY * scattered || (self.memory < SLOW_QUEUE && scattered >= 4.0 * SOME_LOSSES);
        scattered >= 1.0 && follow_long_waits && self.at_ceiling >= EDGE_PER_LOSS * scattered.min(self.replies)
    }

    /// Whether probes are lost as often as a limit in packets loses them.
    pub fn counts_packets(&self) -> bool {
        self.loses_at_ceiling() && self.losses.scattered >= LOSSES_PER_TOP_REPLY * self.at_ceiling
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

    /// Whether the longest waits thin out, as under RED or BBR, where a limit would cut them off.
    pub fn has_soft_top(&self) -> bool {
        let height = self.ceiling.height;
        let lost_share = self.losses.scattered / self.replies;
        let share_of_height = if self.waits.packet > 0.0 { SAME_HEIGHT } else { UNKNOWN_PACKET };
        let deepest = (DEEPEST_TOP * self.top.blur()).max(share_of_height * height);
        if self.loses_heavily() && self.top.depth(lost_share) > deepest {
            return true;
        }
        // CUBIC's last climb to a limit is fast, and rounds the top too. So that counts only beside another sign.
        let may_be_aqms = height <= AQM_PEAKS;
        let may_be_bbrs = self.has_notches && !self.counts_packets();
        (may_be_aqms || may_be_bbrs) && self.top.roundness() > ROUND_TOP
    }

    /// Whether the queue held more than the ceiling, which is then no limit.
    fn is_overshot(&self) -> bool {
        let Ceiling { height, highest, band, peaks, early_overshoot, late_overshoots, .. } = self.ceiling;
        // A host stalls now and then. That is believed only beside many peaks, or once on a plateau.
        let stalls = peaks / MANY_PEAKS + usize::from(self.is_plateau());
        // An AQM that holds the queue low ends a start-up so soon that only one probe may see it.
        let has_brief_start_up = height <= HIGHEST_HELD && self.waits.first_burst() > highest + CLEAR_BANDS * band;
        early_overshoot.is_some() || late_overshoots > stalls || has_brief_start_up
    }

    fn is_plateau(&self) -> bool {
        self.ceiling.share_at_top > PLATEAU
    }

    /// Whether the peaks crowd at the ceiling; or where the probes miss many of their tops, whether the waits end there.
    fn has_edge(&self) -> bool {
        let Ceiling { peaks, just_below, .. } = self.ceiling;
        peaks > just_below
            || (peaks >= MANY_PEAKS && 2 * peaks >= just_below)
            || (peaks >= PEAKS && self.top.roundness() < CUT_TOP)
    }

    /// Whether the probes follow the queue closely enough to show that it loses them when it is far from full.
    fn loses_elsewhere(&self) -> bool {
        self.loses_notably()
            && !self.loses_at_ceiling()
            && self.losses.near_ceiling < SELDOM * self.losses.scattered
            && self.memory >= SLOW_QUEUE
    }

    /// Whether enough teeth reach the ceiling. Losses there stand in for one of them.
    fn has_sawtooth(&self) -> bool {
        let Ceiling { height, peaks, teeth, .. } = self.ceiling;
        let enough = if self.loses_at_ceiling() { PEAKS - 1 } else { PEAKS };
        peaks >= enough
            && teeth >= TEETH.min(enough)
            && self.has_edge()
            && height > AQM_PEAKS
            && (!self.is_ripple() || self.loses_at_ceiling())
    }

    /// A deep buffer fills only two or three times in a log. But it fills so slowly that the peaks agree far more closely
    /// than chance would have them.
    fn has_long_teeth(&self) -> bool {
        let Ceiling { height, highest, lowest, peaks, teeth, just_below, cycle, share_at_top, .. } = self.ceiling;
        let recur = teeth >= 2 && peaks > just_below;
        let are_long = cycle >= LONG_CYCLE && self.memory >= TRACED && share_at_top <= BRIEFLY && !self.has_notches;
        let agree = highest - lowest <= SAME_LIMIT * height + 2.0 * self.top.blur();
        let is_deep = height > HIGHEST_HELD && self.median >= HALF_FULL * height;
        recur && are_long && agree && is_deep
    }

    /// The evidence that a drop-tail queue filled, if there is any.
    fn filled(&self) -> Option<String> {
        let Ceiling { height, peaks, .. } = self.ceiling;
        if self.is_overshot() || self.has_soft_top() || (self.loses_elsewhere() && peaks < MANY_PEAKS) {
            return None;
        }
        let stops = self.is_plateau() || (peaks >= PEAKS_WITH_LOSS && self.has_edge());
        if stops && self.loses_at_ceiling() && self.losses.scattered >= SOME_LOSSES {
            return Some(format!("the queueing delay stops at {}, and probes are lost there", ms(height)));
        }
        if self.has_sawtooth() || self.has_long_teeth() {
            return Some(format!(
                "{peaks} separate peaks reach a queueing delay of {}, and nothing stays above it",
                ms(height)
            ));
        }
        let has_fixed_rate = self.waits.straight_rise(height).is_some_and(|slope| FIXED_RATE_SLOPES.contains(&slope));
        (self.is_plateau() && has_fixed_rate && self.waits.packet > 0.0).then(|| {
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
        let &Ceiling { height, peaks, teeth, just_below, early_overshoot, .. } = &self.ceiling;
        let is_lossy = self.loses_notably();
        // Slow start can queue as much as BBR's start-up does, but a sawtooth follows it.
        let is_sawtooth = self.waits.after_start_up().memory_and_skew().1 <= SAWTOOTH_SKEW;
        let is_above_aqms = height.min(self.top.exceeded_by(OVERSHOOT_SHARE)) > HIGHEST_HELD;
        match early_overshoot {
            _ if self.has_notches && !is_lossy => verdict(
                QueueKind::Unfilled,
                format!("the queueing delay stays near {} and drains every 10 s, as BBR keeps it", ms(self.median)),
            ),
            Some(start_up) if BBR_START_UP.contains(&(start_up / self.base_delay)) && !is_lossy && !is_sawtooth => {
                verdict(
                    QueueKind::Unfilled,
                    format!(
                        "the queueing delay reaches {} at the start and then stays lower with no loss, as BBR keeps it",
                        ms(start_up)
                    ),
                )
            }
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
            Some(start_up) if !is_lossy && is_above_aqms => verdict(
                QueueKind::Unfilled,
                format!(
                    "the queueing delay reaches {} at the start and then stays near {} with no loss, which is more than an AQM allows: the sender holds it there",
                    ms(start_up),
                    ms(self.median)
                ),
            ),
            Some(start_up) if peaks + just_below >= PEAKS || is_lossy => verdict(
                QueueKind::Managed,
                format!(
                    "the queueing delay reaches {} at the start, and is then held near {}",
                    ms(start_up),
                    ms(self.median)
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
            _ if self.is_plateau() || self.is_ripple() => verdict(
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
