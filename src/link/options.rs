//! The lesser settings of a question, each a number with a name.

use crate::error::{self, Result, fail, require};
use std::ops::RangeInclusive;

/// `None` is an option's default.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub rtt: Option<f64>,
    pub long_flows: Option<f64>,
    pub given_rate: Option<f64>,
    pub mtu: Option<f64>,
    pub raw_ip: Option<f64>,
    pub tcp_check: Option<f64>,
    pub simulate: Option<f64>,
    pub seed: Option<f64>,
    pub seconds: Option<f64>,
    pub warm_up: Option<f64>,
    pub runs: Option<f64>,
    pub block: Option<f64>,
    pub fec_delay: Option<f64>,
    pub tolerance: Option<f64>,
    /// For a figure that only stands beside the answer, and is given less time.
    pub is_rough: bool,
}

type Row = (&'static str, RangeInclusive<f64>, fn(&mut Options) -> &mut Option<f64>);

const ROWS: &[Row] = &[
    ("rtt", 1e-12..=1e6, |options| &mut options.rtt),
    ("long-flows", 1.0..=1e12, |options| &mut options.long_flows),
    ("given-rate", 1e-3..=1e18, |options| &mut options.given_rate),
    ("mtu", 68.0..=65_535.0, |options| &mut options.mtu),
    ("raw-ip", 0.0..=1.0, |options| &mut options.raw_ip),
    ("tcp-check", 0.0..=1.0, |options| &mut options.tcp_check),
    ("simulate", 0.0..=1.0, |options| &mut options.simulate),
    ("seed", 0.0..=9e15, |options| &mut options.seed),
    ("seconds", 1e-6..=1e9, |options| &mut options.seconds),
    ("warm-up", 0.0..=1e9, |options| &mut options.warm_up),
    ("runs", 1.0..=64.0, |options| &mut options.runs),
    ("block", 1.0..=crate::MAX_BLOCK as f64, |options| &mut options.block),
    ("fec-delay", 1e-6..=1e3, |options| &mut options.fec_delay),
    ("tolerance", 0.0..=0.1, |options| &mut options.tolerance),
];

impl Options {
    pub fn mtu(self) -> f64 {
        self.mtu.unwrap_or(1500.0)
    }

    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        let Some((_, range, field)) = ROWS.iter().find(|row| row.0 == name) else {
            let names = ROWS.iter().map(|row| row.0).collect::<Vec<_>>().join(", ");
            fail!(InvalidArgument, "name is {:?}: the options are {names}", error::excerpt(name))
        };
        let (least, most) = (range.start(), range.end());
        require!(
            range.contains(&value),
            InvalidArgument,
            "value is {value:?}: {name} must be from {least:?} to {most:?}"
        );
        *field(self) = Some(value);
        Ok(())
    }
}
