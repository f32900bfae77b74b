//! A trace's link model: a small Markov queue that has the replay's loss and delay, for each kind of limit.
//!
//! Both are MAP/Ph/1/N queues. For a limit in bytes, capacity 1 stands for one largest frame, and each further place
//! for one mean frame. The fit then finds the bursts that give that queue the loss of the replay limited in bytes.

use super::answer::Offered;
use super::outcome::Outcome;
use super::packet_limit::phase_type_sojourn;
use super::replay::{self, Course, Replay};
use super::{Basis, Framing, Link, Room};
use crate::dist::UNBOUNDED;
use crate::error::{Result, fail, require};
use crate::numeric::alloc;
use crate::progress::Progress;
use crate::queue::{MAX_CAPACITY, Queue};
use crate::trace::{self, Fit, Moments, ReplayDistance, Replayed, Trace};
use crate::uncertainty::Warnings;
use crate::wording;
use std::cell::RefCell;

/// A model is said to be used at another rate if that differs by more than this share.
const SAME_RATE: f64 = 0.05;
/// A trace is halved to judge its model only if each half has this many packets, and so can measure a loss of 0.2.
const FEWEST_TO_JUDGE: usize = 500;

#[derive(Debug)]
pub(crate) struct Fitted {
    pub bits_per_second: f64,
    pub framing: Framing,
    /// In seconds, at that rate.
    pub in_packets: Queue,
    /// With the largest frame. A model of format 1 has none.
    pub in_bytes: Option<(Queue, f64)>,
    pub quality: FitQuality,
}

/// How well a link model follows its trace. A model that was saved in format 1 knows only its `least_loss`.
///
/// ```
/// let gaps = (0..2000).map(|i| f64::from(i * i % 17) * 1e-4);
/// let seconds: Vec<f64> = gaps.scan(0.0, |now, gap| Some(std::mem::replace(now, *now + gap))).collect();
/// let trace = linkq::Trace::new(&seconds, &[1000; 2000])?;
/// let model = linkq::Traffic::fit(&trace, &linkq::Link::new(2e7)?)?;
/// assert_eq!(model.fit_quality().unwrap().least_loss, 0.05);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FitQuality {
    /// For a limit in packets: a model fitted to the first half of the trace, against the replay of the second half.
    pub unseen: Option<ReplayDistance>,
    /// For a limit in packets: this model against the replay that it was fitted to.
    pub in_packets: Option<ReplayDistance>,
    /// Likewise for a limit in bytes.
    pub in_bytes: Option<ReplayDistance>,
    /// The least loss that the trace could measure.
    pub least_loss: f64,
    /// The phases of the model's arrivals and service, for a limit in packets.
    pub phases: (usize, usize),
}

/// A trace on a link, replayed as a fit asks.
struct Subject<'a> {
    trace: &'a Trace,
    link: Link,
    offered: Offered,
    in_packets: bool,
    /// The replay at the last rate that was asked for, with the factor on the load.
    latest: RefCell<Option<(f64, Replay)>>,
}

impl<'a> Subject<'a> {
    fn new(trace: &'a Trace, link: &Link, in_packets: bool) -> Self {
        let offered = replay::offered(trace, link.framing);
        Self { trace, link: Link { bucket: None, ..link.clone() }, offered, in_packets, latest: RefCell::new(None) }
    }

    fn moments(&self) -> Result<Moments> {
        self.trace.moments(|bytes| self.link.framing.wire_bytes(bytes), 1.0 / self.link.bytes_per_second())
    }

    fn replayed(&self, capacity: u64, slower_by: f64) -> Result<Replayed> {
        let link = self.link.at_rate(self.link.bits_per_second / slower_by);
        let replay = match self.latest.take() {
            Some((factor, replay)) if factor == slower_by => replay,
            _ => Replay::new(Course::new(self.trace, &link), self.in_packets)?,
        };
        let bytes = self.offered.least_limit() + (capacity - 1) as f64 * self.offered.mean_frame;
        let tally = replay.tally(if self.in_packets { capacity as f64 } else { bytes })?;
        self.latest.replace(Some((slower_by, replay)));
        Ok(Replayed { loss: tally.loss, mean_delay: tally.mean_sojourn / link.bytes_per_second() })
    }

    fn fit(&self, like: Option<&Fit>, progress: &mut Progress) -> Result<Fit> {
        trace::fit(self.moments()?, &|capacity, slower_by| self.replayed(capacity, slower_by), like, progress)
    }

    fn distance(&self, queue: &Queue) -> Result<ReplayDistance> {
        ReplayDistance::between(
            queue,
            &|capacity, slower_by| self.replayed(capacity, slower_by),
            self.trace.bytes().len(),
        )
    }
}

/// Fits the same kind of model to the first half alone, and judges it on the second.
fn judged_on_unseen(trace: &Trace, link: &Link, like: &Fit, progress: &mut Progress) -> Result<Option<ReplayDistance>> {
    let half = trace.bytes().len() / 2;
    let part = |first: usize| Trace::new(&trace.seconds()[first..][..half], &trace.bytes()[first..][..half]);
    if half < FEWEST_TO_JUDGE || trace.seconds()[half - 1] == 0.0 {
        return Ok(None);
    }
    let model = Subject::new(&part(0)?, link, true).fit(Some(like), progress)?;
    Subject::new(&part(half)?, link, true).distance(&model.queue).map(Some)
}

