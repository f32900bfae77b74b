//! The library's one error type, and the argument checks that raise it.

use std::fmt::{self, Display};

/// Why a call gave no answer. Each message names the argument and the cause.
///
/// ```
/// let error = linkq::Ph::exponential(-1.0).unwrap_err();
/// assert_eq!(error.to_string(), "rate is -1.0: must be positive and finite");
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is outside its domain.
    #[error("{0}")]
    InvalidArgument(String),
    /// The question is valid but beyond a stated limit of size or range.
    #[error("{0}")]
    LimitExceeded(String),
    /// The question has no answer.
    #[error("{0}")]
    NoSolution(String),
    /// An iteration stopped before it reached its tolerance.
    #[error("{0}")]
    NoConvergence(String),
    /// An allocation failed.
    #[error("out of memory")]
    OutOfMemory,
    /// The caller's progress callback asked to stop.
    #[error("progress: cancelled by the caller")]
    Cancelled,
}

/// The result of a call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl From<std::collections::TryReserveError> for Error {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::OutOfMemory
    }
}

/// `None` for a failure that concerns only the figure that was tried, and not the whole call.
pub(crate) fn if_possible<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error @ (Error::OutOfMemory | Error::Cancelled)) => Err(error),
        other => Ok(other.ok()),
    }
}

/// Makes an error out of line, which keeps its many callers small.
#[cold]
#[inline(never)]
pub(crate) fn worded(kind: fn(String) -> Error, message: fmt::Arguments) -> Error {
    kind(fmt::format(message))
}

/// Returns the given kind of error with a formatted message.
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::error::worded($crate::error::Error::$kind, format_args!($($message)+)))
    };
}

/// Fails unless the condition holds, so that NaN fails every check.
macro_rules! require {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            $crate::error::fail!($kind, $($message)+);
        }
    };
}

pub(crate) use {fail, require};

/// An array element's name in a message.
#[derive(Clone, Copy)]
pub(crate) struct At<'a>(pub &'a str, pub usize);

impl Display for At<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]", self.0, self.1)
    }
}

// Messages print numbers with `{:?}`, which writes 1e300 in five characters where `{}` takes 301.

pub(crate) fn finite(name: impl Display, x: f64) -> Result<f64> {
    require!(x.is_finite(), InvalidArgument, "{name} is {x:?}: must be finite");
    Ok(x)
}

pub(crate) fn positive(name: impl Display, x: f64) -> Result<f64> {
    require!(x > 0.0 && x.is_finite(), InvalidArgument, "{name} is {x:?}: must be positive and finite");
    require!(x.is_normal(), LimitExceeded, "{name} is {x:?}: subnormal numbers are too coarse to compute with");
    Ok(x)
}

pub(crate) fn non_negative(name: impl Display, x: f64) -> Result<f64> {
    require!(x >= 0.0 && x.is_finite(), InvalidArgument, "{name} is {x:?}: must be finite and not negative");
    Ok(x)
}

pub(crate) fn probability(name: impl Display, x: f64) -> Result<f64> {
    require!((0.0..=1.0).contains(&x), InvalidArgument, "{name} is {x:?}: must be from 0 to 1");
    Ok(x)
}

/// Checks a share that is a target for loss or overflow.
pub(crate) fn target(name: &str, x: f64) -> Result<f64> {
    require!(x > 0.0 && x <= 1.0, InvalidArgument, "{name} is {x:?}: must be above 0 and at most 1");
    require!(x >= 1e-290, LimitExceeded, "{name} is {x:?}: the least target is 1e-290");
    Ok(x)
}

pub(crate) fn length<T>(name: &str, values: &[T], expected: usize) -> Result<()> {
    require!(values.len() == expected, InvalidArgument, "{name} has {} values: expected {expected}", values.len());
    Ok(())
}

/// Checks weights, and returns their sum.
pub(crate) fn weights(name: &str, values: &[f64]) -> Result<f64> {
    for (i, &w) in values.iter().enumerate() {
        non_negative(At(name, i), w)?;
    }
    positive(format_args!("the sum of {name}"), values.iter().sum())
}

/// How far from 1 a caller's probabilities may sum before they are refused instead of normalised.
pub(crate) const SUM_TOLERANCE: f64 = 1e-6;

/// Checks probabilities that should sum to 1, and returns their sum.
pub(crate) fn probabilities(name: &str, values: &[f64]) -> Result<f64> {
    let sum = weights(name, values)?;
    require!((sum - 1.0).abs() <= SUM_TOLERANCE, InvalidArgument, "{name} sums to {sum:?}: must be 1 within 1e-6");
    Ok(sum)
}

/// Checks that a result did not leave the range of a double on its way out.
pub(crate) fn representable(name: &str, x: f64) -> Result<f64> {
    require!(x.is_finite(), LimitExceeded, "{name} is beyond the range of a double");
    Ok(x)
}

impl Error {
    /// Puts a place in front of a message about bad input.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::InvalidArgument(message) => Self::InvalidArgument(format!("{place}: {message}")),
            Self::LimitExceeded(message) => Self::LimitExceeded(format!("{place}: {message}")),
            other => other,
        }
    }

    /// The same error with its message changed, if that is about bad input.
    pub(crate) fn reworded(self, change: impl FnOnce(String) -> String) -> Self {
        match self {
            Self::InvalidArgument(message) => Self::InvalidArgument(change(message)),
            Self::LimitExceeded(message) => Self::LimitExceeded(change(message)),
            other => other,
        }
    }

    /// Puts an argument's name in front of any message.
    pub(crate) fn about(self, name: &str) -> Self {
        match self {
            Self::NoSolution(message) => Self::NoSolution(format!("{name}: {message}")),
            Self::NoConvergence(message) => Self::NoConvergence(format!("{name}: {message}")),
            other => other.at(name),
        }
    }
}

/// The start of a caller's text, for a message.
pub(crate) fn excerpt(text: &str) -> String {
    text.trim().chars().take(60).collect()
}
