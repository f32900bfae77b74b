//! Probes from a table of delays, with any of times, sequence numbers, statuses and targets.

use super::log::{Logs, ProbeLog, place_of};
use super::run::{MOST_LATE, MOST_UNSEEN};
use super::words::reports_loss;
use crate::error::{Result, fail, require};
use crate::formats::lines::Lines;
use crate::formats::options::Decimal;
use crate::formats::table::{Row, Table, is_missing, is_number};
use crate::formats::{Quantity, ReadOptions, excerpt, keep};
use crate::numeric::alloc;

/// A delay of 0 stands for a loss if no other delay is below this: no path gains that much at once.
const LEAST_REAL_DELAY: f64 = 2e-3;
/// No tool gives up sooner than this. No queue has exactly one delay at this many times all its others.
const LEAST_TIMEOUT: f64 = 0.09;
const FAR_ABOVE: f64 = 1.2;
/// A bare delay above this is more likely milliseconds than seconds, so the unit must be given.
const MOST_BARE_SECONDS: f64 = 1.0;

struct Columns {
    delay: usize,
    time: Option<usize>,
    number: Option<usize>,
    /// With whether it says that the probe was lost, and not that it succeeded.
    status: Option<(usize, bool)>,
    target: Option<usize>,
    unit: Option<f64>,
}

impl Columns {
    fn of(table: &Table, options: &ReadOptions) -> Result<Self> {
        let is_number_column =
            |column| table.is_named(column, &["seq"]) || (table.counts_rows(column) && table.has_header());
        // PowerShell's "Ping" counts the probes, beside its "Latency".
        let is_plainly_delay = |column| {
            let is_of_reply = table.is_named(column, &["response", "roundtrip", "round"])
                && table.is_named(column, &["time", "trip"]);
            (table.is_named(column, &["rtt", "delay", "latency", "owd"]) || is_of_reply)
                && !table.is_named(column, &["live"])
        };
        let has_plain = table.find(is_plainly_delay).is_some();
        let is_delay = |column| if has_plain { is_plainly_delay(column) } else { table.is_named(column, &["ping"]) };
        let last = table.width().saturating_sub(1);
        let is_clock = |column| {
            table.is_named(column, &["time", "date", "epoch", "sent"])
                && table.unit(column).is_none_or(|unit| unit == 1.0)
        };
        let is_other_data = table.is_named(last, &["packets", "len", "byte", "size", "seq"]) || is_clock(last);
        require!(
            options.delay_column.is_some() || table.width() > 1 || table.find(is_delay).is_some() || !is_clock(0),
            InvalidArgument,
            "its one column holds times, and there is none of delays (--delay-column)"
        );
        let unnamed = (table.width() <= 2 && !is_other_data).then_some(last);
        let delay = table.column("--delay-column", options.delay_column.as_deref(), is_delay, unnamed)?;

        let other = |is_wanted: &dyn Fn(usize) -> bool| table.find(|column| column != delay && is_wanted(column));
        let number = other(&|column| is_number_column(column) || (has_plain && table.words(column).eq(["ping"])));
        let is_time = |column| {
            table.is_named(column, &["sent", "send", "time", "sec", "date", "epoch"])
                && !table.is_named(column, &["live", "timeout", "record", "route"])
        };
        let is_timed = |column| is_time(column) && table.sample(column).next().is_some_and(is_number);
        let beside = (table.width() == 2 && number.is_none() && table.sample(1 - delay.min(1)).any(is_number))
            .then(|| 1 - delay.min(1));
        let time = match options.time_column.as_deref() {
            Some(chosen) => Some(table.column("--time-column", Some(chosen), is_time, None)?),
            None => other(&is_timed).or(beside),
        };
        let says_lost = other(&|column| table.has_word(column, &["lost", "loss", "dropped"]));
        let status = other(&|column| {
            table.is_named(column, &["status", "result", "success", "reachable"])
                && !table.is_named(column, &["resolution"])
        });
        let named_target = other(&|column| table.is_named(column, &["target", "dest", "dst"]));
        let target = named_target.or(other(&|column| {
            table.words(column).count() == 1 && table.is_named(column, &["host", "address", "ip", "server"])
        }));
        // PowerShell's exports name no unit, and are in milliseconds.
        let is_powershell = status.is_some()
            && (table.words(delay).eq(["latency"]) || table.has_word(delay, &["response", "roundtrip"]));
        let unit = options.delay_unit.or(table.unit(delay)).or(is_powershell.then_some(1e-3));
        Ok(Self {
            delay,
            time,
            number,
            status: status.map(|column| (column, false)).or(says_lost.map(|column| (column, true))),
            target,
            unit,
        })
    }

