//! A distribution with every probability stored.

use super::{Dist, Law, MAX_LENGTH};
use crate::error::{self, Result, require};
use crate::numeric::{Sum, alloc};

#[derive(Debug)]
pub struct Table {
    pmf: Vec<f64>,
    cdf: Vec<f64>,
    tail: Vec<f64>,
}

impl Dist {
    /// The distribution with these probabilities of the lengths 0, 1, ...; they must sum to 1 within 1e-6.
    pub fn new(probabilities: &[f64]) -> Result<Self> {
        check_count(probabilities.len())?;
        error::probabilities("probabilities", probabilities)?;
        Table::dist(alloc::copied(probabilities)?)
    }

    /// The distribution in proportion to the counts or times seen at the lengths 0, 1, ...
    pub fn from_histogram(weights: &[f64]) -> Result<Self> {
        check_count(weights.len())?;
        error::weights("weights", weights)?;
        Table::dist(alloc::copied(weights)?)
    }
}

fn check_count(count: usize) -> Result<()> {
    require!(count > 0, InvalidArgument, "count is 0: a distribution needs at least one length");
    require!(count as u64 <= MAX_LENGTH + 1, LimitExceeded, "count is {count}: the limit is {}", MAX_LENGTH + 1);
    Ok(())
}

impl Table {
    /// The distribution in proportion to weights that are not all zero.
    pub fn dist(mut pmf: Vec<f64>) -> Result<Dist> {
        let total = error::representable("the sum of the weights", Sum::of(pmf.iter().copied()))?;
        let (mut cdf, mut tail) = (alloc::zeros(pmf.len())?, alloc::zeros(pmf.len())?);
        let (mut below, mut above) = (Sum::default(), Sum::default());
        for (up, down) in (0..pmf.len()).zip((0..pmf.len()).rev()) {
            below.add(pmf[up]);
            (cdf[up], tail[down]) = (below.value() / total, above.value() / total);
            above.add(pmf[down]);
        }
        pmf.iter_mut().for_each(|p| *p /= total);
        Ok(Dist::of(Self { pmf, cdf, tail }))
    }
}

impl Law for Table {
    fn capacity(&self) -> u64 {
        self.pmf.len() as u64 - 1
    }

    fn ln_pmf(&self, n: f64) -> Result<f64> {
        Ok(self.pmf[n as usize].ln())
    }

    fn cdf(&self, n: u64) -> Result<f64> {
        Ok(self.cdf[n as usize])
    }

    fn tail(&self, n: u64) -> Result<f64> {
        Ok(self.tail[n as usize])
    }

    fn pmf(&self, first: u64, out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(&self.pmf[first as usize..][..out.len()]);
        Ok(())
    }

    fn sum(&self, term: &dyn Fn(f64, f64) -> Result<f64>) -> Result<f64> {
        let mut sum = Sum::default();
        for (n, p) in self.pmf.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            sum.add(term(n as f64, p.ln())?);
        }
        Ok(sum.value())
    }
}
