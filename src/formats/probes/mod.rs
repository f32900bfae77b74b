//! Probe results from ping and tools like it, from irtt's and flent's JSON, or from a table.

mod json;
mod line;
mod log;
mod mtr;
mod ping;
mod run;
mod says;
mod table;
mod words;

use super::lines::Lines;
use super::source::Source;
use super::{ReadOptions, Reading, at};
use crate::error::{Result, fail};
pub use log::ProbeLog;

pub fn read(source: Source, options: &ReadOptions) -> Result<Reading> {
    let lines = Lines::new(source)?;
    let (mut probes, mut notes) = if mtr::is_raw(&lines) {
        mtr::read(lines, options)?
    } else if lines.starts_with('{') && json::is_of_iputils(&lines) {
        ping::read(ping::Style::Numbered, lines, options)?
    } else if lines.starts_with('{') {
        json::read(lines).map_err(|error| at("not irtt's or flent's JSON", error))?
    } else if let Some(style) = ping::Style::of(&lines) {
        ping::read(style, lines, options)?
    } else {
        table::read(lines, options).map_err(|error| at("it is no ping log, and as a table", error))?
    };
    if probes.is_empty() {
        probes.push(ProbeLog::default());
    }
    let mut was_unsorted = false;
    for log in &mut probes {
        was_unsorted |= log.put_in_order()?;
    }
    notes.extend(was_unsorted.then(|| "the probes are put in order of sending".into()));

    let rows = probes.iter().map(|log| log.delay.len()).sum();
    if let Some(wanted) = &options.target {
        let names = probes.iter().take(8).map(|log| log.target.as_str()).collect::<Vec<_>>().join(", ");
        let is_named = |log: &ProbeLog| {
            log.target == *wanted
                || log.target.strip_prefix(wanted.as_str()).is_some_and(|run| run.starts_with(" run "))
        };
        match wanted.parse::<usize>() {
            _ if probes.iter().any(is_named) => probes.retain(is_named),
            Ok(number) if (1..=probes.len()).contains(&number) => probes = vec![probes.swap_remove(number - 1)],
            _ => fail!(InvalidArgument, "--target {wanted}: the targets are {names}"),
        }
    }
    Ok(Reading { probes, rows, notes, ..Reading::default() })
}
