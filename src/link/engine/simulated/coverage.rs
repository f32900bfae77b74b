//! How long runs must be to meet all that the varying rates of a path can do.

use crate::network::Rates;
use crate::network::rates::Course;
use crate::sim::Scenario;
use crate::wording::short;

/// The runs together would like to meet each state of a chain so many times, which gives its share to about 5%; and they get
/// a warning with fewer than the second figure.
const WANTED_VISITS: f64 = 800.0;
const FEWEST_VISITS: f64 = 30.0;

#[derive(Clone, Copy, Default)]
pub struct Coverage {
    /// Of the longest trace; 0 if there is none.
    pub trace_seconds: f64,
    /// The mean time from one visit of a chain's rarest state to the next; 0 if there is no chain.
    recurrence: f64,
    /// The work that following the rates takes, as trains in a second. A change is about a quarter of one.
    pub work_rate: f64,
}

impl Coverage {
    pub fn of(scenario: &Scenario) -> Self {
        let all = || scenario.stages.iter().flat_map(|stage| stage.link.rates());
        let recurrence = |rates: &Rates| match rates.course() {
            Course::Chain(chain) => chain
                .shares
                .iter()
                .zip(&chain.leaving)
                .map(|(share, leaving)| (share * leaving).recip())
                .fold(0.0, f64::max),
            Course::Trace { .. } => 0.0,
        };
        Self {
            trace_seconds: all().flat_map(Rates::duration).fold(0.0, f64::max),
            recurrence: all().map(recurrence).fold(0.0, f64::max),
            work_rate: 0.25 * all().map(Rates::changes_per_second).sum::<f64>(),
        }
    }

    /// The seconds that all runs together would like to count for the chains.
    pub fn wanted_seconds(self) -> f64 {
        WANTED_VISITS * self.recurrence
    }

    /// Where all runs together have counted too few seconds.
    pub fn note(self, seconds: f64) -> Option<String> {
        if seconds < (1.0 - 1e-9) * self.trace_seconds {
            let share = short((1e3 * seconds / self.trace_seconds).round() / 10.0);
            return Some(format!(
                "the runs sample {share}% of the trace of rates, at even distances, and can miss its worst moments: give seconds={} to play all of it",
                short(self.trace_seconds.ceil())
            ));
        }
        (seconds < FEWEST_VISITS * self.recurrence).then(|| {
            format!(
                "the runs meet the rarest of the link's rates only about {} times, so the figures are rough: give seconds={} to check them",
                short((seconds / self.recurrence).round()),
                short((FEWEST_VISITS * self.recurrence).ceil())
            )
        })
    }
}
