//! Admission control: how many flows fit.

use super::{Limit, Link, Traffic};
use crate::error::{self, Result};
use crate::numeric::{alloc, root};
use crate::traffic::{FlowClass, MAX_FLOWS};

impl Link {
    /// The most flows like those of `flows`, whose own count is ignored, that fit beside the `others`, so that no class
    /// loses more than the share `loss` at this limit. A limit in seconds bounds the delay too. It is 0 if none fits.
    ///
    /// ```
    /// use linkq::{FlowClass, Limit, Link};
    ///
    /// let call = FlowClass::periodic(1, 80e3, 200.0)?;
    /// let calls = Link::new(13.5e6)?.admit(&[], call, Limit::Seconds(0.002), 1e-3)?;
    /// assert!((150..169).contains(&calls));
    /// # Ok::<(), linkq::Error>(())
    /// ```
    pub fn admit(&self, others: &[FlowClass], flows: FlowClass, limit: Limit, loss: f64) -> Result<u64> {
        let target = error::target("loss", loss)?;
        let mix = |count: u64| {
            Traffic::from_flows(&alloc::collected(others.iter().copied().chain([flows.with_count(count)?]))?)
        };
        // A bad limit is an error even where the load alone decides.
        self.room(limit, mix(1)?.offered(self.framing)?.least_limit())?;
        let is_too_many = |count: u64| -> Result<bool> {
            let traffic = mix(count)?;
            if self.load(&traffic)? >= 1.0 - 1e-9 {
                return Ok(true);
            }
            let (solver, room) = self.solver_for(&traffic, traffic.offered(self.framing)?, limit)?;
            Ok(solver.outcome(room, false)?.loss_by_class.iter().any(|&loss| loss > target))
        };
        Ok(root::first_whole(is_too_many, 1, MAX_FLOWS)?.map_or(MAX_FLOWS, |count| count - 1))
    }
}
