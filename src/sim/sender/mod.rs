//! TCP senders. Each congestion control is a file behind [`congestion::Congestion`], and [`connection`] is all the rest.

mod bbr;
mod congestion;
mod connection;
mod control;
mod cubic;
mod dctcp;
mod delivery;
mod offload;
mod reno;
mod repair;
mod timer;

pub use connection::{Content, Host, Sender};
pub use control::traits;
pub use offload::{rate_for_short_path, train_packets};
