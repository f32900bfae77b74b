//! Stiff arrivals without their fastest phases, so that a packet's time holds fewer steps.
//!
//! A phase is *fast* if it is left at more than some rate. A visit to the fast phases from a slow one is cut out, and its
//! mean time is added to the slow one's. Each class that can restart among them gets one new phase in their place, which
//! is no faster than that rate. All phases are then sped up alike, which restores the packet rate.
//!
//! The logarithm of a loss is nearly the decay rate times the limit, so the change of that rate tells what this costs.

use super::lattice::Sizes;
use crate::error::Result;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, factors, largest, scale};
use crate::queue::cells::{Arrivals, Chain, Stream, decay_rate};

/// The slowest rate that counts as fast, in steps for each packet's mean time. Below it, the smallest packets of a usual
/// mix would be sent within the new phases' time.
const FEWEST_STEPS: f64 = 64.0;
/// A full link has no decay rate, so the rates are compared at no more than this load.
const MOST_LOAD: f64 = 0.9;

/// By phase, the rates to each of these phases, and then those of each stream's arrivals by class.
fn rates_to(arrivals: &Arrivals, from: &[usize], to: &[usize]) -> Result<Matrix> {
    let classes = arrivals.classes();
    Matrix::from_fn(from.len(), to.len() + arrivals.streams.len() * classes, |i, j| match j.checked_sub(to.len()) {
        None => arrivals.moves[(from[i], to[j])],
        Some(kind) => arrivals.streams[kind / classes].events[(from[i], kind % classes)],
    })
}

fn without_fast_phases(arrivals: &Arrivals, leaving: &[f64], fastest: f64) -> Result<Arrivals> {
    let phases = |are_fast: bool| alloc::collected((0..leaving.len()).filter(|&i| (leaving[i] > fastest) == are_fast));
    let (fast, slow, classes) = (phases(true)?, phases(false)?, arrivals.classes());
    let into_fast = |rates: &Matrix, row: usize| alloc::collected(fast.iter().map(|&phase| rates[(row, phase)]));
    let exits = rates_to(arrivals, &fast, &slow)?;
    let among = Matrix::from_fn(fast.len(), fast.len(), |i, j| arrivals.moves[(fast[i], fast[j])])?;
    let times = factors::visits(&among, &exits.row_sums()?)?;
    let (mean_times, ends) = (times.row_sums()?, times.times(&exits)?);

    let direct = rates_to(arrivals, &slow, &slow)?;
    let mut rows = alloc::reserved(slow.len() + classes)?;
    for (i, &phase) in slow.iter().enumerate() {
        let entering = into_fast(&arrivals.moves, phase)?;
        let mut row = ends.row_times(&entering)?;
        add_scaled(&mut row, 1.0, direct.row(i));
        scale(&mut row, 1.0 / (1.0 + dot(&entering, &mean_times)));
        rows.push(row);
    }
    let mut new_phases = alloc::reserved(classes)?;
    for class in 0..classes {
        let entering = into_fast(&arrivals.restarts, class)?;
        let chance: f64 = entering.iter().sum();
        new_phases.push((rows.len(), chance));
        if chance > 0.0 {
            let mut row = ends.row_times(&entering)?;
            scale(&mut row, fastest.min(chance / dot(&entering, &mean_times)) / chance);
            rows.push(row);
        }
    }

    let count = rows.len();
    let restart = |class: usize, j: usize| match slow.get(j) {
        Some(&phase) => arrivals.restarts[(class, phase)],
        None => f64::from(j == new_phases[class].0) * new_phases[class].1,
    };
    let events = |s: usize| Matrix::from_fn(count, classes, |i, class| rows[i][slow.len() + s * classes + class]);
    let lumped = Arrivals {
        marks: 1,
        moves: Matrix::from_fn(count, count, |i, j| if j < slow.len() && j != i { rows[i][j] } else { 0.0 })?,
        restarts: Matrix::from_fn(classes, count, restart)?,
        streams: alloc::try_collected((0..arrivals.streams.len()).map(|s| Ok(Stream { events: events(s)? })))?,
    };
    let slower_by = packet_rate(arrivals)? / packet_rate(&lumped)?;
    lumped.hastened(|_| slower_by)
}

fn packet_rate(arrivals: &Arrivals) -> Result<f64> {
    Ok(arrivals.stream_rates()?.iter().sum())
}

/// The arrivals of a chain whose levels are packets of these sizes, as slow as they can be made while the loss changes by
/// at most the share `allowed`, and that change. `None` if they must stay as they are.
pub fn calmed(chain: &Chain, sizes: &Sizes, mean_size: f64, allowed: f64) -> Result<Option<(Arrivals, f64)>> {
    let leaving = chain.leaving_rates()?;
    let slower = (MOST_LOAD / (packet_rate(chain.arrivals)? * mean_size)).min(1.0);
    let decay = |arrivals: &Arrivals| decay_rate(&arrivals.hastened(|_| slower)?, sizes);
    let own_decay = decay(chain.arrivals)?;
    let ln_loss = 1.0 + (chain.decay * chain.top * mean_size).min(-f64::MIN_POSITIVE.ln());
    let mut fastest = FEWEST_STEPS / mean_size;
    while 2.0 * fastest < largest(&leaving) {
        let calm = without_fast_phases(chain.arrivals, &leaving, fastest)?;
        let change = (decay(&calm)? / own_decay - 1.0).abs() * ln_loss;
        if change <= allowed {
            return Ok(Some((calm, change)));
        }
        fastest *= 2.0;
    }
    Ok(None)
}

#[cfg(test)]
#[test]
fn fast_phases_become_one_and_the_packet_rate_is_kept() {
    // Three phases in series, entered anywhere, of which the last two are fast.
    let rates = [1.0, 1e3, 1e6];
    let arrivals = Arrivals {
        marks: 1,
        moves: Matrix::from_fn(3, 3, |i, j| f64::from(j == i + 1) * rates[i]).unwrap(),
        restarts: Matrix::from_fn(1, 3, |_, j| [0.5, 0.3, 0.2][j]).unwrap(),
        streams: vec![Stream { events: Matrix::from_fn(3, 1, |i, _| f64::from(i == 2) * rates[i]).unwrap() }],
    };
    let calm = without_fast_phases(&arrivals, &rates, 100.0).unwrap();
    assert_eq!(calm.restarts.row(0), [0.5, 0.5]);
    let [slow, fast] = [0, 1].map(|i| calm.streams[0].events[(i, 0)]);
    assert!((fast / slow / 100.1001 - 1.0).abs() < 1e-12);
    assert!((packet_rate(&calm).unwrap() * (0.5 + 0.8e-3 + 1e-6) - 1.0).abs() < 1e-12);
}
