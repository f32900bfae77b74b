//! The Tsallis distribution, and Norros's mean.

use super::boundary::{answer, array, borrow, choice, create, fill};
use super::status::{linkq_error, linkq_status};
use crate::{BetaFit, BetaModel, Dist, TsallisParameters, norros_load, norros_mean};

/// The distribution of greatest Tsallis entropy with this mean length (Karmeshu and Sharma), whose tail is a power law.
///
/// `q` is above 0.5 and at most 1, where the distribution is that of M/M/1. The mean is from 1e-50 to 1e50. The moment
/// of order k is finite for q > k / (k + 1). `linkq_dist_tail` is the overflow probability, and
/// `linkq_dist_capacity_for_overflow` the buffer for a target.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_tsallis_new(
    q: f64,
    mean_length: f64,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Dist::tsallis(q, mean_length)) }
}

/// The Tsallis distribution with this Lagrange multiplier, from 1e-100 to 1e100. Here `q` may be as low as 0.01.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_tsallis_from_beta(
    q: f64,
    beta: f64,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Dist::tsallis_from_beta(q, beta)) }
}

/// The Tsallis distribution with q = 1.5 - `hurst` and the mean of `linkq_norros_mean`. Both formulas ignore how large
/// the bursts are, and can be far off. If you can measure the mean length, use `linkq_tsallis_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_tsallis_from_hurst(
    hurst: f64,
    load: f64,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Dist::tsallis_from_hurst(hurst, load)) }
}

/// The parameters of a distribution from linkq_tsallis_new, linkq_tsallis_from_beta or linkq_tsallis_from_hurst.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_tsallis_parameters(
    dist: *const Dist,
    out: *mut TsallisParameters,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.tsallis_parameters()) }
}

/// The power law B * n^(-q / (1 - q)) that the tail approaches, at `n`: B itself for 1, and +inf for 0. It is not a
/// probability where n is small. For q = 1 it is the tail.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_tsallis_asymptote(
    dist: *const Dist,
    n: u64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.tsallis_asymptote(n)) }
}

/// The form of a relation between load and beta: LINKQ_BETA_EXPONENTIAL or LINKQ_BETA_POWER_AND_EXPONENTIAL.
pub type linkq_beta_model = i32;
/// Karmeshu and Sharma's Model I: load = a + d * exp(-beta).
pub const LINKQ_BETA_EXPONENTIAL: linkq_beta_model = 1;
/// Their Model II: load = c * beta^(-eta) + d * exp(-mu * beta).
pub const LINKQ_BETA_POWER_AND_EXPONENTIAL: linkq_beta_model = 2;

/// Fits a model to the beta that `linkq_tsallis_from_hurst` gives each of `count` loads (at most 10000) at this `q`.
/// `residuals` may be NULL, or receives each load less its fitted value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_tsallis_fit_beta(
    q: f64,
    loads: *const f64,
    count: usize,
    model: linkq_beta_model,
    out: *mut BetaFit,
    residuals: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let models = [
                (LINKQ_BETA_EXPONENTIAL, BetaModel::Exponential),
                (LINKQ_BETA_POWER_AND_EXPONENTIAL, BetaModel::PowerAndExponential),
            ];
            let (fit, misses) = BetaFit::new(q, array("loads", loads, count)?, choice("model", model, &models)?)?;
            if !residuals.is_null() {
                fill("residuals", residuals, misses.into_iter())?;
            }
            Ok(fit)
        })
    }
}

/// Norros's mean length load^(1 / (2 - 2H)) / (1 - load)^(H / (1 - H)), for H from 0.5 to below 1 and a load below 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_norros_mean(
    hurst: f64,
    load: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || norros_mean(hurst, load)) }
}

/// The load at which `linkq_norros_mean` is `mean_length`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_norros_load(
    hurst: f64,
    mean_length: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || norros_load(hurst, mean_length)) }
}
