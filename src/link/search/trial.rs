//! How one case does on a search's goals.

use crate::error::Result;
use crate::link::case::Case;
use crate::link::engine::Outcome;
use crate::link::goal::Goal;
use crate::numeric::special::{one_sided_student95, student95};
use crate::uncertainty::standard_error;

/// A look at the first runs is a second chance to pass by luck. With this many times the 95% interval, it adds under 1.3%.
const EARLY_MARGIN: f64 = 2.0;

/// How far a simulated figure must stay within its goal.
#[derive(Clone, Copy, PartialEq)]
pub enum Margin {
    /// By its standard error, which keeps a search from ending on luck.
    Searching,
    /// So far that it meets the goal with 95% confidence.
    Checking,
}

/// How a case does on one goal, which for a whole trial is the one that it misses by most.
#[derive(Clone, Copy)]
pub struct Trial {
    pub goal: Goal,
    pub figure: f64,
    /// With the margin. The goal is met at 1 or less.
    pub excess: f64,
    /// Whether a goal is missed even at the better end of its figure's 95% interval.
    pub surely_misses: bool,
    /// Whether so few runs already leave no doubt that every goal is met.
    pub surely_meets: bool,
    pub is_rough: bool,
    /// Whether it fails only because some flows lock others out.
    pub locks_out: bool,
}

impl Trial {
    pub fn of(goal: Goal, case: &Case, outcome: &Outcome, margin: Margin) -> Result<Self> {
        let (figure, samples) = (goal.figure(case, outcome)?, goal.samples(case, outcome));
        let (mean, freedom) = (samples.iter().sum::<f64>() / samples.len() as f64, samples.len().saturating_sub(1));
        // A loss that is extrapolated from the runs has their relative error.
        let error =
            standard_error(&samples).filter(|_| mean > 0.0 && figure.is_finite()).map(|error| error * figure / mean);
        let worse_by = |errors: f64| figure + error.map_or(0.0, |error| goal.concern().worse() * errors * error);
        let errors = if margin == Margin::Searching { 1.0 } else { one_sided_student95(freedom) };
        Ok(Self {
            goal,
            figure,
            excess: goal.excess(worse_by(errors)),
            surely_misses: goal.excess(worse_by(-student95(freedom))) > 1.0,
            surely_meets: error.is_some() && goal.excess(worse_by(EARLY_MARGIN * student95(freedom))) <= 1.0,
            is_rough: outcome.is_rough,
            locks_out: false,
        })
    }

    pub fn meets(self) -> bool {
        self.excess <= 1.0
    }

    /// The trial of both goals together.
    pub fn and(self, other: Self) -> Self {
        let worse = if other.excess >= self.excess { other } else { self };
        Self {
            surely_misses: self.surely_misses || other.surely_misses,
            surely_meets: self.surely_meets && other.surely_meets,
            is_rough: self.is_rough || other.is_rough,
            ..worse
        }
    }
}
