//! How many packets a sender hands over at once.

use crate::sim::packet::MERGED_PACKETS;

/// Linux hands its device about this much of a flow's rate at once.
pub const TRAIN_SECONDS: f64 = 1.0 / 1024.0;
/// On a short path it adds 64 kB, halved for each so many seconds of the least round trip (`tcp_tso_rtt_log` in Linux's
/// ip-sysctl documentation).
const HALVING_SECONDS: f64 = 512e-6;
/// The hosts themselves add about this much to a round trip.
const HOSTS_SECONDS: f64 = 50e-6;

/// The packets that segmentation offload sends at once at this rate. The simulator may take up to `harmless` together.
#[inline]
pub fn train_packets(packets_per_second: f64, harmless: u32) -> u32 {
    ((packets_per_second * TRAIN_SECONDS) as u32).clamp(2, u32::from(MERGED_PACKETS).max(harmless))
}

/// The packets a second that a sender reckons with beyond its rate, on a path with this least round trip.
pub fn rate_for_short_path(rtt: f64) -> f64 {
    (f64::from(MERGED_PACKETS) * (-((rtt + HOSTS_SECONDS) / HALVING_SECONDS).floor()).exp2()).floor() / TRAIN_SECONDS
}
