//! An accumulator read for one estimate: its metrics, and how they vary from batch to batch.
//!
//! Intervals come from the delete-one jackknife over batches (batch means), with Student's t.

use super::accumulator::{Of, ProbeOptions, Probes, Tally};
use super::histogram::Histogram;
use super::inversion::Problem;
use super::model::{Metric, Metrics};
use super::schemes::{CERTAIN, Doubts, check_rate};
use super::{Estimate, Scheme};
use crate::error::{Result, require};
use crate::numeric::special::student95;
use crate::numeric::{dot, root};
use crate::uncertainty::{Interval, Warnings};

/// Below this SCV, packets count as having one size: 30 of them then vary by less than one service in all.
pub(super) const ONE_SIZE_SCV: f64 = 0.03;
/// With fewer probes or losses than these, the paper's study misses its 5% more often than not.
const FEW_PROBES: f64 = 500.0;
const FEW_LOSSES: f64 = 20.0;
/// The jackknife needs three batches for any spread, and a median about twenty values.
const FEWEST_BATCHES: usize = 3;
const FEWEST_REPLIES: f64 = 20.0;
/// The delays have a floor if the first step above the least holds this many times the next, and this many more.
/// A continuous distribution gives the two steps about the same.
const FLOOR_RATIO: f64 = 3.0;
const FLOOR_EXCESS: f64 = 10.0;
/// That step, as a share of a service: short enough for the density of waits to be flat over two of them. Empirical.
const SHORT_STEP: f64 = 0.08;
/// A count below this cannot be told from 0 at 95% (the rule of three).
const NEARLY_NOTHING: f64 = 3.0;

pub(super) struct Readout<'a> {
    pub probes: &'a Probes,
    pub options: ProbeOptions,
    pub service_rate: Option<f64>,
    pub tallies: Vec<Tally>,
    pub total: Tally,
    /// The delay, from the accumulator's reference, at which a probe's random part starts.
    pub base: f64,
    /// Whether that part is only the wait, because probes all have one size.
    pub one_size: bool,
    pub least: f64,
    pub greatest: f64,
}

impl Probes {
    /// The metrics of the probes so far (the paper's equations 36 to 40). A share of nothing is 0.
    ///
    /// The service rate is needed to tell which probes found the link idle, and to allow for their own size.
    pub fn metrics(&self, service_rate: f64) -> Result<Metrics> {
        let readout = Readout::new(self, self.options, Some(check_rate("service_rate", service_rate)?));
        require!(readout.total.kept() > 0.0, NoSolution, "probes holds no probe that arrived");
        let share = |metric| readout.split(&readout.total, metric).map(|count| count.max(0.0));
        let [loss, utilisation, mean_delay, loss_after_loss, success_after_success] =
            Metric::ALL.map(|metric| match share(metric) {
                [delay, _] if metric == Metric::Delay => delay,
                [yes, no] => yes / (yes + no).max(1.0),
            });
        Ok(Metrics { loss, utilisation, mean_delay, loss_after_loss, success_after_success })
    }

    /// The bottleneck's capacity and cross traffic. A scheme that estimates the service rate ignores `service_rate`.
    ///
    /// Data that cannot tell give open intervals and warnings, not an error.
    pub fn estimate(&self, scheme: Scheme, service_rate: f64) -> Result<Estimate> {
        Readout::new(self, self.options, scheme.given_rate(service_rate)?).estimate(scheme)
    }
}

impl<'a> Readout<'a> {
    pub fn estimate(&self, scheme: Scheme) -> Result<Estimate> {
        let total = &self.total;
        let has_few_losses = (1.0..FEW_LOSSES).contains(&total[Of::Lost]);
        let few = Warnings::FEW_SAMPLES.when(total[Of::Probes] < FEW_PROBES || has_few_losses);
        let has_rate = check_rate("probe_rate", self.probe_rate()).is_ok();
        if self.tallies.len() < FEWEST_BATCHES || total.kept() < FEWEST_REPLIES || !has_rate {
            return Ok(Estimate::unknown(
                self.service_rate,
                Warnings::FEW_SAMPLES | Warnings::NO_LOSS.when(total[Of::Lost] == 0.0),
            ));
        }
        require!(
            self.service_rate.is_some()
                || self.is_flagged()
                || self.one_size
                || !scheme.uses().contains(&Metric::Utilisation),
            InvalidArgument,
            "scheme needs the utilisation: with no service rate, that takes found_busy or probes of one size"
        );
        let mut estimate = match self.service_rate.filter(|_| scheme == Scheme::Auto) {
            Some(rate) => self.estimate_from_distribution(rate)?,
            None => self.estimate_from_metrics(scheme)?,
        };
        estimate.warnings |= few | self.check_setting();
        let bound_only = [Warnings::NO_LOSS, Warnings::RANDOM_LOSS, Warnings::NEVER_IDLE];
        if bound_only.iter().any(|&warning| estimate.warnings.contains(warning)) {
            estimate.capacity.high = f64::INFINITY;
        }
        Ok(estimate)
    }

