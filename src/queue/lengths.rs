//! The distribution of the queue's length, and the rates at which it changes.
//!
//! The time at length `n` is the flow into it, from below and from above, times the mean stay after each way in. With no
//! limit the flows are matrix-geometric, `φ(n + 1) = φ(n) · R` (Neuts, "Matrix-Geometric Solutions in Stochastic Models").

use super::closing::Closer;
use super::crossings::{Crossing, Walk};
use super::ends::{LOST, TIME};
use super::slab::Layout;
use super::{Queue, Summary, check_capacity};
use crate::dist::matrix_geometric::MatrixGeometric;
use crate::dist::table::Table;
use crate::dist::{Dist, MAX_LENGTH, UNBOUNDED, check_length};
use crate::error::{self, Result, fail, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::scaled::shifted;
use crate::numeric::{add_scaled, alloc, dot, factors, scale};

/// Who is looking at the queue.
///
/// ```
/// use linkq::*;
/// let queue = Queue::new(&Ph::exponential(1.0)?, &Ph::exponential(2.0)?, WhenFull::Drop)?;
/// let found = queue.lengths(UNBOUNDED, View::AtArrivals)?;
/// assert!((found.tail(2)? - 0.125).abs() < 1e-15);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum View {
    /// Shares of time.
    #[default]
    OverTime,
    /// Shares of arrivals, lost ones too, by the length that they find.
    AtArrivals,
}

/// The mean time at a length after each way into it, and the arrivals lost at the top.
struct Stays {
    from_below: Vec<f64>,
    from_above: Vec<f64>,
    idle: Vec<f64>,
    full: Vec<f64>,
    lost: Vec<f64>,
    capacity: u64,
}

impl Stays {
    fn new(queue: &Queue, capacity: u64) -> Result<Self> {
        let (level, ground, Layout { ups, downs, .. }) = (&queue.level, &queue.ground, queue.level.layout);
        let column = |matrix: &Matrix, first: usize, count: usize, col: usize| {
            alloc::collected((0..count).map(|i| matrix[(first + i, col)]))
        };
        Ok(Self {
            from_below: column(&level.rows, 0, ups, level.layout.time())?,
            from_above: column(&level.rows, ups, downs, level.layout.time())?,
            idle: column(&ground.rows, ground.below, downs, ground.layout.idle())?,
            full: column(&queue.roof, 0, ups, downs + TIME)?,
            lost: column(&queue.roof, 0, ups, downs + LOST)?,
            capacity,
        })
    }

    /// The time that a crossing brings to the length below it and to the one above.
    fn around(&self, boundary: u64, crossing: &Crossing) -> (f64, f64) {
        let below = if boundary == 0 { &self.idle } else { &self.from_above };
        let above = if boundary + 1 == self.capacity { &self.full } else { &self.from_below };
        (dot(crossing.down(), below), dot(crossing.up(), above))
    }
}

/// What an unbounded queue repeats at every length.
pub(super) struct Unbounded {
    pub summary: Summary,
    /// The shares of the up states just after an arrival at the empty queue.
    pub first: Vec<f64>,
    /// From an up state, the down state in which the length first falls back.
    pub returns: Matrix,
}

impl Queue {
    /// The distribution of the length. Time and memory are linear in a finite capacity, which may be at most
    /// [`MAX_LENGTH`].
    pub fn lengths(&self, capacity: u64, view: View) -> Result<Dist> {
        check_capacity("capacity", capacity, self.load())?;
        let stays = Stays::new(self, capacity)?;
        if capacity == UNBOUNDED {
            let unbounded = self.unbounded()?;
            let ((onward, time), summary) = (self.onward(&unbounded, &stays)?, unbounded.summary);
            return Ok(Dist::of(if view == View::OverTime {
                MatrixGeometric::new(summary.idle, self.load(), unbounded.first, onward, time)?
            } else {
                let arrivals = onward.row_sums()?;
                let waits = self.waiting_share(&unbounded)?;
                MatrixGeometric::new(summary.no_wait, waits, unbounded.first, onward, arrivals)?
            }));
        }
        let mut weights = alloc::zeros(check_length(capacity)?)?;
        let visitor = &mut |boundary: u64, crossing: &Crossing| {
            let (below, above) = match view {
                View::OverTime => stays.around(boundary, crossing),
                View::AtArrivals => (
                    crossing.up().iter().sum(),
                    if boundary + 1 == capacity { dot(crossing.up(), &stays.lost) } else { 0.0 },
                ),
            };
            weights[boundary as usize] += shifted(below, crossing.exponent);
            weights[boundary as usize + 1] += shifted(above, crossing.exponent);
            Ok(())
        };
        Walk { floor: -2000, end: capacity, visitor }.over(self, capacity)?;
        Table::dist(weights)
    }

