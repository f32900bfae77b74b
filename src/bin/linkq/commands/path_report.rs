//! What only an answer for several hops has to show.

use super::phrases::{self, figure, is_path, loss, percent, time, time_cell};
use linkq::wording::show_rate;
use linkq::{Answer, Bucket, Way};

fn hops(answer: &Answer) -> Option<Vec<Answer>> {
    Some([answer.hops(Way::Out).ok()?, answer.hops(Way::Back).ok()?].concat()).filter(|_| is_path(answer))
}

/// Names the busiest hop of each way that carries anything.
pub fn bottlenecks(answer: &Answer) -> Option<String> {
    let hops = hops(answer)?;
    let busiest = |way: Way| {
        let hop = hops.iter().find(|hop| Some(hop.place()) == answer.bottleneck(way) && hop.load > 0.0)?;
        Some(format!(
            "{}, which carries {} of its {}",
            hop.place(),
            percent(figure(hop, "utilization")?),
            show_rate(hop.bits_per_second)
        ))
    };
    let out = busiest(Way::Out).map(|hop| format!("The bottleneck is {hop}."));
    let back = busiest(Way::Back).map(|hop| format!("On the way back, the bottleneck is {hop}."));
    Some(Vec::from_iter(out.into_iter().chain(back)).join(" "))
}

fn queue(hop: &Answer) -> String {
    match (hop.link().discipline(), hop.link().bucket(), hop.limit_packets, hop.limit_seconds) {
        (Some(discipline), ..) => discipline.name().into(),
        _ if hop.queue_words().is_some() => "tree".into(),
        (_, Some((Bucket::Policer, _)), ..) => "policer".into(),
        (.., Some(packets), _) => format!("{packets} packets"),
        (.., Some(seconds)) => time(seconds),
        _ => "no limit".into(),
    }
}

/// A row for each hop.
pub fn table(answer: &Answer) -> Option<String> {
    let heading = ["", "rate", "queue", "utilisation", "loss", "mean delay", "p99 delay"].map(String::from);
    let of_hop = |hop: &Answer| {
        let delay = |name: &str| if hop.load > 0.0 { time_cell(hop, name) } else { "-".into() };
        let utilization = figure(hop, "utilization").map_or("-".into(), percent);
        let (place, rate) = (hop.place().to_string(), show_rate(hop.bits_per_second));
        vec![place, rate, queue(hop), utilization, loss(hop), delay("mean_delay"), delay("p99_delay")]
    };
    let rows = Vec::from_iter([heading.to_vec()].into_iter().chain(hops(answer)?.iter().map(of_hop)));
    Some(format!("\n{}\n\n", phrases::table(&rows, 1).join("\n")))
}
