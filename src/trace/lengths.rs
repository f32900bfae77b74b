//! The distribution of the length in a replay.

use super::course::{Course, Passing, Present};
use super::{Trace, seconds_per_byte};
use crate::dist::table::Table;
use crate::dist::{Dist, MAX_LENGTH};
use crate::error::{Result, require};
use crate::numeric::alloc;
use crate::queue::{Room, View, check_capacity};

impl Trace {
    /// The distribution of the length in [`Trace::replay`]. It ends at the longest queue that occurred.
    pub fn lengths(&self, bits_per_second: f64, capacity: u64, view: View) -> Result<Dist> {
        seconds_per_byte(bits_per_second)?;
        check_capacity("capacity", capacity, 0.0)?;
        let mut tally = Tally { weights: vec![0.0], now: 0.0, per_second: f64::from(view == View::OverTime) };
        let (mut present, mut failure) = (Present::default(), Ok(()));
        Course::plain(self, bits_per_second).run_all(Room::Packets(capacity), |passing| {
            if failure.is_ok() {
                let found = present.meet(passing, |time, length| tally.stay_until(time, length));
                failure = found.and_then(|found| tally.arrive(passing, found));
            }
        })?;
        failure?;
        present.empty(|time, length| tally.stay_until(time, length));
        Table::dist(tally.weights)
    }
}

/// By length, the time spent there or the arrivals that found it.
struct Tally {
    weights: Vec<f64>,
    now: f64,
    /// 1 where time is counted, and 0 where arrivals are.
    per_second: f64,
}

impl Tally {
    fn stay_until(&mut self, time: f64, length: usize) {
        self.weights[length] += self.per_second * (time - self.now).max(0.0);
        self.now = time;
    }

    fn arrive(&mut self, passing: Passing, found: usize) -> Result<()> {
        self.stay_until(passing.time, found);
        self.weights[found] += 1.0 - self.per_second;
        if passing.is_accepted && found + 1 == self.weights.len() {
            require!(
                (found as u64) < MAX_LENGTH,
                LimitExceeded,
                "capacity: the queue passes the limit of {MAX_LENGTH}"
            );
            alloc::push(&mut self.weights, 0.0)?;
        }
        Ok(())
    }
}
