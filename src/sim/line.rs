//! The link's transmitter. A token bucket is a transmitter that lets each packet go early, by up to its burst.

use super::packet::Packet;

pub struct Line {
    pub bytes_per_second: f64,
    pub seconds_per_byte: f64,
    burst_seconds: f64,
    /// When all that it has taken will have been sent; for a bucket, when that is full again.
    paid_until: f64,
    /// The time of one packet of the train that it took last.
    packet_seconds: f64,
}

impl Line {
    pub fn new(bytes_per_second: f64, burst_bytes: f64) -> Self {
        let seconds_per_byte = 1.0 / bytes_per_second;
        Self {
            bytes_per_second,
            seconds_per_byte,
            burst_seconds: burst_bytes * seconds_per_byte,
            paid_until: 0.0,
            packet_seconds: 1.0,
        }
    }

    /// Goes on at another speed, with the same burst and the same bytes still to send.
    pub fn set_speed(&mut self, now: f64, bytes_per_second: f64) {
        let slower_by = self.bytes_per_second / bytes_per_second;
        self.paid_until = now + later(self.paid_until - now, 0.0) * slower_by;
        (self.burst_seconds, self.packet_seconds) = (self.burst_seconds * slower_by, self.packet_seconds * slower_by);
        (self.bytes_per_second, self.seconds_per_byte) = (bytes_per_second, 1.0 / bytes_per_second);
    }

    /// `None` if it is no token bucket.
    pub fn burst_bytes(&self) -> Option<f64> {
        (self.burst_seconds > 0.0).then_some(self.burst_seconds * self.bytes_per_second)
    }

    /// When it can take another packet.
    #[inline]
    pub fn ready(&self) -> f64 {
        self.paid_until - self.burst_seconds
    }

    /// The bytes that it has taken and not yet sent, or the tokens that are missing.
    #[inline]
    pub fn unsent_bytes(&self, now: f64) -> f64 {
        later(self.paid_until - now, 0.0) * self.bytes_per_second
    }

    /// The packets that it has taken and not yet let go.
    #[inline]
    pub fn unsent_packets(&self, now: f64) -> u32 {
        let left = self.ready() - now;
        if left <= self.packet_seconds { u32::from(left > 0.0) } else { (left / self.packet_seconds - 1e-6) as u32 + 1 }
    }

    /// Takes a train, and returns when the last of it leaves.
    #[inline]
    pub fn send(&mut self, now: f64, train: Packet) -> f64 {
        self.packet_seconds = f64::from(train.bytes) * self.seconds_per_byte;
        self.paid_until = later(self.paid_until, now) + self.packet_seconds * f64::from(train.count);
        later(self.ready(), now)
    }

    /// All that it has yet to send is done so much later, as when its rate has been below the usual one.
    #[inline]
    pub fn postpone(&mut self, seconds: f64) {
        self.paid_until += seconds;
    }

    /// Spends the time of so many bytes without sending them.
    pub fn waste(&mut self, now: f64, bytes: f64) {
        self.paid_until = later(self.paid_until, now) + bytes * self.seconds_per_byte;
    }

    /// The bytes that it has taken and not yet let go.
    pub fn delayed_bytes(&self, now: f64) -> f64 {
        later(self.ready() - now, 0.0) * self.bytes_per_second
    }
}

/// The greater of two times. Neither is ever NaN, which `f64::max` spends time on.
#[inline]
pub fn later(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
pub fn sooner(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// How many packets of a train fit in so many bytes. The allowance is for rounding in times.
#[inline]
pub fn fitting(train: Packet, room: f64) -> u16 {
    let room = room + 1e-4;
    if train.total_bytes() <= room { train.count } else { (room / f64::from(train.bytes)) as u16 }
}

#[cfg(test)]
#[test]
fn a_bucket_lets_its_burst_go_at_once_and_the_rest_at_its_rate() {
    let (mut line, train) = (Line::new(1000.0, 250.0), |count| Packet { bytes: 100.0, count, ..Packet::default() });
    assert_eq!(line.send(0.0, train(2)), 0.0);
    assert!((line.send(0.0, train(3)) - 0.25).abs() < 1e-15);
    assert_eq!([0.0, 0.1, 0.2, 0.3].map(|now| line.unsent_packets(now)), [3, 2, 1, 0]);
}

#[cfg(test)]
#[test]
fn the_rest_of_a_packet_goes_at_the_new_speed() {
    let mut line = Line::new(100.0, 0.0);
    line.send(0.0, Packet { bytes: 100.0, count: 1, ..Packet::default() });
    line.set_speed(0.5, 400.0);
    assert_eq!((line.ready(), line.unsent_bytes(0.5)), (0.625, 50.0));
}
