//! Many queues of one shape at once, one in each lane of the processor's vectors.
//!
//! A single slab is too small to fill a vector unit, and each of its pivots waits on a division. With a queue in each
//! lane neither matters. The steps are those of one queue, in [`race`](super::race), [`join`](super::join) and
//! [`closing`](super::closing), where the mathematics is explained; here each number is a vector.

mod closing;
mod join;
mod race;
mod slabs;
mod table;

use super::slab::Layout;
use super::{Queue, Summary, UNBOUNDED, WhenFull, check_capacity};
use crate::error::{self, At, Result, require};
use crate::numeric::alloc;
use crate::numeric::kernel::HAS_VECTORS;
use crate::numeric::order::Order;
use crate::progress::Watch;
use closing::Closer;
use join::Joiner;
use pulp::{Simd, WithSimd};
use slabs::Start;

/// Above this many up and down states, the slabs of all lanes leave the cache, and one queue at a time is faster.
const MOST_STATES: usize = 96;
/// Fewer queues than this do not pay for the lanes that they leave empty.
const FEWEST_QUEUES: usize = 3;
/// The most summaries in a grid.
const MAX_CELLS: usize = 200_000_000;

/// The queues to solve: given ones, or one at several loads.
#[derive(Clone, Copy)]
enum Batch<'a> {
    Queues(&'a [Queue]),
    Loads(&'a Queue, &'a [f64]),
}

struct Sweep<'a> {
    batch: Batch<'a>,
    /// The finite capacities in rising order, each with its place in a row of `out`.
    capacities: &'a [(u64, usize)],
    out: &'a mut [Summary],
}

impl Batch<'_> {
    fn count(self) -> usize {
        match self {
            Self::Queues(queues) => queues.len(),
            Self::Loads(_, loads) => loads.len(),
        }
    }

    fn queue(&self, place: usize) -> &Queue {
        match self {
            Self::Queues(queues) => &queues[place],
            Self::Loads(queue, _) => queue,
        }
    }
}

impl WithSimd for Sweep<'_> {
    type Output = Result<()>;

    #[cfg_attr(feature = "avx", inline(always))]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let Self { batch, capacities, out } = self;
        let width = out.len() / batch.count();
        let mut start = Start::zeros(simd, batch.queue(0))?;
        let mut racer = race::Racer::new(simd, batch.queue(0))?;
        let mut joiner = Joiner::new(simd, start.level.layout)?;
        let mut closer = Closer::new(simd, &start)?;
        // A grounded slab has few columns, so two joins onto it cost less than a last doubling and one join.
        let top_bit = (capacities[capacities.len() - 1].0 - 1).max(2).ilog2() - 1;
        let mut doubled = alloc::try_collected((0..top_bit).map(|_| start.level.spare(simd)))?;
        let mut stacks = [start.ground.spare(simd)?, start.ground.spare(simd)?];

        for first in (0..batch.count()).step_by(S::F64_LANES) {
            batch.queue(0).watcher.check(first as f64 / batch.count() as f64)?;
            let places = first..batch.count().min(first + S::F64_LANES);
            match batch {
                Batch::Queues(queues) => start.gather(&queues[places.clone()]),
                Batch::Loads(queue, loads) => racer.start(simd, queue, &loads[places.clone()], &mut start),
            }
            for bit in 0..top_bit as usize {
                let (made, rest) = doubled.split_at_mut(bit);
                let half = made.last().unwrap_or(&start.level);
                joiner.join(simd, half, half, &mut rest[0]);
            }
            let [stack, spare] = &mut stacks;
            stack.rows.cells.copy_from_slice(&start.ground.rows.cells);
            stack.height = 0;
            for &(capacity, column) in capacities {
                while stack.height + 1 < capacity {
                    let bit = (capacity - 1 - stack.height).ilog2().min(top_bit);
                    joiner.join(simd, stack, doubled[..bit as usize].last().unwrap_or(&start.level), spare);
                    std::mem::swap(stack, spare);
                }
                let rewards = closer.rewards(simd, stack, &start.roof);
                for (lane, place) in places.clone().enumerate() {
                    let of_lane = rewards.map(|reward| table::lane::<S>(reward, lane));
                    out[place * width + column] = batch.queue(place).summary_of(of_lane, start.speeds[lane]);
                }
            }
        }
        Ok(())
    }
}

impl Batch<'_> {
    /// Fills a row of `out` for each queue, but for unbounded capacities. Returns whether the lanes were of use.
    fn sweep(self, capacities: &[u64], out: &mut [Summary]) -> Result<bool> {
        let Layout { ups, downs, .. } = self.queue(0).level.layout;
        let mut finite = alloc::collected(capacities.iter().copied().zip(0..).filter(|pair| pair.0 != UNBOUNDED))?;
        finite.order_by(Ord::cmp);
        if !HAS_VECTORS || finite.is_empty() || self.count() < FEWEST_QUEUES || ups + downs > MOST_STATES {
            return Ok(false);
        }
        self.queue(0).arch.dispatch(Sweep { batch: self, capacities: &finite, out }).map(|()| true)
    }
}

/// Whether the lanes gave every summary of a row. One queue at a time gives the rest, or the error.
fn is_complete(capacities: &[u64], row: &[Summary]) -> bool {
    !capacities.contains(&UNBOUNDED) && row.iter().all(Summary::is_finite)
}

