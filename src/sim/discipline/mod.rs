//! Queue disciplines, each in a file of its own behind [`Queue`].

mod any;
mod bands;
mod cake;
mod codel;
mod fair;
mod fifo;
mod fq_codel;
mod lanes;
mod pie;
mod queue;
mod red;

pub use any::AnyQueue;
pub use cake::tin_of;
pub use fifo::Backlog;
pub use queue::{Drops, Queue};
