//! Random trees were loaded on Linux, and shown in three styles. Each text must give the tree that its commands do.

use super::Configuration;
use crate::network::tree::{Part, Tokens, Tree};
use serde_json::Value;

/// `tc` shows three or four digits, and keeps a burst or a delay as a time that is off by up to this.
const DIGITS: f64 = 0.01;
const TICKS: f64 = 2e-6;

/// Each setting with how far off it may be shown. Only `-d` shows a quantum and all of the framing.
fn settings(part: &Part, is_detailed: bool) -> Vec<(f64, f64)> {
    let near = |value: f64| (value, DIGITS * value);
    let bucket =
        |tokens: Tokens| [near(tokens.rate), (tokens.burst, DIGITS * tokens.burst + TICKS * tokens.rate / 8.0)];
    let buckets = |tokens, peak: Option<Tokens>| Vec::from_iter([tokens].into_iter().chain(peak).flat_map(bucket));
    let detail = |value: f64| Vec::from_iter(is_detailed.then_some(near(value)));
    match part {
        Part::Policer(policer) => [buckets(policer.tokens, policer.peak), vec![near(policer.mtu)]].concat(),
        Part::Tbf(tbf) => [buckets(tbf.tokens, tbf.peak), detail(tbf.framing.wire_bytes(100.0))].concat(),
        Part::Netem(netem) => {
            vec![
                (netem.delay, TICKS),
                near(netem.rate.unwrap_or(0.0)),
                near(netem.limit as f64),
                near(netem.loss.when_good),
            ]
        }
        Part::Spacer { rate, framing } => [vec![near(*rate)], detail(framing.wire_bytes(100.0))].concat(),
        Part::Prio { bands } => bands.iter().map(|&band| near(band.into())).collect(),
        Part::DrrClass { quantum } => vec![near(*quantum)],
        Part::HtbClass(class) => buckets(class.rate, Some(class.ceil)),
        Part::HfscClass(curves) => {
            [curves.real_time, curves.link_share, curves.upper_limit].map(|slope| near(slope.unwrap_or(0.0))).into()
        }
        Part::Queue(queue) => {
            let of = |name| queue.discipline.as_ref().and_then(|discipline| discipline.get(name));
            let names = ["target", "interval", "ecn", "flows", "quantum", "depth", "flow_limit", "tins", "rtt"];
            // A limit that follows from a latency has that one's three digits, and the burst's rounding.
            [(queue.room.size(), 5.0 * DIGITS * queue.room.size())]
                .into_iter()
                .chain(names.into_iter().filter_map(of).map(near))
                .collect()
        }
        _ => Vec::new(),
    }
}

/// The nodes that differ.
fn differences(made: &Tree, shown: &Tree, is_detailed: bool) -> Vec<String> {
    let of_leaf = |tree: &Tree, at: usize| match tree.nodes[at].part {
        Part::HtbClass(class) if tree.nodes[at + 1].id.is_none() => {
            vec![(class.prio.into(), 0.0), (class.quantum, if is_detailed { 1.0 } else { f64::INFINITY })]
        }
        _ => Vec::new(),
    };
    let differs = |&at: &usize| {
        let [a, b] = [made, shown].map(|tree| {
            let node = &tree.nodes[at];
            let kind = (std::mem::discriminant(&node.part), tree.queue(at).map(|queue| queue.name()));
            (
                (kind, node.parent, node.id, node.default),
                [settings(&node.part, is_detailed), of_leaf(tree, at)].concat(),
            )
        });
        a.0 != b.0 || a.1.len() != b.1.len() || a.1.iter().zip(&b.1).any(|(a, b)| (a.0 - b.0).abs() > a.1)
    };
    if made.nodes.len() != shown.nodes.len() {
        return vec![format!("{} nodes, and {} are shown", made.nodes.len(), shown.nodes.len())];
    }
    (0..made.nodes.len()).filter(differs).map(|at| format!("{:?}\n{:?}", made.nodes[at], shown.nodes[at])).collect()
}

#[test]
fn what_linux_shows_of_a_tree_reads_back_as_that_tree() {
    let mut faults = Vec::new();
    for line in include_str!("../../../tests/data/lab/trees.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let read = |style: &str| Configuration::read(case[style].as_str().unwrap(), None, true);
        let (made, commands) = (read("commands").unwrap(), case["commands"].as_str().unwrap());
        let shows_every_class = {
            let mut ids = commands.split("classid ").skip(1).filter_map(|rest| rest.split(' ').next());
            ids.all(|id| {
                case["plain"]
                    .as_str()
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with("class ") && line.split(' ').nth(2) == Some(id))
            })
        };
        for style in ["plain", "detailed", "json"] {
            let fault = match read(style) {
                // This version of tc leaves a peak rate and a policer's rate out of its JSON.
                Err(error) if style == "json" && (commands.contains("peakrate") || commands.contains("police")) => {
                    Vec::from_iter((!error.to_string().contains("-j")).then(|| error.to_string()))
                }
                // It also lists no classes of a scheduler that is not at the root, unless it is asked for them by name.
                Err(error) if error.to_string().contains("has no classes") && !shows_every_class => Vec::new(),
                Err(error) => vec![error.to_string()],
                Ok(shown) if shown.back.is_some() != made.back.is_some() => vec!["one direction is missing".into()],
                Ok(shown) => {
                    let sides = [(&made.out, &shown.out)].into_iter().chain(made.back.iter().zip(&shown.back));
                    let unread = shown.notes.iter().filter(|note| note.contains("is not read")).cloned();
                    sides
                        .flat_map(|(made, shown)| differences(made, shown, style == "detailed"))
                        .chain(unread)
                        .collect()
                }
            };
            faults.extend(fault.iter().map(|fault| format!("seed {} {style}: {fault}", case["seed"])));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
