//! What travels through the hops, and the queues that hold it.

use super::roster::Flow;
use crate::error::Error;
use std::collections::VecDeque;

/// The most items in any one queue: 64 MB of them at most.
const MOST_ITEMS: usize = 1 << 21;

/// The packets in 64 kB, which is the most that offloads merge.
pub const MERGED_PACKETS: u16 = 44;

/// One packet, or a train of like packets of one flow with consecutive numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Packet {
    /// When it reached the hop that it is at.
    pub time: f64,
    /// Every transmission has a new number, as in QUIC.
    pub number: u32,
    pub flow: Flow,
    /// Of each packet: its bytes on this hop's wire, and its size before any framing.
    pub bytes: f32,
    pub size: f32,
    /// The time that it has spent at the hops before this one.
    pub waited: f32,
    pub count: u16,
    pub class: u8,
    pub flags: u8,
}

impl Packet {
    pub const NONE: Self =
        Self { time: 0.0, number: 0, flow: Flow(0), bytes: 0.0, size: 0.0, waited: 0.0, count: 0, class: 0, flags: 0 };

    /// It belongs to a connection.
    pub const TCP: u8 = 1;
    /// It answers its class's data, and goes the other way.
    pub const RETURNING: u8 = 2;
    /// A queue may mark it in place of dropping it, and has done so.
    pub const MARKABLE: u8 = 4;
    pub const MARKED: u8 = 8;
    /// For TCP: its receiver answers at once, as it opens or closes a connection, or is sent while data is missing.
    pub const URGENT: u8 = 16;
    /// For TCP: its packets were merged into one, and have been cut apart again.
    pub const SEGMENTED: u8 = 32;
    /// For TCP: its sender runs on the machine that has its first queue.
    pub const LOCAL: u8 = 64;
    /// For TCP: every packet of the train is marked, as at a threshold, and not only one.
    pub const EACH_MARKED: u8 = 128;
    /// For any other flow, the flags from there up count its frames, to tell each from its neighbours.
    pub const FRAME_SHIFT: u8 = 4;

    #[inline]
    pub fn is_ack(self) -> bool {
        self.has(Self::TCP) && self.has(Self::RETURNING)
    }

    #[inline]
    pub fn is_local(self) -> bool {
        self.has(Self::TCP) && self.has(Self::LOCAL)
    }

    /// Marks each of its packets, if its sender allows that.
    #[inline]
    pub fn mark_each(&mut self) {
        self.flags |= if self.has(Self::MARKABLE) { Self::MARKED | Self::EACH_MARKED } else { 0 };
    }

    /// Whether it has no size, and only measures the way back of a class that is not TCP.
    #[inline]
    pub fn is_reply(self) -> bool {
        !self.has(Self::TCP) && self.has(Self::RETURNING)
    }

    /// Whether offloads make one packet of its packets, or of each 64 kB of them.
    #[inline]
    pub fn is_merged(self) -> bool {
        self.flags & (Self::TCP | Self::RETURNING | Self::SEGMENTED) == Self::TCP
    }

    /// The packets that Linux counts it as.
    #[inline]
    pub fn places(self) -> u32 {
        if self.is_merged() { self.count.div_ceil(MERGED_PACKETS) } else { self.count }.into()
    }

    /// Takes the first of those off the front of the train.
    #[inline]
    pub fn split_off_place(&mut self) -> Self {
        self.split_off(self.count.min(if self.is_merged() { MERGED_PACKETS } else { 1 }))
    }

    /// The time since it reached its first hop.
    #[inline]
    pub fn age(self, now: f64) -> f64 {
        now - self.time + f64::from(self.waited)
    }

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
