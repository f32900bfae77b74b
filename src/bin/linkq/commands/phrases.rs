//! Figures as they stand in sentences and tables.

use linkq::wording::short;
use linkq::{Answer, Way};

pub fn ms(seconds: f64) -> String {
    format!("{} ms", short(1e3 * seconds))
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
    let classes =
        answer.traffic().classes().iter().enumerate().map(|(place, class)| format!("Class {}, {class}", place + 1));
    classes.chain(["The other traffic".into()]).collect()
}

pub const GOALS_MET: &str = "The goals are met.";

/// Commands as they are shown. Those that may `exit` stand in parentheses, so that pasting them cannot end a session.
pub fn script(commands: &str) -> Vec<String> {
    let (open, close) = if commands.contains("exit 1") { (Some("("), Some(")")) } else { (None, None) };
    open.into_iter().chain(commands.lines()).chain(close).map(|line| format!("  {line}")).collect()
}
