//! Delay distributions against closed forms, and against the brute-force chain stepped through time.

use crate::common::chain::{self, Solution, Source};
use crate::common::laws::{self, KINDS, Kind, rows_and_exits};
use crate::common::random::Random;
use crate::common::{at, close, refused};
use linkq::{MAX_CAPACITY, Ph, Queue, Stay, UNBOUNDED, WhenFull};

fn poisson(mean: f64, k: usize) -> f64 {
    (k as f64 * mean.ln() - mean - libm::lgamma(k as f64 + 1.0)).exp()
}

/// The tail of the total delay or the wait, by uniformisation of the packets ahead.
pub fn stepped_tail(solution: &Solution, service: &Ph, stay: Stay, time: f64) -> f64 {
    let (rows, exits) = rows_and_exits(service);
    let mut ahead = solution.arrivals[..solution.arrivals.len() - 1].to_vec();
    let (accepted, first): (f64, f64) = (ahead.iter().flatten().sum(), ahead[0].iter().sum());
    ahead[0] = service.start().iter().map(|p| p * first).collect();
    ahead.drain(..usize::from(stay == Stay::Waiting));
    let (rate, mut tail) = ((0..rows.len()).map(|i| -rows[i][i]).fold(0.0, f64::max), 0.0);
    for step in 0..(rate * time + 15.0 * (rate * time).sqrt() + 40.0) as usize {
        tail += poisson(rate * time, step) * ahead.iter().flatten().sum::<f64>() / accepted;
        for n in 0..ahead.len() {
            let done = ahead.get(n + 1).map_or(0.0, |next| next.iter().zip(&exits).map(|(p, exit)| p * exit).sum());
            let moved = |j: usize| {
                ahead[n].iter().zip(&rows).map(|(p, row)| p * row[j]).sum::<f64>() + done * service.start()[j]
            };
            ahead[n] = (0..rows.len()).map(|j| ahead[n][j] + moved(j) / rate).collect();
        }
    }
    tail
}

#[track_caller]
pub fn check_delays(queue: &Queue, capacity: u64, want: &Solution) {
    close(queue.delay(capacity, Stay::Total).unwrap().mean().unwrap(), want.summary.mean_delay, 1e-11);
    for stay in [Stay::Total, Stay::Waiting] {
        let delay = queue.delay(capacity, stay).unwrap();
        for p in [0.4, 0.99, 1.0 - 1e-12] {
            let time = at(p, |p, o| delay.quantile(p, o));
            if time > 0.0 {
                close(stepped_tail(want, queue.service(), stay, time), 1.0 - p, 1e-9);
                close(at(time, |x, o| delay.tail(x, o)), 1.0 - p, 1e-10);
                close(at(time, |x, o| delay.cdf(x, o)), p, 1e-10);
            } else {
                assert!(want.summary.no_wait / (1.0 - want.summary.loss) >= p * (1.0 - 1e-12));
            }
        }
    }
}

#[test]
pub fn random_queues_match_the_stepped_chain() {
    let mut random = Random::new(11);
    for case in 0..72 {
        let (unit, load) = ([1.0, 1e-9, 1e9][case % 3], random.log_uniform(0.1, 4.0));
        let when_full = if case % 5 < 2 { WhenFull::Block } else { WhenFull::Drop };
        let (a, b, capacity) = (random.whole(1, 4), random.whole(1, 4), random.log_uniform(1.0, 40.0) as usize);
        let arrivals = laws::random(&mut random, KINDS[case % 4], a, unit / load);
        let service =
            laws::random(&mut random, [Kind::Acyclic, Kind::Cyclic, Kind::Unreachable][case / 4 % 3], b, unit);
        let want = chain::solve(&Source::renewal(&arrivals), &service, when_full, capacity);
        check_delays(&Queue::new(&arrivals, &service, when_full).unwrap(), capacity as u64, &want);
    }
}

#[test]
pub fn unbounded_queues_match_a_long_stepped_chain() {
    for (gaps, service, load) in
        [("cyclic", "packet_mix", 0.5), ("pareto_like", "erlang_4", 0.4), ("erlang_4", "cyclic", 0.7)]
    {
        let want = chain::solve(
            &Source::renewal(&laws::named(gaps, 1.0 / load)),
            &laws::named(service, 1.0),
            WhenFull::Drop,
            200,
        );
        check_delays(&laws::queue(gaps, service, load), UNBOUNDED, &want);
    }
}

