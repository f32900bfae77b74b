//! What every discipline does.

use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step};

/// Hears of each packet that a discipline drops.
pub trait Drops {
    fn dropped(&mut self, train: Packet);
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
