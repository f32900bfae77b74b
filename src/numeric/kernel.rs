//! The matrix product for non-negative entries, in the widest SIMD that the processor has.

pub use pulp::Arch;
use pulp::{Simd, WithSimd};

/// Rows are padded to a multiple of the widest vector, so that no kernel needs a remainder loop.
pub const PAD: usize = 8;

#[cfg_attr(feature = "avx", inline(always))]
pub const fn padded(count: usize) -> usize {
    count.next_multiple_of(PAD)
}

/// Rows that lie `stride` apart.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    pub data: &'a [f64],
    pub stride: usize,
}

pub struct BlockMut<'a> {
    pub data: &'a mut [f64],
    pub stride: usize,
}

impl<'a> Block<'a> {
    /// The first `count` vectors of row `i`.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn vectors<S: Simd>(self, i: usize, count: usize) -> &'a [S::f64s] {
        S::as_simd_f64s(&self.data[i * self.stride..][..count * S::F64_LANES]).0
    }
}

impl<'a> BlockMut<'a> {
    /// The rows before one, to read, and the rest, to write.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn split_at_row(self, i: usize) -> (Block<'a>, Self) {
        let (before, rest) = self.data.split_at_mut(i * self.stride);
        (Block { data: before, stride: self.stride }, Self { data: rest, stride: self.stride })
    }

    #[cfg_attr(feature = "avx", inline(always))]
    pub fn vectors<S: Simd>(&mut self, i: usize, count: usize) -> &mut [S::f64s] {
        S::as_mut_simd_f64s(&mut self.data[i * self.stride..][..count * S::F64_LANES]).0
    }
}

/// The vector `first, first + 1, ...`, from which masks are made.
#[cfg_attr(feature = "avx", inline(always))]
pub fn lane_numbers<S: Simd>(simd: S, first: usize) -> S::f64s {
    const LANES: [f64; PAD] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    simd.add_f64s(S::as_simd_f64s(&LANES).0[0], simd.splat_f64s(first as i32 as f64))
}

/// Whether this build has vector kernels. One without them is for a small machine, and leaves out code that only adds speed.
pub const HAS_VECTORS: bool = cfg!(any(target_arch = "aarch64", all(target_arch = "x86_64", feature = "avx")));

/// Runs code that is inlined here with the widest vectors that the processor has.
#[inline]
pub fn with_widest<T>(inlined: impl FnOnce() -> T) -> T {
    Arch::new().dispatch(inlined)
}

/// Replaces subnormals by zero: they are slow on some processors, and the floating-point mode is the host's.
#[cfg_attr(feature = "avx", inline(always))]
pub fn flush<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    zero_below(simd, x, f64::MIN_POSITIVE)
}

#[cfg_attr(feature = "avx", inline(always))]
fn zero_below<S: Simd>(simd: S, x: S::f64s, least: f64) -> S::f64s {
    let small = simd.less_than_f64s(x, simd.splat_f64s(least));
    simd.select_f64s(small, simd.splat_f64s(0.0), x)
}

/// `c = a·b`, where `size` is the rows of `a`, the rows of `b` and the columns of `b`.
///
/// Rows of `b` and `c` are used up to the next whole vector, and `b` must start at the start of a row.
#[cfg_attr(feature = "avx", inline(always))]
pub fn product(arch: Arch, c: BlockMut, a: Block, b: Block, size: [usize; 3]) {
    Product { c, a, b, size, start: Start::Zero, least: f64::MIN_POSITIVE }.run(arch);
}

/// [`product`] for entries of either sign. It keeps subnormal results.
pub fn signed_product(arch: Arch, c: BlockMut, a: Block, b: Block, size: [usize; 3]) {
    Product { c, a, b, size, start: Start::Zero, least: f64::NEG_INFINITY }.run(arch);
}

/// `c += a·b`; see [`product`].
#[cfg_attr(feature = "avx", inline(always))]
pub fn add_product(arch: Arch, c: BlockMut, a: Block, b: Block, size: [usize; 3]) {
    Product { c, a, b, size, start: Start::Itself, least: f64::MIN_POSITIVE }.run(arch);
}

/// `c = rows∘keeps + a·b`, where `keeps` has a factor for each column; see [`product`].
#[cfg_attr(feature = "avx", inline(always))]
pub fn product_onto(arch: Arch, c: BlockMut, (rows, keeps): (Block, &[f64]), a: Block, b: Block, size: [usize; 3]) {
    Product { c, a, b, size, start: Start::Kept(rows, keeps), least: f64::MIN_POSITIVE }.run(arch);
}

