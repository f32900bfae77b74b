//! `linkq entropy` and `linkq tsallis`.

use super::phrases::packets;
use super::reading::about;
use super::tables::{fine_steps, round_steps};
use crate::input::{self, TableFlags};
use crate::plot::{Curve, Mark, Panel, Style};
use crate::report::Report;
use crate::units;
use anyhow::{Context, Result, ensure};
use linkq::wording::{short, show_rate};
use linkq::{Burstiness, Content, Dist, Warnings};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Entropy {
    /// A table of queue lengths, or `tc -s qdisc` run in a loop, from which to take the averages
    #[arg(conflicts_with_all = ["idle", "mean_length", "load"])]
    file: Option<PathBuf>,
    /// The column of lengths, by name or number
    #[arg(long, requires = "file")]
    column: Option<String>,
    /// The device or the handle of the queue, where tc lists several [default: the longest]
    #[arg(long, requires = "file")]
    interface: Option<String>,
    /// The share of time that the queue is empty
    #[arg(long, value_parser = units::share, requires = "mean_length", conflicts_with = "load")]
    idle: Option<f64>,
    /// The mean queue length in packets, measured with a buffer that never fills
    #[arg(long, visible_alias = "mean", required_unless_present_any = ["file", "load"])]
    mean_length: Option<f64>,
    /// The share of time that the link is busy. Without --mean-length, the mean is estimated from this and the two SCVs
    #[arg(long, value_parser = units::share)]
    load: Option<f64>,
    /// How bursty the arrivals are: the variance of the inter-arrival times over their squared mean (SCV)
    #[arg(long, default_value_t = 1.0)]
    arrival_scv: f64,
    /// The variance of the service times over their squared mean (SCV)
    #[arg(long, default_value_t = 1.0)]
    service_scv: f64,
    /// The share of packets that may be lost
    #[arg(long, value_parser = units::share, default_value = "1e-3")]
    loss: f64,
    #[command(flatten)]
    link: LinkArguments,
    #[command(flatten)]
    table: TableFlags,
}

#[derive(clap::Args)]
pub struct Tsallis {
    /// The Hurst parameter, from 0.5 to below 1
    #[arg(long, required_unless_present = "q", conflicts_with = "q")]
    hurst: Option<f64>,
    /// The parameter q of the Tsallis entropy, in place of --hurst, which sets q = 1.5 - H
    #[arg(long)]
    q: Option<f64>,
    /// The measured mean length
    #[arg(long, visible_alias = "mean", required_unless_present = "load", conflicts_with = "load")]
    mean_length: Option<f64>,
    /// The load, from which Norros's formula guesses the mean length
    #[arg(long, value_parser = units::share)]
    load: Option<f64>,
    /// The share of time that the queue may be longer than the buffer
    #[arg(long, visible_alias = "loss", value_parser = units::share, default_value = "1e-3")]
    overflow: f64,
    #[command(flatten)]
    link: LinkArguments,
}

#[derive(clap::Args)]
struct LinkArguments {
    /// The link's rate, for the buffer in milliseconds
    #[arg(long, value_parser = units::rate, default_value = "1Gbit")]
    rate: f64,
    /// The mean size of a packet, for the buffer in bytes
    #[arg(long, default_value_t = 1500, value_parser = clap::value_parser!(u32).range(1..))]
    packet_bytes: u32,
}

/// The answer, with the distribution's table and plot beside the measured one, if any.
fn answer(
    report: &mut Report,
    link: &LinkArguments,
    target: String,
    capacity: u64,
    law: &Dist,
    measured: Option<&Dist>,
) -> Result<()> {
    let bytes = capacity as f64 * f64::from(link.packet_bytes);
    let ms = 8e3 * bytes / link.rate;
    report.fact("buffer_packets", capacity);
    report.number("buffer_bytes", Some(bytes));
    report.fact("buffer_ms", ms);
    report.fact("bytes_are_rough", true);
    report.fact("packet_bytes", f64::from(link.packet_bytes));
    report.fact("bits_per_second", link.rate);
    report.lines.insert(0, format!("Buffer for {target}: {}, with the one being sent.", packets(capacity)));
    report.lines.insert(
        1,
        format!(
            "This model knows no packet sizes. If packets have {} bytes, the buffer is roughly {} bytes, or {} at {}.",
            link.packet_bytes,
            short(bytes),
            super::phrases::time(1e-3 * ms),
            show_rate(link.rate)
        ),
    );
    let (idle, mean) = (law.cdf(0)?, law.moment(1)?);
    report.lines.insert(2, format!("Idle share {}, mean length {}.", short(idle), short(mean)));
    report.fact("idle", idle);
    report.fact("mean_length", mean);
    let (rows, mut curves) = (round_steps(capacity), Vec::new());
    report.column("length", rows.iter().map(|&n| n as f64));
    for (label, name, dist) in [("model", "model_tail", Some(law)), ("measured", "measured_tail", measured)] {
        let Some(dist) = dist else { continue };
        report.column(name, rows.iter().map(|&n| dist.tail(n)).collect::<linkq::Result<Vec<_>>>()?);
        let points =
            fine_steps(capacity).into_iter().map(|n| Ok((n as f64, dist.tail(n)?))).collect::<Result<Vec<_>>>()?;
        curves.push(Curve::new(label, if label == "model" { Style::Line } else { Style::Points }, points));
    }
    let marks = vec![Mark::Answer(capacity as f64)];
    report.panels.push(Panel { x_label: "n (packets)", y_label: "P(length > n)", curves, marks, ..Panel::default() });
    Ok(())
}

