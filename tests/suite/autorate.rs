//! The controller on a fluid model of an upload, with what real lines do to it.

use crate::common::random::Random;
use crate::common::refused;
use linkq::{Autorate, Direction, Error, Reason};

const STEP: f64 = 0.01;
const ALLOWED: f64 = 0.03;

/// Each is a function of the time.
#[derive(Clone, Copy)]
struct Line {
    rate: fn(f64) -> f64,
    /// What the senders offer.
    demand: fn(f64) -> f64,
    /// The round trip to a reflector with no queue, or NaN where the probe is lost.
    round_trip: fn(f64, usize, &mut Random) -> f64,
    /// The wait in the download's queue, which the download's counter fills while it lasts.
    other_queue: fn(f64) -> f64,
    has_timestamps: bool,
    /// What the device shows, from the time and the true count.
    counter: fn(f64, u64) -> u64,
    start: f64,
}

const PLAIN: Line = Line {
    rate: |_| 10e6,
    demand: |_| f64::MAX,
    round_trip: |_, _, random| 0.04 + random.exponential(1e-3),
    other_queue: |_| 0.0,
    has_timestamps: false,
    counter: |_, bytes| bytes,
    start: 8e6,
};

struct Moment {
    shaper: f64,
    carried: f64,
    wait: f64,
    reason: Reason,
}

struct Run(Vec<Moment>);

impl Run {
    fn of(line: Line, seed: u64) -> Self {
        let (mut controller, mut random) = (Autorate::new(), Random::new(seed));
        controller.set(Direction::Upload, 1e6, 50e6, ALLOWED).unwrap();
        controller.set_rate(Direction::Upload, line.start).unwrap();
        let (mut sent, mut received, mut backlog, mut shaper) = (0.0, 0.0, 0.0_f64, line.start);
        // Each probe in the queue with the bits sent before it, and each reply with its time and its delay on the way up.
        let (mut queued, mut replies, mut moments) =
            (Vec::<(u64, f64)>::new(), Vec::<(u64, f64, f64)>::new(), Vec::new());
        for tick in 0..12_000_u64 {
            let now = STEP * tick as f64;
            let (offered, other) = (STEP * shaper.min((line.demand)(now)), (line.other_queue)(now));
            let carried = (backlog + offered).min(STEP * (line.rate)(now));
            (sent, backlog) = (sent + offered, backlog + offered - carried);
            received += if other > 0.0 { STEP * 50e6 } else { 0.0 };
            controller.counters(now, (line.counter)(now, (sent / 8.0) as u64), (received / 8.0) as u64).unwrap();
            if tick % 5 == 0 {
                controller.sent(now, tick as usize / 5 % 3, tick).unwrap();
                queued.push((tick, sent));
            }
            for (probe, _) in queued.extract_if(.., |probe| carried > 0.0 && probe.1 <= sent - backlog + 1.0) {
                let base = (line.round_trip)(now, probe as usize / 5 % 3, &mut random);
                replies.extend((!base.is_nan()).then_some((
                    probe,
                    now + base + other,
                    now - STEP * probe as f64 + 0.5 * base,
                )));
            }
            for (probe, _, up) in replies.extract_if(.., |reply| reply.1 <= now) {
                controller.replied(now, probe, line.has_timestamps.then_some(up + 7200.0)).unwrap();
            }
            let decision = controller.decide(now, Direction::Upload).unwrap();
            shaper = decision.bits_per_second;
            moments.push(Moment {
                shaper,
                carried: carried / STEP,
                wait: backlog / (line.rate)(now).max(1e6),
                reason: decision.reason,
            });
        }
        Self(moments)
    }

    fn at(&self, time: f64) -> &Moment {
        &self.0[(time / STEP) as usize]
    }

    fn mean(&self, [from, to]: [f64; 2], figure: fn(&Moment) -> f64) -> f64 {
        let moments = &self.0[(from / STEP) as usize..(to / STEP) as usize];
        moments.iter().map(figure).sum::<f64>() / moments.len() as f64
    }

