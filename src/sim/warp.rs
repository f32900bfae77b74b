//! A rate that varies, as a second clock. That clock shows the *work*: the time that the mean rate would take for all that
//! the link could have sent so far. By it the link has one rate, so a change of rate is no event.

use super::dice::Dice;
use super::line::later;
use crate::network::Rates;
use crate::network::rates::Course;

/// Work that is left only by rounding must not wait for the end of an outage. It is a nanosecond at the mean rate.
const ROUNDING: f64 = 1e-9;

/// A place in the course of the rates. It only moves on, and a copy of it meets the same rates.
#[derive(Clone)]
struct Cursor {
    /// The step of a trace or the state of a chain, and its rate as a share of the mean.
    place: usize,
    speed: f64,
    /// When that ends, and the work by then.
    end: f64,
    work: f64,
    dice: Dice,
}

/// The place that a draw from 0 to their sum falls on.
fn drawn(weights: &[f64], mut draw: f64) -> usize {
    let is_past = |&weight: &f64| {
        draw -= weight;
        draw < 0.0
    };
    weights.iter().position(is_past).or_else(|| weights.iter().rposition(|&weight| weight > 0.0)).unwrap_or(0)
}

impl Cursor {
    #[inline(always)]
    fn enter(&mut self, place: usize, speed: f64, seconds: f64) {
        (self.place, self.speed) = (place, speed);
        (self.end, self.work) = (self.end + seconds, self.work + speed * seconds);
    }

    #[inline(always)]
    fn step(&mut self, course: &Course, per_mean: f64) {
        match course {
            Course::Trace { ends, rates } => {
                let (next, start) =
                    if self.place + 1 < ends.len() { (self.place + 1, ends[self.place]) } else { (0, 0.0) };
                self.enter(next, rates[next] * per_mean, ends[next] - start);
            }
            Course::Chain(chain) => {
                let next = drawn(chain.moves.row(self.place), self.dice.uniform() * chain.leaving[self.place]);
                let seconds = self.dice.exponential() / chain.leaving[next];
                self.enter(next, chain.speeds[next] * per_mean, seconds);
            }
        }
    }
}

pub struct Warp {
    rates: Rates,
    per_mean: f64,
    /// The latest time that it was told, and the work by then.
    now: f64,
    pub work: f64,
    /// At that time, and as far ahead as it has been asked about.
    present: Cursor,
    ahead: Cursor,
}

impl Warp {
    /// At the time `now`, a trace is at `place` seconds, and a chain is in its long-run state.
    pub fn new(rates: &Rates, now: f64, place: f64, seed: u64) -> Self {
        let per_mean = 1.0 / rates.mean_bits_per_second();
        let mut cursor = Cursor { place: 0, speed: 0.0, end: now, work: 0.0, dice: Dice::new(seed) };
        let (first, seconds) = match rates.course() {
            Course::Trace { ends, .. } => {
                let place = place.rem_euclid(ends[ends.len() - 1]);
                let step = ends.partition_point(|&end| end <= place).min(ends.len() - 1);
                (step, ends[step] - place)
            }
            Course::Chain(chain) => {
                let state = drawn(&chain.shares, cursor.dice.uniform());
                (state, cursor.dice.exponential() / chain.leaving[state])
            }
        };
        cursor.enter(first, rates.bits_per_second()[first] * per_mean, seconds);
        Self { rates: rates.clone(), per_mean, now, work: 0.0, present: cursor.clone(), ahead: cursor }
    }

    pub fn rates(&self) -> &Rates {
        &self.rates
    }

    /// Moves on to this time, and returns how much less work was done meanwhile than time has passed.
    #[inline(always)]
    pub fn lag_until(&mut self, now: f64) -> f64 {
        while self.present.end < now {
            self.present.step(self.rates.course(), self.per_mean);
        }
        let work = self.present.work - (self.present.end - now) * self.present.speed;
        (now - std::mem::replace(&mut self.now, now)) - (work - std::mem::replace(&mut self.work, work))
    }

    /// When so much more work will have been done. No later call may ask about less work in all.
    #[inline(always)]
    pub fn time_after(&mut self, work: f64) -> f64 {
        if work <= ROUNDING {
            return self.now + later(work, 0.0);
        }
        let wanted = self.work + work;
        while self.ahead.work + ROUNDING < wanted {
            self.ahead.step(self.rates.course(), self.per_mean);
        }
        let Cursor { end, work, speed, .. } = self.ahead;
        if speed > 0.0 { later(end - later(work - wanted, 0.0) / speed, self.now) } else { self.now }
    }
}

#[cfg(test)]
#[test]
fn work_waits_through_an_outage_and_the_trace_starts_again() {
    // Twice the mean rate for a second, and then nothing for a second.
    let mut warp = Warp::new(&Rates::trace(&[0.0, 1.0], &[16.0, 0.0]).unwrap(), 0.0, 0.5, 1);
    assert_eq!([warp.time_after(0.5), warp.time_after(1.0), warp.time_after(1.5)], [0.25, 0.5, 1.75]);
    assert_eq!((warp.lag_until(1.5), warp.work), (0.5, 1.0));
}
