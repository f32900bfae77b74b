//! What a setting that was chosen for traffic that does not react does to TCP, which most real traffic is.

use super::answer::Answer;
use super::case::Case;
use crate::network::Bucket;
use super::goal::Goal;
use crate::network::{Limit, Unit};
use super::options::Options;
use super::question::{Find, Question};
use super::traffic::Traffic;
use crate::error::Result;
use crate::queue::Room;
use crate::traffic::{Algorithm, FlowClass};
use crate::wording::{short, show_rate};

/// A usual round trip within a continent.
pub const USUAL_RTT: f64 = 0.04;
/// A setting is bad for one flow if that gets less than this share of the link, or stands a queue of over this time.
const LEAST_SHARE: f64 = 0.9;
const LONGEST_QUEUE: f64 = 0.1;
/// The utilisation that is sought unless another is given.
pub const USUAL_UTILIZATION: f64 = 0.95;

/// What one CUBIC flow gets in this case; and if that is bad, at the setting that suits it, with a warning.
pub fn check(question: &Question, case: &Case) -> Result<(Vec<Answer>, Option<String>)> {
    let (rtt, polices) = (question.options.rtt.unwrap_or(USUAL_RTT), case.link.polices());
    let flow = FlowClass::tcp(Algorithm::Cubic, 1, rtt)?;
    let traffic = Traffic::from_flows(&[flow])?;
    // As the tc commands do, make room for one of its packets.
    let frame = traffic.offered(case.link.framing)?.least_limit();
    let mut link = case.link.clone();
    link.bucket = link.bucket.map(|(bucket, burst)| (bucket, burst.max(frame)));
    let limit = match case.room {
        Room::Packets(count) => Limit::Packets(count),
        Room::Bytes(room) => Limit::Bytes((room - case.link.burst()).max(frame)),
    };
    let Options { mtu, raw_ip, seed, .. } = question.options;
    let options = Options { mtu, raw_ip, seed, is_rough: true, ..Options::default() };
    let of_tcp = Question { options, device: question.device.clone(), ..Question::new(&link, &traffic, limit) };

    let as_set = of_tcp.answer()?;
    let (share, queue) = (as_set.utilization(), as_set.p99_delay()?.unwrap_or(0.0));
    let fault = match () {
        () if share < LEAST_SHARE => format!(
            "gets only {} of the link's {}",
            show_rate(share * link.bits_per_second),
            show_rate(link.bits_per_second)
        ),
        () if queue > LONGEST_QUEUE => {
            format!("keeps the queue full, and delays everything by up to {} ms", short(1e3 * queue))
        }
        () => return Ok((vec![as_set], None)),
    };
    let find = if polices { Find::Burst(Bucket::Policer) } else { Find::Limit(Unit::Bytes) };
    let suited = of_tcp.with_find(find).with_goal(Goal::utilization(USUAL_UTILIZATION)?).answer()?;
    let cure = match (suited.limit_bytes.zip(suited.limit_seconds), suited.burst_bytes) {
        (Some((bytes, seconds)), _) => format!("a limit of {} bytes ({} ms)", short(bytes), short(1e3 * seconds)),
        (None, burst) => format!("a burst of {} bytes", short(burst.unwrap_or(0.0))),
    };
    let warning = format!(
        "this setting is bad for TCP: one CUBIC flow with a round trip of {} ms {fault}. For TCP, set {cure}, which gives it 95% of the link",
        short(1e3 * rtt)
    );
    Ok((vec![as_set, suited], Some(warning)))
}
