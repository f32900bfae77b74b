//! One setting of a link with its traffic, and the rest of its path: what an engine is asked about.

use super::traffic::Traffic;
use crate::error::Result;
use crate::network::{Hop, Limit, Link, Rest, Stage};
use crate::queue::Room;
use crate::traffic::Offered;

#[derive(Clone, Debug)]
pub struct Case {
    pub link: Link,
    pub room: Room,
    pub rest: Rest,
    pub traffic: Traffic,
    /// The totals of the traffic that crosses this link.
    pub offered: Offered,
}

impl Case {
    /// `offered` is passed in because a trace is slow to total.
    pub fn new(link: Link, limit: Limit, rest: &Rest, traffic: &Traffic, offered: Offered) -> Result<Self> {
        let room = link.room(limit, offered.least_limit());
        let room = room.map_err(|error| if rest.is_empty() { error } else { error.at(rest.place()) })?;
        Ok(Self { link, room, rest: rest.clone(), traffic: traffic.clone(), offered })
    }

    /// The same, where the totals are not known yet.
    pub fn totalled(link: Link, limit: Limit, rest: &Rest, traffic: &Traffic) -> Result<Self> {
        let offered = traffic.offered_at(rest, link.framing)?;
        Self::new(link, limit, rest, traffic, offered)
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

    /// Each link of its path, with where it is in the list.
    pub fn links(&self) -> impl Iterator<Item = (usize, &Link)> {
        self.rest.with_own(&self.link)
    }

    /// A bound on the goodput of all classes together: each crosses at least one hop, and can get no more than that carries.
    pub fn most_goodput(&self) -> f64 {
        let links = Vec::from_iter(self.links());
        let narrowest = |route| {
            let crossed = links.iter().filter(|link| self.rest.shape.crossed(route).contains(&link.0));
            crossed.min_by(|a, b| a.1.bits_per_second.total_cmp(&b.1.bits_per_second)).map(|link| link.0)
        };
        let is_narrowest = |at: usize| self.traffic.routes().any(|route| narrowest(route) == Some(at));
        links.iter().filter(|link| is_narrowest(link.0)).map(|link| link.1.bits_per_second).sum()
    }

    /// The delay of a full queue at the least rate, or of the fullest that traffic with this `lossless` room can make. `None` where that
    /// does not bound the delay.
    pub fn longest_delay(&self, lossless: Option<f64>) -> Option<f64> {
        let burst = self.link.burst();
        let by_limit = match self.room {
            Room::Packets(capacity) => self.offered.largest_frame.map(|frame| capacity as f64 * frame),
            Room::Bytes(most) => Some(most - burst).filter(|bytes| bytes.is_finite()),
        };
        let bytes = by_limit.into_iter().chain(lossless.map(|bytes| (bytes - burst).max(0.0))).reduce(f64::min)?;
        let slowest = self.link.least_share() * self.link.bytes_per_second();
        (self.link.is_fifo() && slowest > 0.0).then(|| bytes / slowest)
    }

    /// The same path and traffic, with the hop that is at `at` as the link.
    pub fn seen_from(&self, at: usize) -> Result<Self> {
        if at == self.rest.at {
            return Ok(self.clone());
        }
        let (hop, rest) = self.rest.seen_from(Hop { link: self.link.clone(), limit: self.limit() }, at);
        Self::totalled(Link { watcher: self.link.watcher.clone(), ..hop.link }, hop.limit, &rest, &self.traffic)
    }

    /// The case as seen from each hop of its path.
    pub fn by_hop(&self) -> Result<Vec<Self>> {
        (0..self.rest.shape.out + self.rest.shape.back).map(|at| self.seen_from(at)).collect()
    }

    pub fn stage(&self) -> Stage {
        Stage { link: self.link.clone(), room: self.room }
    }

    /// Whether the engine that was made for the other case serves this one too.
    pub fn differs_only_in_limit(&self, other: &Self) -> bool {
        // The totals follow from the others. A new field does not compile until it is named here.
        let Self { link, room, rest, traffic, offered: _ } = self;
        (link, rest, room.is_in_packets()) == (&other.link, &other.rest, other.room.is_in_packets())
            && traffic.is(&other.traffic)
    }
}
