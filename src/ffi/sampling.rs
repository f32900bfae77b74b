//! Random streams and draws.

use super::boundary::{array_mut, borrow, borrow_mut, create, free, guard};
use super::status::{linkq_error, linkq_status};
use crate::error::fail;
use crate::{Ph, Random};
use libc::c_void;

/// Returns a uniform number from 0 to 1. It must not throw or jump out.
pub type linkq_uniform = Option<unsafe extern "C" fn(context: *mut c_void) -> f64>;

/// The xoshiro256++ stream for a seed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_random_new(seed: u64, out: *mut *mut Random, error: *mut linkq_error) -> linkq_status {
    unsafe { create(out, error, || Ok(Random::new(seed))) }
}

/// A stream that calls `uniform(context)` for each number, so that a simulator keeps its own streams.
/// `context` is yours, and must stay valid while the stream is used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_random_from_uniform(
    uniform: linkq_uniform,
    context: *mut c_void,
    out: *mut *mut Random,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let Some(uniform) = uniform else { fail!(InvalidArgument, "uniform is NULL") };
            // The context is only handed back, on whichever thread the caller calls from.
            let address = context.expose_provenance();
            Ok(Random::from_uniform(move || uniform(std::ptr::with_exposed_provenance_mut(address))))
        })
    }
}

/// Frees a stream.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_random_free(random: *mut Random) {
    unsafe { free(random) }
}

/// `count` independent draws from a distribution. A draw may take up to 1e6 moves between phases on average.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_sample(
    ph: *const Ph,
    random: *mut Random,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow("ph", ph)?.sample(borrow_mut("random", random)?, array_mut("out", out, count)?)) }
}
