//! The plain values that words have.

use super::units::Quantity;
use crate::error::{Error, Result, require};

pub fn owned(text: &str) -> Result<String> {
    let mut copy = String::new();
    copy.try_reserve_exact(text.len())?;
    Ok(copy + text)
}

pub fn positive(quantity: Quantity, text: &str) -> Result<f64> {
    let amount = quantity.parse(text)?;
    require!(amount > 0.0, InvalidArgument, "must be positive");
    Ok(amount)
}

pub fn whole(text: &str, least: f64, most: f64) -> Result<f64> {
    let number = text.trim().parse::<f64>().ok().filter(|x| x.fract() == 0.0 && (least..=most).contains(x));
    number.ok_or_else(|| Error::InvalidArgument(format!("must be a whole number from {least} to {most}")))
}

pub fn seconds(text: &str) -> Result<f64> {
    text.parse().or_else(|_| Quantity::Time.parse(text))
}

pub fn one_of<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T> {
    let names = || choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", ");
    let chosen = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(text));
    chosen.map(|choice| choice.1).ok_or_else(|| Error::InvalidArgument(format!("must be one of {}", names())))
}

pub fn is_on(text: &str) -> Result<bool> {
    one_of(text, &[("on", true), ("off", false), ("true", true), ("false", false), ("1", true), ("0", false)])
}

/// The name goes into a shell's command, so it must be harmless there.
pub fn device(name: &str) -> Result<String> {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "._-@:".contains(c));
    require!(is_plain && (1..=127).contains(&name.len()), InvalidArgument, "not a device's name");
    Ok(name.to_owned())
}
