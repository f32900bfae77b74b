//! The distribution of a backlog or a delay, whichever engine found it.

use crate::error::{Result, fail};
use crate::numeric::root;
use crate::queue::Delay;
use crate::queue::cells::Profile;
use std::fmt::Debug;
use std::sync::Arc;

/// The intervals of Simpson's rule for a mean excess. A tail is smooth enough for about four digits.
const SIMPSON_INTERVALS: usize = 128;
/// That rule stops where the tail has fallen to this share of where it started.
const TAIL_LEFT_OUT: f64 = 1e-7;

/// The distribution of a backlog in bytes, or of a delay in seconds. The methods that it provides suit bytes.
pub trait Spread: Send + Sync {
    /// `P(backlog > x)`, for `x ≥ 0`.
    fn tail(&self, x: f64) -> Result<f64>;

    /// `E[max(0, backlog − x)]`.
    fn excess(&self, x: f64) -> Result<f64> {
        self.integral_of_tail(x)
    }

    /// The same by Simpson's rule.
    fn integral_of_tail(&self, x: f64) -> Result<f64> {
        let step = (self.exceeded_by(TAIL_LEFT_OUT * self.tail(x)?)? - x).max(0.0) / SIMPSON_INTERVALS as f64;
        let weight = |k: usize| if k == 0 || k == SIMPSON_INTERVALS { 1.0 } else { (2 + k % 2 * 2) as f64 };
        (0..=SIMPSON_INTERVALS).map(|k| Ok(weight(k) * step / 3.0 * self.tail(x + k as f64 * step)?)).sum()
    }

    /// The least `x` whose tail is at most `share`.
    fn exceeded_by(&self, share: f64) -> Result<f64> {
        least_with_tail(&|x| self.tail(x), share)
    }
}

/// The least `x` at which this tail is at most `share`.
fn least_with_tail(tail: &dyn Fn(f64) -> Result<f64>, share: f64) -> Result<f64> {
    // A tail of exactly `share` counts as past it, so that the root is at the start of any flat stretch.
    let miss = |x: f64| tail(x).map(|tail| if tail == share { -f64::EPSILON } else { (tail / share).ln() });
    let mut low = (0.0, miss(0.0)?);
    if low.1 <= 0.0 {
        return Ok(0.0);
    }
    for high in std::iter::successors(Some(1024.0_f64), |x| Some(4.0 * x)).take_while(|x| x.is_finite()) {
        let high = (high, miss(high)?);
        if high.1 <= 0.0 {
            return root::between(miss, low, high, 0.0);
        }
        low = high;
    }
    fail!(LimitExceeded, "p: the quantile is beyond the range of a double")
}

/// Without its contents, which may be a whole trace.
impl Debug for dyn Spread {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Spread").finish_non_exhaustive()
    }
}

impl Spread for Profile {
    fn tail(&self, x: f64) -> Result<f64> {
        self.tail(x)
    }

    fn excess(&self, x: f64) -> Result<f64> {
        self.excess(x)
    }
}

/// No delay at all.
pub struct Instant;

impl Spread for Instant {
    fn tail(&self, _: f64) -> Result<f64> {
        Ok(0.0)
    }
}

/// Another distribution, with so much added to every value.
pub struct Later {
    pub sooner: Arc<dyn Spread>,
    pub by: f64,
}

impl Spread for Later {
    fn tail(&self, x: f64) -> Result<f64> {
        if x < self.by { Ok(1.0) } else { self.sooner.tail(x - self.by) }
    }

    fn excess(&self, x: f64) -> Result<f64> {
        Ok(self.sooner.excess((x - self.by).max(0.0))? + (self.by - x).max(0.0))
    }

    fn exceeded_by(&self, share: f64) -> Result<f64> {
        Ok(self.sooner.exceeded_by(share)? + self.by)
    }
}

/// The delay of a phase-type queue, as bytes, cut off at what the limit allows.
#[derive(Debug)]
pub struct PhaseTypeDelay {
    pub delay: Delay,
    /// The bytes sent in the delay's unit of time.
    pub speed: f64,
    pub most: f64,
}

impl Spread for PhaseTypeDelay {
    fn tail(&self, x: f64) -> Result<f64> {
        let mut tail = [0.0];
        if x < self.most {
            self.delay.tail(&[x / self.speed], &mut tail)?;
        }
        Ok(tail[0])
    }

    fn exceeded_by(&self, share: f64) -> Result<f64> {
        let mut quantile = [0.0];
        self.delay.quantile(&[1.0 - share.max(f64::EPSILON)], &mut quantile)?;
        Ok((quantile[0] * self.speed).min(self.most))
    }
}

#[cfg(test)]
#[test]
fn the_defaults_hold_for_an_exponential_law() {
    #[derive(Debug)]
    struct Exponential;
    impl Spread for Exponential {
        fn tail(&self, x: f64) -> Result<f64> {
            Ok((-x / 5000.0).exp())
        }
    }
    assert!((Exponential.exceeded_by(0.01).unwrap() / 5000.0 - 100_f64.ln()).abs() < 1e-12);
    assert!((Exponential.excess(5000.0).unwrap() / 5000.0 - (-1_f64).exp()).abs() < 1e-5);
}
