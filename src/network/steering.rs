//! How a shaper's rate follows the line beside it.

/// A shaper that has this keeps its most rate as its own, and the simulator moves that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Steering {
    pub least: f64,
    pub start: f64,
    /// The delay that is allowed in the line's queue.
    pub delay: f64,
    /// Whether it takes the fixed steps of cake-autorate in place of linkq's controller.
    pub takes_steps: bool,
    /// Whether the line is the hop in front of it, as for a download, and not the one behind it.
    pub is_ingress: bool,
    /// That of its probes on the empty path.
    pub round_trip: f64,
}
