//! The maximum-entropy (ME) distribution of an unbounded queue, after Skianis and Sarakis.
//!
//! Among the distributions with busy share `ρ` and mean length `L`, entropy is greatest for `p(0) = 1 − ρ` and
//! `p(n) = ρ (1 − x) xⁿ⁻¹`, with `x = 1 − ρ / L`.

use crate::dist::geometric::Geometric;
use crate::dist::{Dist, UNBOUNDED};
use crate::error::{self, Result, require};
use crate::uncertainty::Warnings;

/// Measured lengths whose gap from the distribution is above this do not have its shape. Empirical.
const FAR_FROM_SHAPE: f64 = 0.25;

/// The maximum-entropy distribution: p(0) = 1/z, and p(n) = g * x^n / z for n > 0.
///
/// ```
/// assert_eq!(linkq::Dist::me(0.5, 1.0)?.me_parameters()?.x, 0.5);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct MeParameters {
    /// One over the idle share; +inf for a queue that is never idle.
    pub z: f64,
    /// The factor on every length above 0; +inf if the queue is never idle, or never longer than 1.
    pub g: f64,
    /// The ratio from each length above 0 to the next.
    pub x: f64,
}

impl Dist {
    /// The distribution of greatest entropy with this idle share and mean length.
    pub fn me(idle: f64, mean_length: f64) -> Result<Self> {
        let busy = 1.0 - error::probability("idle", idle)?;
        let mean = error::non_negative("mean_length", mean_length)?;
        require!(
            mean >= busy - f64::EPSILON / 2.0,
            InvalidArgument,
            "mean_length is {mean:?}: below the busy share {busy:?}, though a busy queue holds at least one packet"
        );
        require!(busy > 0.0 || mean == 0.0, InvalidArgument, "mean_length is {mean:?}, but idle is 1");
        require!(mean <= 1e100, LimitExceeded, "mean_length is {mean:?}: the limit is 1e100");
        Self::me_law(idle, busy, (mean - busy).max(0.0))
    }

    /// The same from the averages of measured lengths. It warns of a mismatch where they are far from its shape, as
    /// when a buffer fills or senders react to it.
    pub fn me_from_lengths(lengths: &Self) -> Result<(Self, Warnings)> {
        Self::me_beside(lengths).map_err(|error| error.at("lengths"))
    }

    fn me_beside(lengths: &Self) -> Result<(Self, Warnings)> {
        let idle = lengths.cdf(0)?;
        require!(
            idle > 0.0,
            NoSolution,
            "lengths never show the queue empty, and the method needs the share of time that it is: \
             the link may be overloaded, or lengths were written only while packets waited"
        );
        let law = Self::me(idle, lengths.moment(1)?.max(1.0 - idle))?;
        let is_finite = lengths.capacity() != UNBOUNDED;
        let is_far = is_finite && lengths.proportionality_gap(&law, lengths.capacity() + 1)? > FAR_FROM_SHAPE;
        Ok((law, Warnings::MODEL_MISMATCH.when(is_far)))
    }

    /// The distribution with the mean length of the GE/GE/1 queue: exact for SCVs of 1 or more, and an approximation
    /// below.
    pub fn me_from_scvs(load: f64, arrival_scv: f64, service_scv: f64) -> Result<Self> {
        require!(
            error::positive("load", load)? < 1.0,
            NoSolution,
            "load is {load:?}: an unbounded queue needs less than 1"
        );
        let spread = error::non_negative("arrival_scv", arrival_scv)? - 1.0
            + load * (1.0 + error::non_negative("service_scv", service_scv)?);
        require!(
            spread >= 0.0,
            NoSolution,
            "arrival_scv {arrival_scv:?} and service_scv {service_scv:?} are too low for load {load:?}: \
             the formula's mean falls below the busy share"
        );
        require!(spread <= 1e80, LimitExceeded, "arrival_scv and service_scv: the limit is 1e80");
        Self::me_law(1.0 - load, load, 0.5 * load * spread / (1.0 - load))
    }

    /// `waiting` is the mean number that wait.
    fn me_law(idle: f64, busy: f64, waiting: f64) -> Result<Self> {
        if busy == 0.0 {
            return Ok(Self::new(&[1.0])?.with_parameters(MeParameters { z: 1.0, g: 0.0, x: 0.0 }));
        }
        let (x, first) = (waiting / (waiting + busy), busy * (busy / (waiting + busy)));
        let law = Geometric::new(-(busy / waiting).ln_1p(), idle / first, 1.0, UNBOUNDED);
        Ok(Self::of(law).with_parameters(MeParameters { z: 1.0 / idle, g: first / (idle * x), x }))
    }

    /// The parameters of a distribution that [`Dist::me`] or [`Dist::me_from_scvs`] made.
    pub fn me_parameters(&self) -> Result<MeParameters> {
        self.parameters("an unbounded maximum-entropy distribution")
    }
}
