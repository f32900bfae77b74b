//! The level, ground and roof of one queue at a load in each lane, as in [`queue::race`](crate::queue::race). Both
//! chains are acyclic here, so the level is a plain substitution.

use super::slabs::Start;
use super::table::{Table, by_lane, invert, product, sum};
use crate::error::Result;
use crate::numeric::kernel::flush;
use crate::numeric::largest;
use crate::queue::Queue;
use crate::queue::ends::{LOST, TIME};
use crate::traffic::phases::{MAX_SPAN, Phases};
use pulp::Simd;

/// Columns solved at a time, which keeps the unknowns in cache and a state's sums in registers.
const PANEL: usize = 4;
/// Loads that differ from the queue's own by more than this factor are left to single solves, which check their range.
const FARTHEST: f64 = 1e50;

pub fn can_race(queue: &Queue, loads: &[f64]) -> bool {
    let race = queue.race();
    let is_plain = |chain: &Phases, speed: f64| {
        chain.groups.len() == chain.count() && FARTHEST * largest(&chain.remaining) <= MAX_SPAN * speed
    };
    let is_near = |load: &f64| {
        (1.0 / FARTHEST..=FARTHEST).contains(&(load / queue.load())) && (1e-200..1e200).contains(&queue.speed)
    };
    queue.drops()
        && is_plain(race.arrivals, race.arrival_speed)
        && is_plain(race.service, race.service_speed)
        && loads.iter().all(is_near)
}

pub struct Racer<S: Simd> {
    /// For each pair of phases, the mean time of a stay, and a panel of unknowns.
    stays: Table<S>,
    unknowns: Table<S>,
    again: Table<S>,
    visit: Table<S>,
}

impl<S: Simd> Racer<S> {
    pub fn new(simd: S, queue: &Queue) -> Result<Self> {
        let (race, ups) = (queue.race(), queue.level.layout.ups);
        let states = race.arrivals.count() * race.service.count();
        let table = |rows, cols| Table::zeros(simd, rows, cols);
        Ok(Self {
            stays: table(1, states)?,
            unknowns: table(states, PANEL)?,
            again: table(ups, ups + 1)?,
            visit: table(ups, queue.roof.cols())?,
        })
    }

    /// Lanes beyond the last load repeat it.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn start(&mut self, simd: S, queue: &Queue, loads: &[f64], start: &mut Start<S>) {
        let own_speed = |lane: usize| queue.arrivals.speed() * (loads[lane.min(loads.len() - 1)] / queue.load());
        start.speeds.iter_mut().enumerate().for_each(|(lane, speed)| *speed = own_speed(lane).max(queue.service.speed));
        let arrival_speed = by_lane(simd, |lane| own_speed(lane) / start.speeds[lane]);
        let service_speed = by_lane(simd, |lane| queue.service.speed / start.speeds[lane]);

