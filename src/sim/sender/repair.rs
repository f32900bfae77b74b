//! Which packets are under way, and which must be sent again.
//!
//! The path keeps order, so when a packet is acknowledged, each earlier one that did not arrive is lost. That is what
//! RACK (RFC 8985) concludes on such a path, and it needs counts, not a scoreboard.

use crate::sim::packet::{Step, append};
use crate::sim::receiver::Ack;
use std::collections::VecDeque;
use std::ops::Range;

#[derive(Default)]
pub struct Ledger {
    /// The number of the next transmission, and of the first that is not yet known to have arrived or to be lost.
    pub next: u32,
    pub settled: u32,
    /// The packets that are lost and not yet sent again.
    pub missing: u32,
    /// A recovery lasts until all the data that was sent below this number has arrived.
    recovery_point: u32,
    /// How much of `missing` is such data, and the transmissions that carry it again.
    old_missing: u32,
    old_resent: VecDeque<Range<u32>>,
}

/// What an acknowledgment settles.
#[derive(Debug, PartialEq)]
pub struct Settled {
    pub acked: u32,
    pub lost: u32,
    /// Whether it fills the oldest gap in the receiver's data.
    pub repairs: bool,
}

fn overlap(a: &Range<u32>, b: &Range<u32>) -> u32 {
    a.end.min(b.end).saturating_sub(a.start.max(b.start))
}

impl Ledger {
    pub fn new(first_number: u32) -> Self {
        Self { next: first_number, settled: first_number, ..Self::default() }
    }

    #[inline]
    pub fn flight(&self) -> u32 {
        self.next - self.settled
    }

    /// Notes that the next `count` transmissions carry lost data, the oldest first.
    pub fn resend(&mut self, count: u32) -> Step {
        let old = count.min(self.old_missing);
        (self.missing, self.old_missing) = (self.missing - count, self.old_missing - old);
        if old > 0 { append(&mut self.old_resent, self.next..self.next + old) } else { Ok(()) }
    }

    /// For an acknowledgment beyond `settled`.
    #[inline(always)]
    pub fn settle(&mut self, ack: Ack) -> Settled {
        let acked = u32::from(ack.arrived).min(ack.up_to - self.settled);
        let gap = self.settled..ack.up_to - acked;
        let lost = gap.end - gap.start;
        (self.settled, self.missing) = (ack.up_to, self.missing + lost);
        self.old_missing += overlap(&gap, &(0..self.recovery_point));
        let mut repairs = false;
        while let Some(resent) = self.old_resent.front_mut().filter(|resent| resent.start < ack.up_to) {
            self.old_missing += overlap(&gap, resent);
            repairs |= resent.end > gap.end;
            resent.start = ack.up_to;
            if resent.start >= resent.end {
                self.old_resent.pop_front();
            }
        }
        Settled { acked, lost, repairs }
    }

    pub fn begin_recovery(&mut self) {
        (self.recovery_point, self.old_missing) = (self.next, self.missing);
        self.old_resent.clear();
    }

    pub fn has_recovered(&self) -> bool {
        self.settled >= self.recovery_point && self.old_missing == 0 && self.old_resent.is_empty()
    }

    /// After a timeout, all that is under way counts as lost.
    pub fn write_off(&mut self) {
        (self.missing, self.settled) = (self.missing + self.flight(), self.next);
        self.begin_recovery();
    }
}

#[cfg(test)]
#[test]
fn a_recovery_lasts_until_a_resent_packet_that_is_lost_again_has_arrived() {
    let mut ledger = Ledger { next: 10, ..Ledger::default() };
    let ack = |up_to, arrived| Ack { up_to, arrived, ..Ack::default() };
    assert_eq!(ledger.settle(ack(4, 3)), Settled { acked: 3, lost: 1, repairs: false });
    ledger.begin_recovery();
    for (arrived, is_repaired) in [(&[(10, 6), (12, 1)][..], false), (&[(13, 1)], true)] {
        ledger.resend(1).unwrap();
        ledger.next += 2;
        let repairs = arrived
            .iter()
            .map(|&(up_to, count)| ledger.settle(ack(up_to, count)).repairs)
            .fold(false, |any, one| any | one);
        assert_eq!([repairs, ledger.has_recovered(), ledger.missing == 0], [is_repaired; 3]);
    }
}
