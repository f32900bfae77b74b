//! The paper's estimators, with intervals carried through from the metrics' own.

use super::Estimate;
use super::inversion::{MAX_CAPACITY, MAX_LN_LOAD, Problem, Solution};
use super::model::{Metric, Metrics, logistic};
use crate::error::{self, Result, require};
use crate::uncertainty::{Interval, Warnings};

/// Which measurements an estimate uses. The first twelve need the service rate; the rest estimate it.
///
/// `LossRuns` is the chance of a loss after a loss, and `SuccessRuns` that of a success after a success.
///
/// ```
/// use linkq::{Metrics, Scheme};
/// let metrics = Metrics::from_model(8.0, 1.0, 10.0, 7)?;
/// let estimate = metrics.estimate(None, Scheme::LossDelay, 1.0, 10.0)?;
/// assert!((estimate.capacity.value - 7.0).abs() < 1e-6);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Scheme {
    /// The whole distribution of the delay, with the loss.
    #[default]
    Auto,
    LossUtilisation,
    /// The paper's best, its scheme II.
    LossDelay,
    LossLossRuns,
    LossSuccessRuns,
    UtilisationDelay,
    UtilisationLossRuns,
    UtilisationSuccessRuns,
    DelayLossRuns,
    DelaySuccessRuns,
    LossRunsSuccessRuns,
    /// For packets of one size.
    LossUtilisationConstant,
    LossUtilisationDelay,
    LossUtilisationLossRuns,
    LossUtilisationSuccessRuns,
    LossDelayLossRuns,
    LossDelaySuccessRuns,
    UtilisationDelayLossRuns,
    UtilisationDelaySuccessRuns,
    UtilisationLossRunsSuccessRuns,
    DelayLossRunsSuccessRuns,
}

use Metric::{Delay as R, Loss as P, LossAfterLoss as QL, SuccessAfterSuccess as QN, Utilisation as U};

const SCHEMES: [(Scheme, &[Metric]); 21] = [
    (Scheme::Auto, &[P, R]),
    (Scheme::LossUtilisation, &[P, U]),
    (Scheme::LossDelay, &[P, R]),
    (Scheme::LossLossRuns, &[P, QL]),
    (Scheme::LossSuccessRuns, &[P, QN]),
    (Scheme::UtilisationDelay, &[U, R]),
    (Scheme::UtilisationLossRuns, &[U, QL]),
    (Scheme::UtilisationSuccessRuns, &[U, QN]),
    (Scheme::DelayLossRuns, &[R, QL]),
    (Scheme::DelaySuccessRuns, &[R, QN]),
    (Scheme::LossRunsSuccessRuns, &[QL, QN]),
    (Scheme::LossUtilisationConstant, &[P, U]),
    (Scheme::LossUtilisationDelay, &[P, U, R]),
    (Scheme::LossUtilisationLossRuns, &[P, U, QL]),
    (Scheme::LossUtilisationSuccessRuns, &[P, U, QN]),
    (Scheme::LossDelayLossRuns, &[P, R, QL]),
    (Scheme::LossDelaySuccessRuns, &[P, R, QN]),
    (Scheme::UtilisationDelayLossRuns, &[U, R, QL]),
    (Scheme::UtilisationDelaySuccessRuns, &[U, R, QN]),
    (Scheme::UtilisationLossRunsSuccessRuns, &[U, QL, QN]),
    (Scheme::DelayLossRunsSuccessRuns, &[R, QL, QN]),
];

impl Scheme {
    /// Every scheme: the default, the paper's I to XI, and the nine of three metrics.
    pub fn all() -> [Self; 21] {
        SCHEMES.map(|entry| entry.0)
    }

    pub(super) fn uses(self) -> &'static [Metric] {
        SCHEMES[self as usize].1
    }

    /// The caller's service rate, checked, unless the scheme estimates it.
    pub(super) fn given_rate(self, service_rate: f64) -> Result<Option<f64>> {
        (self.uses().len() == 2).then(|| check_rate("service_rate", service_rate)).transpose()
    }
}

