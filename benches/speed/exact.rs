//! The exact queue, beside the Brandwajn-Begin iteration in C.

use crate::Bench;
use crate::common::laws::{self, Kind};
use crate::common::{close, compiler, random::Random};
use linkq::ffi::queue::{LINKQ_DROP, linkq_queue_free, linkq_queue_new, linkq_queue_solve};
use linkq::{Ph, Summary, View};
use std::ffi::{CStr, CString, c_int};
use std::ptr::null_mut;

type Doubles = *const f64;
type Iterate =
    unsafe extern "C" fn(c_int, Doubles, Doubles, Doubles, c_int, Doubles, Doubles, Doubles, c_int, *mut c_int) -> f64;

/// Compiles a C file of this folder for this very processor, and loads its function, whose type is `F`.
#[allow(unsafe_code)]
unsafe fn load<F>(file: &str, function: &CStr) -> F {
    let (source, library) =
        (compiler::root().join("benches/speed").join(file), compiler::scratch(&format!("{file}.so")));
    let flags = ["-std=gnu11", "-O3", "-march=native", "-shared", "-fPIC", "-o"];
    compiler::run(compiler::compiler(false).args(flags).arg(&library).arg(source).arg("-lm"));
    let path = CString::new(library.to_str().unwrap()).unwrap();
    unsafe { std::mem::transmute_copy(&libc::dlsym(libc::dlopen(path.as_ptr(), libc::RTLD_NOW), function.as_ptr())) }
}

/// The multiplications and additions of a solve, without padding, for `b` service phases and no fewer of arrivals.
fn operations(a: u64, b: u64, capacity: u64) -> f64 {
    let join = |rows: u64, cols: u64| 2 * (b * b * b + cols * ((a + b) * a + b * b + rows * b));
    let (doublings, stacked) = (u64::from((capacity - 1).ilog2()) - 1, u64::from((capacity - 1).count_ones()) + 1);
    (5 * a * b * (a + b + 3) + doublings * join(a + b, a + b + 3) + (stacked + 1) * join(a + 1, b + 4)) as f64
}

#[allow(unsafe_code)]
fn peak(bench: &mut Bench) -> f64 {
    // SAFETY: this is the function's type.
    let peak: extern "C" fn(&mut f64) -> f64 = unsafe { load("peak.c", c"peak") };
    let rate = peak(&mut 1.0) / bench.time("pareto_like: peak", || peak(&mut 1.0));
    bench.note("arithmetic peak of one core", rate / 1e9, "Gflop/s", "");
    rate
}

#[allow(unsafe_code)]
fn baseline() -> impl Fn(&Ph, &Ph, u64) -> Box<dyn Fn() -> f64> {
    // SAFETY: this is the function's type.
    let iterate: Iterate = unsafe { load("baseline.c", c"iterate") };
    let chain = |law: &Ph| {
        let (rows, exits) = laws::rows_and_exits(law);
        let onward = rows.iter().enumerate().map(|(i, row)| row.get(i + 1).copied().unwrap_or(0.0)).collect();
        (law.phases() as c_int, [law.start().to_vec(), onward, exits])
    };
    move |arrivals, service, capacity| {
        let ((a, x), (b, y)) = (chain(arrivals), chain(service));
        Box::new(move || {
            let ([start, onward, exits], s) = (x.each_ref().map(|v| v.as_ptr()), y.each_ref().map(|v| v.as_ptr()));
            // SAFETY: each array holds one value a phase.
            unsafe { iterate(a, start, onward, exits, b, s[0], s[1], s[2], capacity as c_int, &mut 0) }
        })
    }
}

/// New, solve and free, through the C entry points.
#[allow(unsafe_code)]
pub(crate) fn solve(arrivals: &Ph, service: &Ph, capacity: u64) -> f64 {
    let (mut queue, mut summary) = (null_mut(), Summary::default());
    // SAFETY: every pointer is to a live local.
    unsafe {
        assert_eq!(linkq_queue_new(arrivals, service, LINKQ_DROP, &raw mut queue, null_mut()), 0);
        assert_eq!(linkq_queue_solve(queue, capacity, &raw mut summary, null_mut()), 0);
        linkq_queue_free(queue);
    }
    summary.loss
}

pub(crate) fn run(bench: &mut Bench) {
    let (peak, baseline, arrivals) = (peak(bench), baseline(), laws::named("pareto_like", 1.25));
    for (name, capacity, target) in [("packet_mix", 50, 60), ("erlang_10", 80, 150), ("erlang_10", 1000, 8000)] {
        let (service, case) = (laws::named(name, 1.0), format!("pareto_like, {name}, N = {capacity}"));
        let iterate = baseline(&arrivals, &service, capacity);
        close(iterate(), solve(&arrivals, &service, capacity), 1e-2);
        let theirs = bench.cost(&format!("{case}: baseline"), "us", "", iterate);
        let ours = bench.cost(&format!("{case}: linkq"), "us", "", || solve(&arrivals, &service, capacity));
        bench.note(&format!("{case}: baseline over linkq"), theirs / ours, "times", &format!("goal {target}"));
        let operations = operations(arrivals.phases() as u64, service.phases() as u64, capacity);
        bench.note(&format!("{case}: share of peak"), 100.0 * operations / ours / peak, "%", "");
    }
    for name in ["packet_mix", "erlang_10"] {
        let service = laws::named(name, 1.0);
        let [small, large] =
            [50, 1_000_000].map(|n| bench.time(&format!("{name} at {n}"), || solve(&arrivals, &service, n)));
        bench.note(&format!("{name}: N = 1e6 over N = 50"), large / small, "times", "under 5");
        let queue = laws::queue("pareto_like", name, 0.8);
        let capacity = queue.capacity_for_loss(1e-6).unwrap();
        let one = bench.time(&format!("{name} solve"), || queue.solve(capacity).unwrap());
        let sizing = bench.time(&format!("{name} sizing"), || queue.capacity_for_loss(1e-6).unwrap());
        bench.note(&format!("{name}: sizing for 1e-6"), sizing / one, "solves", "under 4");
    }
    let queue = laws::queue("pareto_like", "packet_mix", 0.8);
    bench.cost("99th percentile, first example", "us", "about 100", || queue.delay_quantile(50, 0.99).unwrap());
    let queue = laws::queue("pareto_like", "erlang_10", 1.0);
    bench.cost("99th percentile, N = 1e6, load 1", "ms", "under 50", || queue.delay_quantile(1_000_000, 0.99).unwrap());
    bench.cost("refusing a buffer for a delay of 1e8 services, load 1", "ms", "under 50", || {
        queue.capacity_for_delay(0.99, 1e8).unwrap_err()
    });
    bench.cost("every length, N = 1e6, load 1", "ms", "a few seconds", || {
        queue.lengths(1_000_000, View::OverTime).unwrap()
    });
    let mut random = Random::new(1);
    let [gaps, service] = [1.25, 1.0].map(|mean| laws::random(&mut random, Kind::Acyclic, 100, mean));
    bench.cost("100 by 100 acyclic phases, N = 1000", "ms", "under 50", || solve(&gaps, &service, 1000));
    let (gaps, service) = (laws::named("hyperexponential", 1.25), Ph::erlang(2, 2.0).unwrap());
    bench.cost("2 by 2 phases, N = 100", "us", "under 2", || solve(&gaps, &service, 100));
}
