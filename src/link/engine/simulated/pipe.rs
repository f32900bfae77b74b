//! A path as one class of TCP flows finds it: how long their cycle is, and how much work they make.

use super::feed::Feed;
use crate::network::Stage;
use crate::sim::{FULL_PACKET, Scenario, train_packets, traits};
use crate::traffic::{FlowClass, Offered, TCP_HEADERS, Tcp};

/// A local sender keeps about so many packets in its own machine's queue.
const LOCAL_PACKETS: f64 = 4.0;
/// Where packets are lost, a cycle is taken as at least so many of the least timeout, so that it holds a timeout or two.
const TIMEOUTS: f64 = 2.5;
/// Where they are only marked, so many round trips are enough for DCTCP's mean to settle, if that is sooner.
const MARKED_ROUND_TRIPS: f64 = 200.0;
/// Opening a connection and growing its window takes about so many round trips.
const OPENING_ROUND_TRIPS: f64 = 4.0;
/// A cycle is taken as at least so many round trips.
const ROUND_TRIPS: f64 = 20.0;
/// A cycle of transfers has this many of them.
const TRANSFERS: f64 = 100.0;
/// Beside long flows, which set the state of the queue, it has this many.
const TRANSFERS_BESIDE_LONG_FLOWS: f64 = 10.0;
/// Near a load of 1 it is longer, but not by so much that the shortest plan would have to be cut.
const MOST_PACKETS_IN_CYCLE: f64 = 2e5;

pub struct Pipe<'a> {
    scenario: &'a Scenario<'a>,
    feeds: &'a [Feed],
    class: usize,
    flows: FlowClass,
    tcp: Tcp,
    /// The narrowest hop on their way.
    narrowest: &'a Feed,
}

impl<'a> Pipe<'a> {
    /// `None` for a class that is not TCP.
    pub fn new(scenario: &'a Scenario, feeds: &'a [Feed], class: usize) -> Option<Self> {
        let flows = *scenario.classes.get(class)?;
        Some(Self {
            scenario,
            feeds,
            class,
            flows,
            tcp: flows.as_tcp()?,
            narrowest: Feed::of_class(feeds, scenario.narrowest(class), class),
        })
    }

    fn frame(&self) -> f64 {
        self.narrowest.stage.link.framing.wire_bytes(self.flows.packet_bytes)
    }

    pub fn packets_per_second(&self) -> f64 {
        self.narrowest.stage.link.bytes_per_second() / self.frame()
    }

    /// The time that packets can wait at other hops than the narrowest: in the queues of the way back that fill, and in
    /// those before the narrowest that a slow start fills, as it sends twice as fast as the narrowest carries.
    fn wait_elsewhere(&self) -> f64 {
        let (scenario, speed) = (self.scenario, self.narrowest.stage.link.bytes_per_second());
        let back = self.feeds[scenario.returned(self.class)].iter().filter(|feed| feed.fills());
        let before = &self.feeds[scenario.crossed(self.class).start..scenario.narrowest(self.class)];
        let before = before.iter().filter(|feed| feed.stage.link.bytes_per_second() < 2.0 * speed);
        let seconds = |feed: &Feed| {
            (feed.stage.usual_room_for(FULL_PACKET) * FULL_PACKET).min(feed.most_held())
                / feed.stage.link.bytes_per_second()
        };
        back.chain(before)
            .filter(|feed| !feed.stage.link.polices())
            .map(seconds)
            .filter(|seconds| seconds.is_finite())
            .sum()
    }

    /// For senders that count marks, the packets in the queue above which they get them, if that is well within its limit.
    fn marking_packets(&self) -> Option<f64> {
        let Stage { link, .. } = &self.narrowest.stage;
        let bytes = link.discipline()?.threshold_bytes(link.bytes_per_second())?;
        let has_room = 2.0 * bytes / self.frame() < self.narrowest.stage.room_for(self.frame());
        (self.tcp.ecn && traits(self.tcp.algorithm).counts_marks && has_room).then(|| bytes / self.frame())
    }

