//! A plain link or a shaper as Linux's token bucket filter.

use super::linux::{Device, MERGED_BYTES, Script};
use super::modules::{Need, guarded};
use crate::traffic::Framing;
use crate::wording::{exact_rate, short, show_time};

/// Beyond a frame, a bucket holds this much of the link's time: tokens that come while a timer is late are otherwise
/// lost. It is the tick of a kernel without fine timers, and tc-tbf(8) advises it.
const TIMER_SLACK: f64 = 1e-3;
/// `tc` turns a burst into ticks of 64 ns and back, which can lose a few bytes of it.
const ROUNDING_SLACK: f64 = 16.0;
/// A plain link's limit gives up at most this share of itself for that slack. It must still absorb a late timer.
const MOST_GIVEN_UP: f64 = 0.25;
/// A note is due where the device holds this many times the answer's room.
const NOTABLE: f64 = 1.1;
/// A peak rate that never holds a packet back.
const NO_PEAK: f64 = 1e12;

impl Device<'_> {
    /// The least burst that holds the rate.
    pub fn least_burst(&self) -> f64 {
        self.frame + (TIMER_SLACK * self.answer.link().bytes_per_second()).max(ROUNDING_SLACK).floor()
    }

    /// The commands for a `tbf` at the root. Its `burst` is in bytes on the wire, and its `limit` as it counts them.
    ///
    /// A merged packet that fits the burst is queued whole: it is charged one overhead, counts as one packet, and is
    /// dropped if it exceeds the limit. A peak bucket of one frame makes `tbf` split it.
    pub fn tbf(&self, burst: f64, limit: f64, has_child: bool) -> Vec<String> {
        let (overhead, rate) = (self.framing.overhead_bytes() + self.uncounted, self.bits_per_second());
        // tbf cuts the burst into cells too.
        let burst = (burst / self.framing.atm_factor()).max(self.least_burst().min(burst)).ceil();
        let counts_packets = has_child || self.framing != Framing::NONE || self.uncounted > 0.0;
        let splits = burst > 1.5 * self.frame && (counts_packets || limit < 2.0 * burst.min(MERGED_BYTES));
        let peak =
            format!(" peakrate {} mtu {}", exact_rate(NO_PEAK.max(2.0 * rate)), (self.frame + ROUNDING_SLACK).ceil());
        // A size table is forgotten for the pieces of a merged packet, so only a negative overhead is left to one.
        let table = if overhead < 0.0 { format!(" stab overhead {overhead}") } else { String::new() };
        let words = format!("{}{}", self.framing_words(overhead), if splits { &peak } else { "" });
        let (name, rate) = (self.name, exact_rate(rate));
        vec![
            self.clear(),
            format!("tc qdisc add dev {name} root handle 1:{table} tbf rate {rate} burst {burst} limit {limit}{words}"),
        ]
    }
}

/// While a packet waits for tokens, `tbf` counts all of it, though up to a frame's worth of tokens has been saved. So
/// burst and limit together must be a frame more than the answer's room.
pub fn script(device: &Device) -> Script {
    let (answer, frame) = (device.answer, device.frame);
    if answer.limit_bytes.is_none() && answer.limit_packets.is_none() {
        return Script::default();
    }
    let burst = answer.burst_bytes.unwrap_or(0.0).max(device.least_burst());
    let asked = answer.limit_bytes.unwrap_or(frame);
    let limit = match answer.burst_bytes {
        Some(_) => asked + frame,
        None => asked - (burst - frame).min(MOST_GIVEN_UP * asked),
    };
    let queued = device.as_queued(limit).max(frame).ceil();
    let mut lines = Vec::from_iter(device.tbf(burst, queued, answer.limit_packets.is_some()));
    lines.extend(
        answer
            .waiting_packets()
            .map(|packets| format!("tc qdisc add dev {} parent 1:1 pfifo limit {packets}", device.name)),
    );

    let mut notes = Vec::new();
    if let Some(own) = answer.burst_bytes.filter(|&own| own < burst) {
        notes.push(format!(
            "a late timer slows a bucket of only {} bytes below its rate, so the tc commands set a burst of {burst}: a full-size packet and 1 ms of traffic",
            short(own)
        ));
    }
    if answer.limit_bytes.is_some() && limit < frame && asked <= frame {
        notes.push(format!(
            "the tc commands raise the limit to {frame} bytes, or the device would drop every full-size packet: it then loses less than shown, and can delay by {}",
            show_time(frame / answer.link().bytes_per_second())
        ));
    } else if answer.burst_bytes.is_none() && answer.limit_bytes.is_some() && limit + burst - frame > NOTABLE * asked {
        notes.push(format!(
            "tbf needs a burst of {burst} bytes to hold this rate with late timers; that burst also absorbs packets, so the real device will lose less than this answer says"
        ));
    }
    Script { lines: guarded(&lines, &[Need::Tbf], &["tc-tiny"], device.name), notes }
}
