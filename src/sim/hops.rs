//! All hops of a path, the way of each class through them, and which of them acts next.

use super::hop::Hop;
use super::packet::Packet;
use super::scenario::Scenario;
use crate::error::Result;
use crate::numeric::alloc;
use std::ops::{Index, IndexMut, Range};

/// The hops that a class's data crosses, and those that the answers to it cross.
struct Ways {
    data: Range<usize>,
    answers: Range<usize>,
}

pub struct Hops {
    all: Vec<Hop>,
    by_class: Vec<Ways>,
}

impl Hops {
    pub fn new(scenario: &Scenario, seed: u64, rates_place: f64) -> Result<Self> {
        // Hops that are alike must not draw alike.
        let seed_of = |at: usize| seed ^ (at as u64).wrapping_mul(0xd1b5_4a32_d192_ed03);
        let ways = |class| Ways { data: scenario.crossed(class), answers: scenario.returned(class) };
        Ok(Self {
            all: alloc::collected(
                (0..scenario.stages.len()).map(|at| Hop::new(scenario, at, seed_of(at), rates_place)),
            )?,
            by_class: alloc::collected((0..scenario.class_count()).map(ways))?,
        })
    }

    /// The hops that a train crosses.
    #[inline(always)]
    pub fn way_of(&self, train: Packet) -> Range<usize> {
        let ways = &self.by_class[usize::from(train.class)];
        if train.has(Packet::RETURNING) { ways.answers.clone() } else { ways.data.clone() }
    }

    /// The earliest departure, and its hop.
    #[inline(always)]
    pub fn next_departure(&self) -> (f64, usize) {
        if let [only] = &self.all[..] {
            return (only.departure, 0);
        }
        let earlier = |best: (f64, usize), (at, hop): (usize, &Hop)| {
            std::hint::select_unpredictable(hop.departure < best.0, (hop.departure, at), best)
        };
        self.all.iter().enumerate().fold((f64::INFINITY, 0), earlier)
    }
}

impl Index<usize> for Hops {
    type Output = Hop;

    #[inline(always)]
    fn index(&self, at: usize) -> &Hop {
        &self.all[at]
    }
}

impl IndexMut<usize> for Hops {
    #[inline(always)]
    fn index_mut(&mut self, at: usize) -> &mut Hop {
        &mut self.all[at]
    }
}

#[cfg(test)]
#[test]
fn an_answer_goes_the_other_way_and_the_earliest_hop_acts_first() {
    let classes = [crate::traffic::FlowClass::poisson(1.0, 100.0).unwrap()];
    let mut hops = Hops::new(&Scenario::plain(&[(1.0, 1e3); 3], 2, &classes), 1, 0.0).unwrap();
    assert_eq!([0, Packet::RETURNING].map(|flags| hops.way_of(Packet { flags, ..Packet::NONE })), [0..2, 2..3]);
    (hops[1].departure, hops[2].departure) = (5.0, 4.0);
    assert_eq!(hops.next_departure(), (4.0, 2));
}
