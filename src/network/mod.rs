//! What is configured, as plain values: a rate, its framing, a token bucket, a queue and its limit, a tree of
//! queues, and the hops each way.
//!
//! Nothing here solves or simulates. Two configurations that behave alike compare as equal.

pub(crate) mod discipline;
mod hops;
mod limit;
mod link;
pub(crate) mod parameters;
pub(crate) mod rates;
mod steering;
pub(crate) mod tree;

pub use discipline::{Discipline, MAX_BANDS};
pub use hops::{Direction, Place, Way};
pub(crate) use hops::{Hop, Rest, Shape, Stage};
pub use limit::{Limit, MAX_LIMIT_BYTES, Unit};
pub(crate) use link::Branches;
pub use link::{Bucket, Link};
pub use rates::{MAX_RATE_STEPS, RateFit, Rates};

/// Linux's `txqueuelen`, which is the limit of a queue that nobody has set.
pub(crate) const USUAL_PACKETS: u64 = 1000;
pub(crate) use steering::Steering;
