//! The chain of passages between the two ends of the queue, which gives the summary.
//!
//! Censored to the starts of busy periods and the crossings into the full queue, the QBD is a small chain with stationary
//! flows `φ`. By the renewal-reward theorem each long-run figure is a ratio of two rewards `φ · r`: the loss, for one, is
//! the arrivals lost over the arrivals in all.

use super::ends::{LOST, TIME};
use super::slab::{Layout, Slab};
use super::{Queue, Summary};
use crate::error::{Result, require};
use crate::numeric::kernel;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, gth};

/// Closes grounded slabs with the roof. Holds the working memory, so that closing allocates nothing.
///
/// The chain's states are the classes that start a busy period, and whichever of the crossings into or out of the
/// roof has fewer states.
pub struct Closer<'a> {
    queue: &'a Queue,
    chain: Matrix,
    through_roof: Matrix,
    shares: Vec<f64>,
    /// The flows into the slab, by its rows, and then out of it, by its columns, in one arbitrary unit.
    flows: Vec<f64>,
}

impl<'a> Closer<'a> {
    pub fn new(queue: &'a Queue) -> Result<Self> {
        let (ground, Layout { ups, downs, .. }) = (&queue.ground, queue.level.layout);
        let states = ground.below + ups.min(downs);
        let through_roof =
            if ups <= downs { Matrix::zeros(ups, ground.layout.cols()) } else { Matrix::zeros(states, downs + 2) }?;
        Ok(Self {
            queue,
            chain: Matrix::zeros(states, states)?,
            through_roof,
            shares: alloc::zeros(states)?,
            flows: alloc::zeros(ground.rows.rows() + kernel::padded(ground.layout.cols()))?,
        })
    }

    /// The stationary flows into a grounded slab under the roof, by its rows, and out of it, by its columns.
    pub fn flows(&mut self, slab: &Slab) -> (&[f64], &[f64]) {
        let Self { queue, chain, through_roof, shares, flows } = self;
        let (arch, roof, layout, classes) = (queue.arch, &queue.roof, slab.layout, slab.below);
        let (ups, downs) = (layout.ups, slab.above());
        let (inward, outward) = flows.split_at_mut(classes + downs);
        let mut set_row = |i: usize, to_ground: &[f64], to_roof: &[f64]| {
            let (ground_part, roof_part) = chain.row_mut(i).split_at_mut(classes);
            ground_part.copy_from_slice(&to_ground[layout.down()]);
            roof_part.copy_from_slice(&to_roof[..roof_part.len()]);
        };
        if ups <= downs {
            let size = [ups, downs, layout.cols()];
            kernel::product(arch, through_roof.block_mut(0, 0), roof.block(0, 0), slab.rows.block(classes, 0), size);
            (0..classes).for_each(|i| set_row(i, slab.rows.row(i), slab.rows.row(i)));
            (0..ups).for_each(|i| set_row(classes + i, through_roof.row(i), through_roof.row(i)));
            gth::stationary(chain, shares);
            inward[..classes].copy_from_slice(&shares[..classes]);
            inward[classes..].fill(0.0);
            (0..ups).for_each(|i| add_scaled(&mut inward[classes..], shares[classes + i], roof.row(i)));
        } else {
            let size = [classes + downs, ups, downs];
            kernel::product(arch, through_roof.block_mut(0, 0), slab.rows.block(0, 0), roof.block(0, 0), size);
            (0..classes + downs).for_each(|i| set_row(i, slab.rows.row(i), through_roof.row(i)));
            gth::stationary(chain, shares);
            inward.copy_from_slice(shares);
        }
        slab.rows.row_times_into(arch, inward, outward);
        (inward, outward)
    }

    /// The summary of the queue whose capacity is one more than the slab's height.
    pub fn summary(&mut self, slab: &Slab) -> Result<Summary> {
        let (queue, layout) = (self.queue, slab.layout);
        let (inward, outward) = self.flows(slab);
        let in_roof =
            |col: usize| (0..layout.ups).map(|i| outward[i] * queue.roof[(i, slab.above() + col)]).sum::<f64>();
        let full = in_roof(TIME);
        let rewards = Rewards {
            idle: outward[layout.idle()],
            busy: outward[layout.time()] + full,
            full,
            area: outward[layout.area()] + (slab.height + 1) as f64 * full,
            lost: in_roof(LOST),
            busy_periods: inward[..slab.below].iter().sum(),
        };
        let summary = queue.summary_of(rewards, queue.speed);
        require!(
            summary.is_finite(),
            LimitExceeded,
            "queue: its figures at this capacity are beyond the range of a double"
        );
        Ok(summary)
    }
}

/// What the stationary flows earn: three times, the integral of the length, and two counts of arrivals.
#[derive(Clone, Copy)]
pub struct Rewards<T> {
    pub idle: T,
    pub busy: T,
    pub full: T,
    pub area: T,
    pub lost: T,
    pub busy_periods: T,
}

impl<T> Rewards<T> {
    pub fn map<U>(self, f: impl Fn(T) -> U) -> Rewards<U> {
        let Self { idle, busy, full, area, lost, busy_periods } = self;
        Rewards {
            idle: f(idle),
            busy: f(busy),
            full: f(full),
            area: f(area),
            lost: f(lost),
            busy_periods: f(busy_periods),
        }
    }
}

impl Queue {
    /// `speed` is the factor from the rates of the rewards' slabs to the caller's.
    pub(super) fn summary_of(
        &self,
        Rewards { idle, busy, full, area, lost, busy_periods }: Rewards<f64>,
        speed: f64,
    ) -> Summary {
        let service_time = self.service.mean();
        let served = busy / (service_time * speed);
        Summary {
            loss: lost / (served + lost),
            no_wait: (busy_periods / (served + lost)).min(1.0),
            idle: idle / (idle + busy),
            full: full / (idle + busy),
            mean_length: area / (idle + busy),
            mean_delay: area / busy * service_time,
            throughput: busy / (idle + busy) / service_time,
        }
    }
}
