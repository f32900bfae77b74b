//! The hierarchical token bucket (Devera, "Hierarchical token bucket theory", and tc-htb(8)).
//!
//! A leaf may send if it and every class up to a lender are within their ceilings, and that lender is within its rate.
//! It is its own lender while it is within its own rate. The leaves with the lowest lender go first, of those the ones
//! with the least `prio`, and those take turns by their quanta, in the order of the tree. A class sends while it owes nothing, and so can pass a
//! packet that is larger than its burst.

use super::branch::{Branch, Child, Held, Next, Routes};
use super::bucket::{Bucket, cost};
use crate::network::tree::HtbClass;
use crate::sim::discipline::Drops;
use crate::sim::line::{later, sooner};
use crate::sim::packet::{Packet, Step};
use crate::traffic::Framing;

/// Linux's limit on the levels of classes, and its number of priorities.
const LEVELS: usize = 8;
const PRIORITIES: usize = 8;
/// Enough for the place of any class, and one more.
const DIGIT_BITS: u32 = 16;
/// A class whose children take more than its rate owes at most so many seconds of it.
const MOST_OWED: f64 = 60.0;

struct Class {
    rate: Bucket,
    ceil: Bucket,
    framing: Framing,
    /// By priority, the class below it whose turn it is to borrow.
    turns: [usize; PRIORITIES],
}

struct Leaf<B> {
    /// Its own class, and then those above it.
    path: Vec<usize>,
    prio: usize,
    quantum: f64,
    /// By level, the bytes that are left of its turn.
    deficits: [f64; LEVELS],
    child: Child<B>,
}

/// A leaf that may send now.
#[derive(Clone, Copy)]
struct Offer {
    leaf: usize,
    /// The lender's place in the leaf's path, and its level: 0 for the leaf itself, and the highest for a top class.
    lender: usize,
    level: usize,
}

pub struct Htb<B> {
    classes: Vec<Class>,
    leaves: Vec<Leaf<B>>,
    routes: Routes,
    /// By level and priority, the lender whose turn it is.
    turns: [[usize; PRIORITIES]; LEVELS],
}

impl<B: Branch> Htb<B> {
    /// Each leaf has its path among the classes, and its qdisc.
    pub fn new(classes: &[HtbClass], leaves: Vec<(Vec<usize>, B)>, routes: Routes) -> Self {
        let class = |class: &HtbClass| Class {
            rate: Bucket::new(class.rate),
            ceil: Bucket::new(class.ceil),
            framing: class.framing,
            turns: Default::default(),
        };
        let leaf = |(path, child): (Vec<usize>, B)| {
            let HtbClass { prio, quantum, .. } = classes[path[0]];
            Leaf {
                path,
                prio: usize::from(prio).min(PRIORITIES - 1),
                quantum,
                deficits: [0.0; LEVELS],
                child: Child::new(child),
            }
        };
        let (classes, leaves) = (classes.iter().map(class).collect(), leaves.into_iter().map(leaf).collect());
        Self { classes, leaves, routes, turns: Default::default() }
    }

    /// The leaf's lowest lender, or else the time at which it will have one.
    #[inline]
    fn lender(&self, leaf: &Leaf<B>, now: f64) -> Result<usize, f64> {
        let (mut barred, mut earliest) = (leaf.child.ready, f64::INFINITY);
        for (place, &class) in leaf.path.iter().enumerate() {
            barred = later(barred, self.classes[class].ceil.even_at());
            let due = later(barred, self.classes[class].rate.even_at());
            if due <= now {
                return Ok(place);
            }
            earliest = sooner(earliest, due);
        }
        Err(earliest)
    }

