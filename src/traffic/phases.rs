//! The Markov chain of phases behind a distribution or an arrival process, in the form that the solvers use.

use crate::error::{Result, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::order::Order;
use crate::numeric::{alloc, factors, gth, largest};
use std::ops::Range;

/// The longest mean time allowed, in units of the fastest phase. It leaves room to sum over 1e9 levels.
pub const MAX_SPAN: f64 = 1e250;

/// Phases that move among themselves until an *event*, after which they restart by the event's *class*.
///
/// A phase-type distribution has one class. Rates are scaled so that the fastest phase is near 1. Unreachable phases
/// are left out, and the rest are ordered so that a move never leads to a later group.
#[derive(Debug)]
pub struct Phases {
    /// For each phase, its moves as (phase, rate).
    moves: Vec<Vec<(usize, f64)>>,
    /// The strongly connected sets of phases; all single when the chain is acyclic.
    pub groups: Vec<Range<usize>>,
    /// The rate of events, by phase and class.
    pub events: Matrix,
    /// For each class, where it restarts, as (phase, probability).
    pub restarts: Vec<Vec<(usize, f64)>>,
    /// The rate of events of all classes, by phase.
    pub exit: Vec<f64>,
    /// The rate of moves and events together, by phase.
    pub total: Vec<f64>,
    /// The mean time in each phase before the next event, from each phase: `(−T)⁻¹`.
    pub sojourn: Matrix,
    /// The mean time to the next event, by phase.
    pub remaining: Vec<f64>,
    /// The class of the next event, by phase.
    pub next: Matrix,
    /// The most visits to phases, on average, before an event.
    pub most_moves: f64,
}

impl Phases {
    /// Takes rates between phases (the diagonal is ignored), event rates by phase and class, and restart
    /// probabilities by class and phase. Also returns the factor by which the stored rates are slower than these.
    pub fn new(name: &str, moves: &Matrix, events: &Matrix, restarts: &Matrix) -> Result<(Self, f64)> {
        let (all, classes) = (moves.rows(), events.cols());
        let reach = Reach::new(all, |i, j| moves[(i, j)] > 0.0)?;
        let exits = events.row_sums()?;
        for i in 0..all {
            let ends = (0..all).any(|j| exits[j] > 0.0 && reach.leads(i, j));
            require!(ends, InvalidArgument, "{name}: phase {i} never exits, as no path from it has an exit rate");
        }
        let entered = alloc::collected((0..all).filter(|&i| (0..classes).any(|c| restarts[(c, i)] > 0.0)))?;
        let mut order = alloc::collected((0..all).filter(|&j| entered.iter().any(|&i| reach.leads(i, j))))?;
        let ranks = alloc::collected((0..all).map(|i| reach.rank(i)))?;
        order.order_few_by(|&a, &b| (ranks[a], a).cmp(&(ranks[b], b)));
        let mut groups: Vec<Range<usize>> = Vec::new();
        for group in order.chunk_by(|&i, &j| ranks[i] == ranks[j]) {
            let first = groups.last().map_or(0, |last| last.end);
            alloc::push(&mut groups, first..first + group.len())?;
        }

        let n = order.len();
        let rate = |i: usize, j: usize| if i == j { 0.0 } else { moves[(order[i], order[j])] };
        let mut total = alloc::collected((0..n).map(|i| exits[order[i]] + (0..n).map(|j| rate(i, j)).sum::<f64>()))?;
        let fastest = largest(&total);
        require!(
            (1e-300..=1e301).contains(&fastest),
            LimitExceeded,
            "{name}: the fastest rate is {fastest:?}, outside 1e-300 to 1e301"
        );
        // A power of two, so that scaling is exact.
        let speed = libm::scalbn(1.0, libm::ilogb(fastest));
        total.iter_mut().for_each(|rate| *rate /= speed);
        let moves = Matrix::from_fn(n, n, |i, j| rate(i, j) / speed)?;
        let events = Matrix::from_fn(n, classes, |i, c| events[(order[i], c)] / speed)?;
        let exit = events.row_sums()?;
        let sojourn = factors::visits(&moves, &exit)?;
        let remaining = sojourn.row_sums()?;
        for (i, &time) in remaining.iter().enumerate() {
            require!(
                time > 0.0 && time <= MAX_SPAN,
                LimitExceeded,
                "{name}: the mean time from phase {} is over 1e250 times that in the fastest phase",
                order[i]
            );
        }
        let sparse =
            |entry: &dyn Fn(usize) -> f64| alloc::collected((0..n).map(|j| (j, entry(j))).filter(|e| e.1 > 0.0));
        let phases = Self {
            moves: alloc::try_collected((0..n).map(|i| sparse(&|j| moves[(i, j)])))?,
            restarts: alloc::try_collected((0..classes).map(|c| sparse(&|j| restarts[(c, order[j])])))?,
            next: sojourn.times(&events)?,
            most_moves: largest(&sojourn.times_column(&total)?),
            groups,
            events,
            exit,
            total,
            sojourn,
            remaining,
        };
        Ok((phases, speed))
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.total.len()
    }

    #[inline]
    pub fn classes(&self) -> usize {
        self.restarts.len()
    }

    /// The moves from a phase, as (phase, rate) in order of phase.
    #[inline]
    pub fn moves(&self, phase: usize) -> &[(usize, f64)] {
        &self.moves[phase]
    }

    /// The rates of the moves, as a matrix with no diagonal.
    pub fn move_matrix(&self) -> Result<Matrix> {
        let mut matrix = Matrix::zeros(self.count(), self.count())?;
        self.moves.iter().enumerate().for_each(|(i, moves)| moves.iter().for_each(|&(j, rate)| matrix[(i, j)] = rate));
        Ok(matrix)
    }

    /// The mean of a quantity given by phase, just after an event of a class.
    pub fn after(&self, class: usize, by_phase: impl Fn(usize) -> f64) -> f64 {
        self.restarts[class].iter().map(|&(phase, p)| p * by_phase(phase)).sum()
    }

    /// The variance of the time to the next event from a phase, in units of `unit` squared.
    ///
    /// It adds up what each visit contributes, so that a nearly constant time loses no digits.
    pub fn variance(&self, phase: usize, unit: f64) -> f64 {
        let by_phase = self.sojourn.row(phase).iter().enumerate().filter(|visit| *visit.1 > 0.0).map(|(j, time)| {
            let hold = 1.0 / self.total[j];
            let onward = self.moves(j).iter().map(|&(to, rate)| (rate, self.remaining[to]));
            let expected: f64 = onward.clone().map(|(rate, left)| rate * hold * left).sum();
            let ways = onward.chain([(self.exit[j], 0.0), (self.total[j], expected + hold)]);
            ways.map(|(rate, left)| weighted_square(time * rate, (left - expected) / unit)).sum::<f64>()
        });
        by_phase.sum()
    }

    /// The chance that an event of one class is followed by one of another.
    pub fn class_chain(&self) -> Result<Matrix> {
        Matrix::from_fn(self.classes(), self.classes(), |from, to| self.after(from, |i| self.next[(i, to)]))
    }

    /// The long-run share of events in each class.
    pub fn class_shares(&self) -> Result<Vec<f64>> {
        let mut chain = self.class_chain()?;
        let mut shares = alloc::zeros(self.classes())?;
        gth::stationary(&mut chain, &mut shares);
        Ok(shares)
    }

    /// The restart probabilities of a class, by phase.
    pub fn start(&self, class: usize) -> Result<Vec<f64>> {
        let mut start = alloc::zeros(self.count())?;
        self.restarts[class].iter().for_each(|&(phase, p)| start[phase] = p);
        Ok(start)
    }
}

/// `weight · x²`, in the order that does not overflow when a rare phase is very slow.
pub fn weighted_square(weight: f64, x: f64) -> f64 {
    weight * x * x
}

/// Which phases lead to which, as a bit set for each.
pub struct Reach {
    bits: Vec<u64>,
    words: usize,
}

impl Reach {
    pub fn new(n: usize, linked: impl Fn(usize, usize) -> bool) -> Result<Self> {
        let words = n.div_ceil(64);
        let mut reach = Self { bits: alloc::filled(n * words, 0)?, words };
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            reach.bits[i * words + j / 64] |= u64::from(i == j || linked(i, j)) << (j % 64);
        }
        for (via, i) in (0..n).flat_map(|via| (0..n).map(move |i| (via, i))) {
            if reach.leads(i, via) {
                (0..words).for_each(|w| reach.bits[i * words + w] |= reach.bits[via * words + w]);
            }
        }
        Ok(reach)
    }

    pub fn leads(&self, from: usize, to: usize) -> bool {
        self.bits[from * self.words + to / 64] >> (to % 64) & 1 == 1
    }

    /// Equal within a strongly connected set, and lower for every set that it leads to.
    fn rank(&self, phase: usize) -> (u32, usize) {
        let reached = self.bits[phase * self.words..][..self.words].iter().map(|w| w.count_ones()).sum();
        (reached, (0..phase).find(|&i| self.leads(i, phase) && self.leads(phase, i)).unwrap_or(phase))
    }
}