#[test]
pub fn mm1n_is_a_mixture_of_erlangs() {
    for (load, capacity, time) in [(0.9, 30, 80.0), (1.0, 2000, 2200.0), (2.0, 100_000, 101_900.0)] {
        let weight = |n: usize| f64::powf(load, n as f64 - (capacity - 1) as f64);
        let (mut at_most, mut tail) = (0.0, 0.0);
        for n in 0..capacity {
            at_most += poisson(time, n);
            tail += weight(n) * at_most;
        }
        let delay = laws::queue("exponential", "exponential", load).delay(capacity as u64, Stay::Total).unwrap();
        close(at(time, |x, o| delay.tail(x, o)), tail / (0..capacity).map(weight).sum::<f64>(), 1e-8);
    }
}

#[test]
pub fn gm1_waits_are_exponential() {
    // Erlang-4 arrivals at load 0.7: the root of x = A(1 − x).
    let x = (0..500).fold(0.5, |x, _| (2.8_f64 / (2.8 + 1.0 - x)).powi(4));
    for capacity in [MAX_CAPACITY, UNBOUNDED] {
        let wait = laws::queue("erlang_4", "exponential", 0.7).delay(capacity, Stay::Waiting).unwrap();
        for time in [0.0, 3.0, 100.0] {
            close(at(time, |t, o| wait.tail(t, o)), x * (-(1.0 - x) * time).exp(), 1e-11);
        }
        close(wait.variance().unwrap(), x * (2.0 - x) / (1.0 - x).powi(2), 1e-12);
    }
}

#[test]
pub fn mg1_with_stiff_service_matches_takacs_and_its_own_finite_buffer() {
    let (queue, service) = (laws::queue("exponential", "pareto_like", 0.6), laws::named("pareto_like", 1.0));
    let mean = 0.6 * service.moment(2).unwrap() / 0.8;
    let wait = queue.delay(UNBOUNDED, Stay::Waiting).unwrap();
    close(wait.mean().unwrap(), mean, 1e-11);
    close(wait.variance().unwrap(), mean * mean + 0.6 * service.moment(3).unwrap() / 1.2, 1e-11);

    // At this load a buffer of 200 is as good as none, and the two are computed in unrelated ways.
    let queue = laws::queue("exponential", "pareto_like", 1e-4);
    let [finite, unbounded] = [200, UNBOUNDED].map(|capacity| queue.delay(capacity, Stay::Waiting).unwrap());
    for time in [1.0, 1e3, 1e5] {
        close(at(time, |x, o| finite.tail(x, o)), at(time, |x, o| unbounded.tail(x, o)), 1e-10);
    }
}

/// Queues just long enough for inversion, whose tails reach from the first lengths to far beyond the last.
#[test]
pub fn slow_long_queues_match_the_stepped_chain() {
    let cases = [
        ("cyclic", "erlang_4", 1.0, WhenFull::Drop),
        ("hyperexponential", "cyclic", 1.2, WhenFull::Drop),
        ("erlang_4", "exponential", 0.97, WhenFull::Block),
    ];
    for (gaps, service, load, when_full) in cases {
        let (gaps, service) = (laws::named(gaps, 1.0 / load), laws::named(service, 1.0));
        let want = chain::solve(&Source::renewal(&gaps), &service, when_full, 700);
        let queue = Queue::new(&gaps, &service, when_full).unwrap();
        check_delays(&queue, 700, &want);
        let delay = queue.delay(700, Stay::Waiting).unwrap();
        for time in [5.0, 300.0, 690.0, 800.0] {
            close(at(time, |x, o| delay.tail(x, o)), stepped_tail(&want, &service, Stay::Waiting, time), 1e-10);
        }
    }
}