        // Of the ground, only the idle times depend on the load.
        let (arrivals, ground) = (queue.arrivals.chain(), &mut start.ground);
        for i in 0..ground.rows.rows {
            for (vector, &x) in ground.rows.row_mut(i).iter_mut().zip(queue.ground.rows.row(i)) {
                *vector = simd.splat_f64s(x);
            }
        }
        for (j, &remaining) in arrivals.remaining.iter().enumerate() {
            ground.rows.row_mut(ground.below + j)[ground.layout.idle()] =
                simd.div_f64s(simd.splat_f64s(remaining), arrival_speed);
        }
        self.level(simd, queue, [arrival_speed, service_speed], start);
        self.roof(simd, start);
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn level(&mut self, simd: S, queue: &Queue, [arrival_speed, service_speed]: [S::f64s; 2], start: &mut Start<S>) {
        let (arrivals, service, level) = (queue.arrivals.chain(), queue.service.chain(), &mut start.level);
        let (layout, a, b) = (level.layout, arrivals.count(), service.count());
        let (zero, one) = (simd.splat_f64s(0.0), simd.splat_f64s(1.0));
        for (state, stay) in self.stays.cells.iter_mut().enumerate() {
            let by_service = simd.mul_f64s(service_speed, simd.splat_f64s(service.total[state % b]));
            *stay = simd.div_f64s(
                one,
                simd.mul_add_e_f64s(arrival_speed, simd.splat_f64s(arrivals.total[state / b]), by_service),
            );
        }
        let (stays, x) = (&self.stays.cells[..], self.unknowns.cells.as_chunks_mut::<PANEL>().0);
        for first in (0..layout.cols()).step_by(PANEL) {
            let width = PANEL.min(layout.cols() - first);
            // A phase moves only to lower ones, so none below a departure's own phase can lead to it.
            let lowest = first.saturating_sub(layout.down().start);
            x[..lowest * b].fill([zero; PANEL]);
            for j in lowest..a {
                for i in 0..b {
                    let mut sums = [zero; PANEL];
                    for (k, sum) in sums.iter_mut().enumerate() {
                        let col = first + k;
                        if col == layout.down().start + j {
                            *sum = simd.mul_f64s(service_speed, simd.splat_f64s(service.exit[i]));
                        } else if col < layout.ups && col % b == i {
                            *sum = simd.mul_f64s(arrival_speed, simd.splat_f64s(arrivals.events[(j, col / b)]));
                        } else if col == layout.time() || col == layout.area() {
                            *sum = one;
                        }
                    }
                    for &(to, rate) in arrivals.moves(j) {
                        add(simd, &mut sums, simd.mul_f64s(arrival_speed, simd.splat_f64s(rate)), &x[to * b + i]);
                    }
                    for &(to, rate) in service.moves(i) {
                        add(simd, &mut sums, simd.mul_f64s(service_speed, simd.splat_f64s(rate)), &x[j * b + to]);
                    }
                    for (unknown, sum) in x[j * b + i].iter_mut().zip(sums) {
                        *unknown = flush(simd, simd.mul_f64s(sum, stays[j * b + i]));
                    }
                }
            }
            for row in 0..level.rows.rows {
                let mut sums = [zero; PANEL];
                let (restarts, offset, stride) = match row.checked_sub(level.below) {
                    None => (&arrivals.restarts[row / b], row % b, b),
                    Some(j) => (&service.restarts[0], j * b, 1),
                };
                for &(phase, chance) in restarts {
                    add(simd, &mut sums, simd.splat_f64s(chance), &x[offset + phase * stride]);
                }
                for (out, sum) in level.rows.row_mut(row)[first..][..width].iter_mut().zip(sums) {
                    *out = flush(simd, sum);
                }
            }
        }
    }

    /// A lost arrival enters the level again.
    #[cfg_attr(feature = "avx", inline(always))]
    fn roof(&mut self, simd: S, start: &mut Start<S>) {
        let layout = start.level.layout;
        let (ups, downs) = (layout.ups, layout.downs);
        for i in 0..ups {
            let (from, visit, again) = (start.level.rows.row(i), self.visit.row_mut(i), self.again.row_mut(i));
            visit[..downs].copy_from_slice(&from[layout.down()]);
            visit[downs + TIME] = from[layout.time()];
            visit[downs + LOST] = sum(simd, &from[..ups]);
            again[..ups].copy_from_slice(&from[..ups]);
            again[ups] = sum(simd, &from[layout.down()]);
        }
        invert(simd, &mut self.again);
        product(
            simd,
            start.roof.corner_mut(0, 0),
            self.again.corner(0, 0),
            self.visit.corner(0, 0),
            [ups, ups, downs + 2],
            false,
        );
    }
}

/// `sums += weight · row`.
#[cfg_attr(feature = "avx", inline(always))]
fn add<S: Simd>(simd: S, sums: &mut [S::f64s; PANEL], weight: S::f64s, row: &[S::f64s; PANEL]) {
    for (sum, &x) in sums.iter_mut().zip(row) {
        *sum = simd.mul_add_e_f64s(weight, x, *sum);
    }
}
