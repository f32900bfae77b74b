//! The ends of a packet.

use crate::error::{Result, fail};
use std::fmt;
use std::hash::{DefaultHasher, Hasher};
use std::net::{IpAddr, Ipv6Addr};

/// An IP address as IPv6, or in ranges that IPv6 leaves unused, a MAC address, a simulator's node or a name's hash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Address(pub u128);

const MAC: u128 = 1 << 64;
const NODE: u128 = 2 << 64;
const NAME: u128 = 3 << 64;

impl Address {
    pub const UNKNOWN: Self = Self(0);

    #[inline]
    pub fn ip(address: IpAddr) -> Self {
        Self(match address {
            IpAddr::V4(address) => address.to_ipv6_mapped().to_bits(),
            IpAddr::V6(address) => address.to_bits(),
        })
    }

    /// Unknown if it is all zeros, as on loopback and tunnels.
    #[inline]
    pub fn mac([a, b, c, d, e, f]: [u8; 6]) -> Self {
        let value = u64::from_be_bytes([0, 0, a, b, c, d, e, f]);
        Self(if value == 0 { 0 } else { MAC | u128::from(value) })
    }

    pub fn node(number: u32) -> Self {
        Self(NODE | u128::from(number))
    }

    /// An IP or MAC address as it is printed, or else any name.
    pub fn of_text(text: &str) -> Self {
        let as_mac = || {
            let mut groups = text.split(':').map(|group| u8::from_str_radix(group, 16).ok());
            let mut bytes = [0; 6];
            bytes.iter_mut().try_for_each(|byte| groups.next()?.map(|value| *byte = value))?;
            groups.next().is_none().then(|| Self::mac(bytes))
        };
        let as_name = || {
            let mut hasher = DefaultHasher::new();
            hasher.write(text.as_bytes());
            if text.is_empty() { Self::UNKNOWN } else { Self(NAME | u128::from(hasher.finish())) }
        };
        text.parse().map(Self::ip).ok().or_else(as_mac).unwrap_or_else(as_name)
    }

    fn as_ip(self) -> Option<IpAddr> {
        (![MAC, NODE, NAME].contains(&(self.0 >> 64 << 64)) && self.0 != 0)
            .then(|| Ipv6Addr::from_bits(self.0).to_canonical())
    }

    /// Whether it is for many receivers, so that it is on neither side of a link.
    pub fn is_group(self) -> bool {
        match self.as_ip() {
            Some(IpAddr::V4(address)) => address.is_multicast() || address.is_broadcast(),
            Some(address) => address.is_multicast(),
            None => self.0 >> 64 << 64 == MAC && self.0 >> 40 & 1 == 1,
        }
    }

    pub fn is_private(self) -> bool {
        match self.as_ip() {
            Some(IpAddr::V4(address)) => address.is_private() || address.is_link_local(),
            Some(IpAddr::V6(address)) => address.is_unique_local() || address.is_unicast_link_local(),
            None => false,
        }
    }

    /// The leading bits that it shares with another.
    pub fn likeness(self, other: Self) -> u32 {
        (self.0 ^ other.0).leading_zeros()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let low = self.0 as u64;
        match (self.as_ip(), self.0 >> 64 << 64) {
            (Some(address), _) => address.fmt(f),
            (_, MAC) => f.write_str(
                &low.to_be_bytes()[2..].iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(":"),
            ),
            (_, NODE) => write!(f, "node {low}"),
            _ => f.write_str("the busiest host"),
        }
    }
}

/// An address, or the addresses that share its first bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prefix {
    pub address: Address,
    bits: u32,
}

impl Prefix {
    pub fn parse(text: &str) -> Result<Self> {
        let (address, bits) = text.split_once('/').map_or((text, None), |(address, bits)| (address, Some(bits)));
        let width = if address.contains(':') { 128 } else { 32 };
        match bits.map_or(Ok(width), str::parse::<u32>) {
            Ok(bits) if bits <= width && !address.is_empty() => {
                Ok(Self { address: Address::of_text(address), bits: bits + 128 - width })
            }
            _ => fail!(InvalidArgument, "expected an address, or a prefix such as 192.0.2.0/24"),
        }
    }

    pub fn contains(self, address: Address) -> bool {
        self.address.likeness(address) >= self.bits
    }
}
