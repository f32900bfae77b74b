//! The chain of cells against references, brute force and closed forms.

use super::brute_force::Marked;
use super::{IMIX, at_load, erlang, mix, unit_link};
use crate::common::laws::{self, KINDS};
use crate::common::{close, random::Random};
use linkq::{Basis, Limit, Map, Md1Queue, Ph, Traffic};
use serde_json::{Value, from_value};

#[test]
pub fn every_reference_figure() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../../data/bytes.json")).unwrap();
    assert_eq!(cases.len(), 7);
    for case in cases {
        let number = |name: &str| case[name].as_f64().unwrap();
        let numbers = |name: &str| from_value::<Vec<f64>>(case[name].clone()).unwrap();
        let traffic = mix(
            &erlang(number("arrival_erlang_phases") as usize),
            &numbers("bytes"),
            &numbers("weights"),
            number("load"),
        );
        let answer = unit_link().outcome(&traffic, Limit::Bytes(number("limit_bytes"))).unwrap();
        assert_eq!((answer.basis, answer.loss_by_size.len()), (Basis::Exact, numbers("bytes").len()));
        close(answer.loss, number("loss"), 1e-11);
        answer.loss_by_size.iter().zip(numbers("loss_by_size")).for_each(|(got, want)| close(got.1, want, 1e-11));
    }
}

fn rows(entries: &[f64], n: usize) -> Vec<Vec<f64>> {
    entries.chunks(n).map(<[f64]>::to_vec).collect()
}

#[test]
pub fn random_queues_match_the_full_chain() {
    let mut random = Random::new(14);
    for case in 0..120 {
        let n = if case % 20 == 0 { random.whole(9, 18) } else { random.whole(1, 4) };
        let process = match case % 3 {
            0 => (&laws::random(&mut random, KINDS[case / 3 % 2], n, 1.0)).into(),
            1 => Map::on_off(n, 1.0, random.log_uniform(2.0, 100.0), random.log_uniform(0.5, 30.0)).unwrap(),
            _ => erlang(n),
        };
        // The limit ends part way through the sizes' cell in two cases out of three.
        let bytes: Vec<f64> = (0..random.whole(1, 3)).map(|_| 30.0 * random.whole(1, 5) as f64).collect();
        let weights: Vec<f64> = bytes.iter().map(|_| random.log_uniform(0.01, 1.0)).collect();
        let limit = 10 * random.whole(15, if n > 4 { 24 } else { 90 });
        let process = at_load(&process, &bytes, &weights, random.log_uniform(0.02, 3.0));
        let ([d0, d1], n) = (process.parameters().unwrap(), process.phases());

        // Every other case ties the sizes to the phases.
        let tied: Vec<Vec<f64>> = (0..n * n)
            .map(|_| weights.iter().map(|w| w * if case % 2 == 0 { 1.0 } else { random.uniform() }).collect())
            .collect();
        let by_size: Vec<Vec<f64>> = (0..bytes.len())
            .map(|k| (0..n * n).map(|e| d1[e] * tied[e][k] / tied[e].iter().sum::<f64>()).collect())
            .collect();
        let traffic = if case % 2 == 0 {
            Traffic::from_mix(&process, &bytes, &weights)
        } else {
            Traffic::from_matrices(n, &d0, &by_size.concat(), &bytes)
        };
        let answer = unit_link().outcome(&traffic.unwrap(), Limit::Bytes(limit as f64)).unwrap();

        let by_size = bytes.iter().zip(&by_size).map(|(&size, rates)| (size as usize, rows(rates, n))).collect();
        let want = Marked { d0: rows(&d0, n), by_size }.losses(limit);
        assert_eq!(answer.basis, Basis::Exact);
        answer.loss_by_size.iter().zip(want).for_each(|(got, want)| close(got.1, want, 1e-10));
        close(answer.load * (1.0 - answer.byte_loss.unwrap()), 1.0 - answer.idle.unwrap(), 1e-10);
    }
}

