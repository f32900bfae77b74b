//! The tail of the delay behind a varying server: a packet is still there after a time `t` if the work `Y(t)` that the
//! server has done by then is less than the backlog that the packet made.
//!
//! Between `t` times two neighbouring speeds, `P(Y(t) ≤ x)` is a polynomial in `x` with Bernstein coefficients that follow
//! from a recursion of positive terms (Sericola, "Occupation times in Markov processes"). It takes the square of the
//! moves that the chain can make in that time. A chain that makes too many is replaced by its resolvent at a rate `Λ`,
//! which has the same long run and only slows the quickest moves. The error is in proportion to `1/Λ`, and two rates
//! take it out, as in Richardson's extrapolation.

use super::Modulation;
use crate::error::{Result, fail};
use crate::numeric::matrix::Matrix;
use crate::numeric::order::Order;
use crate::numeric::{add_scaled, alloc, dot, gth, largest, root, scale};
use crate::queue::cells::chances_of_at_least;

/// The multiplications for one tail, which take up to 0.1 s; and the most and the fewest moves that they are spent on.
const MOST_WORK: f64 = 1e8;
const MOVES: [f64; 2] = [64.0, 2048.0];
/// The points between two neighbouring speeds. The midpoint rule on so many leaves a tail right to about four digits.
const POINTS: usize = 512;
/// A percentile is sought to this share, which is finer than the tail is known.
const CLOSE_ENOUGH: f64 = 1e-6;

/// The backlogs that accepted packets leave, with the server's state at that time.
pub trait Backlogs {
    /// By state, the chance of that state and of a backlog of more than `work`.
    fn tails(&self, work: f64, out: &mut [f64]) -> Result<()>;

    /// Next to no backlog is greater than this.
    fn greatest(&self) -> Result<f64>;
}

/// By the range between two neighbouring speeds, then by the index of the coefficient, then by the first state.
type Coefficients = Vec<Vec<f64>>;

/// Puts in `out`, by state, the value at `y` of the Bernstein polynomials that have these coefficients.
fn bernstein(coefficients: &[f64], y: f64, out: &mut [f64]) {
    let (states, odds) = (out.len(), y / (1.0 - y));
    let degree = coefficients.len() / states - 1;
    let mode = ((y * (degree + 1) as f64) as usize).min(degree);
    // The binomial weights fall away from the mode, and are left out below the rounding of a double.
    let up = (mode + 1..=degree).map(|k| (k, odds * (degree + 1 - k) as f64 / k as f64));
    let down = (0..mode).rev().map(|k| (k, (k + 1) as f64 / (odds * (degree - k) as f64)));
    out.copy_from_slice(&coefficients[mode * states..][..states]);
    let mut total = 1.0;
    let mut add = |side: &mut dyn Iterator<Item = (usize, f64)>| {
        let mut weight = 1.0;
        while let Some((k, ratio)) = side.next().filter(|_| weight > 1e-17) {
            weight *= ratio;
            total += weight;
            add_scaled(out, weight, &coefficients[k * states..][..states]);
        }
    };
    add(&mut { up });
    add(&mut { down });
    scale(out, 1.0 / total);
}

impl Modulation {
    /// The different speeds, from the least.
    fn ladder(&self) -> Result<Vec<f64>> {
        let mut ladder = alloc::copied(&self.speeds)?;
        ladder.order_few_by(f64::total_cmp);
        ladder.dedup();
        Ok(ladder)
    }

    /// Fills `next` for `n` moves, where `moved` has `P` times the coefficients for one move less.
    fn recur(&self, ladder: &[f64], n: usize, moved: &Coefficients, next: &mut Coefficients) {
        let states = self.states();
        for (state, &speed) in self.speeds.iter().enumerate() {
            let (at, slower) = (|k: usize| k * states + state, ladder.partition_point(|&other| other < speed));
            let mut value = 0.0;
            for range in 0..slower {
                let share = (ladder[range + 1] - ladder[range]) / (speed - ladder[range]);
                next[range][at(0)] = value;
                for k in 1..=n {
                    value = (1.0 - share) * value + share * moved[range][at(k - 1)];
                    next[range][at(k)] = value;
                }
            }
            value = 1.0;
            for range in (slower..ladder.len() - 1).rev() {
                let share = (ladder[range + 1] - ladder[range]) / (ladder[range + 1] - speed);
                next[range][at(n)] = value;
                for k in (0..n).rev() {
                    value = (1.0 - share) * value + share * moved[range][at(k)];
                    next[range][at(k)] = value;
                }
            }
        }
    }

    /// Those of `P(Y ≤ x)`, where the chain moves by `step` a Poisson number of times with this mean.
    fn coefficients(&self, ladder: &[f64], step: &Matrix, mean: f64) -> Result<Coefficients> {
        // Seven standard deviations, and room for the skew of a small mean.
        let (states, last) = (self.states(), (mean + 7.0 * mean.sqrt()) as usize + 10);
        let at_least = chances_of_at_least(mean, last)?;
        let table = || alloc::try_collected(ladder.windows(2).map(|_| alloc::zeros((last + 1) * states)));
        let (mut sum, mut next, mut moved) = (table()?, table()?, table()?);
        for n in 0..=last {
            self.recur(ladder, n, &moved, &mut next);
            for ((sum, next), moved) in sum.iter_mut().zip(&next).zip(&mut moved) {
                // The sum so far is raised by one degree, and this term is added to it.
                for k in (1..=n).rev().filter(|_| at_least[n] < 1.0) {
                    let share = k as f64 / n as f64;
                    (k * states..(k + 1) * states)
                        .for_each(|i| sum[i] = share * sum[i - states] + (1.0 - share) * sum[i]);
                }
                add_scaled(sum, at_least[n] - at_least[n + 1], &next[..(n + 1) * states]);
                for (moved, next) in moved.chunks_mut(states).zip(next.chunks(states)).take(n + 1) {
                    moved.iter_mut().enumerate().for_each(|(state, moved)| *moved = dot(step.row(state), next));
                }
            }
        }
        Ok(sum)
    }

