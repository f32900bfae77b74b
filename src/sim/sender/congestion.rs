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

/// The packets that one acknowledgment covers, which are all marked or all not; and the number of the sender's next packet.
#[derive(Clone, Copy)]
pub struct Marks {
    pub acked: f64,
    pub are_marked: bool,
    pub up_to: u32,
    pub next: u32,
}

/// What others must know of an algorithm before it runs.
#[derive(Clone, Copy)]
pub struct Traits {
    /// Whether losses and marks set its window. If not, it hears every acknowledgment, and recovery leaves it alone.
    pub follows_loss: bool,
    pub paces: bool,
    /// Whether it needs to know of each packet whether it was marked.
    pub counts_marks: bool,
    /// The seconds after which its sending repeats, for a flow whose window reaches so many packets at this round trip.
    pub cycle: fn(window: f64, rtt: f64) -> f64,
    /// The queue that keeps the link busy for one flow, as a share of the bandwidth-delay product.
    pub needed_queue: f64,
    /// Why it cannot keep a link busy, whatever the queue.
    pub idles_because: Option<&'static str>,
}

pub trait Congestion {
    const TRAITS: Traits;

    /// A loss-based control is told only while its window is free to grow.
    fn on_ack(&mut self, window: &mut Window, sample: Sample);

    /// The window to come down to after a loss; `None` for a control that does not follow losses.
    fn on_congestion(&mut self, window: f64) -> Option<f64>;

    /// The same after a mark.
    fn on_mark(&mut self, window: f64) -> Option<f64> {
        self.on_congestion(window)
    }

    /// It hears this of every acknowledgment, in any state.
    fn count_marks(&mut self, _marks: Marks) {}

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
