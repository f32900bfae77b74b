//! The leaves of a tree.

use super::branch::{Branch, Held, Next};
use super::bucket::cost;
use crate::queue::Room;
use crate::sim::discipline::{AnyQueue, Backlog, Drops, Queue};
use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step};
use crate::traffic::Framing;

/// Linux's FIFO. It counts only what waits, and takes or drops a merged packet whole.
pub struct Fifo {
    backlog: Backlog,
    room: Room,
    /// What waits, in the unit of the room.
    used: f64,
    places: u32,
    table: Framing,
    /// The most packets that stay together, unless they are merged.
    piece: u16,
}

impl Fifo {
    pub fn new(room: Room, table: Framing, piece: u16) -> Self {
        Self { backlog: Backlog::default(), room, used: 0.0, places: 0, table, piece }
    }

    #[inline]
    fn size_of(&self, train: Packet) -> f64 {
        if self.room.is_in_packets() { train.places().into() } else { cost(train, self.table) }
    }
}

impl Branch for Fifo {
    fn enqueue(&mut self, mut train: Packet, drops: &mut impl Drops) -> Step {
        while train.count > 0 {
            let mut part =
                if train.is_merged() { train.split_off_place() } else { train.split_off(train.count.min(self.piece)) };
            let (free, size) = (self.room.size() - self.used, self.size_of(part));
            let share = if size <= free {
                1.0
            } else if part.is_merged() {
                0.0
            } else {
                free / size
            };
            let front = part.split_off((share * f64::from(part.count) + 1e-9) as u16);
            if part.count > 0 {
                drops.dropped(part);
            }
            if front.count > 0 {
                self.used += self.size_of(front);
                self.places += front.places();
                self.backlog.push(front)?;
            }
        }
        Ok(())
    }

    fn dequeue(&mut self, _: f64, _: &mut impl Drops) -> Next {
        let Some(train) = self.backlog.pop() else { return Next::EMPTY };
        self.used -= self.size_of(train);
        self.places -= train.places();
        Next::Train(train)
    }

    fn held(&self) -> Held {
        Held { bytes: self.backlog.bytes, places: self.places }
    }

    fn front(&self) -> Option<Packet> {
        self.backlog.front()
    }

    fn is_drained(&self) -> bool {
        self.places == 0
    }
}

/// Any discipline.
pub struct Managed {
    queue: AnyQueue,
    /// Some disciplines ask it how fast they are drained.
    line: Line,
    piece: u16,
    keeps_merged: bool,
    /// The size of the largest packet so far, by which its bytes are turned into places.
    packet_bytes: f64,
}

impl Managed {
    pub fn new(queue: AnyQueue, bytes_per_second: f64, piece: u16, keeps_merged: bool) -> Self {
        Self { queue, line: Line::new(bytes_per_second, 0.0), piece, keeps_merged, packet_bytes: 1.0 }
    }
}

impl Branch for Managed {
    #[inline(never)]
    fn enqueue(&mut self, mut train: Packet, drops: &mut impl Drops) -> Step {
        self.packet_bytes = self.packet_bytes.max(train.bytes.into());
        while train.count > 0 {
            let is_whole = self.keeps_merged && train.is_merged();
            let part = if is_whole { train.split_off_place() } else { train.split_off(train.count.min(self.piece)) };
            self.queue.enqueue(part, &self.line, drops)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        self.queue.dequeue(now, drops).map_or(Next::EMPTY, Next::Train)
    }

    fn held(&self) -> Held {
        Held { bytes: self.queue.bytes(), places: (self.queue.bytes() / self.packet_bytes).round() as u32 }
    }
}

#[cfg(test)]
#[test]
fn a_merged_packet_takes_one_place_and_its_segments_one_each() {
    let merged = Packet { size: 100.0, count: 10, flags: Packet::TCP, ..Packet::NONE };
    for (train, lost) in [(merged, 10), (Packet { flags: Packet::TCP | Packet::SEGMENTED, ..merged }, 28)] {
        let (mut fifo, mut drops) = (Fifo::new(Room::Packets(2), Framing::NONE, 4), Vec::new());
        (0..3).for_each(|_| fifo.enqueue(train, &mut drops).unwrap());
        assert_eq!(drops.iter().map(|train| train.count).sum::<u16>(), lost);
    }
}
