//! Measured packets, run through a link.
//!
//! A queue with a limit never holds more than one without. So it is empty whenever the unbounded queue is, and loses
//! packets only in those busy periods whose peak passes the limit. A search over limits replays no others.

use super::answer::Offered;
use super::lattice::divisor;
use super::outcome::{Outcome, Spread};
use super::{Basis, Framing, Link, Room};
use crate::error::Result;
use crate::numeric::alloc;
use crate::trace::Trace;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

/// The parts of a trace, equal in packets, whose differences give an interval.
pub const BLOCKS: usize = 8;
/// A trace with more sizes than this has no loss by size.
const MOST_SIZES: usize = 16;

/// The packets and the link, without a limit.
#[derive(Clone, Debug)]
pub struct Course {
    pub trace: Trace,
    framing: Framing,
    bytes_per_second: f64,
    burst: f64,
}

/// What became of one packet. Backlogs are in bytes.
#[derive(Clone, Copy)]
struct Passing {
    index: usize,
    frame: f64,
    /// The backlog that it found; it is negative by the bytes that an idle link could have sent.
    found: f64,
    /// With a limit in packets, those that it found.
    packets_found: usize,
    is_accepted: bool,
}

impl Passing {
    fn leaves(self) -> f64 {
        self.found.max(0.0) + if self.is_accepted { self.frame } else { 0.0 }
    }
}

pub fn offered(trace: &Trace, framing: Framing) -> Offered {
    let frames = || trace.bytes().iter().map(|&bytes| framing.wire_bytes(bytes.into()));
    let (total, largest) = frames().fold((0.0, 0.0), |(total, largest), frame| (total + frame, frame.max(largest)));
    let count = trace.bytes().len() as f64;
    let mut grain = largest;
    for frame in frames() {
        if grain == 1.0 {
            break;
        } else if frame != largest && (frame / grain).fract() != 0.0 {
            grain = divisor([grain, frame].into_iter());
        }
    }
    let packet_rate = if count > 1.0 { (count - 1.0) / trace.duration() } else { 0.0 };
    Offered { packet_rate, mean_frame: total / count, largest_frame: Some(largest), grain }
}

impl Course {
    pub fn new(trace: &Trace, link: &Link) -> Self {
        Self {
            trace: trace.clone(),
            framing: link.framing,
            bytes_per_second: link.bytes_per_second(),
            burst: link.burst(),
        }
    }

    pub fn count(&self) -> usize {
        self.trace.bytes().len()
    }

    /// Runs some packets through a queue that starts empty. One that leaves just as another arrives makes room for it.
    #[inline(always)]
    fn run(
        &self,
        packets: Range<usize>,
        room: Room,
        departures: &mut VecDeque<f64>,
        mut visit: impl FnMut(Passing),
    ) -> Result<()> {
        let times = &self.trace.seconds()[packets.clone()];
        let seconds_per_byte = 1.0 / self.bytes_per_second;
        let mut last_time = times[0];
        let mut backlog = 0.0;
        departures.clear();
        for (index, (&time, &bytes)) in packets.clone().zip(times.iter().zip(&self.trace.bytes()[packets])) {
            let frame = self.framing.wire_bytes(bytes.into());
            let found = backlog - (time - last_time) * self.bytes_per_second;
            let with_it = if found > 0.0 { found + frame } else { frame };
            let (is_accepted, packets_found) = match room {
                Room::Bytes(most) => (with_it <= most, 0),
                Room::Packets(capacity) => {
                    while departures.front().is_some_and(|&departure| departure <= time || found <= 0.0) {
                        departures.pop_front();
                    }
                    let waiting = departures.len();
                    if (waiting as u64) < capacity {
                        departures.try_reserve(1)?;
                        departures.push_back(time + (with_it - self.burst).max(0.0) * seconds_per_byte);
                    }
                    ((waiting as u64) < capacity, waiting)
                }
            };
            visit(Passing { index, frame, found, packets_found, is_accepted });
            backlog = if is_accepted { with_it } else { found };
            last_time = time;
        }
        Ok(())
    }

    #[inline(always)]
    fn run_all(&self, room: Room, visit: impl FnMut(Passing)) -> Result<()> {
        self.run(0..self.count(), room, &mut VecDeque::new(), visit)
    }

