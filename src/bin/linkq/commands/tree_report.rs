//! What only an answer for a configuration of `tc` has to show: its tree, its leaves and its fixes.

use super::phrases::{figure, script, time};
use super::simulated;
use linkq::wording::show_rate;
use linkq::{Answer, Find, LeafFigures};

/// The ways through a tree that its traffic takes. `limit` is that of its one leaf, where that was found.
pub fn setting(answer: &Answer, limit: String) -> String {
    let ways = format!("the queues ({})", answer.queue_words().unwrap_or_default());
    if matches!(answer.question().find(), Find::Limit(_) | Find::AnyLimit) {
        format!("{limit} in {ways}")
    } else {
        ways
    }
}

/// For a check, the discipline with all its settings as they were read.
pub fn queue(answer: &Answer) -> Option<String> {
    let discipline = answer.link().discipline().filter(|_| answer.is_check())?;
    Some(format!("That queue is {}.", discipline.tc_words()))
}

/// A row for each leaf.
pub fn leaves(answer: &Answer) -> Option<String> {
    let row = |class: &str, queue: &str, cells: [[String; 3]; 2]| {
        format!(
            "  {class:<10}{queue:<10}{}\n",
            cells.concat().iter().map(|cell| format!("{cell:>15}")).collect::<String>()
        )
    };
    let cells = |of: LeafFigures| {
        let delay = |seconds: Option<f64>| seconds.map_or("-".into(), time);
        [show_rate(of.goodput_bits_per_second), delay(of.mean_delay), delay(of.p99_delay)]
    };
    let names = ["goodput", "mean delay", "p99 delay"].map(String::from);
    let heading =
        format!("{:25}{:<45}with all leaves busy\n{}", "", "alone", row("class", "queue", [names.clone(), names]));
    let rows = answer.leaves().iter().map(|leaf| row(&leaf.class(), leaf.queue, [cells(leaf.alone), cells(leaf.busy)]));
    (!answer.leaves().is_empty())
        .then(|| format!("\nOne CUBIC flow in each leaf gets:\n{heading}{}\n", rows.collect::<String>()))
}

/// The commands that fix a configuration, and what it then gives.
pub fn fixes(answer: &Answer) -> Vec<String> {
    let commands = answer.tc_commands(answer.question().device());
    let mut lines = match (&commands, answer.fixed()) {
        (Some(commands), _) => [vec!["To fix that, run:".into()], script(commands)].concat(),
        (None, Some(_)) => Vec::new(),
        (None, None) => vec!["There is nothing to fix by a change of settings, so there are no commands.".into()],
    };
    if let Some(fixed) = answer.fixed() {
        let goodput = figure(fixed, "goodput_bits_per_second").unwrap_or(0.0);
        let (goodput, loss, delay) = (show_rate(goodput), super::phrases::loss(fixed), time(fixed.mean_delay));
        lines.push(format!(
            "With all the fixes, the same traffic gets {goodput}, with a loss of {loss} and a mean delay of {delay}."
        ));
        lines.extend(simulated::by_class(fixed).iter().flat_map(|text| text.lines()).map(String::from));
    }
    lines
}
