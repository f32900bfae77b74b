//! Wi-Fi in monitor mode (IEEE 802.11, clause 9; radiotap.org). Only frames that carry data have been in a queue.

use crate::formats::address::Address;

/// LLC and SNAP before the IP packet; and CCMP's header and check, taken for any cipher.
const LLC_BYTES: usize = 8;
const CIPHER_BYTES: usize = 16;
/// The bits of radiotap's flags.
const HAS_CHECKSUM: u8 = 0x10;
const IS_PADDED: u8 = 0x20;
const IS_DAMAGED: u8 = 0x40;

/// What the capturing radio puts before a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Radio {
    Nothing,
    Radiotap,
    Ppi,
    Prism,
    Avs,
}

pub struct Frame {
    /// The place of the IP packet, unless it is encrypted; and all the bytes that are not of that packet.
    pub ip: Option<usize>,
    pub overhead: usize,
    pub stations: [Address; 2],
    pub sequence: u16,
    pub is_retry: bool,
}

/// The flags follow the words that say which fields are present, and the aligned time stamp if there is one.
fn radiotap_flags(header: &[u8]) -> Option<u8> {
    let present = *header.get(4)?;
    let fields = 8 + 4 * header[4..].chunks_exact(4).position(|word| word[3] & 0x80 == 0)?;
    header
        .get(if present & 1 == 1 { fields.next_multiple_of(8) + 8 } else { fields })
        .copied()
        .filter(|_| present & 2 != 0)
}

/// `None` for a frame of control or management, one with no data, and one that is damaged or cut short.
pub fn data_frame(radio: Radio, data: &[u8]) -> Option<Frame> {
    let before = match radio {
        Radio::Nothing => 0,
        Radio::Radiotap | Radio::Ppi => u16::from_le_bytes(*data.get(2..)?.first_chunk()?).into(),
        Radio::Prism => u32::from_le_bytes(*data.get(4..)?.first_chunk()?) as usize,
        Radio::Avs => u32::from_be_bytes(*data.get(4..)?.first_chunk()?) as usize,
    };
    let (radio_header, frame) = data.split_at_checked(before)?;
    let flags = radiotap_flags(radio_header).filter(|_| radio == Radio::Radiotap).unwrap_or(0);
    let header: &[u8; 24] = frame.first_chunk()?;
    let [is_data, has_qos] = [header[0] & 0x4c == 0x08, header[0] & 0x80 != 0];
    let [is_bridged, is_retry, is_encrypted, has_ht_control] =
        [0x03, 0x08, 0x40, 0x80].map(|bits| header[1] & bits == bits);
    let own = 24 + 6 * usize::from(is_bridged) + usize::from(has_qos) * (2 + 4 * usize::from(has_ht_control));
    let ip = before + own.next_multiple_of(if flags & IS_PADDED != 0 { 4 } else { 1 }) + LLC_BYTES;
    (is_data && flags & IS_DAMAGED == 0).then(|| Frame {
        ip: Some(ip).filter(|_| !is_encrypted),
        overhead: ip + CIPHER_BYTES * usize::from(is_encrypted) + 4 * usize::from(flags & HAS_CHECKSUM != 0),
        stations: [10, 4].map(|at| Address::mac(std::array::from_fn(|k| header[at + k]))),
        sequence: u16::from_le_bytes([header[22], header[23]]),
        is_retry,
    })
}
