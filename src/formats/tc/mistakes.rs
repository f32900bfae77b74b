//! The usual mistakes in a configuration, each with its figure and its fix.

use super::tree::Configuration;
use crate::network::Bucket;
use crate::queue::Room;
use crate::wording::{short, show_rate};

/// How late a timer can be, as for the commands that linkq prints.
const LATE_TIMER: f64 = 1e-3;
/// A burst of over this many seconds of the rate is hardly meant.
const LONG_BURST: f64 = 2.0;

impl Configuration {
    /// Adds the notes, for a link of this rate whose full packets have so many bytes. Returns the rate that it can reach.
    pub fn review(&mut self, bits_per_second: f64, frame: f64) -> f64 {
        let (speed, rate) = (bits_per_second / 8.0, show_rate(bits_per_second));
        let enough = short((frame + LATE_TIMER * speed).ceil());
        self.notes.extend(match self.bucket {
            Some((_, burst)) if burst < frame => Some(format!(
                "the burst of {burst} bytes is less than a full-size packet, so every such packet is dropped: set it to {enough} bytes or more. The figures are for a burst of one packet"
            )),
            Some((Bucket::Shaper, burst)) if burst < 0.9 * LATE_TIMER * speed => Some(format!(
                "the burst of {burst} bytes is too small to hold {rate}: with timers 1 ms late it passes only {}, so set it to {enough} bytes",
                show_rate(8.0 * burst / LATE_TIMER)
            )),
            Some((kind, burst)) if burst > LONG_BURST * speed => Some(format!(
                "the burst of {} bytes is {} s of the rate, so for that long after a pause nothing is limited: about {} bytes would do",
                short(burst),
                short(burst / speed),
                if kind == Bucket::Shaper { enough } else { short((0.5 * speed).round()) }
            )),
            _ => None,
        });
        self.bucket = self.bucket.map(|(kind, burst)| (kind, burst.max(frame)));

        let codel = self.queue.discipline.as_ref().and_then(|discipline| discipline.codel());
        self.notes.extend(codel.map(|codel| codel.target).filter(|&target| target < frame / speed).map(|target| format!(
            "CoDel's target of {} ms is less than the {} ms that one packet takes, so it drops from a queue that is as short as it can be: set the target to {} ms",
            short(1e3 * target),
            short(1e3 * frame / speed),
            (1.5e3 * frame / speed).ceil()
        )));
        self.netem_limit.map_or(bits_per_second, |limit| self.review_netem(limit, speed, frame))
    }

    /// netem's limit counts the packets that it is only delaying, and the queue has what is left.
    fn review_netem(&mut self, limit: f64, speed: f64, frame: f64) -> f64 {
        let delayed = speed * self.delay / frame;
        self.queue.waiting = Some(Room::Packets((limit - delayed).max(1.0) as u64));
        if delayed <= limit {
            return 8.0 * speed;
        }
        let most = 8.0 * limit * frame / self.delay;
        self.notes.push(format!(
            "netem's limit of {limit} packets also counts those that it delays, so it passes at most {} of {}: set its limit to {} packets. The figures are for that lower rate",
            show_rate(most),
            show_rate(8.0 * speed),
            (2.0 * delayed).ceil()
        ));
        most
    }
}
