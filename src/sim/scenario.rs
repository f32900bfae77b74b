//! What is simulated, and for how long.

use crate::queue::cells::Arrivals;
use crate::network::Discipline;
use crate::queue::Room;
use crate::trace::Trace;
use crate::traffic::{FlowClass, Framing, Ph};

/// The most flows at once, of all kinds together.
pub const MOST_FLOWS: usize = 100_000;

pub struct Scenario<'a> {
    pub bytes_per_second: f64,
    pub framing: Framing,
    /// A token bucket's burst, or 0.
    pub burst: f64,
    pub polices: bool,
    /// The limit and the burst together.
    pub room: Room,
    pub discipline: Option<&'a Discipline>,
    /// The chance that a packet is lost on its way to the link.
    pub path_loss: f64,
    pub classes: &'a [FlowClass],
    /// It is counted as one more class, after the others.
    pub background: Option<Background<'a>>,
}

/// Traffic that is not made of flows.
#[derive(Clone, Copy)]
pub enum Background<'a> {
    /// Markovian arrivals, in seconds, with each stream's sizes as (bytes, chance).
    Mix(&'a Arrivals, &'a [Vec<(f64, f64)>]),
    Law(&'a Arrivals, &'a Ph),
    /// Played over and over.
    Trace(&'a Trace),
}

/// The seconds of a run that are left out, and those that are counted after them.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub warm_up: f64,
    pub seconds: f64,
    /// The time in a trace at which counting starts.
    pub place: f64,
}

impl Scenario<'_> {
    /// The full packets that a discipline keeps together: a quarter of a millisecond's worth, or one.
    pub fn piece(&self) -> u16 {
        ((250e-6 * self.bytes_per_second / 1514.0) as u16).max(1)
    }

    /// The packets of this size that TCP keeps in the queue at most. A managed queue stays far below its limit.
    pub fn usual_room_for(&self, frame: f64) -> f64 {
        let standing = self.discipline.and_then(|discipline| discipline.standing_bytes(self.bytes_per_second));
        self.room_for(frame).min(standing.map_or(f64::INFINITY, |bytes| bytes / frame))
    }

    /// The packets of this size that the queue or the bucket holds.
    pub fn room_for(&self, frame: f64) -> f64 {
        match self.room {
            Room::Bytes(bytes) => bytes / frame,
            Room::Packets(count) => count as f64 + self.burst / frame,
        }
    }

    /// A train of this many packets is under 2% of the room, so it matters little that real ones are shorter.
    pub fn harmless_train(&self, frame: f64) -> u32 {
        (self.usual_room_for(frame) / 64.0).min(1024.0) as u32
    }
}
