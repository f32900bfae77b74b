//! How two slabs join into one: the boundary between them is censored out of the chain.
//!
//! Write a slab's exit chances as `UU`, `UD`, `DU` and `DD`, by way in and way out: U is upward and D downward. With
//! `x` below `y`, a path crosses the boundary upward `C = (I − y.UD · x.DU)⁻¹` times, so that
//!
//! ```text
//! UU = x.UU · C · y.UU                         UD = x.UD + x.UU · C · y.UD · x.DD
//! DU = y.DU + y.DD · x.DU · C · y.UU           DD = y.DD · (I + x.DU · C · y.UD) · x.DD
//! ```
//!
//! and the rewards add up along the same paths. This is Redheffer's star product. Joining a slab to itself is one step
//! of cyclic reduction (Bini, Latouche and Meini, "Numerical Methods for Structured Markov Chains").

use super::narrow;
use super::slab::{Layout, Slab};
use crate::error::Result;
use crate::numeric::gth;
use crate::numeric::kernel::{self, Arch, Block, BlockMut};
use crate::numeric::matrix::Matrix;
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// The working memory for joins, so that a join allocates nothing.
#[expect(clippy::large_enum_variant, reason = "a box would cost an allocation a solve")]
pub enum Joiner {
    Narrow(narrow::Join),
    Wide(Work),
}

pub struct Work {
    arch: Arch,
    /// For each pivot state, where its path is after one visit to each slab. Then for each return, where it ends.
    onward: Matrix,
    /// For each pivot state: where its first visit ends if it does not come back, and then where all visits end.
    ends: Matrix,
    crossings: Matrix,
    /// [`Side::keeps`] for the lower slab and the upper.
    keeps: Matrix,
}

/// The rounding error in a row's sum doubles with the height; thirty-two times is harmless.
pub fn is_due_for_normalising(height: u64) -> bool {
    height > 1 && height.is_power_of_two() && height.ilog2().is_multiple_of(5)
}

impl Joiner {
    /// For upper slabs of this layout, and lower ones of that or of the layout `lowest`.
    pub fn new(arch: Arch, layout: Layout, lowest: Layout) -> Result<Self> {
        if let Some(join) = kernel::HAS_VECTORS.then(|| narrow::join_for(layout, lowest)).flatten() {
            return Ok(Self::Narrow(join));
        }
        let (pivots, cols) = (layout.ups.min(layout.downs), layout.cols().max(lowest.cols()));
        Ok(Self::Wide(Work {
            arch,
            onward: Matrix::zeros(layout.ups.max(layout.downs), cols)?,
            ends: Matrix::zeros(2 * pivots, cols)?,
            crossings: Matrix::zeros(pivots, pivots + 1)?,
            keeps: Matrix::from_fn(2, cols, |side, col| {
                f64::from([col >= layout.time(), col < layout.down().start][side])
            })?,
        }))
    }

    /// Writes the slab with `upper` on top of `lower` into `out`, which has the shape of `lower`.
    pub fn join(&mut self, lower: &Slab, upper: &Slab, out: &mut Slab) {
        match self {
            Self::Narrow(join) => join(lower, upper, out),
            Self::Wide(work) => work.arch.dispatch(Join { work, lower, upper, out }),
        }
        out.height = lower.height + upper.height;
        if is_due_for_normalising(out.height) {
            out.normalise();
        }
    }

    pub fn joined(&mut self, lower: &Slab, upper: &Slab) -> Result<Slab> {
        let mut out = lower.spare()?;
        self.join(lower, upper, &mut out);
        Ok(out)
    }
}

struct Join<'a> {
    work: &'a mut Work,
    lower: &'a Slab,
    upper: &'a Slab,
    out: &'a mut Slab,
}

/// One of the two slabs in a join, seen from the boundary between them.
#[derive(Clone, Copy)]
struct Side<'a> {
    slab: &'a Slab,
    /// The first row that enters across the boundary, and the first column that leaves across it.
    inner_row: usize,
    inner_col: usize,
    /// The first row that enters from outside, how many do, and the first of them in the joined slab.
    outer_row: usize,
    outer_rows: usize,
    joined_row: usize,
    /// 1 in the columns that mean the same in the joined slab: rewards, and the ways out that avoid the boundary.
    keeps: &'a [f64],
    /// How many levels lie below it.
    lift: f64,
}

