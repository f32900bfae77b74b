//! One traffic through the link's present queue and through each discipline, and which of them is best.

use super::ruling::{Ruling, ruling};
use crate::error::Result;
use crate::link::answer::{Findings, Found};
use crate::link::options::Options;
use crate::link::question::{Check, Find, Question};
use crate::link::traffic::Traffic;
use crate::network::Discipline;
use crate::network::tree::Queue;
use crate::network::{Branches, Link};
use crate::network::{Limit, USUAL_PACKETS};
use crate::traffic::{ETHERNET_HEADER, FlowClass, Label};
use crate::wording::show_rate;

const AS_GOOD: &str = "No other queue does clearly better for this traffic.";

/// A CoDel target is at least the time of so many full packets, and the interval grows by as much (RFC 8290, 5.2.2).
const TARGET_PACKETS: f64 = 1.5;

/// The disciplines, with the most widely shipped first, each fitted to the link's rate and the longest round trip.
fn candidates(question: &Question) -> Result<[Discipline; 5]> {
    let link = &question.link;
    let (speed, frame) = (link.bytes_per_second(), link.framing.wire_bytes(question.options.mtu() + ETHERNET_HEADER));
    let whole_ms = |seconds: f64| (1e3 * seconds).ceil() / 1e3;
    let rtt = question.traffic.classes.iter().filter_map(|class| Some(class.as_tcp()?.rtt[1])).fold(0.1, f64::max);
    let target = whole_ms((TARGET_PACKETS * frame / speed).max(0.005));
    let codel = |name| {
        Discipline::new(name)?
            .with("target", target)?
            .with("interval", whole_ms(rtt + target - 0.005 - 1e-9))?
            .with("ecn", 1.0)
    };
    // Floyd, "RED: discussions of setting parameters": a least threshold of 5 packets or more, and a chance of 0.1.
    let least = (5.0 * frame).max(0.005 * speed).round();
    let red = [("min", least), ("limit", 12.0 * least), ("probability", 0.1), ("bandwidth", 8.0 * speed), ("ecn", 1.0)];
    // With four tins, CAKE tells marked video from other traffic.
    let cake = Discipline::new("cake")?.with("rtt", rtt)?;
    let is_marked = question.traffic.classes.iter().any(|class| class.label.dscp != 0);
    Ok([
        codel("fq_codel")?,
        if is_marked { cake.with("tins", 4.0)? } else { cake },
        codel("codel")?,
        Discipline::new("pie")?.with("target", target.max(0.015))?.with("ecn", 1.0)?,
        red.into_iter().try_fold(Discipline::new("red")?, |red, (name, value)| red.with(name, value))?,
    ])
}

/// The link with this discipline, or a tree with it in each leaf that has traffic. `None` if a leaf cannot have it.
fn with_queue(link: &Link, discipline: Discipline) -> Option<Link> {
    let Some(branches) = &link.branches else { return Some(Link { bucket: None, ..link.with_discipline(discipline) }) };
    let mut branches = Branches::clone(branches);
    let queue = Queue { room: discipline.room(0.0)?, discipline: Some(discipline) };
    branches.leaves.iter().try_for_each(|&leaf| branches.tree.set_queue(leaf, queue.clone()))?;
    Some(Link { branches: Some(branches.into()), ..link.clone() })
}

pub fn best(question: &Question) -> Result<Found> {
    let options = Options { simulate: true, tcp_check: Some(false), ..question.options };
    let asked = Question {
        find: Find::Nothing,
        other_traffic: None,
        check: Check::None,
        options,
        notes: Vec::new(),
        ..question.clone()
    };
    let has_limit = asked.limit != Limit::Unbounded || !asked.link.is_fifo();
    let present =
        Question { limit: if has_limit { asked.limit } else { Limit::Packets(USUAL_PACKETS) }, ..asked.clone() };
    let mut questions = vec![present];

    let keeps_bands = asked.link.branches.is_some();
    let unbanded = |class: FlowClass| FlowClass { label: Label { band: None, ..class.label }, ..class };
    let classes =
        asked.traffic.classes.iter().map(|&class| if keeps_bands { class } else { unbanded(class) }).collect();
    let traffic = Traffic { classes, base: asked.traffic.base.clone() };
    for discipline in candidates(question).map_err(|error| error.about("question"))? {
        let Some(link) = with_queue(&asked.link, discipline) else { continue };
        questions.push(Question { link, traffic: traffic.clone(), limit: Limit::Unbounded, ..asked.clone() });
    }
    let compared =
        question.link.watcher.map(questions.len(), &|place, watcher| questions[place].watched_by(watcher).answer())?;
    let Ruling { winner, reason, present_is_as_good } = ruling(&compared)?;
    let keeps_queue = compared[winner].link() == compared[0].link()
        || (present_is_as_good && (question.configured.is_some() || compared[0].meets_goals().is_some()));
    let (winner, reason) = if keeps_queue && winner > 0 { (0, AS_GOOD.into()) } else { (winner, reason) };
    let notes = Vec::from_iter(
        (present_is_as_good && !keeps_queue)
            .then(|| "the present queue does about as well for this traffic, so there is little to gain".into()),
    );
    let best = compared[winner].clone();
    let steady = best.case.offered.bits_per_second();
    let alerts =
        Vec::from_iter((question.rest.is_empty() && !traffic.reacts() && steady > best.bits_per_second).then(|| {
            format!(
                "the traffic has {}, which does not fit in {} with any queue",
                show_rate(steady),
                show_rate(best.bits_per_second)
            )
        }));
    Ok(Found::of(
        &best,
        question,
        Findings { compared, keeps_queue, reason: Some(reason), notes, alerts, ..Findings::default() },
    ))
}
