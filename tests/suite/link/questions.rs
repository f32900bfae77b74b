//! Limits, bursts and rates for a target, and what is refused.

use super::{IMIX, at_load, drawn, erlang, mix, unit_link};
use crate::common::{close, refused};
use linkq::Error::{self, InvalidArgument, NoSolution};
use linkq::{Basis, Bucket, Framing, Limit, Link, Map, Ph, Traffic, Unit};

fn sources() -> [Traffic; 2] {
    let process = at_load(&Map::on_off(2, 1.0, 10.0, 10.0).unwrap(), &IMIX.0, &IMIX.1, 0.6);
    [
        Traffic::from_mix(&process, &IMIX.0, &IMIX.1).unwrap(),
        Traffic::from_trace(&drawn(&process, &IMIX.0, &IMIX.1, 100_000, 5)),
    ]
}

#[test]
fn each_answer_meets_the_target_and_the_one_below_does_not() {
    let link = unit_link();
    for traffic in &sources() {
        let is_least = |loss_at: &dyn Fn(f64) -> f64, found: f64, step: f64| {
            loss_at(found) <= 1e-3 && loss_at(found - step) > 1e-3
        };
        let loss = |link: Link, limit| link.outcome(traffic, limit).unwrap().loss;
        let bytes = link.limit_for_loss(traffic, Unit::Bytes, 1e-3).unwrap().limit_bytes.unwrap();
        assert!(is_least(&|x| loss(link.clone(), Limit::Bytes(x)), bytes, 100.0));
        let packets = link.limit_for_loss(traffic, Unit::Packets, 1e-3).unwrap().limit_packets.unwrap();
        assert!(is_least(&|x| loss(link.clone(), Limit::Packets(x as u64)), packets as f64, 1.0));
        for limit in [Limit::Seconds(4000.0), Limit::Bytes(4000.0), Limit::Packets(9)] {
            let rate = link.rate_for_loss(traffic, limit, 1e-3).unwrap().bits_per_second;
            assert!(is_least(&|x| loss(Link::new(x).unwrap(), limit), rate, 0.01));
        }

        // A policer's burst is that limit, and a shaper shares it between bucket and queue.
        let burst =
            |bucket| link.burst_for_loss(traffic, bucket, Limit::Bytes(2000.0), 1e-3).unwrap().burst_bytes.unwrap();
        assert_eq!([burst(Bucket::Policer), burst(Bucket::Shaper)], [bytes, bytes - 2000.0]);
        let shaped = |burst| {
            link.with_bucket(Bucket::Shaper, burst).unwrap().limit_for_loss(traffic, Unit::Seconds, 1e-3).unwrap()
        };
        assert_eq!([shaped(3000.0).limit_seconds, shaped(1e6).limit_seconds], [Some(bytes - 3000.0), Some(1500.0)]);
    }
}

#[test]
fn a_long_buffer_comes_with_the_rate_that_would_do() {
    for traffic in &sources() {
        let answer = unit_link().limit_for_loss(traffic, Unit::Bytes, 1e-3).unwrap();
        let faster = Link::new(answer.rate_for_short_delay.unwrap()).unwrap();
        assert!(faster.outcome(traffic, Limit::Seconds(0.1)).unwrap().loss <= 1e-3);
        assert!(answer.notes.iter().any(|note| note.contains("over 100 ms")));
    }
}

#[test]
fn slow_a_fitted_model_follows_the_replay_of_each_kind_of_limit() {
    // Bursts carry the large packets.
    let (d0, small, large) = ([-1.02e-3, 2e-5, 1e-4, -1.6e-3], [1e-3, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.5e-3]);
    let source = Traffic::from_matrices(2, &d0, &[small, large].concat(), &[100.0, 1500.0]).unwrap();
    let (mut random, mut now, mut phase) = (crate::common::random::Random::new(6), 0.0, 0);
    let (mut seconds, mut bytes) = (Vec::new(), Vec::new());
    while seconds.len() < 200_000 {
        now += random.exponential(-1.0 / d0[3 * phase]);
        if random.chance(d0[1 + phase] / -d0[3 * phase]) {
            phase = 1 - phase;
        } else {
            seconds.push(now);
            bytes.push([100, 1500][phase]);
        }
    }
    let model = Traffic::fit(&linkq::Trace::new(&seconds, &bytes).unwrap(), &unit_link()).unwrap();
    let [got, want] = [&model, &source].map(|traffic| unit_link().limit_for_loss(traffic, Unit::Bytes, 1e-3).unwrap());
    assert_eq!((got.basis, got.warnings), (Basis::Fitted, model.fit_quality().unwrap().in_bytes.unwrap().warnings));
    close(got.limit_bytes.unwrap(), want.limit_bytes.unwrap(), 0.15);
    assert!(model.fit_quality().unwrap().unseen.unwrap().worst_loss_factor < 2.0);
    refused(unit_link().with_framing(Framing::ATM).outcome(&model, Limit::Packets(9)), InvalidArgument, "fit again");
}

