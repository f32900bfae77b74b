//! Non-negative matrices and vectors with their binary exponent kept apart, so that they never underflow.

use super::matrix::Matrix;
use super::{largest, scale};
use crate::error::Result;

/// `x · 2^exponent`.
pub fn shifted(x: f64, exponent: i64) -> f64 {
    libm::scalbn(x, exponent.clamp(-5000, 5000) as i32)
}

/// Scales values so that the largest is from 1 to 2, and returns the exponent taken out.
pub fn extract_exponent(values: &mut [f64]) -> i64 {
    let exponent = Some(largest(values)).filter(|x| x.is_normal()).map_or(0, libm::ilogb);
    scale(values, libm::scalbn(1.0, -exponent));
    exponent.into()
}

/// `mantissa · 2^exponent`.
#[derive(Debug)]
pub struct Scaled {
    pub mantissa: Matrix,
    pub exponent: i64,
}

impl Scaled {
    pub fn new(mut mantissa: Matrix, exponent: i64) -> Self {
        Self { exponent: exponent + extract_exponent(mantissa.entries_mut()), mantissa }
    }

    pub fn times(&self, other: &Self) -> Result<Self> {
        Ok(Self::new(self.mantissa.times(&other.mantissa)?, self.exponent + other.exponent))
    }

    /// The plain matrix, with the exponent raised to `least` if it is lower.
    pub fn at_least(&self, least: i64) -> Result<Matrix> {
        let mut plain = self.mantissa.try_clone()?;
        scale(plain.entries_mut(), shifted(1.0, self.exponent.max(least)));
        Ok(plain)
    }

    pub fn plain(&self) -> Result<Matrix> {
        self.at_least(i64::MIN)
    }
}

#[cfg(test)]
#[test]
fn a_product_below_the_range_of_a_double_keeps_its_digits() {
    let tiny = Scaled::new(Matrix::from_fn(1, 1, |_, _| shifted(3.0, -1000)).unwrap(), 0);
    let square = tiny.times(&tiny).unwrap();
    assert_eq!(shifted(square.mantissa[(0, 0)], square.exponent + 2000), 9.0);
}
