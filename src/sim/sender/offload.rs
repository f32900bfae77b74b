//! How many packets a sender hands over at once.

/// Linux hands its device about this much of a flow's rate at once.
pub const TRAIN_SECONDS: f64 = 1.0 / 1024.0;
/// The packets in 64 kB, which is the most that it hands over.
const OFFLOAD_PACKETS: u32 = 44;

/// The packets that segmentation offload sends at once at this rate. The simulator may take up to `harmless` together.
#[inline]
pub fn train_packets(packets_per_second: f64, harmless: u32) -> u32 {
    ((packets_per_second * TRAIN_SECONDS) as u32).clamp(2, OFFLOAD_PACKETS.max(harmless))
}
