//! The panic barrier and the pointer checks that every entry point shares.

use super::status::{LINKQ_INTERNAL, LINKQ_OK, linkq_error, linkq_status, status_of};
use crate::error::{Error, Result, fail, require};
use ffi_support::{ErrorCode, ExternError};
use std::panic::AssertUnwindSafe;
use std::{ptr, slice};

/// The longest array that a call accepts. A longer one is a negative number cast to `size_t`, or the like.
const MAX_COUNT: usize = 200_000_000;

/// Runs an entry point's body, and turns its error or panic into a status.
pub unsafe fn guard(error: *mut linkq_error, body: impl FnOnce() -> Result<()>) -> linkq_status {
    let (mut body, mut failure) = (Some(body), None);
    let panic = catch(&mut || failure = body.take().and_then(|body| body().err()));
    if failure.is_none() && panic.is_none() { LINKQ_OK } else { unsafe { report(error, failure, panic) } }
}

/// Not generic, so that the library holds one copy of the barrier. Returns the message of a panic.
fn catch(body: &mut dyn FnMut()) -> Option<String> {
    let mut outcome = ExternError::success();
    ffi_support::call_with_output(&mut outcome, AssertUnwindSafe(body));
    let panicked = outcome.get_code() == ErrorCode::PANIC;
    // SAFETY: the message is ffi-support's own, and is consumed once.
    unsafe { outcome.get_and_consume_message() }.or_else(|| panicked.then(String::new))
}

#[cold]
unsafe fn report(error: *mut linkq_error, failure: Option<Error>, panic: Option<String>) -> linkq_status {
    let report = match failure {
        // Formatting allocates, which is the one thing that cannot be relied on here.
        Some(failure @ Error::OutOfMemory) => linkq_error::new(status_of(&failure), "out of memory"),
        Some(failure) => linkq_error::new(status_of(&failure), &failure.to_string()),
        None => linkq_error::new(LINKQ_INTERNAL, &format!("a bug in linkq: {}", panic.unwrap_or_default())),
    };
    let status = report.status;
    if !error.is_null() {
        unsafe { error.write(report) };
    }
    status
}

/// An entry point that gives one value. `out` is untouched on failure.
pub unsafe fn answer<T>(out: *mut T, error: *mut linkq_error, body: impl FnOnce() -> Result<T>) -> linkq_status {
    unsafe {
        guard(error, || {
            not_null("out", out)?;
            out.write(body()?);
            Ok(())
        })
    }
}

/// An entry point that makes a handle. `out` is NULL on failure.
pub unsafe fn create<T>(out: *mut *mut T, error: *mut linkq_error, body: impl FnOnce() -> Result<T>) -> linkq_status {
    unsafe {
        optional(out, ptr::null_mut());
        answer(out, error, || Ok(Box::into_raw(Box::new(body()?))))
    }
}

/// An entry point that maps an array through a handle's method.
pub unsafe fn map<H, X, Y>(
    (name, handle): (&str, *const H),
    (input_name, input): (&str, *const X),
    count: usize,
    out: *mut Y,
    error: *mut linkq_error,
    method: impl FnOnce(&H, &[X], &mut [Y]) -> Result<()>,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let (handle, given) = (borrow(name, handle)?, array(input_name, input, count)?);
            require!(
                count == 0 || input.addr() != out.addr(),
                InvalidArgument,
                "out is {input_name}: they must not overlap"
            );
            method(handle, given, array_mut("out", out, count)?)
        })
    }
}

pub unsafe fn free<T>(handle: *mut T) {
    if !handle.is_null() {
        drop(unsafe { Box::from_raw(handle) });
    }
}

/// Writes an output that the caller may decline with NULL.
pub unsafe fn optional<T>(out: *mut T, value: T) {
    if !out.is_null() {
        unsafe { out.write(value) };
    }
}

fn not_null<T>(name: &str, pointer: *const T) -> Result<()> {
    require!(!pointer.is_null(), InvalidArgument, "{name} is NULL");
    require!(pointer.is_aligned(), InvalidArgument, "{name} is not aligned for its type");
    Ok(())
}

