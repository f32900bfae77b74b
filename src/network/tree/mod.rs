//! A device's queues as `tc` shows them: schedulers hold classes, and classes hold qdiscs.

mod edit;
mod nodes;
mod parts;
mod plain;
mod shares;

pub use nodes::Tree;
#[cfg_attr(not(feature = "formats"), allow(unused_imports))]
pub use parts::{Curves, HtbClass, Netem, Origin, Part, Policer, Queue, RandomLoss, Tbf, Tokens};
#[cfg_attr(not(feature = "formats"), allow(unused_imports))]
pub use plain::{Packets, Plain, limit_of};