impl WithSimd for Join<'_> {
    type Output = ();

    /// The *pivots* are the crossings in whichever direction has fewer states. They enter the `near` slab, and come
    /// back to the boundary through the `far` one any number of times before the path leaves the pair.
    #[cfg_attr(feature = "avx", inline(always))]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { work: Work { arch, onward, ends, crossings, keeps }, lower, upper, out } = self;
        let (arch, full, layout) = (*arch, upper.layout, lower.layout);
        let low = Side {
            slab: lower,
            inner_row: lower.below,
            inner_col: 0,
            outer_row: 0,
            outer_rows: lower.below,
            joined_row: 0,
            keeps: keeps.block(0, 0).data,
            lift: 0.0,
        };
        let high = Side {
            slab: upper,
            inner_row: 0,
            inner_col: full.down().start,
            outer_row: full.ups,
            outer_rows: full.downs,
            joined_row: lower.below,
            keeps: keeps.block(1, 0).data,
            lift: lower.height as f64,
        };
        let (near, far) = if full.ups <= full.downs { (high, low) } else { (low, high) };
        let (pivots, returns, cols) = (crossings.rows(), full.ups.max(full.downs), layout.cols());
        let (near_rows, far_rows) = (&near.slab.rows, &far.slab.rows);

        // What is settled before the next pivot crossing, and the chances of that crossing.
        let (to_far, through_far) = (near_rows.block(near.inner_row, near.inner_col), far_rows.block(far.inner_row, 0));
        kernel::product(arch, onward.block_mut(0, 0), to_far, through_far, [pivots, returns, far_rows.cols()]);
        let parts = [(near_rows.block(near.inner_row, 0), near), (onward.block(0, 0), far)];
        settle(simd, ends.block_mut(0, 0), pivots, layout, parts);
        for i in 0..pivots {
            let (row, end) = (crossings.row_mut(i), ends.row(i));
            row[..pivots].copy_from_slice(&onward.row(i)[far.inner_col..][..pivots]);
            row[pivots] = total(&end[..layout.ups]) + total(&end[layout.down()]);
        }

        gth::invert(arch, crossings);
        let (first, last) = ends.block_mut(0, 0).split_at_row(pivots);
        kernel::product(arch, last, crossings.block(0, 0), first, [pivots, pivots, cols]);

        // Any other path settles in the slab that it enters, or crosses the boundary and ends as that crossing does.
        let follow = |out: BlockMut, side: Side, rows: Range<usize>, across: (Block, usize)| {
            let entered = &side.slab.rows;
            let (direct, to_boundary) = (entered.block(rows.start, 0), entered.block(rows.start, side.inner_col));
            let into = BlockMut { data: &mut *out.data, stride: out.stride };
            kernel::product_onto(arch, into, (direct, side.keeps), to_boundary, across.0, [rows.len(), across.1, cols]);
            if side.lift > 0.0 {
                for (i, row) in rows.enumerate() {
                    out.data[i * out.stride + layout.area()] += side.lift * entered[(row, layout.time())];
                }
            }
        };
        let (out, ends) = (&mut out.rows, (ends.block(pivots, 0), pivots));
        let outer = |side: Side| side.outer_row..side.outer_row + side.outer_rows;
        follow(onward.block_mut(0, 0), far, far.inner_row..far.inner_row + returns, ends);
        follow(out.block_mut(far.joined_row, 0), far, outer(far), ends);
        follow(out.block_mut(near.joined_row, 0), near, outer(near), (onward.block(0, 0), returns));
    }
}

/// A sum in two chains, which halves its latency.
#[cfg_attr(feature = "avx", inline(always))]
fn total(values: &[f64]) -> f64 {
    let (pairs, rest) = values.as_chunks::<2>();
    let sums = pairs.iter().fold([rest.first().copied().unwrap_or(0.0), 0.0], |s, x| [s[0] + x[0], s[1] + x[1]]);
    sums[0] + sums[1]
}

/// Sets `rows` rows to the sum of each part's kept columns, with its area lifted by the levels below it.
#[cfg_attr(feature = "avx", inline(always))]
fn settle<S: Simd, const N: usize>(simd: S, out: BlockMut, rows: usize, layout: Layout, parts: [(Block, Side); N]) {
    let (vectors, lifted) = (layout.cols().div_ceil(S::F64_LANES), parts.iter().find(|part| part.1.lift > 0.0));
    let keeps = parts.map(|(_, side)| &S::as_simd_f64s(side.keeps).0[..vectors]);
    for i in 0..rows {
        let row = &mut out.data[i * out.stride..][..vectors * S::F64_LANES];
        let (sums, terms) = (S::as_mut_simd_f64s(row).0, parts.map(|(block, _)| block.vectors::<S>(i, vectors)));
        for (v, sum) in sums.iter_mut().enumerate() {
            *sum = simd.mul_f64s(keeps[0][v], terms[0][v]);
            for part in 1..N {
                *sum = simd.mul_add_e_f64s(keeps[part][v], terms[part][v], *sum);
            }
        }
        if let Some((block, side)) = lifted {
            row[layout.area()] += side.lift * block.data[i * block.stride + layout.time()];
        }
    }
}
