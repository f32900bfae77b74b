//! The bytes that a packet takes on the wire.

use crate::error::{self, Result, fail, require};

/// The header that every packet's size includes.
pub const ETHERNET_HEADER: f64 = 14.0;

/// An ATM cell carries 48 bytes and takes 53.
const CELL_PAYLOAD: f64 = 48.0;
const CELL_BYTES: f64 = 53.0;

/// PTM adds a byte to every 64.
const PTM_BLOCK: f64 = 64.0;

const MAX_OVERHEAD: f64 = 65_535.0;

/// The keywords of tc-cake(8) for DSL, with the bytes that each adds to an IP packet.
const DSL: [(&str, f64, Coding); 11] = [
    ("conservative", 48.0, Coding::Atm),
    ("pppoa-vcmux", 10.0, Coding::Atm),
    ("pppoa-llc", 14.0, Coding::Atm),
    ("pppoe-vcmux", 32.0, Coding::Atm),
    ("pppoe-llcsnap", 40.0, Coding::Atm),
    ("bridged-vcmux", 24.0, Coding::Atm),
    ("bridged-llcsnap", 32.0, Coding::Atm),
    ("ipoa-vcmux", 8.0, Coding::Atm),
    ("ipoa-llcsnap", 16.0, Coding::Atm),
    ("pppoe-ptm", 30.0, Coding::Ptm),
    ("bridged-ptm", 22.0, Coding::Ptm),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coding {
    Plain,
    Atm,
    Ptm,
}

/// The headers between Ethernet's and IP's, which a captured size and a framing may both count.
///
/// ```
/// assert!(!linkq::Trace::new(&[0.0], &[100])?.encapsulation().has_pppoe);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Encapsulation {
    /// Whether there are the 8 bytes of PPPoE.
    pub has_pppoe: bool,
    /// The VLAN tags, of 4 bytes each.
    pub vlan_tags: u8,
}

impl Encapsulation {
    const NONE: Self = Self { has_pppoe: false, vlan_tags: 0 };
    const PPPOE: Self = Self { has_pppoe: true, vlan_tags: 0 };
}

/// What a link adds to each packet: an overhead, padding to a least frame, and perhaps ATM's cells or PTM's coding.
///
/// The presets take a packet's size to be its Ethernet frame without the checksum, as captures and `tc` count it: the
/// IP packet and 14 bytes. Their figures are those of the tc-cake(8) manual, less those 14.
///
/// ```
/// use linkq::Framing;
/// assert_eq!([Framing::ETHERNET.wire_bytes(1514.0), Framing::ETHERNET.wire_bytes(54.0)], [1538.0, 84.0]);
/// assert_eq!(Framing::new(0.0, 0.0, true)?.wire_bytes(49.0), 106.0);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Framing {
    overhead: f64,
    least_frame: f64,
    pub(crate) coding: Coding,
    /// The part of the overhead that a capture may hold already.
    includes: Encapsulation,
}

/// Two framings are the same if they give every packet the same size.
impl PartialEq for Framing {
    fn eq(&self, other: &Self) -> bool {
        (self.overhead, self.least_frame, self.coding) == (other.overhead, other.least_frame, other.coding)
    }
}

impl Framing {
    /// Nothing is added.
    pub const NONE: Self =
        Self { overhead: 0.0, least_frame: 0.0, coding: Coding::Plain, includes: Encapsulation::NONE };
    /// Ethernet on the wire: the checksum, the preamble and the gap between frames.
    pub const ETHERNET: Self = Self { overhead: 24.0, least_frame: 84.0, ..Self::NONE };
    /// The same, with the 8 bytes of PPPoE's headers.
    pub const PPPOE: Self = Self { overhead: 32.0, includes: Encapsulation::PPPOE, ..Self::ETHERNET };
    /// What a cable modem's shaper counts: the Ethernet frame with its checksum.
    pub const DOCSIS: Self = Self { overhead: 4.0, least_frame: 64.0, ..Self::NONE };
    /// Bridged Ethernet over ADSL: LLC/SNAP and the AAL5 trailer, in ATM cells.
    pub const ATM: Self = Self { overhead: 18.0, coding: Coding::Atm, ..Self::NONE };

    /// Whole numbers of bytes, up to 65535. The overhead may be negative, where sizes count headers that this link
    /// does not carry.
    pub fn new(overhead_bytes: f64, least_frame_bytes: f64, atm: bool) -> Result<Self> {
        for (name, bytes, least) in
            [("overhead_bytes", overhead_bytes, -MAX_OVERHEAD), ("least_frame_bytes", least_frame_bytes, 0.0)]
        {
            let is_valid = bytes.fract() == 0.0 && (least..=MAX_OVERHEAD).contains(&bytes);
            require!(
                is_valid,
                InvalidArgument,
                "{name} is {bytes:?}: must be a whole number from {least} to {MAX_OVERHEAD}"
            );
        }
        let coding = if atm { Coding::Atm } else { Coding::Plain };
        Ok(Self { overhead: overhead_bytes, least_frame: least_frame_bytes, coding, ..Self::NONE })
    }

