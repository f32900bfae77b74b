//! Markovian arrivals at a queue that is limited in bytes: which lattice to solve it on, and how far off that is.

use super::lattice::{Lattice, Sizes, added_variance};
use super::long_limit::{self, Point};
use super::{
    Accuracy, CHEAP_WORK, EXACTLY, GOAL, MOST_WORK, Markovian, SizeModel, Wanted, affordable_levels, on_wire, size_law,
    tolerance_at,
};
use crate::error::{Result, require};
use crate::link::engine::outcome::{Basis, InBytes, Sojourns};
use crate::network::Link;
use crate::numeric::alloc;
use crate::progress::Watcher;
use crate::queue::cells::{Arrivals, Chain, Profiles, Solution, Summary, decay_rate};
use crate::traffic::{Framing, Offered};
use crate::wording::{about, short};

/// A limit of up to this many of the sizes' common cells is solved exactly, if it takes under `MOST_WORK`.
const EXACT_CELLS: f64 = 10_000.0;
/// Beyond `EXACT_CELLS`, the common cell is still used if the largest packet is at most this many of them.
const SHORT_REACH: f64 = 64.0;

/// The multiplications for a longer limit on the common cell: a fraction of a second's worth.
const USUAL_WORK: f64 = 4e9;
/// Those for a coarse lattice, of which a search solves several.
const COARSE_WORK: f64 = 2e9;
/// A size distribution is approximate at any cell, and is given less.
const WORK_FOR_LAWS: f64 = 3e8;
/// Within this share of that work, a coarse lattice counts steps. That is more accurate than rounding the arrivals'
/// times, above all for the loss of small packets.
const SHARE_FOR_STEPS: f64 = 1.0 / 16.0;
/// A rough outcome is exact only with at most this many levels, as a coarse lattice has far fewer.
const FEW_LEVELS: usize = 1024;

/// The first coarse cell divides the largest packet into this many, and the limit into at least `FEWEST_CELLS`.
const CELLS_PER_FRAME: f64 = 24.0;
const FEWEST_CELLS: f64 = 128.0;
/// Of the difference between two lattices, the finer is given this many times its share of their added variance, and
/// at least the second figure. Both are empirical, from random mixes that can also be solved exactly.
const ERROR_MARGIN: f64 = 2.0;
const LEAST_ERROR_SHARE: f64 = 0.2;
/// A cell over this share of the largest packet no longer shows which sizes fit in a nearly full queue.
const BLURRING_CELL: f64 = 0.25;
/// The first cell for a size distribution, as a share of its mean, and the steps of its mix within a cell.
const CELL_PER_MEAN: f64 = 0.125;
const STEPS_PER_CELL: f64 = 4.0;
/// A lattice shows which packets of a size distribution are lost only if those span this many cells on average. For
/// exponential sizes, 8 cells already miscount them by 0.3%.
const CELLS_PER_LOST_PACKET: f64 = 16.0;
/// A size distribution is followed for this many cells at most.
const MOST_LAW_CELLS: f64 = 4096.0;

/// The short limits from which a long one is carried on, in the largest packets. The last two give the loss, and the
/// first two show its error.
const SHORT_LIMITS: [f64; 3] = [16.0, 32.0, 64.0];
/// A lattice keeps an overload's decay rate only while the tail falls by less than this within a cell.
const MOST_TILT: f64 = 0.1;

/// The build for routers, which has no simulator, has no room for doubling either.
const CAN_DOUBLE: bool = cfg!(feature = "sim");

/// A solved lattice, and the loss of each size on it.
struct Solved {
    summary: Summary,
    /// A lattice that was solved by doubling has none.
    profiles: Option<Profiles>,
    cell: f64,
    is_rounded: bool,
    sizes: Vec<Vec<(f64, f64)>>,
    losses: Vec<Vec<f64>>,
    /// The share of the lattice's own bytes that are lost, which holds however coarse its cell is.
    cell_loss: f64,
}

/// The share of packets that are lost, over the share of bytes, and the relative error of that.
struct LostPackets {
    packets_per_byte: f64,
    error: Option<f64>,
}

