//! Makes the engine that answers a case.

use super::decided::Decided;
use super::fitted::Fitted;
use super::flows::Mix;
use super::lone::Lone;
use super::markov::Exact;
use super::method::Method;
use super::modulated::Modulated;
use super::outcome::Engine;
use super::replay::Replayer;
use super::timed::Timed;
use crate::error::Result;
use crate::link::case::Case;
use crate::link::options::Options;
use crate::link::traffic::Base;

/// The engine for a case, and for any other of the same method that differs from it only in the size of its limit.
pub fn choose(case: &Case, options: Options) -> Result<Box<dyn Engine>> {
    Ok(match Method::of(case, options) {
        Method::Solved => solver(case, options)?,
        Method::Decided(at) => Box::new(Decided::new(case, at, options, choose)?),
        #[cfg(feature = "sim")]
        Method::FewFlows => Box::new(super::few_flows::FewFlows::new(case, options)?),
        #[cfg(feature = "sim")]
        Method::Simulated(_) => Box::new(super::simulated::Simulated::new(case, options)?),
        #[cfg(not(feature = "sim"))]
        method => crate::error::fail!(
            NoSolution,
            "{}, which takes the simulator, and this linkq was built without it",
            method.reason()
        ),
    })
}

fn solver(case: &Case, options: Options) -> Result<Box<dyn Engine>> {
    let Case { link, traffic, offered, room, .. } = case;
    if let Some(traffic) = traffic.as_poisson().transpose()? {
        return Ok(Box::new(Lone(solver(&Case { traffic, ..case.clone() }, options)?)));
    }
    if let (Some(Base::Markovian(traffic)), Some(chain)) =
        (&traffic.base, link.rates().and_then(|rates| rates.as_chain()))
    {
        return Ok(Box::new(Modulated::new(case, traffic, chain, options.tolerance)?));
    }
    let in_packets = room.is_in_packets();
    Ok(match &traffic.base {
        Some(Base::Markovian(traffic)) => Timed::boxed(Exact::new(traffic, link, options.tolerance), link),
        Some(Base::Trace(trace)) => Timed::boxed(Replayer::new(trace, link, *offered, in_packets)?, link),
        Some(Base::Fitted(model)) => Timed::boxed(Fitted::new(model, link, in_packets)?, link),
        None => Timed::boxed(Mix::new(&traffic.classes, link)?, link),
    })
}