impl Queue {
    /// The summary at each load and capacity, with a row of `out` for each load. A load speeds up or slows down the
    /// arrivals. That is several times faster than solving each by itself.
    ///
    /// ```
    /// use linkq::{Ph, Queue, Summary, WhenFull};
    ///
    /// let law = Ph::exponential(1.0)?;
    /// let mut out = [Summary::default(); 6];
    /// Queue::new(&law, &law, WhenFull::Drop)?.grid(&[0.5, 1.0, 2.0], &[1, 3], &mut out)?;
    /// assert!((out[3].loss - 0.25).abs() < 1e-15);
    /// # Ok::<(), linkq::Error>(())
    /// ```
    pub fn grid(&self, loads: &[f64], capacities: &[u64], out: &mut [Summary]) -> Result<()> {
        let cells = loads.len().saturating_mul(capacities.len());
        require!(
            cells <= MAX_CELLS,
            LimitExceeded,
            "loads and capacities make {cells} summaries: the limit is {MAX_CELLS}"
        );
        error::length("out", out, cells)?;
        loads.iter().enumerate().try_for_each(|(i, &load)| error::positive(At("loads", i), load).map(drop))?;
        let heaviest = crate::numeric::largest(loads);
        capacities
            .iter()
            .enumerate()
            .try_for_each(|(i, &capacity)| check_capacity(At("capacities", i), capacity, heaviest))?;
        if cells == 0 {
            return Ok(());
        }
        if race::can_race(self, loads) && Batch::Loads(self, loads).sweep(capacities, out)? {
            let rows = loads.iter().zip(out.chunks_mut(capacities.len()));
            return rows
                .filter(|(_, row)| !is_complete(capacities, row))
                .try_for_each(|(&load, row)| self.with_arrivals_at(load)?.sweep(capacities, row));
        }
        // No vector has more lanes than this, and so many queues are made at a time.
        const LANES: usize = 8;
        for (loads, out) in loads.chunks(LANES).zip(out.chunks_mut(LANES * capacities.len())) {
            Self::sweep_each(
                &alloc::try_collected(loads.iter().map(|&load| self.with_arrivals_at(load)))?,
                capacities,
                out,
            )?;
        }
        Ok(())
    }

    fn with_arrivals_at(&self, load: f64) -> Result<Self> {
        let arrivals = self.arrivals.with_rate(load / self.service.mean()).map_err(|_| {
            crate::Error::LimitExceeded(format!("loads holds {load:?}, which gives rates beyond the range of a double"))
        })?;
        Self::on(self.arch, &arrivals, &self.service, self.when_full)
            .map(|queue| queue.watched_by(&self.watcher))
            .map_err(|error| error.at(format_args!("loads holds {load:?}")))
    }

    /// [`Queue::sweep`] for each of several queues, in lanes if they have one shape. The capacities must be valid.
    pub(crate) fn sweep_each(queues: &[Self], capacities: &[u64], out: &mut [Summary]) -> Result<()> {
        let shape = |queue: &Self| (queue.level.layout.ups, queue.level.layout.downs, queue.ground.below);
        let is_alike = queues.iter().all(|queue| shape(queue) == shape(&queues[0]));
        let in_lanes = is_alike && !queues.is_empty() && Batch::Queues(queues).sweep(capacities, out)?;
        let rows = queues.iter().zip(out.chunks_mut(capacities.len()));
        rows.filter(|(_, row)| !(in_lanes && is_complete(capacities, row)))
            .try_for_each(|(queue, row)| queue.sweep(capacities, row))
    }

    fn drops(&self) -> bool {
        self.when_full == WhenFull::Drop
    }
}

#[cfg(test)]
#[test]
fn every_instruction_set_gives_the_single_solves() {
    use crate::traffic::{Map, Ph};
    let ring =
        Ph::from_routing(&[0.5, 0.5, 0.0], &[1.0, 2.0, 3.0], &[0.0, 0.7, 0.0, 0.0, 0.0, 0.7, 0.7, 0.0, 0.0]).unwrap();
    let line = |n| Ph::erlang(n, 1.0).unwrap();
    let sources = Map::on_off(3, 1.0, 2.0, 5.0).unwrap();
    let loads = [0.01, 100.0, 0.5, 1.0, 0.999, 3.0, 1e-9, 0.8, 1.2, 0.7, 0.3];
    let capacities = [50, 1, 2, 3, 1000, 1_000_000_000, 50, 65];
    for arch in crate::numeric::kernel::every_arch() {
        for (arrivals, service) in [
            ((&line(16)).into(), line(3)),
            ((&line(2)).into(), line(9)),
            ((&line(1)).into(), line(1)),
            (sources.clone(), ring.clone()),
        ] {
            let queue = Queue::on(arch, &arrivals, &service, WhenFull::Drop).unwrap();
            let mut grid = [Summary::default(); 88];
            queue.grid(&loads, &capacities, &mut grid).unwrap();
            for (k, got) in grid.iter().enumerate() {
                let (load, capacity) = (loads[k / 8], capacities[k % 8]);
                let want = queue.with_arrivals_at(load).unwrap().solve(capacity).unwrap();
                let figures =
                    |s: &Summary| [s.loss, s.no_wait, s.idle, s.full, s.mean_length, s.mean_delay, s.throughput];
                // At load 1 a rounding error in a rate moves the figures by as much as the capacity times itself.
                let tolerance = 1e-12 + if load == 1.0 { 4e-15 * capacity as f64 } else { 0.0 };
                for (a, b) in figures(got).into_iter().zip(figures(&want)) {
                    assert!((a - b).abs() <= tolerance * b + 1e-290, "{load} {capacity}: {got:?} {want:?}");
                }
            }
        }
    }
}
