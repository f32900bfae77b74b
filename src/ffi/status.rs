//! Statuses, errors and the version.

use crate::Error;
use libc::c_char;
use std::ffi::CStr;

/// The version of this header. `linkq_version` gives that of the library.
pub const LINKQ_VERSION_MAJOR: u32 = 0;
pub const LINKQ_VERSION_MINOR: u32 = 1;
pub const LINKQ_VERSION_PATCH: u32 = 0;

/// The outcome of a call: one of the constants from LINKQ_OK to LINKQ_CANCELLED.
pub type linkq_status = i32;
/// Success.
pub const LINKQ_OK: linkq_status = 0;
/// An argument is outside its domain.
pub const LINKQ_INVALID_ARGUMENT: linkq_status = 1;
/// The question is valid, but beyond a stated limit of size or of a double's range.
pub const LINKQ_LIMIT_EXCEEDED: linkq_status = 2;
/// The question has no answer.
pub const LINKQ_NO_SOLUTION: linkq_status = 3;
/// An iteration stopped before it reached its tolerance.
pub const LINKQ_NO_CONVERGENCE: linkq_status = 4;
/// An allocation failed.
pub const LINKQ_OUT_OF_MEMORY: linkq_status = 5;
/// A bug in linkq. Please report it.
pub const LINKQ_INTERNAL: linkq_status = 6;
/// The caller's progress callback asked to stop.
pub const LINKQ_CANCELLED: linkq_status = 7;

/// Why a call failed. The caller owns it, there is nothing to free, and it is written only on failure.
#[repr(C)]
pub struct linkq_error {
    /// What the call returned.
    pub status: linkq_status,
    /// Names the argument and the cause. ASCII, and always ends in NUL.
    pub message: [c_char; 252],
}

impl linkq_error {
    pub(super) fn new(status: linkq_status, text: &str) -> Self {
        let mut message = [0; 252];
        // Text from a file may be cut off here, and only ASCII is whole after any byte.
        let ascii = text.chars().map(|c| if c.is_ascii() && c != '\0' { c as u8 } else { b'?' });
        message[..251].iter_mut().zip(ascii).for_each(|(to, byte)| *to = byte as c_char);
        Self { status, message }
    }
}

pub(super) fn status_of(error: &Error) -> linkq_status {
    match error {
        Error::InvalidArgument(_) => LINKQ_INVALID_ARGUMENT,
        Error::LimitExceeded(_) => LINKQ_LIMIT_EXCEEDED,
        Error::NoSolution(_) => LINKQ_NO_SOLUTION,
        Error::NoConvergence(_) => LINKQ_NO_CONVERGENCE,
        Error::OutOfMemory => LINKQ_OUT_OF_MEMORY,
        Error::Cancelled => LINKQ_CANCELLED,
    }
}

/// The version of the library in use, as major * 1000000 + minor * 1000 + patch. Compare with LINKQ_VERSION.
#[unsafe(no_mangle)]
pub extern "C" fn linkq_version() -> u32 {
    LINKQ_VERSION_MAJOR * 1_000_000 + LINKQ_VERSION_MINOR * 1000 + LINKQ_VERSION_PATCH
}

/// The name of a status's constant, or "unknown". The string is static: do not free it.
#[unsafe(no_mangle)]
pub extern "C" fn linkq_status_name(status: linkq_status) -> *const c_char {
    let name: &CStr = match status {
        LINKQ_OK => c"LINKQ_OK",
        LINKQ_INVALID_ARGUMENT => c"LINKQ_INVALID_ARGUMENT",
        LINKQ_LIMIT_EXCEEDED => c"LINKQ_LIMIT_EXCEEDED",
        LINKQ_NO_SOLUTION => c"LINKQ_NO_SOLUTION",
        LINKQ_NO_CONVERGENCE => c"LINKQ_NO_CONVERGENCE",
        LINKQ_OUT_OF_MEMORY => c"LINKQ_OUT_OF_MEMORY",
        LINKQ_INTERNAL => c"LINKQ_INTERNAL",
        LINKQ_CANCELLED => c"LINKQ_CANCELLED",
        _ => c"unknown",
    };
    name.as_ptr()
}
