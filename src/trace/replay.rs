//! A drop-tail queue run over measured packets.

use super::course::Course;
use super::{Trace, seconds_per_byte};
use crate::error::Result;
use crate::queue::{Room, Summary, check_capacity};

impl Trace {
    /// What a first-in first-out link that starts empty does with these packets.
    ///
    /// Shares of time and the throughput are taken from the first arrival to the last departure. A packet that
    /// leaves just as another arrives makes room for it.
    pub fn replay(&self, bits_per_second: f64, capacity: u64) -> Result<Summary> {
        let per_byte = seconds_per_byte(bits_per_second)?;
        check_capacity("capacity", capacity, 0.0)?;
        // The last three sums are in bytes.
        let (mut lost, mut no_wait, mut full, mut idle, mut delays, mut sent) = (0_u64, 0_u64, 0.0, 0.0, 0.0, 0.0);
        Course::plain(self, bits_per_second).run_all(Room::Packets(capacity), |passing| {
            if passing.is_accepted {
                no_wait += u64::from(passing.found <= 0.0);
                full += (passing.full_until - passing.time).max(0.0);
                idle += (-passing.found).max(0.0);
                delays += passing.leaves();
                sent += passing.frame;
            } else {
                lost += 1;
            }
        })?;
        let (count, span) = (self.seconds.len() as f64, idle + sent);
        let accepted = count - lost as f64;
        Ok(Summary {
            loss: lost as f64 / count,
            no_wait: no_wait as f64 / count,
            idle: idle / span,
            full: (full / (span * per_byte)).min(1.0),
            mean_length: delays / span,
            mean_delay: delays * per_byte / accepted,
            throughput: accepted / (span * per_byte),
        })
    }
}
