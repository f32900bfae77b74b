//! The fixed steps of cake-autorate, with the defaults that its documentation gives. Only the simulator runs them, as a yardstick.
//!
//! By default it sees only round trips, and takes half of one for the delay each way.

use super::counter::Counter;

/// The baseline moves by these shares of the way toward a higher delay and toward a lower one.
const BASELINE_UP: f64 = 0.001;
const BASELINE_DOWN: f64 = 0.9;
/// There is bufferbloat if so many of the latest so many delays are above the baseline by over this, and by the time of a packet.
const SLOW_NEEDED: usize = 3;
const WINDOW: usize = 6;
const THRESHOLD: f64 = 0.03;
const PACKET_BITS: f64 = 12_000.0;
/// The rate is then cut by a factor from the first to the second, as the mean of those delays goes from the first to the second.
const CUTS: [f64; 2] = [0.99, 0.75];
const CUT_DELAYS: [f64; 2] = [THRESHOLD, 0.06];
/// After a cut, the rate stays for so many seconds.
const REFRACTORY: f64 = 0.3;
/// Above this load it is raised likewise, once for each reading of the throughput. Those are so many seconds apart.
const HIGH_LOAD: f64 = 0.75;
const RAISES: [f64; 2] = [1.04, 1.0];
const RAISE_DELAYS: [f64; 2] = [0.01, THRESHOLD];
const READING_SECONDS: f64 = 0.2;
/// Under a lower load it moves toward its base rate by this share, once in so many seconds.
const DECAY: f64 = 0.01;
const DECAY_SECONDS: f64 = 1.0;
/// With no reply for so many seconds it falls to the least.
const SILENCE: f64 = 10.0;

fn between(factors: [f64; 2], delays: [f64; 2], delay: f64) -> f64 {
    factors[0] + (factors[1] - factors[0]) * ((delay - delays[0]) / (delays[1] - delays[0])).clamp(0.0, 1.0)
}

#[derive(Default)]
pub struct Steps {
    range: [f64; 2],
    base: f64,
    rate: f64,
    baseline: Option<f64>,
    delays: [f64; WINDOW],
    /// The latest reading of the throughput, and whether the rate may still be raised for it.
    throughput: f64,
    may_raise: bool,
    /// When it last read that, heard a reply, cut the rate, and raised it or let it decay.
    read: f64,
    replied: f64,
    cut: f64,
    moved: f64,
}

impl Steps {
    pub fn new(least: f64, base: f64, most: f64) -> Self {
        Self { range: [least, most], base, rate: base, ..Self::default() }
    }

    /// `counter` has the bytes that the shaper has sent.
    pub fn rate(&mut self, now: f64, counter: &Counter) -> f64 {
        if now - self.read >= 0.99 * READING_SECONDS {
            (self.throughput, self.read, self.may_raise) = (counter.rate_over(READING_SECONDS), now, true);
        }
        if now - self.replied > SILENCE {
            self.rate = self.range[0];
        }
        self.rate
    }

    pub fn replied(&mut self, now: f64, round_trip: f64) {
        let (one_way, is_high) = (0.5 * round_trip, self.throughput > HIGH_LOAD * self.rate);
        let baseline = self.baseline.get_or_insert(one_way);
        *baseline += (one_way - *baseline) * if one_way > *baseline { BASELINE_UP } else { BASELINE_DOWN };
        self.delays.rotate_right(1);
        (self.delays[0], self.replied) = (one_way - *baseline - PACKET_BITS / self.rate, now);
        let mean = self.delays.iter().sum::<f64>() / WINDOW as f64;
        let is_bloated = self.delays.iter().filter(|&&delay| delay > THRESHOLD).count() >= SLOW_NEEDED;
        let is_resting = now <= self.cut + REFRACTORY;
        if is_bloated && !is_resting {
            (self.rate, self.cut, self.moved) = (self.rate * between(CUTS, CUT_DELAYS, mean), now, now);
        } else if !is_bloated && is_high && self.may_raise && !is_resting {
            (self.rate, self.may_raise, self.moved) = (self.rate * between(RAISES, RAISE_DELAYS, mean), false, now);
        } else if !is_bloated && !is_high && now > self.moved + DECAY_SECONDS {
            (self.rate, self.moved) = (self.base.clamp((1.0 - DECAY) * self.rate, (1.0 + DECAY) * self.rate), now);
        }
        self.rate = self.rate.clamp(self.range[0], self.range[1]);
    }
}

#[cfg(test)]
#[test]
fn it_rises_by_4_percent_five_times_a_second_and_is_cut_by_a_quarter() {
    let (mut steps, mut counter) = (Steps::new(1e6, 1e7, 1e9), Counter::default());
    let mut run = |ticks: std::ops::Range<u64>, round_trip: f64| {
        for tick in ticks {
            counter.add(0.05 * tick as f64, 1_000_000 * tick, None);
            steps.rate(0.05 * tick as f64, &counter);
            steps.replied(0.05 * tick as f64, round_trip);
        }
        steps.rate
    };
    let [early, late] = [run(0..21, 0.04), run(21..41, 0.04)];
    assert!((late / early - 1.04_f64.powi(5)).abs() < 1e-12);
    assert!((run(41..44, 1.0) / late - 0.75).abs() < 1e-12);
}
