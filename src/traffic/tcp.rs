//! TCP traffic: long flows, and transfers that start at random.

use super::fit::Family;
use super::flows::{FlowClass, check_size};
use super::{Framing, Offered};
use crate::error::{self, Result, require};

/// A full-size segment as an Ethernet frame, and the headers in it: Ethernet, IPv4, and TCP with time stamps.
const USUAL_FRAME: f64 = 1514.0;
pub const TCP_HEADERS: f64 = 66.0;
const ROUND_TRIPS: std::ops::RangeInclusive<f64> = 1e-6..=10.0;
const MOST_TRANSFER_BYTES: f64 = 1e12;

/// A TCP sender's congestion control.
///
/// ```
/// let uploads = linkq::FlowClass::tcp(linkq::Algorithm::Cubic, 4, 0.04)?;
/// assert_eq!(uploads.algorithm().map(|algorithm| algorithm.name()), Some("cubic"));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// RFC 5681.
    Reno,
    /// RFC 9438, the default of Linux, Windows and macOS, and of most QUIC stacks.
    Cubic,
    /// Version 1, as Linux ships it.
    Bbr,
}

impl Algorithm {
    /// In one lower-case word.
    pub fn name(self) -> &'static str {
        ["reno", "cubic", "bbr"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tcp {
    pub algorithm: Algorithm,
    /// The least and the greatest round-trip time of the empty path.
    pub rtt: [f64; 2],
    pub ecn: bool,
    pub offload: bool,
    /// The receive window in bytes; it may be infinite.
    pub window: f64,
    pub transfers: Option<Transfers>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Transfers {
    pub per_second: f64,
    pub mean_bytes: f64,
    /// The family and shape of their sizes, unless all are the same.
    pub sizes: Option<(Family, f64)>,
}

pub(super) fn check_rtt(name: &str, seconds: f64) -> Result<f64> {
    require!(
        seconds != 0.0,
        InvalidArgument,
        "{name} is 0: a sender learns of a loss only after a round trip, so give the path's, such as 40 ms"
    );
    require!(ROUND_TRIPS.contains(&seconds), InvalidArgument, "{name} is {seconds:?}: must be from 1e-6 to 10 seconds");
    Ok(seconds)
}

impl FlowClass {
    /// Long TCP flows that always have data to send. `rtt` is the round-trip time of the empty path.
    pub fn tcp(algorithm: Algorithm, count: u64, rtt: f64) -> Result<Self> {
        let rtt = [check_rtt("rtt", rtt)?; 2];
        let tcp = Tcp { algorithm, rtt, ecn: false, offload: true, window: f64::INFINITY, transfers: None };
        Ok(Self { tcp: Some(tcp), ..Self::periodic(count, 1.0, USUAL_FRAME)? })
    }

    /// TCP transfers of this many bytes each, which start at random at this mean rate, each on a new connection.
    pub fn transfers(algorithm: Algorithm, per_second: f64, bytes: f64, rtt: f64) -> Result<Self> {
        let per_second = error::positive("per_second", per_second)?;
        require!(
            (1e-6..=1e9).contains(&per_second),
            LimitExceeded,
            "per_second is {per_second:?}: the limits are 1e-6 and 1e9"
        );
        require!(
            (1.0..=MOST_TRANSFER_BYTES).contains(&bytes),
            InvalidArgument,
            "bytes is {bytes:?}: must be from 1 to 1e12"
        );
        let transfers = Some(Transfers { per_second, mean_bytes: bytes, sizes: None });
        Self::tcp(algorithm, 1, rtt)?.with_tcp("transfers", |tcp| tcp.transfers = transfers)
    }

    /// The same transfers, with sizes that vary about their mean. Weibull's family with shape 1 is the exponential.
    pub fn with_transfer_sizes(self, family: Family, shape: f64) -> Result<Self> {
        let shapes = match family {
            Family::Pareto | Family::Lomax => 1.05..=100.0,
            Family::Weibull => 0.2..=100.0,
            Family::Lognormal => 0.01..=3.0,
        };
        require!(
            shapes.contains(&shape),
            InvalidArgument,
            "shape is {shape:?}: for {family:?} it must be from {} to {}",
            shapes.start(),
            shapes.end()
        );
        require!(self.tcp_transfers().is_some(), InvalidArgument, "flows are not TCP transfers, so they have no sizes");
        self.with_tcp("size", |tcp| {
            tcp.transfers.iter_mut().for_each(|transfers| transfers.sizes = Some((family, shape)))
        })
    }

    /// For TCP, its congestion control.
    pub fn algorithm(self) -> Option<Algorithm> {
        self.tcp.map(|tcp| tcp.algorithm)
    }

    pub(super) fn with_tcp(mut self, name: &str, change: impl FnMut(&mut Tcp)) -> Result<Self> {
        require!(self.tcp.is_some(), InvalidArgument, "name is {name}, which only TCP flows have");
        self.tcp.iter_mut().for_each(change);
        Ok(self)
    }

    pub(super) fn with_segment(self, frame_bytes: f64) -> Result<Self> {
        let packet_bytes = check_size("value", frame_bytes)?;
        require!(
            (128.0..=65_549.0).contains(&packet_bytes),
            InvalidArgument,
            "value is {packet_bytes:?}: a TCP packet has from 128 to 65549 bytes"
        );
        Self { packet_bytes, batch_bytes: packet_bytes, ..self }.with_tcp("bytes", |_| ())
    }

    pub(crate) fn tcp_transfers(self) -> Option<Transfers> {
        self.tcp?.transfers
    }

    /// Whether these are TCP flows that take all that they can get.
    pub(crate) fn is_greedy(self) -> bool {
        self.tcp.is_some_and(|tcp| tcp.transfers.is_none())
    }

    /// For TCP, the totals of what it must send.
    pub(crate) fn tcp_offered(self, framing: Framing) -> Option<Offered> {
        let frame = framing.wire_bytes(self.packet_bytes);
        let mean_overhead = frame - (self.packet_bytes - TCP_HEADERS);
        Some(Offered {
            packet_rate: self.tcp_packet_rate()?,
            mean_frame: frame,
            mean_overhead,
            largest_frame: Some(frame),
            grain: frame,
        })
    }

    /// The full-size packets a second that TCP must send whatever happens: those of transfers, and none of long flows.
    pub(crate) fn tcp_packet_rate(self) -> Option<f64> {
        let bytes = self.tcp?.transfers.map_or(0.0, |transfers| transfers.per_second * transfers.mean_bytes);
        Some(self.count as f64 * bytes / (self.packet_bytes - TCP_HEADERS))
    }
}
