//! What one line of a ping log may say, in whichever form it is written.

/// In seconds, with the step in which it is printed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PrintedDelay {
    pub seconds: f64,
    pub resolution: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Says<'a> {
    Reply {
        number: Option<u64>,
        delay: PrintedDelay,
        is_duplicate: bool,
    },
    Loss {
        number: Option<u64>,
    },
    /// A new run starts.
    Heading,
    /// The closing count of a run. `first_number` is that of its first probe.
    Total {
        sent: u64,
        received: u64,
        first_number: u64,
        seconds: Option<f64>,
    },
    /// fping's list of every delay, with "-" for a loss.
    List(&'a str),
    /// Something that is known to be no probe.
    Nothing,
    NotUnderstood {
        number: Option<u64>,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Parsed<'a> {
    pub says: Says<'a>,
    /// The address that it is about; empty if it gives none, or if that may be a router's.
    pub target: &'a str,
    pub stamp: Option<f64>,
}
