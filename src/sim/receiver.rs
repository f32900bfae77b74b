//! A TCP receiver: when it acknowledges (RFC 5681, section 4.2), with the timers of Linux.

use super::packet::{Packet, Step};

/// The longest that an acknowledgment is held back, unless that is over half of the sender's least timeout.
const DELAY: f64 = 0.04;
/// So many packets are each acknowledged at once at the start, after a gap, and after a silence this long.
const QUICK_ACKS: u8 = 16;
const SILENCE: f64 = 0.2;

/// All packets below a number have either arrived or are lost. Those that are lost came before those that it counts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Ack {
    pub up_to: u32,
    /// The packets that have arrived since the last acknowledgment.
    pub arrived: u16,
    pub is_marked: bool,
    /// Whether each of them had to be answered at once.
    pub is_urgent: bool,
    /// When the last of them was sent.
    pub sent: f64,
}

impl Ack {
    /// The packets that it stands for on the wire: one for every second packet of data, or for each that is urgent.
    pub fn packets(self) -> u16 {
        if self.is_urgent { self.arrived } else { self.arrived / 2 }.max(1)
    }
}

pub struct Receiver {
    pending: Ack,
    quick_acks: u8,
    last_arrival: f64,
    delay: f64,
    /// Whether no acknowledgment may cover both marked packets and others (RFC 8257, section 3.2).
    counts_marks: bool,
    /// When the pending acknowledgment must go.
    pub due: f64,
}

impl Receiver {
    pub fn new(first_number: u32, least_timeout: f64, counts_marks: bool) -> Self {
        let pending = Ack { up_to: first_number, ..Ack::default() };
        Self {
            pending,
            quick_acks: QUICK_ACKS,
            last_arrival: 0.0,
            delay: DELAY.min(0.5 * least_timeout),
            counts_marks,
            due: f64::INFINITY,
        }
    }

    /// Hands `send` each acknowledgment with the time at which it leaves.
    #[inline(always)]
    pub fn receive(&mut self, now: f64, train: Packet, mut send: impl FnMut(f64, Ack) -> Step) -> Step {
        let is_counted_mark = self.counts_marks && train.has(Packet::MARKED);
        if train.number != self.pending.up_to || now > self.due || now > self.last_arrival + SILENCE || is_counted_mark
        {
            if train.number < self.pending.up_to {
                // It is left over from the connection that had this place before.
                return Ok(());
            }
            if train.number != self.pending.up_to || now > self.last_arrival + SILENCE {
                self.quick_acks = QUICK_ACKS;
            }
            if self.pending.arrived > 0 {
                send(now.min(self.due), self.flush())?;
            }
        }
        self.last_arrival = now;
        let ack = Ack {
            up_to: train.number + u32::from(train.count),
            arrived: self.pending.arrived + train.count,
            is_marked: train.has(Packet::MARKED),
            is_urgent: train.has(Packet::URGENT),
            sent: train.time - f64::from(train.waited),
        };
        if ack.arrived >= 2 || self.quick_acks > 0 || train.has(Packet::URGENT | Packet::MARKED) {
            // Not by way of `pending`: a value that is written in parts is slow to read back whole.
            self.quick_acks = self.quick_acks.saturating_sub(1);
            (self.pending.up_to, self.pending.arrived, self.due) = (ack.up_to, 0, f64::INFINITY);
            return send(now, ack);
        }
        self.pending = ack;
        self.due = now + self.delay;
        Ok(())
    }

    #[inline]
    pub fn flush(&mut self) -> Ack {
        let ack = self.pending;
        (self.pending.arrived, self.due) = (0, f64::INFINITY);
        ack
    }
}

#[cfg(test)]
#[test]
fn every_second_packet_is_acknowledged_and_a_gap_at_once() {
    let (mut receiver, mut acks) = (Receiver::new(0, 0.2, false), Vec::new());
    for number in (0..21).chain([23]) {
        let packet = Packet { number, count: 1, ..Packet::default() };
        let keep = |_, ack: Ack| {
            crate::numeric::alloc::push(&mut acks, (ack.up_to, ack.arrived)).or(Err(super::packet::Halt::OutOfMemory))
        };
        receiver.receive(1e-3 * f64::from(number), packet, keep).unwrap();
        assert_eq!(receiver.due.is_finite(), [16, 18, 20].contains(&number));
    }
    assert_eq!(acks[15..], [(16, 1), (18, 2), (20, 2), (21, 1), (24, 1)]);
}
