//! Distributions of delay.

use super::boundary::{answer, borrow, choice, create, free, map};
use super::status::{linkq_error, linkq_status};
use crate::{Delay, Queue, Stay};

/// Which part of a packet's stay is meant: LINKQ_TOTAL or LINKQ_WAITING.
pub type linkq_stay = i32;
/// From its arrival to the end of its service.
pub const LINKQ_TOTAL: linkq_stay = 0;
/// From its arrival to the start of its service.
pub const LINKQ_WAITING: linkq_stay = 1;

/// The distribution of the delay of accepted packets, at a capacity that may be LINKQ_UNBOUNDED.
///
/// Making it takes as long as a few solves. In a long queue, the time for one percentile grows with the square root of
/// the packets that wait: about 10 ms for a million, and a second for a billion. If the service times have a heavy
/// tail, a far percentile takes much longer. It is LINKQ_LIMIT_EXCEEDED if one step would take over 4e10 operations,
/// which is a few seconds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_delay(
    queue: *const Queue,
    capacity: u64,
    stay: linkq_stay,
    out: *mut *mut Delay,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let stay = choice("stay", stay, &[(LINKQ_TOTAL, Stay::Total), (LINKQ_WAITING, Stay::Waiting)])?;
            borrow("queue", queue)?.delay(capacity, stay)
        })
    }
}

/// One quantile of the total delay. For several, make a `linkq_delay`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_delay_quantile(
    queue: *const Queue,
    capacity: u64,
    p: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("queue", queue)?.delay_quantile(capacity, p)) }
}

/// P(delay <= x) at `count` points. For the cdf, the tail and the quantiles, one call for many points is much cheaper
/// than many calls. With a finite buffer, probabilities below 1e-30 are given as 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_delay_cdf(
    delay: *const Delay,
    x: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("delay", delay), ("x", x), count, out, error, Delay::cdf) }
}

/// P(delay > x) at `count` points. With a finite buffer, probabilities below 1e-30 are given as 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_delay_tail(
    delay: *const Delay,
    x: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("delay", delay), ("x", x), count, out, error, Delay::tail) }
}

/// For each of `count` probabilities, the least x at which the cdf is at least p; +inf for p = 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_delay_quantile(
    delay: *const Delay,
    p: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("delay", delay), ("p", p), count, out, error, Delay::quantile) }
}

/// For each of `count` shares, the least x at which the tail is at most q, which may be as small as 1e-30.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_delay_tail_quantile(
    delay: *const Delay,
    q: *const f64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("delay", delay), ("q", q), count, out, error, Delay::tail_quantile) }
}

/// The mean delay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_delay_mean(delay: *const Delay, out: *mut f64, error: *mut linkq_error) -> linkq_status {
    unsafe { answer(out, error, || borrow("delay", delay)?.mean()) }
}

/// The variance of the delay, whose square root is the jitter.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_delay_variance(
    delay: *const Delay,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("delay", delay)?.variance()) }
}

/// Frees a delay distribution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_delay_free(delay: *mut Delay) {
    unsafe { free(delay) }
}
