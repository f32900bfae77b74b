//! The C ABI. Each entry point checks pointers, converts, and calls the safe library.
//!
//! The doc comments here become `include/linkq.h`. Every function has the same safety contract, which the header's
//! preamble states: a pointer is NULL or valid for the length given with it, and outputs overlap nothing else.
#![allow(unsafe_code, non_camel_case_types, clippy::missing_safety_doc)]

mod boundary;
pub mod status;
pub mod warnings;

// The header keeps the order of these groups. Traffic:
pub mod ph;

pub mod map;
pub mod sampling;

// The exact queue, and its answers:
pub mod queue;

pub mod delay;
pub mod dist;

// From averages:
pub mod entropy;
pub mod tsallis;

// From measurements:
pub mod trace;

pub mod fit;
pub mod prober;
pub mod probes;
pub mod schemes;

pub mod path;

pub mod autorate;

// A link as it is configured:
pub mod traffic;

pub mod flows;

pub mod link;

pub mod question;

pub mod answer;
pub mod fec;
pub mod progress;
#[cfg(feature = "sim")]
pub mod rates;
#[cfg(feature = "sim")]
pub mod threads;
#[cfg(feature = "formats")]
pub mod words;

// A path that the caller drives:
#[cfg(feature = "sim")]
pub mod simulation;

// Files:
#[cfg(feature = "formats")]
pub mod formats;
