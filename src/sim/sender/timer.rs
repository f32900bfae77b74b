//! A sender's round-trip time and its timeouts (RFC 6298 and RFC 8985), with the bounds of Linux.

use crate::sim::line::{later, sooner};

/// Two ticks of a kernel at 250 Hz.
const PROBE_MARGIN: f64 = 0.008;
const LONGEST: f64 = 120.0;
/// Before there is a round trip to go by.
pub const FIRST_TIMEOUT: f64 = 1.0;

pub struct Rtt {
    pub smoothed: f64,
    variation: f64,
    /// A timeout is at least this much longer than the round trip. It is also the wait for a delayed acknowledgment.
    least_margin: f64,
}

impl Rtt {
    pub fn new(first: f64, least_margin: f64) -> Self {
        Self { smoothed: first, variation: 0.5 * first, least_margin }
    }

    #[inline]
    pub fn add(&mut self, rtt: f64) {
        self.variation += 0.25 * ((rtt - self.smoothed).abs() - self.variation);
        self.smoothed += 0.125 * (rtt - self.smoothed);
    }

    /// After so many timeouts in a row.
    #[inline]
    pub fn timeout(&self, backoff: u8) -> f64 {
        sooner((self.smoothed + later(self.least_margin, 4.0 * self.variation)) * f64::from(1_u32 << backoff), LONGEST)
    }

    /// The silence after which one more packet is sent, to learn whether the last ones were lost.
    #[inline]
    pub fn probe_timeout(&self, flight: u32) -> f64 {
        sooner(2.0 * self.smoothed + if flight == 1 { self.least_margin } else { PROBE_MARGIN }, self.timeout(0))
    }
}

#[cfg(test)]
#[test]
fn a_steady_path_times_out_200_ms_after_its_round_trip() {
    let mut rtt = Rtt::new(0.5, 0.2);
    (0..400).for_each(|_| rtt.add(0.05));
    let expected =
        [(rtt.timeout(0), 0.25), (rtt.timeout(2), 1.0), (rtt.probe_timeout(9), 0.108), (rtt.probe_timeout(1), 0.25)];
    assert!(expected.iter().all(|(got, want)| (got - want).abs() < 1e-12));
}
