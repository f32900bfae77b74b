//! Which engine answers a case.

use super::fitted::Fitted;
use super::flows::Mix;
use super::markov::Exact;
use super::outcome::Engine;
use super::replay::Replayer;
use crate::error::Result;
use crate::link::case::Case;
use crate::link::config::Link;
use crate::link::traffic::{Base, Traffic};
use crate::traffic::Offered;

/// The engine for a case, and for any other that differs from it only in the size of its limit.
pub fn choose(case: &Case) -> Result<Box<dyn Engine>> {
    let Case { link, traffic, offered, room } = case;
    let in_packets = room.is_in_packets();
    Ok(match &traffic.base {
        Some(Base::Markovian(traffic)) => Box::new(Exact { traffic: traffic.clone(), link: link.clone() }),
        Some(Base::Trace(trace)) => Box::new(Replayer::new(trace, link, *offered, in_packets)?),
        Some(Base::Fitted(model)) => Box::new(Fitted::new(model, link, in_packets)?),
        None => Box::new(Mix::new(&traffic.classes, link)?),
    })
}

/// Whether the engine that answers for a limit in bytes can count a limit in packets too.
pub fn counts_packets(link: &Link, traffic: &Traffic, offered: Offered) -> bool {
    match &traffic.base {
        Some(Base::Trace(_)) => true,
        _ if link.bucket.is_some() => false,
        Some(Base::Markovian(traffic)) => traffic.process.is_some(),
        Some(Base::Fitted(_)) => true,
        None => offered.has_one_size(),
    }
}
