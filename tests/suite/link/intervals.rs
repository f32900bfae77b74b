//! How often the interval from a trace holds the truth, and how wide it is.
//!
//! The constants of the method were set on other sources, but for two thresholds of heavy tails, which saw these Pareto
//! sources with other seeds.

use super::unit_link;
use crate::common::random::Random;
use linkq::{Basis, Interval, Limit, Link, Trace, Traffic, Unit, Warnings};

#[derive(Clone, Copy, PartialEq)]
enum Bursts {
    None,
    Exponential,
    Pareto,
    Periodic,
}

/// Sources that send bursts of `packets` on average, each at `peak` times the unit link's rate.
#[derive(Clone, Copy)]
struct Source {
    name: &'static str,
    bursts: Bursts,
    count: usize,
    load: f64,
    peak: f64,
    packets: f64,
}

const fn source(name: &'static str, bursts: Bursts, count: usize, load: f64, peak: f64, packets: f64) -> Source {
    Source { name, bursts, count, load, peak, packets }
}

const SOURCES: [Source; 8] = [
    source("Poisson, load 0.5", Bursts::None, 1, 0.5, 1.0, 1.0),
    source("Poisson, load 0.85", Bursts::None, 1, 0.85, 1.0, 1.0),
    source("1 on/off source", Bursts::Exponential, 1, 0.55, 2.5, 30.0),
    source("6 on/off sources", Bursts::Exponential, 6, 0.65, 0.45, 25.0),
    source("12 on/off sources", Bursts::Exponential, 12, 0.75, 0.2, 15.0),
    source("periodic bursts", Bursts::Periodic, 1, 0.7, 6.0, 45.0),
    source("3 Pareto on/off sources", Bursts::Pareto, 3, 0.5, 0.8, 25.0),
    source("12 Pareto on/off sources", Bursts::Pareto, 12, 0.65, 0.2, 25.0),
];

impl Source {
    fn trace(self, packets: usize, seed: u64) -> Trace {
        const MEAN_BYTES: f64 = 780.0;
        let mut random = Random::new(seed);
        let gap = MEAN_BYTES / self.peak;
        let period = self.packets * MEAN_BYTES * self.count as f64 / self.load;
        let mut sources: Vec<(f64, f64)> = (0..self.count).map(|_| (period * random.uniform(), self.packets)).collect();
        let (mut seconds, mut bytes) = (Vec::new(), Vec::new());
        for _ in 0..packets {
            let (next, left) = sources.iter_mut().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            seconds.push(*next);
            bytes.push([80, 780, 1480][random.whole(0, 2)]);
            *next += if self.bursts == Bursts::None { random.exponential(period) } else { gap };
            *left -= 1.0;
            if *left <= 0.0 && self.bursts != Bursts::None {
                let mut draw = |mean: f64| match self.bursts {
                    Bursts::Exponential => random.exponential(mean),
                    Bursts::Pareto => random.pareto(1.6, mean),
                    _ => mean,
                };
                *left = draw(self.packets - 0.5).ceil();
                *next += draw(period - self.packets * gap);
            }
        }
        Trace::new(&seconds, &bytes).unwrap()
    }

    /// By bisection on a plain replay of so many packets.
    fn true_needs(self, packets: usize) -> [f64; 2] {
        let trace = self.trace(packets, 0);
        let loss = |limit: f64| {
            let (mut backlog, mut last, mut lost) = (0.0_f64, 0.0, 0.0);
            for (&now, &bytes) in trace.seconds().iter().zip(trace.bytes()) {
                backlog = (backlog - (now - std::mem::replace(&mut last, now))).max(0.0);
                if backlog + f64::from(bytes) <= limit { backlog += f64::from(bytes) } else { lost += 1.0 }
            }
            lost / packets as f64
        };
        [1e-3, 1e-6].map(|target| {
            let halve = |(low, high): (f64, f64), _| {
                if loss((low * high).sqrt()) > target {
                    ((low * high).sqrt(), high)
                } else {
                    (low, (low * high).sqrt())
                }
            };
            (0..11).fold((1480.0, 1e10), halve).1
        })
    }
}

fn need(link: &Link, trace: &Trace, target: f64) -> Option<Interval> {
    link.limit_for_loss(&Traffic::from_trace(trace), Unit::Bytes, target).unwrap().interval
}

/// The share covered, the median of high over low, and the share of point answers within 1.3 times.
fn score(cases: &[(Option<Interval>, f64)]) -> [f64; 3] {
    let share = |holds: &dyn Fn(Interval, f64) -> bool| {
        cases.iter().filter(|case| case.0.is_some_and(|x| holds(x, case.1))).count() as f64 / cases.len() as f64
    };
    let mut widths: Vec<f64> = cases.iter().map(|case| case.0.map_or(f64::INFINITY, |x| x.high / x.low)).collect();
    widths.sort_by(f64::total_cmp);
    [
        share(&|x, truth| x.contains(truth)),
        widths[widths.len() / 2],
        share(&|x, truth| (x.value / truth).ln().abs() <= 1.3_f64.ln()),
    ]
}

