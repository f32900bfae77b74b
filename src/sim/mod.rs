//! One link, packet by packet.
//!
//! A single bottleneck keeps each flow's packets in order. So a flow's whole round trip can sit on the way back, where
//! its acknowledgments are a queue that is already in order of time, and a gap in the packets that arrive is a loss.
//! Packets that a sender hands over together travel as one item, a train, until a drop or a flow queue splits it.
//!
//! Senders and disciplines are handed the time, and know nothing of the event loop in [`network`].

mod calendar;
mod dice;
mod discipline;
mod ends;
mod line;
mod network;
mod packet;
mod receiver;
mod recorder;
mod scenario;
mod sender;
mod sources;

pub use network::run;
pub use recorder::{Histogram, Recorder, Tally};
pub use scenario::{Background, MOST_FLOWS, Scenario, Span};
pub use sender::train_packets;
