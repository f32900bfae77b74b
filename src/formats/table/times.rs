//! A column of times, as seconds from the first.

use super::clock::{DAY, Stamp, stamp};
use super::numbers::Number;
use crate::error::{Result, fail, require};
use crate::formats::excerpt;
use crate::formats::options::Decimal;

/// The seconds from 1970 to 1985 and to 2096. A time in that range, in some unit, is a date.
const SINCE_1970: std::ops::Range<f64> = 4.7e8..4e9;
const UNITS: [(f64, &str); 4] =
    [(1.0, "seconds"), (1e-3, "milliseconds"), (1e-6, "microseconds"), (1e-9, "nanoseconds")];

/// The days from 1900 to 1970 and to 2100, as spreadsheets count them.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 25_569.0..73_051.0;
/// Fewer rows than this show no pattern, and hardly matter if they are misplaced.
const ENOUGH_ROWS: usize = 20;

pub struct Times {
    decimal: Decimal,
    unit: Option<f64>,
    day_first: Option<bool>,
    origin: Option<Number>,
    /// The last stamp, and the day that it was taken to be on.
    last: Option<(Stamp, i64)>,
    /// Whether every time so far is a bare whole number.
    are_whole: bool,
    note: Option<String>,
}

impl Times {
    pub fn new(decimal: Decimal, unit: Option<f64>, day_first: Option<bool>) -> Self {
        Self { decimal, unit, day_first, origin: None, last: None, are_whole: true, note: None }
    }

    #[inline]
    pub fn read(&mut self, cell: &str) -> Result<f64> {
        // Wireshark counts from 0 again at a packet that is marked as a time reference.
        let at_reference = || self.decimal.number("0").filter(|_| cell == "*REF*");
        let Some(number) = self.decimal.number(cell).or_else(at_reference) else { return self.read_stamp(cell) };
        self.are_whole &= number.rest == 0.0;
        let origin = match self.origin {
            Some(origin) if self.last.is_none() => origin,
            Some(_) => fail!(InvalidArgument, "the time {} is a number among clock times", excerpt(cell)),
            None => self.start_at(number),
        };
        Ok(self.unit.unwrap_or(1.0) * number.since(origin))
    }

    fn start_at(&mut self, first: Number) -> Number {
        let by_size = UNITS.iter().find(|unit| SINCE_1970.contains(&(unit.0 * first.value())));
        if let (None, Some(&(unit, name))) = (self.unit, by_size) {
            self.unit = Some(unit);
            self.note = (unit < 1.0).then(|| format!("by their size, the times are {name} since 1970 (--time-unit)"));
        }
        *self.origin.insert(first)
    }

    #[cold]
    fn read_stamp(&mut self, cell: &str) -> Result<f64> {
        let Some(now) = stamp(cell).filter(|_| self.last.is_some() || self.origin.is_none()) else {
            fail!(InvalidArgument, "the time {} is not a number", excerpt(cell))
        };
        let day = self.day_of(now, cell)?;
        self.last = Some((now, day));
        self.are_whole = false;
        let time = Number { whole: now.time.whole + DAY * day, ..now.time };
        Ok(time.since(*self.origin.get_or_insert(time)))
    }

    /// Days count from the first row's, so the order of day and month matters only when the date changes.
    fn day_of(&mut self, now: Stamp, cell: &str) -> Result<i64> {
        let Some((last, day)) = self.last else { return Ok(0) };
        let (Some(dates), Some(last_dates)) = (now.day, last.day) else {
            // With no date, a step of over half a day is a pass over midnight.
            let step = now.time.whole - last.time.whole;
            return Ok(day + i64::from(step < -DAY / 2) - i64::from(step > DAY / 2));
        };
        let steps = [0, 1].map(|order| Some(dates[order]? - last_dates[order]?));
        let is_day_first = match (self.day_first, steps) {
            (_, [Some(a), Some(b)]) if a == b => return Ok(day + a),
            (Some(known), _) => known,
            (_, [None, _]) => true,
            (_, [_, None]) => false,
            // One order gives the next day, and the other skips a month.
            (_, [Some(a), Some(b)]) => {
                require!(
                    a.abs().min(b.abs()) < 14,
                    InvalidArgument,
                    "the date {} may have its day or its month first: give --dates day-first or --dates month-first",
                    excerpt(cell)
                );
                b.abs() < a.abs()
            }
        };
        self.day_first = Some(is_day_first);
        let Some(step) = steps[usize::from(is_day_first)] else {
            fail!(InvalidArgument, "the date {} has no such month", excerpt(cell))
        };
        Ok(day + step)
    }

    /// Refuses the times of packets, as they were read, if they make no sense.
    pub fn check(&self, seconds: &[f64]) -> Result<()> {
        let Some(first) =
            self.origin.filter(|_| self.last.is_none() && seconds.len() >= ENOUGH_ROWS).map(Number::value)
        else {
            return Ok(());
        };
        require!(
            self.unit.is_some() || !SPREADSHEET_DAYS.contains(&first) || seconds.iter().any(|time| time.abs() >= 1.0),
            InvalidArgument,
            "the times look like a spreadsheet's dates, which count days: if so give --time-unit days, and otherwise --time-unit s"
        );
        let clock = |row: usize| seconds[row] + self.unit.unwrap_or(1.0) * first;
        let restarts = |&row: &usize| {
            seconds[row] < seconds[row - 1] && clock(row) < 0.5 * clock(row - 1) && seconds[row + 1] > seconds[row]
        };
        let Some(row) = (ENOUGH_ROWS..seconds.len().saturating_sub(ENOUGH_ROWS)).find(restarts) else { return Ok(()) };
        fail!(
            InvalidArgument,
            "the clock starts again at packet {}, as at a time reference (*REF*) of Wireshark or where two files are joined: export absolute times, or split the file there. If the parts were captured at the same time, sort the rows by time",
            row + 1
        )
    }

    /// What was assumed about the unit.
    pub fn note(self) -> Option<String> {
        let is_doubtful = self.are_whole && self.unit.is_none() && self.origin.is_some();
        self.note.or(is_doubtful
            .then(|| "the times are whole numbers with no unit, and are taken to be seconds (--time-unit)".into()))
    }
}