    /// Everything that the replay shows at one limit.
    pub fn outcome(&self, room: Room) -> Result<Outcome> {
        let (mut lost, mut lost_bytes, mut sent_bytes, mut idle_bytes, mut sojourns) = (0.0, 0.0, 0.0, 0.0, 0.0);
        // Size, packets and losses; and whether there are too many sizes.
        let mut by_size = alloc::reserved::<(u32, f64, f64)>(MOST_SIZES + 1)?;
        self.run_all(room, |passing| {
            idle_bytes += (-passing.found).max(0.0);
            if passing.is_accepted {
                sent_bytes += passing.frame;
                sojourns += passing.leaves();
            } else {
                lost += 1.0;
                lost_bytes += passing.frame;
            }
            if by_size.len() <= MOST_SIZES {
                let (size, is_lost) = (self.trace.bytes()[passing.index], f64::from(!passing.is_accepted));
                match by_size.iter_mut().find(|known| known.0 == size) {
                    Some(known) => *known = (size, known.1 + 1.0, known.2 + is_lost),
                    None => by_size.push((size, 1.0, is_lost)),
                }
            }
        })?;
        by_size.sort_unstable_by_key(|size| size.0);
        let loss_by_size =
            by_size.iter().filter(|_| by_size.len() <= MOST_SIZES).map(|size| (size.0.into(), size.2 / size.1));
        let count = self.count() as f64;
        Ok(Outcome {
            byte_loss: Some(lost_bytes / (lost_bytes + sent_bytes)),
            loss_by_size: loss_by_size.collect(),
            idle: Some(idle_bytes / (idle_bytes + sent_bytes)),
            sojourn: Some(Arc::new(Sojourns { course: self.clone(), room })),
            backlog: Some(Arc::new(Backlogs { course: self.clone(), room, span: idle_bytes + sent_bytes })),
            ..Outcome::new(lost / count, sojourns / (count - lost), Basis::Replayed)
        })
    }
}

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
pub struct Replay {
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
        let mut room_for_periods = Ok(());
        course.run_all(if in_packets { Room::Packets(u64::MAX) } else { Room::Bytes(f64::INFINITY) }, |passing| {
            if passing.found <= 0.0 && passing.index > 0 {
                if let Err(error) = alloc::push(&mut periods, open) {
                    room_for_periods = Err(error);
                }
                open = Period { first: open.end, end: 0, peak: 0.0, sojourns: 0.0 };
            }
            open.end = passing.index as u32 + 1;
            open.peak = open.peak.max(if in_packets { passing.packets_found as f64 + 1.0 } else { passing.leaves() });
            open.sojourns += passing.leaves();
        })?;
        room_for_periods?;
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
        let mut departures = VecDeque::new();
        let mut sojourns = 0.0;
        for period in &self.periods {
            if period.peak <= limit {
                sojourns += period.sojourns;
                continue;
            }
            self.course.run(period.first as usize..period.end as usize, room, &mut departures, |passing| {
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

/// The backlogs that accepted packets make. Each question replays them again, so nothing is kept.
#[derive(Debug)]
struct Sojourns {
    course: Course,
    room: Room,
}

impl Sojourns {
    fn mean(&self, value: impl Fn(f64) -> f64) -> Result<f64> {
        let (mut sum, mut count) = (0.0, 0.0);
        self.course.run_all(self.room, |passing| {
            if passing.is_accepted {
                sum += value(passing.leaves());
                count += 1.0;
            }
        })?;
        Ok(sum / count)
    }
}

impl Spread for Sojourns {
    fn tail(&self, x: f64) -> Result<f64> {
        self.mean(|sojourn| f64::from(sojourn > x))
    }

    fn excess(&self, x: f64) -> Result<f64> {
        self.mean(|sojourn| (sojourn - x).max(0.0))
    }

    fn exceeded_by(&self, share: f64) -> Result<f64> {
        let mut all = alloc::reserved(self.course.count())?;
        self.course.run_all(self.room, |passing| all.extend(passing.is_accepted.then(|| passing.leaves())))?;
        // The allowance is for rounding, so that one in ten may exceed the quantile 0.9.
        let longer = ((share * all.len() as f64 * (1.0 + 1e-12)) as usize).min(all.len() - 1);
        Ok(*all.select_nth_unstable_by(longer, |a, b| b.total_cmp(a)).1)
    }
}

/// The backlog over time, from the first arrival to the last departure. That span is in the bytes that it could send.
#[derive(Debug)]
struct Backlogs {
    course: Course,
    room: Room,
    span: f64,
}

impl Backlogs {
    /// The backlog drains steadily, so the mean of a function of it is the sum of the rises of its integral.
    fn mean(&self, integral: impl Fn(f64) -> f64) -> Result<f64> {
        let mut sum = 0.0;
        self.course
            .run_all(self.room, |passing| sum += integral(passing.leaves()) - integral(passing.found.max(0.0)))?;
        Ok(sum / self.span)
    }
}

impl Spread for Backlogs {
    fn tail(&self, x: f64) -> Result<f64> {
        Ok(self.mean(|backlog| (backlog - x).max(0.0))?.min(1.0))
    }

    fn excess(&self, x: f64) -> Result<f64> {
        self.mean(|backlog| 0.5 * (backlog - x).max(0.0).powi(2))
    }
}
