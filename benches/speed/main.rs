//! Times the library with criterion, and prints each figure as a ratio within this one run.

mod cliffs;
#[path = "../../tests/suite/common/mod.rs"]
mod common;
mod driven;
mod entropy;
mod exact;
mod links;
mod probes;
mod simulator;
mod traces;
mod varying;

use criterion::Criterion;
use std::hint::black_box;
use std::time::{Duration, Instant};

struct Bench {
    criterion: Criterion,
    report: Vec<String>,
}

impl Bench {
    /// The seconds for a call in the fastest batch of 20 ms or more, which other work on the processor has slowed
    /// least; NaN if the command line filters it out.
    fn time<T>(&mut self, name: &str, mut call: impl FnMut() -> T) -> f64 {
        let mut least = f64::NAN;
        self.criterion.bench_function(name, |bencher| {
            bencher.iter_custom(|calls| {
                let start = Instant::now();
                (0..calls).for_each(|_| drop(black_box(call())));
                let elapsed = start.elapsed();
                if elapsed.as_millis() >= 20 {
                    least = least.min(elapsed.as_secs_f64() / calls as f64);
                }
                elapsed
            });
        });
        least
    }

    fn note(&mut self, what: &str, figure: f64, unit: &str, target: &str) {
        if !figure.is_nan() {
            self.report.push(format!("{what:<62} {figure:>10.2} {unit:<12} {target}"));
        }
    }

    /// Times a call and notes it in a unit of time.
    fn cost<T>(&mut self, name: &str, unit: &str, target: &str, call: impl FnMut() -> T) -> f64 {
        let per_second = [("ns", 1e9), ("us", 1e6), ("ms", 1e3)].iter().find(|u| u.0 == unit).map_or(1.0, |u| u.1);
        let seconds = self.time(name, call);
        self.note(name, seconds * per_second, unit, target);
        seconds
    }
}

fn main() {
    let criterion = Criterion::default().sample_size(10).nresamples(1001).warm_up_time(Duration::from_millis(200));
    let criterion = criterion.measurement_time(Duration::from_millis(900)).configure_from_args();
    let mut bench = Bench { criterion, report: Vec::new() };
    exact::run(&mut bench);
    entropy::run(&mut bench);
    links::run(&mut bench);
    simulator::run(&mut bench);
    driven::run(&mut bench);
    varying::run(&mut bench);
    probes::run(&mut bench);
    traces::run(&mut bench);
    cliffs::run(&mut bench);
    println!("\n{}", bench.report.join("\n"));
}
