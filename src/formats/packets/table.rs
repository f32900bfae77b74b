//! Packets from a table of times and sizes.

use super::gathered::Gathered;
use super::record::Record;
use super::text::described;
use crate::error::{Result, fail, require};
use crate::formats::lines::Lines;
use crate::formats::table::Table;

const GAPS: [&str; 6] = ["delta", "gap", "inter", "iat", "dt", "diff"];
/// Times that step back more often than one in this many are gaps, or unsorted.
const MOSTLY_IN_ORDER: usize = 5;
/// Rows are samples of a counter if they are at least this many seconds apart, nearly all within this share of one
/// gap, and their sizes are mostly above any packet's.
const LEAST_SAMPLING_GAP: f64 = 0.009;
const REGULAR: f64 = 0.2;
const LARGEST_FRAME: u32 = 9216;

struct Columns {
    time: usize,
    size: usize,
    are_gaps: bool,
    bytes_per_unit: f64,
    ends: Option<[usize; 2]>,
    protocol: Option<usize>,
}

fn size_column(table: &Table, chosen: Option<&str>, fallback: Option<usize>) -> Result<usize> {
    let is_size = |column| {
        let is_part =
            table.is_named(column, &["cap", "tcp", "udp", "payload", "win"]) || table.has_word(column, &["ip"]);
        (table.is_named(column, &["len", "size", "byte", "octet", "pktlen", "pktsize", "packetsize"])
            || table.has_word(column, &["bits"]))
            && !is_part
    };
    table.column("--size-column", chosen, is_size, fallback)
}

impl Columns {
    fn of(table: &Table, gathered: &Gathered) -> Result<Self> {
        let options = gathered.options;
        let is_gap = |column| table.is_named(column, &GAPS) && !table.is_named(column, &["interface"]);
        let is_time = |column| {
            let is_named = table.is_named(column, &["time", "sec", "epoch", "arrival", "date"])
                || table.has_word(column, &["t", "ts"])
                || table.unit(column).is_some();
            is_named && !is_gap(column) && !table.is_named(column, &["ttl", "live", "byte", "bit"])
        };
        let prefers_gaps = (options.gaps && table.find(is_gap).is_some()) || table.find(is_time).is_none();
        let named_size = size_column(table, options.size_column.as_deref(), None).ok();
        let is_other_data =
            |column| table.is_named(column, &["packets", "queue", "rtt", "delay"]) && Some(column) != named_size;
        let is_pair = table.width() == 2 && table.find(is_other_data).is_none();

        let unnamed = is_pair.then(|| usize::from(named_size == Some(0)));
        let is_row_number = |&column: &usize| {
            options.time_column.is_none()
                && options.time_unit.is_none()
                && table.counts_rows(column)
                && !is_time(column)
        };
        if let Some(column) = unnamed.filter(is_row_number) {
            fail!(
                InvalidArgument,
                "column {} numbers the rows, and there is no column of times: add one, or name it with --time-column",
                column + 1
            );
        }
        let time = table.column(
            "--time-column",
            options.time_column.as_deref(),
            |c| if prefers_gaps { is_gap(c) } else { is_time(c) },
            unnamed,
        )?;
        let size = size_column(table, options.size_column.as_deref(), is_pair.then(|| usize::from(time == 0)))?;
        let is_rate =
            table.has_word(size, &["per", "bps", "kbps", "mbps", "rate", "s", "sec", "cumulative", "counter"]);
        require!(
            !is_rate,
            InvalidArgument,
            "column {} holds a rate or a counter, and not the size of a packet: a capture is needed",
            size + 1
        );

        let end = |stems: &[&str]| {
            table.find(|column| table.is_named(column, stems) && !table.words(column).any(|word| word.contains("port")))
        };
        Ok(Self {
            time,
            size,
            are_gaps: options.gaps || is_gap(time),
            bytes_per_unit: if table.has_word(size, &["bit", "bits"]) { 0.125 } else { 1.0 },
            ends: end(&["source", "src"]).zip(end(&["dest", "dst"])).map(<[usize; 2]>::from),
            protocol: table.find(|column| table.is_named(column, &["proto"])),
        })
    }
}

pub fn read(lines: Lines, gathered: &mut Gathered) -> Result<()> {
    let table = Table::new(lines, gathered.options)?;
    let columns = Columns::of(&table, gathered)?;
    let decimal = table.decimal(&[columns.time, columns.size])?;
    let gap_unit = gathered.options.time_unit.or(table.unit(columns.time)).unwrap_or(1.0);
    let mut times = table.times(columns.time, decimal);
    let mut elapsed = 0.0;
    let notes = table.read(|row| {
        let bytes = columns.bytes_per_unit * row.amount(columns.size, decimal, "size")?;
        let whole = bytes as u32;
        require!(
            f64::from(whole) == bytes && whole > 0,
            InvalidArgument,
            "the size {} is not a whole number of bytes from 1 up",
            row.cell(columns.size)
        );
        elapsed = if columns.are_gaps {
            elapsed + gap_unit * row.amount(columns.time, decimal, "gap")?
        } else {
            times.read(row.cell(columns.time))?
        };
        let record = match (columns.ends, columns.protocol) {
            (None, None) => Record { bytes: whole, ..Record::default() },
            (ends, protocol) => described(
                whole,
                ends.map_or([""; 2], |ends| ends.map(|end| row.cell(end))),
                protocol.map(|column| row.cell(column)),
            ),
        };
        gathered.add(Record { seconds: elapsed, ..record })
    })?;
    gathered.notes.extend(notes.into_iter().chain(times.note()));

    let seconds = &gathered.seconds;
    let backward = seconds.windows(2).filter(|pair| pair[1] < pair[0]).count();
    require!(
        MOSTLY_IN_ORDER * backward <= seconds.len() || seconds.is_sorted_by(|a, b| a >= b),
        InvalidArgument,
        "{backward} times are earlier than the one before: if they are gaps, give --gaps; if not, sort them"
    );
    require!(
        !are_counters(seconds, &gathered.bytes),
        InvalidArgument,
        "the rows are a counter's bytes in each interval, and not packets: the bursts that fill a queue do not show in them, so a capture is needed"
    );
    Ok(())
}

/// Whether the rows sample a counter: a total that only grows, or the bytes of one regular interval after another.
fn are_counters(seconds: &[f64], bytes: &[u32]) -> bool {
    let steps = bytes.len().saturating_sub(1);
    let most = |count: usize| 10 * count >= 8 * steps;
    if steps < 4 || !most(bytes.iter().filter(|&&size| size > LARGEST_FRAME).count()) {
        return false;
    }
    let mean = (seconds[steps] - seconds[0]) / steps as f64;
    let is_regular = mean >= LEAST_SAMPLING_GAP
        && most(seconds.windows(2).filter(|pair| (pair[1] - pair[0] - mean).abs() <= REGULAR * mean).count());
    let varies = bytes[0] != bytes[steps] || bytes[0] != bytes[steps / 2];
    varies && (is_regular || bytes.is_sorted())
}
