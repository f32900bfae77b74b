//! The schedule of a daemon's probes, and the matching of their replies.

use super::boundary::{answer, borrow, borrow_mut, create, free, guard};
use super::status::{linkq_error, linkq_status};
use crate::{Prober, Probes};

/// A schedule of so many probes a second on average, up to 200, at random intervals. A probe with no reply within
/// `timeout` is lost. Times are in seconds, on any clock that never goes back. It holds at most 65,536 probes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_prober_new(
    per_second: f64,
    timeout: f64,
    seed: u64,
    out: *mut *mut Prober,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Prober::new(per_second, timeout, seed)) }
}

/// The time at which the next probe is due. The first probe is due at once, so its time is minus infinity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_prober_next_time(
    prober: *const Prober,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("prober", prober)?.next_time())) }
}

/// Records that a probe is sent now, and gives the number to put in it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_prober_sent(
    prober: *mut Prober,
    now: f64,
    out: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow_mut("prober", prober)?.sent(now)) }
}

/// Records the reply to a number. One that is unknown, a duplicate, or later than the timeout is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_prober_replied(
    prober: *mut Prober,
    number: u64,
    now: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("prober", prober)?.replied(number, now).map(drop)) }
}

/// Takes the result of a probe that another program sent, in any order within the timeout. A delay of NaN is a loss.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_prober_add(
    prober: *mut Prober,
    sent: f64,
    delay: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("prober", prober)?.add(sent, delay)) }
}

/// Moves the finished probes into an accumulator, in the order in which they were sent. A probe is finished once no
/// reply or earlier probe can still come. With a time of infinity all probes are moved, and those without a reply count
/// as lost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_prober_settle(
    prober: *mut Prober,
    now: f64,
    probes: *mut Probes,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("prober", prober)?.settle(now, borrow_mut("probes", probes)?)) }
}

/// Forgets the probes that linkq_prober_settle would move, for a caller that needs only the schedule.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_prober_discard(prober: *mut Prober, now: f64, error: *mut linkq_error) -> linkq_status {
    unsafe { guard(error, || borrow_mut("prober", prober)?.discard(now)) }
}

/// Frees a prober.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_prober_free(prober: *mut Prober) {
    unsafe { free(prober) }
}
