//! The uniformised chain: the steps that one level's time holds, and what a step does.
//!
//! Steps come at a Poisson rate `θ` that no phase exceeds. A step raises the level by `k` with the matrix `Dₖ / θ`,
//! and otherwise stays. A level is sent after `i` steps with the chance `wᵢ`, which is Poisson or a mixture of such.

use super::rows::{self, Sparse};
use super::{Chain, Duration};
use crate::error::Result;
use crate::numeric::{add_scaled, alloc, largest, scale};

/// The chance of more steps than are kept, as a share of the tolerance: its effect adds up over thousands of levels.
const NEGLECTED: f64 = 1e-4;

/// The Poisson chances of 0 to `last`, in proportion. They start from the mode, so that a large mean does not underflow.
fn poisson(mean: f64, last: usize) -> Result<Vec<f64>> {
    let mut chances = alloc::zeros(last + 1)?;
    let mode = (mean as usize).min(last);
    chances[mode] = 1.0;
    (mode + 1..=last).for_each(|i| chances[i] = chances[i - 1] * mean / i as f64);
    (0..mode).rev().for_each(|i| chances[i] = chances[i + 1] * (i + 1) as f64 / mean);
    let total: f64 = chances.iter().sum();
    scale(&mut chances, 1.0 / total);
    Ok(chances)
}

/// The Poisson chances of at least 0, 1, ..., `last + 1` events, if there are never more than `last`.
pub fn chances_of_at_least(mean: f64, last: usize) -> Result<Vec<f64>> {
    let mut chances = poisson(mean, last)?;
    alloc::push(&mut chances, 0.0)?;
    (0..=last).rev().for_each(|i| chances[i] += chances[i + 1]);
    Ok(chances)
}

/// The least count that a Poisson variable exceeds with a chance below `neglected`, by Chernoff's bound `e⁻ᵐ·(e·m/n)ⁿ`.
fn most_events(mean: f64, neglected: f64) -> f64 {
    let stride = (0.1 * mean.sqrt()).ceil().max(1.0);
    let mut count = mean.ceil().max(1.0);
    while count - mean + count * (mean / count).ln() > neglected.ln() {
        count += stride;
    }
    (count - 1.0).max(1.0)
}

impl Chain<'_> {
    /// The rate of steps, and the most steps in a level's time.
    ///
    /// The paths that reach the top are not typical: they follow the chain tilted by the decay rate, in which steps
    /// come at `θ + η`. Keeping enough steps for them keeps the digits of a loss however small.
    pub fn rate_and_count_of_steps(&self) -> Result<(f64, f64)> {
        let rate = largest(&self.leaving_rates()?);
        let longest = self.durations.iter().flatten().fold(0.0, |most, duration| duration.0.max(most));
        // With light traffic the decay rate says little of a low top, which a few packets fill.
        let rate = rate.max(f64::MIN_POSITIVE / longest.min(1.0));
        Ok((rate, most_events((rate + self.decay) * longest, NEGLECTED * self.tolerance)))
    }
}

pub struct Steps {
    pub phases: usize,
    pub classes: usize,
    pub stride: usize,
    pub levels_per_report: usize,
    pub rate: f64,
    /// The most steps in a level's time.
    pub last: usize,
    /// `wᵢ` for each of the chain's durations.
    pub endings: Vec<Vec<f64>>,
    pub restarts: Factor,
    /// By stream, the chance that a step is an arrival of each class.
    pub events: Vec<Sparse>,
}

/// A matrix in the form for a product on its right, and for one on its left.
pub struct Factor {
    pub sparse: Sparse,
    pub dense: Vec<f64>,
}

impl Factor {
    fn of(matrix: &crate::numeric::matrix::Matrix, factor: f64, stride: usize) -> Result<Self> {
        Ok(Self { sparse: Sparse::of(matrix, factor)?, dense: rows::dense(matrix, factor, stride)? })
    }
}

impl Steps {
    pub fn new(chain: &Chain) -> Result<Self> {
        let arrivals = chain.arrivals;
        let stride = rows::padded(arrivals.phases());
        let (rate, last) = chain.rate_and_count_of_steps()?;
        let last = last as usize;
        let endings = |duration: &Duration| {
            let mut mixed = alloc::zeros(last + 1)?;
            for &(time, chance) in duration {
                add_scaled(&mut mixed, chance, &poisson(rate * time, last)?);
            }
            Ok(mixed)
        };
        let events = arrivals.streams.iter().map(|stream| Sparse::of(&stream.events, 1.0 / rate));
        Ok(Self {
            phases: arrivals.phases(),
            classes: arrivals.classes(),
            stride,
            levels_per_report: chain.levels_per_report()?,
            rate,
            last,
            endings: alloc::try_collected(chain.durations.iter().map(endings))?,
            restarts: Factor::of(&arrivals.restarts, 1.0, stride)?,
            events: alloc::try_collected(events)?,
        })
    }

    /// Which of the chain's durations a level has.
    pub fn parity(&self, level: usize) -> usize {
        (level - 1) % self.endings.len()
    }

    /// The matrix of a step that leaves the level as it is, when `room` levels are free.
    pub fn staying(&self, chain: &Chain, room: usize) -> Result<Factor> {
        let (mut rates, rising) = chain.rates_with_room(room)?;
        for (i, rising) in rising.iter().enumerate() {
            // The one subtraction. It errs by a rounding of the whole row, as any diagonal of a chain does.
            rates[(i, i)] = (self.rate - rising - rates.row(i).iter().sum::<f64>()).max(0.0);
        }
        Factor::of(&rates, 1.0 / self.rate, self.stride)
    }
}

/// Says at which rooms the set of jumps that fit changes.
pub struct Fitting(Vec<usize>);

impl Fitting {
    pub fn new(chain: &Chain, top: usize) -> Result<Self> {
        // By room, the longest jump that fits in it.
        let mut longest = alloc::filled(chain.reach().min(top) + 1, 0)?;
        for jump in chain.jumps.iter().flatten().filter(|jump| jump.levels <= top) {
            longest[jump.levels] = jump.levels;
        }
        (1..longest.len()).for_each(|room| longest[room] = longest[room].max(longest[room - 1]));
        Ok(Self(longest))
    }

    pub fn longest(&self, room: usize) -> usize {
        self.0[room.min(self.0.len() - 1)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::special::gamma_tails;

    #[test]
    fn poisson_tails_are_those_of_the_gamma_law() {
        for mean in [1e-3, 0.7, 30.0, 2000.0] {
            let last = most_events(mean, 1e-16) as usize;
            assert!(gamma_tails(last as f64 + 1.0, mean).0 < 1e-16);
            let count = mean as usize + 2;
            let at_least = chances_of_at_least(mean, last).unwrap()[count];
            assert!((at_least / gamma_tails(count as f64, mean).0 - 1.0).abs() < 1e-10);
        }
    }
}
