//! Text as `key=value` words, in the manner of PostgreSQL's connection strings.

use super::rows::excerpt;
use crate::error::{Result, fail, require};

/// The most words in a text.
const MOST_WORDS: usize = 1000;

/// Each key with its value. Space may stand around `=`. A value with spaces goes in single quotes, within which `\'`
/// is a quote and `\\` a backslash.
pub fn pairs(text: &str) -> Result<Vec<(&str, String)>> {
    let (mut pairs, mut rest) = (Vec::new(), text.trim_start());
    while !rest.is_empty() {
        require!(pairs.len() < MOST_WORDS, LimitExceeded, "the limit is {MOST_WORDS} words");
        let (key, after) = rest.split_at(rest.find(|c: char| c == '=' || c.is_whitespace()).unwrap_or(rest.len()));
        let Some(after) = after.trim_start().strip_prefix('=') else {
            fail!(InvalidArgument, "{} has no value: write key=value, and key=on for a flag", excerpt(key))
        };
        let (value, after) = value_of(after.trim_start()).map_err(|error| error.at(excerpt(key)))?;
        crate::numeric::alloc::push(&mut pairs, (key, value))?;
        rest = after.trim_start();
    }
    Ok(pairs)
}

/// The value at the start of a text, and what follows it.
fn value_of(text: &str) -> Result<(String, &str)> {
    let mut value = String::new();
    let Some(quoted) = text.strip_prefix('\'') else {
        let (word, rest) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
        value.try_reserve(word.len())?;
        return Ok((value + word, rest));
    };
    let mut letters = quoted.chars();
    while let Some(letter) = letters.next() {
        value.try_reserve(4)?;
        match letter {
            '\'' => return Ok((value, letters.as_str())),
            '\\' if letters.as_str().starts_with(['\'', '\\']) => value.extend(letters.next()),
            other => value.push(other),
        }
    }
    fail!(InvalidArgument, "its quote is never closed")
}

/// The known word that takes the fewest edits to reach (Levenshtein's distance).
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> &'a str {
    let distance = |known: &&str| {
        let mut row: Vec<usize> = (0..=known.len()).collect();
        for letter in word.bytes().take(40) {
            let mut diagonal = row[0];
            row[0] += 1;
            for (k, other) in known.bytes().enumerate() {
                let edits =
                    (diagonal + usize::from(!letter.eq_ignore_ascii_case(&other))).min(row[k].min(row[k + 1]) + 1);
                diagonal = std::mem::replace(&mut row[k + 1], edits);
            }
        }
        // Two letters that changed places are nearer than two wrong ones.
        (row[known.len()], word.bytes().take(40).filter(|letter| !known.as_bytes().contains(letter)).count())
    };
    known.into_iter().min_by_key(distance).unwrap_or_default()
}

#[cfg(test)]
#[test]
fn quotes_spaces_and_near_misses() {
    let expected = [("a", "b=c"), ("queue", "it's \\ x"), ("d", "")].map(|(key, value)| (key, value.to_owned()));
    assert_eq!(pairs(" a=b=c\nqueue = 'it\\'s \\\\ x' d=''").unwrap(), expected);
    assert!(pairs("police").is_err() && pairs("a='b").is_err());
    assert_eq!(["laod", "MAX_DELAY"].map(|word| nearest(word, ["loss", "load", "max-delay"])), ["load", "max-delay"]);
}