#[test]
pub fn a_million_packets_wait_as_in_mm1n() {
    // At load 1 an accepted packet finds each length equally often, and at load 2 a geometric number of free places.
    let delay = |load| laws::queue("exponential", "exponential", load).delay(1_000_000, Stay::Total).unwrap();
    let (even, full) = (delay(1.0), delay(2.0));
    close(even.mean().unwrap(), 500_000.5, 1e-9);
    close(even.variance().unwrap(), 500_000.5 + (1e12 - 1.0) / 12.0, 1e-9);
    close(full.mean().unwrap(), 999_999.0, 1e-13);
    close(full.variance().unwrap(), 999_999.0 + 2.0, 1e-11);
    for p in [1e-7, 1e-3, 0.5, 0.99] {
        close(at(p, |p, o| even.quantile(p, o)), 1e6 * p, 1e-9);
    }
    for time in [990_000.0, 999_000.0, 1_002_000.0, 1_011_000.0] {
        // The Poisson chances of 900,000 to 1,100,000 completions, in proportion, by their recurrence from the mode.
        let mut chances = vec![1.0; 200_001];
        let mode = time as usize - 900_000;
        (mode + 1..chances.len()).for_each(|k| chances[k] = chances[k - 1] * time / (900_000 + k) as f64);
        (0..mode).rev().for_each(|k| chances[k] = chances[k + 1] * (900_001 + k) as f64 / time);
        let still_there = |k: usize| 1.0 - 0.5_f64.powi(100_000_usize.saturating_sub(k) as i32);
        let mean = |share: &dyn Fn(usize) -> f64| {
            chances.iter().enumerate().map(|(k, chance)| chance * share(k)).sum::<f64>() / chances.iter().sum::<f64>()
        };
        let (tail, cdf) = (mean(&still_there), mean(&|k| 0.5_f64.powi(100_000_usize.saturating_sub(k) as i32)));
        close(at(time, |x, o| full.tail(x, o)), tail, 1e-10);
        close(at(time, |x, o| full.cdf(x, o)), cdf, 1e-10);
        let point =
            if tail < cdf { at(tail, |q, o| full.tail_quantile(q, o)) } else { at(cdf, |p, o| full.quantile(p, o)) };
        close(point, time, 1e-13);
    }
    let mut shares = [0.0; 5];
    full.tail(&[-1.0, 0.0, 10.0, 2e6, f64::INFINITY], &mut shares).unwrap();
    shares.iter().zip([1.0, 1.0, 1.0, 0.0, 0.0]).for_each(|(&got, want)| close(got, want, 1e-14));
    full.quantile(&[0.0, 1.0], &mut shares[..2]).unwrap();
    assert_eq!(shares[..2], [0.0, f64::INFINITY]);
}

#[test]
fn the_capacity_for_a_long_delay_is_the_last_that_keeps_it() {
    for load in [0.99999, 1.0, 1.5] {
        let queue = laws::queue("cyclic", "erlang_4", load);
        let capacity = queue.capacity_for_delay(0.99, 50_000.0).unwrap();
        let [keeps, breaks] = [capacity, capacity + 1].map(|capacity| queue.delay_quantile(capacity, 0.99).unwrap());
        assert!(keeps <= 50_000.0 && breaks > 50_000.0);
    }
}

#[test]
fn a_spread_past_the_limit_is_refused() {
    let queue = laws::queue("exponential", "pareto_like", 2.0);
    refused(queue.delay_quantile(MAX_CAPACITY, 0.5), linkq::Error::LimitExceeded, "4e10 operations");
}

#[test]
fn points_far_in_the_tail_come_from_the_tail_itself() {
    use crate::common::{at, close};
    let law = linkq::Ph::exponential(2.0).unwrap();
    close(at(1e-200, |q, out| law.tail_quantile(q, out)), 100.0 * 10_f64.ln(), 1e-13);
    close(at(1e6, |x, out| law.ln_tail(x, out)), -2e6, 1e-13);
    let delay = linkq::Queue::new(&linkq::Ph::exponential(1.0).unwrap(), &law, linkq::WhenFull::Drop)
        .unwrap()
        .delay(30, linkq::Stay::Total)
        .unwrap();
    for tail in [0.3, 1e-3, 1e-17, 1e-28] {
        close(at(at(tail, |q, out| delay.tail_quantile(q, out)), |x, out| delay.tail(x, out)), tail, 1e-11);
    }
}

#[test]
fn a_far_percentile_of_a_heavy_tail_is_refused_with_the_cause() {
    let service = crate::common::laws::named("pareto_like", 1.0);
    let queue = linkq::Queue::new(&linkq::Ph::exponential(1.0).unwrap(), &service, linkq::WhenFull::Drop).unwrap();
    let delay = queue.delay(12_000, linkq::Stay::Total).unwrap();
    let refusal = delay.tail_quantile(&[1e-12], &mut [0.0]).unwrap_err();
    assert!(matches!(refusal, linkq::Error::LimitExceeded(text) if text.contains("heavy-tailed")));
}
