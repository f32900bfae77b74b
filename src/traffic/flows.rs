//! Traffic as a planner knows it: so many calls, so many cameras.

use super::clock::{Clock, Pauses};
use super::label::Label;
use super::name::Name;
use super::needs::Needs;
use super::route::Route;
use super::sampling::Random;
use super::tcp::{TCP_HEADERS, Tcp};
use crate::error::{self, Result, fail, require};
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
    pub(crate) source: Source,
    /// The size of a full packet.
    pub(crate) packet_bytes: f64,
    /// The rate of each sender's own link, in bits a second.
    pub(crate) line_rate: Option<f64>,
    pub(crate) label: Label,
    pub(crate) route: Route,
    pub(crate) name: Name,
    pub(crate) needs: Needs,
}

/// What decides when a flow sends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    Clock(Clock),
    Tcp(Tcp),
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
        let way = if self.route.is_reversed { " in reverse" } else { "" };
        let kind = match self.source {
            Source::Tcp(tcp) if self.starts_together() => {
                let what = if self.count == 1 { "transfer" } else { "transfers at once" };
                return write!(f, "{} {} {what}{way}", self.count, tcp.algorithm.name());
            }
            Source::Tcp(Tcp { algorithm, transfers: Some(_), .. }) => {
                return write!(f, "{} transfers{way}", algorithm.name());
            }
            Source::Tcp(tcp) => tcp.algorithm.name(),
            Source::Clock(clock) if clock.is_poisson => "Poisson",
            Source::Clock(_) if self.is_video() => "video",
            Source::Clock(_) => "periodic",
        };
        write!(f, "{} {kind} flow{}{way}", self.count, if self.count == 1 { "" } else { "s" })
    }
}

impl FlowClass {
    pub(super) fn one(source: Source, packet_bytes: f64) -> Self {
        let (label, route, name, needs) = Default::default();
        Self { count: 1, source, packet_bytes, line_rate: None, label, route, name, needs }
    }

    pub(crate) fn as_clock(self) -> Option<Clock> {
        if let Source::Clock(clock) = self.source { Some(clock) } else { None }
    }

    pub(crate) fn as_tcp(self) -> Option<Tcp> {
        if let Source::Tcp(tcp) = self.source { Some(tcp) } else { None }
    }

    /// The same flows with their clock changed, if they have one.
    pub(crate) fn with_clock(mut self, change: impl FnOnce(&mut Clock)) -> Self {
        if let Source::Clock(clock) = &mut self.source {
            change(clock);
        }
        self
    }

    /// Flows that are always on, each at this rate.
    pub fn periodic(count: u64, bits_per_second: f64, packet_bytes: f64) -> Result<Self> {
        let packet_bytes = check_size("packet_bytes", packet_bytes)?;
        let period =
            check_time("bits_per_second", 8.0 * packet_bytes / error::positive("bits_per_second", bits_per_second)?)?;
        Self::one(Source::Clock(Clock::steady(period, packet_bytes)), packet_bytes).with_count(count)
    }

    /// A G.711 call: 50 packets a second, each 214 bytes as an Ethernet frame.
    pub(crate) fn call() -> Result<Self> {
        Self::periodic(1, 50.0 * 8.0 * 214.0, 214.0)
    }

    /// Background traffic: Poisson arrivals at this rate.
    pub fn poisson(bits_per_second: f64, packet_bytes: f64) -> Result<Self> {
        Ok(Self::periodic(1, bits_per_second, packet_bytes)?.with_clock(|clock| clock.is_poisson = true))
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
        Self::one(Source::Clock(Clock::steady(period, batch_bytes)), packet_bytes).with_count(count)
    }

    /// The same flows, each on and off for exponential times with these means. Its clock runs on while it is off.
    pub fn on_off(self, on_seconds: f64, off_seconds: f64) -> Result<Self> {
        let Source::Clock(clock) = self.source else {
            fail!(InvalidArgument, "flows are TCP, which cannot pause: use transfers for that")
        };
        require!(!clock.is_poisson, InvalidArgument, "flows are a Poisson class, which is always on");
        let on = check_time("on_seconds", error::positive("on_seconds", on_seconds)?)?;
        let does_pause = error::non_negative("off_seconds", off_seconds)? > 0.0;
        let off = does_pause.then(|| check_time("off_seconds", off_seconds)).transpose()?;
        Ok(self.with_clock(|clock| clock.pauses = off.map(|off| Pauses { on, off })))
    }

