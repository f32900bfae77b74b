//! The time that a phase-type distribution takes to complete a random number of times from a random phase.
//!
//! One completion is the distribution itself; many are a packet's wait. Both are evaluated by squaring the counts of
//! one tick, so the cost grows with the logarithm of the time however stiff the distribution is, and nothing is
//! subtracted.

use super::Ph;
use super::counts::{Counts, TICKS};
use crate::error::{self, At, Result, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{Sum, alloc, dot, largest, root};
use crate::progress::{Watch, Watcher};

/// With more than one completion, probabilities below this are reported as zero.
pub const FLOOR: f64 = 1e-30;

/// A probability as it is reported for more than one completion.
pub fn floored(probability: f64) -> f64 {
    if probability < FLOOR { 0.0 } else { probability.min(1.0) }
}

/// Which share of the times is meant: those up to a point, or those beyond it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Side {
    Below,
    Above,
}

impl Side {
    /// The shares below and above a point that has this share on this side.
    pub fn both(self, share: f64) -> [f64; 2] {
        if self == Self::Below { [share, 1.0 - share] } else { [1.0 - share, share] }
    }

    /// Checks that a quantile for a share on this side is within the range of a double.
    pub fn representable(self, quantile: f64) -> Result<f64> {
        error::representable(if self == Self::Below { "p: the quantile" } else { "q: the quantile" }, quantile)
    }

    /// The argument that holds such shares.
    fn name(self) -> &'static str {
        if self == Self::Below { "p" } else { "q" }
    }
}

impl Ph {
    /// The density at each `x`.
    pub fn pdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Passage::of_law(self)?.pdf(x, out)
    }

    /// `P(X ≤ x)` at each `x`.
    pub fn cdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Passage::of_law(self)?.shares(Side::Below, x, out)
    }

    /// `P(X > x)` at each `x`, accurate however small it is.
    pub fn tail(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        Passage::of_law(self)?.shares(Side::Above, x, out)
    }

    /// For each `p`, the `x` at which the cdf is `p`.
    pub fn quantile(&self, p: &[f64], out: &mut [f64]) -> Result<()> {
        Passage::of_law(self)?.points(Side::Below, p, out)
    }

    /// For each `q`, the `x` at which the tail is `q`, which may be far smaller than `1 − q` could show.
    pub fn tail_quantile(&self, q: &[f64], out: &mut [f64]) -> Result<()> {
        Passage::of_law(self)?.points(Side::Above, q, out)
    }
}

/// Counts that are this much less likely than the share that is sought are then dropped, and none above `NEGLIGIBLE`.
const BELOW_SHARE: f64 = 1e-18;
const NEGLIGIBLE: f64 = 1e-45;
/// The steps within a tick are followed to chances this much smaller still, since there are many ticks.
const TICK_MARGIN: f64 = 0.01;

/// A mixture of "start in phase `i` and complete `n + 1` times", and of no time at all.
#[derive(Debug)]
pub struct Passage {
    law: Ph,
    atom: f64,
    /// The least `n` in the mixture.
    first: usize,
    /// By phase and `k − first`, the weight of `n < k`: those whom `k` completions release.
    released: Matrix,
    /// Likewise the weight of `n ≥ k`.
    held: Matrix,
    pub(crate) watcher: Watcher,
}

impl Passage {
    /// `weights` holds a row of phases for each `n` from `first` on. With `atom` they sum to 1.
    pub fn new(law: &Ph, atom: f64, first: usize, weights: &[f64]) -> Result<Self> {
        let phases = law.chain().count();
        let levels = weights.len() / phases;
        let (mut released, mut held) = (Matrix::zeros(phases, levels + 1)?, Matrix::zeros(phases, levels + 1)?);
        for i in 0..phases {
            let (mut below, mut above) = (Sum::default(), Sum::default());
            for (up, down) in (0..levels).zip((0..levels).rev()) {
                below.add(weights[up * phases + i]);
                above.add(weights[down * phases + i]);
                (released[(i, up + 1)], held[(i, down)]) = (below.value(), above.value());
            }
        }
        Ok(Self { law: law.clone(), atom, first, released, held, watcher: Watcher::default() })
    }

    pub(crate) fn watched_by(self, watcher: &Watcher) -> Self {
        Self { watcher: watcher.clone(), ..self }
    }

    pub fn of_law(law: &Ph) -> Result<Self> {
        Self::new(law, 0.0, 0, &law.chain().start(0)?)
    }

    /// The number of completions that releases everyone.
    fn limit(&self) -> usize {
        self.first + self.held.cols() - 1
    }

    fn weigh(&self, table: &Matrix, counts: &Counts) -> f64 {
        let early = self.first.saturating_sub(counts.first).min(counts.span());
        let from = counts.first.saturating_sub(self.first).min(table.cols() - 1);
        let by_phase = (0..table.rows()).map(|i| {
            let (chances, weights) = (counts.blocks.row(i), table.row(i));
            weights[0] * chances[..early].iter().sum::<f64>()
                + dot(&chances[early..], &weights[from..])
                + weights[weights.len() - 1] * counts.over[i]
        });
        by_phase.sum()
    }

