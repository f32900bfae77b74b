//! A packet that a host sends.

use crate::network::Way;

/// A packet that the host sends through a [`Simulation`](crate::Simulation).
///
/// ```
/// let mut reply = linkq::HostPacket::new(1, 7, 66);
/// (reply.way, reply.dscp) = (linkq::Way::Back, 46);
/// assert!(!reply.is_ecn_capable);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HostPacket {
    /// Any number. It comes back in the packet's event.
    pub id: u64,
    /// Any number that is the same for the packets of one flow. Flow queues tell packets apart by it.
    pub flow: u64,
    /// Its size as an Ethernet frame, from 1 to 65,535. Each hop adds its own framing.
    pub bytes: u32,
    /// The way that it goes.
    pub way: Way,
    /// Whether a queue may mark it in place of dropping it.
    pub is_ecn_capable: bool,
    /// Its DiffServ code point.
    pub dscp: u8,
    /// The minor number of its class in a tree, as 0x10 for 1:10; or 1 more than its band in `prio` or `drr`. With 0, it
    /// goes where a packet does that no filter claims.
    pub class: u16,
}

impl HostPacket {
    /// A plain packet on the way out.
    pub fn new(id: u64, flow: u64, bytes: u32) -> Self {
        Self { id, flow, bytes, way: Way::Out, is_ecn_capable: false, dscp: 0, class: 0 }
    }
}