#[test]
pub fn one_size_is_md1_at_any_limit() {
    for (load, packets) in [(0.3, 1), (0.01, 30), (0.9, 700), (0.999, 10_000), (1.0, 10_000), (1.5, 5000), (60.0, 40)] {
        let want = Md1Queue::new(load, 1.0).unwrap().solve(packets).unwrap();
        for limit in [Limit::Packets(packets), Limit::Bytes(1500.0 * packets as f64)] {
            let got = unit_link().outcome(&mix(&erlang(1), &[1500.0], &[1.0], load), limit).unwrap();
            close(got.loss, want.loss, 1e-9);
            close(got.mean_delay, 1500.0 * want.mean_delay, 1e-9);
            close(got.mean_length, want.mean_length, 1e-9);
        }
    }
}

#[test]
pub fn unbounded_matches_pollaczek_khinchine_and_erlang() {
    let (mean, square) = (4600.0 / 12.0, (7e4 + 144e4 + 225e4) / 12.0);
    for load in [0.05, 0.7, 0.9999] {
        let answer = unit_link().outcome(&mix(&erlang(1), &IMIX.0, &IMIX.1, load), Limit::Unbounded).unwrap();
        let wait = load * square / (2.0 * mean * (1.0 - load));
        assert_eq!(answer.loss, 0.0);
        close(answer.mean_delay, wait + mean, 1e-9);
        close(answer.mean_backlog_bytes.unwrap(), wait, 1e-9);
    }
    // Erlang's formula for the wait in M/D/1.
    let answer = unit_link().outcome(&mix(&erlang(1), &[1.0], &[1.0], 0.6), Limit::Unbounded).unwrap();
    for x in [0.3, 1.0, 2.7, 4.2_f64] {
        let term = |k: i32| {
            (0.6 * (f64::from(k) - x)).powi(k) / libm::tgamma(f64::from(k + 1)) * (0.6 * (x - f64::from(k))).exp()
        };
        let tail = 1.0 - 0.4 * (0..=x as i32).map(term).sum::<f64>();
        close(answer.backlog_tail(x).unwrap(), tail, 1e-11);
        close(answer.delay_tail(x + 1.0).unwrap(), tail, 1e-11);
        close(answer.delay_quantile(1.0 - tail).unwrap(), x + 1.0, 1e-11);
    }
}

/// Slow phases keep the middle from being geometric, and so many of them do not fit in memory at once.
#[test]
fn long_chains_balance_their_flows() {
    let bursty = Map::on_off(15, 1.0, 3000.0, 6000.0).unwrap();
    for (load, limit) in [(0.8, 256_000.0), (0.8, 262_144.0), (1.3, 300_000.0)] {
        let answer = unit_link().outcome(&mix(&bursty, &IMIX.0, &IMIX.1, load), Limit::Bytes(limit)).unwrap();
        assert!(answer.basis == Basis::Exact && answer.loss > 1e-3);
        close(load * (1.0 - answer.byte_loss.unwrap()), 1.0 - answer.idle.unwrap(), 1e-11);
    }
}

#[test]
fn a_coarse_cell_is_within_two_percent_of_the_exact_one() {
    let bytes = [64.0, 576.0, 1500.0];
    for (process, load) in
        [(erlang(1), 0.8), (erlang(3), 0.6), (Map::on_off(1, 1.0, 20.0, 30.0).unwrap(), 0.5), (erlang(1), 1.2)]
    {
        // 40,000 is the last limit that their common cell solves exactly, and eight bytes more change little.
        let [exact, coarse] = [40_000.0, 40_008.0]
            .map(|limit| unit_link().outcome(&mix(&process, &bytes, &IMIX.1, load), Limit::Bytes(limit)).unwrap());
        assert_eq!((exact.basis, coarse.basis), (Basis::Exact, Basis::Approximate));
        assert!(coarse.notes[0].contains("not exact") && coarse.error.unwrap() < 0.02);
        coarse.loss_by_size.iter().zip(&exact.loss_by_size).for_each(|(coarse, exact)| close(coarse.1, exact.1, 0.02));
        close(coarse.delay_quantile(0.99).unwrap(), exact.delay_quantile(0.99).unwrap(), 0.005);
    }
}

