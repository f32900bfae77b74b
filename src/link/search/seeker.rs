//! The one search: along an axis, with whichever engine each case needs.

use super::axis::Axis;
use super::bracket::{Steps, first_step, first_step_near};
use super::ladder;
use crate::error::{Error, Result, fail};
use crate::link::case::Case;
use crate::link::engine::{Detail, Engine, FULL_LOAD, Method, Outcome, choose};
use crate::link::goal::Goal;
use crate::link::options::Options;
use crate::link::question::Question;
use crate::progress::Watch;
use std::cell::Cell;

/// Noise leaves no sense in finding a setting more closely than this share.
const NOISE: f64 = 0.02;

/// The slope of rough outcomes is taken over at least this share of the step, so that their own errors do not set it.
const SLOPE_SPAN: f64 = 0.01;

/// The goal that a case misses by most.
#[derive(Clone, Copy)]
struct Judged {
    goal: Goal,
    figure: f64,
    excess: f64,
    is_rough: bool,
}

/// An engine, the case that it was chosen for, and whether its simulations are short ones.
struct Chosen {
    case: Case,
    method: Method,
    is_rough: bool,
    engine: Box<dyn Engine>,
}

pub struct Seeker<'a> {
    pub question: &'a Question,
    /// The latest engine comes first. The other is that of the last case that met the goals, on which a search ends.
    engines: [Option<Chosen>; 2],
    has_latest_met: bool,
    /// Whether any figure so far comes from a simulation.
    pub has_simulated: Cell<bool>,
}

impl<'a> Seeker<'a> {
    pub fn new(question: &'a Question) -> Self {
        Self { question, engines: [None, None], has_latest_met: false, has_simulated: Cell::new(false) }
    }

    pub fn outcome(&mut self, case: &Case, detail: Detail, target: Option<f64>) -> Result<Outcome> {
        case.link.watcher.check(0.0)?;
        let method = Method::of(case, self.question.options);
        let is_rough = detail == Detail::Rough && method.is_noisy() && self.question.options.seconds.is_none();
        let suits = |chosen: &Chosen| {
            (chosen.method, chosen.is_rough) == (method, is_rough) && case.differs_only_in_limit(&chosen.case)
        };
        // The replay of a long trace is too large to keep beside another.
        let keeps_latest = std::mem::take(&mut self.has_latest_met) && !case.traffic.is_measured();
        if !self.engines[0].as_ref().is_some_and(suits) && (keeps_latest || self.engines[1].as_ref().is_some_and(suits))
        {
            self.engines.swap(0, 1);
        }
        let chosen = match self.engines[0].take().filter(suits) {
            Some(chosen) => chosen,
            None => {
                let options = Options { is_rough: is_rough || self.question.options.is_rough, ..self.question.options };
                Chosen { case: case.clone(), method, is_rough, engine: choose(case, options)? }
            }
        };
        let mut outcome = self.engines[0].insert(chosen).engine.outcome(case.room, detail, target)?;
        outcome.is_rough |= is_rough;
        self.has_simulated.set(self.has_simulated.get() || method.is_noisy());
        Ok(outcome)
    }

    fn judged(&mut self, case: &Case, detail: Detail, target: Option<f64>) -> Result<Judged> {
        let outcome = self.outcome(case, detail, target)?;
        let judged = |goal: Goal| {
            let figure = goal.figure(case, &outcome)?;
            Ok(Judged { goal, figure, excess: goal.excess(figure), is_rough: outcome.is_rough })
        };
        let all = self.question.guiding_goals().map(judged).collect::<Result<Vec<_>>>()?;
        let Some(worst) = all.into_iter().max_by(|a, b| a.excess.total_cmp(&b.excess)) else {
            fail!(InvalidArgument, "question has a setting to find and no goal for it: add one, such as a loss")
        };
        self.has_latest_met = worst.excess <= 1.0;
        Ok(worst)
    }

    pub fn is_noisy(&self, case: &Case) -> bool {
        Method::of(case, self.question.options).is_noisy()
    }

    fn steps(&self, axis: &Axis) -> Result<Steps> {
        let is_noisy = self.is_noisy(&(axis.case_at)(axis.steps.first)?);
        Ok(if is_noisy { Steps { close_enough: NOISE, ..axis.steps } } else { axis.steps })
    }

    /// The first case on an axis that meets the goals. With no `target`, measured packets are taken as they are.
    pub fn first_that_meets(&mut self, axis: &Axis, target: Option<f64>) -> Result<Case> {
        let (steps, mut latest) = (self.steps(axis)?, None);
        let mut excess_at = |step, detail| {
            let judged = latest.insert(self.judged(&(axis.case_at)(step)?, detail, target)?);
            Ok((judged.excess, judged.is_rough))
        };
        let found = match axis.guess {
            Some(guess) => ladder::first_step(steps, guess, &mut |step| Ok(excess_at(step, Detail::Goals)?.0 <= 1.0)),
            None => rough_then_true(steps, &mut excess_at),
        }?;
        match (found, latest) {
            (None, Some(latest)) => Err((axis.out_of_reach)(latest.goal, latest.figure)),
            _ => (axis.case_at)(found.unwrap_or(axis.steps.last)),
        }
    }

    /// The last step of an axis that still meets the goals, with its case; `None` if none does.
    pub fn last_that_meets(&mut self, axis: &Axis) -> Result<Option<(u64, Case)>> {
        let (target, steps, mut most) = (self.question.sought_loss(), self.steps(axis)?, None);
        let too_many = rough_then_true(steps, &mut |step, detail| {
            let case = (axis.case_at)(step)?;
            if case.load() >= FULL_LOAD {
                return Ok((0.0, false));
            }
            let Judged { excess, is_rough, .. } = self.judged(&case, detail, target)?;
            if excess <= 1.0 && !is_rough {
                most = Some((step, case));
            }
            Ok(((1.0 / excess).next_up(), is_rough))
        })?;
        too_many.map(|_| most).ok_or_else(|| {
            Error::LimitExceeded(format!(
                "flows: more than {} fit, which is the most that a class can have",
                steps.last
            ))
        })
    }
}

/// The first step whose excess is at most 1. `excess_at` also tells whether that excess is only a rough one.
///
/// The search runs on rough outcomes first. If any was rough indeed, it ends with a few true ones from there.
fn rough_then_true(steps: Steps, excess_at: &mut dyn FnMut(u64, Detail) -> Result<(f64, bool)>) -> Result<Option<u64>> {
    let (mut tried, mut was_rough) = (Vec::new(), false);
    let found = first_step(steps, &mut |step| {
        let (excess, is_rough) = excess_at(step, Detail::Rough)?;
        was_rough |= is_rough;
        tried.push((step, excess));
        Ok((excess, is_rough))
    })?;
    let truly = &mut |step| excess_at(step, Detail::Goals);
    match found {
        _ if !was_rough => Ok(found),
        Some(guess) => first_step_near(steps, guess, slope_at(guess, &tried), truly),
        None => first_step(steps, truly),
    }
}

/// The change of an excess's logarithm for each step, between a step and the nearest that was tried well apart from it.
fn slope_at(step: u64, tried: &[(u64, f64)]) -> f64 {
    let apart = tried.iter().filter(|other| other.0.abs_diff(step) as f64 > SLOPE_SPAN * step as f64);
    match (tried.iter().find(|own| own.0 == step), apart.min_by_key(|other| other.0.abs_diff(step))) {
        (Some(own), Some(other)) => (other.1 / own.1).ln() / (other.0 as f64 - step as f64),
        _ => f64::NAN,
    }
}
