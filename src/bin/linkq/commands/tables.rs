//! Tables and plots of loss and delay against a limit.

use crate::plot::{Curve, Mark, Panel, Style};
use crate::report::{Column, Report};
use crate::{input, threads};
use linkq::{Answer, Limit, Link, MAX_CAPACITY, Question, Traffic, Unit};

/// 1, 2, 5, 10, ... from well below an answer to the first step past it, with the answer itself.
pub fn round_steps(answer: u64) -> Vec<u64> {
    let steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
    let mut steps: Vec<u64> =
        steps.filter(|&n| n >= answer / 300 && n <= answer.saturating_mul(5) / 2).chain([answer]).collect();
    steps.sort_unstable();
    steps.dedup();
    steps
}

/// Steps of about 25% up to twice an answer, for a plot.
pub fn fine_steps(answer: u64) -> Vec<u64> {
    std::iter::successors(Some(1), |&n: &u64| n.checked_add(n.div_ceil(4)))
        .take_while(|&n| n / 2 <= answer.max(5))
        .collect()
}

/// A model, a trace or both, on a link.
pub struct Sources<'a> {
    pub link: &'a Link,
    pub model: Option<&'a Traffic>,
    pub replay: Option<&'a Traffic>,
    pub tolerance: Option<f64>,
}

impl Sources<'_> {
    fn each(&self) -> impl Iterator<Item = (&'static str, &Traffic)> {
        [("model", self.model), ("replay", self.replay)]
            .into_iter()
            .filter_map(|(label, traffic)| Some((label, traffic?)))
    }

    /// The losses, and the mean delays in ms. A limit that has no answer gets NaN.
    fn sweep(&self, traffic: &Traffic, unit: Unit, limits: &[f64]) -> [Vec<f64>; 2] {
        let [mut losses, mut delays] = [0, 1].map(|_| vec![f64::NAN; limits.len()]);
        let plain = Question::new(self.link, traffic, Limit::Unbounded)
            .with_progress(input::progress("making the table"))
            .with_threads(threads::lend);
        let tolerant = self.tolerance.and_then(|share| plain.clone().with_option("tolerance", share).ok());
        let question = tolerant.unwrap_or(plain);
        if question.sweep(unit, limits, &mut losses, &mut delays).is_err() {
            for i in 0..limits.len() {
                if question.sweep(unit, &limits[i..=i], &mut losses[i..=i], &mut delays[i..=i]).is_err() {
                    (losses[i], delays[i]) = (f64::NAN, f64::NAN);
                }
            }
        }
        [losses, delays.iter().map(|seconds| 1e3 * seconds).collect()]
    }

    /// The same, without solving a model again at the limit that the answer has for it.
    fn sweep_beside(&self, answer: &Answer, traffic: &Traffic, unit: Unit, limits: &[f64]) -> [Vec<f64>; 2] {
        let own = answer.limit_bytes.or(answer.limit_packets.map(|count| count as f64));
        let place = limits.iter().position(|&limit| Some(limit) == own).filter(|_| self.replay.is_none());
        let Some(place) = place else { return self.sweep(traffic, unit, limits) };
        let [mut losses, mut delays] = self.sweep(traffic, unit, &[&limits[..place], &limits[place + 1..]].concat());
        losses.insert(place, answer.loss);
        delays.insert(place, 1e3 * answer.mean_delay);
        [losses, delays]
    }

    fn columns(&self, answer: &Answer, unit: Unit, limits: Vec<f64>) -> Vec<Column> {
        let swept: Vec<_> =
            self.each().map(|(label, traffic)| (label, self.sweep_beside(answer, traffic, unit, &limits))).collect();
        let mut columns =
            vec![Column { name: if unit == Unit::Packets { "capacity" } else { "limit_bytes" }, values: limits }];
        for (figure, names) in
            [["model_loss", "replay_loss"], ["model_delay_ms", "replay_delay_ms"]].into_iter().enumerate()
        {
            columns.extend(swept.iter().map(|(label, figures)| Column {
                name: names[usize::from(*label == "replay")],
                values: figures[figure].clone(),
            }));
        }
        columns
    }

    fn panels(&self, unit: Unit, limits: &[f64], answer: &Answer) -> [Panel; 2] {
        let x_label = if unit == Unit::Packets { "capacity (packets)" } else { "limit (bytes)" };
        let mut panels = ["loss", "mean delay (ms)"].map(|y_label| Panel { x_label, y_label, ..Panel::default() });
        for (label, traffic) in self.each() {
            for (panel, values) in panels.iter_mut().zip(self.sweep(traffic, unit, limits)) {
                let style = if label == "replay" { Style::Points } else { Style::Line };
                panel.curves.push(Curve::new(label, style, limits.iter().copied().zip(values)));
            }
        }
        let own = answer.limit_bytes.or(answer.limit_packets.map(|count| count as f64));
        for (panel, (goal, factor)) in panels.iter_mut().zip([("loss", 1.0), ("mean-delay", 1e3)]) {
            let goals = answer
                .verdicts()
                .iter()
                .map(|verdict| verdict.goal)
                .filter(|own| own.name() == goal && own.class().is_none());
            panel
                .marks
                .extend(goals.map(|goal| Mark::GoalOfY(factor * goal.target(), None)).chain(own.map(Mark::Answer)));
        }
        let [loss, _] = &mut panels;
        let interval = answer.interval.filter(|interval| Some(interval.value) == own);
        loss.marks.extend(interval.map(|interval| Mark::Band([interval.low, interval.high])));
        loss.marks.extend(
            answer.least_loss.filter(|&least| least < 1.0).map(|least| Mark::Level(least, "least that is measured")),
        );
        panels
    }

    /// Adds the table for an answer. Only JSON and CSV, which `has_all_fields`, show that of the answer in packets too.
    pub fn add_both(&self, report: &mut Report, answer: &Answer, draws: bool, has_all_fields: bool) {
        if answer.is_simulated() {
            return super::simulated::add_tables(report, answer);
        } else if super::phrases::is_path(answer) {
            // The tables are of a link alone, which is not what was asked.
            return;
        }
        answer.in_packets().iter().filter(|_| has_all_fields).for_each(|other| self.add(report, other, false));
        self.add(report, answer, draws);
    }

    /// Adds a table for the answer's kind of limit, and if `draws` the plot too.
    pub fn add(&self, report: &mut Report, answer: &Answer, draws: bool) {
        let least_bytes = answer.largest_frame_bytes.unwrap_or(answer.mean_frame_bytes.ceil());
        let (unit, limit, range) = match (answer.limit_packets, answer.limit_bytes) {
            (Some(count), _) => (Unit::Packets, count, 1.0..=MAX_CAPACITY as f64),
            (_, Some(bytes)) => (Unit::Bytes, bytes.ceil() as u64, least_bytes..=linkq::MAX_LIMIT_BYTES),
            _ => return,
        };
        let usable =
            |steps: Vec<u64>| steps.into_iter().map(|n| n as f64).filter(|n| range.contains(n)).collect::<Vec<_>>();
        let columns = self.columns(answer, unit, usable(round_steps(limit)));
        *(if unit == Unit::Packets { &mut report.columns } else { &mut report.byte_columns }) = columns;
        if draws {
            report.panels.extend(self.panels(unit, &usable(fine_steps(limit)), answer));
        }
    }
}
