//! The total rate of the flows that are on, as a ladder of levels.
//!
//! Each class's count is binomial, and the product of several is too large to keep. So states of nearly the same
//! total rate are lumped into a level, which keeps their chance and the mean count of each class.

use super::class::Class;
use crate::error::Result;
use crate::numeric::{add_scaled, alloc, dot, scale};

/// Counts that are rarer than this are left out, so losses below about 1e-15 are not resolved.
const RAREST: f64 = 1e-22;
/// Rates far below the mean only let the queue empty, so those rarer than this are one level.
const RAREST_LOW: f64 = 1e-7;
/// The levels of the ladder; and those kept on the way to it, which are finer so that lumping twice loses little.
const LEVELS: f64 = 72.0;
const FINE_LEVELS: f64 = 300.0;

#[derive(Clone, Debug)]
pub struct Level {
    pub share: f64,
    pub rate: f64,
    /// The mean number of flows of each class that are on.
    pub on: Vec<f64>,
}

/// The chance of each count of flows that are on, from the mode outward.
fn binomial(class: &Class) -> Result<Vec<(f64, f64)>> {
    let (n, odds) = (class.count, class.activity / (1.0 - class.activity));
    if !class.switches() || !odds.is_finite() {
        return Ok(vec![(n, 1.0)]);
    }
    let mode = ((n + 1.0) * class.activity).floor().min(n);
    let down =
        std::iter::successors(Some((mode, 1.0)), |&(k, weight)| Some((k - 1.0, weight * k / (n - k + 1.0) / odds)));
    let up =
        std::iter::successors(Some((mode, 1.0)), |&(k, weight)| Some((k + 1.0, weight * (n - k) / (k + 1.0) * odds)));
    let is_likely = |count: &(f64, f64)| count.1 > RAREST;
    let mut counts = alloc::collected(down.take_while(is_likely).chain(up.skip(1).take_while(is_likely)))?;
    let total: f64 = counts.iter().map(|count| count.1).sum();
    counts.iter_mut().for_each(|count| count.1 /= total);
    Ok(counts)
}

/// Gathers states into bins of equal width. No bin spans the link's rate, so the loss with no buffer is kept.
struct Bins<'a> {
    peaks: &'a [f64],
    link: f64,
    width: f64,
    /// The place of the first bin, counted from the link's rate; lower states go in it too.
    first: f64,
    /// For each bin, its chance and then the sum of each count, weighted by chance.
    sums: Vec<f64>,
}

impl<'a> Bins<'a> {
    fn new(peaks: &'a [f64], link: f64, [low, high]: [f64; 2], count: f64) -> Result<Self> {
        let width = ((high - low) / count).max(f64::EPSILON * link.max(high));
        let first = ((low - link) / width).ceil();
        Ok(Self { peaks, link, width, first, sums: alloc::zeros((count as usize + 2) * (peaks.len() + 1))? })
    }

    fn add(&mut self, share: f64, rate: f64, on: [&[f64]; 2]) {
        let stride = self.peaks.len() + 1;
        let place =
            ((((rate - self.link) / self.width).ceil() - self.first) as usize).min(self.sums.len() / stride - 1);
        let sums = &mut self.sums[place * stride..][..stride];
        sums[0] += share;
        on.iter().for_each(|on| add_scaled(&mut sums[1..], share, on));
    }

    fn levels(self) -> Result<Vec<Level>> {
        let level = |sums: &[f64]| {
            let mut on = alloc::copied(&sums[1..])?;
            scale(&mut on, 1.0 / sums[0]);
            Ok(Level { share: sums[0], rate: dot(&on, self.peaks), on })
        };
        let mut levels =
            alloc::try_collected(self.sums.chunks(self.peaks.len() + 1).filter(|sums| sums[0] > RAREST).map(level))?;
        // Rounding may put states of one rate on both sides of an edge.
        levels.dedup_by(|next, level| {
            let is_same = next.rate <= level.rate * (1.0 + 1e-12);
            level.share += if is_same { next.share } else { 0.0 };
            is_same
        });
        Ok(levels)
    }
}

/// The levels in rising order, for a link of so many bytes a second.
pub fn ladder(classes: &[Class], link: f64) -> Result<Vec<Level>> {
    let peaks = alloc::collected(classes.iter().map(Class::peak))?;
    let alone =
        |c: usize, count: f64| alloc::collected((0..classes.len()).map(|other| if other == c { count } else { 0.0 }));
    let mut levels = vec![Level { share: 1.0, rate: 0.0, on: alloc::zeros(classes.len())? }];
    for (c, class) in classes.iter().enumerate() {
        let counts = binomial(class)?;
        let (fewest, most) =
            counts.iter().fold((class.count, 0.0), |(low, high), count| (low.min(count.0), count.0.max(high)));
        let mut own = Bins::new(
            &peaks,
            link,
            [fewest, most].map(|count| count * peaks[c]),
            FINE_LEVELS.min(2.0 * counts.len() as f64),
        )?;
        for (count, share) in counts {
            own.add(share, count * peaks[c], [&alone(c, count)?, &[]]);
        }
        let own = own.levels()?;
        let span = [levels[0].rate + own[0].rate, levels[levels.len() - 1].rate + own[own.len() - 1].rate];
        let mut sum = Bins::new(&peaks, link, span, FINE_LEVELS.min(8.0 * (levels.len() * own.len()) as f64))?;
        for (a, b) in levels.iter().flat_map(|a| own.iter().map(move |b| (a, b))) {
            sum.add(a.share * b.share, a.rate + b.rate, [&a.on, &b.on]);
        }
        levels = sum.levels()?;
    }
    if levels.len() as f64 <= LEVELS {
        return Ok(levels);
    }
    let low = levels.iter().find(|level| level.share > RAREST_LOW).map_or(0.0, |level| level.rate);
    let mut coarse = Bins::new(&peaks, link, [low, levels[levels.len() - 1].rate], LEVELS)?;
    levels.iter().for_each(|level| coarse.add(level.share, level.rate, [&level.on, &[]]));
    coarse.levels()
}

#[cfg(test)]
#[test]
fn the_ladder_keeps_the_mean_and_nearly_all_the_variance() {
    let class = |count, activity, batch| Class {
        overhead: 0.0,
        count,
        activity,
        switching: 1.0,
        period: 1.0,
        is_poisson: false,
        batch,
        packets: 1.0,
        packet: batch,
    };
    let classes = [class(3000.0, 0.4, 1.0), class(20.0, 0.3, 37.0), class(500.0, 0.1, 5.5)];
    let mean: f64 = classes.iter().map(Class::mean_rate).sum();
    let variance: f64 = classes.iter().map(|c| c.count * c.activity * (1.0 - c.activity) * c.batch.powi(2)).sum();
    let levels = ladder(&classes, 1.1 * mean).unwrap();
    let moment = |k| levels.iter().map(|level| level.share * (level.rate - mean).powi(k)).sum::<f64>();
    assert!((moment(0) - 1.0).abs() < 1e-12 && moment(1).abs() < 1e-9 && (moment(2) / variance - 1.0).abs() < 0.01);
}
