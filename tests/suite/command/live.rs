//! `linkq probe --live`, on hosts in network namespaces that the tests make.

use super::{json, number, refuses};
use crate::common::close;
use crate::common::compiler::{root, run, scratch};
use std::process::Command;

const LINKQ: &str = env!("CARGO_BIN_EXE_linkq");

/// Runs a script in a namespace that has only its own loopback device, with the command as `$0`.
fn alone(script: &str) -> (bool, String) {
    let script =
        format!("ip link set lo up; permit() {{ echo 0 2147483647 >/proc/sys/net/ipv4/ping_group_range; }}; {script}");
    let output = Command::new("unshare").args(["--net", "sh", "-c", &script, LINKQ]).output().unwrap();
    (output.status.success(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned())
}

#[test]
#[ignore = "needs root: `make test-kernel`"]
fn kernel_live_probes_find_a_buffer_and_their_log_gives_the_same_answer() {
    let log = scratch("live.csv");
    let mut script = Command::new(root().join("scripts/live-probe"));
    let live: serde_json::Value =
        serde_json::from_str(&run(script.args([LINKQ, "20mbit", "250000", "--json", "-o"]).arg(&log))).unwrap();
    assert_eq!(live["kind"], "drop_tail", "{}", live["evidence"]);
    close(number(&live["buffer_ms"]), 100.0, 0.05);
    let again = json(&format!("probe {} --rate 20mbit", log.display()));
    assert!(
        live["tc"].is_string()
            && ["buffer_ms", "replies", "evidence", "tc"].iter().all(|field| live[field] == again[field])
    );
}

#[test]
#[ignore = "needs root: `make test-kernel`"]
fn kernel_live_probes_name_what_stops_them_and_keep_what_they_have() {
    for (script, succeeds, words) in [
        ("$0 probe --live 127.0.0.1", false, "ping_group_range"),
        ("permit; $0 probe --live host.invalid", false, "does not resolve"),
        (
            "permit; echo 1 >/proc/sys/net/ipv4/icmp_echo_ignore_all; $0 probe --live 127.0.0.1 --seconds 2",
            false,
            "did not answer",
        ),
        ("permit; $0 probe --live 127.0.0.1 --seconds 4 -- false", false, "the load command false failed"),
        ("permit; $0 probe --live 127.0.0.1 --seconds 2 -- 'true; true'", false, "cannot be started"),
        ("permit; timeout --preserve-status -s INT 2 $0 probe --live ::1", true, "Loss: 0%"),
    ] {
        let (succeeded, text) = alone(script);
        assert!(succeeded == succeeds && text.contains(words), "{script}: {text}");
    }
}

#[test]
#[ignore = "needs root: `make test-kernel`"]
fn kernel_live_probes_end_all_that_their_load_started() {
    // The sleeper is a grandchild of linkq, whose process number it gets as `$1`. It holds linkq's standard error open,
    // so the test waits for it and hears it if it survives.
    let wrapped = |first: &str, last: &str| {
        format!("sh -c '(echo began >&2; {first}; sleep 15 && echo survived >&2) {last}' sh $$")
    };
    for (seconds, load, succeeds) in [
        (3, wrapped("true", "| cat"), true),
        (3, format!("timeout 60 {}", wrapped("true", "| cat")), true),
        (60, wrapped("kill -INT $1", "| cat"), true),
        (60, wrapped("kill -TERM $1", "| cat"), true),
        (60, wrapped("kill -QUIT $1", "| cat"), true),
        (60, wrapped("kill -HUP $1", "| cat"), true),
        (6, wrapped("true", "& exit 0"), true),
        (6, wrapped("true", "& exit 1"), false),
    ] {
        // The hang-up must not be ignored, even if the tests run under nohup.
        let linkq = "exec env --default-signal=HUP $0";
        let (succeeded, text) = alone(&format!("permit; {linkq} probe --live 127.0.0.1 --seconds {seconds} -- {load}"));
        assert!(succeeded == succeeds && text.contains("began") && !text.contains("survived"), "{load}: {text}");
    }
}

#[test]
#[ignore = "needs root: `make test-kernel`"]
fn kernel_live_probes_do_not_take_their_own_pause_for_a_delay() {
    // The probes and their replies overload this queue, so some are always on their way. It holds each for up to 0.25 s.
    let queue = "tc qdisc add dev lo root tbf rate 32kbit burst 200 limit 1000";
    let pauses = "for _ in 1 2 3; do sleep 1; kill -STOP $!; sleep 1.5; kill -CONT $!; done";
    let (succeeded, text) =
        alone(&format!("permit; {queue}; $0 probe --live 127.0.0.1 --seconds 9 --json & {pauses}; wait $!"));
    assert!(succeeded, "{text}");
    let answer: serde_json::Value = serde_json::Deserializer::from_str(&text).into_iter().next().unwrap().unwrap();
    assert!(number(&answer["greatest_delay_ms"]) < 1500.0, "{text}");
}

#[test]
fn flags_for_live_probes_need_a_host() {
    refuses("probe --seconds 5", "", &["--live"]);
}
