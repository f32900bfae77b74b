//! `linkq compare`.

use super::compared::queue_name;
use super::link_flags::{self, COMPARE, Flags};
use super::link_report;
use super::phrases::{class_names, figure};
use super::size;
use crate::input::PacketFlags;
use crate::report::{Curve, Panel, Report, Style};
use anyhow::Result;
use linkq::{Answer, Traffic};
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
    add_panels(&mut report, &answer)?;
    Ok(report)
}

/// Throughput against delay, with a panel for each of the first classes.
fn add_panels(report: &mut Report, answer: &Answer) -> Result<()> {
    let by_queue = answer.compared().iter().map(Answer::classes).collect::<linkq::Result<Vec<_>>>()?;
    for (class, title) in class_names(answer).into_iter().enumerate().take(by_queue[0].len().min(4)) {
        let point = |(place, classes): (usize, &Vec<Answer>)| {
            let at = figure(&classes[class], "p99_delay").zip(figure(&classes[class], "goodput_bits_per_second"));
            let points = Vec::from_iter(at.map(|(delay, goodput)| (1e3 * delay, 1e-6 * goodput)));
            Curve { label: queue_name(place, &classes[class]), style: Style::Markers, points }
        };
        let curves = by_queue.iter().enumerate().map(point).collect();
        let (x_label, y_label) = ("99th percentile of the delay (ms)", "goodput (Mbit/s)");
        report.panels.push(Panel { is_linear: true, title, x_label, y_label, curves, ..Panel::default() });
    }
    Ok(())
}
