//! The reports of iperf3: as JSON, as a stream of JSON lines, or as text. A saved chain is JSON too, and is told apart here.

use super::samples::{ACHIEVED, Samples};
use crate::error::{Error, Result, fail, require};
use crate::formats::lines::Lines;
use crate::formats::saved::{SavedRates, check_format};
use crate::formats::units::Quantity;
use crate::formats::{ReadOptions, Reading};
use serde::Deserialize;
use serde::de::{Deserializer, SeqAccess, Visitor};

/// A day of reports on ten streams is about this long.
const MAX_JSON_BYTES: u64 = 1 << 30;
const AT_SENDER: &str = "iperf3 measured at the sender, where it counts what the socket takes in bursts: the receiver's report is nearer to the link";

#[derive(Clone, Copy, Deserialize)]
struct Sum {
    start: f64,
    end: f64,
    bits_per_second: f64,
    #[serde(default)]
    omitted: bool,
    #[serde(default)]
    sender: bool,
    /// Only UDP counts them.
    packets: Option<f64>,
}

#[derive(Default, Deserialize)]
struct Interval {
    sum: Option<Sum>,
}

/// The intervals, one after the other. Their clock starts again after those that are omitted, and in each joined report.
#[derive(Default)]
struct Intervals {
    samples: Samples,
    seconds: f64,
    /// The length of the first.
    usual: Option<f64>,
    is_at_sender: bool,
}

impl Intervals {
    fn add(&mut self, sum: Sum) -> Result<()> {
        let length = sum.end - sum.start;
        require!(sum.bits_per_second >= 0.0, InvalidArgument, "the rate {} is negative", sum.bits_per_second);
        require!(length >= 0.0, InvalidArgument, "the time goes back from {} to {} s", sum.start, sum.end);
        require!(
            !(sum.sender && sum.packets.is_some()),
            InvalidArgument,
            "this is the report of a UDP sender, which shows what it offered and not what the link carried: give the receiver's"
        );
        // A report ends with a sliver of an interval, whose rate means nothing.
        if !sum.omitted && length > 0.5 * *self.usual.get_or_insert(length) {
            self.samples.add(self.seconds, sum.bits_per_second)?;
            (self.seconds, self.is_at_sender) = (self.seconds + length, sum.sender);
        }
        Ok(())
    }

    fn into_reading(self, options: &ReadOptions) -> Result<Reading> {
        let notes = [ACHIEVED].into_iter().chain(self.is_at_sender.then_some(AT_SENDER));
        self.samples.into_reading(1.0, options, notes.map(String::from).collect())
    }
}

impl<'de> Visitor<'de> for Intervals {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a list of intervals")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> std::result::Result<Self, A::Error> {
        while let Some(Interval { sum }) = list.next_element()? {
            sum.into_iter().try_for_each(|sum| self.add(sum)).map_err(serde::de::Error::custom)?;
        }
        Ok(self)
    }
}

impl<'de> Deserialize<'de> for Intervals {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

#[derive(Deserialize)]
struct Report {
    intervals: Option<Intervals>,
    error: Option<String>,
    format: Option<String>,
    version: Option<serde_json::Number>,
    rates: Option<SavedRates>,
}

#[derive(Deserialize)]
struct Event {
    data: Interval,
}

pub fn read_json(lines: Lines, options: &ReadOptions) -> Result<Reading> {
    if lines.head().next().is_some_and(|line| line.text.starts_with("{\"event\"")) {
        let mut intervals = Intervals::default();
        lines.for_each(|line| match serde_json::from_str::<Event>(line.text) {
            Ok(event) => {
                event.data.sum.filter(|_| line.text.contains("\"interval\"")).map_or(Ok(()), |sum| intervals.add(sum))
            }
            Err(_) if line.is_open || !line.text.contains("\"interval\"") => Ok(()),
            Err(error) => Err(Error::InvalidArgument(error.to_string())),
        })?;
        return intervals.into_reading(options);
    }
    match lines.json(MAX_JSON_BYTES)? {
        Report { format: Some(format), version, rates, .. } => {
            check_format(&format, version)?;
            let Some(rates) = rates else {
                fail!(InvalidArgument, "this saved model is of traffic, and not of a link's rates")
            };
            Ok(Reading { rows: rates.states(), rates: Some(rates.build()?), ..Reading::default() })
        }
        Report { intervals: Some(intervals), .. } if intervals.samples.rows > 0 => intervals.into_reading(options),
        Report { error: Some(error), .. } => {
            fail!(InvalidArgument, "iperf3 failed with {}", crate::formats::excerpt(&error))
        }
        _ => fail!(InvalidArgument, "this JSON has neither the intervals of iperf3 nor a saved chain of rates"),
    }
}

/// `[  5]   0.00-1.00   sec  11.2 MBytes  94.1 Mbits/sec`, as its stream and its figures. The lines that sum up are none.
fn interval_of(text: &str) -> Option<(&str, Sum)> {
    let (stream, rest) = text[text.find('[')? + 1..].rsplit_once(']')?;
    let words = Vec::from_iter(rest.split_whitespace().take(16));
    let [span, "sec", _, _, number, unit, ref others @ ..] = words[..] else { return None };
    let (start, end) = span.split_once('-')?;
    let unit = unit.strip_suffix("/sec")?;
    let unit = match unit.strip_suffix("Bytes") {
        Some(prefix) => 8.0 * Quantity::Bytes.parse(&format!("1{prefix}b")).ok()?,
        None => Quantity::Rate.parse(&format!("1{unit}/s")).ok()?,
    };
    // After the rate, a UDP sender has one number, and a TCP sender its retransmissions and its window.
    let datagrams = if let [count] = others { count.parse().ok() } else { None };
    let sum = Sum {
        start: start.parse().ok()?,
        end: end.parse().ok()?,
        bits_per_second: unit * number.parse::<f64>().ok()?,
        omitted: others.contains(&"(omitted)"),
        sender: datagrams.is_some() || others.iter().any(|word| word.ends_with("Bytes")),
        packets: datagrams,
    };
    (!others.iter().any(|word| ["sender", "receiver"].contains(word))).then_some((stream, sum))
}

pub fn is_text(lines: &Lines) -> bool {
    lines.head().take(200).any(|line| interval_of(line.text).is_some())
}

pub fn read_text(lines: Lines, options: &ReadOptions) -> Result<Reading> {
    let streams =
        Vec::from_iter(lines.head().take(400).filter_map(|line| interval_of(line.text)).map(|interval| interval.0));
    let wanted = streams
        .iter()
        .find(|stream| stream.starts_with("SUM"))
        .or(streams.first())
        .map_or(String::new(), |stream| stream.to_string());
    let mut intervals = Intervals::default();
    lines.for_each(|line| {
        interval_of(line.text).filter(|found| found.0 == wanted).map_or(Ok(()), |found| intervals.add(found.1))
    })?;
    intervals.into_reading(options)
}

#[cfg(test)]
#[test]
fn a_line_of_text_has_its_rate_and_a_total_has_none() {
    let rate = |text| interval_of(text).map(|found| found.1.bits_per_second);
    assert_eq!(rate("[  5]   0.00-1.00   sec  11.2 MBytes  94.5 Mbits/sec    0    300 KBytes"), Some(94.5e6));
    assert_eq!(rate("[SUM]   1.00-2.00   sec  2 KBytes  2 KBytes/sec"), Some(16_384.0));
    assert_eq!(rate("[  5]   0.00-10.00  sec   112 MBytes  94.1 Mbits/sec    0   sender"), None);
}
