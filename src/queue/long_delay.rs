//! The delay in a long queue, a point at a time.
//!
//! A point far out is found by [inversion](crate::traffic::inversion), from the window of lengths around it. The other
//! points of a call share one [`Passage`] over the lengths up to them.

use super::long_queue::LongQueue;
use crate::error::Result;
use crate::numeric::{alloc, largest, root};
use crate::progress::{Watch, Watcher};
use crate::traffic::Ph;
use crate::traffic::inversion::{Series, Tilts};
use crate::traffic::passage::{FLOOR, Passage, Side, floored};
use std::ops::Range;

/// A quantile is within 14 standard deviations of its count, which a normal distribution passes in three moves of a
/// series.
const MOST_MOVES: usize = 12;

#[derive(Debug)]
pub struct LongDelay {
    pub queue: LongQueue,
    pub service: Ph,
    pub(super) watcher: Watcher,
}

impl LongDelay {
    /// The counts that bear on the times near the centre of these tilts, if inversion suits them.
    fn counts_for(&self, tilts: &Tilts) -> Result<Option<Range<u64>>> {
        let Range { start, end } = tilts.window();
        let counts = start.min(self.queue.counts)..end.min(self.queue.counts);
        Ok((counts.is_empty() || tilts.suit(counts.clone())?).then_some(counts))
    }

    /// The series for the times near `x` mean services, if inversion applies there.
    fn series(&self, x: f64) -> Result<Option<Series>> {
        self.watcher.check(0.0)?;
        let tilts = Tilts::new(&self.service, x)?;
        self.counts_for(&tilts)?.map_or(Ok(None), |counts| tilts.series(&self.queue.window(counts)?))
    }

    /// Whether inversion suits the times from the mean to the longest.
    pub fn is_quick(&self) -> Result<bool> {
        let suits = |x: f64| Ok::<_, crate::Error>(self.counts_for(&Tilts::new(&self.service, x)?)?.is_some());
        Ok(suits(self.queue.all.mean)? && suits(0.9 * self.queue.counts as f64)?)
    }

    /// The number of counts that can be complete within a time.
    fn counts_within(&self, time: f64) -> Result<u64> {
        let services = (time / self.service.mean()).min(f64::MAX);
        Ok(Tilts::new(&self.service, services)?.window().end.min(self.queue.counts))
    }

    /// A passage that is right for as long as fewer than `counts` are complete. `time` is about the longest to be asked.
    fn passage(&self, counts: u64, time: f64, least_share: f64) -> Result<Passage> {
        let start = self.service.chain().start(0)?;
        // One count alone is far cheaper than the window, and is refused if the window would be.
        Passage::new(&self.service, 0.0, counts as usize, &start)?
            .watched_by(&self.watcher)
            .check_reach(time, least_share)?;
        let mut window = self.queue.window(0..counts)?;
        if window.above > 0.0 || window.weights.is_empty() {
            window.add(counts, start.len(), window.above, &start)?;
        }
        Ok(Passage::new(&self.service, window.below, window.first as usize, &window.weights)?.watched_by(&self.watcher))
    }

    /// The share of delays on one side of each `x`.
    pub fn shares(&self, side: Side, x: &[f64], out: &mut [f64]) -> Result<()> {
        Passage::check_times(x, out)?;
        let by_inversion = |x: f64| {
            let services = (x / self.service.mean()).min(f64::MAX.sqrt());
            let series = if services > 0.0 { self.series(services)? } else { None };
            let share = |series: Series| {
                let share = series.shares(services)[side as usize];
                series.is_precise(services, share.max(FLOOR)).then_some(floored(share))
            };
            Ok(series.and_then(share))
        };
        fill(x, out, by_inversion, |rest, out| {
            self.passage(self.counts_within(largest(rest))?, largest(rest), FLOOR)?.shares(side, rest, out)
        })
    }

    /// For each share, the least `x` that leaves it on one side.
    pub fn points(&self, side: Side, shares: &[f64], out: &mut [f64]) -> Result<()> {
        Passage::check_shares(side, shares, out, FLOOR)?;
        let by_passage = |rest: &[f64], out: &mut [f64]| {
            let finite = rest.iter().map(|&share| side.both(share)).filter(|both| both[1] > 0.0);
            let counts = alloc::try_collected(finite.clone().map(|both| Ok(self.queue.count_at(both)? as f64)))?;
            let least_share = finite.map(|both| both[0].min(both[1])).fold(1.0, f64::min);
            let least_above = rest.iter().map(|&share| side.both(share)[1]).filter(|&q| q > 0.0).fold(1.0, f64::min);
            // The delay is at least one service, or for a wait the rest of one, which few packets are spared.
            let mut one_service = [0.0];
            Passage::of_law(&self.service.with_mean(1.0)?)?.points(Side::Above, &[least_above], &mut one_service)?;
            let mut time = (largest(&counts) + 1.0).max(one_service[0]) * self.service.mean();
            loop {
                let counts = self.counts_within(time)?;
                self.passage(counts, time, least_share)?.points(side, rest, out)?;
                let longest = out.iter().copied().filter(|x| x.is_finite()).fold(0.0, f64::max);
                if self.counts_within(longest)? <= counts {
                    return Ok(());
                }
                time = longest.max(2.0 * time);
            }
        };
        fill(shares, out, |share| self.point_by_inversion(side, share), by_passage)
    }

    /// Starts where the count has the shares that are sought, and moves the series until the point is within its reach.
    fn point_by_inversion(&self, side: Side, share: f64) -> Result<Option<f64>> {
        let [below, above] = side.both(share);
        let smaller = below.min(above);
        if smaller == 0.0 {
            return Ok(None);
        }
        let mut centre = self.queue.count_at([below, above])? as f64 + 1.0;
        for _ in 0..MOST_MOVES {
            let Some(series) = self.series(centre)? else { break };
            let shortfall =
                |x: f64| if below <= above { below - series.shares(x)[0] } else { series.shares(x)[1] - above };
            let [first, last] = series.times();
            centre = match root::within(|x| Ok(shortfall(x)), first, last, 0.0)? {
                Some(x) if series.is_precise(x, smaller) => {
                    return side.representable(x * self.service.mean()).map(Some);
                }
                Some(x) => x,
                None if shortfall(centre) > 0.0 => last + 0.5 * (last - centre),
                None => first - 0.5 * (centre - first),
            };
        }
        Ok(None)
    }
}

/// Answers each input by itself where that can be done, and the rest together.
fn fill(
    inputs: &[f64],
    out: &mut [f64],
    alone: impl Fn(f64) -> Result<Option<f64>>,
    together: impl FnOnce(&[f64], &mut [f64]) -> Result<()>,
) -> Result<()> {
    let mut places = Vec::new();
    for (place, (&input, out)) in inputs.iter().zip(&mut *out).enumerate() {
        match alone(input)? {
            Some(answer) => *out = answer,
            None => alloc::push(&mut places, place)?,
        }
    }
    if !places.is_empty() {
        let mut answers = alloc::zeros(places.len())?;
        together(&alloc::collected(places.iter().map(|&place| inputs[place]))?, &mut answers)?;
        places.iter().zip(answers).for_each(|(&place, answer)| out[place] = answer);
    }
    Ok(())
}
