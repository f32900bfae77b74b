//! A link as people configure it, in bytes and seconds, and the questions that they ask of it.
//!
//! The backlog `V` drains at the link's rate, and a packet of `s` bytes is accepted if `V + s ≤ L`. A token bucket of
//! burst `b` is the same queue, with the tokens that are missing counted in `V`: a policer has `L = b` and no delay,
//! and a shaper has `b` more room and delays by `max(0, V − b) / rate`.
//!
//! Data goes one way. A [`Question`] is handed to the [`search`], which asks an [`engine`] for the outcome of one
//! [`case`] after another, until one meets the [`Goal`]s. The [`Answer`] is built once, from that case's outcome.

mod advice;
mod answer;
mod case;
mod configured;
mod device;
mod engine;
mod figures;
mod goal;
mod household;
mod intervals;
mod leaf;
mod lockout;
mod options;
mod parity;
mod question;
mod routes;
mod search;
mod shortcuts;
#[cfg(feature = "sim")]
mod simulation;
mod traffic;
mod unheard;
mod verdict;

pub use answer::Answer;
pub use engine::{Basis, MAX_CLASSES, Moment};
pub(crate) use figures::READERS;
pub use figures::{FIGURES, Figure};
pub use goal::Goal;
pub use leaf::{Leaf, LeafFigures};
pub use question::{Find, Question};
#[cfg(feature = "sim")]
pub use simulation::{HostPacket, Simulation};
pub use traffic::{MAX_SIZES, Traffic};
pub use verdict::Verdict;
#[cfg(feature = "formats")]
pub(crate) use {
    configured::Configured, configured::Side, goal::Concern, goal::MEASURES, options::Options, question::Check,
};
