//! The queue whose packets have exact sizes: a finite Markov chain of M/G/1 type.
//!
//! The backlog is counted in *cells*, and the *level* is the number of cells not yet sent in full. An arrival raises
//! the level by its size, unless that would pass the top. The level falls by one each time that a cell leaves. With a
//! limit in packets a cell is a packet, and its time is random.
//!
//! One cell's time is uniformised: it holds a Poisson number of steps of the arrival process, so a state is a level,
//! the steps taken and a phase. [`descent`] finds where first passages down end, from the top level down. [`ascent`]
//! then finds the flows from the bottom up, as Ramaswami's recursion does ("A stable recursion for the steady state
//! vector in Markov chains of M/G/1 type"). Neither subtracts. [`stretch`] carries the result to far higher limits.
//! Where a few digits will do, [`rounded`] solves a smaller chain that counts no steps, and [`doubling`] finds
//! that chain's losses without visiting its levels.

mod ascent;
mod crossing;
mod decay;
mod descent;
mod doubling;
mod falls;
mod flows;
mod profile;
mod rounded;
mod rows;
mod steps;
mod stretch;
mod summary;
mod within;

pub use decay::decay_rate;
pub use profile::Profile;
pub use steps::chances_of_at_least;
pub use stretch::{ByMark, Profiles, Solution};
pub use summary::Summary;

use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::matrix::Matrix;
use crate::traffic::Map;
use std::ops::RangeInclusive;

/// Arrivals that share a matrix of rates, and draw their sizes independently.
#[derive(Debug)]
pub struct Stream {
    /// The rate of arrivals, by phase and by the class that says where the phases restart.
    pub events: Matrix,
}

/// A Markovian arrival process whose arrivals are marked by their stream.
#[derive(Debug)]
pub struct Arrivals {
    /// The rates between phases with no arrival. The diagonal is 0.
    pub moves: Matrix,
    /// By class, the chance of each phase just after an arrival.
    pub restarts: Matrix,
    pub streams: Vec<Stream>,
    /// With more than one, a solution also tells the accepted packets apart by the remainder of their class.
    pub marks: usize,
}

/// One size of a stream's packets, in levels. It may be 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jump {
    pub levels: usize,
    pub chance: f64,
}

/// The jumps with these numbers of levels, from the longest down. Each comes with the levels of the next one, and the
/// last with the least of the range.
#[cfg_attr(feature = "avx", inline(always))]
fn longest_first(jumps: &[Jump], levels: RangeInclusive<usize>) -> impl Iterator<Item = (Jump, usize)> {
    let (least, most) = levels.into_inner();
    let fitting = &jumps[..jumps.partition_point(|jump| jump.levels <= most)];
    let within = &fitting[fitting.iter().take_while(|jump| jump.levels < least).count()..];
    (0..within.len()).rev().map(move |k| (within[k], if k == 0 { least } else { within[k - 1].levels }))
}

/// The distribution of the time that one level takes to send, as (time, chance).
pub type Duration = Vec<(f64, f64)>;

/// A queue, in any one unit of time.
pub struct Chain<'a> {
    pub arrivals: &'a Arrivals,
    /// By stream, in order of size.
    pub jumps: Vec<Vec<Jump>>,
    /// Those of levels 1, 2, ..., over and over. There are two if the limit ends part way through a cell, and every
    /// jump is then even.
    pub durations: Vec<Duration>,
    /// The highest level; infinite for no limit.
    pub top: f64,
    /// From [`decay_rate`].
    pub decay: f64,
    /// The relative error that is allowed in the flows, which sets where each sum and each search is cut off.
    pub tolerance: f64,
    /// Whether arrivals are rounded to the edges of their cells. Every level must then take the same, fixed time.
    pub is_rounded: bool,
}

impl Arrivals {
    /// Independent Poisson streams with these rates.
    pub fn poisson(rates: &[f64]) -> Result<Self> {
        let one = |entry: f64| Matrix::from_fn(1, 1, |_, _| entry);
        let streams = alloc::try_collected(rates.iter().map(|&rate| Ok(Stream { events: one(rate)? })))?;
        Ok(Self { moves: one(0.0)?, restarts: one(1.0)?, streams, marks: 1 })
    }

    /// A process as one stream.
    pub fn of(process: &Map) -> Result<Self> {
        let chain = process.chain();
        let mut restarts = Matrix::zeros(chain.classes(), chain.count())?;
        for class in 0..chain.classes() {
            restarts.row_mut(class).copy_from_slice(&chain.start(class)?);
        }
        let streams = vec![Stream { events: chain.events.try_clone()? }];
        Self { moves: chain.move_matrix()?, restarts, streams, marks: 1 }.hastened(|_| process.speed())
    }

    /// The first stream as a process.
    pub fn as_map(&self) -> Result<Map> {
        Map::assemble("arrivals", self.moves.try_clone()?, self.streams[0].events.times(&self.restarts)?)
    }

