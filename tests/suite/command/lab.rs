//! Answers for TCP beside real Linux. `lab/README.md` describes the cases and the tolerances.

use crate::common::compiler::{root, run};
use std::process::Command;

/// For a family of cases, the share in which a figure must agree.
const TARGETS: [(&str, &str, f64); 13] = [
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

#[test]
fn slow_answers_agree_with_the_measured_cases() {
    let files = ["tuned-on", "held-out"].map(|name| format!("tests/data/lab/{name}.jsonl"));
    let table = run(Command::new("python3")
        .args(["-B", "lab/judge.py", env!("CARGO_BIN_EXE_linkq")])
        .args(files)
        .current_dir(root()));
    for (family, figure, share) in TARGETS {
        let row = table.lines().find_map(|line| line.strip_prefix(&format!("| {family} | {figure} | "))).unwrap();
        let (agreed, all) = row.trim_end_matches(" |").split_once(" of ").unwrap();
        assert!(agreed.parse::<f64>().unwrap() >= share * all.parse::<f64>().unwrap(), "{family}, {figure}: {row}");
    }
}
