//! The simulation study of Alouf, Nain and Towsley's Tables 3 to 5, for every scheme.

use crate::common::bottleneck::{Setting, Traffic};
use linkq::{ProbeOptions, Scheme};

fn settings() -> impl Iterator<Item = (&'static str, Setting)> {
    let cases = [
        ("T1", Traffic::Poisson, [6600.0, 124.0, 6968.0], 50_000),
        ("T1", Traffic::Poisson, [6600.0, 248.0, 6968.0], 50_000),
        ("T1", Traffic::Poisson, [6600.0, 496.0, 6967.0], 50_000),
        ("T1", Traffic::Poisson, [17068.0, 125.0, 6962.0], 50_000),
        ("T2", Traffic::Flows, [6677.5, 250.0, 6374.0], 120_000),
        ("T5", Traffic::OnOff(100), [6812.0, 247.0, 6663.0], 120_000),
        ("T6", Traffic::OnOff(250), [17437.0, 246.0, 6532.0], 120_000),
    ];
    cases.into_iter().flat_map(|(name, traffic, rates, probes)| {
        [10, 30, 65, 100, 150].map(|k| (name, Setting::new(traffic, rates, k, probes)))
    })
}

/// Prints the shares of runs with 50 or more losses in which each scheme is within 5%, and holds the default to
/// the manual's claim: always within 5%, and so more often than any scheme of the paper.
fn study(seeds: std::ops::Range<u64>) {
    let mut hits = Vec::new();
    for (seed, (i, (name, setting))) in seeds.flat_map(|seed| settings().enumerate().map(move |case| (seed, case))) {
        let run = setting.run(1000 * seed + i as u64);
        let [plain, flagged] = [false, true].map(|flags| run.accumulated(&ProbeOptions::default(), flags));
        for scheme in Scheme::all().into_iter().filter(|_| plain.counts().1 >= 50) {
            let estimate =
                if scheme == Scheme::Auto { &plain } else { &flagged }.estimate(scheme, setting.service_rate).unwrap();
            let hit = |got: f64, want: f64| f64::from((got / want - 1.0).abs() <= 0.05);
            let capacity = hit(estimate.capacity.value, setting.capacity as f64);
            hits.push((scheme, name, capacity, hit(estimate.cross_rate.value, run.cross_rate)));
            if scheme == Scheme::Auto
                && (capacity == 0.0 || estimate.warnings.0 != 0 || !estimate.capacity.contains(setting.capacity as f64))
            {
                println!(
                    "{name} {} K = {}: {:?} {:?}",
                    setting.cross_rate, setting.capacity, estimate.capacity, estimate.warnings
                );
            }
        }
    }
    let share = |scheme: Scheme, name: &str| {
        let chosen: Vec<_> = hits.iter().filter(|hit| hit.0 == scheme && hit.1.starts_with(name)).collect();
        [chosen.iter().map(|hit| hit.2).sum::<f64>(), chosen.iter().map(|hit| hit.3).sum()]
            .map(|sum| 100.0 * sum / chosen.len() as f64)
    };
    println!("{} runs\n| scheme | K: all | T1 | T2 | T5 | T6 | cross rate: all |", hits.len() / 21);
    for scheme in Scheme::all() {
        let [all, t1, t2, t5, t6] = ["T", "T1", "T2", "T5", "T6"].map(|name| share(scheme, name)[0]);
        println!(
            "| {} {scheme:?} | {all:.0} | {t1:.0} | {t2:.0} | {t5:.0} | {t6:.0} | {:.0} |",
            scheme as usize,
            share(scheme, "T")[1]
        );
    }
    let papers = Scheme::all().into_iter().filter(|&scheme| scheme != Scheme::Auto);
    let best_of_the_paper = papers.map(|scheme| share(scheme, "T")[0]).fold(0.0, f64::max);
    let [capacity, cross_rate] = share(Scheme::Auto, "T");
    assert!(capacity >= 99.5 && cross_rate >= 99.5 && capacity > best_of_the_paper && best_of_the_paper > 80.0);
}

#[test]
fn the_default_beats_the_paper() {
    study(0..2);
}

#[test]
#[ignore = "the table of the manual; takes minutes"]
fn in_full() {
    study(100..110);
}
