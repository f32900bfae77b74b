//! The losses and the mean backlog of a [rounded](super::rounded) chain, in a time that grows with the logarithm of its top.
//!
//! A *slab* is a range of levels. It is entered from above at its highest level, in some phase, and from below by a packet
//! that lands some levels up, with its class. For each way in, it has the chance of each way out, and the mean *gains*
//! until then, such as the packets that arrive. Let `A` be the ways from the top of one slab up into the next, and `B`
//! those from there back down. With `L` and `U` all else that the lower and the upper slab have, what follows a fall is
//!
//! ```text
//! X = (I − A·B)⁻¹·(L + A·U)
//! ```
//!
//! All levels in which every packet fits are alike, so joining a slab to itself gives slabs of 1, 2, 4, ... of them.

use super::Chain;
use super::crossing::Crossing;
use super::summary::Summary;
use crate::error::Result;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, factors, gth, scale};
use crate::progress::{Watch, Watcher};
use std::ops::Range;

/// The columns of a slab: the ways down, the ways up, and the gains.
#[derive(Clone, Copy)]
struct Columns {
    phases: usize,
    classes: usize,
    reach: usize,
    streams: usize,
}

#[derive(Clone, Copy)]
enum Gain {
    Time,
    IdleTime,
    Accepted,
    /// The backlogs that the accepted packets make, in levels from the slab's lower edge.
    Backlog,
    Offered {
        stream: usize,
    },
    /// The arrivals that find this room, which is less than the reach.
    Crowded {
        stream: usize,
        room: usize,
    },
}

impl Columns {
    fn of(chain: &Chain) -> Self {
        let (phases, classes) = (chain.arrivals.phases(), chain.arrivals.classes());
        Self { phases, classes, reach: chain.reach(), streams: chain.jumps.len() }
    }

    fn down(self) -> Range<usize> {
        0..self.phases
    }

    /// By the levels that are skipped above the slab, and then by class.
    fn up(self) -> Range<usize> {
        self.phases..self.phases + self.reach * self.classes
    }

    fn exits(self) -> usize {
        self.up().end
    }

    fn gain(self, gain: Gain) -> usize {
        self.exits()
            + match gain {
                Gain::Time => 0,
                Gain::IdleTime => 1,
                Gain::Accepted => 2,
                Gain::Backlog => 3,
                Gain::Offered { stream } => 4 + stream,
                Gain::Crowded { stream, room } => 4 + (1 + room) * self.streams + stream,
            }
    }

    fn count(self) -> usize {
        self.gain(Gain::Crowded { stream: 0, room: self.reach })
    }

    /// By row, the chance of any way out.
    fn leaks(self, ways: &Matrix) -> Result<Vec<f64>> {
        alloc::collected((0..ways.rows()).map(|i| ways.row(i)[..self.exits()].iter().sum()))
    }
}

struct Slab {
    height: f64,
    /// A row for each way down out of the slab above.
    from_above: Matrix,
    /// A row for each way up out of the slab below.
    from_below: Matrix,
}

/// The ways into a neighbouring slab, and all the other columns.
struct Parted {
    across: Matrix,
    rest: Matrix,
}

impl Parted {
    fn new(ways: &Matrix, across: Range<usize>) -> Result<Self> {
        let mut rest = ways.try_clone()?;
        (0..rest.rows()).for_each(|i| rest.row_mut(i)[across.clone()].fill(0.0));
        Ok(Self { across: ways.part(0..ways.rows(), across)?, rest })
    }

    /// With `onward` for all that follows each way across.
    fn followed_by(&self, onward: &Matrix) -> Result<Matrix> {
        let mut ways = self.rest.try_clone()?;
        ways.add_product(&self.across, onward);
        Ok(ways)
    }
}

/// What one visit to a level leads to, by phase. For the empty queue these are rates, and otherwise chances.
struct Visit {
    staying: Matrix,
    ways: Matrix,
}