    pub fn new(probes: &'a Probes, options: ProbeOptions, service_rate: Option<f64>) -> Self {
        let batches = probes.batches();
        let tallies: Vec<Tally> = batches.iter().map(|batch| batch.tally).collect();
        let least = batches.iter().map(|batch| batch.delays.least).fold(f64::INFINITY, f64::min);
        let greatest = batches.iter().map(|batch| batch.delays.greatest).fold(f64::NEG_INFINITY, f64::max);
        let mut readout = Self {
            probes,
            options,
            service_rate,
            tallies,
            total: Tally::default(),
            base: least,
            one_size: true,
            least,
            greatest,
        };
        // Probes of one size that find the queue empty all have the least delay, whether or not their size was declared.
        let (first, second) = readout.near(least).fold((0.0, 0.0), |sum, near| (sum.0 + near[0], sum.1 + near[1]));
        let own =
            options.probe_service_time.or(service_rate.filter(|_| options.size_scv < ONE_SIZE_SCV).map(f64::recip));
        let has_floor = first > FLOOR_RATIO * second + FLOOR_EXCESS;
        readout.one_size = own.is_some() || has_floor || options.size_scv < ONE_SIZE_SCV;
        if let Some(base) = options.base_delay.filter(|_| options.probe_service_time.is_some() || !has_floor) {
            readout.base = base + own.unwrap_or(0.0) - probes.reference;
        }
        if !readout.is_flagged() {
            let counts: Vec<[f64; 2]> = match service_rate.filter(|_| !readout.one_size) {
                Some(rate) => readout.histograms().map(|delays| delays.decayed(readout.base, rate)).collect(),
                None => readout.near(readout.base).collect(),
            };
            readout
                .tallies
                .iter_mut()
                .zip(counts)
                .for_each(|(tally, counts)| [tally[Of::NearBase], tally[Of::NextToBase]] = counts);
        }
        readout.total = readout.tallies.iter().fold(Tally::default(), |total, tally| total.plus(1.0, tally));
        readout
    }

    pub fn histograms(&self) -> impl Iterator<Item = &'a Histogram> + use<'a> {
        self.probes.batches().iter().map(|batch| &batch.delays)
    }

    /// How many delays exceed `x`.
    pub fn above(&self, x: f64) -> f64 {
        self.histograms().map(|delays| delays.above(x)).sum()
    }

    /// The delay that `rank` others exceed.
    pub fn ranked(&self, rank: f64) -> Result<f64> {
        let span = self.greatest - self.least;
        let share = root::within(|share| Ok(self.above(self.least + share * span) - rank), -1e-9, 1.0, 1e-10)?;
        Ok(self.least + share.unwrap_or(0.0) * span)
    }

