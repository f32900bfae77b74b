//! A link as it is configured, and the questions about it.

use super::boundary::{answer, array, array_mut, borrow, choice, create, free, guard, optional, text};
use super::flows::joined;
use super::status::{linkq_error, linkq_status};
use crate::{Answer, Bucket, Discipline, FlowClass, Framing, Limit, Link, Result, Traffic, Unit};
use libc::c_char;

/// What a limit is counted in. It counts the packet being sent, and bytes as they go on the wire. A limit of INFINITY
/// is no limit.
pub type linkq_unit = i32;
/// The limit is on the bytes that are not yet sent. It may be from the largest frame to 1e13.
pub const LINKQ_BYTES: linkq_unit = 0;
/// The limit is the bytes that the link sends in this many seconds.
pub const LINKQ_SECONDS: linkq_unit = 1;
/// The limit is on the number of packets, whatever their sizes. It may be from 1 to 1e9.
pub const LINKQ_PACKETS: linkq_unit = 2;

/// What a token bucket does with a packet for which it lacks tokens.
pub type linkq_bucket = i32;
/// A shaper makes the packet wait in its queue, up to the limit.
pub const LINKQ_SHAPER: linkq_bucket = 0;
/// A policer drops the packet. It has no queue, so any limit is ignored.
pub const LINKQ_POLICER: linkq_bucket = 1;

/// A usual framing. Each takes a packet's size to be its Ethernet frame without the checksum, as captures and tc do.
pub type linkq_framing = i32;
/// Nothing is added.
pub const LINKQ_FRAMING_NONE: linkq_framing = 0;
/// Ethernet adds 24 bytes to each packet, and its smallest frame takes 84.
pub const LINKQ_FRAMING_ETHERNET: linkq_framing = 1;
/// PPPoE over Ethernet adds 32 bytes to each packet, and its smallest frame takes 84.
pub const LINKQ_FRAMING_PPPOE: linkq_framing = 2;
/// DOCSIS adds 4 bytes to each packet, and its smallest frame takes 64.
pub const LINKQ_FRAMING_DOCSIS: linkq_framing = 3;
/// ADSL adds 18 bytes to each packet, and then cuts it into ATM cells.
pub const LINKQ_FRAMING_ATM: linkq_framing = 4;

pub(super) const UNITS: [(linkq_unit, Unit); 3] =
    [(LINKQ_BYTES, Unit::Bytes), (LINKQ_SECONDS, Unit::Seconds), (LINKQ_PACKETS, Unit::Packets)];
const PRESETS: [(linkq_framing, Framing); 5] = [
    (LINKQ_FRAMING_NONE, Framing::NONE),
    (LINKQ_FRAMING_ETHERNET, Framing::ETHERNET),
    (LINKQ_FRAMING_PPPOE, Framing::PPPOE),
    (LINKQ_FRAMING_DOCSIS, Framing::DOCSIS),
    (LINKQ_FRAMING_ATM, Framing::ATM),
];

pub(super) fn limit_of(unit: linkq_unit, limit: f64) -> Result<Limit> {
    Limit::new(choice("unit", unit, &UNITS)?, limit)
}

fn bucket_of(bucket: linkq_bucket) -> Result<Bucket> {
    choice("bucket", bucket, &[(LINKQ_SHAPER, Bucket::Shaper), (LINKQ_POLICER, Bucket::Policer)])
}

/// Makes a link with a drop-tail queue and no framing overhead. Its rate may be from 1e-3 to 1e18 bits per second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_new(
    bits_per_second: f64,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Link::new(bits_per_second)) }
}

/// A copy of the link at another rate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_rate(
    link: *const Link,
    bits_per_second: f64,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("link", link)?.with_rate(bits_per_second)) }
}

/// A copy of the link that adds an overhead to each packet and pads it to a smallest frame. If `atm` is not 0, it also
/// cuts each frame into ATM cells. Both sizes are whole numbers of bytes up to 65535, and the overhead may be negative.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_framing(
    link: *const Link,
    overhead_bytes: f64,
    least_frame_bytes: f64,
    atm: i32,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            Ok(borrow("link", link)?.with_framing(Framing::new(overhead_bytes, least_frame_bytes, atm != 0)?))
        })
    }
}

/// A copy of the link with a usual framing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_preset(
    link: *const Link,
    framing: linkq_framing,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("link", link)?.with_framing(choice("framing", framing, &PRESETS)?))) }
}

/// A copy of the link with the framing of some keywords of tc-cake(8), such as "pppoe-ptm ether-vlan" for VDSL2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_named_framing(
    link: *const Link,
    words: *const c_char,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("link", link)?.with_framing(Framing::named(text("words", words)?)?))) }
}

/// A copy of the link as a token bucket that fills at its rate and holds `burst_bytes`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_bucket(
    link: *const Link,
    bucket: linkq_bucket,
    burst_bytes: f64,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("link", link)?.with_bucket(bucket_of(bucket)?, burst_bytes)) }
}

