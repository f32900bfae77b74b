//! The engines, each of which can tell what happens to some kind of traffic on some kind of link.

mod chooser;
mod decided;
#[cfg(feature = "sim")]
mod few_flows;
mod fitted;
pub mod flows;
mod lone;
pub mod markov;
mod method;
mod modulated;
mod outcome;
mod replay;
#[cfg(feature = "sim")]
mod simulated;
mod spread;
mod timed;

pub use chooser::choose;
pub use flows::MAX_CLASSES;
pub use method::{FULL_LOAD, HOSTS_DECIDE_BELOW, LEAST_COUNTED_LOSS, Method};
pub use outcome::{BIN_WIDTH, Basis, Carried, Counts, Detail, Engine, Moment, Outcome, RULE_OF_THREE};
#[cfg(feature = "sim")]
pub use simulated::Simulated;
pub use spread::Spread;
