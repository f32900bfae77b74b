//! What is the same for all TCP connections of a class.

use super::packet::{Packet, Step};
use super::returns::{Return, Returns};
use super::scenario::Scenario;
use super::sender::{self, Content, Host};
use crate::traffic::{FlowClass, Framing, TCP_HEADERS, Tcp};
use std::ops::Range;

/// A range of round-trip times is cut into at most this many.
const MOST_ROUND_TRIPS: usize = 32;
/// Unless it is given, a sender's own link has 1 Gbit/s, or this many times the bottleneck's rate if that is more.
const USUAL_LINE: f64 = 1e9 / 8.0;
const LINE_HEADROOM: f64 = 10.0;
/// A SYN with Linux's options, as an Ethernet frame.
const SYN_BYTES: f64 = 74.0;
/// The option that tells of one gap in the data (RFC 2018), with its padding.
const SACK_BYTES: f64 = 12.0;
/// Hosts answer up to this much earlier or later than usual.
const HOST_JITTER: f64 = 20e-6;

/// A packet's size, and its bytes on the wire of the first hop that it crosses.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Frame {
    pub size: f32,
    pub bytes: f32,
}

impl Frame {
    pub fn new(size: f64, framing: Framing) -> Self {
        Self { size: size as f32, bytes: framing.wire_bytes(size) as f32 }
    }
}

/// The acknowledgments of a class whose way back has a queue.
#[derive(Clone, Copy)]
pub struct AckFrames {
    pub plain: Frame,
    pub with_gap: Frame,
}

pub struct Group {
    pub flows: FlowClass,
    pub host: Host,
    /// Its round-trip times, among those of all classes.
    pub returns: Range<usize>,
    /// That of the first hop that its data crosses.
    pub framing: Framing,
    pub acks: Option<AckFrames>,
    full: Frame,
    syn: Frame,
    ecn: u8,
    /// The flags of all its packets.
    flags: u8,
    /// The places of transfers that have ended.
    pub free: Vec<u32>,
}

/// What a class's hosts take from the rate of their bottleneck.
struct Tuning {
    host: Host,
    /// The width of the range from which each round trip is drawn.
    jitter: f64,
}

impl Tuning {
    fn new(scenario: &Scenario, class: usize, tcp: Tcp) -> Self {
        let (flows, narrowest) = (scenario.classes[class], &scenario.stages[scenario.narrowest(class)].link);
        let (speed, frame) = (narrowest.bytes_per_second(), narrowest.framing.wire_bytes(flows.packet_bytes));
        let line = flows.line_rate.map_or(USUAL_LINE.max(LINE_HEADROOM * speed), |bits| bits / 8.0);
        let is_line_fast = line >= LINE_HEADROOM * speed;
        let packet_seconds = if narrowest.polices() { 0.0 } else { frame / speed };
        let host = Host {
            algorithm: tcp.algorithm,
            most_flight: ((scenario.window(class) / (flows.packet_bytes - TCP_HEADERS)) as u32).max(1),
            // A train arrives at once, which is true enough only from a much faster line.
            offload: (tcp.offload && is_line_fast).then(|| scenario.harmless_train(class)),
            rate_for_short_path: sender::rate_for_short_path(tcp.rtt[0]),
            is_local: scenario.is_local(class),
            least_timeout: tcp.least_timeout,
            line_seconds: frame / line,
            slack: if is_line_fast { packet_seconds } else { 0.0 },
        };
        // Without noise, flows lock in phase (Floyd and Jacobson, "On traffic phase effects in packet-switched
        // gateways"). A sender that paces would take such noise for a faster link.
        let is_clocked = !narrowest.polices() && !sender::traits(tcp.algorithm).paces;
        Self { host, jitter: if is_clocked { packet_seconds } else { HOST_JITTER } }
    }
}

impl Group {
    /// Adds its round-trip times to those of other classes.
    pub fn new(scenario: &Scenario, class: usize, tcp: Tcp, returns: &mut Vec<Return>) -> Step<Self> {
        let (flows, Tuning { host, jitter }) = (scenario.classes[class], Tuning::new(scenario, class, tcp));
        let count = match tcp.transfers {
            _ if tcp.rtt[0] == tcp.rtt[1] => 1,
            Some(_) => MOST_ROUND_TRIPS,
            None => MOST_ROUND_TRIPS.min(flows.count as usize),
        };
        returns.try_reserve(count)?;
        returns.extend((0..count).map(|k| {
            let rtt = tcp.rtt[0] + (tcp.rtt[1] - tcp.rtt[0]) * (k as f64 + 0.5) / count as f64;
            Return::new(rtt, jitter)
        }));
        let framing = scenario.stages[scenario.crossed(class).start].link.framing;
        let acks = scenario.returned(class).next().map(|at| scenario.stages[at].link.framing).map(|back| AckFrames {
            plain: Frame::new(TCP_HEADERS, back),
            with_gap: Frame::new(TCP_HEADERS + SACK_BYTES, back),
        });
        Ok(Self {
            flows,
            host,
            returns: returns.len() - count..returns.len(),
            framing,
            acks,
            full: Frame::new(flows.packet_bytes, framing),
            syn: Frame::new(SYN_BYTES, framing),
            ecn: if tcp.ecn { Packet::MARKABLE } else { 0 },
            flags: Packet::TCP | if host.is_local { Packet::LOCAL } else { 0 },
            free: Vec::new(),
        })
    }

    /// Goes on as if the hops had always had the rates of this scenario.
    pub fn retune(&mut self, scenario: &Scenario, class: usize, returns: &mut Returns) {
        let Some(tcp) = self.flows.as_tcp() else { return };
        let Tuning { host, jitter } = Tuning::new(scenario, class, tcp);
        self.host = host;
        self.returns.clone().for_each(|place| returns.set_jitter(place, jitter));
    }

    /// A packet's frame and flags. Neither a SYN nor a retransmission may be marked (RFC 3168).
    #[inline(always)]
    pub fn dress(&self, content: Content, last: Frame) -> (Frame, u8) {
        let (frame, flags) = match content {
            Content::New => (self.full, self.ecn),
            Content::Recovering => (self.full, self.ecn | Packet::URGENT),
            Content::Resent => (self.full, Packet::URGENT),
            Content::Last => (last, self.ecn | Packet::URGENT),
            Content::Syn => (self.syn, Packet::URGENT),
        };
        (frame, flags | self.flags)
    }
}
