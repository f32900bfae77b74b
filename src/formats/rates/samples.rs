//! From measurements of a rate, each at a time, to a trace.

use crate::error::{Result, fail, require};
use crate::formats::{ReadOptions, Reading};
use crate::network::{MAX_RATE_STEPS, Rates};
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::wording::short;

/// Rows are regular if this share of them lasts within half of the median's time.
const REGULAR_SHARE: f64 = 0.8;
/// Among regular rows, one that lasts so many times the median is followed by a gap in the measurement.
const GAP_FACTOR: f64 = 10.0;

pub const ACHIEVED: &str = "the rates are the throughput that a transfer achieved, and the link's own rate was higher wherever the sender did not fill it";

/// In order of time. A rate of NaN is a row that tells nothing of the link, and whose time is left out.
#[derive(Default)]
pub struct Samples {
    seconds: Vec<f64>,
    rates: Vec<f64>,
    /// The rows with a rate that have the latest time.
    at_latest: u32,
    pub rows: usize,
    repeated: usize,
}

impl Samples {
    #[inline]
    pub fn add(&mut self, time: f64, rate: f64) -> Result<()> {
        let latest = self.seconds.last().copied().unwrap_or(f64::NEG_INFINITY);
        require!(time.is_finite(), InvalidArgument, "the time is beyond the range of a double");
        require!(time >= latest, InvalidArgument, "the time goes back by {} s: sort the rows", short(latest - time));
        self.rows += 1;
        match self.rates.last_mut().filter(|_| time == latest) {
            Some(_) if rate.is_nan() => {}
            Some(mean) if self.at_latest > 0 => {
                (self.at_latest, self.repeated) = (self.at_latest + 1, self.repeated + 1);
                *mean += (rate - *mean) / f64::from(self.at_latest);
            }
            Some(unknown) => (*unknown, self.at_latest) = (rate, 1),
            None => {
                require!(
                    self.rates.len() < MAX_RATE_STEPS,
                    LimitExceeded,
                    "the limit is {MAX_RATE_STEPS} rows of rates"
                );
                alloc::push(&mut self.seconds, time)?;
                alloc::push(&mut self.rates, rate)?;
                self.at_latest = u32::from(!rate.is_nan());
            }
        }
        Ok(())
    }

    /// The mean over the rows that have a rate.
    pub fn mean(&self) -> f64 {
        let known = || self.rates.iter().filter(|rate| !rate.is_nan());
        known().sum::<f64>() / known().count() as f64
    }

    /// Turns each time into the time for which its row lasts. Returns the median of those, if the rows are regular.
    fn make_lengths(&mut self) -> Result<Option<f64>> {
        let last = self.seconds.len() - 1;
        (0..last).for_each(|row| self.seconds[row] = self.seconds[row + 1] - self.seconds[row]);
        self.seconds[last] = self.seconds[last - 1];
        // An even sample is enough for a median, and spares a copy of a long trace.
        let mut sample = alloc::collected(self.seconds.iter().copied().step_by(last / 10_000 + 1))?;
        let middle = sample.len() / 2;
        let median = *sample.order_around(middle, f64::total_cmp);
        let near = sample.iter().filter(|&&length| (length - median).abs() <= 0.5 * median).count();
        Ok((near as f64 >= REGULAR_SHARE * sample.len() as f64).then_some(median))
    }

    /// `unit` is the bits a second that a rate of 1 stands for.
    pub fn into_reading(mut self, unit: f64, options: &ReadOptions, mut notes: Vec<String>) -> Result<Reading> {
        let count = self.rates.len();
        require!(count >= 2, InvalidArgument, "a trace needs rates at 2 or more times, and this has {count}");
        let usual = self.make_lengths()?.filter(|_| !options.keeps_gaps);
        let (mut kept, mut end, mut unknown, mut gaps) = (0, 0.0, 0, 0);
        for row in 0..count {
            let (length, rate) = (self.seconds[row], self.rates[row]);
            if rate.is_nan() || (rate == 0.0 && options.zeros_are_idle) {
                unknown += 1;
                continue;
            }
            let shortened = usual.filter(|usual| length > GAP_FACTOR * usual && rate > 0.0);
            gaps += usize::from(shortened.is_some());
            end += shortened.unwrap_or(length);
            (self.seconds[kept], self.rates[kept]) = (end, unit * rate);
            kept += 1;
        }
        self.seconds.truncate(kept);
        self.rates.truncate(kept);
        if kept == 0 {
            fail!(
                InvalidArgument,
                "the link is idle or has no rate in every row, so nothing shows what it can carry; if the file has both directions, --column upload or download chooses one"
            );
        }
        require!(
            self.rates.iter().any(|&rate| rate > 0.0),
            InvalidArgument,
            "every rate is zero, so nothing is ever sent"
        );
        let zeros = self.rates.iter().filter(|&&rate| rate == 0.0).count();
        let counted = [
            (unknown, "rows that are idle or have no rate are left out with their time"),
            (gaps, "gaps in the times are taken for pauses in the measurement, and are left out (--keep-gaps)"),
            (self.repeated, "the rates of rows that repeat a time are averaged"),
            (zeros, "rows with a rate of 0 are taken for outages (--zeros)"),
        ];
        notes.extend(
            counted.iter().filter(|note| note.0 > 0).map(|(count, what)| format!("{what}; the file has {count}")),
        );
        let rates = Rates::of_steps(self.seconds, self.rates)?;
        Ok(Reading { rates: Some(rates), rows: self.rows, notes, ..Reading::default() })
    }
}

#[cfg(test)]
#[test]
fn repeated_times_are_averaged_and_a_pause_is_left_out() {
    let mut samples = Samples::default();
    let rows = (0..20).map(|k| (f64::from(k), 1.0)).chain([(19.0, 3.0), (100.0, f64::NAN), (101.0, 4.0), (102.0, 4.0)]);
    rows.for_each(|(time, rate)| samples.add(time, rate).unwrap());
    assert!(samples.add(50.0, 1.0).is_err());
    let rates = samples.into_reading(10.0, &ReadOptions::default(), Vec::new()).unwrap().rates.unwrap();
    assert_eq!((rates.seconds().unwrap(), rates.bits_per_second()), (vec![19.0, 20.0, 22.0], &[10.0, 20.0, 40.0][..]));
}