    fn below(&self, counts: &Counts) -> f64 {
        self.atom + self.weigh(&self.released, counts)
    }

    fn above(&self, counts: &Counts) -> f64 {
        self.weigh(&self.held, counts)
    }

    fn reported(&self, probability: f64) -> f64 {
        if self.limit() > 1 { floored(probability) } else { probability.min(1.0) }
    }

    /// The density; only for a single completion.
    pub fn pdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.evaluate(x, out, |i| self.law.chain().exit[i], 0.0, |counts| self.above(counts) * self.law.speed)
    }

    /// The share of times on one side of each `x`: the cdf or the tail.
    pub fn shares(&self, side: Side, x: &[f64], out: &mut [f64]) -> Result<()> {
        match side {
            Side::Below => self.evaluate(x, out, |_| 1.0, 0.0, |counts| self.reported(self.below(counts))),
            Side::Above => self.evaluate(x, out, |_| 1.0, 1.0, |counts| self.reported(self.above(counts))),
        }
    }

    pub fn check_times(x: &[f64], out: &[f64]) -> Result<()> {
        error::length("out", out, x.len())?;
        for (i, x) in x.iter().enumerate() {
            require!(!x.is_nan(), InvalidArgument, "x[{i}] is NaN: must be a number");
        }
        Ok(())
    }

    /// `least` is the least share above 0 that can be found.
    pub fn check_shares(side: Side, shares: &[f64], out: &[f64], least: f64) -> Result<()> {
        error::length("out", out, shares.len())?;
        for (i, &share) in shares.iter().enumerate() {
            let name = At(side.name(), i);
            error::probability(name, share)?;
            require!(
                share == 0.0 || share >= least,
                LimitExceeded,
                "{name} is {share:?}: the least above 0 is {least:?}"
            );
        }
        Ok(())
    }

    /// Refuses a time that would be refused only after long work, for shares down to `least_share`. It squares until the
    /// trend is plain.
    ///
    /// While a single completion can outlast the time, the window starts at 0, and each doubling widens it by a factor that
    /// rises toward 2. The last such factor then bounds the final window from below.
    pub fn check_reach(&self, x: f64, least_share: f64) -> Result<()> {
        const WIDE: usize = 256;
        if Counts::is_affordable(self.limit(), self.law.chain().count()) {
            return Ok(());
        }
        let mut outlasting = [0.0];
        self.law.tail(&[x], &mut outlasting)?;
        let mut clock = Clock::new(self, least_share)?;
        let (goal, is_heavy) = ((x / self.law.mean()).min(self.limit() as f64), outlasting[0] > clock.negligible);
        clock.goal = goal;
        let (last, mut span_before) = (libm::ilogb((x * self.law.speed * TICKS).clamp(1.0, f64::MAX)), 1);
        for bit in 0..last {
            let power = clock.power(bit)?;
            if power.span() >= WIDE {
                let widening = (power.span() as f64 / span_before as f64).min(2.0).powi(last - 1 - bit);
                return power.check_squaring(goal).and(if is_heavy { power.check_widened(widening) } else { Ok(()) });
            }
            span_before = power.span();
        }
        Ok(())
    }

    fn evaluate(
        &self,
        x: &[f64],
        out: &mut [f64],
        end_weight: impl Fn(usize) -> f64,
        if_negative: f64,
        read: impl Fn(&Counts) -> f64,
    ) -> Result<()> {
        Self::check_times(x, out)?;
        let mut clock = Clock::new(self, FLOOR)?;
        clock.goal = (largest(x) / self.law.mean()).min(self.limit() as f64);
        let steps = clock.steps(clock.initial(end_weight)?)?;
        for (&x, out) in x.iter().zip(out) {
            *out = if x < 0.0 {
                if_negative
            } else {
                read(&clock.at((x * self.law.speed * TICKS).min(f64::MAX), &steps)?)
            };
        }
        Ok(())
    }

    /// For each share, the least `x` at which the cdf is at least that, or the tail at most.
    pub fn points(&self, side: Side, shares: &[f64], out: &mut [f64]) -> Result<()> {
        Self::check_shares(side, shares, out, if self.limit() > 1 { FLOOR } else { 1e-290 })?;
        let smaller_sides = shares.iter().map(|&share| share.min(1.0 - share));
        let mut clock = Clock::new(self, smaller_sides.filter(|&share| share > 0.0).fold(1.0, f64::min))?;
        for (&share, out) in shares.iter().zip(out) {
            let [below, above] = side.both(share);
            if below <= self.atom || self.atom == 1.0 || above == 0.0 {
                *out = if above == 0.0 && self.atom < 1.0 { f64::INFINITY } else { 0.0 };
                continue;
            }
            let time = self.ticks_to(below, above, &mut clock)? / TICKS;
            *out = side.representable(time / self.law.speed)?;
        }
        Ok(())
    }

    /// Finds the quantile's bits by climbing and then descending the powers, and its fraction by a root.
    fn ticks_to(&self, p: f64, tail: f64, clock: &mut Clock) -> Result<f64> {
        let shortfall = |counts: &Counts| if p <= 0.5 { p - self.below(counts) } else { self.above(counts) - tail };
        let is_short =
            |k: &usize| self.atom + (0..self.released.rows()).map(|i| self.released[(i, *k)]).sum::<f64>() < p;
        clock.goal = (self.first + (0..self.released.cols()).take_while(is_short).count()) as f64;
        let (mut counts, mut whole) = (clock.initial(|_| 1.0)?, 0.0);
        // With many completions the point is near their mean time, so the climb starts just below that.
        let near = if clock.goal >= 4.0 { 0.25 * clock.goal * self.law.mean() * self.law.speed * TICKS } else { 1.0 };
        let (mut bit, mut climbing) = (libm::ilogb(near.max(1.0)), true);
        while bit >= 0 && libm::scalbn(4.0, bit) > whole * f64::EPSILON {
            let next = clock.power(bit)?.then(&counts)?;
            if shortfall(&next) > 0.0 {
                (counts, whole) = (next, whole + libm::scalbn(1.0, bit));
            } else {
                climbing = false;
            }
            bit += if climbing { 1 } else { -1 };
        }
        let by_steps = alloc::collected(clock.steps(counts)?.iter().map(shortfall))?;
        let within_tick = |x: f64| Ok(poisson(x).zip(&by_steps).map(|(weight, s)| weight * s).sum());
        let fraction = root::within(within_tick, 0.0, 1.0, 0.0)?;
        Ok(whole + fraction.unwrap_or(f64::from(by_steps[0] > 0.0)))
    }
}

