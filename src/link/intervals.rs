//! The interval of any figure of a simulated answer, from how it differs between independent runs.

use super::answer::Answer;
use super::engine::{BIN_WIDTH, Counts, Outcome, RULE_OF_THREE};
use super::figures::Figure;
use super::traffic::Traffic;
use crate::error::Result;
use crate::numeric::special::student95;
use crate::uncertainty::{Interval, Z95, standard_error};

/// All runs of TCP start alike, and keep a trace of that which no comparison between them shows. These shares cover it, for
/// a rate and for a delay or a loss. They were set by `benches/advice.py intervals` with seed 1.
const TRACE_IN_RATES: f64 = 0.005;
const TRACE_IN_OTHERS: f64 = 0.02;
const RATES: [&str; 3] = ["goodput_bits_per_second", "utilization", "load"];
/// The share of goodput in what a link sends differs by about this between runs, as the sizes of the packets do.
const SIZES_DIFFER: f64 = 1e-4;

impl Answer {
    /// The 95% interval of the figure that has this name in [`FIGURES`](crate::FIGURES). It is `None` unless the answer
    /// was simulated in two runs or more, and those were long enough for the traffic to settle.
    pub fn interval_of(&self, name: &str) -> Result<Option<Interval>> {
        let figure = Figure::named(name)?;
        let counts = self.counts().filter(|counts| counts.is_settled);
        let (Some(counts), Some(value)) = (counts, figure.of(self)?) else { return Ok(None) };
        if name == "loss" {
            return Ok(loss_interval(&self.outcome, self.traffic()));
        }
        let mut samples = Vec::new();
        for run in &counts.runs {
            samples.extend(figure.of(&self.part(run)?)?);
        }
        let Some(half) = half_width(&samples) else { return Ok(None) };
        // A clock sends at its own rate, however TCP starts beside it.
        let is_clocked = self
            .findings
            .class
            .and_then(|class| self.traffic().classes().get(class))
            .is_some_and(|class| !class.is_tcp());
        let has_trace = self.traffic().is_greedy() && !(is_clocked && RATES.contains(&name));
        let around = Interval::around(value, half.max(value * resolution(name, counts, has_trace)));
        let within = around.map(|x| x.clamp(0.0, self.most(figure, value)));
        // Over a longer time, the flows' shares can only even out.
        Ok(Some(if name == "fairness" { Interval { high: 1.0, ..within } } else { within }))
    }

    /// The most that a figure can be. A load is a share that may exceed 1.
    fn most(&self, figure: Figure, value: f64) -> f64 {
        let is_of_one_link = self.outcome.hops.is_empty();
        match figure.name {
            "load" => f64::INFINITY,
            "goodput_bits_per_second" if is_of_one_link && self.utilization() > 0.0 => {
                // That is the goodput of the same packets on a full link.
                let at_full = value / self.utilization();
                (at_full * (1.0 + SIZES_DIFFER)).min(self.bits_per_second).max(value)
            }
            "goodput_bits_per_second" => self.case.most_goodput().max(value),
            _ if figure.unit == "share" => value.max(1.0),
            _ => f64::INFINITY,
        }
    }
}

/// The share of itself that a figure can be off by even where all runs agree.
fn resolution(name: &str, counts: &Counts, has_trace: bool) -> f64 {
    let trace = |share: f64| if has_trace { share } else { 0.0 };
    match name {
        "p95_delay" | "p99_delay" | "median_completion" | "p99_completion" => BIN_WIDTH + trace(TRACE_IN_OTHERS),
        _ if RATES.contains(&name) || name == "whole_frames" => {
            RULE_OF_THREE / counts.packets.max(1) as f64 + trace(TRACE_IN_RATES)
        }
        _ => trace(TRACE_IN_OTHERS),
    }
}

fn half_width(samples: &[f64]) -> Option<f64> {
    standard_error(samples).map(|error| student95(samples.len() - 1) * error)
}

/// Losses come in bursts, so their counts are skewed, and the interval is even in the logarithm.
pub fn loss_interval(outcome: &Outcome, traffic: &Traffic) -> Option<Interval> {
    let (counts, value) = (outcome.counts().filter(|counts| counts.is_settled)?, outcome.loss);
    let samples = Vec::from_iter(counts.runs.iter().map(Outcome::counted_loss));
    // Runs that keep in step can all be off by one loss, though by no more than a count of independent ones would be.
    let lost = (value * counts.packets as f64).max(1.0);
    let of_count =
        if outcome.loss_is_bound || value == 0.0 { 0.0 } else { (samples.len() as f64 / lost).min(Z95 / lost.sqrt()) };
    let least = of_count + if outcome.loss_is_bound { 0.0 } else { resolution("loss", counts, traffic.is_greedy()) };
    let factor = (half_width(&samples)? / value.max(f64::MIN_POSITIVE)).max(least).exp();
    let low = if outcome.loss_is_bound { 0.0 } else { value / factor };
    Some(Interval { value, low, high: (value * factor).min(1.0) })
}
