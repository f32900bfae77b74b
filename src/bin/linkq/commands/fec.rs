//! `linkq fec`.

use super::loss_runs::{netem_commands, repair_sentence, runs_sentences};
use super::phrases::{self, time};
use crate::input::{self, LogFlags};
use crate::report::Report;
use crate::units;
use anyhow::{Context, Result, ensure};
use linkq::wording::short;
use linkq::{CodeFamily, Content, Losses};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = "For the losses of a link and its traffic, give --fec to `linkq solve`.")]
pub struct Arguments {
    /// A log of probes that were sent about as often as the flow's packets
    #[arg(required_unless_present = "path_loss", conflicts_with_all = ["path_loss", "mean_run"])]
    file: Option<PathBuf>,
    /// In place of a log, the share of packets that the path loses
    #[arg(long, value_name = "SHARE", value_parser = units::share)]
    path_loss: Option<f64>,
    /// The mean number of packets that it loses in a row [default: that of independent losses]
    #[arg(long, value_name = "PACKETS")]
    mean_run: Option<f64>,
    /// 20+4, 20+4x3 to interleave, 10x5 for rows and columns, or 10x5:columns; auto or smpte finds the least
    #[arg(long, value_name = "CODE", default_value = "auto")]
    fec: String,
    /// The share of packets that may stay lost
    #[arg(long, value_name = "SHARE", value_parser = units::share, default_value = "1e-3")]
    loss: f64,
    /// The longest that the receiver may wait to repair a packet
    #[arg(long, value_name = "TIME", value_parser = units::time, default_value = "200ms")]
    max_delay: f64,
    /// The flow's packets a second [default: the log's]
    #[arg(long, value_name = "RATE")]
    packet_rate: Option<f64>,
    /// Also give the losses among so many packets in a row
    #[arg(long, value_name = "PACKETS")]
    block: Option<usize>,
    #[command(flatten)]
    log: LogFlags,
}

/// The losses, their probes a second if they come from a log, and a report on what was read.
fn losses(arguments: &Arguments) -> Result<(Losses, Option<f64>, Report)> {
    let Some(path) = &arguments.file else {
        let loss = arguments.path_loss.unwrap_or(0.0);
        return Ok((Losses::gilbert(loss, arguments.mean_run.unwrap_or(1.0 / (1.0 - loss)))?, None, Report::default()));
    };
    let reading = input::read(path, Content::Probes, &arguments.log.options()?)?;
    ensure!(reading.probes.len() == 1, "the log has {} targets: choose one with --target", reading.probes.len());
    let log = &reading.probes[0];
    ensure!(!log.hides_losses, "this log does not show which probes were lost");
    let losses = Losses::from_fates(log.delay.iter().map(|delay| delay.is_nan())).context("the log has no probes")?;
    let rate = (log.sent.len() - 1) as f64 / (log.sent[log.sent.len() - 1] - log.sent[0]);
    Ok((losses, Some(rate).filter(|rate| rate.is_normal()), super::reading::about(path, reading.notes)))
}

pub fn run(arguments: &Arguments) -> Result<Report> {
    ensure!(arguments.packet_rate.is_none_or(|rate| rate > 0.0), "--packet-rate must be positive");
    let (losses, probe_rate, mut report) = losses(arguments)?;
    let rate = arguments.packet_rate.or(probe_rate);
    if let Some((probes, _)) = probe_rate.zip(rate).filter(|(probes, packets)| *packets > 2.0 * probes) {
        report.warn_once(format!("the log has only {} probes a second, so a faster flow loses longer runs than it shows and may need more parity", short(probes)));
    }
    let repair = match CodeFamily::named(&arguments.fec) {
        Some(family) => {
            let packets = arguments.max_delay
                * rate.context("give --packet-rate, so that --max-delay can be counted in packets")?;
            losses.least_code(family, arguments.loss, (packets + 1e-9) as usize)
        }
        None => losses.repaired_by(arguments.fec.parse()?),
    }?;
    if repair.is_modelled {
        report.warn_once(
            "no block failed in the log, so the remaining loss is estimated from Gilbert's model, which can understate it".into(),
        );
    }
    let delay = rate.map(|rate| repair.code.span() as f64 / rate);
    let in_block = arguments.block.map(|packets| losses.in_block(packets).context("--block")).transpose()?;
    let misses = [
        (repair.residual_loss > arguments.loss)
            .then(|| format!("it leaves more than the --loss of {}", short(arguments.loss))),
        delay
            .is_some_and(|delay| delay > (1.0 + 1e-9) * arguments.max_delay)
            .then(|| format!("a repair can take longer than the --max-delay of {}", time(arguments.max_delay))),
    ];
    let misses = Vec::from_iter(misses.into_iter().flatten());
    let verdict = match (&misses[..], rate) {
        ([], Some(_)) => phrases::GOALS_MET.into(),
        ([], None) => "The goal for the loss is met. Give --packet-rate to have the code's delay checked too.".into(),
        (misses, _) => format!("The code misses its goals: {}.", misses.join(", and ")),
    };
    report.fact("meets_goals", misses.is_empty());
    report.lines =
        vec![repair_sentence(repair, delay), verdict, format!("Without a code, the loss is {}.", short(losses.loss()))];
    let runs = runs_sentences(losses.mean_run(), in_block.as_deref().unwrap_or_default());
    report.offered = netem_commands(Some(losses.netem("DEVICE")));
    report.lines.extend(runs.lines().map(String::from));
    report.fact("fec", repair.code.to_string());
    report.fact("fec_overhead", repair.code.overhead());
    report.fact("fec_delay_ms", delay.map(|seconds| 1e3 * seconds));
    report.fact("failed_blocks", repair.failed_blocks);
    report.fact("residual_loss", repair.residual_loss);
    report.fact("loss", losses.loss());
    report.fact("loss_after_loss", losses.loss_after_loss());
    report.fact("mean_loss_run", losses.mean_run());
    report.fact("losses_in_block", in_block);
    report.fact("netem", losses.netem("eth0"));
    Ok(report)
}