struct Stack<'a> {
    chain: &'a Chain<'a>,
    columns: Columns,
    crossing: Crossing,
    watcher: &'a Watcher,
}

/// The first arrivals of one stream and class in a visit.
#[derive(Clone, Copy)]
struct Arrival {
    phase: usize,
    stream: usize,
    class: usize,
    weight: f64,
    /// 1 if the level's own cell has been sent by then, or else 0.
    sent: usize,
}

impl Stack<'_> {
    /// For a level that has this room, and is `height` cells high: 1, or 0 for the empty queue.
    fn add_arrival(&self, visit: &mut Visit, arrival: Arrival, room: usize, height: usize) {
        let (columns, Arrival { phase, stream, class, weight, sent }) = (self.columns, arrival);
        let (ways, restart) = (visit.ways.row_mut(phase), self.chain.arrivals.restarts.row(class));
        ways[columns.gain(Gain::Offered { stream })] += weight;
        if room < columns.reach {
            ways[columns.gain(Gain::Crowded { stream, room })] += weight;
        }
        for jump in &self.chain.jumps[stream] {
            let (weight, fits) = (weight * jump.chance, jump.levels <= room);
            if fits {
                ways[columns.gain(Gain::Accepted)] += weight;
                ways[columns.gain(Gain::Backlog)] += weight * (height + jump.levels - sent) as f64;
            }
            let added = if fits { jump.levels } else { 0 };
            match added.checked_sub(sent) {
                None => add_scaled(&mut ways[columns.down()], weight, restart),
                Some(0) => add_scaled(visit.staying.row_mut(phase), weight, restart),
                Some(rise) => ways[columns.up().start + (rise - 1) * columns.classes + class] += weight,
            }
        }
    }

    /// All visits to a level, until it is left.
    fn repeated(&self, visit: &Visit) -> Result<Matrix> {
        factors::visits(&visit.staying, &self.columns.leaks(&visit.ways)?)?.times(&visit.ways)
    }

    fn empty_queue(&self) -> Result<Slab> {
        let (columns, arrivals) = (self.columns, self.chain.arrivals);
        let mut visit =
            Visit { staying: arrivals.moves.try_clone()?, ways: Matrix::zeros(columns.phases, columns.count())? };
        for phase in 0..columns.phases {
            visit.ways[(phase, columns.gain(Gain::Time))] = 1.0;
            visit.ways[(phase, columns.gain(Gain::IdleTime))] = 1.0;
            for (stream, of_stream) in arrivals.streams.iter().enumerate() {
                for (class, &weight) in of_stream.events.row(phase).iter().enumerate() {
                    self.add_arrival(&mut visit, Arrival { phase, stream, class, weight, sent: 0 }, columns.reach, 0);
                }
            }
        }
        let never_entered = Matrix::zeros(columns.up().len(), columns.count())?;
        Ok(Slab { height: 0.0, from_above: self.repeated(&visit)?, from_below: never_entered })
    }

    fn level(&self, room: usize) -> Result<Slab> {
        let (columns @ Columns { phases, classes, .. }, crossing) = (self.columns, &self.crossing);
        let mut visit =
            Visit { staying: Matrix::zeros(phases, phases)?, ways: Matrix::zeros(phases, columns.count())? };
        for phase in 0..phases {
            visit.ways.row_mut(phase)[columns.down()].copy_from_slice(crossing.quiet.row(phase));
            visit.ways[(phase, columns.gain(Gain::Time))] = crossing.times[0][phase] + crossing.times[1][phase];
            for (kind, &weight) in crossing.arriving.row(phase).iter().enumerate().filter(|kind| *kind.1 > 0.0) {
                let (stream, sent, class) = (kind / classes / 2, kind / classes % 2, kind % classes);
                self.add_arrival(&mut visit, Arrival { phase, stream, class, weight, sent }, room, 1);
            }
        }
        let from_above = self.repeated(&visit)?;
        let landed = self.chain.arrivals.restarts.times(&from_above)?;
        // A packet that lands higher up passes through, and has one level less to skip.
        let from_below = Matrix::from_fn(columns.up().len(), columns.count(), |i, j| match i.checked_sub(classes) {
            None => landed[(i, j)],
            Some(onward) => f64::from(j == columns.up().start + onward),
        })?;
        Ok(Slab { height: 1.0, from_above, from_below })
    }

    /// The ways of a slab that stands on one of this height.
    fn raised(&self, ways: &Matrix, height: f64) -> Result<Parted> {
        let (accepted, backlog) = (self.columns.gain(Gain::Accepted), self.columns.gain(Gain::Backlog));
        let mut parted = Parted::new(ways, self.columns.down())?;
        (0..ways.rows()).for_each(|i| parted.rest[(i, backlog)] += height * ways[(i, accepted)]);
        Ok(parted)
    }

    /// Rounding in a row's sum would double with each join.
    fn normalised(&self, mut ways: Matrix) -> Result<Matrix> {
        for (i, sum) in self.columns.leaks(&ways)?.into_iter().enumerate().filter(|sum| sum.1 > 0.0) {
            scale(ways.row_mut(i), 1.0 / sum);
        }
        Ok(ways)
    }

    fn joined(&self, lower: &Slab, upper: &Slab) -> Result<Slab> {
        self.watcher.check(0.0)?;
        let fallen = Parted::new(&lower.from_above, self.columns.up())?;
        let risen = self.raised(&upper.from_below, lower.height)?;
        let round_trip = Visit { staying: fallen.across.times(&risen.across)?, ways: fallen.followed_by(&risen.rest)? };
        let after_fall = self.repeated(&round_trip)?;
        let after_rise = risen.followed_by(&after_fall)?;
        let from_above = self.raised(&upper.from_above, lower.height)?.followed_by(&after_fall)?;
        let from_below = Parted::new(&lower.from_below, self.columns.up())?.followed_by(&after_rise)?;
        let height = lower.height + upper.height;
        Ok(Slab { height, from_above: self.normalised(from_above)?, from_below: self.normalised(from_below)? })
    }

    /// One or more levels in which every packet fits.
    fn interior(&self, height: u64) -> Result<Slab> {
        let level = self.level(self.columns.reach)?;
        let mut slab = self.level(self.columns.reach)?;
        for bit in (0..height.ilog2()).rev() {
            slab = self.joined(&slab, &slab)?;
            if height >> bit & 1 == 1 {
                slab = self.joined(&slab, &level)?;
            }
        }
        Ok(slab)
    }

    /// The highest levels, in which some packet does not fit.
    fn crowded(&self) -> Result<Slab> {
        (1..self.columns.reach).try_fold(self.level(0)?, |above, room| self.joined(&self.level(room)?, &above))
    }

    /// By column, the mean gains from one fall between the two parts of the queue to the next.
    fn gains_of_cycle(&self, lower: &Slab, upper: &Slab) -> Result<Vec<f64>> {
        let fallen = Parted::new(&lower.from_above, self.columns.up())?;
        let risen = self.raised(&upper.from_below, lower.height)?;
        let mut shares = alloc::zeros(self.columns.phases)?;
        gth::stationary(&mut fallen.across.times(&risen.across)?, &mut shares);
        fallen.followed_by(&risen.rest)?.row_times(&shares)
    }
}

