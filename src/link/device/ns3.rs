//! An answer as the size of a queue in ns-3, where only the model's own packets arrive.

use super::linux::MOST_BYTES;
use crate::link::answer::Answer;

impl Answer {
    /// The argument of ns-3's `QueueSize`: for a device's queue, or with a shaper for a `TbfQueueDisc`'s `MaxSize`.
    pub fn ns3_queue_size(&self) -> Option<String> {
        if self.link().discipline().is_some() {
            return None;
        }
        // A packet that waits for tokens counts in full, though up to a frame's worth of them has been saved.
        let waiting = self.burst_bytes.map_or(0.0, |_| self.largest_frame_bytes.unwrap_or(1514.0));
        let bytes = self.limit_bytes.map(|limit| (limit + waiting).ceil()).filter(|&bytes| bytes <= MOST_BYTES);
        self.waiting_packets().map(|packets| format!("{packets}p")).or(bytes.map(|bytes| format!("{bytes}B")))
    }
}
