//! When a flow that does not react sends, and how much at once.

use super::sampling::Random;
use crate::error::Result;

/// Times are in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Clock {
    /// The time from one packet or frame to the next; for Poisson arrivals, its mean.
    pub period: f64,
    /// What is sent at once: a packet, or a frame of the mean size.
    pub batch_bytes: f64,
    pub is_poisson: bool,
    pub pauses: Option<Pauses>,
    /// For video, the frames from one keyframe to the next. It is 1 where no frame differs.
    pub frames_per_keyframe: u32,
    /// How many times larger a keyframe is than another frame.
    pub keyframe_ratio: f64,
    /// The standard deviation of a frame's size, over its mean.
    pub variation: f64,
}

/// The mean times for which a flow is on and off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pauses {
    pub on: f64,
    pub off: f64,
}

/// The keyframes of H.264 are usually 5 to 10 times as large as its other frames.
const USUAL_KEYFRAME_RATIO: f64 = 8.0;

impl Clock {
    pub fn steady(period: f64, batch_bytes: f64) -> Self {
        Self {
            period,
            batch_bytes,
            is_poisson: false,
            pauses: None,
            frames_per_keyframe: 1,
            keyframe_ratio: USUAL_KEYFRAME_RATIO,
            variation: 0.0,
        }
    }

    /// The share of time that a flow is on.
    pub fn activity(self) -> f64 {
        self.pauses.map_or(1.0, |Pauses { on, off }| on / (on + off))
    }

    /// The bits a second of one flow while it is on.
    pub fn bits_per_second(self) -> f64 {
        8.0 * self.batch_bytes / self.period
    }

    pub fn has_varying_frames(self) -> bool {
        self.frames_per_keyframe > 1 || self.variation > 0.0
    }

    /// The mean bytes of a frame that is not a keyframe.
    pub fn plain_frame_bytes(self) -> f64 {
        let frames = f64::from(self.frames_per_keyframe);
        if frames > 1.0 { self.batch_bytes * frames / (frames - 1.0 + self.keyframe_ratio) } else { self.batch_bytes }
    }

    /// The mean bytes of a keyframe, or of any frame where there is none.
    pub fn keyframe_bytes(self) -> f64 {
        if self.frames_per_keyframe > 1 { self.keyframe_ratio * self.plain_frame_bytes() } else { self.batch_bytes }
    }

    /// The sizes of the packets that are sent at once.
    pub(super) fn batch(self, packet_bytes: f64) -> impl Iterator<Item = f64> {
        let whole = (self.batch_bytes / packet_bytes) as usize;
        std::iter::repeat_n(packet_bytes, whole).chain(Some(self.batch_bytes % packet_bytes).filter(|&rest| rest > 0.0))
    }

    /// The times at which one flow sends a batch before `end`, in order.
    pub(super) fn sample(self, random: &mut Random, end: f64, mut send: impl FnMut(f64) -> Result<()>) -> Result<()> {
        let exponential = |random: &mut Random| Ok::<_, crate::Error>(-random.uniform()?.ln());
        let gap = |random: &mut Random| if self.is_poisson { exponential(random) } else { Ok(1.0) };
        let stay = |is_on: bool, random: &mut Random| match self.pauses {
            Some(Pauses { on, off }) => exponential(random).map(|stay| stay * if is_on { on } else { off }),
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
}

#[cfg(test)]
#[test]
fn keyframes_leave_the_mean_size_as_it_is() {
    let clock = Clock { frames_per_keyframe: 60, ..Clock::steady(1.0 / 30.0, 6700.0) };
    assert_eq!([clock.plain_frame_bytes(), clock.keyframe_bytes()], [6000.0, 48_000.0]);
}
