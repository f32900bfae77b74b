//! A link as `tc` shows or sets it.
//!
//! [`entries`] makes one list of qdiscs, classes and policers from commands, from `tc show` and from its JSON. [`tree`]
//! follows one device's entries from its root, and [`mistakes`] looks over the result.

mod entries;
mod json;
mod mistakes;
mod queue;
mod tree;
mod words;

pub use queue::QueueWords;
pub use tree::Configuration;
