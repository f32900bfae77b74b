//! Probe results, summed as they come into a fixed number of batches.
//!
//! Probes that are close in time see the same queue, so the intervals come from how whole batches differ.

use super::histogram::Histogram;
use super::timeline::Timeline;
use crate::error::{self, Result, fail, require};
use crate::numeric::alloc;

pub(super) const BATCHES: usize = 24;

/// What is known of a probed path and its packets. The defaults are those of Alouf, Nain and Towsley's paper.
///
/// It is changed by its setters, so one thread at a time may use it.
///
/// ```
/// let mut options = linkq::ProbeOptions::default();
/// options.set_base_delay(None)?;
/// assert!(options.set_size_scv(-1.0).is_err());
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ProbeOptions {
    /// `None` if it is to be estimated.
    pub(super) base_delay: Option<f64>,
    /// `None` if probes are like the other packets.
    pub(super) probe_service_time: Option<f64>,
    pub(super) size_scv: f64,
    pub(super) jitter: f64,
    window: u64,
    pub(super) horizon: f64,
}

impl Default for ProbeOptions {
    fn default() -> Self {
        Self {
            base_delay: Some(0.0),
            probe_service_time: None,
            size_scv: 1.0,
            jitter: 0.0,
            window: MAX_WINDOW,
            horizon: f64::INFINITY,
        }
    }
}

/// The bins of a batch count in 32 bits.
const MAX_WINDOW: u64 = 40_000_000_000;

/// A line that has been used for an hour without its queue rising has been cured, or its load has gone.
const USUAL_HORIZON: f64 = 3600.0;

fn time(name: &str, value: f64) -> Result<f64> {
    require!(error::finite(name, value)?.abs() <= 1e100, LimitExceeded, "{name} is {value:?}: the limit is 1e100");
    Ok(value)
}

impl ProbeOptions {
    /// The setting of a ping on a real path: its base delay and jitter are measured, the other packets have one size,
    /// a probe takes no time to send, and the horizon is an hour.
    pub fn for_path() -> Self {
        Self {
            base_delay: None,
            probe_service_time: Some(0.0),
            size_scv: 0.0,
            horizon: USUAL_HORIZON,
            ..Self::default()
        }
    }

    /// The part of every delay that is not the bottleneck's: propagation, and any clock offset, which may make it
    /// negative. With `None` it is estimated from the least delay, which needs the queue to be empty at times.
    pub fn set_base_delay(&mut self, base_delay: Option<f64>) -> Result<()> {
        self.base_delay = base_delay.map(|delay| time("base_delay", delay)).transpose()?;
        Ok(())
    }

    /// Probes all have one size, and take this long to send on the bottleneck.
    pub fn set_probe_service_time(&mut self, service_time: f64) -> Result<()> {
        self.probe_service_time = Some(time("service_time", error::non_negative("service_time", service_time)?)?);
        Ok(())
    }

    /// The SCV of packet sizes, from 0 for one size to 10; 1 is the paper's exponential distribution.
    pub fn set_size_scv(&mut self, scv: f64) -> Result<()> {
        require!((0.0..=10.0).contains(&scv), InvalidArgument, "scv is {scv:?}: must be from 0 to 10");
        self.size_scv = scv;
        Ok(())
    }

    /// How much delays vary with an empty queue, by timer resolution or scheduling.
    pub fn set_jitter(&mut self, jitter: f64) -> Result<()> {
        self.jitter = time("jitter", error::non_negative("jitter", jitter)?)?;
        Ok(())
    }

    /// [`Probes::path`] forgets a queue that has not reached half of its height for this time. Infinity forgets nothing.
    pub fn set_horizon(&mut self, seconds: f64) -> Result<()> {
        require!(seconds >= 1.0, InvalidArgument, "seconds is {seconds:?}: a horizon must be 1 or more");
        self.horizon = seconds;
        Ok(())
    }

    /// Keeps only about the latest `probes`, to within 7%, so that estimates follow a changing path.
    pub fn set_window(&mut self, probes: u64) -> Result<()> {
        require!(
            (500..=MAX_WINDOW).contains(&probes),
            InvalidArgument,
            "probes is {probes}: a window must be from 500 to 4e10"
        );
        self.window = probes;
        Ok(())
    }
}