    /// `P(backlog > Y)` after this time, in which the chain moves by `step` so many times on average.
    fn tail_by(&self, backlogs: &dyn Backlogs, time: f64, step: &Matrix, moves: f64) -> Result<f64> {
        let (ladder, states, greatest) = (self.ladder()?, self.states(), backlogs.greatest()?);
        let (mut tails, mut before, mut now) = (alloc::zeros(states)?, alloc::zeros(states)?, alloc::zeros(states)?);
        let mut tail = 0.0;
        // Adds the chance that `Y` has gained since the last call, as if all of it lay at `work`.
        let mut add = |work: f64, now: &[f64]| {
            backlogs.tails(work, &mut tails)?;
            tail += (0..states).map(|state| (now[state] - before[state]).max(0.0) * tails[state]).sum::<f64>();
            before.copy_from_slice(now);
            Ok::<_, crate::Error>(())
        };
        for (speeds, coefficients) in ladder.windows(2).zip(self.coefficients(&ladder, step, moves)?) {
            let (low, high) = (time * speeds[0], time * speeds[1]);
            add(low, &coefficients[..states])?;
            let width = (high.min(greatest) - low) / POINTS as f64;
            for point in (1..=POINTS).map(|point| point as f64).filter(|_| width > 0.0) {
                bernstein(&coefficients, (point * width / (high - low)).min(1.0), &mut now);
                add(low + (point - 0.5) * width, &now)?;
            }
        }
        now.fill(1.0);
        add(time * ladder[ladder.len() - 1], &now)?;
        Ok(tail.min(1.0))
    }

    /// The share of accepted packets that are delayed for longer than this.
    pub fn delay_tail(&self, backlogs: &dyn Backlogs, time: f64) -> Result<f64> {
        let (n, fastest) = (self.states(), largest(&self.leaving));
        let work_per_pair = ((n - 1) * n * (n + 4)) as f64;
        let most_moves = (2.0 * MOST_WORK / work_per_pair).sqrt().clamp(MOVES[0], MOVES[1]);
        if fastest * time <= most_moves {
            let rate = |i: usize, j: usize| if i == j { fastest - self.leaving[i] } else { self.moves[(i, j)] };
            return self.tail_by(backlogs, time, &Matrix::from_fn(n, n, |i, j| rate(i, j) / fastest)?, fastest * time);
        }
        let slowed = |moves: f64| {
            let rate = (moves / time).max(f64::MIN_POSITIVE.sqrt());
            let mut step = gth::visits(&self.moves, &alloc::filled(n, rate)?)?;
            scale(step.entries_mut(), rate);
            self.tail_by(backlogs, time, &step, moves)
        };
        let (fine, coarse) = (slowed(most_moves)?, slowed(0.25 * most_moves)?);
        Ok(if coarse > 0.0 { (fine * (fine / coarse).cbrt()).min(1.0) } else { fine })
    }

    /// The delay that this share of the accepted packets exceed, where `mean` is their mean delay.
    pub fn delay_exceeded_by(&self, backlogs: &dyn Backlogs, share: f64, mean: f64) -> Result<f64> {
        let miss = |time: f64| self.delay_tail(backlogs, time).map(|tail| (tail / share).ln());
        let mut low = (0.0, miss(0.0)?);
        if low.1 <= 0.0 {
            return Ok(0.0);
        }
        for high in std::iter::successors(Some(mean), |time| Some(3.0 * time)).take(100) {
            let high = (high, miss(high)?);
            if high.1 <= 0.0 {
                return root::between(miss, low, high, CLOSE_ENOUGH * high.0);
            }
            low = high;
        }
        fail!(LimitExceeded, "p: the quantile is too far out to find")
    }
}

#[cfg(test)]
#[test]
fn a_unit_of_work_with_outages_has_the_tail_of_a_compound_poisson_time() {
    struct OneUnit;
    impl Backlogs for OneUnit {
        fn tails(&self, work: f64, out: &mut [f64]) -> Result<()> {
            out.copy_from_slice(&[f64::from(work < 1.0), 0.0]);
            Ok(())
        }

        fn greatest(&self) -> Result<f64> {
            Ok(1.0)
        }
    }
    // It meets a Poisson number of outages, each of an exponential length. The second chain is too quick to follow.
    for (stops, resumes, time) in [(2.0, 3.0, 2.5), (4.0, 4000.0, 1.002)] {
        let chain = Modulation::new(&[-stops, stops, resumes, -resumes], "speeds", &[1.0, 0.0]).unwrap();
        let at_least = chances_of_at_least(stops, 60).unwrap();
        let outlasts = |k: usize| crate::numeric::special::gamma_tails(k as f64, resumes * (time - 1.0)).1;
        let expected: f64 = (1..60).map(|k| (at_least[k] - at_least[k + 1]) * outlasts(k)).sum();
        if resumes < 100.0 {
            assert!((chain.delay_tail(&OneUnit, time).unwrap() / expected - 1.0).abs() < 1e-8);
        }
        assert!((chain.delay_exceeded_by(&OneUnit, expected, 1.0).unwrap() / time - 1.0).abs() < 1e-3);
    }
}
