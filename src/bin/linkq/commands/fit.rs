//! `linkq fit`.

use super::link_flags::{FIT, Flags};
use super::reading::about;
use super::size;
use super::tables::Sources;
use crate::input::{self, PacketFlags};
use crate::plot::{Curve, Panel, Style};
use crate::report::Report;
use anyhow::{Context, Result};
use linkq::wording::short;
use linkq::{Content, Model, Ph, Traffic, Unit};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// Samples of a time, one to a row; with --rate, packets as for `size`; or with --states, a trace of rates
    file: PathBuf,
    /// Where to save the model
    #[arg(short, long, value_name = "MODEL.json")]
    output: Option<PathBuf>,
    /// The most phases that the fitted distribution may have
    #[arg(long, default_value_t = 12, conflicts_with = "rate")]
    max_phases: usize,
    /// Fit a Markov chain of at most so many rates, from 2 to 12, to a trace of rates
    #[arg(long, value_name = "COUNT", conflicts_with_all = ["rate", "max_phases"])]
    states: Option<usize>,
    /// The unit of a table's rates, such as kbit or Mbit [default: the header's]
    #[arg(long, value_name = "UNIT", requires = "states")]
    rate_unit: Option<String>,
    /// What a rate of 0 stands for [default: outage]
    #[arg(long, value_parser = ["outage", "idle"], requires = "states")]
    zeros: Option<String>,
    /// A rate holds through a gap in a table's times, which is otherwise left out
    #[arg(long, requires = "states")]
    keep_gaps: bool,
    /// The time of one row, for rates that have no times
    #[arg(long, value_name = "TIME", requires = "states")]
    interval: Option<String>,
    /// The column of samples or of rates, by name or number
    #[arg(long, conflicts_with = "rate")]
    column: Option<String>,
    #[command(flatten)]
    flags: Flags<FIT>,
    #[command(flatten)]
    packets: PacketFlags,
}

pub fn run(arguments: &Arguments, draws: bool) -> Result<Report> {
    let (model, what, mut report) = match arguments.states {
        Some(states) => chain(arguments, states),
        None if arguments.flags.has("rate") => link(arguments, draws),
        None => law(arguments),
    }?;
    let mut saved = "give --output to save it".to_owned();
    if let Some(path) = &arguments.output {
        std::fs::write(path, model.save()? + "\n").with_context(|| format!("cannot write {}", path.display()))?;
        saved = format!("saved as {}", path.display());
    }
    report.lines.insert(0, format!("Fitted {what}; {saved}."));
    Ok(report)
}

fn chain(arguments: &Arguments, states: usize) -> Result<(Model, String, Report)> {
    let (Arguments { column, rate_unit, zeros, interval, .. }, mut options) =
        (arguments, arguments.packets.table.options()?);
    input::set(&mut options, [("column", column), ("rate-unit", rate_unit), ("zeros", zeros), ("interval", interval)])?;
    options.set("keep-gaps", &arguments.keep_gaps.to_string())?;
    super::chain::fit(&arguments.file, &options, states)
}

fn link(arguments: &Arguments, draws: bool) -> Result<(Model, String, Report)> {
    let link = arguments.flags.words()?.link()?;
    let (capture, mut report) = size::read(&arguments.file, &arguments.packets)?;
    let (model, replay) = (size::fit(&capture.trace, &link)?, Traffic::from_trace(&capture.trace));
    report.fact("load", link.load(&replay)?);
    size::judge(&mut report, &model);
    let lossless = link.limit_for_loss(&replay, Unit::Packets, 0.0)?;
    Sources { link: &link, model: Some(&model), replay: Some(&replay), tolerance: None }.add(
        &mut report,
        &lossless,
        draws,
    );
    let (arrivals, service) = model.fit_quality().unwrap_or_default().phases;
    Ok((Model::Link(model), format!("a link model of {arrivals} by {service} phases"), report))
}

fn law(arguments: &Arguments) -> Result<(Model, String, Report)> {
    let mut options = arguments.packets.table.options()?;
    input::set(&mut options, [("column", &arguments.column)])?;
    let reading = input::read(&arguments.file, Content::Samples, &options)?;
    let (mut samples, notes) = (reading.samples, reading.notes);
    let (law, log_likelihood) =
        Ph::fit_weighted(&samples, None, arguments.max_phases, Some(&mut input::progress("fitting")))?;
    samples.sort_unstable_by(f64::total_cmp);
    let (mut report, count) = (about(&arguments.file, notes), samples.len() as f64);
    let above = |x: f64| 1.0 - samples.partition_point(|&sample| sample <= x) as f64 / count;

    // Points evenly through the body, and geometrically through the tail.
    let shares = (1..40)
        .map(|k| 1.0 - 0.02 * f64::from(k))
        .chain((0..).map(|k| 0.2 * 0.7_f64.powi(k)).take_while(|share| share * count >= 1.0));
    let x: Vec<f64> = shares.map(|share| samples[((1.0 - share) * count) as usize]).collect();
    let mut tail = vec![0.0; x.len()];
    law.tail(&x, &mut tail)?;
    let worst = x.iter().zip(&tail).map(|(&x, tail)| (above(x) - tail).abs()).fold(0.0, f64::max);
    report.lines.push(format!("Read {count} samples from {}.", arguments.file.display()));
    report.lines.push(format!(
        "The log-likelihood is {} for each sample. The fitted and the measured cumulative distributions differ by at most {}.",
        short(log_likelihood / count),
        short(worst)
    ));
    report.fact("samples", samples.len());
    report.fact("phases", law.phases());
    report.fact("log_likelihood", log_likelihood);
    report.fact("worst_cdf_error", worst);
    report.column("order", [1.0, 2.0, 3.0]);
    report.column("model_moment", [1, 2, 3].map(|order| law.moment(order).unwrap_or(f64::NAN)));
    report.column("sample_moment", [1, 2, 3].map(|order| samples.iter().map(|x| x.powi(order)).sum::<f64>() / count));
    let curves = vec![
        Curve::new("model", Style::Line, x.iter().copied().zip(tail)),
        Curve::new("samples", Style::Points, x.iter().map(|&x| (x, above(x)))),
    ];
    report.panels.push(Panel { x_label: "x", y_label: "P(X > x)", curves, ..Panel::default() });
    let what = format!("a distribution of {} phases", law.phases());
    Ok((Model::Law(law), what, report))
}
