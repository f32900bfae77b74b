//! Files that look like packets and are not, and what to capture instead.

use crate::error::{Result, fail};
use crate::formats::lines::Lines;
use crate::formats::table::{Table, is_number};

const INSTEAD: &str =
    "The bursts that fill a queue do not show in it, so capture the packets, as with `tcpdump -s 96 -w FILE`";
/// A format shows within this many lines.
const LINES_JUDGED: usize = 30;
/// What a line of each format holds, and what the format is.
const MARKS: [(&[&str], &str); 3] = [
    (&["#separator \\x09", "id.orig_h"], "Zeek's log, with a row for each flow"),
    (
        &["Date first seen", "Date flow start", "ts,te,td,sa,da"],
        "a list of NetFlow or IPFIX records, with a row for each flow",
    ),
    (
        &["[ ID] Interval", "Connecting to host ", "\"connecting_to\"", "\"accepted_connection\"", "\"connected\":"],
        "a report of iperf, with totals for each interval",
    ),
];

/// Rows that are flows or totals, where `what` says which.
pub fn not_packets<T>(what: &str) -> Result<T> {
    fail!(InvalidArgument, "this is {what}, and not packets. {INSTEAD}")
}

/// `s 1.5 _1_ AGT ...` in the old format, and `s -t 1.5 -Hs 1 ...` in the new.
fn is_wireless_event(line: &str) -> bool {
    let mut words = line.split_whitespace();
    let [Some("s" | "r" | "f" | "d" | "D"), Some(second), Some(third)] = std::array::from_fn(|_| words.next()) else {
        return false;
    };
    second == "-t" || (is_number(second) && third.starts_with('_'))
}

pub fn check_lines(lines: &Lines) -> Result<()> {
    let head = || lines.head().take(LINES_JUDGED).map(|line| line.text);
    if let Some(known) = MARKS.iter().find(|known| head().any(|line| known.0.iter().any(|mark| line.contains(mark)))) {
        return not_packets(known.1);
    } else if lines.head().any(|line| is_wireless_event(line.text)) {
        fail!(
            InvalidArgument,
            "this is a wireless trace of ns-2, which linkq does not read: write the time and the size of each packet that enters the queue as a table"
        );
    }
    let numbers: Option<Vec<u64>> = head().map(|line| line.trim().parse().ok()).collect();
    if numbers.is_some_and(|numbers| numbers.len() > 3 && numbers.is_sorted()) {
        fail!(
            InvalidArgument,
            "it has only rising whole numbers, as in a Mahimahi trace, which lists when a link can send and not when packets arrive. {INSTEAD}"
        );
    }
    Ok(())
}

/// Refuses a table in which a row stands for several packets.
pub fn check_table(table: &Table) -> Result<()> {
    let exceeds =
        |column, most: f64| table.sample(column).any(|cell| cell.parse().is_ok_and(|value: f64| value > most));
    let is_of_queue = |column| table.is_named(column, &["queue", "backlog", "drop", "lost", "len", "size", "byte"]);
    let counts_packets = |column| {
        let is_count = table.has_word(column, &["packets", "pkts", "ipkt", "frames"])
            || table.is_named(column, &["packet"]) && table.has_word(column, &["count"]);
        is_count && !is_of_queue(column) && table.sample(column).any(|cell| cell != "1")
    };
    let lasts = table.find(|column| table.has_word(column, &["duration", "dur"])).is_some();
    let has_bytes = |most| {
        table.find(|column| table.is_named(column, &["byte", "octet", "ibyt"]) && exceeds(column, most)).is_some()
    };
    match table.find(counts_packets).is_some() && has_bytes(0.0) {
        _ if lasts && has_bytes(65_535.0) => not_packets("a table with a row for each flow"),
        true => not_packets("a table with a row for each flow or interval, as its count of packets shows"),
        false => Ok(()),
    }
}