#[test]
fn bad_input_names_the_cause() {
    let (link, traffic) = (unit_link(), mix(&erlang(1), &IMIX.0, &IMIX.1, 0.5));
    refused(Traffic::from_mix(&erlang(1), &[0.0], &[1.0]), InvalidArgument, "bytes[0] is 0.0");
    refused(Traffic::from_mix(&erlang(1), &[9.0], &[0.0]), InvalidArgument, "the sum of weights is 0");
    refused(link.outcome(&traffic, Limit::Bytes(1499.0)), InvalidArgument, "less than a packet of 1500");
    refused(
        link.with_bucket(Bucket::Policer, 99.0).unwrap().outcome(&traffic, Limit::Unbounded),
        InvalidArgument,
        "burst of 99",
    );
    refused(link.limit_for_loss(&traffic, Unit::Bytes, 0.0), InvalidArgument, "loss is 0.0");
    let shaper = link.with_bucket(Bucket::Shaper, 2000.0).unwrap();
    assert_eq!(shaper.outcome(&traffic, Limit::Packets(9)).unwrap().basis, Basis::Simulated);
    let overload = mix(&erlang(1), &[1500.0], &[1.0], 2.0);
    for unit in [Unit::Packets, Unit::Bytes] {
        refused(link.limit_for_loss(&overload, unit, 0.1), NoSolution, "every buffer loses more than 0.5");
    }
    refused(link.outcome(&overload, Limit::Unbounded), NoSolution, "grows without end");
    assert_eq!(link.with_progress(|_| false).outcome(&traffic, Limit::Unbounded).unwrap_err(), Error::Cancelled);
}

#[test]
fn stiff_gaps_still_get_an_answer() {
    // Batches of ten on average, a millionth of a gap apart, are the batches of the GE queue.
    let gaps = Ph::hyperexponential(&[0.9, 0.1], &[1e6, 0.1]).unwrap();
    let traffic = mix(&(&gaps).into(), &[1500.0], &[1.0], 0.5);
    let answer = unit_link().outcome(&traffic, Limit::Bytes(150_000.0)).unwrap();
    let trace = drawn(&at_load(&(&gaps).into(), &[1500.0], &[1.0], 0.5), &[1500.0], &[1.0], 10_000_000, 7);
    close(answer.loss, trace.replay(8.0, 100).unwrap().loss, 0.05);
    assert_eq!(answer.basis, Basis::Approximate);
}

#[test]
fn an_answer_keeps_its_question_and_has_figures_for_each_class() {
    use linkq::{Find, FlowClass, Goal, Question};
    let classes = [FlowClass::poisson(4e6, 1500.0).unwrap(), FlowClass::periodic(1, 80e3, 200.0).unwrap()];
    let (link, limit) = (Link::new(1e7).unwrap(), Limit::Bytes(15_000.0));
    let question = Question::new(&link, &Traffic::from_flows(&classes).unwrap(), limit).with_find(Find::Flows);
    let by_default = question.answer().unwrap().figure("flows");
    let answer = question.with_goal(Goal::class_loss(1e-3).unwrap()).answer().unwrap();
    assert_eq!(answer.figure("flows"), by_default);
    let admitted = link.admit(&classes[..1], classes[1], limit, 1e-3).unwrap();
    assert_eq!(answer.question().answer().unwrap().figure("flows"), Ok(Some(admitted as f64)));

    let by_class = answer.classes().unwrap();
    let sum = |name: &str| by_class.iter().map(|class| class.figure(name).unwrap().unwrap()).sum::<f64>();
    for name in ["load", "goodput_bits_per_second", "mean_length"] {
        assert!((sum(name) / answer.figure(name).unwrap().unwrap() - 1.0).abs() < 1e-3, "{name}");
    }
    // A call's packet is sent sooner than a large one, by the difference in their sizes.
    assert!((by_class[0].mean_delay - by_class[1].mean_delay - 1300.0 * 8.0 / 1e7).abs() < 1e-12);
}

#[test]
fn every_long_call_on_a_queue_or_a_trace_can_be_cancelled() {
    use linkq::{Error, Queue, Stay, View};
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    let go_on = std::sync::Arc::new(AtomicBool::new(true));
    let watch = || {
        let go_on = go_on.clone();
        move |_| go_on.load(Relaxed)
    };
    let queue = Queue::from_map(&super::erlang(2), &linkq::Ph::exponential(0.6).unwrap())
        .unwrap()
        .with_progress(watch())
        .unwrap();
    let delay = queue.delay(50, Stay::Total).unwrap();
    let trace = super::drawn(&super::erlang(1), &[100.0], &[1.0], 1_100_000, 1).with_progress(watch());
    go_on.store(false, Relaxed);
    let errors = [
        queue.solve(1000).err(),
        queue.capacity_for_loss(1e-9).err(),
        queue.lengths(1000, View::OverTime).err(),
        queue.iterate(100, 1e-9, 100).err(),
        queue.grid(&[0.5; 16], &[9], &mut [Default::default(); 16]).err(),
        delay.quantile(&[0.99], &mut [0.0]).err(),
        trace.replay(1e3, 9).err(),
        trace.lengths(1e3, 9, View::OverTime).err(),
        trace.fit(1e3, None).err(),
    ];
    assert!(errors.iter().all(|error| *error == Some(Error::Cancelled)), "{errors:?}");
}
