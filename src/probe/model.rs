//! The M+M/M/1/K queue as probes see it (Alouf, Nain and Towsley), for any real capacity of at least 1.
//!
//! Probabilities are handled as log-odds, which are accurate at both ends and have no singularity at load 1.

use crate::dist::geometric::{geometric_mean, geometric_sum};
use crate::error::{self, Result, require};
use crate::queue::check_capacity;

/// The five things that a stream of probes can measure.
///
/// ```
/// let metrics = linkq::Metrics::from_model(6600.0, 248.0, 6968.0, 10)?;
/// assert!((metrics.loss_after_loss - 0.158_529_656_1).abs() < 1e-9);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Metrics {
    /// P_L: the share of probes that are lost.
    pub loss: f64,
    /// U: the share that find the link busy, lost ones included.
    pub utilisation: f64,
    /// R: the mean of waiting plus a mean service time, without the path's base delay.
    pub mean_delay: f64,
    /// q_L: the share that are lost, of those that follow a lost one.
    pub loss_after_loss: f64,
    /// q_N: the share that arrive, of those that follow one that arrived.
    pub success_after_success: f64,
}

/// One of the [`Metrics`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Metric {
    Loss,
    Utilisation,
    Delay,
    LossAfterLoss,
    SuccessAfterSuccess,
}

impl Metric {
    pub const ALL: [Self; 5] =
        [Self::Loss, Self::Utilisation, Self::Delay, Self::LossAfterLoss, Self::SuccessAfterSuccess];

    pub fn name(self) -> &'static str {
        ["loss", "utilisation", "mean_delay", "loss_after_loss", "success_after_success"][self as usize]
    }
}

pub(super) fn logistic(odds: f64) -> f64 {
    if odds < 0.0 { odds.exp() / (1.0 + odds.exp()) } else { 1.0 / (1.0 + (-odds).exp()) }
}

impl Metrics {
    /// The metrics of Poisson probes beside Poisson cross traffic, with exponential service.
    pub fn from_model(cross_rate: f64, probe_rate: f64, service_rate: f64, capacity: u64) -> Result<Self> {
        let (cross, rate) =
            (error::non_negative("cross_rate", cross_rate)?, error::positive("service_rate", service_rate)?);
        let (probe_load, load) = (error::positive("probe_rate", probe_rate)? / rate, (cross + probe_rate) / rate);
        require!(
            probe_load >= 1e-100 && load <= 1e100,
            LimitExceeded,
            "service_rate is {rate:?}: the other rates must be within 1e100 times it"
        );
        check_capacity("capacity", capacity, load)?;
        let link = Link { ln_load: load.ln(), capacity: capacity as f64, probe_load };
        let share = |metric| logistic(link.measure(metric));
        Ok(Self {
            loss: share(Metric::Loss),
            utilisation: share(Metric::Utilisation),
            mean_delay: error::representable("service_rate: the mean delay", link.measure(Metric::Delay).exp() / rate)?,
            loss_after_loss: share(Metric::LossAfterLoss),
            success_after_success: share(Metric::SuccessAfterSuccess),
        })
    }

    pub(super) fn get(&self, metric: Metric) -> f64 {
        [self.loss, self.utilisation, self.mean_delay, self.loss_after_loss, self.success_after_success]
            [metric as usize]
    }
}

/// The model, with time in mean service times.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub ln_load: f64,
    pub capacity: f64,
    pub probe_load: f64,
}

/// `ln Σ e^(r·n)` over `n` from 1 to the capacity: the odds of a busy queue, and for `−r` those against a full one.
pub(super) fn ln_busy_odds(r: f64, capacity: f64) -> f64 {
    r.max(r * capacity) + geometric_sum(r.abs(), capacity).ln()
}

/// The mean number of packets that an accepted one finds, plus 1; also the slope of [`ln_busy_odds`].
pub(super) fn mean_services(r: f64, capacity: f64) -> f64 {
    let offset = geometric_mean(r.abs(), capacity);
    if r > 0.0 { capacity - offset } else { 1.0 + offset }
}

impl Link {
    /// The logarithm of the mean delay, or the log-odds of another metric.
    pub fn measure(self, metric: Metric) -> f64 {
        let Self { ln_load, capacity, .. } = self;
        match metric {
            Metric::Loss => -ln_busy_odds(-ln_load, capacity),
            Metric::Utilisation => ln_busy_odds(ln_load, capacity),
            Metric::Delay => mean_services(ln_load, capacity).ln(),
            Metric::LossAfterLoss => {
                let (again, recovers) = self.after_loss();
                (again / recovers).ln()
            }
            // Runs of losses start as often as they end (equation 17).
            Metric::SuccessAfterSuccess => {
                let ln_starts = (self.measure(Metric::Loss) + self.after_loss().1.ln()).min(-f64::EPSILON);
                (-ln_starts.exp_m1()).ln() - ln_starts
            }
        }
    }

    /// `q_L` and `1 − q_L`. Equation 13 in terms of `b` and `z = 1/a`, both below 1, has no singularity at `λ = 0`.
    fn after_loss(self) -> (f64, f64) {
        let probes = self.probe_load;
        let cross = (self.ln_load.exp() - probes).max(0.0);
        let root = ((cross - 1.0).powi(2) + probes * (probes + 2.0 * (cross + 1.0))).sqrt();
        let b = 2.0 / (cross + 1.0 + probes + root);
        // (1 − b)(1 − z) = γ·b: take whichever factor does not cancel, and the other from it.
        let sure = 0.5 * b * ((cross - 1.0).abs() + probes + root);
        let (not_b, not_z) = if cross > 1.0 { (sure, probes * b / sure) } else { (probes * b / sure, sure) };
        let ln = |x: f64, not_x: f64| if x < 0.5 { x.ln() } else { (-not_x).ln_1p() };
        let ln_both = ln(b, not_b) + ln(cross * b, not_z);
        let (inner, whole) = (self.capacity * ln_both, -((self.capacity + 1.0) * ln_both).exp_m1());
        ((not_b + not_z * b * inner.exp()) / whole, -b * inner.exp_m1() / whole)
    }
}
