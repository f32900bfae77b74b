//! The distribution of greatest Tsallis entropy with a given mean: `p(n) ∝ (1 + β·(1−q)·n)^(1/(q−1))`.

use super::norros::norros_mean;
use crate::dist::{Dist, Law, UNBOUNDED};
use crate::error::{self, Result, fail, require};
use crate::numeric::zeta::Zeta;
use crate::numeric::{alloc, series};

/// The Tsallis distribution: p(n) is proportional to (1 + beta * (1 - q) * n)^(1 / (q - 1)).
///
/// ```
/// let beta = linkq::Dist::tsallis(0.75, 5.0)?.tsallis_parameters()?.beta;
/// assert!((beta - 0.349_902_074_673_61).abs() < 1e-12);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct TsallisParameters {
    /// The entropy's parameter; 1 gives the geometric distribution of M/M/1.
    pub q: f64,
    /// The Lagrange multiplier of the mean.
    pub beta: f64,
    /// The share of time that the queue is not empty.
    pub utilisation: f64,
    /// Far out, the tail falls as the length to minus this power, q / (1 - q); +inf for q = 1.
    pub tail_exponent: f64,
}

#[derive(Clone, Copy, Debug)]
struct Tsallis {
    terms: Zeta,
    /// The sum of the terms from length 1 on; that of length 0 is 1.
    busy: f64,
}

/// `Σ nᵏ·w(n)` over `n ≥ 1`, for each `k`.
fn busy_sums(terms: Zeta, out: &mut [f64]) {
    let first = terms.ln_term(1.0).exp();
    terms.from(1.0).sums(out);
    crate::numeric::scale(out, first);
}

impl Dist {
    /// The distribution with this mean length, for `q` above 1/2 and up to 1.
    pub fn tsallis(q: f64, mean_length: f64) -> Result<Self> {
        Self::tsallis_from_beta(q, beta_for(q, mean_length)?)
    }

    /// The distribution with this multiplier, for `q` from 0.01 to 1. Its mean is infinite if `q` is 1/2 or less.
    pub fn tsallis_from_beta(q: f64, beta: f64) -> Result<Self> {
        require!((0.01..=1.0).contains(&q), InvalidArgument, "q is {q:?}: must be from 0.01 to 1");
        require!(
            (1e-100..=1e100).contains(&error::positive("beta", beta)?),
            LimitExceeded,
            "beta is {beta:?}: the limits are 1e-100 and 1e100"
        );
        let (terms, mut busy) = (Zeta { beta, epsilon: 1.0 - q }, [0.0]);
        busy_sums(terms, &mut busy);
        let parameters =
            TsallisParameters { q, beta, utilisation: busy[0] / (1.0 + busy[0]), tail_exponent: q / (1.0 - q) };
        Ok(Self::of(Tsallis { terms, busy: busy[0] }).with_parameters(parameters))
    }

    /// The distribution with `q = 1.5 − hurst`, which is a postulate, and with Norros's mean length at this load.
    pub fn tsallis_from_hurst(hurst: f64, load: f64) -> Result<Self> {
        let mean = norros_mean(hurst, load)?;
        require!(
            MEANS.contains(&mean),
            LimitExceeded,
            "hurst {hurst:?} and load {load:?} give a mean length of {mean:?}, outside 1e-50 to 1e50"
        );
        Self::tsallis(1.5 - hurst, mean)
    }

    /// The parameters of a Tsallis distribution.
    pub fn tsallis_parameters(&self) -> Result<TsallisParameters> {
        self.parameters("a Tsallis distribution")
    }

    /// The power law `B·n^(−q/(1−q))` that a Tsallis distribution's tail approaches; for `q = 1`, the tail itself.
    pub fn tsallis_asymptote(&self, n: u64) -> Result<f64> {
        let TsallisParameters { q, beta, tail_exponent, .. } = self.tsallis_parameters()?;
        if q == 1.0 {
            return self.tail(n);
        }
        Ok((self.law.ln_pmf(0.0)? - (beta * q).ln() - tail_exponent * (beta * (1.0 - q) * n as f64).ln()).exp())
    }
}

const MEANS: std::ops::RangeInclusive<f64> = 1e-50..=1e50;

/// The multiplier that gives a mean: Newton's method on the logarithms, kept inside a shrinking bracket.
pub(super) fn beta_for(q: f64, mean: f64) -> Result<f64> {
    require!(
        q > 0.5 + f64::EPSILON && q <= 1.0,
        InvalidArgument,
        "q is {q:?}: must be above 0.5, or the mean is infinite, and at most 1"
    );
    require!(
        MEANS.contains(&error::positive("mean_length", mean)?),
        LimitExceeded,
        "mean_length is {mean:?}: the limits are 1e-50 and 1e50"
    );
    let epsilon = 1.0 - q;
    // Exact for q = 1, and for long queues.
    let decay = (1.0 / (mean * (1.0 - 2.0 * epsilon))).ln_1p();
    let mut beta = if q == 1.0 { return Ok(decay) } else { (epsilon * decay).exp_m1() / epsilon };
    let (mut low, mut high) = (1e-100_f64, 1e100_f64);
    for _ in 0..100 {
        // A term's derivative in β is a term of the family whose exponent is one greater.
        let (mut sums, mut slopes) = ([0.0; 2], [0.0; 3]);
        busy_sums(Zeta { beta, epsilon }, &mut sums);
        busy_sums(Zeta { beta: beta * (1.0 + epsilon), epsilon: epsilon / (1.0 + epsilon) }, &mut slopes);
        let excess = (sums[1] / (1.0 + sums[0]) / mean).ln();
        let step = excess / (beta * (slopes[2] / sums[1] - slopes[1] / (1.0 + sums[0])));
        *(if excess > 0.0 { &mut low } else { &mut high }) = beta;
        beta *= step.exp();
        if excess.abs() < 1e-8 {
            return Ok(beta);
        } else if !(low < beta && beta < high) {
            beta = (low * high).sqrt();
        }
    }
    fail!(NoConvergence, "q is {q:?}: no multiplier was found for mean_length {mean:?}")
}

impl Law for Tsallis {
    fn capacity(&self) -> u64 {
        UNBOUNDED
    }

    fn ln_pmf(&self, n: f64) -> Result<f64> {
        Ok(self.terms.ln_term(n) - self.busy.ln_1p())
    }

    fn cdf(&self, n: u64) -> Result<f64> {
        let tail = self.tail(n)?;
        if tail < 0.999 { Ok(1.0 - tail) } else { series::sum(&|k| Ok(self.ln_pmf(k)?.exp()), n as f64) }
    }

    fn tail(&self, n: u64) -> Result<f64> {
        let next = n as f64 + 1.0;
        Ok((self.terms.ln_term(next) + (self.terms.from(next).total() / (1.0 + self.busy)).ln()).exp())
    }

    fn moment(&self, order: u32) -> Result<f64> {
        if !self.terms.converges(order as usize) {
            return Ok(f64::INFINITY);
        }
        let mut sums = alloc::zeros(order as usize + 1)?;
        busy_sums(self.terms, &mut sums);
        error::representable("order: the moment", sums[order as usize] / (1.0 + self.busy))
    }

    fn variance(&self) -> Result<f64> {
        if self.terms.converges(2) { Ok(self.moment(2)? - self.moment(1)?.powi(2)) } else { Ok(f64::INFINITY) }
    }
}
