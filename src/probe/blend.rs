//! The capacity for packets of many sizes: a minimum chi-square fit of [`Mixture`] to the longest delays and the losses.
//!
//! The interval is the wider of the jackknife's over batches and the range in which chi-square rises by under 4.

use super::Scheme;
use super::accumulator::Of;
use super::mixture::Mixture;
use super::readout::Readout;
use crate::error::Result;
use crate::numeric::{add_scaled, alloc, dot, root};
use crate::uncertainty::{Interval, Warnings};

/// The least count in a cell: twice the five that a chi-square test usually asks for.
const CELL_COUNT: f64 = 10.0;
/// Further down, a cell holds this share of all the delays above it, until there would be fewer than `CELLS`.
const CELL_GROWTH: f64 = 0.4;
const CELLS: f64 = 14.0;
/// With fewer cells than this, a blend can fit any capacity.
const FEWEST_CELLS: usize = 5;
/// Delays more than this many standard deviations below the top do not feel the capacity.
const DEPTH: f64 = 7.0;
/// A wait shorter than this share of a service cannot be told from none.
const NO_WAIT: f64 = 0.3;
/// Chi-square is put down to chance up to this many standard deviations above its mean.
const CHANCE_DEVIATIONS: f64 = 4.0;
/// The gamma distributions are themselves approximate, which adds about this much to chi-square for each probe.
/// Empirical.
const MISFIT_PER_PROBE: f64 = 0.002;
/// The rise in chi-square at the ends of a 95% interval for one parameter: 1.96², rounded up.
const INTERVAL_RISE: f64 = 4.0;
/// The logarithms of the least and greatest factors tried on the declared SCV: from one size to six times as uneven.
const LN_SCV_FACTORS: [f64; 2] = [-3.5, 1.8];
/// Within these factors of the declared SCV, a fitted one agrees with it. Empirical, from the paper's study.
const AS_DECLARED: std::ops::Range<f64> = 0.6..1.6;
/// A batch left out moves the capacity by less than this many standard deviations of a full queue's delay. Empirical.
const REACH: f64 = 0.7;
/// Bursts raise the capacity above that of steady traffic by less than this factor in the paper's study.
const BURST_FACTOR: f64 = 1.4;

/// The counts in the cells of the longest delays, and then the losses: in all, and by batch.
struct Cells {
    /// The falling lower ends, in services beyond the base delay.
    edges: Vec<f64>,
    total: Vec<f64>,
    by_batch: Vec<Vec<f64>>,
}

struct Fit {
    mixture: Mixture,
    scv: f64,
    capacity: f64,
    chi_square: f64,
}

impl Cells {
    /// The greatest chi-square that chance explains.
    fn chance(&self) -> f64 {
        let freedom = self.edges.len() as f64;
        freedom + CHANCE_DEVIATIONS * (2.0 * freedom).sqrt()
    }
}

