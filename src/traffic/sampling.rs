//! Drawing times from distributions.

use super::phases::Phases;
use super::{Map, Ph};
use crate::error::{Result, fail, require};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// The most moves between phases that one draw may take on average.
const MAX_MOVES: f64 = 1e6;

/// A stream of uniform random numbers. It changes with each use, so one thread at a time may use it.
///
/// ```
/// let mut gaps = [0.0; 3];
/// linkq::Ph::exponential(1.0)?.sample(&mut linkq::Random::new(7), &mut gaps)?;
/// assert!(gaps.iter().all(|&gap| gap > 0.0));
/// # Ok::<(), linkq::Error>(())
/// ```
pub struct Random(Source);

enum Source {
    Seeded(Xoshiro256PlusPlus),
    Caller(Box<dyn FnMut() -> f64 + Send>),
}

impl Random {
    /// The xoshiro256++ stream for a seed, the same on every platform and in every release.
    pub fn new(seed: u64) -> Self {
        Self(Source::Seeded(Xoshiro256PlusPlus::seed_from_u64(seed)))
    }

    /// A stream that takes its numbers, from 0 to 1, from the caller.
    pub fn from_uniform(uniform: impl FnMut() -> f64 + Send + 'static) -> Self {
        Self(Source::Caller(Box::new(uniform)))
    }

    /// Strictly between 0 and 1.
    pub(crate) fn uniform(&mut self) -> Result<f64> {
        let u = match &mut self.0 {
            Source::Seeded(generator) => ((generator.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON,
            Source::Caller(uniform) => uniform(),
        };
        require!(
            (0.0..=1.0).contains(&u),
            InvalidArgument,
            "random: its generator returned {u:?}, not a number from 0 to 1"
        );
        Ok(u.clamp(f64::EPSILON / 2.0, 1.0 - f64::EPSILON / 2.0))
    }

    /// One of the choices, in proportion to weights that sum to `total`. A sure choice takes no random number.
    pub(crate) fn choose(&mut self, choices: impl Iterator<Item = (usize, f64)>, total: f64) -> Result<usize> {
        let mut choices = choices.filter(|choice| choice.1 > 0.0).peekable();
        let Some(mut chosen) = choices.next() else { fail!(LimitExceeded, "random: every choice has underflowed") };
        let mut left = if choices.peek().is_some() { self.uniform()? * total } else { 0.0 };
        for next in choices {
            if left < chosen.1 {
                break;
            }
            (left, chosen) = (left - chosen.1, next);
        }
        Ok(chosen.0)
    }
}

impl Phases {
    /// The most moves that [`Phases::draw`] waits for: far more than any sound generator takes.
    pub(crate) fn patience(&self, name: &str) -> Result<u64> {
        let moves = self.most_moves.max(self.count() as f64);
        require!(
            moves <= MAX_MOVES,
            LimitExceeded,
            "{name}: one draw takes {moves:.1e} moves between phases, and the limit is 1e6"
        );
        Ok(200 * moves as u64)
    }

    /// The time from a phase to the next event, and that event's class.
    pub(crate) fn draw(&self, mut phase: usize, patience: u64, random: &mut Random) -> Result<(f64, usize)> {
        let mut time = 0.0;
        for _ in 0..patience {
            time -= random.uniform()?.ln() / self.total[phase];
            let events = self.events.row(phase).iter().enumerate().map(|(class, &rate)| (self.count() + class, rate));
            phase = random.choose(self.moves(phase).iter().copied().chain(events), self.total[phase])?;
            if let Some(class) = phase.checked_sub(self.count()) {
                return Ok((time, class));
            }
        }
        fail!(InvalidArgument, "random: its numbers are not uniform, as they never end the distribution's cycle")
    }

    pub(crate) fn draw_restart(&self, class: usize, random: &mut Random) -> Result<usize> {
        random.choose(self.restarts[class].iter().copied(), 1.0)
    }
}

impl Ph {
    /// Fills `out` with independent draws.
    pub fn sample(&self, random: &mut Random, out: &mut [f64]) -> Result<()> {
        let (chain, patience) = (self.chain(), self.chain().patience("ph")?);
        for time in out {
            *time = chain.draw(chain.draw_restart(0, random)?, patience, random)?.0 / self.speed;
        }
        Ok(())
    }
}

impl Map {
    /// Fills `out` with the next times between arrivals. `state` is 0 to start at a typical arrival, and is then
    /// passed back as it was left.
    pub fn sample(&self, random: &mut Random, state: &mut u32, out: &mut [f64]) -> Result<()> {
        let (chain, patience) = (self.chain(), self.chain().patience("map")?);
        require!(
            *state as usize <= chain.classes(),
            InvalidArgument,
            "state is {state}: neither 0 nor one that this process left"
        );
        let mut class = match *state {
            0 => random.choose(chain.class_shares()?.into_iter().enumerate(), 1.0)?,
            state => state as usize - 1,
        };
        for gap in out {
            (*gap, class) = chain.draw(chain.draw_restart(class, random)?, patience, random)?;
            *gap /= self.speed();
        }
        *state = class as u32 + 1;
        Ok(())
    }
}
