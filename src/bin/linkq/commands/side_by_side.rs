//! The plot of several answers for one traffic: a row for each, with a mark for each class.

use super::phrases::figure;
use crate::plot::{Curve, Mark, Panel, Style};
use anyhow::Result;
use linkq::Answer;

/// There are colours for so many classes.
const MOST_CLASSES: usize = 6;

/// A figure, the goal that bounds it, its axis, and the factor to that axis's unit.
struct Shown(&'static str, &'static str, &'static str, f64);

const SHOWN: [Shown; 4] = [
    Shown("p99_delay", "p99-delay", "99th percentile of the delay (ms)", 1e3),
    Shown("loss", "loss", "loss (hollow: none was seen)", 1.0),
    Shown("goodput_bits_per_second", "goodput", "goodput (Mbit/s)", 1e-6),
    Shown("mean_completion", "mean-completion", "mean time of a transfer (s)", 1.0),
];

/// `rows` has each answer with its name, and `chosen` is the place of the one that is advised.
pub fn panels(rows: &[(String, &Answer)], names: &[String], chosen: usize) -> Result<Vec<Panel>> {
    let by_row = rows.iter().map(|row| row.1.classes()).collect::<linkq::Result<Vec<_>>>()?;
    let count = by_row.iter().map(Vec::len).min().unwrap_or(0).min(MOST_CLASSES);
    let panel = |&Shown(name, goal, x_label, factor): &Shown| {
        let curve = |class: usize| {
            let mut curve = Curve::new(&names[class], Style::Markers, []);
            for (row, classes) in by_row.iter().enumerate() {
                let Some(value) = figure(&classes[class], name) else { continue };
                let interval = classes[class].interval_of(name).ok().flatten();
                curve.points.push((factor * value, row as f64));
                curve.spans.push(
                    interval.map_or([value; 2], |interval| [interval.low, interval.high]).map(|end| factor * end),
                );
            }
            curve
        };
        let goals = rows[chosen].1.verdicts().iter().map(|verdict| verdict.goal).filter(|own| own.name() == goal);
        let goals = goals.filter(|goal| goal.class().is_none_or(|class| class < count));
        Panel {
            x_label,
            rows: rows.iter().map(|row| row.0.clone()).collect(),
            curves: (0..count).map(curve).collect(),
            marks: goals
                .map(|goal| Mark::GoalOfX(factor * goal.target(), goal.class()))
                .chain([Mark::Row(chosen)])
                .collect(),
            ..Panel::default()
        }
    };
    Ok(SHOWN.iter().map(panel).collect())
}
