//! Measured packets.

use super::boundary::{answer, array, borrow, choice, create, fill, free, guard, same_count};
use super::queue::{linkq_view, view_of};
use super::status::{linkq_error, linkq_status};
use crate::{Dist, Hurst, HurstMethod, Summary, Trace};

/// Copies the arrival times and sizes of 1 to 200,000,000 packets.
///
/// Times may start anywhere and may tie, but not step back. Sizes are at least 1, and should count every byte that
/// occupies the link.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_new(
    seconds: *const f64,
    bytes: *const u32,
    count: usize,
    out: *mut *mut Trace,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Trace::new(array("seconds", seconds, count)?, array("bytes", bytes, count)?)) }
}

/// The number of packets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_count(
    trace: *const Trace,
    out: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("trace", trace)?.bytes().len())) }
}

/// The times, counted from the first packet, and the sizes. `count` must be the number of packets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_packets(
    trace: *const Trace,
    count: usize,
    seconds: *mut f64,
    bytes: *mut u32,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let trace = borrow("trace", trace)?;
            same_count("count", count, trace.bytes().len())?;
            fill("seconds", seconds, trace.seconds().iter().copied())?;
            fill("bytes", bytes, trace.bytes().iter().copied())
        })
    }
}

/// What a drop-tail, first-in first-out link that starts empty does with these packets.
///
/// `capacity` may be LINKQ_UNBOUNDED at any load. Shares of time and the throughput are taken from the first arrival
/// to the last departure. A packet that leaves just as another arrives makes room for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_replay(
    trace: *const Trace,
    bits_per_second: f64,
    capacity: u64,
    out: *mut Summary,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("trace", trace)?.replay(bits_per_second, capacity)) }
}

/// The smallest capacity at which a replay of the trace loses at most the share `loss`, which may be 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_capacity_for_loss(
    trace: *const Trace,
    bits_per_second: f64,
    loss: f64,
    out: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("trace", trace)?.capacity_for_loss(bits_per_second, loss)) }
}

/// The distribution of the length in that replay. It ends at the longest queue that occurred, which may be at most
/// LINKQ_MAX_LENGTH.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_lengths(
    trace: *const Trace,
    bits_per_second: f64,
    capacity: u64,
    view: linkq_view,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("trace", trace)?.lengths(bits_per_second, capacity, view_of(view)?)) }
}

/// The statistic whose growth with scale gives the Hurst parameter: LINKQ_WAVELET or LINKQ_VARIANCE_TIME.
pub type linkq_hurst_method = i32;
/// The energy of Haar wavelet coefficients: the more precise.
pub const LINKQ_WAVELET: linkq_hurst_method = 0;
/// The variance of block means, corrected for the bias of the sample mean.
pub const LINKQ_VARIANCE_TIME: linkq_hurst_method = 1;

fn method_of(method: linkq_hurst_method) -> crate::Result<HurstMethod> {
    choice("method", method, &[(LINKQ_WAVELET, HurstMethod::Wavelet), (LINKQ_VARIANCE_TIME, HurstMethod::VarianceTime)])
}

/// The Hurst parameter of a series of at least 64 counts in equal intervals. Fine scales that do not follow the power
/// distribution of the coarse ones are left out. The interval assumes Gaussian counts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_hurst_from_counts(
    counts: *const f64,
    count: usize,
    method: linkq_hurst_method,
    out: *mut Hurst,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || Hurst::from_counts(array("counts", counts, count)?, method_of(method)?)) }
}

/// The Hurst parameter of a trace's bytes in 64 to 1e8 bins of `bin_seconds`; 0 chooses bins of about ten packets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_hurst(
    trace: *const Trace,
    bin_seconds: f64,
    method: linkq_hurst_method,
    out: *mut Hurst,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("trace", trace)?.hurst(bin_seconds, method_of(method)?)) }
}

/// Frees a trace.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_free(trace: *mut Trace) {
    unsafe { free(trace) }
}

/// A copy of the trace, with sizes that include PPPoE's header if `has_pppoe` is not 0, and up to 255 VLAN tags. A link
/// whose framing names these headers then does not add them again. A trace that is read from a capture knows them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_with_encapsulation(
    trace: *const Trace,
    has_pppoe: i32,
    vlan_tags: usize,
    out: *mut *mut Trace,
    error: *mut linkq_error,
) -> linkq_status {
    let tags = u8::try_from(vlan_tags)
        .map_err(|_| crate::Error::LimitExceeded(format!("vlan_tags is {vlan_tags}: the limit is 255")));
    unsafe { create(out, error, || Ok(borrow("trace", trace)?.with_encapsulation(has_pppoe != 0, tags?))) }
}

/// Whether the trace's sizes include a PPPoE header, and how many VLAN tags they include. `has_pppoe` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_encapsulation(
    trace: *const Trace,
    has_pppoe: *mut i32,
    out: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let held = borrow("trace", trace)?.encapsulation();
            super::boundary::optional(has_pppoe, held.has_pppoe.into());
            Ok(held.vlan_tags.into())
        })
    }
}

/// A copy of the trace, with a number for each that tells its flow from the others; only its low 16 bits count. fq_codel
/// and CAKE go by these. A trace that is read from a capture has them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_with_flow_ids(
    trace: *const Trace,
    ids: *const u32,
    count: usize,
    out: *mut *mut Trace,
    error: *mut linkq_error,
) -> linkq_status {
    let short = || crate::numeric::alloc::collected(unsafe { array("ids", ids, count) }?.iter().map(|&id| id as u16));
    unsafe { create(out, error, || borrow("trace", trace)?.with_flow_ids(&short()?)) }
}

/// The flow number of each of the trace's packets. It returns LINKQ_NO_SOLUTION if the trace has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_flow_ids(
    trace: *const Trace,
    count: usize,
    out: *mut u32,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        super::boundary::guard(error, || {
            let Some(ids) = borrow("trace", trace)?.flow_ids() else {
                crate::error::fail!(NoSolution, "trace does not tell its flows apart")
            };
            super::boundary::same_count("count", count, ids.len())?;
            super::boundary::fill("out", out, ids.iter().map(|&id| id.into()))
        })
    }
}
