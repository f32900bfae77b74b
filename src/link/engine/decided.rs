//! A path on which one hop decides the loss. That hop is solved as if it were alone, and the others add their delays.
//!
//! A later hop that is no slower cannot overflow. With packets of one size it never makes one wait either (Avi-Itzhak,
//! "A sequence of service stations with arbitrary input and regular service times"), so the answer is then exact. An
//! earlier hop that is much faster holds a fraction of a packet on average, which acts as that much more room.

use super::outcome::{Basis, Carried, Delays, Detail, Engine, Outcome};
use crate::error::{Result, if_possible};
use crate::fec::Losses;
use crate::link::case::Case;
use crate::link::options::Options;
use crate::queue::Room;
use crate::wording::about;

/// Makes the engine for a case.
type Chooser = fn(&Case, Options) -> Result<Box<dyn Engine>>;

pub struct Decided {
    case: Case,
    options: Options,
    choose: Chooser,
    /// The case as each hop sees it, and the place of the one that decides.
    hops: Vec<Case>,
    at: usize,
    engine: Box<dyn Engine>,
    /// What each earlier hop does to the traffic as it is sent.
    earlier: Vec<Outcome>,
}

impl Decided {
    pub fn new(case: &Case, at: usize, options: Options, choose: Chooser) -> Result<Self> {
        let hops = case.by_hop()?;
        let alone = |hop: &Case| choose(&hop.alone(), options)?.outcome(hop.room, Detail::Distributions, None);
        let (engine, earlier) =
            (choose(&hops[at].alone(), options)?, hops[..at].iter().map(alone).collect::<Result<_>>()?);
        Ok(Self { case: case.clone(), options, choose, hops, at, engine, earlier })
    }

    /// Whether the question is about the hop that decides.
    fn is_main(&self) -> bool {
        self.at == self.case.rest.at
    }

    fn own_room(&self, room: Room) -> Room {
        if self.is_main() { room } else { self.hops[self.at].room }
    }

    /// Whether later hops can make a packet wait: behind a larger one, or within a burst.
    fn has_later_waits(&self) -> bool {
        let slowest = &self.hops[self.at];
        let has_one_size = slowest.offered.largest_frame.is_some() && slowest.offered.has_one_size();
        self.at + 1 < self.case.rest.shape.out && !(has_one_size && slowest.link.bucket.is_none())
    }

    /// Whether the deciding hop lets many packets pass with no delay, so that the waits in front of it are all that they have.
    fn earlier_waits_matter(&self) -> bool {
        self.at > 0 && self.hops[self.at].link.bucket.is_some()
    }

    /// What a hop behind the deciding one, or on the way back, does. `simulated` has the delays that it was seen to add.
    fn later_hop(&self, at: usize, own: &Outcome, simulated: Option<&Outcome>) -> Outcome {
        let hop = &self.hops[at];
        let mut offered = hop.offered;
        offered.packet_rate *= 1.0 - own.counted_loss();
        let sending = if offered.packet_rate > 0.0 { offered.mean_frame / hop.link.bytes_per_second() } else { 0.0 };
        let delays = simulated.map_or(Delays::fixed(sending), |whole| whole.hops[at].delays.clone());
        Outcome { offered: Some(offered), byte_loss: Some(0.0), delays, basis: own.basis, ..Outcome::default() }
    }

    /// By how much the loss is too high, as the packets within earlier hops leave that much more room.
    fn error_of_earlier_hops(&self, room: Room, loss: f64) -> Result<f64> {
        let slowest = &self.hops[self.at];
        if self.at == 0 || loss == 0.0 {
            return Ok(0.0);
        }
        let packets_held = slowest.offered.packet_rate * self.earlier.iter().map(|hop| hop.delays.mean).sum::<f64>();
        let (more, packets) = match room {
            Room::Packets(count) => (Room::Packets(count + 1), 1.0),
            Room::Bytes(bytes) => {
                let frame = slowest.offered.least_limit();
                (Room::Bytes(bytes + frame), frame / slowest.offered.mean_frame)
            }
        };
        let fall = self.engine.outcome(more, Detail::Goals, None)?.loss / loss;
        Ok((1.0 - fall.powf(packets_held / packets)).abs())
    }

