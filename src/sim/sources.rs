//! Traffic that does not react: flows that send by their own clocks, Markovian arrivals, and captures.

use super::dice::Dice;
use super::scenario::Background;
use crate::error::Result;
use crate::numeric::alloc;
use crate::queue::cells::Arrivals;
use crate::traffic::{FlowClass, Random};

/// An Erlang distribution of the most phases moves half as often as this between two packets.
const MOST_MOVES: f64 = 1024.0;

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
pub struct Batch {
    pub begins_frame: bool,
    pub full_packets: u32,
    pub rest_bytes: f64,
    pub next_time: f64,
}

impl Emitter {
    /// In its long-run state, with the time of its first batch.
    pub fn new(class: u8, flows: &FlowClass, dice: &mut Dice) -> (Self, f64) {
        let until_keyframe = (dice.uniform() * f64::from(flows.keyframes.0)) as u32;
        let mut emitter = Self { class, is_on: dice.uniform() < flows.activity(), until_keyframe, ..Self::default() };
        emitter.switch = emitter.stay(flows, dice);
        let first = flows.period * if flows.is_poisson { dice.exponential() } else { dice.uniform() };
        emitter.next_frame = emitter.first_while_on(first, flows, dice);
        let first = emitter.next_frame;
        (emitter, first)
    }

    fn stay(&self, flows: &FlowClass, dice: &mut Dice) -> f64 {
        flows.on_off.map_or(f64::INFINITY, |(on, off)| dice.exponential() * if self.is_on { on } else { off })
    }

    /// Its clock runs on while it is off.
    #[inline(always)]
    fn first_while_on(&mut self, mut time: f64, flows: &FlowClass, dice: &mut Dice) -> f64 {
        loop {
            if self.switch <= time {
                self.is_on = !self.is_on;
                self.switch += self.stay(flows, dice);
            } else if self.is_on {
                return time;
            } else {
                time += flows.period * ((self.switch - time) / flows.period).ceil();
            }
        }
    }

    /// Sizes vary as a lognormal distribution.
    fn uneven_frame(&mut self, flows: &FlowClass, dice: &mut Dice) -> f64 {
        let mean = flows.frame_bytes()[usize::from(self.until_keyframe > 0)];
        self.until_keyframe = self.until_keyframe.checked_sub(1).unwrap_or(flows.keyframes.0 - 1);
        let factor = if flows.variation > 0.0 { dice.lognormal(flows.variation.powi(2).ln_1p().sqrt()) } else { 1.0 };
        (factor * mean).ceil()
    }

    #[inline(always)]
    pub fn next(&mut self, now: f64, flows: &FlowClass, dice: &mut Dice) -> Batch {
        let begins_frame = self.left == 0.0;
        if begins_frame {
            self.left = if flows.is_uneven() { self.uneven_frame(flows, dice) } else { flows.batch_bytes };
            let gap = if flows.is_poisson { flows.period * dice.exponential() } else { flows.period };
            (self.next_frame, self.frames) =
                (self.first_while_on(self.next_frame + gap, flows, dice), self.frames.wrapping_add(1));
        }
        let bytes = if flows.line_rate.is_some() { self.left.min(flows.packet_bytes) } else { self.left };
        self.left -= bytes;
        // A frame that is sent over some time may hold up the next.
        let line_is_free = flows.line_rate.map_or(now, |bits| now + 8.0 * bytes / bits);
        let full_packets = if bytes == flows.packet_bytes { 1 } else { (bytes / flows.packet_bytes) as u32 };
        let next_time = if self.left > 0.0 || line_is_free > self.next_frame { line_is_free } else { self.next_frame };
        Batch {
            begins_frame,
            full_packets,
            rest_bytes: bytes - f64::from(full_packets) * flows.packet_bytes,
            next_time,
        }
    }
}

/// Choices with the running sum of their weights.
struct Wheel<T>(Vec<(f64, T)>);

impl<T: Copy> Wheel<T> {
    fn new(choices: impl Iterator<Item = (T, f64)>) -> Result<Self> {
        let summed = choices.filter(|choice| choice.1 > 0.0).scan(0.0, |sum, (choice, weight)| {
            *sum += weight;
            Some((*sum, choice))
        });
        alloc::collected(summed).map(Self)
    }

    fn total(&self) -> f64 {
        self.0.last().map_or(0.0, |last| last.0)
    }

