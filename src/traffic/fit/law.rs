//! Phase-type distributions that stand in for a known distribution, with a body and a tail as in Horváth and Telek's
//! PhFit.
//!
//! Likelihood cares little for what is rare. So exponentials are fitted to the tail by its relative error, and the
//! other phases, by EM, to what those leave.

use super::points::Points;
use crate::error::{self, Result, fail, require};
use crate::numeric::least_squares::{minimise, non_negative};
use crate::numeric::{alloc, dot, root};
use crate::progress::{Watch, Watcher};
use crate::traffic::Ph;
use crate::traffic::ph::check_phases;

/// A family of distributions with a shape and a scale.
///
/// ```
/// let (_, distance) = linkq::Ph::fit_family(linkq::Family::Lomax, 1.5, 1.0, 20, 1e-7)?;
/// assert!(distance.tail < 0.05);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// The tail is `(scale / x)^shape` from `scale` on.
    Pareto,
    /// The Pareto distribution moved to start at 0: the tail is `(1 + x / scale)^(−shape)`.
    Lomax,
    /// The tail is `exp(−(x / scale)^shape)`.
    Weibull,
    /// The logarithm is normal, with mean `ln(scale)` and standard deviation `shape`.
    Lognormal,
}

impl Family {
    /// `P(X > x)` at scale 1.
    pub(crate) fn tail(self, shape: f64, x: f64) -> f64 {
        match self {
            Family::Pareto => x.max(1.0).powf(-shape),
            Family::Lomax => (-shape * x.ln_1p()).exp(),
            Family::Weibull => (-x.powf(shape)).exp(),
            Family::Lognormal => 0.5 * libm::erfc(x.ln() / shape * std::f64::consts::FRAC_1_SQRT_2),
        }
    }
}

/// How far a fitted distribution is from the one that it stands in for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct LawDistance {
    /// The greatest difference between the two cdfs.
    pub cdf: f64,
    /// The greatest relative error of the tail, down to the least tail asked for.
    pub tail: f64,
}

const MAX_PHASES: usize = 64;

/// The tail at rising points, 16 to an octave, in units of the median.
struct Target<'a> {
    watcher: &'a dyn Watch,
    x: Vec<f64>,
    tail: Vec<f64>,
    median: f64,
}

impl Ph {
    /// A distribution of at most `max_phases` (up to 64) phases that follows a named one until its tail is
    /// `least_tail`.
    pub fn fit_family(
        family: Family,
        shape: f64,
        scale: f64,
        max_phases: usize,
        least_tail: f64,
    ) -> Result<(Self, LawDistance)> {
        Self::fit_family_watched(family, [shape, scale], max_phases, least_tail, &Watcher::default())
    }

    pub(crate) fn fit_family_watched(
        family: Family,
        [shape, scale]: [f64; 2],
        max_phases: usize,
        least_tail: f64,
        watch: &dyn Watch,
    ) -> Result<(Self, LawDistance)> {
        let (shape, scale) = (error::positive("shape", shape)?, error::positive("scale", scale)?);
        Target::new("shape and scale", |x| Ok(family.tail(shape, x / scale)), least_tail, watch)?.fit(max_phases)
    }

    /// The same for the caller's cdf of a positive variable.
    pub fn fit_cdf(mut cdf: impl FnMut(f64) -> f64, max_phases: usize, least_tail: f64) -> Result<(Self, LawDistance)> {
        Target::new(
            "cdf",
            |x| error::probability(format_args!("cdf({x:?})"), cdf(x)).map(|p| 1.0 - p),
            least_tail,
            &Watcher::default(),
        )?
        .fit(max_phases)
    }
}

