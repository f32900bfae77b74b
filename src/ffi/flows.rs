//! Classes of flows.

use super::boundary::{borrow, choice, create, free, text};
use super::fit::{FAMILIES, linkq_family};
use super::status::{linkq_error, linkq_status};
use crate::{Algorithm, FlowClass, Result, Traffic};
use libc::c_char;

/// A TCP sender's congestion control.
pub type linkq_algorithm = i32;
/// Reno, as in RFC 5681.
pub const LINKQ_RENO: linkq_algorithm = 0;
/// CUBIC, as in RFC 9438. It is the default of Linux, Windows and macOS.
pub const LINKQ_CUBIC: linkq_algorithm = 1;
/// BBR version 1, as Linux ships it.
pub const LINKQ_BBR: linkq_algorithm = 2;
/// DCTCP, as in RFC 8257. It needs a queue that marks at a threshold.
pub const LINKQ_DCTCP: linkq_algorithm = 3;

const ALGORITHMS: &[(linkq_algorithm, Algorithm)] = &[
    (LINKQ_RENO, Algorithm::Reno),
    (LINKQ_CUBIC, Algorithm::Cubic),
    (LINKQ_BBR, Algorithm::Bbr),
    (LINKQ_DCTCP, Algorithm::Dctcp),
];

/// Long TCP flows that always have data to send. `rtt` is the round-trip time of the empty path, from 1e-6 to 10 s.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_tcp(
    algorithm: linkq_algorithm,
    flows: u64,
    rtt: f64,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            FlowClass::tcp(choice("algorithm", algorithm, ALGORITHMS)?, flows, rtt).map_err(|error| error.at("flows"))
        })
    }
}

/// TCP transfers of this many bytes each, which start at random at this mean rate, each on a new connection.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_transfers(
    algorithm: linkq_algorithm,
    per_second: f64,
    bytes: f64,
    rtt: f64,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || FlowClass::transfers(choice("algorithm", algorithm, ALGORITHMS)?, per_second, bytes, rtt))
    }
}

/// So many TCP transfers of this many bytes each, which all start together on new connections, as in an incast.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_transfers_together(
    algorithm: linkq_algorithm,
    flows: u64,
    bytes: f64,
    rtt: f64,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            FlowClass::transfers_together(choice("algorithm", algorithm, ALGORITHMS)?, flows, bytes, rtt)
                .map_err(|error| error.at("flows"))
        })
    }
}

/// A copy of the transfers, with sizes that vary about their mean. LINKQ_WEIBULL with a shape of 1 is the exponential.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_with_transfer_sizes(
    flows: *const FlowClass,
    family: linkq_family,
    shape: f64,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || borrow("flows", flows)?.with_transfer_sizes(choice("family", family, FAMILIES)?, shape))
    }
}

/// A copy of the flows with one more setting, in seconds, bytes and bits per second; on is 1, and off is 0. All have "band",
/// "dscp", "host" for CAKE, "class" for a tree of tc's, which is 0x10010 for 1:10,
/// "reverse" for the way back, and "first-hop" and "last-hop", which count from 1.
/// TCP has "ecn", "offload", "window", "line", "bytes" and "longest-rtt". Video has "keyframe", "keyframe-ratio",
/// "variation", "pace" and "line". A class's own goals are "loss", "goodput", "max-delay", "mean-delay" and "p99-delay",
/// and for transfers "mean-completion" and "p99-completion". The manual describes each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_with_setting(
    flows: *const FlowClass,
    name: *const c_char,
    value: f64,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("flows", flows)?.with_setting(text("name", name)?, value)) }
}

/// A copy of the flows with a name of up to 31 bytes, by which answers call them. No two classes of a traffic may share one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_with_name(
    flows: *const FlowClass,
    name: *const c_char,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("flows", flows)?.with_name(text("name", name)?)) }
}

/// From 1 to 1,000,000 flows that each send periodically at this rate, with a random phase.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_periodic(
    flows: u64,
    bits_per_second: f64,
    packet_bytes: f64,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || FlowClass::periodic(flows, bits_per_second, packet_bytes)) }
}

/// Background traffic: Poisson arrivals at this rate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_poisson(
    bits_per_second: f64,
    packet_bytes: f64,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || FlowClass::poisson(bits_per_second, packet_bytes)) }
}

/// Video flows. Each frame is cut into at most 100,000 packets, which all arrive at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_frames(
    flows: u64,
    frame_bytes: f64,
    frames_per_second: f64,
    packet_bytes: f64,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || FlowClass::frames(flows, frame_bytes, frames_per_second, packet_bytes)) }
}

/// A copy of the flows in which each flow pauses. Its times on and off are exponential, with these means.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_on_off(
    flows: *const FlowClass,
    on_seconds: f64,
    off_seconds: f64,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("flows", flows)?.on_off(on_seconds, off_seconds)) }
}

/// Frees a class of flows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_free(flows: *mut FlowClass) {
    unsafe { free(flows) }
}

/// `others` may be NULL.
pub(super) unsafe fn joined(others: *const Traffic, flows: *const FlowClass) -> Result<Traffic> {
    let flows = *unsafe { borrow("flows", flows) }?;
    if others.is_null() {
        Traffic::from_flows(&[flows])
    } else {
        unsafe { borrow("others", others) }?.with_flows(flows)
    }
}

/// The traffic `others`, which may be NULL, with one more class of flows. A mix has at most 32 classes. Flows beside a
/// trace or other traffic that is not made of flows are simulated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_with_flows(
    others: *const Traffic,
    flows: *const FlowClass,
    out: *mut *mut Traffic,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || joined(others, flows)) }
}

/// A busy household on a path with this round-trip time, for LINKQ_FIND_SQM: eight CUBIC downloads and a call on the way
/// out, and four uploads and the other half of the call on the way back.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_household(
    rtt: f64,
    out: *mut *mut Traffic,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Traffic::household(rtt)) }
}

/// No traffic at all, for a simulation that carries only your own packets. No question about it can be answered.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_none(out: *mut *mut Traffic, error: *mut linkq_error) -> linkq_status {
    unsafe { create(out, error, || Ok(Traffic::none())) }
}
