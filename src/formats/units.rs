//! Rates, times, sizes and shares as people write them.

use crate::error::{Result, fail, require};
use crate::network::Limit;
use crate::traffic::Framing;

/// A kind of amount that is written with a unit.
///
/// ```
/// use linkq::Quantity;
/// assert_eq!([Quantity::Rate.parse("10Mb/s")?, Quantity::Time.parse("250ms")?], [1e7, 0.25]);
/// assert_eq!("64kb".parse(), Ok(linkq::Limit::Bytes(65_536.0)));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// Bits per second, with the units of `tc`, or as `Mb/s` and `MB/s`.
    Rate,
    /// Seconds. A bare number is refused, because `tc` would take it for microseconds and ping for seconds.
    Time,
    /// The seconds in a unit that stands alone, such as `ms`.
    TimeUnit,
    /// Bytes. As in `tc`, `kb` and `mb` are powers of 1024.
    Bytes,
    /// A share, as `0.001` or `0.1%`.
    Share,
}

impl Quantity {
    /// The amount that some text stands for.
    pub fn parse(self, text: &str) -> Result<f64> {
        if self == Self::TimeUnit {
            let Some(seconds) = time_unit(text) else { fail!(InvalidArgument, "the units are s, ms, us and ns") };
            return Ok(seconds);
        }
        let (number, unit) = split(text)?;
        let amount = match self {
            Self::Rate => {
                require!(number > 0.0, InvalidArgument, "must be positive");
                number * rate_unit(number, unit)?
            }
            Self::Bytes => number * size_unit(unit)?,
            Self::Share if unit.is_empty() => number,
            Self::Share if unit == "%" => number / 100.0,
            Self::Share => fail!(InvalidArgument, "expected a share, such as 1e-4 or 0.01%"),
            _ if unit.is_empty() && number == 0.0 => 0.0,
            _ if unit.is_empty() => fail!(InvalidArgument, "needs a unit: s, ms, us or ns"),
            _ => number * Self::TimeUnit.parse(unit)?,
        };
        require!(amount.is_finite(), InvalidArgument, "is beyond the range of a double");
        Ok(amount)
    }
}

impl Quantity {
    /// The same, where a rate may be 0 too.
    pub(super) fn parse_with_zero(self, text: &str) -> Result<f64> {
        let (number, unit) = split(text)?;
        require!(number >= 0.0, InvalidArgument, "must not be negative");
        if number == 0.0 { self.parse(&format!("1{unit}")).map(|_| 0.0) } else { self.parse(text) }
    }
}

/// Splits "1.5e3 Mbit" into its number and its unit.
pub(super) fn split(text: &str) -> Result<(f64, &str)> {
    let text = text.trim();
    let number =
        |end: usize| Some((text.get(..end)?.parse::<f64>().ok().filter(|x| x.is_finite())?, text[end..].trim()));
    let Some(parts) = (1..=text.len().min(40)).rev().find_map(number) else {
        fail!(InvalidArgument, "expected a number")
    };
    Ok(parts)
}

/// The factor of a prefix such as `k` or `mi`.
fn prefix(letters: &str, base: f64) -> Option<f64> {
    let (letter, base) = letters.strip_suffix('i').map_or((letters, base), |letter| (letter, 1024.0));
    Some(base.powi(["", "k", "m", "g", "t"].iter().position(|known| *known == letter)? as i32))
}

fn rate_unit(number: f64, unit: &str) -> Result<f64> {
    // To tc, and so to anyone who copies its command, "mbps" is megabytes; to everyone else "Mbps" is megabits.
    if unit.ends_with("bps") && unit.starts_with(['K', 'M', 'G', 'T']) {
        let letter = &unit[..1];
        fail!(
            InvalidArgument,
            "tc reads this as bytes, and most people as bits: write {number}{letter}bit, or {number}{letter}Bps"
        );
    }
    let lower = unit.to_lowercase();
    let by_case = if unit.ends_with("B/s") { 8.0 } else { 1.0 };
    let endings = [("bits/s", 1.0), ("bit/s", 1.0), ("bit", 1.0), ("bps", 8.0), ("b/s", by_case), ("", 1.0)];
    let known = endings.iter().find_map(|(end, bits)| Some(bits * prefix(lower.strip_suffix(end)?, 1000.0)?));
    let Some(bits) = known else {
        fail!(InvalidArgument, "the units are bit, kbit, mbit, gbit, tbit, kibit... and bps, kbps... for bytes")
    };
    Ok(bits)
}

