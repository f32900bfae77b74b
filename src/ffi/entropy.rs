//! Maximum entropy, minimum relative entropy, and the GE/GE/1/N queue.

use super::boundary::{answer, array, borrow, create, fill};
use super::status::{linkq_error, linkq_status};
use crate::dist::check_length;
use crate::entropy::check_constraints;
use crate::{Burstiness, Dist, GeQueue, MeParameters, MreParameters, Summary};

/// The distribution of greatest entropy for an unbounded queue with this idle share and mean length (Skianis and
/// Sarakis).
///
/// Its tail is geometric, so it understates overflow when traffic is bursty over long time scales.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_me_new(
    idle: f64,
    mean_length: f64,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Dist::me(idle, mean_length)) }
}

/// The maximum-entropy distribution that has the idle share and the mean of some measured lengths. `warnings`, which
/// may be NULL, gets LINKQ_WARN_MODEL_MISMATCH if the lengths are far from its shape, as when a buffer fills or senders
/// react to it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_me_from_lengths(
    lengths: *const Dist,
    out: *mut *mut Dist,
    warnings: *mut crate::Warnings,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let (law, doubts) = Dist::me_from_lengths(borrow("lengths", lengths)?)?;
            super::boundary::optional(warnings, doubts);
            Ok(law)
        })
    }
}

/// The maximum-entropy distribution for a load below 1 and the SCVs of the inter-arrival and service times. For SCVs of
/// 1 or more it is that of the GE/GE/1 queue, and for smaller SCVs it is an approximation.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_me_from_scvs(
    load: f64,
    arrival_scv: f64,
    service_scv: f64,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Dist::me_from_scvs(load, arrival_scv, service_scv)) }
}

/// The parameters of a distribution from linkq_me_new, linkq_me_from_lengths or linkq_me_from_scvs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_me_parameters(
    dist: *const Dist,
    out: *mut MeParameters,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.me_parameters()) }
}

/// The distribution nearest to `prior`, by relative entropy, that ends at `capacity` (at most LINKQ_MAX_LENGTH) and is
/// full for the share of time `full`, which is at least 0 and below 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_mre_new(
    prior: *const Dist,
    capacity: u64,
    full: f64,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("prior", prior)?.mre(capacity, full)) }
}

/// As linkq_mre_new, but the share of time in which the queue is full is set by flow balance: load * (1 - loss) = 1 - idle.
///
/// The two SCVs, from 1 to 10000, say how far packets come and go in batches, which makes the loss exceed the full
/// share. For Poisson arrivals pass 1 for both, whatever the service distribution. The prior's busy share should be
/// `load`: if it is more the answer may be LINKQ_NO_SOLUTION, and if it is less the difference is taken to be loss.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_mre_from_load(
    prior: *const Dist,
    capacity: u64,
    load: f64,
    arrival_scv: f64,
    service_scv: f64,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            borrow("prior", prior)?.mre_from_load(capacity, load, Burstiness::new(arrival_scv, service_scv)?)
        })
    }
}

/// The parameters and the loss of a distribution from linkq_mre_new or linkq_mre_from_load.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_mre_parameters(
    dist: *const Dist,
    out: *mut MreParameters,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("dist", dist)?.mre_parameters()) }
}

/// The loss at a capacity up to LINKQ_MAX_CAPACITY, from the distribution of the same traffic in an unbounded buffer
/// alone.
///
/// It assumes that the finite distribution is proportional to `prior` below the capacity, that the load is the prior's
/// busy share, and that sources do not react to loss. That is exact for Poisson arrivals with any service, and for
/// GE/GE/1. The SCVs are as in `linkq_mre_from_load`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_mre_loss(
    prior: *const Dist,
    capacity: u64,
    arrival_scv: f64,
    service_scv: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || borrow("prior", prior)?.mre_loss(capacity, Burstiness::new(arrival_scv, service_scv)?))
    }
}

/// The smallest capacity at which `linkq_mre_loss` is at most `loss`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_mre_capacity_for_loss(
    prior: *const Dist,
    loss: f64,
    arrival_scv: f64,
    service_scv: f64,
    out: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            borrow("prior", prior)?.mre_capacity_for_loss(loss, Burstiness::new(arrival_scv, service_scv)?)
        })
    }
}

/// The distribution on the lengths 0 to `capacity` (at most LINKQ_MAX_LENGTH) nearest to `prior` under which each of
/// `count` functions (at most 64) has its expectation. With a NULL prior, the distribution of greatest entropy.
///
/// `functions` is `count` rows of `capacity` + 1 values. `multipliers` may be NULL, or receives the `count` + 1 values
/// b0, b1, ... of p(n) = prior(n) * exp(-b0 - b1 * f1(n) - ...). That of a redundant constraint is 0, and that of one
/// which pins its function to an extreme value is infinite. Constraints that no distribution meets are
/// LINKQ_NO_SOLUTION.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_mre_from_constraints(
    prior: *const Dist,
    capacity: u64,
    functions: *const f64,
    expectations: *const f64,
    count: usize,
    out: *mut *mut Dist,
    multipliers: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let functions = array("functions", functions, check_length(capacity)? * check_constraints(count)?)?;
            let (dist, found) = Dist::mre_from_constraints(
                prior.as_ref(),
                capacity,
                functions,
                array("expectations", expectations, count)?,
            )?;
            if !multipliers.is_null() {
                fill("multipliers", multipliers, found.into_iter())?;
            }
            Ok(dist)
        })
    }
}

/// The exact GE/GE/1/N queue at any load, in time independent of the capacity. With both SCVs 1 it is M/M/1/N.
///
/// A generalised exponential (GE) time is 0 with some probability and otherwise exponential, so packets come and go in
/// batches. Each SCV is from 1 to 10000. `capacity` may be LINKQ_UNBOUNDED below load 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ge_solve(
    arrival_rate: f64,
    arrival_scv: f64,
    service_rate: f64,
    service_scv: f64,
    capacity: u64,
    out: *mut Summary,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            GeQueue::new(arrival_rate, service_rate, Burstiness::new(arrival_scv, service_scv)?)?.solve(capacity)
        })
    }
}

/// The distribution of the length of the GE/GE/1/N queue over time. Its cost does not depend on the capacity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ge_lengths(
    arrival_rate: f64,
    arrival_scv: f64,
    service_rate: f64,
    service_scv: f64,
    capacity: u64,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            GeQueue::new(arrival_rate, service_rate, Burstiness::new(arrival_scv, service_scv)?)?.lengths(capacity)
        })
    }
}
