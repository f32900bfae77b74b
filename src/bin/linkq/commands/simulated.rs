//! What only a simulated answer has to show: its classes, the trade of throughput against delay, and its timeline.

use super::phrases::{class_names, figure, is_path, loss, ms, percent};
use crate::report::{Column, Curve, Panel, Report, Style};
use linkq::wording::{short, show_rate};
use linkq::{Answer, Moment};

/// A sentence for each class.
pub fn by_class(answer: &Answer) -> Option<String> {
    let sentence = |(class, name): (&Answer, String)| {
        let goodput =
            class.interval_of("goodput_bits_per_second").ok().flatten().filter(|range| range.high > 1.01 * range.low);
        let range =
            goodput.map_or(String::new(), |range| format!(" ({} to {})", show_rate(range.low), show_rate(range.high)));
        let delays = figure(class, "p99_delay").filter(|&late| late > 0.0);
        let parts = [
            figure(class, "goodput_bits_per_second").map(|rate| format!("goodput {}{range}", show_rate(rate))),
            Some(format!("loss {}", loss(class))),
            delays.map(|late| {
                format!("delay {} on average and {} at the 99th percentile", ms(class.mean_delay), ms(late))
            }),
            figure(class, "round_trip")
                .filter(|_| is_path(answer))
                .map(|seconds| format!("round trip {}", ms(seconds))),
            figure(class, "ack_loss")
                .filter(|&share| share >= 0.005)
                .map(|share| format!("{} of its ACKs dropped", percent(share))),
            figure(class, "whole_frames").map(|share| format!("{}% of the frames arrive whole", short(100.0 * share))),
            figure(class, "fairness").filter(|&index| index < 0.995).map(|index| format!("fairness {index:.2}")),
            figure(class, "mean_completion").map(|seconds| format!("a transfer takes {} on average", ms(seconds))),
        ];
        format!("{name}: {}.", parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    };
    let classes = answer.classes().ok()?;
    let sentences = Vec::from_iter(classes.iter().zip(class_names(answer)).map(sentence));
    (!answer.traffic().classes().is_empty()).then(|| sentences.join("\n"))
}

fn line(label: &'static str, points: impl Iterator<Item = (f64, f64)>) -> Curve {
    Curve { label: label.into(), style: Style::Line, points: points.collect() }
}

pub fn add_tables(report: &mut Report, answer: &Answer) {
    let column = |name, of: &str, factor: f64| Column {
        name,
        values: answer.trade().iter().map(|row| factor * figure(row, of).unwrap_or(f64::NAN)).collect(),
    };
    let seeks_burst = matches!(answer.question().find(), linkq::Find::Burst(_));
    let (name, x_label) =
        if seeks_burst { ("burst_bytes", "burst (bytes)") } else { ("buffer_bytes", "limit (bytes)") };
    let columns = [
        column(name, name, 1.0),
        column("utilization", "utilization", 1.0),
        column("goodput_mbit", "goodput_bits_per_second", 1e-6),
        column("loss", "loss", 1.0),
        column("mean_delay_ms", "mean_delay", 1e3),
        column("p99_delay_ms", "p99_delay", 1e3),
    ];
    let against_setting = |place: usize| columns[0].values.iter().copied().zip(columns[place].values.iter().copied());
    let panel = |x_label, y_label, curves| Panel { is_linear: true, x_label, y_label, curves, ..Panel::default() };
    if !answer.trade().is_empty() {
        report.panels.push(panel(x_label, "goodput (Mbit/s)", vec![line("all classes", against_setting(2))]));
        report.panels.push(panel(
            x_label,
            "delay (ms)",
            vec![line("mean", against_setting(4)), line("99th percentile", against_setting(5))],
        ));
        report.byte_columns = columns.into();
        return;
    }
    let over_time =
        |of: fn(&Moment) -> f64| answer.timeline().iter().map(move |moment| (moment.seconds, of(moment) / 1e3));
    let drops = answer
        .timeline()
        .iter()
        .filter(|moment| moment.drops > 0.0)
        .map(|moment| (moment.seconds, moment.queue_bytes / 1e3));
    let curves = vec![
        line("window of the first flow", over_time(|moment| moment.window_bytes)),
        line("queue", over_time(|moment| moment.queue_bytes)),
        Curve { label: "drops".into(), style: Style::Crosses, points: drops.collect() },
    ];
    report.panels.push(panel("time (s)", "kilobytes", curves));
}
