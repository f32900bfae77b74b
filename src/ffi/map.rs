//! Markovian arrival processes.

use super::boundary::{answer, array, array_mut, borrow, borrow_mut, create, fill, free, guard, same_count};
use super::status::{linkq_error, linkq_status};
use crate::traffic::check_phases;
use crate::{Map, Ph, Random};

/// The process with `phases` by `phases` rates of moves without an arrival (`d0`) and with one (`d1`).
///
/// Each row of d0 + d1 must sum to 0, within 1e-6 of its diagonal. The phases must have one long run, in which packets
/// arrive. The limits on rates are those of `linkq_ph_new`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_new(
    phases: usize,
    d0: *const f64,
    d1: *const f64,
    out: *mut *mut Map,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let n = check_phases("phases", phases)?;
            Map::new(n, array("d0", d0, n * n)?, array("d1", d1, n * n)?)
        })
    }
}

/// The renewal process whose inter-arrival times are independent, with this distribution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_from_ph(
    gaps: *const Ph,
    out: *mut *mut Map,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("gaps", gaps).map(Map::from)) }
}

/// A Markov-modulated Poisson process: a chain with this `phases` by `phases` generator sets the rate of arrivals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_mmpp(
    phases: usize,
    generator: *const f64,
    rates: *const f64,
    out: *mut *mut Map,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let n = check_phases("phases", phases)?;
            Map::mmpp(array("generator", generator, n * n)?, array("rates", rates, n)?)
        })
    }
}

/// Up to 511 independent sources that are on and off for exponential times, and send at the Poisson rate `peak_rate`
/// while on. It has `sources` + 1 phases.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_on_off(
    sources: usize,
    peak_rate: f64,
    mean_on: f64,
    mean_off: f64,
    out: *mut *mut Map,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Map::on_off(sources, peak_rate, mean_on, mean_off)) }
}

/// The packets of two independent processes together. Their numbers of phases multiply, up to LINKQ_MAX_PHASES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_superpose(
    map: *const Map,
    other: *const Map,
    out: *mut *mut Map,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("map", map)?.superpose(borrow("other", other)?)) }
}

/// A copy of the process that is sped up or slowed down to this mean rate of packets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_with_rate(
    map: *const Map,
    rate: f64,
    out: *mut *mut Map,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("map", map)?.with_rate(rate)) }
}

/// The number of phases.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_phases(map: *const Map, out: *mut usize, error: *mut linkq_error) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("map", map)?.phases())) }
}

/// Reads out what `linkq_map_new` takes. `phases` must be the process's own number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_parameters(
    map: *const Map,
    phases: usize,
    d0: *mut f64,
    d1: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let map = borrow("map", map)?;
            same_count("phases", phases, map.phases())?;
            let [without, with] = map.parameters()?;
            fill("d0", d0, without.into_iter())?;
            fill("d1", d1, with.into_iter())
        })
    }
}

/// The long-run packets per unit of time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_rate(map: *const Map, out: *mut f64, error: *mut linkq_error) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("map", map)?.rate())) }
}

/// The distribution of the process's inter-arrival times, which you can ask for its moments, SCV and quantiles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_gaps(map: *const Map, out: *mut *mut Ph, error: *mut linkq_error) -> linkq_status {
    unsafe { create(out, error, || borrow("map", map)?.gaps()) }
}

/// The correlation between two inter-arrival times that are `lag` packets apart.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_autocorrelation(
    map: *const Map,
    lag: u64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("map", map)?.autocorrelation(lag)) }
}

/// The index of dispersion: the variance of the packets in a window over their mean. `window` may be +inf.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_dispersion(
    map: *const Map,
    window: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("map", map)?.dispersion(window)) }
}

/// The next `count` inter-arrival times. `state` carries the correlation from call to call: set it to 0 to start a
/// run at a typical arrival, and then pass it back as it was left.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_sample(
    map: *const Map,
    random: *mut Random,
    state: *mut u32,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let (random, state) = (borrow_mut("random", random)?, borrow_mut("state", state)?);
            borrow("map", map)?.sample(random, state, array_mut("out", out, count)?)
        })
    }
}

/// Frees a process.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_map_free(map: *mut Map) {
    unsafe { free(map) }
}
