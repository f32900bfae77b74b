//! The library's units, as parsers of flags.

use linkq::{Quantity, Result};

pub fn rate(text: &str) -> Result<f64> {
    Quantity::Rate.parse(text)
}

pub fn time(text: &str) -> Result<f64> {
    Quantity::Time.parse(text)
}

pub fn share(text: &str) -> Result<f64> {
    Quantity::Share.parse(text)
}