/// What a product is added to.
#[derive(Clone, Copy)]
enum Start<'a> {
    Zero,
    Itself,
    Kept(Block<'a>, &'a [f64]),
}

struct Product<'a> {
    c: BlockMut<'a>,
    a: Block<'a>,
    b: Block<'a>,
    size: [usize; 3],
    start: Start<'a>,
    /// Lower results become zero.
    least: f64,
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[cfg_attr(feature = "avx", inline(always))]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let vectors = self.size[2].div_ceil(S::F64_LANES);
        let widest = if S::REGISTER_COUNT >= 32 { 4 } else { 3 };
        let mut done = 0;
        while done < vectors {
            // A panel of one vector has too few sums under way to hide their latency, so four are split evenly.
            let width = if vectors - done == widest + 1 { widest - 1 } else { widest.min(vectors - done) };
            let col = done * S::F64_LANES;
            match width {
                1 => self.panel::<S, 1>(simd, col),
                2 => self.panel::<S, 2>(simd, col),
                4 if S::REGISTER_COUNT >= 32 => self.panel::<S, 4>(simd, col),
                _ => self.panel::<S, 3>(simd, col),
            }
            done += width;
        }
    }
}

impl Product<'_> {
    /// Not inlined, or each caller would hold a copy of the portable kernel.
    #[inline(never)]
    fn run(self, arch: Arch) {
        if HAS_VECTORS { arch.dispatch(self) } else { self.row_by_row() }
    }

    /// For a build without vectors. Built for size, tiles are not unrolled and are several times slower than this. It
    /// also passes over zeros, which on a router may each cost a multiplication in software.
    #[allow(clippy::needless_range_loop, reason = "built for size, an iterator costs a call for each item")]
    fn row_by_row(self) {
        let Self { c, a, b, size: [rows, depth, cols], start, least } = self;
        for i in 0..rows {
            let sums = &mut c.data[i * c.stride..][..cols];
            match start {
                Start::Zero => sums.fill(0.0),
                Start::Itself => {}
                Start::Kept(old, keeps) => (0..cols).for_each(|j| sums[j] = keeps[j] * old.data[i * old.stride + j]),
            }
            for k in 0..depth {
                let weight = a.data[i * a.stride + k];
                if weight != 0.0 {
                    let row = &b.data[k * b.stride..][..cols];
                    for j in 0..cols {
                        sums[j] += weight * row[j];
                    }
                }
            }
            sums.iter_mut().filter(|sum| **sum < least).for_each(|sum| *sum = 0.0);
        }
    }

    /// All rows of the `W` vectors that start at column `col`.
    #[cfg_attr(feature = "avx", inline(always))]
    fn panel<S: Simd, const W: usize>(&mut self, simd: S, col: usize) {
        let (rows, mut row) = (self.size[0], 0);
        while W <= 2 && rows - row >= 6 && rows - row != 8 {
            self.tile::<S, 6, W>(simd, row, col);
            row += 6;
        }
        while rows - row >= 4 {
            self.tile::<S, 4, W>(simd, row, col);
            row += 4;
        }
        match rows - row {
            1 => self.tile::<S, 1, W>(simd, rows - 1, col),
            2 => self.tile::<S, 2, W>(simd, rows - 2, col),
            3 => self.tile::<S, 3, W>(simd, rows - 3, col),
            _ => {}
        }
    }

    /// `R` rows by `W` vectors of the result, held in registers.
    #[cfg_attr(feature = "avx", inline(always))]
    fn tile<S: Simd, const R: usize, const W: usize>(&mut self, simd: S, row: usize, col: usize) {
        let depth = self.size[1];
        let mut a: [&[f64]; R] = [&[]; R];
        for (r, a) in a.iter_mut().enumerate() {
            *a = &self.a.data[(row + r) * self.a.stride..][..depth];
        }
        let mut later = self.b.data;
        let mut c = BlockMut { data: &mut self.c.data[row * self.c.stride + col..], stride: self.c.stride };
        let mut sums = [[simd.splat_f64s(0.0); W]; R];
        match self.start {
            Start::Zero => {}
            Start::Itself => {
                for (r, sums) in sums.iter_mut().enumerate() {
                    sums.copy_from_slice(c.vectors::<S>(r, W));
                }
            }
            Start::Kept(rows, keeps) => {
                let rows = Block { data: &rows.data[row * rows.stride + col..], ..rows };
                let keeps = Block { data: &keeps[col..], stride: 0 }.vectors::<S>(0, W);
                for (r, sums) in sums.iter_mut().enumerate() {
                    for ((sum, &keep), &x) in sums.iter_mut().zip(keeps).zip(rows.vectors::<S>(r, W)) {
                        *sum = simd.mul_f64s(keep, x);
                    }
                }
            }
        }
        for k in 0..depth {
            let b;
            (b, later) = later.split_at(self.b.stride);
            let b = S::as_simd_f64s(&b[col..][..W * S::F64_LANES]).0;
            for (sums, a) in sums.iter_mut().zip(a) {
                let a = simd.splat_f64s(a[k]);
                for (sum, &b) in sums.iter_mut().zip(b) {
                    *sum = simd.mul_add_e_f64s(a, b, *sum);
                }
            }
        }
        for (r, sums) in sums.iter().enumerate() {
            for (c, &sum) in c.vectors::<S>(r, W).iter_mut().zip(sums) {
                *c = zero_below(simd, sum, self.least);
            }
        }
    }
}

