//! A link's rate, framing and token bucket.

use super::discipline::Discipline;
use super::limit::{Limit, check_bytes};
use super::rates::Rates;
use super::steering::Steering;
use super::tree::{Queue, Tree};
use crate::dist::UNBOUNDED;
use crate::error::{self, Result, require};
use crate::progress::{Threads, Watcher};
use crate::queue::{Room, check_capacity};
use crate::trace::{Course, Trace};
use crate::traffic::Framing;
use std::borrow::Cow;
use std::sync::Arc;

/// A link's rate, its framing and its token bucket, if it has one. Immutable, and safe to share between threads.
///
/// ```
/// use linkq::{Limit, Link, Map, Ph, Traffic, Unit};
///
/// // Poisson arrivals of 1500-byte packets, at 90% of 12 Mbit/s.
/// let traffic = Traffic::from_mix(&Map::from(&Ph::exponential(900.0)?), &[1500.0], &[1.0])?;
/// let link = Link::new(12e6)?;
/// assert!((link.outcome(&traffic, Limit::Bytes(9000.0))?.loss - 0.047_203_305_940_657).abs() < 1e-13);
/// assert_eq!(link.limit_for_loss(&traffic, Unit::Bytes, 0.05)?.limit_bytes, Some(9000.0));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    pub(crate) bits_per_second: f64,
    pub(crate) framing: Framing,
    /// With its burst in bytes.
    pub(crate) bucket: Option<(Bucket, f64)>,
    pub(crate) discipline: Option<Discipline>,
    /// It takes the place of a bucket and a discipline. The rate is then the most that its leaves with traffic carry.
    pub(crate) branches: Option<Arc<Branches>>,
    /// How the rate varies about its mean, which is `bits_per_second`. These may have another mean, and are then scaled.
    pub(crate) rates: Option<Rates>,
    pub(crate) steering: Option<Steering>,
    pub(crate) path_loss: f64,
    pub(crate) watcher: Watcher,
}

/// A tree of queues, and those of its leaves that have traffic.
#[derive(Clone, Debug, PartialEq)]
pub struct Branches {
    pub tree: Tree,
    pub leaves: Vec<usize>,
}

impl Branches {
    pub fn queues(&self) -> impl Iterator<Item = &Queue> {
        self.leaves.iter().filter_map(|&leaf| self.tree.queue(leaf))
    }

    /// The room of the first of those leaves. A question's limit takes its place, if there is no other.
    pub fn room(&self) -> Option<Room> {
        self.queues().next().map(|queue| queue.room)
    }

    /// The tree, where its link has this room.
    pub fn with_room(&self, room: Room) -> Cow<'_, Tree> {
        let mut tree = Cow::Borrowed(&self.tree);
        if let ([leaf], false) = (&self.leaves[..], self.room() == Some(room)) {
            tree.to_mut().set_room(*leaf, room);
        }
        tree
    }
}

/// What a token bucket does with a packet for which it lacks tokens.
///
/// ```
/// let policed = linkq::Link::new(1e7)?.with_bucket(linkq::Bucket::Policer, 30_000.0)?;
/// assert_eq!(policed.bucket(), Some((linkq::Bucket::Policer, 30_000.0)));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bucket {
    /// It makes the packet wait, in a queue that has the limit.
    Shaper,
    /// It drops the packet. There is no queue, and any limit is ignored.
    Policer,
}

impl Link {
    /// A link that sends each packet's own bytes and no more, at 1e-3 to 1e18 bits a second.
    pub fn new(bits_per_second: f64) -> Result<Self> {
        let rate = error::positive("bits_per_second", bits_per_second)?;
        require!(
            (1e-3..=1e18).contains(&rate),
            LimitExceeded,
            "bits_per_second is {rate:?}: the limits are 1e-3 and 1e18"
        );
        Ok(Self {
            bits_per_second,
            framing: Framing::NONE,
            bucket: None,
            discipline: None,
            branches: None,
            rates: None,
            steering: None,
            path_loss: 0.0,
            watcher: Watcher::default(),
        })
    }

    /// The link that these leaves of a tree make. Something must limit their rate.
    pub(crate) fn of_tree(tree: Tree, leaves: Vec<usize>) -> Result<Self> {
        let link = Self::new(tree.reach(&leaves))?.with_framing(tree.framing_of(leaves[0]));
        Ok(Self { branches: Some(Arc::new(Branches { tree, leaves })), ..link })
    }

    /// Whether it is one queue that sends its packets in the order of their arrival, and drops only at its tail.
    pub(crate) fn is_fifo(&self) -> bool {
        self.discipline.is_none() && self.branches.is_none()
    }

