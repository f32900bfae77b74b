//! The distribution of a queue's length, whichever model made it.

mod compare;
pub(crate) mod geometric;
pub(crate) mod matrix_geometric;
pub(crate) mod table;

use crate::error::{self, Result, fail, require};
use crate::numeric::{root, series};
use crate::traffic::check_order;
use std::any::Any;
use std::fmt::Debug;

/// The capacity of a buffer with no limit.
pub const UNBOUNDED: u64 = u64::MAX;

/// The largest capacity for which a value is stored or returned for every length.
pub const MAX_LENGTH: u64 = 10_000_000;

/// What a model must supply. Lengths beyond the capacity are never asked for.
pub(crate) trait Law: 'static + Debug + Send + Sync {
    fn capacity(&self) -> u64;

    /// The logarithm of the probability of a whole number, which need not fit in 64 bits.
    fn ln_pmf(&self, n: f64) -> Result<f64>;

    fn cdf(&self, n: u64) -> Result<f64>;

    fn tail(&self, n: u64) -> Result<f64>;

    fn pmf(&self, first: u64, out: &mut [f64]) -> Result<()> {
        out.iter_mut().zip(0..).try_for_each(|(p, k)| self.ln_pmf((first + k) as f64).map(|ln| *p = ln.exp()))
    }

    /// The sum of `term(n, ln p(n))` over the lengths that can occur.
    fn sum(&self, term: &dyn Fn(f64, f64) -> Result<f64>) -> Result<f64> {
        let last = if self.capacity() == UNBOUNDED { f64::INFINITY } else { self.capacity() as f64 };
        series::sum(
            &|n| self.ln_pmf(n).and_then(|ln| if ln == f64::NEG_INFINITY { Ok(0.0) } else { term(n, ln) }),
            last,
        )
    }

    /// For an order of at least 1; infinite only where the moment diverges.
    fn moment(&self, order: u32) -> Result<f64> {
        self.summed_moment(order)
    }

    fn summed_moment(&self, order: u32) -> Result<f64> {
        error::representable("order: the moment", self.sum(&|n, ln| Ok((f64::from(order) * n.ln() + ln).exp()))?)
    }

    fn variance(&self) -> Result<f64> {
        let mean = self.moment(1)?;
        self.sum(&|n, ln| Ok(ln.exp() * (n - mean) * (n - mean)))
    }
}

/// A distribution of the number of packets in a queue. Immutable, and safe to share between threads.
///
/// ```
/// let lengths = linkq::Dist::from_histogram(&[2.0, 1.0, 1.0])?;
/// assert_eq!((lengths.tail(0)?, lengths.moment(1)?), (0.5, 0.75));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Debug)]
pub struct Dist {
    pub(crate) law: Box<dyn Law>,
    /// What the model that made it has to report.
    parameters: Option<Box<dyn Any + Send + Sync>>,
}

impl Dist {
    pub(crate) fn of(law: impl Law) -> Self {
        Self { law: Box::new(law), parameters: None }
    }

    pub(crate) fn with_parameters(self, parameters: impl Any + Send + Sync) -> Self {
        Self { parameters: Some(Box::new(parameters)), ..self }
    }

    pub(crate) fn parameters<T: Any + Copy>(&self, kind: &str) -> Result<T> {
        match self.parameters.as_ref().and_then(|parameters| parameters.downcast_ref()) {
            Some(&parameters) => Ok(parameters),
            None => fail!(InvalidArgument, "dist is not {kind}"),
        }
    }

    /// The greatest length that the model allows, or [`UNBOUNDED`].
    pub fn capacity(&self) -> u64 {
        self.law.capacity()
    }

    /// The probabilities of the lengths from `first` on.
    pub fn pmf(&self, first: u64, out: &mut [f64]) -> Result<()> {
        let inside = self.capacity().checked_sub(first).map_or(0, |more| more.saturating_add(1).min(out.len() as u64));
        let (inside, beyond) = out.split_at_mut(inside as usize);
        beyond.fill(0.0);
        if inside.is_empty() { Ok(()) } else { self.law.pmf(first, inside) }
    }

    /// `P(length ≤ n)`.
    pub fn cdf(&self, n: u64) -> Result<f64> {
        if n >= self.capacity() { Ok(1.0) } else { Ok(self.law.cdf(n)?.min(1.0)) }
    }

    /// `P(length > n)`, accurate however small it is.
    pub fn tail(&self, n: u64) -> Result<f64> {
        if n >= self.capacity() { Ok(0.0) } else { Ok(self.law.tail(n)?.min(1.0)) }
    }

    /// The least length whose cdf is at least `p`. That of 1 is [`UNBOUNDED`] if lengths have no limit.
    pub fn quantile(&self, p: f64) -> Result<u64> {
        if error::probability("p", p)? == 1.0 && self.capacity() == UNBOUNDED {
            return Ok(UNBOUNDED);
        }
        // Allow for rounding, so that nine counts out of ten reach 0.9.
        let slack = if p == 1.0 { 0.0 } else { f64::EPSILON * if p <= 0.5 { 2.0 * p } else { 0.25 + 2.0 * (1.0 - p) } };
        self.first_length("p", p, |n| {
            Ok(if p <= 0.5 { self.cdf(n)? >= p - slack } else { self.tail(n)? <= 1.0 - p + slack })
        })
    }

    /// The least length that is exceeded with probability at most `overflow`, which may be as small as 1e-290.
    pub fn capacity_for_overflow(&self, overflow: f64) -> Result<u64> {
        error::target("overflow", overflow)?;
        self.first_length("overflow", overflow, |n| Ok(self.tail(n)? <= overflow))
    }

    fn first_length(&self, name: &str, value: f64, holds: impl FnMut(u64) -> Result<bool>) -> Result<u64> {
        match root::first_whole(holds, 0, self.capacity().min(UNBOUNDED - 1))? {
            Some(n) => Ok(n),
            None => fail!(LimitExceeded, "{name} is {value:?}: that length does not fit in 64 bits"),
        }
    }

    /// The raw moment `E[length^order]`; infinite where it diverges.
    pub fn moment(&self, order: u32) -> Result<f64> {
        if check_order(order)? == 0 { Ok(1.0) } else { self.law.moment(order) }
    }

    /// The variance; infinite where it diverges.
    pub fn variance(&self) -> Result<f64> {
        self.law.variance()
    }

    /// The Shannon entropy, in nats.
    pub fn entropy(&self) -> Result<f64> {
        Ok(self.law.sum(&|_, ln| Ok(-ln * ln.exp()))?.max(0.0))
    }
}

/// Checks a finite capacity for which every length takes memory, and returns the number of lengths.
pub(crate) fn check_length(capacity: u64) -> Result<usize> {
    require!(capacity > 0, InvalidArgument, "capacity is 0: must be at least 1");
    require!(
        capacity <= MAX_LENGTH,
        LimitExceeded,
        "capacity is {capacity}: the limit for a value at every length is {MAX_LENGTH}"
    );
    Ok(capacity as usize + 1)
}
