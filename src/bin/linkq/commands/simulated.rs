//! What only a simulated answer has to show: its classes, the trade of throughput against delay, and its timeline.

use super::phrases::{class_names, figure, is_path, loss, percent, time};
use crate::plot::{Curve, Mark, Panel, Style};
use crate::report::{Column, Report};
use linkq::wording::{short, show_rate};
use linkq::{Answer, Find, Moment, Way};

/// A sentence for each class.
pub fn by_class(answer: &Answer) -> Option<String> {
    let sentence = |(class, name): (&Answer, String)| {
        let goodput =
            class.interval_of("goodput_bits_per_second").ok().flatten().filter(|range| range.high > 1.02 * range.low);
        let range =
            goodput.map_or(String::new(), |range| format!(" ({} to {})", show_rate(range.low), show_rate(range.high)));
        let delays = figure(class, "p99_delay").filter(|&late| late > 0.0);
        let parts = [
            figure(class, "goodput_bits_per_second").map(|rate| format!("goodput {}{range}", show_rate(rate))),
            Some(format!("loss {}", loss(class))),
            delays.map(|late| {
                format!("delay {} on average and {} at the 99th percentile", time(class.mean_delay), time(late))
            }),
            figure(class, "round_trip")
                .filter(|_| is_path(answer))
                .map(|seconds| format!("round trip {}", time(seconds))),
            figure(class, "ack_loss")
                .filter(|&share| share >= 0.005)
                .map(|share| format!("{} of its ACKs dropped", percent(share))),
            figure(class, "whole_frames").map(|share| format!("{}% of the frames arrive whole", short(100.0 * share))),
            figure(class, "fairness")
                .filter(|&index| index < 0.995)
                .map(|index| format!("fairness {index:.2} within a run")),
            figure(class, "mean_completion").map(|seconds| format!("a transfer takes {} on average", time(seconds))),
            figure(class, "marked").filter(|&share| share >= 0.005).map(|share| format!("{} marked", percent(share))),
        ];
        format!("{name}: {}.", parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    };
    let classes = answer.classes().ok()?;
    let sentences = Vec::from_iter(classes.iter().zip(class_names(answer)).map(sentence));
    (!answer.traffic().classes().is_empty()).then(|| sentences.join("\n"))
}

/// One figure against the setting, for each class that has it, with its intervals, the goals and the answer.
fn trade_panel(
    answer: &Answer,
    setting: &Column,
    (name, goal): (&str, &str),
    y_label: &'static str,
    factor: f64,
) -> Panel {
    let curve = |label: &str, rows: Vec<Answer>| {
        let mut curve = Curve::new(label, Style::Line, []);
        for (row, &x) in rows.iter().zip(&setting.values) {
            let Some(value) = figure(row, name).filter(|_| name != "loss" || figure(row, "loss_is_bound") != Some(1.0))
            else {
                continue;
            };
            let interval = row.interval_of(name).ok().flatten();
            curve.points.push((x, factor * value));
            curve
                .spans
                .push(interval.map_or([value; 2], |interval| [interval.low, interval.high]).map(|end| factor * end));
        }
        curve
    };
    let classes = answer.traffic().classes().len();
    let of_class =
        |class: usize| answer.trade().iter().filter_map(|row| row.classes().ok()?.get(class).cloned()).collect();
    let curves = match name {
        "utilization" => vec![curve("all", answer.trade().to_vec())],
        _ => class_names(answer)
            .iter()
            .take(classes.min(6))
            .enumerate()
            .map(|(class, label)| curve(label, of_class(class)))
            .collect(),
    };
    let goals = answer.verdicts().iter().filter(|verdict| verdict.goal.name() == goal);
    let mut marks =
        Vec::from_iter(goals.map(|verdict| Mark::GoalOfY(factor * verdict.goal.target(), verdict.goal.class())));
    marks.extend(figure(answer, setting.name).map(Mark::Answer));
    let x_label = match setting.name {
        "burst_bytes" => "burst (bytes)",
        "threshold_bytes" => "threshold (bytes)",
        _ => "limit (bytes)",
    };
    Panel { is_y_linear: name == "utilization", x_label, y_label, curves, marks, ..Panel::default() }
}

/// The rate, the throughput and the delay of the first run.
pub fn over_time(answer: &Answer, has_shaper: bool) -> [Panel; 2] {
    let curve = |label: &str, of: fn(&Moment) -> f64| {
        let counted = answer.timeline().iter().filter(|moment| !moment.throughput_bits_per_second.is_nan());
        Curve::new(
            label,
            Style::Line,
            counted.map(|moment| (moment.seconds, of(moment))).filter(|point| point.1.is_finite()),
        )
    };
    let mut rates = vec![
        curve("link", |moment| 1e-6 * moment.bits_per_second),
        curve("throughput", |moment| 1e-6 * moment.throughput_bits_per_second),
    ];
    rates.extend(has_shaper.then(|| curve("shaper", |moment| 1e-6 * moment.set_bits_per_second)));
    let panel = |y_label, curves| Panel {
        is_x_linear: true,
        is_y_linear: true,
        x_label: "time (s)",
        y_label,
        curves,
        ..Panel::default()
    };
    [panel("Mbit/s", rates), panel("mean delay (ms)", vec![curve("delay", |moment| 1e3 * moment.mean_delay)])]
}

pub fn add_tables(report: &mut Report, answer: &Answer) {
    let column = |name, of: &str, factor: f64| Column {
        name,
        values: answer.trade().iter().map(|row| factor * figure(row, of).unwrap_or(f64::NAN)).collect(),
    };
    let name = match answer.question().find() {
        Find::Burst(_) => "burst_bytes",
        Find::Threshold => "threshold_bytes",
        _ => "buffer_bytes",
    };
    let mut columns = vec![
        column(name, name, 1.0),
        column("utilization", "utilization", 1.0),
        column("goodput_mbit", "goodput_bits_per_second", 1e-6),
        column("loss", "loss", 1.0),
        column("mean_delay_ms", "mean_delay", 1e3),
        column("p99_delay_ms", "p99_delay", 1e3),
    ];
    columns.extend(figure(answer, "fairness").map(|_| column("fairness", "fairness", 1.0)));
    if !answer.trade().is_empty() {
        report.panels = vec![
            trade_panel(answer, &columns[0], ("utilization", "utilization"), "utilisation (%)", 100.0),
            trade_panel(answer, &columns[0], ("p99_delay", "p99-delay"), "99th percentile of the delay (ms)", 1e3),
            trade_panel(answer, &columns[0], ("loss", "loss"), "loss", 1.0),
        ];
        report.byte_columns = columns;
        return;
    } else if answer.hops(Way::Out).is_ok_and(|hops| hops.iter().any(|hop| hop.link().rates().is_some())) {
        return report.panels.extend(over_time(answer, answer.link().rates().is_none()));
    }
    let over_time =
        |of: fn(&Moment) -> f64| answer.timeline().iter().map(move |moment| (moment.seconds, of(moment) / 1e3));
    let drops = answer.timeline().iter().filter(|moment| moment.drops > 0.0);
    let mut curves = vec![
        Curve::new("first flow's window", Style::Line, over_time(|moment| moment.window_bytes)),
        Curve::new("queue", Style::Line, over_time(|moment| moment.queue_bytes)),
    ];
    curves.retain(|curve| curve.points.iter().any(|point| point.1 > 0.0));
    curves.push(Curve::new("drops", Style::Crosses, drops.map(|moment| (moment.seconds, moment.queue_bytes / 1e3))));
    let (x_label, y_label) = ("time (s)", "kilobytes");
    report.panels.push(Panel { is_x_linear: true, is_y_linear: true, x_label, y_label, curves, ..Panel::default() });
}
