//! The acyclic distribution with the fewest phases that has given moments.
//!
//! Two moments leave the third open, and the tail of a queue hangs on it. This module then chooses the hyperexponential
//! distribution with balanced means, or a mixture of two Erlang distributions. Three moments are matched after Bobbio,
//! Horváth and Telek.

use super::ph::{MAX_PHASES, Ph, check_phases};
use crate::error::{self, At, Error, Result, fail, require};
use crate::numeric::root::polynomial_landmarks;

/// Moments that agree this closely are the same: the caller's own rounding must not cost a phase.
const MATCH: f64 = 1e-12;

impl Ph {
    /// The acyclic distribution with the fewest phases that has these one, two or three raw moments.
    ///
    /// Two moments do not fix a buffer. Distributions that share them can need several times more or less, so give the
    /// third moment if you know it.
    pub fn from_moments(raw_moments: &[f64]) -> Result<Self> {
        let count = raw_moments.len();
        require!(
            (1..=3).contains(&count),
            InvalidArgument,
            "count is {count}: raw_moments must hold 1, 2 or 3 moments"
        );
        for (i, &moment) in raw_moments.iter().enumerate() {
            error::positive(At("raw_moments", i), moment)?;
        }
        let mean = raw_moments[0];
        let second = raw_moments.get(1).map_or(2.0, |m| m / mean / mean);
        let third = raw_moments.get(2).map(|m| m / mean / mean / mean);
        require!(
            second > 1.0,
            InvalidArgument,
            "raw_moments[1] is {:?}: must exceed the squared mean {:?}",
            raw_moments[1],
            mean * mean
        );
        require!(second <= 1e50, LimitExceeded, "raw_moments[1] is {:?}: the SCV limit is 1e50", raw_moments[1]);
        if let Some(third) = third {
            require!(
                third > second * second,
                InvalidArgument,
                "raw_moments[2] is {:?}: no positive variable has less than {:?} with these first two",
                raw_moments[2],
                raw_moments[1] / mean * raw_moments[1]
            );
            require!(third <= 1e150, LimitExceeded, "raw_moments[2] is {:?}: over 1e150 cubed means", raw_moments[2]);
        }
        match unit_mean(second, third, MAX_PHASES)? {
            Some(law) => law.rescaled("raw_moments", mean),
            None => fail!(LimitExceeded, "raw_moments {raw_moments:?} need more than {MAX_PHASES} phases"),
        }
    }

    /// The distribution of the time, in seconds, to send a packet drawn from a mix of sizes.
    ///
    /// This is an approximation: it has the mix's moments, and not its exact sizes. One size as an Erlang distribution
    /// of 16 phases can double the loss. [`Traffic::from_mix`](crate::Traffic::from_mix) is exact.
    ///
    /// It matches three moments if `max_phases` phases can, else two. A mix too regular even for that, such as a
    /// single size, gives the Erlang distribution of `max_phases` phases, the most regular there is.
    pub fn from_packet_mix(bytes: &[f64], weights: &[f64], bits_per_second: f64, max_phases: usize) -> Result<Self> {
        require!(!bytes.is_empty(), InvalidArgument, "count is 0: bytes must hold at least one size");
        error::length("weights", weights, bytes.len())?;
        for (i, &size) in bytes.iter().enumerate() {
            require!(
                size > 0.0 && size <= 1e15,
                InvalidArgument,
                "bytes[{i}] is {size:?}: must be above 0 and at most 1e15"
            );
        }
        let (total, rate) = (error::weights("weights", weights)?, error::positive("bits_per_second", bits_per_second)?);
        let max_phases = check_phases("max_phases", max_phases)?;
        let moment = |unit: f64, k| bytes.iter().zip(weights).map(|(x, w)| w / total * (x / unit).powi(k)).sum::<f64>();
        let mean = moment(1.0, 1);
        let (second, third) = (moment(mean, 2), moment(mean, 3));
        require!(
            second <= 1e50 && third <= 1e150,
            LimitExceeded,
            "bytes: the mix is too uneven, the SCV limit is 1e50"
        );
        Self::closest(second, third, max_phases)?.rescaled("bits_per_second", 8.0 * mean / rate)
    }

    /// The distribution that matches as many moments of a variable with mean 1 as `max_phases` allow.
    pub(crate) fn closest(second: f64, third: f64, max_phases: usize) -> Result<Self> {
        for third in [Some(third), None] {
            if let Some(law) = unit_mean(second, third, max_phases)? {
                return Ok(law);
            }
        }
        Self::erlang(max_phases, max_phases as f64)
    }

