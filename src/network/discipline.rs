//! A queue discipline and its settings, with the defaults of `tc`. Times are in seconds.

use crate::error::{Result, fail, require};
use crate::queue::Room;

/// The most bands of `prio` and `drr`.
pub const MAX_BANDS: usize = 16;
/// The bytes in a turn of the band of `drr` that has the least weight.
pub(crate) const QUANTUM: f64 = 1514.0;

/// A memory limit counts whole buffers, of which a full packet fills about this share.
const USED_MEMORY: f64 = 2.0 / 3.0;
/// Unless it is given, CAKE's is what it sends in so many round trips, and at least so many bytes.
const MEMORY_ROUND_TRIPS: f64 = 4.0;
const LEAST_MEMORY: f64 = 4_194_304.0;

/// The number of long flows that `fq` is taken to hold, where only the order of magnitude matters.
const USUAL_FLOWS: f64 = 4.0;

/// How a queue orders its packets, and which it drops, where that is not simply first in, first out.
///
/// ```
/// let queue = linkq::Discipline::new("fq_codel")?.with("target", 0.01)?.with("ecn", 0.0)?;
/// assert_eq!((queue.name(), queue.get("interval")), ("fq_codel", Some(0.1)));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Discipline {
    pub(crate) kind: Kind,
    /// Words of `tc` that play no part in the model, and that its commands keep.
    pub(crate) other_words: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Codel(Codel),
    FqCodel(FqCodel),
    Cake(Cake),
    Pie(Pie),
    Red(Red),
    Sfq(Sfq),
    Fq(Fq),
    Prio(Prio),
    Drr(Drr),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Codel {
    /// In packets.
    pub limit: u32,
    pub target: f64,
    pub interval: f64,
    pub ecn: bool,
    /// Every packet that has waited for longer is marked, if its sender allows that.
    pub ce_threshold: Option<f64>,
}

impl Codel {
    pub const USUAL: Self = Self { limit: 1000, target: 0.005, interval: 0.1, ecn: false, ce_threshold: None };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FqCodel {
    /// Its limit is that of all flows together.
    pub codel: Codel,
    pub flows: u32,
    pub quantum: f64,
    /// In bytes of memory.
    pub memory_limit: Option<f64>,
}

impl FqCodel {
    pub const USUAL: Self = Self {
        codel: Codel { limit: 10_240, ecn: true, ..Codel::USUAL },
        flows: 1024,
        quantum: QUANTUM,
        memory_limit: None,
    };

