//! The buffer of a drop-tail queue that filled, from the ceiling of the probes' waits.

use super::shape::Waits;
use super::verdict::Signs;
use super::{Path, QueueKind, SAWTOOTH_SKEW};
use crate::probe::Probes;
use crate::uncertainty::Interval;

/// A queue that was never seen empty still gets a buffer if its least delay is under this share of its ceiling, since
/// the base of a round trip lies between that and 0.
const SMALL_BASE: f64 = 0.06;
/// A queue limited in packets loses about a probe for each that gets its last place. One limited in bytes loses a
/// small probe only when less than that is free, which is a fifteenth as often. This lies between.
const LOSSES_PER_TOP_REPLY: f64 = 0.02;
/// Even with no noise, a peak is missed or a link's rate is off by this share.
const LEAST_DOUBT: f64 = 0.01;
/// The next five are empirical. A peak is the greatest of a few noisy waits, and so lies this many jitters high: in a
/// sawtooth, and in random traffic. The doubt is more.
const JITTERS_IN_PEAK: [f64; 2] = [0.5, 1.0];
const JITTERS_OF_DOUBT: f64 = 1.5;
/// A limit in bytes lies this many packets above the ceiling, and any limit at most the second figure.
const PACKETS_ABOVE_CEILING: [f64; 2] = [0.7, 1.3];
/// Whole packets show if the jitter is under this share of one. Peaks fall short, so a count is rounded with a lean.
const CLEAR_JITTER: f64 = 0.25;
const ROUNDING_LEAN: f64 = 0.15;

impl Probes {
    /// The ceiling lies up to a packet below the limit, since a probe waits for what is ahead of it and not for itself.
    pub(super) fn size_buffer(&self, path: &mut Path, signs: &Signs) {
        let Signs { waits: Waits { packet, noise, slots }, floor, ref ceiling, losses, .. } = *signs;
        path.ceiling_delay = Some(signs.base_delay + ceiling.height);
        let unseen_base = if floor.is_seen { 0.0 } else { signs.base_delay };
        if !(0.0..=SMALL_BASE * ceiling.height).contains(&unseen_base) {
            let evidence =
                format!("{}; but the queue never emptied, so the delay of the empty path is not known", path.evidence);
            let advice = "start the probes 5 s before the load, or give the delay of the idle path as the base delay";
            *path = Path {
                advice: Some(advice.into()),
                ceiling_delay: path.ceiling_delay,
                ..Path::of_kind(QueueKind::Unknown, evidence)
            };
            return;
        }
        // Random traffic's peaks are spread evenly over the band, and its edge is their top.
        let is_sawtooth = signs.waits.memory_and_skew().1 <= SAWTOOTH_SKEW;
        let top = if is_sawtooth { ceiling.height } else { ceiling.upper };
        let wait = top - JITTERS_IN_PEAK[usize::from(!is_sawtooth)] * noise;
        let counts_packets = signs.loses_at_ceiling() && losses.scattered >= LOSSES_PER_TOP_REPLY * signs.at_ceiling;
        let mut seconds = wait + if counts_packets { 1.0 } else { PACKETS_ABOVE_CEILING[0] } * packet;
        let is_whole_packets = counts_packets && !is_sawtooth && noise < CLEAR_JITTER * packet;
        if is_whole_packets {
            seconds = (seconds / packet + ROUNDING_LEAN).round() * packet;
        }

        let doubt = JITTERS_OF_DOUBT * noise + floor.doubt + LEAST_DOUBT * wait;
        // Without the rate, a packet's time is not known. The band is at least that where peaks share it.
        let most_below = if packet > 0.0 { PACKETS_ABOVE_CEILING[1] * packet } else { ceiling.band };
        let low = (wait.min(ceiling.height) - doubt).min(seconds).max(0.0);
        let high = (ceiling.highest.max(wait) + most_below + doubt + unseen_base).max(seconds);
        path.buffer_seconds = Some(Interval { value: seconds, low, high });
        if packet == 0.0 {
            return;
        }
        // In a queue that counts packets, the probes in it take places that add little to the wait.
        let probe_rate = signs.replies / (slots[slots.len() - 1].time - slots[0].time);
        let share_of_place = 1.0 - self.options.probe_service_time.map_or(1.0, |own| own / packet).min(1.0);
        let places = probe_rate * wait * share_of_place;
        // Random traffic's longest waits are those with the fewest probes ahead: two standard deviations below the mean.
        let lost_share = losses.scattered / (losses.scattered + signs.replies);
        let fewest = (places - 2.0 * (places * lost_share + 1.0 / 12.0).sqrt()).max(0.0);
        let taken = match counts_packets {
            true if is_whole_packets => fewest.round(),
            true if is_sawtooth => places,
            true => fewest,
            false => 0.0,
        };
        let most_taken = if counts_packets || losses.scattered > 0.0 { places } else { 0.0 };
        let seconds = Interval { value: seconds + taken * packet, low, high: high + most_taken.max(taken) * packet };
        let value = (seconds.value / packet).round().max(1.0);
        path.buffer_seconds = Some(seconds);
        path.buffer_packets = Some(Interval {
            value,
            low: (low / packet).ceil().min(value),
            high: (high / packet + 1.1 * places).floor().max(value),
        });
    }
}
