//! Scripts and pastes give the tree that a shell would leave, or are refused.

use super::disciplines::configured;
use crate::common::refused;
use linkq::{Answer, Error};

/// `SHAPE` and `RESHAPE` stand for commands that take a rate in Mbit/s.
fn read(script: &str) -> linkq::Result<Answer> {
    let script = script.replace("RESHAPE", "tc qdisc change dev wan root tbf burst 999 limit 9000 rate");
    let script = script.replace("SHAPE", "tc qdisc add dev wan root tbf burst 999 limit 9000 rate");
    configured(&script, "load=0.5 sizes=500 tcp-check=off")
}

#[test]
fn only_what_a_shell_would_run_sets_the_rate() {
    for script in [
        "R=10mbit\nnight() {\n R=99mbit\n}\nSHAPE $R",
        "R=1mbit\nstart()\n{\nSHAPE $R\n}\nR=10mbit\nstart",
        "limit() { SHAPE ${2}mbit; }\nlimit 1 10",
        "run() {\necho $@\n$@\nreturn\nRESHAPE 1mbit\n}\nrun SHAPE 10mbit",
        "up() { SHAPE 10mbit; }\ndown() { tc qdisc del dev wan root; }\ncase $1 in\nup) up;;\nagain) down; up;;\ndown) down;;\nesac",
        "function egress {\nSHAPE 10mbit\n}",
        "SHAPE 10mbit\nexit 0\nRESHAPE 1mbit",
        "SHAPE 1mbit\nfalse && exit\nRESHAPE 10mbit",
        "SHAPE ${1:-10mbit}",
        "tc qdisc del dev wan root\nSHAPE 10mbit\nTo undo it:\ntc qdisc del dev wan root",
        "I ran `sudo SHAPE 10mbit` and it is slow.",
    ] {
        assert_eq!(read(script).map(|answer| answer.bits_per_second), Ok(1e7), "{script}");
    }
}

#[test]
fn a_rate_that_depends_on_a_condition_or_a_namespace_is_refused() {
    let by_condition = "R=1mbit\nif x; then\nR=2mbit\nelse\nR=3mbit\nfi\nSHAPE $R";
    refused(read(by_condition), Error::InvalidArgument, "line 7: \"$R\"");
    refused(read("ip netns exec a SHAPE 1mbit\nip netns exec b RESHAPE 2mbit"), Error::InvalidArgument, "namespace");
    refused(read("f() { f; }\nf"), Error::LimitExceeded, "8 calls");
}

#[test]
fn a_fix_stays_in_its_namespace() {
    let commands = read("ip netns exec r1 SHAPE 1mbit").unwrap().tc_commands("eth0").unwrap();
    assert!(commands.starts_with("tc -n r1 qdisc change dev wan root tbf "), "{commands}");
}

#[test]
fn a_class_that_does_not_exist_is_named_and_a_device_has_its_own_queue_length() {
    let answer = read(
        "ip link set wan txqueuelen 7\ntc qdisc add dev wan root handle 1: htb default 30
        tc class add dev wan parent 1: classid 1:1 htb rate 1mbit\ntc filter add dev wan parent 1: handle 1 fw flowid 1:99",
    );
    let (notes, limit) = answer.map(|answer| (answer.notes.concat(), answer.limit_packets.unwrap())).unwrap();
    assert!(
        notes.contains("class 1:30 does not exist") && notes.contains("line 4 of tc: this filter chooses class 1:99")
    );
    assert!((7..12).contains(&limit), "{limit}");
}
