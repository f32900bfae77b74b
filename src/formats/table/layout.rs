//! A table's separator and header, judged by its first rows.

use super::cells::{Separator, is_comment, split};
use super::clock::stamp;
use crate::error::{Result, fail};
use crate::formats::lines::Lines;
use crate::formats::options::Decimal;
use crate::formats::units::{self, Quantity};

/// The rows that a table is judged by, and those of them that may be a title or a header.
const SAMPLE_ROWS: usize = 400;
const TITLE_ROWS: usize = 30;
/// The most cells of a row that are looked at.
const MAX_COLUMNS: usize = 1000;
/// In order of preference. A comma is last, as it may be a decimal mark.
const SEPARATORS: [Separator; 5] = [Some(b'\t'), Some(b';'), Some(b'|'), None, Some(b',')];
/// Words that stand for a missing value, and so never name a column.
const MISSING: [&str; 14] =
    ["-", "*", "nan", "na", "n/a", "#n/a", "null", "none", "lost", "timeout", "timed out", "inf", "error", "?"];

pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
    /// How many are numbers or times.
    numbers: usize,
}

pub struct Layout {
    pub separator: Separator,
    /// As written; empty if there is none.
    pub header: Vec<String>,
    /// The first rows of data.
    pub sample: Vec<Row>,
    pub title_lines: usize,
}

pub fn is_number(cell: &str) -> bool {
    let is_time = || cell.starts_with(|c: char| c.is_ascii_digit()) && Quantity::Time.parse(cell).is_ok();
    Decimal::Point.number(cell).or_else(|| Decimal::Comma.number(cell)).is_some() || stamp(cell).is_some() || is_time()
}

