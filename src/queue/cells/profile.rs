//! The distribution of the backlog, over time or as accepted packets leave it, exact within each level.
//!
//! The backlog is the time that is left to send. At a level whose upper edge is `u`, a time `t` into its duration, it is
//! `u − t`. The levels form runs, and a run may be repeated with its weights in geometric progression.

use super::Duration;
use super::steps::chances_of_at_least;
use crate::dist::geometric::{geometric_mean, geometric_sum};
use crate::error::Result;
use crate::numeric::{alloc, dot};
use std::ops::Range;

/// Levels of the solved chain that stand `repeats` times in the real one, each time `e^ln_ratio` times as heavy.
#[derive(Clone, Debug)]
pub struct Run {
    /// Counted from 0, which is level 1.
    pub levels: Range<usize>,
    pub repeats: f64,
    pub ln_ratio: f64,
    /// The logarithm of the factor on the first repeat.
    pub ln_factor: f64,
}

impl Run {
    /// The sum of the factors from one repeat on, and their mean distance from it in repeats.
    pub fn from(&self, repeat: f64) -> (f64, f64) {
        let count = self.repeats - repeat;
        if count <= 0.0 {
            return (0.0, 0.0);
        }
        let sum = geometric_sum(self.ln_ratio.abs(), count);
        let offset = geometric_mean(self.ln_ratio.abs(), count);
        if self.ln_ratio > 0.0 {
            (self.factor(self.repeats - 1.0) * sum, count - 1.0 - offset)
        } else {
            (self.factor(repeat) * sum, offset)
        }
    }

    pub fn factor(&self, repeat: f64) -> f64 {
        (self.ln_factor + if repeat > 0.0 { repeat * self.ln_ratio } else { 0.0 }).exp()
    }
}

/// The weight beyond a point, and that weight times its mean distance from the point.
#[derive(Clone, Copy, Debug, Default)]
struct Beyond {
    weight: f64,
    excess: f64,
}

impl Beyond {
    /// Adds a part whose own point is `distance` further on.
    fn add(&mut self, factor: f64, part: Self, distance: f64) {
        if factor > 0.0 && part.weight > 0.0 {
            self.weight += factor * part.weight;
            self.excess += factor * (part.excess + distance * part.weight);
        }
    }
}

/// What a level's row of weights means.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// With weights `cⱼ`, the amount within the first `t` of the level is `Σ cⱼ·P(j steps or more by t)`.
    Steps { rate: f64, width: usize },
    /// An amount at the level's upper edge, and one that is spread evenly over it.
    EdgeAndEven,
}

#[derive(Debug)]
pub struct Profile {
    /// A row of weights for each level, and the weight at 0.
    weights: Vec<f64>,
    empty: f64,
    width: usize,
    shape: Shape,
    /// The mean of each duration.
    lengths: Vec<f64>,
    runs: Vec<Run>,
    /// By level: what lies at it and above it within its run, from its lower edge.
    from_level: Vec<Beyond>,
    total: f64,
}

impl Profile {
    pub(super) fn new(
        weights: Vec<f64>,
        empty: f64,
        shape: Shape,
        durations: &[Duration],
        runs: &[Run],
    ) -> Result<Self> {
        let lengths =
            alloc::collected(durations.iter().map(|law| law.iter().map(|(time, chance)| time * chance).sum()))?;
        let width = if let Shape::Steps { width, .. } = shape { width } else { 2 };
        let from_level = alloc::filled(weights.len() / width, Beyond::default())?;
        let mut profile = Self {
            weights,
            empty,
            width,
            shape,
            lengths,
            runs: alloc::collected(runs.iter().cloned())?,
            from_level,
            total: 1.0,
        };
        let whole = alloc::try_collected(durations.iter().map(|law| profile.readers(law)))?;
        for run in runs {
            let mut above = Beyond::default();
            for level in run.levels.clone().rev() {
                let mut here = profile.read(level, &whole[level % whole.len()]);
                here.add(1.0, above, profile.length(level));
                profile.from_level[level] = here;
                above = here;
            }
        }
        profile.total = empty + profile.beyond(0.0)?.weight;
        Ok(profile)
    }

    /// What to multiply a level's weights by, to get the weight within a time of its start and the excess of that time.
    /// The `j`th step comes at a gamma time, whose mean over `[0, t]` is `j/θ · P(j + 1 steps or more by t)`.
    fn readers(&self, law: &[(f64, f64)]) -> Result<[Vec<f64>; 2]> {
        let mut readers = [alloc::zeros(self.width)?, alloc::zeros(self.width)?];
        for &(time, chance) in law {
            let Shape::Steps { rate, .. } = self.shape else {
                let share = time / self.lengths[0];
                return Ok([vec![1.0, share], vec![time, 0.5 * time * share]]);
            };
            let at_least = chances_of_at_least(rate * time, self.width - 1)?;
            for j in 0..self.width {
                readers[0][j] += chance * at_least[j];
                readers[1][j] += chance * (time * at_least[j] - j as f64 / rate * at_least[j + 1]).max(0.0);
            }
        }
        Ok(readers)
    }