    /// For transfers that start together, about the least time until all have ended.
    pub fn round_seconds(&self) -> Option<f64> {
        let bytes = self.tcp.transfers.filter(|_| self.flows.starts_together())?.mean_bytes;
        let packets = self.flows.count as f64 * (bytes / (self.flows.packet_bytes - TCP_HEADERS)).ceil();
        Some(packets / self.packets_per_second() + OPENING_ROUND_TRIPS * self.tcp.rtt[1])
    }

    /// The time after which these flows have been through all that they do. Transfers that start together have none.
    pub fn cycle(&self) -> Option<f64> {
        let with_timeouts = TIMEOUTS * self.tcp.least_timeout;
        let shortest =
            self.marking_packets().map_or(with_timeouts, |_| with_timeouts.min(MARKED_ROUND_TRIPS * self.tcp.rtt[1]));
        (!self.flows.starts_together()).then(|| self.loss_cycle().max(shortest))
    }

    /// The time from one loss to the next, or what stands for that.
    fn loss_cycle(&self) -> f64 {
        let (stage, tcp, rate) = (&self.narrowest.stage, self.tcp, self.packets_per_second());
        let empty = tcp.rtt[1] + self.wait_elsewhere();
        if let Some(transfers) = tcp.transfers {
            let per_second = transfers.per_second * self.flows.count as f64;
            if self.narrowest.long_flows() > 0.0 {
                return (TRANSFERS_BESIDE_LONG_FLOWS / per_second).max(ROUND_TRIPS * empty);
            }
            // Transfers that share a link forget their number as M/M/1 does, in `ρ / (1 − √ρ)²` arrivals (Morse,
            // "Stochastic properties of waiting lines").
            let load = self.narrowest.load().min(1.0);
            let relaxation = (load / (1.0 - load.sqrt()).powi(2) / per_second).min(MOST_PACKETS_IN_CYCLE / rate);
            return (TRANSFERS / per_second).max(relaxation).max(ROUND_TRIPS * empty);
        }
        let rivals = self.narrowest.long_flows();
        let is_held_back = self.scenario.is_local(self.class) && self.scenario.narrowest(self.class) == 0;
        let each =
            if is_held_back { LOCAL_PACKETS } else { self.scenario.window(self.class) / self.flows.packet_bytes };
        let room = stage
            .usual_room_for(self.frame())
            .min(rivals * each)
            .min(self.marking_packets().map_or(f64::INFINITY, |packets| 2.0 * packets));
        let rtt = empty + if stage.link.polices() { 0.0 } else { room / rate };
        let window = ((rate * empty + room) / rivals).min(1.0 / self.path_loss());
        (traits(tcp.algorithm).cycle)(window, rtt).max(ROUND_TRIPS * rtt)
    }

    fn path_loss(&self) -> f64 {
        self.scenario.crossed(self.class).map(|at| self.scenario.stages[at].link.path_loss).sum()
    }

    /// About the most packets a second that one long flow sends. Random loss keeps its window below one whose cycle has
    /// more packets than pass between two such losses.
    fn packets_of_one_flow(&self) -> f64 {
        let (traits, rtt) = (traits(self.tcp.algorithm), self.tcp.rtt[0]);
        let packets_in_cycle = |rate: f64| rate * (traits.cycle)(rate * rtt, rtt);
        let mut rate = self.packets_per_second()
            / if self.flows.starts_together() { self.flows.count as f64 } else { self.narrowest.long_flows() };
        while traits.follows_loss && self.path_loss() * packets_in_cycle(0.5 * rate) > 1.0 {
            rate *= 0.5;
        }
        rate
    }

    pub fn trains_per_second(&self, offered: &Offered) -> f64 {
        let count = self.flows.count as f64;
        if let Some(transfers) = self.tcp.transfers.filter(|_| !self.flows.starts_together()) {
            return offered.packet_rate + 2.0 * transfers.per_second * count;
        }
        let (each, stage) = (self.packets_of_one_flow(), &self.narrowest.stage);
        let train = if self.tcp.offload { train_packets(each, self.scenario.harmless_train(self.class)) } else { 1 };
        let is_cut_up = stage.link.discipline.is_some() || self.scenario.crossed(self.class).len() > 1;
        count * each / f64::from(if is_cut_up { train.min(stage.piece().into()) } else { train })
    }
}
