//! What holds for every result that comes with LINKQ_OK.

use linkq::*;
use std::fmt::Debug;

type Pointwise<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> Result<()>;
type Verdict = std::result::Result<(), String>;

pub trait Checked: 'static {
    /// `what` names the function and its output.
    fn check(&self, _what: &str) -> Verdict {
        Ok(())
    }
}

fn holds(condition: bool, law: &str, value: impl Debug) -> Verdict {
    if condition { Ok(()) } else { Err(format!("{law} fails: {value:?}")) }
}

fn is_share(x: f64) -> bool {
    (0.0..=1.0).contains(&x)
}

/// Equal to nine digits, unless rounding near the ends of a double's range has taken them.
fn near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.abs().max(b.abs()) || a.abs().min(b.abs()) < 1e-290
}

macro_rules! without_nan {
    ($($type:ty),*) => {
        $(impl Checked for $type {
            fn check(&self, _: &str) -> Verdict {
                holds(!format!("{self:?}").contains("NaN"), "no NaN", self)
            }
        })*
    };
}
without_nan!(BetaFit, MeParameters, MreParameters, TsallisParameters, LawDistance, ReplayDistance);

impl Checked for linkq::ffi::simulation::linkq_event {
    fn check(&self, _: &str) -> Verdict {
        holds(
            self.time.is_finite() && self.time >= 0.0 && (0..=2).contains(&self.fate) && (-1..8).contains(&self.hop),
            "event",
            self,
        )
    }
}

impl Checked for Autorate {}
impl Checked for ModulatedQueue {}
impl Checked for Rates {}
impl Checked for Simulation {}
impl Checked for Trace {}
impl Checked for Prober {}
impl Checked for Probes {}
impl Checked for ProbeOptions {}
impl Checked for Random {}
impl Checked for Link {}
impl Checked for Losses {}
impl Checked for Question {}
impl Checked for Traffic {}
impl Checked for FlowClass {}
impl Checked for ReadOptions {}
impl Checked for Reading {}
without_nan!(Path);

impl Checked for Answer {
    fn check(&self, _: &str) -> Verdict {
        let losses = self.loss_by_size.iter().map(|size| size.1).chain(self.loss_by_class.iter().copied());
        let figures = (self.loss, self.byte_loss, self.idle, self.mean_delay, self.longest_delay, self.interval);
        holds(losses.chain([self.loss]).chain(self.byte_loss).chain(self.idle).all(is_share), "shares", figures)?;
        holds(
            self.mean_delay >= 0.0 && self.mean_delay <= 1.02 * self.longest_delay.unwrap_or(f64::MAX / 2.0),
            "delay",
            figures,
        )?;
        holds(self.interval.is_none_or(|x| x.low <= x.value && x.value <= x.high), "interval", figures)
    }
}

impl Checked for f64 {
    fn check(&self, what: &str) -> Verdict {
        let has = |parts: &[&str]| parts.iter().any(|part| what.contains(part));
        if self.is_nan() && has(&["_figure", "reading_probes", "decide line_bits", "timeline_rates"]) {
            return Ok(());
        }
        let may_be_negative = has(&[
            "_ln_",
            "linkq_parse",
            "reading_probes",
            "generator",
            "d0",
            "multipliers",
            "residuals",
            "likelihood",
            "autocorrelation",
            "next_time",
        ]);
        holds(*self >= 0.0 || (may_be_negative && !self.is_nan()), what, self)?;
        holds(
            *self <= 1.0 || has(&["_tail_quantile"]) || !has(&["_cdf", "_tail", "_pmf", "mre_loss", "_gap "]),
            "at most 1",
            self,
        )
    }
}

impl Checked for Summary {
    fn check(&self, _: &str) -> Verdict {
        holds([self.loss, self.no_wait, self.idle, self.full].into_iter().all(is_share), "shares", self)?;
        holds(self.idle + self.full <= 1.0 + 1e-12 && self.mean_length >= 1.0 - self.idle - 1e-12, "lengths", self)?;
        let is_tiny = self.throughput.min(self.mean_delay) < 1e-290;
        holds(is_tiny || near(self.mean_length, self.throughput * self.mean_delay), "Little's law", self)
    }
}

