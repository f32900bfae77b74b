//! The time that signals travel. A flow's whole round trip is spent by its acknowledgments, right after the receiver.
//!
//! Each round-trip time has a ring of acknowledgments, which is in order of time by itself.

use super::calendar::Calendar;
use super::dice::Dice;
use super::line::later;
use super::packet::{Step, append};
use super::receiver::Ack;
use std::collections::VecDeque;

struct Travelling {
    arrival: f64,
    connection: u32,
    ack: Ack,
}

/// The way back for the connections that have one round-trip time.
pub struct Return {
    rtt: f64,
    least_delay: f64,
    jitter: f64,
    latest: f64,
    acks: VecDeque<Travelling>,
}

impl Return {
    pub fn new(rtt: f64, jitter: f64) -> Self {
        let mut way = Self { rtt, least_delay: rtt, jitter: 0.0, latest: 0.0, acks: VecDeque::new() };
        way.set_jitter(jitter);
        way
    }

    /// Each delay is drawn from a range that is so wide, or half the round trip if that is less.
    fn set_jitter(&mut self, jitter: f64) {
        self.jitter = jitter.min(0.5 * self.rtt);
        self.least_delay = self.rtt - 0.5 * self.jitter;
    }
}

pub struct Returns {
    all: Vec<Return>,
    calendar: Calendar,
}

impl Returns {
    pub fn new(all: Vec<Return>) -> Step<Self> {
        Ok(Self { calendar: Calendar::new(all.len())?, all })
    }

    pub fn set_jitter(&mut self, place: usize, jitter: f64) {
        self.all[place].set_jitter(jitter);
    }

    /// When the next acknowledgment arrives.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.calendar.first().0
    }

    #[inline(always)]
    pub fn send(&mut self, place: u32, now: f64, connection: u32, ack: Ack, dice: &mut Dice) -> Step {
        let way = &mut self.all[place as usize];
        way.latest = later(way.latest, now + way.least_delay + way.jitter * dice.uniform());
        if way.acks.is_empty() {
            self.calendar.set(place as usize, way.latest);
        }
        append(&mut way.acks, Travelling { arrival: way.latest, connection, ack })
    }

    /// The next acknowledgment, with its connection.
    #[inline(always)]
    pub fn take(&mut self) -> Option<(usize, Ack)> {
        let place = self.calendar.first().1;
        let acks = &mut self.all[place].acks;
        let Travelling { connection, ack, .. } = acks.pop_front()?;
        self.calendar.set(place, acks.front().map_or(f64::INFINITY, |next| next.arrival));
        Some((connection as usize, ack))
    }
}

#[cfg(test)]
#[test]
fn the_shorter_round_trip_overtakes() {
    let (mut returns, mut dice) =
        (Returns::new(vec![Return::new(3.0, 0.0), Return::new(1.0, 0.0)]).unwrap(), Dice::new(1));
    for (place, now) in [(0, 0.0), (1, 1.0), (1, 2.5)] {
        returns.send(place, now, place, Ack::default(), &mut dice).unwrap();
    }
    let order = Vec::from_iter(std::iter::from_fn(|| Some((returns.next_time(), returns.take()?.0))));
    assert_eq!(order, [(2.0, 1), (3.0, 0), (3.5, 1)]);
}
