//! A table of times and rates.

use super::samples::{ACHIEVED, Samples};
use crate::error::{Result, fail, require};
use crate::formats::lines::Lines;
use crate::formats::table::{Table, is_missing, is_number};
use crate::formats::units::Quantity;
use crate::formats::{ReadOptions, Reading};
use crate::wording::short;

const TIMES: [&str; 7] = ["time", "date", "second", "epoch", "elapsed", "start", "clock"];
const RATES: [&str; 9] = ["rate", "bitrate", "bandwidth", "bw", "throughput", "thr", "goodput", "capacity", "speed"];
const ACHIEVED_RATES: [&str; 6] = ["throughput", "thr", "goodput", "achieved", "bitrate", "tput"];
const DOWNLOADS: [&str; 5] = ["download", "down", "downlink", "dl", "rx"];
const UPLOADS: [&str; 5] = ["upload", "up", "uplink", "ul", "tx"];
/// Where a table names no unit, it has the one that puts its mean rate in this range, which is that of mobile, satellite and
/// Wi-Fi links. The range spans more than a factor of 1,000, so that a mean near either end fits two units and is refused.
const LIKELY_MEANS: std::ops::RangeInclusive<f64> = 2e5..=1e9;
const USUAL_UNITS: [(f64, &str); 3] = [(1.0, "bit"), (1e3, "kbit"), (1e6, "Mbit")];

/// The bits a second in the unit at the end of a name such as `rate (Mbit/s)`, `dl_kbps` or `bytes_per_second`.
fn unit_of(name: &str) -> Option<f64> {
    let joined: String = name.chars().filter(|c| c.is_ascii_alphabetic() || *c == '/').collect();
    let lower = joined.to_ascii_lowercase();
    let per_second = ["persecond", "persec", "/second", "/sec", "/s", "ps", "s", ""];
    let amounts = [("bytes", 8.0), ("byte", 8.0), ("bits", 1.0), ("bit", 1.0), ("b", 0.0)];
    let (stem, bits) = per_second.iter().find_map(|per| {
        let rest = lower.strip_suffix(per)?;
        let (amount, bits) = amounts.iter().find(|amount| rest.ends_with(amount.0))?;
        // Bytes with no time beside them are an amount, and not a rate.
        let is_rate = *bits == 1.0 || !["", "s"].contains(per);
        // A name in capitals, as in KBPS, says nothing by its B.
        let is_in_bytes =
            joined[rest.len() - 1..].starts_with('B') && joined[rest.len()..].contains(|c: char| c.is_lowercase());
        let bits = if *bits > 0.0 {
            *bits
        } else if is_in_bytes {
            8.0
        } else {
            1.0
        };
        is_rate.then(|| (&rest[..rest.len() - amount.len()], bits))
    })?;
    // A prefix is part of the unit's own word, so that the k of `link_bps` is none.
    let has_word = |start: &str| {
        let mut words = name.split(|c: char| !c.is_ascii_alphabetic()).map(str::to_ascii_lowercase);
        stem.ends_with(start) && words.any(|word| word.contains(&format!("{start}b")))
    };
    let prefixes =
        [("ki", 1024.0), ("mi", 1_048_576.0), ("kilo", 1e3), ("mega", 1e6), ("k", 1e3), ("m", 1e6), ("g", 1e9)];
    Some(bits * prefixes.iter().find(|prefix| has_word(prefix.0)).map_or(1.0, |prefix| prefix.1))
}

/// The only usual unit that gives a likely mean.
fn guessed_unit(mean: f64, notes: &mut Vec<String>) -> Result<f64> {
    let likely = Vec::from_iter(USUAL_UNITS.iter().filter(|unit| LIKELY_MEANS.contains(&(unit.0 * mean))));
    let (one, other) = match likely[..] {
        _ if mean == 0.0 || mean.is_nan() => return Ok(1.0),
        [&(unit, name)] => {
            notes.push(format!("the rates have no unit, and by their size are taken to be in {name}/s (--rate-unit)"));
            return Ok(unit);
        }
        [one, other, ..] => (one.1, other.1),
        [] if mean < 1.0 => ("Mbit", "Gbit"),
        [] => ("bit", "byte"),
    };
    fail!(
        InvalidArgument,
        "the rates have no unit, and their mean of {} could be in either {one}/s or {other}/s: name the unit in the header, or give --rate-unit",
        short(mean)
    )
}

