//! `linkq probe`.

use super::phrases::packets;
use super::phrases::time;
use super::reading::about;
use crate::input::{self, LogFlags};
use crate::live::{self, LiveFlags};
use crate::plot::{Curve, Mark, Panel, Style};
use crate::report::Report;
use crate::units;
use anyhow::{Context, Result};
use linkq::wording::{short, show_rate};
use linkq::{Content, Interval, Path, ProbeLog, ProbeOptions, Probes, QueueKind};
use serde_json::Value;
use std::path::PathBuf;

/// A plot shows at most about this many replies, and as many losses.
const MOST_DRAWN: usize = 4000;

/// The start of the line that ends the answer proper.
const KIND: &str = "Kind:";

#[derive(clap::Args)]
pub struct Arguments {
    /// A log of ping, fping, irtt or flent, or a table of times and delays
    #[arg(required_unless_present = "live")]
    file: Option<PathBuf>,
    /// The bottleneck's rate. With it, the buffer is also given in bytes, and the answer ends with the cure
    #[arg(long, value_parser = units::rate)]
    rate: Option<f64>,
    /// The mean size of the other traffic's packets
    #[arg(long, default_value_t = 1514, value_parser = clap::value_parser!(u32).range(1..))]
    packet_bytes: u32,
    /// How much the other traffic's packet sizes vary, as their variance over their squared mean: 0 for one size, as under a bulk transfer, and 1 for exponential
    #[arg(long, default_value_t = 0.0)]
    size_scv: f64,
    /// The size of a probe on the link
    #[arg(long, default_value_t = 98)]
    probe_bytes: u32,
    /// The delay of the empty path [default: measured]
    #[arg(long, value_parser = units::time, allow_hyphen_values = true)]
    base_delay: Option<f64>,
    /// How much the empty path's delay varies [default: measured]
    #[arg(long, value_parser = units::time)]
    jitter: Option<f64>,
    #[command(flatten)]
    cure: super::cure::CureFlags,
    #[command(flatten)]
    live: LiveFlags,
    #[command(flatten)]
    log: LogFlags,
}

/// An empty accumulator, for delays that are rounded to this step.
fn accumulator(arguments: &Arguments, resolution: f64) -> Result<Probes> {
    let mut options = ProbeOptions::for_path();
    // A log is read for all that it shows, and the answer says how long ago that was.
    options.set_horizon(f64::INFINITY)?;
    options.set_base_delay(arguments.base_delay)?;
    options.set_size_scv(arguments.size_scv)?;
    if let Some(jitter) = arguments.jitter {
        options.set_jitter(jitter.max(resolution))?;
    }
    options.set_probe_service_time(arguments.rate.map_or(0.0, |rate| 8.0 * f64::from(arguments.probe_bytes) / rate))?;
    Ok(Probes::new(&options)?)
}

fn path(arguments: &Arguments, log: &ProbeLog) -> Result<Path> {
    let mut probes = accumulator(arguments, log.resolution)?;
    probes.add(&log.sent, &log.delay, None)?;
    Ok(probes.path(arguments.rate, arguments.packet_bytes.into())?)
}

