//! Markovian arrival processes, whose times between arrivals may be correlated.

use super::ph::{MAX_PHASES, Ph, check_phases, check_square};
use super::phases::{Phases, Reach};
use crate::error::{self, At, Result, SUM_TOLERANCE, require};
use crate::numeric::matrix::Matrix;
use crate::numeric::{Sum, alloc};
use std::sync::Arc;

/// A Markovian arrival process (MAP): a Markov chain of phases, some of whose moves bring a packet.
///
/// Immutable, and safe to share between threads.
///
/// ```
/// // Ten sources, each on for a third of the time at 300 packets a second.
/// let sources = linkq::Map::on_off(10, 300.0, 0.01, 0.02)?;
/// assert!((sources.rate() - 1000.0).abs() < 1e-9);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Map(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Renewal(Ph),
    /// With the factor from the shape's rates to the caller's.
    General(Arc<Shape>, f64),
}

#[derive(Debug)]
struct Shape {
    phases: Phases,
    mean_gap: f64,
    /// The parameters in the caller's order, and the speed at which they were given.
    d0: Matrix,
    d1: Matrix,
    speed: f64,
}

impl From<&Ph> for Map {
    /// The renewal process with independent times of this distribution.
    fn from(gaps: &Ph) -> Self {
        Self(Kind::Renewal(gaps.clone()))
    }
}

/// Checks that each row's diagonal is minus the sum of its other rates and of `beside`.
pub(crate) fn check_balance(name: &str, moves: &Matrix, beside: impl Fn(usize) -> f64) -> Result<()> {
    for i in 0..moves.rows() {
        let sum = Sum::of(moves.row(i).iter().copied()) + beside(i);
        require!(
            sum.abs() <= SUM_TOLERANCE * moves[(i, i)].abs(),
            InvalidArgument,
            "{name}: row {i} sums to {sum:?}, and must sum to 0"
        );
    }
    Ok(())
}

impl Map {
    /// The process with row-major rates of moves without an arrival (`d0`) and with one (`d1`).
    pub fn new(phases: usize, d0: &[f64], d1: &[f64]) -> Result<Self> {
        let n = check_phases("phases", phases)?;
        let (d0, d1) = (check_square("d0", n, d0, true)?, check_square("d1", n, d1, false)?);
        check_balance("d0 + d1", &d0, |i| d1.row(i).iter().sum())?;
        Self::assemble("d0 and d1", d0, d1)
    }

    /// Poisson arrivals whose rate is set by the state of a Markov chain with this row-major generator.
    pub fn mmpp(generator: &[f64], rates: &[f64]) -> Result<Self> {
        let n = check_phases("phases", rates.len())?;
        let moves = check_square("generator", n, generator, true)?;
        check_balance("generator", &moves, |_| 0.0)?;
        for (i, &rate) in rates.iter().enumerate() {
            error::non_negative(At("rates", i), rate)?;
        }
        Self::assemble("generator and rates", moves, Matrix::from_fn(n, n, |i, j| f64::from(i == j) * rates[i])?)
    }

    /// Independent sources that are on and off for exponential times, and send at the Poisson rate `peak_rate` while on.
    pub fn on_off(sources: usize, peak_rate: f64, mean_on: f64, mean_off: f64) -> Result<Self> {
        require!(
            check_phases("sources", sources)? < MAX_PHASES,
            LimitExceeded,
            "sources is {sources}: the limit is {}",
            MAX_PHASES - 1
        );
        let (rate, on, off) = (
            error::positive("peak_rate", peak_rate)?,
            error::positive("mean_on", mean_on)?,
            error::positive("mean_off", mean_off)?,
        );
        let switch = |i: usize, j: usize| {
            if j == i + 1 {
                (sources - i) as f64 / off
            } else if i == j + 1 {
                i as f64 / on
            } else {
                0.0
            }
        };
        let sends = |i: usize, j: usize| if i == j { i as f64 * rate } else { 0.0 };
        let n = sources + 1;
        Self::assemble("peak_rate, mean_on and mean_off", Matrix::from_fn(n, n, switch)?, Matrix::from_fn(n, n, sends)?)
    }

    /// The packets of both processes together. The numbers of phases multiply.
    pub fn superpose(&self, other: &Self) -> Result<Self> {
        let (m, n) = (other.phases(), check_phases("map's phases times other's", self.phases() * other.phases())?);
        let ([a0, a1], [b0, b1]) = (self.matrices()?, other.matrices()?);
        let either = |a: &Matrix, b: &Matrix| {
            Matrix::from_fn(n, n, |i, j| {
                f64::from(i % m == j % m) * a[(i / m, j / m)] + f64::from(i / m == j / m) * b[(i % m, j % m)]
            })
        };
        Self::assemble("other", either(&a0, &b0)?, either(&a1, &b1)?)
    }

