//! Elimination without subtraction, after Grassmann, Taksar and Heyman.
//!
//! A pivot is the row's leak plus its remaining off-diagonal entries, never one minus the diagonal. Every result is
//! then accurate relative to its own size. Diagonals are ignored, so entries may be probabilities or rates.

use super::kernel::{self, Arch, BlockMut};
use super::matrix::Matrix;
use super::{add_scaled, scale};
use crate::error::Result;
use pulp::{Simd, WithSimd};

/// The expected visits to (or time in) each state, from each state, before the chain leaks: `(I − moves)⁻¹`.
///
/// This is for blocks that fit in the cache. [`factors::visits`](super::factors::visits) takes any.
pub fn visits(moves: &Matrix, leak: &[f64]) -> Result<Matrix> {
    let n = leak.len();
    let mut work = Matrix::from_fn(n, n + 1, |i, j| if j < n { moves[(i, j)] } else { leak[i] })?;
    invert(Arch::new(), &mut work);
    work.part(0..n, 0..n)
}

/// [`visits`] in place, for a matrix whose last column is the leak. Does not allocate.
pub fn invert(arch: Arch, work: &mut Matrix) {
    arch.dispatch(Invert { n: work.rows(), work: work.block_mut(0, 0) });
}

struct Invert<'a> {
    work: BlockMut<'a>,
    n: usize,
}

impl WithSimd for Invert<'_> {
    type Output = ();

    #[cfg_attr(feature = "avx", inline(always))]
    fn with_simd<S: Simd>(self, simd: S) {
        match (self.n + 1).div_ceil(S::F64_LANES) {
            1 => self.run(simd, 1),
            2 => self.run(simd, 2),
            3 => self.run(simd, 3),
            vectors => self.run(simd, vectors),
        }
    }
}

impl Invert<'_> {
    /// Gauss-Jordan: each step turns one column of moves into a column of the inverse.
    #[cfg_attr(feature = "avx", inline(always))]
    fn run<S: Simd>(self, simd: S, vectors: usize) {
        let (n, stride, width) = (self.n, self.work.stride, vectors * S::F64_LANES);
        let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
        for k in 0..n {
            let (above, rest) = self.work.data[..n * stride].split_at_mut(k * stride);
            let (pivot, below) = rest.split_at_mut(stride);
            let share = simd.splat_f64s(1.0 / pivot[k + 1..=n].iter().sum::<f64>());
            let column = simd.splat_f64s(k as i32 as f64);
            let at_k = |v: usize| simd.equal_f64s(kernel::lane_numbers(simd, v * S::F64_LANES), column);
            let pivot = S::as_mut_simd_f64s(&mut pivot[..width]).0;
            for (v, x) in pivot.iter_mut().enumerate() {
                *x = kernel::flush(simd, simd.mul_f64s(simd.select_f64s(at_k(v), one, *x), share));
            }
            for mut rows in [above, below] {
                while let Some((row, rest)) = rows.split_at_mut_checked(stride) {
                    let factor = simd.splat_f64s(row[k]);
                    for (v, (x, &p)) in S::as_mut_simd_f64s(&mut row[..width]).0.iter_mut().zip(&*pivot).enumerate() {
                        *x = simd.mul_add_e_f64s(factor, p, simd.select_f64s(at_k(v), zero, *x));
                    }
                    rows = rest;
                }
            }
        }
    }
}

/// The stationary distribution of a chain with one recurrent class. Overwrites `moves`.
///
/// No state is pinned to 1: the partial solution is kept normalised, so shares may span more than a double's range.
pub fn stationary(moves: &mut Matrix, shares: &mut [f64]) {
    let n = shares.len();
    let mut first = 0;
    for k in (1..n).rev() {
        let leave: f64 = moves.row(k)[..k].iter().sum();
        if leave < f64::MIN_POSITIVE {
            first = k;
            break;
        }
        shares[k] = leave;
        let all = moves.block_mut(0, 0);
        let (above, pivot) = all.data.split_at_mut(k * all.stride);
        scale(&mut pivot[..k], 1.0 / leave);
        // A long queue's matrix is banded, so most of it needs no work.
        let start = pivot[..k].iter().take_while(|&&rate| rate == 0.0).count();
        for row in above.chunks_mut(all.stride).filter(|row| row[k] != 0.0) {
            let factor = row[k];
            add_scaled(&mut row[start..], factor, &pivot[start..k]);
        }
    }
    shares[..first].fill(0.0);
    shares[first] = 1.0;
    for k in first + 1..n {
        let (leave, enter) = (shares[k], (first..k).map(|i| shares[i] * moves[(i, k)]).sum::<f64>());
        scale(&mut shares[..k], leave / (leave + enter));
        shares[k] = enter / (leave + enter);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn visits_of_a_symmetric_walk_match_its_greens_function() {
        for n in [1, 2, 7, 8, 23, 150] {
            let moves = Matrix::from_fn(n, n, |i, j| if i.abs_diff(j) == 1 { 0.5 } else { 0.0 }).unwrap();
            let leak: Vec<_> = (0..n).map(|i| 0.5 * (f64::from(i == 0) + f64::from(i == n - 1))).collect();
            let visits = visits(&moves, &leak).unwrap();
            for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
                let exact = 2.0 * ((i.min(j) + 1) * (n - i.max(j))) as f64 / (n + 1) as f64;
                assert!((visits[(i, j)] / exact - 1.0).abs() < 1e-13);
            }
        }
    }

    #[test]
    fn stationary_shares_may_span_more_than_a_double() {
        for (up, down, heavy, next) in [(1.0, 1e-134, 5, 4), (1e-134, 1.0, 0, 1)] {
            let rate = |i: usize, j: usize| f64::from(j == i + 1) * up + f64::from(i == j + 1) * down;
            let mut shares = [0.0; 6];
            stationary(&mut Matrix::from_fn(6, 6, rate).unwrap(), &mut shares);
            assert_eq!(shares[heavy], 1.0);
            assert!((shares[next] / 1e-134 - 1.0).abs() < 1e-15);
        }
    }
}
