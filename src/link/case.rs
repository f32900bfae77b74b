//! One setting of a link with its traffic: what an engine is asked about.

use crate::network::Link;
use crate::network::Limit;
use super::traffic::Traffic;
use crate::error::Result;
use crate::queue::Room;
use crate::traffic::Offered;

#[derive(Clone, Debug)]
pub struct Case {
    pub link: Link,
    pub traffic: Traffic,
    pub offered: Offered,
    pub room: Room,
}

impl Case {
    /// `offered` is the traffic's on this link's framing. It is passed in because a trace is slow to total.
    pub fn new(link: Link, traffic: &Traffic, offered: Offered, limit: Limit) -> Result<Self> {
        Ok(Self { room: link.room(limit, offered.least_limit())?, link, traffic: traffic.clone(), offered })
    }

    /// The limit that gives this room on this link.
    pub fn limit(&self) -> Limit {
        match self.room {
            Room::Packets(count) => Limit::Packets(count),
            Room::Bytes(bytes) if bytes.is_infinite() || self.link.polices() => Limit::Unbounded,
            Room::Bytes(bytes) => Limit::Bytes(bytes - self.link.burst()),
        }
    }

    pub fn load(&self) -> f64 {
        self.offered.bits_per_second() / self.link.bits_per_second
    }

    /// Whether the engine that was made for the other case serves this one too.
    pub fn differs_only_in_limit(&self, other: &Self) -> bool {
        // The totals follow from the link and the traffic. A new field does not compile until it is named here.
        let Self { link, traffic, offered: _, room } = self;
        *link == other.link && traffic.is(&other.traffic) && room.is_in_packets() == other.room.is_in_packets()
    }
}
