//! Whether an answer meets its goals.

use super::case::Case;
use super::engine::Outcome;
use super::goal::{Concern, Goal, MEASURES};
use super::question::{Question, Role};
use crate::error::{Result, if_possible};
use crate::fec::Repair;
use crate::numeric::order::Order;
use crate::numeric::special::student95;
use crate::uncertainty::standard_error;

/// One goal of a question, and how its answer does.
///
/// ```
/// let answer = linkq::ask("rate=20Mbit load=0.9 sizes=1500 limit=10p loss=1e-6")?;
/// assert_eq!((answer.verdicts()[0].is_met, answer.meets_goals()), (Some(false), Some(false)));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The goal.
    pub goal: Goal,
    /// The figure that it bounds. For a loss that was too rare to count, it is an upper bound.
    pub figure: f64,
    /// `None` if the method cannot tell.
    pub is_met: Option<bool>,
}

/// A code, what it leaves of the losses, and the time that a repair can take.
#[derive(Clone, Copy, Debug)]
pub struct Protection {
    pub repair: Repair,
    pub delay: f64,
}

/// What the goals are judged on.
pub struct Judged<'a> {
    pub case: &'a Case,
    pub outcome: &'a Outcome,
    pub protection: Option<Protection>,
    /// Whether a search has found a setting that meets the goals that guide it, by a rule of its own.
    pub is_found: bool,
    /// Whether goals on loss and delay are for the calls alone.
    pub is_of_calls: bool,
}

impl Judged<'_> {
    /// Each goal's verdict, and a note for each that is not plainly met.
    pub fn verdicts(&self, question: &Question) -> Result<(Vec<Verdict>, Vec<String>)> {
        let (mut verdicts, mut notes) = (Vec::new(), Vec::new());
        let mut goals = question.goals.clone();
        let place = |goal: &Goal| (goal.class(), MEASURES.iter().position(|measure| measure.name == goal.name()));
        goals.order_few_by(|a, b| place(a).cmp(&place(b)));
        for goal in goals {
            let verdict = self.verdict(goal)?;
            notes.extend(self.sampled_delay_note(goal).filter(|_| verdict.is_met != Some(false)));
            if self.is_found && question.role_of(goal) != Role::IsChecked {
                // A search in a capture extrapolates, and one in a simulation has its own margin.
                verdicts.push(Verdict { is_met: Some(true), ..verdict });
            } else {
                notes.extend(self.note(verdict));
                verdicts.push(verdict);
            }
        }
        Ok((verdicts, notes))
    }

    fn figure(&self, goal: Goal, outcome: &Outcome) -> Result<f64> {
        if self.is_of_calls && (goal.concern() == Concern::Loss || goal.concern().is_delay()) {
            goal.figure_of_calls(self.case, outcome, None)
        } else {
            goal.figure(self.case, outcome)
        }
    }

    /// Where the longest delay is only that of a sample, a note that says so.
    fn sampled_delay_note(&self, goal: Goal) -> Option<String> {
        let counts = self.outcome.counts()?;
        let has_bound = !self.outcome.is_of_path() && self.case.longest_delay(self.outcome.lossless).is_some();
        (goal.concern() == Concern::LongestDelay && !has_bound && self.protection.is_none()).then(|| {
            format!(
                "max-delay is judged by the longest delay among {} simulated packets, and a rarer one can be longer",
                counts.packets
            )
        })
    }

    /// The code, if the goal is on what that leaves: one for all the traffic, or for the loss of the protected class.
    fn protection_for(&self, goal: Goal) -> Option<Protection> {
        let is_its_loss = goal.concern() == Concern::Loss && goal.class() == self.case.traffic.protected_class().ok();
        self.protection.filter(|_| goal.class().is_none() || is_its_loss)
    }

    fn verdict(&self, goal: Goal) -> Result<Verdict> {
        let counted = match (self.protection_for(goal), goal.concern()) {
            (Some(protection), Concern::Loss) => protection.repair.residual_loss,
            (Some(protection), Concern::LongestDelay) => protection.delay,
            _ => if_possible(self.figure(goal, self.outcome))?.unwrap_or(f64::NAN),
        };
        let is_met = goal.excess(counted) <= 1.0;
        Ok(match self.unresolved_loss(goal).filter(|&bound| is_met && bound > counted) {
            Some(bound) => Verdict { goal, figure: bound, is_met: (bound <= goal.target()).then_some(true) },
            None => Verdict { goal, figure: counted, is_met: (!counted.is_nan()).then_some(is_met) },
        })
    }

    /// For a goal on the link's own loss, the loss below which the method cannot tell one from another.
    fn unresolved_loss(&self, goal: Goal) -> Option<f64> {
        let outcome = self.outcome;
        let parts = match () {
            () if goal.class().is_some() => vec![goal.part(outcome)],
            () if self.is_of_calls => Vec::from_iter(self.case.calls(outcome, None)),
            () if goal.name() == Goal::USUAL_CLASS_LOSS.name() => self.case.held_to_class_loss(outcome),
            () => vec![outcome],
        };
        let bounds = parts.iter().filter(|part| part.loss_is_bound).map(|part| part.loss);
        // Captured packets can be asked to lose nothing, but say little of a loss that is rarer than they can show.
        let of_capture = outcome.least_loss.filter(|_| self.case.traffic.is_measured() && goal.target() > 0.0);
        let bound = bounds.chain(of_capture).reduce(f64::max);
        bound.filter(|_| goal.concern() == Concern::Loss && self.protection_for(goal).is_none())
    }

    fn note(&self, Verdict { goal, figure, is_met }: Verdict) -> Option<String> {
        let show = |figure: f64| goal.show(figure);
        let subject = match (self.protection_for(goal), goal.concern()) {
            (Some(_), Concern::Loss) => "the loss that the code leaves",
            (Some(_), Concern::LongestDelay) => "the time that a repair can take",
            _ => goal.measure.subject,
        };
        let owner = goal.class().map_or(String::new(), |place| format!(" for {}", self.case.traffic.name_of(place)));
        let (name, target) = (goal.name(), show(goal.target()) + &owner);
        let figure_is = if figure.is_finite() { format!("is {}", show(figure)) } else { "has no bound".into() };
        let is_close = self.is_within_noise(goal, figure);
        let doubt = if is_close {
            ", though that is within the noise of the simulation: give more seconds to be sure"
        } else {
            ""
        };
        match is_met {
            Some(true) => {
                is_close.then(|| format!("the goal {name} of {target} is met, as {subject} {figure_is}{doubt}"))
            }
            Some(false) => Some(format!("the goal {name} of {target} is missed, as {subject} {figure_is}{doubt}")),
            None if figure.is_nan() => Some(format!(
                "the goal {name} of {target} cannot be checked, because this method does not give {subject}"
            )),
            None => Some(format!(
                "the goal {name} of {target} cannot be checked, because this method does not resolve a loss below {}",
                show(figure)
            )),
        }
    }

    /// Whether the goal lies within the figure's 95% interval.
    fn is_within_noise(&self, goal: Goal, figure: f64) -> bool {
        let runs =
            self.outcome.counts().into_iter().flat_map(|counts| &counts.runs).filter(|_| self.protection.is_none());
        let samples = Vec::from_iter(runs.filter_map(|run| self.figure(goal, run).ok()));
        standard_error(&samples)
            .is_some_and(|error| (figure - goal.target()).abs() < student95(samples.len() - 1) * error)
    }
}
