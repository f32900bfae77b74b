//! Packets from a table of times and sizes.

use super::foreign;
use super::gathered::Gathered;
use super::record::{ETHERNET_HEADER, Record, UDP_HEADER};
use super::text::described;
use crate::error::{Result, fail, require};
use crate::formats::lines::Lines;
use crate::formats::table::Table;

const GAPS: [&str; 6] = ["delta", "gap", "inter", "iat", "dt", "diff"];
/// Times that step back more often than one in this many are gaps, or unsorted.
const MOSTLY_IN_ORDER: usize = 5;
/// Rows are samples of a counter if they are at least this many seconds apart, nearly all within this share of one
/// gap, and some sizes are above any packet's, or at a second apart above an ordinary one's.
const LEAST_SAMPLING_GAP: f64 = 0.009;
const REGULAR: f64 = 0.2;
const LARGEST_FRAME: u32 = 9216;
const USUAL_FRAME: u32 = 1522;

struct Columns {
    time: usize,
    size: usize,
    are_gaps: bool,
    bytes_per_unit: f64,
    /// The headers that the sizes leave out of an Ethernet frame.
    missing_bytes: u32,
    direction: Option<usize>,
    ends: Option<[usize; 2]>,
    protocol: Option<usize>,
}

fn size_column(table: &Table, chosen: Option<&str>, fallback: Option<usize>) -> Result<usize> {
    let is_length = |column| {
        table.is_named(column, &["len", "size", "byte", "octet", "pktlen", "pktsize", "packetsize", "iplen", "plen"])
            || table.has_word(column, &["bits"])
    };
    let is_whole = |column| {
        is_length(column)
            && !table.is_named(column, &["cap", "tcp", "payload", "win"])
            && missing_bytes(table, column) == 0
    };
    let of_part = table.find(|column| is_length(column) && missing_bytes(table, column) > 0);
    table.column("--size-column", chosen, is_whole, of_part.or(fallback))
}

/// For `ip.len`, `ipv6.plen` and `udp.length`.
fn missing_bytes(table: &Table, column: usize) -> u32 {
    match () {
        () if table.has_word(column, &["udp"]) => {
            ETHERNET_HEADER + 20 + UDP_HEADER * u32::from(table.has_word(column, &["payload"]))
        }
        () if table.has_word(column, &["plen"]) && table.has_word(column, &["ipv6"]) => ETHERNET_HEADER + 40,
        () if table.has_word(column, &["ip", "ipv4", "iplen"]) => ETHERNET_HEADER,
        () => 0,
    }
}

/// Whether a cell of a column of directions says "out".
fn is_outbound(cell: &str) -> Option<bool> {
    const IN: [&str; 14] = [
        "in",
        "inbound",
        "incoming",
        "ingress",
        "rx",
        "recv",
        "received",
        "down",
        "downlink",
        "downstream",
        "download",
        "dl",
        "0",
        "-1",
    ];
    const OUT: [&str; 14] = [
        "out", "outbound", "outgoing", "egress", "tx", "send", "sent", "up", "uplink", "upstream", "upload", "ul", "1",
        "+1",
    ];
    [IN, OUT].iter().position(|words| words.iter().any(|word| cell.eq_ignore_ascii_case(word))).map(|place| place == 1)
}

/// A column that is named so, or whose cells are mostly words for directions.
fn direction_column(table: &Table) -> Option<usize> {
    let is_word = |cell: &str| is_outbound(cell).is_some() && cell.starts_with(char::is_alphabetic);
    let has_words =
        |column| 2 * table.sample(column).filter(|cell| is_word(cell)).count() > table.sample(column).count();
    table.find(|column| table.has_word(column, &["dir", "direction"]) || has_words(column))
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
            missing_bytes: missing_bytes(table, size),
            direction: direction_column(table),
            ends: end(&["source", "src"]).zip(end(&["dest", "dst"])).map(<[usize; 2]>::from),
            protocol: table.find(|column| table.is_named(column, &["proto"])),
        })
    }
}

