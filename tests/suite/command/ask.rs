//! A question in words, against the same question from typed calls and from the command.

use super::{json, refuses};
use crate::common::random::Random;
use linkq::*;
use serde_json::Value;

/// Some traffic at 80% of a link's rate, in words and typed.
fn traffic(random: &mut Random, link: &Link) -> (String, Traffic) {
    let rate = link.bits_per_second();
    let gaps = [("exponential", 1), ("erlang:3", 3)][random.whole(0, 1)];
    let size = 100.0 * random.whole(1, 15) as f64;
    let at_load = |make: &dyn Fn(&Map) -> Traffic| {
        let every = |seconds: f64| make(&Map::from(&Ph::erlang(gaps.1, 1.0).unwrap().with_mean(seconds).unwrap()));
        every(link.load(&every(1.0)).unwrap() / 0.8)
    };
    match random.whole(0, 2) {
        0 => (
            format!("load=0.8 arrivals={} sizes={size}:3,1500:1", gaps.0),
            at_load(&|arrivals| Traffic::from_mix(arrivals, &[size, 1500.0], &[3.0, 1.0]).unwrap()),
        ),
        1 => (
            format!("load=0.8 arrivals={} packet-bytes={size}", gaps.0),
            at_load(&|arrivals| {
                Traffic::from_size_law(arrivals, &Ph::exponential(1.0).unwrap().with_mean(size).unwrap()).unwrap()
            }),
        ),
        _ => {
            let classes = [FlowClass::periodic(50, rate / 125.0, 200.0), FlowClass::poisson(0.3 * rate, size)];
            let words = format!(
                "source=flows=50,rate={}bit,bytes=200 source=poisson={}bit,bytes={size}",
                rate / 125.0,
                0.3 * rate
            );
            (words, Traffic::from_flows(&classes.map(Result::unwrap)).unwrap())
        }
    }
}

fn question(random: &mut Random, link: &Link, traffic: &Traffic) -> (String, Result<Answer>) {
    let loss = [1e-2, 1e-3, 1e-5][random.whole(0, 2)];
    let policer = link.with_bucket(Bucket::Policer, 9000.0).unwrap();
    let (words, answer) = match random.whole(0, 6) {
        0 => ("limit=9000b", link.outcome(traffic, Limit::Bytes(9000.0))),
        1 => ("police=on burst=9000", policer.outcome(traffic, Limit::Unbounded)),
        2 => ("", link.limit_for_loss(traffic, Unit::Bytes, loss)),
        3 => ("unit=seconds", link.limit_for_loss(traffic, Unit::Seconds, loss)),
        4 => ("police=on", link.burst_for_loss(traffic, Bucket::Policer, Limit::Unbounded, loss)),
        5 => ("burst=auto limit=3000b", link.burst_for_loss(traffic, Bucket::Shaper, Limit::Bytes(3000.0), loss)),
        _ => ("max-delay=10ms", link.rate_for_loss(traffic, Limit::Seconds(0.01), loss)),
    };
    (format!("{words} loss={loss}"), answer)
}

#[test]
fn slow_words_typed_calls_and_the_command_give_the_same_figures() {
    let mut random = Random::new(1);
    for _ in 0..30 {
        let (overhead, framing) = [("none", Framing::NONE), ("ethernet", Framing::ETHERNET)][random.whole(0, 1)];
        let link = Link::new(1e6 * random.whole(5, 50) as f64).unwrap().with_framing(framing);
        let (traffic_words, traffic) = traffic(&mut random, &link);
        let (question_words, typed) = question(&mut random, &link, &traffic);
        let words = format!("rate={} overhead={overhead} {traffic_words} {question_words}", link.bits_per_second());
        let (typed, asked) = (typed.expect(&words), ask(&words).unwrap());
        for name in ["bits_per_second", "limit_bytes", "burst_bytes", "loss", "mean_delay", "p99_delay", "utilization"]
        {
            assert_eq!(asked.figure(name), typed.figure(name), "{name} of {words}");
        }
        let flags = Vec::from_iter(words.split_whitespace().map(|word| format!("--{}", word.trim_end_matches("=on"))));
        let printed = json(&format!("solve {}", flags.join(" ")));
        let fields: serde_json::Map<String, Value> = serde_json::from_str(&asked.to_json().unwrap()).unwrap();
        fields.iter().for_each(|(name, value)| assert_eq!(&printed[name], value, "{name} of {words}"));
    }
}

#[test]
fn a_mistake_names_its_key() {
    for (words, expected) in [
        ("laod=0.5", "no key \"laod\": the nearest is load"),
        ("load=0.5 rate=fast", "rate=fast: expected a number"),
        ("load=0.5 load=0.6", "load is given twice"),
        ("load=0.5 police", "has no value"),
        ("load=0.5 limit='9p", "never closed"),
        ("model=link-v1.json", "the text of a saved model"),
        ("load=0.5 police=on limit=9p", "police cannot be used with limit"),
        ("", "no traffic"),
    ] {
        let message = ask(words).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    refuses("solve --load 0.5 --rate fast", "", &["--rate fast"]);
    let saved = format!("model='{}' limit=9p", include_str!("../../data/link-v1.json"));
    assert_eq!(json("solve --model link-v1.json --limit 9p")["basis"], ask(&saved).unwrap().basis.name());
}

#[test]
fn slow_arbitrary_words_get_an_answer_or_a_message() {
    let pieces = "0.5 0.9 1 0 -1 1e300 1e-300 nan inf 9p 20ms 3000b 1Mbit on auto imix 100:1,0:0 erlang:2 scv:4 ethernet \
                  flows=3,rate=80kbit,bytes=200 poisson=1kbit,bytes=9 tcp=reno,rtt=9ms ' = \\ { \u{e9} \0 :";
    let (pieces, keys) = (Vec::from_iter(pieces.split(' ')), Vec::from_iter(keys::all()));
    let (mut random, mut answered) = (Random::new(1), 0);
    for _ in 0..20_000 {
        let mut words = String::from(["", "load=0.5 sizes=100 tcp-check=off", "rate=100kbit"][random.whole(0, 2)]);
        for _ in 0..random.whole(1, 3) {
            words += &format!(" {}=", keys[random.whole(0, keys.len() - 1)].name);
            (0..1 + usize::from(random.chance(0.2))).for_each(|_| words += pieces[random.whole(0, pieces.len() - 1)]);
        }
        match ask(&words) {
            Ok(answer) => answered += usize::from((0.0..=1.0).contains(&answer.loss) && answer.to_json().is_ok()),
            Err(error) => assert!(error.to_string().len() > 10, "{words}"),
        }
    }
    assert!(answered > 100);
}
