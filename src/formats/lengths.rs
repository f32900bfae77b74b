//! A queue's lengths, from a table or from `tc -s qdisc` run in a loop; and plain samples.

use super::lines::Lines;
use super::source::Source;
use super::table::{Table, leading_digits};
use super::{ReadOptions, Reading, at, keep};
use crate::dist::{Dist, MAX_LENGTH};
use crate::error::{Result, fail, require};
use crate::numeric::alloc;

/// The size of a packet where a backlog is in bytes and none is given.
const PACKET_BYTES: f64 = 1500.0;
/// Rows are written on change if no more than this share repeat the row before, and their times are not regular.
const FEW_REPEATS: f64 = 0.02;
/// Times are regular if the spread of their gaps is below this share of the mean. A sampling loop's is a few percent.
const REGULAR: f64 = 0.3;
/// With no name to say so, lengths are taken for bytes if none but 0 is below a least frame, and one holds a full one.
const LEAST_FRAME: f64 = 42.0;
const FULL_FRAME: f64 = 1000.0;
/// Fewer samples than this leave the mean length open by a fifth or more.
const FEW_SAMPLES: usize = 30;
/// The most queues in the output of `tc`.
const MAX_QUEUES: usize = 1000;

pub fn read_samples(source: Source, options: &ReadOptions) -> Result<Reading> {
    let table = Table::new(Lines::new(source).map_err(|error| at("for packets, give --rate", error))?, options)?;
    let flag = "--column (or give --rate for packets, or --decimal comma)";
    let column = table.column(flag, options.column.as_deref(), |_| false, (table.width() == 1).then_some(0))?;
    let unit = options.time_unit.or(table.unit(column)).unwrap_or(1.0);
    let decimal = table.decimal(&[column])?;
    let mut samples = Vec::new();
    let notes = table.read(|row| keep(&mut samples, unit * row.amount(column, decimal, "sample")?))?;
    Ok(Reading { rows: samples.len(), samples, notes, ..Reading::default() })
}

pub fn read(source: Source, options: &ReadOptions) -> Result<Reading> {
    let lines = Lines::new(source)?;
    let is_tc = |text: &str| {
        text.trim_start().starts_with("qdisc ")
            || text.contains("\"kind\":")
            || text.contains(" backlog ") && text.contains("requeues")
    };
    let (lengths, seconds, mut notes) = if lines.head().take(50).any(|line| is_tc(line.text)) {
        from_tc(lines, options)
    } else {
        from_table(lines, options)
    }?;
    require!(!lengths.is_empty(), InvalidArgument, "there are no lengths");
    let longest = crate::numeric::largest(&lengths);
    require!(longest <= MAX_LENGTH as f64, LimitExceeded, "the length {longest} is over the limit of {MAX_LENGTH}");

    notes.extend(
        (lengths.len() < FEW_SAMPLES)
            .then(|| format!("{} samples are too few to show how long the queue gets", lengths.len())),
    );
    notes.extend(
        (longest == 0.0)
            .then(|| "the queue is empty in every sample, so they cannot size a buffer: sample it under load".into()),
    );
    let mut weights = alloc::zeros(longest as usize + 1)?;
    if is_written_on_change(&lengths, &seconds) {
        notes.push("a row is written at each change, so each is weighed by the time until the next".into());
        lengths
            .iter()
            .zip(seconds.windows(2))
            .for_each(|(&length, times)| weights[length as usize] += times[1] - times[0]);
    } else {
        lengths.iter().for_each(|&length| weights[length as usize] += 1.0);
    }
    Ok(Reading { lengths: Some(Dist::from_histogram(&weights)?), rows: lengths.len(), notes, ..Reading::default() })
}

fn is_written_on_change(lengths: &[f64], seconds: &[f64]) -> bool {
    if seconds.len() < 3 || !seconds.is_sorted() {
        return false;
    }
    let steps = (seconds.len() - 1) as f64;
    let mean = (seconds[seconds.len() - 1] - seconds[0]) / steps;
    let variance = seconds.windows(2).map(|times| (times[1] - times[0] - mean).powi(2)).sum::<f64>() / steps;
    let repeats = lengths.windows(2).filter(|pair| pair[0] == pair[1]).count() as f64;
    // A log of every arrival and departure repeats a length at each drop, but never moves by more than one.
    let moves_by_ones = lengths.windows(2).all(|pair| (pair[0] - pair[1]).abs() <= 1.0) && repeats < 0.5 * steps;
    variance.sqrt() > REGULAR * mean && (repeats <= FEW_REPEATS * steps || moves_by_ones)
}

/// Lengths in packets, their times if there are any, and notes.
type Lengths = (Vec<f64>, Vec<f64>, Vec<String>);

