//! A drop-tail queue for each band, served by strict priority or by deficit round robin (Shreedhar and Varghese,
//! "Efficient fair queuing using deficit round robin").

use super::fifo::Backlog;
use super::queue::{Drops, Most, Queue};
use crate::network::Discipline;
use crate::network::discipline::Kind;
use crate::sim::line::Line;
use crate::sim::packet::{Packet, Step};
use crate::traffic::FlowClass;

#[derive(Default)]
struct Band {
    backlog: Backlog,
    quantum: f64,
    deficit: f64,
}

pub struct Bands {
    bands: Vec<Band>,
    band_of_class: Vec<usize>,
    /// Of each band.
    most: Most,
    /// With round robin, the band whose turn it is.
    turn: Option<usize>,
}

impl Bands {
    pub fn new(discipline: &Discipline, most: Most, classes: &[FlowClass]) -> Self {
        let drr = if let Kind::Drr(drr) = &discipline.kind { Some(drr) } else { None };
        let band = |band: usize| Band { quantum: drr.map_or(0.0, |drr| drr.quantum(band)), ..Band::default() };
        Self {
            bands: (0..discipline.bands()).map(band).collect(),
            band_of_class: classes
                .iter()
                .map(|class| usize::from(class.label.band.unwrap_or(0)).min(discipline.bands() - 1))
                .chain([0])
                .collect(),
            most,
            turn: drr.map(|_| 0),
        }
    }
}

impl Queue for Bands {
    #[inline]
    fn enqueue(&mut self, train: Packet, _: &Line, drops: &mut impl Drops) -> Step {
        let backlog = &mut self.bands[self.band_of_class[usize::from(train.class)]].backlog;
        self.most.admit(train, backlog.bytes, backlog.packets, drops).map_or(Ok(()), |train| backlog.push(train))
    }

    #[inline]
    fn dequeue(&mut self, _: f64, _: &mut impl Drops) -> Option<Packet> {
        let first = self.bands.iter().position(|band| band.backlog.packets > 0)?;
        let Some(turn) = &mut self.turn else { return self.bands[first].backlog.pop() };
        loop {
            let band = &mut self.bands[*turn];
            match band.backlog.next_bytes() {
                Some(bytes) if bytes <= band.deficit => {
                    band.deficit -= bytes;
                    return band.backlog.pop();
                }
                Some(_) => {}
                None => band.deficit = 0.0,
            }
            *turn = if *turn + 1 == self.bands.len() { 0 } else { *turn + 1 };
            let next = &mut self.bands[*turn];
            next.deficit += next.quantum;
        }
    }

    fn bytes(&self) -> f64 {
        self.bands.iter().map(|band| band.backlog.bytes).sum()
    }
}