/// A copy of the link with a queue discipline and the defaults of tc: "codel", "fq_codel", "cake", "pie", "red", "sfq", "fq", "prio" or
/// "drr". With a limit of INFINITY, the first five use their own. Each band of the last two has the question's limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_queue(
    link: *const Link,
    name: *const c_char,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("link", link)?.with_discipline(Discipline::new(text("name", name)?)?))) }
}

/// A copy of the link with one parameter of its discipline set, such as "target" or "ecn", in seconds, bytes, packets or
/// bits per second. On is 1, and off is 0. For "drr", each "weight" adds a band.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_queue_setting(
    link: *const Link,
    name: *const c_char,
    value: f64,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let link = borrow("link", link)?;
            let Some(discipline) = link.discipline() else {
                crate::error::fail!(InvalidArgument, "link has no queue discipline")
            };
            Ok(link.with_discipline(discipline.clone().with(text("name", name)?, value)?))
        })
    }
}

/// A copy of the link on a path that also loses this share of the packets at random, up to a half.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_path_loss(
    link: *const Link,
    share: f64,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("link", link)?.with_path_loss(share)) }
}

/// The link's rate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_rate(link: *const Link, out: *mut f64, error: *mut linkq_error) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("link", link)?.bits_per_second())) }
}

/// The load: the traffic's rate on the wire, framing included, divided by the link's rate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_load(
    link: *const Link,
    traffic: *const Traffic,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("link", link)?.load(borrow("traffic", traffic)?)) }
}

/// What happens at a limit.
///
/// Cost: for sizes, the cells in the limit times the square of the phases, and about a millisecond for Poisson
/// arrivals; for a trace, some tens of replays; for flows, some milliseconds. A search takes about ten such steps.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_outcome(
    link: *const Link,
    traffic: *const Traffic,
    unit: linkq_unit,
    limit: f64,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("link", link)?.outcome(borrow("traffic", traffic)?, limit_of(unit, limit)?)) }
}

/// The loss and the mean delay at each of `count` limits, for a table or a plot.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_sweep(
    link: *const Link,
    traffic: *const Traffic,
    unit: linkq_unit,
    limits: *const f64,
    count: usize,
    losses: *mut f64,
    mean_delays: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let (losses, mean_delays) =
                (array_mut("losses", losses, count)?, array_mut("mean_delays", mean_delays, count)?);
            borrow("link", link)?.sweep(
                borrow("traffic", traffic)?,
                choice("unit", unit, &UNITS)?,
                array("limits", limits, count)?,
                losses,
                mean_delays,
            )
        })
    }
}

/// The least limit that loses at most the share `loss` of the packets, and what happens at it. It is never less than
/// the largest frame. For a trace, a `loss` of 0 asks that none of its own packets is lost.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_limit_for_loss(
    link: *const Link,
    traffic: *const Traffic,
    unit: linkq_unit,
    loss: f64,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            borrow("link", link)?.limit_for_loss(borrow("traffic", traffic)?, choice("unit", unit, &UNITS)?, loss)
        })
    }
}

/// Finds the least burst at which a token bucket with the link's rate loses at most the share `loss`. A shaper's queue
/// has the given limit, and a policer ignores the limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_burst_for_loss(
    link: *const Link,
    traffic: *const Traffic,
    bucket: linkq_bucket,
    unit: linkq_unit,
    limit: f64,
    loss: f64,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            borrow("link", link)?.burst_for_loss(
                borrow("traffic", traffic)?,
                bucket_of(bucket)?,
                limit_of(unit, limit)?,
                loss,
            )
        })
    }
}

/// Finds the least link rate, to four digits, at which this limit loses at most the share `loss`. Only the framing and
/// the token bucket are taken from `link`. With LINKQ_SECONDS, that rate meets both the loss and a greatest delay.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_rate_for_loss(
    link: *const Link,
    traffic: *const Traffic,
    unit: linkq_unit,
    limit: f64,
    loss: f64,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            borrow("link", link)?.rate_for_loss(borrow("traffic", traffic)?, limit_of(unit, limit)?, loss)
        })
    }
}

/// The most flows like those of `flows`, whose own count is ignored, that fit beside `others`, which may be NULL, so
/// that no class loses more than `loss` at this limit. With LINKQ_SECONDS that bounds the delay too. It is 0 if none
/// fits, and LINKQ_LIMIT_EXCEEDED if over a million do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_admit(
    link: *const Link,
    others: *const Traffic,
    flows: *const FlowClass,
    unit: linkq_unit,
    limit: f64,
    loss: f64,
    out: *mut u64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || borrow("link", link)?.admit_last(&joined(others, flows)?, limit_of(unit, limit)?, loss))
    }
}

/// Two rules of thumb for a TCP buffer, in bytes. The first is the bandwidth-delay product. The second is that product
/// divided by the square root of the number of long flows. Either result may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_rules_of_thumb(
    link: *const Link,
    round_trip_seconds: f64,
    flows: f64,
    product: *mut f64,
    by_square_root: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let rules = borrow("link", link)?.rules_of_thumb(round_trip_seconds, flows)?;
            optional(product, rules[0]);
            optional(by_square_root, rules[1]);
            Ok(())
        })
    }
}

/// Frees a link.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_free(link: *mut Link) {
    unsafe { free(link) }
}
