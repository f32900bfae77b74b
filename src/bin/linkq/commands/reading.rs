//! The start of a report on a file.

use crate::report::Report;
use std::path::Path;

/// A report that starts with the file's name and the notes on reading it.
pub fn about(path: &Path, notes: Vec<String>) -> Report {
    let mut report = Report {
        warnings: notes,
        title: path.file_name().unwrap_or_default().display().to_string(),
        ..Report::default()
    };
    report.fact("file", path.display().to_string());
    report
}
