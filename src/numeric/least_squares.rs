//! Symmetric linear systems, and nonlinear least squares on top of them.

use super::matrix::Matrix;
use super::{alloc, dot};
use crate::error::Result;

/// Solves `a·x = b` for a positive semi-definite `a`, of which the lower triangle is read.
///
/// An unknown whose row depends on earlier rows, to within rounding, is set to 0. Scaling does not matter.
pub fn solve_symmetric(a: &Matrix, b: &[f64]) -> Result<Vec<f64>> {
    let (n, mut factor, mut x) = (b.len(), a.try_clone()?, alloc::copied(b)?);
    let over = |value: f64, pivot: f64| if pivot > 0.0 { value / pivot } else { 0.0 };
    for i in 0..n {
        for j in 0..=i {
            let left = a[(i, j)] - dot(&factor.row(i)[..j], &factor.row(j)[..j]);
            let diagonal = if left > 1e-13 * a[(i, i)] { left.sqrt() } else { 0.0 };
            factor[(i, j)] = if j < i { over(left, factor[(j, j)]) } else { diagonal };
        }
        x[i] = over(x[i] - dot(&factor.row(i)[..i], &x[..i]), factor[(i, i)]);
    }
    for i in (0..n).rev() {
        x[i] = over(x[i] - (i + 1..n).map(|j| factor[(j, i)] * x[j]).sum::<f64>(), factor[(i, i)]);
    }
    Ok(x)
}

/// The inner products of each pair of vectors.
pub fn gram(columns: &[Vec<f64>]) -> Result<Matrix> {
    Matrix::from_fn(columns.len(), columns.len(), |i, j| if j <= i { dot(&columns[i], &columns[j]) } else { 0.0 })
}

/// The combination of columns that is nearest to `values`.
pub fn linear(columns: &[Vec<f64>], values: &[f64]) -> Result<Vec<f64>> {
    solve_symmetric(&gram(columns)?, &alloc::collected(columns.iter().map(|column| dot(column, values)))?)
}

/// Lowers the sum of squared residuals from a starting point by Levenberg and Marquardt's method, and returns it.
///
/// The unknowns should be of order 1, as logarithms are: no step moves one by more than 2. It stops after `max_steps`,
/// or when steps gain less than the share `least_gain`. A point whose residuals are not finite is never accepted.
pub fn minimise(
    mut residuals: impl FnMut(&[f64]) -> Result<Vec<f64>>,
    x: &mut [f64],
    max_steps: usize,
    least_gain: f64,
) -> Result<f64> {
    minimise_in_batches(
        |points| alloc::try_collected(points.iter().map(|point| residuals(point))),
        x,
        max_steps,
        least_gain,
    )
}

/// [`minimise`] for residuals that are cheaper at many points together.
pub fn minimise_in_batches(
    mut residuals: impl FnMut(&[Vec<f64>]) -> Result<Vec<Vec<f64>>>,
    x: &mut [f64],
    max_steps: usize,
    least_gain: f64,
) -> Result<f64> {
    const NUDGE: f64 = 1e-6;
    let mut now = residuals(&[alloc::copied(x)?])?.swap_remove(0);
    let (mut cost, mut damping, mut slow_steps) = (dot(&now, &now), 1e-2, 0);
    for _ in 0..max_steps {
        let mut trial = alloc::copied(x)?;
        let nudged =
            |i: usize| alloc::collected(x.iter().enumerate().map(|(k, x)| x + if k == i { NUDGE } else { 0.0 }));
        let mut slopes = residuals(&alloc::try_collected((0..x.len()).map(nudged))?)?;
        for (slope, now) in slopes.iter_mut().flat_map(|slopes| slopes.iter_mut().zip(&now)) {
            *slope = Some((*slope - now) / NUDGE).filter(|slope| slope.is_finite()).unwrap_or(0.0);
        }
        let (curvature, gradient) = (gram(&slopes)?, alloc::collected(slopes.iter().map(|slope| dot(slope, &now)))?);
        let size = (0..x.len()).map(|i| curvature[(i, i)]).fold(0.0, f64::max);
        let before = cost;
        while cost == before && damping < 1e6 {
            let mut damped = curvature.try_clone()?;
            (0..x.len()).for_each(|i| damped[(i, i)] += damping * size);
            let step = solve_symmetric(&damped, &gradient)?;
            (0..x.len()).for_each(|i| trial[i] = x[i] - step[i].clamp(-2.0, 2.0));
            let next = residuals(std::slice::from_ref(&trial))?.swap_remove(0);
            if dot(&next, &next) < cost {
                x.copy_from_slice(&trial);
                (cost, now, damping) = (dot(&next, &next), next, (damping / 5.0).max(1e-14));
            } else {
                damping *= 4.0;
            }
        }
        slow_steps = if before - cost > least_gain * before { 0 } else { slow_steps + 1 };
        if slow_steps == 3 || damping >= 1e6 {
            break;
        }
    }
    Ok(cost)
}

