//! The interval of any figure of a simulated answer, from how it differs between independent runs.

use super::answer::Answer;
use super::figures::Figure;
use crate::error::Result;
use crate::numeric::special::student95;
use crate::uncertainty::{Interval, standard_error};

impl Answer {
    /// The 95% interval of the figure that has this name in [`FIGURES`](crate::FIGURES). It is `None` unless the answer
    /// was simulated in two runs or more.
    pub fn interval_of(&self, name: &str) -> Result<Option<Interval>> {
        let figure = Figure::named(name)?;
        let (Some(counts), Some(value)) = (self.counts(), figure.of(self)?) else { return Ok(None) };
        let mut samples = Vec::new();
        for run in &counts.runs {
            samples.extend(if name == "loss" { Some(run.counted_loss()) } else { figure.of(&self.part(run)?)? });
        }
        Ok(match name {
            "loss" => loss_interval(value, &samples, self.outcome.loss_is_bound),
            _ => half_width(&samples)
                .map(|half| Interval::around(value, half).map(|x| x.clamp(0.0, most(figure, value)))),
        })
    }
}

/// The most that a figure can be. A load is a share that may exceed 1.
fn most(figure: Figure, value: f64) -> f64 {
    if figure.unit == "share" && figure.name != "load" { value.max(1.0) } else { f64::INFINITY }
}

fn half_width(samples: &[f64]) -> Option<f64> {
    standard_error(samples).map(|error| student95(samples.len() - 1) * error)
}

/// Losses come in bursts, so their counts are skewed, and the interval is even in the logarithm.
pub fn loss_interval(value: f64, samples: &[f64], is_bound: bool) -> Option<Interval> {
    let factor = (half_width(samples)? / value.max(f64::MIN_POSITIVE)).exp();
    Some(Interval { value, low: if is_bound { 0.0 } else { value / factor }, high: (value * factor).min(1.0) })
}