    /// Its discipline, or those of its tree's leaves that have traffic.
    pub(crate) fn disciplines(&self) -> impl Iterator<Item = &Discipline> {
        let of_tree =
            self.tree().into_iter().flat_map(|branches| branches.queues()).flat_map(|queue| &queue.discipline);
        self.discipline.iter().chain(of_tree)
    }

    /// The same link with this framing.
    pub fn with_framing(&self, framing: Framing) -> Self {
        Self { framing, ..self.clone() }
    }

    /// The same link as a token bucket that fills at its rate and holds `burst_bytes`.
    pub fn with_bucket(&self, bucket: Bucket, burst_bytes: f64) -> Result<Self> {
        let burst = check_bytes("burst_bytes", error::positive("burst_bytes", burst_bytes)?)?;
        Ok(Self { bucket: Some((bucket, burst)), ..self.clone() })
    }

    /// The same link with this queue discipline. One that has a limit of its own uses that where a question has none.
    pub fn with_discipline(&self, discipline: Discipline) -> Self {
        Self { discipline: Some(discipline), ..self.clone() }
    }

    /// The queue discipline; `None` for first in, first out.
    pub fn discipline(&self) -> Option<&Discipline> {
        self.discipline.as_ref()
    }

    /// The same link with a rate that varies. Its own rate is then their mean: a load is a share of that, a limit in time
    /// holds what that sends in the time, and [`Link::with_rate`] scales all of them alike.
    #[cfg(feature = "sim")]
    pub fn with_rates(&self, rates: &Rates) -> Self {
        Self { bits_per_second: rates.mean_bits_per_second(), rates: Some(rates.clone()), ..self.clone() }
    }

    /// How its rate varies, if it does. Only a build with the simulator has such links.
    #[inline(always)]
    pub fn rates(&self) -> Option<&Rates> {
        if cfg!(feature = "sim") { self.rates.as_ref() } else { None }
    }

    /// Its least rate, as a share of its mean.
    pub(crate) fn least_share(&self) -> f64 {
        self.rates().map_or(1.0, |rates| rates.least_bits_per_second() / rates.mean_bits_per_second())
    }

    /// The same link on a path that also loses this share of the packets at random, up to a half.
    pub fn with_path_loss(&self, share: f64) -> Result<Self> {
        require!((0.0..=0.5).contains(&share), InvalidArgument, "share is {share:?}: must be from 0 to 0.5");
        Ok(Self { path_loss: share, ..self.clone() })
    }

    /// The same link, whose questions call `go_on` many times a second and are cancelled if it returns false. Its
    /// argument says how far the present step has come, from 0 to 1; a search takes many steps.
    pub fn with_progress(&self, go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        Self { watcher: self.watcher.with_progress(go_on), ..self.clone() }
    }

    /// The same link, whose questions may use these threads. Their answers are the same on any number of them.
    pub fn with_threads(&self, threads: impl Threads + 'static) -> Self {
        Self { watcher: self.watcher.with_threads(threads), ..self.clone() }
    }

    /// The same link, which calls no progress callback.
    pub(crate) fn unwatched(&self) -> Self {
        Self { watcher: Watcher::default(), ..self.clone() }
    }

    /// The rate, or its mean if it varies.
    pub fn bits_per_second(&self) -> f64 {
        self.bits_per_second
    }

    /// The framing.
    pub fn framing(&self) -> Framing {
        self.framing
    }

    /// The token bucket and its burst in bytes.
    pub fn bucket(&self) -> Option<(Bucket, f64)> {
        self.bucket
    }

    /// The same link at another rate.
    pub fn with_rate(&self, bits_per_second: f64) -> Result<Self> {
        Self::new(bits_per_second).map(|_| self.at_rate(bits_per_second))
    }

    /// Two rules of thumb for TCP, in bytes: the bandwidth-delay product (Villamizar and Song, "High Performance TCP in
    /// ANSNET"), and that over the square root of the long flows (Appenzeller, Keslassy and McKeown, "Sizing Router
    /// Buffers"). They aim at a busy link, and not at any loss.
    pub fn rules_of_thumb(&self, round_trip_seconds: f64, flows: f64) -> Result<[f64; 2]> {
        require!(
            (1e-12..=1e6).contains(&round_trip_seconds),
            InvalidArgument,
            "round_trip_seconds is {round_trip_seconds:?}: must be from 1e-12 to 1e6"
        );
        require!((1.0..=1e12).contains(&flows), InvalidArgument, "flows is {flows:?}: must be from 1 to 1e12");
        let product = round_trip_seconds * self.bytes_per_second();
        Ok([product.round(), (product / flows.sqrt()).round()])
    }

