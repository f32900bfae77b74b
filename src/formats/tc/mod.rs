//! A device's queues as `tc` shows or sets them. The reader only reads: it runs nothing, and approximates nothing.
//!
//! [`lines`] tells commands from what `tc` showed, within what [`pasted`] takes away. [`shell`] parts the commands into
//! words, and [`commands`] follows them into a script's [`functions`]. All end in [`entries`] and [`filters`], which hold what the text leaves in place. [`devices`] chooses a line's two directions among those,
//! and [`growth`] makes the tree of each, with the values that [`parts`] reads.

mod arithmetic;
mod commands;
mod devices;
mod entries;
mod filters;
mod functions;
mod growth;
mod json;
mod lines;
mod parts;
mod pasted;
mod queue;
#[cfg(test)]
mod recorded;
mod remarks;
mod shell;
mod spelling;
mod words;

pub use devices::Configuration;
pub use queue::QueueWords;
