//! Real paths: the kind of queue and its buffer, from delays alone.

use crate::common::random::Random;
use linkq::{Path, ProbeOptions, Probes, QueueKind};

fn path_of(probes: impl Iterator<Item = (f64, f64)>, rate: f64) -> Path {
    let (sent, delay): (Vec<f64>, Vec<f64>) = probes.unzip();
    let mut options = ProbeOptions::for_path();
    options.set_probe_service_time(98.0 * 8.0 / rate).unwrap();
    let mut probes = Probes::new(&options).unwrap();
    probes.add(&sent, &delay, None).unwrap();
    probes.path(Some(rate), 1514.0).unwrap()
}

/// As ping prints a delay: to three digits, or on Windows in whole milliseconds.
fn rounded(seconds: f64, is_whole: bool) -> f64 {
    let step = if is_whole { 1e-3 } else { 10_f64.powf(seconds.log10().floor() - 2.0) };
    (seconds / step).round() * step
}

/// Pings 20 times a second through a queue limited in bytes. From the fifth second on, Poisson traffic loads it.
fn simulated(random: &mut Random, rate: f64, limit: f64, load: f64, sizes: &[f64]) -> Path {
    let (jitter, is_whole, speed) = (0.003 * random.uniform(), random.chance(0.3), rate / 8.0);
    let gap = sizes.iter().sum::<f64>() / sizes.len() as f64 / speed / load;
    let (mut backlog, mut last, mut next) = (0.0_f64, 0.0, 5.0);
    let mut arrive = |now: f64, bytes: f64| {
        backlog = (backlog - (now - std::mem::replace(&mut last, now)) * speed).max(0.0);
        let fits = backlog + bytes <= limit;
        backlog += if fits { bytes } else { 0.0 };
        if fits { backlog / speed } else { f64::NAN }
    };
    let probe = |i: u32| {
        let now = 0.05 * f64::from(i);
        while next < now {
            arrive(next, sizes[random.whole(0, sizes.len() - 1)]);
            next += random.exponential(gap);
        }
        (now, rounded(0.02 + arrive(now, 98.0) + jitter * random.uniform(), is_whole))
    };
    path_of((0..4000).map(probe), rate)
}

#[test]
fn intervals_cover_with_jitter_rounding_and_mixed_sizes() {
    let mut random = Random::new(std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap()));
    let (mut answered, mut covered) = (0.0, 0.0);
    for run in 0..100 {
        let (rate, seconds) = (random.log_uniform(2e6, 2e7), random.log_uniform(0.04, 0.25));
        let (sizes, load) = ([&[1514.0][..], &[100.0, 600.0, 1514.0, 1514.0]][run % 2], 0.99 + 0.2 * random.uniform());
        let path = simulated(&mut random, rate, seconds * rate / 8.0, load, sizes);
        let covers = path.buffer_seconds.is_some_and(|interval| interval.contains(seconds));
        if !covers {
            println!("{rate:.0} {seconds:.4} {load:.2} {}: {:?} {}", sizes.len(), path.buffer_seconds, path.evidence);
        }
        answered += f64::from(path.buffer_seconds.is_some());
        covered += f64::from(covers);
    }
    println!("{answered} of 100 answered, {covered} covered");
    assert!(covered == answered && answered >= 97.0);
}

/// A minute of probes at 20 ms of base delay, whose wait from the fifth second on is a function of the time since.
fn shaped(mut wait: impl FnMut(f64) -> f64) -> Path {
    let mut random = Random::new(3);
    let probe = |now: f64| (now, 0.02 + 3e-4 * random.uniform() + if now < 5.0 { 0.0 } else { wait(now - 5.0) });
    path_of((0..1200).map(|i| 0.05 * f64::from(i)).map(probe), 2e7)
}

#[test]
fn only_a_drop_tail_queue_that_filled_gets_a_buffer() {
    let sawtooth = |time: f64, top: f64| top * (0.6 + 0.4 * (time / 6.0).fract());
    let filled = shaped(|time| sawtooth(time, 0.1));
    assert!(filled.kind == QueueKind::DropTail && filled.buffer_bytes.unwrap().contains(250_000.0), "{filled:?}");
    let [idle, loaded] = [filled.idle_delay, filled.loaded_delay].map(Option::unwrap);
    assert!((idle[0] - 0.02).abs() < 5e-4 && (loaded[0] - 0.1).abs() < 3e-3 && (loaded[1] - 0.118).abs() < 3e-3);

    let mut random = Random::new(4);
    for (kind, path) in [
        (QueueKind::Unfilled, shaped(|_| 0.05)),
        (QueueKind::Managed, shaped(|time| if time < 1.5 { 0.2 } else { sawtooth(5.0 * time, 0.012) })),
        (QueueKind::NoDelay, shaped(|_| 0.0)),
        (QueueKind::LossWithoutDelay, shaped(|_| if random.chance(0.05) { f64::NAN } else { 0.0 })),
        (QueueKind::Outage, shaped(|time| if (10.0..30.0).contains(&time) { f64::NAN } else { 0.0 })),
    ] {
        assert!(path.kind == kind && path.buffer_seconds.is_none() && !path.evidence.is_empty(), "{kind:?}: {path:?}");
        assert_eq!(path.at_least_seconds.is_some(), kind == QueueKind::Unfilled);
    }
}

