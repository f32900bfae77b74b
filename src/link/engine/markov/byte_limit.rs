//! Markovian arrivals at a queue that is limited in bytes: which lattice to solve it on, and how far off that is.

use super::lattice::{Lattice, added_variance};
use super::{EXACTLY, MOST_WORK, Markovian, SizeModel, affordable_levels, on_wire, size_law};
use crate::error::{Result, require};
use crate::link::engine::outcome::{Basis, Outcome};
use crate::numeric::{alloc, dot, largest};
use crate::progress::Watcher;
use crate::queue::cells::{Arrivals, Chain, Solution, decay_rate};
use crate::traffic::{Framing, Offered};
use std::f64::consts::SQRT_2;

/// A limit of up to this many of the sizes' common cells is solved exactly, if it takes under `MOST_WORK`.
const EXACT_CELLS: f64 = 10_000.0;
/// Beyond `EXACT_CELLS`, the common cell is still used if the largest packet is at most this many of them.
const SHORT_REACH: f64 = 64.0;

/// The multiplications for any other answer: a fraction of a second's worth.
const USUAL_WORK: f64 = 4e9;
/// A size law is approximate at any cell, and is given less.
const WORK_FOR_LAWS: f64 = 3e8;
/// The tolerance of a chain on a coarse lattice, whose own error is far greater.
const NEARLY: f64 = 1e-6;

/// The first coarse cell divides the largest packet into this many, and the limit into at least `FEWEST_CELLS`.
const CELLS_PER_FRAME: f64 = 24.0;
const FEWEST_CELLS: f64 = 256.0;
/// The cell is halved until the error of the loss is estimated at less than this share.
const GOAL: f64 = 0.005;
/// Of the difference between two lattices, the finer is given this many times its share of their added variance, and
/// at least the second figure. Both are empirical, from random mixes that can also be solved exactly.
const ERROR_MARGIN: f64 = 2.0;
const LEAST_ERROR_SHARE: f64 = 0.2;
/// A cell over this share of the largest packet no longer shows which sizes fit in a nearly full queue.
const BLURRING_CELL: f64 = 0.25;
/// The first cell for a size law, as a share of its mean, and the steps of its mix within a cell.
const CELL_PER_MEAN: f64 = 0.125;
const STEPS_PER_CELL: f64 = 4.0;
/// A size law is followed for this many cells at most.
const MOST_LAW_CELLS: f64 = 4096.0;
/// On a coarse lattice, phases that change more often than this in a cell's time are slowed to it.
const MOST_STEPS_PER_CELL: f64 = 100.0;
/// Fast phases that are rarely entered are slowed further, while that changes the loss by about this share at most.
const HARMLESS_SLOWING: f64 = 1e-3;

/// A solved lattice, and the loss of each size on it.
struct Solved {
    solution: Solution,
    cell: f64,
    sizes: Vec<Vec<(f64, f64)>>,
    losses: Vec<Vec<f64>>,
}

impl Markovian {
    pub fn limited_in_bytes(&self, speed: f64, framing: Framing, limit: f64, watcher: &Watcher) -> Result<Outcome> {
        let arrivals = self.arrivals.hastened(|_| 1.0 / speed)?;
        let problem = Problem { traffic: self, arrivals, framing, watcher, limit, offered: self.offered(framing)? };
        match problem.exactly()? {
            Some(solved) => self.summed(solved, Basis::Exact),
            None => problem.approximately(),
        }
    }

    fn loss(&self, solved: &Solved) -> f64 {
        self.mean(&solved.sizes, |s, k, _| solved.losses[s][k]).min(1.0)
    }

    fn byte_loss(&self, solved: &Solved) -> f64 {
        (self.mean(&solved.sizes, |s, k, size| size * solved.losses[s][k])
            / self.mean(&solved.sizes, |_, _, size| size))
        .min(1.0)
    }

    fn summed(&self, solved: Solved, basis: Basis) -> Result<Outcome> {
        Ok(Outcome {
            byte_loss: Some(self.byte_loss(&solved)),
            loss_by_size: self.loss_by_size(|s, k| solved.losses[s][k])?,
            idle: Some(solved.solution.backlog.empty()),
            ..Outcome::new(self.loss(&solved), solved.solution.sojourn.excess(0.0)?, basis)
        }
        .with_spreads(solved.solution))
    }
}

