//! Samples compressed into bins on a logarithmic scale, each kept as its weight at its mean.

use crate::error::{self, At, Result, require};
use crate::numeric::{Sum, alloc};

/// The range of a sample over the mean, as powers of two. Smaller ones are raised to the lower end.
const OCTAVES: std::ops::Range<i32> = -40..60;

/// Rising points with mean 1, and weights that sum to 1.
pub struct Points {
    pub x: Vec<f64>,
    pub weights: Vec<f64>,
    /// The samples' own mean and total weight.
    pub mean: f64,
    pub total: f64,
    /// How many samples the weights are worth when judging whether a gain is more than noise.
    pub evidence: f64,
}

/// The number of a point's bin, with `2^bits` bins to an octave. It is read off the leading bits of the double.
pub fn bin(x: f64, bits: u32) -> u64 {
    x.to_bits() >> (52 - bits)
}

/// The lower edge of a bin.
pub fn edge(bin: u64, bits: u32) -> f64 {
    f64::from_bits(bin << (52 - bits))
}

impl Points {
    pub fn new(samples: &[f64], weights: Option<&[f64]>) -> Result<Self> {
        require!(!samples.is_empty(), InvalidArgument, "count is 0: a fit needs at least one sample");
        weights.map_or(Ok(()), |weights| error::length("weights", weights, samples.len()))?;
        let total = weights.map_or(Ok(samples.len() as f64), |weights| error::weights("weights", weights))?;
        let share = |i: usize| weights.map_or(1.0, |weights| weights[i]) / total;
        let (mut mean, mut least) = (Sum::default(), f64::INFINITY);
        for (i, &x) in samples.iter().enumerate() {
            mean.add(share(i) * error::non_negative(At("samples", i), x)?);
            least = if x > 0.0 && share(i) > 0.0 { least.min(x) } else { least };
        }
        let mean = mean.value();
        require!(least.is_finite(), InvalidArgument, "samples are all zero: a distribution needs a positive mean");
        require!(
            (1e-280..=1e280).contains(&mean),
            LimitExceeded,
            "samples have a mean of {mean:?}: the limits are 1e-280 and 1e280"
        );
        // The likelihood of an exact zero has no bound. It stands for a time below the clock's tick, which the least
        // positive sample shows.
        let (low, high) = (libm::scalbn(1.0, OCTAVES.start), libm::scalbn(1.0, OCTAVES.end));
        let floor = (0.25 * (least / mean).min(1.0)).max(low);
        let mut bins = alloc::filled(OCTAVES.len() << 6, (0.0, 0.0))?;
        for (i, x) in samples.iter().map(|x| (x / mean).max(floor)).enumerate().filter(|&(i, _)| share(i) > 0.0) {
            require!(x < high, LimitExceeded, "samples[{i}] is {:?}: over 1e18 times the mean", samples[i]);
            let bin = &mut bins[(bin(x, 6) - bin(low, 6)) as usize];
            *bin = (bin.0 + share(i), bin.1 + share(i) * x);
        }
        // Weights that are not counts say nothing about noise.
        let evidence = if weights.is_some() && total < samples.len().min(100) as f64 { f64::INFINITY } else { total };
        Self { x: Vec::new(), weights: Vec::new(), mean, total, evidence }.with_bins(&bins)
    }

    /// `bins` holds each bin's weight and weighted sum.
    fn with_bins(&self, bins: &[(f64, f64)]) -> Result<Self> {
        let used = || bins.iter().filter(|bin| bin.0 > 1e-200);
        Ok(Self {
            x: alloc::collected(used().map(|bin| bin.1 / bin.0))?,
            weights: alloc::collected(used().map(|bin| bin.0))?,
            ..*self
        })
    }

    /// The same points in bins of `2^bits` to an octave.
    pub fn coarser(&self, bits: u32) -> Result<Self> {
        let first = bin(self.x[0], bits);
        let mut bins = alloc::filled((bin(self.x[self.x.len() - 1], bits) - first) as usize + 1, (0.0, 0.0))?;
        for (&x, weight) in self.x.iter().zip(&self.weights) {
            let bin = &mut bins[(bin(x, bits) - first) as usize];
            *bin = (bin.0 + weight, bin.1 + weight * x);
        }
        self.with_bins(&bins)
    }
}
