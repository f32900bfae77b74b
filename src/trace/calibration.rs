//! The least-squares problem behind a link model: its residuals, its starting point and its budget.

use super::bursts::Structure;
use super::curves::Curves;
use crate::error::Result;
use crate::numeric::least_squares::minimise_in_batches;
use crate::numeric::{alloc, dot};
use crate::progress::Watch;
use crate::queue::{Queue, Summary};
use crate::traffic::Ph;

/// The weight of the errors at other link rates, which only break ties.
const OTHER_LOAD_WEIGHT: f64 = 0.2;
/// Delay is asked to within 30% and loss to within a factor of 2, so an error in its logarithm counts about double.
const DELAY_WEIGHT: f64 = 2.0;
/// Below this capacity a few packets' timing decides the loss, and no Markov model follows it: the weight fades.
const SMALL_CAPACITY: f64 = 8.0;
/// Where a replay loses nothing, a model may not lose the usual targets, however short the trace is.
const FLOOR_BEYOND_LOSSES: f64 = 1e-3;
/// A step that gains less than this share of the squared error is slow; three of them end a search.
const LEAST_GAIN: f64 = 0.01;
const FEWEST_STEPS: f64 = 2.0;
const MOST_STEPS: f64 = 40.0;

/// A first guess has bursts at this load, and at twice the mean rate or more. Like the next three, it is empirical.
const BURST_LOAD: f64 = 2.5;
/// The largest bursts exceed the link by this share of the capacity at which the loss dies out.
const BURST_EXCESS: f64 = 0.8;
/// A buffer of half a burst's excess loses about a third of the burst.
const PACKETS_PER_LOSS: f64 = 3.0;
/// One kind of burst takes at most this share of the packets that larger kinds leave.
const GREATEST_SHARE: f64 = 0.7;

pub struct Candidate {
    pub structure: Structure,
    pub service: Ph,
    pub parameters: Vec<f64>,
    /// The weighted root mean square of the residuals.
    pub error: f64,
}

pub struct Calibration<'a> {
    /// At the link rate asked for and then at others, each with its load.
    links: Vec<(Curves, f64)>,
    /// Losses well below this count as none.
    floor: f64,
    packet_rate: f64,
    /// In operations.
    budget: f64,
    spent: f64,
    watch: &'a dyn Watch,
}

impl<'a> Calibration<'a> {
    pub fn new(
        curves: Curves,
        packet_rate: f64,
        service_time: f64,
        floor: f64,
        budget: f64,
        watch: &'a dyn Watch,
    ) -> Self {
        Self { links: vec![(curves, packet_rate * service_time)], floor, packet_rate, budget, spent: 0.0, watch }
    }

    pub fn add_load(&mut self, curves: Curves, factor: f64) {
        self.links.push((curves, self.links[0].1 * factor));
    }

    pub fn drop_other_loads(&mut self) {
        self.links.truncate(1);
    }

    pub fn queue(&self, candidate: &Candidate, parameters: &[f64]) -> Result<Queue> {
        Queue::from_map(&candidate.structure.process(parameters)?.with_rate(self.packet_rate)?, &candidate.service)
    }

    /// Spreads the sizes of bursts up to where the loss dies out, and makes each as common as the loss below it needs.
    pub fn first_guess(&self, structure: Structure, service: Ph) -> Candidate {
        let (curves, load) = &self.links[0];
        let losses =
            || curves.capacities.iter().map(|&n| n as f64).zip(curves.replays.iter().map(|replay| replay.loss));
        let loss_at =
            |capacity: f64| losses().take_while(|point| point.0 <= capacity).last().map_or(0.0, |point| point.1);
        let largest = losses().take_while(|point| point.1 > self.floor).last().map_or(2.0, |point| point.0);
        let speed = (BURST_LOAD / load).max(2.0);
        let kinds = structure.stages.len();

        // From the largest kind down: bursts per packet, packets beyond one a stage, and speed beyond the mean.
        let mut background = 1.0;
        let mut by_kind = Vec::new();
        for (kind, &stages) in structure.stages.iter().enumerate().rev() {
            let excess = BURST_EXCESS * largest.powf((kind as f64 + 1.0) / kinds as f64);
            let packets = (excess / (1.0 - 1.0 / (speed * load))).max(stages as f64 + 0.5);
            let loss = loss_at((0.5 * excess).max(2.0)).max(self.floor);
            let not_yet_explained = PACKETS_PER_LOSS * loss - (1.0 - background);
            let share = not_yet_explained.clamp(0.1 * loss, 1.0).min(GREATEST_SHARE * background);
            background -= share;
            by_kind.push([share / packets, packets - stages as f64, speed - 1.0]);
        }
        let logarithms = |&[bursts, packets, rate]: &[f64; 3]| [bursts / background, packets, rate].map(f64::ln);
        let parameters = by_kind.iter().rev().flat_map(logarithms).collect();
        Candidate { structure, service, parameters, error: f64::INFINITY }
    }

