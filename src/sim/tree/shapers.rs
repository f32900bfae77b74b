//! The parts that hold one child to a rate: a policer, `tbf`, and CAKE's shaper.

use super::branch::{Branch, Child, Held, Next};
use super::bucket::{Bucket, cost};
use crate::network::tree;
use crate::sim::discipline::Drops;
use crate::sim::line::later;
use crate::sim::packet::{Packet, Step};
use crate::traffic::Framing;

/// Times are rounded, so a bucket has this many bytes more than it seems to.
const ROUNDING: f64 = 1e-4;

pub struct Policer<B> {
    settings: tree::Policer,
    buckets: Vec<Bucket>,
    child: Child<B>,
}

impl<B: Branch> Policer<B> {
    pub fn new(settings: tree::Policer, child: B) -> Self {
        let buckets = settings.peak.into_iter().chain([settings.tokens]).map(Bucket::new).collect();
        Self { settings, buckets, child: Child::new(child) }
    }
}

impl<B: Branch> Branch for Policer<B> {
    fn enqueue(&mut self, mut train: Packet, drops: &mut impl Drops) -> Step {
        let tree::Policer { mtu, framing, unseen, .. } = self.settings;
        let (now, each) = (train.time, cost(Packet { count: 1, ..train }, framing));
        let tokens = self.buckets.iter().map(|bucket| bucket.tokens(now)).fold(f64::INFINITY, f64::min);
        let passing = if f64::from(train.size) - unseen > mtu { 0.0 } else { (tokens + ROUNDING) / each };
        let front = train.split_off(train.count.min(passing as u16));
        drops.dropped(train);
        self.buckets.iter_mut().for_each(|bucket| bucket.take(now, cost(front, framing)));
        if front.count > 0 { self.child.enqueue(front, drops) } else { Ok(()) }
    }

    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        self.child.dequeue(now, drops)
    }

    fn held(&self) -> Held {
        self.child.held()
    }
}

pub struct Tbf<B> {
    settings: tree::Tbf,
    buckets: Vec<Bucket>,
    child: Child<B>,
}

impl<B: Branch> Tbf<B> {
    pub fn new(settings: tree::Tbf, child: B) -> Self {
        let buckets = settings.peak.into_iter().chain([settings.tokens]).map(Bucket::new).collect();
        Self { settings, buckets, child: Child::new(child) }
    }
}

impl<B: Branch> Branch for Tbf<B> {
    fn enqueue(&mut self, mut train: Packet, drops: &mut impl Drops) -> Step {
        let (framing, largest) = (self.settings.framing, self.settings.largest_packet());
        if cost(Packet { count: 1, ..train }, framing) > largest {
            drops.dropped(train);
            return Ok(());
        }
        if train.is_merged() && cost(train, framing) > largest {
            train.flags |= Packet::SEGMENTED;
        }
        self.child.enqueue(train, drops)
    }

    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        let bytes = match self.child.peek(now, drops) {
            Next::Train(train) => cost(train, self.settings.framing),
            none => return none,
        };
        let due = self.buckets.iter().map(|bucket| bucket.has_at(bytes)).fold(0.0, later);
        if due > now {
            return Next::NotBefore(due);
        }
        self.buckets.iter_mut().for_each(|bucket| bucket.take(now, bytes));
        self.child.dequeue(now, drops)
    }

    fn held(&self) -> Held {
        self.child.held()
    }
}

/// It sends a packet as soon as the time of the last one has passed.
pub struct Spacer<B> {
    clock: Bucket,
    framing: Framing,
    child: Child<B>,
}

impl<B: Branch> Spacer<B> {
    pub fn new(rate: f64, framing: Framing, child: B) -> Self {
        Self { clock: Bucket::of_rate(rate), framing, child: Child::new(child) }
    }
}

impl<B: Branch> Branch for Spacer<B> {
    fn enqueue(&mut self, train: Packet, drops: &mut impl Drops) -> Step {
        self.child.enqueue(train, drops)
    }

    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        let due = later(self.clock.even_at(), self.child.ready);
        let next = if due > now { Next::NotBefore(due) } else { self.child.dequeue(now, drops) };
        if let Next::Train(train) = next {
            self.clock.take(now, cost(train, self.framing));
        }
        next
    }

    fn held(&self) -> Held {
        self.child.held()
    }
}

#[cfg(test)]
mod tests {
    use super::super::branch::{Endless, departures};
    use super::*;
    use crate::network::tree::Tokens;

    const PACKET: Packet = Packet { size: 100.0, bytes: 100.0, count: 1, ..Packet::NONE };

    #[test]
    fn a_burst_leaves_at_the_peak_rate_and_the_rest_at_the_rate() {
        let (tokens, peak) = (Tokens { rate: 100.0, burst: 250.0 }, Some(Tokens { rate: 800.0, burst: 100.0 }));
        let mut tbf = Tbf::new(tree::Tbf { tokens, peak, framing: Framing::NONE, latency: None }, Endless(PACKET));
        tbf.enqueue(PACKET, &mut Vec::new()).unwrap();
        assert_eq!(Vec::from_iter(departures(&mut tbf, 4).iter().map(|sent| sent.0)), [0.0, 1.0, 4.0, 12.0]);
    }

    #[test]
    fn a_policer_drops_what_exceeds_its_tokens_or_its_mtu() {
        let tokens = Tokens { rate: 8.0, burst: 250.0 };
        for (mtu, lost) in [(100.0, 3), (99.0, 5)] {
            let settings = tree::Policer { tokens, peak: None, mtu, framing: Framing::NONE, unseen: 0.0 };
            let mut drops = Vec::new();
            Policer::new(settings, Endless(PACKET)).enqueue(Packet { count: 5, ..PACKET }, &mut drops).unwrap();
            assert_eq!(drops[0].count, lost);
        }
    }
}
