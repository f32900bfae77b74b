//! Whichever congestion control a sender has. This is the only list of them.

use super::bbr::Bbr;
use super::congestion::{Congestion, Traits};
use super::cubic::Cubic;
use super::dctcp::Dctcp;
use super::reno::Reno;
use crate::traffic::Algorithm;

#[expect(clippy::large_enum_variant, reason = "a box would cost an allocation for each transfer")]
pub enum Control {
    Reno(Reno),
    Cubic(Cubic),
    Bbr(Bbr),
    Dctcp(Dctcp),
}

impl Control {
    /// Before a connection has opened, when no algorithm acts yet.
    pub const UNOPENED: Self = Self::Reno(Reno);

    /// For a connection that has just opened, with this round trip.
    pub fn new(algorithm: Algorithm, now: f64, rtt: f64) -> Self {
        match algorithm {
            Algorithm::Dctcp => Self::Dctcp(Dctcp::NEW),
            Algorithm::Reno => Self::Reno(Reno),
            Algorithm::Cubic => Self::Cubic(Cubic::new()),
            Algorithm::Bbr => Self::Bbr(Bbr::new(now, rtt, now.to_bits())),
        }
    }
}

#[inline(always)]
pub fn traits(algorithm: Algorithm) -> Traits {
    match algorithm {
        Algorithm::Reno => Reno::TRAITS,
        Algorithm::Cubic => Cubic::TRAITS,
        Algorithm::Bbr => Bbr::TRAITS,
        Algorithm::Dctcp => Dctcp::TRAITS,
    }
}

/// Calls a method of a sender's [`Congestion`].
macro_rules! control {
    ($sender:ident.$method:ident($($argument:expr),*)) => {
        match &mut $sender.control {
            Control::Reno(reno) => reno.$method($($argument),*),
            Control::Cubic(cubic) => cubic.$method($($argument),*),
            Control::Dctcp(dctcp) => dctcp.$method($($argument),*),
            Control::Bbr(bbr) => bbr.$method($($argument),*),
        }
    };
}
pub(super) use control;
