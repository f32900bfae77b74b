//! FQ-CoDel (RFC 8290): a lane for each flow, each with a CoDel of its own.

use super::codel::{Control, Tuning};
use super::lanes::{Context, Lanes, Manager};
use super::queue::{Drops, Most, Queue, signal_while};
use crate::network::discipline;
use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step};

impl Manager for Control {
    type Tuning = Tuning;

    #[inline]
    fn pass(&mut self, train: Packet, context: Context, tuning: &mut Tuning, drops: &mut impl Drops) -> Option<Packet> {
        let is_due = || self.should_drop(context.now, context.now - train.time, context.bytes, tuning);
        signal_while(train, tuning.ecn, drops, is_due).map(|rest| tuning.past_threshold(context.now, rest))
    }

    #[inline]
    fn on_empty(&mut self, _: f64, _: &Tuning) {
        self.rest();
    }
}

pub struct FqCodel {
    lanes: Lanes<Control>,
    count: u32,
    most: Most,
}

impl FqCodel {
    pub fn new(settings: discipline::FqCodel, most: Most) -> Self {
        let lanes = Lanes::new(settings.quantum, Tuning::of(settings.codel));
        Self { lanes, count: settings.flows, most: Most { bytes: most.bytes.min(settings.most_bytes()), ..most } }
    }
}

impl Queue for FqCodel {
    /// Flows share a lane only if there are more of them than lanes. A real hash makes a few share sooner.
    #[inline]
    fn enqueue(&mut self, train: Packet, _: &Line, drops: &mut impl Drops) -> Step {
        let flow = train.flow.0;
        self.lanes.enqueue(if flow < self.count { flow } else { flow % self.count }, train)?;
        while self.lanes.packets > self.most.packets || (self.lanes.bytes > self.most.bytes && self.lanes.packets > 0) {
            self.lanes.shed(train.time, drops);
        }
        Ok(())
    }

    #[inline]
    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Option<Packet> {
        self.lanes.dequeue(now, drops)
    }

    fn bytes(&self) -> f64 {
        self.lanes.bytes
    }
}

#[cfg(test)]
#[test]
fn a_new_flow_goes_first_and_busy_ones_take_turns() {
    let mut lanes = Lanes::<Control>::new(100.0, Tuning::of(discipline::Codel::USUAL));
    let packet = |flow| Packet { flow: crate::sim::roster::Flow(flow), bytes: 100.0, count: 1, ..Packet::default() };
    [0, 0, 0, 0, 1, 1, 1].into_iter().for_each(|flow| lanes.enqueue(flow, packet(flow)).unwrap());
    let mut order = Vec::from_iter((0..3).map(|_| lanes.dequeue(0.0, &mut Vec::new()).unwrap().flow.0));
    lanes.enqueue(2, packet(2)).unwrap();
    order.extend(std::iter::from_fn(|| lanes.dequeue(0.0, &mut Vec::new())).map(|packet| packet.flow.0));
    assert_eq!(order, [0, 1, 0, 2, 1, 0, 1, 0]);
}