    fn note(&self, is_simulated: bool, error: f64) -> String {
        let place = self.case.rest.shape.place(self.at);
        let mut note = format!(
            "{place} alone decides the loss, so linkq answers for it as for a single link, and adds the other hops' delays"
        );
        if self.has_later_waits() || self.earlier_waits_matter() {
            note += if is_simulated { ", which come from a simulation" } else { ", without their short waits" };
        }
        if self.at > 0 {
            note += &format!(
                "; the faster hops in front of it smooth the traffic, which lowers the loss by {}",
                about(error)
            );
        }
        note
    }
}

impl Engine for Decided {
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome> {
        let own_room = self.own_room(room);
        let own = self.engine.outcome(own_room, detail, target.filter(|_| self.is_main()))?;
        let mut whole = own.clone();
        let lost_earlier: f64 = self.earlier.iter().map(|hop| hop.counted_loss()).sum();
        whole.for_each_part(|part| part.loss += lost_earlier * (1.0 - part.loss));
        let simulated = if (self.has_later_waits() || self.earlier_waits_matter()) && detail == Detail::Full {
            let options = Options { simulate: true, is_rough: true, ..self.options };
            if_possible(
                (self.choose)(&self.case, options).and_then(|engine| engine.outcome(room, Detail::Goals, None)),
            )?
        } else {
            None
        };
        let later = (self.at + 1..self.hops.len()).map(|at| self.later_hop(at, &own, simulated.as_ref()));
        let as_hop =
            |alone: &Outcome| Outcome { classes: Vec::new(), notes: Vec::new(), interval: None, ..alone.clone() };
        whole.hops = self.earlier.iter().chain([&own]).map(as_hop).chain(later).collect();

        let others = || (0..self.case.rest.shape.out).filter(|&at| at != self.at);
        let added: f64 = others().map(|at| whole.hops[at].delays.mean).sum();
        // A class's packets take their own time to send, in place of that of a mean packet.
        let per_byte: f64 = others().map(|at| 1.0 / self.hops[at].link.bytes_per_second()).sum();
        let slowest = &self.hops[self.at];
        let carried = Carried::of(&own, slowest.offered, slowest.link.bits_per_second);
        whole.for_each_part(|part| {
            let larger_by = part.offered.map_or(0.0, |offered| offered.mean_frame - slowest.offered.mean_frame);
            part.delays = part.delays.later_by((added + larger_by * per_byte).max(0.0));
            (part.backlog, part.lossless) = (None, None);
        });
        if let Some(simulated) = simulated.as_ref().filter(|_| self.earlier_waits_matter()) {
            whole.delays = simulated.delays.clone();
            whole.classes.iter_mut().zip(&simulated.classes).for_each(|(own, seen)| own.delays = seen.delays.clone());
        }
        let largest_frame = |at: usize| self.hops[at].offered.least_limit() / self.hops[at].link.bytes_per_second();
        let own_longest = Case { room: own_room, ..slowest.clone() }.longest_delay(own.lossless);
        whole.delays.longest = own_longest.map(|longest| longest + others().map(largest_frame).sum::<f64>());
        whole.classes.iter_mut().for_each(|class| class.hop = Some(self.at));
        let (main, main_case) = (&whole.hops[self.case.rest.at], &self.hops[self.case.rest.at]);
        let at_main = Carried::of(main, main_case.offered, main_case.link.bits_per_second);
        (whole.idle, whole.carried) = (main.idle, Some(Carried { goodput: carried.goodput, ..at_main }));
        if detail == Detail::Full {
            let error = self.error_of_earlier_hops(own_room, own.counted_loss())?;
            if self.at > 0 || self.has_later_waits() {
                whole.basis = if own.basis == Basis::Exact { Basis::Approximate } else { own.basis };
                whole.error =
                    Some(own.error.unwrap_or(0.0) + error).filter(|_| own.error.is_some() || own.basis == Basis::Exact);
            }
            whole.notes.push(self.note(simulated.is_some(), error));
        }
        Ok(whole)
    }

    fn in_block(&self, room: Room, packets: usize, depth: usize) -> Result<Option<Vec<f64>>> {
        self.engine.in_block(self.own_room(room), packets, depth)
    }

    fn losses(&self, room: Room, span: usize) -> Result<Option<Vec<Losses>>> {
        self.engine.losses(self.own_room(room), span)
    }
}