fn sampled(path: &Path, arguments: &Entropy) -> Result<(Dist, Report)> {
    let mut options = arguments.table.options()?;
    input::set(
        &mut options,
        [
            ("column", &arguments.column),
            ("interface", &arguments.interface),
            ("packet-bytes", &Some(arguments.link.packet_bytes.to_string())),
        ],
    )?;
    let reading = input::read(path, Content::Lengths, &options)?;
    let mut report = about(path, reading.notes);
    report.lines.push(format!("Read {} lengths from {}.", reading.rows, path.display()));
    report.fact("samples", reading.rows);
    Ok((reading.lengths.context("there are no lengths")?, report))
}

pub fn entropy(arguments: &Entropy) -> Result<Report> {
    let (measured, report) = arguments.file.as_ref().map(|path| sampled(path, arguments)).transpose()?.unzip();
    let mut report = report.unwrap_or_else(|| Report { title: "maximum entropy".into(), ..Report::default() });
    let law = match (&measured, arguments.mean_length) {
        (Some(measured), _) => {
            let (law, warnings) = Dist::me_from_lengths(measured)?;
            if warnings.contains(Warnings::MODEL_MISMATCH) {
                let causes = "as when a buffer fills or senders react to it";
                report
                    .warnings
                    .push(format!("the lengths are far from the model's shape, {causes}: do not trust the answer"));
            }
            law
        }
        (_, Some(mean)) => Dist::me(
            arguments.idle.or(arguments.load.map(|load| 1.0 - load)).context("--mean-length needs --idle or --load")?,
            mean,
        )?,
        _ => Dist::me_from_scvs(arguments.load.unwrap_or(0.0), arguments.arrival_scv, arguments.service_scv)?,
    };
    let burstiness = Burstiness::new(arguments.arrival_scv.max(1.0), arguments.service_scv.max(1.0))?;
    let capacity = law.mre_capacity_for_loss(arguments.loss, burstiness)?;
    answer(
        &mut report,
        &arguments.link,
        format!("a loss of {}", short(arguments.loss)),
        capacity,
        &law,
        measured.as_ref(),
    )?;
    let losses = round_steps(capacity).into_iter().map(|n| law.mre_loss(n, burstiness).unwrap_or(f64::NAN));
    report.column("loss_at_this_capacity", losses);
    Ok(report)
}

pub fn tsallis(arguments: &Tsallis) -> Result<Report> {
    let hurst = arguments.hurst.or(arguments.q.map(|q| 1.5 - q)).unwrap_or(f64::NAN);
    ensure!((0.5..1.0).contains(&hurst), "--hurst must be at least 0.5 and below 1, or --q above 0.5 and at most 1");
    let mut report =
        Report { title: format!("Tsallis distribution, Hurst parameter {}", short(hurst)), ..Report::default() };
    let law = match arguments.mean_length {
        Some(mean) => Dist::tsallis(arguments.q.unwrap_or(1.5 - hurst), mean)?,
        None => Dist::tsallis_from_hurst(hurst, arguments.load.unwrap_or(0.0))?,
    };
    if arguments.mean_length.is_none() && hurst > 0.5 {
        report.warnings.push(
            "a mean guessed from the load can be off by orders of magnitude: give --mean-length if you can".into(),
        );
    }
    let (parameters, capacity) = (law.tsallis_parameters()?, law.capacity_for_overflow(arguments.overflow)?.max(1));
    report.fact("q", parameters.q);
    report.fact("beta", parameters.beta);
    answer(
        &mut report,
        &arguments.link,
        format!("an overflow of {}", short(arguments.overflow)),
        capacity,
        &law,
        None,
    )?;
    Ok(report)
}