impl Fitted {
    pub fn new(trace: &Trace, link: &Link) -> Result<Self> {
        let mut go_on = |done: f64| link.watcher.check(done).is_ok();
        let mut progress: Progress = Some(&mut go_on);
        let packets = Subject::new(trace, link, true);
        let in_packets = packets.fit(None, &mut progress)?;
        let distance = packets.distance(&in_packets.queue)?;
        drop(packets);
        let bytes = Subject::new(trace, link, false);
        let in_bytes = bytes.fit(Some(&in_packets), &mut progress)?.queue;
        let quality = FitQuality {
            unseen: judged_on_unseen(trace, link, &in_packets, &mut progress)?,
            in_packets: Some(distance),
            in_bytes: Some(bytes.distance(&in_bytes)?),
            least_loss: distance.least_loss,
            phases: (in_packets.queue.arrivals().phases(), in_packets.queue.service().phases()),
        };
        let in_bytes = Some((in_bytes, bytes.offered.least_limit()));
        Ok(Self {
            bits_per_second: link.bits_per_second,
            framing: link.framing,
            in_packets: in_packets.queue,
            in_bytes,
            quality,
        })
    }

    pub(super) fn offered(&self, framing: Framing) -> Result<Offered> {
        require!(
            framing == self.framing,
            InvalidArgument,
            "link has other framing than the one that traffic was fitted on: a model does not know its sizes, so fit again"
        );
        Ok(Offered {
            packet_rate: self.in_packets.arrivals().rate(),
            mean_frame: self.in_packets.service().mean() * self.bits_per_second / 8.0,
            largest_frame: self.in_bytes.as_ref().map(|model| model.1),
            grain: 1.0,
        })
    }

    /// The queue for one kind of limit, on this link.
    pub(super) fn queue(&self, link: &Link, in_packets: bool) -> Result<Queue> {
        let queue = self.in_bytes.as_ref().filter(|_| !in_packets).map_or(&self.in_packets, |model| &model.0);
        queue.with_load(queue.load() * self.bits_per_second / link.bits_per_second)
    }

    pub(super) fn outcome(&self, queue: &Queue, link: &Link, room: Room, in_full: bool) -> Result<Outcome> {
        let offered = self.offered(link.framing)?;
        let (places, most) = match room {
            Room::Packets(_) if link.bucket.is_some() => {
                fail!(
                    NoSolution,
                    "limit is in packets: behind a shaper only a trace can tell that, so give it in bytes or time"
                )
            }
            Room::Packets(capacity) => (capacity as f64, f64::INFINITY),
            Room::Bytes(most) => ((1.0 + (most - offered.least_limit()) / offered.mean_frame).max(1.0), most),
        };
        let whole = |places: f64| if places.is_finite() { (places as u64).min(MAX_CAPACITY) } else { UNBOUNDED };
        let mut around = alloc::filled(2, Default::default())?;
        queue.sweep(&[whole(places.floor()), whole(places.ceil())], &mut around)?;
        let share = if places.is_finite() { places.fract() } else { 0.0 };
        let loss = around[0].loss.powf(1.0 - share) * around[1].loss.powf(share);
        let mean_delay = around[0].mean_delay + share * (around[1].mean_delay - around[0].mean_delay);

        let speed = link.bytes_per_second();
        let mut outcome = Outcome::new(loss, (mean_delay * speed).min(most), Basis::Fitted);
        if in_full {
            outcome.idle = Some(around[0].idle);
            outcome.notes = self.notes(link, room, loss);
            phase_type_sojourn(queue, whole(places.round()), speed, most, &mut outcome)?;
        }
        Ok(outcome)
    }

    fn notes(&self, link: &Link, room: Room, loss: f64) -> Vec<String> {
        let FitQuality { unseen, least_loss, .. } = self.quality;
        let mut notes = Vec::new();
        if (link.bits_per_second / self.bits_per_second - 1.0).abs() > SAME_RATE {
            notes.push(format!(
                "the model was fitted at {}, and is less accurate at other rates",
                wording::show_rate(self.bits_per_second)
            ));
        }
        if loss < least_loss && least_loss < 1.0 {
            notes.push(format!(
                "the packets are too few to measure a loss below {}, so the model extrapolates",
                wording::short(least_loss)
            ));
        }
        if let Some(unseen) = unseen.filter(|unseen| unseen.warnings.contains(Warnings::MODEL_MISMATCH)) {
            notes.push(format!(
                "on packets that it was not fitted to, such a model missed the loss by up to {:.1} times and the delay by {:.0}%",
                unseen.worst_loss_factor,
                100.0 * unseen.worst_delay_error
            ));
        }
        if self.in_bytes.is_none() && matches!(room, Room::Bytes(_)) {
            notes.push(
                "the bytes are rough: this model knows only limits in packets, so fit it again for a limit in bytes"
                    .into(),
            );
        }
        notes
    }
}