    /// A number by which the leaves of one level and priority are in the order of their turns. It has a digit for each class
    /// from the lender down to the leaf, which is its distance from the class whose turn it is among its siblings.
    #[inline]
    fn turn(&self, leaf: &Leaf<B>, lender: usize, level: usize) -> u128 {
        let (mut order, mut is_past) = (0, false);
        for (place, &class) in leaf.path[..=lender].iter().enumerate() {
            let turns = if place == lender { &self.turns[level] } else { &self.classes[leaf.path[place + 1]].turns };
            // A class has had its turn once the turn within it has gone past the leaf.
            is_past = class < turns[leaf.prio] || (class == turns[leaf.prio] && is_past);
            let digit = u128::from(is_past) << (DIGIT_BITS - 1) | class as u128;
            order = order >> DIGIT_BITS | digit << (u128::BITS - DIGIT_BITS);
        }
        order
    }

    /// The leaf that goes next, or else the time at which one can.
    #[inline]
    fn choose(&self, now: f64) -> Result<Offer, f64> {
        let (mut best, mut least_rank, mut earliest) = (None, (usize::MAX, 0), f64::INFINITY);
        for (at, leaf) in self.leaves.iter().enumerate().filter(|leaf| leaf.1.child.ready < f64::INFINITY) {
            match self.lender(leaf, now) {
                Err(due) => earliest = sooner(earliest, due),
                Ok(lender) => {
                    let level = if lender == 0 { 0 } else { (LEVELS + lender).saturating_sub(leaf.path.len()).max(1) };
                    let rank = (level * PRIORITIES + leaf.prio, self.turn(leaf, lender, level));
                    if rank < least_rank {
                        (best, least_rank) = (Some(Offer { leaf: at, lender, level }), rank);
                    }
                }
            }
        }
        best.ok_or(earliest)
    }

    /// Every class above the leaf pays from its ceiling, and those from the lender up also from their rate.
    #[inline]
    fn charge(&mut self, offer: Offer, train: Packet, now: f64) {
        let leaf = &mut self.leaves[offer.leaf];
        for (place, &class) in leaf.path.iter().enumerate() {
            let Class { rate, ceil, framing, .. } = &mut self.classes[class];
            let bytes = cost(train, *framing);
            for bucket in [Some(ceil), (place >= offer.lender).then_some(rate)].into_iter().flatten() {
                bucket.take(now, bytes);
                bucket.owe_at_most(now, MOST_OWED);
            }
        }
        let deficit = &mut leaf.deficits[offer.level];
        *deficit -= train.total_bytes();
        let is_over = *deficit < 0.0;
        *deficit += if is_over { leaf.quantum } else { 0.0 };
        for (place, &class) in leaf.path[..=offer.lender].iter().enumerate() {
            let is_lender = place == offer.lender;
            let turns =
                if is_lender { &mut self.turns[offer.level] } else { &mut self.classes[leaf.path[place + 1]].turns };
            turns[leaf.prio] = class + usize::from(is_over && place == 0);
        }
    }
}

impl<B: Branch> Branch for Htb<B> {
    fn enqueue(&mut self, train: Packet, drops: &mut impl Drops) -> Step {
        self.leaves[self.routes.of(train)].child.enqueue(train, drops)
    }

    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        loop {
            let offer = match self.choose(now) {
                Ok(offer) => offer,
                Err(due) => return Next::NotBefore(due),
            };
            if let Next::Train(train) = self.leaves[offer.leaf].child.dequeue(now, drops) {
                self.charge(offer, train, now);
                return Next::Train(train);
            }
        }
    }

    fn held(&self) -> Held {
        self.leaves.iter().map(|leaf| leaf.child.held()).sum()
    }
}

#[cfg(test)]
#[test]
fn a_class_holds_its_rate_with_a_burst_of_less_than_a_packet() {
    use super::branch::{Endless, departures};
    let tokens = crate::network::tree::Tokens { rate: 800.0, burst: 50.0 };
    let class = HtbClass { rate: tokens, ceil: tokens, prio: 0, quantum: 1000.0, framing: Framing::NONE };
    let packet = Packet { size: 100.0, count: 1, ..Packet::NONE };
    let mut htb = Htb::new(&[class], vec![(vec![0], Endless(packet))], Routes(vec![0]));
    htb.enqueue(packet, &mut Vec::new()).unwrap();
    assert_eq!(Vec::from_iter(departures(&mut htb, 3).iter().map(|sent| sent.0)), [0.0, 0.5, 1.5]);
}
