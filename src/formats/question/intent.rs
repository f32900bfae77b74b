//! What a question's words say, each read once into its type. `None` is a word that was not given: there are no
//! defaults here.

use crate::error::Error;
use crate::fec::{Code, CodeFamily};
pub use crate::formats::flows::SourceWords;
use crate::formats::tc::QueueWords;
use crate::formats::{ReadOptions, Reading};
use crate::link::{Goal, Options};
use crate::network::{Limit, Rates, Unit};
use crate::traffic::Framing;

/// Reads the trace of rates that is in the file with this name.
pub type Opener = fn(&str, &ReadOptions) -> Result<Reading, Error>;

#[derive(Clone, Default)]
pub struct Intent {
    pub traffic: TrafficWords,
    /// The first link, the hops after it, and those of the way back.
    pub link: LinkWords,
    pub hops: Vec<LinkWords>,
    pub reverse: Vec<LinkWords>,
    pub home: HomeWords,
    pub task: TaskWords,
    pub options: Options,
    pub device: Option<String>,
    /// Whether a host will send packets of its own, which may be in any class of a tree.
    pub is_driven: bool,
    /// Without one, a trace of rates is given as its text.
    pub opener: Option<Opener>,
}

#[derive(Clone, Default)]
pub struct TrafficWords {
    pub sources: Vec<SourceWords>,
    pub load: Option<f64>,
    /// The text of a saved model, or the name of a distribution.
    pub model: Option<String>,
    pub arrivals: Option<String>,
    pub service: Option<String>,
    pub sizes: Option<SizeWords>,
    pub packet_bytes: Option<f64>,
}

impl TrafficWords {
    /// Whether all of it has a rate of its own, and none is a share of the link's.
    pub fn is_only_sources(&self) -> bool {
        self.load.is_none() && self.model.is_none()
    }
}

#[derive(Clone)]
pub struct SizeWords {
    /// The sizes, and their weights.
    pub mix: [Vec<f64>; 2],
    /// Whether they are those of IP packets, and not of Ethernet frames.
    pub are_of_ip: bool,
}

#[derive(Clone, Default)]
pub struct LinkWords {
    /// Where it varies, its mean.
    pub rate: Option<f64>,
    pub rates: Option<Rates>,
    /// A trace of rates that is still to be read, with the options for that; and the notes once it is read.
    pub trace: Option<String>,
    pub trace_options: Option<String>,
    pub trace_notes: Vec<String>,
    pub limit: Option<Limit>,
    pub burst: Option<Burst>,
    pub polices: bool,
    pub queue: Option<QueueWords>,
    /// The text of a configuration.
    pub tc: Option<String>,
    /// Whether it stands for the other direction of that.
    pub is_of_file: bool,
    pub path_loss: Option<f64>,
    pub framing: FramingWords,
}

/// A home's line, for which shapers are sought.
#[derive(Clone, Default)]
pub struct HomeWords {
    pub down: LineWords,
    pub up: LineWords,
    /// Whether the rates are the goodput that a speed test showed.
    pub is_speed_test: bool,
}

/// One direction of that line, with the modem's or the provider's queue.
#[derive(Clone, Default)]
pub struct LineWords {
    pub rate: Option<f64>,
    pub limit: Option<Limit>,
    pub queue: Option<QueueWords>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Burst {
    Bytes(f64),
    /// What the link's rate gives in this time.
    Seconds(f64),
    Sought,
}

#[derive(Clone, Copy, Default)]
pub struct FramingWords {
    pub overhead: Option<Framing>,
    pub mpu: Option<f64>,
    pub atm: bool,
    pub ptm: bool,
}

#[derive(Clone, Default)]
pub struct TaskWords {
    /// Without one, a setting that the words leave out is found.
    pub task: Option<Task>,
    pub goals: Vec<Goal>,
    pub unit: Option<Unit>,
    pub find: Option<Sought>,
}

/// The setting that the words ask for by name.
#[derive(Clone, Copy, PartialEq)]
pub enum Sought {
    Rate,
    Limit,
    Burst,
    Shaper,
    Threshold,
}

/// What is asked of a link whose settings are all given.
#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "a question has one task")]
pub enum Task {
    Compare,
    Autorate,
    Admit(SourceWords),
    Protect(Code),
    FindCode(CodeFamily),
}

impl TaskWords {
    /// Whether they are about a shaper beside the line.
    pub fn has_shaper(&self) -> bool {
        matches!(self.task, Some(Task::Autorate)) || self.find == Some(Sought::Shaper)
    }
}

impl Task {
    /// The key that asks for it.
    pub fn key(&self) -> &'static str {
        match self {
            Self::Compare => "compare",
            Self::Autorate => "autorate",
            Self::Admit(_) => "admit",
            Self::Protect(_) | Self::FindCode(_) => "fec",
        }
    }
}

/// How a message names a key: as a flag of the command, or as a word.
#[derive(Clone, Copy, Default)]
pub struct Naming {
    pub dashes: &'static str,
}

impl Naming {
    /// Puts a key in front of an error.
    pub fn about(self, key: &str, error: Error) -> Error {
        error.at(format_args!("{}{key}", self.dashes))
    }

    /// Puts a key and its value in front of an error.
    pub fn blame(self, key: &str, value: &str, error: Error) -> Error {
        let between = if self.dashes.is_empty() { "=" } else { " " };
        error.at(format_args!("{}{key}{between}{}", self.dashes, crate::error::excerpt(value)))
    }
}