impl Markovian {
    pub fn limited_in_bytes(&self, link: &Link, limit: f64, accuracy: Accuracy, wanted: Wanted) -> Result<InBytes> {
        let (framing, watcher) = (link.framing, &link.watcher);
        let arrivals = self.arrivals.hastened(|_| 1.0 / link.bytes_per_second())?;
        let offered = self.offered(framing)?;
        let problem = Problem {
            traffic: self,
            arrivals: &arrivals,
            framing,
            watcher,
            limit,
            offered,
            overload_decay: 0.0,
            wanted: Wanted::Summary,
        };
        if let Some(solved) = problem.exactly(accuracy)? {
            return self.summed(solved, Basis::Exact);
        }
        let Approximate { mut outcome, cell } = problem.approximately(accuracy)?;
        // A tolerance that no lattice was seen to meet is met by the exact answer, where there is one.
        if matches!(accuracy, Accuracy::Within(tolerance) if outcome.error.is_none_or(|error| error > tolerance))
            && let Some(solved) = problem.exactly(Accuracy::Full)?
        {
            return self.summed(solved, Basis::Exact);
        }
        // The losses stay those that a search saw, even where the distributions can only be had on a coarser lattice.
        if CAN_DOUBLE && wanted == Wanted::Profiles && outcome.backlog.is_none() {
            let other = Problem { wanted, ..problem }.approximately(accuracy)?;
            outcome.delays = Sojourns { mean: outcome.delays.mean, ..other.outcome.delays };
            outcome.backlog = other.outcome.backlog;
            if other.cell > 2.0 * cell {
                outcome.notes[0] += &format!("; the percentiles come from steps of {} bytes", short(other.cell));
            }
        }
        Ok(outcome)
    }

    fn loss(&self, solved: &Solved) -> f64 {
        self.mean(&solved.sizes, |s, k, _| solved.losses[s][k]).min(1.0)
    }

    fn byte_loss(&self, solved: &Solved) -> f64 {
        (self.mean(&solved.sizes, |s, k, size| size * solved.losses[s][k])
            / self.mean(&solved.sizes, |_, _, size| size))
        .min(1.0)
    }

    fn summed(&self, solved: Solved, basis: Basis) -> Result<InBytes> {
        let outcome = InBytes {
            byte_loss: Some(self.byte_loss(&solved)),
            loss_by_size: self.loss_by_size(|s, k| solved.losses[s][k])?,
            idle: Some(solved.summary.idle),
            ..InBytes::new(self.loss(&solved), solved.summary.mean_sojourn, basis)
        };
        Ok(match solved.profiles {
            Some(profiles) => outcome.with_spreads(profiles),
            None => outcome,
        })
    }
}

/// An outcome on a coarse lattice, and that lattice's cell.
struct Approximate {
    outcome: InBytes,
    cell: f64,
}

/// The losses at a long limit, as short ones show them.
struct CarriedOn {
    loss: f64,
    byte_loss: f64,
    error: f64,
    /// The decay rate of the backlog's tail, which is negative under an overload.
    decay: f64,
}

/// One limit in bytes.
#[derive(Clone, Copy)]
struct Problem<'a> {
    traffic: &'a Markovian,
    /// Per byte that the link sends.
    arrivals: &'a Arrivals,
    framing: Framing,
    watcher: &'a Watcher,
    limit: f64,
    offered: Offered,
    /// Under an overload, the negative decay rate that a coarse lattice is to keep, or else 0.
    overload_decay: f64,
    wanted: Wanted,
}

