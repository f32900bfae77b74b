//! All traffic that does not react: it is told that a source's time has come, and says what that sends and when next.

use super::calendar::Calendar;
use super::dice::Dice;
use super::emitter::Emitter;
use super::packet::Packet;
use super::player::Player;
use super::roster::{Role, Roster};
use super::scenario::{Scenario, Span};
use crate::error::Result;
use crate::numeric::alloc;
use crate::traffic::{Clock, FlowClass, Framing};

/// What is the same for all emitters of a class.
#[derive(Clone, Copy)]
struct Class {
    flows: FlowClass,
    clock: Clock,
    /// That of the first hop, and a full packet with it.
    framing: Framing,
    frame: f32,
}

/// What an emitter sends at one time. It yields trains of full packets, and then perhaps a shorter packet.
pub struct Batch {
    pub begins_frame: bool,
    /// Its next packet, as if that were a full one.
    pub next: Packet,
    pub full_packets: u32,
    /// The size of the shorter packet, and its bytes on the wire.
    rest: Option<(f32, f32)>,
}

impl Iterator for Batch {
    type Item = Packet;

    #[inline(always)]
    fn next(&mut self) -> Option<Packet> {
        if self.full_packets == 0 {
            return self.rest.take().map(|(size, bytes)| Packet { size, bytes, count: 1, ..self.next });
        }
        let train = Packet { count: self.full_packets.min(u16::MAX.into()) as u16, ..self.next };
        self.full_packets -= u32::from(train.count);
        self.next.number += u32::from(train.count);
        Some(train)
    }
}

struct Playing {
    player: Player,
    class: u8,
    framing: Framing,
    /// The size and the number of its next packet.
    size: f64,
    number: u32,
}

pub struct Sources {
    roster: Roster,
    /// By class; `None` for TCP.
    classes: Vec<Option<Class>>,
    emitters: Vec<Emitter>,
    background: Option<Playing>,
}

impl Sources {
    /// With no source yet.
    pub fn new(scenario: &Scenario, roster: Roster) -> Result<Self> {
        let class = |(place, &flows): (usize, &FlowClass)| {
            let framing = scenario.stages[scenario.crossed(place).start].link.framing;
            Some(Class {
                flows,
                clock: flows.as_clock()?,
                framing,
                frame: framing.wire_bytes(flows.packet_bytes) as f32,
            })
        };
        let classes = alloc::collected(scenario.classes.iter().enumerate().map(class))?;
        let emitters = alloc::reserved(classes.iter().flatten().map(|class| class.flows.count as usize).sum())?;
        Ok(Self { roster, classes, emitters, background: None })
    }

    /// Starts all flows of a class, each in its long-run state.
    pub fn start_class(&mut self, place: usize, calendar: &mut Calendar, dice: &mut Dice) {
        let Some(Some(class)) = self.classes.get(place) else { return };
        for _ in 0..class.flows.count {
            let (emitter, first) = Emitter::new(place as u8, &class.clock, dice);
            calendar.set(self.roster.flow(Role::Emitter(self.emitters.len())).0 as usize, first);
            self.emitters.push(emitter);
        }
    }

    pub fn start_background(
        &mut self,
        scenario: &Scenario,
        span: Span,
        calendar: &mut Calendar,
        dice: &mut Dice,
    ) -> Result<()> {
        let Some(background) = scenario.background else { return Ok(()) };
        let mut player = Player::new(background, span.place - span.warm_up, dice)?;
        let (gap, size) = player.next(dice)?;
        calendar.set(self.roster.flow(Role::Background).0 as usize, gap);
        let (class, framing) = (scenario.classes.len() as u8, scenario.stages[0].link.framing);
        self.background = Some(Playing { player, class, framing, size, number: 0 });
        Ok(())
    }

    /// What an emitter sends now.
    #[inline(always)]
    pub fn emit(&mut self, now: f64, place: usize, calendar: &mut Calendar, dice: &mut Dice) -> Option<Batch> {
        let (emitter, flow) = (&mut self.emitters[place], self.roster.flow(Role::Emitter(place)));
        let class = self.classes[usize::from(emitter.class)].as_ref()?;
        let emitted = emitter.next(now, &class.flows, &class.clock, dice);
        calendar.set(flow.0 as usize, emitted.next_time);
        let next = Packet {
            time: now,
            number: emitter.number,
            flow,
            bytes: class.frame,
            size: class.flows.packet_bytes as f32,
            class: emitter.class,
            flags: emitter.frames << Packet::FRAME_SHIFT,
            ..Packet::NONE
        };
        let rest = Some(emitted.rest_bytes).filter(|&size| size > 0.0);
        emitter.number += emitted.full_packets + u32::from(rest.is_some());
        let rest = rest.map(|size| (size as f32, class.framing.wire_bytes(size) as f32));
        Some(Batch { begins_frame: emitted.begins_frame, next, full_packets: emitted.full_packets, rest })
    }

    /// The packet that the background sends now.
    #[inline(always)]
    pub fn play(&mut self, now: f64, calendar: &mut Calendar, dice: &mut Dice) -> Result<Option<Packet>> {
        let Some(playing) = &mut self.background else { return Ok(None) };
        let packet = Packet {
            time: now,
            number: playing.number,
            flow: self.roster.captured(playing.player.flow()),
            bytes: playing.framing.wire_bytes(playing.size) as f32,
            size: playing.size as f32,
            count: 1,
            class: playing.class,
            ..Packet::NONE
        };
        let (gap, size) = playing.player.next(dice)?;
        (playing.size, playing.number) = (size, playing.number + 1);
        calendar.set(self.roster.flow(Role::Background).0 as usize, now + gap);
        Ok(Some(packet))
    }

    /// The size that a train has at its next hop.
    #[inline]
    pub fn next_size(&mut self, train: Packet) -> f32 {
        let playing = self.background.as_mut().filter(|playing| playing.class == train.class);
        let is_data = !train.has(Packet::RETURNING);
        playing
            .filter(|_| is_data)
            .and_then(|playing| playing.player.draw_size())
            .map_or(train.size, |size| size as f32)
    }

    /// For the background and then each emitter: its class, and the number of its next packet.
    pub fn next_numbers(&self) -> impl Iterator<Item = (u8, u32)> {
        let background = self.background.as_ref().map_or((u8::MAX, 0), |playing| (playing.class, playing.number));
        [background].into_iter().chain(self.emitters.iter().map(|emitter| (emitter.class, emitter.number)))
    }
}

#[cfg(test)]
#[test]
fn a_frame_is_a_train_and_a_shorter_packet_once_in_each_period() {
    let classes = [FlowClass::frames(1, 2500.0, 10.0, 1000.0).unwrap()];
    let (scenario, roster) = (Scenario::plain(&[(1e6, 1e6)], 1, &classes), Roster::new(1, 1));
    let (mut sources, mut calendar, mut dice) =
        (Sources::new(&scenario, roster).unwrap(), Calendar::new(3).unwrap(), Dice::new(1));
    sources.start_class(0, &mut calendar, &mut dice);
    let start = calendar.first().0;
    let trains = sources.emit(start, 0, &mut calendar, &mut dice).unwrap();
    let trains = Vec::from_iter(trains.map(|train| (train.number, train.count, train.bytes)));
    assert_eq!((trains, calendar.first().0), (vec![(0, 2, 1000.0), (2, 1, 500.0)], start + 0.1));
}
