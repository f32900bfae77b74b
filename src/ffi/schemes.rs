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
/// Scheme I: P_L and U.
pub const LINKQ_SCHEME_LOSS_UTILISATION: linkq_scheme = 1;
/// Scheme II: P_L and R, the paper's best.
pub const LINKQ_SCHEME_LOSS_DELAY: linkq_scheme = 2;
/// Scheme III: P_L and q_L.
pub const LINKQ_SCHEME_LOSS_LOSS_RUNS: linkq_scheme = 3;
/// Scheme IV: P_L and q_N.
pub const LINKQ_SCHEME_LOSS_SUCCESS_RUNS: linkq_scheme = 4;
/// Scheme V: U and R.
pub const LINKQ_SCHEME_UTILISATION_DELAY: linkq_scheme = 5;
/// Scheme VI: U and q_L.
pub const LINKQ_SCHEME_UTILISATION_LOSS_RUNS: linkq_scheme = 6;
/// Scheme VII: U and q_N.
pub const LINKQ_SCHEME_UTILISATION_SUCCESS_RUNS: linkq_scheme = 7;
/// Scheme VIII: R and q_L.
pub const LINKQ_SCHEME_DELAY_LOSS_RUNS: linkq_scheme = 8;
/// Scheme IX: R and q_N.
pub const LINKQ_SCHEME_DELAY_SUCCESS_RUNS: linkq_scheme = 9;
/// Scheme X: q_L and q_N.
pub const LINKQ_SCHEME_LOSS_RUNS_SUCCESS_RUNS: linkq_scheme = 10;
/// Scheme XI: P_L and U, for packets of one size.
pub const LINKQ_SCHEME_LOSS_UTILISATION_CONSTANT: linkq_scheme = 11;
/// P_L, U and R.
pub const LINKQ_SCHEME_LOSS_UTILISATION_DELAY: linkq_scheme = 12;
/// P_L, U and q_L.
pub const LINKQ_SCHEME_LOSS_UTILISATION_LOSS_RUNS: linkq_scheme = 13;
/// P_L, U and q_N.
pub const LINKQ_SCHEME_LOSS_UTILISATION_SUCCESS_RUNS: linkq_scheme = 14;
/// P_L, R and q_L.
pub const LINKQ_SCHEME_LOSS_DELAY_LOSS_RUNS: linkq_scheme = 15;
/// P_L, R and q_N.
pub const LINKQ_SCHEME_LOSS_DELAY_SUCCESS_RUNS: linkq_scheme = 16;
/// U, R and q_L.
pub const LINKQ_SCHEME_UTILISATION_DELAY_LOSS_RUNS: linkq_scheme = 17;
/// U, R and q_N.
pub const LINKQ_SCHEME_UTILISATION_DELAY_SUCCESS_RUNS: linkq_scheme = 18;
/// U, q_L and q_N.
pub const LINKQ_SCHEME_UTILISATION_LOSS_RUNS_SUCCESS_RUNS: linkq_scheme = 19;
/// R, q_L and q_N.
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

/// That queue's distribution of the length, which is the same over time and at arrivals.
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
