//! A real path's queue, from probes.

use super::boundary::{answer, borrow, choice, create, free, guard, optional, write_text};
use super::status::{linkq_error, linkq_status};
use crate::{Answer, Direction, Interval, Link, Path, ProbeOptions, Probes, QueueKind, Warnings};
use libc::c_char;

/// What probes show the bottleneck's queue to be.
pub type linkq_queue_kind = i32;
/// The probes do not show what kind of queue it is.
pub const LINKQ_KIND_UNKNOWN: linkq_queue_kind = 0;
/// A drop-tail queue that filled. Only this kind has a buffer.
pub const LINKQ_KIND_DROP_TAIL: linkq_queue_kind = 1;
/// A queue that did not fill, so that its buffer has only a lower bound.
pub const LINKQ_KIND_UNFILLED: linkq_queue_kind = 2;
/// An active queue manager, which holds the delay down.
pub const LINKQ_KIND_AQM: linkq_queue_kind = 3;
/// The probes were hardly delayed: the link is idle, or it gives each flow a queue of its own.
pub const LINKQ_KIND_NO_DELAY: linkq_queue_kind = 4;
/// Probes were lost with no rise in delay, as at a policer or on a radio link.
pub const LINKQ_KIND_LOSS_WITHOUT_DELAY: linkq_queue_kind = 5;
/// The path was down.
pub const LINKQ_KIND_OUTAGE: linkq_queue_kind = 6;

/// A figure of a path.
pub type linkq_path_part = i32;
/// The time that a full buffer takes to drain, with a 95% confidence interval.
pub const LINKQ_PATH_BUFFER_SECONDS: linkq_path_part = 0;
/// The buffer in bytes, with a 95% confidence interval.
pub const LINKQ_PATH_BUFFER_BYTES: linkq_path_part = 1;
/// The buffer in packets of the size that was given, with a 95% confidence interval.
pub const LINKQ_PATH_BUFFER_PACKETS: linkq_path_part = 2;
/// The rate of the other traffic, with a 95% confidence interval. It is known only if that traffic is steady and does
/// not react to the queue.
pub const LINKQ_PATH_CROSS_BITS_PER_SECOND: linkq_path_part = 3;
/// The link's rate less the rate of the other traffic, with a 95% confidence interval.
pub const LINKQ_PATH_AVAILABLE_BITS_PER_SECOND: linkq_path_part = 4;
/// If the buffer was not found, a lower bound for it: the longest queueing delay that was seen.
pub const LINKQ_PATH_AT_LEAST_SECONDS: linkq_path_part = 5;
/// The median queueing delay that an AQM holds the queue to.
pub const LINKQ_PATH_HELD_SECONDS: linkq_path_part = 6;
/// The delay of the empty path.
pub const LINKQ_PATH_BASE_DELAY: linkq_path_part = 7;
/// How far the 95th percentile of the empty path's delay lies above the base delay.
pub const LINKQ_PATH_JITTER: linkq_path_part = 8;
/// The delay of a full queue, at which the peaks of the delay stop. It includes the base delay.
pub const LINKQ_PATH_CEILING_DELAY: linkq_path_part = 9;
/// The median delay with the queue empty.
pub const LINKQ_PATH_IDLE_MEDIAN: linkq_path_part = 10;
/// The 95th percentile of the delay with the queue empty.
pub const LINKQ_PATH_IDLE_P95: linkq_path_part = 11;
/// The median delay under load.
pub const LINKQ_PATH_LOADED_MEDIAN: linkq_path_part = 12;
/// The 95th percentile of the delay under load.
pub const LINKQ_PATH_LOADED_P95: linkq_path_part = 13;
/// The share of the probes that were lost.
pub const LINKQ_PATH_LOSS: linkq_path_part = 14;
/// How much longer the median delay is under load than with the queue empty.
pub const LINKQ_PATH_ADDED_DELAY: linkq_path_part = 15;
/// 1 if the link's rate is seen to vary, so that it has no buffer that probes could tell, and otherwise 0.
pub const LINKQ_PATH_RATE_VARIES: linkq_path_part = 16;

/// Options for a real path: packets of one size, a base delay and a jitter that are measured, and a horizon of an hour.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probe_options_for_path(
    out: *mut *mut ProbeOptions,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(ProbeOptions::for_path())) }
}

/// What kind of queue the path has, and its buffer if it is a drop-tail queue that filled. Times must be in seconds.
/// `bits_per_second` is the bottleneck's rate, or 0 if it is not known; `packet_bytes` is the size of the other
/// traffic's packets. It takes some milliseconds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_probes_path(
    probes: *const Probes,
    bits_per_second: f64,
    packet_bytes: f64,
    out: *mut *mut Path,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            borrow("probes", probes)?.path((bits_per_second != 0.0).then_some(bits_per_second), packet_bytes)
        })
    }
}

