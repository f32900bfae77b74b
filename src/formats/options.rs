//! What a user may have to say about a file.

use super::address::Prefix;
use super::rows::excerpt;
use super::units::Quantity;
use crate::error::{Error, Result, fail, require};

/// The least MTU that IPv4 hosts must take, and the most that a length field holds.
const MTUS: std::ops::RangeInclusive<u32> = 576..=65_535;

/// Which of a capture's directions is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Direction {
    #[default]
    Busier,
    Quieter,
    In,
    Out,
    Both,
    From(Prefix),
}

impl Direction {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(match text.to_lowercase().as_str() {
            "busier" | "auto" => Self::Busier,
            "quieter" | "other" => Self::Quieter,
            "in" | "rx" => Self::In,
            "out" | "tx" => Self::Out,
            "both" => Self::Both,
            _ if text.contains(['.', ':']) => Self::From(Prefix::parse(text)?),
            _ => fail!(InvalidArgument, "must be busier, quieter, in, out, both, or the address that sends"),
        })
    }
}

/// The decimal mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
}

/// Settings for reading a file. Each has the name of the command's flag.
///
/// ```
/// let mut options = linkq::ReadOptions::default();
/// options.set("time-unit", "us")?;
/// assert!(options.set("direction", "sideways").is_err());
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub(super) column: Option<String>,
    pub(super) time_column: Option<String>,
    pub(super) size_column: Option<String>,
    pub(super) delay_column: Option<String>,
    pub(super) decimal: Option<Decimal>,
    pub(super) day_first: Option<bool>,
    pub(super) time_unit: Option<f64>,
    pub(super) delay_unit: Option<f64>,
    pub(super) gaps: bool,
    pub(super) skip_bad_rows: bool,
    pub(super) direction: Direction,
    pub(super) interface: Option<String>,
    pub(super) host: Option<Prefix>,
    pub(super) mtu: Option<u32>,
    pub(super) target: Option<String>,
    pub(super) interval: Option<f64>,
    pub(super) packet_bytes: Option<f64>,
    pub(super) rate_unit: Option<f64>,
    pub(super) zeros_are_idle: bool,
    pub(super) keeps_gaps: bool,
    /// Which rates are read from a file that has those of both directions.
    pub(super) prefers_upload: bool,
    /// Whether messages call the options flags.
    are_flags: bool,
}

/// The readers write these as flags.
const NAMES: [&str; 20] = [
    "column",
    "time-column",
    "size-column",
    "delay-column",
    "time-unit",
    "delay-unit",
    "decimal",
    "dates",
    "gaps",
    "skip-bad-rows",
    "direction",
    "interface",
    "host",
    "mtu",
    "target",
    "interval",
    "packet-bytes",
    "rate-unit",
    "zeros",
    "keep-gaps",
];

fn either<T>(value: &str, choices: [(&str, T); 2]) -> Result<T> {
    let names = format!("must be {} or {}", choices[0].0, choices[1].0);
    choices
        .into_iter()
        .find(|choice| choice.0.eq_ignore_ascii_case(value))
        .map(|choice| choice.1)
        .ok_or(Error::InvalidArgument(names))
}

fn positive(quantity: Quantity, value: &str) -> Result<f64> {
    let amount = quantity.parse(value)?;
    require!(amount > 0.0, InvalidArgument, "must be positive");
    Ok(amount)
}

impl ReadOptions {
    /// For the command, whose messages name each option as a flag.
    #[doc(hidden)]
    pub fn of_flags() -> Self {
        Self { are_flags: true, ..Self::default() }
    }

    /// A reader's message, as the caller names the options.
    pub(super) fn worded(&self, message: String) -> String {
        if self.are_flags {
            return message;
        }
        let as_option =
            |message: String, name: &&str| message.replace(&format!("--{name}"), &format!("the option {name}"));
        let message = NAMES.iter().fold(message, as_option);
        message.replace("give --rate for packets", "read it as packets").replace("give --rate", "read it as packets")
    }

    /// Sets one option, as text. A rejected call changes nothing.
    ///
    /// | name | value |
    /// |---|---|
    /// | `column`, `time-column`, `size-column`, `delay-column` | a column's name, or its number from 1 |
    /// | `time-unit`, `delay-unit` | `s`, `ms`, `us` or `ns` |
    /// | `decimal` | `point` or `comma` |
    /// | `dates` | `day-first` or `month-first` |
    /// | `gaps`, `skip-bad-rows` | `true` or `false` |
    /// | `direction` | `busier`, `quieter`, `in`, `out`, `both`, or the address that sends |
    /// | `interface` | a name, a number, or `all` |
    /// | `host` | an IP address or prefix |
    /// | `mtu`, `packet-bytes` | bytes |
    /// | `target` | a target's name, or its number from 1 |
    /// | `interval` | a time, such as `200ms` |
    /// | `rate-unit` | the unit of a table's rates, such as `kbit`, `Mbit` or `MB/s` |
    /// | `zeros` | `outage` or `idle`: what a rate of 0 stands for |
    /// | `keep-gaps` | `true` if a rate holds through a gap in a table's times |
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        require!(value.len() <= 1000, LimitExceeded, "value has {} bytes: the limit is 1000", value.len());
        let flag = name.trim_start_matches('-').replace('_', "-");
        match self.set_known(&flag, value) {
            Ok(true) => Ok(()),
            Ok(false) => fail!(InvalidArgument, "name is {}: there is no such option", excerpt(name)),
            Err(error) => Err(error.at(self.worded(format!("the value {} of --{flag}", excerpt(value))))),
        }
    }

    fn set_known(&mut self, flag: &str, value: &str) -> Result<bool> {
        let text = || Some(value.to_owned());
        let is_true = || either(value, [("true", true), ("false", false)]);
        match flag {
            "column" => self.column = text(),
            "time-column" => self.time_column = text(),
            "size-column" => self.size_column = text(),
            "delay-column" => self.delay_column = text(),
            "interface" => self.interface = text(),
            "target" => self.target = text(),
            "decimal" => self.decimal = Some(either(value, [("point", Decimal::Point), ("comma", Decimal::Comma)])?),
            "dates" => self.day_first = Some(either(value, [("day-first", true), ("month-first", false)])?),
            "time-unit" if ["d", "day", "days"].contains(&value) => self.time_unit = Some(86_400.0),
            "time-unit" => self.time_unit = Some(Quantity::TimeUnit.parse(value)?),
            "delay-unit" => self.delay_unit = Some(Quantity::TimeUnit.parse(value)?),
            "rate-unit" => self.rate_unit = Some(Quantity::Rate.parse(&format!("1{}", value.replace("byte", "B")))?),
            "zeros" => self.zeros_are_idle = either(value, [("outage", false), ("idle", true)])?,
            "keep-gaps" => self.keeps_gaps = is_true()?,
            "gaps" => self.gaps = is_true()?,
            "skip-bad-rows" => self.skip_bad_rows = is_true()?,
            "direction" => self.direction = Direction::parse(value)?,
            "host" => self.host = Some(Prefix::parse(value)?),
            "interval" => self.interval = Some(positive(Quantity::Time, value)?),
            "packet-bytes" => self.packet_bytes = Some(positive(Quantity::Bytes, value)?),
            "mtu" => {
                let Some(mtu) = value.parse().ok().filter(|mtu| MTUS.contains(mtu)) else {
                    fail!(InvalidArgument, "must be a whole number from {} to {}", MTUS.start(), MTUS.end())
                };
                self.mtu = Some(mtu);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
