//! pcap and pcapng.

use super::gathered::Gathered;
use super::headers::{self, Layer};
use super::wifi;
use crate::error::{Error, Result, fail, require};
use crate::formats::at;
use crate::formats::magic::PCAPNG_SECTION;
use crate::formats::source::Source;
use pcap_parser::{Block, InterfaceDescriptionBlock, PcapNGOption};

/// The largest packet or block.
const MAX_BLOCK: usize = 16 << 20;
const MAX_INTERFACES: usize = 4096;
/// The link type whose frames are whole ERF records.
const ERF: i32 = 197;
/// The codes of pcapng's options.
const EPB_FLAGS: u16 = 2;
const EPB_DROPCOUNT: u16 = 4;
const ISB_DROPS: [u16; 2] = [5, 7];
const IF_FCSLEN: u16 = 13;
const IF_TSOFFSET: u16 = 14;

/// An unsigned number of up to eight bytes.
fn number(bytes: &[u8], is_big_endian: bool) -> u64 {
    let shifted_in = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    if is_big_endian { bytes.iter().fold(0, shifted_in) } else { bytes.iter().rev().fold(0, shifted_in) }
}

fn damaged<E>(_: E) -> Error {
    Error::InvalidArgument("the capture is damaged here".into())
}

struct Interface {
    /// `None` for ERF records. A link that is no network is an error only if it has packets that are wanted.
    layer: Result<Option<Layer>>,
    ticks_per_second: u64,
    offset: i64,
    checksum_bytes: u32,
    /// Its number among the interfaces of all sections, and the packets that it says it dropped.
    number: u32,
    drops: u64,
}

impl Interface {
    fn new(linktype: pcap_parser::Linktype, ticks_per_second: u64) -> Self {
        let layer = if linktype.0 == ERF { Ok(None) } else { Layer::of(linktype).map(Some) };
        // If bit 26 of pcap's link type is set, the top four count a checksum's 16-bit words.
        let bits = linktype.0 as u32;
        let checksum_bytes = (bits >> 26 & 1) * 2 * (bits >> 28);
        Self { layer, ticks_per_second, offset: 0, checksum_bytes, number: 0, drops: 0 }
    }

    #[inline]
    fn take(
        &self,
        (seconds, ticks): (u64, u64),
        data: &[u8],
        length: u32,
        flags: u64,
        gathered: &mut Gathered,
    ) -> Result<()> {
        require!(length > 0, InvalidArgument, "its length is 0");
        // A damaged length would be split into millions of frames.
        require!(length as usize <= MAX_BLOCK, LimitExceeded, "its length is {length} bytes: the limit is 16 MiB");
        let Some(layer) = self.layer.clone()? else { return super::erf::take(data, gathered).map(drop) };
        // In pcapng's flags, the two lowest bits are 1 for inbound and 2 for outbound, and bits 5 to 8 a checksum's bytes.
        let is_outbound = [1, 2].contains(&(flags & 3)).then_some(flags & 3 == 2);
        let checksum_bytes = Some((flags >> 5 & 15) as u32).filter(|&bytes| bytes > 0).unwrap_or(self.checksum_bytes);
        let length = length.saturating_sub(checksum_bytes).max(1);
        let mut record = match layer {
            Layer::Wifi(radio) => match wifi::data_frame(radio, data) {
                Some(frame) if !gathered.is_repeated(&frame)? => headers::read_wifi(&frame, data, length),
                _ => {
                    gathered.radio_frames += 1;
                    return Ok(());
                }
            },
            _ => headers::read(layer, data, length),
        };
        let whole = i128::from(seconds) + i128::from(self.offset);
        record.seconds = gathered.since_first(whole) + ticks as f64 / self.ticks_per_second as f64;
        record.route.is_outbound = record.route.is_outbound.or(is_outbound);
        if layer != Layer::Cooked2 {
            record.route.interface = self.number;
        }
        gathered.sees_copies |= layer == Layer::Cooked1;
        gathered.has_unread_headers |= layer == Layer::Other;
        gathered.add(record)
    }
}

