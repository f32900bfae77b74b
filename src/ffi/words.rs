//! Questions in words, and answers as JSON.

use super::boundary::{borrow, create, guard, text, write_text};
use super::progress::{linkq_progress, relay};
use super::status::{linkq_error, linkq_status};
use crate::{Answer, Question, Traffic};
use libc::{c_char, c_void};

/// Answers a question in words, such as "rate=100Mbit load=0.9 sizes=imix loss=1e-6". The keys are the flags of
/// `linkq solve`. A value with spaces goes in single quotes, a flag without a value is written "police=on", and `source`,
/// `hop` and `reverse` may repeat. "down=300Mbit up=20Mbit" asks what to set on a router's shapers.
/// No file is opened: where the command takes a file's name, give the file's text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ask(
    question: *const c_char,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            Question::parse(text("question", question)?, None, None)
                .and_then(|question| question.with_late_tcp_check().answer())
                .map_err(|error| error.about("question"))
        })
    }
}

/// Reads the words of linkq_ask without answering them. If `traffic` is not NULL, the question is about that traffic,
/// such as a capture. `progress`, which may be NULL, can cancel the fit of a named distribution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_parse(
    words: *const c_char,
    traffic: *const Traffic,
    progress: linkq_progress,
    context: *mut c_void,
    out: *mut *mut Question,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let traffic = (!traffic.is_null()).then(|| borrow("traffic", traffic)).transpose()?;
            let question = Question::parse(text("words", words)?, traffic, Some(&mut relay(progress, context)));
            question.map(Question::with_late_tcp_check).map_err(|error| error.about("words"))
        })
    }
}

/// The whole answer as one JSON object, with the fields of `linkq solve --json` apart from its tables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_json(
    answer: *const Answer,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || write_text(&borrow("answer", answer)?.to_json()?, buffer, size, length)) }
}
