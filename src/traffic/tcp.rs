//! What describes a TCP sender.

use super::fit::Family;

/// The headers of a segment as an Ethernet frame: Ethernet, IPv4, and TCP with time stamps. An acknowledgment is that alone.
pub const TCP_HEADERS: f64 = 66.0;

/// The least retransmission timeout of Linux.
pub const USUAL_TIMEOUT: f64 = 0.2;

/// A usual round trip within a continent.
pub const USUAL_RTT: f64 = 0.04;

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
    /// RFC 8257, for data centres. It uses ECN, and needs a queue that marks at a threshold.
    Dctcp,
}

impl Algorithm {
    /// In one lower-case word.
    pub fn name(self) -> &'static str {
        ["reno", "cubic", "bbr", "dctcp"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tcp {
    pub algorithm: Algorithm,
    /// The least and the greatest round-trip time of the empty path.
    pub rtt: [f64; 2],
    pub ecn: bool,
    pub offload: bool,
    /// The receive window in bytes, if one is given. It may be infinite.
    pub window: Option<f64>,
    /// Whether it runs on the machine that has the first queue.
    pub is_local: bool,
    /// The least retransmission timeout, in seconds.
    pub least_timeout: f64,
    pub transfers: Option<Transfers>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Transfers {
    /// It is 0 for transfers that all start together.
    pub per_second: f64,
    pub mean_bytes: f64,
    /// The family and shape of their sizes, unless all are the same.
    pub sizes: Option<(Family, f64)>,
}