fn record(report: &mut Report, arguments: &Arguments, log: &ProbeLog, path: &Path) {
    let delays = || log.delay.iter().copied().filter(|delay| !delay.is_nan());
    let ms = |seconds: Option<f64>| seconds.map(|seconds| 1e3 * seconds);
    report.fact("target", log.target.clone());
    report.fact("replies", delays().count());
    report.fact("lost", log.delay.len() - delays().count());
    report.fact("least_delay_ms", ms(delays().reduce(f64::min)));
    report.fact("greatest_delay_ms", ms(delays().reduce(f64::max)));
    report.fact("kind", path.kind.name());
    report.fact("rate_varies", path.rate_varies);
    report.fact("evidence", path.evidence.clone());
    report.fact("advice", path.advice.clone());
    report.fact("reason", path.buffer_seconds.is_none().then(|| path.evidence.clone()));
    for (name, interval, factor) in [
        ("buffer_packets", path.buffer_packets, 1.0),
        ("buffer_bytes", path.buffer_bytes, 1.0),
        ("buffer_ms", path.buffer_seconds, 1e3),
        ("cross_bits_per_second", path.cross_bits_per_second, 1.0),
        ("available_bits_per_second", path.available_bits_per_second, 1.0),
    ] {
        report.number(name, interval.map(|interval| factor * interval.value));
        report.ends(name, interval, factor);
    }
    let packet_bytes = f64::from(arguments.packet_bytes);
    let at_least_bytes =
        path.at_least_seconds.zip(arguments.rate).map(|(seconds, rate)| (seconds * rate / 8.0).floor());
    report.fact("packet_bytes", arguments.rate.map(|_| packet_bytes));
    report.fact("bits_per_second", arguments.rate);
    report.number("at_least_packets", at_least_bytes.map(|bytes| (bytes / packet_bytes).ceil()));
    report.number("at_least_bytes", at_least_bytes);
    report.fact("at_least_ms", ms(path.at_least_seconds));
    report.fact("loss", path.loss.filter(|_| !log.hides_losses));
    report.fact("added_delay_ms", ms(path.added_delay));
    report.fact("held_ms", ms(path.held_seconds));
    report.fact("base_delay_ms", ms(path.base_delay));
    report.fact("jitter_ms", ms(path.jitter));
    for (name, delays) in [("idle", path.idle_delay), ("loaded", path.loaded_delay)] {
        report.fact(&format!("{name}_median_ms"), ms(delays.map(|delays| delays[0])));
        report.fact(&format!("{name}_p95_ms"), ms(delays.map(|delays| delays[1])));
    }
}

fn in_words(arguments: &Arguments, log: &ProbeLog, path: &Path) -> Vec<String> {
    let with_ends = |interval: Interval, show: &dyn Fn(f64) -> String| {
        format!("{} (95%: {} to {})", show(interval.value), show(interval.low), show(interval.high))
    };
    let mut lines = Vec::new();
    match (path.buffer_seconds, path.buffer_bytes.zip(path.buffer_packets)) {
        (Some(seconds), Some((bytes, count))) => lines.extend([
            format!("Buffer: {}, which is {} bytes.", with_ends(seconds, &time), short(bytes.value)),
            format!(
                "If the queue is limited in packets, it holds {} of {} bytes.",
                packets(count.value as u64),
                arguments.packet_bytes
            ),
        ]),
        (Some(seconds), None) => {
            lines.push(format!("Buffer: {}. Give --rate for bytes and packets.", with_ends(seconds, &time)))
        }
        (None, _) => lines.push("The log cannot tell the buffer.".into()),
    }
    lines.push(format!("{KIND} {}: {}.", path.kind.name().replace('_', " "), path.evidence));
    lines.extend(
        path.at_least_seconds
            .map(|seconds| format!("If the longest delays come from its queue, it holds at least {}.", time(seconds))),
    );
    lines.extend(
        path.loss.filter(|_| !log.hides_losses).map(|loss| format!("Loss: {}% of the probes.", short(100.0 * loss))),
    );
    lines.extend(path.added_delay.map(|seconds| format!("Delay added under load: {}.", time(seconds))));
    for (label, delays) in [("when idle", path.idle_delay), ("under load", path.loaded_delay)] {
        lines.extend(
            delays.map(|[median, late]| {
                format!("Delay {label}: median {}, 95th percentile {}.", time(median), time(late))
            }),
        );
    }
    for (label, rate) in [("Cross traffic", path.cross_bits_per_second), ("Available", path.available_bits_per_second)]
    {
        lines.extend(rate.map(|rate| format!("{label}: {}", with_ends(rate, &show_rate))));
    }
    lines.extend(path.advice.as_ref().map(|advice| format!("To learn more, {advice}.")));
    let needs_load = matches!(path.kind, QueueKind::Unknown | QueueKind::Unfilled | QueueKind::NoDelay);
    lines.extend(
        (needs_load && path.advice.is_some() && !path.rate_varies)
            .then(|| "`linkq probe --live HOST` does the probing.".into()),
    );
    lines
}

