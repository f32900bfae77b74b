//! The packets of one direction of one link, from a capture, a simulator's trace or a table.
//!
//! Each format hands its records to a [`Gathered`](gathered::Gathered). That chooses a lane, and this file tidies it.
//! Sizes from any link layer are made those of an Ethernet frame without its checksum: the IP packet and 14 bytes.

mod erf;
mod foreign;
mod gathered;
mod headers;
mod lanes;
mod pcap;
mod record;
mod sides;
mod table;
mod text;
mod wifi;

use super::lines::Lines;
use super::magic;
use super::source::Source;
use super::{Capture, ReadOptions, Reading};
use crate::error::{Result, require};
use crate::numeric::alloc;
use crate::trace::Trace;
use crate::wording::short;
use gathered::Gathered;

/// A gap is a pause in the capture if it is a minute or more and ten times all the shorter gaps together, or an hour
/// or more and a thousand times their mean.
const SHORT_PAUSE: f64 = 60.0;
const SHORT_PAUSE_FACTOR: f64 = 10.0;
const LONG_PAUSE: f64 = 3600.0;
const LONG_PAUSE_FACTOR: f64 = 1000.0;
/// Above this share of TCP and QUIC, the senders' reaction to loss shapes the traffic.
const MOSTLY: f64 = 0.5;

pub fn read(mut source: Source, options: &ReadOptions) -> Result<Reading> {
    let mut gathered = Gathered::new(options);
    let head = source.peek(4096)?;
    if magic::is_pcap(head) {
        pcap::read(source, &mut gathered)?;
    } else if magic::is_erf(head) {
        erf::read(source, &mut gathered)?;
    } else {
        let lines = Lines::new(source)?;
        foreign::check_lines(&lines)?;
        match text::Dialect::of(&lines) {
            Some(dialect) => text::read(dialect, lines, &mut gathered)?,
            None => table::read(lines, &mut gathered)?,
        }
    }
    let rows = gathered.records;
    require!(
        rows > 0 || gathered.radio_frames == 0,
        InvalidArgument,
        "none of the {} Wi-Fi frames carries data",
        gathered.radio_frames
    );
    require!(rows > 0, InvalidArgument, "there are no packets");
    let lanes::Chosen { mut seconds, mut bytes, mut flow_ids, lane, responsive_share, encapsulation, flows, mut notes } =
        lanes::choose(gathered)?;
    notes.extend(put_in_order(&mut seconds, &mut bytes, &mut flow_ids)?);
    notes.extend(shorten_pauses(&mut seconds));
    notes.extend(responsive_share.filter(|&share| share > MOSTLY).map(|share| {
        format!(
            "{:.0}% of the bytes are TCP or QUIC, whose senders slow down when they lose packets or wait: a replay overstates the loss",
            100.0 * share
        )
    }));
    let mut trace = Trace::from_owned(seconds, bytes)?;
    trace.flow_ids = (!flow_ids.is_empty()).then(|| flow_ids.into());
    trace.encapsulation = encapsulation;
    let packets = Capture { trace, lane, responsive_share, flows };
    Ok(Reading { packets: Some(packets), rows, notes, ..Reading::default() })
}

fn put_in_order(seconds: &mut [f64], bytes: &mut [u32], flow_ids: &mut [u16]) -> Result<Option<String>> {
    let steps_back = || seconds.windows(2).map(|pair| pair[0] - pair[1]).filter(|&step| step > 0.0);
    let Some(most) = steps_back().reduce(f64::max) else { return Ok(None) };
    let note =
        format!("{} times step back, by up to {} s; the packets are put in order", steps_back().count(), short(most));
    // The place keeps packets with one time in their order, where a stable sort would allocate.
    let mut packets =
        alloc::collected(seconds.iter().zip(&*bytes).zip(0_u32..).map(|((&time, &size), place)| (time, place, size)))?;
    packets.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let ids_before = alloc::copied(flow_ids)?;
    flow_ids.iter_mut().zip(&packets).for_each(|(id, packet)| *id = ids_before[packet.1 as usize]);
    for (i, (time, _, size)) in packets.into_iter().enumerate() {
        (seconds[i], bytes[i]) = (time, size);
    }
    Ok(Some(note))
}

/// Makes each pause as short as the longest gap that is none, so that it lets the queue empty and is not part of the load.
fn shorten_pauses(seconds: &mut [f64]) -> Option<String> {
    let gaps = || seconds.windows(2).map(|pair| pair[1] - pair[0]);
    gaps().find(|&gap| gap >= SHORT_PAUSE)?;
    let (count, total) =
        gaps().filter(|&gap| gap < SHORT_PAUSE).fold((0.0, 0.0), |(count, total), gap| (count + 1.0, total + gap));
    // Where most gaps are long, they are the traffic.
    if total == 0.0 || 2.0 * count < seconds.len() as f64 {
        return None;
    }
    let least = SHORT_PAUSE.max(SHORT_PAUSE_FACTOR * total).min(LONG_PAUSE.max(LONG_PAUSE_FACTOR * total / count));
    let kept = gaps().filter(|&gap| gap < least).fold(0.0, f64::max);
    let (mut pauses, mut removed) = (0, 0.0);
    let mut before = seconds[0];
    let mut starts = (before, before);
    for time in seconds {
        if *time - before >= least {
            pauses += 1;
            removed += *time - before - kept;
            starts = (*time, starts.1 + (before - starts.0) + kept);
        }
        before = std::mem::replace(time, starts.1 + (*time - starts.0));
    }
    (pauses > 0).then(|| {
        format!(
            "the capture pauses {pauses} times, for {} s in all; that is not counted in the load",
            short(removed.round())
        )
    })
}
