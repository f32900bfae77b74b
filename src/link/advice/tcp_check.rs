//! What a setting that was chosen for traffic that does not react does to TCP, which most real traffic is.

use crate::error::{Result, if_possible};
use crate::link::answer::{Answer, TcpCheck};
use crate::link::case::Case;
use crate::link::goal::Goal;
use crate::link::options::Options;
use crate::link::question::{Find, Question};
use crate::link::traffic::Traffic;
use crate::network::{Bucket, Limit, Unit, Way};
use crate::queue::Room;
use crate::traffic::{Algorithm, FlowClass, USUAL_RTT};
use crate::wording::{short, show_rate, show_time};

/// A setting is bad for one flow if that gets less than this share of the link, or stands a queue of over this time.
const LEAST_SHARE: f64 = 0.9;
pub const LONGEST_QUEUE: f64 = 0.1;

impl TcpCheck {
    /// Why there is nothing to check in this case, if that is so.
    pub fn needless(question: &Question, case: &Case) -> Option<&'static str> {
        let way = case.rest.shape.way(case.rest.place().way);
        let is_slower = |(at, hop): (usize, &crate::network::Hop)| {
            way.contains(&at) && hop.link.bits_per_second < case.link.bits_per_second
        };
        // A link that was read from a device is checked whatever its traffic, for the setting that would suit it.
        if question.traffic.reacts() && question.other_traffic.is_none() {
            Some("the traffic has TCP already")
        } else if !case.link.is_fifo() {
            Some("it is only for a drop-tail queue or a policer")
        } else if case.room.size().is_infinite() {
            Some("the queue has no limit")
        } else if case.rest.others().any(is_slower) {
            Some("another hop is slower")
        } else if !cfg!(feature = "sim") {
            Some("this linkq was built without the simulator")
        } else {
            None
        }
    }

    /// It is empty where the flow cannot be simulated.
    pub fn of(question: &Question, case: &Case) -> Result<Self> {
        if_possible(Self::attempt(question, case)).map(Option::unwrap_or_default)
    }

    fn attempt(question: &Question, case: &Case) -> Result<Self> {
        let rtt = question.options.rtt.unwrap_or(USUAL_RTT);
        let of_tcp = for_one_flow(question, case, rtt)?;
        let as_set = of_tcp.answer()?;
        let (share, queue) = (as_set.utilization(), as_set.p99_delay()?.unwrap_or(0.0));
        let rate = case.link.bits_per_second;
        let fault = if share < LEAST_SHARE {
            format!("gets only {} of the link's {}", show_rate(share * rate), show_rate(rate))
        } else if queue > LONGEST_QUEUE {
            format!("keeps the queue full, and delays everything by up to {}", show_time(queue))
        } else {
            return Ok(Self { answers: vec![as_set], ..Self::default() });
        };
        let find = if case.link.polices() { Find::Burst(Bucket::Policer) } else { Find::Limit(Unit::Bytes) };
        let suited = if_possible(of_tcp.with_find(find).with_goal(Goal::USUAL_UTILIZATION).answer())?;
        let cure = match &suited {
            Some(suited) => format!("For TCP, set {}, which gives it 95% of the link", setting(suited)),
            None if case.link.path_loss > 0.0 => {
                "No setting gives it 95% of the link, because of the path's random loss".into()
            }
            None => "linkq found no setting that gives it 95% of the link".into(),
        };
        let fault =
            format!("this setting is bad for TCP: one CUBIC flow with a round trip of {} {fault}", show_time(rtt));
        Ok(Self {
            answers: [as_set].into_iter().chain(suited).collect(),
            warning: Some(format!("{fault}. {cure}")),
            fault: Some(fault),
        })
    }
}

fn for_one_flow(question: &Question, case: &Case, rtt: f64) -> Result<Question> {
    let is_reversed = case.rest.place().way == Way::Back;
    let flow = FlowClass::tcp(Algorithm::Cubic, 1, rtt)?.with_setting("reverse", is_reversed.into())?;
    // A tree is tried with the case's own flow, which names its leaf.
    let traffic = if case.link.branches.is_some() { case.traffic.clone() } else { Traffic::from_flows(&[flow])? };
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
    Ok(Question {
        options,
        rest: case.rest.clone(),
        device: question.device.clone(),
        configured: question.configured.clone(),
        ..Question::new(&link, &traffic, limit)
    })
}

fn setting(suited: &Answer) -> String {
    match (suited.limit_bytes.zip(suited.limit_seconds), suited.burst_bytes) {
        (Some((bytes, seconds)), _) => format!("a limit of {} bytes ({})", short(bytes), show_time(seconds)),
        (None, burst) => format!("a burst of {} bytes", short(burst.unwrap_or(0.0))),
    }
}
