//! The exact queue.

use super::boundary::{answer, array, array_mut, borrow, choice, create, free, guard, map, optional};
use super::status::{linkq_error, linkq_status};
use crate::{Dist, Map, Ph, Queue, Summary, View, WhenFull};

/// The largest finite capacity.
pub const LINKQ_MAX_CAPACITY: u64 = 1_000_000_000;
const _: () = assert!(LINKQ_MAX_CAPACITY == crate::MAX_CAPACITY);

/// What happens to the source while the queue is full: LINKQ_DROP or LINKQ_BLOCK.
pub type linkq_when_full = i32;
/// The source goes on, and its packets are lost.
pub const LINKQ_DROP: linkq_when_full = 0;
/// The source stops, and starts a new inter-arrival time at the next departure.
pub const LINKQ_BLOCK: linkq_when_full = 1;

/// The Ph/Ph/1 queue with these distributions for the inter-arrival times and for service, all independent.
///
/// Real traffic is rarely independent, and then this model can miss its loss by orders of magnitude: see
/// `linkq_trace_fit`.
///
/// Any two acyclic distributions are accepted. Otherwise, sum the squared sizes of each distribution's cyclic groups of
/// phases (a phase on no cycle counts 1): the product of the two sums may be at most 2^24, which allows 64 by 64 cyclic
/// phases, or 256 cyclic by 256 acyclic.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_new(
    arrivals: *const Ph,
    service: *const Ph,
    when_full: linkq_when_full,
    out: *mut *mut Queue,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let when_full =
                choice("when_full", when_full, &[(LINKQ_DROP, WhenFull::Drop), (LINKQ_BLOCK, WhenFull::Block)])?;
            Queue::new(borrow("arrivals", arrivals)?, borrow("service", service)?, when_full)
        })
    }
}

/// The MAP/Ph/1 queue, which drops packets when it is full. Every call for a queue works on it.
///
/// Its cost grows with the cube of the arrival phases that can follow a packet times the service phases; that product
/// may be at most 2048. The limit on cyclic groups is that of `linkq_queue_new`, for the cycles in d0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_from_map(
    arrivals: *const Map,
    service: *const Ph,
    out: *mut *mut Queue,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Queue::from_map(borrow("arrivals", arrivals)?, borrow("service", service)?)) }
}

/// The queue's arrival process, as a new handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_arrivals(
    queue: *const Queue,
    out: *mut *mut Map,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("queue", queue)?.arrivals().clone())) }
}

/// The queue's distribution of service times, as a new handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_service(
    queue: *const Queue,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("queue", queue)?.service().clone())) }
}

/// The offered load: arrival rate times mean service time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_load(queue: *const Queue, out: *mut f64, error: *mut linkq_error) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("queue", queue)?.load())) }
}

/// The summary at a capacity from 1 to LINKQ_MAX_CAPACITY, or LINKQ_UNBOUNDED.
///
/// Time grows with the logarithm of the capacity, and memory not at all. Each figure above 1e-290 is accurate
/// relative to its own size; smaller ones may be 0. An unbounded buffer at load 1 - 1e-12 or more is
/// LINKQ_NO_SOLUTION.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_solve(
    queue: *const Queue,
    capacity: u64,
    out: *mut Summary,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("queue", queue)?.solve(capacity)) }
}

/// The summary at each of `count` capacities, in any order. Much cheaper than a call for each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_sweep(
    queue: *const Queue,
    capacities: *const u64,
    count: usize,
    out: *mut Summary,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { map(("queue", queue), ("capacities", capacities), count, out, error, Queue::sweep) }
}

/// The summary at each load and capacity. `out` has a row of `capacity_count` for each load, and a load speeds up or
/// slows down the arrivals.
///
/// Cost: a queue goes in each lane of the processor's vectors, and capacities share their work, so this is several
/// times faster than single solves. To be able to cancel a large grid, ask for it in parts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_grid(
    queue: *const Queue,
    loads: *const f64,
    load_count: usize,
    capacities: *const u64,
    capacity_count: usize,
    out: *mut Summary,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let (loads, capacities) =
                (array("loads", loads, load_count)?, array("capacities", capacities, capacity_count)?);
            borrow("queue", queue)?.grid(
                loads,
                capacities,
                array_mut("out", out, load_count.saturating_mul(capacity_count))?,
            )
        })
    }
}

