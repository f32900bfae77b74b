//! Solves a chain, at a lower top than the real one wherever that gives the same answer.
//!
//! Far from both ends the flows are geometric in the level. Once the middle of a solved chain is seen to be so, more
//! levels there change nothing but the weight of the upper half. So a limit of gigabytes costs no more than that chain.

use super::ascent;
use super::flows::Flows;
use super::profile::{Profile, Run, Shape};
use super::rounded::Rounded;
use super::steps::Steps;
use super::summary::Summary;
use super::{Chain, Duration};
use crate::error::Result;
use crate::numeric::alloc;
use crate::progress::Watcher;
use std::sync::Arc;

/// The first top that is tried, in reaches. With Poisson arrivals the effect of each end has by then died out.
const FIRST_REACHES: usize = 24;
/// The factor from one try to the next, so that the failed ones cost a third of the last at most.
const GROWTH: usize = 4;
/// The middle is watched over this share of the levels on each side.
const WINDOW: usize = 16;
/// Flows below this share of the greatest are beyond the figures that are promised.
const NEGLIGIBLE: f64 = 1e-295;
/// The measured ratio may differ from the decay rate by this much: the rate has nine digits, and the ratio fewer.
const RATIO_TOLERANCE: f64 = 1e-4;

/// The multiplications between two reports of progress: a few milliseconds' worth.
const WORK_PER_REPORT: f64 = 1e7;
/// The bookkeeping around a row's product takes about as long as this many multiplications.
const CALL_WORK: f64 = 16.0;

/// The long-run figures of a chain.
#[derive(Debug)]
pub struct Solution {
    pub summary: Summary,
    pub profiles: Profiles,
}

#[derive(Debug)]
pub struct Profiles {
    /// The backlog over time.
    pub backlog: Profile,
    /// The backlog that an accepted packet makes, its own size included: the time until it has been sent.
    pub sojourn: Profile,
    /// Where the arrivals have marks.
    pub by_mark: Option<Arc<ByMark>>,
}

/// The sojourns of the packets of each mark that has any, and the durations of the levels.
#[derive(Debug)]
pub struct ByMark {
    pub parts: Vec<Marked>,
    pub durations: Vec<Duration>,
}

#[derive(Debug)]
pub struct Marked {
    pub mark: usize,
    /// Of all accepted packets.
    pub share: f64,
    pub profile: Arc<Profile>,
}

/// What a chain needs for a pass over its levels, whatever the top.
enum Method<'a> {
    Stepped(Steps),
    Rounded(Rounded<'a>),
}

impl Method<'_> {
    fn flows(&self, chain: &Chain, top: usize, watcher: &Watcher) -> Result<(Flows, Shape)> {
        Ok(match self {
            Self::Rounded(rounded) => (rounded.flows(top, watcher)?, Shape::EdgeAndEven),
            Self::Stepped(steps) => {
                (ascent::flows(chain, steps, top, watcher)?, Shape::Steps { rate: steps.rate, width: steps.last + 1 })
            }
        })
    }
}

