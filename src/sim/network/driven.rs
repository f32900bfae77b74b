//! The same event loop, run a step at a time by another simulator, the host. Times are the host's, and never go back.

use super::{Network, START_SECONDS};
use crate::error::Result;
use crate::network::Stage;
use crate::sim::guest_flows::GuestFlows;
use crate::sim::guests::{Event, Fate, Inside};
use crate::sim::packet::Packet;
use crate::sim::recorder::Recorder;
use crate::sim::scenario::{Scenario, Span};
use crate::traffic::FlowClass;

/// Long flows that the host starts do so within this time, which keeps them out of step.
const RESTART_SECONDS: f64 = 0.01;

/// A packet of the host's.
#[derive(Clone, Copy)]
pub struct Guest {
    pub id: u64,
    pub flow: u64,
    pub bytes: u32,
    pub is_markable: bool,
    /// The class that labels it, and the fixed delay that `netem` adds to that. `None` if its way has no hops.
    pub class: Option<u8>,
    pub added_delay: f64,
}

pub struct Driven {
    network: Network,
    flows: GuestFlows,
    /// The hops as they are now, and apart from them the classes.
    path: Scenario<'static>,
    classes: Vec<FlowClass>,
}

impl Driven {
    pub fn new(scenario: &Scenario, seed: u64) -> Result<Self> {
        // Long flows start as they do before a long warm-up, and a capture and a trace of rates at their beginning.
        let warm_up = 4.0 * START_SECONDS;
        let span = Span { warm_up, seconds: 0.0, place: warm_up, rates_place: warm_up };
        let mut network = Network::new(scenario, span, seed, Recorder::new(scenario)?)?;
        network.recorder.is_counting = true;
        let Scenario { shape, main, guests, .. } = *scenario;
        let path = Scenario { stages: scenario.stages.clone(), shape, main, guests, classes: &[], background: None };
        Ok(Self { network, flows: GuestFlows::new()?, path, classes: scenario.classes.to_vec() })
    }

    fn own_time(&self, time: f64) -> f64 {
        time + self.network.recorder.guests.warm_up
    }

    /// Runs for so long before the host's time 0, and counts none of that. A trace of rates starts at that time 0.
    pub fn warm_up(&mut self, seconds: f64) -> Result<()> {
        let now = self.own_time(0.0);
        (0..self.path.stages.len()).for_each(|at| self.network.hops[at].move_in_trace(now, -seconds));
        self.network.recorder.guests.warm_up += seconds;
        self.network.recorder.is_counting = false;
        let done = self.advance(0.0);
        self.network.recorder.is_counting = true;
        done
    }

    #[inline]
    pub fn advance(&mut self, until: f64) -> Result<()> {
        self.network.advance(self.own_time(until), &|_| Ok(()))
    }

    /// The packets that are in the hops, and those whose events have not been taken.
    pub fn guests(&self) -> usize {
        self.network.recorder.guests.count()
    }

    /// The packets that are in the hops.
    pub fn travelling(&self) -> usize {
        self.network.recorder.guests.travelling()
    }

    /// Must come before each [`Driven::send`]. It changes nothing if it fails.
    pub fn make_room(&mut self) -> Result<()> {
        Ok(self.network.recorder.guests.make_room()?)
    }

    /// At the time that it has been advanced to.
    pub fn send(&mut self, time: f64, guest: Guest) -> Result<()> {
        let (Guest { id, added_delay, .. }, now) = (guest, self.own_time(time));
        let Some(class) = guest.class else {
            self.network.recorder.guests.happen(Event { id, time, fate: Fate::Delivered, hop: None });
            return Ok(());
        };
        let (flow, flags) = (self.flows.flow(guest.flow), if guest.is_markable { Packet::MARKABLE } else { 0 });
        let mut packet = Packet { time: now, flow, size: guest.bytes as f32, count: 1, class, flags, ..Packet::NONE };
        let at = self.network.hops.way_of(packet).start;
        packet.bytes = self.network.hops[at].framing.wire_bytes(guest.bytes.into()) as f32;
        packet.number = self.network.recorder.guests.admit(Inside {
            id,
            sent: time,
            added_delay,
            first_hop: at as u8,
            marked_at: None,
        });
        Ok(self.network.arrive_in_parts(at, packet)?)
    }

    /// The earliest event, unless that comes after this time.
    #[inline]
    pub fn take(&mut self, until: f64) -> Option<Event> {
        self.network.recorder.guests.take(until)
    }

    /// No event waits that is earlier than this, and no packet of the host's leaves a hop before it.
    pub fn next_time(&self) -> f64 {
        let guests = &self.network.recorder.guests;
        let departure = if guests.travelling() > 0 { self.network.hops.next_departure().0 } else { f64::INFINITY };
        let mut time = departure - guests.warm_up;
        // Advancing to that time must reach the departure, however the two sums are rounded.
        while self.own_time(time) < departure {
            time = time.next_up();
        }
        guests.first_time().map_or(time, |first| first.min(time))
    }

    /// At the time that it has been advanced to, the hop that is at `at` takes this stage's rate.
    pub fn set_rate(&mut self, time: f64, at: usize, stage: &Stage) {
        let now = self.own_time(time);
        self.network.hops[at].set_rate(now, stage);
        self.path.stages[at] = stage.clone();
        self.network.ends.retune(&Scenario { classes: &self.classes, ..self.path.clone() });
    }

    /// At that time, starts or stops a class. Its TCP still delivers what it has begun to send.
    pub fn set_class(&mut self, time: f64, class: usize, is_on: bool) -> Result<()> {
        let (now, was_on) = (self.own_time(time), !std::mem::replace(&mut self.network.is_stopped[class], !is_on));
        if is_on && !was_on {
            self.network.open_long_flows(now, class, RESTART_SECONDS)?;
        } else if !is_on && self.network.classes[class].long_flows > 0 {
            self.network.ends.finish(class);
        }
        Ok(())
    }

    pub fn recorder(&self) -> &Recorder {
        &self.network.recorder
    }
}
