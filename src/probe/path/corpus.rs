//! A seeded corpus of probe logs from the simulator, and what must be true of every answer.
//!
//! The rules may be tuned on the logs of `TUNING`. Those of `JUDGING` and `SURVEY` are only scored.

use crate::{Path, ProbeOptions, Probes, Question, QueueKind, Random};
use std::ops::Range;

const TUNING: [Range<u64>; 2] = [0..240, 2000..6000];
const JUDGING: Range<u64> = 1000..1240;
/// Enough logs to measure a share of 1% to within half of itself.
const SURVEY: Range<u64> = 100_000..102_000;
const IDLE_SECONDS: f64 = 5.0;

struct Log {
    words: String,
    rate: f64,
    /// The sending time and the delay.
    probes: Vec<(f64, f64)>,
    /// The kinds that are right, and a drop-tail queue's limit in seconds.
    kinds: Vec<QueueKind>,
    limit: Option<f64>,
    is_filled: bool,
}

struct Draw(Random);

impl Draw {
    fn uniform(&mut self) -> f64 {
        self.0.uniform().unwrap()
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[(self.uniform() * choices.len() as f64) as usize % choices.len()]
    }
}

/// What hosts and paths add: jitter, ping's rounding, and in some logs a few stepped clocks or an outage.
fn spoil(probes: &mut [(f64, f64)], base: f64, draw: &mut Draw) {
    let (jitter, steps) = (draw.one_of(&[5e-5, 2e-4, 1e-3]), draw.one_of(&[0.0, 0.0, 0.0, 0.004]));
    let down = draw.one_of(&[f64::MAX, f64::MAX, f64::MAX, f64::MAX, 0.6]) * probes[probes.len() - 1].0;
    for (sent, delay) in probes {
        let step = if draw.uniform() < steps { draw.uniform() * base } else { 0.0 };
        *delay = (1e4 * (base + *delay - jitter * draw.uniform().ln() - step)).round() / 1e4;
        *delay = if (down..down + 4.0).contains(sent) { f64::NAN } else { *delay };
    }
}

fn log(seed: u64) -> Log {
    use QueueKind::*;
    let mut draw = Draw(Random::new(seed));
    let (rate, rtt) = (1e6 * draw.one_of(&[2.0, 5.0, 10.0, 20.0, 50.0]), draw.one_of(&[0.005, 0.02, 0.04, 0.08]));
    let packets = (draw.one_of(&[0.03, 0.06, 0.12, 0.25, 0.5]) * rate / 8.0 / 1514.0_f64).round().max(8.0);
    let (in_bytes, in_packets) = (format!("limit={}b", 1514.0 * packets), format!("limit={packets}p"));
    let red = format!("queue='red limit 1mb min {} probability 0.1 bandwidth {rate}'", (rate / 800.0).max(7500.0));
    let (queue, mut kinds) = match draw.one_of(&[0, 0, 0, 1, 1, 1, 2, 3, 4, 5, 6, 7]) {
        0 => (in_bytes.as_str(), vec![DropTail]),
        1 => (in_packets.as_str(), vec![DropTail]),
        2 => ("queue=codel", vec![Managed]),
        3 => ("queue=pie", vec![Managed]),
        4 => (red.as_str(), vec![Managed]),
        5 => ("queue=fq_codel", vec![NoDelay]),
        6 => ("queue=cake", vec![NoDelay]),
        _ => ("police=on burst=100kb", vec![LossWithoutDelay, NoDelay]),
    };
    let (algorithm, flows) =
        (draw.one_of(&["cubic", "cubic", "cubic", "reno", "bbr", "udp"]), draw.one_of(&[1, 2, 2, 4]));
    let load = match algorithm {
        "udp" => format!("poisson={}bit,bytes=1514", rate * draw.one_of(&[1.1, 1.3])),
        _ => format!("tcp={algorithm},flows={flows},rtt={rtt}s,offload=off"),
    };
    let (per_second, seconds) = (draw.one_of(&[5.0, 10.0, 20.0, 40.0]), draw.one_of(&[30.0, 60.0, 60.0, 120.0, 600.0]));
    let probes = format!("{}={}bit,bytes=98", if per_second == 40.0 { "poisson" } else { "rate" }, 784.0 * per_second);
    let words = format!("rate={rate}bit {queue} source={probes} source={load} seconds={seconds}");
    let (loaded, lost) = Question::parse(&words, None, None).unwrap().probe_log(seconds, seed).unwrap();

    let idle = (0..(IDLE_SECONDS * per_second) as u32).map(|k| (f64::from(k) / per_second, 784.0 / rate));
    let mut probes = Vec::from_iter(idle.chain(loaded.iter().map(|probe| (IDLE_SECONDS + probe.0, probe.1))));
    spoil(&mut probes, rtt, &mut draw);
    let limit = (kinds == [DropTail]).then_some(packets * 1514.0 * 8.0 / rate);
    // BBR keeps its own queue short, and may or may not reach the limit or wake an AQM.
    let is_filled = limit.is_some() && lost > 0 && algorithm != "bbr";
    kinds.extend((algorithm == "bbr" || lost == 0).then_some(Unfilled));
    kinds.extend(
        (!is_filled && probes.iter().filter(|probe| probe.1.is_nan()).count() as f64 >= 3.0 * per_second)
            .then_some(Outage),
    );
    Log { words, rate, probes, kinds, limit, is_filled }
}

