//! The accumulator and its estimates on simulated probes.

use crate::common::bottleneck::{Run, Setting, Traffic};
use crate::common::{close, random::Random, refused};
use linkq::Error::{InvalidArgument, NoSolution};
use linkq::{Estimate, ProbeOptions, Probes, Scheme, Warnings, service_rate_from_pairs};

const RATE: f64 = 1000.0;

fn poisson(load: f64, capacity: usize, probes: usize) -> Setting {
    Setting::new(Traffic::Poisson, [RATE * load - 100.0, 100.0, RATE], capacity, probes)
}

fn options(change: impl FnOnce(&mut ProbeOptions) -> linkq::Result<()>) -> ProbeOptions {
    let mut options = ProbeOptions::default();
    change(&mut options).unwrap();
    options
}

fn estimate(run: &Run, scheme: Scheme) -> Estimate {
    run.accumulated(&ProbeOptions::default(), false).estimate(scheme, RATE).unwrap()
}

#[test]
fn equations_36_to_40_by_hand() {
    let mut probes = Probes::new(&ProbeOptions::default()).unwrap();
    probes.add(&[0.0, 1.0, 2.0], &[2.0, f64::NAN, f64::NAN], Some(&[0, 1, 1])).unwrap();
    refused(probes.add(&[3.0, 2.5], &[1.0, 1.0], None), InvalidArgument, "sent[1] is 2.5");
    refused(probes.add(&[1.0], &[1.0], None), InvalidArgument, "earlier than the 2.0");
    refused(probes.add(&[3.0, 4.0], &[1.0, -1.0], None), InvalidArgument, "delay[1] is -1.0: negative");
    refused(probes.add(&[3.0], &[f64::INFINITY], None), InvalidArgument, "delay[0] is inf");
    probes.add(&[3.0, 4.0, 5.0], &[7.0, 1.0, 2.0], Some(&[1, 0, 1])).unwrap();
    let m = probes.metrics(1.0).unwrap();
    assert_eq!(
        [m.loss, m.utilisation, m.mean_delay, m.loss_after_loss, m.success_after_success],
        [2.0 / 6.0, 4.0 / 6.0, 3.0, 0.5, 2.0 / 3.0]
    );
    let few = probes.estimate(Scheme::Auto, 1.0).unwrap();
    assert!(few.warnings.contains(Warnings::FEW_SAMPLES) && few.capacity.high == f64::INFINITY);
    probes.reset();
    assert_eq!(probes.counts(), (0, 0));
    refused(probes.metrics(1.0), NoSolution, "no probe");
    refused(probes.estimate(Scheme::Auto, 0.0), InvalidArgument, "service_rate is 0.0");
}

#[test]
fn slow_intervals_cover_the_truth_where_the_model_holds() {
    let constant = Setting { traffic: Traffic::Constant, ..poisson(0.95, 15, 20_000) };
    let small_even = Setting { probe_service: Some(1e-4), even: true, probe_rate: 10.0, cross_rate: 980.0, ..constant };
    let paper = [
        Scheme::Auto,
        Scheme::LossDelay,
        Scheme::LossUtilisation,
        Scheme::UtilisationDelay,
        Scheme::DelaySuccessRuns,
        Scheme::LossLossRuns,
    ];
    for (setting, options, schemes) in [
        (poisson(0.9, 10, 20_000), ProbeOptions::default(), &paper[..]),
        (poisson(1.0, 60, 40_000), ProbeOptions::default(), &paper[..]),
        (poisson(1.5, 30, 10_000), ProbeOptions::default(), &paper[..2]),
        (poisson(0.7, 12, 20_000), ProbeOptions::default(), &paper[..2]),
        (constant, options(|o| o.set_size_scv(0.0)), &[Scheme::Auto, Scheme::LossUtilisationConstant]),
        (small_even, options(|o| o.set_size_scv(0.0).and(o.set_probe_service_time(1e-4))), &[Scheme::Auto]),
    ] {
        let runs: Vec<Probes> = (0..400).map(|seed| setting.run(seed).accumulated(&options, false)).collect();
        for &scheme in schemes {
            let estimates: Vec<Estimate> = runs.iter().map(|probes| probes.estimate(scheme, RATE).unwrap()).collect();
            let count = |test: &dyn Fn(&Estimate) -> bool| estimates.iter().filter(|estimate| test(estimate)).count();
            let covered = [
                count(&|e| e.capacity.contains(setting.capacity as f64)),
                count(&|e| e.cross_rate.contains(setting.cross_rate)),
            ];
            let alarms = count(&|e| e.warnings.0 & !Warnings::UNIDENTIFIABLE.0 != 0);
            println!(
                "{:?} K = {}, {scheme:?}: covered {covered:?} of 400, {alarms} alarms, {:?}",
                setting.traffic, setting.capacity, estimates[0].capacity
            );
            assert!(covered[0] >= 360 && covered[1] >= 360 && alarms <= 20);
        }
    }
}

