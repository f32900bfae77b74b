//! A queue for each flow, served in turn with new flows first (RFC 8290, section 4).

use super::fifo::Backlog;
use super::queue::Drops;
use crate::sim::packet::{Packet, Step, append};
use crate::sim::roster::Flow;
use std::collections::VecDeque;

/// A full queue drops up to so many packets from its longest lane, since finding that lane is slow.
const DROP_BATCH: u32 = 64;

/// What decides on drops in one lane.
pub trait Manager: Default {
    type Tuning;
    /// Whether its lanes can belong to hosts.
    const HAS_HOSTS: bool = false;

    /// What is left of a train that is about to leave.
    fn pass(
        &mut self,
        train: Packet,
        context: Context,
        tuning: &mut Self::Tuning,
        drops: &mut impl Drops,
    ) -> Option<Packet>;

    fn on_empty(&mut self, now: f64, tuning: &Self::Tuning);

    fn on_overflow(&mut self, _now: f64, _tuning: &Self::Tuning) {}
}

#[derive(Clone, Copy)]
pub struct Context {
    pub now: f64,
    /// The bytes that wait in all lanes.
    pub bytes: f64,
    pub is_last_of_lane: bool,
    /// The lanes that have had a turn and wait for another.
    pub busy_lanes: usize,
}

#[derive(Default)]
struct Lane<M> {
    backlog: Backlog,
    deficit: f64,
    is_listed: bool,
    /// The host that it was listed for.
    host: u8,
    manager: M,
}

pub struct Lanes<M: Manager> {
    /// As many as have been used.
    lanes: Vec<Lane<M>>,
    new: VecDeque<u32>,
    old: VecDeque<u32>,
    pub quantum: f64,
    /// Where hosts share alike: by class its host, and by host its old lanes, which divide one quantum among them.
    host_of_class: Vec<u8>,
    old_of_host: Vec<u32>,
    pub tuning: M::Tuning,
    pub bytes: f64,
    pub packets: u32,
}

impl<M: Manager> Lanes<M> {
    pub fn new(quantum: f64, tuning: M::Tuning) -> Self {
        let (new, old, host_of_class, old_of_host) = Default::default();
        Self { lanes: Vec::new(), new, old, quantum, host_of_class, old_of_host, tuning, bytes: 0.0, packets: 0 }
    }

    /// The same lanes, where each host gets as much as any other. With no hosts, each lane does.
    pub fn fair_among(self, host_of_class: &[u8]) -> Self {
        let hosts = host_of_class.iter().map(|&host| usize::from(host) + 1).max().unwrap_or(0);
        Self { host_of_class: host_of_class.to_vec(), old_of_host: vec![0; hosts], ..self }
    }

    #[cold]
    fn add_lanes(&mut self, count: usize) -> Step {
        self.lanes.try_reserve(count - self.lanes.len())?;
        self.lanes.resize_with(count, Lane::default);
        // A lane then moves to the old ones without allocating.
        Ok(self.old.try_reserve(count)?)
    }

    #[inline]
    pub fn enqueue(&mut self, place: u32, train: Packet) -> Step {
        if place as usize >= self.lanes.len() {
            self.add_lanes(place as usize + 1)?;
        }
        let lane = &mut self.lanes[place as usize];
        self.bytes += train.total_bytes();
        self.packets += u32::from(train.count);
        if !lane.is_listed {
            (lane.is_listed, lane.deficit) = (true, self.quantum);
            if M::HAS_HOSTS {
                lane.host = self.host_of_class.get(usize::from(train.class)).copied().unwrap_or(0);
            }
            append(&mut self.new, place)?;
        }
        lane.backlog.push(train)
    }

    /// Leaves only the latest `keep` acknowledgments of a flow in its lane.
    pub fn thin_acks(&mut self, place: u32, flow: Flow, keep: u16, drops: &mut impl Drops) {
        let backlog = &mut self.lanes[place as usize].backlog;
        let (bytes, packets) = (backlog.bytes, backlog.packets);
        backlog.thin_acks(flow, keep, drops);
        self.bytes -= bytes - backlog.bytes;
        self.packets -= packets - backlog.packets;
    }

    /// Drops from the head of the longest lane, up to half of it.
    #[cold]
    pub fn shed(&mut self, now: f64, drops: &mut impl Drops) {
        let Some(lane) = self.lanes.iter_mut().max_by(|a, b| a.backlog.bytes.total_cmp(&b.backlog.bytes)) else {
            return;
        };
        lane.manager.on_overflow(now, &self.tuning);
        let kept = lane.backlog.packets - (lane.backlog.packets / 2).clamp(1, DROP_BATCH).min(lane.backlog.packets);
        while lane.backlog.packets > kept
            && let Some(train) = lane.backlog.pop()
        {
            self.bytes -= train.total_bytes();
            self.packets -= u32::from(train.count);
            drops.dropped(train);
        }
    }

    #[inline]
    pub fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Option<Packet> {
        loop {
            let is_new = !self.new.is_empty();
            let place = *if is_new { self.new.front() } else { self.old.front() }?;
            let lane = &mut self.lanes[place as usize];
            let of_host = if M::HAS_HOSTS { self.old_of_host.get_mut(usize::from(lane.host)) } else { None };
            if lane.deficit <= 0.0 {
                lane.deficit +=
                    of_host.as_deref().map_or(self.quantum, |&old| self.quantum / f64::from(old + u32::from(is_new)));
                // A lone lane would only follow itself.
                if !is_new && self.old.len() == 1 {
                    continue;
                }
            } else if let Some(train) = lane.backlog.pop() {
                self.bytes -= train.total_bytes();
                self.packets -= u32::from(train.count);
                let context = Context {
                    now,
                    bytes: self.bytes,
                    is_last_of_lane: lane.backlog.packets == 0,
                    busy_lanes: self.old.len(),
                };
                let Some(rest) = lane.manager.pass(train, context, &mut self.tuning, drops) else { continue };
                lane.deficit -= rest.total_bytes();
                return Some(rest);
            } else {
                lane.manager.on_empty(now, &self.tuning);
                // A new lane that runs dry waits its turn once, so that it cannot always be new.
                lane.is_listed = is_new && !self.old.is_empty();
            }
            if is_new {
                self.new.pop_front()
            } else {
                self.old.pop_front()
            };
            if let Some(old) = of_host {
                *old = *old + u32::from(lane.is_listed) - u32::from(!is_new);
            }
            self.old.extend(lane.is_listed.then_some(place));
        }
    }
}