    /// By batch, the delays within a short step of `base`, and those within the next step.
    fn near(&self, base: f64) -> impl Iterator<Item = [f64; 2]> + use<'a> {
        let resolution = self.histograms().map(Histogram::resolution).fold(0.0, f64::max);
        let step =
            (2.0 * resolution).max(self.options.jitter).max(self.service_rate.map_or(0.0, |rate| SHORT_STEP / rate));
        self.probes.batches().iter().map(move |batch| {
            let beyond = batch.delays.above(base + step);
            [batch.tally.kept() - beyond, beyond - batch.delays.above(base + 2.0 * step)]
        })
    }

    pub fn is_flagged(&self) -> bool {
        self.tallies.iter().all(|tally| tally[Of::Flagged] == tally[Of::Probes])
    }

    pub fn probe_rate(&self) -> f64 {
        self.total.pairs() / self.total[Of::Gaps]
    }

    /// How many probes found the queue empty.
    pub fn idle(&self, tally: &Tally) -> f64 {
        let (near, next) = (tally[Of::NearBase], tally[Of::NextToBase]);
        let count = if self.is_flagged() {
            tally[Of::Idle]
        } else if self.one_size || self.service_rate.is_none() {
            // The least delay, less the short waits that fall within the same step.
            near - next
        } else if next > 0.0 {
            // Exponential probes have no least delay. The transform of their delays, over x, is the generating function
            // Σ wₙ·xⁿ of the lengths found; its reciprocal at x = 1/3 and 1/6 is carried on to 0, exactly if geometric.
            1.0 / (2.0 / (6.0 * next) - 1.0 / (3.0 * near)).max(1.0 / (6.0 * next))
        } else {
            0.0
        };
        count.clamp(0.0, tally.kept())
    }

    /// The counts for and against a share; for the delay, its mean and nothing.
    pub fn split(&self, tally: &Tally, metric: Metric) -> [f64; 2] {
        match metric {
            Metric::Loss => [tally[Of::Lost], tally.kept()],
            Metric::Utilisation => [tally[Of::Probes] - self.idle(tally), self.idle(tally)],
            Metric::Delay => {
                let own = self.service_rate.filter(|_| self.one_size).map_or(0.0, f64::recip);
                [tally[Of::Delays] / tally.kept().max(1.0) - self.base + own, 1.0]
            }
            Metric::LossAfterLoss => [tally[Of::LostLost], tally[Of::LostKept]],
            Metric::SuccessAfterSuccess => [tally[Of::KeptKept], tally[Of::KeptLost]],
        }
    }

    /// The logarithm of the delay or of a share's odds, with half a count in place of none.
    pub fn value(&self, tally: &Tally, metric: Metric) -> f64 {
        let [yes, no] = self.split(tally, metric);
        if metric == Metric::Delay { yes.max(1e-150).ln() } else { (yes.max(0.5) / no.max(0.5)).ln() }
    }

    /// By batch, what leaving it out does to a statistic, scaled so that the squares sum to that of a 95% half-width.
    pub fn deviations(&self, mut statistic: impl FnMut(usize, &Tally) -> Result<f64>) -> Result<Vec<f64>> {
        let without = self.tallies.iter().enumerate().map(|(i, tally)| statistic(i, &self.total.plus(-1.0, tally)));
        let mut values = without.collect::<Result<Vec<f64>>>()?;
        let n = values.len() as f64;
        let mean = values.iter().sum::<f64>() / n;
        let factor = student95(values.len() - 1) * ((n - 1.0) / n).sqrt();
        values.iter_mut().for_each(|value| *value = factor * (*value - mean));
        Ok(values)
    }

    pub fn interval(&self, statistic: impl Fn(&Tally) -> f64) -> Result<Interval> {
        let deviations = self.deviations(|_, tally| Ok(statistic(tally)))?;
        Ok(Interval::around(statistic(&self.total), dot(&deviations, &deviations).sqrt()))
    }

    pub fn problem(&self, scheme: Scheme) -> Problem<'static> {
        Problem {
            uses: scheme.uses(),
            values: Metric::ALL.map(|metric| self.value(&self.total, metric)),
            probe_rate: self.probe_rate(),
            service_rate: self.service_rate,
            constant_service: scheme == Scheme::LossUtilisationConstant,
            delay_is_wait: self.one_size && self.service_rate.is_none(),
        }
    }

    /// The metrics' joint errors as independent directions: the columns of their covariance's Cholesky factor.
    fn doubts(&self, problem: &Problem) -> Result<Doubts> {
        let by_metric = problem.uses.iter().map(|&metric| self.deviations(|_, tally| Ok(self.value(tally, metric))));
        let mut left = by_metric.collect::<Result<Vec<_>>>()?;
        let mut doubts = Vec::new();
        for (i, &metric) in problem.uses.iter().enumerate() {
            let [yes, no] = self.split(&self.total, metric);
            let mut ends = [problem.values; 2];
            let direction = left[i].clone();
            let size = dot(&direction, &direction).sqrt().max(1e-12);
            for (&other, deviations) in problem.uses.iter().zip(&mut left).skip(i) {
                let shift = dot(deviations, &direction) / size;
                crate::numeric::add_scaled(deviations, -shift / size, &direction);
                ends[0][other as usize] -= shift;
                ends[1][other as usize] += shift;
            }
            // A count of nearly nothing may be as good as impossible, or merely unlucky.
            for (count, rare, common, sign) in [(yes, 0, 1, -1.0), (no, 1, 0, 1.0)] {
                if metric != Metric::Delay && count < NEARLY_NOTHING {
                    ends[rare][metric as usize] = sign * CERTAIN;
                    ends[common][metric as usize] = problem.values[metric as usize] - sign * size.max(NEARLY_NOTHING);
                }
            }
            doubts.push(ends);
        }
        Ok(doubts)
    }

    fn estimate_from_metrics(&self, scheme: Scheme) -> Result<Estimate> {
        let problem = self.problem(scheme);
        let doubts = self.doubts(&problem)?;
        if self.total[Of::Lost] == 0.0 {
            let least = self.service_rate.map_or(1.0, |rate| self.capacity_bound(rate, self.greatest));
            return Ok(problem.estimate_without_loss(&doubts, least));
        }
        let (mut estimate, solution) = problem.estimate(&doubts)?;
        estimate.warnings |= self.check_model(scheme, &solution, &estimate)?;
        Ok(estimate)
    }
}
