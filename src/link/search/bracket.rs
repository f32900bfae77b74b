//! The first of some whole steps at which an excess falls to 1.
//!
//! The logarithm of a loss is nearly straight in a limit, so the secant method needs few solves. Loss does not always
//! fall as a limit in bytes grows, since one more large packet can shut out several small ones. So a search ends only
//! on a step that it has seen to meet the goal, with the one below it seen to miss.

use crate::error::Result;

/// While the goal is missed, a try goes at most this many times as far from the start.
const FARTHEST: f64 = 8.0;
/// It aims this far beyond the secant's root, so that it usually lands past it.
const OVERSHOOT: f64 = 1.02;
/// A rough excess can be off by this share, so a search on such ones ends when it is this near.
const ROUGH_ERROR: f64 = 0.02;
/// From a guess, so many tries trust the slope before the strides start to grow.
const AIMED_TRIES: u32 = 2;
/// Where an excess may level off, a search ends once a far later step has changed it by less than this share.
const NO_GAIN: f64 = 1e-4;

#[derive(Clone, Copy)]
pub struct Steps {
    pub first: u64,
    /// The step to try after the first.
    pub second: u64,
    pub last: u64,
    /// The search ends when its bracket is one step wide, or this share of the step.
    pub close_enough: f64,
    /// Beyond this step, the excess may have levelled off.
    pub levels_off: u64,
}

#[derive(Clone, Copy)]
struct Tried {
    step: u64,
    excess: f64,
    is_rough: bool,
}

impl Tried {
    fn is_as_near_as_can_be_told(self) -> bool {
        self.is_rough && (self.excess - 1.0).abs() < ROUGH_ERROR
    }
}

/// Gives a step's excess, and whether that is only a rough one.
type ExcessAt<'a> = &'a mut dyn FnMut(u64) -> Result<(f64, bool)>;

fn attempt(excess_at: ExcessAt, step: u64) -> Result<Tried> {
    excess_at(step).map(|(excess, is_rough)| Tried { step, excess, is_rough })
}

fn secant(a: Tried, b: Tried) -> f64 {
    a.step as f64 + (b.step as f64 - a.step as f64) * a.excess.ln() / (a.excess.ln() - b.excess.ln())
}

/// `None` if no step was found that meets the goal.
pub fn first_step(steps: Steps, excess_at: ExcessAt) -> Result<Option<u64>> {
    let mut low = attempt(excess_at, steps.first)?;
    if low.excess <= 1.0 {
        return Ok(Some(steps.first));
    }
    let mut next = steps.second.max(steps.first + 1);
    let high = loop {
        let tried = attempt(excess_at, next.min(steps.last))?;
        if tried.excess <= 1.0 {
            break tried;
        } else if tried.step == steps.last
            || (tried.step > steps.levels_off && tried.excess > (1.0 - NO_GAIN) * low.excess)
        {
            return Ok(None);
        }
        let farthest = FARTHEST * tried.step as f64;
        let aim = if tried.excess < low.excess { (OVERSHOOT * secant(low, tried)).min(farthest) } else { farthest };
        next = (aim as u64).max(tried.step + tried.step / 4 + 1);
        low = tried;
    };
    narrowed(steps, low, high, excess_at).map(Some)
}

/// The same from a good guess, near which the logarithm of the excess changes by `slope` for each step.
pub fn first_step_near(steps: Steps, guess: u64, slope: f64, excess_at: ExcessAt) -> Result<Option<u64>> {
    let (mut near, mut slope) = (attempt(excess_at, guess)?, slope);
    let mut least_stride = ((steps.close_enough * guess as f64) as u64).max(1);
    for tries in 1.. {
        let meets = near.excess <= 1.0;
        if near.step == if meets { steps.first } else { steps.last } {
            break;
        }
        let to_root = if slope < 0.0 { (near.excess.ln() / slope).abs() } else { 0.0 };
        let stride = (to_root.ceil() as u64).min(near.step / 2).max(least_stride);
        let next = if meets { near.step.saturating_sub(stride) } else { near.step + stride };
        let far = attempt(excess_at, next.clamp(steps.first, steps.last))?;
        if meets != (far.excess <= 1.0) {
            let [low, high] = if meets { [far, near] } else { [near, far] };
            return narrowed(steps, low, high, excess_at).map(Some);
        }
        slope = (far.excess / near.excess).ln() / (far.step as f64 - near.step as f64);
        near = far;
        least_stride *= if tries < AIMED_TRIES { 1 } else { FARTHEST as u64 };
    }
    Ok((near.excess <= 1.0).then_some(near.step))
}

/// From a step that misses and a later one that meets.
fn narrowed(steps: Steps, mut low: Tried, mut high: Tried, excess_at: ExcessAt) -> Result<u64> {
    let mut slow_tries = 0;
    while high.step - low.step > ((steps.close_enough * high.step as f64) as u64).max(1) {
        let width = high.step - low.step;
        let can_aim = high.excess > 0.0 && low.excess.is_finite() && slow_tries < 2;
        let aim = if can_aim { secant(low, high).ceil() as u64 } else { low.step + width / 2 };
        let margin = ((0.5 * steps.close_enough * high.step as f64) as u64).max(1);
        let tried = attempt(excess_at, aim.clamp(low.step + margin, high.step - margin))?;
        if tried.is_as_near_as_can_be_told() {
            return Ok(tried.step);
        }
        *(if tried.excess <= 1.0 { &mut high } else { &mut low }) = tried;
        slow_tries = if 2 * (high.step - low.step) > width + 1 { slow_tries + 1 } else { 0 };
    }
    Ok(high.step)
}

#[cfg(test)]
#[test]
fn an_exponential_excess_takes_few_tries_and_a_cliff_is_found() {
    let steps = |last| Steps { first: 15, second: 30, last, close_enough: 1e-4, levels_off: u64::MAX };
    let mut tries = 0;
    let excess = &mut |n: u64| {
        tries += 1;
        Ok((5e8 * (-0.01 * n as f64).exp(), false))
    };
    assert_eq!(first_step(steps(1 << 40), excess), Ok(Some((100.0 * 5e8_f64.ln()).ceil() as u64)));
    assert!(tries <= 9, "{tries}");
    let cliff = &mut |n: u64| Ok((if n < 777 { f64::INFINITY } else { 0.0 }, false));
    assert_eq!([first_step(steps(1 << 40), cliff), first_step(steps(500), cliff)], [Ok(Some(777)), Ok(None)]);
}

#[cfg(test)]
#[test]
fn a_good_guess_takes_few_tries_and_a_bad_one_still_ends_at_the_root() {
    let steps = Steps { first: 15, second: 30, last: 1 << 40, close_enough: 0.0, levels_off: u64::MAX };
    for (guess, slope, most) in [(1990, -0.0101, 4), (2030, -0.0099, 4), (20, f64::NAN, 16), (1 << 16, 0.0, 24)] {
        let mut tries = 0;
        let excess = &mut |n: u64| {
            tries += 1;
            Ok((5e8 * (-0.01 * n as f64).exp(), false))
        };
        assert_eq!(first_step_near(steps, guess, slope, excess), Ok(Some(2004)));
        assert!(tries <= most, "{tries}");
    }
    assert_eq!(
        [0.5, 2.0].map(|flat| first_step_near(steps, 99, -1.0, &mut |_| Ok((flat, false)))),
        [Ok(Some(15)), Ok(None)]
    );
}