    /// The diagonal of `d0` is ignored, and set from the other rates.
    pub(crate) fn assemble(name: &str, mut d0: Matrix, d1: Matrix) -> Result<Self> {
        let all = d0.rows();
        for i in 0..all {
            d0[(i, i)] = d1.row(i).iter().sum();
            d0[(i, i)] = -error::representable(name, Sum::of(d0.row(i).iter().copied()))?;
        }
        // Phases that the chain leaves for good play no part in the long run.
        let reach = Reach::new(all, |i, j| d0[(i, j)] > 0.0 || d1[(i, j)] > 0.0)?;
        let kept = alloc::collected((0..all).filter(|&j| (0..all).all(|i| reach.leads(i, j))))?;
        require!(
            !kept.is_empty(),
            InvalidArgument,
            "{name}: the phases fall into sets that never meet, so there is no one long run"
        );
        let n = kept.len();
        let [moves, arrivals] = [&d0, &d1].map(|matrix| Matrix::from_fn(n, n, |i, j| matrix[(kept[i], kept[j])]));
        let (events, restarts) = factor(&arrivals?)?;
        require!(restarts.rows() > 0, InvalidArgument, "{name}: in the long run no packet ever arrives");
        let (phases, speed) = Phases::new(name, &moves?, &events, &restarts)?;
        let shares = phases.class_shares()?;
        let mean_gap =
            shares.iter().enumerate().map(|(class, share)| share * phases.after(class, |i| phases.remaining[i])).sum();
        Self::general(name, Arc::new(Shape { phases, mean_gap, d0, d1, speed }), speed)
    }

    fn general(name: &str, shape: Arc<Shape>, speed: f64) -> Result<Self> {
        super::ph::check_range(name, speed, shape.mean_gap / speed)?;
        Ok(Self(Kind::General(shape, speed)))
    }

    /// The same process, faster or slower.
    pub fn with_rate(&self, rate: f64) -> Result<Self> {
        match (&self.0, error::positive("rate", rate)?) {
            (Kind::Renewal(gaps), rate) => Ok(Self(Kind::Renewal(gaps.rescaled("rate", 1.0 / rate)?))),
            (Kind::General(shape, _), rate) => Self::general("rate", shape.clone(), shape.mean_gap * rate),
        }
    }

    pub(crate) fn chain(&self) -> &Phases {
        match &self.0 {
            Kind::Renewal(gaps) => gaps.chain(),
            Kind::General(shape, _) => &shape.phases,
        }
    }

    /// The factor from the chain's rates to the caller's.
    pub(crate) fn speed(&self) -> f64 {
        match &self.0 {
            Kind::Renewal(gaps) => gaps.speed,
            Kind::General(_, speed) => *speed,
        }
    }

    pub(crate) fn mean_gap(&self) -> f64 {
        match &self.0 {
            Kind::Renewal(gaps) => gaps.mean(),
            Kind::General(shape, speed) => shape.mean_gap / speed,
        }
    }

    /// The long-run packets per unit of time.
    pub fn rate(&self) -> f64 {
        1.0 / self.mean_gap()
    }

    /// The number of phases.
    pub fn phases(&self) -> usize {
        match &self.0 {
            Kind::Renewal(gaps) => gaps.phases(),
            Kind::General(shape, _) => shape.d0.rows(),
        }
    }

    fn matrices(&self) -> Result<[Matrix; 2]> {
        let n = self.phases();
        Ok(match &self.0 {
            Kind::Renewal(gaps) => {
                let (generator, exits) = (alloc::collected(gaps.generator())?, alloc::collected(gaps.exits())?);
                [
                    Matrix::from_fn(n, n, |i, j| generator[i * n + j])?,
                    Matrix::from_fn(n, n, |i, j| exits[i] * gaps.start()[j])?,
                ]
            }
            Kind::General(shape, speed) => {
                let scaled = |matrix: &Matrix| Matrix::from_fn(n, n, |i, j| matrix[(i, j)] / shape.speed * speed);
                [scaled(&shape.d0)?, scaled(&shape.d1)?]
            }
        })
    }

    /// `d0` and `d1`, row by row.
    pub fn parameters(&self) -> Result<[Vec<f64>; 2]> {
        let (n, [d0, d1]) = (self.phases(), self.matrices()?);
        let flat = |matrix: &Matrix| alloc::collected((0..n * n).map(|k| matrix[(k / n, k % n)]));
        Ok([flat(&d0)?, flat(&d1)?])
    }
}

/// Splits the arrival rates into rates by class and restart probabilities, with as few classes as is plain to see:
/// one for each phase that an arrival enters, or one for each different way in which a phase spreads its arrivals.
/// The queue's cost grows with the cube of their number.
fn factor(d1: &Matrix) -> Result<(Matrix, Matrix)> {
    let (n, sums) = (d1.rows(), d1.row_sums()?);
    let entered = alloc::collected((0..n).filter(|&j| (0..n).any(|i| d1[(i, j)] > 0.0)))?;
    let alike = |a: usize, b: usize| {
        d1.row(a)
            .iter()
            .zip(d1.row(b))
            .all(|(x, y)| (x / sums[a] - y / sums[b]).abs() <= 8.0 * f64::EPSILON * x / sums[a])
    };
    let model = alloc::collected((0..n).map(|i| (0..=i).find(|&first| sums[i] > 0.0 && alike(first, i))))?;
    let model = alloc::collected(
        model.iter().map(|&first| std::iter::successors(first, |&i| model[i].filter(|&j| j < i)).last()),
    )?;
    let spreads = alloc::collected((0..n).filter(|&i| model[i] == Some(i)))?;
    Ok(if entered.len() <= spreads.len() {
        (
            Matrix::from_fn(n, entered.len(), |i, c| d1[(i, entered[c])])?,
            Matrix::from_fn(entered.len(), n, |c, j| f64::from(entered[c] == j))?,
        )
    } else {
        let events = Matrix::from_fn(n, spreads.len(), |i, c| f64::from(model[i] == Some(spreads[c])) * sums[i])?;
        (events, Matrix::from_fn(spreads.len(), n, |c, j| d1[(spreads[c], j)] / sums[spreads[c]])?)
    })
}