/// Every instruction set that this processor can run, the portable one first.
#[cfg(test)]
pub fn every_arch() -> Vec<Arch> {
    let mut all = vec![Arch::Scalar, Arch::new()];
    #[cfg(all(target_arch = "x86_64", feature = "avx"))]
    all.extend(pulp::x86::V3::try_new().map(Arch::V3));
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::matrix::Matrix;

    #[test]
    fn products_of_whole_numbers_are_exact_at_every_size_and_width() {
        for arch in every_arch() {
            for (rows, depth, cols) in (1..10).flat_map(|r| (1..44).map(move |c| (r, 1 + (r + c) % 7, c))) {
                let a = Matrix::from_fn(rows, depth, |i, j| (i + 3 * j) as f64).unwrap();
                let b = Matrix::from_fn(depth, cols, |i, j| (5 * i + j * j) as f64).unwrap();
                let mut c = Matrix::from_fn(rows, cols, |_, _| 7.0).unwrap();
                product(arch, c.block_mut(0, 0), a.block(0, 0), b.block(0, 0), [rows, depth, cols]);
                add_product(arch, c.block_mut(0, 0), a.block(0, 0), b.block(0, 0), [rows, depth, cols]);
                let (mut d, keeps) = (c.try_clone().unwrap(), [0.0, 1.0].repeat(24));
                let start = (c.block(0, 0), &keeps[..]);
                product_onto(arch, d.block_mut(0, 0), start, a.block(0, 0), b.block(0, 0), [rows, depth, cols]);
                for (i, j) in (0..rows).flat_map(|i| (0..cols).map(move |j| (i, j))) {
                    let exact: f64 = (0..depth).map(|k| a[(i, k)] * b[(k, j)]).sum();
                    assert_eq!([c[(i, j)], d[(i, j)]], [2.0 * exact, (1.0 + 2.0 * keeps[j]) * exact]);
                }
            }
        }
    }

    #[test]
    fn row_by_row_is_the_same_product() {
        let a = Matrix::from_fn(5, 7, |i, j| ((i + 2 * j) % 3) as f64).unwrap();
        let b = Matrix::from_fn(7, 11, |i, j| (5 * i + j * j) as f64).unwrap();
        let (old, keeps) = (Matrix::from_fn(5, 11, |i, j| (i * j) as f64).unwrap(), [0.0, 1.0].repeat(8));
        for start in [Start::Zero, Start::Itself, Start::Kept(old.block(0, 0), &keeps)] {
            let [mut tiled, mut plain] = [(); 2].map(|()| Matrix::from_fn(5, 11, |_, _| 7.0).unwrap());
            let into = |c| Product { c, a: a.block(0, 0), b: b.block(0, 0), size: [5, 7, 11], start, least: 1.0 };
            Arch::new().dispatch(into(tiled.block_mut(0, 0)));
            into(plain.block_mut(0, 0)).row_by_row();
            assert!((0..5).all(|i| tiled.row(i) == plain.row(i)));
        }
    }

    #[test]
    fn a_signed_product_keeps_negative_results() {
        let a = Matrix::from_fn(1, 2, |_, j| [1.0, -3.0][j]).unwrap();
        let b = Matrix::from_fn(2, 1, |_, _| 2.0).unwrap();
        let mut c = Matrix::zeros(1, 1).unwrap();
        signed_product(Arch::new(), c.block_mut(0, 0), a.block(0, 0), b.block(0, 0), [1, 2, 1]);
        assert_eq!(c[(0, 0)], -4.0);
    }

    #[test]
    fn subnormal_results_become_zero() {
        let tiny = Matrix::from_fn(1, 1, |_, _| 1e-155).unwrap();
        assert_eq!(tiny.times(&tiny).unwrap()[(0, 0)], 0.0);
    }
}
