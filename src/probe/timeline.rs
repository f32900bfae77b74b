//! The course of the delays over time, in a fixed number of slots.
//!
//! A slot holds one probe until all are in use. Then neighbours merge, and each keeps what shows a queue's shape.

use crate::error::Result;
use crate::numeric::alloc;

const SLOTS: usize = 2048;
/// Once the slots span the window, this many of the oldest are dropped at a time.
const DROPPED: usize = SLOTS / 16;

/// Delays count from the accumulator's reference. They are NaN in a slot with no reply.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    /// When its first probe was sent.
    pub time: f64,
    /// The delay of its first reply, so that the slots together are a fair sample.
    pub sample: f64,
    pub low: f64,
    pub high: f64,
    /// The greatest delay that two replies in a row both reached, which a lone spike does not raise.
    pub sustained: f64,
    pub probes: u32,
    pub lost: u32,
}

impl Slot {
    fn merged(self, next: Self) -> Self {
        Self {
            time: self.time,
            sample: if self.sample.is_nan() { next.sample } else { self.sample },
            low: self.low.min(next.low),
            high: self.high.max(next.high),
            sustained: self.sustained.max(next.sustained),
            probes: self.probes + next.probes,
            lost: self.lost + next.lost,
        }
    }

    pub fn has_reply(&self) -> bool {
        self.lost < self.probes
    }
}

#[derive(Debug)]
pub struct Timeline {
    pub slots: Vec<Slot>,
    /// The probes in a full slot, and the most that the window allows.
    size: u32,
    greatest_size: u32,
    last_reply: f64,
    window: u64,
}

impl Timeline {
    pub fn new(window: u64) -> Result<Self> {
        let greatest_size = window.div_ceil(SLOTS as u64) as u32;
        Ok(Self { slots: alloc::reserved(SLOTS)?, size: 1, greatest_size, last_reply: f64::NAN, window })
    }

    pub fn clear(&mut self) {
        self.slots.clear();
        (self.size, self.last_reply) = (1, f64::NAN);
    }

    #[inline]
    pub fn add(&mut self, time: f64, delay: f64) {
        // `min` and `max` pass over NaN, which is what a loss needs. A reply with none before it stands alone.
        let sustained = if delay.is_nan() { delay } else { delay.min(std::mem::replace(&mut self.last_reply, delay)) };
        let one =
            Slot { time, sample: delay, low: delay, high: delay, sustained, probes: 1, lost: delay.is_nan().into() };
        match self.slots.last_mut() {
            Some(last) if last.probes < self.size => *last = last.merged(one),
            _ => self.start_slot(one),
        }
    }

    #[cold]
    fn start_slot(&mut self, slot: Slot) {
        if self.slots.len() == SLOTS && self.size < self.greatest_size {
            (0..SLOTS / 2).for_each(|i| self.slots[i] = self.slots[2 * i].merged(self.slots[2 * i + 1]));
            self.slots.truncate(SLOTS / 2);
            self.size *= 2;
        } else if self.slots.len() == SLOTS {
            self.slots.drain(..DROPPED);
        }
        self.slots.push(slot);
    }

    /// The slots within the window.
    pub fn latest(&self) -> &[Slot] {
        &self.slots[self.slots.len().saturating_sub(self.window.div_ceil(self.size.into()) as usize)..]
    }
}

#[cfg(test)]
#[test]
fn merged_slots_keep_the_extremes_and_pass_over_a_lone_spike() {
    let mut timeline = Timeline::new(u64::from(u32::MAX)).unwrap();
    let delay = |i: u32| {
        if i == 5000 {
            99.0
        } else if i.is_multiple_of(100) {
            f64::NAN
        } else {
            f64::from(i % 10)
        }
    };
    (0..10_000).for_each(|i| timeline.add(i.into(), delay(i)));
    let all = timeline.latest().iter().copied().reduce(Slot::merged).unwrap();
    assert_eq!((timeline.slots.len(), all.probes, all.lost), (1250, 10_000, 99));
    assert_eq!([all.low, all.high, all.sustained], [0.0, 99.0, 9.0]);
}
