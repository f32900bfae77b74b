//! The flows of another simulator, which has any numbers for them, as flows of the queues.

use super::roster::{Flow, Roster};
use crate::error::Result;
use crate::numeric::alloc;

/// The usual number of a discipline's lanes. The first so many flows are each given one of them, from the last down, as
/// the simulator's own flows take them from the first up. Later ones share lanes by their hash.
const LANES: u16 = 1024;
/// The table is never more than half full.
const TABLE_BITS: u32 = 11;

pub struct GuestFlows {
    table: Vec<Option<(u64, u16)>>,
    known: u16,
}

impl GuestFlows {
    pub fn new() -> Result<Self> {
        Ok(Self { table: alloc::filled(1 << TABLE_BITS, None)?, known: 0 })
    }

    #[inline]
    pub fn flow(&mut self, number: u64) -> Flow {
        // Fibonacci hashing (Knuth, "Sorting and Searching", 6.4).
        let hash = (number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - TABLE_BITS)) as usize;
        let mut place = hash;
        Roster::guest(loop {
            match self.table[place] {
                Some((known, lane)) if known == number => break lane,
                Some(_) => place = (place + 1) % self.table.len(),
                None if self.known == LANES => break hash as u16 % LANES,
                None => {
                    self.known += 1;
                    self.table[place] = Some((number, LANES - self.known));
                }
            }
        })
    }
}

#[cfg(test)]
#[test]
fn no_two_flows_share_a_lane_until_they_outnumber_the_lanes() {
    let mut flows = GuestFlows::new().unwrap();
    let mut lanes = || Vec::from_iter((0..3000_u64).map(|k| flows.flow(k << 40).0 % 1024));
    let first = lanes();
    assert_eq!((&first[..1024], &first), (&Vec::from_iter((0..1024).rev())[..], &lanes()));
}