/// The Poisson probabilities of 0, 1, 2, ... for a mean of at most 1.
fn poisson(mean: f64) -> impl Iterator<Item = f64> {
    (1..).scan((-mean).exp(), move |p, k: u32| Some(std::mem::replace(p, *p * mean / f64::from(k))))
}

/// The counts over 1, 2, 4, ... ticks, made as they are needed.
struct Clock<'a> {
    law: &'a Ph,
    watcher: &'a Watcher,
    limit: usize,
    negligible: f64,
    /// About how many completions the longest time asked about holds.
    goal: f64,
    powers: Vec<Counts>,
    /// The steps of the uniformised chain that matter within one tick.
    depth: usize,
}

impl<'a> Clock<'a> {
    /// For shares down to `least_share`.
    fn new(passage: &'a Passage, least_share: f64) -> Result<Self> {
        let (law, limit) = (&passage.law, passage.limit());
        let n = law.chain().count();
        let negligible = if limit > 1 { NEGLIGIBLE.max(BELOW_SHARE * least_share) } else { 0.0 };
        let identity = || Counts::initial(Matrix::from_fn(n, n, |i, j| f64::from(i == j))?, limit, negligible);
        let (mut tick, mut term, mut depth, mut weight) = (identity()?, identity()?, 0, 1.0);
        // 1/170! is the last that a double holds.
        while depth < 170 && weight > TICK_MARGIN * negligible {
            depth += 1;
            (term, weight) = (term.stepped(law.chain())?, weight / depth as f64);
            if !tick.accumulate(weight, &term)? {
                break;
            }
        }
        let span = tick.span();
        Ok(Self {
            law,
            watcher: &passage.watcher,
            limit,
            negligible,
            goal: 0.0,
            powers: vec![tick.normalised().trimmed(span)?],
            depth,
        })
    }

    fn initial(&self, end_weight: impl Fn(usize) -> f64) -> Result<Counts> {
        let ends = Matrix::from_fn(self.law.chain().count(), 1, |i, _| end_weight(i))?;
        Counts::initial(ends, self.limit, self.negligible)
    }

    /// The counts over `2^bit` ticks.
    fn power(&mut self, bit: i32) -> Result<&Counts> {
        loop {
            let top = self.powers.len() - 1;
            if top >= bit as usize || self.powers[top].span() == 0 {
                return Ok(&self.powers[top.min(bit as usize)]);
            }
            self.watcher.check(top as f64 / f64::from(bit))?;
            self.powers[top].check_squaring(self.goal)?;
            let square = self.powers[top].then(&self.powers[top])?.normalised();
            alloc::push(&mut self.powers, square)?;
        }
    }

    /// `counts` after 0, 1, 2, ... steps of the uniformised chain.
    fn steps(&self, counts: Counts) -> Result<Vec<Counts>> {
        let mut steps = alloc::reserved(self.depth + 1)?;
        steps.push(counts);
        for k in 0..self.depth {
            steps.push(steps[k].stepped(self.law.chain())?);
        }
        Ok(steps)
    }

    fn at(&mut self, ticks: f64, steps: &[Counts]) -> Result<Counts> {
        let mut counts = self.initial(|_| 0.0)?;
        for (weight, step) in poisson(ticks.fract()).zip(steps) {
            counts.accumulate(weight, step)?;
        }
        let mut rest = ticks.floor();
        while rest > 0.0 {
            let bit = libm::ilogb(rest);
            counts = self.power(bit)?.then(&counts)?;
            rest -= libm::scalbn(1.0, bit);
        }
        Ok(counts)
    }
}
