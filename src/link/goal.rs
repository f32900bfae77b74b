//! What a setting has to achieve. A new goal is one row of [`MEASURES`].

use super::case::Case;
use super::engine::{Carried, Outcome};
use crate::error::{self, Result, fail, require};
use crate::network::Way;
use crate::traffic::FlowClass;
use crate::wording::{short, show_rate, show_time};

/// What a goal is about, which says how a setting moves it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Concern {
    /// A share that must not be exceeded. More room or a higher rate lowers it.
    Loss,
    /// A share that must be reached. More room raises it.
    Utilization,
    /// A time that must not be exceeded. More room raises it, and a higher rate lowers it.
    LongestDelay,
    /// A mean or a percentile of the delay that must not be exceeded.
    UsualDelay,
    /// A rate that must be reached.
    Goodput,
    /// A mean or a percentile of the time that transfers take, which must not be exceeded.
    Completion,
}

impl Concern {
    pub fn is_delay(self) -> bool {
        matches!(self, Self::LongestDelay | Self::UsualDelay)
    }

    /// 1 if a greater figure is worse, and −1 if it is better.
    pub fn worse(self) -> f64 {
        if matches!(self, Self::Utilization | Self::Goodput) { -1.0 } else { 1.0 }
    }
}

/// A figure that a goal bounds.
#[derive(Debug)]
pub(crate) struct Measure {
    pub name: &'static str,
    #[cfg(feature = "formats")]
    pub help: &'static str,
    pub concern: Concern,
    /// What the figure is called in a sentence.
    pub subject: &'static str,
    /// The figure. Only a usual delay needs more of an outcome than the least detail.
    of: fn(&Case, &Outcome) -> Result<f64>,
}

const LOSS: Measure = Measure {
    name: "loss",
    #[cfg(feature = "formats")]
    help: "The goal: the share of packets that may be lost [default, where a limit, a burst or a rate is sought: 1e-3]",
    concern: Concern::Loss,
    subject: "the loss",
    of: |_, outcome| Ok(outcome.counted_loss()),
};
const CLASS_LOSS: Measure = Measure {
    name: "class-loss",
    #[cfg(feature = "formats")]
    help: "The goal: the share of its packets that any one class may lose, unless it has a goal of its own for that",
    concern: Concern::Loss,
    subject: "the greatest loss of a class",
    of: |case, outcome| Ok(case.held_to_class_loss(outcome).iter().map(|part| part.counted_loss()).fold(0.0, f64::max)),
};
const UTILIZATION: Measure = Measure {
    name: "utilization",
    #[cfg(feature = "formats")]
    help: "The goal with long TCP flows: the share of its rate that the link must carry [default: 0.95]",
    concern: Concern::Utilization,
    subject: "the utilisation",
    of: |case, outcome| match outcome.counts() {
        Some(counts) => Ok(counts.busiest),
        None => Ok(Carried::of(outcome, case.offered, case.link.bits_per_second).utilization),
    },
};
const MAX_DELAY: Measure = Measure {
    name: "max-delay",
    #[cfg(feature = "formats")]
    help: "The goal: no packet is delayed for longer than this. Without a limit, linkq finds the least rate that meets it",
    concern: Concern::LongestDelay,
    subject: "the longest delay",
    of: |case, outcome| {
        let by_limit = case.longest_delay(outcome.lossless).filter(|_| !outcome.is_of_path());
        Ok(by_limit.or(outcome.delays.longest).unwrap_or(f64::INFINITY))
    },
};
const MEAN_DELAY: Measure = Measure {
    name: "mean-delay",
    #[cfg(feature = "formats")]
    help: "The goal for the mean delay. Where shapers are found, it is for the calls alone",
    concern: Concern::UsualDelay,
    subject: "the mean delay",
    of: |_, outcome| Ok(outcome.delays.mean),
};
const P99_DELAY: Measure = Measure {
    name: "p99-delay",
    #[cfg(feature = "formats")]
    help: "The same for the delay that 99% of the packets do not exceed [default for shapers: 20ms, or more on a slow line]",
    concern: Concern::UsualDelay,
    subject: "the 99th percentile of the delay",
    of: |_, outcome| outcome.delays.spread.as_ref().map_or(Ok(f64::NAN), |spread| spread.exceeded_by(0.01)),
};
const GOODPUT: Measure = Measure {
    name: "goodput",
    #[cfg(feature = "formats")]
    help: "The goal: the rate that must get through, without the link's framing and TCP's headers",
    concern: Concern::Goodput,
    subject: "the goodput",
    of: |case, outcome| Ok(Carried::of(outcome, case.offered, case.rate_of(outcome)).goodput),
};
const MEAN_COMPLETION: Measure = Measure {
    name: "mean-completion",
    #[cfg(feature = "formats")]
    help: "The goal for the mean time that a TCP transfer takes",
    concern: Concern::Completion,
    subject: "the mean completion time",
    of: |_, outcome| outcome.completions().map_or(Ok(f64::INFINITY), |times| times.excess(0.0)),
};
const P99_COMPLETION: Measure = Measure {
    name: "p99-completion",
    #[cfg(feature = "formats")]
    help: "The goal for the time that 99% of the TCP transfers do not exceed",
    concern: Concern::Completion,
    subject: "the 99th percentile of the completion time",
    of: |_, outcome| outcome.completions().map_or(Ok(f64::INFINITY), |times| times.exceeded_by(0.01)),
};
const LAST_COMPLETION: Measure = Measure {
    name: "last-completion",
    #[cfg(feature = "formats")]
    help: "The goal for TCP transfers that start together: the mean time until the last of them ends",
    concern: Concern::Completion,
    subject: "the time until the last transfer ends",
    of: |_, outcome| Ok(outcome.counts().and_then(|counts| counts.last_completion).unwrap_or(f64::INFINITY)),
};
pub(crate) const MEASURES: [&Measure; 10] = [
    &LOSS,
    &CLASS_LOSS,
    &UTILIZATION,
    &MAX_DELAY,
    &MEAN_DELAY,
    &P99_DELAY,
    &GOODPUT,
    &MEAN_COMPLETION,
    &P99_COMPLETION,
    &LAST_COMPLETION,
];

