//! Checks of the probes against what an estimate assumes.

use super::accumulator::Of;
use super::inversion::Solution;
use super::model::{Metric, logistic};
use super::readout::{ONE_SIZE_SCV, Readout};
use super::{Estimate, Scheme};
use crate::error::Result;
use crate::uncertainty::Warnings;

/// A bound on the longest delay may fail once in this many runs: one side of a 95% interval.
const RUNS_PER_FAILURE: f64 = 40.0;
/// Fewer probes than this at the least delay may as well be the lucky end of a queue that never empties. Empirical.
const FEWEST_IDLE: f64 = 8.0;
/// A mean service time contradicts the rate given if it is off by this share, beyond `RATE_DEVIATIONS` standard errors.
const RATE_TOLERANCE: f64 = 0.15;
const RATE_DEVIATIONS: f64 = 5.0;
/// No link delivers more probes than it can serve. This allows for the error of the measured rate.
const OVERDELIVERY: f64 = 1.1;
/// Two counts or means differ if they are this many standard errors apart.
const SIGNIFICANT: f64 = 3.0;
/// Above this autocorrelation, the probe before a loss sees much the same queue as the lost one. Empirical.
const SLOW_QUEUE: f64 = 0.6;
/// Below this loss, a full queue is rare enough for its delays to stand out from the usual ones.
const SPARSE_LOSS: f64 = 0.1;
/// A full queue's delay is a standard deviation or more above the mean, so the one before a loss has a z-score of about
/// the autocorrelation or more. Half of that should be visible; less than a fifth of it is no rise.
const EXPECTED_RISE: f64 = 0.5;
const NO_RISE: f64 = 0.2;
/// A z-score below this is no rise, however many losses there are.
const LEAST_RISE: f64 = 0.05;
/// The expected repeats of a loss are approximate: only this share of them is demanded.
const REPEATS_DEMANDED: f64 = 0.8;
/// An outage has at least this many losses, of which this share follow another. A queue that is not overloaded
/// several times over repeats far fewer.
const OUTAGE_LOSSES: f64 = 10.0;
const OUTAGE_REPEATS: f64 = 0.75;
/// Before an outage the queue is on average below this share of its capacity; before an overflow it is near the top.
const FAR_FROM_FULL: f64 = 0.75;
/// This many delays beyond what a full queue can give are more than strays.
const MANY_STRAYS: f64 = 5.0;
/// A metric's log-odds may miss the model's by this much for reasons that do not harm the estimate. Empirical.
const MODEL_SLACK: f64 = 0.15;
/// The least count for which the normal approximation to a binomial is used.
const FEWEST_FOR_NORMAL: f64 = 30.0;

/// The mean, the spread and the memory of the delays.
struct Delays {
    mean: f64,
    variance: f64,
    /// Between consecutive probes.
    autocorrelation: f64,
}

impl Delays {
    fn z_score(&self, delay: f64) -> f64 {
        (delay - self.mean) / self.variance.sqrt()
    }
}