#[test]
fn three_metrics_give_the_service_rate() {
    let probes = poisson(0.95, 12, 200_000).run(1).accumulated(&ProbeOptions::default(), true);
    for scheme in
        [Scheme::LossUtilisationDelay, Scheme::LossUtilisationLossRuns, Scheme::UtilisationLossRunsSuccessRuns]
    {
        let got = probes.estimate(scheme, 0.0).unwrap();
        close(got.service_rate.value, RATE, 0.1);
        close(got.capacity.value, 12.0, 0.1);
    }
}

#[test]
fn a_constant_in_the_delays_changes_nothing() {
    for probe_service in [None, Some(2e-4)] {
        let run = Setting { probe_service, ..poisson(0.95, 20, 30_000) }.run(2);
        let with_base = |offset: f64, base: Option<f64>, scheme| {
            let shifted = Run {
                delay: run.delay.iter().map(|delay| delay + offset).collect(),
                sent: run.sent.clone(),
                busy: Vec::new(),
                ..run
            };
            let options = options(|o| {
                o.set_base_delay(base).and(probe_service.map_or(Ok(()), |time| o.set_probe_service_time(time)))
            });
            shifted.accumulated(&options, false).estimate(scheme, RATE).unwrap()
        };
        for (offset, scheme) in
            [(0.035, Scheme::Auto), (-1234.5, Scheme::Auto), (7.0, Scheme::LossDelay), (-0.2, Scheme::LossUtilisation)]
        {
            for (plain, shifted) in [(Some(0.0), Some(offset)), (None, None)] {
                let (want, got) = (with_base(0.0, plain, scheme), with_base(offset, shifted, scheme));
                close(got.capacity.value, want.capacity.value, 1e-6);
                close(got.cross_rate.high, want.cross_rate.high, 1e-6);
                close(got.capacity.value, 20.0, 0.12);
                assert_eq!(got.warnings, Warnings(0));
            }
        }
    }
}

#[test]
fn a_window_follows_a_changing_path_and_strays_do_not_blur_it() {
    let mut probes = poisson(1.1, 40, 50_000).run(3).accumulated(&options(|o| o.set_window(20_000)), false);
    let mut later = poisson(1.1, 10, 22_000).run(4);
    later.sent.iter_mut().for_each(|time| *time += 1e4);
    (later.delay[5000], later.delay[15_000]) = (60.0, 3.0);
    probes.add(&later.sent, &later.delay, None).unwrap();
    close(probes.counts().0 as f64, 20_000.0, 0.07);
    assert_eq!(probes.estimate(Scheme::Auto, RATE).unwrap().capacity.value, 10.0);
}