/// Sums over probes, which add up from batch to batch. Delays count from the accumulator's reference.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tally([f64; 17]);

/// Names a tally's sums.
#[derive(Clone, Copy)]
pub(super) enum Of {
    Probes,
    Lost,
    Delays,
    SquaredDelays,
    /// Probes for which `found_busy` was given; those that found the queue empty, and their delays.
    Flagged,
    Idle,
    IdleDelays,
    /// Pairs of consecutive probes, by what became of the first and the second.
    LostLost,
    LostKept,
    KeptLost,
    KeptKept,
    /// Over the pairs whose second alone was lost, the first's delay; over those with no loss, the squared change of delay.
    DelaysBeforeLoss,
    SquaredSteps,
    Gaps,
    SquaredGaps,
    /// Filled in for an estimate: see `Readout`.
    NearBase,
    NextToBase,
}

impl std::ops::Index<Of> for Tally {
    type Output = f64;

    fn index(&self, of: Of) -> &f64 {
        &self.0[of as usize]
    }
}

impl std::ops::IndexMut<Of> for Tally {
    fn index_mut(&mut self, of: Of) -> &mut f64 {
        &mut self.0[of as usize]
    }
}

impl Tally {
    pub fn plus(mut self, sign: f64, other: &Self) -> Self {
        crate::numeric::add_scaled(&mut self.0, sign, &other.0);
        self
    }

    pub fn kept(&self) -> f64 {
        self[Of::Probes] - self[Of::Lost]
    }

    pub fn pairs(&self) -> f64 {
        self[Of::LostLost] + self[Of::LostKept] + self[Of::KeptLost] + self[Of::KeptKept]
    }
}

#[derive(Debug)]
pub(super) struct Batch {
    pub tally: Tally,
    pub delays: Histogram,
}

impl Batch {
    fn clear(&mut self) {
        self.tally = Tally::default();
        self.delays.clear();
    }
}

/// An accumulator of probe results, in about 330 KB however many there are.
///
/// Adding and resetting change it, and need it to themselves; estimates may run side by side.
///
/// ```
/// use linkq::{ProbeOptions, Probes};
/// let mut probes = Probes::new(&ProbeOptions::default())?;
/// probes.add(&[0.0, 1.0, 2.0], &[0.02, f64::NAN, 0.03], None)?;
/// assert_eq!(probes.counts(), (3, 1));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Debug)]
pub struct Probes {
    pub(super) options: ProbeOptions,
    batches: Vec<Batch>,
    pub(super) timeline: Timeline,
    /// The batch being filled, the probes that a batch holds, and how many more times that may double.
    current: usize,
    size: f64,
    doublings: u32,
    /// The first delay. Counting from it makes the sums the same whatever constant the delays include.
    pub(super) reference: f64,
    /// The last probe's time and delay.
    last: Option<(f64, f64)>,
}

impl Probes {
    /// An empty accumulator.
    pub fn new(options: &ProbeOptions) -> Result<Self> {
        let batches = alloc::try_collected(
            (0..BATCHES).map(|_| Ok(Batch { tally: Tally::default(), delays: Histogram::new()? })),
        )?;
        let timeline = Timeline::new(options.window)?;
        let mut probes = Self {
            options: *options,
            batches,
            timeline,
            current: 0,
            size: 0.0,
            doublings: 0,
            reference: 0.0,
            last: None,
        };
        probes.reset();
        Ok(probes)
    }

    /// Forgets every probe, and keeps the options.
    pub fn reset(&mut self) {
        self.batches.iter_mut().for_each(Batch::clear);
        self.timeline.clear();
        let largest = self.options.window.div_ceil(BATCHES as u64);
        self.doublings = (largest / 16).ilog2();
        (self.current, self.size, self.reference, self.last) =
            (0, largest.div_ceil(1 << self.doublings) as f64, f64::NAN, None);
    }

