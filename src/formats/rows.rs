//! What every reader needs for its rows: a limit on their number, and words for a bad one.

use crate::error::{Error, Result};

/// The most packets, samples or probes in a file.
pub const MAX_ROWS: usize = 100_000_000;

/// Puts a place in front of an error's message.
pub fn at(place: impl std::fmt::Display, error: Error) -> Error {
    error.at(place)
}

/// The start of some text from a file, for a message.
pub fn excerpt(text: &str) -> String {
    format!("{:?}", crate::error::excerpt(text))
}

/// Appends a row's value, within the limit on rows.
#[inline]
pub fn keep<T>(values: &mut Vec<T>, value: T) -> Result<()> {
    if values.len() == values.capacity() || values.len() == MAX_ROWS {
        crate::error::require!(values.len() < MAX_ROWS, LimitExceeded, "the limit is {MAX_ROWS} rows");
        values.try_reserve(1)?;
    }
    values.push(value);
    Ok(())
}
