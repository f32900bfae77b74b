//! Fitting distributions to samples and link models to traces.

use super::boundary::{answer, array, borrow, choice, create, optional};
use super::progress::{linkq_progress, relay};
use super::status::{linkq_error, linkq_status};
use crate::error::fail;
use crate::{Family, LawDistance, Ph, Queue, ReplayDistance, Result, Trace};
use libc::c_void;

/// Returns P(X <= x) for a positive x. It must not throw or jump out.
pub type linkq_cdf = Option<unsafe extern "C" fn(x: f64, context: *mut c_void) -> f64>;

/// Gives a fit's figure to a caller who wants it, and passes its distribution on.
unsafe fn with_figure<T>(figure: *mut T, fitted: Result<(Ph, T)>) -> Result<Ph> {
    let (law, value) = fitted?;
    unsafe { optional(figure, value) };
    Ok(law)
}

/// The acyclic distribution of at most `max_phases` phases that makes the samples most likely, with exactly their mean.
///
/// It is deterministic, and takes fewer phases when more would only fit noise. A zero stands for a time too short to
/// measure, and counts as a quarter of the least positive sample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_fit(
    samples: *const f64,
    count: usize,
    max_phases: usize,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ph::fit(array("samples", samples, count)?, max_phases)) }
}

/// Fits a distribution as linkq_ph_fit does, to samples whose weights say how many times each occurred.
/// `log_likelihood` receives the weighted sum of the log densities. It, `weights` and `progress` may each be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_fit_weighted(
    samples: *const f64,
    weights: *const f64,
    count: usize,
    max_phases: usize,
    progress: linkq_progress,
    context: *mut c_void,
    out: *mut *mut Ph,
    log_likelihood: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let weights = (!weights.is_null()).then(|| array("weights", weights, count)).transpose()?;
            let (samples, mut listener) = (array("samples", samples, count)?, relay(progress, context));
            with_figure(log_likelihood, Ph::fit_weighted(samples, weights, max_phases, Some(&mut listener)))
        })
    }
}

/// Fits a distribution to a histogram of `count` bins (at most 1,000,000), with `counts[i]` samples spread evenly from
/// `edges[i]` to `edges[i + 1]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_fit_histogram(
    edges: *const f64,
    counts: *const f64,
    count: usize,
    max_phases: usize,
    progress: linkq_progress,
    context: *mut c_void,
    out: *mut *mut Ph,
    log_likelihood: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let (counts, mut listener) = (array("counts", counts, count)?, relay(progress, context));
            with_figure(
                log_likelihood,
                Ph::fit_histogram(array("edges", edges, count + 1)?, counts, max_phases, Some(&mut listener)),
            )
        })
    }
}

/// A family of distributions with a shape and a scale: LINKQ_PARETO, LINKQ_LOMAX, LINKQ_WEIBULL or LINKQ_LOGNORMAL.
pub type linkq_family = i32;
/// The tail is (scale / x)^shape from scale on. Phase-type distributions follow its sharp start poorly.
pub const LINKQ_PARETO: linkq_family = 0;
/// The Pareto distribution moved to start at 0: the tail is (1 + x / scale)^-shape.
pub const LINKQ_LOMAX: linkq_family = 1;
/// The tail is exp(-(x / scale)^shape).
pub const LINKQ_WEIBULL: linkq_family = 2;
/// The logarithm is normal, with mean ln(scale) and standard deviation shape.
pub const LINKQ_LOGNORMAL: linkq_family = 3;

pub(super) const FAMILIES: &[(linkq_family, Family)] = &[
    (LINKQ_PARETO, Family::Pareto),
    (LINKQ_LOMAX, Family::Lomax),
    (LINKQ_WEIBULL, Family::Weibull),
    (LINKQ_LOGNORMAL, Family::Lognormal),
];

/// A distribution of at most `max_phases` (up to 64) phases that follows a named one until its tail is `least_tail`
/// (1e-12 to 0.01), which must be within 1e15 medians. `distance` may be NULL, or receives how far off it is.
///
/// What lies beyond is cut off, so the mean of a very heavy tail comes out low: set it with `linkq_ph_with_mean`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_fit_family(
    family: linkq_family,
    shape: f64,
    scale: f64,
    max_phases: usize,
    least_tail: f64,
    out: *mut *mut Ph,
    distance: *mut LawDistance,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            with_figure(
                distance,
                Ph::fit_family(choice("family", family, FAMILIES)?, shape, scale, max_phases, least_tail),
            )
        })
    }
}

/// Fits a distribution as linkq_ph_fit_family does, to your own cdf. The cdf is called a few thousand times at most,
/// before the fit starts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_fit_cdf(
    cdf: linkq_cdf,
    context: *mut c_void,
    max_phases: usize,
    least_tail: f64,
    out: *mut *mut Ph,
    distance: *mut LawDistance,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let Some(cdf) = cdf else { fail!(InvalidArgument, "cdf is NULL") };
            with_figure(distance, Ph::fit_cdf(|x| cdf(x, context), max_phases, least_tail))
        })
    }
}

/// A queue, in seconds, with at most 64 arrival phases that has the trace's packet rate and load on this link, and its
/// loss and delay at every capacity. It is deterministic, takes up to a few seconds, and needs at least 10 packets.
///
/// `linkq_queue_arrivals` and `linkq_queue_service` read the model out, and `linkq_queue_from_map` rebuilds it. It is
/// less accurate at other link rates, so fit again where you still have the trace.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_fit(
    trace: *const Trace,
    bits_per_second: f64,
    out: *mut *mut Queue,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("trace", trace)?.fit(bits_per_second, None)) }
}

/// Fits a queue as linkq_trace_fit does, with a callback that can cancel it, and gives the model's distance from the
/// replay. The callback and the distance may each be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_fit_with_report(
    trace: *const Trace,
    bits_per_second: f64,
    progress: linkq_progress,
    context: *mut c_void,
    out: *mut *mut Queue,
    distance: *mut ReplayDistance,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let trace = borrow("trace", trace)?;
            let queue = trace.fit(bits_per_second, Some(&mut relay(progress, context)))?;
            optional(distance, trace.distance(bits_per_second, &queue)?);
            Ok(queue)
        })
    }
}

/// How well any model, in seconds, predicts the replay of a trace on a link.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_distance(
    trace: *const Trace,
    bits_per_second: f64,
    queue: *const Queue,
    out: *mut ReplayDistance,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("trace", trace)?.distance(bits_per_second, borrow("queue", queue)?)) }
}
