//! What an estimate from measurements says about its own reliability.

use std::ffi::CStr;
use std::ops::{BitOr, BitOrAssign};

/// An estimate with its interval. The confidence is 95%, except that it is 90% for an answer from a capture.
///
/// ```
/// let rate = linkq::service_rate_from_pairs(&[0.25; 20])?;
/// assert!(rate.contains(rate.value) && (rate.value - 4.0).abs() < 1e-12);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Interval {
    /// The best guess.
    pub value: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end; +inf if the data set no limit.
    pub high: f64,
}

/// The two-sided 95% point of the normal distribution.
pub(crate) const Z95: f64 = 1.959_963_984_540_054;

impl Interval {
    pub(crate) fn exactly(value: f64) -> Self {
        Self { value, low: value, high: value }
    }

    pub(crate) fn at_least(low: f64) -> Self {
        Self { value: low, low, high: f64::INFINITY }
    }

    pub(crate) fn around(value: f64, half_width: f64) -> Self {
        Self { value, low: value - half_width, high: value + half_width }
    }

    /// The image under a function that never falls.
    pub(crate) fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self { value: f(self.value), low: f(self.low), high: f(self.high) }
    }

    /// Whether a value lies within it, ends included.
    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }
}

/// A set of reasons to doubt an estimate, a bit for each.
///
/// ```
/// use linkq::Warnings;
/// let doubts = Warnings::NO_LOSS | Warnings::FEW_SAMPLES;
/// assert!(doubts.contains(Warnings::NO_LOSS) && doubts.texts().count() == 2);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Warnings(pub u32);

impl Warnings {
    /// There is too little data for the estimate or its interval to be trusted.
    pub const FEW_SAMPLES: Self = Self(1);
    /// The data contradict the model.
    pub const MODEL_MISMATCH: Self = Self(2);
    /// The data drift or trend.
    pub const NOT_STATIONARY: Self = Self(4);
    /// No probe was lost, so the capacity is only a lower bound.
    pub const NO_LOSS: Self = Self(8);
    /// Losses do not come with long delays, so a full queue does not explain them.
    pub const RANDOM_LOSS: Self = Self(16);
    /// The delays contradict the service rate, or the spread of packet sizes, that was given.
    pub const WRONG_SERVICE_RATE: Self = Self(32);
    /// The measurements fit many answers, or none.
    pub const UNIDENTIFIABLE: Self = Self(64);
    /// The queue never emptied, so the base delay could not be seen.
    pub const NEVER_IDLE: Self = Self(128);

    const TEXTS: [&'static CStr; 8] = [
        c"there is too little data for the estimate or its interval to be trusted",
        c"the data contradict the model",
        c"the data drift or trend",
        c"no probe was lost, so the buffer never filled and its size is only a lower bound",
        c"losses do not come with long delays, so a full queue does not explain them",
        c"the delays contradict the service rate, or the spread of packet sizes, that was given",
        c"the measurements fit many answers, or none",
        c"the queue never emptied, so the delay of the empty path could not be seen",
    ];

    /// Whether all of `other` is in the set.
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// Each warning in plain words.
    pub fn texts(self) -> impl Iterator<Item = &'static CStr> {
        Self::TEXTS.into_iter().enumerate().filter(move |(bit, _)| self.0 >> bit & 1 == 1).map(|(_, text)| text)
    }

    pub(crate) fn when(self, condition: bool) -> Self {
        if condition { self } else { Self(0) }
    }
}

impl BitOr for Warnings {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Warnings {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// Of the mean of independent samples; `None` for fewer than two.
pub(crate) fn standard_error(samples: &[f64]) -> Option<f64> {
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / count;
    (count > 1.0).then(|| (samples.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt())
}
