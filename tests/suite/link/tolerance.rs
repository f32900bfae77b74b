//! Answers that trade digits for time, against the exact ones.

use super::{at_load, erlang, unit_link};
use crate::common::laws;
use crate::common::{close, random::Random};
use linkq::{Answer, Basis, Limit, Map, Ph, Question, Traffic, Unit};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

fn within(tolerance: f64, traffic: &Traffic, limit: Limit) -> Answer {
    Question::new(&unit_link(), traffic, limit).with_option("tolerance", tolerance).unwrap().answer().unwrap()
}

/// Sizes whose common cell is 4 bytes, with arrivals that are regular, bursty, stiff or correlated.
fn random_traffic(random: &mut Random, case: usize) -> Traffic {
    let phases = random.whole(3, 12);
    let process = match case % 4 {
        0 => erlang(phases),
        1 => Map::on_off(phases, 1.0, random.log_uniform(2.0, 50.0), random.log_uniform(2.0, 50.0)).unwrap(),
        2 => Map::from(&Ph::from_moments(&[1.0, 1.0 + random.log_uniform(0.1, 20.0)]).unwrap()),
        _ => Map::from(&laws::named("pareto_like", 1.0)),
    };
    let bytes: Vec<f64> = (0..random.whole(2, 4)).map(|_| 4.0 * random.whole(16, 379) as f64).collect();
    let weights: Vec<f64> = bytes.iter().map(|_| random.log_uniform(0.05, 1.0)).collect();
    let load = 0.3 + 0.9 * random.uniform();
    Traffic::from_mix(&at_load(&process, &bytes, &weights, load), &bytes, &weights).unwrap()
}

/// In each case that was approximated, the errors of the loss, the mean delay, its 99th percentile and the mean backlog.
fn errors(seed: u64, cases: usize, tolerance: f64) -> Vec<[f64; 4]> {
    let (mut random, mut errors) = (Random::new(seed), Vec::new());
    let figures = |a: &Answer| [a.loss, a.mean_delay, a.delay_quantile(0.99).unwrap(), a.mean_backlog_bytes.unwrap()];
    for case in 0..cases {
        let traffic = random_traffic(&mut random, case);
        let limit = Limit::Bytes(4.0 * random.log_uniform(500.0, 5000.0).round());
        let [exact, near] = [0.0, tolerance].map(|tolerance| within(tolerance, &traffic, limit));
        if (exact.basis, near.basis) == (Basis::Exact, Basis::Approximate) {
            assert!(near.error.unwrap() <= tolerance);
            let (exact, near) = (figures(&exact), figures(&near));
            errors.push(std::array::from_fn(|k| (near[k] / exact[k] - 1.0).abs()));
        }
    }
    errors
}

fn worst(errors: &[[f64; 4]]) -> [f64; 4] {
    std::array::from_fn(|k| errors.iter().map(|case| case[k]).max_by(f64::total_cmp).unwrap())
}

#[test]
fn slow_a_limit_in_bytes_keeps_its_tolerance() {
    let errors = errors(30, 32, 0.01);
    let is_within = worst(&errors).into_iter().zip([0.01, 0.02, 0.03, 0.03]).all(|(error, most)| error <= most);
    assert!(errors.len() >= 16 && is_within, "{errors:.4?}");
}

#[test]
#[ignore = "the figures of the manual"]
fn in_full() {
    for tolerance in [0.005, 0.03] {
        let errors = errors(31, 200, tolerance);
        let (beyond, worst) = (errors.iter().filter(|case| case[0] > tolerance).count(), worst(&errors));
        println!("tolerance {tolerance}: {} approximated, {beyond} beyond it, and at worst {worst:.4?}", errors.len());
        assert!(worst[0] < 4.0 * tolerance);
    }
}

