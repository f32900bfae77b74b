//! The log of cake-autorate. Its records of each kind have the throughput and the shaper's rate of both directions, in kbit/s.

use super::samples::{ACHIEVED, Samples};
use crate::error::{Result, fail, require};
use crate::formats::lines::Lines;
use crate::formats::{ReadOptions, Reading, excerpt};

/// The kinds of record, with the best first, each with the place of its download's throughput where no header gives that.
const KINDS: [(&str, usize); 3] = [("LOAD", 4), ("DATA", 4), ("SUMMARY", 3)];
const TIME_PLACE: usize = 2;
/// Below this share of the shaper's rate, and with no bufferbloat, the throughput shows the demand and not the link.
const IDLE_SHARE: f64 = 0.25;

fn kind_of(text: &str) -> &str {
    text.split(';').next().unwrap_or_default().trim()
}

pub fn is_log(lines: &Lines) -> bool {
    let is_known =
        |kind: &str| KINDS.iter().any(|known| kind.trim_end_matches("_HEADER") == known.0) || kind == "DEBUG";
    lines.head().any(|line| is_known(kind_of(line.text)) && line.text.matches(';').count() >= 3)
}

/// The records of one kind, and where they have each figure.
struct Records {
    kind: &'static str,
    time: usize,
    wanted: Option<usize>,
    achieved: usize,
    /// Without a header, the shapers' rates are the last two cells.
    shaper: Option<usize>,
    samples: Samples,
}

pub fn read(lines: Lines, options: &ReadOptions) -> Result<Reading> {
    let column = options.column.as_deref().map(str::to_uppercase);
    let is_upload = column.as_ref().map_or(options.prefers_upload, |name| name == "UPLOAD" || name.contains("UL_"));
    let named = column.filter(|name| !["UPLOAD", "DOWNLOAD"].contains(&name.as_str()));
    let way = if is_upload { "UL" } else { "DL" };
    let mut all = KINDS.map(|(kind, place)| Records {
        kind,
        time: TIME_PLACE,
        wanted: None,
        achieved: place + usize::from(is_upload),
        shaper: None,
        samples: Samples::default(),
    });
    let (mut latest, mut skipped) = ([f64::MIN; KINDS.len()], 0);
    lines.for_each(|line| {
        let kind = kind_of(line.text);
        let Some(at) = all.iter().position(|records| kind.trim_end_matches("_HEADER") == records.kind) else {
            return Ok(());
        };
        let (records, cells) = (&mut all[at], Vec::from_iter(line.text.split(';').map(str::trim).take(100)));
        if kind.ends_with("_HEADER") {
            let place = |name: &str| cells.iter().position(|&cell| cell == name);
            records.time = place("LOG_TIMESTAMP").unwrap_or(records.time);
            records.achieved = place(&format!("{way}_ACHIEVED_RATE_KBPS")).unwrap_or(records.achieved);
            (records.shaper, records.wanted) =
                (place(&format!("CAKE_{way}_RATE_KBPS")), named.as_deref().and_then(place));
            return Ok(());
        } else if line.is_open || (named.is_some() && records.wanted.is_none()) {
            return Ok(());
        }
        let shaper = records.shaper.unwrap_or(cells.len().saturating_sub(2) + usize::from(is_upload));
        let number = |place: usize| {
            cells.get(place)?.replace(',', ".").parse::<f64>().ok().filter(|x| x.is_finite() && *x >= 0.0)
        };
        let places = [records.time, records.wanted.unwrap_or(records.achieved), shaper];
        let [Some(time), Some(rate), Some(shaper)] = places.map(number) else {
            require!(
                options.skip_bad_rows,
                InvalidArgument,
                "a time or a rate is missing, negative or no number; mend it, or give --skip-bad-rows"
            );
            skipped += 1;
            return Ok(());
        };
        let is_bloated = cells.iter().any(|cell| cell.ends_with("_bb"));
        let is_idle = records.wanted.is_none() && rate < IDLE_SHARE * shaper && !is_bloated;
        // Several processes write the log, so records of nearly one time can be out of order.
        latest[at] = if time > latest[at] - 1.0 { time.max(latest[at]) } else { time };
        records.samples.add(latest[at], if is_idle { f64::NAN } else { rate })
    })?;
    let Some(records) = all.into_iter().find(|records| records.samples.rows > 0) else {
        match named {
            Some(name) => fail!(
                InvalidArgument,
                "--column {}: no record of this log has it; give download, upload or a name from its headers",
                excerpt(&name)
            ),
            None => fail!(
                InvalidArgument,
                "this log of cake-autorate has no rates: turn on its output_load_stats or output_processing_stats"
            ),
        }
    };
    let other = if is_upload { "download" } else { "upload" };
    let notes = [
        named.is_none().then(|| format!("{ACHIEVED}, or the shaper held it back")),
        options.column.is_none().then(|| {
            format!("the rates are those of {way}_ACHIEVED_RATE_KBPS, and --column {other} gives the other direction")
        }),
        (skipped > 0).then(|| format!("{skipped} bad rows are skipped")),
    ];
    records.samples.into_reading(1e3, options, notes.into_iter().flatten().collect())
}
