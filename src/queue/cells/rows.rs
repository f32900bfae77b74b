//! Products of small matrices whose rows are a whole number of chunks of `W` values.
//!
//! The passes over the levels make millions of these, with as few as one phase. So they are inlined, and `W` is a
//! constant from which the compiler makes vectors. Inlining is forced only with the feature `avx`, where code must lie
//! within the function that has the wide instructions. A build for size leaves that feature out.

use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::kernel::{self, Arch, Block, BlockMut, PAD};
use crate::numeric::matrix::Matrix;

/// The widest chunk. It alone may come several to a row.
pub const WIDEST: usize = if kernel::HAS_VECTORS { 2 * PAD } else { PAD };

/// A diagonal's values are not aligned, and go through memory, so it costs about as much as this many rows.
const ROWS_PER_DIAGONAL: usize = 6;

/// The width of a chunk for so many phases.
pub const fn chunk_for(phases: usize) -> usize {
    match phases {
        1 => 1,
        _ if !kernel::HAS_VECTORS => WIDEST,
        2 => 2,
        3..=8 => 8,
        _ => WIDEST,
    }
}

/// The length of a row for so many phases.
pub const fn padded(phases: usize) -> usize {
    phases.next_multiple_of(chunk_for(phases))
}

/// Runs `$body` with `W` set to the width of a chunk. Wide chunks use the processor's widest vectors. The guards
/// keep a build without vectors from holding code for widths that it never has.
macro_rules! with_chunk {
    ($phases:expr, $body:expr) => {
        match $crate::queue::cells::rows::chunk_for($phases) {
            1 => with_chunk!(@ 1, $body),
            2 if $crate::numeric::kernel::HAS_VECTORS => with_chunk!(@ 2, $body),
            8 if $crate::numeric::kernel::HAS_VECTORS => $crate::numeric::kernel::with_widest(#[cfg_attr(feature = "avx", inline(always))] || with_chunk!(@ 8, $body)),
            _ => $crate::numeric::kernel::with_widest(#[cfg_attr(feature = "avx", inline(always))] || with_chunk!(@ $crate::queue::cells::rows::WIDEST, $body)),
        }
    };
    (@ $width:expr, $body:expr) => {{
        const W: usize = $width;
        $body
    }};
}
pub(super) use with_chunk;

/// Runs the whole body of a function that has many callers. For wide chunks they share one copy of it, since a copy in
/// each would be made again for every instruction set. For narrow chunks it is short, and is inlined.
macro_rules! one_copy {
    ($body:expr) => {
        if W >= $crate::numeric::kernel::PAD {
            $crate::queue::cells::rows::apart(
                #[cfg_attr(feature = "avx", inline(always))]
                || $body,
            )
        } else {
            $body
        }
    };
}
pub(super) use one_copy;

/// Each closure gets a function of its own, which holds it once for each instruction set.
#[inline(never)]
pub fn apart<T>(body: impl FnOnce() -> T) -> T {
    kernel::with_widest(body)
}

/// The length of a row. It is a constant for the narrow chunks, which have one to a row.
#[cfg_attr(feature = "avx", inline(always))]
pub fn stride<const W: usize>(phases: usize) -> usize {
    if W < WIDEST { W } else { phases.next_multiple_of(W) }
}

/// A matrix's rows, times a factor, each padded to `stride`.
pub fn dense(matrix: &Matrix, factor: f64, stride: usize) -> Result<Vec<f64>> {
    let mut rows = alloc::zeros(matrix.rows() * stride)?;
    for (i, row) in rows.chunks_mut(stride).enumerate() {
        crate::numeric::add_scaled(row, factor, matrix.row(i));
    }
    Ok(rows)
}

/// `sum + weight · row`, for one chunk of the row.
#[cfg_attr(feature = "avx", inline(always))]
#[allow(clippy::needless_range_loop, reason = "an iterator's closure may be left outside the wide function")]
fn plus<const W: usize>(mut sum: [f64; W], weight: f64, row: &[f64], chunk: usize) -> [f64; W] {
    let row = &row.as_chunks::<W>().0[chunk];
    for j in 0..W {
        sum[j] += weight * row[j];
    }
    sum
}

/// `out += weight · rows`. Whole chunks need no loop over a remainder.
#[cfg_attr(feature = "avx", inline(always))]
pub fn add_rows<const W: usize>(out: &mut [f64], weight: f64, rows: &[f64]) {
    if W < WIDEST && out.len() == W {
        let out = &mut out.as_chunks_mut::<W>().0[0];
        *out = plus(*out, weight, rows, 0);
    } else {
        crate::numeric::add_scaled(out, weight, rows);
    }
}

/// `out += weights · rows`, for one row `out`. Even and odd rows are summed apart, which halves the latency.
#[cfg_attr(feature = "avx", inline(always))]
pub fn add_combination<const W: usize>(out: &mut [f64], weights: &[f64], rows: &[f64]) {
    let stride = out.len();
    let (pairs, odd_one) = weights.as_chunks::<2>();
    for (chunk, out) in out.as_chunks_mut::<W>().0.iter_mut().enumerate() {
        let (mut even, mut odd) = (*out, [0.0; W]);
        for (pair, rows) in pairs.iter().zip(rows.chunks_exact(2 * stride)) {
            even = plus(even, pair[0], &rows[..stride], chunk);
            odd = plus(odd, pair[1], &rows[stride..], chunk);
        }
        if let [weight] = odd_one {
            even = plus(even, *weight, &rows[2 * pairs.len() * stride..][..stride], chunk);
        }
        *out = if pairs.is_empty() { even } else { plus(even, 1.0, &odd, 0) };
    }
}

/// `out += a · b`, where `a` has `depth` columns.
#[cfg_attr(feature = "avx", inline(always))]
pub fn add_product<const W: usize>(out: &mut [f64], a: Block, b: &[f64], depth: usize, stride: usize) {
    if W >= PAD {
        let size = [out.len() / stride, depth, stride];
        kernel::add_product(Arch::new(), BlockMut { data: out, stride }, a, Block { data: b, stride }, size);
    } else {
        for (out, a) in out.chunks_exact_mut(stride).zip(a.data.chunks_exact(a.stride)) {
            add_combination::<W>(out, &a[..depth], b);
        }
    }
}

/// [`add_product`] for an `a` with a column for each phase.
#[cfg_attr(feature = "avx", inline(always))]
pub fn add_square_product<const W: usize>(out: &mut [f64], a: &[f64], b: &[f64], phases: usize) {
    let stride = stride::<W>(phases);
    if W > 2 && out.len() == stride {
        return add_combination::<W>(out, &a[..phases], b);
    }
    add_product::<W>(out, Block { data: a, stride }, b, if W <= 2 { W } else { phases }, stride);
}

/// The sum of a row, by halves, which takes a few additions' time and not one for each value.
#[cfg_attr(feature = "avx", inline(always))]
pub fn total<const W: usize>(row: &[f64]) -> f64 {
    let (first, rest) = row.as_chunks::<W>().0.split_first().expect("a row has a chunk");
    let mut sums = rest.iter().fold(*first, |sums, chunk| std::array::from_fn(|j| sums[j] + chunk[j]));
    for half in [8, 4, 2, 1].into_iter().filter(|&half| half < W) {
        (0..half).for_each(|j| sums[j] += sums[j + half]);
    }
    sums[0]
}

/// A matrix as its entries that are not 0, in order of row.
pub struct Sparse {
    /// As (column, value).
    entries: Vec<(usize, f64)>,
    /// The rows that have any, each with the end of its entries.
    rows: Vec<(usize, usize)>,
}

impl Sparse {
    pub fn of(matrix: &Matrix, factor: f64) -> Result<Self> {
        let mut sparse = Self { entries: Vec::new(), rows: alloc::reserved(matrix.rows())? };
        for i in (0..matrix.rows()).filter(|&i| matrix.row(i).iter().any(|&entry| entry > 0.0)) {
            for (j, &entry) in matrix.row(i).iter().enumerate().filter(|entry| *entry.1 > 0.0) {
                alloc::push(&mut sparse.entries, (j, factor * entry))?;
            }
            sparse.rows.push((i, sparse.entries.len()));
        }
        Ok(sparse)
    }

    /// `out += self · b` for one chunk of columns. The rows of each lie so many chunks apart.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn add_product<const W: usize>(&self, (out, apart): (&mut [[f64; W]], usize), b: (&[[f64; W]], usize)) {
        let mut start = 0;
        for &(i, end) in &self.rows {
            let mut sum = out[i * apart];
            for &(row, weight) in &self.entries[start..end] {
                sum = plus(sum, weight, &b.0[row * b.1], 0);
            }
            out[i * apart] = sum;
            start = end;
        }
    }

    /// `out += a · self`, where the rows of `out` are `width` long.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn add_product_after(&self, out: &mut [f64], width: usize, a: Block) {
        let mut start = 0;
        for &(i, end) in &self.rows {
            for &(j, weight) in &self.entries[start..end] {
                let rows = out.chunks_exact_mut(width).zip(a.data.chunks_exact(a.stride));
                rows.for_each(|(out, a)| out[j] += weight * a[i]);
            }
            start = end;
        }
    }
}

