//! One level of the queue: the race between the next arrival and the next departure.
//!
//! The pair of phases moves by the Kronecker sum of the two generators, which is block triangular with a block for
//! each pair of cyclic groups. Only those blocks are ever formed; between them the solve is a substitution.

use super::slab::{Layout, Slab};
use crate::error::{Result, require};
use crate::numeric::alloc;
use crate::numeric::factors::Factors;
use crate::numeric::kernel::{self, Arch, Block, PAD};
use crate::numeric::matrix::Matrix;
use crate::traffic::Ph;
use crate::traffic::phases::Phases;
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// The most entries in all the blocks together: 64 by 64 cyclic phases, or 256 cyclic by 256 acyclic.
const MAX_BLOCK_ENTRIES: u64 = 1 << 24;

/// Columns solved at a time, which keeps the unknowns in cache and their memory small.
const PANEL: usize = 4 * PAD;

/// The two chains, each with the factor that puts its rates in the queue's unit of time.
#[derive(Clone, Copy)]
pub struct Race<'a> {
    pub arrivals: &'a Phases,
    pub arrival_speed: f64,
    pub service: &'a Phases,
    pub service_speed: f64,
}

impl<'a> Race<'a> {
    /// The queue's unit of time is that of the faster chain.
    pub fn new(arrivals: &'a Phases, arrival_speed: f64, service: &'a Ph) -> Self {
        let speed = arrival_speed.max(service.speed);
        Self {
            arrivals,
            arrival_speed: arrival_speed / speed,
            service: service.chain(),
            service_speed: service.speed / speed,
        }
    }

    pub fn layout(self) -> Layout {
        Layout::new(self.arrivals.classes() * self.service.count(), self.arrivals.count())
    }

    /// The slab of one level.
    pub fn level(self, arch: Arch) -> Result<Slab> {
        let layout = self.layout();
        let factors = self.block_factors(arch)?;
        let (states, width) = (self.arrivals.count() * self.service.count(), PANEL.min(layout.cols()));
        let mut level = Slab::zeros(layout.ups, layout.downs, layout, 1)?;
        let mut unknowns = Matrix::zeros(states, width)?;
        let mut block = match factors.iter().map(Factors::states).max() {
            Some(states) => Some([Matrix::zeros(states, width)?, Matrix::zeros(states, width)?]),
            None => None,
        };
        for first in (0..layout.cols()).step_by(PANEL) {
            if first > 0 {
                unknowns.entries_mut().fill(0.0);
            }
            let cols = first..layout.cols().min(first + PANEL);
            self.write_exits(&mut unknowns, cols.clone());
            let (unknowns, block, level) = (&mut unknowns, block.as_mut(), &mut level);
            arch.dispatch(Panel { race: self, factors: &factors, unknowns, block, level, cols });
        }
        Ok(level)
    }

    fn blocks(&self) -> impl Iterator<Item = (&Range<usize>, &Range<usize>)> {
        self.arrivals.groups.iter().flat_map(|a| self.service.groups.iter().map(move |s| (a, s)))
    }

    /// The factors of each block of more than one state, in the order of [`Race::blocks`].
    fn block_factors(self, arch: Arch) -> Result<Vec<Factors>> {
        let squares = |chain: &Phases| chain.groups.iter().map(|g| g.len().pow(2) as u64).sum::<u64>();
        let (a, b) = (squares(self.arrivals), squares(self.service));
        require!(
            a * b <= MAX_BLOCK_ENTRIES,
            LimitExceeded,
            "arrivals and service: their cyclic groups of phases have squared sizes that sum to {a} and {b}; \
             the limit on the product is {MAX_BLOCK_ENTRIES}"
        );
        if a * b == (self.arrivals.count() * self.service.count()) as u64 {
            return Ok(Vec::new());
        }
        alloc::try_collected(self.blocks().filter(|(a, s)| a.len() * s.len() > 1).map(|(a, s)| {
            let state = |j: usize, i: usize| (j - a.start) * s.len() + i - s.start;
            let mut moves = Matrix::zeros(a.len() * s.len(), a.len() * s.len())?;
            let mut leak = alloc::zeros(moves.rows())?;
            for (j, i) in pairs(a, s) {
                let (row, leak) = (moves.row_mut(state(j, i)), &mut leak[state(j, i)]);
                *leak = self.arrival_speed * self.arrivals.exit[j] + self.service_speed * self.service.exit[i];
                for &(to, rate) in self.arrivals.moves(j) {
                    *(if a.contains(&to) { &mut row[state(to, i)] } else { &mut *leak }) += self.arrival_speed * rate;
                }
                for &(to, rate) in self.service.moves(i) {
                    *(if s.contains(&to) { &mut row[state(j, to)] } else { &mut *leak }) += self.service_speed * rate;
                }
            }
            Factors::new(arch, moves, leak)
        }))
    }

    /// The right-hand sides: for each state, its rate of each exit and of each reward.
    fn write_exits(self, unknowns: &mut Matrix, cols: Range<usize>) {
        let (layout, b) = (self.layout(), self.service.count());
        for j in 0..layout.downs {
            let events = self.arrivals.events.row(j);
            for (i, exit) in self.service.exit.iter().enumerate() {
                let row = &mut unknowns.row_mut(j * b + i)[..cols.len()];
                let mut set = |col: usize, rate: f64| {
                    if let Some(entry) = row.get_mut(col.wrapping_sub(cols.start)) {
                        *entry = rate;
                    }
                };
                events.iter().enumerate().for_each(|(class, rate)| set(class * b + i, self.arrival_speed * rate));
                set(layout.time(), 1.0);
                set(layout.area(), 1.0);
                set(layout.down().start + j, self.service_speed * exit);
            }
        }
    }
}