impl Readout<'_> {
    /// A delay in service times, with the probe's own counted as one.
    pub(super) fn services(&self, rate: f64, delay: f64) -> f64 {
        (delay - self.base) * rate + f64::from(self.one_size)
    }

    /// The most service times that one of `tries` probes takes through a full queue: Bernstein's bound on a sum of
    /// gamma variables, `N + √(2·N·scv·s) + scv·s`, which fails with chance `e⁻ˢ`.
    fn longest(&self, capacity: f64, tries: f64) -> f64 {
        let scv = self.options.size_scv;
        let surprise = (RUNS_PER_FAILURE * tries).ln();
        capacity + (2.0 * capacity * scv * surprise).sqrt() + scv * surprise
    }

    /// The least capacity that could hold a delay: [`Readout::longest`] solved for `N`.
    pub(super) fn capacity_bound(&self, rate: f64, delay: f64) -> f64 {
        let surprise = (RUNS_PER_FAILURE * self.total.kept()).ln();
        let half_excess = 0.5 * self.options.size_scv * surprise;
        let services = self.services(rate, delay - self.options.jitter);
        let root = (services - half_excess).max(0.0).sqrt() - half_excess.sqrt();
        root.max(1.0).powi(2).floor()
    }

    /// Faults in the base delay and the service rate that show without any model of the traffic.
    pub(super) fn check_setting(&self) -> Warnings {
        let options = &self.options;
        let never_idle =
            Warnings::NEVER_IDLE.when(options.base_delay.is_none() && self.idle(&self.total) < FEWEST_IDLE);
        let Some(rate) = self.service_rate else { return never_idle };
        let services_below_base = (self.base - self.least - options.jitter) * rate;
        never_idle
            | Warnings::WRONG_SERVICE_RATE.when(self.contradicts(rate))
            | Warnings::MODEL_MISMATCH.when(services_below_base > 0.5)
    }

    fn contradicts(&self, rate: f64) -> bool {
        let total = &self.total;
        let is_not_one = |services: f64, count: f64| {
            let standard_error = (self.options.size_scv / count).sqrt();
            (services - 1.0).abs() > RATE_TOLERANCE + RATE_DEVIATIONS * standard_error
        };
        let mean = self.services(rate, total[Of::Delays] / total.kept());
        let is_faster_than_a_service = mean < 1.0 && is_not_one(mean, total.kept());
        let mean_when_idle = self.services(rate, total[Of::IdleDelays] / total[Of::Idle].max(1.0));
        let idle_is_no_service = total[Of::Idle] > 0.0 && is_not_one(mean_when_idle, total[Of::Idle]);
        let delivers_too_many = self.probe_rate() * total.kept() > OVERDELIVERY * rate * total[Of::Probes];
        is_faster_than_a_service || (!self.one_size && (idle_is_no_service || delivers_too_many))
    }

    fn delays(&self) -> Delays {
        let total = &self.total;
        let mean = total[Of::Delays] / total.kept();
        let variance = (total[Of::SquaredDelays] / total.kept() - mean * mean).max(f64::MIN_POSITIVE);
        let mean_squared_step = total[Of::SquaredSteps] / total[Of::KeptKept].max(1.0);
        Delays { mean, variance, autocorrelation: 1.0 - 0.5 * mean_squared_step / variance }
    }

    fn mean_delay_before_loss(&self) -> f64 {
        self.total[Of::DelaysBeforeLoss] / self.total[Of::KeptLost].max(1.0)
    }

    /// Whether the losses come from something other than a full queue. `is_unexplained` says that the distribution of
    /// the delays does not account for them.
    pub(super) fn losses_are_random(&self, is_unexplained: bool) -> bool {
        // Where the queue changes little from probe to probe, the one before a congestion loss waits longer than most.
        let delays = self.delays();
        let rise = delays.z_score(self.mean_delay_before_loss());
        let least_visible = SIGNIFICANT / self.total[Of::KeptLost].max(1.0).sqrt();
        let is_slow = delays.autocorrelation > SLOW_QUEUE;
        let is_sparse = self.total[Of::Lost] < SPARSE_LOSS * self.total[Of::Probes];
        let should_rise = is_slow && is_sparse && EXPECTED_RISE * delays.autocorrelation > least_visible;

        self.has_too_few_repeats()
            || (should_rise && rise < NO_RISE * delays.autocorrelation)
            || (is_unexplained && rise < least_visible.max(LEAST_RISE))
    }

    /// A queue that has just lost a probe stays full until a departure, so it loses any probe that comes first.
    fn has_too_few_repeats(&self) -> bool {
        let Some(rate) = self.service_rate.filter(|_| self.has_poisson_probes()) else { return false };
        // One over the mean of what is left of a service.
        let departure_rate = 2.0 * rate / (1.0 + self.options.size_scv.min(1.0));
        let expected = self.total[Of::Lost] * self.probe_rate() / (self.probe_rate() + departure_rate);
        self.total[Of::LostLost] < REPEATS_DEMANDED * expected - SIGNIFICANT * expected.sqrt()
    }

    /// Whether most losses come in long runs that start from a queue far from full, as when a link goes down.
    pub(super) fn has_outages(&self, rate: f64, capacity: f64) -> bool {
        let total = &self.total;
        let has_long_runs = total[Of::Lost] >= OUTAGE_LOSSES && total[Of::LostLost] > OUTAGE_REPEATS * total[Of::Lost];
        let has_one_or_two_runs = total[Of::KeptLost] < 3.0;
        let starts_low = self.services(rate, self.mean_delay_before_loss()) < FAR_FROM_FULL * capacity;
        has_long_runs && (has_one_or_two_runs || starts_low)
    }

    /// Whether the gaps between probes have an SCV nearer 1 than 0 or 2.
    fn has_poisson_probes(&self) -> bool {
        let scv = self.total[Of::SquaredGaps] * self.total.pairs() / self.total[Of::Gaps].powi(2) - 1.0;
        (scv - 1.0).abs() < 0.5
    }

    /// Whether far too many delays are longer than a full queue gives, even one a tenth larger and a packet more.
    fn outlasts(&self, rate: f64, capacity: f64) -> bool {
        let longest = self.longest(1.1 * capacity + 1.0, self.total[Of::Lost]) - f64::from(self.one_size);
        self.above(self.base + self.options.jitter + longest / rate) >= MANY_STRAYS
    }

    /// Whether a metric that the scheme did not use is further from the solution's than `slack` and its own noise.
    fn misses(&self, metric: Metric, solution: &Solution, slack: f64) -> Result<bool> {
        let measured = self.interval(|tally| self.value(tally, metric))?;
        let mut predicted = solution.link.measure(metric);
        if metric == Metric::Delay {
            let own_service = f64::from(self.one_size && self.service_rate.is_none());
            predicted = ((predicted.exp() - own_service) / solution.service_rate).ln();
        } else {
            let [yes, no] = self.split(&self.total, metric);
            let expected_rarer = (yes + no) * logistic(-predicted.abs());
            if yes.min(no).max(expected_rarer) < FEWEST_FOR_NORMAL {
                return Ok(false);
            }
        }
        let half_width = measured.high - measured.value;
        Ok((measured.value - predicted).abs() > slack + 2.0 * half_width)
    }

    /// Compares a scheme's solution with the measurements that the scheme did not use.
    pub(super) fn check_model(&self, scheme: Scheme, solution: &Solution, estimate: &Estimate) -> Result<Warnings> {
        let needs_poisson = |metric: &Metric| matches!(metric, Metric::LossAfterLoss | Metric::SuccessAfterSuccess);
        let is_measurable = |metric: &Metric| match metric {
            Metric::Utilisation => self.service_rate.is_some() || self.is_flagged(),
            _ => !needs_poisson(metric) || self.has_poisson_probes(),
        };
        let assumes_exponential = scheme != Scheme::LossUtilisationConstant;
        let mut mismatch = (!self.has_poisson_probes() && scheme.uses().iter().any(needs_poisson))
            || (assumes_exponential && self.options.size_scv < ONE_SIZE_SCV);
        let mut is_unexplained = false;
        if !estimate.warnings.contains(Warnings::UNIDENTIFIABLE) {
            // The solution's own error moves its predictions too.
            let slack = MODEL_SLACK + SIGNIFICANT * (estimate.capacity.high / estimate.capacity.low).ln();
            for metric in [Metric::Loss, Metric::Utilisation, Metric::Delay, Metric::LossAfterLoss] {
                if assumes_exponential && is_measurable(&metric) && !scheme.uses().contains(&metric) {
                    mismatch |= self.misses(metric, solution, slack)?;
                }
            }
            is_unexplained = self.outlasts(solution.service_rate, estimate.capacity.high);
        }
        let has_no_waiting_room = solution.link.capacity < 1.5;
        let has_outages = self.has_outages(solution.service_rate, solution.link.capacity);
        let is_random = has_outages || self.losses_are_random(is_unexplained || has_no_waiting_room);
        Ok(Warnings::MODEL_MISMATCH.when(mismatch || is_unexplained) | Warnings::RANDOM_LOSS.when(is_random))
    }
}
