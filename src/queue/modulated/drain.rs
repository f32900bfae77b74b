//! The mean time in which a varying server drains the backlog that an accepted packet leaves, in the chain of cells.
//!
//! Within a level, the server's state moves by `P` at each step of the uniformised chain, whose rate is `θ`. Let `V` be, by
//! state, the mean time to drain all lower levels, and `Uⱼ` the same from this level's step `j` on, counted only if the
//! level has so many steps. With `wⱼ` the chance of exactly `j` steps, and `s` the time for a unit of work in each state,
//!
//! ```text
//! Uⱼ = wⱼ·V + P(over j steps)·s / θ + P·Uⱼ₊₁
//! ```
//!
//! `U₀` is then the `V` of the next level up.

use super::Modulation;
use crate::error::{Result, fail, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{Sum, add_scaled, alloc, dot, largest};
use crate::progress::{Watch, Watcher};
use crate::queue::cells::{ByMark, Duration, chances_of_at_least};

/// The levels above are left out once they hold this share of the packets, which no longer shows in the mean.
const NEGLIGIBLE: f64 = 1e-16;
/// The most levels, and the most steps within one. Either takes about a second.
const MOST_LEVELS: usize = 4_000_000;
const MOST_STEPS: f64 = 1e6;

/// One duration of a level. Row `j·states + e` of `onward` and of `within` give `Uⱼ[e] = onward·V + within`.
struct Level {
    onward: Matrix,
    within: Vec<f64>,
}

impl Modulation {
    /// For so many steps from the first. The speeds and the duration are in the same unit of work.
    fn level(&self, duration: &Duration, rate: f64, last: usize, kept: usize) -> Result<Level> {
        let n = self.states();
        let mut at_least = alloc::zeros(last + 2)?;
        for &(work, chance) in duration {
            add_scaled(&mut at_least, chance, &chances_of_at_least(rate * work, last)?);
        }
        let chance = |from: usize, moving: f64| moving / (self.speeds[from] * rate);
        let staying = |state: usize| (1.0 - chance(state, self.leaving[state])).max(0.0);
        let step = Matrix::from_fn(n, n, |i, j| if i == j { staying(i) } else { chance(i, self.moves[(i, j)]) })?;
        let mut level = Level { onward: Matrix::zeros(kept * n, n)?, within: alloc::zeros(kept * n)? };
        let (mut onward, mut within) = (Matrix::zeros(n, n)?, alloc::zeros(n)?);
        for j in (0..=last).rev() {
            (onward, within) = (step.times(&onward)?, step.times_column(&within)?);
            for state in 0..n {
                onward[(state, state)] += at_least[j] - at_least[j + 1];
                within[state] += at_least[j + 1] / (rate * self.speeds[state]);
                if j < kept {
                    level.onward.row_mut(j * n + state).copy_from_slice(onward.row(state));
                    level.within[j * n + state] = within[state];
                }
            }
        }
        Ok(level)
    }

    /// For a chain that counts no steps, only `U₀`, by steps of the server's own.
    fn whole_level(&self, duration: &Duration) -> Result<Level> {
        let rate = self.leaving.iter().zip(&self.speeds).map(|(leaving, speed)| leaving / speed).fold(0.0, f64::max);
        let mean = rate * largest(&alloc::collected(duration.iter().map(|part| part.0))?);
        require!(mean <= MOST_STEPS, LimitExceeded, "link changes its rate over 1e6 times within one packet");
        // Ten standard deviations, and room for the skew of a small mean.
        self.level(duration, rate, (mean + 10.0 * mean.sqrt()) as usize + 20, 1)
    }

    /// The mean delay of the accepted packets. The marks of `sojourns` are this chain's states.
    pub fn mean_drain(&self, sojourns: &ByMark, watcher: &Watcher) -> Result<f64> {
        let (n, first) = (self.states(), &sojourns.parts[0].profile);
        let (rate, width) = (first.step_rate(), first.level(0.0).0.len());
        let level = |duration| {
            if rate > 0.0 { self.level(duration, rate, width - 1, width) } else { self.whole_level(duration) }
        };
        let levels = alloc::try_collected(sojourns.durations.iter().map(level))?;
        let (mut below, mut from_step, mut mean) =
            (alloc::zeros(n)?, alloc::zeros(levels[0].within.len())?, Sum::default());
        for height in 0..MOST_LEVELS {
            watcher.every(1 << 12, height, 0.0)?;
            let above = || sojourns.parts.iter().map(|part| part.share * part.profile.above_level(height as f64));
            if height % 16 == 0 && above().sum::<f64>() <= NEGLIGIBLE {
                return Ok(mean.value());
            }
            let Level { onward, within } = &levels[height % levels.len()];
            from_step.iter_mut().enumerate().for_each(|(row, time)| *time = within[row] + dot(onward.row(row), &below));
            for part in &sojourns.parts {
                let (weights, factor) = part.profile.level(height as f64);
                let time = match weights {
                    // One part is at the level's upper edge, and the other is spread evenly over it.
                    &[edge, even] if rate == 0.0 => {
                        (edge + 0.5 * even) * from_step[part.mark] + 0.5 * even * below[part.mark]
                    }
                    _ => weights
                        .iter()
                        .zip(from_step[part.mark..].iter().step_by(n))
                        .map(|(weight, time)| weight * time)
                        .sum(),
                };
                mean.add(part.share * factor * time);
            }
            below.copy_from_slice(&from_step[..n]);
        }
        fail!(LimitExceeded, "limit lets over 4e6 packets or cells wait on this varying link: give a lower one")
    }
}
