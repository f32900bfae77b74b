//! The places that the probes themselves take in a queue that is limited in packets.
//!
//! A probe takes a whole place but little time. So the wait behind a full queue is shorter by almost a packet for each
//! probe in it, and probes at random intervals make the ceiling ragged. The log tells how many there were: an earlier
//! probe is still in the queue if its sending time plus its wait lies after this one's sending time.

use crate::error::Result;
use crate::numeric::alloc;
use crate::probe::timeline::Slot;

fn replies(slot: &Slot) -> f64 {
    f64::from(slot.probes - slot.lost)
}

/// The slots with the waits that they would have if each probe ahead of them took `extra` seconds more.
pub fn counted_in(slots: &[Slot], extra: f64) -> Result<Vec<Slot>> {
    let leaves = |place: usize| slots[place].time + slots[place].sample;
    // The first reply of each slot before `first` has left the queue. `behind` counts the replies from `first` on.
    let mut first = 0;
    let mut behind = 0.0;
    let counted = slots.iter().enumerate().map(|(place, slot)| {
        while first < place && leaves(first) <= slot.time {
            behind -= replies(&slots[first]);
            first += 1;
        }
        let mut ahead = behind;
        if first > 0 {
            // The other replies of the slot before `first` are taken to leave at even intervals.
            let share_gone = (slot.time - leaves(first - 1)) / (leaves(first) - leaves(first - 1));
            let in_slot = replies(&slots[first - 1]);
            ahead += (in_slot - 1.0 - (share_gone * in_slot).floor()).max(0.0).min(in_slot - 1.0);
        }
        behind += replies(slot);
        slot.map(|wait| wait + ahead * extra)
    });
    alloc::collected(counted)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn added(slots: &[Slot]) -> Vec<f64> {
        counted_in(slots, 1.0).unwrap().iter().zip(slots).map(|(new, old)| (new.sample - old.sample).round()).collect()
    }

    #[test]
    fn each_probe_that_is_still_queued_counts() {
        let slots =
            [(0.0, 2.5), (1.0, 2.0), (2.0, 1.5), (2.75, 1.0), (9.0, 1.0)].map(|(time, wait)| Slot::of(time, wait));
        assert_eq!(added(&slots), [0.0, 1.0, 2.0, 2.0, 0.0]);
    }

    #[test]
    fn merged_slots_count_as_their_probes_would() {
        // There is a probe each second, and each waits for 6.5 s, so that six are ahead of it.
        let slots = [0.0, 4.0, 8.0, 12.0].map(|time| Slot { probes: 4, ..Slot::of(time, 6.5) });
        assert_eq!(added(&slots), [0.0, 4.0, 6.0, 6.0]);
    }
}
