//! What every reader returns.

use super::probes::ProbeLog;
use crate::dist::Dist;
use crate::network::Rates;
use crate::trace::Trace;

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
    /// A link's rate over time.
    pub rates: Option<Rates>,
    /// The packets, probes, lengths, samples or rates in the file, before any were chosen or split.
    pub rows: usize,
    /// What the reader should know about how the file was read, each as a clause in plain words.
    pub notes: Vec<String>,
}

/// The packets that were chosen from a file.
///
/// ```
/// use linkq::{Content, ReadOptions, Reading};
///
/// let reading = Reading::new(Content::Packets, "timeMs,bytes\n0,100\n2.5,1500\n".as_bytes(), &ReadOptions::default())?;
/// assert_eq!(reading.packets.unwrap().trace.duration(), 0.0025);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Capture {
    /// In order of time.
    pub trace: Trace,
    /// Which interface and direction they are, if the file tells.
    pub lane: Option<String>,
    /// The share of their bytes that are TCP or QUIC, if the file tells.
    pub responsive_share: Option<f64>,
    /// The number of equal TCP or QUIC flows that would share the bytes as evenly as theirs do.
    pub flows: Option<f64>,
}
