//! A token bucket, kept as the time at which it will be full again.

use crate::network::tree::Tokens;
use crate::sim::line::later;
use crate::sim::packet::Packet;
use crate::traffic::Framing;

/// The bytes of a train with this framing.
#[inline]
pub fn cost(train: Packet, framing: Framing) -> f64 {
    if train.is_reply() { 0.0 } else { framing.wire_bytes(train.size.into()) * f64::from(train.count) }
}

#[derive(Clone, Copy)]
pub struct Bucket {
    seconds_per_byte: f64,
    burst_seconds: f64,
    full_at: f64,
}

impl Bucket {
    pub fn new(Tokens { rate, burst }: Tokens) -> Self {
        let seconds_per_byte = 8.0 / rate;
        Self { seconds_per_byte, burst_seconds: burst * seconds_per_byte, full_at: 0.0 }
    }

    /// One that holds nothing.
    pub fn of_rate(rate: f64) -> Self {
        Self::new(Tokens { rate, burst: 0.0 })
    }

    /// From when on it owes nothing.
    #[inline]
    pub fn even_at(&self) -> f64 {
        self.full_at - self.burst_seconds
    }

    /// From when on it has tokens for so many bytes.
    #[inline]
    pub fn has_at(&self, bytes: f64) -> f64 {
        self.even_at() + bytes * self.seconds_per_byte
    }

    pub fn tokens(&self, now: f64) -> f64 {
        (self.burst_seconds - later(self.full_at - now, 0.0)) / self.seconds_per_byte
    }

    #[inline]
    pub fn take(&mut self, now: f64, bytes: f64) {
        self.full_at = later(self.full_at, now) + bytes * self.seconds_per_byte;
    }

    /// Forgives what it owes beyond so many seconds of its rate.
    #[inline]
    pub fn owe_at_most(&mut self, now: f64, seconds: f64) {
        self.full_at = self.full_at.min(now + seconds + self.burst_seconds);
    }
}

#[cfg(test)]
#[test]
fn tokens_come_back_at_the_rate_up_to_the_burst() {
    let mut bucket = Bucket::new(Tokens { rate: 8.0, burst: 4.0 });
    bucket.take(0.0, 6.0);
    assert_eq!((bucket.even_at(), bucket.has_at(3.0)), (2.0, 5.0));
    assert_eq!([3.0, 9.0].map(|now| bucket.tokens(now)), [1.0, 4.0]);
}
