//! Figures as they stand in sentences and tables.

use linkq::wording::{short, show_time};
use linkq::{Answer, FlowClass, Way};

pub fn time(seconds: f64) -> String {
    show_time(seconds)
}

/// A figure that is a time, as a cell of a table.
pub fn time_cell(answer: &Answer, name: &str) -> String {
    figure(answer, name).map_or("-".into(), show_time)
}

/// Rows of cells in columns that are as wide as they need be. The first so many are set to the left.
pub fn table(rows: &[Vec<String>], left: usize) -> Vec<String> {
    let width = |column: usize| rows.iter().flat_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let cell = |(column, cell): (usize, &String)| match width(column).unwrap_or(0) {
        width if column < left => format!("  {cell:<width$}"),
        width => format!("  {cell:>width$}"),
    };
    rows.iter().map(|row| row.iter().enumerate().map(cell).collect::<String>().trim_end().to_owned()).collect()
}

pub fn bytes(bytes: f64) -> String {
    format!("{} bytes", short(bytes))
}

pub fn figure(answer: &Answer, name: &str) -> Option<f64> {
    answer.figure(name).ok().flatten()
}

/// "1 packet", or "2 packets".
pub fn packets(count: u64) -> String {
    format!("{count} packet{}", if count == 1 { "" } else { "s" })
}

pub fn percent(share: f64) -> String {
    format!("{}%", short((1e3 * share).round() / 10.0))
}

pub fn loss(answer: &Answer) -> String {
    format!("{}{}", if figure(answer, "loss_is_bound") == Some(1.0) { "under " } else { "" }, short(answer.loss))
}

/// Whether an answer is for several hops.
pub fn is_path(answer: &Answer) -> bool {
    answer.question().hop_count(Way::Out) + answer.question().hop_count(Way::Back) > 1
}

/// A name for each of an answer's classes.
pub fn class_names(answer: &Answer) -> Vec<String> {
    let name = |(place, class): (usize, &FlowClass)| {
        class.name().map_or_else(|| format!("Class {}, {class}", place + 1), String::from)
    };
    answer.traffic().classes().iter().enumerate().map(name).chain(["The other traffic".into()]).collect()
}

pub const GOALS_MET: &str = "The goals are met.";

/// Commands as they are shown. Those that may `exit` stand in parentheses, so that pasting them cannot end a session.
pub fn script(commands: &str) -> Vec<String> {
    let (open, close) = if commands.contains("exit 1") { (Some("("), Some(")")) } else { (None, None) };
    open.into_iter().chain(commands.lines()).chain(close).map(|line| format!("  {line}")).collect()
}
