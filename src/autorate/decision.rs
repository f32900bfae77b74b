//! What the controller says of one direction.

/// Why a shaper has its rate.
///
/// ```
/// assert_eq!(linkq::Reason::NoReplies.name(), "no_replies");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The traffic does not fill the shaper, so nothing shows what the line could carry, and the rate stays.
    Idle,
    /// The traffic fills the shaper and the line has no queue, so the rate rises.
    Rising,
    /// Probes wait in the line's queue, so the rate is set below what the line was measured to carry.
    Draining,
    /// A reply is overdue, so the rate is lower until one comes.
    Overdue,
    /// No probe has been answered for 3 s, so the rate is the least.
    NoReplies,
    /// Probes wait, but the other direction has the load, so the rate stays.
    OtherDirection,
    /// Probes still wait at the least rate: the line is slower than that.
    AtLeast,
    /// The line has no queue at the most rate: it may be faster than that.
    AtMost,
    /// The delay stayed the same while the rate fell, so the path itself has become longer, and the rate is put back.
    NewBaseDelay,
}

impl Reason {
    pub(crate) const NAMES: [&'static std::ffi::CStr; 9] = [
        c"idle",
        c"rising",
        c"draining",
        c"overdue",
        c"no_replies",
        c"other_direction",
        c"at_least",
        c"at_most",
        c"new_base_delay",
    ];

    /// In lower-case words.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].to_str().unwrap_or_default()
    }
}

/// The next rate of one direction's shaper.
///
/// ```
/// let mut controller = linkq::Autorate::new();
/// controller.set(linkq::Direction::Download, 1e6, 1e8, 0.03)?;
/// assert_eq!(controller.decide(0.0, linkq::Direction::Download)?.bits_per_second, 1e7);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decision {
    /// The rate to set.
    pub bits_per_second: f64,
    /// What the line carried when it last had a queue, or more if it has carried more since. It is NaN until the line has
    /// had a load.
    pub line_bits_per_second: f64,
    /// Why.
    pub reason: Reason,
}
