//! Whichever discipline a hop has. The event loop is compiled once, and chooses here.

use super::bands::Bands;
use super::cake::Cake;
use super::codel::Codel;
use super::fair::Fair;
use super::fifo::Fifo;
use super::fq_codel::FqCodel;
use super::pie::Pie;
use super::queue::{Drops, Most, Queue};
use super::red::Red;
use crate::network::Stage;
use crate::network::discipline::Kind;
use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step};
use crate::traffic::FlowClass;

#[repr(u8)]
pub enum AnyQueue {
    Fifo(Fifo),
    Codel(Codel),
    FqCodel(FqCodel),
    Cake(Cake),
    Pie(Pie),
    Red(Red),
    Fair(Fair),
    Bands(Bands),
}

macro_rules! whichever {
    ($any:ident.$method:ident($($argument:expr),*)) => {
        match $any {
            Self::Fifo(queue) => queue.$method($($argument),*),
            Self::Codel(queue) => queue.$method($($argument),*),
            Self::FqCodel(queue) => queue.$method($($argument),*),
            Self::Cake(queue) => queue.$method($($argument),*),
            Self::Pie(queue) => queue.$method($($argument),*),
            Self::Red(queue) => queue.$method($($argument),*),
            Self::Fair(queue) => queue.$method($($argument),*),
            Self::Bands(queue) => queue.$method($($argument),*),
        }
    };
}

impl AnyQueue {
    pub fn new(stage: &Stage, classes: &[FlowClass], seed: u64) -> Self {
        let Some(discipline) = &stage.link.discipline else { return Self::Fifo(Fifo::new(stage.room)) };
        let most = Most::of(stage);
        match discipline.kind {
            Kind::Codel(codel) => Self::Codel(Codel::new(codel, most)),
            Kind::FqCodel(fq_codel) => Self::FqCodel(FqCodel::new(fq_codel, most)),
            Kind::Cake(cake) => Self::Cake(Cake::new(cake, most, stage.link.bytes_per_second(), classes, seed)),
            Kind::Pie(pie) => Self::Pie(Pie::new(pie, most, seed)),
            Kind::Red(red) => Self::Red(Red::new(red, most, seed)),
            Kind::Sfq(sfq) => Self::Fair(Fair::sfq(sfq, most)),
            Kind::Fq(fq) => Self::Fair(Fair::fq(fq, most)),
            Kind::Prio(_) | Kind::Drr(_) => Self::Bands(Bands::new(discipline, most, classes)),
        }
    }

    /// The same, where it is handed merged packets whole.
    pub fn counting_merged(mut self) -> Self {
        if let Self::Fair(fair) = &mut self {
            fair.counts_merged = true;
        }
        self
    }

    /// Whether it can take a train of any length. Any other is handed pieces too short to hold up another flow.
    pub fn takes_trains(&self) -> bool {
        matches!(self, Self::Fifo(_))
    }

    /// Whether it drops at most one packet of a train, so that even trains of small packets must be short.
    pub fn drops_singly(&self) -> bool {
        matches!(self, Self::Pie(_) | Self::Red(_))
    }
}

impl Queue for AnyQueue {
    #[inline(always)]
    fn enqueue(&mut self, train: Packet, line: &Line, drops: &mut impl Drops) -> Step {
        whichever!(self.enqueue(train, line, drops))
    }

    #[inline(always)]
    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Option<Packet> {
        whichever!(self.dequeue(now, drops))
    }

    fn bytes(&self) -> f64 {
        whichever!(self.bytes())
    }
}