    fn has_failed(&self, row: Row, is_code: bool) -> Result<bool> {
        let Some((column, says_lost)) = self.status else { return Ok(false) };
        let status = row.cell(column);
        let is_any = |words: &[&str]| words.iter().any(|word| status.eq_ignore_ascii_case(word));
        Ok(match () {
            () if is_any(&["success", "ok", "up", "alive", "reply", "received", "succeeded", ""]) => false,
            () if is_any(&["true", "yes"]) => says_lost,
            () if is_any(&["false", "no"]) => !says_lost,
            // Windows's codes are 0 for success, and from 11001 up. Otherwise 1 is true.
            () if status.parse::<f64>().is_ok() => (status.parse() != Ok(0.0)) == (says_lost || is_code),
            () if reports_loss(status)
                || is_any(&["fail", "failed", "failure", "lost", "loss", "down", "error", "true_up", "true_down"]) =>
            {
                true
            }
            () => fail!(InvalidArgument, "the status {} is not known to be a success or a loss", excerpt(status)),
        })
    }
}

#[derive(Default)]
struct Target {
    log: ProbeLog,
    /// Those of the rows, where gaps in them may be losses.
    numbers: Vec<u64>,
}

impl Target {
    /// Adds a loss for each number that is skipped, at evenly spread times. Where the numbers fall they have wrapped,
    /// or another run has begun.
    fn fill_gaps(&mut self) -> Result<()> {
        let mut filled = ProbeLog::default();
        for (row, &number) in self.numbers.iter().enumerate() {
            let before = row.saturating_sub(1);
            let steps = number.saturating_sub(self.numbers[before]).max(1);
            let most = MOST_UNSEEN + 1000 * row as u64;
            require!(
                steps.saturating_add(filled.delay.len() as u64) <= most,
                LimitExceeded,
                "the sequence numbers jump by over {MOST_UNSEEN}"
            );
            for step in 1..=steps {
                keep(&mut filled.delay, if step == steps { self.log.delay[row] } else { f64::NAN })?;
                if let Some([from, .., to] | [from @ to]) = self.log.sent.get(before..=row) {
                    keep(&mut filled.sent, from + (to - from) * step as f64 / steps as f64)?;
                }
            }
        }
        self.log = filled;
        Ok(())
    }

    /// Rows written as replies come are a few places out of order, which must not look like gaps.
    fn put_numbers_in_order(&mut self) -> Result<()> {
        let mut pairs = alloc::collected(self.numbers.iter().copied().zip(0..))?;
        pairs.sort_unstable();
        if pairs.windows(2).all(|pair| pair[0].0 != pair[1].0)
            && !self.numbers.is_sorted()
            && pairs.iter().enumerate().all(|(place, pair)| place.abs_diff(pair.1) < MOST_LATE as usize)
        {
            let reordered =
                |values: &[f64]| alloc::collected(pairs.iter().filter_map(|pair| values.get(pair.1).copied()));
            (self.log.sent, self.log.delay) = (reordered(&self.log.sent)?, reordered(&self.log.delay)?);
            self.numbers.sort_unstable();
        }
        Ok(())
    }

    /// A whole number, such as 999 or a timeout, that recurs exactly and far above every other delay.
    fn high_stand_in(&self, unit: f64) -> Option<f64> {
        let delays = || self.log.delay.iter().copied();
        let greatest = delays().fold(0.0, f64::max);
        let next = delays().filter(|&delay| delay < greatest).fold(0.0, f64::max);
        let is_whole = (greatest / unit - (greatest / unit).round()).abs() < 1e-9 && greatest >= LEAST_TIMEOUT;
        (is_whole
            && next > 0.0
            && greatest > FAR_ABOVE * next
            && delays().filter(|&delay| delay == greatest).count() > 1)
            .then_some(greatest)
    }