    fn read(&self, level: usize, readers: &[Vec<f64>; 2]) -> Beyond {
        let weights = &self.weights[level * self.width..][..self.width];
        Beyond { weight: dot(weights, &readers[0]), excess: dot(weights, &readers[1]) }
    }

    fn length(&self, level: usize) -> f64 {
        self.lengths[level % self.lengths.len()]
    }

    /// The lower edge of a level, counted from 0.
    fn edge(&self, level: usize) -> f64 {
        let period = self.lengths.len();
        (level / period) as f64 * self.lengths.iter().sum::<f64>() + self.lengths[..level % period].iter().sum::<f64>()
    }

    /// What lies beyond a point in one repeat of a run, the point being counted from the run's start.
    fn beyond_within(&self, run: &Run, x: f64) -> Result<Beyond> {
        let x = x + self.edge(run.levels.start);
        let period = self.lengths.len();
        let first_of_cell = period * (x / self.edge(period)) as usize;
        let level = (first_of_cell + usize::from(period > 1 && x >= self.edge(first_of_cell + 1)))
            .clamp(run.levels.start, run.levels.end - 1);
        let left = (self.edge(level + 1) - x).clamp(0.0, self.length(level));
        let mut beyond = self.read(level, &self.readers(&[(left, 1.0)])?);
        if level + 1 < run.levels.end {
            beyond.add(1.0, self.from_level[level + 1], left);
        }
        Ok(beyond)
    }

    fn beyond(&self, x: f64) -> Result<Beyond> {
        let mut beyond = Beyond::default();
        let mut start = 0.0;
        for run in &self.runs {
            let length = self.edge(run.levels.end) - self.edge(run.levels.start);
            let mut next_repeat = 0.0;
            if x > start {
                let repeat = ((x - start) / length).floor();
                if repeat < run.repeats {
                    beyond.add(run.factor(repeat), self.beyond_within(run, x - start - repeat * length)?, 0.0);
                }
                next_repeat = repeat + 1.0;
            }
            let (factor, offset) = run.from(next_repeat);
            beyond.add(factor, self.from_level[run.levels.start], start + (next_repeat + offset) * length - x);
            start += run.repeats * length;
        }
        Ok(beyond)
    }

    /// `P(backlog > x)`, for `x ≥ 0`. Away from 0 it needs durations that are not random.
    pub fn tail(&self, x: f64) -> Result<f64> {
        Ok((self.beyond(x)?.weight / self.total).min(1.0))
    }

    /// `E[max(0, backlog − x)]`, likewise.
    pub fn excess(&self, x: f64) -> Result<f64> {
        Ok(self.beyond(x)?.excess / self.total)
    }

    /// The sum of its weights, in the unit of the flows.
    pub(super) fn total(&self) -> f64 {
        self.total
    }

    /// The chance of no backlog.
    pub fn empty(&self) -> f64 {
        self.empty / self.total
    }

    /// It is 0 for a chain that counts no steps.
    pub fn step_rate(&self) -> f64 {
        if let Shape::Steps { rate, .. } = self.shape { rate } else { 0.0 }
    }

    /// The weights of a level of the real chain, counted from 0, and the factor that makes them chances.
    pub fn level(&self, mut level: f64) -> (&[f64], f64) {
        for run in &self.runs {
            let count = run.levels.len() as f64;
            let repeat = (level / count).floor();
            if repeat < run.repeats {
                let solved = run.levels.start + (level - repeat * count) as usize;
                return (&self.weights[solved * self.width..][..self.width], run.factor(repeat) / self.total);
            }
            level -= run.repeats * count;
        }
        (&[], 0.0)
    }

    /// The chance of more than so many levels.
    pub fn above_level(&self, mut level: f64) -> f64 {
        let mut weight = 0.0;
        for run in &self.runs {
            let count = run.levels.len() as f64;
            let repeat = (level / count).floor();
            if (0.0..run.repeats).contains(&repeat) {
                weight +=
                    run.factor(repeat) * self.from_level[run.levels.start + (level - repeat * count) as usize].weight;
            }
            weight += run.from((repeat + 1.0).max(0.0)).0 * self.from_level[run.levels.start].weight;
            level -= run.repeats * count;
        }
        weight / self.total
    }
}
