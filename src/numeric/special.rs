//! Distribution functions that the estimators need.

use crate::uncertainty::Z95;

/// `P(X ≤ x)` and `P(X > x)` for a gamma variable of scale 1, the smaller of them accurate relative to its size.
pub fn gamma_tails(shape: f64, x: f64) -> (f64, f64) {
    let front = if x > 0.0 && x.is_finite() { (shape * x.ln() - x - libm::lgamma(shape)).exp() } else { 0.0 };
    if x < shape + 1.0 {
        let (mut term, mut sum, mut k) = (front / shape, 0.0, shape);
        while term > f64::EPSILON * sum {
            (sum, k) = (sum + term, k + 1.0);
            term *= x / k;
        }
        return (sum, 1.0 - sum);
    }
    // Legendre's continued fraction, by Lentz's method.
    let (mut b, mut c, mut k) = (x + 1.0 - shape, f64::INFINITY, 1.0);
    let (mut d, mut tail) = (1.0 / b, front / b);
    while tail > 0.0 && (c * d - 1.0).abs() > 4.0 * f64::EPSILON {
        let a = k * (shape - k);
        (b, k) = (b + 2.0, k + 1.0);
        (d, c) = (1.0 / (b + a * d), b + a / c);
        tail *= c * d;
    }
    (1.0 - tail, tail)
}

/// The two-sided 95% point of Student's t, to three digits.
pub fn student95(freedom: usize) -> f64 {
    let (z, v) = (Z95, freedom as f64);
    let series = z
        + (z.powi(3) + z) / (4.0 * v)
        + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * v * v)
        + 2.9 / v.powi(3);
    [f64::INFINITY, 12.71, 4.303, 3.182].get(freedom).copied().unwrap_or(series)
}

/// Its one-sided 95% point, to three digits.
pub fn one_sided_student95(freedom: usize) -> f64 {
    let (z, v) = (1.644_853_627_f64, freedom as f64);
    let series = z
        + (z.powi(3) + z) / (4.0 * v)
        + (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / (96.0 * v * v)
        + 1.1 / v.powi(3);
    [f64::INFINITY, 6.314, 2.920, 2.353].get(freedom).copied().unwrap_or(series)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn closed_forms_and_tables() {
        for x in [1e-9, 0.4, 3.0, 200.0_f64] {
            assert!((gamma_tails(0.5, x).1 / libm::erfc(x.sqrt()) - 1.0).abs() < 1e-12);
            assert!((gamma_tails(1.0, x).0 / -(-x).exp_m1() - 1.0).abs() < 1e-12);
        }
        for (freedom, point) in [(4, 2.776), (11, 2.201), (23, 2.069)] {
            assert!((student95(freedom) - point).abs() < 0.005);
        }
        for (freedom, point) in [(4, 2.132), (11, 1.796), (23, 1.714)] {
            assert!((one_sided_student95(freedom) - point).abs() < 0.005);
        }
    }
}
