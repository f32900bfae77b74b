//! Whether some long TCP flows keep others out of a queue (RFC 7567, section 2). Which ones win then hangs on their
//! timing, so a full link says little of what a real flow would get.

use super::answer::Answer;
use super::case::Case;
use super::engine::{Carried, Outcome};
use crate::traffic::FlowClass;

/// Like flows are locked out below this index of Jain's. Of two flows, one then has under a tenth of the goodput.
const LEAST_FAIRNESS: f64 = 0.6;
/// A class is locked out if each of its flows gets less than this share of what the mean flow gets.
const LEAST_SHARE: f64 = 0.05;

/// The place of the first class that is locked out, wholly or in part.
pub fn locked_out(case: &Case, outcome: &Outcome) -> Option<usize> {
    // A discipline shares the link out by design.
    if !cfg!(feature = "sim") || !case.link.is_fifo() || outcome.counts().is_none() {
        return None;
    }
    let is_rival = |class: &FlowClass| {
        let is_free = class.line_rate.is_none()
            && class.as_tcp().is_some_and(|tcp| !tcp.is_local && tcp.window.is_none_or(f64::is_infinite));
        class.is_greedy() && is_free && case.rest.shape.crossed(class.route).contains(&case.rest.at)
    };
    let classes = case.traffic.classes.iter().zip(&outcome.classes).enumerate();
    let rivals = Vec::from_iter(
        classes.filter(|(_, (class, part))| is_rival(class) && part.hop.is_none_or(|at| at == case.rest.at)),
    );
    let goodput = |part: &Outcome| Carried::of(part, case.offered, case.link.bits_per_second).goodput;
    let flows: f64 = rivals.iter().map(|(_, (class, _))| class.count as f64).sum();
    let mean = rivals.iter().map(|(_, (_, part))| goodput(part)).sum::<f64>() / flows;
    let is_locked_out = |class: &FlowClass, part: &Outcome| {
        let are_alike = class.as_tcp().is_some_and(|tcp| tcp.rtt[0] == tcp.rtt[1]);
        let fairness = part.counts().and_then(|counts| counts.fairness).filter(|_| are_alike);
        fairness.is_some_and(|index| index < LEAST_FAIRNESS) || goodput(part) < LEAST_SHARE * mean * class.count as f64
    };
    rivals.into_iter().find(|(_, (class, part))| is_locked_out(class, part)).map(|rival| rival.0)
}

pub fn warning(case: &Case, outcome: &Outcome) -> Option<String> {
    Some(format!(
        "some flows of {} are locked out and get next to nothing, which a greater limit or burst, or a queue for each flow, prevents",
        case.traffic.name_of(locked_out(case, outcome)?)
    ))
}

/// Where the answers that stand beside a found setting have a full link only because some flows lock others out.
pub fn in_trade(trade: &[Answer]) -> Option<String> {
    let greatest = trade.iter().rfind(|row| locked_out(&row.case, &row.outcome).is_some())?;
    let (setting, bytes) =
        greatest.limit_bytes.map(|bytes| ("limit", bytes)).or(greatest.burst_bytes.map(|bytes| ("burst", bytes)))?;
    Some(format!(
        "at a {setting} of {bytes} bytes some flows lock the others out, so the utilisation there says little of what a flow gets"
    ))
}
