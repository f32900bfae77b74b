//! Distributions of a queue's length.

use super::boundary::{answer, array, array_mut, borrow, create, free, guard};
use super::status::{linkq_error, linkq_status};
use crate::Dist;

/// The largest capacity for which a value is stored or returned for every length.
pub const LINKQ_MAX_LENGTH: u64 = 10_000_000;
const _: () = assert!(LINKQ_MAX_LENGTH == crate::MAX_LENGTH);

/// The distribution with these probabilities of the lengths 0 to `count` - 1, at most LINKQ_MAX_LENGTH.
/// They must sum to 1 within 1e-6.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_new(
    probabilities: *const f64,
    count: usize,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Dist::new(array("probabilities", probabilities, count)?)) }
}

/// The distribution in proportion to the counts or times seen at the lengths 0 to `count` - 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_from_histogram(
    weights: *const f64,
    count: usize,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Dist::from_histogram(array("weights", weights, count)?)) }
}

/// The greatest length that the model allows, or LINKQ_UNBOUNDED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_capacity(
    dist: *const Dist,
    out: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("dist", dist)?.capacity())) }
}

/// The probabilities of `count` lengths from `first` on. Beyond the capacity they are 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_pmf(
    dist: *const Dist,
    first: u64,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow("dist", dist)?.pmf(first, array_mut("out", out, count)?)) }
}

/// P(length <= n).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_cdf(
    dist: *const Dist,
    n: u64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.cdf(n)) }
}

/// P(length > n), accurate however small it is. For an unbounded model this is the overflow probability.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_tail(
    dist: *const Dist,
    n: u64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.tail(n)) }
}

/// The least length whose cdf is at least `p`. That of 1 is LINKQ_UNBOUNDED if lengths have no limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_quantile(
    dist: *const Dist,
    p: f64,
    out: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.quantile(p)) }
}

/// The least length whose tail is at most `overflow`, a share from 1e-290 to 1: finer than a quantile can ask.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_capacity_for_overflow(
    dist: *const Dist,
    overflow: f64,
    out: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.capacity_for_overflow(overflow)) }
}

/// The raw moment E[length^order], for an order up to 1000; +inf where it diverges. Order 1 is the mean.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_moment(
    dist: *const Dist,
    order: u32,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.moment(order)) }
}

/// The variance; +inf where it diverges.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_variance(
    dist: *const Dist,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.variance()) }
}

/// The Shannon entropy, in nats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_entropy(dist: *const Dist, out: *mut f64, error: *mut linkq_error) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.entropy()) }
}

/// The sum of p * ln(p / prior), in nats; +inf if the prior rules out a length that `dist` allows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_relative_entropy(
    dist: *const Dist,
    prior: *const Dist,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.relative_entropy(borrow("prior", prior)?)) }
}

/// Tests whether two distributions are in proportion to each other over the lengths below `capacity` (at most
/// LINKQ_MAX_LENGTH), as MRE assumes. Each is scaled to sum to 1 over those lengths, and the result is their total
/// variation distance: 0 if they are in proportion, and at most 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_proportionality_gap(
    dist: *const Dist,
    other: *const Dist,
    capacity: u64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.proportionality_gap(borrow("other", other)?, capacity)) }
}

/// Frees a distribution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_dist_free(dist: *mut Dist) {
    unsafe { free(dist) }
}