    /// So many of the same flows, from 1 to [`MAX_FLOWS`].
    pub fn with_count(self, count: u64) -> Result<Self> {
        require!(count > 0, InvalidArgument, "count is 0: a class needs 1 or more flows");
        require!(count <= MAX_FLOWS, LimitExceeded, "count is {count}: the limit is {MAX_FLOWS} flows");
        Ok(Self { count, ..self })
    }

    /// The same flows with a name of up to 31 bytes, by which answers call them. No two classes of a traffic may share one.
    pub fn with_name(self, name: &str) -> Result<Self> {
        Ok(Self { name: Name::new(name)?, ..self })
    }

    /// The name that it was given.
    pub fn name(&self) -> Option<&str> {
        self.name.text()
    }

    /// Whether its data goes the way back.
    pub fn is_reversed(self) -> bool {
        self.route.is_reversed
    }

    /// The number of flows.
    pub fn count(self) -> u64 {
        self.count
    }

    /// The mean rate of the whole class. It is 0 for long TCP flows and for transfers that start together, which send what the
    /// link leaves them.
    pub fn mean_bits_per_second(self) -> f64 {
        match self.source {
            Source::Clock(clock) => self.count as f64 * clock.activity() * 8.0 * clock.batch_bytes / clock.period,
            Source::Tcp(tcp) => 8.0 * self.transfer_packet_rate(tcp) * self.packet_bytes,
        }
    }

    /// The full-size packets a second that TCP must send whatever happens: those of transfers, and none of long flows.
    pub(super) fn transfer_packet_rate(self, tcp: Tcp) -> f64 {
        let bytes = tcp.transfers.map_or(0.0, |transfers| transfers.per_second * transfers.mean_bytes);
        self.count as f64 * bytes / (self.packet_bytes - TCP_HEADERS)
    }

    /// The share of time that a flow is on.
    pub(crate) fn activity(self) -> f64 {
        self.as_clock().map_or(1.0, Clock::activity)
    }

    pub(crate) fn pauses(self) -> Option<Pauses> {
        self.as_clock()?.pauses
    }

    pub(crate) fn is_tcp(self) -> bool {
        self.as_tcp().is_some()
    }

    pub(crate) fn is_poisson(self) -> bool {
        self.as_clock().is_some_and(|clock| clock.is_poisson)
    }

    pub(crate) fn is_video(self) -> bool {
        self.as_clock().is_some_and(|clock| clock.batch_bytes > self.packet_bytes) || self.is_uneven()
    }

    /// Whether its frames differ from each other, or are sent over some time.
    pub(crate) fn is_uneven(self) -> bool {
        self.as_clock().is_some_and(|clock| clock.has_varying_frames() || self.line_rate.is_some())
    }

    /// The classes that are not TCP, each with its clock.
    pub(crate) fn clocked(classes: &[Self]) -> impl Iterator<Item = (Self, Clock)> {
        classes.iter().filter_map(|&class| Some((class, class.as_clock()?)))
    }

    /// The packets, as seconds and bytes in order of time, that some classes send in this time with one set of phases.
    pub(crate) fn packets(classes: &[Self], random: &mut Random, seconds: f64, most: usize) -> Result<Vec<(f64, u32)>> {
        let events = |(class, clock): (Self, Clock)| {
            let switches = clock.pauses.map_or(0.0, |Pauses { on, off }| 2.0 / (on + off));
            class.count as f64 * seconds * (switches + (clock.batch_bytes / class.packet_bytes).ceil() / clock.period)
        };
        let events: f64 = Self::clocked(classes).map(events).sum();
        require!(
            events <= most as f64,
            LimitExceeded,
            "seconds is {seconds:?}: the flows could send more than {most} packets"
        );
        let mut packets = Vec::new();
        for (class, clock) in Self::clocked(classes) {
            for _ in 0..class.count {
                clock.sample(random, seconds, |time| {
                    clock
                        .batch(class.packet_bytes)
                        .try_for_each(|bytes| alloc::push(&mut packets, (time, bytes as u32)))
                })?;
            }
        }
        packets.order_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        Ok(packets)
    }
}
