//! An answer as the lines that set it on a device.
//!
//! Each follows from the test in the device's own source:
//!
//! | device | accepts a packet of `s` bytes if |
//! |---|---|
//! | Linux `bfifo`, and the queue inside `tbf` | `waiting bytes + s ≤ limit` |
//! | Linux `pfifo` | `waiting packets < limit` |
//! | Linux `police` | `s ≤ tokens`, and `s ≤ mtu` |
//! | ns-3's `Queue` | `waiting + this packet ≤ MaxSize`, in bytes or in packets |
//!
//! In all of them the packet being sent has left the queue, and every packet passes through it, so no limit is below 1.

use super::answer::Answer;
use super::config::Bucket;
use crate::traffic::Framing;

/// `tbf` needs a bucket even to act as a plain link. Beyond a frame it gets this much of the link's time, since a
/// timer that is later than the bucket is deep slows the link.
const TIMER_SLACK: f64 = 1e-3;
/// `tc` turns a burst into ticks of 64 ns and back, which can lose a few bytes of it.
const ROUNDING_SLACK: f64 = 16.0;
/// The largest frame that is assumed where the traffic has none.
const ETHERNET_FRAME: f64 = 1514.0;
/// `tc` keeps a limit in 32 bits.
const TC_MOST: f64 = u32::MAX as f64;

fn framing_words(framing: Framing) -> String {
    let mut words = format!(" overhead {}", framing.overhead_bytes());
    if framing.least_frame_bytes() > 0.0 {
        words += &format!(" mpu {}", framing.least_frame_bytes());
    }
    if framing.is_atm() {
        words += " linklayer atm";
    }
    words
}

impl Answer {
    fn frame(&self) -> f64 {
        self.largest_frame_bytes.unwrap_or(ETHERNET_FRAME)
    }

    /// The limit of a device that leaves out the packet being sent. A shaper's limit already does.
    fn waiting_packets(&self) -> Option<u64> {
        self.limit_packets.map(|capacity| (capacity - u64::from(self.case.link.bucket.is_none())).max(1))
    }

    /// The burst and the limit in bytes of a `tbf` that has the room of the answer.
    ///
    /// While a packet waits for tokens, `tbf` counts all of it, though up to a frame's worth of tokens has been saved.
    /// So burst and limit together must be a frame more than the room that was asked for.
    fn tbf(&self) -> (f64, f64) {
        let frame = self.frame();
        let limit = self.limit_bytes.unwrap_or(frame);
        if let Some(burst) = self.burst_bytes {
            return (burst.max(frame + ROUNDING_SLACK), limit + frame);
        }
        // A limit in packets cannot give back what the bucket adds, so that is kept under a packet.
        let most_slack = self.limit_bytes.map_or(0.25 * frame, |limit| 0.25 * (limit - frame));
        let slack = (TIMER_SLACK * self.case.link.bytes_per_second()).min(most_slack).max(ROUNDING_SLACK).floor();
        (frame + slack, (limit - slack).max(frame))
    }

    /// The `tc` commands that make a Linux device into this link, one to a line. `None` for no limit, or one too large.
    pub fn tc_commands(&self, device: &str) -> Option<String> {
        let rate = self.bits_per_second.ceil();
        let framing = Some(self.case.link.framing).filter(|&framing| framing != Framing::NONE).map(framing_words);
        if let Some((Bucket::Policer, burst)) = self.case.link.bucket {
            let police = format!("rate {rate}bit burst {} mtu 64kb{}", burst.ceil(), framing.unwrap_or_default());
            return (burst <= TC_MOST).then(|| {
                format!(
                    "tc qdisc replace dev {device} handle ffff: ingress\n\
                     tc filter add dev {device} parent ffff: matchall action police {police} drop"
                )
            });
        }
        // A size table makes the limit count the framing too, which tbf's own `overhead` does not.
        let table = framing.map_or(String::new(), |words| format!(" stab{words}"));
        let (burst, limit) = self.tbf();
        let root = format!(
            "tc qdisc replace dev {device} root handle 1:{table} tbf rate {rate}bit burst {} limit {}",
            burst.ceil(),
            limit.ceil()
        );
        match self.waiting_packets() {
            Some(packets) => Some(format!("{root}\ntc qdisc replace dev {device} parent 1:1 pfifo limit {packets}")),
            None => self.limit_bytes.filter(|_| limit.max(burst) <= TC_MOST).map(|_| root),
        }
    }

    /// The `tc` command that gives only the limit to a device whose own line runs at this rate.
    pub fn tc_fifo_command(&self, device: &str) -> Option<String> {
        let in_bytes =
            self.limit_bytes.filter(|&bytes| bytes <= TC_MOST).map(|bytes| format!("bfifo limit {}", bytes.ceil()));
        let queue = self.waiting_packets().map(|packets| format!("pfifo limit {packets}")).or(in_bytes);
        queue
            .filter(|_| self.case.link.bucket.is_none())
            .map(|queue| format!("tc qdisc replace dev {device} root {queue}"))
    }

    /// The argument of ns-3's `QueueSize`: for a device's queue, or with a shaper for a `TbfQueueDisc`'s `MaxSize`.
    pub fn ns3_queue_size(&self) -> Option<String> {
        let bytes = self.limit_bytes.map(|limit| if self.case.link.bucket.is_some() { self.tbf().1 } else { limit });
        let in_bytes = bytes.filter(|&bytes| bytes <= TC_MOST).map(|bytes| format!("{}B", bytes.ceil()));
        self.waiting_packets().map(|packets| format!("{packets}p")).or(in_bytes)
    }
}
