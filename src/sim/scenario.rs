//! What is simulated, and for how long.

use crate::network::tree::Part;
use crate::network::{Shape, Stage, Steering};
use crate::queue::Room;
use crate::queue::cells::Arrivals;
use crate::trace::Trace;
use crate::traffic::{FlowClass, Ph, Route};
use std::ops::Range;

/// The most flows at once, of all kinds together.
pub const MOST_FLOWS: usize = 100_000;

/// With its default `tcp_rmem` and `tcp_wmem`, Linux keeps about this much under way at most.
pub const STOCK_WINDOW: f64 = 3e6;
/// A path needs a window of so many times its bandwidth-delay product: one to fill it, and one to go on while a loss is repaired.
const NEEDED_PRODUCTS: f64 = 2.0;

/// A full-size Ethernet frame.
pub const FULL_PACKET: f64 = 1514.0;
/// Packets that take less than this time together can be kept together without holding up another flow.
const PIECE_SECONDS: f64 = 250e-6;
/// A train under this share of a queue's room matters little to it, and none is longer than so many packets.
const HARMLESS_SHARE: f64 = 1.0 / 64.0;
const LONGEST_TRAIN: f64 = 1024.0;

#[derive(Clone)]
pub struct Scenario<'a> {
    pub stages: Vec<Stage>,
    pub shape: Shape,
    /// The stage that the question is about.
    pub main: usize,
    pub classes: &'a [FlowClass],
    /// So many of the last of those send nothing themselves, and only label the packets of another simulator.
    pub guests: usize,
    /// It is counted as one more class, after the others, and goes the whole way out.
    pub background: Option<Background<'a>>,
}

/// Traffic that is not made of flows.
#[derive(Clone, Copy)]
pub enum Background<'a> {
    /// Markovian arrivals, in seconds, with each stream's sizes as (bytes, chance).
    Mix(&'a Arrivals, &'a [Vec<(f64, f64)>]),
    /// Each hop draws a packet's size anew, as in Kleinrock's independence assumption ("Communication nets").
    Law(&'a Arrivals, &'a Ph),
    /// Played over and over.
    Trace(&'a Trace),
}

/// The seconds of a run that are left out, and those that are counted after them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub warm_up: f64,
    pub seconds: f64,
    /// The time in a capture at which counting starts, and the same in a trace of rates.
    pub place: f64,
    pub rates_place: f64,
}

