//! Counted times, to about 1%.

use crate::error::Result;
use crate::numeric::alloc;

/// A histogram's bins are the leading bits of a single-precision number: 64 to an octave, each about 1% wide.
const DROPPED_BITS: u32 = 17;
/// They run from a nanosecond to about a year.
const FIRST_BIN: u32 = 1e-9_f32.to_bits() >> DROPPED_BITS;
const BINS: usize = 55 * 64;

/// Times in seconds.
#[derive(Clone, Debug)]
pub struct Histogram {
    bins: Vec<u64>,
    pub count: u64,
    pub sum: f64,
    pub longest: f64,
}

impl Histogram {
    pub(super) fn new() -> Result<Self> {
        Ok(Self { bins: alloc::filled(BINS, 0)?, count: 0, sum: 0.0, longest: 0.0 })
    }

    #[inline(always)]
    pub fn add(&mut self, seconds: f64, count: u16) {
        let bin = ((seconds as f32).to_bits() >> DROPPED_BITS).saturating_sub(FIRST_BIN);
        self.bins[(bin as usize).min(BINS - 1)] += u64::from(count);
        self.count += u64::from(count);
        self.sum += seconds * f64::from(count);
        self.longest = super::line::later(self.longest, seconds);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.bins.iter_mut().zip(&other.bins).for_each(|(own, more)| *own += more);
        (self.count, self.sum, self.longest) =
            (self.count + other.count, self.sum + other.sum, self.longest.max(other.longest));
    }

    /// As (time, the share that is longer), to be joined by straight lines. The first bin counts as no time at all.
    pub fn tail(&self) -> Result<Vec<(f64, f64)>> {
        let edge = |bin: usize| f64::from(f32::from_bits((FIRST_BIN + bin as u32) << DROPPED_BITS)).min(self.longest);
        let share = |count: u64| count as f64 / self.count.max(1) as f64;
        let mut longer = self.count - self.bins[0];
        let mut points = vec![(0.0, share(longer))];
        for (bin, &count) in self.bins.iter().enumerate().skip(1).filter(|bin| *bin.1 > 0) {
            alloc::push(&mut points, (edge(bin), share(longer)))?;
            longer -= count;
            alloc::push(&mut points, (edge(bin + 1), share(longer)))?;
        }
        Ok(points)
    }
}

#[cfg(test)]
#[test]
fn a_histogram_has_the_tail_of_its_times() {
    let mut histogram = Histogram::new().unwrap();
    (0..10_000).for_each(|k| histogram.add(1e-6 * f64::from(k), 1));
    let tail = histogram.tail().unwrap();
    assert!(tail.iter().all(|(seconds, longer)| (longer - (1.0 - 100.0 * seconds)).abs() < 2e-4));
    assert_eq!(tail.last(), Some(&(1e-6 * 9999.0, 0.0)));
}