    /// Some tools write 0, -1 or such a number for a loss. Returns how many such there were.
    fn mark_stand_ins(&mut self, unit: f64) -> usize {
        let high = self.high_stand_in(unit);
        let is_stand_in = |delay: f64| delay == 0.0 || delay == -unit;
        let least = self
            .log
            .delay
            .iter()
            .filter(|&&delay| !is_stand_in(delay))
            .fold(f64::INFINITY, |least, &delay| least.min(delay));
        let is_loss = |delay: &&mut f64| {
            Some(**delay) == high
                || (**delay == -unit && least >= 0.0)
                || (**delay == 0.0 && least > LEAST_REAL_DELAY && least.is_finite())
        };
        self.log.delay.iter_mut().filter(is_loss).map(|delay| *delay = f64::NAN).count()
    }
}

pub fn read(lines: Lines, options: &ReadOptions) -> Result<Logs> {
    let table = Table::new(lines, options)?;
    let columns = Columns::of(&table, options)?;
    let decimal: Decimal = table.decimal(&[columns.delay, columns.time.unwrap_or(columns.delay)])?;
    let mut times = columns.time.map(|column| (column, table.times(column, decimal)));
    let is_code = columns
        .status
        .is_some_and(|(column, _)| table.is_named(column, &["code"]) || !table.sample(column).any(|cell| cell == "1"));
    let unit = columns.unit.unwrap_or(1.0);

    let mut targets = Vec::new();
    // Among the delays that carry no unit of their own: the longest, and whether all are whole.
    let (mut longest, mut are_whole) = (0.0_f64, true);
    let mut notes = table.read(|row| {
        let cell = row.cell(columns.delay);
        let delay = match decimal.number(cell).map(|number| number.value()) {
            _ if columns.has_failed(row, is_code)? => f64::NAN,
            Some(value) => {
                (longest, are_whole) = (longest.max(value.abs()), are_whole && value.fract() == 0.0);
                value * unit
            }
            None if is_missing(cell) || reports_loss(cell) => f64::NAN,
            None => match Quantity::Time.parse(cell) {
                Ok(seconds) => seconds,
                Err(_) => fail!(InvalidArgument, "the delay {} is not a number", excerpt(cell)),
            },
        };
        let sent = times.as_mut().map(|(column, times)| times.read(row.cell(*column))).transpose()?;
        let number = columns.number.map(|column| row.amount(column, decimal, "sequence number")).transpose()?;
        // A lost probe may have no address: it is then the last target's.
        let name = columns.target.map_or("", |column| row.cell(column));
        let place = if is_missing(name) && !targets.is_empty() {
            targets.len() - 1
        } else {
            place_of(&mut targets, name, Target::default)?
        };
        let target = &mut targets[place].1;
        sent.map_or(Ok(()), |sent| keep(&mut target.log.sent, sent))?;
        number.map_or(Ok(()), |number| keep(&mut target.numbers, number as u64))?;
        keep(&mut target.log.delay, delay)
    })?;
    require!(
        columns.unit.is_some() || longest <= MOST_BARE_SECONDS,
        InvalidArgument,
        "delays reach {longest}, which may be seconds or milliseconds: give --delay-unit"
    );
    notes.extend(
        (columns.unit.is_none() && longest > 0.0)
            .then(|| "delays have no unit, and are taken to be seconds (--delay-unit)".into()),
    );

    // A column that numbers the rows of several targets skips in each of them, and loses nothing by that.
    let rows: usize = targets.iter().map(|target| target.1.log.delay.len()).sum();
    let spans_all =
        |numbers: &[u64]| numbers.last().is_some_and(|&last| (last - numbers[0].min(last)) as usize >= rows * 3 / 4);
    let counts_rows = targets.len() > 1 && targets.iter().all(|target| spans_all(&target.1.numbers));
    let mut stand_ins = 0;
    let logs = alloc::try_collected(targets.into_iter().map(|(name, mut target)| {
        stand_ins += if columns.status.is_none() { target.mark_stand_ins(unit) } else { 0 };
        target.put_numbers_in_order()?;
        if !counts_rows && !target.numbers.is_empty() {
            target.fill_gaps()?;
        }
        if columns.time.is_none() {
            target.log.space_evenly(options.interval)?;
        }
        Ok(ProbeLog { target: name, resolution: if are_whole && longest > 0.0 { unit } else { 0.0 }, ..target.log })
    }))?;
    notes.extend((stand_ins > 0).then(|| {
        format!("{stand_ins} delays of 0 or -1, or of one number far above all others, are taken for losses")
    }));
    Ok((logs, notes))
}