/// A square matrix as its diagonals that are not 0. Acyclic distributions and on/off sources have two or three.
pub struct Diagonals(Vec<(isize, Vec<f64>)>);

impl Diagonals {
    /// From rows of this stride; `None` if there are so many that the rows themselves are quicker to use.
    pub fn of(rows: &[f64], stride: usize) -> Result<Option<Self>> {
        let phases = (rows.len() / stride) as isize;
        let mut diagonals = Vec::new();
        for offset in 1 - phases..phases {
            let entries =
                ((-offset).max(0)..phases - offset.max(0)).map(|i| rows[(i * stride as isize + i + offset) as usize]);
            if entries.clone().any(|entry| entry > 0.0) {
                alloc::push(&mut diagonals, (offset, alloc::collected(entries)?))?;
            }
        }
        Ok((ROWS_PER_DIAGONAL * diagonals.len() < phases as usize).then_some(Self(diagonals)))
    }

    /// `out += row · self`.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn add_product_after(&self, out: &mut [f64], row: &[f64]) {
        for (offset, entries) in &self.0 {
            let (out, row) = (&mut out[(*offset).max(0) as usize..], &row[(-offset).max(0) as usize..]);
            out.iter_mut().zip(row).zip(entries).for_each(|((out, x), entry)| *out += x * entry);
        }
    }
}

