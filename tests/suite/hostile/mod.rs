//! Every C function with every argument astray, and with memory running out. The fuzzer shares the harness.
#![allow(unsafe_code)]

mod call;
mod functions;
mod invariants;
mod usual;

use call::{Call, Handles};
use functions::{FUNCTIONS, Function};
use linkq::ffi::status::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ptr::null_mut;

#[test]
fn the_functions_without_a_status_take_anything() {
    use linkq::ffi::warnings::*;
    // SAFETY: NULL is allowed, and the strings are static.
    unsafe {
        functions::free_every_kind_of_null();
        for value in [-1 << 8, i32::MIN, 1 << 30] {
            assert_eq!(std::ffi::CStr::from_ptr(linkq_status_name(value)), c"unknown");
            assert_eq!(*linkq_warning_text(linkq::Warnings(value as u32)), 0);
        }
    }
}

/// Calls a function with one choice astray at a time, and returns the faults.
fn each_stray((name, function): (&str, Function), handles: &mut Handles, made: &mut Handles) -> Vec<String> {
    let mut choices = Vec::new();
    let mut run = |handles: &mut Handles, choose: &mut dyn FnMut(usize) -> usize| {
        let before = handles.len();
        let outcome = Call::new(name, handles, choose).run(function, || ());
        made.extend(handles.drain(before..));
        outcome
    };
    let usual = run(handles, &mut |options| {
        choices.push(options);
        0
    });
    // These want a handle of their own kind, which comes up among those that are made.
    let kinds = "mre_parameters tsallis_parameters asymptote traffic_distance fitted_link fitted_queue traffic_save \
                 answer_losses_in_block queue_setting flow_ids flows_with_setting transfer_sizes answer_interval sample_flows admit class_loss answer_leaf reading_lengths reading_samples reading_target reading_probes simulation_warm_up reading_rates rates_fit";
    let is_picky = kinds.split(' ').any(|end| name.ends_with(end));
    let mut faults =
        Vec::from_iter((usual != Ok(LINKQ_OK) && !is_picky).then(|| format!("{name}, as usual: {usual:?}")));
    for (place, &options) in choices.iter().enumerate() {
        for option in 1..options {
            let mut places = 0..;
            faults.extend(run(handles, &mut |_| if places.next() == Some(place) { option } else { 0 }).err());
        }
    }
    faults
}

#[test]
fn slow_every_argument_astray_gives_an_answer_or_a_named_error() {
    // The second round also tries each extreme handle that the first one made.
    let (mut handles, mut faults) = (Handles::new(), Vec::new());
    for _ in 0..2 {
        let mut made = Handles::new();
        faults.extend(FUNCTIONS.iter().flat_map(|&function| each_stray(function, &mut handles, &mut made)));
        handles = made;
    }
    assert!(faults.is_empty() && handles.len() > 1000, "{}", faults.join("\n"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(300) })]

    #[test]
    fn slow_chains_of_calls_keep_the_invariants(script in prop::collection::vec(any::<u8>(), 0..2000)) {
        call::play(&script).unwrap();
    }
}

#[test]
fn slow_extreme_handles_beget_more_and_meet_hostile_arguments() {
    let (mut random, mut handles) = (crate::common::random::Random::new(1), Handles::new());
    let calls = std::env::var("LINKQ_CALLS").map_or(10_000, |calls| calls.parse().unwrap());
    let mut faults = Vec::new();
    for _ in 0..calls {
        let (name, function) = FUNCTIONS[random.whole(0, FUNCTIONS.len() - 1)];
        // NULL, and the like, come in few options; handles come in many.
        let mut choose = |options: usize| {
            let strays = random.chance(if options < 8 {
                0.02
            } else if options < 40 {
                0.25
            } else {
                0.9
            });
            if strays { random.whole(0, options - 1) } else { 0 }
        };
        faults.extend(Call::new(name, &mut handles, &mut choose).run(function, || ()).err());
        if handles.len() > 2000 {
            handles.swap_remove(random.whole(0, 2000));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

thread_local! {
    /// How many more large allocations this thread gets before one fails, if it is counting; and how many it will get.
    static LEFT: Cell<Option<usize>> = const { Cell::new(None) };
    static GRANTED: Cell<usize> = const { Cell::new(0) };
    /// All that it has made.
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// Fails one allocation of 16 KiB or more. Rust aborts unless the code that asked for it was ready for that.
struct Failing;

#[global_allocator]
static ALLOCATOR: Failing = Failing;

// SAFETY: it is the system's allocator, but for returning NULL.
unsafe impl GlobalAlloc for Failing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        let fails =
            layout.size() >= 16 << 10 && LEFT.replace(LEFT.get().and_then(|left| left.checked_sub(1))) == Some(0);
        if fails { null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[test]
fn slow_any_large_allocation_may_fail() {
    let mut failures = 0;
    for &(name, function) in FUNCTIONS {
        for granted in std::iter::successors(Some(0), |n| Some(n + 1 + n / 8)) {
            GRANTED.set(granted);
            let (mut handles, mut choose) = (Handles::new(), |_| 0);
            let mut call = Call::new(name, &mut handles, &mut choose);
            (call.large, call.on_start) = (true, || LEFT.set(Some(GRANTED.get())));
            let status = call.run(function, || GRANTED.set(usize::from(LEFT.take().is_some()))).unwrap();
            if GRANTED.get() == 1 {
                break;
            }
            assert_eq!(status, LINKQ_OUT_OF_MEMORY, "{name}, at allocation {granted}");
            failures += 1;
        }
    }
    assert!(failures > 100);
}

#[test]
fn slow_a_simulation_allocates_nothing_for_a_packet() {
    let mut simulation = linkq::Simulation::parse("rate=100Mbit queue=fq_codel source=download,flows=4").unwrap();
    let mut allocations = |ids: std::ops::Range<u64>| {
        let before = ALLOCATIONS.get();
        for id in ids {
            let time = 1e-4 * id as f64;
            simulation.send(time, linkq::HostPacket::new(id, id % 8, 200)).unwrap();
            simulation.run(time).unwrap().for_each(drop);
        }
        ALLOCATIONS.get() - before
    };
    // A queue grows only when it has never been so long, which gets ever rarer.
    assert!(allocations(0..1_000_000) > 0 && allocations(1_000_000..3_000_000) < 10);
}
