//! From the end of a noisy search to a setting that can be advised.
//!
//! A search stops at the first setting that happens to meet the goals, which luck favours. So that setting is rounded
//! toward the safe side, and then tried in more runs with fresh random numbers. It moves on until those confirm it.

use super::axis::Axis;
use super::seeker::{Edge, Seeker};
use super::trial::Margin;
use crate::error::{Result, fail};
use crate::link::engine::Detail;
use crate::link::goal::Goal;
use crate::link::options::Options;
use crate::link::question::Question;
use crate::uncertainty::Interval;

/// The first move is half of what the search left open, but within these shares of the setting. Each later one is twice
/// as long, and there are at most so many.
const FIRST_STRIDES: [f64; 2] = [0.02, 0.2];
const MOST_STRIDES: u64 = 6;
/// Added to the question's seed for each check. It is far from the seeds that people try.
const FRESH_SEEDS: u64 = 1 << 56;

/// The side on which a setting is safe.
#[derive(Clone, Copy, PartialEq)]
pub enum Safe {
    Above,
    Below,
}

/// To two digits, or to three where the setting is known to less than a unit of the second. It stays a whole number.
fn rounded(setting: f64, doubt: f64, safe: Safe) -> f64 {
    let second_digit = 10_f64.powf(setting.log10().floor() - 1.0);
    let unit = if doubt >= second_digit { second_digit } else { 0.1 * second_digit }.round().max(1.0);
    unit * if safe == Safe::Above { (setting / unit).ceil() } else { (setting / unit).floor() }
}

impl Seeker<'_> {
    /// The setting to advise, within the 95% interval of the one that just meets the goals. `None` if no setting on the
    /// safe side is confirmed.
    pub fn confirmed(
        &self,
        axis: &Axis,
        edge: Edge,
        safe: Safe,
        goals: &[Goal],
        target: Option<f64>,
    ) -> Result<Option<Interval>> {
        let (least, most) = ((axis.setting_at)(axis.steps.first), (axis.setting_at)(axis.steps.last));
        let (doubt, step) = ((edge.meets - edge.misses).abs(), (axis.setting_at)(axis.steps.first + 1) - least);
        let mut stride = (0.5 * doubt).clamp(FIRST_STRIDES[0] * edge.meets, FIRST_STRIDES[1] * edge.meets).max(step);
        let mut setting = edge.meets;
        for turn in 1..=MOST_STRIDES {
            let value = rounded(setting, doubt, safe).clamp(least, most);
            if self.question.options.is_rough || self.holds(axis, value, goals, target, turn)? {
                let unsafe_side = if safe == Safe::Above { Safe::Below } else { Safe::Above };
                let far = if edge.misses >= 1.0 { rounded(edge.misses, doubt, unsafe_side) } else { edge.misses };
                return Ok(Some(Interval { value, low: value.min(far), high: value.max(far) }));
            } else if value == if safe == Safe::Above { most } else { least } {
                break;
            }
            setting = if safe == Safe::Above { value + stride } else { (value - stride).max(least) };
            stride *= 2.0;
        }
        Ok(None)
    }

    fn holds(&self, axis: &Axis, setting: f64, goals: &[Goal], target: Option<f64>, turn: u64) -> Result<bool> {
        let seed = Some(self.question.options.seed().wrapping_add(turn * FRESH_SEEDS));
        let options = Options { seed, is_thorough: true, ..self.question.options };
        let question = Question { options, ..self.question.clone() };
        Ok(Seeker::new(&question)
            .trial(&(axis.case_with)(setting)?, goals, Detail::Goals, target, Margin::Checking)?
            .meets())
    }

    /// The least setting that meets these goals, and if that was simulated, its interval.
    pub fn least(&mut self, axis: &Axis, goals: &[Goal]) -> Result<(f64, Option<Interval>)> {
        let target = self.loss_to_resolve(&axis.case_at(axis.steps.first)?);
        let edge = self.first_that_meets(axis, goals, target)?;
        let case = (axis.case_with)(edge.meets)?;
        if !self.is_noisy(&case) {
            return Ok((edge.meets, None));
        }
        let Some(interval) = self.confirmed(axis, edge, Safe::Above, goals, target)? else {
            let goal = self.trial(&case, goals, Detail::Goals, target, Margin::Checking)?.goal;
            fail!(
                NoSolution,
                "{} is {}: no setting was confirmed to meet it, as the best come within the noise of the simulation; allow a little more, or give more seconds",
                goal.title(&case),
                goal.show(goal.target())
            )
        };
        Ok((interval.value, Some(interval)))
    }
}

#[cfg(test)]
#[test]
fn a_setting_keeps_the_digits_that_it_has_and_moves_to_the_safe_side() {
    assert_eq!([2e5, 2e4].map(|doubt| rounded(1_781_978.0, doubt, Safe::Above)), [1.8e6, 1.79e6]);
    assert_eq!([rounded(247.0, 30.0, Safe::Below), rounded(7.0, 3.0, Safe::Below)], [240.0, 7.0]);
}
