//! What every discipline does.

use crate::network::Stage;
use crate::queue::Room;
use crate::sim::line::{Line, fitting};
use crate::sim::packet::{Packet, Step};

/// Hears of each packet that a discipline drops.
pub trait Drops {
    fn dropped(&mut self, train: Packet);

    /// Acknowledgments that were taken out because a later one says all that they do.
    fn filtered(&mut self, acks: Packet) {
        self.dropped(acks);
    }
}

/// The limit of a discipline that counts only what waits, as those of Linux do.
#[derive(Clone, Copy)]
pub struct Most {
    pub bytes: f64,
    pub packets: u32,
}

impl Most {
    pub fn of(stage: &Stage) -> Self {
        match stage.room {
            Room::Bytes(bytes) => Self { bytes: bytes - stage.link.burst(), packets: u32::MAX },
            Room::Packets(packets) => Self { bytes: f64::INFINITY, packets: packets as u32 },
        }
    }

    /// Drops the end of a train that does not fit beside so many bytes and packets, and returns the rest.
    #[inline]
    pub fn admit(self, mut train: Packet, bytes: f64, packets: u32, drops: &mut impl Drops) -> Option<Packet> {
        let places = self.packets.saturating_sub(packets).min(train.count.into()) as u16;
        let front = train.split_off(fitting(train, self.bytes - bytes).min(places));
        if train.count > 0 {
            drops.dropped(train);
        }
        (front.count > 0).then_some(front)
    }
}

/// Tells a train's sender of congestion: by a mark if both sides allow that, or else by dropping its first packet.
/// Returns what is left of the train.
#[inline]
pub fn signal(mut train: Packet, may_mark: bool, drops: &mut impl Drops) -> Option<Packet> {
    if may_mark && train.has(Packet::MARKABLE) {
        train.flags |= Packet::MARKED;
    } else {
        drops.dropped(train.split_off(1));
    }
    (train.count > 0).then_some(train)
}

/// Signals congestion for as long as `is_due` says so of the train's first packet, or until one is marked.
#[inline]
pub fn signal_while(
    mut train: Packet,
    may_mark: bool,
    drops: &mut impl Drops,
    mut is_due: impl FnMut() -> bool,
) -> Option<Packet> {
    while is_due() {
        train = signal(train, may_mark, drops)?;
        if train.has(Packet::MARKED) {
            break;
        }
    }
    Some(train)
}

pub trait Queue {
    /// Takes a train that arrives at its `time`. A limit may count what the line has taken and not yet sent.
    fn enqueue(&mut self, train: Packet, line: &Line, drops: &mut impl Drops) -> Step;

    /// The next train to send; `None` only if it is empty.
    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Option<Packet>;

    /// The bytes that wait.
    fn bytes(&self) -> f64;
}

#[cfg(test)]
impl Drops for Vec<Packet> {
    fn dropped(&mut self, train: Packet) {
        self.push(train);
    }
}
