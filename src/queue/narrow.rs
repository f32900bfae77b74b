//! The join for slabs whose rows fit in one cache line, where the general one's bookkeeping would outweigh its sums.

use super::slab::{Layout, Slab};
use crate::numeric::kernel::PAD;
use std::array::from_fn;

type Row = [f64; PAD];

/// Writes the slab with `upper` on top of `lower` into `out`.
pub type Join = fn(lower: &Slab, upper: &Slab, out: &mut Slab);

/// The join for slabs of this layout, and for lower ones of the layout `lowest`.
pub fn join_for(layout: Layout, lowest: Layout) -> Option<Join> {
    if lowest.cols() > PAD {
        return None;
    }
    Some(match (layout.ups, layout.downs) {
        (1, 1) => join::<1, 1>,
        (1, 2) => join::<1, 2>,
        (1, 3) => join::<1, 3>,
        (1, 4) => join::<1, 4>,
        (1, 5) => join::<1, 5>,
        (2, 1) => join::<2, 1>,
        (2, 2) => join::<2, 2>,
        (2, 3) => join::<2, 3>,
        (2, 4) => join::<2, 4>,
        (3, 1) => join::<3, 1>,
        (3, 2) => join::<3, 2>,
        (3, 3) => join::<3, 3>,
        (4, 1) => join::<4, 1>,
        (4, 2) => join::<4, 2>,
        _ => return None,
    })
}

/// `row + weights · rows`.
#[cfg_attr(feature = "avx", inline(always))]
fn plus(row: Row, weights: &[f64], rows: &[Row]) -> Row {
    weights.iter().zip(rows).fold(row, |sum, (weight, row)| from_fn(|k| sum[k] + weight * row[k]))
}

#[cfg_attr(feature = "avx", inline(always))]
fn flushed(row: Row) -> Row {
    row.map(|x| if x < f64::MIN_POSITIVE { 0.0 } else { x })
}

/// A row of the upper slab through one visit to the lower: what is settled, and the chances of crossing up again.
#[cfg_attr(feature = "avx", inline(always))]
fn visit<const UPS: usize, const DOWNS: usize>(row: &Row, from_above: &[Row], lift: f64) -> (Row, [f64; UPS]) {
    let layout = Layout::new(UPS, DOWNS);
    let bounced = plus([0.0; PAD], &row[layout.down()], from_above);
    let mut settled = bounced;
    for k in 0..layout.down().start {
        settled[k] = if k < UPS { row[k] } else { row[k] + bounced[k] };
    }
    settled[layout.area()] += lift * row[layout.time()];
    (settled, from_fn(|k| bounced[k]))
}

fn join<const UPS: usize, const DOWNS: usize>(lower: &Slab, upper: &Slab, out: &mut Slab) {
    let layout = Layout::new(UPS, DOWNS);
    let (low, high) = (lower.rows.block(0, 0).data.as_chunks().0, upper.rows.block(0, 0).data.as_chunks::<PAD>().0);
    let (from_below, from_above) = (&low[..lower.below], &low[lower.below..][..DOWNS]);
    let lift = lower.height as f64;
    // Gauss-Jordan by GTH, after which `ends` says where each upward crossing ends.
    let mut crossings = [([0.0; PAD], [0.0; UPS]); UPS];
    for (crossing, row) in crossings.iter_mut().zip(&high[..UPS]) {
        *crossing = visit::<UPS, DOWNS>(row, from_above, lift);
    }
    for k in 0..UPS {
        let (end, again) = crossings[k];
        let downs: [f64; DOWNS] = from_fn(|j| if j < lower.layout.downs { end[layout.down().start + j] } else { 0.0 });
        let share = 1.0 / end[..UPS].iter().chain(&downs).chain(&again[k + 1..]).sum::<f64>();
        let pivot = (flushed(end.map(|x| x * share)), again.map(|x| x * share));
        for (i, (end, again)) in crossings.iter_mut().enumerate() {
            let weight = again[k];
            (*end, *again) = if i == k {
                pivot
            } else {
                (plus(*end, &[weight], &[pivot.0]), from_fn(|j| again[j] + weight * pivot.1[j]))
            };
        }
    }
    let ends = crossings.map(|crossing| crossing.0);
    let (below, above) = out.rows.block_mut(0, 0).data.as_chunks_mut().0.split_at_mut(lower.below);
    for (out, row) in below.iter_mut().zip(from_below) {
        *out = flushed(plus(from_fn(|k| if k < UPS { 0.0 } else { row[k] }), &row[..UPS], &ends));
    }
    for (out, row) in above.iter_mut().zip(&high[UPS..][..DOWNS]) {
        let (settled, again) = visit::<UPS, DOWNS>(row, from_above, lift);
        *out = flushed(plus(settled, &again, &ends));
    }
}
