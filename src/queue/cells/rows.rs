//! Products of small matrices whose rows are a whole number of chunks of `W` values.
//!
//! The passes over the levels make millions of these, with as few as one phase. So they are inlined, and `W` is a
//! constant from which the compiler makes vectors.

use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::matrix::Matrix;

/// The width of a chunk for so many phases.
pub const fn chunk_for(phases: usize) -> usize {
    match phases {
        1 => 1,
        _ if !crate::numeric::kernel::HAS_VECTORS => 8,
        2 => 2,
        3..=8 => 8,
        _ => 16,
    }
}

/// Runs `$body` with `W` set to the width of a chunk. Wide chunks use the processor's widest vectors.
macro_rules! with_chunk {
    ($phases:expr, $body:expr) => {
        match $crate::queue::cells::rows::chunk_for($phases) {
            1 => with_chunk!(@ 1, $body),
            2 => with_chunk!(@ 2, $body),
            8 => pulp::Arch::new().dispatch(#[inline(always)] || with_chunk!(@ 8, $body)),
            _ => pulp::Arch::new().dispatch(#[inline(always)] || with_chunk!(@ 16, $body)),
        }
    };
    (@ $width:literal, $body:expr) => {{
        const W: usize = $width;
        $body
    }};
}
pub(super) use with_chunk;

/// The length of a row. It is a constant for the narrow chunks, which have one to a row.
#[inline(always)]
pub fn stride<const W: usize>(phases: usize) -> usize {
    if W < 16 { W } else { phases.next_multiple_of(W) }
}

/// A matrix's rows, times a factor, each padded to `stride`.
pub fn dense(matrix: &Matrix, factor: f64, stride: usize) -> Result<Vec<f64>> {
    let mut rows = alloc::zeros(matrix.rows() * stride)?;
    for (i, row) in rows.chunks_mut(stride).enumerate() {
        crate::numeric::add_scaled(row, factor, matrix.row(i));
    }
    Ok(rows)
}

/// `out += weights · rows`, for one row `out`.
#[inline(always)]
pub fn add_combination<const W: usize>(out: &mut [f64], weights: &[f64], rows: &[f64]) {
    let stride = out.len();
    for (chunk, out) in out.as_chunks_mut::<W>().0.iter_mut().enumerate() {
        let mut sum = *out;
        for (weight, row) in weights.iter().zip(rows.chunks_exact(stride)) {
            let row = &row.as_chunks::<W>().0[chunk];
            sum = std::array::from_fn(|j| sum[j] + weight * row[j]);
        }
        *out = sum;
    }
}

/// `out += a · b`, where `a` and `b` have `depth` columns and rows.
#[inline(always)]
pub fn add_product<const W: usize>(out: &mut [f64], a: &[f64], b: &[f64], depth: usize, stride: usize) {
    let depth = if W <= 2 { depth.min(W) } else { depth };
    for (out, a) in out.chunks_exact_mut(stride).zip(a.chunks_exact(stride)) {
        add_combination::<W>(out, &a[..depth], b);
    }
}

/// A matrix as the entries of each row that are not 0.
pub struct Sparse {
    entries: Vec<(usize, f64)>,
    ends: Vec<usize>,
}

impl Sparse {
    pub fn of(matrix: &Matrix, factor: f64) -> Result<Self> {
        let mut sparse = Self { entries: Vec::new(), ends: alloc::reserved(matrix.rows())? };
        for i in 0..matrix.rows() {
            for (j, &entry) in matrix.row(i).iter().enumerate().filter(|entry| *entry.1 > 0.0) {
                alloc::push(&mut sparse.entries, (j, factor * entry))?;
            }
            sparse.ends.push(sparse.entries.len());
        }
        Ok(sparse)
    }

    /// `out += self · b`.
    #[inline(always)]
    pub fn add_product<const W: usize>(&self, out: &mut [f64], b: &[f64], stride: usize) {
        let chunks = stride / W;
        let b = b.as_chunks::<W>().0;
        let mut start = 0;
        for (out, &end) in out.chunks_exact_mut(stride).zip(&self.ends) {
            for (chunk, out) in out.as_chunks_mut::<W>().0.iter_mut().enumerate() {
                let mut sum = *out;
                for &(row, weight) in &self.entries[start..end] {
                    let row = &b[row * chunks + chunk];
                    sum = std::array::from_fn(|j| sum[j] + weight * row[j]);
                }
                *out = sum;
            }
            start = end;
        }
    }
}

#[cfg(test)]
#[test]
fn dense_and_sparse_products_are_the_matrix_product() {
    for n in [1, 2, 5, 20] {
        let a = Matrix::from_fn(n, n, |i, j| ((i + 2 * j + 1) % 3) as f64).unwrap();
        let b = Matrix::from_fn(n, n, |i, j| (5 * i + j) as f64).unwrap();
        with_chunk!(n, {
            let stride = stride::<W>(n);
            let [left, right] = [&a, &b].map(|matrix| dense(matrix, 1.0, stride).unwrap());
            let mut sum = vec![0.0; n * stride];
            add_product::<W>(&mut sum, &left, &right, n, stride);
            Sparse::of(&a, 2.0).unwrap().add_product::<W>(&mut sum, &right, stride);
            assert_eq!(sum, dense(&a.times(&b).unwrap(), 3.0, stride).unwrap());
        });
    }
}
