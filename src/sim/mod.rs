//! A path, packet by packet.
//!
//! A flow stays in one queue at each hop, so its packets keep their order, and a gap in those that arrive is a loss. Its
//! whole round-trip time can therefore be spent in one place, right after the receiver. Where the way back has a queue,
//! acknowledgments then cross it as packets. Packets that a sender hands over together travel as one item, a train,
//! until a drop, a flow queue or a further hop splits it.
//!
//! The [`hops`], the [`sources`] that do not react and the [`ends`] of TCP connections are each handed the time, and
//! know nothing of each other or of the event loop in [`network`].

mod ack_log;
mod calendar;
mod dice;
mod discipline;
mod emitter;
mod ends;
mod group;
mod guest_flows;
mod guests;
mod histogram;
mod hop;
mod hops;
mod line;
mod network;
mod packet;
mod player;
mod receiver;
mod recorder;
mod returns;
mod roster;
mod scenario;
mod sender;
mod sources;
mod tally;
mod tree;
mod warp;

pub use discipline::tin_of;
pub use guests::{Event, Fate};
pub use histogram::Histogram;
pub use network::driven::{Driven, Guest};
pub use network::run::run;
pub use recorder::{Recorder, Snapshot};
pub use scenario::{Background, FULL_PACKET, MOST_FLOWS, STOCK_WINDOW, Scenario, Span};
pub use sender::{train_packets, traits};
pub use tally::Tally;
