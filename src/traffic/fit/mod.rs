//! Fitting phase-type distributions to samples and to known distributions.
//!
//! Samples are compressed to a few hundred points on a logarithmic scale. A search grows a mixture of Erlang
//! distributions by expectation-maximisation (EM), and that mixture then starts an EM over all acyclic distributions
//! with as many phases.

mod acyclic;
mod em;
mod erlangs;
mod expectations;
mod law;
mod points;

pub use law::{Family, LawDistance};

use super::Ph;
use super::ph::check_phases;
use crate::error::{self, At, Error, Result, require};
use crate::numeric::{alloc, dot};
use crate::progress::{Progress, Watch};
use points::Points;

/// Above this many phases the mixture of Erlangs is final: the acyclic EM costs their cube.
const MAX_ACYCLIC: usize = 32;

impl Ph {
    /// The distribution of at most `max_phases` phases that makes the samples most likely, with exactly their mean.
    ///
    /// It takes fewer phases when more would only fit noise. A zero stands for a time too short to measure.
    pub fn fit(samples: &[f64], max_phases: usize) -> Result<Self> {
        Self::fit_points(&Points::new(samples, None)?, max_phases, &std::cell::RefCell::new(None))
    }

    /// [`Ph::fit`] with optional weights, which count as numbers of samples. Also returns the log-likelihood.
    pub fn fit_weighted(
        samples: &[f64],
        weights: Option<&[f64]>,
        max_phases: usize,
        progress: Progress,
    ) -> Result<(Self, f64)> {
        let points = Points::new(samples, weights)?;
        let law = Self::fit_points(&points, max_phases, &std::cell::RefCell::new(progress))?;
        let mut densities = alloc::zeros(points.x.len())?;
        law.with_mean(1.0)?.pdf(&points.x, &mut densities)?;
        densities.iter_mut().for_each(|density| *density = density.max(f64::MIN_POSITIVE).ln());
        let log_likelihood = points.total * (dot(&points.weights, &densities) - points.mean.ln());
        Ok((law, error::representable("weights: the log-likelihood", log_likelihood)?))
    }

    /// [`Ph::fit_weighted`] for `counts[i]` samples spread evenly from `edges[i]` to `edges[i + 1]`.
    pub fn fit_histogram(edges: &[f64], counts: &[f64], max_phases: usize, progress: Progress) -> Result<(Self, f64)> {
        require!(!counts.is_empty(), InvalidArgument, "count is 0: a histogram needs at least one bin");
        require!(counts.len() <= 1_000_000, LimitExceeded, "count is {}: the limit is 1000000 bins", counts.len());
        error::length("edges", edges, counts.len() + 1)?;
        error::weights("counts", counts)?;
        for (i, &edge) in edges.iter().enumerate() {
            let rises = error::non_negative(At("edges", i), edge)? > edges[i.saturating_sub(1)] || i == 0;
            require!(rises, InvalidArgument, "edges[{i}] is {edge:?}: must be above the one before it");
        }
        let parts = (20_000 / counts.len()).clamp(1, 256);
        let at = |k: usize| {
            edges[k / parts] + (edges[k / parts + 1] - edges[k / parts]) * (((k % parts) as f64 + 0.5) / parts as f64)
        };
        let samples = alloc::collected((0..counts.len() * parts).map(at))?;
        let weights = alloc::collected((0..samples.len()).map(|k| counts[k / parts] / parts as f64))?;
        check_phases("max_phases", max_phases)?;
        Self::fit_weighted(&samples, Some(&weights), max_phases, progress).map_err(|error| match error {
            Error::InvalidArgument(cause) | Error::LimitExceeded(cause) => {
                Error::LimitExceeded(format!("edges and counts, as samples and weights: {cause}"))
            }
            other => other,
        })
    }

    fn fit_points(points: &Points, max_phases: usize, watch: &dyn Watch) -> Result<Self> {
        let mixture = erlangs::search(points, check_phases("max_phases", max_phases)?, watch)?;
        let refined = if mixture.phases() <= MAX_ACYCLIC { acyclic::refine(&mixture, points, watch)? } else { None };
        watch.check(1.0)?;
        refined.map_or_else(|| mixture.law(), Ok)?.rescaled("samples", points.mean)
    }
}