    /// The framing of some keywords of tc-cake(8), parted by spaces or commas, such as `pppoe-ptm ether-vlan`. There are
    /// also `none`, `pppoe` for [`Framing::PPPOE`], and a leading `atm` for [`Framing::ATM`].
    pub fn named(words: &str) -> Result<Self> {
        let mut words = words.split([' ', ',']).filter(|word| !word.is_empty()).peekable();
        require!(words.peek().is_some(), InvalidArgument, "words is empty: name a framing, such as ethernet");
        let is_bridged_adsl = words.next_if(|word| word.eq_ignore_ascii_case("atm")).is_some();
        words.try_fold(if is_bridged_adsl { Self::ATM } else { Self::NONE }, |framing, word| {
            let Some(next) = framing.with_keyword(&error::excerpt(word).to_ascii_lowercase()) else {
                fail!(
                    InvalidArgument,
                    "words has {:?}: expected ethernet, pppoe, docsis, atm, or a keyword of tc-cake(8) such as pppoe-ptm, bridged-ptm, pppoe-llcsnap, conservative or ether-vlan",
                    error::excerpt(word)
                )
            };
            Ok(next)
        })
    }

    pub(crate) fn with_keyword(self, word: &str) -> Option<Self> {
        Some(match word {
            "none" | "raw" => Self::NONE,
            "ethernet" => Self::ETHERNET,
            "pppoe" => Self::PPPOE,
            "docsis" => Self::DOCSIS,
            "atm" => Self { coding: Coding::Atm, ..self },
            "ptm" => Self { coding: Coding::Ptm, ..self },
            "noatm" => Self { coding: Coding::Plain, ..self },
            "via-ethernet" => self,
            "ether-vlan" => {
                let includes = Encapsulation { vlan_tags: self.includes.vlan_tags.checked_add(1)?, ..self.includes };
                Self { overhead: self.overhead + 4.0, includes, ..self }
            }
            _ => {
                let (_, over_ip, coding) = DSL.into_iter().find(|known| known.0 == word)?;
                let includes = if word.starts_with("pppoe") { Encapsulation::PPPOE } else { Encapsulation::NONE };
                Self { overhead: over_ip - ETHERNET_HEADER, least_frame: 0.0, coding, includes }
            }
        })
    }

    /// Whether both make the same of every packet.
    pub(crate) fn is_like(self, other: Self) -> bool {
        Self { includes: other.includes, ..self } == other
    }

    /// The same framing with another least frame.
    pub fn with_least_frame(self, least_frame_bytes: f64) -> Result<Self> {
        Self::new(self.overhead, least_frame_bytes, false).map(|_| Self { least_frame: least_frame_bytes, ..self })
    }

    /// The framing for packets whose sizes hold these headers already, so that none is counted twice.
    pub(crate) fn beyond(self, held: Encapsulation) -> Self {
        let pppoe = if self.includes.has_pppoe && held.has_pppoe { 8.0 } else { 0.0 };
        let tags = 4.0 * f64::from(self.includes.vlan_tags.min(held.vlan_tags));
        let includes = if pppoe + tags > 0.0 { Encapsulation::NONE } else { self.includes };
        Self { overhead: self.overhead - pppoe - tags, includes, ..self }
    }

    /// Whether frames have the 64b/65b coding of VDSL2.
    pub fn is_ptm(self) -> bool {
        self.coding == Coding::Ptm
    }

    /// How many times longer its coding makes a long frame; 1 for the other coding.
    pub(crate) fn ptm_factor(self) -> f64 {
        if self.is_ptm() { (PTM_BLOCK + 1.0) / PTM_BLOCK } else { 1.0 }
    }

    pub(crate) fn atm_factor(self) -> f64 {
        if self.is_atm() { CELL_BYTES / CELL_PAYLOAD } else { 1.0 }
    }

    /// The bytes added to each packet.
    pub fn overhead_bytes(self) -> f64 {
        self.overhead
    }

    /// The least that a packet takes, its overhead included.
    pub fn least_frame_bytes(self) -> f64 {
        self.least_frame
    }

    /// Whether frames are cut into ATM cells.
    pub fn is_atm(self) -> bool {
        self.coding == Coding::Atm
    }

    /// The size of the largest packet that takes about so many bytes on the wire, for any coding but PTM.
    pub(crate) fn packet_within(self, wire_bytes: f64) -> f64 {
        (if self.is_atm() { (wire_bytes / CELL_BYTES).round() * CELL_PAYLOAD } else { wire_bytes }) - self.overhead
    }

    /// What a packet of this size takes on the wire.
    #[inline]
    pub fn wire_bytes(self, bytes: f64) -> f64 {
        // A negative overhead never takes away a packet's last byte.
        let frame = (bytes + self.overhead).max(self.least_frame).max(bytes.min(1.0));
        match self.coding {
            Coding::Plain => frame,
            Coding::Atm => (frame / CELL_PAYLOAD).ceil() * CELL_BYTES,
            Coding::Ptm => frame + (frame / PTM_BLOCK).ceil(),
        }
    }
}

#[cfg(test)]
#[test]
fn the_keywords_have_the_sizes_of_their_standards() {
    let full = |words: &str| Framing::named(words).unwrap().wire_bytes(1514.0);
    // 1500 bytes of IP and 34 of headers, with a byte for each 64; and 33 or 32 cells.
    assert_eq!(
        ["pppoe-ptm ether-vlan", "pppoe-llcsnap", "pppoa-vcmux", "atm", "ethernet"].map(full),
        [1558.0, 1749.0, 1696.0, 1696.0, 1538.0]
    );
    let captured = Framing::PPPOE.beyond(Encapsulation::PPPOE);
    assert_eq!([captured, captured.beyond(Encapsulation::PPPOE)], [Framing::ETHERNET; 2]);
    assert!(Framing::named("vdsl").is_err() && Framing::named(" ").is_err());
}
