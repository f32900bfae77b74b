//! What a connection's acknowledgments say while they cross the queues of the way back.
//!
//! An acknowledgment is cumulative: one that arrives also tells all that the lost ones before it would have told. They
//! keep their order, so a packet needs only its number, and what it says waits here until it or a later one arrives.

use super::packet::{Step, append};
use super::receiver::Ack;
use std::collections::VecDeque;

/// What a train of acknowledgments says together. It has the numbers from `first` on.
struct Entry {
    first: u32,
    count: u16,
    ack: Ack,
}

#[derive(Default)]
pub struct AckLog {
    next: u32,
    entries: VecDeque<Entry>,
}

impl AckLog {
    /// Returns the number of the first of these packets.
    pub fn add(&mut self, ack: Ack, count: u16) -> Step<u32> {
        let first = self.next;
        self.next += u32::from(count);
        append(&mut self.entries, Entry { first, count, ack }).map(|()| first)
    }

    /// When the last data was sent that the acknowledgments below `end` answer.
    pub fn latest_sent(&self, end: u32) -> Option<f64> {
        self.entries.iter().take_while(|entry| entry.first < end).last().map(|entry| entry.ack.sent)
    }

    /// The oldest news among the acknowledgments below `end`. Call it until there is none.
    pub fn take(&mut self, end: u32) -> Option<Ack> {
        let entry = self.entries.front_mut().filter(|entry| entry.first < end)?;
        let taken = end - entry.first;
        if taken >= entry.count.into() {
            return self.entries.pop_front().map(|entry| entry.ack);
        }
        // Only the front of this train has arrived, and each of its packets answers an equal part of the data.
        let arrived = (u32::from(entry.ack.arrived) * taken / u32::from(entry.count)) as u16;
        (entry.first, entry.count, entry.ack.arrived) = (end, entry.count - taken as u16, entry.ack.arrived - arrived);
        Some(Ack { up_to: entry.ack.up_to - u32::from(entry.ack.arrived), arrived, ..entry.ack })
    }
}

#[cfg(test)]
#[test]
fn a_later_acknowledgment_tells_what_the_lost_ones_would_have() {
    let mut log = AckLog::default();
    let ack = |up_to, arrived| Ack { up_to, arrived, sent: up_to.into(), ..Ack::default() };
    assert_eq!([log.add(ack(2, 2), 1), log.add(ack(13, 10), 5)], [Ok(0), Ok(1)]);
    assert_eq!(log.latest_sent(3), Some(13.0));
    let mut news = |end| Vec::from_iter(std::iter::from_fn(|| log.take(end)).map(|ack| (ack.up_to, ack.arrived)));
    assert_eq!([news(3), news(3), news(6)], [vec![(2, 2), (7, 4)], vec![], vec![(13, 6)]]);
}
