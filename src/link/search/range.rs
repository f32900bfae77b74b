//! The limits that meet all goals. More room lowers the loss and raises the goodput, but it lengthens the delay.

use super::assurance::Safe;
use super::axis::{self, Axis};
use super::bracket::Steps;
use super::seeker::{Last, Seeker};
use super::trial::Margin;
use crate::error::{Error, Result, fail, if_possible};
use crate::link::engine::Detail;
use crate::link::goal::Goal;
use crate::link::lockout;
use crate::link::question::Role;
use crate::network::Unit;
use crate::uncertainty::Interval;
use crate::wording::short;

/// A delay that levels off within the goal is taken to stay there once the limit is so many times the least.
const LEVELLED: u64 = 32;

pub struct Range {
    /// The limit to advise, and its interval if it was simulated.
    pub limit: f64,
    pub interval: Option<Interval>,
    /// The greatest limit that meets the goals on the delay, if any misses them.
    pub most: Option<f64>,
    /// Where the limit is that greatest one because the usual goal would need more, a warning that says so.
    pub yielded: Option<String>,
}

fn show(limit: f64, unit: Unit) -> String {
    format!("{} {}", short(limit), if unit == Unit::Packets { "packets" } else { "bytes" })
}

impl Seeker<'_> {
    pub fn range(&mut self, axis: &Axis, unit: Unit) -> Result<Range> {
        let (guiding, opposing) = (self.question.goals_in(Role::Guides), self.question.goals_in(Role::Opposes));
        let most = if opposing.is_empty() { None } else { self.most(axis, &opposing, unit)? };
        let least = self.least(axis, &guiding);
        let most = match (least, most) {
            (Ok((limit, interval)), most) if most.is_none_or(|most| limit <= most.0) => {
                return Ok(Range { limit, interval, most: most.map(|most| most.0), yielded: None });
            }
            (Err(error), None) | (Err(error @ (Error::OutOfMemory | Error::Cancelled)), _) => return Err(error),
            (Err(error), _) if guiding.iter().all(|goal| !goal.is_usual) => return Err(error),
            (least, most) => most.map(|most| (most, least.ok())),
        };
        let Some(((most, interval), least)) = most else {
            fail!(NoSolution, "question has no limit that meets its goals")
        };
        let case = (axis.case_with)(most)?;
        let (target, opposed) = (self.loss_to_resolve(&case), self.nearest_to_missing(axis, most, &opposing)?);
        let allows = format!(
            "{} is {}, which allows a limit of at most {}",
            opposed.title(&case),
            opposed.show(opposed.target()),
            show(most, unit)
        );
        let cure = if self.question.traffic.reacts() { "try a queue discipline" } else { "raise the rate" };
        let outcome = self.outcome(&case, Detail::Distributions, target)?;
        if let Some(warning) = lockout::warning(&case, &outcome) {
            fail!(NoSolution, "{allows}, and there {warning}");
        }
        let (usual, given): (Vec<Goal>, Vec<Goal>) = guiding.iter().partition(|goal| goal.is_usual);
        let missed = (!given.is_empty())
            .then(|| self.trial(&case, &given, Detail::Goals, target, Margin::Checking))
            .transpose()?;
        if let Some(trial) = missed.filter(|trial| !trial.meets() || usual.is_empty()) {
            let (goal, needs) = (trial.goal, least.filter(|_| usual.is_empty()));
            let needs = needs.map_or("more".into(), |least| format!("at least {}", show(least.0, unit)));
            fail!(
                NoSolution,
                "two goals conflict: {allows}, while {} is {}, which needs {needs}; {cure}, or relax one of them",
                goal.title(&case),
                goal.show(goal.target())
            );
        }
        let warning = |goal: &Goal| {
            let figure = goal.show(goal.figure(&case, &outcome).ok()?);
            Some(format!(
                "{allows}, and there {} is {figure}, short of the usual goal of {}: to have both, {cure}",
                goal.measure.subject,
                goal.show(goal.target())
            ))
        };
        Ok(Range { limit: most, interval, most: Some(most), yielded: usual.first().and_then(warning) })
    }

    /// The greatest limit that meets goals on the delay, with its interval if it was simulated. `None` if all do.
    fn most(&mut self, axis: &Axis, goals: &[Goal], unit: Unit) -> Result<Option<(f64, Option<Interval>)>> {
        let first = axis.case_at(axis.steps.first)?;
        let steps = Steps { levels_off: LEVELLED * axis.steps.first, ..axis.steps };
        let found = match self.last_that_meets(axis, steps, goals, None)? {
            Last::Every => return Ok(None),
            Last::At(edge) if !self.is_noisy(&first) => Some((edge.meets, None)),
            Last::At(edge) => {
                self.confirmed(axis, edge, Safe::Below, goals, None)?.map(|found| (found.value, Some(found)))
            }
            Last::None => None,
        };
        if found.is_none() {
            let trial = self.trial(&first, goals, Detail::Goals, None, Margin::Checking)?;
            let (goal, least) = (trial.goal, show((axis.setting_at)(axis.steps.first), unit));
            let why = match axis::least_trusted_bytes(self.question) {
                Some(_) => ", below which linkq cannot vouch for TCP; try a queue discipline",
                None => "; raise the rate",
            };
            fail!(
                NoSolution,
                "{} is {}: no limit meets it, as {} is {} even with {least}{why}",
                goal.title(&first),
                goal.show(goal.target()),
                goal.measure.subject,
                goal.show(trial.figure)
            );
        }
        Ok(found)
    }

    /// Of these goals, the one that a limit just above this one misses.
    fn nearest_to_missing(&mut self, axis: &Axis, limit: f64, goals: &[Goal]) -> Result<Goal> {
        let beyond = (axis.case_with)((1.25 * limit + (axis.setting_at)(1)).round())?;
        let trial = if_possible(self.trial(&beyond, goals, Detail::Goals, None, Margin::Searching))?;
        Ok(trial.map_or(goals[0], |trial| trial.goal))
    }
}
