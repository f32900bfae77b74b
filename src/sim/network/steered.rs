//! A shaper whose rate follows the line: the simulator plays the router's daemon, and runs the controller that it would.
//!
//! Its probes are packets of the last class, which pass the shaper by. Their replies spend the round trip of the empty path, and cross no queue.

use super::Network;
use crate::autorate::{Autorate, Counter, Steps};
use crate::error::Result;
use crate::network::{Direction, Stage, Steering};
use crate::sim::dice::Dice;
use crate::sim::guests::{Fate, Inside};
use crate::sim::packet::{Packet, append};
use crate::sim::roster::Roster;
use crate::sim::scenario::Scenario;
use std::collections::VecDeque;

/// The daemon wakes every so many seconds, and sends a probe at every fifth waking.
const TICK: f64 = 0.01;
const TICKS_PER_PROBE: u64 = 5;
/// Reflectors and the path add an exponential time with this mean to each round trip.
const JITTER: f64 = 1e-3;

enum Controller {
    Measured(Box<Autorate>),
    Steps(Steps, Box<Counter>),
}

pub struct Daemon {
    /// The shaper, and where it is in the list of hops.
    stage: Stage,
    pub at: usize,
    steering: Steering,
    controller: Controller,
    /// A probe, but for its time and its number.
    probe: Packet,
    /// The hop at which it starts.
    first_hop: usize,
    ticks: u64,
    /// The replies that are under way, each as its time of arrival and the tick in which its probe was sent.
    replies: VecDeque<(f64, u64)>,
    dice: Dice,
}

impl Daemon {
    /// `None` unless the scenario has a shaper that is steered.
    pub fn of(scenario: &Scenario, seed: u64) -> Result<Option<Self>> {
        let Some((at, steering)) = scenario.steered() else { return Ok(None) };
        let (stage, class) = (scenario.stages[at].clone(), scenario.classes.len() - 1);
        let (most, size) = (stage.link.bits_per_second, scenario.classes[class].packet_bytes);
        let controller = if steering.takes_steps {
            Controller::Steps(Steps::new(steering.least, steering.start, most), Box::default())
        } else {
            let mut controller = Box::new(Autorate::new());
            controller.set(direction(steering), steering.least, most, steering.delay)?;
            controller.set_rate(direction(steering), steering.start)?;
            Controller::Measured(controller)
        };
        let first_hop = usize::from(!steering.is_ingress);
        let bytes = scenario.stages[first_hop].link.framing.wire_bytes(size) as f32;
        let probe =
            Packet { flow: Roster::guest(0), size: size as f32, bytes, count: 1, class: class as u8, ..Packet::NONE };
        Ok(Some(Self {
            stage,
            at,
            steering,
            controller,
            probe,
            first_hop,
            ticks: 0,
            replies: VecDeque::new(),
            dice: Dice::new(!seed),
        }))
    }

    pub fn next_time(&self) -> f64 {
        TICK * self.ticks as f64
    }

    /// Does what is due at its next time, to which the network has been advanced.
    pub(super) fn wake(&mut self, network: &mut Network) -> Result<()> {
        let now = self.next_time();
        while let Some(event) = network.recorder.guests.take(now) {
            let arrival = event.time + self.steering.round_trip + JITTER * self.dice.exponential();
            let arrival = self.replies.back().map_or(arrival, |last| last.0.max(arrival));
            if event.fate != Fate::Dropped {
                append(&mut self.replies, (arrival, event.id))?;
            }
        }
        while let Some(&(arrival, tick)) = self.replies.front().filter(|reply| reply.0 <= now) {
            self.replies.pop_front();
            match &mut self.controller {
                Controller::Measured(controller) => controller.replied(arrival.max(now - 0.999 * TICK), tick, None)?,
                Controller::Steps(steps, _) => steps.replied(arrival, arrival - TICK * tick as f64),
            }
        }
        let rate = self.next_rate(now, &network.recorder.passed_bytes)?;
        if rate != self.stage.link.bits_per_second {
            self.stage.link.bits_per_second = rate;
            network.hops[self.at].set_rate(now, &self.stage);
        }
        if self.ticks.is_multiple_of(TICKS_PER_PROBE) {
            self.send(now, network)?;
        }
        self.ticks += 1;
        Ok(())
    }

    /// `passed` has the bytes that have left each hop.
    fn next_rate(&mut self, now: f64, passed: &[f64]) -> Result<f64> {
        Ok(match &mut self.controller {
            Controller::Measured(controller) => {
                // The device counts what it receives before the download's shaper has it.
                let [up, down] =
                    if self.steering.is_ingress { [0.0, passed[self.at - 1]] } else { [passed[self.at], 0.0] };
                controller.counters(now, up as u64, down as u64)?;
                controller.decide(now, direction(self.steering))?.bits_per_second
            }
            Controller::Steps(steps, counter) => {
                counter.add(now, passed[self.at] as u64, Some(f64::MAX));
                steps.rate(now, counter)
            }
        })
    }

    fn send(&mut self, now: f64, network: &mut Network) -> Result<()> {
        if let Controller::Measured(controller) = &mut self.controller {
            controller.sent(now, 0, self.ticks)?;
        }
        let guests = &mut network.recorder.guests;
        guests.make_room()?;
        let number = guests.admit(Inside {
            id: self.ticks,
            sent: now,
            added_delay: 0.0,
            first_hop: self.first_hop as _,
            marked_at: None,
        });
        Ok(network.arrive_in_parts(self.first_hop, Packet { time: now, number, ..self.probe })?)
    }
}

fn direction(steering: Steering) -> Direction {
    if steering.is_ingress { Direction::Download } else { Direction::Upload }
}
