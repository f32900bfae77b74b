//! The words after a qdisc's name. Each is taken out as it is read, so that those which are not understood are left.

use crate::error::{Error, Result, require};
use crate::formats::units::Quantity;
use crate::traffic::Framing;

#[derive(Clone, Debug, Default)]
pub struct Words(pub Vec<String>);

/// `tc` reads units in any case, a bare rate as bits and a bare time as microseconds.
pub fn rate(text: &str) -> Result<f64> {
    let rate = Quantity::Rate.parse(&text.to_lowercase())?;
    require!((1.0..=1e15).contains(&rate), InvalidArgument, "must be from 1bit to 1000Tbit");
    Ok(rate)
}

pub fn time(text: &str) -> Result<f64> {
    let seconds = text.parse().map(|micro: f64| 1e-6 * micro).or_else(|_| Quantity::Time.parse(text))?;
    require!((0.0..=1e9).contains(&seconds), InvalidArgument, "must be from 0 to 1e9 s");
    Ok(seconds)
}

/// With `-d`, a size is followed by `/` and its cell.
pub fn bytes(text: &str) -> Result<f64> {
    let bytes = signed_bytes(text)?;
    require!((0.0..=1e10).contains(&bytes), InvalidArgument, "must be from 0 to 1e10 bytes");
    Ok(bytes)
}

fn signed_bytes(text: &str) -> Result<f64> {
    Quantity::Bytes.parse(text.split('/').next().unwrap_or_default())
}

pub fn number(text: &str) -> Result<f64> {
    let number = text.trim_end_matches('p').parse().ok().filter(|number: &f64| number.abs() <= u32::MAX.into());
    number.ok_or_else(|| Error::InvalidArgument("expected a number of at most 32 bits".into()))
}

impl Words {
    pub fn of(text: &str) -> Result<Self> {
        crate::numeric::alloc::collected(text.split_whitespace().map(crate::error::excerpt)).map(Self)
    }

    pub fn flag(&mut self, name: &str) -> bool {
        self.last_of(&[name]).is_some()
    }

    /// The last of these flags that is there, as that is the one that `tc` heeds.
    pub fn last_of(&mut self, names: &[&str]) -> Option<String> {
        self.0.extract_if(.., |word| names.contains(&word.as_str())).last()
    }

    /// The word after the last of these names that is there.
    pub fn word(&mut self, names: &[&str]) -> Option<String> {
        let mut last = None;
        while let Some(place) = self.0.iter().position(|word| names.contains(&word.as_str())) {
            last = Some(self.0.drain(place..self.0.len().min(place + 2)).nth(1).unwrap_or_default());
        }
        last
    }

    /// The same for all the amounts that follow it.
    pub fn numbers(&mut self, names: &[&str]) -> Vec<String> {
        let mut last = Vec::new();
        while let Some(place) = self.0.iter().position(|word| names.contains(&word.as_str())) {
            let is_amount =
                |word: &&String| word.trim_start_matches(['-', '.']).starts_with(|c: char| c.is_ascii_digit());
            let count = self.0[place + 1..].iter().take_while(is_amount).count();
            last = self.0.drain(place..=place + count).skip(1).collect();
        }
        last
    }

    pub fn value(&mut self, names: &[&str], read: fn(&str) -> Result<f64>) -> Result<Option<f64>> {
        self.word(names)
            .map(|text| read(&text).map_err(|error| error.at(format_args!("{} {text}", names[0]))))
            .transpose()
    }

    /// `overhead`, `mpu` and `linklayer`, as a shaper, a policer or a size table has them.
    pub fn framing(&mut self, before: Framing) -> Result<Framing> {
        let overhead = before.overhead_bytes() + self.value(&["overhead"], signed_bytes)?.unwrap_or(0.0);
        let least = self.value(&["mpu"], bytes)?.unwrap_or(0.0).max(before.least_frame_bytes());
        let is_atm = self.word(&["linklayer"]).is_some_and(|layer| ["atm", "adsl"].contains(&layer.as_str()));
        Framing::new(overhead, least, is_atm || before.is_atm())
    }

    /// Forgets these names and the word after each.
    pub fn ignore(&mut self, names: &[&str]) {
        self.word(names);
    }
}