pub(super) fn check_rate(name: &str, rate: f64) -> Result<f64> {
    require!(
        (1e-100..=1e100).contains(&error::positive(name, rate)?),
        LimitExceeded,
        "{name} is {rate:?}: the limits are 1e-100 and 1e100"
    );
    Ok(rate)
}

/// Log-odds that stand for a share of exactly 0 or 1.
pub(super) const CERTAIN: f64 = 1e9;

/// A capacity within 1% of the search's end has run into it.
const NO_LIMIT: f64 = 0.99 * MAX_CAPACITY;
/// An interval whose ends are further apart than this factor is no use for setting a buffer.
const VAGUE: f64 = 4.0;

/// The two ends of each independent direction in which the metrics' values may be off.
pub(super) type Doubts = Vec<[[f64; 5]; 2]>;

impl Problem<'_> {
    /// Solves at the measured values and at each doubt, and adds up the differences as independent errors.
    pub(super) fn estimate(self, doubts: &Doubts) -> Result<(Estimate, Solution)> {
        let figures = |solution: &Solution| {
            let Solution { link, service_rate, .. } = *solution;
            let cross_rate = link.ln_load.exp() * service_rate - self.probe_rate;
            [link.capacity, cross_rate, service_rate, service_rate - cross_rate]
        };
        let solutions = self.solve(None)?;
        let best = solutions[0];
        let centre = figures(&best);
        let mut squares = [[0.0; 2]; 4];
        let mut open = [false; 4];
        let mut reachable = best.exact;
        let mut widen = |ends: &[Solution]| {
            for (i, squares) in squares.iter_mut().enumerate() {
                for (square, sign) in squares.iter_mut().zip([-1.0, 1.0]) {
                    *square += ends.iter().map(|end| sign * (figures(end)[i] - centre[i])).fold(0.0, f64::max).powi(2);
                }
            }
            for end in ends {
                reachable |= end.exact;
                open[0] |= end.link.capacity > NO_LIMIT;
                open[1] |= end.link.ln_load >= MAX_LN_LOAD;
                open[2] |= self.service_rate.is_none() && (open[0] || !end.exact);
            }
        };
        widen(&solutions);
        for doubt in doubts {
            let end =
                |values: [f64; 5]| Ok::<_, error::Error>(Self { values, ..self }.solve(Some(best.link.capacity))?[0]);
            widen(&[end(doubt[0])?, end(doubt[1])?]);
        }
        if !reachable {
            return Ok((Estimate::unknown(self.service_rate, Warnings::MODEL_MISMATCH), best));
        }
        let open = [open[0] || open[2], open[1] || open[2], open[2], open[2]];
        let interval = |i: usize, least: f64| {
            let high = if open[i] { f64::INFINITY } else { centre[i] + squares[i][1].sqrt() };
            Interval { value: centre[i], low: centre[i] - squares[i][0].sqrt(), high }.map(|x| x.max(least))
        };
        let mut capacity = interval(0, 1.0);
        let vague = open.contains(&true) || solutions.len() > 1 || capacity.high > VAGUE * capacity.low;
        if open[0] {
            // Distances from a centre at infinity mean nothing.
            capacity = Interval::at_least(if centre[0] > NO_LIMIT { 1.0 } else { capacity.low });
        }
        let impossible = centre[1] + squares[1][1].sqrt() < -1e-6 * self.probe_rate;
        let warnings = Warnings::UNIDENTIFIABLE.when(vague) | Warnings::MODEL_MISMATCH.when(impossible);
        let (cross_rate, service_rate, available_rate) = (interval(1, 0.0), interval(2, 0.0), interval(3, 0.0));
        Ok((Estimate { capacity, cross_rate, service_rate, available_rate, warnings }, best))
    }

    /// With no loss the queue might as well be M/M/1, whose load is its utilisation or follows from its delay.
    pub(super) fn estimate_without_loss(self, doubts: &Doubts, least_capacity: f64) -> Estimate {
        let (has_busy, has_delay) = (self.uses.contains(&U), self.uses.contains(&R));
        let figures = |values: [f64; 5]| {
            let (busy, delay) = (logistic(values[U as usize]), values[R as usize].exp());
            let rate = self
                .service_rate
                .unwrap_or(if self.delay_is_wait { busy } else { 1.0 } / (delay * logistic(-values[U as usize])));
            let cross_rate = if has_busy { busy * rate } else { rate - 1.0 / delay } - self.probe_rate;
            [cross_rate, rate, rate - cross_rate]
        };
        let mut estimate = Estimate::unknown(self.service_rate, Warnings::NO_LOSS);
        if (has_busy && has_delay) || (self.service_rate.is_some() && (has_busy || has_delay)) {
            let centre = figures(self.values);
            let reach = |i: usize| {
                doubts
                    .iter()
                    .map(|ends| ends.map(|end| (figures(end)[i] - centre[i]).powi(2)))
                    .map(|[a, b]| a.max(b))
                    .sum::<f64>()
                    .sqrt()
            };
            let [cross_rate, service_rate, available_rate] =
                [0, 1, 2].map(|i| Interval::around(centre[i], reach(i)).map(|x| x.max(0.0)));
            estimate = Estimate { cross_rate, service_rate, available_rate, warnings: Warnings::NO_LOSS, ..estimate };
        }
        Estimate { capacity: Interval::at_least(least_capacity.max(1.0)), ..estimate }
    }
}

