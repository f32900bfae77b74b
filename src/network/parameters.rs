//! The names that `tc` has for each discipline and its settings. Only the public calls and `tc`'s text use them.

use super::discipline::{Cake, Codel, Discipline, Drr, Fq, FqCodel, Kind, MAX_BANDS, Pie, Prio, Red, Sfq};
use crate::error::{self, Result, fail, require};
use std::ops::RangeInclusive;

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
    const fn range(self) -> RangeInclusive<f64> {
        match self {
            Self::Count => 1.0..=1e9,
            Self::Number => 0.0..=32.0,
            Self::Bytes => 1.0..=u32::MAX as f64,
            Self::Seconds => 1e-6..=4000.0,
            Self::Rate => 8.0..=1e15,
            Self::Flag => 0.0..=1.0,
        }
    }
}

/// One setting of one kind of discipline.
pub(crate) struct Parameter {
    pub name: &'static str,
    pub measure: Measure,
    range: RangeInclusive<f64>,
    read: fn(&Kind) -> Option<f64>,
    write: fn(&mut Kind, f64),
}

/// A setting's own type, to and from the number of the public calls.
trait Stored {
    fn of(number: f64) -> Self;
    fn number(self) -> Option<f64>;
}

impl Stored for f64 {
    fn of(number: f64) -> Self {
        number
    }

    fn number(self) -> Option<f64> {
        Some(self)
    }
}

impl Stored for Option<f64> {
    fn of(number: f64) -> Self {
        Some(number)
    }

    fn number(self) -> Option<f64> {
        self
    }
}

impl Stored for u32 {
    fn of(number: f64) -> Self {
        number as u32
    }

    fn number(self) -> Option<f64> {
        Some(self.into())
    }
}

impl Stored for bool {
    fn of(number: f64) -> Self {
        number > 0.0
    }

    fn number(self) -> Option<f64> {
        Some(self.into())
    }
}

/// Each row is a name, a measure and the field. A range may follow, and a method that reads the field or its default.
macro_rules! parameters {
    ($kind:ident: $($name:literal $measure:ident $($field:ident).+ $([$range:expr])? $(=> $method:ident)?;)*) => {
        &[$(Parameter {
            name: $name,
            measure: Measure::$measure,
            range: parameters!(@first $($range,)? Measure::$measure.range()),
            read: |kind| {
                let Kind::$kind(settings) = kind else { return None };
                parameters!(@first $(settings.$method(),)? settings.$($field).+).number()
            },
            write: |kind, number| {
                if let Kind::$kind(settings) = kind {
                    settings.$($field).+ = Stored::of(number);
                }
            },
        }),*]
    };
    (@first $first:expr $(, $unused:expr)?) => { $first };
}

const CODEL: &[Parameter] = parameters! { Codel:
    "limit" Count limit;
    "target" Seconds target;
    "interval" Seconds interval;
    "ce_threshold" Seconds ce_threshold;
    "ecn" Flag ecn;
};
const FQ_CODEL: &[Parameter] = parameters! { FqCodel:
    "limit" Count codel.limit;
    "flows" Count flows [1.0..=65_536.0];
    "quantum" Bytes quantum [64.0..=1e6];
    "target" Seconds codel.target;
    "interval" Seconds codel.interval;
    "memory_limit" Bytes memory_limit;
    "ce_threshold" Seconds codel.ce_threshold;
    "ecn" Flag codel.ecn;
};
const CAKE: &[Parameter] = parameters! { Cake:
    "rtt" Seconds rtt;
    "tins" Count tins;
    "flowblind" Flag flowblind;
    "hosts" Flag hosts;
    "srchost" Flag srchost;
    "dsthost" Flag dsthost;
    "dual-srchost" Flag dual_srchost;
    "dual-dsthost" Flag dual_dsthost;
    "memlimit" Bytes memlimit;
    "ingress" Flag ingress;
    "ack-filter" Flag ack_filter;
    "ack-filter-aggressive" Flag ack_filter_aggressive;
};
const PIE: &[Parameter] = parameters! { Pie:
    "limit" Count limit;
    "target" Seconds target;
    "tupdate" Seconds tupdate [1e-4..=10.0];
    "alpha" Number alpha;
    "beta" Number beta;
    "ecn" Flag ecn;
    "bytemode" Flag bytemode;
};
const RED: &[Parameter] = parameters! { Red:
    "limit" Bytes limit;
    "min" Bytes given_min => min;
    "max" Bytes given_max => max;
    "avpkt" Bytes avpkt;
    "burst" Count given_burst => burst;
    "probability" Number probability [1e-6..=1.0];
    "bandwidth" Rate bandwidth;
    "ecn" Flag ecn;
    "harddrop" Flag harddrop;
};
const SFQ: &[Parameter] = parameters! { Sfq:
    "limit" Count limit;
    "depth" Count depth;
    "quantum" Bytes quantum [64.0..=1e6];
};
const FQ: &[Parameter] = parameters! { Fq:
    "limit" Count limit;
    "flow_limit" Count flow_limit;
    "quantum" Bytes quantum [64.0..=1e6];
    "maxrate" Rate maxrate;
};
const PRIO: &[Parameter] = parameters! { Prio:
    "bands" Count bands [2.0..=MAX_BANDS as f64];
};

