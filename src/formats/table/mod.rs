//! Text tables: finding their columns, and reading their rows.

mod cells;
pub mod clock;
mod layout;
mod numbers;
mod times;

use super::options::Decimal;
pub use layout::{is_missing, is_number};
pub use numbers::{Number, leading_digits, leading_fraction};
pub use times::Times;

use super::lines::{Line, Lines};
use super::{ReadOptions, excerpt, units};
use crate::error::{Error, Result, fail, require};
use layout::Layout;
use std::ops::Range;

/// A quoted cell may run over this many line ends. One that runs on has lost its closing mark.
const MOST_LINES_IN_CELL: usize = 2;
/// The words of columns that count rows.
const ROW_NUMBERS: [&str; 12] = ["no", "nr", "num", "number", "n", "i", "id", "idx", "index", "row", "seq", "sequence"];

pub struct Table<'a, 'b> {
    lines: Lines<'a>,
    layout: Layout,
    /// By column, the words of its name in lower case.
    words: Vec<Vec<String>>,
    options: &'b ReadOptions,
}

/// The cells of one row.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    text: &'a str,
    cells: &'a [Range<usize>],
}

impl<'a> Row<'a> {
    #[inline]
    pub fn cell(self, column: usize) -> &'a str {
        self.cells.get(column).map_or("", |cell| &self.text[cell.clone()])
    }

    /// A number that is not negative.
    #[inline]
    pub fn amount(self, column: usize, decimal: Decimal, what: &str) -> Result<f64> {
        let cell = self.cell(column);
        let Some(value) = decimal.number(cell).map(Number::value) else {
            fail!(InvalidArgument, "the {what} {} is not a number", excerpt(cell))
        };
        require!(value >= 0.0, InvalidArgument, "the {what} {cell} is negative");
        Ok(value)
    }
}