impl Metrics {
    /// The estimate from metrics alone, as RTCP reports give them. Only those that the scheme uses are read, and
    /// [`Scheme::Auto`] is then [`Scheme::LossDelay`].
    ///
    /// `half_widths` are those of the metrics' 95% intervals. Without it they are taken as exact, and the
    /// intervals show only what their rounding leaves open.
    pub fn estimate(
        &self,
        half_widths: Option<&Self>,
        scheme: Scheme,
        probe_rate: f64,
        service_rate: f64,
    ) -> Result<Estimate> {
        let probe_rate = check_rate("probe_rate", probe_rate)?;
        let service_rate = scheme.given_rate(service_rate)?;
        let transform = |metric: Metric, x: f64| match metric {
            R => x.clamp(1e-150, 1e150).ln(),
            _ => (x.clamp(0.0, 1.0).ln() - (-x.clamp(0.0, 1.0)).ln_1p()).clamp(-CERTAIN, CERTAIN),
        };
        let mut values = [0.0; 5];
        let mut ends = Vec::new();
        let mut no_loss = false;
        for &metric in scheme.uses() {
            let (name, value) = (format!("metrics->{}", metric.name()), self.get(metric));
            if metric == R { check_rate(&name, value) } else { error::probability(&name, value) }?;
            let doubt = error::non_negative(
                format_args!("half_widths->{}", metric.name()),
                half_widths.map_or(0.0, |half_widths| half_widths.get(metric)),
            )?;
            let doubt = doubt.max(16.0 * f64::EPSILON * value);
            no_loss |= (metric == P && value == 0.0) || (metric == QN && value == 1.0);
            values[metric as usize] =
                transform(metric, if metric == R { value } else { value.clamp(1e-300, 1.0 - f64::EPSILON) });
            ends.push((metric, [value - doubt, value + doubt].map(|x| transform(metric, x))));
        }
        let moved =
            |metric: Metric, to: f64| std::array::from_fn(|i| if i == metric as usize { to } else { values[i] });
        let doubts = ends.into_iter().map(|(metric, ends)| ends.map(|to| moved(metric, to))).collect();
        let constant_service = scheme == Scheme::LossUtilisationConstant;
        let problem =
            Problem { uses: scheme.uses(), values, probe_rate, service_rate, constant_service, delay_is_wait: false };
        let services = service_rate.filter(|_| scheme.uses().contains(&R)).map_or(1.0, |rate| rate * self.mean_delay);
        let mut estimate =
            if no_loss { problem.estimate_without_loss(&doubts, services) } else { problem.estimate(&doubts)?.0 };
        estimate.warnings |= Warnings::WRONG_SERVICE_RATE.when(services < 0.99);
        Ok(estimate)
    }
}