/// Every kind, with its defaults.
fn usual() -> [Discipline; 9] {
    [
        Kind::Codel(Codel::USUAL),
        Kind::FqCodel(FqCodel::USUAL),
        Kind::Cake(Cake::USUAL),
        Kind::Pie(Pie::USUAL),
        Kind::Red(Red::USUAL),
        Kind::Sfq(Sfq::USUAL),
        Kind::Fq(Fq::USUAL),
        Kind::Prio(Prio::USUAL),
        Kind::Drr(Drr::default()),
    ]
    .map(Discipline::of)
}

impl Discipline {
    /// `codel`, `fq_codel`, `cake`, `pie`, `red`, `sfq`, `fq`, `prio` or `drr`, with the defaults of `tc`.
    pub fn new(name: &str) -> Result<Self> {
        let Some(discipline) = usual().into_iter().find(|known| known.name() == name) else {
            fail!(InvalidArgument, "name is {:?}: the disciplines are {}", error::excerpt(name), Self::names())
        };
        Ok(discipline)
    }

    /// All their names, for a message.
    pub(crate) fn names() -> String {
        usual().map(|known| known.name()).join(", ")
    }

    fn row(&self) -> (&'static str, &'static [Parameter]) {
        match self.kind {
            Kind::Codel(_) => ("codel", CODEL),
            Kind::FqCodel(_) => ("fq_codel", FQ_CODEL),
            Kind::Cake(_) => ("cake", CAKE),
            Kind::Pie(_) => ("pie", PIE),
            Kind::Red(_) => ("red", RED),
            Kind::Sfq(_) => ("sfq", SFQ),
            Kind::Fq(_) => ("fq", FQ),
            Kind::Prio(_) => ("prio", PRIO),
            Kind::Drr(_) => ("drr", &[]),
        }
    }

    /// Its name in `tc`.
    pub fn name(&self) -> &'static str {
        self.row().0
    }

    pub(crate) fn parameters(&self) -> &'static [Parameter] {
        self.row().1
    }

    /// The same discipline with one parameter set, in seconds, bytes, packets or bits per second. On is 1, and off is 0.
    /// For `drr`, each `weight` adds a band.
    pub fn with(mut self, name: &str, value: f64) -> Result<Self> {
        if let (Kind::Drr(Drr { weights }), "weight") = (&mut self.kind, name) {
            require!(
                (1e-3..=1e3).contains(&value),
                InvalidArgument,
                "value is {value:?}: a weight must be from 0.001 to 1000"
            );
            require!(weights.len() < MAX_BANDS, LimitExceeded, "name is weight: the limit is {MAX_BANDS} bands");
            weights.push(value);
            return Ok(self);
        }
        let Some(parameter) = self.parameters().iter().find(|known| known.name == name) else {
            let weight = matches!(self.kind, Kind::Drr(_)).then_some("weight");
            let names = Vec::from_iter(self.parameters().iter().map(|known| known.name).chain(weight));
            fail!(
                InvalidArgument,
                "name is {:?}: the parameters of {} are {}",
                error::excerpt(name),
                self.name(),
                names.join(", ")
            )
        };
        let (least, most) = (parameter.range.start(), parameter.range.end());
        require!(
            parameter.range.contains(&value),
            InvalidArgument,
            "value is {value:?}: {name} must be from {least:?} to {most:?}"
        );
        require!(
            name != "tins" || [1.0, 3.0, 4.0].contains(&value),
            InvalidArgument,
            "value is {value:?}: CAKE is modelled with 1, 3 or 4 tins"
        );
        let is_whole = matches!(parameter.measure, Measure::Count | Measure::Flag | Measure::Bytes);
        (parameter.write)(&mut self.kind, if is_whole { value.round() } else { value });
        Ok(self)
    }

    /// A parameter as it was set, or its default.
    pub fn get(&self, name: &str) -> Option<f64> {
        (self.parameters().iter().find(|known| known.name == name)?.read)(&self.kind)
    }
}

#[cfg(test)]
#[test]
fn every_parameter_reads_back_and_leaves_the_others_alone() {
    for discipline in usual() {
        for parameter in discipline.parameters() {
            let value = if parameter.name == "tins" { 4.0 } else { *parameter.range.end() };
            let changed = discipline.clone().with(parameter.name, value).unwrap();
            assert_eq!(changed.get(parameter.name), Some(value));
            let is_derived = |name: &str| ["min", "max", "burst"].contains(&name);
            let mut others = discipline.parameters().iter().map(|other| other.name);
            assert!(
                others.all(|name| name == parameter.name
                    || is_derived(name)
                    || changed.get(name) == discipline.get(name))
            );
        }
        assert!(discipline.get("taget").is_none() && discipline.with("taget", 1.0).is_err());
    }
}