#[cfg(test)]
#[test]
fn diagonals_have_the_product_of_their_rows() {
    let matrix =
        Matrix::from_fn(40, 40, |i, j| if [0, 1, 39].contains(&((40 + j - i) % 40)) { (i + j) as f64 } else { 0.0 });
    let (matrix, row, mut product) = (matrix.unwrap(), Vec::from_iter((0..40).map(f64::from)), vec![0.0; 40]);
    Diagonals::of(&dense(&matrix, 1.0, 48).unwrap(), 48).unwrap().unwrap().add_product_after(&mut product, &row);
    assert_eq!(product, matrix.row_times(&row).unwrap());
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
            add_square_product::<W>(&mut sum, &left, &right, n);
            Sparse::of(&b, 1.0).unwrap().add_product_after(&mut sum, stride, Block { data: &left, stride });
            for chunk in 0..stride / W {
                let (sums, right) = (&mut sum.as_chunks_mut().0[chunk..], &right.as_chunks().0[chunk..]);
                Sparse::of(&a, 2.0).unwrap().add_product::<W>((sums, stride / W), (right, stride / W));
            }
            assert_eq!(sum, dense(&a.times(&b).unwrap(), 4.0, stride).unwrap());
            let mut first = vec![0.0; stride];
            add_combination::<W>(&mut first, &left[..n], &right);
            assert_eq!(4.0 * total::<W>(&first), sum[..stride].iter().sum::<f64>());
        });
    }
}
