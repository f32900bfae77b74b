//! Runs of losses, and codes that repair them.

use super::boundary::{answer, array, borrow, create, fill, free, guard, optional, text, write_text};
use super::status::{linkq_error, linkq_status};
use crate::{Answer, CodeFamily, Find, Losses, Question};
use libc::c_char;

/// A copy of the question with a code for the first class that is not TCP, whose parity counts as load. `code` is "20+4",
/// "20+4x3" to interleave three blocks, "10x5" for the rows and columns of SMPTE 2022-1, or "10x5:columns". "auto" or
/// "smpte" finds the least block code or grid that meets the question's loss within its option "fec-delay".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_with_code(
    question: *const Question,
    code: *const c_char,
    out: *mut *mut Question,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let (question, code) = (borrow("question", question)?.clone(), text("code", code)?);
            Ok(match CodeFamily::named(code) {
                Some(family) => question.with_find(Find::Code(family)),
                None => question.with_code(code.parse()?),
            })
        })
    }
}

/// With the option "block", the chance of exactly `index` losses among so many of a flow's packets in a row.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_losses_in_block(
    answer: *const Answer,
    index: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        self::answer(out, error, || {
            super::boundary::element("index", borrow("answer", answer)?.losses_in_block(), index).copied()
        })
    }
}

/// Gilbert's model: this share of the packets is lost, in runs of this mean length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_losses_gilbert(
    loss: f64,
    mean_run: f64,
    out: *mut *mut Losses,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Losses::gilbert(loss, mean_run)) }
}

/// The losses of some probes, in the order in which they were sent. A delay of NaN is a loss.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_losses_from_delays(
    delay: *const f64,
    count: usize,
    out: *mut *mut Losses,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || Losses::from_fates(array("delay", delay, count)?.iter().map(|delay| delay.is_nan())))
    }
}

/// The share of packets that are lost, and their mean run. Either result may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_losses_summary(
    losses: *const Losses,
    loss: *mut f64,
    mean_run: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let losses = borrow("losses", losses)?;
            optional(loss, losses.loss());
            optional(mean_run, losses.mean_run());
            Ok(())
        })
    }
}

/// The chances of 0 to `count - 1` losses among `count - 1` packets in a row, which are from 1 to 1024.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_losses_in_block(
    losses: *const Losses,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    let chances =
        || unsafe { borrow("losses", losses) }?.in_block(count.saturating_sub(1)).map_err(|error| error.about("count"));
    unsafe { guard(error, || fill("out", out, chances()?.into_iter())) }
}

/// What a code of linkq_question_with_code leaves of these losses: the share of blocks that fail, and of packets that
/// stay lost. Either result may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_losses_repair(
    losses: *const Losses,
    code: *const c_char,
    failed_blocks: *mut f64,
    residual_loss: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let repair = borrow("losses", losses)?
                .repaired_by(text("code", code)?.parse()?)
                .map_err(|error| error.about("code"))?;
            optional(failed_blocks, repair.failed_blocks);
            optional(residual_loss, repair.residual_loss);
            Ok(())
        })
    }
}

/// The code with the least overhead that leaves at most the share `loss` and waits for at most so many packets, as text.
/// It is a block code, or a grid of SMPTE 2022-1 if `is_grid` is not 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_losses_least_code(
    losses: *const Losses,
    is_grid: i32,
    loss: f64,
    most_packets: u64,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    let (family, most) =
        (if is_grid == 0 { CodeFamily::Block } else { CodeFamily::Grid }, most_packets.min(1 << 30) as usize);
    let code =
        || unsafe { borrow("losses", losses) }?.least_code(family, loss, most).map_err(|error| error.about("losses"));
    unsafe { guard(error, || write_text(&code()?.code.to_string(), buffer, size, length)) }
}

/// The netem commands that make a device lose packets in such runs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_losses_netem(
    losses: *const Losses,
    device: *const c_char,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || write_text(&borrow("losses", losses)?.netem(text("device", device)?), buffer, size, length))
    }
}

/// Frees losses.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_losses_free(losses: *mut Losses) {
    unsafe { free(losses) }
}
