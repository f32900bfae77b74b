//! What a congestion control is told, and what it decides. Windows are in packets.

use crate::sim::packet::Step;

#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub size: f64,
    /// Slow start ends here.
    pub threshold: f64,
}

impl Window {
    /// RFC 6928.
    pub const INITIAL: Self = Self { size: 10.0, threshold: f64::INFINITY };

    /// Grows by a packet for each one acknowledged, if it is in slow start. Returns whether it was.
    #[inline]
    pub fn slow_start(&mut self, acked: f64) -> bool {
        let is_starting = self.size < self.threshold;
        if is_starting {
            self.size = (self.size + acked).min(self.threshold);
        }
        is_starting
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum State {
    #[default]
    Open,
    /// The window is being reduced for a mark.
    Marked,
    /// It is being reduced for a loss, which is being repaired.
    Recovering,
    TimedOut,
}

/// What one acknowledgment showed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub now: f64,
    pub rtt: f64,
    pub up_to: u32,
    pub acked: f64,
    pub lost: f64,
    /// The packets that are still under way.
    pub flight: f64,
    /// The sender's state after it.
    pub state: State,
}

pub trait Congestion {
    /// A loss-based control is told only while its window is free to grow.
    fn on_ack(&mut self, window: &mut Window, sample: Sample);

    /// The window to come down to after a loss or a mark; `None` for a control that follows neither.
    fn on_congestion(&mut self, window: f64) -> Option<f64>;

    fn on_timeout(&mut self) {}

    /// The packets below `up_to` have now been sent, and `flight` were under way before them.
    fn on_sent(&mut self, _now: f64, _up_to: u32, _flight: u32) -> Step {
        Ok(())
    }

    /// For a control that paces, the time between packets.
    fn pacing_gap(&self) -> Option<f64> {
        None
    }
}
