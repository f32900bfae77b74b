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

/// Each answer is pasted over the one before, and over an `htb` at first.
#[cfg(feature = "formats")]
#[test]
#[ignore = "needs root: `make test-kernel`"]
fn kernel_pasted_commands_pass_full_packets_and_hold_the_rate() {
    use super::device::{after, random_question};
    let mut random = crate::common::random::Random::new(std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap()));
    let jumbo = linkq::ask("rate=20Mbit load=0.5 sizes=8200 overhead=ethernet burst=8224 limit=20ms").unwrap();
    let mut earlier = "tc qdisc del dev to_d root; tc qdisc add dev to_d root handle 1: htb".to_owned();
    let sender = build("tests/c/native/flood.c", "flood", &[]);
    for (i, answer) in (0..12).map(|_| random_question(&mut random)).chain([jumbo]).enumerate() {
        let commands = answer.tc_commands("to_d").unwrap();
        let bytes = answer.largest_frame_bytes.filter(|&frame| frame > 8000.0).map_or(1514.0, |_| 8200.0);
        // With offloads, the sender hands over as many packets at once as come to 10 kB.
        let merged = if i % 2 == 0 { (10_000.0_f64 / bytes).floor() } else { 1.0 };
        let pace = 1.3 * answer.bits_per_second / 8.0 / bytes;
        let mut paste = Command::new(root().join("scripts/real-paste"));
        let shown =
            run(paste.arg(&sender).args([&earlier, &commands]).args([bytes, merged, pace].map(|x| x.to_string())));
        println!("{commands}\n{shown}");

        let qdiscs: serde_json::Value = serde_json::from_str(shown.lines().next().unwrap()).unwrap();
        let number = |place: usize, name: &str| qdiscs[place]["options"][name].as_f64();
        assert_eq!(qdiscs.as_array().unwrap().len(), 1 + usize::from(answer.limit_packets.is_some()));
        crate::common::close(8.0 * number(0, "rate").unwrap(), after("rate", &commands).unwrap(), 1e-5);
        assert_eq!(
            [number(0, "limit"), number(1, "limit")],
            ["limit", "pfifo limit"].map(|word| after(word, &commands))
        );
        assert!(number(0, "burst").unwrap() >= 0.99 * after("burst", &commands).unwrap());

        // A queue of only a few packets cannot hold a merged one's pieces, and so cannot keep the link busy with them.
        let packets_per_second: f64 = shown.lines().last().unwrap().parse().unwrap();
        let share = 8.0 * packets_per_second * answer.link().framing().wire_bytes(bytes) / answer.bits_per_second;
        let holds_them =
            merged == 1.0 || answer.limit_packets.is_some() || number(0, "limit").unwrap() > 1.5 * merged * bytes;
        assert!(share <= 1.03 && share >= if holds_them { 0.97 } else { 0.2 }, "{share}");
        earlier = commands;
    }
}

#[cfg(feature = "formats")]
#[test]
#[ignore = "needs root: `make test-kernel`"]
fn kernel_commands_leave_what_they_need_not_change() {
    let shown_after = |earlier: &str, commands: &str| {
        let script = r#". scripts/namespaces.sh; need_hosts; on r sh -ec "$1"; on r sh -c "$2"
            on r tc qdisc show; on r tc filter show dev to_d egress; on r tc filter show dev to_d ingress"#;
        run(Command::new("bash").args(["-c", script, "-", earlier, commands]).current_dir(root()))
    };
    let commands = |words| linkq::ask(words).unwrap().tc_commands("to_d").unwrap();

    let lacking = commands("rate=9Mbit load=0.5 queue=pie").replace(" pie", " no_such_queue");
    let shown = shown_after("true", &lacking);
    assert!(shown.contains("rate 1Mbit") && !shown.contains("tbf 8"), "{shown}");

    let egress = "tc qdisc add dev to_d clsact; tc filter add dev to_d egress prio 77 u32 match u32 0 0 flowid 1:1";
    let shown = shown_after(egress, &commands("rate=9Mbit load=0.5 police=on burst=90kb"));
    assert!(shown.contains("pref 77"), "{shown}");
}
