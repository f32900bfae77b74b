//! What a search must know about TCP.

use crate::error::{Result, require};
use crate::link::goal::{Concern, Goal};
use crate::link::question::{Find, Question, Role};
use crate::network::Bucket;
use crate::traffic::{Offered, Tcp};
use crate::wording::short;

/// DCTCP keeps a link busy if it marks above this share of the bandwidth-delay product (Alizadeh and others, "Data center TCP").
const THRESHOLD_SHARE: f64 = 1.0 / 7.0;
const FULL_FRAME: f64 = 1514.0;

#[cfg(feature = "sim")]
fn needed_queue(tcp: Tcp) -> f64 {
    crate::sim::traits(tcp.algorithm).needed_queue
}

#[cfg(feature = "sim")]
fn idles_because(tcp: Tcp) -> Option<&'static str> {
    crate::sim::traits(tcp.algorithm).idles_because
}

// Without the simulator, a search for TCP is refused at its first step, wherever that is.
#[cfg(not(feature = "sim"))]
fn needed_queue(_: Tcp) -> f64 {
    1.0
}

#[cfg(not(feature = "sim"))]
fn idles_because(_: Tcp) -> Option<&'static str> {
    None
}

/// The long flows, as each class's count and its TCP. A build without the simulator answers for none.
fn long_flows(question: &Question) -> impl Iterator<Item = (f64, Tcp)> {
    question
        .traffic
        .classes
        .iter()
        .filter(|class| {
            cfg!(feature = "sim")
                && class.is_greedy()
                && question.rest.shape.crossed(class.route).contains(&question.rest.at)
        })
        .filter_map(|class| Some((class.count as f64, class.as_tcp()?)))
}

/// About the limit or the burst in bytes that keeps the link busy; `None` without long flows.
///
/// A sender that keeps the share β of its window after a loss needs `(1 − β) / β` times the bandwidth-delay product.
/// Many need that over the square root of their number (Appenzeller, Keslassy and McKeown, "Sizing router buffers").
pub fn usual_room(question: &Question) -> Option<f64> {
    let need = |(_, tcp): (f64, Tcp)| {
        // A policer's burst must outlast a retransmission timeout.
        if question.find == Find::Burst(Bucket::Policer) {
            tcp.rtt[1] + tcp.least_timeout
        } else if question.find == Find::Threshold {
            tcp.rtt[1] * THRESHOLD_SHARE
        } else {
            tcp.rtt[1] * needed_queue(tcp)
        }
    };
    let flows: f64 = long_flows(question).map(|class| class.0).sum();
    let speed = question.link.bytes_per_second();
    let by_rule = long_flows(question).map(need).reduce(f64::max)? * speed / flows.sqrt();
    // Flows that have less than a packet each under way lock each other out (Morris, "TCP behavior with many flows").
    let under_way = long_flows(question).map(|class| class.1.rtt[0]).reduce(f64::min)? * speed;
    Some(by_rule.max(flows * FULL_FRAME - under_way))
}

/// The likeliest reason why no setting reaches a utilisation.
pub fn obstacle(question: &Question) -> &'static str {
    if question.link.path_loss > 0.0 {
        "the random loss on the path slows the senders"
    } else if let Some(Some(reason)) = long_flows(question).map(|class| idles_because(class.1)).min() {
        reason
    } else if question
        .link
        .discipline()
        .is_some_and(|queue| queue.standing_bytes(question.link.bytes_per_second()).is_some())
    {
        "the queue's own target slows the senders, whatever its limit: raise that target, or give a lower utilization"
    } else if !question.rest.is_empty() {
        "the other hops, the senders' windows or their own lines hold the senders back"
    } else {
        "the senders' windows or their own lines hold them back"
    }
}

/// Refuses a utilisation that the traffic could not reach with any queue.
pub fn check_utilization(question: &Question, offered: Offered) -> Result<()> {
    let Some(target) = question
        .goals_in(Role::Guides)
        .into_iter()
        .find(|goal| goal.concern() == Concern::Utilization)
        .map(Goal::target)
    else {
        return Ok(());
    };
    let load = offered.bits_per_second() / question.link.bits_per_second;
    require!(
        long_flows(question).next().is_some(),
        NoSolution,
        "utilization is {target:?}: only long TCP flows send more when the queue allows it, and this traffic offers {} of the link whatever the setting",
        short(load)
    );
    let by_windows: f64 =
        long_flows(question).map(|(count, tcp)| count * tcp.window.unwrap_or(f64::INFINITY) / tcp.rtt[0]).sum();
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
