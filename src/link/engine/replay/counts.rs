//! All that a replay shows at one limit.

use crate::error::Result;
use crate::link::engine::outcome::{self, Basis, InBytes};
use crate::link::engine::spread::Spread;
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::progress::Watcher;
use crate::queue::Room;
use crate::trace::Course;
use std::sync::Arc;

/// A trace with more sizes than this has no loss by size.
const MOST_SIZES: usize = 16;

impl Course {
    /// Everything that the replay shows at one limit.
    pub fn outcome(&self, room: Room) -> Result<InBytes> {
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
        by_size.order_by(|a, b| a.0.cmp(&b.0));
        let loss_by_size =
            by_size.iter().filter(|_| by_size.len() <= MOST_SIZES).map(|size| (size.0.into(), size.2 / size.1));
        let count = self.count() as f64;
        let mean = sojourns / (count - lost);
        // A caller's callback need not outlive the question.
        let course = Self { trace: self.trace.watched_by(&Watcher::default()), ..*self };
        Ok(InBytes {
            byte_loss: Some(lost_bytes / (lost_bytes + sent_bytes)),
            loss_by_size: loss_by_size.collect(),
            idle: Some(idle_bytes / (idle_bytes + sent_bytes)),
            delays: outcome::Sojourns {
                mean,
                spread: Some(Arc::new(Sojourns { course: course.clone(), room })),
                by_mark: None,
            },
            backlog: Some(Arc::new(Backlogs { course, room, span: idle_bytes + sent_bytes })),
            ..InBytes::new(lost / count, mean, Basis::Replayed)
        })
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
        Ok(*all.order_around(longer, |a, b| b.total_cmp(a)))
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
