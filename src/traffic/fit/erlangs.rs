//! Mixtures of Erlang distributions, and the search for their structure.

use super::em::maximise;
use super::expectations::{Expecter, MAX_BRANCHES};
use super::points::Points;
use crate::error::Result;
use crate::numeric::alloc;
use crate::progress::Watch;
use crate::traffic::Ph;

/// How much the tail counts in the merit of a mixture.
const TAIL_SHARE: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub order: usize,
    pub weight: f64,
    pub mean: f64,
}

#[derive(Clone, Debug)]
pub struct Mixture {
    pub branches: Vec<Branch>,
    /// The log-likelihood per sample, plus a little of that of the samples weighted by their squares. Likelihood alone
    /// would spend every phase on the body, and lose a heavy tail.
    merit: f64,
}

impl Mixture {
    pub fn phases(&self) -> usize {
        self.branches.iter().map(|branch| branch.order).sum()
    }

    pub fn law(&self) -> Result<Ph> {
        let phases = self.branches.iter().flat_map(|&Branch { order, weight, mean }| {
            (0..order).map(move |k| (f64::from(k == 0) * weight, order as f64 / mean, f64::from(k + 1 < order)))
        });
        let phases = alloc::collected(phases)?;
        Ph::series("samples", phases.len(), |i| phases[i])
    }

    /// Runs EM from these branches, keeping their orders.
    pub fn fitted(mut branches: Vec<Branch>, expecter: &mut Expecter, max_cycles: usize) -> Result<Self> {
        let n = branches.len();
        let mut tail_likelihood = 0.0;
        let mut step = |now: &[f64]| {
            let total: f64 = now[..n].iter().sum();
            let terms = alloc::collected(branches.iter().enumerate().map(|(i, branch)| {
                let (order, rate) = (branch.order as f64, branch.order as f64 / now[n + i]);
                ((now[i] / total).ln() + order * rate.ln() - libm::lgamma(order), order - 1.0, rate)
            }))?;
            let (next, likelihoods) = expecter.step(&terms);
            tail_likelihood = likelihoods[1];
            let mut next = alloc::collected(next.iter().flat_map(|sums| &sums[..n]).copied())?;
            (0..n).for_each(|i| next[n + i] = if next[i] > 1e-250 { next[n + i] / next[i] } else { now[n + i] });
            Ok((likelihoods[0], next))
        };
        let mut parameters =
            alloc::collected(branches.iter().map(|b| b.weight).chain(branches.iter().map(|b| b.mean)))?;
        maximise(&mut step, &mut parameters, max_cycles, 1e-7)?;
        let likelihood = step(&parameters)?.0;
        branches
            .iter_mut()
            .enumerate()
            .for_each(|(i, branch)| (branch.weight, branch.mean) = (parameters[i], parameters[n + i]));
        let own_second: f64 = branches.iter().map(|b| b.weight * b.mean * b.mean * (1.0 + 1.0 / b.order as f64)).sum();
        Ok(Self { branches, merit: likelihood + TAIL_SHARE * (tail_likelihood - own_second.ln()) })
    }

    /// The ways to spend more phases: sharpen a branch, split one, or add one below or above all the others.
    fn successors(&self, points: &Points, spare: usize) -> Vec<Vec<Branch>> {
        let mut all = Vec::new();
        let changed = |i: usize, branch: Branch| {
            let mut branches = self.branches.clone();
            branches[i] = branch;
            branches
        };
        let has_room = self.branches.len() < MAX_BRANCHES;
        for (i, &branch) in self.branches.iter().enumerate() {
            all.push(changed(i, Branch { order: branch.order + branch.order.div_ceil(16).min(spare), ..branch }));
            let spread = (0.7 / (branch.order as f64).sqrt()).exp();
            for factor in [spread, 1.0 / spread].into_iter().take(branch.order.min(2)).filter(|_| has_room) {
                let mut split =
                    changed(i, Branch { weight: 0.5 * branch.weight, mean: branch.mean / factor, ..branch });
                split.push(Branch {
                    order: branch.order.div_ceil(2).min(spare),
                    weight: 0.5 * branch.weight,
                    mean: branch.mean * factor,
                });
                all.push(split);
            }
        }
        for end in [0, points.x.len() - 1].into_iter().filter(|_| has_room) {
            all.push(
                [&self.branches[..], &[Branch { order: 1, weight: points.weights[end], mean: points.x[end] }]].concat(),
            );
        }
        all
    }
}

/// Grows a mixture by whichever change gains most for each phase, and returns the best by Schwarz's criterion.
pub fn search(points: &Points, max_phases: usize, watch: &dyn Watch) -> Result<Mixture> {
    // Bins must be narrow beside the sharpest branch that there is room for.
    let coarse = points.coarser(if max_phases <= 32 { 2 } else { 4 })?;
    let expecter = &mut Expecter::new(&coarse)?;
    let evidence = points.evidence.clamp(30.0, 1e7);
    let moment = |k: i32| points.x.iter().zip(&points.weights).map(|(x, weight)| weight * x.powi(k)).sum::<f64>();
    // Weighted by their squares, the samples are worth far fewer.
    let cost = (0.5 * evidence.ln() + TAIL_SHARE * moment(4) / moment(2).powi(2)) / evidence;
    let score = |mixture: &Mixture| {
        mixture.merit - cost * (2.0 * mixture.branches.len() as f64 + 0.01 * mixture.phases() as f64)
    };
    let mut now = Mixture::fitted(vec![Branch { order: 1, weight: 1.0, mean: 1.0 }], expecter, 1)?;
    let (mut best, mut misses) = (now.clone(), 0);
    while now.phases() < max_phases && misses < 4 {
        watch.check(0.8 * now.phases() as f64 / max_phases as f64)?;
        let gain = |next: &Mixture| (next.merit - now.merit) / (next.phases() - now.phases()) as f64;
        let trials = now
            .successors(&coarse, max_phases - now.phases())
            .into_iter()
            .map(|branches| Mixture::fitted(branches, expecter, 6));
        let Some(next) = alloc::try_collected(trials)?.into_iter().max_by(|a, b| gain(a).total_cmp(&gain(b))) else {
            break;
        };
        now = Mixture::fitted(next.branches, expecter, 30)?;
        misses += 1;
        if score(&now) > score(&best) {
            (best, misses) = (now.clone(), 0);
        }
    }
    Mixture::fitted(best.branches, &mut Expecter::new(points)?, 30)
}
