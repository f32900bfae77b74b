//! `linkq fec`, and the sentences on runs of losses that `linkq solve` shares with it.

use super::link_report::{figure, ms};
use super::simulated::percent;
use crate::input::{self, LogFlags};
use crate::report::Report;
use crate::units;
use anyhow::{Context, Result, ensure};
use linkq::wording::short;
use linkq::{Answer, CodeFamily, Content, Losses, Repair};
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

fn repair_sentence(repair: Repair, delay: Option<f64>) -> String {
    format!(
        "With the code {}, which adds {} of parity{}, {} of the blocks fail and a loss of {} remains.",
        repair.code,
        percent(repair.code.overhead()),
        delay.map_or(String::new(), |seconds| format!(" and up to {} of delay", ms(seconds))),
        short(repair.failed_blocks),
        short(repair.residual_loss)
    )
}

fn runs_sentences(mean_run: f64, in_block: &[f64], netem: Option<String>) -> String {
    let after = percent(1.0 - 1.0 / mean_run);
    let mut text = format!(
        "Losses come in runs of {} packets on average: after a loss, {after} of packets are lost too.",
        short(mean_run)
    );
    if let Some(packets) = in_block.len().checked_sub(1) {
        let listed = Vec::from_iter(in_block.iter().take(9).map(|&chance| short(chance)));
        text +=
            &format!("\nAmong {packets} packets in a row, the chances of 0, 1, 2... losses are {}.", listed.join(", "));
    }
    text + &netem.map_or(String::new(), |lines| {
        format!("\nTo lose packets like this on a test bench:\n  {}", lines.replace('\n', "\n  "))
    })
}

pub fn repair_of(answer: &Answer) -> Option<String> {
    Some(repair_sentence(answer.repair()?, figure(answer, "fec_delay")))
}

pub fn runs_of(answer: &Answer) -> Option<String> {
    let runs = runs_sentences(figure(answer, "mean_loss_run")?, answer.losses_in_block(), answer.netem("DEVICE"));
    Some(runs + if answer.tc_commands("").is_some() { "\nTo set the link itself:" } else { "" })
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
    Ok((losses, Some(rate).filter(|rate| rate.is_normal()), super::about(path, reading.notes)))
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
    report.lines =
        vec![repair_sentence(repair, delay), format!("Without a code, the loss is {}.", short(losses.loss()))];
    let runs = runs_sentences(losses.mean_run(), in_block.as_deref().unwrap_or_default(), Some(losses.netem("DEVICE")));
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
