//! The earliest of many times, each of which may change: a tournament tree (Knuth, "Sorting and Searching", 5.4.1).

use super::packet::Step;

/// A time and its entry. Times are not negative, so their bits are in the same order as they are.
type Node = (u64, u32);

const NEVER: u64 = f64::INFINITY.to_bits();

/// Node 1 is the root, and the entries are the second half.
pub struct Calendar(Vec<Node>);

impl Calendar {
    /// With no time for any entry.
    pub fn new(entries: usize) -> Step<Self> {
        let mut nodes = Vec::new();
        nodes.try_reserve_exact(2 * entries.max(1))?;
        nodes.resize(2 * entries.max(1), (NEVER, 0));
        Ok(Self(nodes))
    }

    /// Makes sure that there is this entry.
    pub fn include(&mut self, entry: usize) -> Step {
        let entries = self.0.len() / 2;
        if entry >= entries {
            let old = std::mem::replace(self, Self::new(2 * entry)?);
            old.0[entries..].iter().enumerate().for_each(|(entry, node)| self.set(entry, f64::from_bits(node.0)));
        }
        Ok(())
    }

    #[inline]
    pub fn first(&self) -> (f64, usize) {
        (f64::from_bits(self.0[1].0), self.0[1].1 as usize)
    }

    #[inline]
    pub fn set(&mut self, entry: usize, time: f64) {
        let (mut place, mut winner) = (self.0.len() / 2 + entry, (time.to_bits(), entry as u32));
        self.0[place] = winner;
        while place > 1 {
            let rival = self.0[place ^ 1];
            winner = std::hint::select_unpredictable(rival.0 < winner.0, rival, winner);
            place /= 2;
            self.0[place] = winner;
        }
    }
}

#[cfg(test)]
#[test]
fn the_first_is_the_least_as_entries_come_and_change() {
    let (mut dice, mut calendar, mut times) =
        (super::dice::Dice::new(1), Calendar::new(1).unwrap(), [f64::INFINITY; 37]);
    for turn in 0..2000 {
        let entry = (dice.uniform() * (1 + turn / 20).min(37) as f64) as usize;
        times[entry] = dice.exponential();
        calendar.include(entry).unwrap();
        calendar.set(entry, times[entry]);
        let (time, first) = calendar.first();
        assert!(time == times[first] && times.iter().all(|&other| other >= time));
    }
}
