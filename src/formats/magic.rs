//! Tells a binary capture from text by its first bytes.

/// The first four bytes of a pcapng section.
pub const PCAPNG_SECTION: u32 = 0x0a0d_0d0a;
pub const ERF_HEADER: usize = 16;
/// The records at the start that must be sound, and the most seconds between two of them.
const RECORDS_CHECKED: usize = 4;
const MOST_SECONDS_APART: u32 = 7 * 86_400;

pub fn erf_field(record: &[u8], at: usize) -> u16 {
    u16::from_be_bytes([record[at], record[at + 1]])
}

pub fn erf_seconds(record: &[u8]) -> u32 {
    u32::from_le_bytes([record[4], record[5], record[6], record[7]])
}

pub fn is_erf(mut head: &[u8]) -> bool {
    let first = head;
    let mut checked = 0;
    while checked < RECORDS_CHECKED && head.len() >= ERF_HEADER {
        let kind = head[8] & 0x7f;
        let length = usize::from(erf_field(head, 10));
        let is_near = erf_seconds(head).abs_diff(erf_seconds(first)) <= MOST_SECONDS_APART;
        if !((1..=27).contains(&kind) || kind == 48) || length < ERF_HEADER || !is_near {
            return false;
        }
        head = head.get(length..).unwrap_or_default();
        checked += 1;
    }
    // Text can have a tab or a line end as its ninth byte, but never zeros, and its "length" would pass the head.
    checked > 0
        && usize::from(erf_field(first, 10)) <= first.len()
        && first[..ERF_HEADER].contains(&0)
        && (checked > 1 || head.is_empty())
}

pub fn is_pcap(head: &[u8]) -> bool {
    let known = |magic: u32| [0xa1b2_c3d4, 0xa1b2_3c4d, 0xa1b2_cd34, PCAPNG_SECTION].contains(&magic);
    let is_text = head.starts_with(b"\n\r\r\n") && !head.iter().take(12).any(|&byte| byte == 0x1a);
    !is_text
        && head.first_chunk().is_some_and(|&bytes| known(u32::from_le_bytes(bytes)) || known(u32::from_be_bytes(bytes)))
}

pub fn is_capture(head: &[u8]) -> bool {
    is_pcap(head) || is_erf(head)
}