/// The kind of queue, and the reasons to doubt the figures. Either result may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_path_kind(
    path: *const Path,
    kind: *mut linkq_queue_kind,
    warnings: *mut Warnings,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let path = borrow("path", path)?;
            optional(kind, path.kind as linkq_queue_kind);
            optional(warnings, path.warnings);
            Ok(())
        })
    }
}

/// One figure of a path, with its confidence interval. All three numbers are NaN if the figure is not known, and all
/// are equal if it has no interval.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_path_figure(
    path: *const Path,
    part: linkq_path_part,
    out: *mut Interval,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let p = borrow("path", path)?;
            let point = |value: Option<f64>| value.map(|value| Interval { value, low: value, high: value });
            let figures = [
                (LINKQ_PATH_BUFFER_SECONDS, p.buffer_seconds),
                (LINKQ_PATH_BUFFER_BYTES, p.buffer_bytes),
                (LINKQ_PATH_BUFFER_PACKETS, p.buffer_packets),
                (LINKQ_PATH_CROSS_BITS_PER_SECOND, p.cross_bits_per_second),
                (LINKQ_PATH_AVAILABLE_BITS_PER_SECOND, p.available_bits_per_second),
                (LINKQ_PATH_AT_LEAST_SECONDS, point(p.at_least_seconds)),
                (LINKQ_PATH_HELD_SECONDS, point(p.held_seconds)),
                (LINKQ_PATH_BASE_DELAY, point(p.base_delay)),
                (LINKQ_PATH_JITTER, point(p.jitter)),
                (LINKQ_PATH_CEILING_DELAY, point(p.ceiling_delay)),
                (LINKQ_PATH_IDLE_MEDIAN, point(p.idle_delay.map(|delays| delays[0]))),
                (LINKQ_PATH_IDLE_P95, point(p.idle_delay.map(|delays| delays[1]))),
                (LINKQ_PATH_LOADED_MEDIAN, point(p.loaded_delay.map(|delays| delays[0]))),
                (LINKQ_PATH_LOADED_P95, point(p.loaded_delay.map(|delays| delays[1]))),
                (LINKQ_PATH_LOSS, point(p.loss)),
                (LINKQ_PATH_ADDED_DELAY, point(p.added_delay)),
                (LINKQ_PATH_RATE_VARIES, point(Some(p.rate_varies.into()))),
            ];
            Ok(choice("part", part, &figures)?.unwrap_or(Interval { value: f64::NAN, low: f64::NAN, high: f64::NAN }))
        })
    }
}

/// The evidence for the kind, in plain words.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_path_evidence(
    path: *const Path,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || write_text(&borrow("path", path)?.evidence, buffer, size, length)) }
}

/// What to run to learn more; empty if the probes settle it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_path_advice(
    path: *const Path,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || write_text(borrow("path", path)?.advice.as_deref().unwrap_or(""), buffer, size, length)) }
}

/// The name of a kind of queue, such as "drop_tail", as static text. It is "unknown" for a value that is no kind.
#[unsafe(no_mangle)]
pub extern "C" fn linkq_queue_kind_name(kind: linkq_queue_kind) -> *const c_char {
    use QueueKind::*;
    let kinds = [DropTail, Unfilled, Managed, NoDelay, LossWithoutDelay, Outage];
    kinds.into_iter().find(|&known| known as linkq_queue_kind == kind).unwrap_or(Unknown).c_name().as_ptr()
}

/// linkq_path_cure_for an upload whose line has this rate and no framing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_path_cure(
    path: *const Path,
    bits_per_second: f64,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("path", path)?.cure(bits_per_second)) }
}

/// One direction of a home's line.
pub type linkq_line_direction = i32;
/// From the home to the provider.
pub const LINKQ_LINE_UPLOAD: linkq_line_direction = 0;
/// From the provider to the home.
pub const LINKQ_LINE_DOWNLOAD: linkq_line_direction = 1;

pub(super) const DIRECTIONS: &[(linkq_line_direction, Direction)] =
    &[(LINKQ_LINE_UPLOAD, Direction::Upload), (LINKQ_LINE_DOWNLOAD, Direction::Download)];

/// The cure for a path whose bottleneck is this line in this direction: CAKE, a little below the line's rate.
/// The answer has the commands. Its first class is a bulk transfer, with the goodput to expect,
/// and its second is probes, with the delay to expect on top of the base delay. Loss without delay may come from a radio,
/// so the figures take it to stay, and a note says so. A path that needs no cure gives LINKQ_NO_SOLUTION.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_path_cure_for(
    path: *const Path,
    line: *const Link,
    direction: linkq_line_direction,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let direction = choice("direction", direction, DIRECTIONS)?;
            borrow("path", path)?.cure_for(borrow("line", line)?, direction).map_err(|error| error.about("line"))
        })
    }
}

/// Frees a path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_path_free(path: *mut Path) {
    unsafe { free(path) }
}
