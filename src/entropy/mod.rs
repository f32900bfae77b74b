//! Distributions of a queue's length from a few averages.

mod beta_fit;
mod constraints;
mod ge;
mod me;
mod mre;
mod norros;
mod tsallis;

pub use beta_fit::{BetaFit, BetaModel};
pub use constraints::MAX_CONSTRAINTS;
pub use ge::GeQueue;
pub use me::MeParameters;
pub use mre::{Burstiness, MreParameters};
pub use norros::{norros_load, norros_mean};
pub use tsallis::TsallisParameters;

pub(crate) use constraints::check_constraints;
