//! What all `tc` commands share. They are for a real device, which carries other packets than the model's, merges
//! them, and already has a configuration.

use crate::link::answer::Answer;
use crate::link::options::Options;
use crate::traffic::{ETHERNET_HEADER, Framing};
use crate::wording::{short, show_rate};

/// `tc` keeps a limit or a burst in 32 bits.
pub const MOST_BYTES: f64 = u32::MAX as f64;
/// It also keeps a burst as 32 bits of 64 ns.
const MOST_BURST_SECONDS: f64 = 64e-9 * u32::MAX as f64;
/// And a rate as whole bytes a second. Below this many, that is over 1% off.
const LEAST_BYTES_PER_SECOND: f64 = 100.0;
/// The largest packet that segmentation offload or GRO hands to a queue, with its repeated headers.
pub const MERGED_BYTES: f64 = 70_000.0;

/// Commands, and what their reader should know.
#[derive(Default)]
pub struct Script {
    pub lines: Vec<String>,
    pub notes: Vec<String>,
}

impl Script {
    pub fn without_cake() -> Self {
        let note = "there are no tc commands, because CAKE takes no overhead or mpu of over 256 bytes";
        Self { lines: Vec::new(), notes: vec![note.into()] }
    }
}

/// The device that an answer is to be set on.
pub struct Device<'a> {
    pub name: &'a str,
    pub answer: &'a Answer,
    pub framing: Framing,
    /// The largest packet that it must pass, on the wire: one of its MTU, or a larger one of the traffic.
    pub frame: f64,
    /// The bytes of a model's packet that the device does not count, because it has no Ethernet header.
    pub uncounted: f64,
}

impl Answer {
    /// The limit of a device that leaves out the packet being sent. A shaper's limit already does.
    pub(super) fn waiting_packets(&self) -> Option<u64> {
        self.limit_packets.map(|capacity| (capacity - u64::from(self.burst_bytes.is_none())).max(1))
    }
}

impl<'a> Device<'a> {
    pub fn of(answer: &'a Answer, name: &'a str, options: Options) -> Self {
        let framing = answer.link().framing();
        let frame = framing.wire_bytes(options.mtu() + ETHERNET_HEADER).max(answer.largest_frame_bytes.unwrap_or(0.0));
        Self { name, answer, framing, frame, uncounted: if options.raw_ip { ETHERNET_HEADER } else { 0.0 } }
    }

    /// Why there can be no commands, if that is so.
    pub fn refusal(&self) -> Option<Script> {
        let Answer { limit_bytes, burst_bytes, bits_per_second, .. } = *self.answer;
        let (speed, burst) = (bits_per_second / 8.0, burst_bytes.unwrap_or(0.0).max(self.frame));
        let reason = if limit_bytes.unwrap_or(0.0).max(burst) + self.frame > MOST_BYTES || speed > 1e3 * MOST_BYTES {
            "tc cannot hold a limit or a burst of over 4 GB".into()
        } else if speed < LEAST_BYTES_PER_SECOND {
            format!("tc cannot hold a rate as low as {}", show_rate(bits_per_second))
        } else if burst / speed > MOST_BURST_SECONDS {
            format!("tc cannot hold a burst of over 274 s of the rate, and this one is {} s", short(burst / speed))
        } else {
            return None;
        };
        Some(Script { lines: Vec::new(), notes: vec![format!("there are no tc commands, because {reason}")] })
    }

    pub fn mtu_note(&self) -> Option<String> {
        let mtu = self.answer.question().options.mtu();
        // Two VLAN tags, PPPoE and a captured checksum may come on top of the MTU.
        (self.frame > self.framing.wire_bytes(mtu + ETHERNET_HEADER + 20.0)).then(|| format!(
            "the traffic has packets larger than an MTU of {mtu}: give the device's real MTU, or the tc commands may drop its largest packets"
        ))
    }

    /// Removes whatever is at the root. `replace` would keep a child, and fail on another kind of queue.
    pub fn clear(&self) -> String {
        format!("tc qdisc del dev {} root 2>/dev/null || true", self.name)
    }

    /// The rate to give `tc`, which has no word for PTM's coding.
    pub fn bits_per_second(&self) -> f64 {
        (self.answer.bits_per_second / self.framing.ptm_factor()).ceil()
    }

    /// The words for the framing, with this overhead. `tbf` and `police` take no negative one.
    pub fn framing_words(&self, overhead: f64) -> String {
        let least = self.framing.least_frame_bytes();
        let words = [
            (overhead > 0.0).then(|| format!(" overhead {overhead}")),
            (least > 0.0).then(|| format!(" mpu {least}")),
            self.framing.is_atm().then(|| " linklayer atm".into()),
        ];
        words.into_iter().flatten().collect()
    }

    /// Bytes on the wire as a queue counts them, which is without their framing, for packets of the traffic's mean size.
    pub fn as_queued(&self, wire_bytes: f64) -> f64 {
        let case = &self.answer.case;
        let (offered, counted) = (case.offered, (case.traffic.unframed_bytes(case.offered) - self.uncounted).max(1.0));
        (wire_bytes * counted / offered.mean_frame).ceil()
    }

    pub fn fifo(&self) -> Option<[String; 2]> {
        let bytes = self
            .answer
            .limit_bytes
            .map(|bytes| self.as_queued(bytes).max(self.frame))
            .filter(|&bytes| bytes <= MOST_BYTES);
        let in_packets = self.answer.waiting_packets().map(|packets| format!("pfifo limit {packets}"));
        let queue = in_packets
            .or(bytes.map(|bytes| format!("bfifo limit {bytes}")))
            .filter(|_| self.answer.burst_bytes.is_none())?;
        Some([self.clear(), format!("tc qdisc add dev {} root {queue}", self.name)])
    }
}
