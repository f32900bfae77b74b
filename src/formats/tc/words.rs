//! The words after a qdisc's name. Each is taken out as it is read, so that those which are not understood are left.

use crate::error::{Error, Result};
use crate::formats::units::Quantity;
use crate::traffic::Framing;

#[derive(Clone, Debug, Default)]
pub struct Words(pub Vec<String>);

/// `tc` reads units in any case, a bare rate as bits and a bare time as microseconds.
pub fn rate(text: &str) -> Result<f64> {
    Quantity::Rate.parse(&text.to_lowercase())
}

pub fn time(text: &str) -> Result<f64> {
    text.parse().map(|micro: f64| 1e-6 * micro).or_else(|_| Quantity::Time.parse(text))
}

/// With `-d`, a size is followed by `/` and its cell.
pub fn bytes(text: &str) -> Result<f64> {
    Quantity::Bytes.parse(text.split('/').next().unwrap_or_default())
}

pub fn number(text: &str) -> Result<f64> {
    text.trim_end_matches('p').parse().map_err(|_| Error::InvalidArgument("expected a number".into()))
}

impl Words {
    pub fn of(text: &str) -> Result<Self> {
        crate::numeric::alloc::collected(text.split_whitespace().map(crate::error::excerpt)).map(Self)
    }

    pub fn flag(&mut self, name: &str) -> bool {
        self.0.iter().position(|word| word == name).map(|place| self.0.remove(place)).is_some()
    }

    /// The word after the first of these names that is there.
    pub fn word(&mut self, names: &[&str]) -> Option<String> {
        let place = self.0.iter().position(|word| names.contains(&word.as_str()))?;
        self.0.remove(place);
        Some(if place < self.0.len() { self.0.remove(place) } else { String::new() })
    }

    pub fn value(&mut self, names: &[&str], read: fn(&str) -> Result<f64>) -> Result<Option<f64>> {
        self.word(names)
            .map(|text| read(&text).map_err(|error| error.at(format_args!("{} {text}", names[0]))))
            .transpose()
    }

    /// `overhead`, `mpu` and `linklayer`, as a shaper, a policer or a size table has them.
    pub fn framing(&mut self, before: Framing) -> Result<Framing> {
        let overhead = before.overhead_bytes() + self.value(&["overhead"], bytes)?.unwrap_or(0.0);
        let least = self.value(&["mpu"], bytes)?.unwrap_or(0.0).max(before.least_frame_bytes());
        let is_atm = self.word(&["linklayer"]).is_some_and(|layer| ["atm", "adsl"].contains(&layer.as_str()));
        Framing::new(overhead, least, is_atm || before.is_atm())
    }

    /// Forgets these names and the word after each.
    pub fn ignore(&mut self, names: &[&str]) {
        while self.word(names).is_some() {}
    }
}
