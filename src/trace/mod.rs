//! Measured packets.

mod bursts;
mod calibration;
mod course;
mod curves;
mod fit;
mod hurst;
mod lengths;
mod model;
mod periods;
mod replay;

pub(crate) use course::Course;
pub use curves::ReplayDistance;
pub use hurst::{Hurst, HurstMethod};
pub use model::FitQuality;
pub(crate) use model::LinkModel;
pub(crate) use periods::{BLOCKS, Period, Replay};

use crate::error::{self, At, Result, require};
use crate::numeric::alloc;
use crate::progress::Watcher;
use crate::traffic::Encapsulation;
use std::sync::Arc;

/// The most packets in a trace.
pub const MAX_PACKETS: usize = 200_000_000;

/// The arrival times and sizes of packets at a link. Immutable, cheap to clone, and safe to share between threads.
///
/// ```
/// // Three packets at once, each a second long, and room for two.
/// let trace = linkq::Trace::new(&[0.0, 0.0, 0.0, 9.0], &[1000; 4])?;
/// assert_eq!(trace.replay(8000.0, 2)?.loss, 0.25);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Trace {
    /// Counted from the first packet.
    seconds: Arc<Vec<f64>>,
    bytes: Arc<Vec<u32>>,
    total_bytes: u64,
    pub(crate) flow_ids: Option<Arc<Vec<u16>>>,
    pub(crate) encapsulation: Encapsulation,
    pub(crate) watcher: Watcher,
}

impl Trace {
    /// Copies times, which may start anywhere and may tie but not step back, and sizes of at least one byte.
    pub fn new(seconds: &[f64], bytes: &[u32]) -> Result<Self> {
        Self::check(seconds, bytes)?;
        Ok(Self::of_checked(alloc::copied(seconds)?, alloc::copied(bytes)?))
    }

    /// The same without a copy.
    pub(crate) fn from_owned(seconds: Vec<f64>, bytes: Vec<u32>) -> Result<Self> {
        Self::check(&seconds, &bytes).map(|()| Self::of_checked(seconds, bytes))
    }

    fn of_checked(mut seconds: Vec<f64>, bytes: Vec<u32>) -> Self {
        let first = seconds[0];
        seconds.iter_mut().for_each(|time| *time -= first);
        let total_bytes = bytes.iter().map(|&size| u64::from(size)).sum();
        Self {
            seconds: Arc::new(seconds),
            bytes: Arc::new(bytes),
            total_bytes,
            flow_ids: None,
            encapsulation: Encapsulation::default(),
            watcher: Watcher::default(),
        }
    }

    /// The same packets, whose replays and fits call `go_on` many times a second and are cancelled if it returns false.
    pub fn with_progress(&self, go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        self.watched_by(&Watcher::new(go_on))
    }

    pub(crate) fn watched_by(&self, watcher: &Watcher) -> Self {
        Self { watcher: watcher.clone(), ..self.clone() }
    }

    fn check(seconds: &[f64], bytes: &[u32]) -> Result<()> {
        let count = seconds.len();
        require!(count > 0, InvalidArgument, "count is 0: a trace needs at least one packet");
        require!(count <= MAX_PACKETS, LimitExceeded, "count is {count}: the limit is {MAX_PACKETS}");
        error::length("bytes", bytes, count)?;
        for (i, (&time, &size)) in seconds.iter().zip(bytes).enumerate() {
            error::finite(At("seconds", i), time)?;
            require!(size > 0, InvalidArgument, "bytes[{i}] is 0: a packet has at least one byte");
            let before = seconds[i.saturating_sub(1)];
            require!(
                time >= before,
                InvalidArgument,
                "seconds[{i}] is {time:?}: earlier than the {before:?} before it"
            );
        }
        let duration = seconds[count - 1] - seconds[0];
        require!(
            duration == 0.0 || (1e-100..=1e100).contains(&duration),
            LimitExceeded,
            "seconds span {duration:?}: the limits are 1e-100 and 1e100"
        );
        Ok(())
    }

    /// The arrival times, counted from the first.
    pub fn seconds(&self) -> &[f64] {
        &self.seconds
    }

    /// The headers that the sizes include beside Ethernet's. A link whose framing names them does not add them again.
    pub fn encapsulation(&self) -> Encapsulation {
        self.encapsulation
    }

    /// The same packets, with sizes that are known to include these headers.
    pub fn with_encapsulation(&self, has_pppoe: bool, vlan_tags: u8) -> Self {
        Self { encapsulation: Encapsulation { has_pppoe, vlan_tags }, ..self.clone() }
    }

    /// A number for each packet that tells its flow from the others, if that is known. A flow queue goes by it.
    pub fn flow_ids(&self) -> Option<&[u16]> {
        self.flow_ids.as_deref().map(Vec::as_slice)
    }

    /// The same packets, with such a number for each.
    pub fn with_flow_ids(&self, ids: &[u16]) -> Result<Self> {
        error::length("ids", ids, self.bytes.len())?;
        Ok(Self { flow_ids: Some(Arc::new(alloc::copied(ids)?)), ..self.clone() })
    }

    /// The sizes.
    pub fn bytes(&self) -> &[u32] {
        &self.bytes
    }

    /// The time from the first packet to the last.
    pub fn duration(&self) -> f64 {
        self.seconds[self.seconds.len() - 1]
    }

    /// The mean size.
    pub fn mean_bytes(&self) -> f64 {
        self.total_bytes as f64 / self.bytes.len() as f64
    }
}

/// Checks a link rate, and returns the time that a byte takes.
fn seconds_per_byte(bits_per_second: f64) -> Result<f64> {
    let rate = error::positive("bits_per_second", bits_per_second)?;
    require!(
        (1e-100..=1e100).contains(&rate),
        LimitExceeded,
        "bits_per_second is {rate:?}: the limits are 1e-100 and 1e100"
    );
    Ok(8.0 / rate)
}
