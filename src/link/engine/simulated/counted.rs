//! Counted times as a distribution.

use crate::error::Result;
use crate::link::engine::spread::Spread;
use crate::sim::Histogram;
use std::sync::Arc;

pub struct Counted {
    /// As (seconds, the share that is longer).
    tail: Vec<(f64, f64)>,
    mean: f64,
}

impl Counted {
    /// `None` if nothing was counted.
    pub fn of(times: &Histogram) -> Result<Option<Arc<dyn Spread>>> {
        let (tail, mean) = (times.tail()?, times.sum / times.count as f64);
        Ok((times.count > 0).then(|| Arc::new(Self { tail, mean }) as _))
    }
}

fn between((x0, y0): (f64, f64), (x1, y1): (f64, f64), x: f64) -> f64 {
    y0 + (y1 - y0) * (x - x0) / (x1 - x0)
}

impl Spread for Counted {
    fn tail(&self, x: f64) -> Result<f64> {
        let next = self.tail.partition_point(|point| point.0 <= x);
        Ok(self.tail.get(next).map_or(0.0, |&after| between(self.tail[next - 1], after, x)))
    }

    fn excess(&self, x: f64) -> Result<f64> {
        if x == 0.0 { Ok(self.mean) } else { self.integral_of_tail(x) }
    }

    fn exceeded_by(&self, share: f64) -> Result<f64> {
        let next = self.tail.partition_point(|point| point.1 > share).min(self.tail.len() - 1);
        let turned = |place: usize| (self.tail[place].1, self.tail[place].0);
        Ok(if next == 0 { 0.0 } else { between(turned(next - 1), turned(next), share) })
    }
}
