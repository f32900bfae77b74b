//! A queue discipline and its parameters, with the names and the defaults of `tc`.

use super::Room;
use crate::error::{self, Result, fail, require};
use std::ops::RangeInclusive;

/// The most bands of `prio` and `drr`.
pub const MAX_BANDS: usize = 16;
/// The bytes in a turn of the band of `drr` that has the least weight.
pub(crate) const QUANTUM: f64 = 1514.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Codel,
    FqCodel,
    Cake,
    Pie,
    Red,
    Prio,
    Drr,
}

/// What a parameter is counted in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Measure {
    Count,
    Number,
    Bytes,
    Seconds,
    Rate,
    Flag,
}

impl Measure {
    fn range(self) -> RangeInclusive<f64> {
        match self {
            Self::Count => 1.0..=1e9,
            Self::Number => 0.0..=32.0,
            Self::Bytes => 1.0..=u32::MAX.into(),
            Self::Seconds => 1e-6..=4000.0,
            Self::Rate => 8.0..=1e15,
            Self::Flag => 0.0..=1.0,
        }
    }
}

/// A name, a measure and a default. A default of NaN follows from the other parameters.
pub(crate) type Parameter = (&'static str, Measure, f64);

const MOST_PARAMETERS: usize = 9;
pub(crate) const KINDS: [(&str, Kind, &[Parameter]); 7] = {
    use Measure::*;
    [
        (
            "codel",
            Kind::Codel,
            &[("limit", Count, 1000.0), ("target", Seconds, 0.005), ("interval", Seconds, 0.1), ("ecn", Flag, 0.0)],
        ),
        (
            "fq_codel",
            Kind::FqCodel,
            &[
                ("limit", Count, 10_240.0),
                ("flows", Count, 1024.0),
                ("quantum", Bytes, 1514.0),
                ("target", Seconds, 0.005),
                ("interval", Seconds, 0.1),
                ("ecn", Flag, 1.0),
            ],
        ),
        (
            "cake",
            Kind::Cake,
            &[
                ("rtt", Seconds, 0.1),
                ("tins", Count, 3.0),
                ("flowblind", Flag, 0.0),
                ("hosts", Flag, 0.0),
                ("memlimit", Bytes, f64::NAN),
            ],
        ),
        (
            "pie",
            Kind::Pie,
            &[
                ("limit", Count, 1000.0),
                ("target", Seconds, 0.015),
                ("tupdate", Seconds, 0.015),
                ("alpha", Number, 2.0),
                ("beta", Number, 20.0),
                ("ecn", Flag, 0.0),
                ("bytemode", Flag, 0.0),
            ],
        ),
        (
            "red",
            Kind::Red,
            &[
                ("limit", Bytes, 400_000.0),
                ("min", Bytes, f64::NAN),
                ("max", Bytes, f64::NAN),
                ("avpkt", Bytes, 1000.0),
                ("burst", Count, f64::NAN),
                ("probability", Number, 0.02),
                ("bandwidth", Rate, 1e7),
                ("ecn", Flag, 0.0),
                ("harddrop", Flag, 0.0),
            ],
        ),
        ("prio", Kind::Prio, &[("bands", Count, 3.0)]),
        ("drr", Kind::Drr, &[]),
    ]
};

/// CAKE's memory limit counts whole buffers, of which a full packet fills about this share.
const USED_MEMORY: f64 = 2.0 / 3.0;
const LEAST_MEMORY: f64 = 4_194_304.0;

/// How a queue orders its packets, and which it drops, where that is not simply first in, first out.
///
/// ```
/// let queue = linkq::Discipline::new("fq_codel")?.with("target", 0.01)?.with("ecn", 0.0)?;
/// assert_eq!((queue.name(), queue.get("interval")), ("fq_codel", Some(0.1)));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Discipline {
    pub(crate) kind: Kind,
    given: [Option<f64>; MOST_PARAMETERS],
    /// For `drr`, by band.
    pub(crate) weights: Vec<f64>,
}

impl Discipline {
    /// `codel`, `fq_codel`, `cake`, `pie`, `red`, `prio` or `drr`, with the defaults of `tc`.
    pub fn new(name: &str) -> Result<Self> {
        let Some(&(_, kind, _)) = KINDS.iter().find(|known| known.0 == name) else {
            fail!(
                InvalidArgument,
                "name is {:?}: the disciplines are {}",
                error::excerpt(name),
                KINDS.map(|known| known.0).join(", ")
            )
        };
        Ok(Self { kind, given: [None; MOST_PARAMETERS], weights: Vec::new() })
    }