impl Case {
    /// The outcomes of the classes that have no goal of their own for the loss.
    pub(super) fn held_to_class_loss<'a>(&self, outcome: &'a Outcome) -> Vec<&'a Outcome> {
        let has_own = |place: usize| self.traffic.classes.get(place).is_some_and(|class| class.needs.has(LOSS.name));
        let classes = outcome.classes.iter().enumerate().filter(|class| !has_own(class.0)).map(|class| class.1);
        if outcome.classes.is_empty() { vec![outcome] } else { classes.collect() }
    }

    /// The rate that an outcome's shares are of.
    fn rate_of(&self, outcome: &Outcome) -> f64 {
        let other = self.rest.others().find(|other| Some(other.0) == outcome.hop);
        other.map_or(&self.link, |other| &other.1.link).bits_per_second
    }

    /// The outcomes of the classes that are not TCP, on one way or on both.
    pub(super) fn calls<'a>(&'a self, outcome: &'a Outcome, way: Option<Way>) -> impl Iterator<Item = &'a Outcome> {
        let is_call = move |class: &FlowClass| !class.is_tcp() && way.is_none_or(|way| way == Way::of(class.route));
        self.traffic.classes.iter().zip(&outcome.classes).filter(move |class| is_call(class.0)).map(|class| class.1)
    }
}

/// A delay is within its goal if it exceeds it by no more than this share, which a limit's rounding can add.
const ROUNDING: f64 = 1e-9;

/// A bound on one figure. A search must meet it, and beside a setting that is given it is checked.
///
/// ```
/// assert_eq!(linkq::Goal::named("loss", 1e-3)?.target(), linkq::Goal::loss(1e-3)?.target());
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub(crate) measure: &'static Measure,
    target: f64,
    class: Option<usize>,
    /// Whether it stands in for a goal that the question did not give, and so gives way to one that it did.
    pub(crate) is_usual: bool,
}

/// As in "a loss of 1e-3".
impl std::fmt::Display for Goal {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let (subject, bound) = (self.measure.subject.trim_start_matches("the "), self.show(self.target));
        match self.concern() {
            Concern::Loss if self.target == 0.0 => write!(f, "no loss"),
            Concern::Loss if self.name() == CLASS_LOSS.name => write!(f, "a loss of {bound} in every class"),
            Concern::LongestDelay => write!(f, "a delay of at most {bound}"),
            Concern::UsualDelay if self.name() == P99_DELAY.name => write!(f, "99% of the delays within {bound}"),
            Concern::Completion if self.name() == P99_COMPLETION.name => {
                write!(f, "99% of the transfers within {bound}")
            }
            Concern::Completion if self.name() == LAST_COMPLETION.name => {
                write!(f, "the last transfer to end within {bound}")
            }
            _ => write!(f, "a {subject} of {bound}"),
        }
    }
}

impl Goal {
    /// The goals of a search that is given none.
    pub(crate) const USUAL_LOSS: Self = Self { measure: &LOSS, target: 1e-3, class: None, is_usual: true };
    pub(crate) const USUAL_CLASS_LOSS: Self = Self { measure: &CLASS_LOSS, ..Self::USUAL_LOSS };
    pub(crate) const USUAL_UTILIZATION: Self = Self { measure: &UTILIZATION, target: 0.95, ..Self::USUAL_LOSS };

    /// At most this share of all packets is lost. Only a trace can be asked to lose 0.
    pub fn loss(share: f64) -> Result<Self> {
        Self::named(LOSS.name, share)
    }

    /// No class of the traffic loses more than this share of its packets.
    pub fn class_loss(share: f64) -> Result<Self> {
        Self::named(CLASS_LOSS.name, share)
    }

    /// With TCP, the link carries at least this share of its rate. The share must be below 1.
    pub fn utilization(share: f64) -> Result<Self> {
        Self::named(UTILIZATION.name, share)
    }

    /// No packet is delayed for longer than this. Beside a code, it bounds the time that a repair takes.
    pub fn max_delay(seconds: f64) -> Result<Self> {
        Self::named(MAX_DELAY.name, seconds)
    }

