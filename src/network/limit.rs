//! How much a queue may hold, as people give it.

use crate::error::{Result, require};

/// The greatest finite limit or burst, in bytes.
pub const MAX_LIMIT_BYTES: f64 = 1e13;

/// What a limit is counted in.
///
/// ```
/// assert_eq!(linkq::Limit::Seconds(0.02).unit(), Some(linkq::Unit::Seconds));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Unit {
    Packets,
    Bytes,
    Seconds,
}

/// How much a queue may hold. It counts the packet being sent, and bytes as they go on the wire.
///
/// ```
/// assert_eq!(linkq::Limit::Unbounded.unit(), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Limit {
    /// So many packets, of any size. Behind a shaper, so many that wait.
    Packets(u64),
    /// So many bytes not yet sent.
    Bytes(f64),
    /// The bytes that the link sends in this time. No accepted packet is delayed for longer, unless the rate varies: the
    /// bytes are then those of the mean rate.
    Seconds(f64),
    /// No limit.
    Unbounded,
}

impl Limit {
    /// A limit of so many units. Infinity is no limit, and packets are whole.
    pub fn new(unit: Unit, amount: f64) -> Result<Self> {
        Ok(match unit {
            _ if amount == f64::INFINITY => Self::Unbounded,
            Unit::Bytes => Self::Bytes(amount),
            Unit::Seconds => Self::Seconds(amount),
            Unit::Packets => {
                let is_whole = amount.fract() == 0.0 && (0.0..1e18).contains(&amount);
                require!(
                    is_whole,
                    InvalidArgument,
                    "limit is {amount:?} packets: must be a whole number from 1 to 1e9"
                );
                Self::Packets(amount as u64)
            }
        })
    }

    /// What it is counted in.
    pub fn unit(self) -> Option<Unit> {
        match self {
            Self::Packets(_) => Some(Unit::Packets),
            Self::Bytes(_) => Some(Unit::Bytes),
            Self::Seconds(_) => Some(Unit::Seconds),
            Self::Unbounded => None,
        }
    }
}

pub fn check_bytes(name: &str, bytes: f64) -> Result<f64> {
    require!(bytes <= MAX_LIMIT_BYTES, LimitExceeded, "{name} is {bytes:?} bytes: the most is 1e13");
    Ok(bytes)
}
