//! The readers, through the library.

mod cases;
mod dialects;
mod limits;
mod lookalikes;

use crate::common::compiler::root;
use linkq::{Content, ReadOptions, Reading, Result};

/// Options as in "direction=both mtu=1400".
fn options(words: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    words
        .split_whitespace()
        .map(|pair| pair.split_once('=').unwrap())
        .for_each(|(name, value)| options.set(name, value).unwrap());
    options
}

fn read(content: Content, bytes: impl AsRef<[u8]>, words: &str) -> Result<Reading> {
    Reading::new(content, bytes.as_ref(), &options(words))
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(root().join("tests/data").join(name)).unwrap()
}

fn says(reading: &Reading, words: &str) -> bool {
    reading.notes.iter().any(|note| note.contains(words))
}

#[track_caller]
fn refusal(result: Result<Reading>) -> String {
    result.map(|reading| reading.notes).unwrap_err().to_string()
}
