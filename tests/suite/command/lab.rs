//! Answers for TCP beside real Linux. `lab/README.md` describes the cases and the tolerances.

use crate::common::compiler::{root, run};
use std::process::Command;

/// A family of cases, a figure, and the share of the cases in which that figure must agree.
type Target = (&'static str, &'static str, f64);

const LINK_TARGETS: [Target; 13] = [
    ("tail", "goodput", 0.95),
    ("tail", "delay", 0.9),
    ("tail", "loss", 0.85),
    ("police", "goodput", 0.85),
    ("police", "loss", 0.7),
    ("rivals", "share", 0.75),
    ("web", "completion", 0.75),
    ("aqm", "goodput", 0.9),
    ("aqm", "delay", 0.85),
    ("aqm", "loss", 0.8),
    ("flood", "loss", 0.85),
    ("classes", "delay", 0.85),
    ("classes", "share", 0.85),
];

const PATH_TARGETS: [Target; 19] = [
    ("tree", "goodput", 0.85),
    ("tree", "delay", 0.8),
    ("hosts", "goodput", 0.85),
    ("hosts", "delay", 0.8),
    ("schedulers", "goodput", 0.85),
    ("schedulers", "delay", 0.8),
    ("duplex", "goodput", 0.85),
    ("duplex", "delay", 0.8),
    ("ingress", "goodput", 0.85),
    ("ingress", "delay", 0.8),
    ("varying", "goodput", 0.85),
    ("varying", "delay", 0.8),
    ("local", "goodput", 0.85),
    ("local", "delay", 0.8),
    ("dctcp", "goodput", 0.85),
    ("dctcp", "delay", 0.8),
    ("stock", "goodput", 0.85),
    ("stock", "delay", 0.8),
    ("incast", "completion", 0.8),
];

/// Judges the targets' families in a file of `tests/data/lab`, and fails with every target that is missed.
fn assert_targets_are_met(file: &str, targets: &[Target]) {
    let table = run(Command::new("python3")
        .args(["-B", "lab/judge.py", env!("CARGO_BIN_EXE_linkq"), &format!("tests/data/lab/{file}")])
        .args(targets.iter().map(|(family, ..)| format!("--family={family}")))
        .current_dir(root()));
    let is_missed = |(family, figure, share): &&Target| {
        let row = table.lines().find_map(|line| line.strip_prefix(&format!("| {family} | {figure} | "))).unwrap();
        let (agreed, all) = row.trim_end_matches(" |").split_once(" of ").unwrap();
        agreed.parse::<f64>().unwrap() < share * all.parse::<f64>().unwrap()
    };
    let missed: Vec<_> = targets.iter().filter(is_missed).collect();
    assert!(missed.is_empty(), "missed {missed:?} in\n{table}");
}

#[test]
fn slow_answers_agree_with_the_held_out_links() {
    assert_targets_are_met("held-out.jsonl", &LINK_TARGETS);
}

#[test]
fn slow_answers_agree_with_the_held_out_paths() {
    assert_targets_are_met("paths-held-out.jsonl", &PATH_TARGETS);
}