    /// The rates of arrivals and of departures while the length is 0, 1, ...: Brandwajn and Begin's α(n) and u(n).
    ///
    /// The two arrays have one length, at most `capacity + 1`. The rates are right even at lengths too unlikely for a
    /// double.
    pub fn conditional_rates(&self, capacity: u64, arrival_rates: &mut [f64], service_rates: &mut [f64]) -> Result<()> {
        check_capacity("capacity", capacity, self.load())?;
        let count = arrival_rates.len();
        error::length("service_rates", service_rates, count)?;
        require!(
            count as u64 <= capacity.saturating_add(1),
            InvalidArgument,
            "count is {count}: capacity {capacity} has fewer lengths"
        );
        require!(count as u64 <= MAX_LENGTH + 1, LimitExceeded, "count is {count}: the limit is {}", MAX_LENGTH + 1);
        self.fill_rates(capacity, arrival_rates, service_rates)?;
        match arrival_rates.iter().zip(&*service_rates).position(|(rise, fall)| !(rise + fall).is_finite()) {
            Some(n) => {
                fail!(LimitExceeded, "queue: the chance of a step to length {n} is beyond the range of a double")
            }
            None => Ok(()),
        }
    }

    fn fill_rates(&self, capacity: u64, arrival_rates: &mut [f64], service_rates: &mut [f64]) -> Result<()> {
        let (count, stays) = (arrival_rates.len(), Stays::new(self, capacity)?);
        let mut record = |n: usize, rises: f64, falls: f64, time: f64| {
            if n < count {
                (arrival_rates[n], service_rates[n]) = (rises / time * self.speed, falls / time * self.speed);
            }
        };
        if capacity == UNBOUNDED {
            let unbounded = self.unbounded()?;
            let ((onward, time), mut flows) = (self.onward(&unbounded, &stays)?, unbounded.first);
            record(0, 1.0, 0.0, dot(&unbounded.returns.row_times(&flows)?, &stays.idle));
            for n in 1..count {
                let stay = dot(&flows, &time);
                flows = onward.row_times(&flows)?;
                let rises: f64 = flows.iter().sum();
                record(n, rises, 1.0, stay);
                scale(&mut flows, 1.0 / rises);
            }
            return Ok(());
        }
        let (mut last_flow, mut last_time, mut last_exponent) = (0.0, 0.0, 0);
        let visitor = &mut |boundary: u64, crossing: &Crossing| {
            let ((below, above), flow) = (stays.around(boundary, crossing), crossing.up().iter().sum());
            let shift = last_exponent - crossing.exponent;
            record(boundary as usize, flow, shifted(last_flow, shift), below + shifted(last_time, shift));
            if boundary + 1 == capacity {
                record(capacity as usize, dot(crossing.up(), &stays.lost), flow, above);
            }
            (last_flow, last_time, last_exponent) = (flow, above, crossing.exponent);
            Ok(())
        };
        Walk { floor: i64::MIN, end: count as u64, visitor }.over(self, capacity)
    }

    pub(super) fn unbounded(&self) -> Result<Unbounded> {
        let (mut joiner, mut closer, layout) = (self.joiner()?, Closer::new(self)?, self.level.layout);
        let infinite = self.infinite_slab(&mut joiner)?;
        let grounded = joiner.joined(&self.ground, &infinite)?;
        let classes = &closer.flows(&grounded).0[..grounded.below];
        let mut first = self.ground.rows.part(0..classes.len(), 0..layout.ups)?.row_times(classes)?;
        scale(&mut first, 1.0 / classes.iter().sum::<f64>());
        Ok(Unbounded {
            summary: closer.summary(&grounded)?,
            first,
            returns: infinite.rows.part(0..layout.ups, layout.down())?,
        })
    }

    /// From an up state and until the length falls back: the crossings to the next length, and the time at this one.
    fn onward(&self, unbounded: &Unbounded, stays: &Stays) -> Result<(Matrix, Vec<f64>)> {
        let (level, layout @ Layout { ups, downs, .. }) = (&self.level.rows, self.level.layout);
        let (again, back) = (level.part(ups..ups + downs, 0..ups)?, level.part(ups..ups + downs, layout.down())?);
        let mut onward = level.part(0..ups, 0..ups)?;
        let descents = factors::visits(&again.times(&unbounded.returns)?, &back.row_sums()?)?;
        let descents = onward.times(&unbounded.returns)?.times(&descents)?;
        onward.add_product(&descents, &again);
        let mut time = descents.times_column(&stays.from_above)?;
        add_scaled(&mut time, 1.0, &stays.from_below);
        Ok((onward, time))
    }
}
