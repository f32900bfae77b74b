//! A rate that varies: as a Markov chain, or as a trace that is played over and over.

mod fit;
mod replay;

use crate::error::{self, At, Result, fail, require};
use crate::numeric::{Sum, alloc, largest};
use crate::queue::modulated::Modulation;
use std::sync::Arc;

/// The most steps in a trace of rates. They take 160 MB.
pub const MAX_RATE_STEPS: usize = 10_000_000;
/// The rates above 0 that a link can have, in bits a second, and the longest trace, which is about three years.
const RATES: std::ops::RangeInclusive<f64> = 1e-3..=1e18;
const LONGEST_TRACE: f64 = 1e8;

/// How a link's rate varies over time. Immutable, cheap to clone, and safe to share between threads.
///
/// ```
/// use linkq::{Link, Rates};
///
/// // 80 Mbit/s for 2 s on average, and then 5 Mbit/s for 200 ms.
/// let link = Link::new(1.0)?.with_rates(&Rates::in_turn(&[80e6, 5e6], &[2.0, 0.2])?);
/// assert!((link.bits_per_second() - 161e6 / 2.2).abs() < 1e-6);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone)]
pub struct Rates(Arc<Varying>);

struct Varying {
    course: Course,
    mean: f64,
    least: f64,
    most: f64,
    fit: Option<RateFit>,
}

pub(crate) enum Course {
    /// Its speeds are in bits a second.
    Chain(Modulation),
    /// Each step's end in seconds from 0, and its rate.
    Trace { ends: Vec<f64>, rates: Vec<f64> },
}

/// Without its contents, which may be a whole trace.
impl std::fmt::Debug for Rates {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Rates").field("mean", &self.0.mean).finish_non_exhaustive()
    }
}

/// Whether both are clones of one value.
impl PartialEq for Rates {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// How well a fitted chain reproduces a replay of its trace: for Poisson traffic at loads of 0.3 to 0.7, and limits of 20 to
/// 500 packets. The chain was fitted at other loads and limits, but to the same trace.
///
/// ```
/// let trace = linkq::Rates::trace(&[0.0, 9.0, 10.0, 19.5, 20.0, 25.0], &[2e7, 1e6, 2e7, 1e6, 2e7, 3e7])?;
/// assert!(trace.fit(4, None)?.fit_quality().unwrap().median_loss_factor < 1.5);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RateFit {
    /// The cases in which the replay lost 100 packets or more. With none, both factors are NaN.
    pub cases: usize,
    /// The factor between the chain's loss and the replay's, in the median of those cases.
    pub median_loss_factor: f64,
    /// The same in the worst of them.
    pub worst_loss_factor: f64,
}

impl Rates {
    fn of(course: Course, mean: f64, fit: Option<RateFit>) -> Result<Self> {
        let (Course::Chain(Modulation { speeds: rates, .. }) | Course::Trace { rates, .. }) = &course;
        let (least, most) = (rates.iter().copied().fold(f64::MAX, f64::min), largest(rates));
        require!(
            RATES.contains(&mean) && RATES.contains(&most),
            LimitExceeded,
            "bits_per_second has a mean of {mean:?} and reaches {most:?}: the limits are 1e-3 and 1e18"
        );
        Ok(Self(Arc::new(Varying { course, mean, least, most, fit })))
    }

    pub(crate) fn of_chain(chain: Modulation, fit: Option<RateFit>) -> Result<Self> {
        let mean = chain.mean_speed();
        Self::of(Course::Chain(chain), mean, fit)
    }

    /// A rate that follows a Markov chain with this row-major generator, whose entries are per second. It has from 2 to
    /// [`MAX_RATE_STATES`](crate::MAX_RATE_STATES) states, each of which leads to every other. A rate of 0 is an outage.
    pub fn chain(generator: &[f64], bits_per_second: &[f64]) -> Result<Self> {
        Self::of_chain(Modulation::new(generator, "bits_per_second", bits_per_second)?, None)
    }

    /// These rates in turn, each for an exponential time with its own mean.
    pub fn in_turn(bits_per_second: &[f64], mean_seconds: &[f64]) -> Result<Self> {
        let states = bits_per_second.len().min(crate::queue::MAX_RATE_STATES);
        error::length("mean_seconds", mean_seconds, bits_per_second.len())?;
        let mut generator = alloc::zeros(states * states)?;
        for state in 0..states {
            let leaving = 1.0 / error::positive(At("mean_seconds", state), mean_seconds[state])?;
            generator[state * states + state] -= leaving;
            generator[state * states + (state + 1) % states] += leaving;
        }
        Self::chain(&generator, bits_per_second)
            .map_err(|error| error.reworded(|text| text.replace("generator", "1 / mean_seconds")))
    }

