//! The work that an accepted packet finds and brings, where each packet's work has a phase-type distribution.
//!
//! That distribution is uniformised, so that work is a number of steps with exponential lengths. The steps of `n` whole
//! packets follow from those of `n − 1`, and are kept only where they are likely.

use super::served::Backlogs;
use crate::error::{Result, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, largest};
use crate::traffic::Ph;

/// Chances below this are left out. They would show only in a tail that is far beyond any percentile.
const NEGLIGIBLE: f64 = 1e-15;
/// The multiplications that may be spent, which take about two seconds; and the most steps that are kept.
const MOST_WORK: f64 = 2e9;
const MOST_STEPS: usize = 1 << 22;

/// A phase-type distribution as steps that come at one rate.
struct Stepped {
    rate: f64,
    moves: Matrix,
    exits: Vec<f64>,
    /// The multiplications that have been spent on it.
    work: f64,
}

impl Stepped {
    fn new(law: &Ph) -> Result<Self> {
        let (n, generator) = (law.phases(), alloc::collected(law.generator())?);
        let rate = largest(&alloc::collected((0..n).map(|phase| -generator[phase * n + phase]))?);
        let moves = Matrix::from_fn(n, n, |i, j| (f64::from(i == j) + generator[i * n + j] / rate).max(0.0))?;
        Ok(Self { rate, moves, exits: alloc::collected(law.exits().map(|exit| exit / rate))?, work: 0.0 })
    }

    /// By step, the chance of ending there, where `enter` adds what starts in each phase at each of so many steps.
    fn endings(&mut self, steps: usize, enter: impl Fn(usize, &mut [f64])) -> Result<Vec<f64>> {
        let (mut phases, mut next, mut endings) =
            (alloc::zeros(self.exits.len())?, alloc::zeros(self.exits.len())?, vec![0.0]);
        while endings.len() <= steps || phases.iter().sum::<f64>() > NEGLIGIBLE {
            if endings.len() <= steps {
                enter(endings.len() - 1, &mut phases);
            }
            alloc::push(&mut endings, dot(&phases, &self.exits))?;
            next.fill(0.0);
            phases.iter().enumerate().for_each(|(phase, &chance)| add_scaled(&mut next, chance, self.moves.row(phase)));
            std::mem::swap(&mut phases, &mut next);
            self.work += (phases.len() * (phases.len() + 16)) as f64;
            require!(
                self.work <= MOST_WORK && endings.len() <= MOST_STEPS,
                LimitExceeded,
                "capacity holds too many packets of such unequal sizes for percentiles behind a varying rate"
            );
        }
        Ok(endings)
    }
}

#[derive(Debug)]
pub struct Services {
    rate: f64,
    /// By the server's state, the chance of that state and of more than 0, 1, 2, ... steps.
    more_than: Vec<Vec<f64>>,
}

impl Services {
    /// `found` has the accepted packets by the length that they find, then the server's state, then the phase of the packet
    /// in service, which at length 0 is their own.
    pub fn new(law: &Ph, states: usize, found: &[f64]) -> Result<Self> {
        let (phases, mut stepped) = (law.phases(), Stepped::new(law)?);
        // By state and phase, then by the steps of the whole packets.
        let mut starts = alloc::filled(states * phases, Vec::new())?;
        let (mut first, mut whole) = (0, vec![1.0]);
        let lengths =
            found.chunks(states * phases).rposition(|level| largest(level) > NEGLIGIBLE).map_or(1, |last| last + 1);
        for level in found.chunks(states * phases).take(lengths) {
            for (steps, &chance) in starts.iter_mut().zip(level) {
                let end = first + whole.len();
                require!(
                    end * level.len() <= MOST_STEPS,
                    LimitExceeded,
                    "capacity holds too many packets for percentiles behind a varying rate"
                );
                steps.try_reserve(end.saturating_sub(steps.len()))?;
                steps.resize(end.max(steps.len()), 0.0);
                add_scaled(&mut steps[first..], chance, &whole);
            }
            whole = stepped.endings(whole.len(), |step, phases| add_scaled(phases, whole[step], law.start()))?;
            let unlikely = whole.iter().take_while(|&&chance| chance < NEGLIGIBLE).count();
            whole.truncate(whole.iter().rposition(|&chance| chance >= NEGLIGIBLE).map_or(0, |last| last + 1));
            whole.drain(..unlikely);
            first += unlikely;
        }
        let of_state = |starts: &[Vec<f64>]| {
            let enter = |step: usize, phases: &mut [f64]| {
                phases.iter_mut().zip(starts).for_each(|(own, steps)| *own += steps[step])
            };
            let mut chances = stepped.endings(starts[0].len(), enter)?;
            (1..chances.len()).rev().for_each(|step| chances[step - 1] += chances[step]);
            chances.remove(0);
            Ok(chances)
        };
        let more_than = alloc::try_collected(starts.chunks(phases).map(of_state))?;
        Ok(Self { rate: stepped.rate, more_than })
    }
}

impl Backlogs for Services {
    fn tails(&self, work: f64, out: &mut [f64]) -> Result<()> {
        out.fill(0.0);
        if work >= self.greatest()? {
            return Ok(());
        }
        // The Poisson chances of the steps within that work, in proportion, from their mode outward.
        let (mean, mut total) = (self.rate * work, 0.0);
        let up = std::iter::successors(Some((mean as usize, 1.0)), |&(k, chance)| {
            Some((k + 1, chance * mean / (k + 1) as f64))
        });
        let down = std::iter::successors(Some((mean as usize, 1.0)), |&(k, chance)| {
            Some((k.checked_sub(1)?, chance * k as f64 / mean))
        });
        let is_likely = |&(_, chance): &(usize, f64)| chance > NEGLIGIBLE;
        for (steps, chance) in up.take_while(is_likely).chain(down.skip(1).take_while(is_likely)) {
            total += chance;
            out.iter_mut()
                .zip(&self.more_than)
                .for_each(|(tail, more)| *tail += chance * more.get(steps).unwrap_or(&0.0));
        }
        crate::numeric::scale(out, 1.0 / total);
        Ok(())
    }

    /// Seven standard deviations beyond the most steps.
    fn greatest(&self) -> Result<f64> {
        let steps = self.more_than.iter().map(Vec::len).max().unwrap_or(0) as f64;
        Ok((steps + 7.0 * steps.sqrt() + 20.0) / self.rate)
    }
}

#[cfg(test)]
#[test]
fn three_packets_of_two_phases_are_an_erlang_distribution_of_six() {
    let services = Services::new(&Ph::erlang(2, 5.0).unwrap(), 1, &[0.0, 0.0, 0.0, 0.0, 1.0, 0.0]).unwrap();
    let mut tail = [0.0];
    services.tails(1.5, &mut tail).unwrap();
    assert!((tail[0] - crate::numeric::special::gamma_tails(6.0, 7.5).1).abs() < 1e-13);
}
