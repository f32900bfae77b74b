//! The totals of some traffic on a link.

/// Frames are in bytes on the wire.
#[derive(Clone, Copy, Debug, Default)]
pub struct Offered {
    pub packet_rate: f64,
    pub mean_frame: f64,
    /// The part of a mean frame that is framing, or for TCP all that is not payload.
    pub mean_overhead: f64,
    /// `None` for a distribution of sizes.
    pub largest_frame: Option<f64>,
    /// Every frame is a multiple of this.
    pub grain: f64,
}

impl Offered {
    pub fn bits_per_second(self) -> f64 {
        8.0 * self.packet_rate * self.mean_frame
    }

    /// The least limit that is allowed.
    pub fn least_limit(self) -> f64 {
        self.largest_frame.unwrap_or(self.mean_frame.ceil())
    }

    /// Both kinds of traffic together.
    pub fn and(self, other: Self) -> Self {
        let packet_rate = self.packet_rate + other.packet_rate;
        let share = if packet_rate > 0.0 { other.packet_rate / packet_rate } else { 0.5 };
        Self {
            packet_rate,
            mean_frame: self.mean_frame + share * (other.mean_frame - self.mean_frame),
            mean_overhead: self.mean_overhead + share * (other.mean_overhead - self.mean_overhead),
            largest_frame: Some(self.least_limit().max(other.least_limit())),
            grain: divisor([self.grain, other.grain].into_iter()),
        }
    }

    pub fn has_one_size(self) -> bool {
        self.mean_frame >= (1.0 - 1e-9) * self.least_limit()
    }
}

/// The greatest common divisor of whole numbers.
pub fn divisor(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |mut a, mut b| {
        while b > 0.0 {
            (a, b) = (b, a % b);
        }
        a
    })
}