pub fn read(mut source: Source, gathered: &mut Gathered) -> Result<()> {
    let is_next_generation = source.peek(4)?.starts_with(&PCAPNG_SECTION.to_le_bytes());
    let is_whole =
        if is_next_generation { read_blocks(&mut source, gathered) } else { read_frames(&mut source, gathered) };
    gathered.end_of_capture(is_whole.map(|is_whole| is_whole && !source.is_cut))
}

/// Returns whether the file ends between two packets.
fn read_frames(source: &mut Source, gathered: &mut Gathered) -> Result<bool> {
    let (_, header) = pcap_parser::parse_pcap_header(source.peek(24)?)
        .map_err(|_| Error::InvalidArgument("the capture's header is cut off or damaged".into()))?;
    source.consume(24);
    let interface =
        Interface::new(header.network, if header.is_nanosecond_precision() { 1_000_000_000 } else { 1_000_000 });
    let header_bytes = if header.is_modified_format() { 24 } else { 16 };
    loop {
        let bytes = source.peek(header_bytes)?;
        let Some(kept) = bytes.get(8..12).map(|kept| number(kept, header.is_bigendian())) else {
            return Ok(bytes.is_empty());
        };
        require!(kept <= MAX_BLOCK as u64, InvalidArgument, "the capture is damaged here");
        let length = header_bytes + kept as usize;
        let Some(bytes) = source.peek(length)?.get(..length) else { return Ok(false) };
        let (_, frame) = if header.is_modified_format() {
            pcap_parser::parse_pcap_frame_modified(bytes)
        } else if header.is_bigendian() {
            pcap_parser::parse_pcap_frame_be(bytes)
        } else {
            pcap_parser::parse_pcap_frame(bytes)
        }
        .map_err(damaged)?;
        interface.take((frame.ts_sec.into(), frame.ts_usec.into()), frame.data, frame.origlen, 0, gathered)?;
        source.consume(length);
    }
}

#[derive(Default)]
struct Section {
    is_big_endian: bool,
    interfaces: Vec<Interface>,
    /// The names of the interfaces of all sections so far, each at its number.
    names: Vec<Option<String>>,
    /// The packets on links that are no networks, and why the first was refused.
    refused: Option<(usize, Error)>,
}

fn read_blocks(source: &mut Source, gathered: &mut Gathered) -> Result<bool> {
    let mut section = Section::default();
    let is_whole = loop {
        let bytes = source.peek(12)?;
        let Some(start) = bytes.first_chunk::<12>() else { break bytes.is_empty() };
        if start.starts_with(&PCAPNG_SECTION.to_le_bytes()) {
            section.close(gathered);
            section.is_big_endian = start[8] == 0x1a;
        }
        let length = number(&start[4..8], section.is_big_endian) as usize;
        require!((12..=MAX_BLOCK).contains(&length), InvalidArgument, "the capture is damaged here");
        let Some(bytes) = source.peek(length)?.get(..length) else { break false };
        let parse = if section.is_big_endian { pcap_parser::parse_block_be } else { pcap_parser::parse_block_le };
        section.take(parse(bytes).map_err(damaged)?.1, gathered)?;
        source.consume(length);
    };
    section.close(gathered);
    match section.refused {
        Some((_, error)) if gathered.records == 0 => return Err(error),
        Some((count, error)) => {
            gathered.notes.push(format!("{count} packets of another interface are left out: {error}"))
        }
        None => {}
    }
    Ok(is_whole)
}

impl Section {
    fn option(&self, options: &[PcapNGOption], code: u16) -> Option<u64> {
        let option = options.iter().find(|option| option.code.0 == code)?;
        Some(number(option.value().get(..usize::from(option.len).min(8))?, self.is_big_endian))
    }

    fn close(&mut self, gathered: &mut Gathered) {
        gathered.drops =
            self.interfaces.drain(..).fold(gathered.drops, |drops, interface| drops.saturating_add(interface.drops));
    }

