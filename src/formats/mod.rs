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
mod options;
mod packets;
mod probes;
mod question;
mod rows;
mod saved;
mod source;
mod table;
mod tc;
mod units;
mod values;
mod words;

pub use options::ReadOptions;
pub use packets::Capture;
pub use probes::ProbeLog;
pub use question::{ask, keys};
pub use rows::MAX_ROWS;
pub use saved::Model;
pub use units::Quantity;

use crate::dist::Dist;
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
}

/// What was read. Only the part for the content that was asked for is filled.
///
/// ```
/// use linkq::{Content, ReadOptions, Reading};
///
/// let log = "64 bytes from 192.0.2.1: icmp_seq=1 ttl=64 time=20.5 ms\n\
///            64 bytes from 192.0.2.1: icmp_seq=3 ttl=64 time=31.0 ms\n";
/// let reading = Reading::new(Content::Probes, log.as_bytes(), &ReadOptions::default())?;
/// assert!(reading.probes[0].target == "192.0.2.1" && reading.probes[0].delay[1].is_nan());
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The packets of one direction of one link.
    pub packets: Option<Capture>,
    /// The probes of each target, or of each long run.
    pub probes: Vec<ProbeLog>,
    /// The distribution of the queue's length, in packets.
    pub lengths: Option<Dist>,
    /// The samples, in seconds if the file gives their unit.
    pub samples: Vec<f64>,
    /// The packets, probes, lengths or samples in the file, before any were chosen or split.
    pub rows: usize,
    /// What the reader should know about how the file was read, each as a clause in plain words.
    pub notes: Vec<String>,
}

impl Reading {
    /// Reads to the end of `input`, which may be compressed by gzip, zstd or xz. Memory follows the values that are
    /// kept, and not the length of the file.
    pub fn new(content: Content, input: impl Read, options: &ReadOptions) -> Result<Self> {
        Self::from_source(content, Source::new(Box::new(input))?, options)
    }

    fn from_source(content: Content, source: Source, options: &ReadOptions) -> Result<Self> {
        match content {
            Content::Packets => packets::read(source, options),
            Content::Probes => probes::read(source, options),
            Content::Lengths => lengths::read(source, options),
            Content::Samples => lengths::read_samples(source, options),
        }
    }
}
