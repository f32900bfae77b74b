//! `linkq fit --states`: a Markov chain for a trace of rates.

use super::phrases::{table, time};
use super::reading::about;
use crate::input;
use crate::plot::{Curve, Panel, Style};
use crate::report::Report;
use anyhow::{Context, Result};
use linkq::wording::{short, show_rate};
use linkq::{Content, Model, Rates, ReadOptions};
use std::path::Path;

/// The trace is drawn as its mean over so many parts.
const DRAWN: usize = 600;

fn panel(trace: &Rates) -> Result<Panel> {
    let (ends, width) = (trace.seconds()?, trace.duration().unwrap_or(0.0) / DRAWN as f64);
    let (mut bits, mut start) = (vec![0.0; DRAWN], 0.0);
    for (&end, rate) in ends.iter().zip(trace.bits_per_second()) {
        let parts = bits.iter_mut().enumerate().take((end / width) as usize + 1).skip((start / width) as usize);
        parts.for_each(|(part, bits)| {
            *bits += rate * (end.min(width * (part + 1) as f64) - start.max(width * part as f64)).max(0.0)
        });
        start = end;
    }
    let points = bits.iter().enumerate().map(|(part, bits)| (width * (part as f64 + 0.5), 1e-6 * bits / width));
    let curves = vec![Curve::new("trace", Style::Line, points)];
    Ok(Panel {
        is_x_linear: true,
        is_y_linear: true,
        x_label: "time (s)",
        y_label: "rate (Mbit/s)",
        curves,
        ..Panel::default()
    })
}

pub fn fit(file: &Path, options: &ReadOptions, states: usize) -> Result<(Model, String, Report)> {
    let reading = input::read(file, Content::Rates, options)?;
    let (trace, mut report) = (reading.rates.context("there are no rates")?, about(file, reading.notes));
    let chain = trace.fit(states, Some(&mut input::progress("fitting")))?;
    let (seconds, mean) = (trace.duration().unwrap_or(0.0), trace.mean_bits_per_second());
    report.lines.push(format!(
        "Read {} s with a mean rate of {} from {}.",
        short(seconds),
        show_rate(mean),
        file.display()
    ));
    let fit = chain.fit_quality().filter(|fit| fit.cases > 0);
    report.lines.push(match fit {
        Some(fit) => format!(
            "For Poisson traffic at loads of 0.3 to 0.7, its loss is within a factor of {:.2} of a replay's in the median of {} cases, and {:.2} in the worst.",
            fit.median_loss_factor, fit.cases, fit.worst_loss_factor
        ),
        None => "A replay at loads of 0.3 to 0.7 loses too few packets to check the chain's loss.".into(),
    });
    let stays = chain.seconds()?;
    let rows = chain.bits_per_second().iter().zip(&stays).map(|(&rate, &stay)| vec![show_rate(rate), time(stay)]);
    report.lines.push(String::new());
    report.lines.extend(table(&Vec::from_iter([vec!["rate".into(), "mean time".into()]].into_iter().chain(rows)), 0));
    report.fact("seconds", seconds);
    report.fact("bits_per_second", mean);
    report.fact("states", stays.len());
    report.fact("state_bits_per_second", chain.bits_per_second());
    report.fact("state_seconds", stays.clone());
    report.fact("cases", fit.map_or(0, |fit| fit.cases));
    report.fact("median_loss_factor", fit.map(|fit| fit.median_loss_factor));
    report.fact("worst_loss_factor", fit.map(|fit| fit.worst_loss_factor));
    report.panels.push(panel(&trace)?);
    Ok((Model::Rates(chain), format!("a chain of {} rates", stays.len()), report))
}
