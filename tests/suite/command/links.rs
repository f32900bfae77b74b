//! The flags for limits, buckets, flows and rates give the library's answers.

use super::{json, linkq, number, refuses};
use crate::common::close;
use crate::common::compiler::{run, scratch};

#[test]
fn one_size_is_md1_under_every_kind_of_limit() {
    for limit in ["9000b", "6ms", "6p"] {
        let got = json(&format!("solve --sizes 1500 --load 0.9 --rate 12Mbit --limit {limit}"));
        close(number(&got["loss"]), 0.047_203_305_940_657, 1e-12);
        assert!(
            got["exact"] == true && got["buffer_bytes"] == 9000 && got["loss_by_size"][0]["bytes"] == 1500,
            "{got}"
        );
    }
    close(
        number(&json("solve --sizes 1476 --overhead ethernet --load 0.9 --police --burst 9000b")["loss"]),
        0.047_203_305_940_657,
        1e-12,
    );
    assert_eq!(json("solve --sizes 1500 --load 0.9 --police --loss 0.05")["burst_bytes"], 9000);
    assert_eq!(json("solve --sizes 1500 --load 0.9 --burst 3000b --loss 0.05")["buffer_bytes"], 6000);
    let lenient = run(&mut linkq("solve --sizes imix --load 0.1 --loss 0.9"));
    assert!(lenient.contains("a limit of 1500 bytes") && !lenient.contains(" = "), "{lenient}");
}

#[test]
fn mistakes_are_named() {
    for (flags, words) in [
        ("--sizes 0:1", "a size must be"),
        ("--sizes 100:0", "weights"),
        ("--sizes imix --limit 1000b", "less than a packet"),
        ("--sizes imix --police --burst 1000b", "less than a packet"),
        ("--sizes imix --limit 3500", "needs a unit"),
    ] {
        refuses(&format!("solve --load 0.5 {flags}"), "", &[words]);
    }
    let calls = "solve --rate 10Mbit --source flows=9,rate=80kbit,bytes=200 --source";
    refuses(&format!("{calls} flows=9,rate=2Mbit,bytes=200"), "", &["class 2", "load"]);
    refuses(&format!("{calls} flows=9,rate=80kbit,bytse=200"), "", &["class 2", "bytse"]);
    refuses(&format!("{calls} flows=9,rate=80kbit,bytes=200,on=1,off=1s"), "", &["class 2", "unit"]);
}

#[test]
fn flows_and_a_very_long_queue() {
    assert_eq!(json("solve --rate 13.5Mbit --source flows=150,rate=80kbit,bytes=200")["buffer_bytes"], 3000);
    // At load 1 the length is uniform, and a packet takes 0.012 ms.
    close(number(&json("solve --load 1 --service erlang:10 --capacity 1000000")["p99_delay_ms"]), 0.99e6 * 0.012, 1e-4);
}

#[test]
fn a_trace_gets_an_interval_a_rate_and_a_plot() {
    let size = "size cases/bytes_limit.csv --no-model";
    let sized = json(&format!("{size} --rate 10Mbit --loss 0.02 --rtt 40ms"));
    assert!(
        number(&sized["buffer_bytes_low"]) <= number(&sized["buffer_bytes"])
            && number(&sized["buffer_bytes"]) < number(&sized["buffer_bytes_high"])
    );
    assert!(sized["bandwidth_delay_bytes"] == 50_000 && sized["basis"] == "replayed");
    assert!(number(&json(&format!("{size} --rate 10Mbit --limit {}b", sized["buffer_bytes"]))["loss"]) <= 0.02);
    assert_eq!(json(&format!("{size} --rate 10Mbit --loss 0"))["loss"], 0.0);

    let rate = number(&json(&format!("{size} --max-delay 5ms --loss 0.02"))["bits_per_second"]);
    let loss = |rate: f64| number(&json(&format!("{size} --rate {rate} --limit 5ms"))["loss"]);
    assert!(loss(rate) <= 0.02 && loss(0.97 * rate) > 0.02);

    let plot = scratch("band.svg");
    run(linkq(&format!("{size} --rate 10Mbit --plot")).arg(&plot));
    let svg = std::fs::read_to_string(plot).unwrap();
    assert!(svg.contains("90% interval") && svg.contains("least that is measured"));
}

#[test]
fn csv_keeps_the_lines_of_a_script_apart() {
    let table = crate::common::compiler::run(&mut super::linkq("solve --load 0.5 --sizes 1500 --csv"));
    assert!(table.contains("true\ntc qdisc add") && !table.contains('\u{fffd}'), "{table}");
}

#[test]
fn a_fit_that_compared_no_loss_claims_none() {
    let mut random = crate::common::random::Random::new(1);
    let gaps: String = (0..1500).map(|_| format!("{} 1000\n", random.exponential(2e-3))).collect();
    let fitted = super::json_of("fit - --gaps --rate 8Mbit", gaps);
    assert!(fitted["worst_loss_factor"].is_null() && fitted["unseen_loss_factor"].is_null(), "{fitted}");
}

#[test]
fn the_text_has_the_answer_then_the_warnings_and_then_the_commands() {
    let starts = |flags: &str| {
        let text = run(&mut linkq(&format!("solve --rate 10Mbit --sizes 1500 {flags}")));
        let sentences = text.lines().filter(|line| !line.starts_with(' '));
        Vec::from_iter(sentences.map(|line| line.split_whitespace().take(2).collect::<Vec<_>>().join(" ")))
    };
    let long = starts("--load 0.99 --loss 1e-4 --tcp-check off");
    assert_eq!(long[..5], ["For a", "Warning: a", "If the", "At a", "To set"]);
    let harmful = starts("--load 0.3 --loss 1e-2 --police");
    assert_eq!(harmful[..2], ["For a", "Warning: this"]);
    assert!(harmful[2..].contains(&"To set".into()), "{harmful:?}");
}

#[test]
fn slow_size_fits_a_model_only_for_output_that_shows_one() {
    let size = "size cases/bytes_limit.csv --rate 10Mbit --loss 0.02 --tcp-check off";
    assert!(!run(&mut linkq(size)).contains("model"));
    assert!(run(&mut linkq(&format!("{size} --with-model"))).contains("model loss"));
    assert!(json(size)["arrival_phases"].is_number());
}
