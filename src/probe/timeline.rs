//! The course of the delays over time, in a fixed number of slots.
//!
//! A slot holds one probe until all are in use. Then neighbours merge, and each keeps what shows a queue's shape.
//! Slots that grew any longer would blur that shape, so a longer log loses whole blocks of slots instead. It keeps the
//! block that shows the empty path, the start of the load after it, the latest blocks, and the latest that show a load.

use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::order::Order;

const SLOTS: usize = 2048;
/// Slots are dropped this many at a time, and the latest so many such blocks are always kept.
const BLOCK: usize = 64;
const LATEST_BLOCKS: usize = 8;
/// A slot may hold this many probes, or more while it spans at most this many seconds: about the pace of flent's probes.
const LEAST_MERGED: u32 = 4;
const LONGEST_SLOT: f64 = 0.25;
/// A block shows no load if its mean delay is within this share of the way from the lowest block's to the highest's.
const IDLE_SHARE: f64 = 0.1;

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
    /// The probes that were dropped just before it.
    pub skipped: u32,
}

impl Slot {
    /// A slot of one reply.
    #[cfg(test)]
    pub fn of(time: f64, delay: f64) -> Self {
        Self { time, sample: delay, low: delay, high: delay, sustained: delay, probes: 1, lost: 0, skipped: 0 }
    }

    /// The slot with each of its delays changed.
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        let [sample, low, high, sustained] = [self.sample, self.low, self.high, self.sustained].map(change);
        Self { sample, low, high, sustained, ..self }
    }

    fn merged(self, next: Self) -> Self {
        Self {
            time: self.time,
            sample: if self.sample.is_nan() { next.sample } else { self.sample },
            low: self.low.min(next.low),
            high: self.high.max(next.high),
            sustained: self.sustained.max(next.sustained),
            probes: self.probes + next.probes,
            lost: self.lost + next.lost,
            skipped: self.skipped.saturating_add(next.skipped),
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
        let one = Slot {
            time,
            sample: delay,
            low: delay,
            high: delay,
            sustained,
            probes: 1,
            lost: delay.is_nan().into(),
            skipped: 0,
        };
        match self.slots.last_mut() {
            Some(last) if last.probes < self.size => *last = last.merged(one),
            _ => self.start_slot(one),
        }
    }

    #[cold]
    fn start_slot(&mut self, slot: Slot) {
        if self.slots.len() == SLOTS {
            let levels: [f64; SLOTS / BLOCK] =
                std::array::from_fn(|block| level(&self.slots[block * BLOCK..][..BLOCK]));
            let lowest = (0..levels.len())
                .filter(|&block| !levels[block].is_nan())
                .min_by(|&a, &b| levels[a].total_cmp(&levels[b]))
                .unwrap_or(0);
            let span = (slot.time - self.slots[SLOTS - BLOCK].time) / BLOCK as f64;
            if self.size < self.greatest_size && (self.size < LEAST_MERGED || 2.0 * span <= LONGEST_SLOT) {
                self.merge_all_but(lowest);
            } else {
                self.drop_block(self.least_telling(&levels, lowest));
            }
        }
        self.slots.push(slot);
    }

    fn merge_all_but(&mut self, block: usize) {
        let (mut from, mut to) = (0, 0);
        while from < SLOTS {
            let is_kept = from / BLOCK == block;
            self.slots[to] = if is_kept { self.slots[from] } else { self.slots[from].merged(self.slots[from + 1]) };
            (from, to) = (from + if is_kept { 1 } else { 2 }, to + 1);
        }
        self.slots.truncate(to);
        self.size *= 2;
    }

    fn least_telling(&self, levels: &[f64], lowest: usize) -> usize {
        if self.latest().len() <= SLOTS - BLOCK {
            return 0;
        }
        let highest = levels.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let is_idle = |&block: &usize| levels[block] <= levels[lowest] + IDLE_SHARE * (highest - levels[lowest]);
        let older = || (0..levels.len() - LATEST_BLOCKS).filter(|&block| block != lowest);
        older().find(is_idle).or(older().find(|&block| block != lowest + 1)).unwrap_or(0)
    }

    fn drop_block(&mut self, block: usize) {
        let dropped = self.slots.drain(block * BLOCK..(block + 1) * BLOCK);
        let probes = dropped.fold(0_u32, |sum, slot| sum.saturating_add(slot.probes).saturating_add(slot.skipped));
        let next = &mut self.slots[block * BLOCK];
        next.skipped = next.skipped.saturating_add(probes);
    }

    /// The slots within the window.
    pub fn latest(&self) -> &[Slot] {
        let mut later = 0;
        let is_outside = |slot: &Slot| {
            let is_outside = later >= self.window;
            later += u64::from(slot.probes) + u64::from(slot.skipped);
            is_outside
        };
        &self.slots[self.slots.iter().rposition(is_outside).map_or(0, |last| last + 1)..]
    }
}

/// A block's mean delay; NaN if a quarter of its slots have no reply, so that an outage never passes for idle.
fn level(block: &[Slot]) -> f64 {
    let (sum, count) = block
        .iter()
        .filter(|slot| slot.has_reply())
        .fold((0.0, 0), |(sum, count), slot| (sum + slot.sample, count + 1));
    if 4 * count > 3 * BLOCK { sum / count as f64 } else { f64::NAN }
}

/// Moves slots together where blocks were dropped between them.
pub fn close_gaps(slots: &mut [Slot]) -> Result<()> {
    let mut gaps = alloc::collected(slots.windows(2).map(|pair| pair[1].time - pair[0].time))?;
    let middle = gaps.len() / 2;
    let Some(usual) = (!gaps.is_empty()).then(|| *gaps.order_around(middle, f64::total_cmp)) else {
        return Ok(());
    };
    let (mut before, mut closed) = (slots[0].time, 0.0);
    for slot in slots {
        let gap = slot.time - std::mem::replace(&mut before, slot.time);
        closed += if gap > (BLOCK / 2) as f64 * usual { gap - usual } else { 0.0 };
        slot.time -= closed;
    }
    Ok(())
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
    (0..10_000).for_each(|i| timeline.add(1e-3 * f64::from(i), delay(i)));
    let all = timeline.latest().iter().copied().reduce(Slot::merged).unwrap();
    assert_eq!((all.probes, all.lost), (10_000, 99));
    assert_eq!([all.low, all.high, all.sustained], [0.0, 99.0, 9.0]);
}

#[cfg(test)]
#[test]
fn a_long_log_keeps_its_load_and_a_window_forgets_it() {
    for (window, keeps_load) in [(u64::from(u32::MAX), true), (20_000, false)] {
        let mut timeline = Timeline::new(window).unwrap();
        (0..100_000).for_each(|i| timeline.add(i.into(), f64::from((5000..5500).contains(&i))));
        let loaded = timeline.latest().iter().filter(|slot| slot.high == 1.0);
        assert_eq!(loaded.map(|slot| slot.probes).sum::<u32>() > 400, keeps_load);
    }
}