    /// Adds probes in the order in which they were sent. A delay of NaN is a loss. `found_busy`, where known, says
    /// whether the probe had to wait. It allocates nothing, and a rejected call changes nothing.
    pub fn add(&mut self, sent: &[f64], delay: &[f64], found_busy: Option<&[u8]>) -> Result<()> {
        error::length("delay", delay, sent.len())?;
        found_busy.map_or(Ok(()), |flags| error::length("found_busy", flags, sent.len()))?;
        let least = self.options.base_delay.map_or(-1e100, |base| base.min(0.0));
        let mut before = self.last.map_or(-1e100, |last| last.0);
        for (i, (&time, &delay)) in sent.iter().zip(delay).enumerate() {
            if !(before..=1e100).contains(&time) || delay < least || delay > 1e100 {
                return refuse(i, before, time, delay);
            }
            before = time;
        }
        for (i, (&time, &delay)) in sent.iter().zip(delay).enumerate() {
            self.add_one(time, delay, found_busy.map(|flags| flags[i] != 0));
        }
        Ok(())
    }

    #[inline]
    fn add_one(&mut self, time: f64, delay: f64, found_busy: Option<bool>) {
        if self.batches[self.current].tally[Of::Probes] == self.size {
            self.start_batch();
        }
        if self.reference.is_nan() {
            self.reference = delay;
        }
        let (Batch { tally, delays }, delay) = (&mut self.batches[self.current], delay - self.reference);
        self.timeline.add(time, delay);
        tally[Of::Probes] += 1.0;
        tally[Of::Flagged] += f64::from(found_busy.is_some());
        if delay.is_nan() {
            tally[Of::Lost] += 1.0;
        } else {
            let idle = f64::from(found_busy == Some(false));
            delays.add(delay);
            tally[Of::Delays] += delay;
            tally[Of::SquaredDelays] += delay * delay;
            tally[Of::Idle] += idle;
            tally[Of::IdleDelays] += idle * delay;
        }
        let Some((last_time, last_delay)) = self.last.replace((time, delay)) else { return };
        tally[Of::Gaps] += time - last_time;
        tally[Of::SquaredGaps] += (time - last_time).powi(2);
        let (pair, sum, term) = match (last_delay.is_nan(), delay.is_nan()) {
            (false, false) => (Of::KeptKept, Of::SquaredSteps, (delay - last_delay).powi(2)),
            (false, true) => (Of::KeptLost, Of::DelaysBeforeLoss, last_delay),
            (true, false) => (Of::LostKept, Of::DelaysBeforeLoss, 0.0),
            (true, true) => (Of::LostLost, Of::DelaysBeforeLoss, 0.0),
        };
        tally[pair] += 1.0;
        tally[sum] += term;
    }

    /// When all batches are full, merges them in pairs or, once they span the window, drops the oldest.
    #[cold]
    fn start_batch(&mut self) {
        if self.current + 1 < BATCHES {
            self.current += 1;
        } else if self.doublings == 0 {
            self.batches.rotate_left(1);
            self.batches[self.current].clear();
        } else {
            for i in 0..BATCHES / 2 {
                let (merged, rest) = self.batches.split_at_mut(2 * i + 1);
                merged[2 * i].tally = merged[2 * i].tally.plus(1.0, &rest[0].tally);
                merged[2 * i].delays.absorb(&rest[0].delays);
                merged.swap(i, 2 * i);
            }
            self.batches[BATCHES / 2..].iter_mut().for_each(Batch::clear);
            (self.current, self.size, self.doublings) = (BATCHES / 2, 2.0 * self.size, self.doublings - 1);
        }
    }

    pub(super) fn batches(&self) -> &[Batch] {
        &self.batches[..=self.current]
    }

    /// The number of probes that an estimate would now rest on, and how many of them were lost.
    pub fn counts(&self) -> (u64, u64) {
        let sum = |of: Of| self.batches().iter().map(|batch| batch.tally[of] as u64).sum();
        (sum(Of::Probes), sum(Of::Lost))
    }
}

#[cold]
fn refuse(i: usize, before: f64, time: f64, delay: f64) -> Result<()> {
    require!(time.abs() <= 1e100, InvalidArgument, "sent[{i}] is {time:?}: must be finite, and at most 1e100 in size");
    require!(time >= before, InvalidArgument, "sent[{i}] is {time:?}: earlier than the {before:?} before it");
    require!(
        delay.abs() <= 1e100,
        InvalidArgument,
        "delay[{i}] is {delay:?}: must be finite and at most 1e100, or NaN for a loss"
    );
    fail!(
        InvalidArgument,
        "delay[{i}] is {delay:?}: negative; for a clock offset, give the base delay or have it estimated"
    )
}
