//! Queue disciplines against closed forms, and `tc`'s text read back. `command::lab` has the real kernel.

use super::{asked, figure};
use crate::common::{close, refused};
use linkq::{Answer, Error, Question, ask};

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"))
}

pub fn configured(text: &str, more: &str) -> linkq::Result<Answer> {
    ask(&format!("tc={} {more}", quoted(text)))
}

#[test]
fn priority_has_cobhams_mean_waits() {
    let answer = asked(
        "rate=8Mbit queue=prio limit=100000p tcp-check=off source=poisson=2.4Mbit,bytes=200 source=poisson=4Mbit,bytes=1000,band=1",
    );
    // In microseconds, which are bytes here: the mean rest of the packet being sent is the sum of load times size over 2.
    let rest = 0.5 * (0.3 * 200.0 + 0.5 * 1000.0);
    for (class, delay) in answer.classes().unwrap().iter().zip([rest / 0.7 + 200.0, rest / (0.7 * 0.2) + 1000.0]) {
        let interval = class.interval_of("mean_delay").unwrap().unwrap();
        assert!((interval.low..=interval.high).contains(&(1e-6 * delay)), "{interval:?} for {delay}");
    }
}

#[test]
fn round_robin_and_flow_queues_share_an_overloaded_link_as_they_promise() {
    let carried = |queue: &str, second: &str| {
        let classes = asked(&format!("rate=8Mbit {queue} tcp-check=off source=rate=9Mbit,bytes=1000 source={second}"))
            .classes()
            .unwrap();
        [0, 1].map(|class| figure(&classes[class], "utilization"))
    };
    close(carried("queue='drr 3:1' limit=50p", "rate=9Mbit,bytes=300,band=1")[0], 0.75, 0.01);
    for queue in ["queue=fq_codel", "queue=cake"] {
        close(carried(queue, "rate=2Mbit,bytes=300")[1], 0.25, 0.01);
    }
}

#[test]
fn ecn_marks_where_the_queue_would_drop() {
    let answer = asked("rate=10Mbit queue=fq_codel source=tcp=cubic,flows=2,ecn=on");
    assert!(figure(&answer, "loss_is_bound") == 1.0 && figure(&answer, "marked") > 1e-3 && answer.mean_delay < 0.01);
}

/// The file has the commands that linkq printed for some flags, and what Linux then showed in each of three styles.
#[test]
fn slow_printed_commands_and_what_linux_shows_of_them_read_back_as_the_same_link() {
    let source = "source=tcp=cubic,flows=2,rtt=20ms,offload=off seconds=60";
    for line in include_str!("../../data/lab/shown.jsonl").lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let lines =
            |name: &str| Vec::from_iter(case[name].as_array().unwrap().iter().map(|text| text.as_str().unwrap()));
        let printed = Vec::from_iter(lines("tc").into_iter().filter(|line| line.starts_with("tc "))).join("\n");
        let (shown, made) = (lines("messages").join("\n"), configured(&printed, source).unwrap());
        assert_eq!(shown.matches("END").count(), 3);
        // This version of tc leaves a policer's rate, and a peak rate, out of its JSON.
        let styles = if printed.contains("police") || printed.contains("overhead") { 2 } else { 3 };
        for text in shown.split("END").take(styles) {
            let answer = configured(text, source).unwrap_or_else(|error| panic!("{error}: {text}"));
            if !answer.notes.concat().contains("only with -d") {
                println!("{text}");
                close(figure(&answer, "goodput_bits_per_second"), figure(&made, "goodput_bits_per_second"), 0.05);
                assert!((answer.mean_delay - made.mean_delay).abs() <= 0.2 * made.mean_delay);
            }
            assert_eq!(answer.bits_per_second, made.bits_per_second);
        }
    }
}

#[test]
fn the_lines_that_guard_printed_commands_are_not_read_as_a_link() {
    for link in ["queue=cake", "police=on burst=50kb", "limit=30kb burst=9000"] {
        let commands = asked(&format!("rate=10Mbit load=0.5 sizes=1000 {link}")).tc_commands("wan").unwrap();
        let again = configured(&commands, "load=0.5 sizes=1000").unwrap();
        assert_eq!((again.bits_per_second, again.question().device()), (10e6, "wan"), "{commands}");
    }
}

#[test]
fn what_is_left_out_is_named() {
    for (text, words) in [
        ("tc qdisc add dev eth0 root netem rate 9mbit delay 10ms reorder 5%", "reorder 5% on line 1"),
        ("tc qdisc add dev eth0 root netem rate 9mbit delay 10ms 2ms", "jitter 2ms"),
        ("Hello\ntc qdisc add dev eth0 root cake bandwidth 9mbit", "line 1 of tc: this is not read"),
        ("tc qdisc add dev eth0 root cake bandwidth 9mbit nat", "cake nat"),
        ("tc qdisc add dev eth0 root tbf rate 500mbit burst 1600 latency 2ms", "late timer"),
    ] {
        let notes = configured(text, "source=poisson=1Mbit,bytes=500 tcp-check=off").unwrap().notes.join("\n");
        assert!(notes.contains(words), "{text}: {notes}");
    }
}

#[test]
fn refusals_name_the_choices() {
    refused(ask("rate=5Mbit queue=sfb"), Error::InvalidArgument, "fq_codel");
    refused(ask("rate=5Mbit queue='codel targit 5ms'"), Error::InvalidArgument, "target");
    refused(ask("rate=5Mbit queue=prio source=tcp=cubic,band=3"), Error::InvalidArgument, "band");
    let two = "qdisc cake 1: dev eth0 root bandwidth 9Mbit\nqdisc cake 2: dev wan root bandwidth 5Mbit";
    refused(configured(two, ""), Error::InvalidArgument, "eth0, wan");
    assert_eq!(
        Question::parse(&format!("tc={} dev=wan", quoted(two)), None, None).unwrap().link().bits_per_second(),
        5e6
    );
    refused(configured("qdisc hfsc 1: root default 1", "rate=5Mbit"), Error::InvalidArgument, "cannot follow");
}

#[test]
fn slow_a_comparison_cures_a_bloated_slow_link() {
    let best = asked("rate=1Mbit limit=1000p compare=on");
    let call = |answer: &Answer| figure(&answer.classes().unwrap()[1], "p99_delay");
    assert!(call(&best.compared()[0]) > 1.0 && call(&best) < 0.04 && figure(&best, "utilization") > 0.9);
}
