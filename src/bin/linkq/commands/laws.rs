//! Laws and sizes as flags name them.

use crate::input;
use crate::report::Report;
use anyhow::{Context, Result, bail};
use linkq::{Family, Model, Ph};
use std::path::Path;

/// The simple Internet mix, as IP packets.
const IMIX: &str = "64:7,576:4,1500:1";

/// Bytes, and their weights.
#[derive(Clone)]
pub struct Sizes(pub Vec<f64>, pub Vec<f64>);

pub fn sizes(text: &str) -> Result<Sizes> {
    let pair = |pair: &str| -> Result<(f64, f64)> {
        let (bytes, weight) = pair.split_once(':').unwrap_or((pair, "1"));
        Ok((crate::units::bytes(bytes)?, weight.trim().parse()?))
    };
    let text = if text.eq_ignore_ascii_case("imix") { IMIX } else { text };
    let pairs = text
        .split(',')
        .map(pair)
        .collect::<Result<_>>()
        .context("expected imix, or bytes:weight as in 100:7,1500:1")?;
    let (bytes, weights) = pairs;
    Ok(Sizes(bytes, weights))
}

pub fn law(flag: &str, text: &str, report: &mut Report) -> Result<Ph> {
    let lower = text.to_lowercase();
    let (name, parameter) = lower.split_once(':').unwrap_or((&lower, ""));
    let number = || parameter.parse::<f64>().with_context(|| format!("{name} needs a number, as in {name}:2"));
    let mut fitted = |family| {
        let (law, error) = Ph::fit_family(family, number()?, 1.0, 20, 1e-8)?;
        if error.cdf > 0.01 || error.tail > 0.2 {
            report.warnings.push(format!(
                "{text} is followed only to {:.2} in its cdf and {:.0}% in its tail",
                error.cdf,
                100.0 * error.tail
            ));
        }
        Ok(law)
    };
    let built: Result<Ph> = match name {
        "exponential" | "poisson" if parameter.is_empty() => Ph::exponential(1.0).map_err(Into::into),
        "erlang" => parameter
            .parse()
            .context("erlang needs a whole number, as in erlang:4")
            .and_then(|phases| Ok(Ph::erlang(phases, 1.0)?)),
        "scv" => number().and_then(|scv| Ok(Ph::from_moments(&[1.0, 1.0 + scv])?)),
        "pareto" | "lomax" if number().is_ok_and(|shape| shape <= 1.0) => {
            Err(anyhow::anyhow!("a shape of 1 or less has no mean"))
        }
        "pareto" => fitted(Family::Pareto),
        "lomax" => fitted(Family::Lomax),
        "weibull" => fitted(Family::Weibull),
        "lognormal" => fitted(Family::Lognormal),
        _ => match input::open(Path::new(text), |file| Model::load(file))
            .with_context(|| format!("{flag} is neither a law that --help names nor a saved one"))?
        {
            Model::Law(law) => Ok(law),
            _ => bail!("{text} is a link model: give it as --model"),
        },
    };
    if name == "scv" && number().is_ok_and(|scv| scv > 1.0) {
        report.warnings.push(format!(
            "{text} fixes only two moments: other laws with the same two can need a third of this buffer, or a third more"
        ));
    }
    built.with_context(|| format!("{flag} {text}"))
}