impl Chain<'_> {
    /// The multiplications of [`Chain::doubled`]. They are infinite for a chain that it cannot solve.
    pub fn work_of_doubling(&self) -> f64 {
        let columns = Columns::of(self);
        if !self.is_rounded || self.top <= columns.reach as f64 {
            return f64::INFINITY;
        }
        let joins = columns.reach as f64 + 2.0 * self.top.log2();
        joins * (columns.exits() as f64).powi(2) * columns.count() as f64
    }

    /// `None` where a gain is beyond a double's range.
    pub fn doubled(&self, watcher: &Watcher) -> Result<Option<Summary>> {
        let (columns, cell) = (Columns::of(self), self.durations[0][0].0);
        let stack = Stack { chain: self, columns, crossing: Crossing::new(self, cell)?, watcher };
        let interior = stack.interior(self.top as u64 - columns.reach as u64)?;
        // A long queue takes astronomically long to reach the end that it drifts away from, so the cut is at the other.
        let gains = if self.decay > 0.0 {
            stack.gains_of_cycle(&stack.empty_queue()?, &stack.joined(&interior, &stack.crowded()?)?)?
        } else {
            stack.gains_of_cycle(&stack.joined(&stack.empty_queue()?, &interior)?, &stack.crowded()?)?
        };
        let gain = |gain: Gain| gains[columns.gain(gain)];
        if !gains.iter().all(|gain| gain.is_finite()) || !gain(Gain::Accepted).is_normal() {
            return Ok(None);
        }
        let crowded =
            |stream, room| gain(Gain::Crowded { stream, room }) / gain(Gain::Offered { stream }).max(f64::MIN_POSITIVE);
        let (mean_sojourn, idle) =
            (cell * gain(Gain::Backlog) / gain(Gain::Accepted), gain(Gain::IdleTime) / gain(Gain::Time));
        Summary::new(self, &crowded, mean_sojourn, idle).map(Some)
    }
}

