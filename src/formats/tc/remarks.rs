//! What the reader has left out, by line.

use std::collections::{BTreeMap, BTreeSet};

/// A note names so many lines, or so many settings.
const MOST_NAMED: usize = 12;

#[derive(Clone, Default)]
pub struct Remarks {
    /// By the reason for it, the lines that a remark is about.
    lines: BTreeMap<String, BTreeSet<usize>>,
    not_modelled: BTreeSet<String>,
    without_effect: BTreeSet<String>,
}

fn listed(items: impl ExactSizeIterator<Item = String>, between: &str) -> String {
    let more = items.len().saturating_sub(MOST_NAMED);
    let named = Vec::from_iter(items.take(MOST_NAMED)).join(between);
    if more > 0 { format!("{named} and {more} more") } else { named }
}

impl Remarks {
    pub fn about(&mut self, line: usize, remark: impl Into<String>) {
        self.lines.entry(remark.into()).or_default().insert(line);
    }

    /// A setting that could change the answer.
    pub fn leave_out(&mut self, line: usize, words: &str) {
        self.not_modelled.insert(format!("{words} on line {line}"));
    }

    pub fn pass_over(&mut self, words: String) {
        self.without_effect.insert(words);
    }

    /// With those that matter most first.
    pub fn notes(&self) -> Vec<String> {
        let of_set = |set: &BTreeSet<String>, lead: &str| {
            (!set.is_empty()).then(|| format!("{lead}: {}", listed(set.iter().cloned(), "; ")))
        };
        let of_lines = |(remark, lines): (&String, &BTreeSet<usize>)| {
            let plural = if lines.len() > 1 { "s" } else { "" };
            format!("line{plural} {} of tc: {remark}", listed(lines.iter().map(usize::to_string), ", "))
        };
        let unnamed = self.lines.len().saturating_sub(MOST_NAMED);
        of_set(&self.not_modelled, "linkq does not model these settings, and leaves them out")
            .into_iter()
            .chain(self.lines.iter().take(MOST_NAMED).map(of_lines))
            .chain((unnamed > 0).then(|| format!("there are {unnamed} more remarks on the lines of tc")))
            .chain(of_set(&self.without_effect, "these settings play no part in the figures"))
            .collect()
    }
}