/// The column of rates; of two directions, the one that the options prefer.
fn rate_column(table: &Table, time: Option<usize>, options: &ReadOptions, notes: &mut Vec<String>) -> Result<usize> {
    let is_other = |column: usize| Some(column) != time && !table.is_named(column, &TIMES[..2]);
    let is_rate = |column: usize| {
        let is_named = table.has_word(column, &RATES) || unit_of(table.name(column)).is_some();
        is_other(column)
            && (is_named
                || (table.words(column).count() == 1 && table.has_word(column, &[DOWNLOADS, UPLOADS].concat())))
    };
    let of_way = |words: &[&str]| table.find(|column| is_rate(column) && table.has_word(column, words));
    let chosen = match (options.column.as_deref(), of_way(&DOWNLOADS), of_way(&UPLOADS)) {
        (Some("download"), Some(column), _) | (Some("upload"), _, Some(column)) => return Ok(column),
        (None, Some(download), Some(upload)) => {
            let (column, other) = if options.prefers_upload { (upload, "download") } else { (download, "upload") };
            notes.push(format!(
                "the rates are those of the column {}, and --column {other} gives the other direction",
                table.name(column)
            ));
            return Ok(column);
        }
        (chosen, ..) => chosen,
    };
    let mut numbers = (0..table.width()).filter(|&column| is_other(column) && table.sample(column).any(is_number));
    let only = numbers.next().filter(|_| numbers.next().is_none());
    table.column("--column", chosen, is_rate, only.or((table.width() == 2).then_some(1)))
}

pub fn read(lines: Lines, options: &ReadOptions) -> Result<Reading> {
    let (table, mut notes) = (Table::new(lines, options)?, Vec::new());
    let is_time = |column| table.is_named(column, &TIMES) && unit_of(table.name(column)).is_none();
    let time = match options.time_column.as_deref() {
        None if options.interval.is_some() || table.width() == 1 => None,
        None => table.find(is_time).or(Some(0)),
        chosen => Some(table.column("--time-column", chosen, is_time, None)?),
    };
    require!(
        time.is_some() || options.interval.is_some(),
        InvalidArgument,
        "the rates have no times: give the time of one row as --interval"
    );
    let column = rate_column(&table, time, options, &mut notes)?;
    // G-NetTrack names no unit, and marks the rows in which nothing was downloaded.
    let state =
        table.find(|column| table.name(column) == "State").filter(|_| table.name(column).ends_with("L_bitrate"));
    let named_unit = options.rate_unit.or(unit_of(table.name(column))).or(state.map(|_| 1e3));
    let has_units = table.sample(column).any(|cell| !is_number(cell) && Quantity::Rate.parse(cell).is_ok());
    let is_achieved = table.has_word(column, &ACHIEVED_RATES) || table.has_word(column, &["download", "upload"]);
    notes.extend(is_achieved.then(|| ACHIEVED.into()));

    let decimal = table.decimal(&Vec::from_iter(time.into_iter().chain([column])))?;
    let (mut times, mut samples) = (table.times(time.unwrap_or(column), decimal), Samples::default());
    notes.extend(table.read(|row| {
        let seconds = match time {
            Some(time) => times.read(row.cell(time))?,
            None => samples.rows as f64 * options.interval.unwrap_or(1.0),
        };
        let rate = match row.amount(column, decimal, "rate") {
            _ if state.is_some_and(|state| row.cell(state) == "I") => f64::NAN,
            Ok(rate) if !has_units || rate == 0.0 => rate,
            _ if is_missing(row.cell(column)) => f64::NAN,
            Err(error) if !has_units => return Err(error),
            _ => Quantity::Rate.parse_with_zero(row.cell(column)).map_err(|error| error.at("the rate"))?,
        };
        samples.add(seconds, rate)
    })?);
    notes.extend(times.note());
    let unit = if has_units { 1.0 } else { named_unit.map_or_else(|| guessed_unit(samples.mean(), &mut notes), Ok)? };
    samples.into_reading(unit, options, notes)
}

#[cfg(test)]
#[test]
fn units_as_headers_spell_them() {
    for (names, unit) in [
        (&["bits_per_second", "link_bps", "Rate (bit/s)"][..], Some(1.0)),
        (&["DL_ACHIEVED_RATE_KBPS", "rate kbit", "kbits/sec"], Some(1e3)),
        (&["Mbps", "throughputMbps", "rate [Mb/s]", "mbit_s"], Some(1e6)),
        (&["MB/s", "rate (MBps)", "Mbytes per second"], Some(8e6)),
        (&["rate", "bytes", "seconds", "jobs", "RSSI dB"], None),
    ] {
        names.iter().for_each(|name| assert_eq!(unit_of(name), unit, "{name}"));
    }
    assert!(guessed_unit(500.0, &mut Vec::new()).is_err() && guessed_unit(5000.0, &mut Vec::new()) == Ok(1e3));
}
