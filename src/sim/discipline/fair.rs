//! A drop-tail queue for each flow, served in turn: `sfq` (McKenney, "Stochastic fairness queueing", and tc-sfq(8)) and
//! `fq` (tc-fq(8)).

use super::fifo::Backlog;
use super::queue::{Drops, Most, Queue};
use crate::network::discipline::{Fq, Sfq};
use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step, append};
use std::collections::VecDeque;

/// Both hash forwarded flows into so many queues by default.
const LANES: u32 = 1024;

#[derive(Default)]
struct Lane {
    backlog: Backlog,
    places: u32,
    deficit: f64,
    is_listed: bool,
}

pub struct Fair {
    lanes: Vec<Lane>,
    /// The lanes that have just got packets, which only `fq` keeps apart, and the others.
    new: VecDeque<u32>,
    old: VecDeque<u32>,
    quantum: f64,
    most: Most,
    most_in_lane: u32,
    /// `fq` serves a new flow first, and when it is full drops what arrives. `sfq` drops from its longest lane.
    is_fq: bool,
    pub counts_merged: bool,
    bytes: f64,
    places: u32,
}

impl Fair {
    pub fn sfq(settings: Sfq, most: Most) -> Self {
        Self {
            lanes: Vec::new(),
            new: VecDeque::new(),
            old: VecDeque::new(),
            quantum: settings.quantum,
            most,
            most_in_lane: settings.depth,
            is_fq: false,
            counts_merged: false,
            bytes: 0.0,
            places: 0,
        }
    }

    pub fn fq(settings: Fq, most: Most) -> Self {
        let like = Sfq { limit: settings.limit, quantum: settings.quantum, depth: settings.flow_limit };
        Self { is_fq: true, ..Self::sfq(like, most) }
    }

    fn places_of(&self, train: Packet) -> u32 {
        if self.counts_merged { train.places() } else { train.count.into() }
    }

    /// Notes that a train has left a lane.
    fn release(&mut self, lane: usize, train: Packet) {
        let places = self.places_of(train);
        self.lanes[lane].places -= places;
        self.places -= places;
        self.bytes -= train.total_bytes();
    }

    fn is_over(&self) -> bool {
        self.places > self.most.packets || (self.bytes > self.most.bytes && self.places > 0)
    }
}

impl Queue for Fair {
    #[inline(never)]
    fn enqueue(&mut self, train: Packet, _: &Line, drops: &mut impl Drops) -> Step {
        let (at, places) = ((train.flow.0 % LANES) as usize, self.places_of(train));
        if at >= self.lanes.len() {
            self.lanes.try_reserve(at + 1 - self.lanes.len())?;
            self.lanes.resize_with(at + 1, Lane::default);
            self.old.try_reserve(at + 1)?;
        }
        let lane = &mut self.lanes[at];
        if lane.places >= self.most_in_lane {
            drops.dropped(train);
            return Ok(());
        }
        if !lane.is_listed {
            (lane.is_listed, lane.deficit) = (true, self.quantum);
            append(if self.is_fq { &mut self.new } else { &mut self.old }, at as u32)?;
        }
        lane.places += places;
        lane.backlog.push(train)?;
        self.places += places;
        self.bytes += train.total_bytes();
        while self.is_over() {
            let longest = || (0..self.lanes.len()).max_by_key(|&lane| self.lanes[lane].places).unwrap_or(at);
            let victim = if self.is_fq { at } else { longest() };
            let Some(last) = self.lanes[victim].backlog.pop_last() else { break };
            self.release(victim, last);
            drops.dropped(last);
        }
        Ok(())
    }

    #[inline(never)]
    fn dequeue(&mut self, _: f64, _: &mut impl Drops) -> Option<Packet> {
        loop {
            let is_new = !self.new.is_empty();
            let list = if is_new { &mut self.new } else { &mut self.old };
            let at = *list.front()?;
            let lane = &mut self.lanes[at as usize];
            if lane.deficit > 0.0
                && let Some(train) = lane.backlog.pop()
            {
                lane.deficit -= train.total_bytes();
                self.release(at as usize, train);
                return Some(train);
            }
            list.pop_front();
            if lane.deficit <= 0.0 {
                lane.deficit += self.quantum;
                lane.is_listed = self.is_fq || lane.places > 0;
            } else {
                // A new lane that runs dry waits its turn once, so that it cannot always be new.
                lane.is_listed = is_new && !self.old.is_empty();
            }
            self.old.extend(lane.is_listed.then_some(at));
        }
    }

    fn bytes(&self) -> f64 {
        self.bytes
    }
}

#[cfg(test)]
#[test]
fn sfq_drops_from_its_longest_lane_and_fq_what_arrives() {
    let packet = |flow| Packet { flow: crate::sim::roster::Flow(flow), bytes: 1514.0, count: 1, ..Packet::NONE };
    let most = Most { bytes: f64::INFINITY, packets: 4 };
    for (mut queue, lost, order) in
        [(Fair::sfq(Sfq::USUAL, most), 0, [0, 1, 0, 0]), (Fair::fq(Fq::USUAL, most), 1, [0; 4])]
    {
        let mut drops = Vec::new();
        [0, 0, 0, 0, 1]
            .into_iter()
            .for_each(|flow| queue.enqueue(packet(flow), &Line::new(1.0, 0.0), &mut drops).unwrap());
        assert_eq!(drops, [packet(lost)]);
        assert_eq!(order.map(|_| queue.dequeue(0.0, &mut drops).unwrap().flow.0), order);
    }
}
