//! A device's queues as `tc` shows or sets them. The reader only reads: it runs nothing, and approximates nothing.
//!
//! [`lines`] tells commands from what `tc` showed, and [`shell`] parts the commands into words. Both end in [`entries`]
//! and [`filters`], which hold what the text leaves in place. [`devices`] chooses a line's two directions among those,
//! and [`growth`] makes the tree of each, with the values that [`parts`] reads.

mod arithmetic;
mod devices;
mod entries;
mod filters;
mod growth;
mod json;
mod lines;
mod parts;
mod queue;
#[cfg(test)]
mod recorded;
mod remarks;
mod shell;
mod spelling;
mod words;

pub use devices::Configuration;
pub use queue::QueueWords;
