//! `linkq compare`.

use super::link_flags::{self, COMPARE, Flags};
use super::link_report::{self, figure};
use super::simulated::{self, class_names};
use super::size;
use crate::input::PacketFlags;
use crate::report::{Curve, Panel, Report, Style};
use anyhow::Result;
use linkq::wording::short;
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

fn queue_name(place: usize, answer: &Answer) -> &'static str {
    answer.link().discipline().filter(|_| place > 0).map_or("present", |discipline| discipline.name())
}

/// A row for each queue and class.
pub fn table(answer: &Answer) -> Option<String> {
    let row = |[queue, class, rest @ ..]: [String; 6]| {
        format!("  {queue:<10}{class:<28}{}\n", rest.map(|cell| format!("{cell:>15}")).concat())
    };
    let heading = row(["queue", "class", "goodput Mbit", "loss", "mean delay ms", "p99 delay ms"].map(String::from));
    // A blank line keeps the table apart from the commands above it, which are to be pasted.
    let mut table = format!("\n{heading}");
    for (place, other) in answer.compared().iter().enumerate() {
        for (class, name) in other.classes().ok()?.iter().zip(class_names(other)) {
            let cell = |name: &str, factor: f64| figure(class, name).map_or("-".into(), |value| short(factor * value));
            let (goodput, mean, late) =
                (cell("goodput_bits_per_second", 1e-6), cell("mean_delay", 1e3), cell("p99_delay", 1e3));
            table += &row([queue_name(place, other).into(), name, goodput, simulated::loss(class), mean, late]);
        }
    }
    (!answer.compared().is_empty()).then_some(table)
}

/// Throughput against delay, with a panel for each of the first classes.
fn add_panels(report: &mut Report, answer: &Answer) -> Result<()> {
    let by_queue = answer.compared().iter().map(Answer::classes).collect::<linkq::Result<Vec<_>>>()?;
    for (class, title) in class_names(answer).into_iter().enumerate().take(by_queue[0].len().min(4)) {
        let point = |(place, classes): (usize, &Vec<Answer>)| {
            let at = figure(&classes[class], "p99_delay").zip(figure(&classes[class], "goodput_bits_per_second"));
            let points = Vec::from_iter(at.map(|(delay, goodput)| (1e3 * delay, 1e-6 * goodput)));
            Curve { label: queue_name(place, &classes[class]).into(), style: Style::Markers, points }
        };
        let curves = by_queue.iter().enumerate().map(point).collect();
        let (x_label, y_label) = ("99th percentile of the delay (ms)", "goodput (Mbit/s)");
        report.panels.push(Panel { is_linear: true, title, x_label, y_label, curves, ..Panel::default() });
    }
    Ok(())
}
