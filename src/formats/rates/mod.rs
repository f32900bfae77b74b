//! A link's rate over time: Mahimahi's traces, tables, the reports of iperf3, the log of cake-autorate, and saved chains.

mod autorate_log;
mod iperf;
mod mahimahi;
mod samples;
mod table;

use super::lines::Lines;
use super::source::Source;
use super::{ReadOptions, Reading};
use crate::error::Result;

pub fn read(source: Source, options: &ReadOptions) -> Result<Reading> {
    let lines = Lines::new(source)?;
    if lines.starts_with('{') {
        iperf::read_json(lines, options)
    } else if iperf::is_text(&lines) {
        iperf::read_text(lines, options)
    } else if autorate_log::is_log(&lines) {
        autorate_log::read(lines, options)
    } else if mahimahi::is_trace(&lines) && options.column.is_none() && options.rate_unit.is_none() {
        mahimahi::read(lines, options)
    } else {
        table::read(lines, options)
    }
}