/// "frame.time_delta", "timeMs" and "RTT (µs)" as their words.
fn words_of(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut was_lower = false;
    for c in name.chars() {
        spaced.extend((c.is_uppercase() && was_lower).then_some(' '));
        spaced.extend(c.to_lowercase());
        was_lower = c.is_lowercase();
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// The unit in a word such as "ms", or at the end of one such as "timems".
fn unit_in(word: &str) -> Option<f64> {
    let stems = ["", "timestamp", "time", "rtt", "delay", "latency", "gap", "delta", "epoch", "ts"];
    stems
        .iter()
        .find_map(|stem| units::time_unit(word.strip_prefix(stem).filter(|unit| stem.is_empty() || unit.len() > 1)?))
}

impl<'a, 'b> Table<'a, 'b> {
    pub fn new(lines: Lines<'a>, options: &'b ReadOptions) -> Result<Self> {
        let lines = lines.with_a_whole_line()?;
        let layout = Layout::of(&lines, options.decimal)?;
        Ok(Self { words: layout.header.iter().map(|name| words_of(name)).collect(), lines, layout, options })
    }

    pub fn has_header(&self) -> bool {
        !self.layout.header.is_empty()
    }

    /// The number of columns, without empty ones at the end.
    pub fn width(&self) -> usize {
        let width = |cells: &[String]| cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let of_rows = || self.layout.sample.iter().take(20).map(|row| width(&row.cells)).max().unwrap_or(0);
        if self.has_header() { width(&self.layout.header) } else { of_rows() }
    }

    /// As it is written; empty if there is no header.
    pub fn name(&self, column: usize) -> &str {
        self.layout.header.get(column).map_or("", String::as_str)
    }

    pub fn words(&self, column: usize) -> impl Iterator<Item = &str> {
        self.words.get(column).into_iter().flatten().map(String::as_str)
    }

    /// Whether a column's name has a word that starts with one of these.
    pub fn is_named(&self, column: usize, stems: &[&str]) -> bool {
        self.words(column).any(|word| stems.iter().any(|stem| word.starts_with(stem)))
    }

    pub fn has_word(&self, column: usize, words: &[&str]) -> bool {
        self.words(column).any(|word| words.contains(&word))
    }

    /// The first column that a test accepts.
    pub fn find(&self, is_wanted: impl Fn(usize) -> bool) -> Option<usize> {
        (0..self.width()).find(|&column| is_wanted(column))
    }

    /// The seconds in the unit that a column's name gives.
    pub fn unit(&self, column: usize) -> Option<f64> {
        self.words(column).filter_map(unit_in).last()
    }

    /// A column's first cells.
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.layout.sample.iter().filter_map(move |row| row.cells.get(column)).map(String::as_str)
    }

    /// Whether a column numbers the rows: by its name, or with no name by counting up in ones from 0 or 1.
    pub fn counts_rows(&self, column: usize) -> bool {
        if self.has_header() {
            let is_marked = self.layout.header.get(column).is_some_and(|name| ["#", ""].contains(&name.as_str()));
            return is_marked
                || (self.has_word(column, &ROW_NUMBERS)
                    && self.unit(column).is_none()
                    && !self.is_named(column, &["time"]));
        }
        let counts_from =
            |first: usize| self.sample(column).enumerate().all(|(row, cell)| cell.parse() == Ok(first + row));
        self.layout.sample.len() > 3 && (counts_from(0) || counts_from(1))
    }

    /// The column that a flag names or numbers; or else the only one that `is_wanted` accepts; or else `fallback`.
    pub fn column(
        &self,
        flag: &str,
        chosen: Option<&str>,
        is_wanted: impl Fn(usize) -> bool,
        fallback: Option<usize>,
    ) -> Result<usize> {
        let header = &self.layout.header;
        let columns = if header.is_empty() {
            format!("{} with no header", self.width())
        } else {
            header.join(", ").chars().take(400).collect()
        };
        if let Some(chosen) = chosen {
            let numbered = chosen.parse::<usize>().ok().and_then(|n| n.checked_sub(1)).filter(|&i| i < self.width());
            let is_chosen = |name: &str| name.to_lowercase() == chosen.to_lowercase();
            let without_unit = || header.iter().position(|name| name.split(" (").next().is_some_and(is_chosen));
            let named = header.iter().position(|name| is_chosen(name)).or_else(without_unit);
            return named
                .or(numbered)
                .ok_or_else(|| Error::InvalidArgument(format!("{flag} {chosen}: the columns are {columns}")));
        }
        match ((0..self.width()).filter(|&column| is_wanted(column)).collect::<Vec<_>>().as_slice(), fallback) {
            (&[only], _) | (&[], Some(only)) => Ok(only),
            _ => fail!(
                InvalidArgument,
                "line {}: choose a column by name or number with {flag}; they are {columns}",
                self.layout.sample[0].line
            ),
        }
    }

    /// The decimal mark of these columns. It may be left open only if no cell reads differently under the other.
    pub fn decimal(&self, columns: &[usize]) -> Result<Decimal> {
        let cells = || columns.iter().flat_map(|&column| self.sample(column));
        if let Some(decimal) = self.options.decimal.or_else(|| cells().find_map(Decimal::shown_by)) {
            return Ok(decimal);
        }
        let has_mark = |cell: &str| cell.contains(',') || (cell.contains('.') && self.layout.separator == Some(b';'));
        let Some(cell) = cells().find(|cell| Decimal::Point.number(cell).is_some() && has_mark(cell)) else {
            return Ok(Decimal::Point);
        };
        fail!(
            InvalidArgument,
            "from line {} on, {cell:?} may have a decimal mark or a thousands mark: give --decimal point or --decimal comma",
            self.layout.sample[0].line
        )
    }

    pub fn times(&self, column: usize, decimal: Decimal) -> Times {
        Times::new(decimal, self.options.time_unit.or(self.unit(column)), self.options.day_first)
    }

    /// Hands each row to `take`, and returns notes on the rows that were passed over.
    #[inline]
    pub fn read(self, mut take: impl FnMut(Row) -> Result<()>) -> Result<Vec<String>> {
        let width = self.width();
        let Self { lines, layout, options, .. } = self;
        let first_line = layout.sample[0].line;
        let (mut cells, mut open) = (Vec::new(), OpenRow::default());
        let mut passed = Passed::default();
        lines.for_each(|line| {
            if line.number < first_line {
                return Ok(());
            }
            let text = if open.lines > 0 { open.continued(line)? } else { line.text };
            cells.try_reserve(text.len() + 1)?;
            if !cells::split(text, layout.separator, &mut cells) && !text.starts_with('#') {
                return open.start(line);
            }
            let row = Row { text, cells: &cells };
            if cells.iter().any(|cell| !cell.is_empty()) && !cells::is_comment(row.cell(0), layout.separator) {
                let taken = check_row(row, width).and_then(|()| take(row));
                taken.or_else(|error| passed.add(error, row, line.number, &layout.header, options.skip_bad_rows))?;
            }
            open.lines = 0;
            Ok(())
        })?;
        require!(open.lines == 0, InvalidArgument, "line {}: a quotation mark is never closed", open.first_line);
        let title = (layout.title_lines > 0)
            .then(|| format!("{} lines of text above line {first_line} are taken for a title", layout.title_lines));
        Ok(title.into_iter().chain(passed.notes()).collect())
    }
}

#[inline]
fn check_row(row: Row, width: usize) -> Result<()> {
    // Extra cells in a table of plain numbers mean that a separator fell inside one.
    let is_wide = width <= 2 && row.cells.iter().skip(width).any(|cell| !cell.is_empty());
    require!(!is_wide, InvalidArgument, "it has more than {width} cells");
    let first = row.cell(0);
    let is_total = !first.starts_with(|c: char| c.is_ascii_digit())
        && ["total", "sum", "average", "mean"].iter().any(|word| first.eq_ignore_ascii_case(word));
    require!(!is_total, InvalidArgument, "it sums up other rows");
    Ok(())
}

/// A row whose quoted cell goes on in the next line.
#[derive(Default)]
struct OpenRow {
    text: String,
    first_line: usize,
    lines: usize,
}

impl OpenRow {
    fn start(&mut self, line: Line) -> Result<()> {
        if self.lines == 0 {
            self.text.clear();
            self.text.try_reserve(line.text.len())?;
            self.text += line.text;
            self.first_line = line.number;
        }
        self.lines += 1;
        let first = self.first_line;
        require!(
            self.lines <= MOST_LINES_IN_CELL,
            InvalidArgument,
            "a quotation mark in line {first} is never closed, and would swallow the rows after it"
        );
        Ok(())
    }

    fn continued(&mut self, line: Line) -> Result<&str> {
        self.text.try_reserve(line.text.len() + 1)?;
        self.text += " ";
        self.text += line.text;
        Ok(&self.text)
    }
}

/// The rows that could not be taken and did not end the reading.
#[derive(Default)]
struct Passed {
    headers: usize,
    skipped: usize,
    first_skipped: usize,
}

impl Passed {
    #[cold]
    fn add(&mut self, error: Error, row: Row, line: usize, header: &[String], skips: bool) -> Result<()> {
        if !header.is_empty() && header.iter().enumerate().all(|(i, name)| name.eq_ignore_ascii_case(row.cell(i))) {
            self.headers += 1;
            return Ok(());
        }
        let Error::InvalidArgument(cause) = error else { return Err(error) };
        require!(skips, InvalidArgument, "{cause}; mend it, or give --skip-bad-rows");
        self.skipped += 1;
        self.first_skipped = if self.skipped == 1 { line } else { self.first_skipped };
        Ok(())
    }

    fn notes(self) -> impl Iterator<Item = String> {
        let repeated = format!("the header is repeated {} times, and the parts are taken as one table", self.headers);
        let skipped = format!("{} bad rows are skipped, the first at line {}", self.skipped, self.first_skipped);
        [(self.headers, repeated), (self.skipped, skipped)].into_iter().filter(|note| note.0 > 0).map(|note| note.1)
    }
}
