//! Measured packets, run through a first-in first-out link. Every replay is this one loop, with its own visitor.

use super::Trace;
use crate::error::Result;
use crate::numeric::alloc;
use crate::progress::Watch;
use crate::queue::Room;
use crate::traffic::{Framing, Offered, divisor};
use std::collections::VecDeque;
use std::ops::Range;

/// The packets between two reports of progress: a few milliseconds' worth.
const PACKETS_PER_REPORT: usize = 1 << 20;

/// So many places tell all the sizes of Ethernet frames apart.
const REMEMBERED_SIZES: usize = 2048;

/// The packets and the link, without a limit.
#[derive(Clone, Debug)]
pub(crate) struct Course {
    pub trace: Trace,
    pub framing: Framing,
    pub bytes_per_second: f64,
    /// The backlog that a token bucket covers, so that it delays nothing.
    pub burst: f64,
}

/// What became of one packet. Backlogs are in bytes.
#[derive(Clone, Copy)]
pub struct Passing {
    pub index: usize,
    pub time: f64,
    pub frame: f64,
    /// The backlog that it found; it is negative by the bytes that an idle link could have sent.
    pub found: f64,
    pub is_accepted: bool,
    /// When it leaves, if it is accepted.
    pub departure: f64,
    /// With a limit in packets, the queue is now full until this time.
    pub full_until: f64,
}

impl Passing {
    /// The backlog after it.
    pub fn leaves(self) -> f64 {
        self.found.max(0.0) + if self.is_accepted { self.frame } else { 0.0 }
    }
}

/// A limit, as the loop tests it.
pub struct Gate {
    most_bytes: f64,
    /// With a limit of `n` packets, a ring of the last `n` departures. The queue is full until the oldest of them.
    departures: Vec<f64>,
}

impl Course {
    /// On a link with no framing and no bucket.
    pub fn plain(trace: &Trace, bits_per_second: f64) -> Self {
        Self { trace: trace.clone(), framing: Framing::NONE, bytes_per_second: bits_per_second / 8.0, burst: 0.0 }
    }

    pub fn count(&self) -> usize {
        self.trace.bytes().len()
    }

    pub fn gate(&self, room: Room) -> Result<Gate> {
        let (most_bytes, places) = match room {
            Room::Bytes(most) => (most, 0),
            Room::Packets(capacity) if capacity > self.count() as u64 => (f64::INFINITY, 0),
            Room::Packets(capacity) => (f64::INFINITY, capacity as usize),
        };
        Ok(Gate { most_bytes, departures: alloc::filled(places, f64::NEG_INFINITY)? })
    }

    /// Runs some packets through a queue that starts empty. One that leaves just as another arrives makes room for it.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn run(&self, packets: Range<usize>, gate: &mut Gate, mut visit: impl FnMut(Passing)) -> Result<()> {
        let (seconds_per_byte, is_plain) = (1.0 / self.bytes_per_second, self.framing == Framing::NONE);
        let (most_bytes, departures) = (gate.most_bytes, &mut gate.departures[..]);
        // The backlog is kept apart from clock times, so that short delays late in a long trace keep their digits.
        let (mut last_time, mut backlog) = (self.trace.seconds()[packets.start], 0.0);
        let (mut oldest, mut accepted_since_idle) = (0, 0);
        for first in packets.clone().step_by(PACKETS_PER_REPORT) {
            if first > packets.start {
                self.trace.watcher.check(first as f64 / self.count() as f64)?;
            }
            let part = first..packets.end.min(first + PACKETS_PER_REPORT);
            let arrivals = self.trace.seconds()[part.clone()].iter().zip(&self.trace.bytes()[part.clone()]);
            for (index, (&time, &bytes)) in part.zip(arrivals) {
                let frame = if is_plain { bytes.into() } else { self.framing.wire_bytes(bytes.into()) };
                let found = backlog - (time - last_time) * self.bytes_per_second;
                let with_it = if found > 0.0 { found + frame } else { frame };
                let departure = time + if with_it > self.burst { with_it - self.burst } else { 0.0 } * seconds_per_byte;
                let (mut is_accepted, mut full_until) = (with_it <= most_bytes, f64::NEG_INFINITY);
                if !departures.is_empty() {
                    // The count keeps a rounded departure from outlasting the busy period that it belongs to.
                    accepted_since_idle *= usize::from(found > 0.0);
                    is_accepted = accepted_since_idle < departures.len() || departures[oldest] <= time;
                    if is_accepted {
                        departures[oldest] = departure;
                        oldest = if oldest + 1 == departures.len() { 0 } else { oldest + 1 };
                        accepted_since_idle += 1;
                    }
                    full_until = departures[oldest];
                }
                visit(Passing { index, time, frame, found, is_accepted, departure, full_until });
                (last_time, backlog) = (time, if is_accepted { with_it } else { found });
            }
        }
        Ok(())
    }

    #[cfg_attr(feature = "avx", inline(always))]
    pub fn run_all(&self, room: Room, visit: impl FnMut(Passing)) -> Result<()> {
        self.run(0..self.count(), &mut self.gate(room)?, visit)
    }
}

/// The departures of the packets that are in the queue, for a visitor that counts them.
#[derive(Default)]
pub struct Present(VecDeque<f64>);

impl Present {
    /// Lets go those that have left when a packet arrives, showing `leaving` each departure and the length before it.
    /// Returns the length that the packet finds.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn meet(&mut self, passing: Passing, mut leaving: impl FnMut(f64, usize)) -> Result<usize> {
        while let Some(&departure) = self.0.front().filter(|&&left| left <= passing.time || passing.found <= 0.0) {
            leaving(departure.min(passing.time), self.0.len());
            self.0.pop_front();
        }
        let found = self.0.len();
        if passing.is_accepted {
            self.0.try_reserve(1)?;
            self.0.push_back(passing.departure);
        }
        Ok(found)
    }

    /// Lets all go.
    pub fn empty(self, mut leaving: impl FnMut(f64, usize)) {
        self.0.iter().zip((1..=self.0.len()).rev()).for_each(|(&departure, length)| leaving(departure, length));
    }
}

impl Trace {
    /// The totals of the packets on a link with this framing.
    pub(crate) fn offered(&self, framing: Framing) -> Offered {
        let (count, mut total, mut largest, mut grain) = (self.bytes().len() as f64, 0.0, 0.0_f64, 0.0);
        // A trace has few sizes, and a division is slow, so each size is remembered in the place of its low bits.
        let mut seen = [u32::MAX; REMEMBERED_SIZES];
        for &bytes in self.bytes() {
            let frame = framing.wire_bytes(bytes.into());
            total += frame;
            if std::mem::replace(&mut seen[bytes as usize % REMEMBERED_SIZES], bytes) != bytes || bytes == u32::MAX {
                largest = largest.max(frame);
                grain = if grain == 1.0 { grain } else { divisor([frame, grain].into_iter()) };
            }
        }
        let packet_rate = if count > 1.0 { (count - 1.0) / self.duration() } else { 0.0 };
        Offered {
            packet_rate,
            mean_frame: total / count,
            mean_overhead: total / count - self.mean_bytes(),
            largest_frame: Some(largest),
            grain,
        }
    }
}
