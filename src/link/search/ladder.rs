//! The least step that meets a goal where outcomes are noisy, and not quite monotone.
//!
//! TCP's utilisation has plateaus and dips, so no secant can be trusted. The search doubles or halves from a guess,
//! narrows the bracket, and then makes sure that a somewhat larger step meets the goal too.

use super::bracket::Steps;
use crate::error::Result;

/// The search gives up at this many times its guess.
const MOST_GROWTH: u64 = 64;
/// It ends when the bracket's ends are within this factor, which is about the noise of the answer.
const CLOSE_ENOUGH: f64 = 1.1;
/// The answer must hold this much further on too, so that it is no lucky dip.
const MARGIN: f64 = 1.3;

/// `None` if no step was found that meets the goal.
pub fn first_step(steps: Steps, guess: u64, meets: &mut dyn FnMut(u64) -> Result<bool>) -> Result<Option<u64>> {
    let guess = guess.clamp(steps.first, steps.last);
    let (mut low, mut high) = (None, guess);
    loop {
        while !meets(high)? {
            if high >= (MOST_GROWTH * guess).min(steps.last) {
                return Ok(None);
            }
            (low, high) = (Some(high), (2 * high).min(steps.last));
        }
        while low.is_none() && high > steps.first {
            let half = (high / 2).max(steps.first);
            if meets(half)? { high = half } else { low = Some(half) }
        }
        while let Some(missed) = low.filter(|&low| high > (low + 1).max((CLOSE_ENOUGH * low as f64) as u64)) {
            let middle = ((missed as f64 * high as f64).sqrt() as u64).max(missed + 1);
            if meets(middle)? { high = middle } else { low = Some(middle) }
        }
        let beyond = ((MARGIN * high as f64).ceil() as u64).min(steps.last);
        if meets(beyond)? {
            return Ok(Some(high));
        }
        (low, high) = (Some(beyond), ((MARGIN * beyond as f64).ceil() as u64).min(steps.last));
    }
}

#[cfg(test)]
#[test]
fn a_lucky_stretch_is_passed_over() {
    let steps = Steps { first: 1, second: 2, last: 1 << 30, close_enough: 0.0, levels_off: u64::MAX };
    for guess in [30, 100, 5000] {
        let found =
            first_step(steps, guess, &mut |step| Ok((95..=110).contains(&step) || step >= 300)).unwrap().unwrap();
        assert!((300..=330).contains(&found), "{found}");
    }
    assert_eq!(first_step(steps, 10, &mut |_| Ok(false)), Ok(None));
}
