//! A dense row-major matrix laid out for the SIMD kernels.

use super::kernel::{self, Arch, Block, BlockMut, padded};
use super::{alloc, dot};
use crate::error::{Error, Result};
use std::ops::{Index, IndexMut, Range};

/// Rows start on cache lines and are padded with zeros to a whole number of vectors.
#[derive(Debug)]
pub struct Matrix {
    data: Vec<f64>,
    offset: usize,
    rows: usize,
    cols: usize,
    stride: usize,
}

impl Matrix {
    pub fn zeros(rows: usize, cols: usize) -> Result<Self> {
        let stride = padded(cols.max(1));
        let size = rows.checked_mul(stride).ok_or(Error::OutOfMemory)?;
        // Aligning by hand is several times cheaper than asking the allocator to. A vector may be read past the last row.
        let data = alloc::zeros(size + 2 * kernel::PAD - 1)?;
        let offset = data.as_ptr().addr().wrapping_neg() / size_of::<f64>() % kernel::PAD;
        Ok(Self { data, offset, rows, cols, stride })
    }

    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Result<Self> {
        let mut matrix = Self::zeros(rows, cols)?;
        for i in 0..rows {
            matrix.row_mut(i).iter_mut().enumerate().for_each(|(j, x)| *x = entry(i, j));
        }
        Ok(matrix)
    }

    /// A copy of a rectangular part.
    pub fn part(&self, rows: Range<usize>, cols: Range<usize>) -> Result<Self> {
        let mut part = Self::zeros(rows.len(), cols.len())?;
        for (to, from) in rows.enumerate() {
            part.row_mut(to).copy_from_slice(&self.row(from)[cols.clone()]);
        }
        Ok(part)
    }

    pub fn try_clone(&self) -> Result<Self> {
        self.part(0..self.rows, 0..self.cols)
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline]
    pub fn cols(&self) -> usize {
        self.cols
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.data[self.offset + i * self.stride..][..self.cols]
    }

    #[inline]
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.data[self.offset + i * self.stride..][..self.cols]
    }

    /// Every entry, with the padding between rows.
    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.data
    }

    /// Everything below and to the right of an entry.
    #[inline]
    pub fn block(&self, i: usize, j: usize) -> Block<'_> {
        Block { data: &self.data[self.offset + i * self.stride + j..], stride: self.stride }
    }

    #[inline]
    pub fn block_mut(&mut self, i: usize, j: usize) -> BlockMut<'_> {
        BlockMut { data: &mut self.data[self.offset + i * self.stride + j..], stride: self.stride }
    }

    /// `self · other`.
    pub fn times(&self, other: &Self) -> Result<Self> {
        let mut product = Self::zeros(self.rows, other.cols)?;
        product.add_product(self, other);
        Ok(product)
    }

    /// `self += a · b`.
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        let size = [a.rows, b.rows, b.cols];
        kernel::add_product(Arch::new(), self.block_mut(0, 0), a.block(0, 0), b.block(0, 0), size);
    }

    /// `self · x` for a column vector.
    pub fn times_column(&self, x: &[f64]) -> Result<Vec<f64>> {
        alloc::collected((0..self.rows).map(|i| dot(self.row(i), x)))
    }

    /// `x · self` for a row vector.
    pub fn row_times(&self, x: &[f64]) -> Result<Vec<f64>> {
        let mut product = alloc::zeros(self.stride)?;
        self.row_times_into(Arch::new(), x, &mut product);
        product.truncate(self.cols);
        Ok(product)
    }

    /// [`Matrix::row_times`] into a padded row.
    #[inline]
    pub fn row_times_into(&self, arch: Arch, x: &[f64], out: &mut [f64]) {
        let (out, x) = (BlockMut { data: out, stride: 0 }, Block { data: x, stride: 0 });
        kernel::product(arch, out, x, self.block(0, 0), [1, self.rows, self.cols]);
    }

    pub fn row_sums(&self) -> Result<Vec<f64>> {
        alloc::collected((0..self.rows).map(|i| self.row(i).iter().sum()))
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        debug_assert!(i < self.rows && j < self.cols);
        &self.data[self.offset + i * self.stride + j]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        debug_assert!(i < self.rows && j < self.cols);
        &mut self.data[self.offset + i * self.stride + j]
    }
}
