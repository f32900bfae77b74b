//! The join of [`queue::join`](crate::queue::join), in lanes.

use super::slabs::Slabs;
use super::table::{Table, invert, product, sum};
use crate::error::Result;
use crate::queue::slab::Layout;
use pulp::{Simd, WithSimd};

pub struct Joiner<S: Simd> {
    bounced: Table<S>,
    first_ends: Table<S>,
    ends: Table<S>,
    crossings: Table<S>,
}

/// One of the two slabs, seen from the boundary between them.
struct Side<'a, S: Simd> {
    slab: &'a Slabs<S>,
    is_upper: bool,
    /// The first row that enters across the boundary, and the first column that leaves across it.
    inner_row: usize,
    inner_col: usize,
    /// The first row that enters from outside, how many do, and the first of them in the joined slab.
    outer_row: usize,
    outer_rows: usize,
    joined_row: usize,
}

impl<S: Simd> Joiner<S> {
    pub fn new(simd: S, layout: Layout) -> Result<Self> {
        let pivots = layout.ups.min(layout.downs);
        Ok(Self {
            bounced: Table::zeros(simd, layout.ups + layout.downs, layout.most_cols())?,
            first_ends: Table::zeros(simd, pivots, layout.most_cols())?,
            ends: Table::zeros(simd, pivots, layout.most_cols())?,
            crossings: Table::zeros(simd, pivots, pivots + 1)?,
        })
    }

    #[inline(never)]
    pub fn join(&mut self, simd: S, lower: &Slabs<S>, upper: &Slabs<S>, out: &mut Slabs<S>) {
        simd.vectorize(Join { simd, work: self, lower, upper, out });
    }
}

struct Join<'a, S: Simd> {
    simd: S,
    work: &'a mut Joiner<S>,
    lower: &'a Slabs<S>,
    upper: &'a Slabs<S>,
    out: &'a mut Slabs<S>,
}

/// Writes what is settled before the next pivot crossing: from a row of the upper slab its ups and rewards, lifted by
/// the levels below it, and from one of the lower slab its rewards and downs.
#[cfg_attr(feature = "avx", inline(always))]
fn settle<S: Simd>(
    simd: S,
    out: &mut [S::f64s],
    layout: Layout,
    lift: S::f64s,
    high: Option<&[S::f64s]>,
    low: Option<&[S::f64s]>,
) {
    let (zero, downs) = (simd.splat_f64s(0.0), layout.down().start);
    match low {
        Some(low) => out[layout.ups..layout.cols()].copy_from_slice(&low[layout.ups..layout.cols()]),
        None => out[layout.ups..layout.cols()].fill(zero),
    }
    let Some(high) = high else { return out[..layout.ups].fill(zero) };
    out[..layout.ups].copy_from_slice(&high[..layout.ups]);
    for col in layout.ups..downs {
        out[col] = simd.add_f64s(out[col], high[col]);
    }
    out[layout.area()] = simd.mul_add_e_f64s(lift, high[layout.time()], out[layout.area()]);
}

impl<S: Simd> WithSimd for Join<'_, S> {
    type Output = ();

    #[cfg_attr(feature = "avx", inline(always))]
    fn with_simd<T: Simd>(self, _: T) {
        let Self { simd, work: Joiner { bounced, first_ends, ends, crossings }, lower, upper, out } = self;
        let (full, layout) = (upper.layout, lower.layout);
        let low = Side {
            slab: lower,
            is_upper: false,
            inner_row: lower.below,
            inner_col: 0,
            outer_row: 0,
            outer_rows: lower.below,
            joined_row: 0,
        };
        let high = Side {
            slab: upper,
            is_upper: true,
            inner_row: 0,
            inner_col: full.down().start,
            outer_row: full.ups,
            outer_rows: full.downs,
            joined_row: lower.below,
        };
        let (near, far) = if full.ups <= full.downs { (high, low) } else { (low, high) };
        let (pivots, returns, cols) = (crossings.rows, full.ups.max(full.downs), layout.cols());
        let (near_rows, far_rows) = (&near.slab.rows, &far.slab.rows);
        let lift = simd.splat_f64s(lower.height as f64);

        let size = [near_rows.rows, returns, far_rows.cols];
        product(
            simd,
            bounced.corner_mut(0, 0),
            near_rows.corner(0, near.inner_col),
            far_rows.corner(far.inner_row, 0),
            size,
            false,
        );

        let by_side = |direct, via_far| if near.is_upper { (direct, via_far) } else { (via_far, direct) };
        for i in 0..pivots {
            let (high, low) = by_side(Some(near_rows.row(near.inner_row + i)), Some(bounced.row(near.inner_row + i)));
            settle(simd, first_ends.row_mut(i), layout, lift, high, low);
            let (row, end) = (crossings.row_mut(i), first_ends.row(i));
            row[..pivots].copy_from_slice(&bounced.row(near.inner_row + i)[far.inner_col..][..pivots]);
            row[pivots] = simd.add_f64s(sum(simd, &end[..layout.ups]), sum(simd, &end[layout.down()]));
        }
        for i in 0..near.outer_rows {
            let (high, low) = by_side(Some(near_rows.row(near.outer_row + i)), Some(bounced.row(near.outer_row + i)));
            settle(simd, out.rows.row_mut(near.joined_row + i), layout, lift, high, low);
        }
        for i in 0..far.outer_rows {
            let (high, low) = by_side(None, Some(far_rows.row(far.outer_row + i)));
            settle(simd, out.rows.row_mut(far.joined_row + i), layout, lift, high, low);
        }

        invert(simd, crossings);
        product(
            simd,
            ends.corner_mut(0, 0),
            crossings.corner(0, 0),
            first_ends.corner(0, 0),
            [pivots, pivots, cols],
            false,
        );
        for (side, to_pivots) in [(&near, &*bounced), (&far, far_rows)] {
            let to_pivots = to_pivots.corner(side.outer_row, far.inner_col);
            product(
                simd,
                out.rows.corner_mut(side.joined_row, 0),
                to_pivots,
                ends.corner(0, 0),
                [side.outer_rows, pivots, cols],
                true,
            );
        }

        out.height = lower.height + upper.height;
        if crate::queue::join::is_due_for_normalising(out.height) {
            for row in out.rows.cells.chunks_exact_mut(cols) {
                let total = simd.add_f64s(sum(simd, &row[..layout.ups]), sum(simd, &row[layout.down()]));
                let factor = simd.div_f64s(simd.splat_f64s(1.0), total);
                for x in row {
                    *x = simd.mul_f64s(*x, factor);
                }
            }
        }
    }
}