/// The smallest capacity whose loss is at most `loss`, a share from 1e-290 to 1.
///
/// Above load 1 no buffer loses as little as 1 - 1/load: such a target is LINKQ_NO_SOLUTION. A queue that blocks has
/// no loss, and is LINKQ_INVALID_ARGUMENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_capacity_for_loss(
    queue: *const Queue,
    loss: f64,
    out: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("queue", queue)?.capacity_for_loss(loss)) }
}

/// The largest capacity at which the quantile `p` of the total delay is at most `bound`.
///
/// It is LINKQ_UNBOUNDED if every capacity keeps the bound, and LINKQ_NO_SOLUTION if service alone breaks it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_capacity_for_delay(
    queue: *const Queue,
    p: f64,
    bound: f64,
    out: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("queue", queue)?.capacity_for_delay(p, bound)) }
}

/// The highest load at which a finite capacity loses at most `loss`, with arrivals and service keeping their shapes.
/// LINKQ_NO_SOLUTION if no load from 1e-100 up meets the target, or if every load does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_load_for_loss(
    queue: *const Queue,
    capacity: u64,
    loss: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("queue", queue)?.load_for_loss(capacity, loss)) }
}

/// The lowest link rate at which a finite capacity loses at most `loss`, given that the queue's service times are
/// those of a link of `bits_per_second`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_link_rate_for_loss(
    queue: *const Queue,
    bits_per_second: f64,
    capacity: u64,
    loss: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("queue", queue)?.link_rate_for_loss(bits_per_second, capacity, loss)) }
}

/// A copy of the queue with the same arrivals and faster or slower service, so that its load is `load`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_with_load(
    queue: *const Queue,
    load: f64,
    out: *mut *mut Queue,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("queue", queue)?.with_load(load)) }
}

/// Who is looking at the queue: LINKQ_OVER_TIME or LINKQ_AT_ARRIVALS.
pub type linkq_view = i32;
/// Shares of time.
pub const LINKQ_OVER_TIME: linkq_view = 0;
/// Shares of arrivals, lost ones too, by the length that they find.
pub const LINKQ_AT_ARRIVALS: linkq_view = 1;

pub(super) fn view_of(view: linkq_view) -> crate::Result<View> {
    choice("view", view, &[(LINKQ_OVER_TIME, View::OverTime), (LINKQ_AT_ARRIVALS, View::AtArrivals)])
}

/// The distribution of the length, at a capacity up to LINKQ_MAX_LENGTH or LINKQ_UNBOUNDED.
///
/// A finite one takes time linear in the capacity and 24 bytes a length; for the mean alone use `linkq_queue_solve`.
/// Each probability above 1e-290 is accurate relative to its own size. An unbounded one is not truncated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_lengths(
    queue: *const Queue,
    capacity: u64,
    view: linkq_view,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("queue", queue)?.lengths(capacity, view_of(view)?)) }
}

/// The rates of arrivals and of departures while the length is 0 to `count` - 1: Brandwajn and Begin's alpha(n) and
/// u(n). `count` is at most `capacity` + 1 and LINKQ_MAX_LENGTH + 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_conditional_rates(
    queue: *const Queue,
    capacity: u64,
    count: usize,
    arrival_rates: *mut f64,
    service_rates: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let (rises, falls) =
                (array_mut("arrival_rates", arrival_rates, count)?, array_mut("service_rates", service_rates, count)?);
            borrow("queue", queue)?.conditional_rates(capacity, rises, falls)
        })
    }
}

/// The summary by Brandwajn and Begin's conditional-probability iteration. `linkq_queue_solve` is far faster and more
/// accurate; this is for comparing with the paper.
///
/// It stops when the relative change of every conditional rate, and what further sweeps are expected to add, are
/// within `tolerance` (1e-14 to 0.01; the paper has 1e-7), and is LINKQ_NO_CONVERGENCE after `max_sweeps`. `sweeps`
/// receives their number, and may be NULL. The loss is a product of 2 * `capacity` rates, and its error can be that
/// many times the tolerance. Capacity times the phases of both distributions may be at most 30,000,000.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_iterate(
    queue: *const Queue,
    capacity: u64,
    tolerance: f64,
    max_sweeps: u32,
    out: *mut Summary,
    sweeps: *mut u32,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let (summary, taken) = borrow("queue", queue)?.iterate(capacity, tolerance, max_sweeps)?;
            optional(sweeps, taken);
            Ok(summary)
        })
    }
}

/// Frees a queue.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_free(queue: *mut Queue) {
    unsafe { free(queue) }
}
