//! The family of arrival processes that is fitted to traces: a steady background, broken by bursts of several sizes.
//!
//! A burst of `B` packets more than the link can send loses `B − N` of them to a buffer of `N`. Any convex curve of loss
//! against capacity is a sum of such hinges, so bursts of a few sizes can follow a trace over all its time scales.

use crate::error::Result;
use crate::numeric::matrix::Matrix;
use crate::traffic::Map;

/// The fixed part of a model. Its free parameters are three for each kind of burst: see [`Structure::process`].
#[derive(Clone, Copy, Debug)]
pub struct Structure {
    /// The phases of the Erlang time between background packets: more are more regular.
    pub background: usize,
    /// For each kind of burst, from small to large, its stages: more make its size more nearly constant.
    pub stages: &'static [usize],
}

impl Structure {
    pub fn phases(self) -> usize {
        self.background + self.stages.iter().sum::<usize>()
    }

    /// The number of different states just after an arrival.
    pub fn classes(self) -> usize {
        self.phases() + 1 - self.background
    }

    /// The process with a mean rate of 1.
    ///
    /// For each kind of burst the parameters are the logarithms of: its odds of following a background packet, its mean
    /// packets beyond one a stage, and its rate beyond the mean.
    pub fn process(self, parameters: &[f64]) -> Result<Map> {
        let value = |kind: usize, which: usize| {
            parameters[3 * kind + which].clamp(-30.0, if which == 2 { 12.0 } else { 25.0 }).exp()
        };
        let (n, odds) = (self.phases(), 1.0 + (0..self.stages.len()).map(|kind| value(kind, 0)).sum::<f64>());
        let (mut d0, mut d1) = (Matrix::zeros(n, n)?, Matrix::zeros(n, n)?);
        // The background's mean gap makes up for the time that the bursts save.
        let (mut first, mut gap) = (self.background, 1.0);
        for (kind, &stages) in self.stages.iter().enumerate() {
            let (packets, rate) = (stages as f64 + value(kind, 1), 1.0 + value(kind, 2));
            gap += value(kind, 0) / odds * packets * value(kind, 2) / rate;
            d1[(self.background - 1, first)] = value(kind, 0) / odds;
            for stage in first..first + stages {
                d1[(stage, stage)] = rate * value(kind, 1) / packets;
                d1[(stage, if stage + 1 < first + stages { stage + 1 } else { 0 })] = rate * stages as f64 / packets;
            }
            first += stages;
        }
        let rate = self.background as f64 / gap;
        (1..self.background).for_each(|phase| d0[(phase - 1, phase)] = rate);
        d1[(self.background - 1, 0)] = 1.0 / odds;
        crate::numeric::scale(d1.row_mut(self.background - 1), rate);
        Map::assemble("trace", d0, d1)
    }
}

#[cfg(test)]
#[test]
fn every_process_has_a_mean_rate_of_one() {
    let process = Structure { background: 3, stages: &[1, 4] }.process(&[-2.0, 1.0, 0.5, -5.0, 4.0, 2.0]).unwrap();
    assert_eq!(process.phases(), 8);
    assert!((process.rate() - 1.0).abs() < 1e-13);
}
