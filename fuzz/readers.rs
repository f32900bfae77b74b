//! Any bytes through one reader, with no estimator behind it. `READER` chooses: packets, probes, lengths, samples, rates; tc,
//! which is its text as far as a question; or words, which is saved models, units, and questions through `linkq_ask`'s code.
#![no_main]

use linkq::{Content, FlowClass, Framing, Limit, Model, Quantity, Question, ReadOptions, Reading};
use std::sync::LazyLock;

static READER: LazyLock<String> = LazyLock::new(|| std::env::var("READER").unwrap_or_default());

/// A tree with no shaper needs a rate, and any other is read as it is.
fn tc(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes).replace('\\', "\\\\").replace('\'', "\\'");
    let rate = if bytes.len().is_multiple_of(2) { "" } else { "rate=100Mbit" };
    let question = Question::parse(&format!("tc='{text}' {rate}"), None, None);
    assert!(question.iter().all(|question| question.link().bits_per_second().is_finite()));
}

fn words(bytes: &[u8]) {
    if let Ok(model) = Model::load(bytes) {
        assert!(model.save().is_ok());
    }
    let text = String::from_utf8_lossy(bytes);
    let quantities = [Quantity::Rate, Quantity::Time, Quantity::Bytes, Quantity::Share];
    assert!(quantities.iter().flat_map(|quantity| quantity.parse(&text)).all(f64::is_finite));
    std::hint::black_box((text.parse::<Limit>().ok(), text.parse::<Framing>().ok(), text.parse::<FlowClass>().ok()));
    // A question that reports its progress this often is cancelled, so that the fuzzer goes on to others.
    let reports = std::sync::atomic::AtomicU32::new(0);
    let go_on = move |_| reports.fetch_add(1, std::sync::atomic::Ordering::Relaxed) < 4;
    let answer =
        Question::parse(&text, None, Some(&mut |_| false)).and_then(|asked| asked.with_progress(go_on).answer());
    assert!(answer.iter().all(|answer| (0.0..=1.0).contains(&answer.loss)));
    std::hint::black_box(answer.map(|answer| answer.tc_commands("wan")).is_ok());
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let content = match READER.as_str() {
        "tc" => return tc(bytes),
        "words" => return words(bytes),
        "probes" => Content::Probes,
        "lengths" => Content::Lengths,
        "samples" => Content::Samples,
        "rates" => Content::Rates,
        _ => Content::Packets,
    };
    let Ok(reading) = Reading::new(content, bytes, &ReadOptions::default()) else { return };
    assert!(reading.packets.is_none_or(|capture| capture.trace.seconds().is_sorted()));
    assert!(reading.probes.iter().all(|log| log.sent.len() == log.delay.len() && log.sent.is_sorted()));
    assert!(reading.rates.is_none_or(|rates| rates.mean_bits_per_second().is_normal()));
    assert!(reading.samples.iter().all(|sample| sample.is_finite() && *sample >= 0.0));
});
