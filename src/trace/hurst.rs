//! The Hurst parameter, from how the energy of Haar wavelet coefficients grows with their scale.
//!
//! For fractional Gaussian noise that energy is exactly a power of the scale, from the finest scale on. The variance
//! of block means is a sum of those energies, so the variance-time plot shares the fit and its error analysis.

use super::Trace;
use crate::error::{self, At, Result, require};
use crate::numeric::{alloc, dot, root};
use crate::progress::Watch;
use crate::uncertainty::{Interval, Warnings, Z95};

/// The statistic whose growth with scale is fitted.
///
/// ```
/// use linkq::*;
/// let mut counts = [0.0; 4096];
/// Ph::erlang(9, 1.0)?.sample(&mut Random::new(1), &mut counts)?;
/// let independent = Hurst::from_counts(&counts, HurstMethod::Wavelet)?;
/// assert!((independent.hurst.value - 0.5).abs() < 0.05);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum HurstMethod {
    /// The energy of wavelet coefficients: the more precise.
    #[default]
    Wavelet,
    /// The variance of block means, corrected for the bias of the sample mean.
    VarianceTime,
}

/// An estimate of the Hurst parameter.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Hurst {
    /// From 0 to 1; independent counts have 1/2.
    pub hurst: Interval,
    /// The finest scale from which the data follow one power law: in counts, or for a trace in seconds.
    pub finest_scale: f64,
    /// Too few samples, no power law (model mismatch), or growth too fast for a stationary series.
    pub warnings: Warnings,
}

const MIN_COUNTS: usize = 64;
const MAX_BINS: f64 = 1e8;

/// By octave from the finest: the number of coefficients, and their mean square.
struct Octaves {
    counts: Vec<f64>,
    energies: Vec<f64>,
}

struct Fit {
    hurst: f64,
    deviation: f64,
    /// Chi-square over its degrees of freedom, and whether that is within chance.
    misfit: f64,
    plausible: bool,
}

impl Hurst {
    /// The estimate for a series of at least 64 counts in equal intervals.
    pub fn from_counts(counts: &[f64], method: HurstMethod) -> Result<Self> {
        require!(
            counts.len() >= MIN_COUNTS,
            InvalidArgument,
            "count is {}: at least {MIN_COUNTS} are needed",
            counts.len()
        );
        for (i, &x) in counts.iter().enumerate() {
            error::finite(At("counts", i), x)?;
        }
        let octaves = Octaves::new(counts)?;
        let last = octaves.counts.iter().rposition(|&n| n >= 8.0).unwrap_or(0);
        let first_varying = octaves.energies[..=last].iter().rposition(|&energy| energy == 0.0).map_or(0, |j| j + 1);
        require!(
            first_varying + 2 <= last,
            NoSolution,
            "counts do not vary over three scales, so they have no Hurst parameter"
        );
        // Short-range effects bend the fine scales of real traffic: leave them out until the rest is straight.
        let mut first = first_varying;
        let mut wavelet = octaves.fit(first, last, HurstMethod::Wavelet)?;
        while !wavelet.plausible && first + 4 <= last {
            first += 1;
            wavelet = octaves.fit(first, last, HurstMethod::Wavelet)?;
        }
        let fit = octaves.fit(first, last, method)?;
        let half_width = Z95 * fit.deviation * if wavelet.plausible { 1.0 } else { wavelet.misfit.sqrt() };
        let outside = (fit.hurst - 0.5).abs() >= 0.5;
        let hurst =
            Interval::around(fit.hurst, if outside { f64::INFINITY } else { half_width }).map(|h| h.clamp(0.0, 1.0));
        let warnings = Warnings::FEW_SAMPLES.when(half_width > 0.1)
            | Warnings::MODEL_MISMATCH.when(!wavelet.plausible || fit.hurst <= 0.0)
            | Warnings::NOT_STATIONARY.when(fit.hurst >= 1.0);
        Ok(Self { hurst, finest_scale: libm::scalbn(1.0, first as i32), warnings })
    }
}

impl Trace {
    /// The Hurst parameter of the bytes in bins of `bin_seconds`; 0 chooses bins of about ten packets.
    pub fn hurst(&self, bin_seconds: f64, method: HurstMethod) -> Result<Hurst> {
        let (duration, packets) = (self.duration(), self.seconds.len());
        require!(
            duration > 0.0 && packets >= MIN_COUNTS,
            InvalidArgument,
            "trace has {packets} packets over {duration:?} seconds: too few"
        );
        let chosen = error::non_negative("bin_seconds", bin_seconds)? > 0.0;
        let bins = if chosen { (duration / bin_seconds).floor() } else { (packets / 10).max(MIN_COUNTS) as f64 };
        require!(
            bins >= MIN_COUNTS as f64,
            InvalidArgument,
            "bin_seconds is {bin_seconds:?}: that gives fewer than {MIN_COUNTS} bins"
        );
        require!(bins <= MAX_BINS, LimitExceeded, "bin_seconds is {bin_seconds:?}: that gives more than 1e8 bins");
        let (width, mut counts) = (if chosen { bin_seconds } else { duration / bins }, alloc::zeros(bins as usize)?);
        for (time, &size) in self.seconds.iter().zip(self.bytes()) {
            if let Some(count) = counts.get_mut((time / width) as usize) {
                *count += f64::from(size);
            }
        }
        self.watcher.check(0.5)?;
        Hurst::from_counts(&counts, method)
            .map(|estimate| Hurst { finest_scale: estimate.finest_scale * width, ..estimate })
    }
}

