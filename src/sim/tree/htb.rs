//! The hierarchical token bucket (Devera, "Hierarchical token bucket theory", and tc-htb(8)).
//!
//! A leaf may send if it and every class up to a lender are within their ceilings, and that lender is within its rate.
//! It is its own lender while it is within its own rate. The leaves with the lowest lender go first, of those the ones
//! with the least `prio`, and those take turns by their quanta. A class sends while it owes nothing, and so can pass a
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
/// A class whose children take more than its rate owes at most so many seconds of it.
const MOST_OWED: f64 = 60.0;

struct Class {
    rate: Bucket,
    ceil: Bucket,
    framing: Framing,
    /// By priority, the child whose turn it is to borrow through it.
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

/// The least goes first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Turn {
    level: usize,
    prio: usize,
    /// For each class from the lender down to the leaf, 16 bits: whether it has had its turn, and then its number.
    places: u128,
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

    /// The place of an offer among those of its level and priority. The lenders take turns, and so do the children of each
    /// class. A class that is held back by its ceiling thus goes on later with the child whose turn it was.
    #[inline]
    fn turn(&self, Offer { leaf, lender, level }: Offer) -> Turn {
        let Leaf { path, prio, .. } = &self.leaves[leaf];
        let (mut places, mut has_had_it) = (0, false);
        for (place, &class) in path[..=lender].iter().enumerate() {
            let present =
                if place == lender { self.turns[level][*prio] } else { self.classes[path[place + 1]].turns[*prio] };
            has_had_it = class < present || (class == present && has_had_it);
            places = places >> 16 | u128::from(has_had_it) << 127 | (class as u128) << 112;
        }
        Turn { level, prio: *prio, places }
    }

    /// The leaf that goes next, or else the time at which one can.
    #[inline]
    fn choose(&self, now: f64) -> Result<Offer, f64> {
        let (mut best, mut earliest) = (None::<(Turn, Offer)>, f64::INFINITY);
        for (at, leaf) in self.leaves.iter().enumerate().filter(|leaf| leaf.1.child.ready < f64::INFINITY) {
            match self.lender(leaf, now) {
                Err(due) => earliest = sooner(earliest, due),
                Ok(lender) => {
                    let level = if lender == 0 { 0 } else { (LEVELS + lender).saturating_sub(leaf.path.len()).max(1) };
                    let offer = Offer { leaf: at, lender, level };
                    let turn = self.turn(offer);
                    best = best.filter(|best| best.0 <= turn).or(Some((turn, offer)));
                }
            }
        }
        best.map(|best| best.1).ok_or(earliest)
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
        let next = |place: usize| leaf.path[place] + usize::from(is_over && place == 0);
        for place in 0..offer.lender {
            self.classes[leaf.path[place + 1]].turns[leaf.prio] = next(place);
        }
        self.turns[offer.level][leaf.prio] = next(offer.lender);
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
