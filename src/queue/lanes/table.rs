//! A matrix of vectors, and the kernels that work on it.

use crate::error::Result;
use crate::numeric::kernel::flush;
use crate::numeric::matrix::Matrix;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

pub struct Table<S: Simd> {
    pub cells: Aligned<S>,
    pub rows: usize,
    pub cols: usize,
}

/// Vectors that start on cache lines, since one that straddles two takes twice as long to load.
pub struct Aligned<S: Simd> {
    doubles: Matrix,
    count: usize,
    simd: std::marker::PhantomData<S>,
}

impl<S: Simd> std::ops::Deref for Aligned<S> {
    type Target = [S::f64s];

    #[cfg_attr(feature = "avx", inline(always))]
    fn deref(&self) -> &[S::f64s] {
        &S::as_simd_f64s(self.doubles.row(0)).0[..self.count]
    }
}

impl<S: Simd> std::ops::DerefMut for Aligned<S> {
    #[cfg_attr(feature = "avx", inline(always))]
    fn deref_mut(&mut self) -> &mut [S::f64s] {
        &mut S::as_mut_simd_f64s(self.doubles.row_mut(0)).0[..self.count]
    }
}

/// The part of a table below and to the right of a cell, with the length of the table's rows.
pub type Corner<'a, S> = (&'a [<S as Simd>::f64s], usize);
pub type CornerMut<'a, S> = (&'a mut [<S as Simd>::f64s], usize);

pub fn lane<S: Simd>(vector: S::f64s, lane: usize) -> f64 {
    cast_slice(&[vector])[lane]
}

/// A vector of a function of the lane.
pub fn by_lane<S: Simd>(simd: S, value: impl Fn(usize) -> f64) -> S::f64s {
    let mut vector = [simd.splat_f64s(0.0)];
    cast_slice_mut(&mut vector).iter_mut().enumerate().for_each(|(lane, x)| *x = value(lane));
    vector[0]
}

impl<S: Simd> Table<S> {
    pub fn zeros(_: S, rows: usize, cols: usize) -> Result<Self> {
        let doubles = Matrix::zeros(1, rows * cols * S::F64_LANES)?;
        Ok(Self { cells: Aligned { doubles, count: rows * cols, simd: std::marker::PhantomData }, rows, cols })
    }

    pub fn set_lane(&mut self, lane: usize, matrix: &Matrix) {
        let doubles: &mut [f64] = cast_slice_mut(&mut self.cells);
        for (i, row) in doubles.chunks_exact_mut(self.cols * S::F64_LANES).enumerate() {
            row.chunks_exact_mut(S::F64_LANES).zip(matrix.row(i)).for_each(|(vector, &x)| vector[lane] = x);
        }
    }

    #[cfg_attr(feature = "avx", inline(always))]
    pub fn row(&self, i: usize) -> &[S::f64s] {
        &self.cells[i * self.cols..][..self.cols]
    }

    #[cfg_attr(feature = "avx", inline(always))]
    pub fn row_mut(&mut self, i: usize) -> &mut [S::f64s] {
        &mut self.cells[i * self.cols..][..self.cols]
    }

    #[cfg_attr(feature = "avx", inline(always))]
    pub fn corner(&self, i: usize, j: usize) -> Corner<'_, S> {
        (&self.cells[i * self.cols + j..], self.cols)
    }

    #[cfg_attr(feature = "avx", inline(always))]
    pub fn corner_mut(&mut self, i: usize, j: usize) -> CornerMut<'_, S> {
        (&mut self.cells[i * self.cols + j..], self.cols)
    }
}

#[cfg_attr(feature = "avx", inline(always))]
pub fn sum<S: Simd>(simd: S, values: &[S::f64s]) -> S::f64s {
    let mut sum = simd.splat_f64s(0.0);
    for &value in values {
        sum = simd.add_f64s(sum, value);
    }
    sum
}

