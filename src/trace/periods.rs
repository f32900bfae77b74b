//! A replay that is ready for many limits.
//!
//! A queue with a limit never holds more than one without. So it is empty whenever the unbounded queue is, and loses
//! packets only in those busy periods whose peak passes the limit. A search over limits replays no others.

use super::course::{Course, Present};
use crate::error::Result;
use crate::numeric::alloc;
use crate::progress::Watch;
use crate::queue::Room;

/// The parts of a trace, equal in packets, whose differences give an interval.
pub const BLOCKS: usize = 8;

/// A busy period of the unbounded queue.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    pub first: u32,
    end: u32,
    /// The least limit at which it loses nothing.
    pub peak: f64,
    sojourns: f64,
}

/// A course, ready for many limits of one kind.
pub(crate) struct Replay {
    pub course: Course,
    pub periods: Vec<Period>,
    pub in_packets: bool,
}

/// What one limit does.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub lost_by_block: [f64; BLOCKS],
    pub loss: f64,
    /// In bytes.
    pub mean_sojourn: f64,
}

impl Replay {
    pub fn new(course: Course, in_packets: bool) -> Result<Self> {
        let mut periods = Vec::new();
        let mut open = Period { first: 0, end: 0, peak: 0.0, sojourns: 0.0 };
        let (mut present, mut failure) = (Present::default(), Ok(()));
        course.run_all(Room::Bytes(f64::INFINITY), |passing| {
            if passing.found <= 0.0 && passing.index > 0 {
                if let Err(error) = alloc::push(&mut periods, open) {
                    failure = Err(error);
                }
                open = Period { first: open.end, end: 0, peak: 0.0, sojourns: 0.0 };
            }
            open.end = passing.index as u32 + 1;
            open.sojourns += passing.leaves();
            match in_packets.then(|| present.meet(passing, |_, _| ())) {
                None => open.peak = open.peak.max(passing.leaves()),
                Some(Ok(found)) => open.peak = open.peak.max(found as f64 + 1.0),
                Some(Err(error)) => failure = Err(error),
            }
        })?;
        failure?;
        alloc::push(&mut periods, open)?;
        Ok(Self { course, periods, in_packets })
    }

    pub fn block_of(&self, index: usize) -> usize {
        (index as u64 * BLOCKS as u64 / self.course.count() as u64) as usize
    }

    /// `limit` is in packets or bytes, as the replay is.
    pub fn tally(&self, limit: f64) -> Result<Tally> {
        let room = if self.in_packets { Room::Packets(limit as u64) } else { Room::Bytes(limit) };
        let mut tally = Tally::default();
        self.course.trace.watcher.check(0.0)?;
        let mut gate = self.course.gate(room)?;
        let mut sojourns = 0.0;
        for period in &self.periods {
            if period.peak <= limit {
                sojourns += period.sojourns;
                continue;
            }
            self.course.run(period.first as usize..period.end as usize, &mut gate, |passing| {
                if passing.is_accepted {
                    sojourns += passing.leaves();
                } else {
                    tally.lost_by_block[self.block_of(passing.index)] += 1.0;
                }
            })?;
        }
        let lost: f64 = tally.lost_by_block.iter().sum();
        let count = self.course.count() as f64;
        Ok(Tally { loss: lost / count, mean_sojourn: sojourns / (count - lost), ..tally })
    }
}
