//! The engines, each of which can tell what happens to some kind of traffic on some kind of link.

mod chooser;
mod fitted;
pub mod flows;
pub mod markov;
mod outcome;
mod replay;
mod spread;

pub use chooser::{choose, counts_packets};
pub use flows::MAX_CLASSES;
pub use outcome::{Basis, Detail, Engine, Outcome};
pub use spread::Spread;