fn pairs(a: &Range<usize>, s: &Range<usize>) -> impl Iterator<Item = (usize, usize)> {
    a.clone().flat_map(move |j| s.clone().map(move |i| (j, i)))
}

struct Panel<'a> {
    race: Race<'a>,
    factors: &'a [Factors],
    unknowns: &'a mut Matrix,
    /// The right-hand side of a block, and its solution.
    block: Option<&'a mut [Matrix; 2]>,
    level: &'a mut Slab,
    cols: Range<usize>,
}

impl WithSimd for Panel<'_> {
    type Output = ();

    #[cfg_attr(feature = "avx", inline(always))]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let vectors = self.cols.len().div_ceil(S::F64_LANES);
        for done in (0..vectors).step_by(4) {
            let col = done * S::F64_LANES;
            match vectors - done {
                1 => self.solve::<S, 1>(simd, col),
                2 => self.solve::<S, 2>(simd, col),
                3 => self.solve::<S, 3>(simd, col),
                _ => self.solve::<S, 4>(simd, col),
            }
        }
    }
}

/// `sum += weight · row`.
#[cfg_attr(feature = "avx", inline(always))]
fn add<S: Simd, const W: usize>(simd: S, sum: &mut [S::f64s; W], weight: f64, rows: Block, row: usize) {
    for (sum, &x) in sum.iter_mut().zip(rows.vectors::<S>(row, W)) {
        *sum = simd.mul_add_e_f64s(simd.splat_f64s(weight), x, *sum);
    }
}

impl Panel<'_> {
    #[cfg_attr(feature = "avx", inline(always))]
    fn store<S: Simd, const W: usize>(
        simd: S,
        to: &mut Matrix,
        row: usize,
        col: usize,
        sum: [S::f64s; W],
        factor: f64,
    ) {
        for (to, x) in to.block_mut(0, col).vectors::<S>(row, W).iter_mut().zip(sum) {
            *to = kernel::flush(simd, simd.mul_f64s(x, simd.splat_f64s(factor)));
        }
    }

    /// A state's right-hand side, with its moves to the states before the block that starts at `first`.
    #[cfg_attr(feature = "avx", inline(always))]
    fn known<S: Simd, const W: usize>(
        &self,
        simd: S,
        col: usize,
        (j, i): (usize, usize),
        first: (usize, usize),
    ) -> [S::f64s; W] {
        let (race, x, b) = (self.race, self.unknowns.block(0, col), self.race.service.count());
        let mut sum = [simd.splat_f64s(0.0); W];
        sum.copy_from_slice(x.vectors::<S>(j * b + i, W));
        for &(to, rate) in race.arrivals.moves(j).iter().take_while(|m| m.0 < first.0) {
            add(simd, &mut sum, race.arrival_speed * rate, x, to * b + i);
        }
        for &(to, rate) in race.service.moves(i).iter().take_while(|m| m.0 < first.1) {
            add(simd, &mut sum, race.service_speed * rate, x, j * b + to);
        }
        sum
    }

    /// Solves for the `W` vectors at `col`, and averages the solution over each way into the level.
    #[cfg_attr(feature = "avx", inline(always))]
    fn solve<S: Simd, const W: usize>(&mut self, simd: S, col: usize) {
        let Race { arrivals, arrival_speed, service, service_speed } = self.race;
        let (a, b, zeros) = (arrivals.count(), service.count(), [simd.splat_f64s(0.0); W]);
        let mut factors = self.factors.iter();
        for js in &arrivals.groups {
            for is in &service.groups {
                let first = (js.start, is.start);
                if js.len() * is.len() == 1 {
                    let leave = arrival_speed * arrivals.total[first.0] + service_speed * service.total[first.1];
                    let sum = self.known::<S, W>(simd, col, first, first);
                    Self::store(simd, self.unknowns, first.0 * b + first.1, col, sum, 1.0 / leave);
                } else if let (Some(factors), Some(block)) = (factors.next(), self.block.take()) {
                    let [known, solved] = &mut *block;
                    for (k, state) in pairs(js, is).enumerate() {
                        Self::store(simd, known, k, 0, self.known::<S, W>(simd, col, state, first), 1.0);
                    }
                    factors.solve(known, solved, W * S::F64_LANES);
                    for (k, (j, i)) in pairs(js, is).enumerate() {
                        let mut unknowns = self.unknowns.block_mut(0, col);
                        unknowns.vectors::<S>(j * b + i, W).copy_from_slice(solved.block(0, 0).vectors::<S>(k, W));
                    }
                    self.block = Some(block);
                }
            }
        }
        let (x, rows, col) = (self.unknowns.block(0, col), &mut self.level.rows, self.cols.start + col);
        for (class, restarts) in arrivals.restarts.iter().enumerate() {
            for i in 0..b {
                let mut sum = zeros;
                for &(j, p) in restarts {
                    add(simd, &mut sum, p, x, j * b + i);
                }
                Self::store(simd, rows, class * b + i, col, sum, 1.0);
            }
        }
        for j in 0..a {
            let mut sum = zeros;
            for &(i, p) in &service.restarts[0] {
                add(simd, &mut sum, p, x, j * b + i);
            }
            Self::store(simd, rows, self.level.below + j, col, sum, 1.0);
        }
    }
}
