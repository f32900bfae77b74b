//! The bytes that a packet takes on the wire.

use crate::error::{Result, require};

/// An ATM cell carries 48 bytes and takes 53.
const CELL_PAYLOAD: f64 = 48.0;
const CELL_BYTES: f64 = 53.0;

const MAX_OVERHEAD: f64 = 65_535.0;

/// What a link adds to each packet: an overhead, padding to a least frame, and perhaps ATM's cells.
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
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Framing {
    overhead: f64,
    least_frame: f64,
    atm: bool,
}

impl Framing {
    /// Nothing is added.
    pub const NONE: Self = Self { overhead: 0.0, least_frame: 0.0, atm: false };
    /// Ethernet on the wire: the checksum, the preamble and the gap between frames.
    pub const ETHERNET: Self = Self { overhead: 24.0, least_frame: 84.0, atm: false };
    /// The same, with the 8 bytes of PPPoE's headers.
    pub const PPPOE: Self = Self { overhead: 32.0, least_frame: 84.0, atm: false };
    /// What a cable modem's shaper counts: the Ethernet frame with its checksum.
    pub const DOCSIS: Self = Self { overhead: 4.0, least_frame: 64.0, atm: false };
    /// Bridged Ethernet over ADSL: LLC/SNAP and the AAL5 trailer, in ATM cells.
    pub const ATM: Self = Self { overhead: 18.0, least_frame: 0.0, atm: true };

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
        Ok(Self { overhead: overhead_bytes, least_frame: least_frame_bytes, atm })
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
        self.atm
    }

    /// What a packet of this size takes on the wire.
    #[inline]
    pub fn wire_bytes(self, bytes: f64) -> f64 {
        // A negative overhead never takes away a packet's last byte.
        let frame = (bytes + self.overhead).max(self.least_frame).max(bytes.min(1.0));
        if self.atm { (frame / CELL_PAYLOAD).ceil() * CELL_BYTES } else { frame }
    }
}
