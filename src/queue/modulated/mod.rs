//! A server whose speed follows a Markov chain.
//!
//! Counted in the work that is done, such a server has one speed, and it is the arrivals that the chain hastens and slows
//! ([`Modulation::retimed`]). They meet the same backlogs, so any solver gives the loss. The delay is the time that the
//! chain then takes to serve the backlog that an arrival leaves: [`drain`] gives its mean, and [`served`] its tail.

mod drain;
mod levels;
mod served;
mod services;

pub use levels::ModulatedQueue;
pub use served::Backlogs;

use super::cells::{Arrivals, Stream};
use crate::error::{self, At, Result, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{alloc, dot, gth, largest};
use crate::traffic::phases::Reach;
use crate::traffic::{check_balance, check_square};

/// The most states of a chain of rates.
pub const MAX_RATE_STATES: usize = 32;
/// Speeds, and rates of moving, each lie within this factor of one another. Their products then stay within a double.
const WIDEST_SPAN: f64 = 1e12;

/// A Markov chain, and the server's speed in each of its states.
#[derive(Debug)]
pub struct Modulation {
    /// The rates from state to state. The diagonal is 0.
    pub moves: Matrix,
    /// By state: the sum of those rates, the speed, and the long-run share of time.
    pub leaving: Vec<f64>,
    pub speeds: Vec<f64>,
    pub shares: Vec<f64>,
}

fn check_span(name: &str, values: impl Iterator<Item = f64> + Clone) -> Result<()> {
    let (least, most) = (values.clone().filter(|&x| x > 0.0).fold(f64::MAX, f64::min), values.fold(0.0, f64::max));
    require!(
        most <= WIDEST_SPAN * least && least >= 1e-100 && most <= 1e100,
        LimitExceeded,
        "{name} has values from {least:?} to {most:?}: the limits are a factor of 1e12 between them, and 1e-100 and 1e100"
    );
    Ok(())
}

impl Modulation {
    /// From a row-major generator. `name` is that of the argument `speeds`.
    pub fn new(generator: &[f64], name: &str, speeds: &[f64]) -> Result<Self> {
        let states = speeds.len();
        require!(states >= 2, InvalidArgument, "{name} has {states} states: a rate that varies needs 2 or more");
        require!(
            states <= MAX_RATE_STATES,
            LimitExceeded,
            "{name} has {states} states: the limit is {MAX_RATE_STATES}"
        );
        let mut moves = check_square("generator", states, generator, true)?;
        check_balance("generator", &moves, |_| 0.0)?;
        (0..states).for_each(|state| moves[(state, state)] = 0.0);
        speeds
            .iter()
            .enumerate()
            .try_for_each(|(state, &speed)| error::non_negative(At(name, state), speed).map(drop))?;
        require!(largest(speeds) > 0.0, InvalidArgument, "{name} is 0 in every state, so nothing is ever sent");
        check_span(name, speeds.iter().copied())?;
        check_span("generator", (0..states).flat_map(|state| moves.row(state)).copied())?;
        let reach = Reach::new(states, |from, to| moves[(from, to)] > 0.0)?;
        require!(
            (1..states).all(|state| reach.leads(0, state) && reach.leads(state, 0)),
            InvalidArgument,
            "generator has states that never lead to some others: leave out those that do not recur"
        );
        Self::of(moves, alloc::copied(speeds)?)
    }

    /// For moves by which every state leads to every other.
    pub fn of(moves: Matrix, speeds: Vec<f64>) -> Result<Self> {
        let mut shares = alloc::zeros(speeds.len())?;
        gth::stationary(&mut moves.try_clone()?, &mut shares);
        Ok(Self { leaving: moves.row_sums()?, moves, speeds, shares })
    }

    pub fn states(&self) -> usize {
        self.speeds.len()
    }

    pub fn mean_speed(&self) -> f64 {
        dot(&self.shares, &self.speeds)
    }

    pub fn has_outages(&self) -> bool {
        self.speeds.contains(&0.0)
    }

    /// The same chain, with its speeds in proportion and with this mean.
    pub fn with_mean_speed(&self, mean: f64) -> Result<Self> {
        let factor = mean / self.mean_speed();
        Self::of(self.moves.try_clone()?, alloc::collected(self.speeds.iter().map(|speed| factor * speed))?)
    }

    /// The generator, row by row.
    pub fn generator(&self) -> impl ExactSizeIterator<Item = f64> {
        let states = self.states();
        let entry = move |from: usize, to: usize| if from == to { -self.leaving[from] } else { self.moves[(from, to)] };
        (0..states * states).map(move |k| entry(k / states, k % states))
    }

    /// The arrivals together with this chain, whose state is the remainder of each phase and class, and each class's mark.
    fn joined(&self, arrivals: &Arrivals) -> Result<Arrivals> {
        let n = self.states();
        let in_each_state = |own: &Matrix| {
            Matrix::from_fn(
                own.rows() * n,
                own.cols() * n,
                |i, j| if i % n == j % n { own[(i / n, j / n)] } else { 0.0 },
            )
        };
        let mut moves = in_each_state(&arrivals.moves)?;
        for phase in 0..moves.rows() {
            crate::numeric::add_scaled(&mut moves.row_mut(phase)[phase / n * n..], 1.0, self.moves.row(phase % n));
        }
        let streams = arrivals.streams.iter().map(|stream| Ok(Stream { events: in_each_state(&stream.events)? }));
        Ok(Arrivals {
            moves,
            restarts: in_each_state(&arrivals.restarts)?,
            streams: alloc::try_collected(streams)?,
            marks: n,
        })
    }

    /// The arrivals as a server of the mean speed must get them, to have the same backlogs. No speed may be 0.
    pub fn retimed(&self, arrivals: &Arrivals) -> Result<Arrivals> {
        let mean = self.mean_speed();
        self.joined(arrivals)?.hastened(|phase| mean / self.speeds[phase % self.states()])
    }
}

#[cfg(test)]
#[test]
fn a_change_of_clock_keeps_the_rate_of_arrivals() {
    let chain = Modulation::new(&[-1.0, 1.0, 10.0, -10.0], "speeds", &[20.0, 4.0]).unwrap();
    assert!((chain.mean_speed() - 204.0 / 11.0).abs() < 1e-13);
    let retimed = chain.retimed(&Arrivals::poisson(&[3.0]).unwrap()).unwrap();
    assert!((retimed.stream_rates().unwrap()[0] - 3.0).abs() < 1e-13);
    assert!(Modulation::new(&[0.0, 0.0, 1.0, -1.0], "speeds", &[1.0, 2.0]).is_err());
}
