//! The printed `tc` lines on a real kernel queue.

use crate::common::compiler::{build, root, run, scratch};
use linkq::{Link, Map, Trace, Traffic, Unit};
use std::fmt::Write;
use std::process::Command;

/// Measured loss over predicted, for a limit in bytes and in packets.
fn ratios(name: &str, rate: f64, seconds: f64, target: f64) -> [f64; 2] {
    let sources = Map::on_off(4, 1.0, 25.0, 75.0).unwrap().with_rate(0.6 * rate / 8.0 / 733.0).unwrap();
    let trace: Trace =
        super::drawn(&sources, &[100.0, 600.0, 1500.0], &[1.0; 3], (seconds * sources.rate()) as usize, 1);
    let mut packets = String::new();
    trace.seconds().iter().zip(trace.bytes()).for_each(|(time, bytes)| writeln!(packets, "{time:.6} {bytes}").unwrap());
    let (file, sender) = (scratch(&format!("{name}.txt")), build("tests/c/native/play.c", name, &[]));
    std::fs::write(&file, packets).unwrap();
    let ratio = |unit| {
        let answer = Link::new(rate).unwrap().limit_for_loss(&Traffic::from_trace(&trace), unit, target).unwrap();
        let commands = answer.tc_commands("to_d").unwrap();
        let dropped = run(Command::new(root().join("scripts/real-limit")).arg(&sender).arg(&file).arg(&commands));
        let ratio = dropped.trim().parse::<f64>().unwrap() / trace.bytes().len() as f64 / answer.loss;
        println!("{ratio:.3} times the predicted {:.4}: {commands}", answer.loss);
        ratio
    };
    [Unit::Bytes, Unit::Packets].map(ratio)
}

fn judge(ratios: [f64; 2]) {
    assert!(ratios.iter().all(|ratio| (0.8..=1.25).contains(ratio)), "{ratios:?}");
}

#[test]
#[ignore = "needs root: `make test-kernel`"]
fn kernel_tbf_and_pfifo_lose_what_was_predicted() {
    judge(ratios("quick_limit", 1e6, 15.0, 0.05));
}

#[test]
#[ignore = "takes minutes: `make accuracy`"]
fn in_full() {
    judge(ratios("full_limit", 4e6, 40.0, 0.01));
}