    /// In this time it carries so much of this rate, within the delay that is allowed.
    #[track_caller]
    fn assert_follows(&self, times: [f64; 2], rate: f64, share: f64) {
        let (carried, wait) = (self.mean(times, |at| at.carried), self.mean(times, |at| at.wait));
        assert!(carried >= share * rate && wait <= ALLOWED, "{carried} bit/s, and a wait of {wait} s");
    }
}

fn runs(line: Line) -> impl Iterator<Item = Run> {
    (0..5).map(move |seed| Run::of(line, seed))
}

#[test]
fn from_half_and_from_twice_a_fixed_rate_it_settles_in_ten_seconds() {
    for run in [5e6, 20e6].into_iter().flat_map(|start| runs(Line { start, ..PLAIN })) {
        run.assert_follows([10.0, 20.0], 10e6, 0.9);
        run.assert_follows([20.0, 120.0], 10e6, 0.9);
    }
}

#[test]
fn it_follows_a_fall_and_a_rise() {
    for run in runs(Line { rate: |t| if (40.0..80.0).contains(&t) { 8e6 } else { 20e6 }, ..PLAIN }) {
        run.assert_follows([43.0, 80.0], 8e6, 0.9);
        run.assert_follows([90.0, 120.0], 20e6, 0.9);
    }
}

#[test]
fn a_reflector_that_is_slow_or_loses_is_passed_over() {
    let round_trip = |_, reflector, random: &mut Random| match reflector {
        1 if random.chance(0.3) => f64::NAN,
        1 => 0.04 + random.exponential(0.1),
        _ => 0.04 + random.exponential(1e-3),
    };
    runs(Line { round_trip, ..PLAIN }).for_each(|run| run.assert_follows([10.0, 120.0], 10e6, 0.85));
}

#[test]
fn a_step_in_the_base_delay_is_no_queue() {
    let round_trip =
        |t, _, random: &mut Random| if (30.0..80.0).contains(&t) { 0.12 } else { 0.04 } + random.exponential(1e-3);
    for run in runs(Line { round_trip, ..PLAIN }) {
        run.assert_follows([40.0, 80.0], 10e6, 0.85);
        run.assert_follows([85.0, 120.0], 10e6, 0.9);
    }
}

#[test]
fn handovers_every_fifteen_seconds_cost_little() {
    let rate = |t: f64| if t % 15.0 < 0.1 { 0.0 } else { [10e6, 14e6, 8e6][(t / 15.0) as usize % 3] };
    let round_trip =
        |t: f64, _, random: &mut Random| [0.035, 0.05, 0.04, 0.03][(t / 15.0) as usize % 4] + random.exponential(2e-3);
    runs(Line { rate, round_trip, ..PLAIN }).for_each(|run| run.assert_follows([15.0, 105.0], 32e6 / 3.0, 0.8));
}

#[test]
fn in_a_silence_it_holds_the_least_rate_and_says_so() {
    for run in runs(Line { rate: |t| if (30.0..40.0).contains(&t) { 0.0 } else { 10e6 }, ..PLAIN }) {
        assert_eq!((run.at(35.0).shaper, run.at(35.0).reason), (1e6, Reason::NoReplies));
        run.assert_follows([50.0, 120.0], 10e6, 0.9);
    }
    let deaf = Run::of(Line { round_trip: |_, _, _| f64::NAN, ..PLAIN }, 0);
    assert_eq!((deaf.at(100.0).shaper, deaf.at(100.0).reason), (1e6, Reason::NoReplies));
}

#[test]
fn loss_with_no_queue_does_not_sink_the_rate() {
    let round_trip =
        |_, _, random: &mut Random| if random.chance(0.1) { f64::NAN } else { 0.04 + random.exponential(1e-3) };
    runs(Line { round_trip, ..PLAIN }).for_each(|run| run.assert_follows([10.0, 120.0], 10e6, 0.85));
}

