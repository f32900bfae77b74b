//! Endace's Extensible Record Format, which DAG cards write.
//!
//! A record has a time in fixed point (8 bytes, little-endian), a type, flags whose lowest two bits are the port, its
//! own length, a count of lost records, and the length on the wire (2 bytes each, big-endian). The file has no header.

use super::gathered::Gathered;
use super::headers::{self, Layer};
use crate::error::{Result, fail, require};
use crate::formats::magic::{ERF_HEADER as HEADER, erf_field as field, erf_seconds as whole_seconds};
use crate::formats::source::Source;

/// The types of record. Those from 10 up use the count of lost records for other things.
const PACKET_OVER_SONET: [u8; 3] = [1, 10, 15];
const ETHERNET: [u8; 4] = [2, 11, 16, 20];
const IP: [u8; 2] = [22, 23];
const AAL5: u8 = 4;
const NO_PACKET: [u8; 2] = [27, 48];
/// The lengths on the wire include a checksum of this many bytes.
const CHECKSUM: u32 = 4;

/// Takes one record, and returns whether it was a packet.
pub fn take(record: &[u8], gathered: &mut Gathered) -> Result<bool> {
    require!(record.len() >= HEADER, InvalidArgument, "the capture is damaged here");
    let kind = record[8] & 0x7f;
    // The top bit of the type, and of each extension header, says that another follows.
    let mut start = HEADER;
    let mut is_extended = record[8] > 0x7f;
    while is_extended && start < record.len() {
        is_extended = record[start] > 0x7f;
        start += 8;
    }
    let on_wire = u32::from(field(record, 14));
    let (layer, padding, checksum) = match kind {
        _ if ETHERNET.contains(&kind) => (Layer::Ethernet, 2, CHECKSUM),
        _ if PACKET_OVER_SONET.contains(&kind) => (Layer::Ip(4), 0, CHECKSUM),
        _ if IP.contains(&kind) => (Layer::Ip(0), 0, 0),
        AAL5 => (Layer::Ip(8), 4, 0),
        _ if NO_PACKET.contains(&kind) => return Ok(false),
        _ => fail!(InvalidArgument, "its ERF type {kind} holds no packets that can be read"),
    };
    require!(on_wire > checksum, InvalidArgument, "its length is {on_wire}");
    let mut packet = headers::read(layer, record.get(start + padding..).unwrap_or_default(), on_wire - checksum);
    let fraction = u32::from_le_bytes([record[0], record[1], record[2], record[3]]);
    packet.seconds = gathered.since_first(whole_seconds(record).into()) + f64::from(fraction) / 2_f64.powi(32);
    packet.route.interface = u32::from(record[9] & 3);
    gathered.drops = gathered.drops.saturating_add(if kind < 10 { field(record, 12).into() } else { 0 });
    gathered.add(packet).map(|()| true)
}

pub fn read(mut source: Source, gathered: &mut Gathered) -> Result<()> {
    let mut read_records = || loop {
        let header = source.peek(HEADER)?;
        if header.len() < HEADER {
            return Ok(header.is_empty() && !source.is_cut);
        }
        let length = usize::from(field(header, 10));
        let Some(record) = source.peek(length)?.get(..length) else { return Ok(false) };
        take(record, gathered)?;
        source.consume(length);
    };
    let is_whole = read_records();
    gathered.end_of_capture(is_whole)
}