#[test]
fn no_invented_answers() {
    for scheme in [Scheme::Auto, Scheme::LossDelay] {
        let mut run = poisson(0.6, 500, 50_000).run(5);
        let got = estimate(&run, scheme);
        assert_eq!((got.warnings, got.capacity.high), (Warnings::NO_LOSS, f64::INFINITY));
        close(got.cross_rate.value, 500.0, 0.05);

        let mut random = Random::new(6);
        run.delay.iter_mut().filter(|_| random.chance(0.03)).for_each(|delay| *delay = f64::NAN);
        let got = estimate(&run, scheme);
        assert!(got.warnings.contains(Warnings::RANDOM_LOSS) && got.capacity.high == f64::INFINITY, "{got:?}");

        let never_idle = poisson(2.0, 60, 20_000).run(7).accumulated(&options(|o| o.set_base_delay(None)), false);
        assert!(never_idle.estimate(scheme, RATE).unwrap().warnings.contains(Warnings::NEVER_IDLE));

        let probes = poisson(0.95, 20, 50_000).run(8).accumulated(&ProbeOptions::default(), scheme != Scheme::Auto);
        for wrong in [0.4 * RATE, 2.0 * RATE] {
            assert!(
                probes.estimate(scheme, wrong).unwrap().warnings.contains(Warnings::WRONG_SERVICE_RATE),
                "{scheme:?} {wrong}"
            );
        }
    }
    let bursty = Setting::new(Traffic::OnOff(10), [800.0, 100.0, RATE], 65, 100_000).run(9);
    assert_eq!(estimate(&bursty, Scheme::LossDelay).warnings, Warnings::MODEL_MISMATCH);
    close(estimate(&bursty, Scheme::Auto).capacity.value, 65.0, 0.05);
    let even = Setting { even: true, ..poisson(0.95, 10, 20_000) }.run(10);
    assert!(estimate(&even, Scheme::LossLossRuns).warnings.contains(Warnings::MODEL_MISMATCH));
}

#[test]
fn a_sawtooth_that_keeps_the_link_full() {
    // As TCP does: the queue climbs from half full to 25 packets, overflows and falls back. Pings are small and even.
    let (mut random, mut run) = (Random::new(11), Run { sent: vec![], delay: vec![], busy: vec![], cross_rate: 0.0 });
    for k in 0..3000 {
        let found = if k < 30 { 0.0 } else { 12.0 + (13.5 * (f64::from(k) / 37.3).fract()).floor() };
        run.sent.push(0.1 * f64::from(k));
        run.delay.push(if found < 25.0 { 0.02 + (found - random.uniform()).max(0.0) / RATE } else { f64::NAN });
    }
    for scv in [0.0, 1.0] {
        let got = run
            .accumulated(&options(|o| o.set_base_delay(None).and(o.set_size_scv(scv))), false)
            .estimate(Scheme::Auto, RATE)
            .unwrap();
        assert_eq!((got.capacity.value, got.warnings == Warnings(0)), (25.0, scv == 0.0), "{got:?}");
    }
}

#[test]
fn packet_pairs_under_cross_traffic() {
    let mut random = Random::new(12);
    let mut gap = |_| match random.whole(0, 9) {
        0 => f64::NAN,
        1 => random.uniform() * 1e-3,
        2..=4 => 1e-3 + 3e-6 * random.normal(),
        _ => 1e-3 + random.exponential(2e-3),
    };
    let rate = service_rate_from_pairs(&(0..400).map(&mut gap).collect::<Vec<_>>()).unwrap();
    close(rate.value, RATE, 0.002);
    assert!(rate.contains(RATE));
    refused(
        service_rate_from_pairs(&(0..400).map(|_| random.log_uniform(0.01, 1.0)).collect::<Vec<_>>()),
        NoSolution,
        "no cluster",
    );
    refused(service_rate_from_pairs(&[-1.0]), InvalidArgument, "gaps[0] is -1.0");
}

#[test]
fn an_outage_is_not_taken_for_a_full_buffer() {
    for (traffic, scv) in [(Traffic::Constant, 0.0), (Traffic::Poisson, 1.0)] {
        let mut run = Setting::new(traffic, [900.0, 5.0, 1000.0], 500, 8000).run(3);
        run.delay[2000..2200].fill(f64::NAN);
        let mut options = ProbeOptions::default();
        options.set_size_scv(scv).unwrap();
        let estimate = run.accumulated(&options, false).estimate(Scheme::Auto, 1000.0).unwrap();
        assert!(estimate.warnings.contains(Warnings::RANDOM_LOSS) && estimate.capacity.contains(500.0), "{estimate:?}");
    }
}