impl Readout<'_> {
    /// The lower ends of cells from the top down, for as far as the top can be felt.
    fn cell_edges(&self, rate: f64) -> Result<Vec<f64>> {
        let top_rank = CELL_COUNT.min(0.2 * self.total.kept());
        let top = (self.ranked(top_rank)? - self.base) * rate;
        let bottom = top - DEPTH * (self.options.size_scv * top.max(0.0)).sqrt();
        let (lowest_edge, inside) = if bottom > 1.0 {
            (self.base + bottom / rate, self.above(self.base + bottom / rate))
        } else {
            (self.least.min(self.base) - 1.0 / rate, self.total.kept())
        };
        let largest_cell = (inside / CELLS).max(CELL_COUNT);
        let next = |rank: &f64| Some(rank + (CELL_GROWTH * rank).clamp(CELL_COUNT, largest_cell));
        let ranks = std::iter::successors(Some(CELL_COUNT - 0.5), next).take_while(|rank| rank + CELL_COUNT < inside);
        let mut edges = alloc::try_collected(ranks.map(|rank| self.ranked(rank)))?;
        // Probes that did not wait share the lowest cell.
        edges.retain(|edge| (edge - self.base) * rate > NO_WAIT);
        alloc::push(&mut edges, lowest_edge)?;
        Ok(edges)
    }

    fn cells(&self, rate: f64) -> Result<Cells> {
        let mut edges = self.cell_edges(rate)?;
        let by_batch = alloc::try_collected(self.histograms().zip(&self.tallies).map(|(delays, tally)| {
            let above = alloc::collected(edges.iter().map(|&edge| delays.above(edge)))?;
            let within = (0..above.len()).map(|i| above[i] - if i > 0 { above[i - 1] } else { 0.0 });
            alloc::collected(within.chain([tally[Of::Lost]]))
        }))?;
        let mut total = alloc::zeros(edges.len() + 1)?;
        by_batch.iter().for_each(|counts| add_scaled(&mut total, 1.0, counts));
        edges.iter_mut().for_each(|edge| *edge = (*edge - self.base) * rate);
        Ok(Cells { edges, total, by_batch })
    }

    fn fit_with(&self, cells: &Cells, scv: f64) -> Result<Fit> {
        let loss = self.total[Of::Lost] / self.total[Of::Probes];
        let mut mixture = Mixture::new(&cells.edges, scv, !self.one_size, loss)?;
        let (capacity, chi_square) = mixture.fit(&cells.total)?;
        Ok(Fit { mixture, scv, capacity, chi_square })
    }

    /// The sizes may be more or less even than declared, or the service rate wrong, which looks the same. Another SCV
    /// is taken only if the declared one misfits and it halves chi-square.
    fn best_fit(&self, cells: &Cells) -> Result<Fit> {
        let declared = self.fit_with(cells, self.options.size_scv)?;
        if declared.chi_square <= cells.chance() {
            return Ok(declared);
        }
        let scaled = |ln_factor: f64| self.fit_with(cells, declared.scv * ln_factor.exp());
        let [least, most] = LN_SCV_FACTORS;
        let (ln_factor, chi_square) = root::lowest(|x| Ok(scaled(x)?.chi_square), least, most, 0.04)?;
        if chi_square < 0.5 * declared.chi_square { scaled(ln_factor) } else { Ok(declared) }
    }

    fn capacity_interval(&self, cells: &Cells, fit: &mut Fit) -> Result<Interval> {
        let Fit { ref mut mixture, scv, capacity, chi_square } = *fit;
        let reach = 1.0 + REACH * (scv * capacity).sqrt();
        let deviations = self.deviations(|batch, _| {
            let mut counts = alloc::copied(&cells.total)?;
            add_scaled(&mut counts, -1.0, &cells.by_batch[batch]);
            Ok(mixture.refine(capacity, reach, &counts)?.0)
        })?;
        let by_jackknife = dot(&deviations, &deviations).sqrt();
        // Where the blend changes its members the estimate jumps, and leaving out a batch can miss that.
        let mut half_width = |side: f64| -> Result<f64> {
            let excess = |step: f64| {
                let trial = mixture.clamped(capacity + side * step);
                Ok(mixture.misfit(trial, &cells.total)? - chi_square - INTERVAL_RISE)
            };
            let farthest = 3.0 * reach;
            Ok(root::within(excess, 0.0, farthest, 0.02)?.unwrap_or(farthest).max(by_jackknife))
        };
        let low = capacity - half_width(-1.0)?;
        let high = capacity + half_width(1.0)?;
        Ok(Interval { value: capacity, low, high }.map(|x| x.round().max(1.0)))
    }

    pub(super) fn capacity_from_blend(&self, rate: f64) -> Result<(Interval, Warnings)> {
        let cells = self.cells(rate)?;
        if cells.edges.len() < FEWEST_CELLS {
            let random = Warnings::RANDOM_LOSS.when(self.losses_are_random(cells.edges[0] < 1.0));
            return Ok((Interval::at_least(1.0), Warnings::UNIDENTIFIABLE | random));
        }
        let mut fit = self.best_fit(&cells)?;
        let interval = self.capacity_interval(&cells, &mut fit)?;

        let fits = fit.chi_square < 2.0 * cells.chance() + MISFIT_PER_PROBE * cells.total.iter().sum::<f64>();
        let scv_factor = fit.scv / self.options.size_scv;
        // Bursts would explain a capacity well above that of steady traffic, but so would losses from elsewhere.
        let if_steady = self.problem(Scheme::LossDelay).solve(None)?[0].link.capacity;
        let is_far_above_steady = interval.low > BURST_FACTOR * if_steady + 1.0;
        let is_unexplained = !fits || scv_factor > AS_DECLARED.end || interval.value == 1.0 || is_far_above_steady;
        let warnings = Warnings::MODEL_MISMATCH.when(!fits)
            | Warnings::WRONG_SERVICE_RATE.when(!AS_DECLARED.contains(&scv_factor))
            | Warnings::RANDOM_LOSS.when(self.losses_are_random(is_unexplained));
        Ok((interval, warnings))
    }
}
