//! The kinds of queue, and what to run next for each.

/// What a log shows the bottleneck's queue to be.
///
/// ```
/// assert_eq!(linkq::QueueKind::DropTail.name(), "drop_tail");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QueueKind {
    /// The log cannot tell.
    Unknown,
    /// A drop-tail queue that filled. Only this kind has a buffer.
    DropTail,
    /// A queue that did not fill, so that its buffer has only a lower bound.
    Unfilled,
    /// An active queue manager (AQM), which drops or marks early to hold the delay down.
    Managed,
    /// No delay at all: an idle link, or a queue for each flow.
    NoDelay,
    /// Loss without delay: a policer or a radio.
    LossWithoutDelay,
    /// The path was down.
    Outage,
}

impl QueueKind {
    /// In lower-case words.
    pub fn name(self) -> &'static str {
        self.c_name().to_str().unwrap_or_default()
    }

    pub(crate) fn c_name(self) -> &'static std::ffi::CStr {
        [c"unknown", c"drop_tail", c"unfilled", c"aqm", c"no_delay", c"loss_without_delay", c"outage"][self as usize]
    }

    pub(super) fn advice(self) -> Option<&'static str> {
        match self {
            Self::DropTail | Self::Managed => None,
            Self::LossWithoutDelay => {
                Some("ping once with the link idle and once under load: only a policer loses more under load")
            }
            Self::Outage => Some("measure again while the path is up, or cut the outage from the log"),
            Self::Unknown | Self::Unfilled | Self::NoDelay => Some(
                "probe the path while it is idle, and then while you fill the link for 60 s with a sender that reacts to loss, \
                 such as `iperf3 -c HOST -t 60 -P 2 -C cubic`",
            ),
        }
    }
}