    /// [`Ph::with_mean`] for a mean that was computed from the named argument.
    pub(crate) fn rescaled(&self, name: &str, mean: f64) -> Result<Self> {
        let out_of_range =
            |_| Error::LimitExceeded(format!("{name}: a mean time of {mean:?} puts the rates out of range"));
        self.with_mean(mean).map_err(out_of_range)
    }
}

/// The smallest distribution with mean 1 and these moments, if it has at most `max_phases` phases.
fn unit_mean(second: f64, third: Option<f64>, max_phases: usize) -> Result<Option<Ph>> {
    let scv = second - 1.0;
    let fewest = if scv > 1.0 + MATCH { 2.0 } else { (1.0 / (scv + MATCH)).ceil() };
    if !(1.0..=max_phases as f64).contains(&fewest) {
        return Ok(None);
    }
    let simple = two_moments(scv, fewest as usize)?;
    let Some(third) = third else { return Ok(Some(simple)) };
    if (simple.moment(3)? / third - 1.0).abs() <= MATCH {
        return Ok(Some(simple));
    }
    for n in (fewest as usize).max(2)..=max_phases {
        for always in [1, n - 1] {
            if let Some(law) = three_moments(second, third, always, n - always)? {
                return Ok(Some(law));
            }
        }
    }
    Ok(None)
}

/// Two exponentials with equal shares of the mean, or a mixture of Erlangs of `n − 1` and `n` phases.
fn two_moments(scv: f64, n: usize) -> Result<Ph> {
    if scv > 1.0 + MATCH {
        let rare = 1.0 / ((scv + 1.0) * (1.0 + ((scv - 1.0) / (scv + 1.0)).sqrt()));
        return Ph::hyperexponential(&[1.0 - rare, rare], &[2.0 * (1.0 - rare), 2.0 * rare]);
    }
    let phases = n as f64;
    let excess = phases * scv - 1.0;
    let short = if excess <= MATCH * phases {
        0.0
    } else {
        phases * excess / (phases * scv + (phases * (scv - excess)).max(0.0).sqrt())
    };
    Ph::series("raw_moments", n, |i| ([1.0 - short, short, 0.0][i.min(2)], phases - short, 1.0))
}

/// An Erlang time of `always` phases, preceded with some probability by one of `sometimes` phases.
///
/// Bobbio, Horváth and Telek show that the two forms in which one part is a single phase reach every triple of moments
/// that an acyclic distribution of that order has. Let `y` be the optional part's share of the mean. Cumulants add, so
/// that part's second and third moments are polynomials in `y`, and being a scaled Erlang makes `y` the root of a
/// quartic.
fn three_moments(second: f64, third: f64, always: usize, sometimes: usize) -> Result<Option<Ph>> {
    let (j, l) = (always as f64, sometimes as f64);
    let (variance, skew) = (second - 1.0, third - 3.0 * second + 2.0);
    let (spare, lean) = (variance - 1.0 / j, 2.0 / (j * j));
    let y2 = [spare, 2.0 / j, 1.0 - 1.0 / j];
    let y3 = [skew - lean, 3.0 * (lean + spare), 6.0 / j - 3.0 * lean, lean - 3.0 / j + 1.0];
    let mut quartic = [0.0; 5];
    (0..4).for_each(|k| quartic[k + 1] += (l + 1.0) * y3[k]);
    (0..9).for_each(|k| quartic[k / 3 + k % 3] -= (l + 2.0) * y2[k / 3] * y2[k % 3]);

    let mut best = None;
    let mut least_error = 10.0 * MATCH;
    for y in polynomial_landmarks(&quartic, 0.0, 1.0)? {
        let (base, extra) = ((1.0 - y) / j, (y2[0] + y * (y2[1] + y * y2[2])) / ((l + 1.0) * y));
        let p = (y / (l * extra)).min(1.0);
        let erlang =
            |n: f64, mean: f64| [n * mean, n * (n + 1.0) * mean * mean, n * (n + 1.0) * (n + 2.0) * mean.powi(3)];
        let (a, b) = (erlang(j, base), erlang(l, extra).map(|moment| p * moment));
        let got = [a[0] + b[0], a[1] + 2.0 * a[0] * b[0] + b[1], a[2] + 3.0 * (a[1] * b[0] + a[0] * b[1]) + b[2]];
        let error: f64 = got.iter().zip([1.0, second, third]).map(|(got, want)| (got / want - 1.0).abs()).sum();
        if base > 0.0 && extra > 0.0 && error < least_error {
            (best, least_error) = (Some((p, base, extra)), error);
        }
    }
    let law = |(p, base, extra): (f64, f64, f64)| {
        Ph::series("raw_moments", always + sometimes, |i| {
            let start = f64::from(i == 0) * p + f64::from(i == sometimes) * (1.0 - p);
            (start, 1.0 / if i < sometimes { extra } else { base }, 1.0)
        })
    };
    best.map(law).transpose()
}