fn panel(log: &ProbeLog, path: &Path) -> Panel {
    let start = log.sent.first().copied().unwrap_or(0.0);
    let probes = || log.sent.iter().zip(&log.delay).map(|(sent, delay)| (sent - start, 1e3 * delay));
    let thinned =
        |points: Vec<(f64, f64)>| Vec::from_iter(points.iter().copied().step_by(points.len() / MOST_DRAWN + 1));
    let top = 1.04 * probes().fold(0.0, |most, probe| probe.1.max(most));
    let curves = vec![
        Curve::new("replies", Style::Dots, thinned(probes().filter(|probe| !probe.1.is_nan()).collect())),
        Curve::new(
            "lost",
            Style::Crosses,
            thinned(probes().filter(|probe| probe.1.is_nan()).map(|probe| (probe.0, top)).collect()),
        ),
    ];
    let levels = [("base", path.base_delay), ("ceiling", path.ceiling_delay)];
    let marks = levels.into_iter().filter_map(|(label, delay)| Some(Mark::Level(1e3 * delay?, label))).collect();
    let x_label = if log.interval_is_assumed { "probe" } else { "time (s)" };
    Panel { x_label, y_label: "delay (ms)", curves, marks, is_x_linear: true, is_y_linear: true, ..Panel::default() }
}

pub fn run(arguments: &Arguments) -> Result<Report> {
    let options = arguments.log.options()?;
    let (name, reading) = match &arguments.live.live {
        Some(host) => {
            let read = |probes: &Probes| probes.path(arguments.rate, arguments.packet_bytes.into());
            let log = live::measure(&arguments.live, host, accumulator(arguments, 0.0)?, read)?;
            (PathBuf::from(host), linkq::Reading::new(Content::Probes, log.as_bytes(), &linkq::ReadOptions::default())?)
        }
        None => {
            let file = arguments.file.clone().unwrap_or_default();
            let reading = input::read(&file, Content::Probes, &options)?;
            (file, reading)
        }
    };
    let mut report = about(&name, reading.notes);
    let paths = reading.probes.iter().map(|log| path(arguments, log)).collect::<Result<Vec<_>>>()?;

    let mut targets = Vec::new();
    for (log, path) in reading.probes.iter().zip(&paths) {
        let mut own = Report::default();
        record(&mut own, arguments, log, path);
        report.lines.extend((paths.len() > 1).then(|| format!("{}:", log.target)));
        report.lines.extend(in_words(arguments, log, path));
        report.lines.push(format!(
            "Read {} replies and {} lost probes from {}.",
            own.facts["replies"],
            own.facts["lost"],
            name.display()
        ));
        report.panels.extend((report.panels.len() < 4).then(|| panel(log, path)));
        targets.push(Value::Object(own.facts));
    }
    report.lead = report.lines.iter().position(|line| line.starts_with(KIND)).map_or(0, |place| place + 1);
    // The fields at the top are those of the first target that has a buffer.
    let first = paths.iter().position(|path| path.buffer_seconds.is_some()).unwrap_or(0);
    record(&mut report, arguments, reading.probes.get(first).context("there are no probes")?, &paths[first]);
    if paths[first].buffer_seconds.is_some() {
        report.warn(paths[first].warnings);
    }
    super::cure::add(&mut report, &paths[first], arguments.rate, &arguments.cure)?;
    if targets.len() > 1 {
        report.fact("targets", targets);
    }
    Ok(report)
}
