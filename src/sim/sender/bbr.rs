//! BBR, version 1 (Cardwell and others, "BBR congestion control", draft 00).
//!
//! It sends at the greatest rate that was lately delivered, times a gain, and keeps about twice the path's packets in
//! flight. Linux adds to that window for offload and for acknowledgments that come in bunches, and so does this.

use super::congestion::{Congestion, Sample, State, Traits, Window};
use super::delivery::{Delivery, Greatest, PolicerWatch};
use super::offload::train_packets;
use crate::sim::dice::Dice;
use crate::sim::line::{later, sooner};
use crate::sim::packet::Step;

/// 2/ln 2, which doubles the rate in each round trip.
const STARTUP_GAIN: f64 = 2.885;
/// The path is full after so many rounds in which the rate has not grown by this factor.
const FULL_ROUNDS: u32 = 3;
const FULL_GROWTH: f64 = 1.25;
const CYCLE: [f64; 8] = [1.25, 0.75, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];
const WINDOW_GAIN: f64 = 2.0;
/// It paces this much below its estimate, so that a queue drains.
const PACING_SHARE: f64 = 0.99;
/// When the least round trip is this old, the window is held at its least for this long to measure it again.
const RTT_LIFETIME: f64 = 10.0;
const PROBE_RTT_SECONDS: f64 = 0.2;
const LEAST_WINDOW: f64 = 4.0;
/// Bunches are remembered for two periods of so many rounds, and allowed for up to this time at the full rate.
const BUNCH_ROUNDS: u32 = 5;
const LONGEST_BUNCH: f64 = 0.1;
/// Below this many packets a second, 1.2 Mbit/s, offload sends single packets.
const SLOW: f64 = 100.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Startup,
    Drain,
    /// The place in the cycle, and when it began.
    ProbeRate(usize, f64),
    /// When it may end, once the window has come down; and whether a round has passed since.
    ProbeRtt(Option<f64>, bool),
}

pub struct Bbr {
    mode: Mode,
    delivery: Delivery,
    /// In packets a second, by round.
    best_rate: Greatest<10>,
    policer: PolicerWatch,
    least_rtt: f64,
    least_rtt_time: f64,
    /// A round ends when a packet is acknowledged that was sent after so many had been delivered.
    round_end: u32,
    rounds: u32,
    /// The rate when it last grew, and the rounds since.
    growth: (f64, u32),
    /// Since when acknowledgments have come faster than the rate, for how many packets, and their greatest lead.
    bunch: (f64, f64),
    lead: Greatest<2>,
    pacing_rate: f64,
    state: State,
    /// In the first round of a recovery, it sends a packet only for each one delivered.
    conserves: bool,
    saved_window: f64,
    dice: Dice,
}

impl Bbr {
    pub fn new(now: f64, rtt: f64, seed: u64) -> Self {
        Self {
            mode: Mode::Startup,
            delivery: Delivery::default(),
            best_rate: Greatest::new(),
            policer: PolicerWatch::default(),
            least_rtt: rtt,
            least_rtt_time: now,
            round_end: 0,
            rounds: 0,
            growth: (0.0, 0),
            bunch: (now, 0.0),
            lead: Greatest::new(),
            pacing_rate: STARTUP_GAIN * Window::INITIAL.size / rtt,
            state: State::Open,
            conserves: false,
            saved_window: 0.0,
            dice: Dice::new(seed),
        }
    }

    fn rate(&self) -> f64 {
        self.policer.found.map_or(self.best_rate.value, |found| found.0)
    }

    fn is_full(&self) -> bool {
        self.growth.1 >= FULL_ROUNDS
    }

    /// So many times the path's packets, with three trains for the two hosts' offload, as an even number.
    fn allowance(&self, gain: f64) -> f64 {
        let train = if self.pacing_rate < SLOW { 1 } else { train_packets(self.pacing_rate, 0) };
        let packets = (gain * self.rate() * self.least_rtt) as u32 + 1 + 3 * train;
        f64::from(packets + packets % 2 + if matches!(self.mode, Mode::ProbeRate(0, _)) { 2 } else { 0 })
    }

