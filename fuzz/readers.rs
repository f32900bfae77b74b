//! Any bytes through one reader, with no estimator behind it. `READER` chooses: packets, probes, lengths, samples or
//! words, which is saved models, units, questions and tc's text.
#![no_main]

use linkq::{Content, FlowClass, Framing, Limit, Model, Quantity, Question, ReadOptions, Reading};
use std::sync::LazyLock;

static CONTENT: LazyLock<Option<Content>> = LazyLock::new(|| match std::env::var("READER").as_deref() {
    Ok("probes") => Some(Content::Probes),
    Ok("lengths") => Some(Content::Lengths),
    Ok("samples") => Some(Content::Samples),
    Ok("words") => None,
    _ => Some(Content::Packets),
});

fn words(bytes: &[u8]) {
    if let Ok(model) = Model::load(bytes) {
        assert!(model.save().is_ok());
    }
    let text = String::from_utf8_lossy(bytes);
    let quantities = [Quantity::Rate, Quantity::Time, Quantity::Bytes, Quantity::Share];
    assert!(quantities.iter().flat_map(|quantity| quantity.parse(&text)).all(f64::is_finite));
    std::hint::black_box((text.parse::<Limit>().ok(), text.parse::<Framing>().ok(), text.parse::<FlowClass>().ok()));
    let configuration = format!("tc='{}'", text.replace(['\'', '\\'], " "));
    std::hint::black_box(Question::parse(&configuration, None, None).is_ok());
    // A question that reports its progress this often is cancelled, so that the fuzzer goes on to others.
    let reports = std::sync::atomic::AtomicU32::new(0);
    let go_on = move |_| reports.fetch_add(1, std::sync::atomic::Ordering::Relaxed) < 20;
    let answer =
        Question::parse(&text, None, Some(&mut |_| false)).and_then(|asked| asked.with_progress(go_on).answer());
    assert!(answer.iter().all(|answer| (0.0..=1.0).contains(&answer.loss)));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(content) = *CONTENT else { return words(bytes) };
    let Ok(reading) = Reading::new(content, bytes, &ReadOptions::default()) else { return };
    assert!(reading.packets.is_none_or(|capture| capture.trace.seconds().is_sorted()));
    assert!(reading.probes.iter().all(|log| log.sent.len() == log.delay.len() && log.sent.is_sorted()));
    assert!(reading.samples.iter().all(|sample| sample.is_finite() && *sample >= 0.0));
});