    /// A trace, in which each rate holds from its time until the next. The last holds for as long as the one before it, and
    /// the trace then starts again. It has from 2 to [`MAX_RATE_STEPS`] rows, and a rate of 0 is an outage.
    pub fn trace(seconds: &[f64], bits_per_second: &[f64]) -> Result<Self> {
        let rows = seconds.len();
        error::length("bits_per_second", bits_per_second, rows)?;
        require!(rows >= 2, InvalidArgument, "seconds has {rows} rows: a trace needs 2 or more");
        require!(rows <= MAX_RATE_STEPS, LimitExceeded, "seconds has {rows} rows: the limit is {MAX_RATE_STEPS}");
        for (row, &rate) in bits_per_second.iter().enumerate() {
            error::non_negative(At("bits_per_second", row), rate)?;
            let (time, before) = (error::finite(At("seconds", row), seconds[row])?, seconds[row.saturating_sub(1)]);
            require!(
                row == 0 || time > before,
                InvalidArgument,
                "seconds[{row}] is {time:?}: it must be later than the {before:?} before it"
            );
        }
        let end = 2.0 * seconds[rows - 1] - seconds[rows - 2];
        let ends = alloc::collected(seconds[1..].iter().chain([&end]).map(|time| time - seconds[0]))?;
        Self::of_steps(ends, alloc::copied(bits_per_second)?)
    }

    /// For ends that rise from above 0, and rates that are not negative.
    pub(crate) fn of_steps(mut ends: Vec<f64>, mut rates: Vec<f64>) -> Result<Self> {
        // Neighbours with one rate are one step.
        let mut kept = 0;
        for step in 1..ends.len() {
            kept += usize::from(rates[step] != rates[kept]);
            (ends[kept], rates[kept]) = (ends[step], rates[step]);
        }
        for values in [&mut ends, &mut rates] {
            values.truncate(kept + 1);
        }
        let duration = ends[kept];
        require!(
            (1e-6..=LONGEST_TRACE).contains(&duration),
            LimitExceeded,
            "seconds span {duration:?} s: the limits are 1e-6 and 1e8"
        );
        require!(largest(&rates) > 0.0, InvalidArgument, "bits_per_second is 0 throughout, so nothing is ever sent");
        let starts = [0.0].iter().chain(&ends);
        let bits = Sum::of(starts.zip(&ends).zip(&rates).map(|((start, end), rate)| (end - start) * rate));
        Self::of(Course::Trace { ends, rates }, bits / duration, None)
    }

    pub(crate) fn course(&self) -> &Course {
        &self.0.course
    }

    pub(crate) fn as_chain(&self) -> Option<&Modulation> {
        if let Course::Chain(chain) = self.course() { Some(chain) } else { None }
    }

    /// The mean over time.
    pub fn mean_bits_per_second(&self) -> f64 {
        self.0.mean
    }

    /// The least rate, which is 0 if there are outages.
    pub fn least_bits_per_second(&self) -> f64 {
        self.0.least
    }

    /// The greatest rate.
    pub fn most_bits_per_second(&self) -> f64 {
        self.0.most
    }

    /// For a trace, the time after which it starts again.
    pub fn duration(&self) -> Option<f64> {
        if let Course::Trace { ends, .. } = self.course() { ends.last().copied() } else { None }
    }

    /// The rate of each state of a chain, or of each step of a trace.
    pub fn bits_per_second(&self) -> &[f64] {
        let (Course::Chain(Modulation { speeds: rates, .. }) | Course::Trace { rates, .. }) = self.course();
        rates
    }

    /// For a trace, the time at which each step ends. For a chain, the mean time for which each state lasts.
    pub fn seconds(&self) -> Result<Vec<f64>> {
        match self.course() {
            Course::Trace { ends, .. } => alloc::copied(ends),
            Course::Chain(chain) => alloc::collected(chain.leaving.iter().map(|leaving| leaving.recip())),
        }
    }

    /// For a chain, its generator, row by row.
    pub fn generator(&self) -> Result<Vec<f64>> {
        let Some(chain) = self.as_chain() else {
            fail!(InvalidArgument, "rates is a trace, which has no generator: fit a chain to it")
        };
        alloc::collected(chain.generator())
    }

    /// For a chain that was fitted to a trace, how well it reproduces that trace's losses.
    pub fn fit_quality(&self) -> Option<RateFit> {
        self.0.fit
    }

    /// The mean number of changes in a second.
    pub(crate) fn changes_per_second(&self) -> f64 {
        match self.course() {
            Course::Chain(chain) => crate::numeric::dot(&chain.shares, &chain.leaving),
            Course::Trace { ends, .. } => ends.len() as f64 / ends[ends.len() - 1],
        }
    }
}

#[cfg(test)]
#[test]
fn the_last_row_lasts_as_long_as_the_one_before() {
    let rates = Rates::trace(&[10.0, 11.0, 12.0, 14.0], &[8.0, 8.0, 0.0, 4.0]).unwrap();
    assert_eq!((rates.seconds().unwrap(), rates.mean_bits_per_second()), (vec![2.0, 4.0, 6.0], 4.0));
    assert!(
        [([0.0, 0.0], [1.0; 2]), ([0.0, 1.0], [0.0; 2]), ([0.0, 1.0], [1.0, -1.0])]
            .iter()
            .all(|bad| Rates::trace(&bad.0, &bad.1).is_err())
    );
}
