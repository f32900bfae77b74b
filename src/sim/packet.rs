//! What travels through the link, and the queues that hold it.

use crate::error::Error;
use std::collections::VecDeque;

/// The most items in any one queue: 64 MB of them at most.
const MOST_ITEMS: usize = 1 << 21;

/// One packet, or a train of like packets of one flow with consecutive numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Packet {
    /// When it reached the link.
    pub time: f64,
    /// Every transmission has a new number, as in QUIC.
    pub number: u32,
    pub flow: u32,
    /// Of each packet, on the wire.
    pub bytes: f32,
    pub count: u16,
    pub class: u8,
    pub flags: u8,
}

impl Packet {
    /// It has a receiver that acknowledges it.
    pub const TCP: u8 = 1;
    /// A queue may mark it in place of dropping it, and has done so.
    pub const MARKABLE: u8 = 2;
    pub const MARKED: u8 = 4;
    /// Its receiver answers at once: it opens or closes a connection, or is sent while data is missing.
    pub const URGENT: u8 = 8;
    /// The flags above these count the frames of a flow that is not TCP, to tell each from its neighbours.
    pub const FRAME_SHIFT: u8 = 4;

    #[inline]
    pub fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    #[inline]
    pub fn total_bytes(self) -> f64 {
        f64::from(self.bytes) * f64::from(self.count)
    }

    /// Takes so many packets off the front of the train.
    #[inline]
    pub fn split_off(&mut self, count: u16) -> Self {
        let front = Self { count, ..*self };
        (self.number, self.count) = (self.number.wrapping_add(count.into()), self.count - count);
        front
    }
}

/// Why a run cannot go on. It is small, so that the event loop can pass it along cheaply.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Halt {
    OutOfMemory,
    TooManyPackets,
    TooManyFlows,
}

pub type Step<T = ()> = Result<T, Halt>;

impl From<std::collections::TryReserveError> for Halt {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        Self::LimitExceeded(match halt {
            Halt::OutOfMemory => return Self::OutOfMemory,
            Halt::TooManyPackets => format!(
                "traffic has over {MOST_ITEMS} trains of packets under way at once, which is the simulator's limit"
            ),
            Halt::TooManyFlows => {
                "traffic has over 100000 transfers open at once: they start faster than the link can finish them".into()
            }
        })
    }
}

/// Appends to a queue, which allocates only when it has never been so long.
#[inline(always)]
pub fn append<T>(queue: &mut VecDeque<T>, item: T) -> Step {
    if queue.len() == queue.capacity() {
        grow(queue)?;
    }
    queue.push_back(item);
    Ok(())
}

#[cold]
fn grow<T>(queue: &mut VecDeque<T>) -> Step {
    if queue.len() >= MOST_ITEMS { Err(Halt::TooManyPackets) } else { Ok(queue.try_reserve(1)?) }
}
