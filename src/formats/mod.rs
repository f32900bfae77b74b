//! Files as people have them: bytes in, values out.
//!
//! A reader decides what a file is from its content. Where a file is ambiguous it does not guess silently: it stops
//! with a message that names the line and the option, or goes on with a note. Nothing here opens a file.

mod address;
mod answer;
mod flows;
mod laws;
mod lengths;
mod lines;
mod magic;
mod named;
mod options;
mod packets;
mod probes;
mod question;
mod rates;
mod reading;
mod rows;
mod saved;
mod source;
mod table;
mod tc;
mod units;
mod values;
mod words;

pub use options::ReadOptions;
pub use probes::ProbeLog;
pub use question::{ask, keys};
pub use reading::{Capture, Reading};
pub use rows::MAX_ROWS;
pub use saved::Model;
pub use units::Quantity;

use crate::error::Result;
pub(crate) use rows::at;
use rows::{excerpt, keep};
use source::Source;
use std::io::Read;

/// What a file holds.
///
/// ```
/// use linkq::{Content, ReadOptions, Reading};
///
/// let reading = Reading::new(Content::Samples, "gap (ms)\n1.5\n2.5\n".as_bytes(), &ReadOptions::default())?;
/// assert_eq!(reading.samples, [1.5e-3, 2.5e-3]);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// A capture, a simulator's trace, or a table of times and sizes.
    Packets,
    /// A log of ping or a like tool, or a table of delays.
    Probes,
    /// A table of a queue's lengths, or `tc -s qdisc` run again and again.
    Lengths,
    /// A column of times.
    Samples,
    /// A link's rate over time: a Mahimahi trace, a table, a report of iperf3, a log of cake-autorate, or a saved chain.
    Rates,
}

impl Reading {
    /// Reads to the end of `input`, which may be compressed by gzip, zstd or xz. Memory follows the values that are
    /// kept, and not the length of the file.
    pub fn new(content: Content, input: impl Read, options: &ReadOptions) -> Result<Self> {
        Self::from_source(content, Source::new(Box::new(input))?, options)
    }

    fn from_source(content: Content, source: Source, options: &ReadOptions) -> Result<Self> {
        let read = match content {
            Content::Packets => packets::read(source, options),
            Content::Probes => probes::read(source, options),
            Content::Lengths => lengths::read(source, options),
            Content::Samples => lengths::read_samples(source, options),
            Content::Rates => rates::read(source, options),
        };
        let mut reading = read.map_err(|error| error.reworded(|message| options.worded(message)))?;
        reading.notes = reading.notes.into_iter().map(|note| options.worded(note)).collect();
        Ok(reading)
    }
}
