//! One packet, as much as its format tells of it.

use crate::formats::address::Address;
use crate::traffic::Encapsulation;

/// The header that every size includes.
pub const ETHERNET_HEADER: u32 = 14;
/// TCP's header with the time stamps that most hosts send, for where it was not captured.
pub const USUAL_TCP_HEADER: u32 = 32;
pub const UDP_HEADER: u32 = 8;
/// The port on which UDP is taken to be QUIC.
pub const QUIC_PORT: u16 = 443;

/// Where a packet was seen, and between whom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Route {
    pub interface: u32,
    /// Whether the capturing host sent it, if the capture says.
    pub is_outbound: Option<bool>,
    /// From and to: on the link, and by IP.
    pub stations: [Address; 2],
    pub hosts: [Address; 2],
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Record {
    pub seconds: f64,
    pub bytes: u32,
    pub route: Route,
    /// For TCP and UDP: the bytes before the IP packet, and those from there to the payload, which every segment repeats.
    pub headers: Option<[u32; 2]>,
    /// Whether its sender slows down on loss, if the protocol is known.
    pub is_responsive: Option<bool>,
    pub encapsulation: Encapsulation,
    pub ports: u32,
    /// A hash of what stays the same as a router forwards it; 0 if there is none.
    pub fingerprint: u64,
}
