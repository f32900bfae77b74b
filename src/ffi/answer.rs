//! The answer to a question about a link.

use super::boundary::{self, borrow, choice, element, free, guard, optional, text, write_text};
use super::status::{linkq_error, linkq_status};
use crate::{Answer, Warnings};
use libc::c_char;

/// A figure of an answer. Times are in seconds, and bytes are those on the wire.
pub type linkq_figure = i32;
/// The link's rate.
pub const LINKQ_FIGURE_BITS_PER_SECOND: linkq_figure = 0;
/// The traffic that is offered, over that rate.
pub const LINKQ_FIGURE_LOAD: linkq_figure = 1;
/// The limit, if it is in packets.
pub const LINKQ_FIGURE_LIMIT_PACKETS: linkq_figure = 2;
/// The limit, if it is in bytes or in time.
pub const LINKQ_FIGURE_LIMIT_BYTES: linkq_figure = 3;
/// The time that the link takes to send that.
pub const LINKQ_FIGURE_LIMIT_SECONDS: linkq_figure = 4;
/// The token bucket's burst.
pub const LINKQ_FIGURE_BURST_BYTES: linkq_figure = 5;
/// The share of packets that are lost.
pub const LINKQ_FIGURE_LOSS: linkq_figure = 6;
/// The share of bytes that are lost.
pub const LINKQ_FIGURE_BYTE_LOSS: linkq_figure = 7;
/// The share of time with nothing to send.
pub const LINKQ_FIGURE_IDLE: linkq_figure = 8;
/// The mean time from the arrival of an accepted packet until it has been sent, or a shaper lets it go.
pub const LINKQ_FIGURE_MEAN_DELAY: linkq_figure = 9;
/// The mean number of packets that are being delayed.
pub const LINKQ_FIGURE_MEAN_LENGTH: linkq_figure = 10;
/// No accepted packet is delayed for longer.
pub const LINKQ_FIGURE_LONGEST_DELAY: linkq_figure = 11;
/// The mean backlog over time.
pub const LINKQ_FIGURE_MEAN_BACKLOG_BYTES: linkq_figure = 12;
/// The largest packet on the wire.
pub const LINKQ_FIGURE_LARGEST_FRAME_BYTES: linkq_figure = 13;
/// The mean packet on the wire.
pub const LINKQ_FIGURE_MEAN_FRAME_BYTES: linkq_figure = 14;
/// For periodic flows that fit the link, the limit that loses nothing in any phasing.
pub const LINKQ_FIGURE_LOSSLESS_LIMIT_BYTES: linkq_figure = 15;
/// For an answer on a coarse lattice, an estimate of the relative error of its loss.
pub const LINKQ_FIGURE_ERROR: linkq_figure = 16;
/// For a trace, the low end of where the loss, limit, burst or rate that was asked for will lie for another stretch of
/// the same traffic.
pub const LINKQ_FIGURE_LOW: linkq_figure = 17;
/// The high end; +inf if the data give none.
pub const LINKQ_FIGURE_HIGH: linkq_figure = 18;
/// The least loss that the packets behind the answer can measure.
pub const LINKQ_FIGURE_LEAST_LOSS: linkq_figure = 19;
/// For a limit from a trace, what those very packets need.
pub const LINKQ_FIGURE_REPLAYED_LIMIT: linkq_figure = 20;
/// For a trace, the length of a capture that would measure this loss, and halve the interval.
pub const LINKQ_FIGURE_LONGER_CAPTURE_SECONDS: linkq_figure = 21;
/// Where a limit for a target is over 100 ms, the rate that meets the target within that.
pub const LINKQ_FIGURE_RATE_FOR_SHORT_DELAY: linkq_figure = 22;
/// The number of sizes that have a loss of their own.
pub const LINKQ_FIGURE_SIZES: linkq_figure = 23;
/// The number of classes of flows.
pub const LINKQ_FIGURE_CLASSES: linkq_figure = 24;

/// Where an answer's figures come from.
pub type linkq_basis = i32;
/// The model is solved exactly.
pub const LINKQ_EXACT: linkq_basis = 0;
/// The model is solved with an approximation, which the notes name.
pub const LINKQ_APPROXIMATE: linkq_basis = 1;
/// They are counted in a replay of the packets.
pub const LINKQ_REPLAYED: linkq_basis = 2;
/// The target is rarer than the packets can show, so their trend is carried on.
pub const LINKQ_EXTRAPOLATED: linkq_basis = 3;
/// They are those of a model that was fitted to a replay.
pub const LINKQ_FITTED: linkq_basis = 4;

/// A text of an answer.
pub type linkq_text = i32;
/// What the reader should know, one note to a line. Show them to your user.
pub const LINKQ_TEXT_NOTES: linkq_text = 0;
/// The tc commands that make a Linux device into this link, one to a line.
pub const LINKQ_TEXT_TC: linkq_text = 1;
/// The tc command that gives only the limit to a device whose own line runs at this rate.
pub const LINKQ_TEXT_TC_FIFO: linkq_text = 2;
/// The argument of ns-3's QueueSize.
pub const LINKQ_TEXT_NS3_QUEUE_SIZE: linkq_text = 3;

