//! Fitted link models against the replay of their traces.

use crate::common::random::Random;
use crate::common::{close, close_summaries, refused};
use linkq::Error::{self, InvalidArgument};
use linkq::{Map, Ph, Queue, Trace, Warnings};

fn synthetic(kind: &str, count: usize) -> Trace {
    let (mut random, mut packets) = (Random::new(18), Vec::<(f64, u32)>::new());
    let sources = match kind {
        "on/off" => 8,
        "periodic flows" => 30,
        _ => 1,
    };
    for source in 0..sources {
        let (mut now, mut left) = (random.uniform() * 30.0, 0.0);
        for k in 0..count / sources {
            let mixed = [64, 576, 1500][random.pick(&[5.0, 2.0, 3.0])];
            let (gap, size) = match kind {
                "Poisson" => (random.exponential(1.0), mixed),
                "periodic" => (1.0, 1000),
                "periodic flows" => (30.0 + 0.01 * source as f64, 200),
                "periodic bursts" => (if k % 60 == 0 { 54.1 } else { 0.1 }, 1200),
                _ if left >= 1.0 => (1.0, 1500),
                _ => (random.pareto(1.6, 300.0), mixed),
            };
            left = if left >= 1.0 { left - 1.0 } else { random.pareto(1.4, 40.0) };
            now += gap;
            packets.push((1e-3 * now, size));
        }
    }
    packets.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (seconds, bytes): (Vec<_>, Vec<_>) = packets.into_iter().unzip();
    Trace::new(&seconds, &bytes).unwrap()
}

fn rate_for(trace: &Trace, load: f64) -> f64 {
    8.0 * trace.mean_bytes() * trace.seconds().len() as f64 / trace.duration() / load
}

/// The factors between predicted and replayed losses where either is 100 packets or more, and all delay errors.
#[derive(Default)]
struct Score(Vec<f64>, Vec<f64>);

impl Score {
    fn add(&mut self, queue: &Queue, trace: &Trace, rate: f64) {
        for capacity in [10, 17, 30, 55, 100, 170, 300, 550, 1000] {
            let (model, replay, least) = (
                queue.solve(capacity).unwrap(),
                trace.replay(rate, capacity).unwrap(),
                100.0 / trace.seconds().len() as f64,
            );
            self.0.extend(
                (model.loss.max(replay.loss) >= least)
                    .then(|| (model.loss.max(least) / replay.loss.max(least)).ln().abs().exp()),
            );
            self.1.push((model.mean_delay / replay.mean_delay - 1.0).abs());
        }
    }

    /// Prints a row of the manual's table, and returns whether the bar is met.
    fn report(mut self, name: &str) -> bool {
        self.0.sort_by(f64::total_cmp);
        let (cells, within) = (self.0.len(), self.0.iter().filter(|&&factor| factor <= 2.0).count());
        let (median, delay) =
            (self.0.get(cells / 2).copied().unwrap_or(1.0), self.1.iter().copied().fold(0.0, f64::max));
        println!(
            "| {name} | {within} of {cells} | {median:.2} | {:.2} | {:.0}% |",
            self.0.last().unwrap_or(&1.0),
            100.0 * delay
        );
        10 * within >= 9 * cells && median < 1.3 && delay <= 0.3
    }
}

fn meets_the_bar(name: &str, trace: &Trace, loads: &[f64]) -> bool {
    let mut score = Score::default();
    for rate in loads.iter().map(|&load| rate_for(trace, load)) {
        let queue = trace.fit(rate, None).unwrap();
        eprintln!(
            "{name}: {} by {} phases, {:?}",
            queue.arrivals().phases(),
            queue.service().phases(),
            trace.distance(rate, &queue).unwrap()
        );
        assert!(queue.arrivals().phases() <= 64);
        score.add(&queue, trace, rate);
    }
    score.report(name)
}

#[test]
fn slow_synthetic_traffic_meets_the_bar() {
    let kinds = ["Poisson", "on/off", "periodic", "periodic flows", "periodic bursts"];
    assert_eq!(kinds.map(|kind| meets_the_bar(kind, &synthetic(kind, 100_000), &[0.4, 0.6, 0.8])), [true; 5]);
}

