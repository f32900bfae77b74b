//! A question about a link, as a handle.

use super::boundary::{borrow, choice, create, free, text};
use super::link::{limit_of, linkq_unit};
use super::progress::{linkq_progress, relay};
use super::status::{linkq_error, linkq_status};
use crate::{Answer, Bucket, Direction, Find, Goal, Link, Place, Question, Traffic, Unit, Way};
use libc::{c_char, c_void};

/// The setting that a question leaves open.
pub type linkq_find = i32;
/// No setting: the answer tells what happens on the link as it is.
pub const LINKQ_FIND_NOTHING: linkq_find = 0;
/// The least limit in bytes that meets the goals.
pub const LINKQ_FIND_LIMIT_BYTES: linkq_find = 1;
/// The least limit in bytes that meets the goals, with its confidence interval given in seconds.
pub const LINKQ_FIND_LIMIT_SECONDS: linkq_find = 2;
/// The least limit in packets that meets the goals.
pub const LINKQ_FIND_LIMIT_PACKETS: linkq_find = 3;
/// Both the least limit in bytes and the least limit in packets. The second is the part LINKQ_PART_IN_PACKETS.
pub const LINKQ_FIND_ANY_LIMIT: linkq_find = 4;
/// The least burst of a shaper that has the question's limit.
pub const LINKQ_FIND_SHAPER_BURST: linkq_find = 5;
/// The least burst of a policer.
pub const LINKQ_FIND_POLICER_BURST: linkq_find = 6;
/// The least rate: to four digits, or to eight where an exact method meets a mean or a percentile of the delay.
pub const LINKQ_FIND_RATE: linkq_find = 7;
/// The most flows in the traffic's last class.
pub const LINKQ_FIND_FLOWS: linkq_find = 8;
/// The queue discipline that best meets the goals; among equals, one that loses little, carries about as much as any and
/// delays least. It needs no goal.
pub const LINKQ_FIND_DISCIPLINE: linkq_find = 9;
/// The highest rates for both shapers of a home's router at which calls meet the goals under load. The link is the
/// download and the one hop on LINKQ_WAY_BACK is the upload, each with the modem's queue, or with no limit if that is not
/// known. The rates are the figures LINKQ_FIGURE_DOWNLOAD_BITS_PER_SECOND and LINKQ_FIGURE_UPLOAD_BITS_PER_SECOND.
pub const LINKQ_FIND_SQM: linkq_find = 10;
/// The same for the download alone, whose line is the link.
pub const LINKQ_FIND_DOWNLOAD_SHAPER: linkq_find = 11;
/// The same for the upload alone, whose line is the link.
pub const LINKQ_FIND_UPLOAD_SHAPER: linkq_find = 12;
/// The best rate for a fixed shaper on a line whose rate varies. The link is the line, and CAKE is put in front of it, or with
/// the option "ingress" behind it. A link of one rate that has a further hop is the shaper itself, and that hop is the line.
pub const LINKQ_FIND_FIXED_SHAPER: linkq_find = 13;
/// What such a shaper gives if its rate follows the line, between the options "autorate-least" and "autorate-most".
pub const LINKQ_FIND_AUTORATE: linkq_find = 14;
/// The least threshold at which the link's CoDel, fq_codel or RED is to mark every packet, as DCTCP needs it.
pub const LINKQ_FIND_THRESHOLD: linkq_find = 15;

/// One of the two ways of a path.
pub type linkq_way = i32;
/// Through the question's own link, and the hops that follow it.
pub const LINKQ_WAY_OUT: linkq_way = 0;
/// The way that acknowledgments take, and the data of flows that have the setting "reverse".
pub const LINKQ_WAY_BACK: linkq_way = 1;

pub(super) const WAYS: &[(linkq_way, Way)] = &[(LINKQ_WAY_OUT, Way::Out), (LINKQ_WAY_BACK, Way::Back)];

