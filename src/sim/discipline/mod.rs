//! Queue disciplines, each in a file of its own behind [`Queue`].

mod bands;
mod cake;
mod codel;
mod fifo;
mod fq_codel;
mod lanes;
mod pie;
mod queue;
mod red;

pub use bands::Bands;
pub use cake::Cake;
pub use codel::Codel;
pub use fifo::Fifo;
pub use fq_codel::FqCodel;
pub use pie::Pie;
pub use queue::{Drops, Most, Queue};
pub use red::Red;