/// One figure. It is NaN if it is not known, or does not apply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_figure(
    answer: *const Answer,
    figure: linkq_figure,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        boundary::answer(out, error, || {
            let a = borrow("answer", answer)?;
            let figures = [
                (LINKQ_FIGURE_BITS_PER_SECOND, Some(a.bits_per_second)),
                (LINKQ_FIGURE_LOAD, Some(a.load)),
                (LINKQ_FIGURE_LIMIT_PACKETS, a.limit_packets.map(|count| count as f64)),
                (LINKQ_FIGURE_LIMIT_BYTES, a.limit_bytes),
                (LINKQ_FIGURE_LIMIT_SECONDS, a.limit_seconds),
                (LINKQ_FIGURE_BURST_BYTES, a.burst_bytes),
                (LINKQ_FIGURE_LOSS, Some(a.loss)),
                (LINKQ_FIGURE_BYTE_LOSS, a.byte_loss),
                (LINKQ_FIGURE_IDLE, a.idle),
                (LINKQ_FIGURE_MEAN_DELAY, Some(a.mean_delay)),
                (LINKQ_FIGURE_MEAN_LENGTH, Some(a.mean_length)),
                (LINKQ_FIGURE_LONGEST_DELAY, a.longest_delay),
                (LINKQ_FIGURE_MEAN_BACKLOG_BYTES, a.mean_backlog_bytes),
                (LINKQ_FIGURE_LARGEST_FRAME_BYTES, a.largest_frame_bytes),
                (LINKQ_FIGURE_MEAN_FRAME_BYTES, Some(a.mean_frame_bytes)),
                (LINKQ_FIGURE_LOSSLESS_LIMIT_BYTES, a.lossless_limit_bytes),
                (LINKQ_FIGURE_ERROR, a.error),
                (LINKQ_FIGURE_LOW, a.interval.map(|interval| interval.low)),
                (LINKQ_FIGURE_HIGH, a.interval.map(|interval| interval.high)),
                (LINKQ_FIGURE_LEAST_LOSS, a.least_loss),
                (LINKQ_FIGURE_REPLAYED_LIMIT, a.replayed_limit),
                (LINKQ_FIGURE_LONGER_CAPTURE_SECONDS, a.longer_capture_seconds),
                (LINKQ_FIGURE_RATE_FOR_SHORT_DELAY, a.rate_for_short_delay),
                (LINKQ_FIGURE_SIZES, Some(a.loss_by_size.len() as f64)),
                (LINKQ_FIGURE_CLASSES, Some(a.loss_by_class.len() as f64)),
            ];
            Ok(choice("figure", figure, &figures)?.unwrap_or(f64::NAN))
        })
    }
}

/// Where the figures come from, and the reasons to doubt them. Either result may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_basis(
    answer: *const Answer,
    basis: *mut linkq_basis,
    warnings: *mut Warnings,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let answer = borrow("answer", answer)?;
            optional(basis, answer.basis as linkq_basis);
            optional(warnings, answer.warnings);
            Ok(())
        })
    }
}

/// One size as it was given, and the share of its packets that are lost. `index` is below LINKQ_FIGURE_SIZES. `bytes`
/// may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_size_loss(
    answer: *const Answer,
    index: usize,
    bytes: *mut f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        boundary::answer(out, error, || {
            let (size, loss) = *element("index", &borrow("answer", answer)?.loss_by_size, index)?;
            optional(bytes, size);
            Ok(loss)
        })
    }
}

/// The share of one class's packets that are lost. `index` is below LINKQ_FIGURE_CLASSES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_class_loss(
    answer: *const Answer,
    index: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        boundary::answer(out, error, || element("index", &borrow("answer", answer)?.loss_by_class, index).copied())
    }
}

/// The delay that the share `p` of accepted packets do not exceed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_delay_quantile(
    answer: *const Answer,
    p: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { boundary::answer(out, error, || borrow("answer", answer)?.delay_quantile(p)) }
}

/// The share of accepted packets that are delayed for longer than this.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_delay_tail(
    answer: *const Answer,
    seconds: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { boundary::answer(out, error, || borrow("answer", answer)?.delay_tail(seconds)) }
}

/// The backlog in bytes that is not exceeded for the share `p` of the time. LINKQ_NO_SOLUTION where only the delay has
/// a distribution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_backlog_quantile(
    answer: *const Answer,
    p: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { boundary::answer(out, error, || borrow("answer", answer)?.backlog_quantile(p)) }
}

/// The share of time that the backlog is more than this.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_backlog_tail(
    answer: *const Answer,
    bytes: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { boundary::answer(out, error, || borrow("answer", answer)?.backlog_tail(bytes)) }
}

/// A text, which is empty where there is none. `device` is the name in a tc command; NULL is "eth0".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_text(
    answer: *const Answer,
    which: linkq_text,
    device: *const c_char,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let (answer, device) =
                (borrow("answer", answer)?, if device.is_null() { "eth0" } else { text("device", device)? });
            let texts: [(linkq_text, &dyn Fn() -> Option<String>); 4] = [
                (LINKQ_TEXT_NOTES, &|| Some(answer.notes.join("\n"))),
                (LINKQ_TEXT_TC, &|| answer.tc_commands(device)),
                (LINKQ_TEXT_TC_FIFO, &|| answer.tc_fifo_command(device)),
                (LINKQ_TEXT_NS3_QUEUE_SIZE, &|| answer.ns3_queue_size()),
            ];
            write_text(&choice("which", which, &texts)?().unwrap_or_default(), buffer, size, length)
        })
    }
}

/// Frees an answer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_free(answer: *mut Answer) {
    unsafe { free(answer) }
}
