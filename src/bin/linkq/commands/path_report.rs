//! What only an answer for several hops has to show.

use super::phrases::{figure, is_path, loss, percent};
use linkq::wording::{short, show_rate};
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
        (.., Some(seconds)) => format!("{} ms", short(1e3 * seconds)),
        _ => "no limit".into(),
    }
}

/// A row for each hop.
pub fn table(answer: &Answer) -> Option<String> {
    let row =
        |[hop, rest @ ..]: [String; 7]| format!("  {hop:<14}{}\n", rest.map(|cell| format!("{cell:>15}")).concat());
    let heading = row(["", "rate", "queue", "utilisation", "loss", "mean delay ms", "p99 delay ms"].map(String::from));
    let of_hop = |hop: &Answer| {
        let ms = |name: &str| {
            figure(hop, name).filter(|_| hop.load > 0.0).map_or("-".into(), |seconds| short(1e3 * seconds))
        };
        let utilization = figure(hop, "utilization").map_or("-".into(), percent);
        row([
            hop.place().to_string(),
            show_rate(hop.bits_per_second),
            queue(hop),
            utilization,
            loss(hop),
            ms("mean_delay"),
            ms("p99_delay"),
        ])
    };
    Some(format!("\n{heading}{}\n", hops(answer)?.iter().map(of_hop).collect::<String>()))
}