impl Chain<'_> {
    /// A bound on the multiplications for one level, with their padding. Where steps are counted, it takes each fall a
    /// level at a time. It decides which limits are solved exactly, so it must not rise from one release to the next.
    pub fn work_per_level(&self) -> Result<f64> {
        let phases = self.arrivals.phases() as f64;
        let stride = super::rows::padded(self.arrivals.phases()) as f64;
        let classes = self.arrivals.classes() as f64;
        let streams = self.jumps.len() as f64;
        let jumps = self.jumps.iter().flatten().filter(|jump| jump.levels as f64 <= self.top).count() as f64;
        if self.is_rounded {
            let spans = (jumps * f64::from(self.reach().ilog2() + 1)).min(streams * self.reach() as f64);
            let rows = spans * (classes + 2.0) + 2.0 * (streams * classes + phases);
            return Ok(rows * (phases * stride + CALL_WORK));
        }
        let steps = self.rate_and_count_of_steps()?.1;
        let rows = steps * ((jumps + 1.0) * classes * (phases + 2.0) + (6.0 + 3.0 * streams) * phases)
            + self.reach() as f64 * phases * phases;
        Ok(rows * stride)
    }

    /// The levels between two reports of progress: a power of two.
    pub(super) fn levels_per_report(&self) -> Result<usize> {
        Ok(1 << ((WORK_PER_REPORT / self.work_per_level()?) as usize).clamp(1, 1024).ilog2())
    }

    /// The values that are kept for one level: the weights of its steps, or where there are none its matrices.
    pub fn values_per_level(&self) -> Result<f64> {
        let (phases, marks) = (self.arrivals.phases(), self.arrivals.kept_marks());
        if self.is_rounded {
            Ok((phases * super::rows::padded(phases) + marks) as f64)
        } else {
            // The weights of the time and of the landings count as one value.
            Ok(self.rate_and_count_of_steps()?.1 * (1.0 + 0.5 * marks as f64))
        }
    }

    /// The solution, or `None` if it takes more than `most_levels`.
    pub fn solve(&self, most_levels: usize, watcher: &Watcher) -> Result<Option<Solution>> {
        let period = self.durations.len();
        let first = FIRST_REACHES * self.reach().max(2);
        let is_affordable = self.top <= most_levels as f64;
        if !is_affordable && first > most_levels {
            return Ok(None);
        }
        let method =
            if self.is_rounded { Method::Rounded(Rounded::new(self)?) } else { Method::Stepped(Steps::new(self)?) };
        let mut trial = first;
        while if is_affordable { 2.0 * (trial as f64) < self.top } else { trial <= most_levels } {
            // The real top and this one end at the same place in a cell.
            let top = trial - usize::from(self.top % period as f64 == 1.0);
            let (flows, shape) = method.flows(self, top, watcher)?;
            if let Some(ln_ratio) = self.geometric_middle(&flows, top) {
                return self.summed(flows, shape, &self.stretched(top, ln_ratio)).map(Some);
            }
            let is_last_try = !is_affordable && trial < most_levels / 2;
            trial = if is_last_try { (GROWTH * trial).min(most_levels / 2 * 2) } else { GROWTH * trial };
        }
        if !is_affordable {
            return Ok(None);
        }
        let top = self.top as usize;
        let whole = Run { levels: 0..top, repeats: 1.0, ln_ratio: 0.0, ln_factor: 0.0 };
        let (flows, shape) = method.flows(self, top, watcher)?;
        self.summed(flows, shape, &[whole]).map(Some)
    }

    /// The logarithm of the ratio from one period of levels to the next, if it is steady around the middle.
    fn geometric_middle(&self, flows: &Flows, top: usize) -> Option<f64> {
        let tolerance = self.tolerance;
        let period = self.durations.len();
        let streams = self.jumps.len();
        let found = |level: usize| flows.found[level * streams..][..streams].iter().sum::<f64>();
        let middle = top / 2;
        let periods = (top / WINDOW).max(self.reach()) / period;
        let (low, high) = (middle - periods * period, middle + periods * period);

        let length: f64 = self.durations.iter().flatten().map(|(time, chance)| time * chance).sum();
        let by_decay = self.decay_per_period(length);
        let negligible = NEGLIGIBLE * (0..=top).map(found).fold(0.0, f64::max);
        if found(low).min(found(high)) <= negligible {
            // Nothing reaches the middle. The ratio then only has to say which end holds the weight.
            let is_empty = found(low).max(found(high)) <= negligible;
            return is_empty.then_some(if self.decay > 0.0 { -by_decay } else { 1.0 });
        }
        let ln_ratio = (found(high) / found(low)).ln() / (2 * periods) as f64;
        let departure = |k: usize| ((found(low + k * period) / found(low)).ln() - k as f64 * ln_ratio).abs();
        let is_steady = (0..2 * periods).all(|k| departure(k) <= tolerance);
        // Rare long bursts may not show yet at this top, but they set the decay rate.
        let is_slowest = self.decay == 0.0 || -ln_ratio <= by_decay * (1.0 + RATIO_TOLERANCE) + tolerance;
        (is_steady && is_slowest && (self.top.is_finite() || ln_ratio < 0.0)).then_some(ln_ratio)
    }

    /// `ln E[e^(η·duration)]`, summed over a period.
    fn decay_per_period(&self, length: f64) -> f64 {
        let gain = |law: &Duration| {
            law.iter().map(|(time, chance)| chance * (self.decay * time).exp_m1()).sum::<f64>().ln_1p()
        };
        self.durations.iter().map(gain).sum::<f64>().max(self.decay * length)
    }

    /// The lower half, its last period again and again, and the upper half.
    fn stretched(&self, top: usize, ln_ratio: f64) -> Vec<Run> {
        let period = self.durations.len();
        let middle = top / 2 / period * period;
        let added = (self.top - top as f64) / period as f64;
        let lift = added * ln_ratio;
        let lowered = -lift.max(0.0);
        let mut runs = vec![
            Run { levels: 0..middle - period, repeats: 1.0, ln_ratio: 0.0, ln_factor: lowered },
            Run { levels: middle - period..middle, repeats: 1.0 + added, ln_ratio, ln_factor: lowered },
        ];
        runs.push(Run { levels: middle..top, repeats: 1.0, ln_ratio: 0.0, ln_factor: lift.min(0.0) });
        runs
    }

    fn summed(&self, flows: Flows, shape: Shape, runs: &[Run]) -> Result<Solution> {
        let streams = self.jumps.len();
        let top = flows.found.len() / streams - 1;
        let lowest = runs[0].factor(0.0);
        let highest = runs[runs.len() - 1].factor(0.0);
        let found = |stream: usize, level: usize| flows.found[level * streams + stream];
        let offered = alloc::collected((0..streams).map(|stream| {
            let in_run =
                |run: &Run| run.from(0.0).0 * run.levels.clone().map(|below| found(stream, below + 1)).sum::<f64>();
            (lowest * found(stream, 0) + runs.iter().map(in_run).sum::<f64>()).max(f64::MIN_POSITIVE)
        }))?;
        let profile = |weights, empty: f64| Profile::new(weights, lowest * empty, shape, &self.durations, runs);
        let (sojourn, mut parts) = (profile(flows.landings, flows.idle_landings)?, Vec::new());
        for (mark, mut landings) in flows.marked.into_iter().enumerate().take(self.arrivals.kept_marks()) {
            let idle = landings.pop().unwrap_or(0.0);
            let own = profile(landings, idle)?;
            let share = own.total() / sojourn.total();
            parts.extend(own.total().is_normal().then(|| Marked { mark, share, profile: Arc::new(own) }));
        }
        let by_mark = (!parts.is_empty()).then(|| Arc::new(ByMark { parts, durations: self.durations.clone() }));
        let backlog = profile(flows.time, flows.idle)?;
        let finding = |stream: usize, room: usize| highest * found(stream, top - room) / offered[stream];
        let summary = Summary::new(self, &finding, sojourn.excess(0.0)?, backlog.empty())?;
        Ok(Solution { summary, profiles: Profiles { backlog, sojourn, by_mark } })
    }
}
