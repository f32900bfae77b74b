//! One file for each command, and what their reports share.

pub mod averages;
mod chain;
pub mod compare;
mod compared;
mod cure;
pub mod fec;
pub mod fit;
pub mod link_flags;
mod link_report;
mod loss_runs;
mod path_report;
mod phrases;
pub mod probe;
mod reading;
mod shapers;
mod side_by_side;
mod simulated;
pub mod size;
pub mod solve;
pub mod sqm;
mod tables;
mod tree_report;
mod varying;
