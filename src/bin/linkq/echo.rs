//! ICMP echo to one host, by the datagram sockets that need no root.

use anyhow::{Context, Result, ensure};
use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg, setsockopt, sockopt};
use nix::sys::time::TimeSpec;
use socket2::{Domain, Protocol, Socket, Type};
use std::hash::{BuildHasher, RandomState};
use std::io::{ErrorKind, IoSliceMut};
use std::net::{SocketAddr, ToSocketAddrs, UdpSocket};
use std::os::fd::AsRawFd;
use std::time::{Duration, UNIX_EPOCH};

/// The message is as long as ping's: 8 bytes of header, a token that marks it as ours, and the probe's number.
const MESSAGE_BYTES: usize = 64;

pub struct Echo {
    socket: UdpSocket,
    address: SocketAddr,
    pub token: u64,
}

pub struct Reply {
    pub number: u64,
    /// The seconds since the kernel received it.
    pub age: f64,
}

impl Echo {
    pub fn to(host: &str) -> Result<Self> {
        let mut addresses = (host, 0).to_socket_addrs().with_context(|| format!("the name {host} does not resolve"))?;
        let first = addresses.next().with_context(|| format!("the name {host} has no address"))?;
        // A name may have an address of a family that this machine has no route for.
        Self::to_address(first).or_else(|error| addresses.find_map(|other| Self::to_address(other).ok()).ok_or(error))
    }

    fn to_address(address: SocketAddr) -> Result<Self> {
        ensure!(!address.ip().is_multicast(), "{} is a multicast group, and probes go to one host only", address.ip());
        let protocol = if address.is_ipv4() { Protocol::ICMPV4 } else { Protocol::ICMPV6 };
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, Some(protocol)).map_err(|error| match error.kind() {
            ErrorKind::PermissionDenied => anyhow::anyhow!(
                "this user may not open ICMP sockets: permit them with `sudo sysctl -w net.ipv4.ping_group_range='0 2147483647'`, which covers IPv6 too"
            ),
            _ => anyhow::Error::from(error).context("cannot open an ICMP socket"),
        })?;
        setsockopt(&socket, sockopt::ReceiveTimestampns, &true).context("cannot have the kernel time the replies")?;
        socket.connect(&address.into()).with_context(|| format!("cannot reach {}", address.ip()))?;
        Ok(Self { socket: socket.into(), address, token: RandomState::new().hash_one(address) })
    }

    /// The ICMP types of a request and of its reply (RFC 792 and RFC 4443).
    fn types(&self) -> [u8; 2] {
        if self.address.is_ipv4() { [8, 0] } else { [128, 129] }
    }

    /// The kernel fills in the identifier and the checksum. A probe that cannot be sent is lost like any other.
    pub fn send(&self, number: u64) {
        let mut message = [0; MESSAGE_BYTES];
        message[0] = self.types()[0];
        message[6..8].copy_from_slice(&(number as u16).to_be_bytes());
        message[8..16].copy_from_slice(&self.token.to_be_bytes());
        message[16..24].copy_from_slice(&number.to_be_bytes());
        self.socket.send(&message).ok();
    }

    /// The next reply, if one comes within about so many seconds.
    pub fn receive(&self, seconds: f64) -> Result<Option<Reply>> {
        self.socket.set_read_timeout(Some(Duration::from_secs_f64(seconds.max(1e-4))))?;
        let (mut message, mut control) = ([0; MESSAGE_BYTES], nix::cmsg_space!(TimeSpec));
        let mut parts = [IoSliceMut::new(&mut message)];
        // An error here is a timeout, a signal, or a router's report on a probe, which then counts as lost.
        let Ok(received) = recvmsg::<()>(self.socket.as_raw_fd(), &mut parts, Some(&mut control), MsgFlags::empty())
        else {
            return Ok(None);
        };
        let age = received.cmsgs().into_iter().flatten().find_map(age_of).unwrap_or(0.0);
        let is_whole = received.bytes >= 24;
        let is_ours = is_whole && message[0] == self.types()[1] && message[8..16] == self.token.to_be_bytes();
        let number = message[16..].first_chunk().filter(|_| is_ours).map(|number| u64::from_be_bytes(*number));
        Ok(number.map(|number| Reply { number, age }))
    }
}

/// The seconds since the kernel's timestamp. `None` for another message, or if the clock was set back since.
fn age_of(message: ControlMessageOwned) -> Option<f64> {
    let ControlMessageOwned::ScmTimestampns(stamp) = message else { return None };
    Some((UNIX_EPOCH + Duration::from(stamp)).elapsed().ok()?.as_secs_f64())
}
