//! The reports on a shaper beside a line whose rate varies.

use super::phrases::{self, figure, loss, time, time_cell};
use super::{shapers, simulated};
use crate::plot::{Curve, Mark, Panel, Style};
use crate::report::Report;
use anyhow::Result;
use linkq::wording::show_rate;
use linkq::{Answer, Find, Way};

fn goodput(answer: &Answer) -> f64 {
    figure(answer, "goodput_bits_per_second").unwrap_or(f64::NAN)
}

/// The hop that is the line, and not the shaper.
fn line_of(answer: &Answer) -> Result<Answer> {
    let hops = answer.hops(Way::Out)?;
    let is_about_line =
        hops.len() == answer.question().hop_count(Way::Out) && (answer.autorate_rule().is_some() || hops.len() == 1);
    let line = hops
        .iter()
        .find(|hop| hop.link().rates().is_some())
        .or(hops.iter().find(|hop| (hop.place() == answer.place()) == is_about_line));
    Ok(line.unwrap_or(answer).clone())
}

/// A row for each answer, from end to end and in the line's own queue, which all flows share.
fn table(rows: &[(String, &Answer)]) -> Result<Vec<String>> {
    let mut cells = vec![
        Vec::from(["", "", "", "delay", "delay", "in the line", "in the line"].map(String::from)),
        Vec::from(["shaper", "goodput", "loss", "mean", "p95", "mean", "p95"].map(String::from)),
    ];
    let has_goals = rows.iter().any(|row| !row.1.verdicts().is_empty());
    cells[1].extend(has_goals.then(|| "goals met".into()));
    for (name, answer) in rows {
        let (line, mut row) = (line_of(answer)?, vec![name.clone(), show_rate(goodput(answer)), loss(answer)]);
        row.extend(
            [*answer, &line].into_iter().flat_map(|part| ["mean_delay", "p95_delay"].map(|name| time_cell(part, name))),
        );
        let met = answer.verdicts().iter().filter(|verdict| verdict.is_met == Some(true)).count();
        row.extend(has_goals.then(|| format!("{met} of {}", answer.verdicts().len())));
        cells.push(row);
    }
    Ok([vec![String::new()], phrases::table(&cells, 1), vec![String::new()]].concat())
}

fn trade_panels(answer: &Answer) -> Vec<Panel> {
    let curve = |label: &str, name: &str, factor: f64| {
        let points =
            answer.trade().iter().filter_map(|row| Some((1e-6 * row.bits_per_second, factor * figure(row, name)?)));
        Curve::new(label, Style::Line, points)
    };
    let panel = |y_label, is_y_linear, curves| {
        let marks = vec![Mark::Answer(1e-6 * answer.bits_per_second)];
        Panel {
            is_x_linear: true,
            is_y_linear,
            x_label: "shaper's rate (Mbit/s)",
            y_label,
            curves,
            marks,
            ..Panel::default()
        }
    };
    vec![
        panel("goodput (Mbit/s)", true, vec![curve("goodput", "goodput_bits_per_second", 1e-6)]),
        panel(
            "delay (ms)",
            false,
            vec![curve("mean", "mean_delay", 1e3), curve("p95", "p95_delay", 1e3), curve("p99", "p99_delay", 1e3)],
        ),
    ]
}

fn rule_name(answer: &Answer) -> String {
    answer.autorate_rule().map_or_else(|| format!("fixed at {}", show_rate(answer.bits_per_second)), String::from)
}

pub fn add(report: &mut Report, answer: &Answer) -> Result<()> {
    report.add_answer(answer)?;
    let (line, is_fixed) = (line_of(answer)?, answer.question().find() == Find::FixedShaper);
    let side = if line.place().index == 0 {
        "behind the line, as for a download"
    } else {
        "in front of the line, as for an upload"
    };
    let (gets, mean) = (show_rate(goodput(answer)), show_rate(line.bits_per_second));
    let gives =
        format!("the traffic gets {gets} of the line's mean {mean}, with a mean delay of {}", time(answer.mean_delay));
    let mut lines = if is_fixed {
        let advice = format!("Set the shaper to {}: {gives}.", show_rate(answer.bits_per_second));
        vec![advice, answer.reason().unwrap_or_default().into()]
    } else {
        let rule = if answer.autorate_rule() == Some("steps") { "the fixed steps" } else { "linkq's controller" };
        vec![format!("With {rule}, {gives}.")]
    };
    lines.extend(
        answer.meets_goals().map(|meets| if meets { phrases::GOALS_MET } else { "The goals are not met." }.into()),
    );
    report.title = lines[0].clone();
    lines.push(format!("The shaper stands {side}."));
    report.lead = lines.len();
    lines.extend(simulated::by_class(answer).iter().flat_map(|text| text.lines()).map(String::from));
    let shaped = answer.trade().iter().map(|row| (show_rate(row.bits_per_second), row));
    let rows = shaped.chain(answer.compared().iter().map(|row| (rule_name(row), row)));
    lines.extend(table(&Vec::from_iter(rows.chain(answer.before().map(|before| ("none".into(), before)))))?);
    report.lines.splice(0..0, lines);
    if is_fixed {
        report.panels = trade_panels(answer);
        report.commands = shapers::commands(answer, answer.question().device());
    } else {
        report.panels = simulated::over_time(answer, true).into();
    }
    for (heading, name, factor) in [
        ("shaper_mbit", "bits_per_second", 1e-6),
        ("goodput_mbit", "goodput_bits_per_second", 1e-6),
        ("loss", "loss", 1.0),
        ("mean_delay_ms", "mean_delay", 1e3),
        ("p95_delay_ms", "p95_delay", 1e3),
        ("p99_delay_ms", "p99_delay", 1e3),
    ] {
        report.column(heading, answer.trade().iter().map(|row| factor * figure(row, name).unwrap_or(f64::NAN)));
    }
    report.has_table_in_lines = true;
    Ok(())
}
