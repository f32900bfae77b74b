//! The warnings and the fixes of a check, beside what Linux did with the same configurations.

use super::disciplines::configured;
use super::figure;
use crate::common::close;
use serde_json::Value;

fn cases(lines: &str) -> impl Iterator<Item = Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap())
}

/// Words of the warning for each kind of mistake in the lab's file. A target below the time of a packet did no harm there.
const WARNINGS: [(&str, Option<&str>); 11] = [
    ("tbf-burst-under-packet", Some("every such packet is dropped")),
    ("police-burst-under-packet", Some("every such packet is dropped")),
    ("police-mtu-under-packet", Some("every such packet is dropped")),
    ("tbf-burst-of-seconds", Some("10 s of its rate")),
    ("class-burst-of-seconds", Some("10 s of its rate")),
    ("police-burst-small-for-tcp", Some("gets only")),
    ("netem-limit-under-delay", Some("at most 1.211Mbit")),
    ("fifo-too-long", Some("keeps the queue full")),
    ("htb-default-missing", Some("without any shaping")),
    ("htb-children-over-parent", Some("add up to 3Mbit")),
    ("codel-target-under-packet", None),
];

#[test]
fn slow_each_mistake_that_linux_showed_gets_its_warning_and_no_near_case_does() {
    for case in cases(include_str!("../../data/lab/mistakes.jsonl")) {
        let (text, warning) =
            (case["text"].as_str().unwrap(), WARNINGS.iter().find(|known| case["kind"] == known.0).unwrap().1);
        let answer = configured(text, "").unwrap_or_else(|error| panic!("{error}: {text}"));
        match warning {
            Some(words) => {
                assert_eq!(answer.notes.concat().contains(words), case["is_mistake"], "{text}{:?}", answer.notes)
            }
            None => assert!(answer.fixed().is_none(), "{text}"),
        }
    }
}

#[test]
fn slow_floods_through_those_configurations_lose_what_they_did_on_linux() {
    let is_steady_flood = |case: &Value| {
        case["tcp"].is_null() && case["warm_up"] != 0 && !case["kind"].as_str().unwrap().starts_with("htb")
    };
    for case in cases(include_str!("../../data/lab/mistakes.jsonl")).filter(is_steady_flood) {
        let rate = 8.0 * 1514.0 * case["udp"][0]["per_second"].as_f64().unwrap();
        let sources = format!("source=flows=1,rate={rate}bit,bytes=1514 source=poisson=24kbit,bytes=100 tcp-check=off");
        let loss = configured(case["text"].as_str().unwrap(), &sources).unwrap().loss_by_class[0];
        let measured = case["got"][0]["lost"].as_f64().unwrap() / case["got"][0]["sent"].as_f64().unwrap();
        // The lab's tolerance for a flood.
        assert!((loss - measured).abs() <= 0.2 * measured + 0.005, "{} {loss} {measured}", case["text"]);
    }
}

#[test]
fn fixes_are_found_together_and_leave_nothing_to_fix() {
    for text in [
        "tc qdisc add dev wan root tbf rate 25mbit burst 128m latency 1ms",
        "qdisc tbf 1: dev wan root rate 20Mbit burst 1000b lat 0us\nqdisc pfifo 2: dev wan parent 1:1 limit 1000p",
        "tc qdisc add dev wan root handle 1: htb default 1\ntc class add dev wan parent 1: classid 1:1 htb rate 5mbit",
    ] {
        let answer = configured(text, "").unwrap();
        let (commands, fixed) = (answer.tc_commands("eth0").unwrap(), answer.fixed().unwrap());
        assert!(figure(fixed, "utilization") > 0.9 && figure(fixed, "p99_delay") < 0.1, "{commands}");
        assert!(commands.lines().all(|line| line.contains(" dev wan ") && !line.contains(" del ")), "{commands}");
        let again = configured(&format!("{text}\n{commands}"), "").unwrap();
        assert_eq!(again.tc_commands("wan"), None, "{commands}");
        close(again.mean_delay, fixed.mean_delay, 0.15);
    }
}

#[test]
fn a_fix_keeps_every_word_and_none_that_a_shell_would_heed() {
    let commands = |text: &str| configured(text, "source=poisson=1Mbit,bytes=500").unwrap().tc_commands("eth0");
    assert_eq!(
        commands("tc qdisc add dev wan root handle 5: stab overhead 8 netem delay 50ms reorder 5% rate 1gbit limit 9")
            .unwrap(),
        "tc qdisc change dev wan root handle 5: stab overhead 8 netem delay 50ms reorder 5% rate 1gbit limit 8257"
    );
    for word in ["a;reboot", "$(reboot)", "`reboot`", "a|b", "*", ">x"] {
        assert_eq!(
            commands(&format!("qdisc netem 5: dev wan root limit 9 delay 50ms rate 1Gbit {word} x")),
            None,
            "{word}"
        );
    }
}
