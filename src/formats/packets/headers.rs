//! What a frame's link layer and IP headers say. A capture may have kept only the first bytes of them.

use super::record::{ETHERNET_HEADER, QUIC_PORT, Record, UDP_HEADER, USUAL_TCP_HEADER};
use super::wifi::{Frame, Radio};
use crate::error::{Result, fail};
use crate::formats::address::Address;
use crate::traffic::Encapsulation;
use etherparse::{EtherType, Ethernet2HeaderSlice, IpNumber, Ipv4HeaderSlice, Ipv6HeaderSlice, SingleVlanHeaderSlice};
use pcap_parser::Linktype;

const MPLS: [u16; 2] = [0x8847, 0x8848];
const PPPOE_SESSION: u16 = 0x8864;
/// Linux's packet types for one between two other hosts, and for one that this host sends.
const OTHER_HOST: u8 = 3;
const OUTGOING: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layer {
    Ethernet,
    /// Linux's cooked headers, which `-i any` gives.
    Cooked1,
    Cooked2,
    Ppp,
    PppWithDirection,
    /// IP after a header of so many bytes.
    Ip(usize),
    Wifi(Radio),
    /// A network whose headers are not read.
    Other,
}

impl Layer {
    pub fn of(linktype: Linktype) -> Result<Self> {
        // The numbers are those of tcpdump's list of link-layer header types. The bits above them may flag a checksum.
        Ok(match linktype.0 & 0xffff {
            1 => Self::Ethernet,
            113 => Self::Cooked1,
            276 => Self::Cooked2,
            9 | 50 => Self::Ppp,
            204 => Self::PppWithDirection,
            12 | 14 | 101 | 228 | 229 => Self::Ip(0),
            0 | 108 | 104 => Self::Ip(4),
            11 | 51 | 100 => Self::Ip(8),
            105 => Self::Wifi(Radio::Nothing),
            119 => Self::Wifi(Radio::Prism),
            127 => Self::Wifi(Radio::Radiotap),
            163 => Self::Wifi(Radio::Avs),
            192 => Self::Wifi(Radio::Ppi),
            // Token Ring, SLIP, FDDI, Frame Relay, ATM, DOCSIS, 802.15.4, MPLS and InfiniBand.
            6 | 8 | 10 | 106 | 107 | 123 | 143 | 195 | 215 | 219 | 230 | 242 => Self::Other,
            186 | 189 | 220 | 249 | 266 | 288 | 293..=295 => {
                fail!(InvalidArgument, "this is a capture of USB, and not of a network link")
            }
            number => fail!(InvalidArgument, "its link type {number} is not that of a network link which can be read"),
        })
    }
}

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The place of the IP header after a field of this type, through any VLAN tags, MPLS labels and PPPoE.
fn ip_after(mut kind: u16, data: &[u8], mut at: usize, held: &mut Encapsulation) -> Option<usize> {
    loop {
        match EtherType(kind) {
            EtherType::IPV4 | EtherType::IPV6 => return Some(at),
            EtherType::VLAN_TAGGED_FRAME | EtherType::PROVIDER_BRIDGING | EtherType::VLAN_DOUBLE_TAGGED_FRAME => {
                kind = SingleVlanHeaderSlice::from_slice(data.get(at..)?).ok()?.ether_type().0;
                held.vlan_tags = held.vlan_tags.saturating_add(1);
            }
            _ if MPLS.contains(&kind) && data.get(at + 2)? & 1 == 1 => return Some(at + 4),
            _ if MPLS.contains(&kind) => {}
            _ if kind == PPPOE_SESSION => {
                held.has_pppoe = true;
                return ip_after_ppp(data, at + 6);
            }
            _ => return None,
        }
        at += 4;
    }
}

/// PPP may leave out its address and control bytes, and the first byte of its protocol.
fn ip_after_ppp(data: &[u8], mut at: usize) -> Option<usize> {
    at += if word(data, at)? == 0xff03 { 2 } else { 0 };
    at += usize::from(*data.get(at)? == 0);
    [0x21, 0x57].contains(data.get(at)?).then_some(at + 1)
}

