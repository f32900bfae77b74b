//! Reno (RFC 5681): one packet more in each round trip, and half after a loss.

use super::congestion::{Congestion, Sample, Traits, Window};

pub struct Reno;

impl Congestion for Reno {
    const TRAITS: Traits = Traits {
        follows_loss: true,
        paces: false,
        counts_marks: false,
        cycle: |window, rtt| 0.5 * window * rtt,
        needed_queue: 1.0,
        idles_because: None,
    };

    #[inline]
    fn on_ack(&mut self, window: &mut Window, sample: Sample) {
        if !window.slow_start(sample.acked) {
            window.size += sample.acked / f64::from(window.size as u32);
        }
    }

    fn on_congestion(&mut self, window: f64) -> Option<f64> {
        Some((0.5 * window).floor())
    }
}

#[cfg(test)]
#[test]
fn a_round_trip_adds_one_packet() {
    let mut window = Window { size: 20.0, threshold: 20.0 };
    (0..10).for_each(|_| Reno.on_ack(&mut window, Sample { acked: 2.0, ..Sample::default() }));
    assert!((window.size - 21.0).abs() < 1e-12 && Reno.on_congestion(21.0) == Some(10.0));
}