    /// Each section counts its interfaces from 0, so an interface of an earlier section is known by its name.
    fn number_of(&mut self, name: &Option<String>) -> Result<u32> {
        let taken = self.interfaces.iter().filter(|own| self.names[own.number as usize] == *name).count();
        if let Some((_, number)) = self.names.iter().zip(0..).filter(|known| known.0 == name).nth(taken) {
            return Ok(number);
        }
        require!(self.names.len() < MAX_INTERFACES, LimitExceeded, "the limit is {MAX_INTERFACES} interfaces");
        self.names.push(name.clone());
        Ok(self.names.len() as u32 - 1)
    }

    fn describe(&mut self, block: &InterfaceDescriptionBlock, gathered: &mut Gathered) -> Result<()> {
        // The top bit chooses powers of two.
        let base: u64 = if block.if_tsresol < 128 { 10 } else { 2 };
        let Some(ticks_per_second) = base.checked_pow(u32::from(block.if_tsresol & 127)) else {
            fail!(InvalidArgument, "an interface's clock is too fine")
        };
        let name = block
            .if_name()
            .and_then(|name| name.ok())
            .map(|name| name.trim_end_matches('\0').chars().take(60).collect::<String>());
        let number = self.number_of(&name)?;
        if let Some(name) = name.filter(|_| Layer::of(block.linktype) != Ok(Layer::Cooked2)) {
            gathered.name_interface(number, &name)?;
        }
        self.interfaces.push(Interface {
            offset: self.option(&block.options, IF_TSOFFSET).unwrap_or(0) as i64,
            // Its length is in bits by the specification, and in bytes by some writers.
            checksum_bytes: self
                .option(&block.options, IF_FCSLEN)
                .map_or(0, |length| if length >= 8 { length / 8 } else { length })
                .min(8) as u32,
            number,
            ..Interface::new(block.linktype, ticks_per_second)
        });
        Ok(())
    }

    fn take(&mut self, block: Block, gathered: &mut Gathered) -> Result<()> {
        match block {
            Block::EnhancedPacket(packet) => {
                let Some(interface) = self.interfaces.get(packet.if_id as usize) else {
                    fail!(InvalidArgument, "it names an interface that was never described")
                };
                if let Err(error) = &interface.layer {
                    self.refused.get_or_insert_with(|| (0, error.clone())).0 += 1;
                    return Ok(());
                }
                gathered.drops =
                    gathered.drops.saturating_add(self.option(&packet.options, EPB_DROPCOUNT).unwrap_or(0));
                let flags = self.option(&packet.options, EPB_FLAGS).unwrap_or(0);
                let ticks = u64::from(packet.ts_high) << 32 | u64::from(packet.ts_low);
                let time = (ticks / interface.ticks_per_second, ticks % interface.ticks_per_second);
                let data = &packet.data[..packet.data.len().min(packet.caplen as usize)];
                interface.take(time, data, packet.origlen, flags, gathered)?;
            }
            Block::InterfaceDescription(block) => self.describe(&block, gathered)?,
            Block::InterfaceStatistics(block) => {
                let drops =
                    ISB_DROPS.iter().filter_map(|&code| self.option(&block.options, code)).fold(0, u64::saturating_add);
                self.interfaces.get_mut(block.if_id as usize).into_iter().for_each(|interface| interface.drops = drops);
            }
            Block::SimplePacket(_) => fail!(InvalidArgument, "it is a simple packet block, which has no time"),
            Block::Unknown(block) if [2, 2 << 24].contains(&block.block_type) => {
                fail!(InvalidArgument, "its block type is obsolete: convert the file with editcap")
            }
            _ => {}
        }
        Ok(())
    }
}

impl Gathered<'_> {
    /// Puts the packet's number on an error, and notes a capture that is cut off.
    pub fn end_of_capture(&mut self, is_whole: Result<bool>) -> Result<()> {
        let number = self.records + self.radio_frames + 1;
        if !is_whole.map_err(|error| at(format_args!("packet {number}"), error))? {
            self.notes.push(format!("the capture is cut off in packet {number}; those before it are used"));
        }
        Ok(())
    }
}