fn study(runs: u64, long_run: usize) {
    let (mut all, mut light) = ([vec![], vec![]], [vec![], vec![]]);
    for source in SOURCES {
        let truths = source.true_needs(long_run);
        let traces: Vec<Trace> = (1000..1000 + runs).map(|seed| source.trace(100_000, seed)).collect();
        print!("| {} |", source.name);
        for (i, target) in [1e-3, 1e-6].into_iter().enumerate() {
            let cases: Vec<_> = traces.iter().map(|trace| (need(&unit_link(), trace, target), truths[i])).collect();
            let [covered, width, near] = score(&cases);
            print!(" {:.0}% | {width:.2} | {:.0}% |", 100.0 * covered, 100.0 * near);
            light[i].extend(cases.iter().filter(|_| source.bursts != Bursts::Pareto).copied());
            all[i].extend(cases);
        }
        println!();
    }
    let (all, light) = (all.map(|cases| score(&cases)), light.map(|cases| score(&cases)));
    println!("all {all:.2?}; light tails {light:.2?}");
    assert!(all[0][0] >= 0.9 && all[1][0] >= 0.9);
    assert!(light[0][1] <= 2.0 && light[1][1] <= 3.0 && light[1][2] >= 0.8);
}

#[test]
fn slow_known_sources_are_covered() {
    study(12, 10_000_000);
}

#[test]
#[ignore = "the table of the manual"]
fn in_full() {
    study(100, 150_000_000);
}

#[test]
#[ignore = "the figures of the manual; set TRACES to files of sorted `seconds bytes` lines, separated by colons"]
fn your_traces() {
    let mut all = Vec::new();
    for (path, trace) in crate::common::traces() {
        let (seconds, bytes, half) = (trace.seconds(), trace.bytes(), trace.bytes().len() / 2);
        let halves = [0..half, half..2 * half].map(|part| Trace::new(&seconds[part.clone()], &bytes[part]).unwrap());
        let (mut cases, mut worst) = (Vec::new(), 1.0_f64);
        for (load, target) in
            [0.3, 0.4, 0.5, 0.6, 0.7, 0.8].into_iter().flat_map(|load| [(load, 1e-2), (load, 1e-3), (load, 3e-3)])
        {
            let link = Link::new(8.0 * trace.mean_bytes() * bytes.len() as f64 / trace.duration() / load).unwrap();
            let sized = |trace: &Trace| link.limit_for_loss(&Traffic::from_trace(trace), Unit::Bytes, target).unwrap();
            for (one, other) in [(0, 1), (1, 0)].into_iter().filter(|_| target != 3e-3) {
                cases.push((sized(&halves[one]).interval, sized(&halves[other]).replayed_limit.unwrap()));
            }
            // The limit meets the target, and no limit that does is much smaller.
            let whole = sized(&trace);
            if whole.basis == Basis::Replayed {
                let limits: Vec<f64> = (0..400)
                    .map(|k| (whole.limit_bytes.unwrap() * 0.997_f64.powi(k)).max(whole.largest_frame_bytes.unwrap()))
                    .collect();
                let (mut losses, mut delays) = (vec![0.0; 400], vec![0.0; 400]);
                link.sweep(&Traffic::from_trace(&trace), Unit::Bytes, &limits, &mut losses, &mut delays).unwrap();
                assert!(losses[0] <= target);
                worst = worst.max(limits[0] / limits[losses.iter().rposition(|&loss| loss <= target).unwrap()]);
            }
        }
        let open = cases.iter().filter(|case| case.0.is_none_or(|x| x.high.is_infinite())).count();
        println!(
            "{path}: covered, width, near {:.2?}; {open} of {} open; at most {worst:.3} times the least limit",
            score(&cases),
            cases.len()
        );
        all.extend(cases);
    }
    println!("all: {:.2?}", score(&all));
    assert!(score(&all)[0] >= 0.9);
}

#[test]
fn every_question_has_an_interval_and_the_same_one_each_time() {
    let (link, traffic) = (unit_link(), Traffic::from_trace(&SOURCES[2].trace(100_000, 1)));
    let other = Traffic::from_trace(&SOURCES[2].trace(2_000_000, 2));
    let ask = |traffic: &Traffic| {
        let policer = link.burst_for_loss(traffic, linkq::Bucket::Policer, Limit::Unbounded, 1e-2);
        [
            link.outcome(traffic, Limit::Bytes(5e4)),
            link.limit_for_loss(traffic, Unit::Packets, 1e-2),
            link.rate_for_loss(traffic, Limit::Seconds(3e4), 1e-4),
            policer,
        ]
        .map(|answer| answer.unwrap().interval.unwrap())
    };
    assert_eq!(ask(&traffic), ask(&traffic));
    for (short, long) in ask(&traffic).into_iter().zip(ask(&other)) {
        assert!(short.contains(long.value) && short.low > 0.3 * short.high, "{short:?} {long:?}");
    }
}

#[test]
fn a_short_trace_says_so_and_gives_its_replay() {
    let traffic = Traffic::from_trace(&Trace::new(&[0.0, 0.0, 0.0, 9e3], &[1000; 4]).unwrap());
    for target in [0.0, 1e-6] {
        let answer = unit_link().limit_for_loss(&traffic, Unit::Bytes, target).unwrap();
        assert_eq!((answer.limit_bytes, answer.interval, answer.basis), (Some(3000.0), None, Basis::Replayed));
        assert!(answer.warnings.contains(Warnings::FEW_SAMPLES) && answer.notes.concat().contains("too short"));
    }
}
