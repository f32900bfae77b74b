//! Flows against closed forms and a packet simulation.

use super::flow_peer::{Class, simulate};
use crate::common::close;
use crate::common::random::Random;
use linkq::{Bucket, FlowClass, Limit, Link, Map, Ph, Traffic, Unit};

/// With `has_few_cameras`, the first class is 1 to 5 video flows.
fn random_mix(random: &mut Random, has_few_cameras: bool) -> Vec<Class> {
    let (kinds, flows) = (random.whole(1, 4), random.log_uniform(5.0, 2000.0));
    let class = |kind: usize| {
        let count = ((flows / kinds as f64 * random.log_uniform(0.3, 2.0)) as usize).clamp(2, 2000);
        let bytes = [100.0, 200.0, 600.0, 1200.0, 1500.0][random.whole(0, 4)];
        let style = random.pick(&[3.0, 5.0, 1.5, if kind == 1 { 6.0 } else { 0.0 }]);
        let style = if has_few_cameras && kind == 0 { 4 } else { style };
        let (count, batch) = match style {
            4 => (random.whole(1, 5), random.whole(4, 80)),
            2 => (count.min(60), random.whole(4, 15)),
            3 => (1, 1),
            _ => (count, 1),
        };
        let period = count as f64 * bytes * batch as f64 / (1e6 * random.log_uniform(0.3, 3.0));
        let on = period * random.log_uniform(10.0, 100.0);
        Class {
            count,
            period,
            bytes,
            batch,
            on_off: (style == 1).then(|| (on, on * random.log_uniform(0.5, 4.0))),
            is_poisson: style == 3,
        }
    };
    (0..kinds).map(class).collect()
}

/// For each mix, the limit over the simulated need, which is 1 if they are within a packet; and likewise the mean delay
/// and the 99th percentile. Every second mix has few cameras, and every fifth a policer, which delays nothing.
fn ratios(seed: u64, mixes: usize, losses: &[f64], effort: f64) -> Vec<[f64; 3]> {
    const FACTORS: [f64; 8] = [0.5, 0.7, 0.85, 1.0, 1.15, 1.35, 1.6, 2.2];
    let mut random = Random::new(seed);
    let ratio = |k: usize| {
        let (classes, load, target) =
            (random_mix(&mut random, k % 2 == 1), 0.5 + 0.45 * random.uniform(), losses[k / 2 % losses.len()]);
        let flows: Vec<FlowClass> = classes.iter().map(|class| class.flows()).collect();
        let link = Link::new(flows.iter().map(|class| class.mean_bits_per_second()).sum::<f64>() / load).unwrap();
        let traffic = Traffic::from_flows(&flows).unwrap();
        let answer = link.limit_for_loss(&traffic, Unit::Bytes, target).unwrap();
        let policer = k
            .is_multiple_of(5)
            .then(|| link.burst_for_loss(&traffic, Bucket::Policer, Limit::Unbounded, target).unwrap());
        let limit = policer.map_or(answer.limit_bytes, |policer| policer.burst_bytes).unwrap();
        let packet = answer.largest_frame_bytes.unwrap();
        let (limits, speed) = (FACTORS.map(|factor| factor * limit), link.bits_per_second() / 8.0);
        let (losses, sojourns) =
            simulate(&classes, speed, limits, effort / target.sqrt(), &mut Random::new(seed + 1000 * k as u64));
        let next = losses.iter().position(|&loss| loss <= target).unwrap_or(7).max(1);
        let share = (losses[next - 1] / target).ln() / (losses[next - 1] / losses[next].max(0.1 * target)).ln();
        let need = limits[next - 1] + share.clamp(0.0, 1.0) * (limits[next] - limits[next - 1]);
        let delays =
            [answer.mean_delay * speed / sojourns[0], answer.delay_quantile(0.99).unwrap() * speed / sojourns[1]];
        println!(
            "{:5.2}, delays {delays:5.2?}, {:?}: load {load:.2}, {target:e}, {limit} bytes, {:?}",
            limit / need,
            answer.basis,
            brief(&classes)
        );
        [if (limit - need).abs() <= packet { 1.0 } else { limit / need }, delays[0], delays[1]]
    };
    (0..mixes).map(ratio).collect()
}

fn brief(classes: &[Class]) -> Vec<String> {
    let words = |c: &Class| {
        let kind = c.on_off.map_or(String::from(if c.is_poisson { " Poisson" } else { "" }), |(on, off)| {
            format!(" on {on:.2} off {off:.2}")
        });
        format!("{} of {}x{} per {:.4}{kind}", c.count, c.batch, c.bytes, c.period)
    };
    classes.iter().map(words).collect()
}

fn judge(ratios: &[[f64; 3]]) {
    let within = |figure: usize, least: f64| {
        ratios.iter().filter(|ratio| (least..=1.25).contains(&ratio[figure])).count() as f64 / ratios.len() as f64
    };
    let (near, least) = (
        [within(0, 0.9), within(1, 0.75), within(2, 0.75)],
        ratios.iter().map(|ratio| ratio[0]).fold(f64::MAX, f64::min),
    );
    println!(
        "shares of the limits, mean delays and percentiles that are near: {near:?}; the least limit is {least:.2} times the need"
    );
    assert!(near[0] >= 0.95 && least >= 0.8 && near[1] >= 0.9 && near[2] >= 0.9);
}

#[test]
fn slow_limits_are_near_a_simulations() {
    judge(&ratios(1, 40, &[1e-2, 1e-3], 1e5));
}

