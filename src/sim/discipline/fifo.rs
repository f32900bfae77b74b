//! First in, first out, with a drop at the tail.

use super::queue::{Drops, Queue};
use crate::queue::Room;
use crate::sim::line::{Line, fitting};
use crate::sim::packet::{Packet, Step, append};
use crate::sim::roster::Flow;
use std::collections::VecDeque;

/// Trains in order, with their totals.
#[derive(Default)]
pub struct Backlog {
    trains: VecDeque<Packet>,
    pub bytes: f64,
    pub packets: u32,
}

impl Backlog {
    #[inline(always)]
    pub fn push(&mut self, train: Packet) -> Step {
        self.bytes += train.total_bytes();
        self.packets += u32::from(train.count);
        append(&mut self.trains, train)
    }

    #[inline]
    pub fn next_bytes(&self) -> Option<f64> {
        self.trains.front().map(|train| train.total_bytes())
    }

    pub fn front(&self) -> Option<Packet> {
        self.trains.front().copied()
    }

    pub fn pop_last(&mut self) -> Option<Packet> {
        let train = self.trains.pop_back()?;
        self.bytes -= train.total_bytes();
        self.packets -= u32::from(train.count);
        Some(train)
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Packet> {
        let train = self.trains.pop_front()?;
        self.bytes -= train.total_bytes();
        self.packets -= u32::from(train.count);
        Some(train)
    }

    /// Takes out all but the latest `keep` acknowledgments of a flow.
    pub fn thin_acks(&mut self, flow: Flow, mut keep: u16, drops: &mut impl Drops) {
        for place in (0..self.trains.len()).rev() {
            let train = &mut self.trains[place];
            if train.flow != flow || !train.is_ack() {
                continue;
            }
            let needless = train.split_off(train.count.saturating_sub(keep));
            keep -= train.count;
            if train.count == 0 {
                self.trains.remove(place);
            }
            if needless.count > 0 {
                self.bytes -= needless.total_bytes();
                self.packets -= u32::from(needless.count);
                drops.filtered(needless);
            }
        }
    }
}

pub struct Fifo {
    backlog: Backlog,
    room: Room,
}

impl Fifo {
    pub fn new(room: Room) -> Self {
        Self { backlog: Backlog::default(), room }
    }
}

impl Queue for Fifo {
    #[inline(always)]
    fn enqueue(&mut self, mut train: Packet, line: &Line, drops: &mut impl Drops) -> Step {
        let accepted = match self.room {
            Room::Bytes(most) => fitting(train, most - self.backlog.bytes - line.unsent_bytes(train.time)),
            Room::Packets(most) => {
                let held = self.backlog.packets + line.unsent_packets(train.time);
                most.saturating_sub(held.into()).min(train.count.into()) as u16
            }
        };
        let front = train.split_off(accepted);
        if train.count > 0 {
            drops.dropped(train);
        }
        if accepted > 0 { self.backlog.push(front) } else { Ok(()) }
    }

    #[inline(always)]
    fn dequeue(&mut self, _: f64, _: &mut impl Drops) -> Option<Packet> {
        self.backlog.pop()
    }

    fn bytes(&self) -> f64 {
        self.backlog.bytes
    }
}

#[cfg(test)]
#[test]
fn the_tail_of_a_train_is_dropped_and_the_packet_being_sent_counts() {
    let train = Packet { bytes: 100.0, count: 9, ..Packet::default() };
    let mut line = Line::new(1.0, 0.0);
    line.send(0.0, Packet { count: 1, ..train });
    for room in [Room::Bytes(550.0), Room::Packets(5)] {
        let (mut fifo, mut drops) = (Fifo::new(room), Vec::new());
        fifo.enqueue(train, &line, &mut drops).unwrap();
        assert_eq!(fifo.dequeue(0.0, &mut drops), Some(Packet { count: 4, ..train }));
        assert_eq!(drops, [Packet { number: 4, count: 5, ..train }]);
    }
}

#[cfg(test)]
#[test]
fn only_the_older_acknowledgments_of_one_flow_are_thinned() {
    let acks = |flow, number, count| Packet {
        flow: Flow(flow),
        number,
        count,
        bytes: 1.0,
        flags: Packet::TCP | Packet::RETURNING,
        ..Packet::NONE
    };
    let (mut backlog, mut drops) = (Backlog::default(), Vec::new());
    [acks(1, 0, 1), acks(2, 0, 4), acks(1, 1, 3), acks(1, 4, 1)]
        .into_iter()
        .for_each(|train| backlog.push(train).unwrap());
    backlog.thin_acks(Flow(1), 2, &mut drops);
    assert_eq!((backlog.packets, drops), (6, vec![acks(1, 1, 2), acks(1, 0, 1)]));
    assert_eq!(backlog.trains, [acks(2, 0, 4), acks(1, 3, 1), acks(1, 4, 1)]);
}