impl Checked for Metrics {
    fn check(&self, _: &str) -> Verdict {
        let shares = [self.loss, self.utilisation, self.loss_after_loss, self.success_after_success];
        holds(shares.into_iter().all(is_share) && !self.mean_delay.is_nan(), "shares", self)
    }
}

impl Checked for Interval {
    fn check(&self, what: &str) -> Verdict {
        let is_unknown = what.contains("path_figure") && self.value.is_nan();
        holds(is_unknown || (self.contains(self.value) && self.value.is_finite()), "order", self)
    }
}

impl Checked for Hurst {
    fn check(&self, what: &str) -> Verdict {
        self.hurst.check(what).and(holds(is_share(self.hurst.value) && self.finest_scale > 0.0, "range", self))
    }
}

impl Checked for Estimate {
    fn check(&self, what: &str) -> Verdict {
        [self.capacity, self.cross_rate, self.service_rate, self.available_rate].iter().try_for_each(|x| x.check(what))
    }
}

/// A cdf and a tail add up to 1, wherever both are given.
fn complement(x: f64, functions: [Pointwise; 2]) -> Verdict {
    let values = functions.map(|function| {
        let mut out = [0.0];
        function(&[x], &mut out).map(|()| out[0])
    });
    let [Ok(cdf), Ok(tail)] = values else { return Ok(()) };
    holds(is_share(cdf) && is_share(tail) && near(cdf + tail, 1.0), "cdf and tail", [x, cdf, tail])
}

impl Checked for Ph {
    fn check(&self, _: &str) -> Verdict {
        holds(self.mean() > 0.0 && self.scv() * self.phases() as f64 > 1.0 - 1e-9, "least SCV", self.scv())?;
        if self.phases() > 20 {
            Ok(())
        } else {
            complement(self.mean(), [&|x, out| self.cdf(x, out), &|x, out| self.tail(x, out)])
        }
    }
}

impl Checked for Delay {
    fn check(&self, _: &str) -> Verdict {
        let Ok(mean) = self.mean() else { return Ok(()) };
        holds(mean >= 0.0 && !self.variance().is_ok_and(f64::is_nan), "moments", mean)
    }
}

impl Checked for Map {
    fn check(&self, _: &str) -> Verdict {
        holds(self.rate() > 0.0 && self.rate().is_finite(), "rate", self.rate())
    }
}

impl Checked for Dist {
    fn check(&self, _: &str) -> Verdict {
        let mut pmf = [0.0; 30];
        let (Ok(()), Ok(cdf), Ok(tail)) = (self.pmf(0, &mut pmf), self.cdf(29), self.tail(29)) else { return Ok(()) };
        let in_range = pmf.into_iter().chain([cdf, tail]).all(is_share);
        holds(in_range && near(pmf.iter().sum(), cdf) && near(cdf + tail, 1.0), "sum", (pmf, cdf, tail))
    }
}

impl Checked for Queue {
    fn check(&self, what: &str) -> Verdict {
        let mut last = 1.0;
        let is_small = self.arrivals().phases() * self.service().phases() <= 400;
        for summary in [1, 2, 7, 1000].into_iter().filter(|_| is_small).filter_map(|capacity| self.solve(capacity).ok())
        {
            summary.check(what)?;
            holds(summary.loss <= last * (1.0 + 1e-9), "loss falls with capacity", summary)?;
            last = summary.loss.max(1e-290);
            let accepted = summary.throughput / self.arrivals().rate();
            let balances = summary.throughput < 1e-290 || near(accepted + summary.loss, 1.0);
            holds(balances || self.when_full() == WhenFull::Block, "flow balance", (summary, self.load()))?;
        }
        Ok(())
    }
}