    /// The link for a trace whose sizes may hold some of its framing.
    pub(crate) fn for_trace(&self, trace: Option<&Trace>) -> Self {
        self.with_framing(trace.map_or(self.framing, |trace| self.framing.beyond(trace.encapsulation)))
    }

    /// A trace's way through this link.
    pub(crate) fn course(&self, trace: &Trace) -> Course {
        let (framing, bytes_per_second, burst) = (self.framing, self.bytes_per_second(), self.burst());
        Course { trace: trace.watched_by(&self.watcher), framing, bytes_per_second, burst }
    }

    pub(crate) fn at_rate(&self, bits_per_second: f64) -> Self {
        Self { bits_per_second, ..self.clone() }
    }

    pub(crate) fn bytes_per_second(&self) -> f64 {
        self.bits_per_second / 8.0
    }

    /// The time that it takes to send a packet of this size, with its framing.
    pub(crate) fn seconds_for(&self, bytes: f64) -> f64 {
        self.framing.wire_bytes(bytes) / self.bytes_per_second()
    }

    /// The backlog that tokens cover, so that it delays nothing.
    pub(crate) fn burst(&self) -> f64 {
        self.bucket.map_or(0.0, |bucket| bucket.1)
    }

    pub(crate) fn polices(&self) -> bool {
        matches!(self.bucket, Some((Bucket::Policer, _)))
    }

    /// Only a reader makes a tree, so a build without the readers leaves out all code that hangs on this.
    #[inline(always)]
    pub(crate) fn tree(&self) -> Option<&Branches> {
        if cfg!(feature = "formats") { self.branches.as_deref() } else { None }
    }

    /// Checks a limit against the largest frame that must fit in it, and joins it with the bucket.
    pub(crate) fn room(&self, limit: Limit, frame: f64) -> Result<Room> {
        let burst = self.burst();
        require!(
            self.bucket.is_none() || burst >= frame,
            InvalidArgument,
            "link has a burst of {burst:?} bytes: less than a packet of {frame:?} on the wire, which could never pass"
        );
        require!(
            !self.polices() || self.discipline.is_none(),
            InvalidArgument,
            "link is a policer, which has no queue for a discipline"
        );
        let mut own = self.discipline.as_ref().and_then(|discipline| discipline.room(self.bytes_per_second()));
        if let Some(branches) = self.tree() {
            let has_own_rate = self.bits_per_second == branches.tree.reach(&branches.leaves);
            require!(
                has_own_rate && self.rates().is_none() && self.bucket.is_none() && self.discipline.is_none(),
                InvalidArgument,
                "link is a tree of queues, which takes no other rate, bucket or discipline: change the text of tc"
            );
            own = branches.room();
            let is_own = |&room: &Room| match (limit, room) {
                (Limit::Packets(count), Room::Packets(own)) => count == own,
                (Limit::Bytes(bytes), Room::Bytes(own)) => bytes == own,
                _ => limit == Limit::Unbounded,
            };
            if let Some(room) = own.filter(is_own) {
                return Ok(room);
            }
            require!(
                branches.leaves.len() == 1,
                InvalidArgument,
                "limit does not say which of the tree's leaves it is for"
            );
        }
        let limit = match (limit, own) {
            (Limit::Unbounded, Some(Room::Bytes(bytes))) => Limit::Bytes(bytes),
            (Limit::Unbounded, Some(Room::Packets(count))) => Limit::Packets(count),
            _ => limit,
        };
        let bytes = match limit {
            _ if self.polices() => return Ok(Room::Bytes(burst)),
            Limit::Unbounded | Limit::Packets(UNBOUNDED) => return Ok(Room::Bytes(f64::INFINITY)),
            Limit::Packets(capacity) => {
                return check_capacity("limit", capacity, 0.0).map(|()| Room::Packets(capacity));
            }
            Limit::Bytes(bytes) => error::positive("limit", bytes)?,
            Limit::Seconds(seconds) => whole_if_near(error::positive("limit", seconds)? * self.bytes_per_second()),
        };
        require!(
            bytes >= frame,
            InvalidArgument,
            "limit is {bytes:?} bytes: less than a packet of {frame:?} on the wire, which would never fit"
        );
        Ok(Room::Bytes(check_bytes("limit", bytes)? + burst))
    }
}

/// A time times a rate is meant to be whole bytes when only rounding says otherwise.
fn whole_if_near(bytes: f64) -> f64 {
    if (bytes - bytes.round()).abs() <= 4.0 * f64::EPSILON * bytes { bytes.round() } else { bytes }
}
