//! The times at which this whole machine may have stood still, as a virtual one does when its host does not run it.
//!
//! The clock goes on meanwhile, so a probe that is on its way then reads the pause as a delay of the path. A pause of linkq
//! alone does no harm, since the kernel times the replies. But only a reply that arrives within it shows it to be one.

use std::ops::Range;

/// No wait for a reply is longer than these seconds, so that a pause cannot hide in one.
pub const LONGEST_WAIT: f64 = 0.005;
/// Linux rounds a socket's timeout up to whole ticks, and may add one. At the slowest rate, HZ=100, a tick is this long.
const LONGEST_TICK: f64 = 0.01;
/// A turn of sending and waiting that takes longer than this was paused. One more tick allows for other processes.
const LONGEST_TURN: f64 = 3.0 * LONGEST_TICK;
/// A reply is spoilt if pauses are this share of its delay. They then raise it by a quarter, which passes for another
/// limit or another rate. Leaving out more would leave few probes of a deep buffer, since nearly all of those meet a pause.
const SPOILING_SHARE: f64 = 0.2;

fn is_well_within(pause: &Range<f64>, time: f64) -> bool {
    (pause.start + LONGEST_TICK..pause.end - LONGEST_TICK).contains(&time)
}

/// In order of time.
#[derive(Default)]
pub struct Pauses(Vec<Range<f64>>);

impl Pauses {
    /// Takes the times of one turn of sending a probe and waiting for a reply.
    pub fn note_turn(&mut self, turn: Range<f64>) {
        if turn.end - turn.start > LONGEST_TURN {
            self.0.push(turn);
        }
    }

    /// Takes the time at which the kernel received a reply. If that is well within the last pause, the kernel ran.
    pub fn note_arrival(&mut self, time: f64) {
        self.0.pop_if(|pause| is_well_within(pause, time));
    }

    /// Whether a probe says more of the pauses than of the path. For a lost one, give the delay that it would have had.
    pub fn spoil(&self, sent: f64, delay: f64) -> bool {
        let since_sending = self.0.iter().rev().take_while(|pause| pause.end > sent);
        // A reply clears the pause in which it arrives. A lost probe must do so too, or more of those would be left out.
        let uncleared = since_sending.filter(|pause| !is_well_within(pause, sent + delay));
        let overlap = |pause: &Range<f64>| (pause.end.min(sent + delay) - pause.start.max(sent)).max(0.0);
        uncleared.map(overlap).sum::<f64>() > SPOILING_SHARE * delay
    }
}

#[cfg(test)]
#[test]
fn only_replies_that_pauses_lengthen_much_are_spoilt() {
    let mut pauses = Pauses::default();
    for turn in [0.5..0.52, 1.0..1.1, 1.5..1.6] {
        pauses.note_turn(turn);
    }
    assert!(pauses.spoil(0.95, 0.2), "half of it is one pause");
    assert!(pauses.spoil(0.9, 0.8), "a quarter of it is two pauses");
    assert!(!pauses.spoil(0.0, 2.0), "a tenth of it is two pauses");
    assert!(!pauses.spoil(0.5, 0.02), "that turn was no pause");
    assert!(!pauses.spoil(1.1, 0.3), "it lies between two pauses");
    assert!(!pauses.spoil(0.95, 0.1), "its reply would have come within the pause");
    pauses.note_arrival(1.599);
    assert!(pauses.spoil(1.45, 0.2), "a reply came only as the machine went on");
    pauses.note_arrival(1.55);
    assert!(!pauses.spoil(1.45, 0.2), "the kernel ran in that pause");
}
