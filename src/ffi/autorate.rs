//! A controller for a router's shapers.

use super::boundary::{answer, borrow, borrow_mut, choice, create, free, guard, optional};
use super::path::{DIRECTIONS, linkq_line_direction};
use super::status::{linkq_error, linkq_status};
use crate::{Autorate, Reason};
use libc::c_char;

/// Why a shaper has its rate.
pub type linkq_reason = i32;
/// The traffic does not fill the shaper, so the rate stays.
pub const LINKQ_REASON_IDLE: linkq_reason = 0;
/// The traffic fills the shaper and the line has no queue, so the rate rises.
pub const LINKQ_REASON_RISING: linkq_reason = 1;
/// Probes wait in the line's queue, so the rate is set below what the line was measured to carry.
pub const LINKQ_REASON_DRAINING: linkq_reason = 2;
/// A reply is overdue, so the rate is lower until one comes.
pub const LINKQ_REASON_OVERDUE: linkq_reason = 3;
/// No probe has been answered for 3 s, so the rate is the least.
pub const LINKQ_REASON_NO_REPLIES: linkq_reason = 4;
/// The other direction has the load, so the rate stays.
pub const LINKQ_REASON_OTHER_DIRECTION: linkq_reason = 5;
/// Probes still wait at the least rate: the line is slower than that.
pub const LINKQ_REASON_AT_LEAST: linkq_reason = 6;
/// The line has no queue at the most rate: it may be faster than that.
pub const LINKQ_REASON_AT_MOST: linkq_reason = 7;
/// The path itself has become longer, and the rate is put back.
pub const LINKQ_REASON_NEW_BASE_DELAY: linkq_reason = 8;

/// A controller that keeps a router's shapers just below a line whose rate moves. It has under 10 kB, and allocates no
/// more. Times are in seconds, on any clock that never goes back. It controls neither direction until that is set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_autorate_new(out: *mut *mut Autorate, error: *mut linkq_error) -> linkq_status {
    unsafe { create(out, error, || Ok(Autorate::new())) }
}

/// Controls one direction between these rates, from 1e3 to 1e12 bits per second, and allows this delay in the line's queue:
/// from 0.001 to 10 s, where 0.03 suits a mobile line.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_autorate_set(
    autorate: *mut Autorate,
    direction: linkq_line_direction,
    least: f64,
    most: f64,
    delay: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            borrow_mut("autorate", autorate)?.set(choice("direction", direction, DIRECTIONS)?, least, most, delay)
        })
    }
}

/// Goes on from this rate, or from the nearest that the settings allow. Give it the shaper's present rate at the start.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_autorate_set_rate(
    autorate: *mut Autorate,
    direction: linkq_line_direction,
    bits_per_second: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            borrow_mut("autorate", autorate)?.set_rate(choice("direction", direction, DIRECTIONS)?, bits_per_second)
        })
    }
}

/// Takes the bytes that the device on the line has sent and received so far. Call it before each probe, and at least
/// every 50 ms under load. A counter may wrap at 32 bits, or be reset.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_autorate_counters(
    autorate: *mut Autorate,
    now: f64,
    upload_bytes: u64,
    download_bytes: u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("autorate", autorate)?.counters(now, upload_bytes, download_bytes)) }
}

/// Records that a probe with this number is sent now, to a reflector that is numbered from 0 to 15. About 20 probes a
/// second are enough for all reflectors together. Unless the shapers have a queue for each flow, time it on their line's side.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_autorate_sent(
    autorate: *mut Autorate,
    now: f64,
    reflector: usize,
    number: u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("autorate", autorate)?.sent(now, reflector, number)) }
}

/// Records the reply to a number. `upload_delay` is the reflector's time at the probe's arrival less the time of sending, or
/// NaN if the reply has no time; the two clocks may differ by any amount. An unknown number or a duplicate is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_autorate_replied(
    autorate: *mut Autorate,
    now: f64,
    number: u64,
    upload_delay: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            borrow_mut("autorate", autorate)?.replied(now, number, Some(upload_delay).filter(|delay| !delay.is_nan()))
        })
    }
}

/// The rate to set now in one direction. Ask after each reply, and every 10 to 50 ms, since an overdue reply counts too.
/// `line_bits_per_second` gets the estimate of the line's rate, which is NaN until it has had a load. It and `reason` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_autorate_decide(
    autorate: *const Autorate,
    now: f64,
    direction: linkq_line_direction,
    line_bits_per_second: *mut f64,
    reason: *mut linkq_reason,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let decision = borrow("autorate", autorate)?.decide(now, choice("direction", direction, DIRECTIONS)?)?;
            optional(line_bits_per_second, decision.line_bits_per_second);
            optional(reason, decision.reason as linkq_reason);
            Ok(decision.bits_per_second)
        })
    }
}

/// The name of a reason, such as "draining", as static text. It is "unknown" for a value that is no reason.
#[unsafe(no_mangle)]
pub extern "C" fn linkq_reason_name(reason: linkq_reason) -> *const c_char {
    Reason::NAMES.get(reason as usize).unwrap_or(&c"unknown").as_ptr()
}

/// Frees a controller.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_autorate_free(autorate: *mut Autorate) {
    unsafe { free(autorate) }
}
