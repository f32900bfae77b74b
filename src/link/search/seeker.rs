//! The one search: along an axis, with whichever engine each case needs.

use super::axis::Axis;
use super::bracket::{Steps, first_step};
use super::ladder;
use crate::error::{Result, fail, require};
use crate::link::case::Case;
use crate::link::engine::{Detail, Engine, Outcome, choose, is_noisy};
use crate::link::goal::Goal;
use crate::link::question::Question;
use crate::progress::Watch;

/// Flows are too many, whatever the limit, from this load on.
const FULL_LOAD: f64 = 1.0 - 1e-9;

/// Noise leaves no sense in finding a setting more closely than this share.
const NOISE: f64 = 0.02;

pub struct Seeker<'a> {
    pub question: &'a Question,
    /// The last engine, and the case that it was chosen for.
    engine: Option<(Case, Box<dyn Engine>)>,
}

impl<'a> Seeker<'a> {
    pub fn new(question: &'a Question) -> Self {
        Self { question, engine: None }
    }

    pub fn outcome(&mut self, case: &Case, detail: Detail, target: Option<f64>) -> Result<Outcome> {
        case.link.watcher.check(0.0)?;
        let kept = self.engine.take().filter(|(chosen_for, _)| case.differs_only_in_limit(chosen_for));
        let engine =
            kept.map_or_else(|| choose(case, self.question.options).map(|engine| (case.clone(), engine)), Ok)?;
        self.engine.insert(engine).1.outcome(case.room, detail, target)
    }

    /// The goal that a case misses by most, with its figure and its excess.
    fn worst(&mut self, case: &Case, target: Option<f64>) -> Result<(Goal, f64, f64)> {
        let outcome = self.outcome(case, Detail::Goals, target)?;
        let judged = self.question.goals.iter().map(|&goal| (goal, goal.figure(&outcome), goal.excess(&outcome)));
        let Some(worst) = judged.max_by(|a, b| a.2.total_cmp(&b.2)) else {
            fail!(InvalidArgument, "question has a setting to find and no goal for it: add one, such as a loss")
        };
        Ok(worst)
    }

    pub fn is_noisy(&self, case: &Case) -> bool {
        is_noisy(case, self.question.options)
    }

    fn steps(&self, axis: &Axis) -> Result<Steps> {
        let is_noisy = self.is_noisy(&(axis.case_at)(axis.steps.first)?);
        Ok(if is_noisy { Steps { close_enough: NOISE, ..axis.steps } } else { axis.steps })
    }

    /// The first case on an axis that meets the goals. With no `target`, measured packets are taken as they are.
    pub fn first_that_meets(&mut self, axis: &Axis, target: Option<f64>) -> Result<Case> {
        let mut latest = None;
        let steps = self.steps(axis)?;
        let mut excess_at = |step| Ok(latest.insert(self.worst(&(axis.case_at)(step)?, target)?).2);
        let found = match axis.guess {
            Some(guess) => ladder::first_step(steps, guess, |step| excess_at(step).map(|excess| excess <= 1.0)),
            None => first_step(steps, excess_at),
        }?;
        match (found, latest) {
            (None, Some((goal, figure, _))) => Err((axis.out_of_reach)(goal, figure)),
            _ => (axis.case_at)(found.unwrap_or(axis.steps.last)),
        }
    }

    /// The last step of an axis that still meets the goals; 0 if none does.
    pub fn last_that_meets(&mut self, axis: &Axis) -> Result<u64> {
        let target = self.question.loss_target();
        let steps = self.steps(axis)?;
        let mut most = 0;
        let slack_at = |step| {
            let case = (axis.case_at)(step)?;
            let slack = if case.load() >= FULL_LOAD { 0.0 } else { (1.0 / self.worst(&case, target)?.2).next_up() };
            most = if slack > 1.0 { step } else { most };
            Ok(slack)
        };
        let too_many = first_step(steps, slack_at)?;
        require!(
            too_many.is_some(),
            LimitExceeded,
            "flows: more than {} fit, which is the most that a class can have",
            steps.last
        );
        Ok(most)
    }
}
