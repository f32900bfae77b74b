//! The answer to a question about a link.

use super::boundary::{self, borrow, choice, create, element, free, guard, optional, text, write_text};
use super::status::{linkq_error, linkq_status};
use crate::{Answer, Error, FIGURES, Interval, Question, Result, Warnings, Way};
use libc::c_char;

/// A figure of an answer. Times are in seconds, and bytes are those on the wire.
pub type linkq_figure = i32;

/// Where an answer's figures come from.
pub type linkq_basis = i32;
/// The model is solved exactly.
pub const LINKQ_EXACT: linkq_basis = 0;
/// The model is solved with an approximation, which the notes name.
pub const LINKQ_APPROXIMATE: linkq_basis = 1;
/// The figures are counted in a replay of the captured packets.
pub const LINKQ_REPLAYED: linkq_basis = 2;
/// The target loss is too rare to count in these packets, so the figures are extrapolated from their trend.
pub const LINKQ_EXTRAPOLATED: linkq_basis = 3;
/// The figures are those of a model that was fitted to a capture.
pub const LINKQ_FITTED: linkq_basis = 4;
/// The figures are counted in independent runs of the packet simulator.
pub const LINKQ_SIMULATED: linkq_basis = 5;

/// A text of an answer.
pub type linkq_text = i32;
/// What the reader should know, one note to a line. Show them to your user.
pub const LINKQ_TEXT_NOTES: linkq_text = 0;
/// The shell commands that make a Linux device into this link, one to a line. Show LINKQ_TEXT_TC_NOTES beside them.
/// Run them as one script: they exit before they change anything if a kernel module is missing.
pub const LINKQ_TEXT_TC: linkq_text = 1;
/// The tc command that gives only the limit to a device whose own line runs at this rate.
pub const LINKQ_TEXT_TC_FIFO: linkq_text = 2;
/// The argument of ns-3's QueueSize.
pub const LINKQ_TEXT_NS3_QUEUE_SIZE: linkq_text = 3;
/// Where the tc commands differ from the answer's own setting and why, or why there are none; one note to a line.
pub const LINKQ_TEXT_TC_NOTES: linkq_text = 4;
/// The queue discipline in the words of tc; empty for first in, first out.
pub const LINKQ_TEXT_QUEUE: linkq_text = 5;
/// The code that was given or found, such as "20+4".
pub const LINKQ_TEXT_CODE: linkq_text = 6;
/// With the option "block" or a code, the netem commands that lose packets in the same runs.
pub const LINKQ_TEXT_NETEM: linkq_text = 7;
/// Where a router's shapers were found, the commands that set them in OpenWrt's SQM.
pub const LINKQ_TEXT_UCI: linkq_text = 8;
/// The command that puts back what SQM was set to before LINKQ_TEXT_UCI.
pub const LINKQ_TEXT_UCI_UNDO: linkq_text = 9;
/// Where a router's shapers were found, the commands that remove what LINKQ_TEXT_TC set.
pub const LINKQ_TEXT_TC_UNDO: linkq_text = 10;
/// For the answer of one class, the name that it was given.
pub const LINKQ_TEXT_NAME: linkq_text = 11;
/// After a comparison of queues, a sentence that says why this answer's queue won.
pub const LINKQ_TEXT_REASON: linkq_text = 12;

/// One figure of the answer, named by a LINKQ_FIGURE_ constant. It is NaN if it is not known, or does not apply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_figure(
    answer: *const Answer,
    figure: linkq_figure,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        boundary::answer(out, error, || {
            let read = element("figure", &crate::link::READERS, figure as usize)?;
            Ok(read(borrow("answer", answer)?)?.unwrap_or(f64::NAN))
        })
    }
}

/// The 95% interval of a figure of a simulated answer. LINKQ_NO_SOLUTION if the answer has none for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_interval(
    answer: *const Answer,
    figure: linkq_figure,
    out: *mut Interval,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        boundary::answer(out, error, || {
            let (answer, place) = (borrow("answer", answer)?, figure as usize);
            element("figure", &crate::link::READERS, place)?;
            let interval = if cfg!(feature = "sim") { answer.interval_of(FIGURES[place].name)? } else { None };
            interval.ok_or_else(|| {
                Error::NoSolution(
                    "answer has no interval for this figure: that takes two simulated runs or more".into(),
                )
            })
        })
    }
}

/// The first run of a simulated answer, from start to end. It writes up to `count` moments, each as four numbers: the
/// time, the first TCP flow's window in bytes, the bytes in the queue, and the drops since the moment before. `out`
/// gets the number of moments that there are.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_timeline(
    answer: *const Answer,
    count: usize,
    moments: *mut f64,
    out: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        boundary::answer(out, error, || {
            let timeline = borrow("answer", answer)?.timeline();
            let rows = boundary::array_mut("moments", moments, 4 * count.min(timeline.len()))?.chunks_mut(4);
            rows.zip(timeline)
                .for_each(|(row, at)| row.copy_from_slice(&[at.seconds, at.window_bytes, at.queue_bytes, at.drops]));
            Ok(timeline.len())
        })
    }
}