#[test]
fn two_long_teeth_show_a_deep_buffer_only_if_they_agree() {
    let teeth =
        |second: f64| shaped(|time| (0.6 + 0.4 * (time / 22.0).fract()) * if time < 22.0 { 0.5 } else { second });
    assert!(teeth(0.5).buffer_seconds.is_some_and(|buffer| buffer.contains(0.5)));
    assert!(teeth(0.488).buffer_seconds.is_none());
    // A window that recovers from one stray loss also reaches one height twice, but it stays there.
    let window = shaped(|time| if (20.0..24.0).contains(&time) { 0.3 + 0.05 * (time - 20.0) } else { 0.5 });
    assert!(window.kind == QueueKind::Unfilled, "{window:?}");
}

#[test]
fn heavy_loss_shows_a_limit_only_if_the_waits_are_cut_off() {
    let mut random = Random::new(5);
    let mut lossy = |depth: &dyn Fn(&mut Random) -> f64| {
        shaped(|_| if random.chance(0.2) { f64::NAN } else { 0.04 - depth(&mut random) })
    };
    let full = lossy(&|random| random.exponential(1e-3));
    assert!(full.buffer_seconds.is_some_and(|buffer| buffer.contains(0.0406)), "{full:?}");
    // Under RED the queue wanders about its average, here nearly normally with a deviation of 2 ms.
    let red = lossy(&|random| (0..12).map(|_| 2e-3 * random.uniform()).sum());
    assert!(red.buffer_seconds.is_none(), "{red:?}");
}

#[test]
fn a_lower_ceiling_between_bbrs_notches_is_no_new_limit() {
    let path = shaped(|time| {
        let ceiling = if time < 10.4 { 0.12 } else { 0.06 };
        if time % 10.4 > 10.1 { 0.001 } else { ceiling * (0.88 + 0.12 * (time / 1.3).fract()) }
    });
    assert!(path.buffer_seconds.is_none_or(|buffer| buffer.contains(0.12)), "{path:?}");
    assert!(!path.evidence.contains("changed"), "{path:?}");
}

#[test]
fn spikes_stalls_and_drift_leave_the_buffer_alone() {
    let sawtooth = |time: f64| 0.1 * (0.6 + 0.4 * (time / 6.0).fract());
    let spikes = shaped(|time| sawtooth(time) + if (time % 13.0) < 0.04 && time > 1.0 { 0.3 } else { 0.0 });
    let stalls =
        shaped(|time| sawtooth(time) + if (5.0..5.14).contains(&(time % 6.0)) { 0.01 * (time / 6.0) } else { 0.0 });
    // One clock gains 200 parts in a million, and the load pauses now and then.
    let probe = |now: f64| (now, 3.0 + 2e-4 * now + if now % 40.0 < 10.0 { 0.0 } else { sawtooth(now) });
    for path in [spikes, stalls, path_of((0..2600).map(|i| probe(0.05 * f64::from(i))), 2e7)] {
        assert!(path.buffer_seconds.is_some_and(|buffer| (buffer.value / 0.1 - 1.0).abs() < 0.03), "{path:?}");
    }
}

/// The logs that `PATHS/truth.csv` lists, as `scripts/real-paths` and the ns-3 example `path-logs` write them.
#[cfg(feature = "formats")]
#[test]
#[ignore = "needs PATHS"]
fn your_paths() {
    use linkq::{Content, Quantity, ReadOptions, Reading};
    let folder = std::path::PathBuf::from(std::env::var("PATHS").unwrap());
    let (mut logs, mut filled, mut found, mut wrong) = (0, 0, 0, 0);
    for line in std::fs::read_to_string(folder.join("truth.csv")).unwrap().lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let reading =
            Reading::new(Content::Probes, std::fs::File::open(folder.join(cells[0])).unwrap(), &ReadOptions::default())
                .unwrap();
        let log = &reading.probes[0];
        let path =
            path_of(log.sent.iter().copied().zip(log.delay.iter().copied()), Quantity::Rate.parse(cells[1]).unwrap());
        let truth = cells[3].parse::<f64>().ok().map(|ms| ms / 1e3);
        let is_within = |share: f64| {
            truth
                .zip(path.buffer_seconds)
                .is_some_and(|(truth, got)| (got.value - truth).abs() <= (share * truth).max(0.0015))
        };
        let was_filled = cells[4] == "yes" && truth.is_some() && !cells[0].to_lowercase().contains("bbr");
        logs += 1;
        filled += usize::from(was_filled);
        found += usize::from(was_filled && is_within(0.05));
        wrong +=
            usize::from(path.buffer_seconds.is_some() && !is_within(0.1) && (truth.is_some() || cells[4] != "yes"));
        println!("{line}: {:?} {}", path.buffer_seconds.map(|buffer| 1e3 * buffer.value), path.evidence);
    }
    println!("{found} of {filled} filled buffers within 5%; {wrong} of {logs} logs got a wrong one");
    assert!(10 * found >= 9 * filled && 100 * wrong <= 3 * logs);
}
