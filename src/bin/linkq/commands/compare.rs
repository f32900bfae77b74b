//! `linkq compare`.

use super::compared::{queue_name, winner};
use super::link_flags::{self, COMPARE, Flags};
use super::link_report;
use super::phrases::class_names;
use super::{side_by_side, size};
use crate::input::PacketFlags;
use crate::report::Report;
use anyhow::Result;
use linkq::Traffic;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(
    after_help = "With no traffic, it compares for one CUBIC flow beside a call. `linkq solve --help` describes a CLASS."
)]
pub struct Arguments {
    /// A capture to use as the traffic, or beside the sources
    file: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags<COMPARE>,
    #[command(flatten)]
    packets: PacketFlags,
}

pub fn run(arguments: &Arguments) -> Result<Report> {
    let mut words = arguments.flags.words()?;
    words.set("compare", "on")?;
    arguments.packets.mtu.iter().try_for_each(|mtu| words.set("mtu", mtu))?;
    let (capture, report) =
        arguments.file.as_ref().map(|path| size::read(path, &arguments.packets)).transpose()?.unzip();
    let traffic = capture.map(|capture| Traffic::from_trace(&capture.trace));
    let answer = link_flags::answer(link_flags::question(&words, traffic.as_ref())?)?;
    let mut report = report.unwrap_or_default();
    link_report::add(&mut report, &answer, false)?;
    let rows =
        Vec::from_iter(answer.compared().iter().enumerate().map(|(place, other)| (queue_name(place, other), other)));
    report.panels = side_by_side::panels(&rows, &class_names(&answer), winner(&answer).unwrap_or(0))?;
    Ok(report)
}
