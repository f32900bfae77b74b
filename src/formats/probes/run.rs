//! One run of probes to one target, put in order by their sequence numbers.

use crate::error::{Result, require};
use crate::formats::MAX_ROWS;

/// Sequence numbers have 16 bits.
const WRAP: u64 = 65_536;
/// A reply comes at most this many probes late.
pub const MOST_LATE: u64 = 2000;
/// The most probes in a row that only a gap in the numbers tells of.
pub const MOST_UNSEEN: u64 = 1_000_000;

/// What stands for a probe whose line was not understood. It is dropped in the end: it is never a loss.
pub const UNKNOWN: f64 = f64::NEG_INFINITY;

#[derive(Default)]
pub struct Run {
    /// From the first that was seen; NaN for a loss.
    pub delays: Vec<f64>,
    /// The numbers of the first and the last of them, as printed.
    first_number: u64,
    last_number: u64,
}

/// Where a number falls.
pub enum Place {
    /// So many past the last.
    Ahead(u64),
    Earlier(usize),
    /// So many before the first.
    Before(u64),
    /// It is not of this run.
    Elsewhere,
}

impl Run {
    pub fn replies(&self) -> usize {
        self.delays.iter().filter(|delay| delay.is_finite()).count()
    }

    /// macOS wraps the numbers of replies, and not those of timeouts. This counts a number as the last one was counted.
    fn in_step(&self, number: u64) -> u64 {
        let step = i64::from(number.wrapping_sub(self.last_number) as i16);
        let is_near = (number < WRAP) != (self.last_number < WRAP) && step.unsigned_abs() < MOST_LATE;
        if is_near { self.last_number.checked_add_signed(step).unwrap_or(number % WRAP) } else { number }
    }

    pub fn place_of(&self, number: u64) -> Place {
        let (last, number) = (self.last_number, self.in_step(number));
        let wraps = last < WRAP && number < WRAP;
        let back = if wraps { (last + WRAP - number) % WRAP } else { last.wrapping_sub(number) };
        match () {
            () if self.delays.is_empty() => Place::Ahead(1),
            () if back < MOST_LATE.min(self.delays.len() as u64) => {
                Place::Earlier(self.delays.len() - 1 - back as usize)
            }
            () if back < MOST_LATE && number < self.first_number => Place::Before(self.first_number - number),
            () if number > last => Place::Ahead(number - last),
            // A step down is a wrap only from near the top. From elsewhere, ping was started again.
            () if wraps && WRAP - last < 4 * MOST_LATE => Place::Ahead(number + WRAP - last),
            () => Place::Elsewhere,
        }
    }

    fn grow(&mut self, count: u64) -> Result<()> {
        require!(
            count <= MOST_UNSEEN && self.delays.len() + count as usize <= MAX_ROWS,
            LimitExceeded,
            "the sequence numbers jump by over {MOST_UNSEEN}, or pass the limit of {MAX_ROWS} probes"
        );
        self.delays.try_reserve(count as usize)?;
        self.delays.resize(self.delays.len() + count as usize, f64::NAN);
        Ok(())
    }

    fn grow_at_start(&mut self, count: u64) -> Result<()> {
        self.grow(count)?;
        self.delays.rotate_right(count as usize);
        self.first_number -= count;
        Ok(())
    }

    /// The index of a number, with losses in any places that it skips. One from elsewhere comes next.
    pub fn index_of(&mut self, number: u64) -> Result<usize> {
        if self.delays.is_empty() {
            self.first_number = number;
        }
        match self.place_of(number) {
            Place::Earlier(index) => return Ok(index),
            Place::Before(count) => return self.grow_at_start(count).map(|()| 0),
            Place::Ahead(count) => self.grow(count)?,
            Place::Elsewhere => self.grow(1)?,
        }
        self.last_number = number;
        Ok(self.delays.len() - 1)
    }

    /// The index of a probe that has no number.
    pub fn next_index(&mut self) -> Result<usize> {
        self.grow(1).map(|()| self.delays.len() - 1)
    }

    /// Adds the losses before the first line and after the last, which only the closing count shows.
    pub fn complete(&mut self, sent: u64, first_number: u64) -> Result<()> {
        let unseen = sent.saturating_sub(self.delays.len() as u64);
        let before = unseen.min(self.first_number.saturating_sub(first_number));
        self.grow_at_start(before)?;
        self.grow(unseen - before)
    }
}
