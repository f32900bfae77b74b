//! A tree of queues, packet by packet. Each part answers a request for a packet with one, or with the time before which
//! it will have none.

mod any;
mod branch;
mod bucket;
mod classes;
mod hfsc;
mod htb;
mod leaf;
mod netem;
mod shapers;

pub use any::AnyBranch;
pub use branch::{Branch, Next};
