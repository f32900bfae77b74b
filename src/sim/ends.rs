//! The two ends of each TCP connection, and the paths that bring their acknowledgments back.

use super::calendar::Calendar;
use super::dice::Dice;
use super::line::later;
use super::packet::{Packet, Step, append};
use super::receiver::{Ack, Receiver};
use super::scenario::Scenario;
use super::sender::{Content, Host, Sender};
use crate::traffic::{Algorithm, FlowClass, TCP_HEADERS, Tcp};
use std::collections::VecDeque;
use std::ops::Range;

/// A range of round-trip times is cut into at most this many, each a path of its own.
const MOST_PATHS: usize = 32;
/// Unless it is given, a sender's own link has 1 Gbit/s, or this many times the bottleneck's rate if that is more.
const USUAL_LINE: f64 = 1e9 / 8.0;
const LINE_HEADROOM: f64 = 10.0;
/// A SYN with Linux's options, as an Ethernet frame.
const SYN_BYTES: f64 = 74.0;
/// Hosts answer up to this much earlier or later than usual.
const HOST_JITTER: f64 = 20e-6;

/// A class of TCP flows, as the event loop needs it.
pub struct Group {
    pub host: Host,
    pub paths: Range<usize>,
    /// On the wire: a full packet, and a SYN.
    frame: f32,
    syn: f32,
    ecn: u8,
    /// The places of transfers that have ended.
    pub free: Vec<u32>,
}

impl Group {
    /// Adds its paths to those of others.
    pub fn new(flows: &FlowClass, tcp: Tcp, scenario: &Scenario, paths: &mut Vec<Path>) -> Step<Self> {
        let (speed, frame) = (scenario.bytes_per_second, scenario.framing.wire_bytes(flows.packet_bytes));
        let line = flows.line_rate.map_or(USUAL_LINE.max(LINE_HEADROOM * speed), |bits| bits / 8.0);
        let packet_seconds = if scenario.polices { 0.0 } else { frame / speed };
        let host = Host {
            algorithm: tcp.algorithm,
            most_flight: ((tcp.window / (flows.packet_bytes - TCP_HEADERS)) as u32).max(1),
            // A train arrives at once, which is true enough only from a much faster line.
            offload: (tcp.offload && line >= LINE_HEADROOM * speed).then(|| scenario.harmless_train(frame)),
            line_seconds: frame / line,
            slack: if line >= LINE_HEADROOM * speed { packet_seconds } else { 0.0 },
        };
        let count = match tcp.transfers {
            _ if tcp.rtt[0] == tcp.rtt[1] => 1,
            Some(_) => MOST_PATHS,
            None => MOST_PATHS.min(flows.count as usize),
        };
        paths.try_reserve(count)?;
        paths.extend((0..count).map(|k| {
            let rtt = tcp.rtt[0] + (tcp.rtt[1] - tcp.rtt[0]) * (k as f64 + 0.5) / count as f64;
            // Without noise, flows lock in phase (Floyd and Jacobson, "On traffic phase effects in packet-switched gateways").
            // BBR paces, and would take such noise for a faster link.
            let is_clocked = !scenario.polices && tcp.algorithm != Algorithm::Bbr;
            let jitter = if is_clocked { packet_seconds } else { HOST_JITTER }.min(0.5 * rtt);
            Path { least_delay: rtt - 0.5 * jitter, jitter, latest: 0.0, acks: VecDeque::new() }
        }));
        let syn = scenario.framing.wire_bytes(SYN_BYTES) as f32;
        let ecn = if tcp.ecn { Packet::MARKABLE } else { 0 };
        Ok(Self { host, paths: paths.len() - count..paths.len(), frame: frame as f32, syn, ecn, free: Vec::new() })
    }

    /// A packet's bytes and flags. Neither a SYN nor a retransmission may be marked (RFC 3168).
    #[inline(always)]
    pub fn dress(&self, content: Content, last_bytes: f32) -> (f32, u8) {
        let (bytes, flags) = match content {
            Content::New => (self.frame, self.ecn),
            Content::Recovering => (self.frame, self.ecn | Packet::URGENT),
            Content::Resent => (self.frame, Packet::URGENT),
            Content::Last => (last_bytes, self.ecn | Packet::URGENT),
            Content::Syn => (self.syn, Packet::URGENT),
        };
        (bytes, flags | Packet::TCP)
    }
}

pub struct Connection {
    pub class: u8,
    pub path: u32,
    /// The time that the calendar has for it. It may be earlier than it need be, and is then set again when it comes.
    pub scheduled: f64,
    /// The packets that have got through while counting.
    pub carried: u64,
    pub start: f64,
    /// The last packet of a transfer, on the wire.
    pub last_bytes: f32,
    pub receiver: Receiver,
    pub sender: Sender,
}

/// The way back for the connections that have one round-trip time.
pub struct Path {
    least_delay: f64,
    jitter: f64,
    latest: f64,
    /// Each with its time of arrival and its connection.
    acks: VecDeque<(f64, u32, Ack)>,
}

pub struct Paths {
    paths: Vec<Path>,
    calendar: Calendar,
}

impl Paths {
    pub fn new(paths: Vec<Path>) -> Step<Self> {
        Ok(Self { calendar: Calendar::new(paths.len())?, paths })
    }

    /// When the next acknowledgment arrives.
    #[inline]
    pub fn next_time(&self) -> f64 {
        self.calendar.first().0
    }

    #[inline(always)]
    pub fn send(&mut self, place: u32, now: f64, connection: u32, ack: Ack, dice: &mut Dice) -> Step {
        let path = &mut self.paths[place as usize];
        path.latest = later(path.latest, now + path.least_delay + path.jitter * dice.uniform());
        if path.acks.is_empty() {
            self.calendar.set(place as usize, path.latest);
        }
        append(&mut path.acks, (path.latest, connection, ack))
    }

    /// The next acknowledgment, with its connection.
    #[inline(always)]
    pub fn take(&mut self) -> Option<(u32, Ack)> {
        let place = self.calendar.first().1;
        let acks = &mut self.paths[place].acks;
        let (_, connection, ack) = acks.pop_front()?;
        self.calendar.set(place, acks.front().map_or(f64::INFINITY, |next| next.0));
        Some((connection, ack))
    }
}
