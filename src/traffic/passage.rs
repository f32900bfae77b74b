//! The time that a phase-type law takes to complete a random number of times from a random phase.
//!
//! One completion is the law itself; many are a packet's wait. Both are evaluated by squaring the counts of one tick,
//! so the cost grows with the logarithm of the time however stiff the law is, and nothing is subtracted.

use super::Ph;
use super::counts::{Counts, TICKS};
use crate::error::{self, At, Result, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{Sum, alloc, dot, largest, root};

/// With more than one completion, probabilities below this are reported as zero.
pub const FLOOR: f64 = 1e-30;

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
        Ok(Self { law: law.clone(), atom, first, released, held })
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
        if self.limit() > 1 && probability < FLOOR { 0.0 } else { probability.min(1.0) }
    }

    /// The density; only for a single completion.
    pub fn pdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.evaluate(x, out, |i| self.law.chain().exit[i], 0.0, |counts| self.above(counts) * self.law.speed)
    }

    pub fn cdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.evaluate(x, out, |_| 1.0, 0.0, |counts| self.reported(self.below(counts)))
    }

    pub fn tail(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.evaluate(x, out, |_| 1.0, 1.0, |counts| self.reported(self.above(counts)))
    }

    /// Refuses a time that [`Passage::tail`] would refuse only after long work. It squares until the trend is plain.
    pub fn check_reach(&self, x: f64) -> Result<()> {
        const WIDE: usize = 256;
        let mut clock = Clock::new(self)?;
        clock.goal = (x / self.law.mean()).min(self.limit() as f64);
        for bit in 0..libm::ilogb((x * self.law.speed * TICKS).clamp(1.0, f64::MAX)) {
            let goal = clock.goal;
            let power = clock.power(bit)?;
            if power.span() >= WIDE {
                return power.check_squaring(goal);
            }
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
        error::length("out", out, x.len())?;
        for (i, x) in x.iter().enumerate() {
            require!(!x.is_nan(), InvalidArgument, "x[{i}] is NaN: must be a number");
        }
        let mut clock = Clock::new(self)?;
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

    pub fn quantile(&self, p: &[f64], out: &mut [f64]) -> Result<()> {
        self.points(("p", p), out, |p| [p, 1.0 - p])
    }

    /// For each `q`, the least `x` at which the tail is at most `q`.
    pub fn tail_quantile(&self, q: &[f64], out: &mut [f64]) -> Result<()> {
        self.points(("q", q), out, |q| [1.0 - q, q])
    }

    /// `sides` turns a given share into the shares below and above the point that is sought.
    fn points(
        &self,
        (name, shares): (&'static str, &[f64]),
        out: &mut [f64],
        sides: fn(f64) -> [f64; 2],
    ) -> Result<()> {
        error::length("out", out, shares.len())?;
        let least = if self.limit() > 1 { FLOOR } else { 1e-290 };
        for (i, &share) in shares.iter().enumerate() {
            error::probability(At(name, i), share)?;
            require!(
                share == 0.0 || share >= least,
                LimitExceeded,
                "{name}[{i}] is {share:?}: the least above 0 is {least:?}"
            );
        }
        let mut clock = Clock::new(self)?;
        for (&share, out) in shares.iter().zip(out) {
            let [below, above] = sides(share);
            if below <= self.atom || self.atom == 1.0 || above == 0.0 {
                *out = if above == 0.0 && self.atom < 1.0 { f64::INFINITY } else { 0.0 };
                continue;
            }
            let time = self.ticks_to(below, above, &mut clock)? / TICKS;
            *out = error::representable(
                if name == "p" { "p: the quantile" } else { "q: the quantile" },
                time / self.law.speed,
            )?;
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
        let (mut bit, mut climbing) = (0, true);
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
    limit: usize,
    /// About how many completions the longest time asked about holds.
    goal: f64,
    powers: Vec<Counts>,
    /// The steps of the uniformised chain that matter within one tick.
    depth: usize,
}

impl<'a> Clock<'a> {
    fn new(passage: &'a Passage) -> Result<Self> {
        let (law, limit) = (&passage.law, passage.limit());
        let n = law.chain().count();
        let identity = || Counts::initial(Matrix::from_fn(n, n, |i, j| f64::from(i == j))?, limit);
        let (mut tick, mut term, mut depth, mut weight) = (identity()?, identity()?, 0, 1.0);
        // 1/40! is negligible among many counts; 1/170! is the last that a double holds.
        while depth < if limit > 1 { 40 } else { 170 } {
            depth += 1;
            (term, weight) = (term.stepped(law.chain())?, weight / depth as f64);
            if !tick.accumulate(weight, &term)? {
                break;
            }
        }
        let span = tick.span();
        Ok(Self { law, limit, goal: 0.0, powers: vec![tick.normalised().trimmed(span)?], depth })
    }

    fn initial(&self, end_weight: impl Fn(usize) -> f64) -> Result<Counts> {
        Counts::initial(Matrix::from_fn(self.law.chain().count(), 1, |i, _| end_weight(i))?, self.limit)
    }

    /// The counts over `2^bit` ticks.
    fn power(&mut self, bit: i32) -> Result<&Counts> {
        loop {
            let top = self.powers.len() - 1;
            if top >= bit as usize || self.powers[top].span() == 0 {
                return Ok(&self.powers[top.min(bit as usize)]);
            }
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