    /// The mean delay is at most this.
    pub fn mean_delay(seconds: f64) -> Result<Self> {
        Self::named(MEAN_DELAY.name, seconds)
    }

    /// The same for the delay that 99% of the packets do not exceed.
    pub fn p99_delay(seconds: f64) -> Result<Self> {
        Self::named(P99_DELAY.name, seconds)
    }

    /// The goal that has this name in a question's words.
    pub fn named(name: &str, target: f64) -> Result<Self> {
        let Some(measure) = MEASURES.into_iter().find(|measure| measure.name == name) else {
            let names = MEASURES.map(|measure| measure.name).join(", ");
            fail!(InvalidArgument, "name is {:?}: the goals are {names}", error::excerpt(name))
        };
        match measure.concern {
            Concern::Loss if target == 0.0 => {}
            Concern::Loss => drop(error::target(name, target)?),
            Concern::Utilization => {
                require!(
                    target > 0.0 && target < 1.0,
                    InvalidArgument,
                    "{name} is {target:?}: must be above 0 and below 1, as no sender keeps a link busy all the time"
                );
            }
            _ => drop(error::positive(name, target)?),
        }
        Ok(Self { measure, target, class: None, is_usual: false })
    }

    /// The goals that these classes carry for themselves.
    pub(super) fn of_classes(classes: &[FlowClass]) -> Vec<Self> {
        let mut goals = Vec::new();
        for (place, class) in classes.iter().enumerate() {
            let own = class.needs.all().flat_map(|(name, bound)| Self::named(name, bound));
            goals.extend(own.map(|goal| Self { class: Some(place), ..goal }));
        }
        goals
    }

    /// For a goal that one class carries, that class's place in the traffic, counted from 0.
    pub fn class(self) -> Option<usize> {
        self.class
    }

    /// What a message calls it: "p99-delay", or "p99-delay of call".
    pub(super) fn title(self, case: &Case) -> String {
        let owner = self.class.map_or(String::new(), |place| format!(" of {}", case.traffic.name_of(place)));
        format!("{}{owner}", self.name())
    }

    /// The part of an outcome that it is about.
    pub(super) fn part(self, outcome: &Outcome) -> &Outcome {
        self.class.and_then(|place| outcome.classes.get(place)).unwrap_or(outcome)
    }

    /// Its name in a question's words.
    pub fn name(self) -> &'static str {
        self.measure.name
    }

    /// The bound, as a share, in seconds or in bits per second.
    pub fn target(self) -> f64 {
        self.target
    }

    pub(crate) fn concern(self) -> Concern {
        self.measure.concern
    }

    /// The same bound on the loss of every class, if it is one on a loss.
    #[cfg(feature = "formats")]
    pub(crate) fn for_every_class(self) -> Self {
        if self.concern() == Concern::Loss { Self { measure: &CLASS_LOSS, ..self } } else { self }
    }

    pub(super) fn figure(self, case: &Case, outcome: &Outcome) -> Result<f64> {
        (self.measure.of)(case, self.part(outcome))
    }

    /// The figure in each of a simulation's independent runs that has one.
    pub(super) fn samples(self, case: &Case, outcome: &Outcome) -> Vec<f64> {
        let runs = outcome.counts().into_iter().flat_map(|counts| &counts.runs);
        runs.flat_map(|run| self.figure(case, run)).filter(|figure| figure.is_finite()).collect()
    }

    /// The worst figure among the classes that are not TCP, on one way or on both.
    pub(super) fn figure_of_calls(self, case: &Case, outcome: &Outcome, way: Option<Way>) -> Result<f64> {
        if let Some(place) = self.class {
            let is_on_way = way.is_none_or(|way| way == Way::of(case.traffic.classes[place].route));
            return if is_on_way { self.figure(case, outcome) } else { Ok(0.0) };
        }
        case.calls(outcome, way)
            .map(|call| self.figure(case, call))
            .try_fold(0.0, |worst, figure| figure.map(|figure| figure.max(worst)))
    }

    /// A figure of its kind, for a sentence.
    pub(super) fn show(self, figure: f64) -> String {
        match self.concern() {
            Concern::Loss => short(figure),
            Concern::Utilization => format!("{}%", short(100.0 * figure)),
            Concern::Goodput => show_rate(figure),
            Concern::LongestDelay | Concern::UsualDelay | Concern::Completion => show_time(figure),
        }
    }

    /// How many times a figure exceeds the bound. The goal is met at 1 or less.
    pub(super) fn excess(self, figure: f64) -> f64 {
        match self.concern() {
            Concern::Loss if figure <= 0.0 => 0.0,
            Concern::Loss => figure / self.target,
            Concern::Utilization => (1.0 - figure).max(0.0) / (1.0 - self.target),
            // A limit often sets the longest delay to the bound itself, which must not hide how the loss is doing.
            Concern::LongestDelay if figure <= (1.0 + ROUNDING) * self.target => 0.0,
            Concern::LongestDelay | Concern::UsualDelay | Concern::Completion => figure / self.target,
            Concern::Goodput => self.target / figure.max(0.0),
        }
    }
}
