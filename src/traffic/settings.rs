//! The settings of a class of flows that have a name and a number.

use super::flows::{FlowClass, Source};
use super::label::{ClassId, Label};
use super::needs::NEEDS;
use super::route::{MAX_HOPS, Route};
use super::tcp_flows::check_rtt;
use crate::error::{self, Result, fail, require};

fn within(name: &str, value: f64, least: f64, most: f64) -> Result<f64> {
    require!(
        (least..=most).contains(&value),
        InvalidArgument,
        "value is {value:?}: {name} must be from {least:?} to {most:?}"
    );
    Ok(value)
}

impl FlowClass {
    /// The same flows with one more setting, in seconds, bytes and bits per second. On is 1, and off is 0.
    ///
    /// | name | for | meaning |
    /// |---|---|---|
    /// | `band` | all | its band in `prio` or `drr`; 0 by default |
    /// | `class` | all | its class in a tree that was read from `tc`, as 65536 times the major number plus the minor |
    /// | `host` | all | the number of its host, for CAKE's host isolation; 0 by default |
    /// | `dscp` | all | its DiffServ code point, by which CAKE chooses a tin; 0 by default |
    /// | `reverse` | all | its data goes the way back, and its acknowledgments the way out; off by default |
    /// | `first-hop`, `last-hop` | all | the hops that its data crosses, counted from 1 along its own way; all by default |
    /// | `loss`, `goodput`, `max-delay`, `mean-delay`, `p99-delay` | all | a goal for this class alone |
    /// | `mean-completion`, `p99-completion` | transfers | a goal for the time that they take |
    /// | `last-completion` | transfers that start together | a goal for the mean time until the last of them ends |
    /// | `longest-rtt` | TCP | round-trip times are spread evenly from the class's own to this |
    /// | `ecn` | TCP | the queue may mark packets in place of dropping them; off by default, except for DCTCP |
    /// | `offload` | TCP | the sender sends about 1 ms of packets at once; on by default |
    /// | `window` | TCP | the receive window; by default 3 MB as on stock Linux, or twice the bandwidth-delay product if that is more |
    /// | `local` | TCP | the sender runs on the machine that has the first queue; off by default |
    /// | `min-rto` | TCP | the least retransmission timeout; 0.2 by default |
    /// | `bytes` | TCP | the size of a full packet as an Ethernet frame; 1514 by default |
    /// | `line` | TCP, video | the rate of each sender's own link |
    /// | `pace` | video | the sender spreads each frame out, at this many times its mean rate |
    /// | `keyframe` | video | the time from one keyframe to the next; the mean rate stays the same |
    /// | `keyframe-ratio` | video | how many times larger a keyframe is than another; 8 by default |
    /// | `variation` | video | the standard deviation of a frame's size, over its mean |
    pub fn with_setting(self, name: &str, value: f64) -> Result<Self> {
        if let Some(place) = NEEDS.iter().position(|&need| need == name) {
            return Ok(Self { needs: self.needs.with(place, value, self.tcp_transfers().is_some())?, ..self });
        }
        let is_on = || within(name, value, 0.0, 1.0).map(|value| value > 0.0);
        let labelled = |label| Ok(Self { label, ..self });
        let hop = || within(name, value, 1.0, MAX_HOPS as f64).map(|hop| hop as u8 - 1);
        match name {
            "longest-rtt" => {
                let longest =
                    within(name, check_rtt("value", value)?, self.as_tcp().map_or(0.0, |tcp| tcp.rtt[0]), 10.0)?;
                self.with_tcp(name, |tcp| tcp.rtt[1] = longest)
            }
            "ecn" => is_on().and_then(|is_on| self.with_tcp(name, |tcp| tcp.ecn = is_on)),
            "offload" => is_on().and_then(|is_on| self.with_tcp(name, |tcp| tcp.offload = is_on)),
            "window" => within(name, value, 1.0, f64::INFINITY)
                .and_then(|bytes| self.with_tcp(name, |tcp| tcp.window = Some(bytes))),
            "local" => is_on().and_then(|is_on| self.with_tcp(name, |tcp| tcp.is_local = is_on)),
            "min-rto" => within(name, value, 1e-5, 10.0)
                .and_then(|seconds| self.with_tcp(name, |tcp| tcp.least_timeout = seconds)),
            "band" => labelled(Label { band: Some(within(name, value, 0.0, 15.0)? as u8), ..self.label }),
            "dscp" => labelled(Label { dscp: within(name, value, 0.0, 63.0)? as u8, ..self.label }),
            "host" => labelled(Label { host: Some(within(name, value, 0.0, 255.0)? as u8), ..self.label }),
            "class" => {
                let id = ClassId::of_number(within(name, value, 1.0, u32::MAX.into())? as u32);
                labelled(Label { class: Some(id), ..self.label })
            }
            "bytes" => self.with_segment(value),
            "reverse" => Ok(Self { route: Route { is_reversed: is_on()?, ..self.route }, ..self }),
            "first-hop" => Ok(Self { route: Route { first: hop()?, ..self.route }, ..self }),
            "last-hop" => Ok(Self { route: Route { last: Some(hop()?), ..self.route }, ..self }),
            "line" if self.is_tcp() => Ok(Self { line_rate: Some(within(name, value, 1e3, 1e18)?), ..self }),
            "line" | "pace" | "keyframe" | "keyframe-ratio" | "variation" => self.with_video_setting(name, value),
            _ => fail!(InvalidArgument, "name is {:?}: flows have no such setting", error::excerpt(name)),
        }
    }

    fn with_video_setting(self, name: &str, value: f64) -> Result<Self> {
        let Some(mut clock) = self.as_clock().filter(|clock| !clock.is_poisson) else {
            fail!(InvalidArgument, "name is {name}, which only video has")
        };
        let (own_rate, mut line_rate) = (clock.bits_per_second(), self.line_rate);
        match name {
            "line" => line_rate = Some(within(name, value, 1.01 * own_rate, 1e18)?),
            "pace" => line_rate = Some(within(name, value, 1.01, 1e6)? * own_rate),
            "keyframe" => {
                let seconds = within(name, value, clock.period, 1e6 * clock.period)?;
                clock.frames_per_keyframe = (seconds / clock.period).round() as u32;
            }
            "keyframe-ratio" => clock.keyframe_ratio = within(name, value, 1.0, 100.0)?,
            _ => clock.variation = within(name, value, 0.0, 2.0)?,
        }
        Ok(Self { source: Source::Clock(clock), line_rate, ..self })
    }
}
