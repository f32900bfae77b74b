//! One flow that sends by its own clock.

use super::dice::Dice;
use crate::traffic::{Clock, FlowClass, Pauses};

/// One flow of a class that is not TCP.
#[derive(Default)]
pub struct Emitter {
    pub class: u8,
    is_on: bool,
    /// When it next switches on or off.
    switch: f64,
    /// The time of its next frame, and the frames before its next keyframe.
    next_frame: f64,
    until_keyframe: u32,
    /// The bytes of the present frame that it has yet to send.
    left: f64,
    /// The frames and the packets that it has begun.
    pub frames: u8,
    pub number: u32,
}

/// What an emitter sends at one time: so many full packets, and then perhaps a shorter one.
pub struct Emitted {
    pub begins_frame: bool,
    pub full_packets: u32,
    pub rest_bytes: f64,
    pub next_time: f64,
}

impl Emitter {
    /// In its long-run state, with the time of its first batch.
    pub fn new(class: u8, clock: &Clock, dice: &mut Dice) -> (Self, f64) {
        let until_keyframe = (dice.uniform() * f64::from(clock.frames_per_keyframe)) as u32;
        let mut emitter = Self { class, is_on: dice.uniform() < clock.activity(), until_keyframe, ..Self::default() };
        emitter.switch = emitter.stay(clock, dice);
        let first = clock.period * if clock.is_poisson { dice.exponential() } else { dice.uniform() };
        emitter.next_frame = emitter.first_while_on(first, clock, dice);
        let first = emitter.next_frame;
        (emitter, first)
    }

    fn stay(&self, clock: &Clock, dice: &mut Dice) -> f64 {
        clock.pauses.map_or(f64::INFINITY, |Pauses { on, off }| dice.exponential() * if self.is_on { on } else { off })
    }

    /// Its clock runs on while it is off.
    #[inline(always)]
    fn first_while_on(&mut self, mut time: f64, clock: &Clock, dice: &mut Dice) -> f64 {
        loop {
            if self.switch <= time {
                self.is_on = !self.is_on;
                self.switch += self.stay(clock, dice);
            } else if self.is_on {
                return time;
            } else {
                time += clock.period * ((self.switch - time) / clock.period).ceil();
            }
        }
    }

    /// Sizes vary as a lognormal distribution.
    fn uneven_frame(&mut self, clock: &Clock, dice: &mut Dice) -> f64 {
        let mean = if self.until_keyframe > 0 { clock.plain_frame_bytes() } else { clock.keyframe_bytes() };
        self.until_keyframe = self.until_keyframe.checked_sub(1).unwrap_or(clock.frames_per_keyframe - 1);
        let factor = if clock.variation > 0.0 { dice.lognormal(clock.variation.powi(2).ln_1p().sqrt()) } else { 1.0 };
        (factor * mean).ceil()
    }

    #[inline(always)]
    pub fn next(&mut self, now: f64, flows: &FlowClass, clock: &Clock, dice: &mut Dice) -> Emitted {
        let begins_frame = self.left == 0.0;
        if begins_frame {
            self.left = if clock.has_varying_frames() { self.uneven_frame(clock, dice) } else { clock.batch_bytes };
            let gap = if clock.is_poisson { clock.period * dice.exponential() } else { clock.period };
            (self.next_frame, self.frames) =
                (self.first_while_on(self.next_frame + gap, clock, dice), self.frames.wrapping_add(1));
        }
        let bytes = if flows.line_rate.is_some() { self.left.min(flows.packet_bytes) } else { self.left };
        self.left -= bytes;
        // A frame that is sent over some time may hold up the next.
        let line_is_free = flows.line_rate.map_or(now, |bits| now + 8.0 * bytes / bits);
        let full_packets = if bytes == flows.packet_bytes { 1 } else { (bytes / flows.packet_bytes) as u32 };
        let next_time = if self.left > 0.0 || line_is_free > self.next_frame { line_is_free } else { self.next_frame };
        Emitted {
            begins_frame,
            full_packets,
            rest_bytes: bytes - f64::from(full_packets) * flows.packet_bytes,
            next_time,
        }
    }
}