    /// For each queue, the errors in the logarithms of loss and delay, weighted as their tolerances are.
    fn residuals(&self, queues: &[Queue]) -> Result<Vec<Vec<f64>>> {
        let mut all = alloc::filled(queues.len(), Vec::new())?;
        for (i, (curves, load)) in self.links.iter().enumerate() {
            let at_other_load =
                (i > 0).then(|| alloc::try_collected(queues.iter().map(|queue| queue.with_load(*load)))).transpose()?;
            let count = curves.capacities.len();
            let mut models = alloc::filled(queues.len() * count, Summary::default())?;
            Queue::sweep_each(at_other_load.as_deref().unwrap_or(queues), &curves.capacities, &mut models)?;
            let link_weight = if i == 0 { 1.0 } else { OTHER_LOAD_WEIGHT };
            for (k, model) in models.iter().enumerate() {
                let (capacity, replay) = (curves.capacities[k % count], curves.replays[k % count]);
                let fading = (capacity as f64 / SMALL_CAPACITY).min(1.0).powi(2);
                let weight = link_weight * fading / (2.0 * count as f64).sqrt();
                let floor = if replay.loss == 0.0 { self.floor.min(FLOOR_BEYOND_LOSSES) } else { self.floor };
                let loss_factor = model.loss.hypot(floor) / replay.loss.hypot(floor);
                let delay_factor = model.mean_delay / replay.mean_delay;
                alloc::push(&mut all[k / count], weight * loss_factor.ln())?;
                alloc::push(&mut all[k / count], weight * DELAY_WEIGHT * delay_factor.ln())?;
            }
        }
        Ok(all)
    }

    pub fn error(&self, candidate: &Candidate) -> Result<f64> {
        let residuals = &self.residuals(&[self.queue(candidate, &candidate.parameters)?])?[0];
        Ok(dot(residuals, residuals).sqrt())
    }

    /// The operations in one set of residuals: a join and a closing for each capacity. The formula is fitted to timings.
    fn work(&self, candidate: &Candidate) -> f64 {
        let states = candidate.structure.classes() * candidate.service.phases() + candidate.structure.phases();
        let capacities: usize = self.links.iter().map(|link| link.0.capacities.len()).sum();
        capacities as f64 * (1.2 * (states as f64 + 8.0).powi(3) + 2e4)
    }

    /// Spends up to a share of the budget on a candidate.
    pub fn improve(&mut self, candidate: &mut Candidate, share: f64) -> Result<()> {
        let work = self.work(candidate);
        // A step takes a slope for each parameter, and about two trials.
        let evaluations_per_step = (candidate.parameters.len() + 2) as f64;
        let steps = (share * self.budget / work / evaluations_per_step).clamp(FEWEST_STEPS, MOST_STEPS) as usize;
        let mut parameters = alloc::copied(&candidate.parameters)?;
        let residuals = |points: &[Vec<f64>]| {
            self.spent += work * points.len() as f64;
            // How much of the budget a fit will need is not known, so progress only approaches its end.
            self.watch.check(0.95 * self.spent / (self.spent + 0.3 * self.budget))?;
            self.residuals(&alloc::try_collected(points.iter().map(|parameters| self.queue(candidate, parameters)))?)
        };
        let steps = if parameters.is_empty() { 0 } else { steps };
        candidate.error = minimise_in_batches(residuals, &mut parameters, steps, LEAST_GAIN)?.sqrt();
        candidate.parameters = parameters;
        Ok(())
    }
}