    /// The bytes of packets that its memory holds. Unless it is given, that memory is 32 MB.
    pub fn most_bytes(&self) -> f64 {
        USED_MEMORY * self.memory_limit.unwrap_or(33_554_432.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cake {
    pub rtt: f64,
    /// 1, 3 or 4.
    pub tins: u32,
    pub flowblind: bool,
    /// Whether it has one queue for each host, by either address or by both.
    pub hosts: bool,
    pub srchost: bool,
    pub dsthost: bool,
    /// Whether it is fair among hosts first, and then among each one's flows.
    pub dual_srchost: bool,
    pub dual_dsthost: bool,
    /// In bytes of memory.
    pub memlimit: Option<f64>,
    /// Whether the packets that it drops count against its rate, as they have crossed the line in front of it.
    pub ingress: bool,
    /// Whether it drops acknowledgments that a later one in its queue makes needless, and whether it keeps none of them.
    pub ack_filter: bool,
    pub ack_filter_aggressive: bool,
}

impl Cake {
    pub const USUAL: Self = Self {
        rtt: 0.1,
        tins: 3,
        flowblind: false,
        hosts: false,
        srchost: false,
        dsthost: false,
        dual_srchost: false,
        dual_dsthost: false,
        memlimit: None,
        ingress: false,
        ack_filter: false,
        ack_filter_aggressive: false,
    };

    pub fn has_lane_by_host(&self) -> bool {
        self.hosts || self.srchost || self.dsthost
    }

    /// With `triple-isolate` it is not, as long as the other end of all flows is one host.
    pub fn is_fair_by_host(&self) -> bool {
        self.dual_srchost || self.dual_dsthost
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pie {
    /// In packets.
    pub limit: u32,
    pub target: f64,
    pub tupdate: f64,
    /// The two gains, in sixteenths.
    pub alpha: f64,
    pub beta: f64,
    pub ecn: bool,
    pub bytemode: bool,
}

impl Pie {
    pub const USUAL: Self =
        Self { limit: 1000, target: 0.015, tupdate: 0.015, alpha: 2.0, beta: 20.0, ecn: false, bytemode: false };
}

/// Its limit and thresholds are in bytes. Those that are not given follow from the others, as in tc-red(8).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Red {
    pub limit: f64,
    pub given_min: Option<f64>,
    pub given_max: Option<f64>,
    pub avpkt: f64,
    /// In packets.
    pub given_burst: Option<f64>,
    pub probability: f64,
    /// In bits a second.
    pub bandwidth: f64,
    pub ecn: bool,
    pub harddrop: bool,
}

impl Red {
    pub const USUAL: Self = Self {
        limit: 400_000.0,
        given_min: None,
        given_max: None,
        avpkt: 1000.0,
        given_burst: None,
        probability: 0.02,
        bandwidth: 1e7,
        ecn: false,
        harddrop: false,
    };

    pub fn max(&self) -> f64 {
        self.given_max.unwrap_or_else(|| self.given_min.map_or(self.limit / 4.0, |min| 3.0 * min).floor())
    }

    pub fn min(&self) -> f64 {
        self.given_min.unwrap_or_else(|| (self.max() / 3.0).floor())
    }

    pub fn burst(&self) -> f64 {
        self.given_burst.unwrap_or_else(|| ((2.0 * self.min() + self.max()) / (3.0 * self.avpkt)).floor())
    }

    fn check(&self) -> Result<()> {
        let (min, max, burst) = (self.min(), self.max(), self.burst());
        require!(
            min <= max,
            InvalidArgument,
            "link has RED with a min of {min} bytes: that must not be above its max of {max}"
        );
        require!(
            burst >= min / self.avpkt,
            InvalidArgument,
            "link has RED with a burst of {burst} packets: that must be at least its min over its avpkt"
        );
        Ok(())
    }
}

/// Its limits are in packets: for all flows together, and for each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sfq {
    pub limit: u32,
    pub depth: u32,
    pub quantum: f64,
}

impl Sfq {
    pub const USUAL: Self = Self { limit: 127, depth: 127, quantum: QUANTUM };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fq {
    pub limit: u32,
    pub flow_limit: u32,
    pub quantum: f64,
    /// The most that one flow may send, in bits a second.
    pub maxrate: Option<f64>,
}

impl Fq {
    pub const USUAL: Self = Self { limit: 10_000, flow_limit: 100, quantum: 2.0 * QUANTUM, maxrate: None };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Prio {
    pub bands: u32,
}

impl Prio {
    pub const USUAL: Self = Self { bands: 3 };
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Drr {
    /// By band. With none, there is one band.
    pub weights: Vec<f64>,
}

impl Drr {
    /// The bytes in a band's turn.
    pub fn quantum(&self, band: usize) -> f64 {
        let least = self.weights.iter().copied().fold(f64::INFINITY, f64::min);
        QUANTUM * self.weights.get(band).map_or(1.0, |weight| weight / least)
    }
}

impl Discipline {
    pub(crate) fn of(kind: Kind) -> Self {
        Self { kind, other_words: Vec::new() }
    }

    /// Whether it shares the link among flows, and drops only when it is full.
    pub(crate) fn only_shares(&self) -> bool {
        matches!(self.kind, Kind::Sfq(_) | Kind::Fq(_))
    }

    pub(crate) fn bands(&self) -> usize {
        match &self.kind {
            Kind::Prio(prio) => prio.bands as usize,
            Kind::Drr(drr) => drr.weights.len().max(1),
            _ => 1,
        }
    }

    pub(crate) fn cake(&self) -> Option<Cake> {
        if let Kind::Cake(cake) = self.kind { Some(cake) } else { None }
    }

    /// Whether it keeps a queue for each flow.
    pub(crate) fn parts_flows(&self) -> bool {
        matches!(self.kind, Kind::FqCodel(_)) || self.only_shares() || self.cake().is_some_and(|cake| !cake.flowblind)
    }

    /// Whether it marks the packets of senders that use ECN.
    pub(crate) fn marks(&self) -> bool {
        match self.kind {
            Kind::Codel(codel) | Kind::FqCodel(FqCodel { codel, .. }) => codel.ecn || codel.ce_threshold.is_some(),
            Kind::Cake(_) => true,
            Kind::Pie(pie) => pie.ecn,
            Kind::Red(red) => red.ecn,
            Kind::Sfq(_) | Kind::Fq(_) | Kind::Prio(_) | Kind::Drr(_) => false,
        }
    }

    /// About the most bytes that it lets TCP keep waiting: twice its target, or RED's upper threshold. `None` if it
    /// lets its queue fill.
    pub(crate) fn standing_bytes(&self, bytes_per_second: f64) -> Option<f64> {
        let target = match self.kind {
            Kind::Codel(codel) | Kind::FqCodel(FqCodel { codel, .. }) => codel.target,
            Kind::Cake(_) => Codel::USUAL.target,
            Kind::Pie(pie) => pie.target,
            Kind::Red(red) => return Some(red.max()),
            // A handful of flows each fill a lane.
            Kind::Fq(fq) => return Some(USUAL_FLOWS * QUANTUM * f64::from(fq.flow_limit)),
            Kind::Sfq(_) => return None,
            Kind::Prio(_) | Kind::Drr(_) => return None,
        };
        Some(2.0 * target * bytes_per_second)
    }

    /// The bytes above which it marks every packet, if it has such a step.
    pub(crate) fn threshold_bytes(&self, bytes_per_second: f64) -> Option<f64> {
        match self.kind {
            Kind::Codel(codel) | Kind::FqCodel(FqCodel { codel, .. }) => {
                codel.ce_threshold.map(|seconds| (seconds * bytes_per_second).round())
            }
            Kind::Red(red) => (red.ecn && red.max() - red.min() <= red.avpkt).then(|| red.min()),
            _ => None,
        }
    }

    /// The same discipline with such a step, on a link of this speed and for packets of this size. `None` if it can have none.
    pub(crate) fn with_threshold(&self, bytes: f64, bytes_per_second: f64, frame: f64) -> Option<Self> {
        let mut kind = self.kind.clone();
        match &mut kind {
            // `tc` takes whole microseconds.
            Kind::Codel(codel) | Kind::FqCodel(FqCodel { codel, .. }) => {
                codel.ce_threshold = Some((1e6 * bytes / bytes_per_second).ceil() / 1e6)
            }
            // With the least burst that `tc` takes, the average follows the queue within a few packets.
            Kind::Red(red) => {
                let (given_min, given_max, given_burst) =
                    (Some(bytes), Some(bytes + 1.0), Some((bytes / frame).floor() + 1.0));
                let bandwidth = 8.0 * bytes_per_second;
                *red = Red {
                    given_min,
                    given_max,
                    given_burst,
                    avpkt: frame,
                    probability: 1.0,
                    ecn: true,
                    harddrop: false,
                    bandwidth,
                    ..*red
                }
            }
            _ => return None,
        }
        Some(Self { kind, ..self.clone() })
    }

    /// Whether what it drops hangs on its past, and not only on what it holds.
    #[cfg(feature = "sim")]
    pub(crate) fn has_memory(&self) -> bool {
        self.codel_interval().is_some() || matches!(self.kind, Kind::Pie(_) | Kind::Red(_))
    }

    /// The interval of its CoDel, if it has one.
    #[cfg(feature = "sim")]
    pub(crate) fn codel_interval(&self) -> Option<f64> {
        match self.kind {
            Kind::Codel(codel) | Kind::FqCodel(FqCodel { codel, .. }) => Some(codel.interval),
            Kind::Cake(cake) => Some(cake.rtt),
            _ => None,
        }
    }

    /// Its own limit; `None` for bands, each of which has the question's.
    pub(crate) fn room(&self, bytes_per_second: f64) -> Option<Room> {
        Some(match self.kind {
            Kind::Codel(codel) | Kind::FqCodel(FqCodel { codel, .. }) => Room::Packets(codel.limit.into()),
            Kind::Cake(cake) => {
                let usual = (MEMORY_ROUND_TRIPS * bytes_per_second * cake.rtt).clamp(LEAST_MEMORY, u32::MAX.into());
                Room::Bytes((USED_MEMORY * cake.memlimit.unwrap_or(usual)).round())
            }
            Kind::Pie(Pie { limit, .. }) | Kind::Sfq(Sfq { limit, .. }) | Kind::Fq(Fq { limit, .. }) => {
                Room::Packets(limit.into())
            }
            Kind::Red(red) => Room::Bytes(red.limit),
            Kind::Prio(_) | Kind::Drr(_) => return None,
        })
    }

    /// Refuses settings that contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        match &self.kind {
            Kind::Red(red) => red.check(),
            Kind::Fq(Fq { maxrate: Some(_), .. }) => {
                fail!(InvalidArgument, "link has fq with a maxrate, which holds each flow back and is not modelled")
            }
            _ => Ok(()),
        }
    }

    /// The same discipline with this limit in place of its own, as near as it can count it.
    pub(crate) fn with_room(&self, room: Room, frame: f64) -> Self {
        let (packets, bytes) = match room {
            Room::Packets(count) => (count as f64, count as f64 * frame),
            Room::Bytes(bytes) => ((bytes / frame).ceil(), bytes),
        };
        let in_32_bits = |bytes: f64| bytes.round().min(u32::MAX.into());
        let mut kind = self.kind.clone();
        match &mut kind {
            Kind::Codel(codel) | Kind::FqCodel(FqCodel { codel, .. }) => codel.limit = packets as u32,
            Kind::Cake(cake) => cake.memlimit = Some(in_32_bits(bytes / USED_MEMORY)),
            Kind::Pie(Pie { limit, .. }) | Kind::Sfq(Sfq { limit, .. }) | Kind::Fq(Fq { limit, .. }) => {
                *limit = packets as u32
            }
            // Its thresholds stay where they were.
            Kind::Red(red) => {
                *red = Red { limit: in_32_bits(bytes), given_min: Some(red.min()), given_max: Some(red.max()), ..*red }
            }
            Kind::Prio(_) | Kind::Drr(_) => {}
        }
        Self { kind, ..self.clone() }
    }
}

#[cfg(test)]
#[test]
fn red_has_the_defaults_of_its_manual() {
    let red = Red { limit: 360_000.0, ..Red::USUAL };
    assert_eq!([red.min(), red.max(), red.burst()], [30_000.0, 90_000.0, 50.0]);
    assert!(Red { given_min: Some(10.0), given_max: Some(9.0), ..red }.check().is_err());
}
