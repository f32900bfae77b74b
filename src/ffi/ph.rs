//! Phase-type distributions.

use super::boundary::{answer, array, borrow, create, fill, free, guard, map, same_count};
use super::status::{linkq_error, linkq_status};
use crate::Ph;
use crate::traffic::check_phases;

/// The most phases that a distribution or an arrival process may have.
pub const LINKQ_MAX_PHASES: usize = 512;
const _: () = assert!(LINKQ_MAX_PHASES == crate::MAX_PHASES);

/// The distribution with a start vector (`phases` values) and a generator (`phases` by `phases`), which may have
/// cycles.
///
/// `start` must sum to 1 within 1e-6, and is normalised. What a row of `generator` lacks of summing to 0 is the
/// phase's exit rate, and every phase must lead to an exit. The fastest rate must lie from 1e-300 to 1e301, and no
/// phase's mean time to exit may be over 1e250 times the fastest phase's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_new(
    phases: usize,
    start: *const f64,
    generator: *const f64,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let n = check_phases("phases", phases)?;
            Ph::new(array("start", start, n)?, array("generator", generator, n * n)?)
        })
    }
}

/// The distribution in Brandwajn and Begin's notation: a start vector, a rate for each phase, and `phases` by `phases`
/// probabilities of going from one phase to another. What a row of `routing` leaves of 1 is the chance of ending.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_from_routing(
    phases: usize,
    start: *const f64,
    rates: *const f64,
    routing: *const f64,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let n = check_phases("phases", phases)?;
            Ph::from_routing(array("start", start, n)?, array("rates", rates, n)?, array("routing", routing, n * n)?)
        })
    }
}

/// The exponential distribution with mean 1 / `rate`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_exponential(rate: f64, out: *mut *mut Ph, error: *mut linkq_error) -> linkq_status {
    unsafe { create(out, error, || Ph::exponential(rate)) }
}

/// The sum of `phases` exponential times, each with this rate: the mean is `phases` / `rate`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_erlang(
    phases: usize,
    rate: f64,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ph::erlang(phases, rate)) }
}

/// A mixture of `phases` exponential distributions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_hyperexponential(
    phases: usize,
    probabilities: *const f64,
    rates: *const f64,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let n = check_phases("phases", phases)?;
            Ph::hyperexponential(array("probabilities", probabilities, n)?, array("rates", rates, n)?)
        })
    }
}

/// Phases in series from the first. Phase i goes on with probability `proceed[i]` and otherwise ends.
/// `rates` has `phases` values, and `proceed` one fewer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_coxian(
    phases: usize,
    rates: *const f64,
    proceed: *const f64,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let n = check_phases("phases", phases)?;
            Ph::coxian(array("rates", rates, n)?, array("proceed", proceed, n - 1)?)
        })
    }
}

/// The acyclic distribution with the fewest phases that has these 1, 2 or 3 raw moments E[X], E[X^2], E[X^3]
/// (Bobbio, Horvath and Telek).
///
/// Moments that no positive variable has are LINKQ_INVALID_ARGUMENT. Those that need more than LINKQ_MAX_PHASES, or
/// have an SCV above 1e50, are LINKQ_LIMIT_EXCEEDED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_from_moments(
    raw_moments: *const f64,
    count: usize,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ph::from_moments(array("raw_moments", raw_moments, count)?)) }
}

/// The distribution of the time, in seconds, to send a packet from a mix of `count` sizes. Weights need not sum to 1.
///
/// It matches three moments if `max_phases` phases can, else two. A mix too regular even for that, such as a single
/// size, gives the Erlang distribution of `max_phases` phases, whose SCV is 1 / `max_phases`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_from_packet_mix(
    bytes: *const f64,
    weights: *const f64,
    count: usize,
    bits_per_second: f64,
    max_phases: usize,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            Ph::from_packet_mix(
                array("bytes", bytes, count)?,
                array("weights", weights, count)?,
                bits_per_second,
                max_phases,
            )
        })
    }
}

/// A copy of the distribution that is scaled to another mean. The cost does not depend on the number of phases.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_with_mean(
    ph: *const Ph,
    mean: f64,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("ph", ph)?.with_mean(mean)) }
}

/// The number of phases.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_phases(ph: *const Ph, out: *mut usize, error: *mut linkq_error) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("ph", ph)?.phases())) }
}

/// Reads out what `linkq_ph_new` takes. `phases` must be the distribution's own number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_parameters(
    ph: *const Ph,
    phases: usize,
    start: *mut f64,
    generator: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let ph = borrow("ph", ph)?;
            same_count("phases", phases, ph.phases())?;
            fill("start", start, ph.start().iter().copied())?;
            fill("generator", generator, ph.generator())
        })
    }
}

/// The raw moment E[X^order], for an order up to 1000. Order 1 is the mean.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_moment(
    ph: *const Ph,
    order: u32,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("ph", ph)?.moment(order)) }
}

/// The squared coefficient of variation (SCV): variance over squared mean.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_scv(ph: *const Ph, out: *mut f64, error: *mut linkq_error) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("ph", ph)?.scv())) }
}

/// The density at `count` points. For the density, the cdf, the tail and the quantiles, one call for many points is
/// much cheaper than many calls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_pdf(
    ph: *const Ph,
    x: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("ph", ph), ("x", x), count, out, error, Ph::pdf) }
}

/// P(X <= x) at `count` points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_cdf(
    ph: *const Ph,
    x: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("ph", ph), ("x", x), count, out, error, Ph::cdf) }
}

/// P(X > x) at `count` points, accurate however small it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_tail(
    ph: *const Ph,
    x: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("ph", ph), ("x", x), count, out, error, Ph::tail) }
}

/// For each of `count` probabilities, the x at which the cdf is p: 0 for p = 0, and +inf for p = 1.
/// The least p above 0 is 1e-290.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_quantile(
    ph: *const Ph,
    p: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("ph", ph), ("p", p), count, out, error, Ph::quantile) }
}

/// For each of `count` shares, the x at which the tail is q, which may be as small as 1e-290.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_tail_quantile(
    ph: *const Ph,
    q: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("ph", ph), ("q", q), count, out, error, Ph::tail_quantile) }
}

/// The logarithm of the density at each of `count` points, also where the density itself would underflow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_ln_pdf(
    ph: *const Ph,
    x: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("ph", ph), ("x", x), count, out, error, Ph::ln_pdf) }
}

/// The logarithm of P(X > x) at each of `count` points, also where that probability would underflow.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_ln_tail(
    ph: *const Ph,
    x: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("ph", ph), ("x", x), count, out, error, Ph::ln_tail) }
}

/// Frees a distribution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_free(ph: *mut Ph) {
    unsafe { free(ph) }
}
