//! The packets that another simulator has sent through the hops, from their arrival until it has heard of their fates.

use super::packet::{Packet, Step};
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// What became of a packet.
///
/// ```
/// let mut link = linkq::Simulation::parse("rate=8kbit limit=1p")?;
/// (0..2).try_for_each(|id| link.send(0.0, linkq::HostPacket::new(id, 0, 1000)))?;
/// let fates = Vec::from_iter(link.run(1.0)?.map(|event| event.fate));
/// assert_eq!(fates, [linkq::Fate::Dropped, linkq::Fate::Delivered]);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// Its last bit has left the last hop.
    Delivered,
    /// The same, and a queue has marked it for ECN.
    Marked,
    /// A queue, a policer or the path's random loss has dropped it.
    Dropped,
}

/// The fate of one of the host's packets.
///
/// ```
/// let mut link = linkq::Simulation::parse("rate=8kbit limit=9p")?;
/// link.send(2.0, linkq::HostPacket::new(7, 0, 500))?;
/// assert_eq!(link.run(9.0)?.next().map(|event| (event.id, event.time, event.hop)), Some((7, 2.5, Some(0))));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// As the host gave it.
    pub id: u64,
    /// When it happened, in seconds.
    pub time: f64,
    /// What happened.
    pub fate: Fate,
    /// The hop that dropped it, the first that marked it, or else the last; as the number of hops before that one on the
    /// packet's way. `None` where that way has no hops.
    pub hop: Option<usize>,
}

/// What is kept of a packet while it is inside. Its times are the host's.
#[derive(Clone, Copy)]
pub struct Inside {
    pub id: u64,
    pub sent: f64,
    /// The fixed delay that `netem` adds to it.
    pub added_delay: f64,
    /// The first hop of its way, and the first that marked it.
    pub first_hop: u8,
    pub marked_at: Option<u8>,
}

/// An event that waits to be heard. The earliest is the greatest, and of those at one time the first to have happened.
struct Waiting {
    event: Event,
    order: u64,
}

impl Ord for Waiting {
    fn cmp(&self, other: &Self) -> Ordering {
        other.event.time.total_cmp(&self.event.time).then(other.order.cmp(&self.order))
    }
}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.order == other.order
    }
}

impl Eq for Waiting {}

#[derive(Default)]
pub struct Guests {
    /// By a packet's number. A place is used again once its packet has left.
    inside: Vec<Inside>,
    free: Vec<u32>,
    waiting: BinaryHeap<Waiting>,
    happened: u64,
    /// The simulator's time at which the host's is 0.
    pub warm_up: f64,
}

impl Guests {
    /// The packets that are in the hops, and those whose events wait.
    pub fn count(&self) -> usize {
        self.travelling() + self.waiting.len()
    }

    pub fn travelling(&self) -> usize {
        self.inside.len() - self.free.len()
    }

    /// Makes room for all that one more packet can need, so that nothing allocates on its way.
    pub fn make_room(&mut self) -> Step {
        self.inside.try_reserve(1)?;
        self.free.try_reserve(self.travelling() + 1)?;
        Ok(self.waiting.try_reserve(self.travelling() + 1)?)
    }

    /// Returns the number that the packet carries.
    pub fn admit(&mut self, packet: Inside) -> u32 {
        let Some(number) = self.free.pop() else {
            self.inside.push(packet);
            return self.inside.len() as u32 - 1;
        };
        self.inside[number as usize] = packet;
        number
    }

    pub fn happen(&mut self, event: Event) {
        self.happened += 1;
        self.waiting.push(Waiting { event, order: self.happened });
    }

    /// A packet has left the hop that is at `at`.
    pub fn crossed(&mut self, at: usize, packet: Packet) {
        let marked_at = &mut self.inside[packet.number as usize].marked_at;
        *marked_at = marked_at.or(packet.has(Packet::MARKED).then_some(at as u8));
    }

    pub fn delivered(&mut self, at: usize, now: f64, packet: Packet) {
        let Inside { marked_at, added_delay, .. } = self.inside[packet.number as usize];
        let fate = if marked_at.is_some() { Fate::Marked } else { Fate::Delivered };
        self.leave(packet.number, marked_at.map_or(at, usize::from), now + added_delay, fate);
    }

    pub fn dropped(&mut self, at: usize, now: f64, packet: Packet) {
        self.leave(packet.number, at, now, Fate::Dropped);
    }

    fn leave(&mut self, number: u32, at: usize, now: f64, fate: Fate) {
        let Inside { id, sent, first_hop, .. } = self.inside[number as usize];
        self.free.push(number);
        self.happen(Event { id, time: (now - self.warm_up).max(sent), fate, hop: Some(at - usize::from(first_hop)) });
    }

    pub fn first_time(&self) -> Option<f64> {
        self.waiting.peek().map(|first| first.event.time)
    }

    /// The earliest event, unless that comes after this time.
    pub fn take(&mut self, until: f64) -> Option<Event> {
        self.first_time().filter(|&time| time <= until).and_then(|_| self.waiting.pop()).map(|first| first.event)
    }
}

#[cfg(test)]
#[test]
fn a_drop_overtakes_a_delayed_delivery_and_places_are_used_again() {
    let mut guests = Guests::default();
    let inside = |id| Inside { id, sent: 0.0, added_delay: 5.0, first_hop: 2, marked_at: None };
    let [first, second] = [7, 8].map(|id| Packet { number: guests.admit(inside(id)), ..Packet::NONE });
    guests.delivered(3, 1.0, first);
    guests.dropped(2, 2.0, second);
    assert_eq!(guests.take(5.0), Some(Event { id: 8, time: 2.0, fate: Fate::Dropped, hop: Some(0) }));
    assert_eq!((guests.take(5.0), guests.first_time(), guests.count()), (None, Some(6.0), 1));
    assert!(guests.admit(inside(9)) < 2);
}
