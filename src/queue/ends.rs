//! The two ends of the queue: the ground, where it is empty, and the roof, where it is full.

use super::race::Race;
use super::slab::{Layout, Slab};
use crate::error::Result;
use crate::numeric::matrix::Matrix;
use crate::numeric::{alloc, factors};

/// What happens to the source while the queue is full.
///
/// ```
/// use linkq::{Ph, Queue, WhenFull};
/// let law = Ph::exponential(1.0)?;
/// assert_eq!(Queue::new(&law, &law, WhenFull::Block)?.solve(3)?.loss, 0.0);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WhenFull {
    /// It goes on, and its packets are lost.
    #[default]
    Drop,
    /// It stops, and starts a new time between arrivals at the next departure.
    Block,
}

/// The grounded slab of no height: an idle period from above, and the start of a service from below.
pub fn ground(race: Race) -> Result<Slab> {
    let (arrivals, b) = (race.arrivals, race.service.count());
    let layout = Layout { downs: arrivals.classes(), is_grounded: true, ..race.layout() };
    let mut ground = Slab::zeros(layout.downs, arrivals.count(), layout, 0)?;
    for class in 0..layout.downs {
        race.service.restarts[0].iter().for_each(|&(i, p)| ground.rows[(class, class * b + i)] = p);
    }
    for j in 0..arrivals.count() {
        let row = ground.rows.row_mut(layout.downs + j);
        row[layout.idle()] = arrivals.remaining[j] / race.arrival_speed;
        row[layout.down()].copy_from_slice(arrivals.next.row(j));
    }
    Ok(ground)
}

/// The full queue. For each up state, a row of the down state that ends the stay, then [`TIME`] and [`LOST`].
pub fn roof(race: Race, level: &Slab, when_full: WhenFull) -> Result<Matrix> {
    let layout @ Layout { ups, downs, .. } = level.layout;
    let mut visit = Matrix::zeros(ups, downs + 2)?;
    if when_full == WhenFull::Block {
        for i in 0..ups {
            race.arrivals.restarts[0].iter().for_each(|&(j, p)| visit[(i, j)] = p);
            visit[(i, downs + TIME)] = race.service.remaining[i] / race.service_speed;
        }
        return Ok(visit);
    }
    // A lost arrival enters the level again.
    let mut again = Matrix::zeros(ups, ups)?;
    let mut leaves = alloc::zeros(ups)?;
    for (i, leaves) in leaves.iter_mut().enumerate() {
        let (from, visit, again) = (level.rows.row(i), visit.row_mut(i), again.row_mut(i));
        visit[..downs].copy_from_slice(&from[layout.down()]);
        visit[downs + TIME] = from[layout.time()];
        visit[downs + LOST] = from[..ups].iter().sum();
        again[..ups].copy_from_slice(&from[..ups]);
        *leaves = from[layout.down()].iter().sum();
    }
    factors::visits(&again, &leaves)?.times(&visit)
}

/// After the roof's down states, the column of the time that the queue stays full.
pub const TIME: usize = 0;
/// Likewise the column of the arrivals that are lost meanwhile.
pub const LOST: usize = 1;
