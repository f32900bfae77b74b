//! The report on a router's shapers.

use super::phrases::{self, figure, loss, script, time, time_cell};
use super::side_by_side;
use crate::report::Report;
use anyhow::Result;
use linkq::wording::{short, show_rate};
use linkq::{Answer, Direction, Find, FlowClass};

/// The rates to set, as in "the download to 276Mbit and the upload to 19.2Mbit".
pub fn rates(answer: &Answer) -> String {
    let rate =
        |name: &str| Some(format!("the {name} to {}", show_rate(figure(answer, &format!("{name}_bits_per_second"))?)));
    Vec::from_iter(["download", "upload"].into_iter().filter_map(rate)).join(" and ")
}

/// The verdicts on the goals that are for every call.
fn of_calls(answer: &Answer) -> impl Iterator<Item = &linkq::Verdict> {
    let is_for_calls = |name: &str| name.ends_with("delay") || name.ends_with("loss");
    answer.verdicts().iter().filter(move |verdict| verdict.goal.class().is_none() && is_for_calls(verdict.goal.name()))
}

fn goals(answer: &Answer) -> String {
    let goal = |verdict: &linkq::Verdict| match verdict.goal.name() {
        "p99-delay" => Some(format!("99% of its packets wait under {}", time(verdict.goal.target()))),
        "mean-delay" => Some(format!("its mean delay is under {}", time(verdict.goal.target()))),
        "max-delay" => Some(format!("no packet waits over {}", time(verdict.goal.target()))),
        "loss" | "class-loss" => Some(format!("its loss is under {}", short(verdict.goal.target()))),
        _ => None,
    };
    Vec::from_iter(of_calls(answer).filter_map(goal)).join(", and ")
}

fn verdict(answer: &Answer) -> String {
    let of_calls = || of_calls(answer);
    let (goals, each_way) = (goals(answer), if answer.question().find() == Find::Sqm { " each way" } else { "" });
    if of_calls().any(|verdict| verdict.is_met == Some(false)) {
        format!("Under load, a call still misses the goal that {goals}.")
    } else if of_calls().any(|verdict| verdict.is_met.is_none()) {
        format!("It is not known whether a call then meets the goal that {goals}.")
    } else {
        format!("Under load, a call then meets its goal{each_way}: {goals}.")
    }
}

/// The classes that miss goals of their own.
fn misses(answer: &Answer) -> Option<String> {
    let is_missed = |place: usize| {
        answer.verdicts().iter().any(|verdict| verdict.goal.class() == Some(place) && verdict.is_met == Some(false))
    };
    let missing =
        Vec::from_iter(names(answer).into_iter().enumerate().filter(|class| is_missed(class.0)).map(|class| class.1));
    (!missing.is_empty())
        .then(|| format!("These miss goals of their own, as the warnings say: {}.", missing.join("; ")))
}

/// "download, 8 cubic flows".
fn names(answer: &Answer) -> Vec<String> {
    let only = if let Find::Shaper(direction) = answer.question().find() { direction } else { Direction::Download };
    let name = |class: &FlowClass| {
        let direction = if class.is_reversed() { Direction::Upload } else { only };
        let kind =
            class.name().map_or_else(|| class.with_setting("reverse", 0.0).unwrap_or(*class).to_string(), String::from);
        if kind == direction.name() { kind } else { format!("{}, {kind}", direction.name()) }
    };
    answer.traffic().classes().iter().map(name).chain([format!("{}, the other traffic", only.name())]).collect()
}

/// The answers without the shapers and with them.
fn before_and_after(answer: &Answer) -> Vec<(String, &Answer)> {
    answer.before().map(|before| ("before".into(), before)).into_iter().chain([("after".into(), answer)]).collect()
}

fn table(answer: &Answer) -> Result<Vec<String>> {
    let mut rows = vec![Vec::from(["", "traffic", "goodput", "loss", "mean delay", "p99 delay"].map(String::from))];
    for (when, one) in before_and_after(answer) {
        for (class, name) in one.classes()?.iter().zip(names(answer)) {
            let goodput = figure(class, "goodput_bits_per_second").map_or("-".into(), show_rate);
            rows.push(vec![
                when.clone(),
                name,
                goodput,
                loss(class),
                time_cell(class, "mean_delay"),
                time_cell(class, "p99_delay"),
            ]);
        }
    }
    Ok([vec![String::new()], phrases::table(&rows, 2), vec![String::new()]].concat())
}

/// Both ways to set the shapers, each with the way to undo it.
pub fn commands(answer: &Answer, device: &str) -> Vec<String> {
    let section = |heading: &str, commands: Option<String>| {
        commands.map_or(Vec::new(), |commands| [vec![heading.to_owned()], script(&commands)].concat())
    };
    [
        section(&format!("On OpenWrt, with {device} as the WAN device (--dev), run:"), answer.uci_commands(device)),
        section("To undo that:", answer.uci_undo_commands(device)),
        section(
            "On any other Linux router, run this instead. It lasts until the next boot:",
            answer.tc_commands(device),
        ),
        section("To undo that:", answer.tc_undo_commands(device)),
    ]
    .concat()
}

pub fn add(report: &mut Report, answer: &Answer) -> Result<()> {
    report.add_answer(answer)?;
    let filter = if figure(answer, "ack_filter") == Some(1.0) { ", with the ACK filter on the upload" } else { "" };
    report.lines = vec![
        format!("Shape {} with CAKE{filter}.", rates(answer)),
        [verdict(answer)].into_iter().chain(misses(answer)).collect::<Vec<_>>().join(" "),
        "The advice holds even if the line is 3% slower than stated. These figures are for such a line:".into(),
    ];
    report.lines.extend(table(answer)?);
    report.lead = report.lines.len();
    report.has_all_warnings_first = true;
    report.commands = commands(answer, answer.question().device());
    report.title = report.lines[0].clone();
    let rows = before_and_after(answer);
    report.panels = side_by_side::panels(&rows, &names(answer), rows.len() - 1)?;
    Ok(())
}