fn mixed(hash: u64, value: u64) -> u64 {
    (hash.rotate_left(23) ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Fills in what the IP and transport headers say, given the bytes that count before them.
#[inline]
fn read_ip(data: &[u8], before: u32, record: &mut Record) -> Option<()> {
    let (protocol, length, id) = if data.first()? >> 4 == 4 {
        let header = Ipv4HeaderSlice::from_slice(data).ok()?;
        record.route.hosts =
            [header.source_addr(), header.destination_addr()].map(|address| Address::ip(address.into()));
        let id = u64::from(header.identification()) << 16 | u64::from(header.fragments_offset().value());
        (Some(header.protocol()).filter(|_| header.fragments_offset().value() == 0), header.slice().len(), id)
    } else {
        let header = Ipv6HeaderSlice::from_slice(data).ok()?;
        record.route.hosts =
            [header.source_addr(), header.destination_addr()].map(|address| Address::ip(address.into()));
        (Some(header.next_header()), header.slice().len(), header.flow_label().value().into())
    };
    let transport = &data[length..];
    let ports = [0, 2].map(|at| word(transport, at).unwrap_or(0));
    // Ports and checksums change at a NAT, so the fingerprint skips them: it takes TCP's numbers, or the payload.
    let (header, is_responsive, unchanging) = match protocol {
        Some(IpNumber::TCP) => {
            (Some(transport.get(12).map_or(USUAL_TCP_HEADER, |offset| 4 * u32::from(offset >> 4))), true, 4)
        }
        Some(IpNumber::UDP) => (Some(UDP_HEADER), ports.contains(&QUIC_PORT), 8),
        _ => (None, false, 6),
    };
    let mut sample = [0; 8];
    sample.iter_mut().zip(transport.get(unchanging..).unwrap_or_default()).for_each(|(to, from)| *to = *from);
    record.headers = header.map(|header| [before, length as u32 + header]);
    record.is_responsive = Some(is_responsive);
    record.ports = u32::from(ports[0]) << 16 | u32::from(ports[1]);
    record.fingerprint =
        mixed(mixed(mixed(1, id), u64::from(record.bytes.saturating_sub(before))), u64::from_le_bytes(sample)) | 1;
    Some(())
}

/// The record of a frame of `length` bytes, of which `data` was kept.
#[inline]
pub fn read(layer: Layer, data: &[u8], length: u32) -> Record {
    let mut record = Record { bytes: length, ..Record::default() };
    // The link's own header, which Ethernet's takes the place of; and the place of the IP header.
    let (own, ip) = match layer {
        Layer::Ethernet => {
            let header = Ethernet2HeaderSlice::from_slice(data).ok();
            record.route.stations = header
                .as_ref()
                .map_or_else(Default::default, |header| [header.source(), header.destination()].map(Address::mac));
            (
                ETHERNET_HEADER as usize,
                header.and_then(|header| ip_after(header.ether_type().0, data, 14, &mut record.encapsulation)),
            )
        }
        Layer::Cooked1 => {
            record.route.is_outbound = data.get(1).filter(|&&kind| kind != OTHER_HOST).map(|&kind| kind == OUTGOING);
            (16, word(data, 14).and_then(|kind| ip_after(kind, data, 16, &mut record.encapsulation)))
        }
        Layer::Cooked2 => {
            record.route.is_outbound = data.get(10).filter(|&&kind| kind != OTHER_HOST).map(|&kind| kind == OUTGOING);
            record.route.interface = word(data, 6).map_or(0, u32::from);
            (20, word(data, 0).and_then(|kind| ip_after(kind, data, 20, &mut record.encapsulation)))
        }
        Layer::Ppp | Layer::PppWithDirection => {
            let has_direction = layer == Layer::PppWithDirection;
            record.route.is_outbound = data.first().filter(|_| has_direction).map(|&sent| sent != 0);
            let ip = ip_after_ppp(data, usize::from(has_direction));
            (ip.unwrap_or(2), ip)
        }
        Layer::Ip(header) => (header, Some(header)),
        Layer::Wifi(_) | Layer::Other => return record,
    };
    record.bytes = length.saturating_sub(own as u32).saturating_add(ETHERNET_HEADER);
    if let Some((ip, rest)) = ip.and_then(|ip| Some((ip, data.get(ip..)?))) {
        read_ip(rest, ETHERNET_HEADER + (ip - own) as u32, &mut record);
    }
    record
}

/// The same for a Wi-Fi frame that carries data.
pub fn read_wifi(frame: &Frame, data: &[u8], length: u32) -> Record {
    let mut record =
        Record { bytes: length.saturating_sub(frame.overhead as u32) + ETHERNET_HEADER, ..Record::default() };
    record.route.stations = frame.stations;
    if let Some(rest) =
        frame.ip.and_then(|at| data.get(ip_after(word(data, at - 2)?, data, at, &mut Encapsulation::default())?..))
    {
        read_ip(rest, ETHERNET_HEADER, &mut record);
    }
    record
}