fn path(probes: &[(f64, f64)], rate: f64) -> Path {
    let mut options = ProbeOptions::for_path();
    options.set_probe_service_time(784.0 / rate).unwrap();
    let (mut accumulator, (sent, delay)): (_, (Vec<f64>, Vec<f64>)) =
        (Probes::new(&options).unwrap(), probes.iter().copied().unzip());
    accumulator.add(&sent, &delay, None).unwrap();
    accumulator.path(Some(rate), 1514.0).unwrap()
}

impl Log {
    fn is_within(&self, path: &Path, share: f64) -> bool {
        self.limit
            .zip(path.buffer_seconds)
            .is_some_and(|(limit, buffer)| (buffer.value - limit).abs() <= (share * limit).max(0.0015))
    }

    fn check_percentiles(&self, path: &Path) {
        let delays = || self.probes.iter().map(|probe| probe.1);
        let measured = delays().fold(f64::MAX, f64::min) - 1e-12..=delays().fold(0.0, f64::max) + 1e-12;
        let both = [path.idle_delay, path.loaded_delay];
        assert!(
            both.iter().flatten().all(|pair| pair[0] <= pair[1] && pair.iter().all(|delay| measured.contains(delay))),
            "{}",
            self.words
        );
        assert!(
            both[0].zip(both[1]).is_none_or(|(idle, loaded)| idle[0] <= loaded[0] && idle[1] <= loaded[1]),
            "{}",
            self.words
        );
    }
}

/// The shares of verdicts with the right kind, of filled buffers within 5%, and of logs with a wrong buffer.
fn score(seeds: impl Iterator<Item = u64>, is_verbose: bool) -> [f64; 3] {
    let mut counts = [[0_u32; 2]; 3];
    for log in seeds.map(log) {
        let path = path(&log.probes, log.rate);
        log.check_percentiles(&path);
        let is_wrong = (path.buffer_seconds.is_some() && !log.is_within(&path, 0.1)) || path.rate_varies;
        let results = [
            (path.kind != QueueKind::Unknown, log.kinds.contains(&path.kind)),
            (log.is_filled, log.is_within(&path, 0.05)),
            (true, is_wrong),
        ];
        for (count, (applies, holds)) in counts.iter_mut().zip(results) {
            *count = [count[0] + u32::from(applies && holds), count[1] + u32::from(applies)];
        }
        if is_verbose && (is_wrong || results[..2].contains(&(true, false))) {
            println!(
                "{} {:.3?} of {:.3?}: {}; {}",
                path.kind.name(),
                path.buffer_seconds.map(|buffer| buffer.value),
                log.limit,
                log.words,
                path.evidence
            );
        }
    }
    println!("right kinds, filled buffers within 5%, and wrong buffers: {counts:?}");
    counts.map(|[holds, applies]| f64::from(holds) / f64::from(applies))
}

#[track_caller]
fn meets_the_targets([kinds, buffers, wrong]: [f64; 3]) {
    assert!(kinds >= 0.9 && buffers >= 0.9 && wrong <= 0.02);
}

