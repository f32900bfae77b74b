//! `linkq size`, and what `linkq fit` shares with it.

use super::link_flags::{self, Flags, SIZE};
use super::link_report;
use super::reading::about;
use super::tables::Sources;
use crate::input::{self, PacketFlags};
use crate::report::Report;
use anyhow::{Context, Result, ensure};
use linkq::wording::short;
use linkq::{Capture, Content, Find, Link, Trace, Traffic, Unit};
use std::path::{Path, PathBuf};

/// A model takes seconds, and only stands beside the replay. With more packets than this it is left to `linkq fit`.
const MOST_FITTED: usize = 500_000;

#[derive(clap::Args)]
pub struct Arguments {
    /// A capture, a simulator's trace, or a table of times and sizes
    file: PathBuf,
    /// Also fit a traffic model and show it beside the replay, as --plot, --json and --csv do. That takes seconds
    #[arg(long, conflicts_with = "no_model")]
    with_model: bool,
    /// Fit no traffic model, even for --plot, --json or --csv. The answer does not depend on the model
    #[arg(long)]
    no_model: bool,
    #[command(flatten)]
    flags: Flags<SIZE>,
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
    Traffic::fit(trace, &link.with_progress(input::progress("fitting")))
}

/// Says how well a model follows the replay: first on packets that it has not seen.
pub(super) fn judge(report: &mut Report, model: &Traffic) {
    let Some((quality, fitted)) = model.fit_quality().and_then(|quality| Some((quality, quality.in_packets?))) else {
        return;
    };
    // A factor of exactly 1 means that neither the model nor the replay lost enough to compare.
    let compared = |factor: f64| Some(factor).filter(|&factor| factor > 1.0);
    let (unseen, seen) =
        (quality.unseen.and_then(|unseen| compared(unseen.worst_loss_factor)), compared(fitted.worst_loss_factor));
    let delay = format!("the replay's mean delay within {:.0}%", 100.0 * fitted.worst_delay_error);
    report.lines.push(match seen {
        Some(factor) => format!("At limits of 10 packets and more, the fitted model matches the replay's loss within a factor of {factor:.2}, and {delay}."),
        None => format!("At limits of 10 packets and more, too few packets are lost to check the fitted model's loss. The model matches {delay}."),
    });
    report.lines.push(match unseen {
        Some(factor) => format!("A model that is fitted to the first half of the capture predicts the second half's loss within a factor of {factor:.2}."),
        None => "Too few packets are lost to judge a model on packets that it has not seen.".into(),
    });
    report.fact("unseen_loss_factor", unseen);
    report.fact("unseen_delay_error", quality.unseen.map(|unseen| unseen.worst_delay_error));
    report.fact("arrival_phases", quality.phases.0);
    report.fact("worst_loss_factor", seen);
    report.fact("median_loss_factor", seen.and(Some(fitted.median_loss_factor)));
    report.fact("worst_delay_error", fitted.worst_delay_error);
    report.fact("least_loss", quality.least_loss);
    report.warn(fitted.warnings);
}

/// `has_all_fields` is for JSON and CSV, which have fields for the model.
pub fn run(arguments: &Arguments, draws: bool, has_all_fields: bool) -> Result<Report> {
    let (flags, mut words) = (&arguments.flags, arguments.flags.words()?);
    arguments.packets.mtu.iter().try_for_each(|mtu| words.set("mtu", mtu))?;
    ensure!(
        ["rate", "rates", "max-delay", "mean-delay", "p99-delay", "find", "tc", "queue"]
            .iter()
            .any(|key| flags.has(key)),
        "give the link's --rate, or a goal such as --max-delay or --p99-delay to find one"
    );
    let (capture, mut report) = read(&arguments.file, &arguments.packets)?;
    let replay = Traffic::from_trace(&capture.trace);
    let mut question = link_flags::question(&words, Some(&replay))?;
    let link = if question.link().rates().is_some() { question.link().clone() } else { words.link()? };
    if let Some(flows) = capture.flows {
        question = question.with_option("long-flows", flows.max(1.0))?;
    }
    let is_long = capture.trace.bytes().len() > MOST_FITTED;
    let shows_model = !arguments.no_model && (arguments.with_model || draws || has_all_fields);
    let wants_model = shows_model
        && !is_long
        && flags.has("rate")
        && link.rates().is_none()
        && !["max-delay", "find", "source", "queue", "tc"].iter().any(|key| flags.has(key));
    let (answer, model) = std::thread::scope(|scope| {
        let fitting = wants_model.then(|| scope.spawn(|| fit(&capture.trace, &link)));
        (link_flags::answer(question), fitting.and_then(|thread| thread.join().ok()))
    });
    let answer = answer?;
    if matches!(answer.question().find(), Find::FixedShaper | Find::Autorate) {
        return super::varying::add(&mut report, &answer).map(|()| report);
    }
    link_report::add(&mut report, &answer, capture.responsive_share.is_some_and(|share| share > 0.5))?;

    let model =
        model.and_then(|model| model.map_err(|error| report.warnings.push(format!("there is no model: {error}"))).ok());
    for name in ["arrival_phases", "worst_loss_factor", "median_loss_factor", "worst_delay_error"] {
        report.number(name, None);
    }
    report.lines.extend(
        (is_long && shows_model)
            .then(|| "No model is fitted to a capture of over 500,000 packets; `linkq fit` makes one.".into()),
    );
    model.iter().for_each(|model| judge(&mut report, model));
    let by_model =
        || answer.link().limit_for_loss(model.as_ref()?, Unit::Packets, answer.figure("loss_target").ok()??).ok();
    report.number("replay_packets", answer.in_packets().and_then(|other| other.replayed_limit));
    report.number("replay_bytes", answer.replayed_limit.filter(|_| answer.limit_bytes.is_some()));
    report.fact("model_packets", answer.in_packets().and_then(|_| by_model()?.limit_packets));
    Sources { link: answer.link(), model: model.as_ref(), replay: Some(&replay), tolerance: None }.add_both(
        &mut report,
        &answer,
        draws,
        has_all_fields,
    );
    Ok(report)
}
