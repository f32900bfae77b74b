//! Models of traffic: phase-type distributions for times, and Markovian arrival processes for correlated packets.

mod clock;
mod correlation;
mod counts;
mod far_tail;
mod fit;
mod flows;
mod framing;
pub(crate) mod inversion;
mod label;
mod map;
mod matching;
pub(crate) mod missing_mean;
mod name;
mod needs;
mod offered;
pub(crate) mod passage;
mod ph;
pub(crate) mod phases;
mod route;
mod sampling;
mod settings;
mod stand_in;
mod tcp;
mod tcp_flows;
mod transform;

pub(crate) use clock::{Clock, Pauses};
pub use fit::{Family, LawDistance};
pub(crate) use flows::check_size;
pub use flows::{FlowClass, MAX_FLOWS};
pub(crate) use framing::ETHERNET_HEADER;
pub use framing::{Encapsulation, Framing};
pub(crate) use label::{ClassId, Label};
pub use map::Map;
pub(crate) use map::check_balance;
#[cfg(feature = "formats")]
pub(crate) use needs::NEEDS;
pub(crate) use offered::{Offered, divisor};
pub use ph::{MAX_ORDER, MAX_PHASES, Ph};
pub(crate) use ph::{check_order, check_phases, check_square};
pub use route::MAX_HOPS;
pub(crate) use route::Route;
pub use sampling::Random;
pub(crate) use stand_in::StandIn;
#[cfg(feature = "formats")]
pub(crate) use stand_in::{Named, Sizes};
pub use tcp::Algorithm;
#[cfg(feature = "sim")]
pub(crate) use tcp::Transfers;
pub(crate) use tcp::{TCP_HEADERS, Tcp, USUAL_RTT};
