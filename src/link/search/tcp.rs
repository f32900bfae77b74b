//! What a search must know about TCP.

use crate::error::{Result, require};
use crate::network::Bucket;
use crate::link::question::{Find, Question};
use crate::traffic::{Algorithm, Offered, Tcp};
use crate::wording::short;

/// A policer's burst must outlast a retransmission timeout, which is at least this long.
const TIMEOUT: f64 = 0.2;

/// The long flows, as each class's count and its TCP.
fn long_flows(question: &Question) -> impl Iterator<Item = (f64, Tcp)> {
    question
        .traffic
        .classes
        .iter()
        .filter(|class| class.is_greedy())
        .filter_map(|class| Some((class.count as f64, class.tcp?)))
}

/// About the limit or the burst in bytes that keeps the link busy; `None` without long flows.
///
/// A sender that keeps the share β of its window after a loss needs `(1 − β) / β` times the bandwidth-delay product.
/// Many need that over the square root of their number (Appenzeller, Keslassy and McKeown, "Sizing router buffers").
pub fn usual_room(question: &Question) -> Option<f64> {
    let need = |(_, tcp): (f64, Tcp)| match tcp.algorithm {
        _ if question.find == Find::Burst(Bucket::Policer) => tcp.rtt[1] + TIMEOUT,
        Algorithm::Reno => tcp.rtt[1],
        _ => tcp.rtt[1] * 0.3 / 0.7,
    };
    let flows: f64 = long_flows(question).map(|class| class.0).sum();
    Some(long_flows(question).map(need).reduce(f64::max)? * question.link.bytes_per_second() / flows.sqrt())
}

/// The likeliest reason why no setting reaches a utilisation.
pub fn obstacle(question: &Question) -> &'static str {
    if question.link.path_loss > 0.0 {
        "the random loss on the path slows the senders"
    } else if long_flows(question).all(|class| class.1.algorithm == Algorithm::Bbr) {
        "BBR paces below the link's rate, and pauses every 10 s to measure the round trip"
    } else {
        "the senders' windows or their own lines hold them back"
    }
}

/// Refuses a utilisation that the traffic could not reach with any queue.
pub fn check_utilization(question: &Question, offered: Offered) -> Result<()> {
    let Some(target) = question.utilization_target() else { return Ok(()) };
    let load = offered.bits_per_second() / question.link.bits_per_second;
    require!(
        question.traffic.is_greedy(),
        NoSolution,
        "utilization is {target:?}: only long TCP flows send more when the queue allows it, and this traffic offers {} of the link whatever the setting",
        short(load)
    );
    let by_windows: f64 = long_flows(question).map(|(count, tcp)| count * tcp.window / tcp.rtt[0]).sum();
    // A window counts payload, and headers add at most a tenth to full packets.
    let most = load + 1.1 * by_windows / question.link.bytes_per_second();
    require!(
        most >= target,
        NoSolution,
        "utilization is {target:?}: the receive windows allow at most {} of the link",
        short(most)
    );
    Ok(())
}