impl<'a> Target<'a> {
    fn new(
        name: &str,
        mut tail: impl FnMut(f64) -> Result<f64>,
        least_tail: f64,
        watcher: &'a dyn Watch,
    ) -> Result<Self> {
        require!(
            (1e-12..=1e-2).contains(&least_tail),
            InvalidArgument,
            "least_tail is {least_tail:?}: must be from 1e-12 to 0.01"
        );
        let mut reaches = |p: f64| {
            // Outward from 1, since a caller's formula may overflow long before a double does.
            for reach in [4.0, 32.0, 600.0] {
                if let Some(ln_x) = root::within(|ln_x| Ok(tail(ln_x.exp())? - p), -reach, reach, 1e-9)? {
                    return Ok(Some(ln_x));
                }
            }
            Ok::<_, crate::Error>(None)
        };
        let (Some(middle), Some(end)) = (reaches(0.5)?, reaches(least_tail)?) else {
            fail!(LimitExceeded, "{name}: the tail does not fall from 1/2 to least_tail between 1e-260 and 1e260");
        };
        require!(
            (0.0..36.0).contains(&(end - middle + 1e-6)),
            LimitExceeded,
            "{name}: least_tail is reached at over 1e15 medians, or before one"
        );
        let first = reaches(1.0 - 1e-5)?.unwrap_or(f64::NEG_INFINITY).clamp(middle - 20.0, middle - 0.1);
        let count = ((end - first) * 16.0 / 2_f64.ln()).max(64.0) as usize;
        let x =
            alloc::collected((0..=count).map(|k| (first - middle + (end - first) * k as f64 / count as f64).exp()))?;
        let tail = alloc::try_collected(x.iter().map(|x| Ok(tail(x * middle.exp())?.max(0.5 * least_tail))))?;
        require!(tail.windows(2).all(|pair| pair[1] <= pair[0] + 1e-12), InvalidArgument, "{name} must never fall");
        Ok(Self { watcher, x, tail, median: middle.exp() })
    }

    fn fit(&self, max_phases: usize) -> Result<(Ph, LawDistance)> {
        require!(
            check_phases("max_phases", max_phases)? <= MAX_PHASES,
            LimitExceeded,
            "max_phases is {max_phases}: the limit is {MAX_PHASES}"
        );
        let measured = |law: Ph| {
            let tail = self.tail_of(&law)?;
            let worst = |size: fn(f64) -> f64| {
                tail.iter().zip(&self.tail).map(|(got, &want)| (got - want).abs() / size(want)).fold(0.0, f64::max)
            };
            Ok::<_, crate::Error>((law, LawDistance { cdf: worst(|_| 1.0), tail: worst(|tail| tail) }))
        };
        let badness = |error: &LawDistance| error.cdf + 0.05 * error.tail.ln_1p();
        let mut best = measured(self.body(max_phases, &self.tail)?)?;
        let mut sizes = [max_phases / 4, 3 * max_phases / 8, 5 * max_phases / 8].map(|size| size.min(16)).to_vec();
        sizes.dedup();
        for size in sizes.into_iter().filter(|&size| size > 0) {
            let other = self.with_tail(max_phases - size, size)?.map(measured).transpose()?;
            best = other.filter(|other| badness(&other.1) < badness(&best.1)).unwrap_or(best);
        }
        Ok((best.0.rescaled("scale", best.0.mean() * self.median)?, best.1))
    }

    fn tail_of(&self, law: &Ph) -> Result<Vec<f64>> {
        let mut tail = alloc::zeros(self.x.len())?;
        law.tail(&self.x, &mut tail).map(|()| tail)
    }

    /// The likeliest distribution for the probability between each two points of a tail.
    fn body(&self, phases: usize, tail: &[f64]) -> Result<Ph> {
        Ph::fit_points(&self.points(tail)?, phases, self.watcher)
    }

    /// The same among mixtures of Erlang distributions, which is much quicker.
    fn rough_body(&self, phases: usize, tail: &[f64]) -> Result<Ph> {
        let points = self.points(tail)?;
        super::erlangs::search(&points, phases, self.watcher)?.law()?.rescaled("samples", points.mean)
    }

