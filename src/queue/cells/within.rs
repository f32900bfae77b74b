//! What becomes of the flows into one level, step by step: `ψᵢ₊₁ = ψᵢ·S + what arrives at step i + 1`.
//!
//! The result is a row of *sums*: the time by step, and then for each stream the arrivals by step and class. The flow
//! from above enters at step 0 alone, so its sums are a combination of those of each phase, which are made once.

use super::rows::{Diagonals, add_combination, add_product, one_copy, stride, total};
use super::steps::Steps;
use crate::error::Result;
use crate::numeric::kernel::Block;
use crate::numeric::{add_scaled, alloc};

pub struct Within<'a> {
    steps: &'a Steps,
    /// `S`, and its diagonals if it has few.
    stay: Vec<f64>,
    diagonals: Option<Diagonals>,
    /// `ψᵢ` for each `i`.
    through: Vec<f64>,
    /// By phase, the sums of a unit flow at step 0.
    responses: Vec<f64>,
}

impl<'a> Within<'a> {
    pub fn new(steps: &'a Steps) -> Result<Self> {
        let through = alloc::zeros((steps.last + 1) * steps.stride)?;
        let within = Self { steps, stay: Vec::new(), diagonals: None, through, responses: Vec::new() };
        Ok(Self { responses: alloc::zeros(steps.phases * within.length())?, ..within })
    }

    /// The length of a row of sums.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn length(&self) -> usize {
        (self.steps.last + 1) * (1 + self.steps.events.len() * self.steps.classes)
    }

    /// By stream, the part of a row of sums that holds its arrivals.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn outflows<'b>(&self, sums: &'b [f64]) -> std::slice::Chunks<'b, f64> {
        let width = self.steps.last + 1;
        sums[width..].chunks(width * self.steps.classes)
    }

    #[cfg_attr(feature = "avx", inline(always))]
    pub fn set_stay<const W: usize>(&mut self, stay: Vec<f64>) -> Result<()> {
        self.diagonals = if W > 2 { Diagonals::of(&stay, self.steps.stride)? } else { None };
        self.stay = stay;
        let mut responses = std::mem::take(&mut self.responses);
        for (phase, sums) in responses.chunks_mut(self.length()).enumerate() {
            self.through.fill(0.0);
            self.through[phase] = 1.0;
            self.carry::<W>(sums);
        }
        self.responses = responses;
        Ok(())
    }

    /// For arrivals by step and class.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn sum_from_below<const W: usize>(&mut self, inflow: &[f64], sums: &mut [f64]) {
        let &Steps { phases, classes, .. } = self.steps;
        let by_class = Block { data: inflow, stride: classes };
        self.through.fill(0.0);
        add_product::<W>(&mut self.through, by_class, &self.steps.restarts.dense, classes, stride::<W>(phases));
        self.carry::<W>(sums);
    }

    /// For a flow by phase.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn sum_from_above(&self, fresh: &[f64], sums: &mut [f64]) {
        sums.fill(0.0);
        for (phase, &flow) in fresh.iter().enumerate() {
            add_scaled(sums, flow, &self.responses[phase * self.length()..]);
        }
    }

    /// Carries what enters at each step through the later ones. The time in step `i`, and its arrivals, count at `i + 1`.
    #[cfg_attr(feature = "avx", inline(always))]
    fn carry<const W: usize>(&mut self, sums: &mut [f64]) {
        one_copy!({
            let &Steps { phases, classes, last, rate, .. } = self.steps;
            let stride = stride::<W>(phases);
            let phases = if W <= 2 { W } else { phases };
            sums.fill(0.0);
            let (time, outflows) = sums.split_at_mut(last + 1);
            let step_time = 1.0 / rate;
            for (i, time) in time[1..].iter_mut().enumerate() {
                let (before, after) = self.through[i * stride..].split_at_mut(stride);
                match &self.diagonals {
                    Some(diagonals) if W > 2 => diagonals.add_product_after(after, before),
                    _ => add_combination::<W>(&mut after[..stride], &before[..phases], &self.stay),
                }
                *time = step_time * total::<W>(before);
            }
            for (outflow, events) in outflows.chunks_mut((last + 1) * classes).zip(&self.steps.events) {
                events.add_product_after(&mut outflow[classes..], classes, Block { data: &self.through, stride });
            }
        })
    }
}
