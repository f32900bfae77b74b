//! The JSON that irtt, flent and iputils write. Only the fields that are needed are kept.

use super::log::{Logs, MAX_TARGETS, ProbeLog};
use super::run::Run;
use super::says::{Parsed, PrintedDelay, Says};
use crate::error::{Result, fail, require};
use crate::formats::keep;
use crate::formats::lines::Lines;
use serde::Deserialize;
use serde::de::{Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};
use std::fmt::Formatter;
use std::marker::PhantomData;

/// The longest file: about a million and a half of irtt's probes.
const MAX_BYTES: u64 = 1 << 30;

#[derive(Deserialize)]
struct File {
    round_trips: Option<List<RoundTrip>>,
    raw_values: Option<Pings>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RoundTrip {
    timestamps: Timestamps,
    delay: Delays,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Timestamps {
    client: Client,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Client {
    send: Clock,
}

/// In nanoseconds, as the delays are.
#[derive(Default, Deserialize)]
struct Clock {
    monotonic: Option<f64>,
}

#[derive(Default, Deserialize)]
struct Delays {
    rtt: Option<f64>,
}

/// One of flent's points: the time of the reply, and the delay in milliseconds.
#[derive(Deserialize)]
struct Point {
    seq: Option<f64>,
    t: Option<f64>,
    val: Option<f64>,
}

/// An array that grows without aborting.
struct List<T>(Vec<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_seq(Collector::<Self>(PhantomData))
    }
}

struct Collector<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Collector<List<T>> {
    type Value = List<T>;

    fn expecting(&self, formatter: &mut Formatter) -> std::fmt::Result {
        formatter.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> std::result::Result<List<T>, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = items.next_element()? {
            keep(&mut list, item).map_err(A::Error::custom)?;
        }
        Ok(List(list))
    }
}

/// Those of flent's series that are probes, by name.
struct Pings(Vec<(String, List<Point>)>);

impl<'de> Deserialize<'de> for Pings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Collector::<Self>(PhantomData))
    }
}

impl<'de> Visitor<'de> for Collector<Pings> {
    type Value = Pings;

    fn expecting(&self, formatter: &mut Formatter) -> std::fmt::Result {
        formatter.write_str("series by name")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut series: A) -> std::result::Result<Pings, A::Error> {
        let mut pings = Vec::new();
        while let Some(name) = series.next_key::<String>()? {
            if name.starts_with("Ping (ms)") && !name.contains("avg") && pings.len() < MAX_TARGETS {
                pings.push((name, series.next_value()?));
            } else {
                series.next_value::<IgnoredAny>()?;
            }
        }
        Ok(Pings(pings))
    }
}

fn from_irtt(trips: Vec<RoundTrip>) -> Result<ProbeLog> {
    let mut log = ProbeLog::default();
    for (i, trip) in trips.iter().enumerate() {
        let Some(sent) = trip.timestamps.client.send.monotonic else {
            fail!(InvalidArgument, "round trip {i} has no sending time")
        };
        keep(&mut log.sent, 1e-9 * sent)?;
        keep(&mut log.delay, 1e-9 * trip.delay.rtt.unwrap_or(f64::NAN))?;
    }
    Ok(log)
}

/// Only numbered probes are taken. Netperf's UDP series, which has no numbers, holds means over intervals.
fn from_flent(target: String, points: &[Point]) -> Result<Option<ProbeLog>> {
    let mut run = Run::default();
    let mut ends = None;
    for point in points {
        let Some(number) = point.seq else { return Ok(None) };
        let index = run.index_of(number as u64)?;
        run.delays[index] = 1e-3 * point.val.unwrap_or(f64::NAN);
        if let Some(sent) = point.t.map(|time| time - run.delays[index]).filter(|sent| sent.is_finite()) {
            ends.get_or_insert([(index, sent); 2])[1] = (index, sent);
        }
    }
    let pace = ends.map(|[first, last]| (last.1 - first.1) / (last.0 as f64 - first.0 as f64));
    let mut log = ProbeLog { target, delay: run.delays, ..ProbeLog::default() };
    log.space_evenly(pace.filter(|pace| pace.is_finite() && *pace > 0.0))?;
    Ok(Some(log).filter(|log| !log.delay.is_empty()))
}

/// One line of `ping -j`: a reply, an error or the closing count. Its times are milliseconds, as numbers or as text.
#[derive(Deserialize)]
struct Echo<'a> {
    host: Option<&'a str>,
    seq: Option<u64>,
    time: Option<serde_json::Value>,
    timestamp: Option<serde_json::Value>,
    transmitted: Option<u64>,
    received: Option<u64>,
}

pub fn of_iputils(line: &str) -> Option<Parsed<'_>> {
    let echo: Echo = serde_json::from_str(Some(line).filter(|line| line.len() < 2000)?).ok()?;
    let number = |value: &serde_json::Value| {
        value
            .as_f64()
            .or_else(|| value.as_str()?.trim_end_matches([' ', 'm', 's']).parse().ok())
            .filter(|value| value.is_finite())
    };
    let seconds = echo.time.as_ref().and_then(number).map(|ms| 1e-3 * ms);
    let (says, target) = match (echo.transmitted.zip(echo.received), echo.seq, seconds) {
        (Some((sent, received)), ..) => (Says::Total { sent, received, first_number: 1, seconds }, None),
        (_, Some(_), Some(seconds)) => (
            Says::Reply {
                number: echo.seq,
                delay: PrintedDelay { seconds, resolution: 1e-6 },
                is_duplicate: line.contains("DUP"),
            },
            echo.host,
        ),
        (_, Some(_), None) => (Says::Loss { number: echo.seq }, None),
        _ => (Says::Nothing, None),
    };
    Some(Parsed { says, target: target.unwrap_or(""), stamp: echo.timestamp.as_ref().and_then(number) })
}

/// Whether the text is a line of such JSON for each probe.
pub fn is_of_iputils(lines: &Lines) -> bool {
    lines.head().take(20).filter_map(|line| of_iputils(line.text)).any(|parsed| parsed.says != Says::Nothing)
}

pub fn read(lines: Lines) -> Result<Logs> {
    let file: File = lines.json(MAX_BYTES)?;
    let mut logs = Vec::from_iter(file.round_trips.map(|trips| from_irtt(trips.0)).transpose()?);
    for (name, points) in file.raw_values.map_or(Vec::new(), |pings| pings.0) {
        logs.extend(from_flent(name, &points.0)?);
    }
    require!(
        !logs.is_empty(),
        InvalidArgument,
        "it has no \"round_trips\", and no numbered pings among its \"raw_values\""
    );
    Ok((logs, Vec::new()))
}
