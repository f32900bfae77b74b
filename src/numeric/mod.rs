//! Numerical building blocks. The matrix routines work on non-negative entries and never subtract.

pub mod alloc;
pub mod factors;
pub mod gth;
pub mod kernel;
pub mod least_squares;
pub mod matrix;
pub mod order;
pub mod root;
pub mod scaled;
pub mod series;
pub mod special;
pub mod zeta;

/// The inner product.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// `y += a·x`.
pub fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x);
}

/// `x *= a`.
pub fn scale(x: &mut [f64], a: f64) {
    x.iter_mut().for_each(|x| *x *= a);
}

/// The largest of non-negative values, or 0 if there are none.
pub fn largest(values: &[f64]) -> f64 {
    // Several at a time, which the compiler makes a vector.
    let greater = |most: f64, &x: &f64| if x > most { x } else { most };
    let (chunks, rest) = values.as_chunks::<{ kernel::PAD }>();
    let most =
        chunks.iter().fold([0.0; kernel::PAD], |most, chunk| std::array::from_fn(|k| greater(most[k], &chunk[k])));
    most.iter().chain(rest).fold(0.0, greater)
}

/// A running sum that carries its rounding error (Neumaier).
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    high: f64,
    low: f64,
}

impl Sum {
    /// The sum of all the values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> f64 {
        let mut sum = Self::default();
        values.into_iter().for_each(|x| sum.add(x));
        sum.value()
    }

    pub fn add(&mut self, x: f64) {
        let next = self.high + x;
        self.low += if self.high.abs() >= x.abs() { (self.high - next) + x } else { (x - next) + self.high };
        self.high = next;
    }

    pub fn value(self) -> f64 {
        if self.high.is_finite() { self.high + self.low } else { self.high }
    }
}

#[cfg(test)]
#[test]
fn a_sum_keeps_what_plain_addition_drops() {
    assert_eq!(Sum::of([1.0, 1e100, 1.0, -1e100]), 2.0);
}