#[test]
fn counters_may_wrap_and_be_reset() {
    let wrapping: fn(f64, u64) -> u64 = |_, bytes| (bytes + 4_250_000_000) % (1 << 32);
    for counter in [wrapping, |_, bytes| bytes % 30_000_000] {
        runs(Line { counter, ..PLAIN }).for_each(|run| run.assert_follows([10.0, 120.0], 10e6, 0.9));
    }
}

#[test]
fn an_idle_line_keeps_its_rate_whatever_its_delay() {
    let round_trip =
        |t, _, random: &mut Random| 0.04 + random.exponential(if (25.0..90.0).contains(&t) { 0.05 } else { 1e-3 });
    for run in runs(Line { demand: |t| if (20.0..100.0).contains(&t) { 5e4 } else { f64::MAX }, round_trip, ..PLAIN }) {
        assert_eq!((run.at(99.0).shaper, run.at(99.0).reason), (run.at(24.0).shaper, Reason::Idle));
        run.assert_follows([103.0, 120.0], 10e6, 0.9);
    }
}

#[test]
fn a_queue_in_the_other_direction_is_not_this_ones() {
    let other_queue = |t: f64| if (30.0..90.0).contains(&t) { 0.2 + 0.1 * t.sin() } else { 0.0 };
    // One-way delays tell them apart under any load. Round trips do so only while this direction is the less loaded.
    runs(Line { other_queue, has_timestamps: true, ..PLAIN })
        .for_each(|run| run.assert_follows([30.0, 90.0], 10e6, 0.85));
    for run in runs(Line { other_queue, demand: |_| 2e6, ..PLAIN }) {
        assert_eq!((run.at(60.0).shaper, run.at(60.0).reason), (8e6, Reason::OtherDirection));
    }
}

#[test]
fn mistakes_are_named_and_change_nothing() {
    let mut controller = Autorate::new();
    controller.set(Direction::Upload, 1e6, 4e6, ALLOWED).and_then(|()| controller.sent(5.0, 0, 0)).unwrap();
    refused(controller.set(Direction::Upload, 9e6, 8e6, ALLOWED), Error::InvalidArgument, "above the most");
    refused(controller.counters(4.0, 0, 0), Error::InvalidArgument, "goes back");
    refused(controller.decide(5.0, Direction::Download), Error::InvalidArgument, "not been set");
    assert_eq!(controller.decide(5.0, Direction::Upload).unwrap().bits_per_second, 2e6);
}

#[cfg(all(feature = "formats", feature = "sim"))]
#[test]
fn slow_real_senders_get_nine_tenths_of_a_fixed_line_after_ten_seconds() {
    for (start, way) in [(5, ""), (20, ""), (5, "ingress=on"), (20, "ingress=on")] {
        let answer =
            crate::link::asked(&format!("rate={start}Mbit autorate=1Mbit-50Mbit hop=rate=10Mbit,limit=1000p {way}"));
        let later = Vec::from_iter(answer.timeline().iter().filter(|at| (10.0..20.0).contains(&at.seconds)));
        let set = later.iter().map(|at| at.set_bits_per_second).sum::<f64>() / later.len() as f64;
        assert!(set >= 9e6 && answer.mean_delay <= ALLOWED, "{start} {way}: {set} {}", answer.mean_delay);
    }
}

#[cfg(all(feature = "formats", feature = "sim"))]
#[test]
fn slow_the_shapers_own_queue_is_not_taken_for_the_lines() {
    for way in ["", "ingress=on"] {
        let answer = crate::link::asked(&format!(
            "rate=15Mbit limit=47500b autorate=1Mbit-20Mbit hop=rate=10Mbit,limit=500kb {way}"
        ));
        assert!(crate::link::figure(&answer, "goodput_bits_per_second") > 8.5e6, "{way}");
    }
}
