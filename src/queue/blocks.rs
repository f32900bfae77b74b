//! The losses among so many packets in a row (Cidon, Khamisy and Sidi, "Analysis of packet loss processes in high-speed
//! networks").
//!
//! The queue has levels: cells of bytes, or packets. The arrivals are uniformised, so that while one level is being
//! sent they make a whole number of steps, whose distribution is known. The level, the steps so far and the phase are
//! then a Markov chain. One arrival's move in that chain splits into "accepted" and "lost", and the stationary measure
//! of the arrivals is carried through such moves with a count of the losses. Nothing is subtracted.

use super::cells::Arrivals;
use crate::error::Result;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, factors, gth, largest, scale};
use crate::progress::{Watch, Watcher};
use crate::traffic::Ph;

/// The steps in one level's time are followed until more are this rare, which leaves nine digits of a chance of 1e-30.
const RAREST: f64 = 1e-42;
const MOST_STEPS: usize = 4000;
/// The most levels times phases, whose chain takes 50 MB; and the most multiplications, about a second's worth.
const MOST_STATES: usize = 2500;
const MOST_WORK: f64 = 1.5e9;

/// The time that one level takes to send.
pub enum LevelTime<'a> {
    /// As (time, chance).
    Mix(&'a [(f64, f64)]),
    Law(&'a Ph),
}

pub struct BlockChain {
    top: usize,
    phases: usize,
    /// After so many steps, the chances that the level is sent before another, and that it is not.
    ends: Vec<[f64; 2]>,
    /// A step with no arrival.
    quiet: Matrix,
    /// A step with an arrival of so many levels.
    arrivals: Vec<(usize, Matrix)>,
    /// By the phase in which the queue empties, the steps that it takes in each phase until an arrival.
    idle: Matrix,
}

/// A measure over (level, steps so far, phase). Level 0 is the empty queue.
type Measure = Vec<f64>;

fn chances_of_steps(time: LevelTime, rate: f64) -> Result<Option<Vec<f64>>> {
    let mut chances = Vec::new();
    match time {
        LevelTime::Mix(mix) => {
            let most = mix.iter().fold(0.0, |most, part| (rate * part.0).max(most));
            let poisson = |mean: f64, k: f64| (k * mean.ln() - mean - libm::lgamma(k + 1.0)).exp();
            while chances.len() <= MOST_STEPS && (chances.len() as f64 <= most || chances[chances.len() - 1] > RAREST) {
                let chance = mix.iter().map(|part| part.1 * poisson(rate * part.0, chances.len() as f64)).sum();
                alloc::push(&mut chances, chance)?;
            }
        }
        LevelTime::Law(law) => {
            let (chain, rate) = (law.chain(), rate / law.speed);
            let stay =
                factors::visits(&chain.move_matrix()?, &alloc::collected(chain.exit.iter().map(|exit| exit + rate))?)?;
            let mut phases = chain.start(0)?;
            while chances.len() <= MOST_STEPS && phases.iter().sum::<f64>() > RAREST {
                phases = stay.row_times(&phases)?;
                alloc::push(&mut chances, crate::numeric::dot(&phases, &chain.exit))?;
                scale(&mut phases, rate);
            }
        }
    }
    Ok((chances.len() <= MOST_STEPS).then_some(chances))
}

#[inline]
fn add_product(to: &mut [f64], from: &[f64], matrix: &Matrix) {
    from.iter().enumerate().filter(|share| *share.1 > 0.0).for_each(|(i, &share)| add_scaled(to, share, matrix.row(i)));
}

impl BlockChain {
    /// `jumps` has each stream's sizes as (levels, chance). `None` if the chain is too large.
    pub fn new(arrivals: &Arrivals, jumps: &[Vec<(usize, f64)>], time: LevelTime, top: usize) -> Result<Option<Self>> {
        let phases = arrivals.phases();
        let by_stream =
            alloc::try_collected(arrivals.streams.iter().map(|stream| stream.events.times(&arrivals.restarts)))?;
        let arriving = alloc::collected(
            (0..phases).map(|i| by_stream.iter().map(|rates| rates.row(i).iter().sum::<f64>()).sum::<f64>()),
        )?;
        let leaving = alloc::collected(
            arrivals.moves.row_sums()?.iter().zip(&arriving).map(|(moving, arriving)| moving + arriving),
        )?;
        let rate = largest(&leaving);
        let Some(chances) = chances_of_steps(time, rate)?.filter(|_| top.saturating_mul(phases) <= MOST_STATES) else {
            return Ok(None);
        };
        let (mut ends, mut more) = (alloc::filled(chances.len(), [1.0, 0.0])?, 0.0);
        for (end, &chance) in ends.iter_mut().zip(&chances).rev() {
            *end = if more > 0.0 { [chance / (chance + more), more / (chance + more)] } else { *end };
            more += chance;
        }
        let quiet = Matrix::from_fn(
            phases,
            phases,
            |i, j| if i == j { rate - leaving[i] } else { arrivals.moves[(i, j)] } / rate,
        )?;
        let sizes = jumps.iter().zip(&by_stream).flat_map(|(jumps, rates)| jumps.iter().map(move |jump| (jump, rates)));
        let steps = sizes.map(|(&(levels, chance), rates)| {
            Ok((levels, Matrix::from_fn(phases, phases, |i, j| chance * rates[(i, j)] / rate)?))
        });
        let idle = factors::visits(&quiet, &alloc::collected(arriving.iter().map(|arriving| arriving / rate))?)?;
        Ok(Some(Self { top, phases, ends, quiet, arrivals: alloc::try_collected(steps)?, idle }))
    }

    fn at(&self, level: usize, steps: usize) -> std::ops::Range<usize> {
        let first = (level * self.ends.len() + steps) * self.phases;
        first..first + self.phases
    }

    fn nothing(&self) -> Result<Measure> {
        alloc::zeros(self.at(self.top + 1, 0).start)
    }

    /// Adds to `onward` and `lost` the arrivals of one step from a level, which lead to so many steps.
    #[inline]
    fn arrive(
        &self,
        stepping: &[f64],
        level: usize,
        steps: usize,
        mut add: impl FnMut(bool, std::ops::Range<usize>, &[f64], &Matrix),
    ) {
        for (levels, step) in &self.arrivals {
            let is_lost = level + levels > self.top;
            add(is_lost, self.at(if is_lost { level } else { level + levels }, steps), stepping, step);
        }
    }

    /// Carries a measure to the next arrival, and adds it to `accepted` or `lost`. The measure is used up.
    fn to_next_arrival(&self, measure: &mut [f64], accepted: &mut [f64], lost: &mut [f64]) -> Result<()> {
        let mut stepping = alloc::zeros(self.phases)?;
        let mut add = |is_lost, place, from: &[f64], step: &Matrix| {
            add_product(if is_lost { &mut lost[place] } else { &mut accepted[place] }, from, step)
        };
        for level in (1..=self.top).rev() {
            for (steps, &[ends, goes_on]) in self.ends.iter().enumerate() {
                if measure[self.at(level, steps)].iter().all(|&share| share == 0.0) {
                    continue;
                }
                stepping.copy_from_slice(&measure[self.at(level, steps)]);
                add_scaled(&mut measure[self.at(level - 1, 0)], ends, &stepping);
                if goes_on > 0.0 {
                    scale(&mut stepping, goes_on);
                    add_product(&mut measure[self.at(level, steps + 1)], &stepping, &self.quiet);
                    self.arrive(&stepping, level, steps + 1, &mut add);
                }
            }
        }
        self.arrive(&self.idle.row_times(&measure[self.at(0, 0)])?, 0, 0, &mut add);
        measure.fill(0.0);
        Ok(())
    }

    /// Carries a measure through the sending of one level, from level `first` up. `begun` gets how the next level
    /// begins, by level and phase, and `arrived` the measure just after each arrival on the way.
    fn through_one_level(
        &self,
        first: usize,
        measure: &mut [f64],
        begun: &mut [f64],
        arrived: &mut [f64],
    ) -> Result<()> {
        let (p, mut stepping) = (self.phases, alloc::zeros(self.phases)?);
        for (steps, &[ends, goes_on]) in self.ends.iter().enumerate() {
            for level in first..=self.top {
                stepping.copy_from_slice(&measure[self.at(level, steps)]);
                measure[self.at(level, steps)].fill(0.0);
                add_scaled(&mut begun[(level - 1) * p..level * p], ends, &stepping);
                if goes_on > 0.0 && stepping.iter().any(|&share| share > 0.0) {
                    scale(&mut stepping, goes_on);
                    add_product(&mut measure[self.at(level, steps + 1)], &stepping, &self.quiet);
                    self.arrive(&stepping, level, steps + 1, |is_lost, place, from, step| {
                        add_product(&mut measure[place.clone()], from, step);
                        if let Some(arrived) = arrived.get_mut(usize::from(is_lost) * measure.len()..) {
                            arrived.get_mut(place).into_iter().for_each(|to| add_product(to, from, step));
                        }
                    });
                }
            }
        }
        Ok(())
    }

    /// The stationary measure just after an arrival that was accepted, and then that after one that was lost.
    fn after_an_arrival(&self, watcher: &Watcher) -> Result<[Measure; 2]> {
        let (p, mut measure) = (self.phases, self.nothing()?);
        let mut moves = Matrix::zeros((self.top + 1) * p, (self.top + 1) * p)?;
        for state in p..moves.rows() {
            watcher.now_and_then(state, 0.0)?;
            measure[self.at(state / p, 0).start + state % p] = 1.0;
            self.through_one_level(state / p, &mut measure, moves.row_mut(state), &mut [])?;
        }
        for (phase, (levels, step)) in
            (0..p).flat_map(|phase| self.arrivals.iter().map(move |arrival| (phase, arrival)))
        {
            add_product(
                &mut moves.row_mut(phase)[if *levels > self.top { 0 } else { levels * p }..][..p],
                self.idle.row(phase),
                step,
            );
        }
        let mut shares = alloc::zeros(moves.rows())?;
        gth::stationary(&mut moves, &mut shares);

        let (size, mut arrived) = (measure.len(), alloc::zeros(2 * measure.len())?);
        (1..=self.top).for_each(|level| measure[self.at(level, 0)].copy_from_slice(&shares[level * p..][..p]));
        self.arrive(&self.idle.row_times(&shares[..p])?, 0, 0, |is_lost, place, from, step| {
            add_product(&mut arrived[usize::from(is_lost) * size..][place], from, step)
        });
        self.through_one_level(1, &mut measure, &mut shares, &mut arrived)?;
        let total: f64 = arrived.iter().sum();
        scale(&mut arrived, 1.0 / total);
        Ok([alloc::copied(&arrived[..size])?, alloc::copied(&arrived[size..])?])
    }

    /// Whether [`BlockChain::in_block`] takes at most about a second and 100 MB.
    pub fn affords(&self, packets: usize, depth: usize) -> bool {
        let [states, size] = [self.phases * (self.top + 1), self.at(self.top + 1, 0).start].map(|count| count as f64);
        let sweep = size * (self.phases + 4) as f64 * (1 + self.arrivals.len()) as f64;
        let work = sweep * 0.5 * (states + (packets * packets * depth) as f64) + states.powi(3) / 24.0;
        work <= MOST_WORK && size * (packets + 4) as f64 <= 1e7
    }

    /// The chances of 0, 1, ... losses among so many packets, of which each is `depth` arrivals after the last.
    pub fn in_block(&self, packets: usize, depth: usize, watcher: &Watcher) -> Result<Vec<f64>> {
        // By the losses so far.
        let mut layers = Vec::from(self.after_an_arrival(watcher)?);
        let (mut used, mut lost) = (self.nothing()?, self.nothing()?);
        for arrival in 1..=(packets - 1) * depth {
            watcher.check(arrival as f64 / (packets * depth) as f64)?;
            let counts = arrival % depth == 0;
            if counts {
                alloc::push(&mut layers, self.nothing()?)?;
            }
            for k in (0..layers.len() - usize::from(counts)).rev() {
                std::mem::swap(&mut used, &mut layers[k]);
                self.to_next_arrival(&mut used, &mut layers[k], &mut lost)?;
                add_scaled(&mut layers[k + usize::from(counts)], 1.0, &lost);
                lost.fill(0.0);
            }
        }
        alloc::collected(layers.iter().map(|layer| layer.iter().sum()))
    }
}
