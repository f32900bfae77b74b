//! The shape of the waits above the floor: their peaks, the ceiling that those share, and what stands above it.
//!
//! Constants called empirical were set on 39 logs of real queues, on kernel queues, on 48 logs from ns-3, and on the
//! tuning part of `corpus.rs`.

use super::order::{ascending, quantile};
use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::probe::timeline::Slot;

/// Steps of the wait that skew below this are a sawtooth, whose senders react to the queue. Empirical.
pub const SAWTOOTH_SKEW: f64 = -0.5;
/// Peaks reach one height if they are within this share of it. A probe misses the very top by about that much.
pub const SAME_HEIGHT: f64 = 0.03;
/// Two peaks are separate if the wait falls by this share between them. One of four Cubic flows gives up 7.5%.
const FALL: f64 = 0.06;
/// The wait overshoots the ceiling if two probes in a row stand this share above it.
const OVERSHOOT: f64 = 0.06;
/// The highest peaks that are passed over in the search for one shared height.
const MOST_PASSED: usize = 12;
/// A sender starts up within this many seconds of the first delay.
const START_UP: f64 = 4.0;
/// Slow start overshoots within this many seconds of the first delay, which is a few round trips.
const FIRST_MOMENT: f64 = 1.0;
/// A fall ends in an empty queue if it goes below this share of the ceiling.
const EMPTY: f64 = 0.1;
/// A sawtooth spends less than this share of its cycle at the top. A sender's window keeps the queue there.
pub const BRIEFLY: f64 = 0.35;

/// From the median to the 98th percentile, over from the 15th to the median: 0.56 for an exponential distribution below
/// a limit, and 1.37 for a uniform one. This lies between.
const SHARP_TOP: f64 = 0.85;
/// A rise is straight if this share of its waits lie on the line. A sender's own bursts move the others.
const ON_LINE: f64 = 0.75;

/// Slots with a reply, their delays counted from the floor; the noise in them; and the time of a packet, or 0.
#[derive(Clone, Copy)]
pub struct Waits<'a> {
    pub slots: &'a [Slot],
    pub noise: f64,
    pub packet: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Peak {
    pub height: f64,
    /// The slot that it is in, and the one in which its fall ends.
    place: usize,
    end: usize,
    trough: f64,
}

#[derive(Clone, Debug)]
pub struct Ceiling {
    /// The median of the peaks that share it, the highest and the lowest of them, and their number.
    pub height: f64,
    pub highest: f64,
    pub lowest: f64,
    pub peaks: usize,
    /// Those that are brief, or that fall only part of the way, as a sender's reaction to loss does.
    pub teeth: usize,
    /// The peaks in the two bands below theirs.
    pub just_below: usize,
    /// How far below the height a wait still counts as at the ceiling.
    pub band: f64,
    /// The greatest sustained wait above it while the load starts, and later; and the times that it happens later.
    pub early_overshoot: Option<f64>,
    pub late_overshoots: usize,
    /// The share of the loaded slots that are at it.
    pub share_at_top: f64,
    /// The medians of the time from any peak to the next, and of the wait that a peak falls to.
    pub cycle: f64,
    pub trough: f64,
    /// Whether the waits crowd against their top, as under random overload. A window's are even about their middle.
    pub has_sharp_top: bool,
}