/// One limit in bytes.
struct Problem<'a> {
    traffic: &'a Markovian,
    /// Per byte that the link sends.
    arrivals: Arrivals,
    framing: Framing,
    watcher: &'a Watcher,
    limit: f64,
    offered: Offered,
}

impl Problem<'_> {
    fn solve(
        &self,
        arrivals: &Arrivals,
        lattice: Lattice,
        sizes: Vec<Vec<(f64, f64)>>,
        work: f64,
        tolerance: f64,
    ) -> Result<Option<Solved>> {
        let chain = lattice.chain(arrivals, &sizes, tolerance)?;
        let Some(solution) = chain.solve(affordable_levels(&chain, work)?, self.watcher)? else {
            return Ok(None);
        };
        let by_size = |(s, sizes): (usize, &Vec<(f64, f64)>)| {
            alloc::collected(sizes.iter().map(|size| lattice.loss(&solution, s, size.0)))
        };
        let losses = alloc::try_collected(sizes.iter().enumerate().map(by_size))?;
        Ok(Some(Solved { solution, cell: lattice.cell, sizes, losses }))
    }

    /// On the lattice of the sizes' greatest common divisor, if that is affordable.
    fn exactly(&self) -> Result<Option<Solved>> {
        let SizeModel::Mix(sizes) = &self.traffic.sizes else { return Ok(None) };
        let cell = self.offered.grain;
        let work = if self.limit <= (EXACT_CELLS + 1.0) * cell {
            MOST_WORK
        } else if self.offered.least_limit() <= SHORT_REACH * cell {
            USUAL_WORK
        } else {
            return Ok(None);
        };
        let sizes = on_wire(sizes, self.framing)?;
        let lattice = Lattice { cell, limit: self.limit, decay: decay_rate(&self.arrivals, &sizes)? };
        self.solve(&self.arrivals, lattice, sizes, work, EXACTLY)
    }

    /// On a lattice whose cell is about `cell`, at this limit.
    fn coarsely(&self, cell: f64, limit: f64) -> Result<Option<Solved>> {
        let (sizes, mut lattice, work) = match &self.traffic.sizes {
            SizeModel::Mix(sizes) => {
                let sizes = on_wire(sizes, self.framing)?;
                let lattice = Lattice::coarse(&sizes, cell, limit, 0.0)?;
                (sizes, lattice, USUAL_WORK)
            }
            SizeModel::Law(law) => {
                let lattice = Lattice::coarse(&[], cell, limit, 0.0)?;
                let most = limit.min(MOST_LAW_CELLS * lattice.cell) * (1.0 + f64::EPSILON.sqrt());
                let mix = size_law::as_mix(law, lattice.cell / STEPS_PER_CELL, most)?;
                let is_cut_short = mix.len() as f64 >= MOST_LAW_CELLS * STEPS_PER_CELL && most < limit;
                if is_cut_short {
                    return Ok(None);
                }
                (on_wire(&[mix], self.framing)?, lattice, WORK_FOR_LAWS)
            }
        };
        let fitting = |sizes: &Vec<(f64, f64)>| alloc::collected(sizes.iter().copied().filter(|size| size.0 <= limit));
        lattice.decay = decay_rate(&self.arrivals, &alloc::try_collected(sizes.iter().map(fitting))?)?;
        let calmed = self.calmed(&lattice.chain(&self.arrivals, &sizes, NEARLY)?, lattice)?;
        self.solve(calmed.as_ref().unwrap_or(&self.arrivals), lattice, sizes, work, NEARLY)
    }

    /// The arrivals with their fastest phases slowed, and then all sped up to the same rate; `None` if none is fast.
    ///
    /// Slowing that adds a share `δ` to the time changes the decay rate by about that share, and so the logarithm of
    /// the loss by about `δ` times itself.
    fn calmed(&self, chain: &Chain, lattice: Lattice) -> Result<Option<Arrivals>> {
        let (rates, shares) = (chain.leaving_rates()?, self.arrivals.phase_shares()?);
        let slowing = |fastest: f64| alloc::collected(rates.iter().map(|rate| (rate / fastest).max(1.0)));
        let ln_loss = 1.0 + (lattice.decay * lattice.limit).min(-f64::MIN_POSITIVE.ln());
        let mut fastest = largest(&rates).min(MOST_STEPS_PER_CELL / lattice.cell);
        // Below a step in each cell there is little to gain.
        while fastest * lattice.cell > 1.0 {
            let added = dot(&shares, &slowing(fastest / SQRT_2)?) - 1.0;
            if added * ln_loss > HARMLESS_SLOWING {
                break;
            }
            fastest /= SQRT_2;
        }
        if fastest == largest(&rates) {
            return Ok(None);
        }
        let slowing = slowing(fastest)?;
        let longer_by = dot(&shares, &slowing);
        self.arrivals.hastened(|phase| longer_by / slowing[phase]).map(Some)
    }

    fn first_cell(&self) -> f64 {
        let by_sizes =
            self.offered.largest_frame.map_or(CELL_PER_MEAN * self.offered.mean_frame, |frame| frame / CELLS_PER_FRAME);
        by_sizes.min(self.limit / FEWEST_CELLS)
    }

    /// On the finest affordable lattice that is needed. One twice as coarse shows the error.
    fn approximately(&self) -> Result<Outcome> {
        let mut cell = self.first_cell();
        let coarsest = if self.limit.is_finite() { self.limit / CELLS_PER_FRAME } else { 1e6 * cell };
        let mut fine = loop {
            if let Some(solved) = self.coarsely(cell, self.limit)? {
                break solved;
            }
            cell = if self.limit.is_finite() { (2.0 * cell).max(self.limit / (4.0 * EXACT_CELLS)) } else { 4.0 * cell };
            require!(
                cell <= coarsest,
                LimitExceeded,
                "traffic has too many phases, or too fast ones, for this limit in bytes"
            );
        };
        let mut error =
            self.coarsely(2.0 * fine.cell, self.limit)?.map(|coarse| self.error(&fine, &coarse)).transpose()?;
        while error.is_some_and(|error| error > GOAL) && cell <= self.first_cell() && self.limit / cell < EXACT_CELLS {
            cell /= 2.0;
            let Some(finer) = self.coarsely(cell, self.limit)? else { break };
            error = Some(self.error(&finer, &fine)?);
            fine = finer;
        }
        if self.offered.largest_frame.is_some_and(|frame| fine.cell > BLURRING_CELL * frame) {
            self.share_out_losses(&mut fine)?;
        }
        let note = format!(
            "the answer is not exact: sizes are put on cells of {:.3} bytes{}",
            fine.cell,
            error.map_or(String::new(), |error| format!(", which changes the loss by about {:.2}%", 100.0 * error))
        );
        Ok(Outcome { error, notes: vec![note], ..self.traffic.summed(fine, Basis::Approximate)? })
    }

    /// The relative error of `a` in the loss or, where nothing is lost, in the mean delay, judged by the coarser `b`.
    fn error(&self, a: &Solved, b: &Solved) -> Result<f64> {
        let is_blurred = self.offered.largest_frame.is_some_and(|frame| b.cell > BLURRING_CELL * frame);
        let loss = |solved| if is_blurred { self.traffic.byte_loss(solved) } else { self.traffic.loss(solved) };
        let ratio = if loss(a) > 1e-280 {
            loss(b) / loss(a)
        } else {
            b.solution.sojourn.excess(0.0)? / a.solution.sojourn.excess(0.0)?
        };
        let variance = |solved: &Solved| {
            self.traffic.mean(&solved.sizes, |_, _, size| added_variance(&[(size, 1.0)], solved.cell))
        };
        let share = if is_blurred { 1.0 } else { ERROR_MARGIN * variance(a) / variance(b).max(f64::MIN_POSITIVE) };
        Ok(share.clamp(LEAST_ERROR_SHARE, 1.0) * (ratio - 1.0).abs())
    }

    /// A coarse cell gives the bytes that are lost, but not whose they are. That is decided within a few packets of the
    /// limit, so it is taken from a short queue on a fine lattice.
    fn share_out_losses(&self, coarse: &mut Solved) -> Result<()> {
        let frame = self.offered.least_limit();
        let Some(short) = self.coarsely(frame / CELLS_PER_FRAME, (CELLS_PER_FRAME * frame).min(self.limit))? else {
            return Ok(());
        };
        let factor = self.traffic.byte_loss(coarse) / self.traffic.byte_loss(&short);
        if factor.is_finite() {
            coarse.losses = short.losses;
            coarse.losses.iter_mut().flatten().for_each(|loss| *loss = (factor * *loss).min(1.0));
        }
        Ok(())
    }
}