/// `c = a·b`, or if `adds` then `c += a·b`. `size` is the rows of `a`, the rows of `b` and the columns of `b`.
#[inline(never)]
pub fn product<S: Simd>(simd: S, c: CornerMut<S>, a: Corner<S>, b: Corner<S>, size: [usize; 3], adds: bool) {
    simd.vectorize(Product { simd, c, a, b, size, adds });
}

struct Product<'a, S: Simd> {
    simd: S,
    c: CornerMut<'a, S>,
    a: Corner<'a, S>,
    b: Corner<'a, S>,
    size: [usize; 3],
    adds: bool,
}

impl<S: Simd> WithSimd for Product<'_, S> {
    type Output = ();

    #[cfg_attr(feature = "avx", inline(always))]
    fn with_simd<T: Simd>(mut self, _: T) {
        // A tile's sums stay in registers: there are 32 with vectors of eight, and 16 otherwise.
        if S::F64_LANES >= 8 { self.by_rows::<4>() } else { self.by_rows::<2>() }
    }
}

impl<S: Simd> Product<'_, S> {
    #[cfg_attr(feature = "avx", inline(always))]
    fn by_rows<const R: usize>(&mut self) {
        let mut i = 0;
        while i < self.size[0] {
            i += match self.size[0] - i {
                1 => self.by_columns::<1>(i),
                3 if R > 2 => self.by_columns::<3>(i),
                left if left < R => self.by_columns::<2>(i),
                _ => self.by_columns::<R>(i),
            };
        }
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn by_columns<const R: usize>(&mut self, i: usize) -> usize {
        let mut j = 0;
        while j < self.size[2] {
            j += match self.size[2] - j {
                1 => self.tile::<R, 1>(i, j),
                2 => self.tile::<R, 2>(i, j),
                3 | 5 | 6 => self.tile::<R, 3>(i, j),
                _ => self.tile::<R, 4>(i, j),
            };
        }
        R
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn tile<const R: usize, const C: usize>(&mut self, i: usize, j: usize) -> usize {
        let (simd, inner) = (self.simd, self.size[1]);
        let mut sums = [[simd.splat_f64s(0.0); C]; R];
        let mut rows = [&self.a.0[..inner]; R];
        for r in 0..R {
            rows[r] = &self.a.0[(i + r) * self.a.1..][..inner];
            if self.adds {
                sums[r].copy_from_slice(&self.c.0[(i + r) * self.c.1 + j..][..C]);
            }
        }
        for k in 0..inner {
            let across = &self.b.0[k * self.b.1 + j..][..C];
            for (sums, row) in sums.iter_mut().zip(rows) {
                for (sum, &x) in sums.iter_mut().zip(across) {
                    *sum = simd.mul_add_e_f64s(row[k], x, *sum);
                }
            }
        }
        for (r, sums) in sums.into_iter().enumerate() {
            for (out, sum) in self.c.0[(i + r) * self.c.1 + j..][..C].iter_mut().zip(sums) {
                *out = flush(simd, sum);
            }
        }
        C
    }
}

/// [`gth::invert`](crate::numeric::gth::invert) in each lane: the last column is the leak.
#[cfg_attr(feature = "avx", inline(always))]
pub fn invert<S: Simd>(simd: S, work: &mut Table<S>) {
    let (n, width) = (work.rows, work.cols);
    for k in 0..n {
        let (above, rest) = work.cells.split_at_mut(k * width);
        let (pivot, below) = rest.split_at_mut(width);
        let share = simd.div_f64s(simd.splat_f64s(1.0), sum(simd, &pivot[k + 1..]));
        pivot[k] = simd.splat_f64s(1.0);
        for x in pivot.iter_mut() {
            *x = flush(simd, simd.mul_f64s(*x, share));
        }
        for rows in [above, below] {
            for row in rows.chunks_exact_mut(width) {
                let factor = std::mem::replace(&mut row[k], simd.splat_f64s(0.0));
                for (x, &p) in row.iter_mut().zip(&*pivot) {
                    *x = simd.mul_add_e_f64s(factor, p, *x);
                }
            }
        }
    }
}
