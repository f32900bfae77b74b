//! The burst scale: the queue that grows while more flows are on than the link carries.
//!
//! The ladder of rates is a fluid queue with one time scale, and classes may each have their own. So a buffer is
//! traded for the one that is as hard to fill if all flows switch at unit speed. Hardness is the exponent
//!
//! ```text
//! I(x) = min over t of max over s of  s·(x + c·t) − ln E[exp(s·A(t))]
//! ```
//!
//! with `A(t)` the bytes of a time `t` (Courcoubetis and Weber, "Buffer Overflow Asymptotics for a Buffer Handling
//! Many Traffic Sources"). What counts is its *gain* over the exponent of flows that never switch.

use super::class::Class;
use crate::error::Result;
use crate::numeric::root;

/// The logarithms of time and tilt are found to within this, which leaves an exponent within about 1e-5 of itself.
const TOLERANCE: f64 = 5e-3;
/// Times are searched from this share of the fastest flow's time scale, to as many times the slowest's.
const TIME_SPAN: f64 = 1e4;
/// The tilt of the fastest flow's bytes in the whole time is searched over this range.
const TILTS: [f64; 2] = [1e-7, 1e6];

/// How fast the flows switch.
#[derive(Clone, Copy, PartialEq)]
enum Pace {
    Own,
    /// At unit speed, with Poisson classes as steady rates: the ladder.
    Common,
    Never,
}

pub struct Bursts<'a> {
    pub classes: &'a [Class],
    /// In bytes a second.
    pub link: f64,
}

/// `ln E[exp(s·A(t))]` for a fluid that is on with chance `p`, from the two eigenvalues of its tilted generator.
/// `tilt` is `s·t` times its peak, and `switches` is `t·(1/on + 1/off)`.
fn on_off_cumulant(p: f64, switches: f64, tilt: f64) -> f64 {
    let trace = tilt - switches;
    let gap = (trace * trace + 4.0 * p * switches * tilt).sqrt().max(f64::MIN_POSITIVE);
    let greater = if trace > 0.0 { 0.5 * (trace + gap) } else { 2.0 * p * switches * tilt / (gap - trace) };
    greater + ((greater - p * tilt) / gap * (-gap).exp_m1()).ln_1p()
}

impl Bursts<'_> {
    /// The logarithm of the generating function of the bytes in `time`, less those that the link sends.
    fn cumulant(&self, pace: Pace, time: f64, s: f64) -> f64 {
        let of_class = |class: &Class| match pace {
            Pace::Own | Pace::Never if class.is_poisson => time / class.period * (s * class.batch).min(700.0).exp_m1(),
            _ if !class.switches() => s * time * class.peak(),
            Pace::Own => on_off_cumulant(class.activity, class.switching * time, s * time * class.peak()),
            Pace::Common => on_off_cumulant(class.activity, time, s * time * class.peak()),
            Pace::Never => on_off_cumulant(class.activity, 0.0, s * time * class.peak()),
        };
        self.classes.iter().map(|class| class.count * of_class(class)).sum::<f64>() - s * self.link * time
    }

    fn switching(&self) -> impl Iterator<Item = &Class> {
        self.classes.iter().filter(|class| class.switches())
    }

    /// The least over tilts of a function of the tilt and its cumulant.
    fn over_tilts(&self, pace: Pace, time: f64, value: impl Fn(f64, f64) -> f64) -> Result<f64> {
        let bytes = time * self.switching().fold(0.0, |most, class| class.peak().max(most));
        let at = |ln_tilt: f64| Ok(value(ln_tilt.exp() / bytes, self.cumulant(pace, time, ln_tilt.exp() / bytes)));
        Ok(root::lowest(at, TILTS[0].ln(), TILTS[1].ln(), TOLERANCE)?.1)
    }

    fn exponent_in(&self, pace: Pace, time: f64, x: f64) -> Result<f64> {
        Ok(-self.over_tilts(pace, time, |s, cumulant| cumulant - s * x)?)
    }

    fn exponent(&self, pace: Pace, x: f64) -> Result<f64> {
        let fastest = self.switching().fold(0.0, |most, class| class.switching.max(most));
        let slowest = self.switching().fold(f64::INFINITY, |least, class| class.switching.min(least));
        let peak: f64 = self.classes.iter().map(|class| class.count * class.peak()).sum();
        let shortest = (1.0 / fastest).min(x / peak) / TIME_SPAN;
        let longest = TIME_SPAN * (1.0 / slowest).max(x / self.link);
        Ok(root::lowest(
            |ln_time| self.exponent_in(pace, ln_time.exp(), x),
            shortest.ln(),
            longest.ln(),
            4.0 * TOLERANCE,
        )?
        .1)
    }

    /// The one speed at which all flows switch, if nothing else has a time scale.
    fn only_speed(&self) -> Option<f64> {
        let speed = self.switching().next()?.switching;
        let is_alike = |class: &Class| !class.is_poisson && (!class.switches() || class.switching == speed);
        self.classes.iter().all(is_alike).then_some(speed)
    }

    /// How much harder a backlog of `x` is to reach because flows switch.
    pub fn gain(&self, x: f64) -> Result<f64> {
        if x <= 0.0 || self.switching().next().is_none() {
            return Ok(0.0);
        }
        let has_poisson = self.classes.iter().any(|class| class.is_poisson);
        let frozen = if has_poisson { self.exponent(Pace::Never, x)? } else { self.exponent_with_no_buffer()? };
        Ok((self.exponent(Pace::Own, x)? - frozen).max(0.0))
    }

    /// The buffer of the ladder that has the same gain as `x`.
    pub fn on_ladder(&self, x: f64) -> Result<f64> {
        if let Some(speed) = self.only_speed() {
            return Ok(x.max(0.0) * speed);
        }
        let gain = self.gain(x)?;
        if gain == 0.0 {
            return Ok(0.0);
        }
        let exponent = gain + self.exponent_with_no_buffer()?;
        let less_backlog =
            |ln_time: f64| Ok(-self.over_tilts(Pace::Common, ln_time.exp(), |s, cumulant| (exponent + cumulant) / s)?);
        let least = root::lowest(less_backlog, -TIME_SPAN.ln(), 2.0 * TIME_SPAN.ln(), 4.0 * TOLERANCE)?.1;
        Ok((-least).max(0.0))
    }

    /// Chernoff's exponent of the chance that the ladder exceeds the link.
    fn exponent_with_no_buffer(&self) -> Result<f64> {
        self.exponent_in(Pace::Common, f64::EPSILON, 0.0)
    }
}

#[cfg(test)]
#[test]
fn flows_of_nearly_one_speed_trade_a_buffer_at_that_speed() {
    let class = |count, batch, switching| Class {
        overhead: 0.0,
        count,
        activity: 0.4,
        switching,
        period: 1.0,
        is_poisson: false,
        batch,
        packets: 1.0,
        packet: batch,
    };
    let classes = [class(100.0, 10.0, 5.0), class(10.0, 70.0, 5.000_001)];
    for x in [3.0, 30.0, 3000.0] {
        assert!((Bursts { classes: &classes, link: 800.0 }.on_ladder(x).unwrap() / (5.0 * x) - 1.0).abs() < 5e-3);
    }
}
