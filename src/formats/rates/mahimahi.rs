//! A trace of Mahimahi (Netravali and others, "Mahimahi: accurate record-and-replay for HTTP"). Each line is a time in whole
//! milliseconds at which the link can deliver one packet, and the trace starts again at its last line.

use crate::error::{Result, fail, require};
use crate::formats::lines::Lines;
use crate::formats::table::leading_digits;
use crate::formats::{ReadOptions, Reading, excerpt};
use crate::network::Rates;
use crate::numeric::alloc;

/// The bits that one line lets through: an IP packet of 1,500 bytes, with the 4 that a tunnel device adds.
const BITS: f64 = 8.0 * 1504.0;
/// A trace that would have more bins of a millisecond than this gets bins that are twice as wide, as often as it takes.
const MOST_BINS: usize = 1 << 21;
/// About three years in milliseconds, which is the longest that any trace may be.
const LONGEST: u64 = 100_000_000_000;
/// A greater first time counts from some date, and not from the start of the trace.
const LATEST_START: u64 = 3_600_000;

fn time_of(text: &str) -> Option<u64> {
    let (time, digits) = leading_digits(text.as_bytes());
    (digits > 0 && digits == text.len()).then_some(time)
}

/// Whether nearly all lines at the start hold one whole number.
pub fn is_trace(lines: &Lines) -> bool {
    let texts =
        lines.head().map(|line| line.text.trim()).filter(|text| !text.is_empty() && !text.starts_with('#')).take(50);
    texts.clone().next().is_some_and(|first| time_of(first).is_some())
        && 10 * texts.clone().filter_map(time_of).count() >= 7 * texts.count()
}

/// The lines in each bin of `1 << shift` milliseconds. A line stands for the millisecond that ends at its time.
#[derive(Default)]
struct Bins {
    counts: Vec<f64>,
    shift: u32,
}

impl Bins {
    #[inline]
    fn add(&mut self, time: u64) -> Result<()> {
        let millisecond = time.saturating_sub(1);
        while millisecond >> self.shift >= MOST_BINS as u64 {
            let half = self.counts.len().div_ceil(2);
            (0..half).for_each(|bin| self.counts[bin] = self.counts[2 * bin..].iter().take(2).sum());
            self.counts.truncate(half);
            self.shift += 1;
        }
        let bin = (millisecond >> self.shift) as usize;
        if bin >= self.counts.len() {
            self.counts.try_reserve(bin + 1 - self.counts.len())?;
            self.counts.resize(bin + 1, 0.0);
        }
        self.counts[bin] += 1.0;
        Ok(())
    }
}

pub fn read(lines: Lines, options: &ReadOptions) -> Result<Reading> {
    let (mut bins, mut rows, mut skipped, mut origin, mut latest) = (Bins::default(), 0, 0, 0, 0);
    lines.for_each(|line| {
        let time = match time_of(line.text).or_else(|| time_of(line.text.trim())) {
            Some(time) => time,
            None if line.text.trim().is_empty() || line.text.starts_with('#') => return Ok(()),
            None if options.skip_bad_rows => {
                skipped += 1;
                return Ok(());
            }
            None => fail!(
                InvalidArgument,
                "{} is no time in whole milliseconds, as each line of a Mahimahi trace is; mend it, or give --skip-bad-rows",
                excerpt(line.text)
            ),
        };
        // A file that is cut off may end within a number.
        if time < latest && line.is_open && line.text.len() < latest.to_string().len() {
            return Ok(());
        }
        require!(
            time >= latest,
            InvalidArgument,
            "the time goes back from {latest} to {time} ms. If these numbers are rates, and not a Mahimahi trace, give --interval and --rate-unit"
        );
        origin = if rows == 0 && time > LATEST_START { time } else { origin };
        (rows, latest) = (rows + 1, time);
        require!(time - origin <= LONGEST, LimitExceeded, "the time is {time} ms: the limit is 1e11");
        bins.add(time - origin)
    })?;
    require!(latest > origin, InvalidArgument, "every time is zero, so the trace has no length");
    let (width, duration) = (1e-3 * (1_u64 << bins.shift) as f64, 1e-3 * (latest - origin) as f64);
    let ends = alloc::collected((1..=bins.counts.len()).map(|bin| (bin as f64 * width).min(duration)))?;
    let mut start = 0.0;
    for (count, &end) in bins.counts.iter_mut().zip(&ends) {
        *count *= BITS / if end < duration { width } else { end - start };
        start = end;
    }
    let notes = [
        (bins.shift > 0)
            .then(|| format!("the trace is long, so its rate is averaged over each {} ms", 1_u64 << bins.shift)),
        (origin > 0).then(|| format!("the trace is taken to start at its first time, {origin} ms")),
        (skipped > 0).then(|| format!("{skipped} bad rows are skipped")),
    ];
    let (rates, notes) = (Rates::of_steps(ends, bins.counts)?, notes.into_iter().flatten().collect());
    Ok(Reading { rates: Some(rates), rows, notes, ..Reading::default() })
}

#[cfg(test)]
#[test]
fn wider_bins_keep_every_packet() {
    let mut bins = Bins::default();
    [0, 1, 2, 3, 5_000_000].into_iter().for_each(|time| bins.add(time).unwrap());
    assert_eq!((bins.shift, bins.counts[0], bins.counts.iter().sum::<f64>()), (2, 4.0, 5.0));
}