    #[inline]
    fn spin(&self, dice: &mut Dice) -> T {
        let point = if self.0.len() > 1 { dice.uniform() * self.total() } else { 0.0 };
        self.0[self.0.partition_point(|choice| choice.0 < point).min(self.0.len() - 1)].1
    }
}

#[derive(Clone, Copy)]
enum Event {
    Move(usize),
    /// With its stream and its class.
    Arrival(usize, usize),
}

/// Plays a [`Background`], one packet at a time.
pub struct Player<'a> {
    background: Background<'a>,
    /// The phase, or the place in the trace.
    place: usize,
    by_phase: Vec<Wheel<Event>>,
    restarts: Vec<Wheel<usize>>,
    sizes: Vec<Wheel<f64>>,
    random: Random,
}

impl<'a> Player<'a> {
    /// A trace is played from the time `start`.
    pub fn new(background: Background<'a>, start: f64, dice: &mut Dice) -> Result<Self> {
        let (by_phase, restarts, sizes) = Default::default();
        let mut player = Self { background, place: 0, by_phase, restarts, sizes, random: Random::new(dice.seed()) };
        match background {
            Background::Trace(trace) => {
                let start = start.rem_euclid(trace.duration());
                player.place = trace.seconds().partition_point(|&time| time <= start) - 1;
            }
            Background::Law(arrivals, _) => player.learn(arrivals, dice)?,
            Background::Mix(arrivals, sizes) => {
                player.sizes = alloc::try_collected(sizes.iter().map(|sizes| Wheel::new(sizes.iter().copied())))?;
                player.learn(arrivals, dice)?;
            }
        }
        Ok(player)
    }

    fn learn(&mut self, arrivals: &Arrivals, dice: &mut Dice) -> Result<()> {
        let of_row = |row: &[f64]| Wheel::new(row.iter().copied().enumerate());
        let events = |phase: usize| {
            let moves = arrivals.moves.row(phase).iter().enumerate().map(|(to, &rate)| (Event::Move(to), rate));
            let of_streams = arrivals.streams.iter().enumerate().flat_map(|(s, stream)| {
                stream.events.row(phase).iter().enumerate().map(move |(class, &rate)| (Event::Arrival(s, class), rate))
            });
            Wheel::new(moves.chain(of_streams))
        };
        self.by_phase = alloc::try_collected((0..arrivals.phases()).map(events))?;
        self.restarts =
            alloc::try_collected((0..arrivals.classes()).map(|class| of_row(arrivals.restarts.row(class))))?;
        let shares = arrivals.phase_shares()?;
        let moves =
            crate::numeric::dot(&shares, &arrivals.moves.row_sums()?) / arrivals.stream_rates()?.iter().sum::<f64>();
        crate::error::require!(
            moves <= MOST_MOVES,
            LimitExceeded,
            "traffic changes its phase {moves:.1e} times for each packet: the simulator's limit is {MOST_MOVES}"
        );
        self.place = of_row(&shares)?.spin(dice);
        Ok(())
    }

    /// Which of a trace's flows the packet that it gave last belongs to.
    pub fn flow(&self) -> u16 {
        if let Background::Trace(trace) = self.background {
            trace.flow_ids().map_or(0, |ids| ids[self.place])
        } else {
            0
        }
    }

    /// The time until the next packet, and its size before framing.
    pub fn next(&mut self, dice: &mut Dice) -> Result<(f64, f64)> {
        if let Background::Trace(trace) = self.background {
            let (seconds, before) = (trace.seconds(), self.place);
            self.place = (before + 1) % seconds.len();
            let gap =
                if self.place > 0 { seconds[self.place] - seconds[before] } else { trace.duration() / before as f64 };
            return Ok((gap, trace.bytes()[self.place].into()));
        }
        let mut gap = 0.0;
        let stream = loop {
            let events = &self.by_phase[self.place];
            gap += dice.exponential() / events.total();
            match events.spin(dice) {
                Event::Move(to) => self.place = to,
                Event::Arrival(stream, class) => {
                    self.place = self.restarts[class].spin(dice);
                    break stream;
                }
            }
        };
        let mut bytes = [0.0];
        match self.background {
            Background::Law(_, law) => law.sample(&mut self.random, &mut bytes)?,
            _ => bytes[0] = self.sizes[stream].spin(dice),
        }
        Ok((gap, bytes[0]))
    }
}