fn gap_fit(name: &str, trace: &Trace) {
    let gaps: Vec<f64> = trace.seconds().windows(2).map(|pair| pair[1] - pair[0]).collect();
    let (law, likelihood) = Ph::fit_weighted(&gaps, None, 20, None).unwrap();
    let moment = |k: i32| {
        format!(
            "{:.3e} ({:.3e})",
            law.moment(k as u32).unwrap(),
            gaps.iter().map(|x| x.powi(k)).sum::<f64>() / gaps.len() as f64
        )
    };
    println!(
        "| {name} gaps | {} | {:.4} | {} | {} | {} |",
        law.phases(),
        likelihood / gaps.len() as f64,
        moment(1),
        moment(2),
        moment(3)
    );
}

#[test]
#[ignore = "the tables of the manual; set TRACES to files of sorted `seconds bytes` lines, separated by colons"]
fn your_traces_meet_the_bar() {
    let check = |(path, trace): (String, Trace)| {
        let (seconds, bytes, half) = (trace.seconds(), trace.bytes(), trace.bytes().len() / 2);
        let [first, second] =
            [0..half, half..2 * half].map(|part| Trace::new(&seconds[part.clone()], &bytes[part]).unwrap());
        let (rate, mut later, mut elsewhere) = (rate_for(&trace, 0.6), Score::default(), Score::default());
        later.add(&first.fit(rate, None).unwrap(), &second, rate);
        later.report(&format!("{path}: first half on second"));
        let queue = trace.fit(rate, None).unwrap();
        [0.4, 0.8]
            .into_iter()
            .for_each(|load| elsewhere.add(&queue.with_load(load).unwrap(), &trace, rate_for(&trace, load)));
        elsewhere.report(&format!("{path}: load 0.6 on 0.4 and 0.8"));
        gap_fit(&path, &trace);
        meets_the_bar(&path, &trace, &[0.4, 0.5, 0.6, 0.7, 0.8])
    };
    assert!(crate::common::traces().into_iter().map(check).collect::<Vec<_>>().iter().all(|&met| met));
}

#[test]
fn slow_a_model_is_rebuilt_from_its_parameters_and_knows_its_distance() {
    let trace = synthetic("on/off", 20_000);
    let (rate, mut heard) = (rate_for(&trace, 0.7), Vec::new());
    let queue = trace
        .fit(
            rate,
            Some(&mut |done| {
                heard.push(done);
                true
            }),
        )
        .unwrap();
    assert!(heard.is_sorted() && heard.last() == Some(&1.0));
    close(queue.load(), 0.7, 1e-4);
    let ([d0, d1], service) = (queue.arrivals().parameters().unwrap(), queue.service());
    let service = Ph::new(service.start(), &service.generator().collect::<Vec<_>>()).unwrap();
    let rebuilt = Queue::from_map(&Map::new(queue.arrivals().phases(), &d0, &d1).unwrap(), &service).unwrap();
    close_summaries(&rebuilt.solve(50).unwrap(), &queue.solve(50).unwrap(), 1e-11);
    assert_eq!(trace.distance(rate, &queue).unwrap().warnings, Warnings(0));
    let renewal = Queue::from_map(&(&queue.arrivals().gaps().unwrap()).into(), &service).unwrap();
    assert_eq!(trace.distance(rate, &renewal).unwrap().warnings, Warnings::MODEL_MISMATCH);
    let capacity = trace.capacity_for_loss(rate, 0.0).unwrap();
    assert!(trace.replay(rate, capacity).unwrap().loss == 0.0 && trace.replay(rate, capacity - 1).unwrap().loss > 0.0);
}

#[test]
fn traces_that_cannot_be_fitted() {
    refused(Trace::new(&[0.0, 1.0], &[9, 9]).unwrap().fit(1e3, None), InvalidArgument, "2 packets");
    refused(Trace::new(&[5.0; 99], &[9; 99]).unwrap().fit(1e3, None), InvalidArgument, "zero duration");
    let trace = synthetic("on/off", 200);
    assert_eq!(trace.fit(1e6, Some(&mut |done| done == 0.0)).unwrap_err(), Error::Cancelled);
    for load in [1e-6, 3.0] {
        let rate = rate_for(&trace, load);
        assert!(
            trace.distance(rate, &trace.fit(rate, None).unwrap()).unwrap().warnings.contains(Warnings::FEW_SAMPLES)
        );
    }
}