    /// Any place in the cycle but the one that drains.
    fn start_cycle(&mut self, now: f64) {
        self.mode = Mode::ProbeRate((2 + (7.0 * self.dice.uniform()) as usize) % CYCLE.len(), now);
    }

    /// Returns whether a round has ended.
    fn measure_rate(&mut self, sample: Sample) -> bool {
        let rate = self.delivery.on_ack(sample);
        let is_new_round = rate.delivered_before >= self.round_end;
        // While the window is held down, the rate says nothing of the path.
        let is_held = matches!(self.mode, Mode::ProbeRtt(..));
        if is_new_round {
            (self.round_end, self.rounds, self.conserves) = (self.delivery.delivered(), self.rounds + 1, false);
            if !is_held {
                self.best_rate.next_period();
            }
            if self.rounds.is_multiple_of(BUNCH_ROUNDS) {
                self.lead.next_period();
            }
        }
        if !is_held {
            self.policer.on_ack(sample, is_new_round);
        }
        if rate.seconds >= self.least_rtt {
            self.best_rate.add(rate.packets / rate.seconds);
        }
        is_new_round
    }

    fn measure_bunch(&mut self, sample: Sample, window: f64) {
        let mut expected = self.rate() * (sample.now - self.bunch.0);
        if self.bunch.1 <= expected {
            (self.bunch, expected) = ((sample.now, 0.0), 0.0);
        }
        self.bunch.1 += sample.acked;
        self.lead.add(sooner(self.bunch.1 - f64::from(expected as u32), window));
    }

    fn advance_mode(&mut self, sample: Sample, is_new_round: bool) {
        if is_new_round && !self.is_full() && self.mode == Mode::Startup {
            let rate = self.best_rate.value;
            self.growth =
                if rate >= FULL_GROWTH * self.growth.0 { (rate, 0) } else { (self.growth.0, self.growth.1 + 1) };
        }
        let flight_before = sample.flight + sample.acked + sample.lost;
        match self.mode {
            Mode::Startup if self.is_full() => self.mode = Mode::Drain,
            Mode::Drain if sample.flight <= self.allowance(1.0) => self.start_cycle(sample.now),
            Mode::ProbeRate(place, since) => {
                let is_long_enough = sample.now - since > self.least_rtt;
                let is_over = match place {
                    0 => is_long_enough && (sample.lost > 0.0 || flight_before >= self.allowance(CYCLE[0])),
                    1 => is_long_enough || flight_before <= self.allowance(1.0),
                    _ => is_long_enough,
                };
                if is_over {
                    self.mode = Mode::ProbeRate((place + 1) % CYCLE.len(), sample.now);
                }
            }
            _ => {}
        }
    }

    fn measure_rtt(&mut self, window: &mut Window, sample: Sample, is_new_round: bool) {
        let is_stale = sample.now > self.least_rtt_time + RTT_LIFETIME;
        if sample.rtt < self.least_rtt || is_stale {
            (self.least_rtt, self.least_rtt_time) = (sample.rtt, sample.now);
        }
        match self.mode {
            Mode::ProbeRtt(None, _) if sample.flight <= LEAST_WINDOW => {
                self.mode = Mode::ProbeRtt(Some(sample.now + PROBE_RTT_SECONDS), false);
                self.round_end = self.delivery.delivered();
            }
            Mode::ProbeRtt(Some(end), had_round) if sample.now > end && (had_round || is_new_round) => {
                (self.least_rtt_time, window.size) = (sample.now, window.size.max(self.saved_window));
                if self.is_full() { self.start_cycle(sample.now) } else { self.mode = Mode::Startup }
            }
            Mode::ProbeRtt(Some(end), had_round) => self.mode = Mode::ProbeRtt(Some(end), had_round || is_new_round),
            Mode::ProbeRtt(None, _) => {}
            _ if is_stale => {
                self.on_congestion(window.size);
                self.mode = Mode::ProbeRtt(None, false);
            }
            _ => {}
        }
    }

