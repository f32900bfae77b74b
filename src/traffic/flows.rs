//! Traffic as a planner knows it: so many calls, so many cameras.

use super::sampling::Random;
use super::tcp::Tcp;
use crate::error::{self, Result, require};
use crate::numeric::alloc;
use crate::numeric::order::Order;

/// The most flows in a class.
pub const MAX_FLOWS: u64 = 1_000_000;
/// The most packets in a frame.
const MOST_PACKETS_IN_FRAME: f64 = 1e5;
/// The times, in seconds, that a flow may have between its packets, and on or off.
const TIMES: std::ops::RangeInclusive<f64> = 1e-12..=1e9;

/// A number of like flows. Each sends periodically while it is on, with a random phase of its own; or is TCP.
///
/// ```
/// use linkq::FlowClass;
///
/// let calls = FlowClass::periodic(180, 80e3, 200.0)?.on_off(1.0, 1.35)?;
/// let cameras = FlowClass::frames(20, 12_000.0, 30.0, 1200.0)?;
/// assert_eq!(cameras.mean_bits_per_second(), 20.0 * 12_000.0 * 8.0 * 30.0);
/// assert!(calls.mean_bits_per_second() < 180.0 * 80e3);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FlowClass {
    pub(crate) count: u64,
    /// The time from one packet or frame to the next; for Poisson arrivals, its mean.
    pub(crate) period: f64,
    pub(crate) packet_bytes: f64,
    /// What is sent at once: a packet, or a frame of the mean size.
    pub(crate) batch_bytes: f64,
    pub(crate) is_poisson: bool,
    /// The mean times on and off.
    pub(crate) on_off: Option<(f64, f64)>,
    /// For TCP, which has no period.
    pub(crate) tcp: Option<Tcp>,
    /// The rate of each sender's own link, in bits a second.
    pub(crate) line_rate: Option<f64>,
    /// Its band in `prio` or `drr`, and its DiffServ code point, by which CAKE chooses a tin.
    pub(crate) band: u8,
    pub(crate) dscp: u8,
    /// For video: the frames from one keyframe to the next, and how many times larger it is than another.
    pub(crate) keyframes: (u32, f64),
    /// The standard deviation of a frame's size, over its mean.
    pub(crate) variation: f64,
}

pub(crate) fn check_size(name: impl std::fmt::Display, bytes: f64) -> Result<f64> {
    let is_valid = bytes.fract() == 0.0 && (1.0..=1e9).contains(&bytes);
    require!(is_valid, InvalidArgument, "{name} is {bytes:?}: a size must be a whole number of bytes from 1 to 1e9");
    Ok(bytes)
}

fn check_time(name: &str, seconds: f64) -> Result<f64> {
    require!(
        TIMES.contains(&seconds),
        LimitExceeded,
        "{name} gives a time of {seconds:?} s: the limits are 1e-12 and 1e9"
    );
    Ok(seconds)
}

/// In a few words, such as "4 cubic flows".
impl std::fmt::Display for FlowClass {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let kind = match self.tcp {
            Some(Tcp { algorithm, transfers: Some(_), .. }) => return write!(f, "{} transfers", algorithm.name()),
            Some(tcp) => tcp.algorithm.name(),
            None if self.is_poisson => "Poisson",
            None if self.is_video() => "video",
            None => "periodic",
        };
        write!(f, "{} {kind} flow{}", self.count, if self.count == 1 { "" } else { "s" })
    }
}

impl FlowClass {
    fn one(period: f64, packet_bytes: f64, batch_bytes: f64) -> Self {
        Self {
            count: 1,
            period,
            packet_bytes,
            batch_bytes,
            is_poisson: false,
            on_off: None,
            tcp: None,
            line_rate: None,
            band: 0,
            dscp: 0,
            keyframes: (1, 8.0),
            variation: 0.0,
        }
    }

    /// Flows that are always on, each at this rate.
    pub fn periodic(count: u64, bits_per_second: f64, packet_bytes: f64) -> Result<Self> {
        let packet_bytes = check_size("packet_bytes", packet_bytes)?;
        let period =
            check_time("bits_per_second", 8.0 * packet_bytes / error::positive("bits_per_second", bits_per_second)?)?;
        Self::one(period, packet_bytes, packet_bytes).with_count(count)
    }

    /// Background traffic: Poisson arrivals at this rate.
    pub fn poisson(bits_per_second: f64, packet_bytes: f64) -> Result<Self> {
        Ok(Self { is_poisson: true, ..Self::periodic(1, bits_per_second, packet_bytes)? })
    }

    /// Video: each frame is cut into packets, which all arrive at once.
    pub fn frames(count: u64, frame_bytes: f64, frames_per_second: f64, packet_bytes: f64) -> Result<Self> {
        let batch_bytes = check_size("frame_bytes", frame_bytes)?;
        let packet_bytes = check_size("packet_bytes", packet_bytes)?.min(batch_bytes);
        require!(
            batch_bytes <= MOST_PACKETS_IN_FRAME * packet_bytes,
            LimitExceeded,
            "frame_bytes is {frame_bytes:?}: the limit is 1e5 packets"
        );
        let period = check_time("frames_per_second", 1.0 / error::positive("frames_per_second", frames_per_second)?)?;
        Self::one(period, packet_bytes, batch_bytes).with_count(count)
    }

