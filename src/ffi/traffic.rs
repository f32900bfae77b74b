//! What arrives at a link.

use super::boundary::{answer, array, borrow, borrow_mut, choice, create, free};
use super::status::{linkq_error, linkq_status};
use crate::error::{Result, fail};
use crate::{Link, Map, Ph, Queue, Random, ReplayDistance, Trace, Traffic};

/// Makes traffic from an arrival process, in packets per second, and a mix of 1 to 4096 packet sizes in whole bytes.
/// Each packet's size is drawn independently, in proportion to the weights. To get an arrival process from a
/// distribution of inter-arrival times, use linkq_map_from_ph.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_from_mix(
    arrivals: *const Map,
    bytes: *const f64,
    weights: *const f64,
    count: usize,
    out: *mut *mut Traffic,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            Traffic::from_mix(
                borrow("arrivals", arrivals)?,
                array("bytes", bytes, count)?,
                array("weights", weights, count)?,
            )
        })
    }
}

/// Makes traffic from an arrival process and a distribution of packet sizes, whose mean is from 1 to 1e9 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_from_size_law(
    arrivals: *const Map,
    bytes: *const Ph,
    out: *mut *mut Traffic,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Traffic::from_size_law(borrow("arrivals", arrivals)?, borrow("bytes", bytes)?)) }
}

/// A Markovian arrival process with a matrix of arrival rates for each of 1 to 64 sizes, so that bursts can carry the
/// large packets. `by_size` holds the `count` matrices one after another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_from_matrices(
    phases: usize,
    d0: *const f64,
    by_size: *const f64,
    bytes: *const f64,
    count: usize,
    out: *mut *mut Traffic,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let square = crate::traffic::check_phases("phases", phases)?.pow(2);
            let bytes = array("bytes", bytes, count)?;
            Traffic::from_matrices(
                phases,
                array("d0", d0, square)?,
                array("by_size", by_size, square.saturating_mul(count))?,
                bytes,
            )
        })
    }
}

/// Makes traffic that replays measured packets. Each answer about it has a confidence interval. The packets are shared
/// with the trace, not copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_from_trace(
    trace: *const Trace,
    out: *mut *mut Traffic,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(Traffic::from_trace(borrow("trace", trace)?))) }
}

/// A model of a trace on a link, for limits in packets and in bytes, which can be saved and solved at other rates. It
/// takes a second or two, and the link's progress callback can cancel it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_fit(
    trace: *const Trace,
    link: *const Link,
    out: *mut *mut Traffic,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Traffic::fit(borrow("trace", trace)?, borrow("link", link)?)) }
}

/// The replay that a fitted model is compared with.
pub type linkq_comparison = i32;
/// A model of the first half of the trace, against the replay of the second half. This is the comparison to trust.
pub const LINKQ_UNSEEN: linkq_comparison = 0;
/// The model against the replay that it was fitted to, with limits in packets.
pub const LINKQ_SEEN_IN_PACKETS: linkq_comparison = 1;
/// The model against the replay that it was fitted to, with limits in bytes.
pub const LINKQ_SEEN_IN_BYTES: linkq_comparison = 2;

fn fitted<T>(part: Option<T>) -> Result<T> {
    let Some(part) = part else { fail!(NoSolution, "traffic is no fitted model, or its model does not hold that") };
    Ok(part)
}

/// How well a fitted model follows a replay. LINKQ_NO_SOLUTION if the trace was too short, or the model was saved
/// without it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_distance(
    traffic: *const Traffic,
    comparison: linkq_comparison,
    out: *mut ReplayDistance,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let quality = fitted(borrow("traffic", traffic)?.fit_quality())?;
            fitted(choice(
                "comparison",
                comparison,
                &[
                    (LINKQ_UNSEEN, quality.unseen),
                    (LINKQ_SEEN_IN_PACKETS, quality.in_packets),
                    (LINKQ_SEEN_IN_BYTES, quality.in_bytes),
                ],
            )?)
        })
    }
}

/// The link that a model was fitted on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_fitted_link(
    traffic: *const Traffic,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || fitted(borrow("traffic", traffic)?.fitted_link())) }
}

/// A model's queue for a limit in packets, in seconds, whose arrivals and service a simulator can sample.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_fitted_queue(
    traffic: *const Traffic,
    out: *mut *mut Queue,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let queue = fitted(borrow("traffic", traffic)?.fitted_queue())?;
            Queue::from_map(queue.arrivals(), queue.service())
        })
    }
}

/// The packets that the traffic's flows send in this time, with one random choice of their start times. There may be at
/// most 50,000,000.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_sample_flows(
    traffic: *const Traffic,
    random: *mut Random,
    seconds: f64,
    out: *mut *mut Trace,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("traffic", traffic)?.sample_flows(borrow_mut("random", random)?, seconds)) }
}

/// Frees traffic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_free(traffic: *mut Traffic) {
    unsafe { free(traffic) }
}