#[test]
#[ignore = "prints each log that is misread, for tuning the rules"]
fn tuning() {
    meets_the_targets(score(TUNING.into_iter().flatten(), true));
}

#[test]
fn slow_unseen_logs_are_read() {
    meets_the_targets(score(JUDGING, false));
}

#[test]
#[ignore = "takes minutes"]
fn survey() {
    meets_the_targets(score(SURVEY, false));
}

/// A drop-tail queue that TCP fills on a link whose rate steps, wanders or fades; and the limit in bytes.
fn varying_log(seed: u64) -> (Vec<(f64, f64)>, f64, f64) {
    let mut draw = Draw(Random::new(seed));
    let (top, rtt) = (1e6 * draw.one_of(&[5.0, 10.0, 20.0]), draw.one_of(&[0.02, 0.04]));
    let (hold, depth, mut level) = (draw.one_of(&[0.25, 1.0, 5.0, 15.0_f64]), draw.one_of(&[3.0, 6.0, 16.0_f64]), 0.5);
    let mut table = String::from("seconds,bits_per_second\n");
    for step in 0..(120.0 / hold) as u32 {
        level = if hold > 2.0 {
            draw.uniform()
        } else {
            (level + hold.sqrt() * 0.6 * (draw.uniform() - 0.5)).clamp(0.0, 1.0)
        };
        table += &format!("{},{}\n", hold * f64::from(step), top / depth.powf(level));
    }
    let bytes = (draw.one_of(&[0.05, 0.1, 0.25]) * top / 8.0).round();
    let load =
        format!("tcp={},flows={},rtt={rtt}s,offload=off", draw.one_of(&["cubic", "reno"]), draw.one_of(&[1, 2, 4]));
    let words = format!("rates='{table}' limit={bytes}b source=rate=15680bit,bytes=98 source={load}");
    let (loaded, _) = Question::parse(&words, None, None).unwrap().probe_log(120.0, seed).unwrap();
    let idle = (0..100).map(|k| (0.05 * f64::from(k), 784.0 / top));
    let mut probes = Vec::from_iter(idle.chain(loaded.iter().map(|probe| (IDLE_SECONDS + probe.0, probe.1))));
    spoil(&mut probes, rtt, &mut draw);
    (probes, top, bytes)
}

/// The shares of such logs that are said to vary, and that get a buffer that is off by over a tenth.
fn score_varying(seeds: Range<u64>) -> [f64; 2] {
    let mut counts = [0.0; 2];
    for (probes, rate, bytes) in seeds.clone().map(varying_log) {
        let path = path(&probes, rate);
        counts[0] += f64::from(path.rate_varies);
        counts[1] += f64::from(path.buffer_bytes.is_some_and(|buffer| (buffer.value / bytes - 1.0).abs() > 0.1));
    }
    println!(
        "of {} logs, those that are said to vary and those with a wrong buffer: {counts:?}",
        seeds.end - seeds.start
    );
    counts.map(|count| count / (seeds.end - seeds.start) as f64)
}

#[test]
#[ignore = "for tuning the rules"]
fn tuning_of_varying_rates() {
    assert!(score_varying(0..400)[1] <= 0.02);
}

#[test]
fn slow_unseen_logs_of_a_varying_rate_get_no_buffer() {
    let [varying, wrong] = score_varying(1000..1200);
    assert!(varying >= 0.5 && wrong <= 0.02);
}

#[test]
fn a_queue_that_has_been_cured_for_an_hour_is_forgotten() {
    let after = |minutes: u32| path(&sawtooth(&[(0.3, 1200), (0.0, 1200 * minutes)]), 2e7);
    assert_eq!(
        [after(30).kind, after(70).kind, after(720).kind],
        [QueueKind::DropTail, QueueKind::NoDelay, QueueKind::NoDelay]
    );
    assert!(after(720).cure(2e7).is_err());
    has_buffer(&sawtooth(&[(0.3, 1200), (0.0, 100_000), (0.1, 1200)]), 0.1);
}