pub fn is_missing(cell: &str) -> bool {
    cell.is_empty() || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn cells_of(text: &str, separator: Separator) -> Vec<String> {
    let mut places = Vec::new();
    split(text, separator, &mut places);
    places.into_iter().take(MAX_COLUMNS).map(|place| text[place].to_owned()).collect()
}

fn rows(lines: &Lines, separator: Separator) -> Vec<Row> {
    let row = |line: crate::formats::lines::Line| {
        let cells = cells_of(line.text, separator);
        let is_empty = cells.iter().all(String::is_empty) || is_comment(&cells[0], separator);
        (!is_empty).then(|| Row {
            line: line.number,
            numbers: cells.iter().filter(|cell| is_number(cell)).count(),
            cells,
        })
    };
    lines.head().filter_map(row).take(SAMPLE_ROWS).collect()
}

/// How well a separator parts the rows into numbers.
fn score(rows: &[Row], separator: Separator, is_one_column: bool) -> usize {
    let is_parted = |row: &&Row| {
        let has_other_separator = || {
            row.cells.iter().any(|cell| cell.contains([';', '"']) || cell.matches(',').count() > 1)
                || row.cells[0].ends_with(',')
        };
        // A space within a date parts nothing: "3/4/2025 10:00:00,21" has its separator further on.
        let cuts_a_date =
            || row.cells.len() > 1 && !is_number(&row.cells[0]) && row.cells.iter().any(|cell| cell.contains(','));
        row.cells.len() > 1 && (separator.is_some() || !(has_other_separator() || cuts_a_date()))
    };
    if separator == Some(b',') && is_one_column {
        0
    } else {
        rows.iter().filter(is_parted).map(|row| row.numbers.min(2)).sum()
    }
}

fn best_separator(lines: &Lines, decimal: Option<Decimal>) -> (Separator, Vec<Row>) {
    let has_quotes = lines.head().take(SAMPLE_ROWS).any(|line| line.text.contains('"'));
    let mut best = (0, SEPARATORS[0], None);
    for separator in SEPARATORS {
        if separator
            .is_some_and(|byte| !lines.head().take(SAMPLE_ROWS).any(|line| line.text.as_bytes().contains(&byte)))
        {
            continue;
        }
        let rows = rows(lines, separator);
        // One name above rows such as "1,5" is a single column with decimal commas.
        let has_one_name = rows.first().is_some_and(|row| row.cells.len() == 1 && row.numbers == 0);
        let are_decimals = || rows.iter().skip(1).all(|row| row.cells.len() <= 2 && is_number(&row.cells.join(",")));
        let is_one_column = !has_quotes && (decimal == Some(Decimal::Comma) || (has_one_name && are_decimals()));
        let score = score(&rows, separator, is_one_column);
        // A later one must be clearly better.
        if 2 * score > 3 * best.0 {
            best = (score, separator, Some(rows));
        }
    }
    (best.1, best.2.unwrap_or_else(|| rows(lines, best.1)))
}

/// Names that spaces part, with a unit in brackets put back on its name: "time (ms) size (bytes)".
fn with_units_joined(names: Vec<String>) -> Vec<String> {
    let mut joined: Vec<String> = Vec::new();
    for name in names {
        match joined.last_mut() {
            Some(last) if name.starts_with(['(', '[']) => *last += &format!(" {name}"),
            _ => joined.push(name),
        }
    }
    joined
}

/// Moves a row of units, just above the first row of data, into the names above it. Returns whether there was one.
fn join_units(rows: &mut Vec<Row>, first: usize) -> bool {
    let is_unit = |cell: &String| {
        let unit = cell.trim_matches(['(', ')', '[', ']']).to_lowercase();
        units::time_unit(&unit).is_some()
            || ["", "-", "#", "%", "b", "kb", "byte", "bytes", "octets", "bit", "bits", "packets", "pkts"]
                .contains(&unit.as_str())
    };
    let [.., names, units] = &mut rows[..first] else { return false };
    if names.numbers > 0
        || units.cells.len() > names.cells.len()
        || !units.cells.iter().all(is_unit)
        || names.cells.iter().all(is_unit)
    {
        return false;
    }
    let given = names.cells.iter_mut().zip(&units.cells).filter(|cells| !["", "-"].contains(&cells.1.as_str()));
    given.for_each(|(name, unit)| *name += &format!(" ({})", unit.trim_matches(['(', ')', '[', ']'])));
    rows.remove(first - 1);
    true
}

/// The last comment above the data that has a word for each column.
fn header_in_comment(lines: &Lines, separator: Separator, first_line: usize, width: usize) -> Vec<String> {
    let comments = lines.head().take(first_line - 1).filter_map(|line| line.text.trim_start().strip_prefix('#'));
    let as_names = |comment: &str| {
        let comment = comment.trim_start_matches('#').trim();
        let comment = ["fields", "Fields:", "columns:", "Columns:"]
            .iter()
            .find_map(|lead| comment.strip_prefix(lead))
            .unwrap_or(comment)
            .trim();
        let names =
            [separator, Some(b','), None].into_iter().map(|separator| with_units_joined(cells_of(comment, separator)));
        names
            .into_iter()
            .find(|names| names.len() == width && names.iter().all(|name| !is_number(name) && !name.is_empty()))
    };
    comments.filter_map(as_names).last().unwrap_or_default()
}

impl Layout {
    pub fn of(lines: &Lines, decimal: Option<Decimal>) -> Result<Self> {
        let (separator, mut rows) = best_separator(lines, decimal);
        let Some(last) = rows.iter().rev().take(20).max_by_key(|row| row.numbers).filter(|row| row.numbers > 0) else {
            fail!(InvalidArgument, "no rows of numbers were found")
        };
        let (usual, width) = (last.numbers, last.cells.len());
        let is_data = |row: &Row| is_number(&row.cells[0]) || (row.numbers >= usual.min(2) && row.cells.len() >= width);

        // A bad first value is no header: a name starts with no digit, and is no word for a missing value.
        let is_name = |cell: &String| {
            !is_missing(cell) && units::split(cell).is_err() && !cell.starts_with("#D") && !cell.starts_with("#V")
        };
        let is_header =
            |row: &Row| row.numbers == 0 && row.cells.iter().filter(|cell| is_name(cell)).count() >= width.min(usual);
        // Above the header there may be a title, which may hold a number but has fewer than the data.
        let first_full = rows.iter().position(|row| is_data(row) && row.numbers >= usual).unwrap_or(0);
        let first_full = first_full - usize::from(join_units(&mut rows, first_full));
        let named = rows[..first_full.min(TITLE_ROWS)].iter().rposition(is_header);
        // A row as wide as the data that holds a number, or that a header cannot be, is data, if bad.
        let is_like_data = |row: &Row| {
            is_data(row) || (row.cells.len() == width && (row.numbers > 0 || !row.cells.iter().any(is_name)))
        };
        let first = named.map_or_else(|| rows.iter().position(is_like_data).unwrap_or(0), |place| place + 1);

        let names = named.map(|place| std::mem::take(&mut rows[place].cells));
        let names =
            if separator.is_some() { names } else { names.map(with_units_joined).filter(|names| names.len() == width) };
        let title_lines = first - usize::from(names.is_some());
        let header = names.unwrap_or_else(|| header_in_comment(lines, separator, rows[first].line, width));
        Ok(Self { separator, header, sample: rows.split_off(first), title_lines })
    }
}