    fn points(&self, tail: &[f64]) -> Result<Points> {
        let weights = alloc::collected(
            tail.windows(2).map(|pair| (pair[0] - pair[1]).max(0.0)).chain([1e-9 * tail[0].abs() + 1e-30]),
        )?;
        let middles = alloc::collected(self.x.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).chain([1.0]))?;
        Points::new(&middles, Some(&weights))
    }

    /// The weights of `body` and of exponentials with these log rates that best match the tail from point `from` on,
    /// and the relative errors.
    fn blend(&self, body: &[f64], ln_rates: &[f64], from: usize) -> Result<(Vec<f64>, Vec<f64>)> {
        let points = || (from..self.x.len()).step_by(3);
        // Where the tail is large its errors are those of the cdf, and count for more.
        let emphasis = |k: usize| 1.0 + 9.0 * self.tail[k];
        let column =
            |tail: &dyn Fn(usize) -> f64| alloc::collected(points().map(|k| emphasis(k) * tail(k) / self.tail[k]));
        let exponentials = ln_rates.iter().map(|ln_rate| column(&|k| (-ln_rate.exp() * self.x[k]).exp()));
        let (columns, wanted) =
            (alloc::try_collected(exponentials.chain([column(&|k| body[k])]))?, column(&|k| self.tail[k])?);
        let (weights, _) = non_negative(&columns, &wanted)?;
        let errors = alloc::collected(
            (0..wanted.len()).map(|k| columns.iter().zip(&weights).map(|(c, w)| c[k] * w).sum::<f64>() - wanted[k]),
        )?;
        Ok((weights, errors))
    }

    fn with_tail(&self, body_phases: usize, tail_phases: usize) -> Result<Option<Ph>> {
        let from = self.tail.iter().position(|&tail| tail < 0.03).unwrap_or(self.x.len() - 1);
        let (near, far) = (self.x[from].ln(), (0.7 * self.x[self.x.len() - 1]).ln());
        let mut ln_rates =
            alloc::collected((0..tail_phases).map(|k| -far + (far - near) * k as f64 / tail_phases as f64))?;
        let (mut body, mut body_tail, mut weights) = (None, alloc::zeros(self.x.len())?, Vec::new());
        for from in [(from + (self.x.len() - from) / tail_phases.max(2)).min(self.x.len() - 1), 0, 0] {
            if from == 0 {
                let exponentials = |x: f64| {
                    dot(&weights, &ln_rates.iter().map(|ln_rate| (-ln_rate.exp() * x).exp()).collect::<Vec<_>>())
                };
                // What is left far out is the exponentials' ripple, not body.
                let left = self
                    .x
                    .iter()
                    .zip(&self.tail)
                    .map(|(&x, tail)| Some(tail - exponentials(x)).filter(|left| *left > 0.03 * tail));
                let mut left = alloc::collected(left.map_while(|left| left))?;
                left.try_reserve(self.x.len())?;
                left.resize(self.x.len(), 0.0);
                // The first body only guides the exponentials.
                let next =
                    if body.is_none() { self.rough_body(body_phases, &left) } else { self.body(body_phases, &left) };
                body_tail = self.tail_of(body.insert(next?))?;
            }
            minimise(|ln_rates| Ok(self.blend(&body_tail, ln_rates, from)?.1), &mut ln_rates, 15, 1e-3)?;
            weights = self.blend(&body_tail, &ln_rates, from)?.0;
        }
        let (Some(body), total) = (body.filter(|_| weights.iter().sum::<f64>() > 0.5), weights.iter().sum::<f64>())
        else {
            return Ok(None);
        };
        let used = alloc::collected(ln_rates.iter().zip(&weights).filter(|phase| *phase.1 > 0.0))?;
        let start = body.start().iter().map(|p| p * weights[tail_phases]).chain(used.iter().map(|phase| *phase.1));
        let start = alloc::collected(start.map(|p| p / total))?;
        body.beside_exponentials("shape", &start, used.iter().map(|phase| phase.0.exp())).map(Some)
    }
}