    fn set_window(&mut self, window: &mut Window, sample: Sample) {
        let mut size = later(window.size - sample.lost, 1.0);
        match (std::mem::replace(&mut self.state, sample.state), sample.state) {
            (State::Open, State::Recovering) => {
                (self.conserves, self.round_end, size) = (true, self.delivery.delivered(), 0.0)
            }
            (State::Recovering | State::TimedOut, State::Open) => {
                (self.conserves, size) = (false, size.max(self.saved_window))
            }
            _ => {}
        }
        if self.conserves {
            size = size.max(sample.flight + sample.acked);
        } else if self.is_full() {
            let gain = if self.mode == Mode::Drain { STARTUP_GAIN } else { WINDOW_GAIN };
            let target = self.allowance(gain) + sooner(self.lead.value, LONGEST_BUNCH * self.rate());
            size = later(sooner(size + sample.acked, target), LEAST_WINDOW);
        } else if size < self.allowance(STARTUP_GAIN) || f64::from(self.delivery.delivered()) < Window::INITIAL.size {
            size = later(size + sample.acked, LEAST_WINDOW);
        }
        window.size = if matches!(self.mode, Mode::ProbeRtt(..)) { size.min(LEAST_WINDOW) } else { size };
    }
}

impl Congestion for Bbr {
    /// It needs little queue, but a search for one starts where CUBIC's does.
    const TRAITS: Traits = Traits {
        follows_loss: false,
        paces: true,
        counts_marks: false,
        cycle: |_, _| RTT_LIFETIME,
        needed_queue: 0.3 / 0.7,
        idles_because: Some("BBR paces below the link's rate, and pauses every 10 s to measure the round trip"),
    };

    #[inline(always)]
    fn on_ack(&mut self, window: &mut Window, sample: Sample) {
        let is_new_round = self.measure_rate(sample);
        self.measure_bunch(sample, window.size);
        self.advance_mode(sample, is_new_round);
        self.measure_rtt(window, sample, is_new_round);
        let gain = match self.mode {
            Mode::Startup => STARTUP_GAIN,
            Mode::Drain => 1.0 / STARTUP_GAIN,
            Mode::ProbeRate(place, _) if self.policer.found.is_none() => CYCLE[place],
            _ => 1.0,
        };
        let wanted = PACING_SHARE * gain * self.rate();
        if wanted > self.pacing_rate || (self.is_full() && wanted > 0.0) {
            self.pacing_rate = wanted;
        }
        self.set_window(window, sample);
    }

    fn on_congestion(&mut self, window: f64) -> Option<f64> {
        let is_cut = self.state != State::Open || matches!(self.mode, Mode::ProbeRtt(..));
        self.saved_window = if is_cut { self.saved_window.max(window) } else { window };
        None
    }

    fn on_timeout(&mut self) {
        (self.state, self.growth.0) = (State::TimedOut, 0.0);
    }

    #[inline]
    fn on_sent(&mut self, now: f64, up_to: u32, flight: u32) -> Step {
        self.delivery.on_sent(now, up_to, flight)
    }

    #[inline]
    fn pacing_gap(&self) -> Option<f64> {
        Some(1.0 / self.pacing_rate)
    }
}

#[cfg(test)]
#[test]
fn it_finds_a_steady_rate_and_keeps_twice_the_path_in_flight() {
    // 1000 packets a second come back after 50 ms, whatever it would like to send.
    let (mut bbr, mut window) = (Bbr::new(0.0, 0.05, 1), Window::INITIAL);
    for number in 1..3000_u32 {
        let now = 1e-3 * f64::from(number);
        if let Some(up_to) = number.checked_sub(50).filter(|&up_to| up_to > 0) {
            bbr.on_ack(&mut window, Sample { now, rtt: 0.05, up_to, acked: 1.0, flight: 49.0, ..Sample::default() });
        }
        bbr.on_sent(now, number, number.min(50) - 1).unwrap();
    }
    assert!((bbr.rate() - 1000.0).abs() < 1.0 && matches!(bbr.mode, Mode::ProbeRate(..)));
    assert!((100.0..114.0).contains(&window.size), "{window:?}");
}