impl Waits<'_> {
    /// The wait that the longest twentieth of the loaded slots reach: a scale that no spike or start-up sets.
    fn usual_top(self) -> Result<f64> {
        let loaded = ascending(self.slots.iter().map(|slot| slot.high).filter(|&wait| self.is_loaded(wait)))?;
        Ok(if loaded.is_empty() { 0.0 } else { quantile(&loaded, 0.95) })
    }

    fn has_sharp_top(self) -> Result<bool> {
        let loaded = ascending(self.slots.iter().map(|slot| slot.sample).filter(|&wait| self.is_loaded(wait)))?;
        let at = |p: f64| quantile(&loaded, p);
        Ok(!loaded.is_empty() && at(0.98) - at(0.5) < SHARP_TOP * (at(0.5) - at(0.15)))
    }

    /// The mean time from one slot to the next.
    pub fn gap(self) -> f64 {
        (self.slots[self.slots.len() - 1].time - self.slots[0].time) / self.slots.len() as f64
    }

    pub fn is_loaded(self, wait: f64) -> bool {
        wait > 2.0 * self.noise + super::floor::WAKING
    }

    /// The local maxima that a fall follows, by hysteresis. The last one counts even if the log ends first.
    fn peaks(self) -> Result<Vec<Peak>> {
        // A packet leaves whole, so even a steady queue's wait moves by a packet or two.
        let fall = (FALL * self.usual_top()?).max(2.2 * self.packet) + 3.0 * self.noise;
        let mut peaks: Vec<Peak> = Vec::new();
        let mut is_rising = false;
        let mut trough = self.slots[0].low.min(0.0);
        for (place, slot) in self.slots.iter().enumerate() {
            if !is_rising && slot.high > trough + fall {
                alloc::push(&mut peaks, Peak { height: slot.high, place, end: place, trough: slot.high })?;
                is_rising = true;
                // Within one slot the order of its low and its high is not known, so the fall is sought in the next.
                continue;
            }
            let Some(peak) = peaks.last_mut() else { continue };
            if is_rising && slot.high > peak.height {
                *peak = Peak { height: slot.high, place, end: place, trough: slot.high };
            }
            if slot.low < peak.trough {
                (peak.trough, peak.end) = (slot.low, place);
            }
            is_rising &= peak.trough > peak.height - fall;
            trough = peak.trough;
        }
        Ok(peaks)
    }

    pub fn band(self, height: f64) -> f64 {
        (SAME_HEIGHT * height).max(self.packet) + 1.5 * self.noise
    }

    /// The highest level that several peaks share; or failing that, the highest sustained wait.
    pub fn ceiling(self) -> Result<Ceiling> {
        let mut peaks = self.peaks()?;
        let cycles =
            ascending(peaks.windows(2).map(|pair| self.slots[pair[1].place].time - self.slots[pair[0].place].time))?;
        let troughs = ascending(peaks.iter().map(|peak| peak.trough))?;
        peaks.order_few_by(|a, b| b.height.total_cmp(&a.height));
        let sustained = self.slots.iter().fold(0.0, |most, slot| slot.sustained.max(most));
        let sharing = |first: usize| {
            peaks[first..]
                .iter()
                .take_while(|peak| peak.height >= peaks[first].height - self.band(peaks[first].height))
                .count()
        };
        // Spikes and stalls stand above the ceiling, but are few beside the peaks that share it.
        let candidates = (0..peaks.len().min(MOST_PASSED + 1)).map(|first| (first, sharing(first)));
        let best = candidates
            .filter(|&(first, count)| count >= 2 && first <= count)
            .max_by_key(|&(first, count)| (count as isize - 2 * first as isize, -(first as isize)));
        let alone = peaks.iter().position(|peak| peak.height <= sustained + self.band(sustained));
        let (first, count) = best.unwrap_or(alone.map_or((0, 0), |first| (first, 1)));
        let shared = &peaks[first..first + count];

        let height = shared.get(count / 2).map_or(sustained, |peak| peak.height);
        let highest = shared.first().map_or(height, |peak| peak.height);
        // The one peak of a plateau is only its noisiest probe.
        let usual_top = self.usual_top()?;
        let height = if count == 1 && usual_top >= height - self.band(height) { usual_top } else { height };
        let band = self.band(height);
        let loaded = self.slots.iter().filter(|slot| self.is_loaded(slot.high)).count().max(1);
        let (early_overshoot, late_overshoots) =
            self.overshoots(highest.max(height * (1.0 + OVERSHOOT)) + 0.5 * self.packet + self.noise);
        Ok(Ceiling {
            height,
            highest,
            lowest: shared.last().map_or(height, |peak| peak.height),
            peaks: count,
            teeth: shared.iter().filter(|peak| self.is_tooth(peak, height - band)).count(),
            just_below: peaks[first + count..].iter().take_while(|peak| peak.height >= highest - 3.0 * band).count(),
            band,
            cycle: cycles.get(cycles.len() / 2).copied().unwrap_or(f64::INFINITY),
            trough: troughs.get(troughs.len() / 2).copied().unwrap_or(0.0),
            has_sharp_top: self.has_sharp_top()?,
            early_overshoot,
            late_overshoots,
            share_at_top: self.slots.iter().filter(|slot| slot.sample >= height - band).count() as f64 / loaded as f64,
        })
    }

    fn is_tooth(self, peak: &Peak, top: f64) -> bool {
        let is_empty = |slot: &Slot| slot.low < EMPTY * peak.height;
        let start = self.slots[..peak.place].iter().rposition(is_empty).unwrap_or(0);
        let cycle = &self.slots[start..=peak.end];
        let at_top = cycle.iter().filter(|slot| slot.sample >= top).count();
        peak.end > peak.place && (peak.trough > EMPTY * peak.height || at_top as f64 <= BRIEFLY * cycle.len() as f64)
    }

    pub fn start_of_load(self) -> f64 {
        self.slots.iter().find(|slot| self.is_loaded(slot.sustained)).map_or(0.0, |slot| slot.time)
    }

    /// The longest sustained wait while the load starts.
    pub fn start_up(self) -> f64 {
        let end = self.start_of_load() + START_UP;
        self.slots.iter().take_while(|slot| slot.time <= end).fold(0.0, |most, slot| slot.sustained.max(most))
    }

    /// The longest wait of any one probe in the first moment of the load.
    pub fn first_burst(self) -> f64 {
        let start = self.start_of_load();
        let first = self.slots.iter().filter(|slot| (slot.time - start).abs() <= FIRST_MOMENT);
        first.fold(0.0, |most, slot| slot.high.max(most))
    }

    /// The same waits, from the end of the start-up on.
    pub fn after_start_up(self) -> Self {
        let end = self.start_of_load() + START_UP;
        Self { slots: &self.slots[self.slots.partition_point(|slot| slot.time <= end)..], ..self }
    }

    fn overshoots(self, level: f64) -> (Option<f64>, usize) {
        let start = self.start_of_load();
        let is_early = |slot: &&Slot| slot.time <= start + START_UP;
        let early = self
            .slots
            .iter()
            .filter(is_early)
            .filter(|slot| slot.sustained > level)
            .map(|slot| slot.high)
            .reduce(f64::max);
        let rises_above =
            |pair: &&[Slot]| pair[0].sustained <= level && pair[1].sustained > level && !is_early(&&pair[1]);
        (early, self.slots.windows(2).filter(rises_above).count())
    }

    /// The correlation of one sample with the next, and the skewness of the steps between them, under load. A sawtooth
    /// rises slowly and falls fast, so its steps skew far below 0.
    pub fn memory_and_skew(self) -> (f64, f64) {
        let pairs =
            || self.slots.windows(2).filter(|pair| self.is_loaded(pair[0].sample) && self.is_loaded(pair[1].sample));
        let count = pairs().count().max(1) as f64;
        let mean = pairs().map(|pair| pair[0].sample).sum::<f64>() / count;
        let variance = pairs().map(|pair| (pair[0].sample - mean).powi(2)).sum::<f64>() / count;
        let moment =
            |order: i32| pairs().map(|pair| (pair[1].sample - pair[0].sample).powi(order)).sum::<f64>() / count;
        let squared_step = moment(2).max(1e-30);
        (1.0 - 0.5 * squared_step / variance.max(1e-30), moment(3) / squared_step.powf(1.5))
    }

    /// The slope of the first rise to a height, if that rise is a straight line, as a sender of fixed rate makes it.
    pub fn straight_rise(self, height: f64) -> Option<f64> {
        let end = self.slots.iter().position(|slot| slot.sustained >= 0.9 * height)?;
        let start = self.slots[..end].iter().rposition(|slot| slot.sample <= 0.1 * height)? + 1;
        let rise = self.slots.get(start..end).filter(|rise| rise.len() >= 3)?;
        let (first, last) = (rise[0], rise[rise.len() - 1]);
        let slope = (last.sample - first.sample) / (last.time - first.time);
        let off_line = |slot: &Slot| (slot.sample - first.sample - slope * (slot.time - first.time)).abs();
        let on_line = rise.iter().filter(|slot| off_line(slot) <= 1.2 * self.band(height)).count();
        (on_line as f64 >= ON_LINE * rise.len() as f64).then_some(slope)
    }
}
