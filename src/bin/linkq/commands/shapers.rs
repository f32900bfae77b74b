//! The report on a router's shapers.

use super::phrases::{figure, loss, ms, script};
use crate::report::{Curve, Panel, Report, Style};
use anyhow::Result;
use linkq::wording::{short, show_rate};
use linkq::{Answer, Direction, Find, FlowClass};

/// The rates to set, as in "the download to 276Mbit and the upload to 19.2Mbit".
pub fn rates(answer: &Answer) -> String {
    let rate =
        |name: &str| Some(format!("the {name} to {}", show_rate(figure(answer, &format!("{name}_bits_per_second"))?)));
    Vec::from_iter(["download", "upload"].into_iter().filter_map(rate)).join(" and ")
}

fn goals(answer: &Answer) -> String {
    let goal = |verdict: &linkq::Verdict| match verdict.goal.name() {
        "p99-delay" => Some(format!("99% of its packets wait under {}", ms(verdict.goal.target()))),
        "mean-delay" => Some(format!("its mean delay is under {}", ms(verdict.goal.target()))),
        "max-delay" => Some(format!("no packet waits over {}", ms(verdict.goal.target()))),
        "loss" | "class-loss" => Some(format!("its loss is under {}", short(verdict.goal.target()))),
        _ => None,
    };
    Vec::from_iter(answer.verdicts().iter().filter_map(goal)).join(", and ")
}

fn verdict(answer: &Answer) -> String {
    let of_calls = || answer.verdicts().iter().filter(|verdict| verdict.goal.name() != "utilization");
    let (goals, each_way) = (goals(answer), if answer.question().find() == Find::Sqm { " each way" } else { "" });
    if of_calls().any(|verdict| verdict.is_met == Some(false)) {
        format!("Under load, a call still misses the goal that {goals}.")
    } else if of_calls().any(|verdict| verdict.is_met.is_none()) {
        format!("It is not known whether a call then meets the goal that {goals}.")
    } else {
        format!("Under load, a call then meets its goal{each_way}: {goals}.")
    }
}

/// "download, 8 cubic flows".
fn names(answer: &Answer) -> Vec<String> {
    let only = if let Find::Shaper(direction) = answer.question().find() { direction } else { Direction::Download };
    let name = |class: &FlowClass| {
        let direction = if class.is_reversed() { Direction::Upload } else { only };
        format!("{}, {}", direction.name(), class.with_setting("reverse", 0.0).unwrap_or(*class))
    };
    answer.traffic().classes().iter().map(name).chain([format!("{}, the other traffic", only.name())]).collect()
}

/// Each class without the shapers and with them.
fn table(answer: &Answer) -> Result<Vec<String>> {
    let row = |[when, class, rest @ ..]: [String; 6]| {
        format!("  {when:<8}{class:<30}{}", rest.map(|cell| format!("{cell:>15}")).concat())
    };
    let mut rows = vec![
        String::new(),
        row(["", "traffic", "goodput Mbit", "loss", "mean delay ms", "p99 delay ms"].map(String::from)),
    ];
    for (when, one) in answer.before().map(|before| ("before", before)).into_iter().chain([("after", answer)]) {
        for (class, name) in one.classes()?.iter().zip(names(answer)) {
            let cell = |name: &str, factor: f64| figure(class, name).map_or("-".into(), |value| short(factor * value));
            rows.push(row([
                when.into(),
                name,
                cell("goodput_bits_per_second", 1e-6),
                loss(class),
                cell("mean_delay", 1e3),
                cell("p99_delay", 1e3),
            ]));
        }
    }
    Ok([rows, vec![String::new()]].concat())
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

fn panel(answer: &Answer) -> Result<Panel> {
    let (mut curves, names) = (Vec::new(), names(answer));
    for (when, one) in answer.before().map(|before| ("before", before)).into_iter().chain([("after", answer)]) {
        for (class, name) in one.classes()?.iter().zip(&names).take(4) {
            let at = figure(class, "p99_delay").zip(figure(class, "goodput_bits_per_second"));
            let points = Vec::from_iter(at.map(|(delay, goodput)| (1e3 * delay, 1e-6 * goodput)));
            curves.push(Curve { label: format!("{when}: {name}"), style: Style::Markers, points });
        }
    }
    Ok(Panel { x_label: "99th percentile of the delay (ms)", y_label: "goodput (Mbit/s)", curves, ..Panel::default() })
}

pub fn add(report: &mut Report, answer: &Answer) -> Result<()> {
    report.add_answer(answer)?;
    let filter = if figure(answer, "ack_filter") == Some(1.0) { ", with the ACK filter on the upload" } else { "" };
    report.lines = vec![
        format!("Shape {} with CAKE{filter}.", rates(answer)),
        verdict(answer),
        "The advice holds even if the line is 3% slower than stated. These figures are for such a line:".into(),
    ];
    report.lines.extend(table(answer)?);
    report.lead = report.lines.len();
    report.has_all_warnings_first = true;
    report.lines.extend(commands(answer, answer.question().device()));
    report.title = "without the shapers and with them".into();
    report.panels.push(panel(answer)?);
    Ok(())
}
