//! What the tests share. None of it calls the code that it checks.
#![allow(dead_code)]

pub mod bottleneck;
pub mod chain;
pub mod compiler;
pub mod laws;
pub mod random;
pub mod simulator;

use linkq::{Error, Result, Summary};

thread_local! {
    /// The greatest relative error that `close` has let pass on this thread.
    pub static WORST: std::cell::Cell<f64> = const { std::cell::Cell::new(0.0) };
}

/// Asserts a relative error. Figures below 1e-290 count as zero.
#[track_caller]
pub fn close(got: f64, want: f64, tolerance: f64) {
    let agrees =
        got == want || (got - want).abs() <= tolerance * want.abs().min(f64::MAX) || got.abs().max(want.abs()) < 1e-290;
    assert!(
        agrees,
        "got {got:e}, want {want:e}: relative error {:e}, tolerance {tolerance:e}",
        (got / want - 1.0).abs()
    );
    if got != want && got.abs().max(want.abs()) >= 1e-290 {
        WORST.set(WORST.get().max(((got - want) / want).abs()));
    }
}

pub fn fields(s: &Summary) -> [f64; 7] {
    [s.loss, s.no_wait, s.idle, s.full, s.mean_length, s.mean_delay, s.throughput]
}

#[track_caller]
pub fn close_summaries(got: &Summary, want: &Summary, tolerance: f64) {
    for (got, want) in fields(got).into_iter().zip(fields(want)) {
        close(got, want, tolerance);
    }
}

/// Asserts the kind of an error, and that its message holds some words.
#[track_caller]
pub fn refused<T>(result: Result<T>, kind: fn(String) -> Error, words: &str) {
    let Err(error) = result else { panic!("accepted, but expected an error with {words:?}") };
    assert!(
        error == kind(error.to_string()) && error.to_string().contains(words),
        "{error:?} lacks {words:?} or is the wrong kind"
    );
}

/// One value of a function that fills an array.
#[track_caller]
pub fn at(x: f64, function: impl FnOnce(&[f64], &mut [f64]) -> Result<()>) -> f64 {
    let mut out = [0.0];
    function(&[x], &mut out).unwrap();
    out[0]
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The files that `TRACES` names, each of sorted `seconds bytes` lines.
pub fn traces() -> Vec<(String, linkq::Trace)> {
    let read = |path: &str| {
        let text = std::fs::read_to_string(path).unwrap();
        let words: Vec<f64> = text.split_whitespace().map(|word| word.parse().unwrap()).collect();
        let (seconds, bytes): (Vec<f64>, Vec<u32>) =
            words.chunks(2).map(|packet| (packet[0], packet[1] as u32)).unzip();
        (path.to_owned(), linkq::Trace::new(&seconds, &bytes).unwrap())
    };
    std::env::var("TRACES").unwrap().split(':').map(read).collect()
}
