//! The hops of a path, each way.
//!
//! They are kept in one list: first the way out, and then the way back, each in the order in which packets meet them.

use super::limit::Limit;
use super::link::Link;
use crate::error::{Result, require};
use crate::queue::Room;
use crate::traffic::{MAX_HOPS, Route};
use std::ops::Range;

/// A link and its limit, as they were given.
#[derive(Clone, Debug, PartialEq)]
pub struct Hop {
    pub link: Link,
    pub limit: Limit,
}

/// A link with its limit checked against the packets that cross it, and joined with its bucket.
#[derive(Clone, Debug)]
pub struct Stage {
    pub link: Link,
    pub room: Room,
}

/// Which way a packet goes.
///
/// ```
/// assert_eq!(linkq::Way::Back.opposite(), linkq::Way::Out);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Way {
    /// Through the question's link, and the hops that follow it.
    #[default]
    Out,
    /// Through the reverse hops.
    Back,
}

impl Way {
    /// The other way.
    pub fn opposite(self) -> Self {
        if self == Self::Out { Self::Back } else { Self::Out }
    }

    pub(crate) fn of(route: Route) -> Self {
        if route.is_reversed { Self::Back } else { Self::Out }
    }

    pub(crate) fn words(self) -> &'static str {
        if self == Self::Out { "the way out" } else { "the way back" }
    }
}

/// A direction of a home's line, as seen from its router.
///
/// ```
/// assert_eq!(linkq::Direction::Upload.name(), "upload");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Direction {
    /// Toward the home. The router's shaper stands behind the provider's queue.
    Download,
    /// Away from it. The router's shaper stands in front of the modem's queue.
    Upload,
}

impl Direction {
    /// In one lower-case word.
    pub fn name(self) -> &'static str {
        if self == Self::Download { "download" } else { "upload" }
    }
}

/// Where a hop is on a path. It is shown as "hop 2" or "reverse hop 1".
///
/// ```
/// assert_eq!(linkq::Place::new(linkq::Way::Back, 0).to_string(), "reverse hop 1");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The way that it is on.
    pub way: Way,
    /// The number of hops that a packet meets before it on that way.
    pub index: usize,
}

impl Place {
    /// The hop that has so many before it on this way.
    pub fn new(way: Way, index: usize) -> Self {
        Self { way, index }
    }
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}hop {}", if self.way == Way::Back { "reverse " } else { "" }, self.index.saturating_add(1))
    }
}

/// How many hops there are each way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shape {
    pub out: usize,
    pub back: usize,
}

impl Shape {
    pub const ONE_LINK: Self = Self { out: 1, back: 0 };

    /// Where a way's hops are in the list.
    pub fn way(self, way: Way) -> Range<usize> {
        if way == Way::Out { 0..self.out } else { self.out..self.out + self.back }
    }

    pub fn place(self, at: usize) -> Place {
        if at < self.out { Place::new(Way::Out, at) } else { Place::new(Way::Back, at - self.out) }
    }

    /// `None` if there is no such hop.
    pub fn at(self, place: Place) -> Option<usize> {
        self.way(place.way).nth(place.index)
    }

    /// The hops that data on this route crosses.
    pub fn crossed(self, route: Route) -> Range<usize> {
        let way = self.way(Way::of(route));
        way.start + usize::from(route.first)..route.last.map_or(way.end, |last| way.start + usize::from(last) + 1)
    }

    /// The hops that the answers to that data cross. Cross traffic joins and leaves the path, so its answers cross none.
    pub fn returned(self, route: Route) -> Range<usize> {
        let way = Way::of(route);
        if self.crossed(route) == self.way(way) { self.way(way.opposite()) } else { 0..0 }
    }
}

/// The other hops of a path, as seen from the one that a question is about. A search changes that one alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Rest {
    others: Vec<Hop>,
    /// Of the whole path.
    pub shape: Shape,
    /// Where the one that is left out belongs in the list.
    pub at: usize,
}

impl Rest {
    pub const NONE: Self = Self { others: Vec::new(), shape: Shape::ONE_LINK, at: 0 };

    pub fn is_empty(&self) -> bool {
        self.others.is_empty()
    }

    pub fn place(&self) -> Place {
        self.shape.place(self.at)
    }

    /// Each with where it is in the list.
    pub fn others(&self) -> impl Iterator<Item = (usize, &Hop)> {
        self.others.iter().enumerate().map(|(k, hop)| (k + usize::from(k >= self.at), hop))
    }

    /// Their links, and then `own` as the one that is left out.
    pub fn with_own<'a>(&'a self, own: &'a Link) -> impl Iterator<Item = (usize, &'a Link)> {
        self.others().map(|(at, hop)| (at, &hop.link)).chain([(self.at, own)])
    }

    /// The same with one more hop at the end of a way.
    pub fn with_hop(mut self, way: Way, hop: Hop) -> Result<Self> {
        let (count, end) = (self.shape.way(way).len(), self.shape.way(way).end);
        require!(
            count < MAX_HOPS,
            LimitExceeded,
            "{} has {MAX_HOPS} hops already, the first link included, which is the limit",
            way.words()
        );
        let is_before = end <= self.at;
        self.others.insert(end - usize::from(!is_before), hop);
        self.at += usize::from(is_before);
        *(if way == Way::Out { &mut self.shape.out } else { &mut self.shape.back }) += 1;
        Ok(self)
    }

    /// Puts `own` back, and takes out the hop that is at `at` instead.
    pub fn seen_from(&self, own: Hop, at: usize) -> (Hop, Self) {
        let mut others = self.others.clone();
        others.insert(self.at, own);
        (others.remove(at), Self { others, at, ..*self })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hop(rate: f64) -> Hop {
        Hop { link: Link::new(rate).unwrap(), limit: Limit::Unbounded }
    }

    #[test]
    fn hops_keep_their_order_whichever_is_left_out() {
        let rest = Rest::NONE.with_hop(Way::Back, hop(4.0)).unwrap().with_hop(Way::Out, hop(2.0)).unwrap();
        let (own, rest) = rest.seen_from(hop(1.0), 2);
        let rest = rest.with_hop(Way::Out, hop(3.0)).unwrap().with_hop(Way::Back, hop(5.0)).unwrap();
        assert_eq!((own, rest.place()), (hop(4.0), Place::new(Way::Back, 0)));
        let others = Vec::from_iter(rest.others().map(|(at, hop)| (at, hop.link.bits_per_second)));
        assert_eq!(others, [(0, 1.0), (1, 2.0), (2, 3.0), (4, 5.0)]);
        assert!((0..MAX_HOPS).try_fold(Rest::NONE, |rest, _| rest.with_hop(Way::Out, hop(1.0))).is_err());
    }

    #[test]
    fn only_traffic_from_end_to_end_is_answered_over_the_other_way() {
        let shape = Shape { out: 3, back: 2 };
        let both = |route| [shape.crossed(route), shape.returned(route)];
        assert_eq!(both(Route::default()), [0..3, 3..5]);
        assert_eq!(both(Route { is_reversed: true, ..Route::default() }), [3..5, 0..3]);
        assert_eq!(both(Route { is_reversed: false, first: 1, last: Some(1) }), [1..2, 0..0]);
    }
}
