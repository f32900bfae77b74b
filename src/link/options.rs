//! The lesser settings of a question, and their defaults.

use crate::error::{self, Result, fail, require};
use std::ops::RangeInclusive;

/// `None` is an option that was not given.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub rtt: Option<f64>,
    pub long_flows: Option<f64>,
    pub given_rate: Option<f64>,
    pub mtu: Option<f64>,
    pub raw_ip: bool,
    pub tcp_check: Option<bool>,
    pub simulate: bool,
    pub seed: Option<u64>,
    pub seconds: Option<f64>,
    pub warm_up: Option<f64>,
    pub runs: Option<usize>,
    pub block: Option<usize>,
    pub fec_delay: Option<f64>,
    pub tolerance: Option<f64>,
    /// For a shaper that follows the line: its range, its first rate, the delay to allow, and whether it takes fixed steps.
    pub autorate_least: Option<f64>,
    pub autorate_most: Option<f64>,
    pub autorate_start: Option<f64>,
    pub autorate_delay: Option<f64>,
    pub autorate_steps: Option<bool>,
    /// Whether that shaper, or a fixed one that is sought, stands behind the line.
    pub ingress: bool,
    /// For a run that has something to settle of which its plan does not know.
    pub least_warm_up: f64,
    /// For a figure that only stands beside the answer, and is given less time.
    pub is_rough: bool,
    /// For the check of a setting that was found, which is given more runs.
    pub is_thorough: bool,
}

/// The numbers that an option takes from the public calls, and where it keeps one.
enum Setter {
    Number(RangeInclusive<f64>, fn(&mut Options, f64)),
    Whole(RangeInclusive<u64>, fn(&mut Options, u64)),
    Flag(fn(&mut Options, bool)),
}

const SETTERS: &[(&str, Setter)] = {
    use Setter::*;
    &[
        ("rtt", Number(1e-12..=1e6, |options, seconds| options.rtt = Some(seconds))),
        ("long-flows", Number(1.0..=1e12, |options, flows| options.long_flows = Some(flows))),
        ("given-rate", Number(1e-3..=1e18, |options, rate| options.given_rate = Some(rate))),
        ("mtu", Number(68.0..=65_535.0, |options, bytes| options.mtu = Some(bytes))),
        ("raw-ip", Flag(|options, is_on| options.raw_ip = is_on)),
        ("tcp-check", Flag(|options, is_on| options.tcp_check = Some(is_on))),
        ("simulate", Flag(|options, is_on| options.simulate = is_on)),
        ("seed", Whole(0..=9_000_000_000_000_000, |options, seed| options.seed = Some(seed))),
        ("seconds", Number(1e-6..=1e9, |options, seconds| options.seconds = Some(seconds))),
        ("warm-up", Number(0.0..=1e9, |options, seconds| options.warm_up = Some(seconds))),
        ("runs", Whole(1..=64, |options, runs| options.runs = Some(runs as usize))),
        ("block", Whole(1..=crate::fec::MAX_BLOCK as u64, |options, packets| options.block = Some(packets as usize))),
        ("fec-delay", Number(1e-6..=1e3, |options, seconds| options.fec_delay = Some(seconds))),
        ("autorate-least", Number(1e3..=1e12, |options, rate| options.autorate_least = Some(rate))),
        ("autorate-most", Number(1e3..=1e12, |options, rate| options.autorate_most = Some(rate))),
        ("autorate-start", Number(1e3..=1e12, |options, rate| options.autorate_start = Some(rate))),
        ("autorate-delay", Number(1e-3..=10.0, |options, seconds| options.autorate_delay = Some(seconds))),
        ("autorate-steps", Flag(|options, is_on| options.autorate_steps = Some(is_on))),
        ("ingress", Flag(|options, is_on| options.ingress = is_on)),
        ("tolerance", Number(0.0..=0.1, |options, share| options.tolerance = Some(share))),
    ]
};

impl Options {
    pub fn mtu(self) -> f64 {
        self.mtu.unwrap_or(1500.0)
    }

    pub fn seed(self) -> u64 {
        self.seed.unwrap_or(1)
    }

    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let Some((_, setter)) = SETTERS.iter().find(|row| row.0 == name) else {
            let names = SETTERS.iter().map(|row| row.0).collect::<Vec<_>>().join(", ");
            fail!(InvalidArgument, "name is {:?}: the options are {names}", error::excerpt(name))
        };
        match setter {
            Setter::Number(range, keep) => {
                let (least, most) = (range.start(), range.end());
                require!(
                    range.contains(&value),
                    InvalidArgument,
                    "value is {value:?}: {name} must be from {least:?} to {most:?}"
                );
                keep(self, value);
            }
            Setter::Whole(range, keep) => {
                let (least, most) = (range.start(), range.end());
                let is_valid = value >= 0.0 && value.fract() == 0.0 && range.contains(&(value as u64));
                require!(
                    is_valid,
                    InvalidArgument,
                    "value is {value:?}: {name} must be a whole number from {least} to {most}"
                );
                keep(self, value as u64);
            }
            Setter::Flag(keep) => {
                require!(
                    value == 0.0 || value == 1.0,
                    InvalidArgument,
                    "value is {value:?}: {name} must be 1 for on or 0 for off"
                );
                keep(self, value == 1.0);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
#[test]
fn a_flag_is_on_or_off_and_a_count_is_whole() {
    let mut options = Options::default();
    assert!(
        [("simulate", 0.5), ("runs", 2.5), ("seed", -1.0), ("rtt", f64::NAN)]
            .iter()
            .all(|bad| options.set(bad.0, bad.1).is_err())
    );
    assert!(options.set("simulate", 1.0).and(options.set("runs", 3.0)).is_ok());
    assert_eq!((options.simulate, options.runs, options.seed), (true, Some(3), None));
}
