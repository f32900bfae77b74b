//! Plays traffic that is not made of flows: Markovian arrivals, and captures.

use super::dice::Dice;
use super::scenario::Background;
use crate::error::Result;
use crate::numeric::alloc;
use crate::queue::cells::Arrivals;
use crate::trace::Trace;
use crate::traffic::{Ph, Random};

/// An Erlang distribution of the most phases moves half as often as this between two packets.
const MOST_MOVES: f64 = 1024.0;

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
pub struct Player {
    /// The capture that it plays, or the distribution that it draws sizes from, if it has one.
    trace: Option<Trace>,
    law: Option<Ph>,
    /// The phase, or the place in the trace.
    place: usize,
    by_phase: Vec<Wheel<Event>>,
    restarts: Vec<Wheel<usize>>,
    sizes: Vec<Wheel<f64>>,
    random: Random,
}

impl Player {
    /// A trace is played from the time `start`.
    pub fn new(background: Background, start: f64, dice: &mut Dice) -> Result<Self> {
        let (by_phase, restarts, sizes) = Default::default();
        let mut player =
            Self { trace: None, law: None, place: 0, by_phase, restarts, sizes, random: Random::new(dice.seed()) };
        match background {
            Background::Trace(trace) => {
                let start = start.rem_euclid(trace.duration());
                player.place = trace.seconds().partition_point(|&time| time <= start) - 1;
                player.trace = Some(trace.clone());
            }
            Background::Law(arrivals, law) => {
                player.law = Some(law.clone());
                player.learn(arrivals, dice)?;
            }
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
        self.trace.as_ref().and_then(Trace::flow_ids).map_or(0, |ids| ids[self.place])
    }

    /// For a distribution of sizes, one more size from it.
    pub fn draw_size(&mut self) -> Option<f64> {
        let (law, mut bytes) = (self.law.as_ref()?, [0.0]);
        law.sample(&mut self.random, &mut bytes).ok().map(|()| bytes[0])
    }

    /// The time until the next packet, and its size before framing.
    pub fn next(&mut self, dice: &mut Dice) -> Result<(f64, f64)> {
        if let Some(trace) = &self.trace {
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
        match &self.law {
            Some(law) => law.sample(&mut self.random, &mut bytes)?,
            None => bytes[0] = self.sizes[stream].spin(dice),
        }
        Ok((gap, bytes[0]))
    }
}