/// The combination of columns with no negative factor that is nearest to `values` (Lawson and Hanson), and the sum of
/// its squared residuals.
pub fn non_negative(columns: &[Vec<f64>], values: &[f64]) -> Result<(Vec<f64>, f64)> {
    let sizes = alloc::collected(columns.iter().map(|column| dot(column, column).sqrt()))?;
    let (mut x, mut residuals) = (alloc::zeros(columns.len())?, alloc::copied(values)?);
    let (mut active, mut tried) = (Vec::<usize>::new(), alloc::collected(sizes.iter().map(|&size| size < 1e-100))?);
    for _ in 0..4 * columns.len() {
        let gains = (0..columns.len())
            .filter(|&j| !tried[j] && x[j] == 0.0)
            .map(|j| (j, dot(&columns[j], &residuals) / sizes[j]));
        let best =
            gains.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|best| best.1 > 1e-5 * dot(&residuals, &residuals).sqrt());
        let Some((entering, _)) = best else { break };
        alloc::push(&mut active, entering)?;
        loop {
            let gram = Matrix::from_fn(active.len(), active.len(), |i, j| {
                if j <= i { dot(&columns[active[i]], &columns[active[j]]) } else { 0.0 }
            })?;
            let free = solve_symmetric(&gram, &alloc::collected(active.iter().map(|&j| dot(&columns[j], values)))?)?;
            // Go toward the unconstrained solution until a factor reaches zero.
            let reach = |i: usize| {
                if free[i] > 0.0 {
                    f64::INFINITY
                } else {
                    x[active[i]] / (x[active[i]] - free[i]).max(f64::MIN_POSITIVE)
                }
            };
            let blocking =
                (0..active.len()).map(|i| (i, reach(i))).min_by(|a, b| a.1.total_cmp(&b.1)).filter(|b| b.1 <= 1.0);
            let share = blocking.map_or(1.0, |b| b.1);
            active.iter().zip(&free).for_each(|(&j, free)| x[j] += share * (free - x[j]));
            let Some((leaving, _)) = blocking else { break };
            x[active.remove(leaving)] = 0.0;
        }
        // A column that rounding keeps out must not be chosen for ever.
        tried[entering] = x[entering] == 0.0;
        residuals.copy_from_slice(values);
        active.iter().for_each(|&j| super::add_scaled(&mut residuals, -x[j], &columns[j]));
    }
    Ok((x, dot(&residuals, &residuals)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_through_points_and_the_same_with_no_negative_factor() {
        let columns = [vec![1.0; 3], vec![0.0, 1.0, 2.0]];
        let free = linear(&columns, &[5.0, 3.0, 1.0]).unwrap();
        assert!((free[0] - 5.0).abs() < 1e-14 && (free[1] + 2.0).abs() < 1e-14);
        let (held, squares) = non_negative(&columns, &[5.0, 3.0, 1.0]).unwrap();
        assert!((held[0] - 3.0).abs() < 1e-14 && held[1] == 0.0 && (squares - 8.0).abs() < 1e-13);
    }

    #[test]
    fn rosenbrocks_valley_is_followed_to_its_end() {
        let mut x = [-1.2, 1.0];
        minimise(|x| Ok(vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]), &mut x, 200, 1e-9).unwrap();
        assert!((x[0] - 1.0).abs() < 1e-6 && (x[1] - 1.0).abs() < 1e-6);
    }
}