#[test]
fn gigabytes_follow_the_diffusion_and_the_fluid() {
    // At load 1 a long queue loses the share `E[size²] / (2·E[size]·limit)` of its bytes.
    let answer = unit_link().outcome(&mix(&erlang(1), &IMIX.0, &IMIX.1, 1.0), Limit::Bytes(4e9)).unwrap();
    close(answer.byte_loss.unwrap(), 376e4 / (2.0 * 4600.0 * 4e9), 1e-4);
    close(answer.delay_quantile(0.5).unwrap(), 2e9, 1e-4);

    // One source at twice the link's rate, on for a quarter of the time, in bursts of 400 MB: the fluid's closed form.
    let (on, off, limit) = (2e8, 6e8, 2e9);
    let source = Map::on_off(1, 2.0 * 12.0 / 4600.0, on, off).unwrap();
    let answer =
        unit_link().outcome(&Traffic::from_mix(&source, &IMIX.0, &IMIX.1).unwrap(), Limit::Bytes(limit)).unwrap();
    let decay = (-limit * (1.0 / on - 1.0 / off)).exp();
    close(answer.byte_loss.unwrap(), 0.5 * (1.0 - on / off) * decay / (1.0 - on / off * decay), 0.02);
    assert!(answer.loss < 0.7 * answer.byte_loss.unwrap());
}

#[test]
fn slow_long_silences_at_a_long_limit_lose_as_in_the_queue_of_packets() {
    // With one size the two limits are the same, but only that in packets has an exact solution.
    let gaps = Ph::hyperexponential(&[0.4, 0.5, 0.0999, 0.0001], &[3000.0, 2.0, 0.2, 0.0005]).unwrap();
    for (load, packets) in [(0.99, 50_000), (1.0, 200_000), (1.001, 50_000)] {
        let traffic = mix(&(&gaps).into(), &[200.0], &[1.0], load);
        let in_bytes = unit_link().outcome(&traffic, Limit::Bytes(200.0 * packets as f64)).unwrap();
        // This service has an SCV of 1/64, which is nothing beside the gaps' 892.
        let service = Ph::erlang(64, 64.0 / 200.0).unwrap();
        let exact = linkq::Queue::new(&gaps.with_mean(200.0 / load).unwrap(), &service, linkq::WhenFull::Drop)
            .unwrap()
            .solve(packets)
            .unwrap();
        assert_eq!(in_bytes.basis, Basis::Approximate);
        close(in_bytes.loss, exact.loss, 0.005);
        close(in_bytes.mean_delay, exact.mean_delay, 0.005);
    }
}

#[test]
fn a_size_law_goes_on_a_lattice() {
    // With exponential sizes the unbounded queue is M/M/1.
    let traffic =
        Traffic::from_size_law(&erlang(1).with_rate(0.5e-3).unwrap(), &Ph::exponential(1e-3).unwrap()).unwrap();
    let answer = unit_link().outcome(&traffic, Limit::Unbounded).unwrap();
    assert_eq!(answer.basis, Basis::Exact);
    close(answer.delay_quantile(0.99).unwrap(), 2000.0 * 100_f64.ln(), 1e-6);
    let answer = unit_link().outcome(&traffic, Limit::Bytes(6e4)).unwrap();
    assert_eq!(answer.basis, Basis::Approximate);
    close(answer.mean_delay, 2000.0, 0.01);
    close(unit_link().outcome(&traffic, Limit::Packets(2)).unwrap().loss, 1.0 / 7.0, 1e-14);
}
