//! Which engine answers a case.

use super::fitted::Fitted;
use super::flows::Mix;
use super::markov::Exact;
use super::outcome::Engine;
use super::replay::Replayer;
use crate::error::Result;
use crate::link::case::Case;
use crate::network::Link;
use crate::link::options::Options;
use crate::link::traffic::{Base, Traffic};
use crate::traffic::Offered;

const FEW_FLOWS: &str = "traffic has video with few flows or uneven frames";
/// The approximation for flows holds with more video flows than this in each class.
const FEW_CAMERAS: u64 = 100;
/// Above this many flows in all, too few sets of phases can be simulated in a second.
const MOST_WORTH_SIMULATING: u64 = 3000;

/// The engine for a case, and for any other that differs from it only in the size of its limit.
pub fn choose(case: &Case, options: Options) -> Result<Box<dyn Engine>> {
    if let Some(_reason) = reason_to_simulate(case, options) {
        #[cfg(feature = "sim")]
        return Ok(match _reason {
            FEW_FLOWS => Box::new(super::few_flows::FewFlows::new(case, options)?),
            _ => Box::new(super::simulated::Simulated::new(case, options)?),
        });
        #[cfg(not(feature = "sim"))]
        crate::error::fail!(NoSolution, "{_reason}, which takes the simulator, and this linkq was built without it");
    }
    let Case { link, traffic, offered, room } = case;
    let in_packets = room.is_in_packets();
    Ok(match &traffic.base {
        Some(Base::Markovian(traffic)) => Box::new(Exact::new(traffic, link, options.tolerance)),
        Some(Base::Trace(trace)) => Box::new(Replayer::new(trace, link, *offered, in_packets)?),
        Some(Base::Fitted(model)) => Box::new(Fitted::new(model, link, in_packets)?),
        None => Box::new(Mix::new(&traffic.classes, link)?),
    })
}

/// Whether the outcome of a case is a sample, which need not improve at every step of a search.
pub fn is_noisy(case: &Case, options: Options) -> bool {
    cfg!(feature = "sim") && reason_to_simulate(case, options).is_some()
}

fn reason_to_simulate(Case { link, traffic, offered, room }: &Case, options: Options) -> Option<&'static str> {
    let has_few_cameras = traffic.classes.iter().any(|class| class.is_video() && class.count <= FEW_CAMERAS)
        && traffic.classes.iter().map(|class| class.count).sum::<u64>() <= MOST_WORTH_SIMULATING;
    let reasons = [
        (options.simulate == Some(1.0), "question asks for a simulation"),
        (traffic.reacts(), "traffic has TCP flows"),
        (traffic.base.is_some() && !traffic.classes.is_empty(), "traffic has flows beside traffic of another kind"),
        (link.discipline.is_some(), "link has a queue discipline"),
        (link.path_loss > 0.0, "link has random loss on its path"),
        (
            room.is_in_packets() && !counts_packets(link, traffic, *offered),
            "limit is in packets, behind a shaper or with such sizes",
        ),
        (
            traffic.classes.iter().any(|class| class.is_uneven()) || (cfg!(feature = "sim") && has_few_cameras),
            FEW_FLOWS,
        ),
    ];
    reasons.into_iter().find_map(|(holds, reason)| holds.then_some(reason))
}

/// Whether a limit in packets needs no simulation where one in bytes needs none.
fn counts_packets(link: &Link, traffic: &Traffic, offered: Offered) -> bool {
    match &traffic.base {
        Some(Base::Trace(_)) => true,
        _ if link.bucket.is_some() => false,
        Some(Base::Markovian(traffic)) => traffic.process.is_some(),
        Some(Base::Fitted(_)) => true,
        None => offered.has_one_size(),
    }
}