/// `SEED` chooses other mixes.
#[test]
#[ignore = "takes minutes: `make accuracy`"]
fn in_full() {
    judge(&ratios(std::env::var("SEED").map_or(2, |seed| seed.parse().unwrap()), 200, &[1e-2, 1e-3, 1e-4, 1e-5], 3e5));
}

#[test]
fn periodic_flows_have_the_delays_of_their_closed_form() {
    let class = Class { count: 150, period: 0.02, bytes: 200.0, batch: 1, on_off: None, is_poisson: false };
    let (link, calls) = (Link::new(13.5e6).unwrap(), Traffic::from_flows(&[class.flows()]).unwrap());
    let unbounded = link.outcome(&calls, Limit::Unbounded).unwrap();
    assert_eq!((unbounded.basis, unbounded.lossless_limit_bytes), (linkq::Basis::Exact, Some(30_000.0)));
    close(unbounded.backlog_tail(0.0).unwrap(), 150.0 / 168.75, 1e-12);
    // Roberts and Virtamo's sum, with its binomial coefficients multiplied out.
    let ways = |k: i32| (0..k).map(|j| f64::from(150 - j) / f64::from(j + 1)).product::<f64>();
    let term = |k: i32, u: f64| {
        ways(k) * u.powi(k) * (1.0 - u).powi(150 - k) * (18.75 + 10.5) / (168.75 - f64::from(k) + 10.5)
    };
    close(
        unbounded.backlog_tail(2100.0).unwrap(),
        (11..=150).map(|k| term(k, (f64::from(k) - 10.5) / 168.75)).sum(),
        1e-11,
    );

    let limits = [1000.0, 2000.0, 2400.0, 1e9, 3000.0, 3000.0, 3000.0, 3000.0];
    let (losses, [sojourn, _]) = simulate(&[class], 13.5e6 / 8.0, limits, 2e7, &mut Random::new(1));
    close(unbounded.mean_delay * 13.5e6 / 8.0, sojourn, 0.01);
    for k in [0, 1, 2, 4] {
        close(link.outcome(&calls, Limit::Bytes(limits[k])).unwrap().loss, losses[k], 0.15);
    }
    assert_eq!(link.outcome(&calls, Limit::Bytes(30_000.0)).unwrap().loss, 0.0);
}

#[test]
fn one_source_of_tiny_packets_is_a_fluid_and_a_poisson_class_is_md1() {
    let source =
        Traffic::from_flows(&[FlowClass::periodic(1, 8e9, 1.0).unwrap().on_off(1.0, 7.0 / 3.0).unwrap()]).unwrap();
    // As in the solver's own test: on with chance 0.3, on a link of half the peak.
    let decay = f64::exp(-0.8 * 2.0 / 0.7);
    let lost = 0.5 * 0.3 * 0.2 * decay / (0.35 - 0.15 * decay);
    close(Link::new(4e9).unwrap().outcome(&source, Limit::Bytes(2e9)).unwrap().loss, lost / 0.3, 1e-6);

    let (link, background) =
        (Link::new(1e7).unwrap(), Traffic::from_flows(&[FlowClass::poisson(9e6, 1000.0).unwrap()]).unwrap());
    let exact = Traffic::from_mix(&Map::from(&Ph::exponential(1125.0).unwrap()), &[1000.0], &[1.0]).unwrap();
    let [got, want] = [&background, &exact].map(|traffic| link.outcome(traffic, Limit::Bytes(30_000.0)).unwrap());
    close(got.loss, want.loss, 0.05);
    close(got.mean_delay, want.mean_delay, 0.05);
}

#[test]
fn every_question_and_admission() {
    let call = FlowClass::periodic(180, 80e3, 200.0).unwrap().on_off(1.0, 1.35).unwrap();
    let camera = FlowClass::periodic(24, 3e6, 1200.0).unwrap().on_off(0.2, 0.52).unwrap();
    let (link, mix) = (Link::new(36e6).unwrap(), Traffic::from_flows(&[call, camera]).unwrap());
    let sized = link.limit_for_loss(&mix, Unit::Bytes, 1e-3).unwrap();
    assert!(sized.loss_by_class[0] < 0.1 * sized.loss_by_class[1], "large packets are refused first");
    let policer = link.burst_for_loss(&mix, Bucket::Policer, Limit::Unbounded, 1e-3).unwrap();
    assert_eq!(policer.burst_bytes, sized.limit_bytes);
    close(
        link.rate_for_loss(&mix, Limit::Bytes(sized.limit_bytes.unwrap()), 1e-3).unwrap().bits_per_second,
        36e6,
        2e-3,
    );

    let limit = Limit::Seconds(0.02);
    let fitting = link.admit(&[call], camera, limit, 1e-3).unwrap();
    let worst = |count| {
        link.outcome(&Traffic::from_flows(&[call, camera.with_count(count).unwrap()]).unwrap(), limit)
            .unwrap()
            .loss_by_class[1]
    };
    assert!(worst(fitting) <= 1e-3 && worst(fitting + 1) > 1e-3);
    let overloaded = Link::new(2e7).unwrap().outcome(&mix, limit).unwrap();
    assert!(overloaded.load > 1.0 && overloaded.byte_loss.unwrap() >= 0.99 * (1.0 - 1.0 / overloaded.load));

    let trace = mix.sample_flows(&mut linkq::Random::new(1), 100.0).unwrap();
    close(link.load(&Traffic::from_trace(&trace)).unwrap(), sized.load, 0.05);
}
