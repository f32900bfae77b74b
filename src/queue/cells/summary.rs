//! The figures of a chain that need no distribution.

use super::Chain;
use crate::error::Result;
use crate::numeric::alloc;

#[derive(Debug)]
pub struct Summary {
    /// By stream and then by size up to the reach, the share of arrivals that find less room than that.
    short_of: Vec<Vec<f64>>,
    /// The mean time until an accepted packet has been sent.
    pub mean_sojourn: f64,
    /// The share of the time in which the queue is empty.
    pub idle: f64,
}

impl Summary {
    /// `finding` is the share of a stream's arrivals that find a room.
    pub(super) fn new(
        chain: &Chain,
        finding: &dyn Fn(usize, usize) -> f64,
        mean_sojourn: f64,
        idle: f64,
    ) -> Result<Self> {
        let short_of = alloc::try_collected((0..chain.jumps.len()).map(|stream| {
            let mut short_of = alloc::zeros(chain.reach() + 1)?;
            (0..chain.reach()).for_each(|room| short_of[room + 1] = short_of[room] + finding(stream, room));
            Ok(short_of)
        }))?;
        Ok(Self { short_of, mean_sojourn, idle })
    }

    /// The share of a stream's arrivals that find no room for so many levels.
    pub fn loss(&self, stream: usize, levels: usize) -> f64 {
        self.short_of[stream].get(levels).map_or(1.0, |loss| loss.min(1.0))
    }
}
