//! The buffer of a drop-tail queue that filled, from the edge of the probes' waits.
//!
//! The edge lies up to a packet below the limit, since a probe waits for what is ahead of it and not for itself.

use super::order::{ascending, quantile};
use super::shape::{SAWTOOTH_SKEW, Waits};
use super::verdict::Signs;
use super::{Path, QueueKind, places};
use crate::error::Result;
use crate::uncertainty::Interval;

/// A queue that was never seen empty still gets a buffer if its least delay is under this share of its ceiling, since
/// the base of a round trip lies between that and 0.
const SMALL_BASE: f64 = 0.06;
/// Even with no noise, a peak is missed or a link's rate is off by this share.
const LEAST_DOUBT: f64 = 0.01;
/// Noise moves the edge by at most this many jitters. Empirical.
const JITTERS_OF_DOUBT: f64 = 1.5;
/// A limit in bytes lies this many packets above the edge. Empirical.
const BYTES_ABOVE_EDGE: f64 = 0.7;
/// Any limit lies at most this many packets above the highest peak. Empirical.
const MOST_ABOVE_PEAKS: f64 = 1.3;
/// Whole packets show if the jitter is under this share of one. Empirical.
const CLEAR_JITTER: f64 = 0.25;
/// An edge this share of a packet past a whole number of them is still taken for that number: the link's rate is off a
/// little, or a probe is in the queue. Empirical.
const SLACK: f64 = 0.05;
/// The fewest probes ahead are taken at this quantile, since a count from merged slots can be too low.
const FEWEST_AHEAD: f64 = 0.1;
/// The probes in a queue are at most this many times their mean number. Empirical.
const MOST_PLACES: f64 = 1.1;

/// What a queue's limit counts.
#[derive(Clone, Copy)]
pub enum Limit {
    Bytes,
    Packets,
}

/// The time that the probes in the queue would add to the waits at the edge, if each took `extra` seconds more.
fn in_places_at(edge: f64, signs: &Signs, extra: f64) -> Result<f64> {
    let slots = signs.waits.slots;
    let counted = places::counted_in(slots, extra)?;
    let at_edge = edge - signs.top.blur()..=signs.ceiling.highest;
    let pairs = slots.iter().zip(&counted).filter(|(plain, _)| at_edge.contains(&plain.sample));
    let added = ascending(pairs.map(|(plain, counted)| counted.sample - plain.sample))?;
    // A sawtooth peaks with the usual number of probes ahead. Random overload fills the queue all the time, and its
    // longest waits are those with the fewest.
    let share = if signs.is_overloaded() { FEWEST_AHEAD } else { 0.5 };
    Ok(if added.is_empty() { 0.0 } else { quantile(&added, share) })
}

/// The limit in packets of a queue in which the probe that takes the last place waits this long.
fn whole_packets(wait: f64, packet: f64, noise: f64) -> f64 {
    // The first of the packets ahead is partly sent, so their number is rounded up.
    let ahead = ((wait - noise) / packet - SLACK).ceil();
    ahead + 1.0
}

/// Gives the path its buffer, or the reason why it has none. `extra` is how much longer a packet takes than a probe.
pub fn size(path: &mut Path, signs: &Signs, limit: Limit, extra: f64) -> Result<()> {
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
        return Ok(());
    }
    let edge = signs.top.edge(ceiling.highest);
    let is_sawtooth = signs.waits.memory_and_skew().1 <= SAWTOOTH_SKEW;
    // The peaks of a sawtooth lie within a band below the limit, so what is over half a band above their median is a stall.
    let wait = if is_sawtooth { edge.min(ceiling.height + 0.5 * ceiling.band) } else { edge };
    let seconds = match limit {
        Limit::Bytes => wait + BYTES_ABOVE_EDGE * packet,
        Limit::Packets => {
            let wait = wait + in_places_at(wait, signs, extra)?;
            // A sawtooth is at its top so briefly that a few stalls move the edge into the next packet.
            let shows_whole_packets = !is_sawtooth && noise < CLEAR_JITTER * packet;
            if shows_whole_packets { whole_packets(wait, packet, noise) * packet } else { wait + packet }
        }
    };

    // A limit in packets is possible wherever a probe was lost, and the probes then took some of its places.
    let probe_rate = signs.replies / (slots[slots.len() - 1].time - slots[0].time);
    let in_places = probe_rate * wait * extra;
    let possibly_in_places = if losses.scattered > 0.0 { in_places } else { 0.0 };
    let doubt = JITTERS_OF_DOUBT * noise + floor.doubt + LEAST_DOUBT * wait;
    // Without the rate, a packet's time is not known. The band is at least that where peaks share it.
    let most_above = if packet > 0.0 { MOST_ABOVE_PEAKS * packet } else { ceiling.band };
    let low = (wait.min(ceiling.height) - doubt).min(seconds).max(0.0);
    let high = ceiling.highest + most_above + doubt + unseen_base;
    path.buffer_seconds = Some(Interval { value: seconds, low, high: (high + possibly_in_places).max(seconds) });
    if packet > 0.0 {
        let value = (seconds / packet).round().max(1.0);
        path.buffer_packets = Some(Interval {
            value,
            low: (low / packet).ceil().min(value),
            high: ((high + MOST_PLACES * in_places) / packet).floor().max(value),
        });
    }
    Ok(())
}

#[cfg(test)]
#[test]
fn a_packet_that_is_partly_sent_takes_a_whole_place() {
    for wait in [8.3, 8.9, 9.1] {
        assert_eq!(whole_packets(wait, 1.0, 0.1), 10.0);
    }
    assert_eq!(whole_packets(9.3, 1.0, 0.1), 11.0);
}
