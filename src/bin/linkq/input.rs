//! Files, and the flags that say how to read them.

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use linkq::{Content, ReadOptions, Reading};
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
#[command(next_help_heading = "Tables")]
pub struct TableFlags {
    /// The decimal mark, where a file could be read either way
    #[arg(long, value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// The order of a date such as 3/4/2025, where the file does not show it
    #[arg(long, value_parser = ["day-first", "month-first"])]
    dates: Option<String>,
    /// The unit of the times: s, ms, us, ns or a spreadsheet's days [default: the header's, or seconds]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<String>,
    /// The column of times, by name or number
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// Leave out rows that cannot be read, and say how many
    #[arg(long)]
    skip_bad_rows: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Packets")]
pub struct PacketFlags {
    /// busier, quieter, in, out, the address that sends, or both for a shared medium [default: busier]
    #[arg(long)]
    direction: Option<String>,
    /// The interface, by name or number, or all [default: the busiest]
    #[arg(long)]
    interface: Option<String>,
    /// Keep only packets to or from this IP address or prefix
    #[arg(long, value_name = "ADDRESS")]
    host: Option<String>,
    /// The MTU: offloaded TCP segments are split at it, and the tc commands pass it [default: 1500]
    #[arg(long)]
    pub mtu: Option<String>,
    /// The column of sizes, by name or number
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// The times are inter-arrival times, each counted from the packet before
    #[arg(long)]
    gaps: bool,
    #[command(flatten)]
    pub table: TableFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Logs")]
pub struct LogFlags {
    /// The target or run to read, by name or number [default: each]
    #[arg(long)]
    target: Option<String>,
    /// The time between probes, for a log with no times [default: 1s]
    #[arg(long, value_name = "TIME")]
    interval: Option<String>,
    /// The column of delays, by name or number
    #[arg(long, value_name = "COLUMN")]
    delay_column: Option<String>,
    /// The unit of the delays: s, ms, us or ns [default: the file's]
    #[arg(long, value_name = "UNIT")]
    delay_unit: Option<String>,
    #[command(flatten)]
    table: TableFlags,
}

impl LogFlags {
    pub fn options(&self) -> Result<ReadOptions> {
        let mut options = self.table.options()?;
        let Self { target, interval, delay_column, delay_unit, .. } = self;
        set(
            &mut options,
            [("target", target), ("interval", interval), ("delay-column", delay_column), ("delay-unit", delay_unit)],
        )?;
        Ok(options)
    }
}

/// Sets the options that were given.
pub fn set<const N: usize>(options: &mut ReadOptions, flags: [(&str, &Option<String>); N]) -> Result<()> {
    let mut given = flags.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?)));
    Ok(given.try_for_each(|(name, value)| options.set(name, value))?)
}

impl TableFlags {
    pub fn options(&self) -> Result<ReadOptions> {
        let mut options = ReadOptions::of_flags();
        options.set("skip-bad-rows", &self.skip_bad_rows.to_string())?;
        let Self { decimal, dates, time_unit, time_column, .. } = self;
        set(
            &mut options,
            [("decimal", decimal), ("dates", dates), ("time-unit", time_unit), ("time-column", time_column)],
        )?;
        Ok(options)
    }
}

impl PacketFlags {
    pub fn options(&self) -> Result<ReadOptions> {
        let mut options = self.table.options()?;
        options.set("gaps", &self.gaps.to_string())?;
        let Self { direction, interface, host, mtu, size_column, .. } = self;
        set(
            &mut options,
            [
                ("direction", direction),
                ("interface", interface),
                ("host", host),
                ("mtu", mtu),
                ("size-column", size_column),
            ],
        )?;
        Ok(options)
    }
}

/// A bar on standard error, drawn only if that is a terminal.
fn progress_bar(what: &'static str, length: u64) -> ProgressBar {
    let template = if length > 0 { "{msg} {bar:40} {percent}%" } else { "{msg} {bytes}" };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style).with_message(what).with_finish(ProgressFinish::AndClear)
}

/// A progress callback that draws such a bar, once a call has taken long enough for anyone to wonder.
pub fn progress(what: &'static str) -> impl Fn(f64) -> bool + Send + Sync {
    let (start, bar) = (Instant::now(), OnceLock::new());
    move |done| {
        if start.elapsed() > Duration::from_millis(100) {
            bar.get_or_init(|| progress_bar(what, 100)).set_position((100.0 * done) as u64);
        }
        true
    }
}

/// Opens a file, or standard input for `-`, and puts its name in front of any error.
pub fn open<T>(path: &Path, parse: impl FnOnce(&mut dyn Read) -> linkq::Result<T>) -> Result<T> {
    let parsed = || -> Result<T> {
        if path == Path::new("-") {
            return Ok(parse(&mut progress_bar("reading", 0).wrap_read(io::stdin()))?);
        }
        let file = File::open(path)?;
        Ok(parse(&mut progress_bar("reading", file.metadata()?.len()).wrap_read(file))?)
    };
    parsed().with_context(|| path.display().to_string())
}

pub fn read(path: &Path, content: Content, options: &ReadOptions) -> Result<Reading> {
    open(path, |file| Reading::new(content, file, options))
}

/// The trace of rates in a file, as the words of a question need it.
pub fn rates(name: &str, options: &ReadOptions) -> linkq::Result<Reading> {
    read(Path::new(name), Content::Rates, options).map_err(|error| linkq::Error::InvalidArgument(format!("{error:#}")))
}

/// A file of text, of which no more is read than any reader takes. Windows saves a terminal's text as UTF-16.
pub fn text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    open(path, |file| Ok(file.take(4 << 20).read_to_end(&mut bytes)))?.with_context(|| path.display().to_string())?;
    let Some(wide) = bytes.strip_prefix(b"\xff\xfe") else { return Ok(String::from_utf8_lossy(&bytes).into_owned()) };
    Ok(String::from_utf16_lossy(&Vec::from_iter(
        wide.chunks_exact(2).map(|pair| u16::from_le_bytes([pair[0], pair[1]])),
    )))
}