/// The question that an answer answers, which you can change and ask again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_question(
    answer: *const Answer,
    out: *mut *mut Question,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("answer", answer)?.question().clone())) }
}

/// A list of answers that belong to an answer.
pub type linkq_part = i32;
/// What happens to each class of the traffic, in the order given. What is not made of flows is one class, the last.
pub const LINKQ_PART_CLASSES: linkq_part = 0;
/// After LINKQ_FIND_ANY_LIMIT, the answer where the limit is in packets, if there is one.
pub const LINKQ_PART_IN_PACKETS: linkq_part = 1;
/// If a limit or a burst was found for long TCP flows, the answers at settings from a quarter of it to four times it.
/// They show how throughput trades against delay. After LINKQ_FIND_FIXED_SHAPER, those at each rate that was tried.
pub const LINKQ_PART_TRADE: linkq_part = 2;
/// For traffic that does not react: what one CUBIC flow gets at this setting and then, if that is bad, at the setting
/// that suits it. The option "tcp-check" turns this off.
pub const LINKQ_PART_FOR_TCP: linkq_part = 3;
/// After LINKQ_FIND_DISCIPLINE: the answer with the link's present queue, and then with each discipline. After
/// LINKQ_FIND_AUTORATE: with linkq's controller, with fixed steps, and with the best fixed rate.
pub const LINKQ_PART_COMPARED: linkq_part = 4;
/// A question in words that names no traffic is answered for one CUBIC flow beside a call. This is the answer for four
/// CUBIC flows beside that call.
pub const LINKQ_PART_FOUR_FLOWS: linkq_part = 5;
/// What happens at each hop of the way out, to all packets that cross it. A lone link is one such hop.
pub const LINKQ_PART_HOPS: linkq_part = 6;
/// What happens at each hop of the way back.
pub const LINKQ_PART_REVERSE: linkq_part = 7;
/// Where a router's shapers were found, the answer for the same traffic without them.
pub const LINKQ_PART_BEFORE: linkq_part = 8;
/// Where a configuration of tc's was checked and has fixes, the answer for the same traffic with all of them.
pub const LINKQ_PART_FIXED: linkq_part = 9;
/// Where a configuration of tc's was given, the answer for TCP senders on that machine itself, if that differs notably.
pub const LINKQ_PART_IF_LOCAL: linkq_part = 10;

type List = fn(&Answer) -> Result<Vec<Answer>>;

const PARTS: &[(linkq_part, List)] = &[
    (LINKQ_PART_CLASSES, Answer::classes),
    (LINKQ_PART_IN_PACKETS, |answer| Ok(Vec::from_iter(answer.in_packets().cloned()))),
    (LINKQ_PART_TRADE, |answer| Ok(answer.trade().to_vec())),
    (LINKQ_PART_FOR_TCP, |answer| answer.all_notes().map(|_| answer.for_tcp().to_vec())),
    (LINKQ_PART_COMPARED, |answer| Ok(answer.compared().to_vec())),
    (LINKQ_PART_FOUR_FLOWS, |answer| Ok(Vec::from_iter(answer.with_four_flows().cloned()))),
    (LINKQ_PART_HOPS, |answer| answer.hops(Way::Out)),
    (LINKQ_PART_REVERSE, |answer| answer.hops(Way::Back)),
    (LINKQ_PART_BEFORE, |answer| Ok(Vec::from_iter(answer.before().cloned()))),
    (LINKQ_PART_FIXED, |answer| Ok(Vec::from_iter(answer.fixed().cloned()))),
    (LINKQ_PART_IF_LOCAL, |answer| Ok(Vec::from_iter(answer.if_local().cloned()))),
];

fn parts(answer: &Answer, part: linkq_part) -> Result<Vec<Answer>> {
    choice("part", part, PARTS)?(answer)
}

/// The number of answers in one of an answer's lists.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_part_count(
    answer: *const Answer,
    part: linkq_part,
    out: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { boundary::answer(out, error, || Ok(parts(borrow("answer", answer)?, part)?.len())) }
}

/// One answer from one of an answer's lists, such as the answer for one class of the traffic. It has figures and
/// percentiles like any answer. Free it with linkq_answer_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_part(
    answer: *const Answer,
    part: linkq_part,
    index: usize,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || element("index", &parts(borrow("answer", answer)?, part)?, index).cloned()) }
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

/// One of the traffic's packet sizes, as it was given, and the share of the packets of that size that are lost. `index`
/// must be below the figure LINKQ_FIGURE_SIZES. `bytes` may be NULL.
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

