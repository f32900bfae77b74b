//! A trace's link model: a small Markov queue that has the replay's loss and delay, for each kind of limit.
//!
//! Both are MAP/Ph/1/N queues. For a limit in bytes, capacity 1 stands for one largest frame, and each further place
//! for one mean frame. The fit then finds the bursts that give that queue the loss of the replay limited in bytes.

use super::course::Course;
use super::curves::{ReplayDistance, Replayed};
use super::fit::{Fit, fit};
use super::periods::Replay;
use super::{Trace, seconds_per_byte};
use crate::error::{Result, require};
use crate::progress::{Progress, Watch};
use crate::queue::Queue;
use crate::traffic::{Framing, Offered};
use std::cell::RefCell;

/// A trace is halved to judge its model only if each half has this many packets, and so can measure a loss of 0.2.
const FEWEST_TO_JUDGE: usize = 500;

/// The two queues, and the link that they were fitted on.
#[derive(Debug)]
pub(crate) struct LinkModel {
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
struct Subject {
    course: Course,
    offered: Offered,
    in_packets: bool,
    /// The replay at the last rate that was asked for, with the factor on the load.
    latest: RefCell<Option<(f64, Replay)>>,
}

impl Subject {
    fn new(course: Course, in_packets: bool) -> Self {
        Self { offered: course.trace.offered(course.framing), course, in_packets, latest: RefCell::new(None) }
    }

    fn replayed(&self, capacity: u64, slower_by: f64) -> Result<Replayed> {
        let bytes_per_second = self.course.bytes_per_second / slower_by;
        let replay = match self.latest.take() {
            Some((factor, replay)) if factor == slower_by => replay,
            _ => Replay::new(Course { bytes_per_second, ..self.course.clone() }, self.in_packets)?,
        };
        let bytes = self.offered.least_limit() + (capacity - 1) as f64 * self.offered.mean_frame;
        let tally = replay.tally(if self.in_packets { capacity as f64 } else { bytes })?;
        self.latest.replace(Some((slower_by, replay)));
        Ok(Replayed { loss: tally.loss, mean_delay: tally.mean_sojourn / bytes_per_second })
    }

    fn fit(&self, like: Option<&Fit>, watch: &dyn Watch) -> Result<Fit> {
        let Course { trace, framing, bytes_per_second, .. } = &self.course;
        let moments = trace.moments(|bytes| framing.wire_bytes(bytes), 1.0 / bytes_per_second)?;
        fit(moments, &|capacity, slower_by| self.replayed(capacity, slower_by), like, watch)
    }

    fn distance(&self, queue: &Queue) -> Result<ReplayDistance> {
        ReplayDistance::between(queue, &|capacity, slower_by| self.replayed(capacity, slower_by), self.course.count())
    }
}

impl Trace {
    /// A queue with at most 64 arrival phases that has this trace's packet rate and load on a link, and its loss and
    /// delay at every capacity. [`Trace::distance`] says how closely.
    pub fn fit(&self, bits_per_second: f64, progress: Progress) -> Result<Queue> {
        seconds_per_byte(bits_per_second)?;
        let (is_given, given) = (progress.is_some(), RefCell::new(progress));
        let watch: &dyn Watch = if is_given { &given } else { &self.watcher };
        Ok(Subject::new(Course::plain(self, bits_per_second), true).fit(None, watch)?.queue)
    }

    /// How well a model, in seconds, predicts the replay of this trace on a link.
    pub fn distance(&self, bits_per_second: f64, queue: &Queue) -> Result<ReplayDistance> {
        seconds_per_byte(bits_per_second)?;
        Subject::new(Course::plain(self, bits_per_second), true).distance(queue)
    }
}

/// Fits the same kind of model to the first half alone, and judges it on the second.
fn judged_on_unseen(course: &Course, like: &Fit) -> Result<Option<ReplayDistance>> {
    let (trace, half) = (&course.trace, course.count() / 2);
    if half < FEWEST_TO_JUDGE || trace.seconds()[half - 1] == 0.0 {
        return Ok(None);
    }
    let part = |first: usize| {
        let trace = Trace::new(&trace.seconds()[first..][..half], &trace.bytes()[first..][..half])?;
        Ok::<_, crate::Error>(Subject::new(Course { trace, ..*course }, true))
    };
    let model = part(0)?.fit(Some(like), &trace.watcher)?;
    part(half)?.distance(&model.queue).map(Some)
}

impl LinkModel {
    pub fn fit(course: &Course) -> Result<Self> {
        let watch = &course.trace.watcher;
        let packets = Subject::new(course.clone(), true);
        let in_packets = packets.fit(None, watch)?;
        let distance = packets.distance(&in_packets.queue)?;
        drop(packets);
        let bytes = Subject::new(course.clone(), false);
        let in_bytes = bytes.fit(Some(&in_packets), watch)?.queue;
        let quality = FitQuality {
            unseen: judged_on_unseen(course, &in_packets)?,
            in_packets: Some(distance),
            in_bytes: Some(bytes.distance(&in_bytes)?),
            least_loss: distance.least_loss,
            phases: (in_packets.queue.arrivals().phases(), in_packets.queue.service().phases()),
        };
        Ok(Self {
            bits_per_second: 8.0 * course.bytes_per_second,
            framing: course.framing,
            in_packets: in_packets.queue,
            in_bytes: Some((in_bytes, bytes.offered.least_limit())),
            quality,
        })
    }

    pub fn offered(&self, framing: Framing) -> Result<Offered> {
        require!(
            framing == self.framing,
            InvalidArgument,
            "link has other framing than the one that traffic was fitted on: a model does not know its sizes, so fit again"
        );
        Ok(Offered {
            packet_rate: self.in_packets.arrivals().rate(),
            mean_frame: self.in_packets.service().mean() * self.bits_per_second / 8.0,
            largest_frame: self.in_bytes.as_ref().map(|model| model.1),
            mean_overhead: framing.overhead_bytes(),
            grain: 1.0,
        })
    }
}
