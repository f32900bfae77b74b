//! The slabs of [`queue::slab`](crate::queue::slab), in lanes.

use super::table::Table;
use crate::error::Result;
use crate::numeric::alloc;
use crate::queue::Queue;
use crate::queue::slab::{Layout, Slab};
use pulp::Simd;

/// A [`Slab`] in each lane.
pub struct Slabs<S: Simd> {
    pub rows: Table<S>,
    pub layout: Layout,
    pub below: usize,
    pub height: u64,
}

impl<S: Simd> Slabs<S> {
    pub fn zeros(simd: S, below: usize, above: usize, layout: Layout, height: u64) -> Result<Self> {
        Ok(Self { rows: Table::zeros(simd, below + above, layout.cols())?, layout, below, height })
    }

    pub fn spare(&self, simd: S) -> Result<Self> {
        Self::zeros(simd, self.below, self.rows.rows - self.below, self.layout, 0)
    }
}

/// What the lanes start from. `speeds` is each lane's factor from its slabs' rates to the caller's.
pub struct Start<S: Simd> {
    pub ground: Slabs<S>,
    pub level: Slabs<S>,
    pub roof: Table<S>,
    pub speeds: Vec<f64>,
}

impl<S: Simd> Start<S> {
    pub fn zeros(simd: S, queue: &Queue) -> Result<Self> {
        let like = |slab: &Slab| Slabs::zeros(simd, slab.below, slab.above(), slab.layout, slab.height);
        let roof = Table::zeros(simd, queue.roof.rows(), queue.roof.cols())?;
        Ok(Self { ground: like(&queue.ground)?, level: like(&queue.level)?, roof, speeds: alloc::zeros(S::F64_LANES)? })
    }

    /// Lanes beyond the last queue repeat it.
    pub fn gather(&mut self, queues: &[Queue]) {
        for lane in 0..S::F64_LANES {
            let queue = &queues[lane.min(queues.len() - 1)];
            self.ground.rows.set_lane(lane, &queue.ground.rows);
            self.level.rows.set_lane(lane, &queue.level.rows);
            self.roof.set_lane(lane, &queue.roof);
            self.speeds[lane] = queue.speed;
        }
    }
}
