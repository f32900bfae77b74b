//! Progress and cancelling.

use super::boundary::{borrow, create};
use super::status::{linkq_error, linkq_status};
use crate::{Link, Queue, Trace};
use libc::c_void;

/// Hears how far the present step of a long call has come, from 0 to 1, on the thread that made the call. Returns 0 to
/// go on; anything else ends the call with LINKQ_CANCELLED. It must not throw or jump out.
pub type linkq_progress = Option<unsafe extern "C" fn(done: f64, context: *mut c_void) -> i32>;

/// The caller's callback as Rust's. The context is only handed back, on whichever thread the caller calls from.
pub(super) unsafe fn relay(progress: linkq_progress, context: *mut c_void) -> impl Fn(f64) -> bool + Send + Sync {
    let address = context.expose_provenance();
    move |done| {
        progress.is_none_or(|progress| unsafe { progress(done, std::ptr::with_exposed_provenance_mut(address)) } == 0)
    }
}

/// A copy of the link whose questions call `progress` many times a second, so that you can cancel them. `context` must
/// outlive this link, and every link and question that is made from it. With a NULL `progress`, nothing is called.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_progress(
    link: *const Link,
    progress: linkq_progress,
    context: *mut c_void,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("link", link)?.with_progress(relay(progress, context)))) }
}

/// A copy of the queue whose long calls report to `progress`, so that you can cancel them. `context` must outlive this
/// queue, and every queue and delay that is made from it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_queue_with_progress(
    queue: *const Queue,
    progress: linkq_progress,
    context: *mut c_void,
    out: *mut *mut Queue,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("queue", queue)?.with_progress(relay(progress, context))) }
}

/// A copy of the trace whose replays and fits report to `progress`, so that you can cancel them. The packets are
/// shared, not copied. `context` must outlive the new trace.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_trace_with_progress(
    trace: *const Trace,
    progress: linkq_progress,
    context: *mut c_void,
    out: *mut *mut Trace,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("trace", trace)?.with_progress(relay(progress, context)))) }
}
