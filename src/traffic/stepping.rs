//! A quantile of a short passage, by plain uniformisation (Jensen, "Markoff chains as an aid in the study of Markoff
//! processes").
//!
//! The law's chain is watched at the ticks of a Poisson clock that is as fast as its fastest phase. With `T(k)` the
//! chance that the passage outlasts `k` ticks, `P(passage > t) = Σ Poisson(k; rate·t) · T(k)`. The cost grows with the
//! time, so a long or stiff passage is left to the squaring of [`passage`](super::passage).

use super::phases::Phases;
use crate::error::Result;
use crate::numeric::kernel::Arch;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, largest, root};

/// The multiplications that stepping may take. Squaring costs about this many for a short passage.
const MOST_WORK: usize = 1_500_000;
/// Poisson weights are kept down to this share of the largest, times the tail that is sought.
const NEGLIGIBLE: f64 = 1e-17;

struct Stepper<'a> {
    chain: &'a Phases,
    rate: f64,
    /// By phase and by the completions still needed after the present one, the chance that the passage is there.
    now: Matrix,
    next: Matrix,
    completing: Vec<f64>,
    /// `T(k)` so far.
    tails: Vec<f64>,
    most_steps: usize,
}

impl Stepper<'_> {
    fn step(&mut self) -> Result<()> {
        let tail = Arch::new().dispatch(
            #[inline(always)]
            || self.advance(),
        );
        alloc::push(&mut self.tails, tail)
    }

    /// Moves the chances on by a tick, and returns their sum.
    #[inline(always)]
    fn advance(&mut self) -> f64 {
        let Self { chain, rate, now, next, completing, .. } = self;
        completing.fill(0.0);
        for i in 0..chain.count() {
            let stays = (*rate - chain.total[i]) / *rate;
            next.row_mut(i).iter_mut().zip(now.row(i)).for_each(|(next, now)| *next = stays * now);
        }
        for i in 0..chain.count() {
            chain.moves(i).iter().for_each(|&(to, moving)| add_scaled(next.row_mut(to), moving / *rate, now.row(i)));
            if chain.exit[i] > 0.0 {
                add_scaled(completing, chain.exit[i] / *rate, now.row(i));
            }
        }
        chain.restarts[0].iter().for_each(|&(i, chance)| add_scaled(next.row_mut(i), chance, &completing[1..]));
        std::mem::swap(now, next);
        total(now.entries_mut())
    }

    /// The tail after a mean of so many ticks; `None` if that takes too many steps.
    fn tail(&mut self, ticks: f64, sought: f64) -> Result<Option<f64>> {
        let mode = ticks as usize;
        let is_kept = |weight: &(usize, f64)| weight.1 > NEGLIGIBLE * sought;
        let earlier = std::iter::successors(Some((mode, 1.0)), |&(k, weight)| {
            Some((k.checked_sub(1)?, weight * k as f64 / ticks))
        });
        let later =
            std::iter::successors(Some((mode, 1.0)), |&(k, weight)| Some((k + 1, weight * ticks / (k + 1) as f64)));
        let (mut sum, mut weights) = (0.0, 0.0);
        // Later tails are smaller than the one sought, so their weights matter less.
        for (k, weight) in earlier.take_while(is_kept).chain(later.skip(1).take_while(|weight| weight.1 > NEGLIGIBLE)) {
            if k >= self.most_steps {
                return Ok(None);
            }
            while self.tails.len() <= k {
                self.step()?;
            }
            sum += weight * self.tails[k];
            weights += weight;
        }
        Ok(Some(sum / weights))
    }
}

/// A sum in eight chains, which the compiler can keep in one vector.
#[inline(always)]
fn total(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let sums = chunks.iter().fold([0.0; 8], |sums, chunk| std::array::from_fn(|k| sums[k] + chunk[k]));
    sums.iter().chain(rest).sum()
}

/// The time, in the chain's unit, at which the tail is `sought`; `None` if stepping would cost too much. `weights` has
/// a row for each phase, and a column for each number of further completions.
pub fn time_with_tail(chain: &Phases, weights: &Matrix, sought: f64) -> Result<Option<f64>> {
    let rate = largest(&chain.total);
    let terms = 3 * chain.count() + (0..chain.count()).map(|i| chain.moves(i).len()).sum::<usize>();
    let most_steps = MOST_WORK / (terms * (weights.cols() + 8));
    // The passage of the whole mean is a rough count of the steps, and the search is not begun if it is too many.
    let completions = (0..chain.count())
        .map(|i| weights.row(i).iter().zip(1..).map(|(weight, n)| weight * f64::from(n)).sum::<f64>())
        .sum::<f64>();
    let mean_ticks = rate * completions * dot(&chain.start(0)?, &chain.remaining);
    if mean_ticks > 0.5 * most_steps as f64 {
        return Ok(None);
    }
    let mut now = weights.try_clone()?;
    let tails = vec![total(now.entries_mut())];
    let mut stepper = Stepper {
        chain,
        rate,
        next: now.try_clone()?,
        now,
        completing: alloc::zeros(weights.cols())?,
        tails,
        most_steps,
    };
    while stepper.tails[stepper.tails.len() - 1] > sought {
        if stepper.tails.len() >= most_steps {
            return Ok(None);
        }
        stepper.step()?;
    }
    // The ticks' own spread moves the answer by a few times its square root at most, and mostly by far less.
    let mut high = stepper.tails.len() as f64;
    let mut low = (0.0, (stepper.tails[0] / sought).ln());
    loop {
        let Some(tail) = stepper.tail(high, sought)? else { return Ok(None) };
        if tail <= sought {
            let mut miss = |ticks: f64| Ok((stepper.tail(ticks, sought)?.unwrap_or(0.0) / sought).ln());
            let nearer = (high - 2.0 * high.sqrt()).max(low.0);
            let nearer = (nearer, miss(nearer)?);
            let (low, high) = if nearer.1 > 0.0 { (nearer, (high, (tail / sought).ln())) } else { (low, nearer) };
            return Ok(Some(root::between(miss, low, high, 0.0)? / rate));
        }
        low = (high, (tail / sought).ln());
        high += 1.0 + 0.5 * high.sqrt();
    }
}