impl Octaves {
    fn new(series: &[f64]) -> Result<Self> {
        let size = series.iter().fold(f64::MIN_POSITIVE, |most, x| most.max(x.abs()));
        let mut sums = alloc::collected(series.iter().map(|x| x / size))?;
        let (mut counts, mut energies) = (Vec::new(), Vec::new());
        while sums.len() >= 2 {
            let (pairs, mut energy) = (sums.len() / 2, 0.0);
            for k in 0..pairs {
                energy += (sums[2 * k] - sums[2 * k + 1]).powi(2);
                sums[k] = sums[2 * k] + sums[2 * k + 1];
            }
            sums.truncate(pairs);
            counts.push(pairs as f64);
            energies.push(libm::scalbn(energy / pairs as f64, -(counts.len() as i32)));
        }
        Ok(Self { counts, energies })
    }

    /// Fits the octaves `first..=last` by weighted regression on the logarithm of the method's statistic.
    fn fit(&self, first: usize, last: usize, method: HurstMethod) -> Result<Fit> {
        let (all, used) = (self.counts.len(), first..=last);
        let mix = |j: usize, l: usize| match method {
            HurstMethod::Wavelet => f64::from(l == j),
            HurstMethod::VarianceTime => f64::from(l >= j) * self.counts[l],
        };
        let weight: f64 = self.counts[used.clone()].iter().sum();
        let centre = used.clone().map(|j| j as f64 * self.counts[j]).sum::<f64>() / weight;
        let slope_weight = |j: usize| self.counts[j] * (j as f64 - centre);
        // The share of each octave in a statistic, and the statistic's logarithm, under the model.
        let model = |j: usize, hurst: f64| {
            let parts: Vec<f64> = (0..all).map(|l| mix(j, l) * ((2.0 * hurst - 1.0) * l as f64).exp2()).collect();
            let sum: f64 = parts.iter().sum();
            (parts.iter().map(|part| part / sum).collect::<Vec<_>>(), sum.ln())
        };
        let variance = |shares: &[f64], overlaps: &[f64]| {
            let pair = |j: usize, d: usize| {
                shares[j] * shares[j + d] * overlaps[d] * if d == 0 { 2.0 } else { 4.0 } / self.counts[j]
            };
            (0..all).flat_map(|j| (0..overlaps.len().min(all - j)).map(move |d| pair(j, d))).sum::<f64>()
        };
        // The logarithm of a noisy statistic is low by half its variance.
        let residual = |j: usize, hurst: f64, overlaps: &[f64]| {
            let (shares, expected) = model(j, hurst);
            (0..all).map(|l| mix(j, l) * self.energies[l]).sum::<f64>().ln() - expected
                + 0.5 * variance(&shares, overlaps)
        };
        let solve = |overlaps: &[f64]| {
            let tilt = |hurst: f64| Ok(used.clone().map(|j| slope_weight(j) * residual(j, hurst, overlaps)).sum());
            Ok::<_, error::Error>(root::within(tilt, -1.0, 3.0, 1e-10)?.unwrap_or(if tilt(3.0)? > 0.0 {
                3.0
            } else {
                -1.0
            }))
        };
        let overlaps = overlaps(solve(&[1.0])?.clamp(0.05, 0.99));
        let hurst = solve(&overlaps)?;

        let mut gradient = vec![0.0; all];
        used.clone().for_each(|j| crate::numeric::add_scaled(&mut gradient, slope_weight(j), &model(j, hurst).0));
        let sensitivity = 4_f64.ln() * gradient.iter().enumerate().map(|(l, g)| l as f64 * g).sum::<f64>();
        let residuals: Vec<f64> = used.clone().map(|j| residual(j, hurst, &overlaps)).collect();
        let level = dot(&residuals, &self.counts[first..]) / weight;
        let chi_square: f64 = residuals
            .iter()
            .zip(&self.counts[first..])
            .map(|(r, n)| (r - level).powi(2) * n / (2.0 * overlaps[0]))
            .sum();
        let freedom = (last - first - 1) as f64;
        // The 99.9% point, by Wilson and Hilferty's cube.
        let limit = (1.0 - 2.0 / (9.0 * freedom) + 3.09 * (2.0 / (9.0 * freedom)).sqrt()).powi(3);
        let (deviation, misfit) = (variance(&gradient, &overlaps).sqrt() / sensitivity.abs(), chi_square / freedom);
        Ok(Fit { hurst, deviation: deviation.min(1.0), misfit, plausible: misfit <= limit })
    }
}

/// For fractional Gaussian noise: the squared correlations of one coefficient with all those 0, 1, ... octaves finer.
fn overlaps(hurst: f64) -> Vec<f64> {
    // A coefficient is a second difference of the running total.
    let covariance = |width: f64, other_start: f64| {
        let point = |k: usize| (k as f64, [1.0, -2.0, 1.0][k]);
        let pairs = (0..9).map(|k| (point(k / 3), point(k % 3)));
        pairs.map(|(a, b)| -a.1 * b.1 * (a.0 * width - other_start - b.0).abs().powf(2.0 * hurst)).sum::<f64>()
    };
    let octave = |finer: i32| {
        let (span, scale) = (1 << finer, covariance(1.0, 0.0).powi(2) * (2.0 * hurst * f64::from(finer)).exp2());
        (-3..span + 3).map(|k| covariance(f64::from(span), 2.0 * f64::from(k)).powi(2) / scale).sum()
    };
    (0..6).map(octave).collect()
}