#[cfg(test)]
#[test]
fn doubling_agrees_with_a_pass_over_every_level() {
    use super::{Arrivals, Jump, Stream, decay_rate};
    let jumps =
        |sizes: &[(usize, f64)]| sizes.iter().map(|&(levels, chance)| Jump { levels, chance }).collect::<Vec<_>>();
    let sizes = [&[(0, 0.2), (1, 0.3), (7, 0.5)][..], &[(3, 0.9), (9999, 0.1)]];
    for (speed, top) in [(0.02, 8.0), (0.05, 201.0), (0.1, 1000.0), (0.12, 777.0), (3.0, 500.0)] {
        let rates = |rows: [[f64; 2]; 3]| Matrix::from_fn(3, 2, |i, j| speed * rows[i][j]).unwrap();
        let events = [[[4.0, 1.0], [0.0, 0.2], [0.5, 0.0]], [[0.0, 0.0], [1.0, 0.0], [2.0, 2.0]]];
        let arrivals = Arrivals {
            moves: Matrix::from_fn(3, 3, |i, j| speed * f64::from(j == (i + 1) % 3)).unwrap(),
            restarts: Matrix::from_fn(2, 3, |i, j| [[0.7, 0.3, 0.0], [0.0, 0.5, 0.5]][i][j]).unwrap(),
            streams: events.map(|rows| Stream { events: rates(rows) }).into(),
            marks: 1,
        };
        let fitting =
            sizes.map(|sizes| sizes.iter().filter(|size| size.0 < 9).map(|size| (size.0 as f64, size.1)).collect());
        let chain = Chain {
            arrivals: &arrivals,
            jumps: sizes.map(jumps).into(),
            durations: vec![vec![(1.0, 1.0)]],
            top,
            decay: decay_rate(&arrivals, &fitting).unwrap(),
            tolerance: 1e-13,
            is_rounded: true,
        };
        let doubled = chain.doubled(&Watcher::default()).unwrap().unwrap();
        let passed = chain.solve(usize::MAX, &Watcher::default()).unwrap().unwrap().summary;
        let figures = |of: &Summary| [of.loss(0, 1), of.loss(0, 7), of.loss(1, 3), of.idle];
        for (got, want) in figures(&doubled).into_iter().zip(figures(&passed)) {
            assert!((got - want).abs() <= 1e-9 * want + 1e-290, "{speed}: {got} {want}");
        }
        // The pass spreads the packets of a level evenly over it where most of them are late.
        assert!((doubled.mean_sojourn - passed.mean_sojourn).abs() < 0.1, "{speed}");
    }
}