pub unsafe fn borrow<'a, T>(name: &str, handle: *const T) -> Result<&'a T> {
    not_null(name, handle).map(|()| unsafe { &*handle })
}

pub unsafe fn borrow_mut<'a, T>(name: &str, handle: *mut T) -> Result<&'a mut T> {
    not_null(name, handle).map(|()| unsafe { &mut *handle })
}

fn check_array<T>(name: &str, data: *const T, count: usize) -> Result<()> {
    let fits = count <= MAX_COUNT && count <= isize::MAX as usize / size_of::<T>();
    require!(fits, LimitExceeded, "{name} has a count of {count}: the limit is {MAX_COUNT}");
    not_null(name, data)
}

pub unsafe fn array<'a, T>(name: &str, data: *const T, count: usize) -> Result<&'a [T]> {
    if count == 0 {
        Ok(&[])
    } else {
        check_array(name, data, count).map(|()| unsafe { slice::from_raw_parts(data, count) })
    }
}

pub unsafe fn array_mut<'a, T>(name: &str, data: *mut T, count: usize) -> Result<&'a mut [T]> {
    if count == 0 {
        return Ok(&mut []);
    }
    check_array(name, data, count).map(|()| unsafe { slice::from_raw_parts_mut(data, count) })
}

/// Fills the caller's array, which must be as long as `values`.
pub unsafe fn fill<T>(name: &str, out: *mut T, values: impl ExactSizeIterator<Item = T>) -> Result<()> {
    unsafe { array_mut(name, out, values.len()) }?.iter_mut().zip(values).for_each(|(out, value)| *out = value);
    Ok(())
}

/// A caller's string, which ends in NUL.
pub unsafe fn text<'a>(name: &str, text: *const libc::c_char) -> Result<&'a str> {
    not_null(name, text)?;
    unsafe { std::ffi::CStr::from_ptr(text) }
        .to_str()
        .map_err(|_| Error::InvalidArgument(format!("{name} is not UTF-8")))
}

/// As `snprintf`: writes what fits, with a NUL, and gives the length of the whole.
pub unsafe fn write_text(text: &str, buffer: *mut libc::c_char, size: usize, length: *mut usize) -> Result<()> {
    if let Some(room) = size.checked_sub(1) {
        let buffer = unsafe { array_mut("buffer", buffer.cast::<u8>(), size) }?;
        let end = (0..=room.min(text.len())).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
        buffer[..end].copy_from_slice(&text.as_bytes()[..end]);
        buffer[end] = 0;
    }
    unsafe { optional(length, text.len()) };
    Ok(())
}

pub fn element<'a, T>(name: &str, values: &'a [T], index: usize) -> Result<&'a T> {
    values
        .get(index)
        .ok_or_else(|| Error::InvalidArgument(format!("{name} is {index}: there are only {}", values.len())))
}

/// Checks the length that a caller gives for arrays that a handle fills.
pub fn same_count(name: &str, given: usize, actual: usize) -> Result<()> {
    require!(given == actual, InvalidArgument, "{name} is {given}: the handle has {actual}");
    Ok(())
}

/// The variant that a C constant names, from a list in order of value.
pub fn choice<T: Copy>(name: &str, value: i32, variants: &[(i32, T)]) -> Result<T> {
    match variants.iter().find(|variant| variant.0 == value) {
        Some(variant) => Ok(variant.1),
        None => fail!(
            InvalidArgument,
            "{name} is {value}: must be from {} to {}",
            variants[0].0,
            variants[variants.len() - 1].0
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::ffi::CStr;

    #[test]
    fn a_panic_becomes_a_status_with_a_terminated_message() {
        let mut error = linkq_error::new(LINKQ_OK, "");
        let status = unsafe { guard(&raw mut error, || panic!("{}", "long ".repeat(100))) };
        let message = unsafe { CStr::from_ptr(error.message.as_ptr()) }.to_str().unwrap();
        assert_eq!((status, error.status, message.len()), (LINKQ_INTERNAL, LINKQ_INTERNAL, 251));
        assert!(message.starts_with("a bug in linkq: long"));
    }
}