impl Scenario<'_> {
    /// The classes, and the background if there is one.
    pub fn class_count(&self) -> usize {
        self.classes.len() + usize::from(self.background.is_some())
    }

    pub fn is_path(&self) -> bool {
        self.stages.len() > 1
    }

    /// Whether another simulator drives it.
    pub fn is_driven(&self) -> bool {
        self.guests > 0
    }

    /// The shaper whose rate follows the line, if there is one, and how it does.
    pub fn steered(&self) -> Option<(usize, Steering)> {
        self.stages.iter().enumerate().find_map(|(at, stage)| Some((at, stage.link.steering?)))
    }

    /// Whether it has transfers that start together. A run then counts from their start until the last has ended.
    pub fn has_round(&self) -> bool {
        self.classes.iter().any(|flows| flows.starts_together())
    }

    /// Whether a class's senders wait for their packets to leave the first hop. Neither a policer nor `netem` holds them.
    pub fn is_local(&self, class: usize) -> bool {
        let link = &self.stages[0].link;
        let mut nodes = link.branches.iter().flat_map(|branches| &branches.tree.nodes);
        self.classes[class].as_tcp().is_some_and(|tcp| tcp.is_local)
            && !link.polices()
            && !nodes.any(|node| matches!(node.part, Part::Netem(_)))
    }

    /// The window that one flow of a TCP class needs to fill its empty path.
    pub fn needed_window(&self, class: usize) -> f64 {
        let speed = self.stages[self.narrowest(class)].link.bytes_per_second();
        self.classes[class].as_tcp().map_or(0.0, |tcp| NEEDED_PRODUCTS * speed * tcp.rtt[1])
    }

    /// The most bytes that one of its flows keeps under way: as given, or else stock Linux's, or what the path needs if that is more.
    pub fn window(&self, class: usize) -> f64 {
        let given = self.classes[class].as_tcp().and_then(|tcp| tcp.window);
        given.unwrap_or_else(|| STOCK_WINDOW.max(self.needed_window(class)))
    }

    /// The classes that send packets themselves, and the background if there is one.
    pub fn own_classes(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.classes.len() - self.guests).chain(self.classes.len()..self.class_count())
    }

    fn route(&self, class: usize) -> Route {
        self.classes.get(class).map_or_else(Route::default, |flows| flows.route)
    }

    /// The stages that a class's data crosses.
    pub fn crossed(&self, class: usize) -> Range<usize> {
        self.shape.crossed(self.route(class))
    }

    /// The stages that its acknowledgments or replies cross.
    pub fn returned(&self, class: usize) -> Range<usize> {
        self.shape.returned(self.route(class))
    }

    /// Of the stages that a class's data crosses, the first of those that take longest for a full packet.
    pub fn narrowest(&self, class: usize) -> usize {
        let seconds = |at: usize| self.stages[at].link.seconds_for(FULL_PACKET);
        self.crossed(class).reduce(|best, at| if seconds(at) > seconds(best) { at } else { best }).unwrap_or(self.main)
    }

    /// The stage that a timeline shows: the first on the main one's way whose rate varies, or else the main one.
    pub fn shown(&self) -> usize {
        let mut way = self.shape.way(self.shape.place(self.main).way);
        way.find(|&at| self.stages[at].link.rates().is_some()).unwrap_or(self.main)
    }

    /// Where a stage has a tree: the leaf of each class, and last that of all other packets. A class whose data does not
    /// cross it has that one too.
    pub fn leaves(&self, at: usize) -> Vec<usize> {
        let Some(branches) = &self.stages[at].link.branches else { return Vec::new() };
        let other = Some(branches.tree.default_leaf())
            .filter(|leaf| branches.leaves.contains(leaf))
            .unwrap_or(branches.leaves[0]);
        let leaf = |class: usize| {
            let flows = self.classes.get(class).filter(|_| self.crossed(class).contains(&at));
            flows.and_then(|flows| branches.tree.leaf_of(flows.label).ok()).unwrap_or(other)
        };
        (0..=self.classes.len()).map(leaf).collect()
    }

    /// A train of so many of a class's packets matters little to any queue, so it need not be as short as real ones.
    pub fn harmless_train(&self, class: usize) -> u32 {
        let harmless = |at: usize, bytes: f64| {
            let stage = &self.stages[at];
            let (link, frame) = (&stage.link, stage.link.framing.wire_bytes(bytes));
            let threshold = link.discipline().and_then(|queue| queue.threshold_bytes(link.bytes_per_second()));
            HARMLESS_SHARE * stage.usual_room_for(frame).min(threshold.map_or(f64::INFINITY, |bytes| bytes / frame))
        };
        let of_data = self.crossed(class).map(|at| harmless(at, self.classes[class].packet_bytes));
        let of_acks = self.returned(class).map(|at| 2.0 * harmless(at, crate::traffic::TCP_HEADERS));
        of_data.chain(of_acks).fold(LONGEST_TRAIN, f64::min) as u32
    }
}

impl Stage {
    /// The full packets that are kept together where trains are cut up.
    pub fn piece(&self) -> u16 {
        ((PIECE_SECONDS * self.link.bytes_per_second() / FULL_PACKET) as u16).max(1)
    }

    /// The packets of this size that TCP keeps in the queue at most. A managed queue stays far below its limit.
    pub fn usual_room_for(&self, frame: f64) -> f64 {
        let discipline = self.link.discipline.as_ref();
        let standing = discipline.and_then(|discipline| discipline.standing_bytes(self.link.bytes_per_second()));
        self.room_for(frame).min(standing.map_or(f64::INFINITY, |bytes| bytes / frame))
    }

    /// The packets of this size that the queue or the bucket holds.
    pub fn room_for(&self, frame: f64) -> f64 {
        match self.room {
            Room::Bytes(bytes) => bytes / frame,
            Room::Packets(count) => count as f64 + self.link.burst() / frame,
        }
    }
}

#[cfg(test)]
impl<'a> Scenario<'a> {
    /// Plain links of these bytes a second and limits in bytes, of which so many are on the way out.
    pub fn plain(hops: &[(f64, f64)], out: usize, classes: &'a [FlowClass]) -> Self {
        let stage = |&(speed, bytes): &(f64, f64)| Stage {
            link: crate::network::Link::new(8.0 * speed).unwrap(),
            room: Room::Bytes(bytes),
        };
        let shape = Shape { out, back: hops.len() - out };
        Self { stages: hops.iter().map(stage).collect(), shape, main: 0, classes, guests: 0, background: None }
    }
}
