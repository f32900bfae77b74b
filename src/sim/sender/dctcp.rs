//! DCTCP (RFC 8257): Reno, but a window with marks is cut in proportion to the share of packets that are marked.

use super::congestion::{Congestion, Marks, Sample, Traits, Window};
use super::reno::Reno;

/// The weight of one window in the mean share of marks (section 4.2).
const GAIN: f64 = 1.0 / 16.0;

pub struct Dctcp {
    /// The mean share, which the RFC calls alpha.
    share: f64,
    /// The packets that were acknowledged and marked in this window, which ends at this number.
    acked: f64,
    marked: f64,
    window_end: u32,
}

impl Dctcp {
    /// Until it knows better it takes every packet to be marked, as the RFC has it.
    pub const NEW: Self = Self { share: 1.0, acked: 0.0, marked: 0.0, window_end: 0 };
}

impl Congestion for Dctcp {
    const TRAITS: Traits = Traits { counts_marks: true, ..Reno::TRAITS };

    #[inline]
    fn on_ack(&mut self, window: &mut Window, sample: Sample) {
        Reno.on_ack(window, sample);
    }

    fn on_congestion(&mut self, window: f64) -> Option<f64> {
        Reno.on_congestion(window)
    }

    fn on_mark(&mut self, window: f64) -> Option<f64> {
        Some(window - (0.5 * self.share * window).floor())
    }

    #[inline]
    fn count_marks(&mut self, marks: Marks) {
        self.acked += marks.acked;
        self.marked += if marks.are_marked { marks.acked } else { 0.0 };
        if marks.up_to >= self.window_end {
            self.share += GAIN * (self.marked / self.acked.max(1.0) - self.share);
            (self.acked, self.marked, self.window_end) = (0.0, 0.0, marks.next);
        }
    }
}

#[cfg(test)]
#[test]
fn marks_on_a_fifth_of_the_packets_cut_the_window_by_a_tenth() {
    let mut dctcp = Dctcp::NEW;
    (1..30_000).for_each(|up_to| {
        dctcp.count_marks(Marks { acked: 1.0, are_marked: up_to % 5 == 0, up_to, next: up_to + 100 })
    });
    assert_eq!([dctcp.on_mark(1005.0), dctcp.on_congestion(1005.0)], [Some(905.0), Some(502.0)]);
}
