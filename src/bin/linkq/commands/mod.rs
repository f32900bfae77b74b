//! One file for each command, and what their reports share.

pub mod averages;
pub mod compare;
mod cure;
pub mod fec;
pub mod fit;
pub mod link_flags;
mod link_report;
pub mod probe;
mod simulated;
pub mod size;
pub mod solve;
mod tables;

use crate::report::Report;
use std::path::Path;

/// A report that starts with the file's name and the notes on reading it.
fn about(path: &Path, notes: Vec<String>) -> Report {
    let mut report = Report {
        warnings: notes,
        title: path.file_name().unwrap_or_default().display().to_string(),
        ..Report::default()
    };
    report.fact("file", path.display().to_string());
    report
}

/// "1 packet", or "2 packets".
fn packets(count: u64) -> String {
    format!("{count} packet{}", if count == 1 { "" } else { "s" })
}