    /// Its name in `tc`.
    pub fn name(&self) -> &'static str {
        KINDS[self.kind as usize].0
    }

    pub(crate) fn parameters(&self) -> &'static [Parameter] {
        KINDS[self.kind as usize].2
    }

    /// The same discipline with one parameter set, in seconds, bytes, packets or bits per second. On is 1, and off is 0.
    /// For `drr`, each `weight` adds a band.
    pub fn with(mut self, name: &str, value: f64) -> Result<Self> {
        if (self.kind, name) == (Kind::Drr, "weight") {
            require!(
                (1e-3..=1e3).contains(&value),
                InvalidArgument,
                "value is {value:?}: a weight must be from 0.001 to 1000"
            );
            require!(self.weights.len() < MAX_BANDS, LimitExceeded, "name is weight: the limit is {MAX_BANDS} bands");
            self.weights.push(value);
            return Ok(self);
        }
        let Some(place) = self.parameters().iter().position(|known| known.0 == name) else {
            let names = Vec::from_iter(
                self.parameters().iter().map(|known| known.0).chain((self.kind == Kind::Drr).then_some("weight")),
            );
            fail!(
                InvalidArgument,
                "name is {:?}: the parameters of {} are {}",
                error::excerpt(name),
                self.name(),
                names.join(", ")
            )
        };
        let measure = self.parameters()[place].1;
        let range = match name {
            "flows" => 1.0..=65_536.0,
            "bands" => 2.0..=MAX_BANDS as f64,
            "quantum" => 64.0..=1e6,
            "probability" => 1e-6..=1.0,
            "tupdate" => 1e-4..=10.0,
            _ => measure.range(),
        };
        require!(
            range.contains(&value),
            InvalidArgument,
            "value is {value:?}: {name} must be from {:?} to {:?}",
            range.start(),
            range.end()
        );
        require!(
            name != "tins" || [1.0, 3.0, 4.0].contains(&value),
            InvalidArgument,
            "value is {value:?}: CAKE is modelled with 1, 3 or 4 tins"
        );
        self.given[place] = Some(if matches!(measure, Measure::Count | Measure::Flag | Measure::Bytes) {
            value.round()
        } else {
            value
        });
        Ok(self)
    }

    /// A parameter as it was set, or its default.
    pub fn get(&self, name: &str) -> Option<f64> {
        let place = self.parameters().iter().position(|known| known.0 == name)?;
        // RED's defaults are those of tc-red(8).
        let value = self.given[place].unwrap_or_else(|| match (self.kind, name) {
            (Kind::Red, "max") => self.given[place - 1].map_or(self.value("limit") / 4.0, |min| 3.0 * min).floor(),
            (Kind::Red, "min") => (self.value("max") / 3.0).floor(),
            (Kind::Red, "burst") => {
                ((2.0 * self.value("min") + self.value("max")) / (3.0 * self.value("avpkt"))).floor()
            }
            _ => self.parameters()[place].2,
        });
        Some(value).filter(|value| !value.is_nan())
    }

    /// For a parameter that it has.
    pub(crate) fn value(&self, name: &str) -> f64 {
        self.get(name).unwrap_or(0.0)
    }

    /// For `drr`, a band's weight over the least.
    pub(crate) fn relative_weight(&self, band: usize) -> f64 {
        self.weights.get(band).map_or(1.0, |weight| weight / self.weights.iter().copied().fold(f64::INFINITY, f64::min))
    }

    pub(crate) fn bands(&self) -> usize {
        self.get("bands").map_or(self.weights.len().max(1), |bands| bands as usize)
    }

    /// Its own limit; `None` for bands, each of which has the question's.
    pub(crate) fn room(&self, bytes_per_second: f64) -> Option<Room> {
        Some(match self.kind {
            Kind::Prio | Kind::Drr => return None,
            Kind::Red => Room::Bytes(self.value("limit")),
            Kind::Cake => {
                let usual = (4.0 * bytes_per_second * self.value("rtt")).clamp(LEAST_MEMORY, u32::MAX.into());
                Room::Bytes((USED_MEMORY * self.get("memlimit").unwrap_or(usual)).round())
            }
            _ => Room::Packets(self.value("limit") as u64),
        })
    }

    /// Refuses parameters that contradict each other.
    pub(crate) fn check(&self) -> Result<()> {
        if self.kind == Kind::Red {
            let [min, max, burst, packet] = ["min", "max", "burst", "avpkt"].map(|name| self.value(name));
            require!(
                min < max,
                InvalidArgument,
                "link has RED with a min of {min} bytes: that must be below its max of {max}"
            );
            require!(
                burst >= min / packet,
                InvalidArgument,
                "link has RED with a burst of {burst} packets: that must be at least its min over its avpkt"
            );
        }
        Ok(())
    }

    /// The same discipline with this limit in place of its own, as near as it can count it.
    pub(crate) fn with_room(&self, room: Room, frame: f64) -> Self {
        let (packets, bytes) = match room {
            Room::Packets(count) => (count as f64, count as f64 * frame),
            Room::Bytes(bytes) => ((bytes / frame).ceil(), bytes),
        };
        let changed = match self.kind {
            Kind::Cake => self.clone().with("memlimit", bytes / USED_MEMORY),
            Kind::Red => ["max", "min"]
                .into_iter()
                .try_fold(self.clone(), |red, name| red.with(name, self.value(name)))
                .and_then(|red| red.with("limit", bytes)),
            _ => self.clone().with("limit", packets),
        };
        changed.unwrap_or_else(|_| self.clone())
    }
}

#[cfg(test)]
#[test]
fn red_has_the_defaults_of_its_manual() {
    let red = Discipline::new("red").unwrap().with("limit", 360_000.0).unwrap();
    assert_eq!(["min", "max", "burst"].map(|name| red.value(name)), [30_000.0, 90_000.0, 50.0]);
    assert!(
        red.clone().with("max", 9.0).unwrap().with("min", 9.0).unwrap().check().is_err()
            && red.with("target", 1.0).is_err()
    );
}
