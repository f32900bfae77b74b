//! What every part of a tree does.

use crate::sim::discipline::Drops;
use crate::sim::packet::{Packet, Step};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Next {
    Train(Packet),
    /// Unless more packets arrive, it has none before this time, which is later than the one that it was asked at.
    NotBefore(f64),
}

impl Next {
    pub const EMPTY: Self = Self::NotBefore(f64::INFINITY);
}

/// What waits. A merged packet takes one place.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Held {
    pub bytes: f64,
    pub places: u32,
}

impl std::iter::Sum for Held {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| Self { bytes: a.bytes + b.bytes, places: a.places + b.places })
    }
}

pub trait Branch {
    /// Takes a train that arrives at its `time`.
    fn enqueue(&mut self, train: Packet, drops: &mut impl Drops) -> Step;

    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next;

    fn held(&self) -> Held;

    /// The train that it would give next, if it can tell that without taking it out.
    fn front(&self) -> Option<Packet> {
        None
    }

    /// Whether it is sure to be empty.
    fn is_drained(&self) -> bool {
        false
    }
}

/// A part as its parent sees it.
pub struct Child<B> {
    branch: B,
    /// The train that was taken out to be looked at.
    stash: Option<Packet>,
    /// It has nothing to give before this time. That is infinite if it is known to be empty.
    pub ready: f64,
}

impl<B: Branch> Child<B> {
    pub fn new(branch: B) -> Self {
        Self { branch, stash: None, ready: f64::INFINITY }
    }

    pub fn enqueue(&mut self, train: Packet, drops: &mut impl Drops) -> Step {
        self.ready = 0.0;
        self.branch.enqueue(train, drops)
    }

    pub fn peek(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        if let Some(train) = self.stash.or_else(|| self.branch.front()) {
            return Next::Train(train);
        }
        let next = self.dequeue(now, drops);
        if let Next::Train(train) = next {
            (self.stash, self.ready) = (Some(train), 0.0);
        }
        next
    }

    #[inline]
    pub fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        if self.ready > now {
            return Next::NotBefore(self.ready);
        }
        let next = self.stash.take().map_or_else(|| self.branch.dequeue(now, drops), Next::Train);
        self.ready = match next {
            Next::NotBefore(time) => time,
            Next::Train(_) if self.branch.is_drained() => f64::INFINITY,
            Next::Train(_) => 0.0,
        };
        next
    }

    pub fn held(&self) -> Held {
        let stashed = self.stash.map(|train| Held { bytes: train.total_bytes(), places: train.places() });
        stashed.into_iter().chain([self.branch.held()]).sum()
    }
}

/// Which of a scheduler's children each class of the traffic goes to. The last entry is for all other packets.
pub struct Routes(pub Vec<usize>);

impl Routes {
    #[inline]
    pub fn of(&self, train: Packet) -> usize {
        let other = self.0.len() - 1;
        self.0[if train.has(Packet::RETURNING) { other } else { other.min(train.class.into()) }]
    }
}

/// A leaf that always has a packet of this size and class.
#[cfg(test)]
pub struct Endless(pub Packet);

#[cfg(test)]
impl Branch for Endless {
    fn enqueue(&mut self, _: Packet, _: &mut impl Drops) -> Step {
        Ok(())
    }

    fn dequeue(&mut self, _: f64, _: &mut impl Drops) -> Next {
        Next::Train(self.0)
    }

    fn held(&self) -> Held {
        Held::default()
    }
}

/// The times at which a part gives its first few trains, if it is asked as soon as it can.
#[cfg(test)]
pub fn departures(branch: &mut impl Branch, count: usize) -> Vec<(f64, Packet)> {
    let (mut now, mut sent) = (0.0, Vec::new());
    while sent.len() < count && now < f64::INFINITY {
        match branch.dequeue(now, &mut Vec::new()) {
            Next::Train(train) => sent.push((now, train)),
            Next::NotBefore(time) => now = time,
        }
    }
    sent
}