impl Problem<'_> {
    fn solve(&self, chain: &Chain, lattice: Lattice, sizes: &Sizes, most_levels: usize) -> Result<Option<Solved>> {
        let solved = |Solution { summary, profiles }| self.solved(chain, lattice, sizes, summary, Some(profiles));
        chain.solve(most_levels, self.watcher)?.map(solved).transpose()
    }

    /// Within some work. A pass over the levels often ends early, so it is tried until it has cost as much as doubling.
    fn solve_soonest(&self, chain: &Chain, lattice: Lattice, sizes: &Sizes, work: f64) -> Result<Option<Solved>> {
        if CAN_DOUBLE && self.wanted == Wanted::Summary && chain.work_of_doubling() <= work {
            if let Some(solved) =
                self.solve(chain, lattice, sizes, affordable_levels(chain, chain.work_of_doubling())?)?
            {
                return Ok(Some(solved));
            }
            if let Some(summary) = chain.doubled(self.watcher)? {
                return self.solved(chain, lattice, sizes, summary, None).map(Some);
            }
        }
        self.solve(chain, lattice, sizes, affordable_levels(chain, work)?)
    }

    /// The same problem, for a lattice of which only the losses are read.
    fn for_losses(&self) -> Self {
        Self { wanted: Wanted::Summary, ..*self }
    }

    fn solved(
        &self,
        chain: &Chain,
        lattice: Lattice,
        sizes: &Sizes,
        summary: Summary,
        profiles: Option<Profiles>,
    ) -> Result<Solved> {
        let by_size = |(s, sizes): (usize, &Vec<(f64, f64)>)| {
            alloc::collected(sizes.iter().map(|size| lattice.loss(&summary, s, size.0)))
        };
        let losses = alloc::try_collected(sizes.iter().enumerate().map(by_size))?;
        let sizes = on_wire(sizes, Framing::NONE)?;
        let lost_bytes = self.traffic.mean(&sizes, |s, _, size| lattice.lost_bytes(&summary, s, size));
        let cell_loss = (lost_bytes / self.traffic.mean(&sizes, |_, _, size| size)).min(1.0);
        Ok(Solved { summary, profiles, cell: lattice.cell, is_rounded: chain.is_rounded, sizes, losses, cell_loss })
    }

    /// On the lattice of the sizes' greatest common divisor, if that is affordable.
    fn exactly(&self, accuracy: Accuracy) -> Result<Option<Solved>> {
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
        let lattice = Lattice { cell, limit: self.limit, decay: decay_rate(self.arrivals, &sizes)? };
        let chain = lattice.chain(self.arrivals, &sizes, EXACTLY)?;
        let most_levels = match accuracy {
            Accuracy::Full => affordable_levels(&chain, work)?,
            Accuracy::Within(_) => affordable_levels(&chain, CHEAP_WORK)?,
            Accuracy::Rough => affordable_levels(&chain, CHEAP_WORK)?.min(FEW_LEVELS),
        };
        self.solve(&chain, lattice, &sizes, most_levels)
    }

    /// On a lattice whose cell is about `cell`, at this limit. Unless that is given, it rounds only where steps cost much.
    fn coarsely(&self, cell: f64, limit: f64, is_rounded: Option<bool>) -> Result<Option<Solved>> {
        let (sizes, mut lattice, work) = match &self.traffic.sizes {
            SizeModel::Mix(sizes) => {
                let sizes = on_wire(sizes, self.framing)?;
                let lattice = Lattice::coarse(&sizes, cell, limit, 0.0)?;
                (sizes, lattice, COARSE_WORK)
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
        lattice.decay =
            decay_rate(self.arrivals, &alloc::try_collected(sizes.iter().map(fitting))?)? + self.overload_decay;
        let mut chain = lattice.chain(self.arrivals, &sizes, tolerance_at(limit / self.offered.mean_frame))?;
        if is_rounded.is_none()
            && let Some(solved) =
                self.solve(&chain, lattice, &sizes, affordable_levels(&chain, SHARE_FOR_STEPS * work)?)?
        {
            return Ok(Some(solved));
        }
        chain.is_rounded = is_rounded.unwrap_or(true);
        self.solve_soonest(&chain, lattice, &sizes, work)
    }

    fn first_cell(&self) -> f64 {
        let by_sizes =
            self.offered.largest_frame.map_or(CELL_PER_MEAN * self.offered.mean_frame, |frame| frame / CELLS_PER_FRAME);
        by_sizes.min(self.limit / FEWEST_CELLS)
    }

    /// On the finest affordable lattice that is needed. One twice as coarse shows the error.
    fn approximately(&self, accuracy: Accuracy) -> Result<Approximate> {
        let goal = if let Accuracy::Within(tolerance) = accuracy { tolerance } else { GOAL };
        // The error is in proportion to the square of the cell.
        let is_lax = accuracy == Accuracy::Rough || goal >= 4.0 * GOAL;
        let first_cell = self.first_cell() * if is_lax { 2.0 } else { 1.0 };
        let mut cell = first_cell;
        let coarsest = if self.limit.is_finite() { self.limit / CELLS_PER_FRAME } else { 1e6 * cell };
        let mut fine = loop {
            if let Some(solved) = self.coarsely(cell, self.limit, (accuracy == Accuracy::Rough).then_some(true))? {
                break solved;
            }
            cell = if self.limit.is_finite() { (2.0 * cell).max(self.limit / (4.0 * EXACT_CELLS)) } else { 4.0 * cell };
            require!(
                cell <= coarsest,
                LimitExceeded,
                "traffic has too many phases, or too fast ones, for this limit in bytes"
            );
        };
        // Two lattices show the error only if they are solved alike.
        let is_rounded = Some(fine.is_rounded);
        let coarse = if accuracy == Accuracy::Rough {
            None
        } else {
            self.for_losses().coarsely(2.0 * fine.cell, self.limit, is_rounded)?
        };
        let mut error = coarse.as_ref().map(|coarse| self.error(&fine, coarse)).transpose()?;
        let may_refine = |cell: f64, fine: &Solved| {
            cell <= first_cell && (self.limit / cell < EXACT_CELLS || fine.profiles.is_none())
        };
        while error.is_some_and(|error| error > goal) && may_refine(cell, &fine) {
            cell /= 2.0;
            let Some(finer) = self.coarsely(cell, self.limit, is_rounded)? else { break };
            error = Some(self.error(&finer, &fine)?);
            fine = finer;
        }
        // Where a cell holds many packets, two lattices can lose as many of them and yet differ in the bytes that they lose.
        let in_bytes = coarse.map(|coarse| (coarse.cell_loss / fine.cell_loss - 1.0).abs());
        let doubt = error.map(|error| error.max(in_bytes.unwrap_or(0.0)));
        let is_doubtful = cell > first_cell && self.limit.is_finite() && doubt.is_none_or(|doubt| doubt > goal);
        let carried = if is_doubtful && accuracy != Accuracy::Rough { self.carried_on()? } else { None };
        let carried = carried.filter(|carried| doubt.is_none_or(|doubt| carried.error < doubt));
        if let Some(CarriedOn { decay, .. }) = carried
            && (-MOST_TILT..0.0).contains(&(decay * cell))
        {
            // The delays still come from the lattice, whose backlog must then lie as the real one does.
            fine = Problem { overload_decay: decay, ..*self }.coarsely(cell, self.limit, is_rounded)?.unwrap_or(fine);
        }
        fine.cell_loss = carried.as_ref().map_or(fine.cell_loss, |carried| carried.byte_loss);
        if self.is_blurred(&fine) {
            self.share_out_losses(&mut fine)?;
        }
        let (mut loss, mut byte_loss) = (self.traffic.loss(&fine), self.traffic.byte_loss(&fine));
        if let Some(carried) = carried {
            (loss, byte_loss, error) = (carried.loss, carried.byte_loss, Some(carried.error));
        } else if cell > first_cell
            && let Some(short) = self.short_queue(&fine, accuracy)?
        {
            (loss, byte_loss) = ((fine.cell_loss * short.packets_per_byte).min(1.0), fine.cell_loss);
            error = in_bytes.zip(short.error).map(|(in_bytes, in_count)| in_bytes + in_count);
        }
        let note = format!(
            "the answer is not exact: the backlog is counted in steps of {} bytes{}{}",
            short(fine.cell),
            error.map_or(String::new(), |error| format!(", which changes the loss by {}", about(error))),
            if fine.is_rounded && fine.sizes.iter().flatten().count() > 1 && self.offered.largest_frame.is_some() {
                "; the loss of the smallest packets is only rough"
            } else {
                ""
            }
        );
        let is_rough = accuracy == Accuracy::Rough;
        let (cell, outcome) = (fine.cell, self.traffic.summed(fine, Basis::Approximate)?);
        let outcome = InBytes { loss, byte_loss: Some(byte_loss), error, is_rough, notes: vec![note], ..outcome };
        Ok(Approximate { outcome, cell })
    }

    /// `None` if the limit is not far longer than the short ones, or if those do not show its trend.
    fn carried_on(&self) -> Result<Option<CarriedOn>> {
        let limits = SHORT_LIMITS.map(|packets| packets * self.offered.least_limit());
        if self.limit < 4.0 * limits[2] {
            return Ok(None);
        }
        let short = alloc::try_collected(
            limits
                .iter()
                .map(|&limit| Ok(Problem { limit, ..self.for_losses() }.approximately(Accuracy::Full)?.outcome)),
        )?;
        let [first, near, far] = [0, 1, 2].map(|k| Point { limit: limits[k], loss: short[k].byte_loss.unwrap_or(0.0) });
        let sizes = match &self.traffic.sizes {
            SizeModel::Mix(sizes) => on_wire(sizes, self.framing)?,
            SizeModel::Law(law) => {
                let step = CELL_PER_MEAN * law.mean() / STEPS_PER_CELL;
                on_wire(&[size_law::as_mix(law, step, MOST_LAW_CELLS * step)?], self.framing)?
            }
        };
        let load = self.arrivals.stream_rates()?.iter().sum::<f64>() * self.offered.mean_frame;
        let of_tail = if load < 1.0 { decay_rate(self.arrivals, &sizes)? } else { 0.0 };
        let from = |near, far| {
            let decay = of_tail + long_limit::overload_decay(load, near, far);
            (long_limit::carried_on(near, far, decay, self.limit), decay)
        };
        let ((byte_loss, decay), (rougher, _)) = (from(near, far), from(first, near));
        let error = (rougher / byte_loss - 1.0).abs() + short[2].error.unwrap_or(0.0);
        let loss = (byte_loss * short[2].loss / far.loss).min(1.0);
        Ok((byte_loss > 0.0 && error.is_finite()).then_some(CarriedOn { loss, byte_loss, error, decay }))
    }

    fn is_blurred(&self, solved: &Solved) -> bool {
        self.offered.largest_frame.is_some_and(|frame| solved.cell > BLURRING_CELL * frame)
    }

    /// The relative error of `a` in the loss or, where nothing is lost, in the mean delay, judged by the coarser `b`.
    fn error(&self, a: &Solved, b: &Solved) -> Result<f64> {
        let is_blurred = self.is_blurred(b);
        let loss = |solved: &Solved| if is_blurred { solved.cell_loss } else { self.traffic.loss(solved) };
        let ratio = if loss(a) > 1e-280 { loss(b) / loss(a) } else { b.summary.mean_sojourn / a.summary.mean_sojourn };
        let variance = |solved: &Solved| {
            let by_rounding = if solved.is_rounded { solved.cell * solved.cell / 6.0 } else { 0.0 };
            by_rounding + self.traffic.mean(&solved.sizes, |_, _, size| added_variance(&[(size, 1.0)], solved.cell))
        };
        let share = if is_blurred { 1.0 } else { ERROR_MARGIN * variance(a) / variance(b).max(f64::MIN_POSITIVE) };
        Ok(share.clamp(LEAST_ERROR_SHARE, 1.0) * (ratio - 1.0).abs())
    }

    /// For a size distribution, where the lost packets are too small for this lattice to count them: their count in a
    /// queue of only a few of its cells. That is solved on a finer lattice, and if need be from a shorter queue again.
    fn short_queue(&self, solved: &Solved, accuracy: Accuracy) -> Result<Option<LostPackets>> {
        let lost_size = self.offered.mean_frame * solved.cell_loss / self.traffic.loss(solved);
        let limit = FEWEST_CELLS * solved.cell;
        let is_miscounted = self.offered.largest_frame.is_none() && lost_size < CELLS_PER_LOST_PACKET * solved.cell;
        if !is_miscounted || 2.0 * limit > self.limit {
            return Ok(None);
        }
        let InBytes { loss, byte_loss, error, .. } =
            Problem { limit, ..self.for_losses() }.approximately(accuracy)?.outcome;
        Ok(byte_loss.filter(|&lost| lost > 0.0).map(|lost| LostPackets { packets_per_byte: loss / lost, error }))
    }

    /// A coarse cell gives the bytes that are lost, but not whose they are. That is decided within a few packets of the
    /// limit, so it is taken from a short queue on a fine lattice.
    fn share_out_losses(&self, coarse: &mut Solved) -> Result<()> {
        let frame = self.offered.least_limit();
        let Some(short) =
            self.for_losses().coarsely(frame / CELLS_PER_FRAME, (CELLS_PER_FRAME * frame).min(self.limit), None)?
        else {
            return Ok(());
        };
        let factor = coarse.cell_loss / self.traffic.byte_loss(&short);
        if factor.is_finite() {
            coarse.losses = short.losses;
            coarse.losses.iter_mut().flatten().for_each(|loss| *loss = (factor * *loss).min(1.0));
        }
        Ok(())
    }
}
