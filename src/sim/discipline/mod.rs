//! Queue disciplines, each in a file of its own behind [`Queue`].

mod fifo;
mod queue;

pub use fifo::Fifo;
pub use queue::{Drops, Queue};