#[test]
fn slow_stiff_arrivals_keep_their_tolerance_at_a_limit_in_packets() {
    // Every inter-arrival time ends with the fastest of these phases, as in a fit of a Weibull distribution.
    let rates = [0.3, 2.0, 20.0, 300.0, 3000.0];
    let generator = (0..25).map(|k| rates[k / 5] * (f64::from(k % 5 == k / 5 + 1) - f64::from(k % 5 == k / 5)));
    let intervals = Ph::new(&[0.3, 0.3, 0.2, 0.1, 0.1], &Vec::from_iter(generator)).unwrap();
    let (bytes, weights) = ([64.0, 576.0, 1500.0], [7.0, 4.0, 1.0]);
    for (load, capacity) in [(0.5, 20), (0.8, 60), (1.1, 30)] {
        let process = at_load(&Map::from(&intervals), &bytes, &weights, load);
        let traffic = Traffic::from_mix(&process, &bytes, &weights).unwrap();
        let [exact, near] = [0.0, 0.02].map(|tolerance| within(tolerance, &traffic, Limit::Packets(capacity)));
        assert_eq!((exact.basis, near.basis), (Basis::Exact, Basis::Approximate));
        close(near.loss, exact.loss, 0.02);
        close(near.mean_delay, exact.mean_delay, 0.02);
    }
}

#[test]
fn slow_a_search_that_starts_on_rough_outcomes_ends_on_the_least_exact_limit() {
    let mut random = Random::new(32);
    for case in 0..6 {
        let bytes = [64.0, 576.0, 1500.0];
        let process = [erlang(5), Map::on_off(3, 1.0, 3.0, 3.0).unwrap()][case % 2].clone();
        let process = at_load(&process, &bytes, &[7.0, 4.0, 1.0], 0.5 + 0.3 * random.uniform());
        let traffic = Traffic::from_mix(&process, &bytes, &[7.0, 4.0, 1.0]).unwrap();
        let found = unit_link().limit_for_loss(&traffic, Unit::Bytes, 1e-3).unwrap();
        let less = unit_link().outcome(&traffic, Limit::Bytes(found.limit_bytes.unwrap() - 4.0)).unwrap();
        assert!(found.basis == Basis::Exact && found.loss <= 1e-3 && less.loss > 1e-3);
    }
}

#[test]
fn slow_an_overloaded_queue_of_any_length_loses_the_same_share_of_exponential_packets() {
    // Once the queue never runs empty, only its top matters. A limit of 67 packets has a fine lattice.
    let at = |limit: &str| linkq::ask(&format!("load=2 limit={limit} tcp-check=off")).unwrap();
    let short = at("1e5b");
    for limit in ["1e7b", "1e8b", "1e10b", "1e13b"] {
        let long = at(limit);
        close(long.loss, short.loss, 0.005);
        close(long.byte_loss.unwrap(), 0.5, 0.005);
        assert!(long.error.unwrap() < 0.01);
    }
}

#[test]
fn a_cheap_answer_stays_exact_and_a_tolerance_has_a_range() {
    let answer = linkq::ask("load=0.9 sizes=1500 limit=9000b tolerance=5% tcp-check=off").unwrap();
    assert_eq!(answer.basis, Basis::Exact);
    let error = linkq::ask("load=0.9 tolerance=0.5").unwrap_err().to_string();
    assert!(error.contains("tolerance") && error.contains("0.1"), "{error}");
}

#[test]
fn costly_levels_each_report_their_progress() {
    let traffic = Traffic::from_mix(&erlang(100).with_rate(0.8e-3).unwrap(), &[500.0, 1500.0], &[1.0, 1.0]).unwrap();
    let reports = Arc::new(AtomicUsize::new(0));
    let counter = reports.clone();
    let question = Question::new(&unit_link(), &traffic, Limit::Packets(6));
    let watched = question.with_progress(move |_| {
        counter.fetch_add(1, Ordering::Relaxed);
        true
    });
    watched.answer().unwrap();
    assert!(reports.load(Ordering::Relaxed) >= 6);
}
