//! The accumulator of probe results, and its options.

use super::boundary::{answer, array, borrow, borrow_mut, create, free, guard, optional};
use super::schemes::{linkq_scheme, scheme_of};
use super::status::{linkq_error, linkq_status};
use crate::{Estimate, Interval, Metrics, ProbeOptions, Probes, service_rate_from_pairs};

/// Makes options with the defaults of Alouf, Nain and Towsley's paper: no base delay, exponential packet sizes, no
/// jitter, and all probes kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_new(out: *mut *mut ProbeOptions, error: *mut linkq_error) -> linkq_status {
    unsafe { create(out, error, || Ok(ProbeOptions::default())) }
}

/// The part of every delay that is not the bottleneck's: propagation, and any clock offset, which may make it negative.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_set_base_delay(
    options: *mut ProbeOptions,
    base_delay: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("options", options)?.set_base_delay(Some(base_delay))) }
}

/// Has the base delay estimated from the least delay. The queue must be empty at times, or LINKQ_WARN_NEVER_IDLE is set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_estimate_base_delay(
    options: *mut ProbeOptions,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("options", options)?.set_base_delay(None)) }
}

/// Probes all have one size, and take this long to send on the bottleneck.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_set_probe_service_time(
    options: *mut ProbeOptions,
    service_time: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("options", options)?.set_probe_service_time(service_time)) }
}

/// The SCV of packet sizes, from 0 to 10: 0 for one size, as on a link that TCP keeps full, and 1 for exponential.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_set_size_scv(
    options: *mut ProbeOptions,
    scv: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("options", options)?.set_size_scv(scv)) }
}

/// How much delays vary with an empty queue, by timer resolution or scheduling.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_set_jitter(
    options: *mut ProbeOptions,
    jitter: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("options", options)?.set_jitter(jitter)) }
}

/// Keeps only about the latest `probes` (500 to 4e10, the default), so that estimates follow a changing path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_set_window(
    options: *mut ProbeOptions,
    probes: u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("options", options)?.set_window(probes)) }
}

/// linkq_probes_path forgets a queue that has not reached half of its height for so many seconds, which are 1 or more. With
/// INFINITY, as in linkq_probe_options_new, it forgets nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_set_horizon(
    options: *mut ProbeOptions,
    seconds: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("options", options)?.set_horizon(seconds)) }
}

/// Frees options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_free(options: *mut ProbeOptions) {
    unsafe { free(options) }
}

/// Makes an empty accumulator of probes, with the defaults of linkq_probe_options_new.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probes_new(out: *mut *mut Probes, error: *mut linkq_error) -> linkq_status {
    unsafe { create(out, error, || Probes::new(&ProbeOptions::default())) }
}

/// An empty accumulator with a copy of these options; NULL gives the defaults.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probes_from_options(
    options: *const ProbeOptions,
    out: *mut *mut Probes,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Probes::new(&options.as_ref().copied().unwrap_or_default())) }
}

/// Adds `count` probes in the order in which they were sent, at Poisson or even intervals.
///
/// A delay of NaN is a loss. `found_busy` is nonzero for a probe that had to wait; pass NULL if you cannot know, and it
/// is inferred from the shortest delays. Nothing is allocated, and a rejected call changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probes_add(
    probes: *mut Probes,
    sent: *const f64,
    delay: *const f64,
    found_busy: *const u8,
    count: usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let found_busy = (!found_busy.is_null()).then(|| array("found_busy", found_busy, count)).transpose()?;
            borrow_mut("probes", probes)?.add(array("sent", sent, count)?, array("delay", delay, count)?, found_busy)
        })
    }
}

/// Forgets every probe, and keeps the options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probes_reset(probes: *mut Probes, error: *mut linkq_error) -> linkq_status {
    unsafe { guard(error, || borrow_mut("probes", probes).map(Probes::reset)) }
}

/// The number of probes that an estimate would now rest on. `lost` may be NULL, or receives how many were lost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probes_count(
    probes: *const Probes,
    out: *mut u64,
    lost: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let (all, missing) = borrow("probes", probes)?.counts();
            optional(lost, missing);
            Ok(all)
        })
    }
}

/// The metrics of the probes so far; a share of nothing is 0. LINKQ_NO_SOLUTION until a probe has arrived.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probes_metrics(
    probes: *const Probes,
    service_rate: f64,
    out: *mut Metrics,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("probes", probes)?.metrics(service_rate)) }
}

/// The bottleneck's capacity (up to 1e7) and cross traffic, with 95% intervals that allow for correlated probes.
///
/// `service_rate` is in packets of the cross traffic's mean size, and is ignored by a scheme that estimates it. Data
/// that cannot tell give LINKQ_OK with open intervals and warnings: always read `warnings`. The default scheme takes
/// milliseconds, and the others microseconds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probes_estimate(
    probes: *const Probes,
    scheme: linkq_scheme,
    service_rate: f64,
    out: *mut Estimate,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("probes", probes)?.estimate(scheme_of(scheme)?, service_rate)) }
}

/// Frees an accumulator.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probes_free(probes: *mut Probes) {
    unsafe { free(probes) }
}

/// The bottleneck's rate, in packets of the pairs' size per unit of time, from the gaps with which `count` back-to-back
/// pairs arrived; NaN for a pair that lost a packet. It is the first tight cluster of the gaps, and LINKQ_NO_SOLUTION
/// if there is none or fewer than 10 pairs are whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_service_rate_from_pairs(
    gaps: *const f64,
    count: usize,
    out: *mut Interval,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || service_rate_from_pairs(array("gaps", gaps, count)?)) }
}