pub fn read(lines: Lines, gathered: &mut Gathered) -> Result<()> {
    let table = Table::new(lines, gathered.options)?;
    foreign::check_table(&table)?;
    let columns = Columns::of(&table, gathered)?;
    if columns.missing_bytes > 0 {
        gathered.notes.push(format!(
            "the sizes leave out {} bytes of headers, which are added to make Ethernet frames",
            columns.missing_bytes
        ));
    } else if table.is_named(columns.size, &["cap", "tcp", "payload"]) {
        gathered
            .notes
            .push("the sizes are of a part of each packet, so the load is understated: use the frame's length".into());
    }
    // The directions' own names, where they are no words that are known: the first is taken for "in".
    let mut ways: Vec<String> = Vec::new();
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
        let whole = whole.saturating_add(columns.missing_bytes);
        let mut record = match (columns.ends, columns.protocol) {
            (None, None) => Record { bytes: whole, ..Record::default() },
            (ends, protocol) => described(
                whole,
                ends.map_or([""; 2], |ends| ends.map(|end| row.cell(end))),
                protocol.map(|column| row.cell(column)),
            ),
        };
        if let Some(cell) = columns.direction.map(|column| row.cell(column)) {
            if is_outbound(cell).is_none() && !ways.iter().any(|way| way == cell) {
                require!(
                    ways.len() < 2,
                    InvalidArgument,
                    "the direction {} is a third one, and a link has two",
                    crate::formats::excerpt(cell)
                );
                ways.push(cell.to_owned());
            }
            record.route.is_outbound = is_outbound(cell).or(Some(ways.first().is_some_and(|first| first != cell)));
        }
        gathered.add(Record { seconds: elapsed, ..record })
    });
    // Totals are often 0, and skipping those rows is then no remedy.
    if are_counters(&gathered.seconds, &gathered.bytes) {
        return foreign::not_packets("a counter's bytes in each interval");
    }
    let notes = notes?;
    gathered
        .notes
        .extend(ways.first().map(|way| format!("the direction {} is taken for \"in\"", crate::formats::excerpt(way))));

    let seconds = &gathered.seconds;
    let backward = seconds.windows(2).filter(|pair| pair[1] < pair[0]).count();
    require!(
        MOSTLY_IN_ORDER * backward <= seconds.len() || seconds.is_sorted_by(|a, b| a >= b),
        InvalidArgument,
        "{backward} times are earlier than the one before: if they are inter-arrival times, give --gaps; if not, sort them"
    );
    times.check(seconds)?;
    gathered.notes.extend(notes.into_iter().chain(times.note()));
    Ok(())
}

/// Whether the rows sample a counter: a total that only grows, or the bytes of one regular interval after another.
fn are_counters(seconds: &[f64], bytes: &[u32]) -> bool {
    let steps = bytes.len().saturating_sub(1);
    let most = |count: usize| 10 * count >= 8 * steps;
    let varies = steps >= 4 && (bytes[0] != bytes[steps] || bytes[0] != bytes[steps / 2]);
    if !varies {
        return false;
    }
    // Rows for empty intervals may be left out, so a gap may be several of the shortest.
    let gaps = || seconds.windows(2).map(|pair| pair[1] - pair[0]);
    let (mean, least) = ((seconds[steps] - seconds[0]) / steps as f64, gaps().fold(f64::MAX, f64::min));
    let is_even = mean >= LEAST_SAMPLING_GAP && most(gaps().filter(|gap| (gap - mean).abs() <= REGULAR * mean).count());
    let is_regular =
        is_even || least >= LEAST_SAMPLING_GAP && gaps().all(|gap| (gap / least - (gap / least).round()).abs() < 1e-3);
    let are_large = most(bytes.iter().filter(|&&size| size > LARGEST_FRAME).count());
    let some_are_large = bytes.iter().any(|&size| size > LARGEST_FRAME)
        || (least >= 1.0 && bytes.iter().any(|&size| size > USUAL_FRAME));
    (is_regular && some_are_large) || (are_large && bytes.is_sorted())
}
