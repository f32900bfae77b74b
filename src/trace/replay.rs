//! A drop-tail queue run over measured packets.

use super::{Trace, seconds_per_byte};
use crate::error::Result;
use crate::numeric::alloc;
use crate::queue::{Summary, check_capacity};

impl Trace {
    /// What a first-in first-out link that starts empty does with these packets.
    ///
    /// Shares of time and the throughput are taken from the first arrival to the last departure. A packet that
    /// leaves just as another arrives makes room for it.
    pub fn replay(&self, bits_per_second: f64, capacity: u64) -> Result<Summary> {
        let per_byte = seconds_per_byte(bits_per_second)?;
        check_capacity("capacity", capacity, 0.0)?;
        let count = self.seconds.len();
        // The queue is full exactly while the packet accepted `capacity` places back is still there.
        let never_full = capacity > count as u64;
        let mut departures = alloc::filled(if never_full { 1 } else { capacity as usize }, f64::NEG_INFINITY)?;
        let (mut oldest, mut lost, mut no_wait) = (0, 0_u64, 0_u64);
        let (mut last_time, mut backlog, mut idle, mut full, mut delays, mut sent) = (0.0, 0.0, 0.0, 0.0, 0.0, 0_u64);
        for (&time, &size) in self.seconds.iter().zip(self.bytes()) {
            if departures[oldest] > time && !never_full {
                lost += 1;
                continue;
            }
            // Delays are kept apart from clock times, so that short ones late in a long trace keep their digits.
            let wait: f64 = backlog - (time - last_time);
            no_wait += u64::from(wait <= 0.0);
            idle += (-wait).max(0.0);
            (last_time, backlog) = (time, wait.max(0.0) + f64::from(size) * per_byte);
            delays += backlog;
            sent += u64::from(size);
            departures[oldest] = time + backlog;
            oldest = if oldest + 1 == departures.len() { 0 } else { oldest + 1 };
            full += (departures[oldest] - time).max(0.0);
        }
        let (span, accepted) = (idle + sent as f64 * per_byte, (count as u64 - lost) as f64);
        Ok(Summary {
            loss: lost as f64 / count as f64,
            no_wait: no_wait as f64 / count as f64,
            idle: idle / span,
            full: if never_full { 0.0 } else { (full / span).min(1.0) },
            mean_length: delays / span,
            mean_delay: delays / accepted,
            throughput: accepted / span,
        })
    }
}
