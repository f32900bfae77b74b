//! The queues of a comparison, side by side.

use super::phrases::{self, figure, loss, time_cell};
use linkq::wording::{short, show_rate};
use linkq::{Answer, FlowClass, Verdict};

pub fn queue_name(place: usize, answer: &Answer) -> String {
    let of_tree = || Some(answer.queue_words()?.rsplit(' ').next()?.to_owned());
    let name = answer.link().discipline().map(|discipline| discipline.name().to_owned()).or_else(of_tree);
    name.filter(|_| place > 0).unwrap_or("present".into())
}

/// The place of the queue that a comparison has chosen.
pub fn winner(answer: &Answer) -> Option<usize> {
    answer.compared().iter().position(|other| other.link() == answer.link())
}

pub fn keeps_queue(answer: &Answer) -> bool {
    winner(answer) == Some(0)
}

/// What matters most to a class, each as its heading and its figure.
fn columns(class: Option<&FlowClass>, is_alone: bool) -> &'static [(&'static str, &'static str)] {
    match class.map(|class| (class.algorithm().is_some(), class.mean_bits_per_second() > 0.0)) {
        Some((true, true)) => &[("mean time", "mean_completion")],
        Some((true, false)) if is_alone => &[("goodput", "goodput_bits_per_second"), ("p99 delay", "p99_delay")],
        Some((true, false)) => &[("goodput", "goodput_bits_per_second")],
        _ => &[("loss", "loss"), ("p99 delay", "p99_delay")],
    }
}

fn cell(class: &Answer, name: &str) -> String {
    match name {
        "loss" => loss(class),
        "goodput_bits_per_second" => figure(class, name).map_or("-".into(), show_rate),
        _ => time_cell(class, name),
    }
}

/// The goals that are on the traffic as a whole, whose figures no column of a class shows.
fn of_whole(answer: &Answer) -> impl Iterator<Item = &Verdict> {
    let has_several = answer.classes().is_ok_and(|classes| classes.len() > 1);
    answer.verdicts().iter().filter(move |verdict| has_several && verdict.goal.class().is_none())
}

fn judged_figure(verdict: &Verdict) -> String {
    match verdict.goal.name() {
        "goodput" => show_rate(verdict.figure),
        name if name.ends_with("delay") || name.ends_with("completion") => phrases::time(verdict.figure),
        _ => short(verdict.figure),
    }
}

/// A row for each queue, under the names of the classes and of their figures.
pub fn table(answer: &Answer) -> Option<String> {
    let (flows, count) = (answer.traffic().classes(), answer.classes().ok()?.len());
    let are_all_long = count == flows.len() && flows.iter().all(|class| class.mean_bits_per_second() == 0.0);
    let columns = |place: usize| columns(flows.get(place), are_all_long);
    let name = |place: usize| match flows.get(place) {
        Some(class) => class.name().map_or_else(|| format!("class {}", place + 1), String::from),
        None => if flows.is_empty() { "" } else { "other" }.into(),
    };
    let has_goals = !answer.verdicts().is_empty();
    let mut rows = vec![vec![String::new(); 1 + usize::from(has_goals)], vec!["queue".to_owned()]];
    rows[1].extend(has_goals.then(|| "goals met".into()));
    for verdict in answer.compared().iter().take(1).flat_map(of_whole) {
        rows[0].push("all".into());
        rows[1].push(verdict.goal.name().replace('-', " "));
    }
    for place in 0..count {
        rows[0].extend(columns(place).iter().map(|_| name(place)));
        rows[1].extend(columns(place).iter().map(|column| column.0.to_owned()));
    }
    for (place, other) in answer.compared().iter().enumerate() {
        let met = other.verdicts().iter().filter(|verdict| verdict.is_met == Some(true)).count();
        let unknown = other.verdicts().iter().filter(|verdict| verdict.is_met.is_none()).count();
        let met = if unknown > 0 { format!("{met} to {}", met + unknown) } else { met.to_string() };
        let mut row = vec![queue_name(place, other)];
        row.extend(has_goals.then(|| format!("{met} of {}", other.verdicts().len())));
        row.extend(of_whole(other).map(judged_figure));
        for (place, class) in other.classes().ok()?.iter().enumerate() {
            row.extend(columns(place).iter().map(|column| cell(class, column.1)));
        }
        rows.push(row);
    }
    Some(format!("\n{}\n\n", phrases::table(&rows, 1).join("\n"))).filter(|_| !answer.compared().is_empty())
}
