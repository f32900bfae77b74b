//! Roots of functions of one variable.

use crate::error::{Result, fail};

/// A point and the function's value there.
pub type Point = (f64, f64);

/// The root between two points whose values differ in sign, to `tolerance` plus rounding, by Chandrupatla's method.
///
/// Infinite values are allowed: they turn the step into a bisection.
pub fn between(mut f: impl FnMut(f64) -> Result<f64>, mut a: Point, mut b: Point, tolerance: f64) -> Result<f64> {
    let mut t = 0.5;
    // Bisection alone crosses the whole range of a double in fewer steps than this.
    for _ in 0..2200 {
        let best = if a.1.abs() < b.1.abs() { a } else { b };
        let least = (f64::EPSILON * best.0.abs() + 0.5 * tolerance + f64::MIN_POSITIVE) / (b.0 - a.0).abs();
        if best.1 == 0.0 || least >= 0.5 {
            return Ok(best.0);
        }
        let x = a.0 + f64::clamp(t, least, 1.0 - least) * (b.0 - a.0);
        let new = (x, f(x)?);
        let c = if (new.1 > 0.0) == (a.1 > 0.0) { a } else { std::mem::replace(&mut b, a) };
        a = new;
        let (xi, phi) = ((a.0 - b.0) / (c.0 - b.0), (a.1 - b.1) / (c.1 - b.1));
        t = a.1 / (b.1 - a.1) * c.1 / (b.1 - c.1) + (c.0 - a.0) / (b.0 - a.0) * a.1 / (c.1 - a.1) * b.1 / (c.1 - b.1);
        if !(phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi && t.is_finite()) {
            t = 0.5;
        }
    }
    fail!(NoConvergence, "a root between {:?} and {:?} was not found", a.0, b.0)
}

/// The root of a monotone function on `[low, high]`, or `None` if its sign is the same at both ends.
pub fn within(mut f: impl FnMut(f64) -> Result<f64>, low: f64, high: f64, tolerance: f64) -> Result<Option<f64>> {
    let (a, b) = ((low, f(low)?), (high, f(high)?));
    let crosses = (a.1 <= 0.0 && b.1 >= 0.0) || (a.1 >= 0.0 && b.1 <= 0.0);
    crosses.then(|| between(f, a, b, tolerance)).transpose()
}

/// The roots of a polynomial on `[low, high]` and those of all its derivatives, in order, between the two ends.
///
/// A multiple root is a simple root of some derivative, so the list holds it to full precision.
pub fn polynomial_landmarks(coefficients: &[f64], low: f64, high: f64) -> Result<Vec<f64>> {
    if coefficients.len() < 2 {
        return Ok(vec![low, high]);
    }
    let slope: Vec<f64> = coefficients.iter().enumerate().skip(1).map(|(k, c)| k as f64 * c).collect();
    let value = |x: f64| Ok(coefficients.iter().rfold(0.0, |sum, c| sum * x + c));
    let mut marks = vec![low];
    for ends in polynomial_landmarks(&slope, low, high)?.windows(2) {
        marks.extend(within(value, ends[0], ends[1], 0.0)?);
        marks.push(ends[1]);
    }
    Ok(marks)
}

/// The least whole number from `low` to `high` at which a test holds, given that it goes on holding from there.
///
/// Steps double before they halve, so the test is never asked far beyond the answer.
pub fn first_whole(mut holds: impl FnMut(u64) -> Result<bool>, low: u64, high: u64) -> Result<Option<u64>> {
    let (mut least, mut most) = (low, low);
    while !holds(most)? {
        if most == high {
            return Ok(None);
        }
        (least, most) = (most + 1, most.saturating_add(most - low + 1).min(high));
    }
    while least < most {
        let middle = least + (most - least) / 2;
        if holds(middle)? { most = middle } else { least = middle + 1 }
    }
    Ok(Some(most))
}

/// [`first_whole`] from 1, with steps that start at a guess and go whichever way is needed.
pub fn first_whole_near(mut holds: impl FnMut(u64) -> Result<bool>, guess: u64, high: u64) -> Result<Option<u64>> {
    if !holds(guess)? {
        return if guess < high { first_whole(holds, guess + 1, high) } else { Ok(None) };
    }
    let steps_back = first_whole(|back| Ok(back == guess || !holds(guess - back)?), 1, guess)?;
    Ok(steps_back.map(|back| guess - back + 1))
}

/// The least point of a function with one dip on `[low, high]`, to within `tolerance`, by golden sections.
pub fn lowest(mut f: impl FnMut(f64) -> Result<f64>, mut low: f64, mut high: f64, tolerance: f64) -> Result<Point> {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let x = low + GOLDEN * (high - low);
    let mut best = (x, f(x)?);
    while high - low > tolerance {
        let x = best.0 + GOLDEN * (if high - best.0 > best.0 - low { high } else { low } - best.0);
        let new = (x, f(x)?);
        let worse = if new.1 < best.1 { std::mem::replace(&mut best, new) } else { new };
        *(if worse.0 < best.0 { &mut low } else { &mut high }) = worse.0;
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_and_dips_of_known_functions() {
        let cube_root = within(|x| Ok(x * x * x - 2.0), 0.0, 9.0, 0.0).unwrap().unwrap();
        assert!((cube_root - 2_f64.cbrt()).abs() < 1e-15);
        assert_eq!(within(|x| Ok(x + 1.0), 0.0, 9.0, 0.0), Ok(None));
        assert!((lowest(|x| Ok(x.cos()), 2.0, 4.0, 1e-6).unwrap().0 - std::f64::consts::PI).abs() < 1e-6);
    }

    #[test]
    fn a_double_root_is_a_landmark() {
        // (x − 1/4)² (x − 2)
        let marks = polynomial_landmarks(&[-0.125, 1.0625, -2.5, 1.0], 0.0, 1.0).unwrap();
        assert!(marks.iter().any(|x| (x - 0.25).abs() < 1e-15));
    }

    #[test]
    fn the_first_whole_number_is_found_or_missing() {
        assert_eq!(first_whole(|n| Ok(n * n >= 1000), 1, 99), Ok(Some(32)));
        assert_eq!(first_whole(|n| Ok(n * n >= 1000), 1, 31), Ok(None));
        for guess in [1, 31, 32, 33, 99] {
            assert_eq!(first_whole_near(|n| Ok(n * n >= 1000), guess, 99), Ok(Some(32)));
            assert_eq!(first_whole_near(|_| Ok(true), guess, 99), Ok(Some(1)));
            assert_eq!(first_whole_near(|_| Ok(false), guess, 99), Ok(None));
        }
    }
}
