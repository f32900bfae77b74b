//! Chains of C calls, with the invariants of the tests.
#![no_main]

#[path = "../tests/suite/hostile/call.rs"]
mod call;
#[expect(dead_code, reason = "only the tests free null handles")]
#[path = "../tests/suite/hostile/functions.rs"]
mod functions;
#[path = "../tests/suite/hostile/invariants.rs"]
mod invariants;
#[path = "../tests/suite/hostile/usual.rs"]
mod usual;

libfuzzer_sys::fuzz_target!(|script: &[u8]| call::play(script).unwrap());
