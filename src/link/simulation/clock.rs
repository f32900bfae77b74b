//! The host's time, and how far a simulation may be taken.

use crate::error::{Result, require};
use crate::wording::short;

/// Up to this time, a double tells nanoseconds apart.
const MOST_SECONDS: f64 = 1e7;
/// One call simulates at most so many packets of the question's own traffic, which takes some seconds.
const MOST_PACKETS_IN_CALL: f64 = 1e8;
/// A flow's packets are numbered in 32 bits.
const MOST_PACKETS: f64 = 4e9;

#[derive(Clone, Copy, Default)]
pub struct Clock {
    /// The latest time of any call, and the latest that events were taken up to.
    pub now: f64,
    pub heard: f64,
    /// The most packets a second that the question's own traffic can send, and the most that it can have sent.
    pub packet_rate: f64,
    packets: f64,
}

impl Clock {
    /// The clock at a later time, which the argument of this name gives.
    #[inline]
    pub fn at(self, name: &str, time: f64) -> Result<Self> {
        require!(time.is_finite(), InvalidArgument, "{name} is {time:?}: must be finite");
        require!(
            time >= self.now,
            InvalidArgument,
            "{name} is {time:?}: it goes back, as the simulation has reached {:?}",
            self.now
        );
        require!(
            time <= MOST_SECONDS,
            LimitExceeded,
            "{name} is {time:?}: the limit is 1e7 seconds from the simulation's start"
        );
        let packets = (time - self.now) * self.packet_rate;
        require!(
            packets <= MOST_PACKETS_IN_CALL,
            LimitExceeded,
            "{name} is {time:?}: one call simulates at most 1e8 packets, so go on by at most {} s at a time",
            short(MOST_PACKETS_IN_CALL / self.packet_rate)
        );
        require!(
            self.packets + packets <= MOST_PACKETS,
            LimitExceeded,
            "{name} is {time:?}: the question's own traffic could then have sent over 4e9 packets, which is the limit"
        );
        Ok(Self { now: time, packets: self.packets + packets, ..self })
    }
}

#[cfg(test)]
#[test]
fn time_goes_on_in_steps_of_bounded_work() {
    let clock = Clock { packet_rate: 1e6, ..Clock::default() }.at("time", 100.0).unwrap();
    assert!([99.0, f64::NAN, f64::INFINITY, 201.0].iter().all(|&time| clock.at("time", time).is_err()));
    assert!((2..=41).try_fold(clock, |clock, step| clock.at("time", 100.0 * f64::from(step))).is_err());
}
