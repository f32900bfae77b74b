//! Any bytes through one reader, with no estimator behind it. `READER` chooses: packets, probes, lengths, samples or
//! words, which is saved models and units.
#![no_main]

use linkq::{Content, FlowClass, Framing, Limit, Model, Quantity, ReadOptions, Reading};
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
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(content) = *CONTENT else { return words(bytes) };
    let Ok(reading) = Reading::new(content, bytes, &ReadOptions::default()) else { return };
    assert!(reading.packets.is_none_or(|capture| capture.trace.seconds().is_sorted()));
    assert!(reading.probes.iter().all(|log| log.sent.len() == log.delay.len() && log.sent.is_sorted()));
    assert!(reading.samples.iter().all(|sample| sample.is_finite() && *sample >= 0.0));
});
