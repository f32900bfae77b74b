//! Schemes, and the models behind them.

use super::boundary::{answer, borrow, choice, create};
use super::status::{linkq_error, linkq_status};
use crate::{Dist, Estimate, Md1Queue, Metrics, Scheme, Summary};

/// Which measurements an estimate uses: a LINKQ_SCHEME_ constant. 1 to 11 are the schemes I to XI of Alouf, Nain and
/// Towsley, which assume Poisson cross traffic. 12 to 20 use three metrics, and estimate the service rate too.
/// LOSS_RUNS is the chance of a loss after a loss, and SUCCESS_RUNS that of a success after a success.
pub type linkq_scheme = i32;
/// The default: the whole distribution of the delays, with the loss. It allows for bursts, and needs no `found_busy`.
pub const LINKQ_SCHEME_AUTO: linkq_scheme = 0;
/// Scheme I uses the loss and the utilisation.
pub const LINKQ_SCHEME_LOSS_UTILISATION: linkq_scheme = 1;
/// Scheme II uses the loss and the mean delay. It is the paper's best.
pub const LINKQ_SCHEME_LOSS_DELAY: linkq_scheme = 2;
/// Scheme III uses the loss and the loss after a loss.
pub const LINKQ_SCHEME_LOSS_LOSS_RUNS: linkq_scheme = 3;
/// Scheme IV uses the loss and the success after a success.
pub const LINKQ_SCHEME_LOSS_SUCCESS_RUNS: linkq_scheme = 4;
/// Scheme V uses the utilisation and the mean delay.
pub const LINKQ_SCHEME_UTILISATION_DELAY: linkq_scheme = 5;
/// Scheme VI uses the utilisation and the loss after a loss.
pub const LINKQ_SCHEME_UTILISATION_LOSS_RUNS: linkq_scheme = 6;
/// Scheme VII uses the utilisation and the success after a success.
pub const LINKQ_SCHEME_UTILISATION_SUCCESS_RUNS: linkq_scheme = 7;
/// Scheme VIII uses the mean delay and the loss after a loss.
pub const LINKQ_SCHEME_DELAY_LOSS_RUNS: linkq_scheme = 8;
/// Scheme IX uses the mean delay and the success after a success.
pub const LINKQ_SCHEME_DELAY_SUCCESS_RUNS: linkq_scheme = 9;
/// Scheme X uses the loss after a loss and the success after a success.
pub const LINKQ_SCHEME_LOSS_RUNS_SUCCESS_RUNS: linkq_scheme = 10;
/// Scheme XI uses the loss and the utilisation, for packets of one size.
pub const LINKQ_SCHEME_LOSS_UTILISATION_CONSTANT: linkq_scheme = 11;
/// It uses the loss, the utilisation and the mean delay.
pub const LINKQ_SCHEME_LOSS_UTILISATION_DELAY: linkq_scheme = 12;
/// It uses the loss, the utilisation and the loss after a loss.
pub const LINKQ_SCHEME_LOSS_UTILISATION_LOSS_RUNS: linkq_scheme = 13;
/// It uses the loss, the utilisation and the success after a success.
pub const LINKQ_SCHEME_LOSS_UTILISATION_SUCCESS_RUNS: linkq_scheme = 14;
/// It uses the loss, the mean delay and the loss after a loss.
pub const LINKQ_SCHEME_LOSS_DELAY_LOSS_RUNS: linkq_scheme = 15;
/// It uses the loss, the mean delay and the success after a success.
pub const LINKQ_SCHEME_LOSS_DELAY_SUCCESS_RUNS: linkq_scheme = 16;
/// It uses the utilisation, the mean delay and the loss after a loss.
pub const LINKQ_SCHEME_UTILISATION_DELAY_LOSS_RUNS: linkq_scheme = 17;
/// It uses the utilisation, the mean delay and the success after a success.
pub const LINKQ_SCHEME_UTILISATION_DELAY_SUCCESS_RUNS: linkq_scheme = 18;
/// It uses the utilisation, the loss after a loss and the success after a success.
pub const LINKQ_SCHEME_UTILISATION_LOSS_RUNS_SUCCESS_RUNS: linkq_scheme = 19;
/// It uses the mean delay, the loss after a loss and the success after a success.
pub const LINKQ_SCHEME_DELAY_LOSS_RUNS_SUCCESS_RUNS: linkq_scheme = 20;

pub(super) fn scheme_of(scheme: linkq_scheme) -> crate::Result<Scheme> {
    choice("scheme", scheme, &Scheme::all().map(|scheme| (scheme as i32, scheme)))
}

/// The metrics of Poisson probes beside Poisson cross traffic with exponential service (M+M/M/1/K), at any load.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_metrics_from_model(
    cross_rate: f64,
    probe_rate: f64,
    service_rate: f64,
    capacity: u64,
    out: *mut Metrics,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || Metrics::from_model(cross_rate, probe_rate, service_rate, capacity)) }
}

/// The estimate from metrics alone, as RTCP reports give them. Only those that the scheme uses are read, and
/// LINKQ_SCHEME_AUTO is then LINKQ_SCHEME_LOSS_DELAY.
///
/// `half_widths` are those of the metrics' 95% intervals. With NULL they are taken as exact, and the intervals
/// show only what their rounding leaves open.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_metrics_estimate(
    metrics: *const Metrics,
    half_widths: *const Metrics,
    scheme: linkq_scheme,
    probe_rate: f64,
    service_rate: f64,
    out: *mut Estimate,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            borrow("metrics", metrics)?.estimate(half_widths.as_ref(), scheme_of(scheme)?, probe_rate, service_rate)
        })
    }
}

/// The exact M/D/1/N queue, at loads from 1e-6 to 500 and a capacity up to LINKQ_MAX_LENGTH, or LINKQ_UNBOUNDED.
/// For probes beside cross traffic (M+M/D/1/K) add the two rates: P_L is `loss`, U is 1 - `idle`, and R is `mean_delay`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_md1_solve(
    arrival_rate: f64,
    service_rate: f64,
    capacity: u64,
    out: *mut Summary,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || Md1Queue::new(arrival_rate, service_rate)?.solve(capacity)) }
}

/// The distribution of the length of the M/D/1/N queue, which is the same over time and at arrivals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_md1_lengths(
    arrival_rate: f64,
    service_rate: f64,
    capacity: u64,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Md1Queue::new(arrival_rate, service_rate)?.lengths(capacity)) }
}
