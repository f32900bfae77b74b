//! The commonest questions, each as one call on a link.

use super::answer::Answer;
use super::engine::Detail;
use super::goal::Goal;
use super::question::{Find, Question};
use super::search::Seeker;
use super::traffic::Traffic;
use crate::error::{self, Result};
use crate::network::{Bucket, Link, Shape};
use crate::network::{Limit, Unit};
use crate::traffic::FlowClass;

/// The limits of a sweep are dealt to so many jobs, whatever the threads, so that its figures never hang on those. Each job
/// sets up an engine of its own.
const SWEEP_HANDS: usize = 2;

impl Link {
    /// The traffic that is offered on the wire, over the link's rate.
    pub fn load(&self, traffic: &Traffic) -> Result<f64> {
        Ok(traffic.offered(self.for_trace(traffic.trace()).framing)?.bits_per_second() / self.bits_per_second)
    }

    /// What happens at a limit.
    pub fn outcome(&self, traffic: &Traffic, limit: Limit) -> Result<Answer> {
        self.bare_question(traffic, limit).answer()
    }

    /// These calls are for loops, and answer only what they are asked: they make no check with TCP.
    fn bare_question(&self, traffic: &Traffic, limit: Limit) -> Question {
        Question { is_bare: true, ..Question::new(self, traffic, limit) }
    }

    fn for_loss(&self, traffic: &Traffic, limit: Limit, find: Find, loss: f64) -> Result<Answer> {
        self.bare_question(traffic, limit).with_find(find).with_goal(Goal::loss(loss)?).answer()
    }

    /// The least limit that loses at most the share `loss` of the packets, and what happens at it.
    ///
    /// A limit in bytes or time is never less than the largest frame. Unless it was simulated, it is a multiple of the
    /// frames' common divisor.
    /// For a trace, a `loss` of 0 asks that none of its own packets is lost.
    pub fn limit_for_loss(&self, traffic: &Traffic, unit: Unit, loss: f64) -> Result<Answer> {
        self.for_loss(traffic, Limit::Unbounded, Find::Limit(unit), loss)
    }

    /// The least burst of a token bucket at this link's rate that loses at most the share `loss`. A shaper has this
    /// limit; a policer ignores it. Any bucket that the link already has is replaced.
    pub fn burst_for_loss(&self, traffic: &Traffic, bucket: Bucket, limit: Limit, loss: f64) -> Result<Answer> {
        self.for_loss(traffic, limit, Find::Burst(bucket), loss)
    }

    /// The least rate, to four digits, at which a limit loses at most the share `loss`. This link gives the framing
    /// and the bucket. With [`Limit::Seconds`], that is the rate that meets both a loss and a greatest delay.
    pub fn rate_for_loss(&self, traffic: &Traffic, limit: Limit, loss: f64) -> Result<Answer> {
        self.for_loss(traffic, limit, Find::Rate, loss)
    }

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
        let traffic = Traffic::from_flows(&crate::numeric::alloc::collected(others.iter().copied().chain([flows]))?)?;
        self.admit_last(&traffic, limit, loss)
    }

    pub(crate) fn admit_last(&self, traffic: &Traffic, limit: Limit, loss: f64) -> Result<u64> {
        let goal = Goal::class_loss(error::target("loss", loss)?)?;
        traffic.check_routes(Shape::ONE_LINK).map_err(|error| error.at("others or flows"))?;
        Question::new(self, traffic, limit).with_find(Find::Flows).with_goal(goal).with_defaults().most_flows()
    }

    /// The loss and the mean delay at each of many limits of one kind, for a table or a plot. A trace is only replayed.
    pub fn sweep(
        &self,
        traffic: &Traffic,
        unit: Unit,
        limits: &[f64],
        losses: &mut [f64],
        mean_delays: &mut [f64],
    ) -> Result<()> {
        Question::new(self, traffic, Limit::Unbounded).sweep(unit, limits, losses, mean_delays)
    }
}

impl Question {
    /// [`Link::sweep`] for this question's link and traffic, with its options. Its own limit and goals play no part.
    pub fn sweep(&self, unit: Unit, limits: &[f64], losses: &mut [f64], mean_delays: &mut [f64]) -> Result<()> {
        error::length("losses", losses, limits.len())?;
        error::length("mean_delays", mean_delays, limits.len())?;
        let Self { link, traffic, .. } = self;
        traffic.check_routes(self.rest.shape)?;
        let offered = traffic.offered_at(&self.rest, link.framing)?;
        // Behind a bucket, the mean delay is the mean of what exceeds the burst.
        let detail = if link.bucket.is_some() { Detail::Distributions } else { Detail::MeanDelay };
        // The replay of a long trace is too large to have twice.
        let hands = if traffic.is_measured() { 1 } else { SWEEP_HANDS }.min(limits.len());
        let by_hand = link.watcher.map(hands, &|hand, watcher| {
            let (link, mut seeker) = (Link { watcher: watcher.clone(), ..link.clone() }, Seeker::new(self));
            let mut at = |limit: f64| {
                let outcome =
                    seeker.outcome(&self.case(link.clone(), Limit::new(unit, limit)?, offered)?, detail, None)?;
                Ok([outcome.loss, outcome.delays.mean])
            };
            let places = (hand..limits.len()).step_by(hands);
            crate::numeric::alloc::try_collected(
                places.map(|i| at(limits[i]).map_err(|error: crate::Error| error.at(error::At("limits", i)))),
            )
        })?;
        for i in 0..limits.len() {
            [losses[i], mean_delays[i]] = by_hand[i % hands][i / hands];
        }
        Ok(())
    }
}