fn size_unit(unit: &str) -> Result<f64> {
    let lower = unit.to_lowercase();
    let endings = [("bytes", 1.0), ("byte", 1.0), ("bit", 0.125), ("b", 1.0), ("", 1.0)];
    let known = endings.iter().find_map(|(end, bytes)| Some(bytes * prefix(lower.strip_suffix(end)?, 1024.0)?));
    let Some(bytes) = known else { fail!(InvalidArgument, "the units are b, kb, mb and gb") };
    Ok(bytes)
}

/// The seconds in a unit of time.
pub(super) fn time_unit(unit: &str) -> Option<f64> {
    Some(match unit.to_lowercase().as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "ms" | "msec" | "msecs" | "milli" | "millis" | "millisec" | "millisecond" | "milliseconds" => 1e-3,
        "us" | "µs" | "μs" | "usec" | "usecs" | "micro" | "micros" | "microsec" | "microsecond" | "microseconds" => {
            1e-6
        }
        "ns" | "nsec" | "nsecs" | "nano" | "nanos" | "nanosec" | "nanosecond" | "nanoseconds" => 1e-9,
        _ => return None,
    })
}

impl std::str::FromStr for Limit {
    type Err = crate::Error;

    /// `3500b`, `64kb`, `20ms`, `100p` or `none`.
    fn from_str(text: &str) -> Result<Self> {
        if ["none", "unbounded", "inf"].contains(&text.to_lowercase().as_str()) {
            return Ok(Self::Unbounded);
        }
        let (number, unit) = split(text)?;
        if ["p", "pkt", "pkts", "packet", "packets"].contains(&unit.to_lowercase().as_str()) {
            return Self::new(crate::Unit::Packets, number);
        }
        match (time_unit(unit), size_unit(unit)) {
            (Some(seconds), _) => Ok(Self::Seconds(number * seconds)),
            (_, Ok(bytes)) if !unit.is_empty() => Ok(Self::Bytes(number * bytes)),
            _ => fail!(
                InvalidArgument,
                "needs a unit: bytes as in 3500b or 64kb, time as in 20ms, or packets as in 100p"
            ),
        }
    }
}

impl std::str::FromStr for Framing {
    type Err = crate::Error;

    /// The bytes that are added to each packet, or the words of [`Framing::named`].
    fn from_str(text: &str) -> Result<Self> {
        Quantity::Bytes.parse(text).map_or_else(|_| Self::named(text), |overhead| Self::new(overhead, 0.0, false))
    }
}

#[cfg(test)]
#[test]
fn units_are_those_of_tc() {
    let [rate, time, share] =
        [Quantity::Rate, Quantity::Time, Quantity::Share].map(|quantity| move |text| quantity.parse(text));
    for (text, bits) in [
        ("100Mbit", 1e8),
        ("1.5 mbit", 1.5e6),
        ("2e3", 2e3),
        ("1kbps", 8e3),
        ("1MBps", 8e6),
        ("2Kibit", 2048.0),
        ("1G", 1e9),
        ("10Mb/s", 1e7),
        ("10Mbit/s", 1e7),
        ("10MB/s", 8e7),
    ] {
        assert_eq!(rate(text).unwrap(), bits);
    }
    assert!(["100Mbps", "fast", "-1bit", "1 furlong", "inf"].iter().all(|text| rate(text).is_err()));
    assert_eq!([time("250ms").unwrap(), time("2secs").unwrap(), share("0.5%").unwrap()], [0.25, 2.0, 0.005]);
    assert!(time("10").is_err() && time("10m").is_err());
    let limits = ["3500b", "20ms", "100p", "1mb"].map(|text| text.parse::<Limit>().unwrap());
    assert_eq!(limits, [Limit::Bytes(3500.0), Limit::Seconds(0.02), Limit::Packets(100), Limit::Bytes(1_048_576.0)]);
    assert!("3500".parse::<Limit>().is_err());
}
