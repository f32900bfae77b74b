//! A path that the caller drives.

use super::boundary::{answer, array_mut, borrow, borrow_mut, choice, create, free, guard};
use super::question::{WAYS, linkq_way};
use super::status::{linkq_error, linkq_status};
use crate::error::require;
use crate::{Answer, Fate, HostPacket, Place, Question, Simulation, Way};

/// What became of a packet.
pub type linkq_fate = i32;
/// Its last bit has left the last hop.
pub const LINKQ_FATE_DELIVERED: linkq_fate = 0;
/// It is delivered, and a queue has marked it for ECN.
pub const LINKQ_FATE_MARKED: linkq_fate = 1;
/// A queue, a policer or the path's random loss has dropped it.
pub const LINKQ_FATE_DROPPED: linkq_fate = 2;

/// The packet goes the way back. Where that has no hops, it is delivered at once.
pub const LINKQ_SEND_REVERSE: u32 = 1;
/// A queue may mark the packet in place of dropping it.
pub const LINKQ_SEND_ECN: u32 = 2;
/// Times the packet's DiffServ code point, from 0 to 63.
pub const LINKQ_SEND_DSCP: u32 = 0x100;
/// Times the minor number of the packet's class in a tree, as 0x10 for 1:10; or 1 more than its band in prio or drr.
pub const LINKQ_SEND_CLASS: u32 = 0x10000;

/// The fate of one of the caller's packets.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct linkq_event {
    /// As the caller gave it.
    pub id: u64,
    /// When it happened, in seconds.
    pub time: f64,
    /// What happened.
    pub fate: linkq_fate,
    /// The hop that dropped it, the first that marked it, or else the last; as the number of hops before that one on the
    /// packet's way. It is -1 where that way has no hops.
    pub hop: i32,
}

/// Makes a path through which you send packets of your own, beside the question's traffic, which reacts to them. The
/// words are those of linkq_ask. They must give every setting, and need not give any traffic; "seed" and "warm-up" apply.
/// Times are in seconds from 0 to 1e7, and never go back. The path has no propagation delay: add that to the events' times.
/// A simulation changes, so only one thread may use it at a time. A call that is refused leaves it as it was.
#[cfg(feature = "formats")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_new(
    question: *const libc::c_char,
    out: *mut *mut Simulation,
    error: *mut linkq_error,
) -> linkq_status {
    let words = || unsafe { super::boundary::text("question", question) };
    unsafe { create(out, error, || Simulation::parse(words()?).map_err(|error| error.about("question"))) }
}

/// The same from a question's handle. Its traffic may be that of linkq_traffic_none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_from_question(
    question: *const Question,
    out: *mut *mut Simulation,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || Simulation::new(borrow("question", question)?).map_err(|error| error.about("question")))
    }
}

/// Before any other call, runs the question's traffic for so long before time 0. None of that is counted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_warm_up(
    simulation: *mut Simulation,
    seconds: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("simulation", simulation)?.warm_up(seconds)) }
}

/// Sends a packet of 1 to 65,535 bytes, counted as an Ethernet frame. `id` comes back in its event. `flow` is any number
/// that is the same for the packets of one flow. `flags` is 0 for a plain packet on the way out, or a sum such as
/// LINKQ_SEND_ECN + 46 * LINKQ_SEND_DSCP. At most 1,000,000 packets may be inside or wait for linkq_simulation_run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_send(
    simulation: *mut Simulation,
    time: f64,
    id: u64,
    flow: u64,
    bytes: u32,
    flags: u32,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let unknown = (flags % LINKQ_SEND_DSCP) & !(LINKQ_SEND_REVERSE | LINKQ_SEND_ECN);
            require!(unknown == 0, InvalidArgument, "flags is {flags:#x}: the bits {unknown:#x} mean nothing");
            let mut packet = HostPacket::new(id, flow, bytes);
            packet.way = if flags & LINKQ_SEND_REVERSE == 0 { Way::Out } else { Way::Back };
            packet.is_ecn_capable = flags & LINKQ_SEND_ECN != 0;
            (packet.dscp, packet.class) = ((flags / LINKQ_SEND_DSCP) as u8, (flags / LINKQ_SEND_CLASS) as u16);
            borrow_mut("simulation", simulation)?.send(time, packet)
        })
    }
}

/// Simulates up to `until`, and gives the fates of your packets up to then, in order of time. Where `room` is too small,
/// call it again until `count` is 0. `until` may be earlier than a packet that you sent, but not than the `until` before.
/// One call simulates at most 1e8 packets of the question's own traffic, and a simulation at most 4e9.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_run(
    simulation: *mut Simulation,
    until: f64,
    events: *mut linkq_event,
    room: usize,
    count: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let (places, count) = (array_mut("events", events, room)?, borrow_mut("count", count)?);
            let mut filled = 0;
            for (place, event) in places.iter_mut().zip(borrow_mut("simulation", simulation)?.run(until)?) {
                let fate = match event.fate {
                    Fate::Delivered => LINKQ_FATE_DELIVERED,
                    Fate::Marked => LINKQ_FATE_MARKED,
                    Fate::Dropped => LINKQ_FATE_DROPPED,
                };
                *place =
                    linkq_event { id: event.id, time: event.time, fate, hop: event.hop.map_or(-1, |hop| hop as i32) };
                filled += 1;
            }
            *count = filled;
            Ok(())
        })
    }
}

/// The time to run to next: none of your packets is delivered before it. It is infinite if none is inside. A run to that
/// time may give no event. A packet that an arrival pushes out of a full queue can be dropped earlier.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_next_time(
    simulation: *const Simulation,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || Ok(borrow("simulation", simulation)?.next_time())) }
}

/// From this time on, the hop of this way that has `index` hops before it has this rate. Its limit and its burst keep their
/// bytes. A hop that is a tree of classes has no one rate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_set_rate(
    simulation: *mut Simulation,
    time: f64,
    way: linkq_way,
    index: usize,
    bits_per_second: f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            borrow_mut("simulation", simulation)?.set_rate(
                time,
                Place::new(choice("way", way, WAYS)?, index),
                bits_per_second,
            )
        })
    }
}

/// From this time on, the class of the question's traffic that has `index` classes before it is on (1) or off (0). All are
/// on at first. Long TCP flows that are stopped deliver what they have sent, and start again as new connections.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_set_class(
    simulation: *mut Simulation,
    time: f64,
    index: usize,
    is_on: i32,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            borrow_mut("simulation", simulation)?.set_class(
                time,
                index,
                choice("is_on", is_on, &[(0, false), (1, true)])?,
            )
        })
    }
}

/// The figures from time 0 until now, without intervals. After the question's classes of flows come your packets, as the
/// class "host", and "host back" if there is a way back. A hop's rate is its mean over that time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_answer(
    simulation: *const Simulation,
    out: *mut *mut Answer,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("simulation", simulation)?.answer().map_err(|error| error.at("simulation"))) }
}

/// Frees a simulation, with any packets that are still inside.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_simulation_free(simulation: *mut Simulation) {
    unsafe { free(simulation) }
}
