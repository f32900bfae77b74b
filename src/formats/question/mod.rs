//! A question in words.
//!
//! Each word is read once, by its row in the table of [`keys`], into a typed [`intent`]. That is then put together: the
//! [`link`]s, the [`traffic`], and what is [`sought`]. Goals and options that were not given are left to the question.

mod assembly;
mod configuration;
mod file;
mod home;
mod intent;
pub mod keys;
mod link;
mod rates;
mod sought;
mod traffic;

use super::words::pairs;
use crate::error::Result;
use crate::link::{Answer, Question, Traffic};
use crate::progress::Progress;
use keys::Words;

/// Answers a question in `key=value` words, whose keys are the flags of `linkq solve`. It opens no file.
///
/// ```
/// let answer = linkq::ask("rate=100Mbit load=0.9 sizes=imix loss=1e-6")?;
/// assert_eq!(answer.limit_bytes, Some(44_044.0));
/// # Ok::<(), linkq::Error>(())
/// ```
pub fn ask(question: &str) -> Result<Answer> {
    Question::parse(question, None, None)?.answer()
}

impl Question {
    /// A question from the words of [`ask`]. If `traffic` is given, the words describe only the link and the goal.
    /// Fitting a named distribution can take a moment, and `progress` can cancel it.
    pub fn parse(text: &str, traffic: Option<&Traffic>, progress: Progress) -> Result<Self> {
        words(text)?.question(traffic, progress)
    }
}

#[cfg(feature = "sim")]
impl crate::link::Simulation {
    /// A simulation from the words of [`ask`], which must give every setting and need not give any traffic.
    pub fn parse(text: &str) -> Result<Self> {
        Self::new(&words(text)?.driven_question()?)
    }
}

fn words(text: &str) -> Result<Words> {
    let mut words = Words::default();
    pairs(text)?.iter().try_for_each(|(key, value)| words.set(key, value))?;
    Ok(words)
}
