//! Queue disciplines against closed forms, and `tc`'s text read back. `command::lab` has the real kernel.

use super::{asked, figure};
use crate::common::{close, refused};
use linkq::{Answer, Error, Question, ask};

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"))
}

fn configured(text: &str, more: &str) -> linkq::Result<Answer> {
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
fn printed_commands_and_what_linux_shows_of_them_read_back_as_the_same_link() {
    let source = "source=tcp=cubic,flows=1,rtt=40ms seconds=1 warm-up=0 runs=1";
    let mut different = Vec::new();
    for line in include_str!("../../data/lab/shown.jsonl").lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        let texts = |name: &str| case[name].as_array().unwrap().iter().map(|text| text.as_str().unwrap());
        let is_policer = texts("flags").any(|flag| flag == "--police");
        let only_tc = |lines: Vec<&str>| {
            let is_trial = |line: &str| line.contains(" dev lo ");
            let sets = |line: &&str| line.starts_with("tc ") && !line.contains(" del ") && !is_trial(line);
            let commands = Vec::from_iter(lines.into_iter().filter(sets)).join("\n");
            let commands = commands.replace(" 2>/dev/null || true", "").replace("ffff:fff2", "ffff:");
            commands.replace("dev out", "dev eth0").replace("dev in", "dev eth0")
        };
        let commands = |answer: Answer| only_tc(answer.tc_commands("eth0").unwrap().lines().collect());
        let printed = only_tc(texts("tc").collect());
        let shown = Vec::from_iter(texts("messages")).join("\n");
        assert_eq!(shown.matches("END").count(), 3);
        // This version of tc leaves a policer's rate out of its JSON.
        for text in shown.split("END").take(if is_policer { 2 } else { 3 }).chain([printed.as_str()]) {
            let answer = configured(text, source).unwrap_or_else(|error| panic!("{error}: {text}"));
            let lacks_red = answer.notes.concat().contains("only with -d");
            // `tc` does not show tbf's mpu or RED's burst, and the kernel rounds tupdate to its ticks.
            let is_red = printed.contains(" red ");
            let is_hidden = |key: &str| {
                ["mpu", "tupdate"].contains(&key) || is_red && key == "burst" || lacks_red && key == "probability"
            };
            let (printed, again) = (settings(&printed, is_hidden), settings(&commands(answer), is_hidden));
            // `tc` rounds the sizes that it shows.
            let number = |word: &str| word.trim_end_matches("ms").parse().ok();
            // Above a pfifo, tbf's own limit is unused, and is one frame or two.
            let is_near = |a: f64, b: f64| (a - b).abs() <= 0.01 * b || [a, b] == [1514.0, 3028.0];
            let alike =
                |(a, b): (&String, &String)| a == b || number(a).zip(number(b)).is_some_and(|(a, b)| is_near(a, b));
            if printed.len() != again.len() || !printed.iter().zip(&again).all(alike) {
                different.push(format!("{text}\n{}\n{}", printed.join(" "), again.join(" ")));
            }
        }
    }
    assert!(different.is_empty(), "{}", different.join("\n"));
}

#[test]
fn the_lines_that_guard_printed_commands_are_not_read_as_a_link() {
    for link in ["queue=cake", "police=on burst=50kb", "limit=30kb burst=9000"] {
        let commands = asked(&format!("rate=10Mbit load=0.5 sizes=1000 {link}")).tc_commands("wan").unwrap();
        let again = configured(&commands, "load=0.5 sizes=1000").unwrap();
        assert_eq!((again.bits_per_second, again.question().device()), (10e6, "wan"), "{commands}");
    }
}

/// The words of some commands, without the hidden settings and their values.
fn settings(commands: &str, is_hidden: impl Fn(&str) -> bool) -> Vec<String> {
    let words = Vec::from_iter(commands.split_whitespace());
    words.windows(2).filter(|pair| !pair.iter().any(|word| is_hidden(word))).map(|pair| pair[1].to_owned()).collect()
}

#[test]
fn the_usual_mistakes_and_what_is_not_modelled_are_named() {
    for (text, words) in [
        ("tc qdisc add dev eth0 root tbf rate 90mbit burst 1600 latency 20ms", "too small to hold"),
        ("tc qdisc add dev eth0 root tbf rate 1mbit burst 10mb latency 20ms", "burst of"),
        ("tc qdisc add dev eth0 root netem rate 200mbit delay 100ms", "netem's limit"),
        (
            "tc qdisc add dev eth0 root handle 1: tbf rate 1mbit burst 2k limit 9k\ntc qdisc add dev eth0 parent 1:1 codel",
            "target",
        ),
        ("tc qdisc add dev eth0 root netem rate 9mbit delay 10ms reorder 5%", "reorder"),
    ] {
        let notes = configured(text, "seconds=10 warm-up=0 runs=1").unwrap().notes.join("\n");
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
