//! CUBIC (RFC 9438), whose window follows `W(t) = C·(t − K)³ + W_max` from the last loss.
//!
//! Its first slow start ends before a loss, by the two signs of Ha and Rhee, "Taming the elephants: new TCP slow start".

use super::congestion::{Congestion, Sample, Traits, Window};

/// RFC 9438, sections 4.6 and 5.1.
const C: f64 = 0.4;
const BETA: f64 = 0.7;
/// The growth in a round trip that gives Reno's mean window (section 4.3).
const ALPHA: f64 = 3.0 * (1.0 - BETA) / (1.0 + BETA);
/// The most and the least growth for each packet acknowledged, the least being Linux's before its first loss.
const MOST_GROWTH: f64 = 0.5;
const FIRST_GROWTH: f64 = 0.05;

/// Slow start is watched from this window on.
const LEAST_WATCHED: f64 = 16.0;
/// The delay has risen if the least of so many samples in a round is an eighth more than ever, within these bounds.
const SAMPLES: u32 = 8;
const RISE: [f64; 2] = [0.004, 0.016];
/// Acknowledgments this close together are a train, which fills the path if it lasts half a round trip.
const TRAIN_GAP: f64 = 0.002;
/// Offload can hold an acknowledgment back for this long.
const ACK_SLACK: f64 = 0.001;

pub struct Cubic {
    least_rtt: f64,
    /// `W_max`; 0 before the first loss.
    peak: f64,
    curve: Option<Curve>,
    round: Round,
}

#[derive(Clone, Copy)]
struct Curve {
    /// When it is flat, and its height there.
    plateau_time: f64,
    plateau: f64,
    /// The window that Reno would have.
    friendly: f64,
}

/// One round trip of slow start.
#[derive(Default)]
struct Round {
    start: f64,
    train_end: f64,
    least_rtt: f64,
    samples: u32,
}

impl Cubic {
    pub fn new() -> Self {
        Self { least_rtt: f64::INFINITY, peak: 0.0, curve: None, round: Round::default() }
    }

    fn has_filled_the_path(&mut self, Sample { now, rtt, .. }: Sample) -> bool {
        if now - rtt >= self.round.start {
            self.round = Round { start: now, train_end: now, least_rtt: rtt, samples: 0 };
        }
        let round = &mut self.round;
        if now - round.train_end <= TRAIN_GAP {
            round.train_end = now;
        }
        (round.least_rtt, round.samples) = (round.least_rtt.min(rtt), round.samples + 1);
        let has_risen = round.least_rtt > self.least_rtt + (self.least_rtt / 8.0).clamp(RISE[0], RISE[1]);
        (round.samples > SAMPLES && has_risen) || round.train_end - round.start > 0.5 * (self.least_rtt + ACK_SLACK)
    }
}

impl Congestion for Cubic {
    /// Its cycle is the K of RFC 9438, or Reno's where that is shorter.
    const TRAITS: Traits = Traits {
        follows_loss: true,
        paces: false,
        counts_marks: false,
        cycle: |window, rtt| (0.75 * window).cbrt().min(0.5 * window * rtt),
        needed_queue: 0.3 / BETA,
        idles_because: None,
    };

    #[inline(always)]
    fn on_ack(&mut self, window: &mut Window, sample: Sample) {
        if sample.rtt < self.least_rtt {
            self.least_rtt = sample.rtt;
        }
        if window.size < window.threshold && self.has_filled_the_path(sample) && window.size >= LEAST_WATCHED {
            window.threshold = window.size;
        }
        if window.slow_start(sample.acked) {
            return;
        }
        let (size, peak) = (window.size, self.peak);
        let curve = self.curve.get_or_insert_with(|| {
            let plateau = peak.max(size);
            Curve { plateau_time: sample.now + ((plateau - size) / C).cbrt(), plateau, friendly: size }
        });
        let per_packet = 1.0 / size;
        curve.friendly += ALPHA * sample.acked * per_packet;
        // It aims at where the curve will be in a round trip.
        let t = sample.now + self.least_rtt - curve.plateau_time;
        let cubic = curve.plateau + C * t * t * t;
        let target = if cubic > curve.friendly { cubic } else { curve.friendly };
        window.size += sample.acked
            * ((target - size) * per_packet).clamp(if peak > 0.0 { 0.0 } else { FIRST_GROWTH }, MOST_GROWTH);
    }

    fn on_congestion(&mut self, window: f64) -> Option<f64> {
        // Fast convergence: a flow that loses before its last peak makes room for others (section 4.7).
        self.peak = if window < self.peak { (0.5 * (1.0 + BETA) * window).floor() } else { window };
        self.curve = None;
        Some((BETA * window + 1e-9).floor())
    }

    fn on_timeout(&mut self) {
        *self = Self::new();
    }
}

#[cfg(test)]
#[test]
fn the_window_is_back_at_its_peak_after_k_seconds() {
    let mut cubic = Cubic::new();
    let size = cubic.on_congestion(1000.0).unwrap();
    let (mut window, mut now, k) = (Window { size, threshold: size }, 0.0, (300.0 / C).cbrt());
    for (until, expected) in [(0.5 * k, 1000.0 - 300.0 / 8.0), (k, 1000.0), (2.0 * k, 1300.0)] {
        while now < until {
            now += 0.1 / window.size;
            cubic.on_ack(&mut window, Sample { now, rtt: 0.1, acked: 1.0, ..Sample::default() });
        }
        assert!((window.size - expected).abs() < 2.0, "{window:?}");
    }
}
