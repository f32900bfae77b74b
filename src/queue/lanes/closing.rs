//! The closing of [`queue::closing`](crate::queue::closing), in lanes.

use super::slabs::{Slabs, Start};
use super::table::{Table, product, sum};
use crate::error::Result;
use crate::queue::closing::Rewards;
use crate::queue::ends::{LOST, TIME};
use pulp::Simd;

pub struct Closer<S: Simd> {
    chain: Table<S>,
    through_roof: Table<S>,
    shares: Table<S>,
    inward: Table<S>,
    outward: Table<S>,
    in_roof: Table<S>,
}

/// [`gth::stationary`](crate::numeric::gth::stationary) in each lane. Where a state is never left for a lower one, the
/// lower ones get no share.
#[cfg_attr(feature = "avx", inline(always))]
fn stationary<S: Simd>(simd: S, moves: &mut Table<S>, shares: &mut [S::f64s]) {
    let (zero, one, least) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0), simd.splat_f64s(f64::MIN_POSITIVE));
    let n = shares.len();
    for k in (1..n).rev() {
        let (above, pivot) = moves.cells.split_at_mut(k * n);
        shares[k] = sum(simd, &pivot[..k]);
        let factor = simd.select_f64s(simd.less_than_f64s(shares[k], least), zero, simd.div_f64s(one, shares[k]));
        for x in &mut pivot[..k] {
            *x = simd.mul_f64s(*x, factor);
        }
        for row in above.chunks_exact_mut(n) {
            let factor = row[k];
            for (x, &p) in row.iter_mut().zip(&pivot[..k]) {
                *x = simd.mul_add_e_f64s(factor, p, *x);
            }
        }
    }
    shares[0] = one;
    for k in 1..n {
        let mut enter = zero;
        for (i, &share) in shares[..k].iter().enumerate() {
            enter = simd.mul_add_e_f64s(share, moves.row(i)[k], enter);
        }
        let (is_trap, total) = (simd.less_than_f64s(shares[k], least), simd.add_f64s(shares[k], enter));
        let lower = simd.select_f64s(is_trap, zero, simd.div_f64s(shares[k], total));
        for share in &mut shares[..k] {
            *share = simd.mul_f64s(*share, lower);
        }
        shares[k] = simd.select_f64s(is_trap, one, simd.div_f64s(enter, total));
    }
}

impl<S: Simd> Closer<S> {
    pub fn new(simd: S, start: &Start<S>) -> Result<Self> {
        let (ground, full) = (&start.ground, start.level.layout);
        let states = ground.below + full.ups.min(full.downs);
        let table = |rows, cols| Table::zeros(simd, rows, cols);
        Ok(Self {
            chain: table(states, states)?,
            through_roof: table(states, ground.layout.cols().max(full.downs))?,
            shares: table(1, states)?,
            inward: table(1, ground.rows.rows)?,
            outward: table(1, ground.layout.cols())?,
            in_roof: table(1, 2)?,
        })
    }

    #[cfg_attr(feature = "avx", inline(always))]
    pub fn rewards(&mut self, simd: S, slab: &Slabs<S>, roof: &Table<S>) -> Rewards<S::f64s> {
        let Self { chain, through_roof, shares, inward, outward, in_roof } = self;
        let (layout, classes) = (slab.layout, slab.below);
        let (ups, downs) = (layout.ups, slab.rows.rows - classes);
        if ups <= downs {
            product(
                simd,
                through_roof.corner_mut(0, 0),
                roof.corner(0, 0),
                slab.rows.corner(classes, 0),
                [ups, downs, layout.cols()],
                false,
            );
        } else {
            product(
                simd,
                through_roof.corner_mut(0, 0),
                slab.rows.corner(0, 0),
                roof.corner(0, 0),
                [classes + downs, ups, downs],
                false,
            );
        }
        for i in 0..chain.rows {
            let (to_ground, to_roof) = match i.checked_sub(classes) {
                _ if ups > downs => (slab.rows.row(i), through_roof.row(i)),
                Some(up) => (through_roof.row(up), through_roof.row(up)),
                None => (slab.rows.row(i), slab.rows.row(i)),
            };
            let (ground_part, roof_part) = chain.row_mut(i).split_at_mut(classes);
            ground_part.copy_from_slice(&to_ground[layout.down()]);
            roof_part.copy_from_slice(&to_roof[..roof_part.len()]);
        }
        stationary(simd, chain, &mut shares.cells);
        if ups <= downs {
            inward.cells[..classes].copy_from_slice(&shares.cells[..classes]);
            product(
                simd,
                inward.corner_mut(0, classes),
                shares.corner(0, classes),
                roof.corner(0, 0),
                [1, ups, downs],
                false,
            );
        } else {
            inward.cells.copy_from_slice(&shares.cells);
        }
        product(
            simd,
            outward.corner_mut(0, 0),
            inward.corner(0, 0),
            slab.rows.corner(0, 0),
            [1, classes + downs, layout.cols()],
            false,
        );
        product(simd, in_roof.corner_mut(0, 0), outward.corner(0, 0), roof.corner(0, downs), [1, ups, 2], false);

        let full = in_roof.cells[TIME];
        let capacity = simd.splat_f64s((slab.height + 1) as f64);
        Rewards {
            idle: outward.cells[layout.idle()],
            busy: simd.add_f64s(outward.cells[layout.time()], full),
            full,
            area: simd.mul_add_e_f64s(capacity, full, outward.cells[layout.area()]),
            lost: in_roof.cells[LOST],
            busy_periods: sum(simd, &inward.cells[..classes]),
        }
    }
}