/// 5 s idle, and then a sawtooth up to each of some ceilings for so many probes, 20 in a second.
fn sawtooth(parts: &[(f64, u32)]) -> Vec<(f64, f64)> {
    let mut draw = Draw(Random::new(1));
    let waits = [(0.0, 100)]
        .iter()
        .chain(parts)
        .flat_map(|&(ceiling, count)| (0..count).map(move |k| ceiling * (0.5 + f64::from(k % 120) / 238.0)));
    Vec::from_iter(waits.zip(0..).map(|(wait, k)| (0.05 * f64::from(k), 0.02 + wait + 3e-4 * draw.uniform())))
}

#[track_caller]
fn has_buffer(probes: &[(f64, f64)], seconds: f64) -> Path {
    let path = path(probes, 2e7);
    assert!(path.buffer_seconds.is_some_and(|buffer| (buffer.value / seconds - 1.0).abs() < 0.03), "{path:?}");
    path
}

#[test]
fn more_of_the_same_log_is_never_worse() {
    for count in [1000, 3000, 14_000, 28_000, 100_000, 1_000_000] {
        has_buffer(&sawtooth(&[(0.3, count)]), 0.3);
    }
    assert!(
        has_buffer(&sawtooth(&[(0.0, 70_000), (0.3, 1200), (0.0, 70_000)]), 0.3).evidence.contains("before the end")
    );
}

#[test]
fn a_few_outliers_change_nothing() {
    let mut draw = Draw(Random::new(2));
    for (ceiling, trial) in [0.0, 0.1].into_iter().flat_map(|ceiling| (0..40).map(move |trial| (ceiling, trial))) {
        let mut probes = sawtooth(&[(ceiling, 1500)]);
        let clean = path(&probes, 2e7);
        for part in probes.chunks_mut(320) {
            part[(draw.uniform() * 319.0) as usize].1 += draw.one_of(&[-0.06, -0.015, 0.4]) * draw.uniform();
        }
        let spoilt = path(&probes, 2e7);
        let figures = |path: &Path| {
            [
                path.base_delay.unwrap(),
                path.idle_delay.unwrap()[0],
                path.buffer_seconds.map_or(0.0, |buffer| buffer.value),
            ]
        };
        assert!(
            clean.kind == spoilt.kind
                && figures(&clean).iter().zip(figures(&spoilt)).all(|(a, b)| (a - b).abs() < 1e-3),
            "{trial}: {spoilt:?}"
        );
    }
}

#[test]
fn a_change_of_the_limit_is_followed_and_a_timeout_is_no_limit() {
    assert!(has_buffer(&sawtooth(&[(0.103, 2400), (0.026, 2800)]), 0.026).evidence.contains("has changed"));
    has_buffer(&sawtooth(&[(0.04, 6000), (0.2, 1200)]), 0.2);
    let mut probes = sawtooth(&[(0.3, 1200)]);
    probes.iter_mut().filter(|probe| probe.1 > 0.25).for_each(|probe| probe.1 = f64::NAN);
    let cut_off = path(&probes, 2e7);
    assert!(
        cut_off.buffer_seconds.is_none()
            && cut_off.at_least_seconds.unwrap() > 0.22
            && cut_off.advice.unwrap().contains("-t")
    );
}

/// The whole path stands still for 100 ms at each of these times, as a virtual machine does on a busy host. Probes on
/// their way take that much longer, and later ones are sent that much later.
fn stalled(mut probes: Vec<(f64, f64)>, times: impl Iterator<Item = f64>) -> Vec<(f64, f64)> {
    const STALL: f64 = 0.1;
    for time in times {
        for (sent, delay) in &mut probes {
            if *sent > time {
                *sent += STALL;
            } else if *sent + *delay > time {
                *delay += STALL;
            }
        }
    }
    probes
}

#[test]
fn stalls_as_long_as_the_buffer_are_no_change_of_rate_and_no_start_up() {
    // The load starts at 5 s, so the first of these times lies in its start-up, and the second after it.
    for first in [8.7, 11.3] {
        let times = || (0..8).map(|k| first + 7.3 * f64::from(k));
        has_buffer(&stalled(sawtooth(&[(0.1, 1200)]), times()), 0.1);
        let varying = sawtooth(&[(0.1, 480), (0.2, 480), (0.1, 480), (0.2, 480), (0.1, 480)]);
        assert!(path(&stalled(varying, times()), 2e7).rate_varies);
    }
}