    /// The same flows, each on and off for exponential times with these means. Its clock runs on while it is off.
    pub fn on_off(self, on_seconds: f64, off_seconds: f64) -> Result<Self> {
        require!(!self.is_poisson, InvalidArgument, "flows are a Poisson class, which is always on");
        require!(self.tcp.is_none(), InvalidArgument, "flows are TCP, which cannot pause: use transfers for that");
        let on = check_time("on_seconds", error::positive("on_seconds", on_seconds)?)?;
        if error::non_negative("off_seconds", off_seconds)? == 0.0 {
            return Ok(Self { on_off: None, ..self });
        }
        Ok(Self { on_off: Some((on, check_time("off_seconds", off_seconds)?)), ..self })
    }

    /// So many of the same flows, from 1 to [`MAX_FLOWS`].
    pub fn with_count(self, count: u64) -> Result<Self> {
        require!(count > 0, InvalidArgument, "count is 0: a class needs 1 or more flows");
        require!(count <= MAX_FLOWS, LimitExceeded, "count is {count}: the limit is {MAX_FLOWS} flows");
        Ok(Self { count, ..self })
    }

    /// The number of flows.
    pub fn count(self) -> u64 {
        self.count
    }

    /// The mean rate of the whole class. It is 0 for long TCP flows, which send what the link leaves them.
    pub fn mean_bits_per_second(self) -> f64 {
        let own = self.count as f64 * self.activity() * 8.0 * self.batch_bytes / self.period;
        self.tcp_packet_rate().map_or(own, |packets| 8.0 * packets * self.packet_bytes)
    }

    /// The share of time that a flow is on.
    pub(crate) fn activity(self) -> f64 {
        self.on_off.map_or(1.0, |(on, off)| on / (on + off))
    }

    pub(crate) fn is_video(self) -> bool {
        self.batch_bytes > self.packet_bytes || self.is_uneven()
    }

    /// Whether its frames differ from each other, or are sent over some time.
    pub(crate) fn is_uneven(self) -> bool {
        self.tcp.is_none() && (self.keyframes.0 > 1 || self.variation > 0.0 || self.line_rate.is_some())
    }

    /// The mean bytes of a keyframe and of any other frame.
    pub(crate) fn frame_bytes(self) -> [f64; 2] {
        let (frames, ratio) = (f64::from(self.keyframes.0), self.keyframes.1);
        let other = self.batch_bytes * frames / (frames - 1.0 + ratio);
        if frames > 1.0 { [ratio * other, other] } else { [self.batch_bytes; 2] }
    }

    /// The sizes of the packets that are sent at once.
    fn batch(self) -> impl Iterator<Item = f64> {
        let whole = (self.batch_bytes / self.packet_bytes) as usize;
        std::iter::repeat_n(self.packet_bytes, whole)
            .chain(Some(self.batch_bytes % self.packet_bytes).filter(|&rest| rest > 0.0))
    }

    /// The times at which one flow sends a batch before `end`, in order.
    fn sample(self, random: &mut Random, end: f64, mut send: impl FnMut(f64) -> Result<()>) -> Result<()> {
        let exponential = |random: &mut Random| Ok::<_, crate::Error>(-random.uniform()?.ln());
        let gap = |random: &mut Random| if self.is_poisson { exponential(random) } else { Ok(1.0) };
        let stay = |is_on: bool, random: &mut Random| match self.on_off {
            Some((on, off)) => exponential(random).map(|stay| stay * if is_on { on } else { off }),
            None => Ok(f64::INFINITY),
        };
        let mut time = self.period * if self.is_poisson { exponential(random)? } else { random.uniform()? };
        let mut is_on = random.uniform()? < self.activity();
        let mut until = stay(is_on, random)?;
        while time < end {
            if until <= time {
                is_on = !is_on;
                until += stay(is_on, random)?;
            } else if is_on {
                send(time)?;
                time += self.period * gap(random)?;
            } else {
                time += self.period * ((until - time) / self.period).ceil();
            }
        }
        Ok(())
    }

    /// The packets, as seconds and bytes in order of time, that some classes send in this time with one set of phases.
    pub(crate) fn packets(classes: &[Self], random: &mut Random, seconds: f64, most: usize) -> Result<Vec<(f64, u32)>> {
        let events = |class: &Self| {
            let switches = class.on_off.map_or(0.0, |(on, off)| 2.0 / (on + off));
            class.count as f64 * seconds * (switches + (class.batch_bytes / class.packet_bytes).ceil() / class.period)
        };
        let events: f64 = classes.iter().map(events).sum();
        require!(
            events <= most as f64,
            LimitExceeded,
            "seconds is {seconds:?}: the flows could send more than {most} packets"
        );
        let mut packets = Vec::new();
        for class in classes {
            for _ in 0..class.count {
                class.sample(random, seconds, |time| {
                    class.batch().try_for_each(|bytes| alloc::push(&mut packets, (time, bytes as u32)))
                })?;
            }
        }
        packets.order_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        Ok(packets)
    }
}
