//! Loss, delay and buffer size of a network link's queue.
//!
//! ```
//! use linkq::{Ph, Queue, WhenFull};
//!
//! let gaps = Ph::from_moments(&[1.25, 8.0])?;
//! let service = Ph::erlang(10, 10.0)?;
//! let queue = Queue::new(&gaps, &service, WhenFull::Drop)?;
//! let capacity = queue.capacity_for_loss(1e-6)?;
//! assert!(queue.solve(capacity)?.loss <= 1e-6);
//! # Ok::<(), linkq::Error>(())
//! ```
//!
//! A capacity counts every packet in the system, the one in service too. Times and rates are in any one consistent
//! unit, except that traces use seconds, bytes and bits per second.
// What describes a simulation is part of every build, and only the simulator reads it.
#![cfg_attr(not(feature = "sim"), allow(dead_code))]

mod autorate;
mod dist;
mod entropy;
mod error;
mod fec;
#[doc(hidden)]
pub mod ffi;
#[cfg(feature = "formats")]
mod formats;
mod link;
mod network;
mod numeric;
mod probe;
mod progress;
mod queue;
#[cfg(feature = "sim")]
mod sim;
mod trace;
mod traffic;
mod uncertainty;
#[doc(hidden)]
pub mod wording;

pub use autorate::{Autorate, Decision, MAX_REFLECTORS, Reason};
pub use dist::{Dist, MAX_LENGTH, UNBOUNDED};
pub use entropy::{
    BetaFit, BetaModel, Burstiness, GeQueue, MAX_CONSTRAINTS, MeParameters, MreParameters, TsallisParameters,
    norros_load, norros_mean,
};
pub use error::{Error, Result};
pub use fec::{Code, CodeFamily, Losses, MAX_BLOCK, Repair};
#[cfg(feature = "formats")]
#[doc(hidden)]
pub use formats::keys;
#[cfg(feature = "formats")]
pub use formats::{Capture, Content, MAX_ROWS, Model, ProbeLog, Quantity, ReadOptions, Reading, ask};
pub use link::{
    Answer, Basis, FIGURES, Figure, Find, Goal, Leaf, LeafFigures, MAX_CLASSES, MAX_SIZES, Moment, Question, Traffic,
    Verdict,
};
#[cfg(feature = "sim")]
pub use link::{HostPacket, Simulation};
pub use network::{Bucket, Direction, Discipline, Limit, Link, MAX_BANDS, MAX_LIMIT_BYTES, Place, Unit, Way};
pub use network::{MAX_RATE_STEPS, RateFit, Rates};
pub use probe::{Estimate, Metrics, Path, ProbeOptions, Prober, Probes, QueueKind, Scheme, service_rate_from_pairs};
pub use progress::{Progress, Threads};
pub use queue::{Delay, MAX_CAPACITY, Md1Queue, Queue, Stay, Summary, View, WhenFull};
pub use queue::{MAX_RATE_STATES, ModulatedQueue};
#[cfg(feature = "sim")]
pub use sim::{Event, Fate};
pub use trace::{FitQuality, Hurst, HurstMethod, MAX_PACKETS, ReplayDistance, Trace};
pub use traffic::{
    Algorithm, Encapsulation, Family, FlowClass, Framing, LawDistance, MAX_FLOWS, MAX_HOPS, MAX_ORDER, MAX_PHASES, Map,
    Ph, Random,
};
pub use uncertainty::{Interval, Warnings};
