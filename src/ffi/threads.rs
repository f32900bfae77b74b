//! Threads that the caller lends.

use super::boundary::{borrow, create};
use super::status::{linkq_error, linkq_status};
use crate::{Link, Question, Threads};
use libc::c_void;

/// The library's work for one thread. It takes jobs until none is left.
pub type linkq_work = Option<unsafe extern "C" fn(work_context: *mut c_void)>;

/// Calls `work(work_context)` once on each of up to `jobs` threads at the same time, and returns when all those calls have
/// returned. Make one of them on the calling thread, as only that reports progress. It must not throw or jump out.
pub type linkq_threads =
    Option<unsafe extern "C" fn(jobs: usize, work: linkq_work, work_context: *mut c_void, context: *mut c_void)>;

unsafe extern "C" fn do_work(work_context: *mut c_void) {
    // SAFETY: it is the reference that `lender` gave, which lives until the caller's callback returns.
    unsafe { (*work_context.cast::<&(dyn Fn() + Sync)>())() }
}

/// The caller's callback as Rust's. The context is only handed back.
unsafe fn lender(threads: linkq_threads, context: *mut c_void) -> impl Threads {
    let address = context.expose_provenance();
    move |jobs: usize, mut work: &(dyn Fn() + Sync)| {
        if let Some(threads) = threads {
            unsafe {
                threads(jobs, Some(do_work), (&raw mut work).cast(), std::ptr::with_exposed_provenance_mut(address))
            }
        }
    }
}

/// A copy of the question whose runs, searches and comparisons use the threads that you lend. Its answer is the same, bit for
/// bit, on any number of them. `context` must outlive it and the questions that are made from it. With NULL, none are used.
/// The firmware build has neither this call nor the next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_with_threads(
    question: *const Question,
    threads: linkq_threads,
    context: *mut c_void,
    out: *mut *mut Question,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("question", question)?.clone().with_threads(lender(threads, context)))) }
}

/// The same for a link, whose sweeps and questions then use those threads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_threads(
    link: *const Link,
    threads: linkq_threads,
    context: *mut c_void,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("link", link)?.with_threads(lender(threads, context)))) }
}
