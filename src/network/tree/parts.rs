//! The parts that a device's tree of queues is made of. Rates are in bits a second, and times in seconds.

use crate::network::discipline::Discipline;
use crate::queue::Room;
use crate::traffic::{ClassId, Framing};

/// A token bucket: its rate, and the bytes that it holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tokens {
    pub rate: f64,
    pub burst: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    // Each of these has one child.
    Policer(Policer),
    Tbf(Tbf),
    Netem(Netem),
    /// CAKE's own shaper, which spaces packets out and has no burst.
    Spacer {
        rate: f64,
        framing: Framing,
    },

    // Schedulers, whose children are classes.
    /// Strict priority, with the band for each of Linux's 16 priorities.
    Prio {
        bands: [u8; 16],
    },
    Drr,
    Htb,
    Hfsc,

    // Classes. Those of `htb` and `hfsc` may have classes as children, and any other has one qdisc.
    Band,
    DrrClass {
        quantum: f64,
    },
    HtbClass(HtbClass),
    HfscClass(Curves),

    /// A leaf.
    Queue(Queue),
}

/// It drops a packet for which either bucket lacks tokens, or which is larger than its `mtu`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Policer {
    pub tokens: Tokens,
    pub peak: Option<Tokens>,
    pub mtu: f64,
    pub framing: Framing,
    /// The bytes of a frame that it does not see: at the ingress, the Ethernet header.
    pub unseen: f64,
}

/// It holds a packet until both buckets have tokens for all of it, and drops one that they could never pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tbf {
    pub tokens: Tokens,
    pub peak: Option<Tokens>,
    pub framing: Framing,
    /// Where its limit was given as a time.
    pub latency: Option<f64>,
}

impl Tbf {
    /// The limit that follows from its latency: the least that either bucket passes in that time.
    pub fn limit(&self) -> Option<f64> {
        let passed = |tokens: Tokens| Some((self.latency? * tokens.rate / 8.0 + tokens.burst).round());
        passed(self.tokens).map(|bytes| self.peak.and_then(passed).map_or(bytes, |by_peak| by_peak.min(bytes)))
    }

    /// It cuts a merged packet that is larger than this into its segments.
    pub fn largest_packet(&self) -> f64 {
        self.peak.map_or(self.tokens.burst, |peak| peak.burst.min(self.tokens.burst))
    }
}

/// A delay line. Its limit counts the packets that it is only delaying too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Netem {
    pub delay: f64,
    pub rate: Option<f64>,
    pub framing: Framing,
    pub limit: u64,
    pub loss: RandomLoss,
}

/// The model of Gilbert and Elliott. Independent losses are those of a good state that is never left.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RandomLoss {
    pub to_bad: f64,
    pub to_good: f64,
    pub when_bad: f64,
    pub when_good: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HtbClass {
    /// What it may send or lend of its own, and the most that it may send with what it borrows.
    pub rate: Tokens,
    pub ceil: Tokens,
    pub prio: u8,
    pub quantum: f64,
    pub framing: Framing,
}

/// The slopes of a class of `hfsc`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Curves {
    pub real_time: Option<f64>,
    pub link_share: Option<f64>,
    pub upper_limit: Option<f64>,
}

/// A discipline, or with none a FIFO. Its room counts only what waits.
#[derive(Clone, Debug, PartialEq)]
pub struct Queue {
    pub discipline: Option<Discipline>,
    pub room: Room,
}

impl Queue {
    /// Whether its limit counts a merged packet as one, and is what keeps TCP's queue from growing.
    pub fn counts_merged(&self) -> bool {
        self.room.is_in_packets() && self.discipline.as_ref().is_none_or(Discipline::only_shares)
    }

    pub fn name(&self) -> &'static str {
        self.discipline.as_ref().map_or(if self.room.is_in_packets() { "pfifo" } else { "bfifo" }, Discipline::name)
    }
}

/// What a part was read from, with all that it takes to set it again.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origin {
    pub line: usize,
    pub kind: String,
    /// `None` at the root.
    pub parent: Option<ClassId>,
    /// `None` where Linux was left to choose it. For a policer, its index.
    pub handle: Option<ClassId>,
    /// Its settings and those of its size table, as a command takes them.
    pub words: Vec<String>,
    pub table: Vec<String>,
    /// Whether `tc` showed it, and it was not typed.
    pub is_shown: bool,
}
