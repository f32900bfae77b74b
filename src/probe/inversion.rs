//! The model's parameters from two or three of its metrics.
//!
//! For a trial capacity, one metric fixes the load and, where it is unknown, the delay fixes the service rate. The
//! metric that is left is then a function of the capacity alone.

use super::model::{Link, Metric, ln_busy_odds, logistic, mean_services};
use crate::error::Result;
use crate::numeric::order::Order;
use crate::numeric::root;
use crate::queue::md1::{LOADS, Md1Queue};

/// Capacities and loads that reach these stand for "no limit".
pub const MAX_CAPACITY: f64 = 1e7;
pub const MAX_LN_LOAD: f64 = 12.0;

/// A metric that is missed by less than this, in its logarithm or log-odds, is met: it is the roots' own tolerance.
const MET: f64 = 1e-9;
/// The reaches, in the logarithm of the capacity, within which a solution is sought near a known one.
const NEARBY: [f64; 2] = [0.05, 0.7];
/// Logarithms of the capacity between which three metrics turn at most once. Empirical, from a sweep of the model.
const PIECES: [f64; 11] = [0.35, 0.8, 1.3, 1.9, 2.6, 3.4, 4.3, 5.3, 6.5, 8.0, 11.0];

#[derive(Clone, Copy, Debug)]
pub struct Solution {
    pub link: Link,
    pub service_rate: f64,
    /// Whether the metrics are met, and not merely approached.
    pub exact: bool,
}

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub uses: &'a [Metric],
    /// By metric: the log-odds, or the logarithm of the delay.
    pub values: [f64; 5],
    pub probe_rate: f64,
    pub service_rate: Option<f64>,
    pub constant_service: bool,
    /// The delay leaves out the probe's own service, as it must when the service rate is unknown and probes have one size.
    pub delay_is_wait: bool,
}

/// The `r` at which [`ln_busy_odds`] is `odds`. It is convex, so Newton's method descends to it from above.
fn load_for_odds(odds: f64, capacity: f64) -> f64 {
    let mut r = odds.min(odds / capacity);
    for _ in 0..60 {
        let excess = ln_busy_odds(r, capacity) - odds;
        r -= excess / mean_services(r, capacity);
        if excess < 1e-8 {
            break;
        }
    }
    r
}

/// The root of a monotone function, or the end that comes nearer; and whether it is a root.
fn root_or_end(mut f: impl FnMut(f64) -> Result<f64>, low: f64, high: f64, tolerance: f64) -> Result<(f64, bool)> {
    let (a, b) = ((low, f(low)?), (high, f(high)?));
    if (a.1 > 0.0) != (b.1 > 0.0) {
        return Ok((root::between(f, a, b, tolerance)?, true));
    }
    Ok(if a.1.abs() <= b.1.abs() { (low, a.1.abs() < MET) } else { (high, b.1.abs() < MET) })
}

