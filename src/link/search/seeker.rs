//! The one search: along an axis, with whichever engine each case needs.

use super::axis::Axis;
use super::bracket::{Steps, first_step, first_step_near};
use super::ladder;
use super::trial::{Margin, Trial};
use crate::error::{Result, fail, if_possible, require};
use crate::link::case::Case;
use crate::link::engine::{Detail, Engine, FULL_LOAD, Method, Outcome, choose};
use crate::link::goal::{Concern, Goal};
use crate::link::lockout::locked_out;
use crate::link::options::Options;
use crate::link::question::{Find, Question};
use crate::progress::Watch;
use std::cell::Cell;

/// Noise leaves no sense in finding a setting more closely than this share.
const NOISE: f64 = 0.02;

/// The slope of rough outcomes is taken over at least this share of the step, so that their own errors do not set it.
const SLOPE_SPAN: f64 = 0.01;

/// Beyond the end of such a search, at most so many settings are tried, each a quarter further on.
const MOST_FURTHER: usize = 6;

/// A case in which some flows lock others out counts as missing its goals by this factor.
const LOCKED_OUT: f64 = 2.0;

/// Where a search along an axis has ended.
#[derive(Clone, Copy)]
pub struct Edge {
    /// The last setting that meets the goals.
    pub meets: f64,
    /// The nearest that was seen to miss one beyond doubt, or else the least or the greatest that there is.
    pub misses: f64,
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
        let chosen = self.chosen(case, detail)?;
        let outcome = chosen.engine.outcome(case.room, detail, target)?;
        Ok(Outcome { is_rough: outcome.is_rough || chosen.is_rough, ..outcome })
    }

    /// The trial on a simulation's first runs, if those decide it.
    fn early_trial(
        &mut self,
        case: &Case,
        goals: &[Goal],
        detail: Detail,
        target: Option<f64>,
        margin: Margin,
    ) -> Result<Option<Trial>> {
        let chosen = self.chosen(case, detail)?;
        let Some(mut outcome) = chosen.engine.first_look(case.room, target)? else { return Ok(None) };
        outcome.is_rough |= chosen.is_rough;
        let trials = goals.iter().map(|&goal| Trial::of(goal, case, &outcome, margin)).collect::<Result<Vec<_>>>()?;
        let may_lock_out = goals.iter().any(|&goal| self.minds_lockout(goal)) && locked_out(case, &outcome).is_some();
        let is_decided = |trial: &Trial| trial.surely_misses || (trial.surely_meets && !may_lock_out);
        Ok(trials.into_iter().reduce(Trial::and).filter(is_decided))
    }

    fn chosen(&mut self, case: &Case, detail: Detail) -> Result<&Chosen> {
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
        self.has_simulated.set(self.has_simulated.get() || method.is_noisy());
        Ok(self.engines[0].insert(chosen))
    }

    /// How a case does on these goals. With no `target`, measured packets are taken as they are.
    pub fn trial(
        &mut self,
        case: &Case,
        goals: &[Goal],
        detail: Detail,
        target: Option<f64>,
        margin: Margin,
    ) -> Result<Trial> {
        let is_counted = matches!(Method::of(case, self.question.options), Method::Simulated(_));
        if cfg!(feature = "sim")
            && is_counted
            && let Some(trial) = self.early_trial(case, goals, detail, target, margin)?
        {
            self.has_latest_met = trial.meets();
            return Ok(trial);
        }
        // Any other method finds delays and bytes only if it is asked to.
        let needs_more = |goal: &Goal| !is_counted && matches!(goal.concern(), Concern::UsualDelay | Concern::Goodput);
        let (slow, quick): (Vec<Goal>, _) = goals.iter().copied().partition(needs_more);
        let (mut worst, mut locks_out) = (None::<Trial>, false);
        for (goals, detail) in
            [(quick, detail), (slow, Detail::Distributions)].into_iter().filter(|some| !some.0.is_empty())
        {
            let outcome = self.outcome(case, detail, target)?;
            for goal in goals {
                let trial = Trial::of(goal, case, &outcome, margin)?;
                require!(
                    !trial.figure.is_nan(),
                    NoSolution,
                    "{} cannot be met, because this method does not give {}",
                    goal.title(case),
                    goal.measure.subject
                );
                worst = Some(worst.map_or(trial, |worst| worst.and(trial)));
                locks_out |= self.minds_lockout(goal) && locked_out(case, &outcome).is_some();
            }
        }
        let Some(mut worst) = worst else {
            fail!(InvalidArgument, "question has a setting to find and no goal for it: add one, such as a loss")
        };
        if locks_out && worst.meets() {
            worst = Trial { excess: LOCKED_OUT, locks_out, surely_misses: true, ..worst };
        }
        self.has_latest_met = worst.meets();
        Ok(worst)
    }

    /// Whether the search is for more room, which is what ends a lockout.
    fn minds_lockout(&self, goal: Goal) -> bool {
        matches!(self.question.find, Find::Limit(_) | Find::AnyLimit | Find::Burst(_)) && !goal.concern().is_delay()
    }

    pub fn is_noisy(&self, case: &Case) -> bool {
        Method::of(case, self.question.options).is_noisy()
    }

    fn steps(&self, axis: &Axis) -> Result<Steps> {
        let is_noisy = self.is_noisy(&axis.case_at(axis.steps.first)?);
        Ok(if is_noisy { Steps { close_enough: NOISE, ..axis.steps } } else { axis.steps })
    }

    /// The first setting on an axis that meets these goals.
    pub fn first_that_meets(&mut self, axis: &Axis, goals: &[Goal], target: Option<f64>) -> Result<Edge> {
        let (steps, mut latest, mut misses) = (self.steps(axis)?, None, Vec::new());
        let mut excess_at = |step, detail| {
            let trial = latest.insert(self.trial(&axis.case_at(step)?, goals, detail, target, Margin::Searching)?);
            misses.extend(trial.surely_misses.then_some(step));
            Ok((trial.excess, trial.is_rough))
        };
        let found = match axis.guess {
            Some(guess) => ladder::first_step(steps, guess, &mut |step| Ok(excess_at(step, Detail::Goals)?.0 <= 1.0)),
            None => rough_then_true(steps, &mut excess_at),
        }?;
        let step = match (found, latest) {
            (None, Some(latest)) if latest.locks_out => fail!(
                NoSolution,
                "traffic has long TCP flows that lock others out at every setting that was tried: give them a queue for each flow, such as fq_codel"
            ),
            (None, Some(Trial { goal, figure, .. })) => {
                return Err((axis.out_of_reach)(goal, &goal.title(&axis.case_at(steps.first)?), figure));
            }
            _ => found.unwrap_or(steps.last),
        };
        let missed = misses.into_iter().filter(|&missed| missed < step).max().unwrap_or(1);
        Ok(Edge { meets: (axis.setting_at)(step), misses: (axis.setting_at)(missed) })
    }

    /// The last setting of an axis that still meets these goals, which are ever harder to meet along it.
    pub fn last_that_meets(&mut self, axis: &Axis, steps: Steps, goals: &[Goal], target: Option<f64>) -> Result<Last> {
        let steps = Steps { close_enough: self.steps(axis)?.close_enough, ..steps };
        let (mut most, mut misses) = (None, steps.last);
        let too_many = rough_then_true(steps, &mut |step, detail| {
            let case = axis.case_at(step)?;
            if self.question.find == Find::Flows && case.load() >= FULL_LOAD {
                misses = misses.min(step);
                return Ok((0.0, false));
            }
            let trial = self.trial(&case, goals, detail, target, Margin::Searching)?;
            if trial.meets() && !trial.is_rough {
                most = Some(step);
            } else if trial.surely_misses {
                misses = misses.min(step);
            }
            Ok(((1.0 / trial.excess).next_up(), trial.is_rough))
        })?;
        // A noisy search can end with no setting that is sure to miss, so one is sought further on.
        let mut further =
            too_many.filter(|_| self.has_simulated.get() && misses == steps.last && cfg!(feature = "sim"));
        for _ in 0..MOST_FURTHER {
            let Some(step) = further.map(|step| step + step.div_ceil(4)).filter(|&step| step < misses) else { break };
            let trial = if_possible(
                axis.case_at(step).and_then(|case| self.trial(&case, goals, Detail::Goals, target, Margin::Searching)),
            )?;
            misses = if trial.is_some_and(|trial| trial.surely_misses) { step } else { misses };
            further = trial.map(|_| step);
        }
        let edge = |step| Edge { meets: (axis.setting_at)(step), misses: (axis.setting_at)(misses.max(step)) };
        Ok(if too_many.is_none() { Last::Every } else { most.map(edge).map_or(Last::None, Last::At) })
    }
}

/// Which settings of an axis meet goals that are ever harder to meet along it.
#[derive(Clone, Copy)]
pub enum Last {
    None,
    At(Edge),
    Every,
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
