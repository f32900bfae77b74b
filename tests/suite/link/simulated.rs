//! Links against a device that is simulated as it is built: a queue of whole packets, and a real bucket of tokens.

use super::{IMIX, at_load, drawn, erlang, unit_link};
use crate::common::{close, random::Random};
use linkq::{Bucket, Framing, Limit, Link, Map, Ph, Trace, Traffic};

/// The share of packets that are lost, and the delays of the others in order of size.
fn device(trace: &Trace, link: &Link, limit: Limit) -> (f64, Vec<f64>) {
    let speed = link.bits_per_second() / 8.0;
    let depth = link.bucket().map_or(0.0, |bucket| bucket.1);
    // Each packet that has not left: when it will, and its size. The bucket is known as of the last departure.
    let mut queue = std::collections::VecDeque::<(f64, f64)>::new();
    let (mut tokens, mut as_of, mut delays) = (depth, 0.0_f64, Vec::new());
    for (&now, &bytes) in trace.seconds().iter().zip(trace.bytes()) {
        let frame = link.framing().wire_bytes(bytes.into());
        queue.drain(..queue.partition_point(|packet| packet.0 <= now));
        let start = as_of.max(now);
        let saved = (tokens + (start - as_of) * speed).min(depth);
        let leaves = start + (frame - saved).max(0.0) / speed;
        let fits = match limit {
            _ if link.bucket().is_some_and(|bucket| bucket.0 == Bucket::Policer) => saved >= frame,
            Limit::Packets(capacity) => (queue.len() as u64) < capacity,
            Limit::Bytes(most) => (leaves - now) * speed <= most + 1e-6,
            _ => true,
        };
        if fits {
            (tokens, as_of) = ((saved - frame).max(0.0), leaves);
            queue.push_back((leaves, frame));
            delays.push(leaves - now);
        }
    }
    delays.sort_by(f64::total_cmp);
    (1.0 - delays.len() as f64 / trace.bytes().len() as f64, delays)
}

fn links() -> Vec<(Link, Limit)> {
    let bucket = |bucket| unit_link().with_bucket(bucket, 4000.0).unwrap();
    vec![
        (unit_link(), Limit::Bytes(5050.0)),
        (unit_link(), Limit::Packets(12)),
        (unit_link(), Limit::Packets(400)),
        (unit_link(), Limit::Unbounded),
        (unit_link().with_framing(Framing::ATM), Limit::Bytes(7000.0)),
        (unit_link().with_framing(Framing::ETHERNET), Limit::Packets(9)),
        (bucket(Bucket::Shaper), Limit::Bytes(3000.0)),
        (bucket(Bucket::Policer), Limit::Unbounded),
    ]
}

fn bursty(load: f64) -> Map {
    at_load(&Map::on_off(3, 1.0, 4.0, 4.0).unwrap(), &IMIX.0, &IMIX.1, load)
}

#[test]
fn a_replay_is_the_device() {
    let trace = drawn(&bursty(0.75), &IMIX.0, &IMIX.1, 20_000, 1);
    let shaped = (unit_link().with_bucket(Bucket::Shaper, 4000.0).unwrap(), Limit::Packets(5));
    for (link, limit) in links().into_iter().chain([shaped]) {
        let (answer, (loss, delays)) =
            (link.outcome(&Traffic::from_trace(&trace), limit).unwrap(), device(&trace, &link, limit));
        assert!((answer.loss - loss).abs() < 1e-15, "{limit:?}");
        close(answer.mean_delay, crate::common::mean(&delays), 1e-9);
        close(answer.delay_quantile(0.99).unwrap(), delays[delays.len() - 1 - delays.len() / 100], 1e-9);
        assert!(answer.longest_delay.is_none_or(|longest| delays[delays.len() - 1] <= longest + 1e-6));
    }
}

#[test]
fn slow_models_match_the_device() {
    let trace = drawn(&bursty(0.75), &IMIX.0, &IMIX.1, 3_000_000, 2);
    let traffic = Traffic::from_mix(&bursty(0.75), &IMIX.0, &IMIX.1).unwrap();
    for (link, limit) in links() {
        let (answer, (loss, delays)) = (link.outcome(&traffic, limit).unwrap(), device(&trace, &link, limit));
        assert!((answer.loss - loss).abs() <= 0.02 * loss + 1e-9, "{limit:?}: {} {loss}", answer.loss);
        close(answer.mean_delay, crate::common::mean(&delays), 0.02);
        for p in [0.9, 0.99] {
            close(answer.delay_quantile(p).unwrap(), delays[(p * delays.len() as f64) as usize], 0.02);
        }
        let replayed = link.outcome(&Traffic::from_trace(&trace), limit).unwrap();
        close(answer.backlog_quantile(0.95).unwrap(), replayed.backlog_quantile(0.95).unwrap(), 0.02);
        close(answer.mean_backlog_bytes.unwrap(), replayed.mean_backlog_bytes.unwrap(), 0.02);
        close(answer.idle.unwrap(), replayed.idle.unwrap(), 0.02);
    }
}

#[test]
fn long_queues_of_mixed_packets_and_tiny_divisors_match_the_device() {
    let bytes = [64.0, 577.0, 1500.0];
    for (load, limit) in [(1.1, Limit::Packets(2000)), (0.97, Limit::Bytes(20_000.0))] {
        let process = at_load(&erlang(1), &bytes, &IMIX.1, load);
        let answer = unit_link().outcome(&Traffic::from_mix(&process, &bytes, &IMIX.1).unwrap(), limit).unwrap();
        let (loss, delays) = device(&drawn(&process, &bytes, &IMIX.1, 10_000_000, 3), &unit_link(), limit);
        close(answer.loss, loss, 0.02);
        close(answer.delay_quantile(0.9).unwrap(), delays[9 * delays.len() / 10], 0.005);
    }
}

#[test]
fn a_size_law_matches_the_device() {
    let (law, mut random) = (Ph::hyperexponential(&[0.9, 0.1], &[2e-3, 2e-4]).unwrap(), Random::new(4));
    let process = erlang(2).with_rate(0.6 / law.mean()).unwrap();
    let size = |_| {
        let mean = [500.0, 5000.0][random.pick(&[0.9, 0.1])];
        random.exponential(mean).round().max(1.0) as u32
    };
    let trace =
        Trace::new(drawn(&process, &[1.0], &[1.0], 4_000_000, 4).seconds(), &Vec::from_iter((0..4_000_000).map(size)))
            .unwrap();
    for limit in [3000.0, 20_000.0].map(Limit::Bytes) {
        let answer = unit_link().outcome(&Traffic::from_size_law(&process, &law).unwrap(), limit).unwrap();
        close(answer.loss, device(&trace, &unit_link(), limit).0, 0.02);
    }
}