fn from_table(lines: Lines, options: &ReadOptions) -> Result<Lengths> {
    let table = Table::new(lines, options)?;
    let in_bytes = |column| table.is_named(column, &["byte", "octet"]) || table.has_word(column, &["b", "kb"]);
    let is_length = |column| {
        table.is_named(column, &["packets", "pkts", "len", "qlen", "queue", "backlog", "occupancy", "depth"])
            && !table.is_named(column, &["drop", "sent"])
    };
    let has_packets = table.find(|column| is_length(column) && !in_bytes(column)).is_some();
    let only = (1..=2).contains(&table.width()).then(|| table.width() - 1);
    let column = table.column(
        "--column",
        options.column.as_deref(),
        |column| is_length(column) && in_bytes(column) != has_packets,
        only,
    )?;
    let unnamed_time = (table.width() == 2 && !table.counts_rows(1 - column.min(1))).then(|| 1 - column.min(1));
    let time = table
        .find(|other| other != column && table.is_named(other, &["time", "sec", "epoch", "date"]))
        .or(unnamed_time);
    let is_named_packets = table.is_named(column, &["packets", "pkts", "qlen"]);
    let bytes_per_unit = in_bytes(column).then(|| if table.has_word(column, &["kb"]) { 1024.0 } else { 1.0 });

    let decimal = table.decimal(&[column, time.unwrap_or(column)])?;
    let mut clock = time.map(|time| (time, table.times(time, decimal)));
    let (mut lengths, mut seconds) = (Vec::new(), Vec::new());
    let mut notes = table.read(|row| {
        let length = row.amount(column, decimal, "length")?;
        require!(
            length.fract() == 0.0 || bytes_per_unit.is_some(),
            InvalidArgument,
            "the length {length} is not a whole number"
        );
        // Times only weigh the rows, so a column that is no time does not stop the reading.
        match clock.as_mut().map(|(time, times)| times.read(row.cell(*time))) {
            Some(Ok(time)) => keep(&mut seconds, time)?,
            _ => (clock, seconds) = (None, Vec::new()),
        }
        keep(&mut lengths, length)
    })?;

    let looks_like_bytes = lengths.iter().all(|&length| length == 0.0 || length >= LEAST_FRAME)
        && lengths.iter().any(|&length| length >= FULL_FRAME);
    if let Some(unit) =
        bytes_per_unit.or((looks_like_bytes && lengths.contains(&0.0) && !is_named_packets).then_some(1.0))
    {
        let packet = options.packet_bytes.unwrap_or(PACKET_BYTES);
        notes.push(format!("the lengths are in bytes, and are counted in packets of {packet} (--packet-bytes)"));
        lengths
            .iter_mut()
            .filter(|length| **length > 0.0)
            .for_each(|length| *length = (*length * unit / packet).round().max(1.0));
    }
    Ok((lengths, seconds, notes))
}

/// The samples of each queue that `tc` lists, by its kind, handle and device.
#[derive(Default)]
struct Queues {
    all: Vec<(String, Vec<f64>)>,
    current: String,
}

impl Queues {
    fn add(&mut self, packets: &str) -> Result<()> {
        let (length, digits) = leading_digits(packets.trim_start().as_bytes());
        require!(digits > 0, InvalidArgument, "the backlog {} is no count of packets", super::excerpt(packets));
        let place = self.all.iter().position(|queue| queue.0 == self.current).unwrap_or(self.all.len());
        if place == self.all.len() {
            require!(place < MAX_QUEUES, LimitExceeded, "the limit is {MAX_QUEUES} queues");
            self.all.push((self.current.clone(), Vec::new()));
        }
        keep(&mut self.all[place].1, length as f64)
    }

    /// `qdisc tbf 1: dev eth0 root ...`, and later ` backlog 3028b 2p requeues 0`.
    fn read_text(&mut self, line: &str) -> Result<()> {
        let mut words = line.split_whitespace();
        while let Some(word) = words.next() {
            if word == "qdisc" {
                let name = words.clone().take(4).enumerate().take_while(|&(i, word)| i != 2 || word == "dev");
                self.current = name.map(|(_, word)| word).collect::<Vec<_>>().join(" ");
            } else if let Some(packets) =
                words.clone().nth(1).filter(|packets| word == "backlog" && packets.ends_with('p'))
            {
                self.add(packets)?;
            }
        }
        Ok(())
    }

    /// Its JSON comes as one array after another, on one line or many, so only the keys are looked for.
    fn read_json(&mut self, line: &str) -> Result<()> {
        for (key, value) in line.split([',', '{']).filter_map(|field| field.trim().split_once("\":")) {
            let text: String = value.trim_matches(['"', ' ']).chars().take(40).collect();
            match key {
                "\"kind" => self.current = text,
                "\"handle" if self.current.len() < 100 => self.current += &format!(" {text}"),
                "\"dev" if self.current.len() < 100 => self.current += &format!(" dev {text}"),
                "\"qlen" => self.add(value)?,
                _ => {}
            }
        }
        Ok(())
    }
}

fn from_tc(lines: Lines, options: &ReadOptions) -> Result<Lengths> {
    let mut queues = Queues::default();
    lines.for_each(|line| {
        if line.text.contains("\":") { queues.read_json(line.text) } else { queues.read_text(line.text) }
    })?;
    let names = queues.all.iter().take(8).map(|queue| queue.0.as_str()).collect::<Vec<_>>().join(", ");
    let count = queues.all.len();
    let is_chosen = |name: &str| {
        options.interface.as_ref().is_none_or(|wanted| name == wanted || name.split(' ').any(|word| word == wanted))
    };
    let total = |queue: &(String, Vec<f64>)| queue.1.iter().sum::<f64>();
    // A parent counts its children's packets too, and comes first.
    let longest = queues
        .all
        .into_iter()
        .filter(|queue| is_chosen(&queue.0))
        .reduce(|best, next| if total(&next) > total(&best) { next } else { best });
    let Some((name, lengths)) = longest else {
        require!(count > 0, InvalidArgument, "tc printed no backlog: run it as tc -s qdisc");
        fail!(InvalidArgument, "--interface names none of the queues, which are {names}")
    };
    require!(
        lengths.len() > 1,
        InvalidArgument,
        "this is one snapshot of the queue, which says nothing of its distribution: run tc -s qdisc in a loop, some hundreds of times under load"
    );
    let note = (count > 1).then(|| format!("tc lists {count} queues, and {name} is the longest (--interface)"));
    Ok((lengths, Vec::new(), note.into_iter().collect()))
}