const FINDS: &[(linkq_find, Find)] = &[
    (LINKQ_FIND_NOTHING, Find::Nothing),
    (LINKQ_FIND_LIMIT_BYTES, Find::Limit(Unit::Bytes)),
    (LINKQ_FIND_LIMIT_SECONDS, Find::Limit(Unit::Seconds)),
    (LINKQ_FIND_LIMIT_PACKETS, Find::Limit(Unit::Packets)),
    (LINKQ_FIND_ANY_LIMIT, Find::AnyLimit),
    (LINKQ_FIND_SHAPER_BURST, Find::Burst(Bucket::Shaper)),
    (LINKQ_FIND_POLICER_BURST, Find::Burst(Bucket::Policer)),
    (LINKQ_FIND_RATE, Find::Rate),
    (LINKQ_FIND_FLOWS, Find::Flows),
    (LINKQ_FIND_DISCIPLINE, Find::Discipline),
    (LINKQ_FIND_SQM, Find::Sqm),
    (LINKQ_FIND_DOWNLOAD_SHAPER, Find::Shaper(Direction::Download)),
    (LINKQ_FIND_UPLOAD_SHAPER, Find::Shaper(Direction::Upload)),
    (LINKQ_FIND_FIXED_SHAPER, Find::FixedShaper),
    (LINKQ_FIND_AUTORATE, Find::Autorate),
    (LINKQ_FIND_THRESHOLD, Find::Threshold),
];

/// Makes a question about this traffic on this link, at this limit. A search that is given no goal has the
/// default one: a loss of 1e-3, or with long TCP flows a utilisation of 0.95.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_new(
    link: *const Link,
    traffic: *const Traffic,
    unit: linkq_unit,
    limit: f64,
    find: linkq_find,
    out: *mut *mut Question,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let question = Question::new(borrow("link", link)?, borrow("traffic", traffic)?, limit_of(unit, limit)?);
            Ok(question.with_find(choice("find", find, FINDS)?))
        })
    }
}

/// A copy of the question with one more hop at the end of a way, with this limit. Each way has at most 8 hops, and the
/// question's own link is the first on the way out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_with_hop(
    question: *const Question,
    way: linkq_way,
    link: *const Link,
    unit: linkq_unit,
    limit: f64,
    out: *mut *mut Question,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let (way, link, limit) = (choice("way", way, WAYS)?, borrow("link", link)?, limit_of(unit, limit)?);
            borrow("question", question)?.clone().with_hop(way, link, limit)
        })
    }
}

/// A copy of the question that is about the hop of this way that has `index` hops before it. A search finds that hop's
/// setting, and the answer has its rate, its limit and its commands.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_about_hop(
    question: *const Question,
    way: linkq_way,
    index: usize,
    out: *mut *mut Question,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            borrow("question", question)?.clone().about_hop(Place::new(choice("way", way, WAYS)?, index))
        })
    }
}

/// A copy of the question with one more goal: "loss" for the share of all packets that may be lost, "class-loss" for
/// the share that any one class may lose, "utilization" for the share of its rate that the link must carry, "goodput" in
/// bits per second, or "max-delay", "mean-delay", "p99-delay", "mean-completion", "p99-completion" or "last-completion" in
/// seconds. LINKQ_FIGURE_MEETS_GOALS says whether the answer meets them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_with_goal(
    question: *const Question,
    name: *const c_char,
    target: f64,
    out: *mut *mut Question,
    error: *mut linkq_error,
) -> linkq_status {
    let goal = || Goal::named(unsafe { text("name", name) }?, target).map_err(|error| error.at("name and target"));
    unsafe { create(out, error, || Ok(borrow("question", question)?.clone().with_goal(goal()?))) }
}

/// A copy of the question with one option set, such as "rtt" or "tolerance". docs/questions.md lists the options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_with_option(
    question: *const Question,
    name: *const c_char,
    value: f64,
    out: *mut *mut Question,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("question", question)?.clone().with_option(text("name", name)?, value)) }
}

/// Answers a question. `progress` can cancel that; if it is NULL, the callback of the question's link is used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_answer(
    question: *const Question,
    progress: linkq_progress,
    context: *mut c_void,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let question = borrow("question", question)?.clone();
            let question = if progress.is_some() { question.with_progress(relay(progress, context)) } else { question };
            question.answer().map_err(|error| error.about("question"))
        })
    }
}

/// Frees a question.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_question_free(question: *mut Question) {
    unsafe { free(question) }
}
