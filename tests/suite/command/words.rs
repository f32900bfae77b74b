//! No word of a question goes unheard.

use super::linkq;
use crate::common::compiler::root;
use crate::common::random::Random;
use linkq::keys::Key;
use serde_json::Value;
use std::process::Output;

fn run(arguments: &[String]) -> Output {
    linkq("solve").args(arguments).arg("--json").current_dir(root().join("tests/data/cases")).output().unwrap()
}

fn strings(list: &Value) -> Vec<String> {
    Vec::from_iter(list.as_array().into_iter().flatten().map(|word| word.as_str().unwrap().to_owned()))
}

#[test]
fn slow_questions_whose_words_could_be_dropped_or_mistaken() {
    check_rows(include_str!("../../data/words.json"));
}

#[test]
fn slow_configurations_that_could_be_misread() {
    check_rows(include_str!("../../data/tc/expected.json"));
}

#[test]
fn slow_advice_that_an_engineer_would_not_take() {
    check_rows(include_str!("../../data/advice.json"));
}

/// Each row has arguments, and what is right: ranges of fields, or a word that a refusal must name.
fn check_rows(rows: &str) {
    let rows: Vec<Value> = serde_json::from_str(rows).unwrap();
    for row in rows {
        let arguments = strings(&row["args"]);
        let mut command = linkq(&arguments[0]);
        let text = command.args(&arguments[1..]).current_dir(root().join("tests/data/cases")).output().unwrap();
        let output = command.arg("--json").output().unwrap();
        let said = String::from_utf8([text.stdout, output.stdout.clone(), output.stderr].concat()).unwrap();
        assert!(strings(&row["mentions"]).iter().all(|word| said.contains(word)), "{row}\n{said}");
        assert!(!strings(&row["absent"]).iter().any(|word| said.contains(word)), "{row}\n{said}");
        if !output.status.success() {
            let may_refuse = row["or_refused"].as_str().map_or(row["absent"].is_array(), |word| said.contains(word));
            assert!(may_refuse, "{row}\n{said}");
            continue;
        }
        let answer: Value = serde_json::from_slice(&output.stdout).unwrap();
        for (name, range) in row["fields"].as_object().into_iter().flatten() {
            let field = answer.pointer(&format!("/{}", name.replace('.', "/"))).unwrap();
            let value = field.as_f64().or(field.as_bool().map(f64::from)).unwrap();
            assert!((range[0].as_f64().unwrap()..=range[1].as_f64().unwrap()).contains(&value), "{row}\n{value}");
        }
    }
}

#[test]
fn a_given_code_is_checked_against_its_goal() {
    // Of 24 packets that are each lost with a chance of 1%, over 4 are lost about four times in a million.
    let meets =
        |loss: &str| super::json(&format!("fec --path-loss 0.01 --fec 20+4 --loss {loss}"))["meets_goals"].take();
    assert_eq!([meets("1e-5"), meets("1e-8")], [true, false]);
}

/// A question of each kind. `RATE` is drawn at random.
const KINDS: [&str; 17] = [
    "rate=RATE load=0.7 limit=12p",
    "rate=RATE load=0.7 sizes=1000",
    "rate=RATE load=0.7 sizes=1000 police=on",
    "source=poisson=RATE,bytes=1000 max-delay=20ms loss=1e-3",
    "rate=RATE source=poisson=900kbit,bytes=1000 queue=codel",
    "rate=RATE source=tcp=cubic,flows=2,rtt=10ms limit=20p",
    "rate=RATE source=tcp=reno,rtt=10ms",
    "rate=RATE limit=10p admit=rate=64kbit,bytes=200",
    "rate=RATE source=poisson=900kbit,bytes=1000 limit=5p fec=8+1",
    "rate=RATE source=tcp=cubic,rtt=10ms compare=on",
    "rate=RATE source=poisson=700kbit,bytes=500 limit=9p hop=rate=900kbit,limit=8p",
    "rate=RATE source=tcp=cubic,rtt=10ms limit=20p reverse=rate=200kbit,limit=9p",
    "down=RATE up=2Mbit",
    "rate=RATE:1s/800kbit:200ms source=poisson=700kbit,bytes=1000 limit=12p",
    "rate=100Mbit source=tcp=cubic,flows=4,size=30kb,rtt=10ms limit=20p",
    "source=poisson=RATE,bytes=1000 limit=30p p99-delay=20ms",
    "tc=../tc/htb-classes-with-fq-codel.txt source=poisson=RATE,bytes=1000,class=1:2 source=tcp=cubic,rtt=5ms seed=3",
];

fn flag(key: &Key, words: &str) -> String {
    let value = match key.name {
        "model" => root().join("tests/data/link-v1.json").display().to_string(),
        // A question without a rate finds that anyway.
        "find" if words.starts_with("source") => "limit".into(),
        "rates" => "../rates/two-rates.csv".into(),
        "tc" => "udp-above-the-rate.txt".into(),
        _ => key.example.into(),
    };
    if key.value.is_empty() { format!("--{}", key.name) } else { format!("--{}={value}", key.name) }
}

/// Whether a text has this key as a word of its own.
fn names(text: &str, key: &Key) -> bool {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').any(|word| word.trim_start_matches('-') == key.name)
}

/// The answer without its notes, and those.
fn parted(output: &Output) -> (Value, String) {
    let mut answer: Value = serde_json::from_slice(&output.stdout).unwrap();
    let notes = answer["warnings"].take().to_string();
    (answer, notes)
}

#[test]
fn slow_any_key_changes_the_answer_or_is_named_in_a_note_or_a_refusal() {
    let (mut random, mut unheard) = (Random::new(34), Vec::new());
    for kind in KINDS {
        let words = kind.replace("RATE", &format!("{}kbit", random.whole(1100, 2500)));
        let flags = Vec::from_iter(words.split(' ').map(|word| format!("--{}", word.trim_end_matches("=on"))));
        let output = run(&flags);
        assert!(output.status.success(), "{words}: {output:?}");
        let (plain, plain_notes) = parted(&output);
        for key in linkq::keys::all() {
            let output = run(&[flags.clone(), vec![flag(&key, &words)]].concat());
            let is_heard = if output.status.success() {
                let (answer, notes) = parted(&output);
                answer != plain || (notes != plain_notes && names(&notes, &key))
            } else {
                names(&String::from_utf8_lossy(&output.stderr), &key)
            };
            if !is_heard {
                unheard.push(format!("{words} {}: {}", flag(&key, &words), String::from_utf8_lossy(&output.stderr)));
            }
        }
    }
    assert!(unheard.is_empty(), "{}", unheard.join("\n"));
}
