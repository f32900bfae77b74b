//! `linkq size`, and what `linkq fit` shares with it.

use super::link_flags::{FramingFlags, QuestionFlags};
use super::tables::Sources;
use super::{about, link_report};
use crate::input::{self, PacketFlags, progress_bar};
use crate::report::Report;
use crate::units;
use anyhow::{Context, Result, ensure};
use linkq::wording::short;
use linkq::{Capture, Content, Framing, Link, Trace, Traffic, Unit};
use std::path::{Path, PathBuf};

/// A model takes seconds, and only stands beside the replay. With more packets than this it is left to `linkq fit`.
const MOST_FITTED: usize = 500_000;

#[derive(clap::Args)]
pub struct Arguments {
    /// A capture, a simulator's trace, or a table of times and sizes
    file: PathBuf,
    /// The link's rate, such as 100Mbit
    #[arg(long, value_parser = units::rate, required_unless_present = "max_delay")]
    rate: Option<f64>,
    /// Skip the model that is fitted for comparison; the answer does not depend on it
    #[arg(long)]
    no_model: bool,
    #[command(flatten)]
    question: QuestionFlags,
    #[command(flatten)]
    framing: FramingFlags,
    #[command(flatten)]
    packets: PacketFlags,
}

/// Reads packets, and starts a report with what was read.
pub(super) fn read(path: &Path, flags: &PacketFlags) -> Result<(Capture, Report)> {
    let reading = input::read(path, Content::Packets, &flags.options()?)?;
    let capture = reading.packets.context("there are no packets")?;
    let mut report = about(path, reading.notes);
    let (count, seconds) = (capture.trace.seconds().len(), capture.trace.duration());
    let lane = capture.lane.as_ref().map_or(String::new(), |lane| format!(", {lane}"));
    report.lines.push(format!("Read {count} packets in {} s from {}{lane}.", short(seconds), path.display()));
    report.fact("packets", count);
    report.fact("packets_read", reading.rows);
    report.fact("seconds", seconds);
    report.fact("direction", capture.lane.clone());
    Ok((capture, report))
}

pub(super) fn fit(trace: &Trace, link: &Link) -> linkq::Result<Traffic> {
    let bar = progress_bar("fitting", 100);
    let show = move |done: f64| {
        bar.set_position((100.0 * done) as u64);
        true
    };
    Traffic::fit(trace, &link.with_progress(show))
}

/// Says how well a model follows the replay: first on packets that it has not seen.
pub(super) fn judge(report: &mut Report, model: &Traffic) {
    let Some((quality, fitted)) = model.fit_quality().and_then(|quality| Some((quality, quality.in_packets?))) else {
        return;
    };
    let unseen = quality.unseen.map_or("The packets are too few to judge a model on unseen ones".into(), |unseen| {
        format!(
            "A model of the first half has the second half's loss within a factor of {:.2}",
            unseen.worst_loss_factor
        )
    });
    report.lines.push(format!(
        "{unseen}; on the packets that it was fitted to, within {:.2}, and their delay within {:.0}%.",
        fitted.worst_loss_factor,
        100.0 * fitted.worst_delay_error
    ));
    report.fact("unseen_loss_factor", quality.unseen.map(|unseen| unseen.worst_loss_factor));
    report.fact("unseen_delay_error", quality.unseen.map(|unseen| unseen.worst_delay_error));
    report.fact("arrival_phases", quality.phases.0);
    report.fact("worst_loss_factor", fitted.worst_loss_factor);
    report.fact("median_loss_factor", fitted.median_loss_factor);
    report.fact("worst_delay_error", fitted.worst_delay_error);
    report.fact("least_loss", quality.least_loss);
    report.warn(fitted.warnings);
}

pub fn run(arguments: &Arguments, draws: bool) -> Result<Report> {
    let (flags, loss) = (&arguments.question, arguments.question.loss);
    ensure!(loss == 0.0 || (1e-290..=1.0).contains(&loss), "--loss is {loss}: must be from 0 to 1");
    let (capture, mut report) = read(&arguments.file, &arguments.packets)?;
    let replay = Traffic::from_trace(&capture.trace);
    // Where the rate is sought, any will do to start from.
    let link = arguments.framing.link(arguments.rate.unwrap_or(1e9), Framing::NONE)?;
    let is_long = capture.trace.bytes().len() > MOST_FITTED;
    let wants_model = !arguments.no_model && !is_long && flags.max_delay.is_none();
    let (answers, model) = std::thread::scope(|scope| {
        let fitting = wants_model.then(|| scope.spawn(|| fit(&capture.trace, &link)));
        (flags.ask(&link, &replay, None), fitting.and_then(|thread| thread.join().ok()))
    });
    let answers = answers?;
    link_report::add(&mut report, &answers, flags, capture.flows)?;
    if let (Some(given), Some(_)) = (arguments.rate, flags.max_delay) {
        report.note_given_rate(given, answers.answer.bits_per_second);
    }

    let model =
        model.and_then(|model| model.map_err(|error| report.warnings.push(format!("there is no model: {error}"))).ok());
    for name in ["arrival_phases", "worst_loss_factor", "median_loss_factor", "worst_delay_error"] {
        report.number(name, None);
    }
    report.fact("least_loss", answers.answer.least_loss);
    report
        .lines
        .extend(is_long.then(|| "So long a trace needs no model beside its replay; `linkq fit` makes one.".into()));
    model.iter().for_each(|model| judge(&mut report, model));
    let by_model = |unit| answers.link.limit_for_loss(model.as_ref()?, unit, loss).ok();
    let in_packets = answers.in_packets.as_ref();
    report.number("replay_packets", in_packets.and_then(|answer| answer.replayed_limit));
    report.number("replay_bytes", answers.answer.replayed_limit.filter(|_| answers.answer.limit_bytes.is_some()));
    report.fact("model_packets", in_packets.and_then(|_| by_model(Unit::Packets)?.limit_packets));

    let sources = Sources { link: &answers.link, model: model.as_ref(), replay: Some(&replay) };
    in_packets.iter().for_each(|answer| sources.add(&mut report, answer, false));
    sources.add(&mut report, &answers.answer, draws);
    Ok(report)
}
