//! What a pass from the empty queue up to the top finds.

use crate::error::Result;
use crate::numeric::{alloc, scale};

/// Under overload the flows grow with the level. They are scaled down by this whenever they pass it.
pub const RESCALE: f64 = 1e100;
/// Smaller flows count as none, since subnormal numbers are slow on some processors.
const LEAST_FLOW: f64 = 1e-305;

/// Sets negligible flows to 0, and returns the sum of the others.
#[cfg_attr(feature = "avx", inline(always))]
pub fn flushed_sum(flows: &mut [f64]) -> f64 {
    flows.iter_mut().filter(|flow| **flow < LEAST_FLOW).for_each(|flow| *flow = 0.0);
    flows.iter().sum()
}

/// The flows, in one arbitrary unit. `time` and `landings` have a row of weights for each level, whose meaning is that of
/// a [`Shape`](super::profile::Shape).
pub struct Flows {
    /// The time at each level from 1 up.
    pub time: Vec<f64>,
    /// The accepted packets, by the level that they make.
    pub landings: Vec<f64>,
    pub idle: f64,
    /// The packets of no size that find the queue empty.
    pub idle_landings: f64,
    /// By level from 0 up and then by stream, the arrivals that find it.
    pub found: Vec<f64>,
    /// By mark, where there are any: the `landings` of that mark alone, and last its `idle_landings`.
    pub marked: Vec<Vec<f64>>,
}

impl Flows {
    /// With room for the rows of all levels, and a unit of idle time.
    pub fn new(top: usize, width: usize, streams: usize, marks: usize) -> Result<Self> {
        let (time, landings) = (alloc::reserved(top * width)?, alloc::reserved(top * width)?);
        let marked = alloc::try_collected((0..marks).map(|_| alloc::zeros(top * width + 1)))?;
        Ok(Self { time, landings, idle: 1.0, idle_landings: 0.0, found: alloc::reserved((top + 1) * streams)?, marked })
    }

    /// Adds packets that are given by weight and then by class to their marks: from this weight on, or else as idle ones.
    #[inline(always)]
    pub fn mark(&mut self, first: Option<usize>, chance: f64, packets: &[f64], classes: usize) {
        let marks = if cfg!(feature = "sim") { self.marked.len() } else { 0 };
        for (k, packets) in packets.iter().enumerate().take_while(|_| marks > 0) {
            let landings = &mut self.marked[k % classes % marks];
            let place = first.map_or(landings.len() - 1, |first| first + k / classes);
            landings[place] += chance * packets;
        }
    }

    /// Brings the lower levels to the unit of the top, where the flows were scaled down after these levels.
    pub fn in_one_unit(mut self, rescaled_after: &[usize], width: usize, streams: usize) -> Self {
        let mut factor = 1.0;
        for (i, &last) in rescaled_after.iter().enumerate().rev() {
            let before = if i == 0 { 0 } else { rescaled_after[i - 1] };
            factor /= RESCALE;
            scale(&mut self.time[before * width..last * width], factor);
            scale(&mut self.landings[before * width..last * width], factor);
            self.marked.iter_mut().for_each(|landings| scale(&mut landings[before * width..last * width], factor));
            let first = if i == 0 { 0 } else { before + 1 };
            scale(&mut self.found[first * streams..(last + 1) * streams], factor);
        }
        self.marked.iter_mut().flat_map(|landings| landings.last_mut()).for_each(|idle| *idle *= factor);
        Self { idle: factor * self.idle, idle_landings: factor * self.idle_landings, ..self }
    }
}
