//! Distributions and mixes of packet sizes, by their names in a question.

use super::rows::excerpt;
use super::saved::Model;
use super::units::Quantity;
use crate::error::{Error, Result, fail, require};
use crate::numeric::alloc;
use crate::progress::Watch;
use crate::traffic::{Family, Named, Ph, missing_mean};

/// The simple Internet mix, as IP packets.
const IMIX: &str = "64:7,576:4,1500:1";
/// The same packets as Ethernet frames.
const IMIX_ETHERNET: &str = "78:7,590:4,1514:1";
const NAMES: [&str; 8] = ["exponential", "poisson", "erlang", "scv", "pareto", "lomax", "weibull", "lognormal"];
/// A named distribution is fitted with this many phases, down to this tail.
const PHASES: usize = 20;
const LEAST_TAIL: f64 = 1e-8;

/// The sizes and their weights, from `imix` or `100:7,1500:1`.
pub fn sizes(text: &str) -> Result<[Vec<f64>; 2]> {
    let named =
        [("imix", IMIX), ("imix-ethernet", IMIX_ETHERNET)].into_iter().find(|mix| mix.0.eq_ignore_ascii_case(text));
    let text = named.map_or(text, |mix| mix.1);
    let [mut sizes, mut weights] = [Vec::new(), Vec::new()];
    for pair in text.split(',') {
        let (bytes, weight) = pair.split_once(':').unwrap_or((pair, "1"));
        let (Ok(bytes), Ok(weight)) = (Quantity::Bytes.parse(bytes), weight.trim().parse()) else {
            fail!(InvalidArgument, "expected imix, or bytes:weight as in 100:7,1500:1")
        };
        alloc::push(&mut sizes, bytes)?;
        alloc::push(&mut weights, weight)?;
    }
    Ok([sizes, weights])
}

pub fn is_named(text: &str) -> bool {
    NAMES.iter().any(|name| name.eq_ignore_ascii_case(text.split(':').next().unwrap_or_default()))
}

/// A saved model, from its own text.
pub fn saved(text: &str) -> Result<Model> {
    require!(
        text.trim_start().starts_with('{'),
        InvalidArgument,
        "expected the text of a saved model, which starts with a brace"
    );
    Model::load(text.as_bytes())
}

/// A distribution of inter-arrival times, which unlike one of sizes must have all of its mean in the right place: even the
/// longest gaps only empty the queue, but the mean of the others sets the load.
pub fn of_gaps(named: Named) -> Result<Named> {
    let Some((family, shape)) = named.stands_for else { return Ok(named) };
    Ok(Named { law: missing_mean::completed(named.law, family, shape, LEAST_TAIL)?, ..named })
}

/// A distribution by its name, or a saved one. Its mean is the caller's to set.
pub fn law(text: &str, watch: &dyn Watch, notes: &mut Vec<String>) -> Result<Named> {
    if text.trim_start().starts_with('{') {
        let Model::Law(law) = saved(text)? else {
            fail!(InvalidArgument, "it is a link model or a chain of rates: give it as the model, or as the rates")
        };
        return Ok(law.into());
    }
    let lower = text.to_lowercase();
    let (name, parameter) = lower.split_once(':').unwrap_or((&lower, ""));
    let number = || {
        parameter.parse::<f64>().map_err(|_| Error::InvalidArgument(format!("{name} needs a number, as in {name}:2")))
    };
    let family = match name {
        "exponential" | "poisson" if parameter.is_empty() => return Ph::exponential(1.0).map(Named::from),
        "erlang" => {
            let Ok(phases) = parameter.parse() else {
                fail!(InvalidArgument, "erlang needs a whole number, as in erlang:4")
            };
            return Ph::erlang(phases, 1.0).map(Named::from);
        }
        "scv" => {
            notes.extend((number()? > 1.0).then(|| format!(
                "{text} gives only the mean and the variance: other distributions with the same mean and variance can need from a third of this buffer to a third more"
            )));
            return Ph::from_moments(&[1.0, 1.0 + number()?]).map(Named::from);
        }
        "pareto" | "lomax" if number()? <= 1.0 => fail!(InvalidArgument, "a shape of 1 or less has no mean"),
        "pareto" => Family::Pareto,
        "lomax" => Family::Lomax,
        "weibull" => Family::Weibull,
        "lognormal" => Family::Lognormal,
        _ => fail!(
            InvalidArgument,
            "{} is not one of {}, nor the text of a saved model",
            excerpt(name),
            NAMES.join(", ")
        ),
    };
    let law = Ph::fit_family_watched(family, [number()?, 1.0], PHASES, LEAST_TAIL, watch)?.0;
    Ok(Named { law, stands_for: Some((family, number()?)) })
}