    /// The marks that are told apart. Only a varying rate has any, so a build without the simulator leaves out their code.
    #[inline(always)]
    pub fn kept_marks(&self) -> usize {
        if cfg!(feature = "sim") && self.marks > 1 { self.marks } else { 0 }
    }

    pub fn phases(&self) -> usize {
        self.moves.rows()
    }

    pub fn classes(&self) -> usize {
        self.restarts.rows()
    }

    /// The rates between phases, with each stream's arrivals counted by its own factor.
    fn rates(&self, factor: impl Fn(usize) -> f64) -> Result<Matrix> {
        let mut events = Matrix::zeros(self.phases(), self.classes())?;
        for (s, stream) in self.streams.iter().enumerate() {
            let factor = factor(s);
            (0..self.phases())
                .for_each(|i| crate::numeric::add_scaled(events.row_mut(i), factor, stream.events.row(i)));
        }
        let mut rates = self.moves.try_clone()?;
        rates.add_product(&events, &self.restarts);
        Ok(rates)
    }

    /// The long-run share of time in each phase.
    pub fn phase_shares(&self) -> Result<Vec<f64>> {
        let mut shares = alloc::zeros(self.phases())?;
        crate::numeric::gth::stationary(&mut self.rates(|_| 1.0)?, &mut shares);
        Ok(shares)
    }

    /// The long-run arrivals of each stream per unit of time.
    pub fn stream_rates(&self) -> Result<Vec<f64>> {
        let shares = self.phase_shares()?;
        alloc::try_collected(self.streams.iter().map(|stream| Ok(stream.events.row_times(&shares)?.iter().sum())))
    }

    /// The same process with every rate out of a phase multiplied by that phase's factor.
    pub fn hastened(&self, factor: impl Fn(usize) -> f64) -> Result<Self> {
        let scaled = |rates: &Matrix| Matrix::from_fn(rates.rows(), rates.cols(), |i, j| factor(i) * rates[(i, j)]);
        let streams = self.streams.iter().map(|stream| Ok(Stream { events: scaled(&stream.events)? }));
        Ok(Self {
            moves: scaled(&self.moves)?,
            restarts: self.restarts.try_clone()?,
            streams: alloc::try_collected(streams)?,
            marks: self.marks,
        })
    }
}

impl Chain<'_> {
    /// The longest jump that fits in an empty queue.
    pub fn reach(&self) -> usize {
        let fitting = self.jumps.iter().flatten().map(|jump| jump.levels).filter(|&levels| levels as f64 <= self.top);
        fitting.max().unwrap_or(0).max(1)
    }

    /// By phase, the rates to other phases that leave the level as it is, and the rate of arrivals that raise it, when
    /// `room` levels are free.
    fn rates_with_room(&self, room: usize) -> Result<(Matrix, Vec<f64>)> {
        let chance = |stream: usize, rises: bool| -> f64 {
            let jumps = self.jumps[stream].iter().filter(|jump| (1..=room).contains(&jump.levels) == rises);
            jumps.map(|jump| jump.chance).sum()
        };
        let mut staying = self.arrivals.rates(|stream| chance(stream, false))?;
        (0..staying.rows()).for_each(|i| staying[(i, i)] = 0.0);
        let mut rising = alloc::zeros(staying.rows())?;
        for (s, stream) in self.arrivals.streams.iter().enumerate() {
            crate::numeric::add_scaled(&mut rising, chance(s, true), &stream.events.row_sums()?);
        }
        Ok((staying, rising))
    }

    /// By stream and class, the arrivals in a unit of idle time. `ends` has, by stream, a row for each class: the phases
    /// in which the busy periods end that such an arrival begins.
    ///
    /// Censored to the empty queue, the phases are a chain in which a busy period takes no time.
    fn idle_arrivals(&self, ends: &[Vec<f64>], stride: usize) -> Result<Vec<Vec<f64>>> {
        let (mut rates, _) = self.rates_with_room(self.reach())?;
        for (stream, ends) in self.arrivals.streams.iter().zip(ends) {
            for i in 0..rates.rows() {
                let by_class = ends.chunks(stride).zip(stream.events.row(i));
                by_class.for_each(|(end, &rate)| crate::numeric::add_scaled(rates.row_mut(i), rate, end));
            }
        }
        let mut shares = alloc::zeros(rates.rows())?;
        crate::numeric::gth::stationary(&mut rates, &mut shares);
        alloc::try_collected(self.arrivals.streams.iter().map(|stream| stream.events.row_times(&shares)))
    }

    /// By phase, the greatest rate at which the phase or the level changes.
    pub fn leaving_rates(&self) -> Result<Vec<f64>> {
        let (staying, mut rates) = self.rates_with_room(usize::MAX)?;
        crate::numeric::add_scaled(&mut rates, 1.0, &staying.row_sums()?);
        Ok(rates)
    }
}
