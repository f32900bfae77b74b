//! The engines, each of which can tell what happens to some kind of traffic on some kind of link.

mod chooser;
#[cfg(feature = "sim")]
mod few_flows;
mod fitted;
pub mod flows;
pub mod markov;
mod outcome;
mod replay;
#[cfg(feature = "sim")]
mod simulated;
mod spread;

pub use chooser::{choose, is_noisy};
pub use flows::MAX_CLASSES;
pub use outcome::{Basis, Counts, Detail, Engine, Moment, Outcome};
pub use spread::Spread;
