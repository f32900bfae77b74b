//! The system `(I − moves)·x = b` for a large block of states, by block LU factors that never subtract.
//!
//! States are censored out a panel at a time, from the last. That takes a third of the work of an inverse.

use super::kernel::{self, Arch};
use super::matrix::Matrix;
use super::{add_scaled, alloc, gth};
use crate::error::Result;

/// The states in a panel. Large blocks take twice as many, so that they pass through the cache half as often.
const PANEL: usize = 2 * kernel::PAD;
const LARGE: usize = 256;

/// Up to this many states, a block fits in the cache and is inverted whole.
const IN_CACHE: usize = 128;

/// [`gth::visits`] for a block of any size.
pub fn visits(moves: &Matrix, leak: &[f64]) -> Result<Matrix> {
    let n = leak.len();
    if n <= IN_CACHE {
        return gth::visits(moves, leak);
    }
    let mut identity = Matrix::from_fn(n, n, |i, j| f64::from(i == j))?;
    let mut visits = Matrix::zeros(n, n)?;
    Factors::new(Arch::new(), moves.part(0..n, 0..n)?, alloc::copied(leak)?)?.solve(&mut identity, &mut visits, n);
    Ok(visits)
}

pub struct Factors {
    arch: Arch,
    /// From the last states to the first.
    panels: Vec<Panel>,
}

/// Some states, in the chain from which all later ones have been censored.
struct Panel {
    first: usize,
    /// The visits to each of them before the panel is left.
    visits: Matrix,
    /// The earlier state that the panel is left for, and the moves into it from those.
    leaves_for: Matrix,
    entered_from: Matrix,
}

impl Factors {
    /// As in [`gth::visits`], the diagonal is ignored.
    pub fn new(arch: Arch, mut moves: Matrix, mut leak: Vec<f64>) -> Result<Self> {
        let n = leak.len();
        let size = if n > LARGE { 2 * PANEL } else { PANEL };
        let mut panels = alloc::reserved(n.div_ceil(size))?;
        for first in (0..n).step_by(size).rev() {
            let states = first..n.min(first + size);
            let leaving =
                alloc::collected(states.clone().map(|i| leak[i] + moves.row(i)[..first].iter().sum::<f64>()))?;
            let visits = gth::visits(&moves.part(states.clone(), states.clone())?, &leaving)?;
            let mut leaves_for = Matrix::zeros(states.len(), first)?;
            let size = [states.len(), states.len(), first];
            kernel::product(arch, leaves_for.block_mut(0, 0), visits.block(0, 0), moves.block(first, 0), size);
            let entered_from = moves.part(0..first, states.clone())?;

            let size = [first, states.len(), first];
            kernel::add_product(arch, moves.block_mut(0, 0), entered_from.block(0, 0), leaves_for.block(0, 0), size);
            let leaking = visits.times_column(&leak[states])?;
            add_scaled(&mut leak, 1.0, &entered_from.times_column(&leaking)?);
            panels.push(Panel { first, visits, leaves_for, entered_from });
        }
        Ok(Self { arch, panels })
    }

    pub fn states(&self) -> usize {
        self.panels[0].first + self.panels[0].visits.rows()
    }

    /// Solves for the first `cols` columns of `b`, which is overwritten.
    pub fn solve(&self, b: &mut Matrix, x: &mut Matrix, cols: usize) {
        for &Panel { first, ref visits, ref entered_from, .. } in &self.panels {
            let count = visits.rows();
            kernel::product(
                self.arch,
                x.block_mut(first, 0),
                visits.block(0, 0),
                b.block(first, 0),
                [count, count, cols],
            );
            if first > 0 {
                let (into, gained) = (entered_from.block(0, 0), x.block(first, 0));
                kernel::add_product(self.arch, b.block_mut(0, 0), into, gained, [first, count, cols]);
            }
        }
        for Panel { first, leaves_for, .. } in self.panels.iter().rev().skip(1) {
            let (earlier, own) = x.block_mut(0, 0).split_at_row(*first);
            kernel::add_product(self.arch, own, leaves_for.block(0, 0), earlier, [leaves_for.rows(), *first, cols]);
        }
    }
}

#[cfg(test)]
#[test]
fn the_solution_is_that_of_the_inverse() {
    for n in [1, 5, 16, 17, 70, 300] {
        let moves = Matrix::from_fn(n, n, |i, j| ((3 * i + j * j) % 7) as f64 * 0.1_f64.powi((i % 9) as i32)).unwrap();
        let leak: Vec<_> = (0..n).map(|i| if i % 4 == 0 { 1e-30 } else { 0.0 }).collect();
        let mut b = Matrix::from_fn(n, 11, |i, j| ((i + j) % 3) as f64).unwrap();
        let want = gth::visits(&moves, &leak).unwrap().times(&b).unwrap();
        let mut x = Matrix::zeros(n, 11).unwrap();
        Factors::new(Arch::new(), moves, leak).unwrap().solve(&mut b, &mut x, 11);
        for i in 0..n {
            assert!(x.row(i).iter().zip(want.row(i)).all(|(got, want)| (got - want).abs() <= 1e-13 * want));
        }
    }
}
