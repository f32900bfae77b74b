//! A device's count of bytes, and the throughput that it shows.

/// So many readings are kept, at least so many seconds apart.
const KEPT: usize = 32;
const SPACING: f64 = 0.02;
/// A counter has been reset, and has not wrapped or run on, if it gains more than this many times the most rate allows, and a
/// burst of so many bytes. Where no most rate is known, it is taken to be this one.
const MOST_EXCESS: f64 = 100.0;
const BURST_BYTES: f64 = 1e6;
const USUAL_MOST: f64 = 1e9;
/// The count is carried on from the latest reading for at most so many seconds.
const LONGEST_GUESS: f64 = 0.25;

#[derive(Clone, Copy, Default)]
struct Reading {
    time: f64,
    /// Since the first reading.
    bytes: f64,
}

#[derive(Clone, Default)]
pub struct Counter {
    raw: u64,
    latest: Option<Reading>,
    ring: [Reading; KEPT],
    count: usize,
}

impl Counter {
    /// `most` is the most rate of its direction, in bits a second.
    pub fn add(&mut self, time: f64, raw: u64, most: Option<f64>) {
        let before = std::mem::replace(&mut self.raw, raw);
        let bytes = self.latest.map_or(0.0, |latest| {
            let is_wrap = raw < before && (1 << 31..1 << 32).contains(&before);
            let gain = if is_wrap { raw + (1 << 32) - before } else { raw.wrapping_sub(before) } as f64;
            let possible = MOST_EXCESS * most.unwrap_or(USUAL_MOST) / 8.0 * (time - latest.time) + BURST_BYTES;
            if gain <= possible { latest.bytes + gain } else { self.bytes_at(time) }
        });
        self.latest = Some(Reading { time, bytes });
        if self.count == 0 || time - self.ring[(self.count - 1) % KEPT].time >= 0.99 * SPACING {
            self.ring[self.count % KEPT] = Reading { time, bytes };
            // Only the remainder matters once the ring is full.
            self.count = if self.count + 1 == 2 * KEPT { KEPT } else { self.count + 1 };
        }
    }

    /// The bits a second over at least this time before the latest reading, or over all that is kept.
    pub fn rate_over(&self, seconds: f64) -> f64 {
        let Some(latest) = self.latest else { return 0.0 };
        let mut earlier = (1..=self.count.min(KEPT)).map(|back| self.ring[(self.count - back) % KEPT]);
        let oldest = self.ring[self.count.saturating_sub(KEPT) % KEPT];
        let start = earlier.find(|reading| latest.time - reading.time >= 0.99 * seconds).unwrap_or(oldest);
        if latest.time > start.time {
            8.0 * (latest.bytes - start.bytes) / (latest.time - start.time).max(0.1 * SPACING)
        } else {
            0.0
        }
    }

    /// The bytes since the first reading, at a time that is no earlier than the latest.
    pub fn bytes_at(&self, time: f64) -> f64 {
        match self.latest {
            Some(latest) if time > latest.time => {
                latest.bytes + self.rate_over(LONGEST_GUESS) / 8.0 * (time - latest.time).min(LONGEST_GUESS)
            }
            latest => latest.map_or(0.0, |latest| latest.bytes),
        }
    }
}

#[cfg(test)]
#[test]
fn neither_a_wrap_nor_a_reset_shows_in_the_rate() {
    for first in [(1 << 32) - 500_500, 3_000_000_000, 1 << 40] {
        let mut counter = Counter::default();
        for k in 0..200_u64 {
            let raw = if k < 150 { first + 5000 * k } else { 5000 * (k - 150) };
            counter.add(0.05 * k as f64, if first < 1 << 32 { raw % (1 << 32) } else { raw }, Some(1e7));
            assert!(k == 0 || (counter.rate_over(0.1) - 8e5).abs() < 1.0, "{first} {k}");
        }
    }
}
