//! The least setting that meets a loss target.
//!
//! The logarithm of a loss is nearly straight in a limit, so the secant method needs few solves. Loss does not always
//! fall as a limit in bytes grows, since one more large packet can shut out several small ones. So a search ends only
//! on a setting that it has seen to meet the target, with the one below it seen to miss.

use crate::error::Result;

/// A search ends when its bracket is one step wide, or this share of the setting.
const CLOSE_ENOUGH: f64 = 1e-4;
/// While the target is missed, a step goes at most this many times as far from the start.
const FARTHEST: f64 = 8.0;
/// It aims this far beyond the secant's root, so that it usually lands past it.
const OVERSHOOT: f64 = 1.02;

#[derive(Clone, Copy)]
struct Tried {
    setting: u64,
    /// `ln(loss / target)`.
    miss: f64,
}

fn secant(a: Tried, b: Tried) -> f64 {
    a.setting as f64 + (b.setting as f64 - a.setting as f64) * a.miss / (a.miss - b.miss)
}

/// A whole setting in `range` that loses at most `target`; or failing that, the loss at the last one tried.
/// `second` is tried after the first, and `gives_up` sees a setting with the last two losses that missed.
pub fn least_setting(
    mut loss_at: impl FnMut(u64) -> Result<f64>,
    range: std::ops::RangeInclusive<u64>,
    second: u64,
    target: f64,
    gives_up: impl Fn(u64, f64, f64) -> bool,
) -> Result<std::result::Result<u64, f64>> {
    let (first, last) = range.into_inner();
    let mut attempt = |setting: u64| -> Result<(Tried, f64)> {
        let loss = loss_at(setting)?;
        Ok((Tried { setting, miss: (loss / target).ln() }, loss))
    };
    let (mut low, mut low_loss) = attempt(first)?;
    if low_loss <= target {
        return Ok(Ok(first));
    }
    let mut next = second.max(first + 1);
    let mut high = loop {
        let (tried, loss) = attempt(next.min(last))?;
        if loss <= target {
            break tried;
        } else if tried.setting == last || gives_up(tried.setting, low_loss, loss) {
            return Ok(Err(loss));
        }
        let farthest = FARTHEST * tried.setting as f64;
        let aim = if tried.miss < low.miss { (OVERSHOOT * secant(low, tried)).min(farthest) } else { farthest };
        next = (aim as u64).max(tried.setting + tried.setting / 4 + 1);
        (low, low_loss) = (tried, loss);
    };

    let mut slow_steps = 0;
    while high.setting - low.setting > ((CLOSE_ENOUGH * high.setting as f64) as u64).max(1) {
        let width = high.setting - low.setting;
        let by_secant =
            Some(secant(low, high)).filter(|_| high.miss.is_finite() && low.miss.is_finite() && slow_steps < 2);
        let margin = ((0.5 * CLOSE_ENOUGH * high.setting as f64) as u64).max(1);
        let aim = by_secant.map_or(low.setting + width / 2, |root| root.ceil() as u64);
        let (tried, loss) = attempt(aim.clamp(low.setting + margin, high.setting - margin))?;
        *(if loss <= target { &mut high } else { &mut low }) = tried;
        slow_steps = if 2 * (high.setting - low.setting) > width + 1 { slow_steps + 1 } else { 0 };
    }
    Ok(Ok(high.setting))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_loss_takes_few_tries() {
        let mut tries = 0;
        let loss = |n: u64| {
            tries += 1;
            Ok(0.5 * (-0.01 * n as f64).exp())
        };
        let exact = (100.0 * 5e8_f64.ln()).ceil() as u64;
        assert_eq!(least_setting(loss, 15..=1 << 40, 30, 1e-9, |_, _, _| false), Ok(Ok(exact)));
        assert!(tries <= 9, "{tries}");
    }

    #[test]
    fn a_cliff_and_a_floor() {
        let cliff = |n: u64| Ok(if n < 777 { 0.3 } else { 0.0 });
        assert_eq!(least_setting(cliff, 1..=1 << 40, 2, 0.0, |_, _, _| false), Ok(Ok(777)));
        assert_eq!(least_setting(cliff, 1..=500, 2, 0.1, |_, _, _| false), Ok(Err(0.3)));
    }
}
