//! TCP traffic: long flows, and transfers that start at random or together.

use super::fit::Family;
use super::flows::{FlowClass, Source, check_size};
use super::framing::Framing;
use super::offered::Offered;
use super::tcp::{Algorithm, TCP_HEADERS, Tcp, Transfers, USUAL_TIMEOUT};
use crate::error::{self, Result, fail, require};

/// A full-size segment as an Ethernet frame.
const USUAL_FRAME: f64 = 1514.0;
const ROUND_TRIPS: std::ops::RangeInclusive<f64> = 1e-6..=10.0;
const MOST_TRANSFER_BYTES: f64 = 1e12;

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
        let tcp = Tcp {
            algorithm,
            rtt,
            ecn: algorithm == Algorithm::Dctcp,
            offload: true,
            window: None,
            is_local: false,
            least_timeout: USUAL_TIMEOUT,
            transfers: None,
        };
        Self::one(Source::Tcp(tcp), USUAL_FRAME).with_count(count)
    }

    /// TCP transfers of this many bytes each, which start at random at this mean rate, each on a new connection.
    pub fn transfers(algorithm: Algorithm, per_second: f64, bytes: f64, rtt: f64) -> Result<Self> {
        let per_second = error::positive("per_second", per_second)?;
        require!(
            (1e-6..=1e9).contains(&per_second),
            LimitExceeded,
            "per_second is {per_second:?}: the limits are 1e-6 and 1e9"
        );
        Self::tcp(algorithm, 1, rtt)?.with_transfers(per_second, bytes)
    }

    /// So many TCP transfers of this many bytes each, which all start together on new connections, as in an incast. With
    /// a count of 1, it is one transfer alone.
    pub fn transfers_together(algorithm: Algorithm, count: u64, bytes: f64, rtt: f64) -> Result<Self> {
        Self::tcp(algorithm, count, rtt)?.with_transfers(0.0, bytes)
    }

    fn with_transfers(self, per_second: f64, bytes: f64) -> Result<Self> {
        require!(
            (1.0..=MOST_TRANSFER_BYTES).contains(&bytes),
            InvalidArgument,
            "bytes is {bytes:?}: must be from 1 to 1e12"
        );
        self.with_tcp("transfers", |tcp| tcp.transfers = Some(Transfers { per_second, mean_bytes: bytes, sizes: None }))
    }

    /// Whether these are TCP transfers that all start together.
    pub fn starts_together(self) -> bool {
        self.tcp_transfers().is_some_and(|transfers| transfers.per_second == 0.0)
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
        self.as_tcp().map(|tcp| tcp.algorithm)
    }

    pub(super) fn with_tcp(mut self, name: &str, change: impl FnOnce(&mut Tcp)) -> Result<Self> {
        let Source::Tcp(tcp) = &mut self.source else {
            fail!(InvalidArgument, "name is {name}, which only TCP flows have")
        };
        change(tcp);
        Ok(self)
    }

    /// The same TCP flows, all with this round-trip time.
    pub(crate) fn with_rtt(self, seconds: f64) -> Result<Self> {
        let rtt = [check_rtt("rtt", seconds)?; 2];
        self.with_tcp("rtt", |tcp| tcp.rtt = rtt)
    }

    pub(super) fn with_segment(self, frame_bytes: f64) -> Result<Self> {
        let packet_bytes = check_size("value", frame_bytes)?;
        require!(
            (128.0..=65_549.0).contains(&packet_bytes),
            InvalidArgument,
            "value is {packet_bytes:?}: a TCP packet has from 128 to 65549 bytes"
        );
        Self { packet_bytes, ..self }.with_tcp("bytes", |_| ())
    }

    pub(crate) fn tcp_transfers(self) -> Option<Transfers> {
        self.as_tcp()?.transfers
    }

    /// Whether these are TCP senders whose own bursts can be longer than a short queue. In a data centre they are not, as a
    /// whole window is under way for less than a millisecond, and a local sender waits for its queue.
    pub(crate) fn feels_host_bursts(self) -> bool {
        self.as_tcp().is_some_and(|tcp| tcp.rtt[1] >= 1e-3 && !tcp.is_local) && !self.starts_together()
    }

    /// Whether these are TCP flows that take all that they can get.
    pub(crate) fn is_greedy(self) -> bool {
        self.as_tcp().is_some_and(|tcp| tcp.transfers.is_none())
    }

    /// For TCP, the totals of what it must send.
    pub(crate) fn tcp_offered(self, framing: Framing) -> Option<Offered> {
        let frame = framing.wire_bytes(self.packet_bytes);
        let mean_overhead = frame - (self.packet_bytes - TCP_HEADERS);
        Some(Offered {
            packet_rate: self.transfer_packet_rate(self.as_tcp()?),
            mean_frame: frame,
            mean_overhead,
            largest_frame: Some(frame),
            grain: frame,
        })
    }
}
