//! `netem`: random loss, a rate, and a delay during which a packet still counts against the limit.
//!
//! A flow spends its whole round-trip time in one place, so a packet is not held back here for the fixed delay. It leaves
//! that much earlier, and keeps its place for that long afterwards. The limit then drops the very same packets.

use super::branch::{Branch, Child, Held, Next};
use super::bucket::{Bucket, cost};
use crate::network::tree;
use crate::sim::dice::Dice;
use crate::sim::discipline::Drops;
use crate::sim::line::sooner;
use crate::sim::packet::{Packet, Step, append};
use std::collections::VecDeque;

pub struct Netem<B> {
    settings: tree::Netem,
    dice: Dice,
    is_bad: bool,
    clock: Option<Bucket>,
    /// The trains that wait for the rate, each with the time at which it has been sent.
    waiting: VecDeque<(f64, Packet)>,
    waiting_bytes: f64,
    /// The places of the trains that have left, each with the time at which it is free.
    delayed: VecDeque<(f64, u32)>,
    /// Of both together.
    places: u32,
    child: Child<B>,
    /// A failure while it gave a packet, which ends the run at the next arrival.
    failure: Step,
}

impl<B: Branch> Netem<B> {
    pub fn new(settings: tree::Netem, child: B, seed: u64) -> Self {
        Self {
            settings,
            dice: Dice::new(seed),
            is_bad: false,
            clock: settings.rate.map(Bucket::of_rate),
            waiting: VecDeque::new(),
            waiting_bytes: 0.0,
            delayed: VecDeque::new(),
            places: 0,
            child: Child::new(child),
            failure: Ok(()),
        }
    }

    fn loses(&mut self) -> bool {
        let loss = self.settings.loss;
        let (chance, switch) = if self.is_bad { (loss.when_bad, loss.to_good) } else { (loss.when_good, loss.to_bad) };
        self.is_bad ^= switch > 0.0 && self.dice.uniform() < switch;
        chance > 0.0 && self.dice.uniform() < chance
    }

    /// Takes one packet, which may be a merged one.
    fn admit(&mut self, packet: Packet, drops: &mut impl Drops) -> Step {
        if self.loses() || u64::from(self.places + self.child.held().places) >= self.settings.limit {
            drops.dropped(packet);
            return Ok(());
        }
        let Some(clock) = &mut self.clock else { return self.child.enqueue(packet, drops) };
        clock.take(packet.time, cost(packet, self.settings.framing));
        self.places += packet.places();
        self.waiting_bytes += packet.total_bytes();
        append(&mut self.waiting, (clock.even_at(), packet))
    }
}

impl<B: Branch> Branch for Netem<B> {
    fn enqueue(&mut self, mut train: Packet, drops: &mut impl Drops) -> Step {
        while let Some(&(_, places)) = self.delayed.front().filter(|delayed| delayed.0 <= train.time) {
            self.places -= places;
            self.delayed.pop_front();
        }
        while train.count > 0 {
            let packet = train.split_off_place();
            self.admit(packet, drops)?;
        }
        self.failure
    }

    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        while let Some(&(_, train)) = self.waiting.front().filter(|waiting| waiting.0 <= now) {
            self.waiting.pop_front();
            self.places -= train.places();
            self.waiting_bytes -= train.total_bytes();
            self.failure = self.failure.and(self.child.enqueue(train, drops));
        }
        match self.child.dequeue(now, drops) {
            Next::NotBefore(time) => Next::NotBefore(self.waiting.front().map_or(time, |next| sooner(next.0, time))),
            Next::Train(train) => {
                self.places += train.places();
                self.failure = self.failure.and(append(&mut self.delayed, (now + self.settings.delay, train.places())));
                Next::Train(train)
            }
        }
    }

    fn held(&self) -> Held {
        let held = self.child.held();
        Held { bytes: held.bytes + self.waiting_bytes, places: held.places + self.waiting.len() as u32 }
    }
}

#[cfg(test)]
#[test]
fn it_passes_no_more_than_its_limit_in_each_delay() {
    use super::leaf::Fifo;
    let framing = crate::traffic::Framing::NONE;
    let settings = tree::Netem { delay: 10.0, rate: None, framing, limit: 3, loss: Default::default() };
    let (mut netem, mut drops) =
        (Netem::new(settings, Fifo::new(crate::queue::Room::Packets(9), framing, 1), 1), Vec::new());
    for time in (0..100).map(f64::from) {
        netem.enqueue(Packet { time, count: 1, ..Packet::NONE }, &mut drops).unwrap();
        netem.dequeue(time, &mut drops);
    }
    assert_eq!(drops.len(), 70);
}
