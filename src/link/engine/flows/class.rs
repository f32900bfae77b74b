//! A class of flows as the link sees it, in bytes on the wire.

use crate::traffic::{Clock, FlowClass, Framing, Pauses};

#[derive(Clone, Copy, Debug)]
pub struct Class {
    pub count: f64,
    /// The share of time that a flow is on.
    pub activity: f64,
    /// `1/on + 1/off`: how fast a flow forgets whether it was on. 0 if it always is.
    pub switching: f64,
    pub period: f64,
    pub is_poisson: bool,
    /// The bytes and the packets that are sent at once, and the largest of those.
    pub batch: f64,
    pub packets: f64,
    pub packet: f64,
    /// What framing adds to that packet.
    pub overhead: f64,
}

impl Class {
    /// All that are not TCP.
    pub fn all(flows: &[FlowClass], framing: Framing) -> impl Iterator<Item = Self> {
        FlowClass::clocked(flows).map(move |(flows, clock)| Self::of(flows, clock, framing))
    }

    fn of(flows: FlowClass, clock: Clock, framing: Framing) -> Self {
        let whole = (clock.batch_bytes / flows.packet_bytes).floor();
        let rest = clock.batch_bytes % flows.packet_bytes;
        let packet = framing.wire_bytes(flows.packet_bytes);
        Self {
            count: flows.count as f64,
            activity: clock.activity(),
            switching: clock.pauses.map_or(0.0, |Pauses { on, off }| 1.0 / on + 1.0 / off),
            period: clock.period,
            is_poisson: clock.is_poisson,
            batch: whole * packet + if rest > 0.0 { framing.wire_bytes(rest) } else { 0.0 },
            packets: whole + f64::from(rest > 0.0),
            packet,
            overhead: packet - flows.packet_bytes,
        }
    }

    /// The bytes a second of one flow that is on.
    pub fn peak(&self) -> f64 {
        self.batch / self.period
    }

    pub fn mean_rate(&self) -> f64 {
        self.count * self.activity * self.peak()
    }

    pub fn packet_rate(&self) -> f64 {
        self.count * self.activity * self.packets / self.period
    }

    /// The mean of what a packet adds to the backlog that its batch finds.
    pub fn own_bytes(&self) -> f64 {
        0.5 * (self.batch + self.packet)
    }

    /// What does not fit of a batch is lost, even from an empty queue.
    pub fn least_loss(&self, limit: f64) -> f64 {
        if limit < self.batch { 1.0 - (limit / self.packet).floor() / self.packets } else { 0.0 }
    }

    pub fn switches(&self) -> bool {
        self.switching > 0.0
    }
}