/// A figure of one leaf of a tree, which has one CUBIC flow.
pub type linkq_leaf_figure = i32;
/// Its class, as 65536 times the major number plus the minor.
pub const LINKQ_LEAF_CLASS: linkq_leaf_figure = 0;
/// The rate that the tree's settings give it.
pub const LINKQ_LEAF_BITS_PER_SECOND: linkq_leaf_figure = 1;
/// The flow's goodput; where the leaf was not simulated, the most that its rate allows.
pub const LINKQ_LEAF_GOODPUT_BITS_PER_SECOND: linkq_leaf_figure = 2;
/// The flow's loss. This and the delays are NaN where the leaf was not simulated.
pub const LINKQ_LEAF_LOSS: linkq_leaf_figure = 3;
/// Its mean delay.
pub const LINKQ_LEAF_MEAN_DELAY: linkq_leaf_figure = 4;
/// The delay that 99% of its packets do not exceed.
pub const LINKQ_LEAF_P99_DELAY: linkq_leaf_figure = 5;

/// Where a tree of classes was read from tc and no traffic was given, one figure of one leaf: where no other leaf has
/// traffic, and where every leaf has. `index` is below LINKQ_FIGURE_LEAVES. Either result may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_leaf(
    answer: *const Answer,
    index: usize,
    figure: linkq_leaf_figure,
    alone: *mut f64,
    busy: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let leaf = element("index", borrow("answer", answer)?.leaves(), index)?;
            let read = |of: crate::LeafFigures| {
                let figures = [
                    (LINKQ_LEAF_CLASS, Some(leaf.id.number().into())),
                    (LINKQ_LEAF_BITS_PER_SECOND, Some(of.bits_per_second)),
                    (LINKQ_LEAF_GOODPUT_BITS_PER_SECOND, Some(of.goodput_bits_per_second)),
                    (LINKQ_LEAF_LOSS, of.loss),
                    (LINKQ_LEAF_MEAN_DELAY, of.mean_delay),
                    (LINKQ_LEAF_P99_DELAY, of.p99_delay),
                ];
                choice("figure", figure, &figures).map(|value| value.unwrap_or(f64::NAN))
            };
            let values = [read(leaf.alone)?, read(leaf.busy)?];
            optional(alone, values[0]);
            optional(busy, values[1]);
            Ok(())
        })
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

/// The share of the accepted packets that are delayed for longer than `seconds`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_delay_tail(
    answer: *const Answer,
    seconds: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { boundary::answer(out, error, || borrow("answer", answer)?.delay_tail(seconds)) }
}

/// The backlog in bytes that is not exceeded for the share `p` of the time. It returns LINKQ_NO_SOLUTION if the method
/// that answered gives a distribution only for the delay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_backlog_quantile(
    answer: *const Answer,
    p: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { boundary::answer(out, error, || borrow("answer", answer)?.backlog_quantile(p)) }
}

/// The share of the time in which the backlog is more than `bytes`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_backlog_tail(
    answer: *const Answer,
    bytes: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { boundary::answer(out, error, || borrow("answer", answer)?.backlog_tail(bytes)) }
}

/// One text of the answer, such as its tc commands or its warnings. The text is empty if the answer has none. `device`
/// is the device to name in the tc commands; with NULL it is the question's device, or "eth0".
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
            let answer = borrow("answer", answer)?;
            let device = if device.is_null() { &answer.question().device } else { text("device", device)? };
            let notes = if which == LINKQ_TEXT_NOTES { answer.all_notes()? } else { Vec::new() };
            let texts: [(linkq_text, &dyn Fn() -> Option<String>); 13] = [
                (LINKQ_TEXT_NOTES, &|| Some(notes.join("\n"))),
                (LINKQ_TEXT_TC, &|| answer.tc_commands(device)),
                (LINKQ_TEXT_TC_FIFO, &|| answer.tc_fifo_command(device)),
                (LINKQ_TEXT_NS3_QUEUE_SIZE, &|| answer.ns3_queue_size()),
                (LINKQ_TEXT_TC_NOTES, &|| Some(answer.tc_notes().join("\n"))),
                (LINKQ_TEXT_QUEUE, &|| answer.queue_words()),
                (LINKQ_TEXT_CODE, &|| answer.repair().map(|repair| repair.code.to_string())),
                (LINKQ_TEXT_NETEM, &|| answer.netem(device)),
                (LINKQ_TEXT_UCI, &|| answer.uci_commands(device)),
                (LINKQ_TEXT_UCI_UNDO, &|| answer.uci_undo_commands(device)),
                (LINKQ_TEXT_TC_UNDO, &|| answer.tc_undo_commands(device)),
                (LINKQ_TEXT_NAME, &|| answer.name().map(String::from)),
                (LINKQ_TEXT_REASON, &|| answer.reason().map(String::from)),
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