impl Problem<'_> {
    /// Every solution, by capacity; or the nearest miss. With `near`, only the one closest to that capacity.
    pub fn solve(mut self, near: Option<f64>) -> Result<Vec<Solution>> {
        use Metric::{Delay, Loss, LossAfterLoss, SuccessAfterSuccess, Utilisation};
        let mut uses = [false; 5];
        self.uses.iter().for_each(|&metric| uses[metric as usize] = true);
        if uses[LossAfterLoss as usize] && uses[SuccessAfterSuccess as usize] {
            // Equation 17 gives the loss from these two, and the loss is far easier to start from.
            let complement = |metric: Metric| logistic(-self.values[metric as usize]).max(1e-300).ln();
            self.values[Loss as usize] = complement(SuccessAfterSuccess) - complement(LossAfterLoss);
            (uses[Loss as usize], uses[SuccessAfterSuccess as usize]) = (true, false);
        }
        let mut used = Metric::ALL.into_iter().filter(|&metric| uses[metric as usize]);
        let (first, second, third) = (used.next().unwrap_or(Loss), used.next().unwrap_or(Delay), used.next());
        if self.constant_service {
            return Ok(vec![self.with_constant_service()?]);
        }
        let last = third.filter(|_| second == Delay).unwrap_or(second);
        let mut solutions = self.search(first, last, near)?;
        if let (Utilisation, Some(runs @ (LossAfterLoss | SuccessAfterSuccess))) = (second, third) {
            // Without a delay, only the runs of losses say how many services pass between two probes.
            for solution in &mut solutions {
                let link = |ln_probes: f64| Link { probe_load: ln_probes.exp(), ..solution.link };
                let excess = |ln_probes| Ok(link(ln_probes).measure(runs) - self.values[runs as usize]);
                let (ln_probes, exact) =
                    root_or_end(excess, solution.link.ln_load - 30.0, solution.link.ln_load, 1e-12)?;
                *solution = Solution {
                    link: link(ln_probes),
                    service_rate: self.probe_rate / ln_probes.exp(),
                    exact: exact && solution.exact,
                };
            }
        }
        Ok(solutions)
    }

    /// The solution that has this capacity and meets the metric `first`.
    fn at(&self, first: Metric, capacity: f64) -> Result<Solution> {
        let (value, delay) = (self.values[first as usize], self.values[Metric::Delay as usize].exp());
        let ln_load = match (first, self.service_rate) {
            (Metric::Delay, Some(rate)) => {
                // The mean moves from 1 to the capacity over a range of loads that is narrow when the capacity is large.
                let load = |x: f64| x.sinh() / capacity;
                let end = (MAX_LN_LOAD * capacity).asinh();
                load(root_or_end(|x| Ok((mean_services(load(x), capacity) / (delay * rate)).ln()), -end, end, 1e-13)?.0)
            }
            (Metric::Loss, _) => -load_for_odds(-value, capacity),
            _ => load_for_odds(value, capacity),
        }
        .clamp(-100.0, MAX_LN_LOAD);
        let from_delay = || (mean_services(ln_load, capacity) - f64::from(self.delay_is_wait)).max(1e-12) / delay;
        let service_rate = self.service_rate.unwrap_or_else(from_delay);
        Ok(Solution {
            link: Link { ln_load, capacity, probe_load: self.probe_rate / service_rate },
            service_rate,
            exact: true,
        })
    }

    fn search(&self, first: Metric, last: Metric, near: Option<f64>) -> Result<Vec<Solution>> {
        let excess = |ln_capacity: f64| {
            let Solution { link, service_rate, .. } = self.at(first, ln_capacity.exp())?;
            Ok(link.measure(last)
                - self.values[last as usize]
                - if last == Metric::Delay { service_rate.ln() } else { 0.0 })
        };
        let solution =
            |(ln_capacity, exact): (f64, bool)| self.at(first, ln_capacity.exp()).map(|at| Solution { exact, ..at });
        let top = MAX_CAPACITY.ln();
        // No queue has a mean delay of more services than its capacity.
        let services = self
            .service_rate
            .filter(|_| first == Metric::Delay)
            .map_or(0.0, |rate| rate.ln() + self.values[first as usize]);
        let bottom = services.clamp(0.0, top - 1.0);
        if let Some(centre) = near.map(f64::ln) {
            let tolerance = 1e-9;
            for reach in NEARBY {
                if let Some(found) = root::within(
                    excess,
                    (centre - reach).clamp(bottom, top),
                    (centre + reach).clamp(bottom, top),
                    tolerance,
                )? {
                    return Ok(vec![solution((found, true))?]);
                }
            }
            return Ok(vec![solution(root_or_end(excess, bottom, top, tolerance)?)?]);
        }
        // Two metrics give a monotone function; with three it can turn, so look at it piece by piece.
        let pieces: &[f64] = if self.service_rate.is_some() { &[3.0] } else { &PIECES };
        let mut ends: Vec<f64> =
            [bottom].into_iter().chain(pieces.iter().copied().filter(|&end| end > bottom)).chain([top]).collect();
        // It has a corner where the cross rate falls to zero.
        let spare_load =
            |ln_capacity: f64| self.at(first, ln_capacity.exp()).map(|at| at.link.ln_load - at.link.probe_load.ln());
        ends.extend(root::within(spare_load, bottom, top, 1e-10)?);
        ends.order_by(f64::total_cmp);
        let mut points = ends.into_iter().map(|end| Ok((end, excess(end)?))).collect::<Result<Vec<root::Point>>>()?;
        for i in 1..points.len() - 1 {
            // A dip toward zero may hide two roots.
            let (sign, [left, middle, right]) = (points[i].1.signum(), [points[i - 1], points[i], points[i + 1]]);
            if sign * middle.1 < (sign * left.1).min(sign * right.1) - 1e-9 {
                let dip = root::lowest(|x| Ok(sign * excess(x)?), left.0, right.0, 2e-3)?;
                points[i] = if dip.1 < sign * middle.1 { (dip.0, sign * dip.1) } else { middle };
            }
        }
        let mut solutions = Vec::new();
        for pair in points.windows(2).filter(|pair| (pair[0].1 > 0.0) != (pair[1].1 > 0.0)) {
            solutions.push(solution((root::between(excess, pair[0], pair[1], 1e-12)?, true))?);
        }
        let nearest =
            points.iter().fold(points[0], |best, &point| if point.1.abs() <= best.1.abs() { point } else { best });
        let is_possible = |solution: &Solution| solution.link.probe_load <= (solution.link.ln_load + 1e-6).exp();
        if solutions.iter().any(is_possible) {
            solutions.retain(is_possible);
        } else if solutions.is_empty() {
            solutions.push(solution((nearest.0, nearest.1.abs() < MET))?);
        }
        Ok(solutions)
    }

    /// Scheme XI: flow balance gives the load, and the M/D/1 loss, interpolated between whole capacities, the rest.
    fn with_constant_service(&self) -> Result<Solution> {
        let (loss, busy) = (self.values[Metric::Loss as usize], self.values[Metric::Utilisation as usize]);
        let load = (logistic(busy) / logistic(-loss)).clamp(*LOADS.start(), *LOADS.end());
        let queue = Md1Queue::new(load, 1.0)?;
        // Under overload the loss saturates and the idle share carries the capacity.
        let excess = |capacity: u64| {
            if load <= 1.0 {
                queue.ln_lost_per_service(capacity) - loss
            } else {
                queue.ln_left_empty(capacity) - (logistic(-busy) / logistic(-loss)).ln()
            }
        };
        let found = root::first_whole(|capacity| Ok(excess(capacity) <= 0.0), 1, MAX_CAPACITY as u64)?;
        let capacity = match found {
            Some(1) => 1.0,
            Some(whole) => whole as f64 - excess(whole) / (excess(whole) - excess(whole - 1)),
            None => MAX_CAPACITY,
        };
        let service_rate = self.service_rate.unwrap_or(1.0);
        let exact = found.is_some() && excess(1) > -MET;
        Ok(Solution {
            link: Link { ln_load: load.ln(), capacity, probe_load: self.probe_rate / service_rate },
            service_rate,
            exact,
        })
    }
}

#[cfg(test)]
#[test]
fn the_load_is_found_from_the_odds_of_a_busy_queue() {
    // M/M/1/3 at load 2 has weights 1, 2, 4 and 8.
    assert!((load_for_odds(14_f64.ln(), 3.0).exp() - 2.0).abs() < 1e-12);
}
