//! The chain of cells with each arrival's time [rounded](super::crossing) to an edge of its cell.
//!
//! A state is then only a level and a phase, with no count of steps. That adds a sixth of the cell's square to the
//! variance of each packet, about what splitting its size between two cells does. Whether a packet fits is decided before
//! the rounding. One that fits and has `k` cells enters the level `k` higher if it is early, and `k − 1` if it is late.
//!
//! With `U` the chances of each kind of arrival, `Z` the phases in which each kind next starts this level, and `D` the
//! chances of leaving the level downward at once, the level has the visits `N = (I − U·Z)⁻¹` and the fall `G = N·D`.

use super::crossing::Crossing;
use super::falls::{Falling, Falls, Spare};
use super::flows::{Flows, RESCALE, flushed_sum};
use super::rows::{self, add_combination, add_product, add_rows, add_square_product, one_copy, stride, with_chunk};
use super::{Chain, Jump};
use crate::error::Result;
use crate::numeric::kernel::{self, Arch, Block};
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, gth, scale};
use crate::progress::{Watch, Watcher};

pub struct Rounded<'a> {
    chain: &'a Chain<'a>,
    crossing: Crossing,
    phases: usize,
    stride: usize,
    levels_per_report: usize,
    /// The rows of the crossing's `quiet`, and those of the restarts.
    quiet: Vec<f64>,
    restarts: Vec<f64>,
}

/// One level of the descent. Its buffers serve the next level too.
struct Level {
    /// `Z`, and by kind of arrival the chance that it leaves the level downward instead.
    returns: Vec<f64>,
    leaving: Vec<f64>,
    /// `D`.
    down: Vec<f64>,
    rows: Vec<f64>,
    spare: Spare,
    inverse: Matrix,
}

/// The jumps that fit in a room and raise the level, and the chance of the others.
fn rising(jumps: &[Jump], room: usize) -> (&[Jump], f64) {
    let (fitting, lost) = jumps.split_at(jumps.partition_point(|jump| jump.levels <= room));
    let (flat, rising) = fitting.split_at(fitting.partition_point(|jump| jump.levels == 0));
    (rising, flat.iter().chain(lost).map(|jump| jump.chance).sum())
}

/// An amount that is early or late within a level, as a part at its upper edge and an even part, with the same mean.
fn edge_and_even([early, late]: [f64; 2]) -> [f64; 2] {
    [(early - late).max(0.0), late + late.min(early)]
}

impl<'a> Rounded<'a> {
    pub fn new(chain: &'a Chain<'a>) -> Result<Self> {
        let (phases, crossing) = (chain.arrivals.phases(), Crossing::new(chain, chain.durations[0][0].0)?);
        let stride = rows::padded(phases);
        let (quiet, restarts) =
            (rows::dense(&crossing.quiet, 1.0, stride)?, rows::dense(&chain.arrivals.restarts, 1.0, stride)?);
        Ok(Self { chain, crossing, phases, stride, levels_per_report: chain.levels_per_report()?, quiet, restarts })
    }

    pub fn flows(&self, top: usize, watcher: &Watcher) -> Result<Flows> {
        let (kinds, entries) = (self.crossing.arriving.cols(), self.quiet.len().max(self.restarts.len()));
        let order = kinds.min(self.phases);
        let mut level = Level {
            returns: alloc::zeros(kinds * self.stride)?,
            leaving: alloc::zeros(kinds)?,
            down: alloc::copied(&self.quiet)?,
            rows: alloc::reserved(entries)?,
            spare: Spare::new(entries)?,
            inverse: Matrix::zeros(order, order + 1)?,
        };
        let falls = with_chunk!(self.phases, self.descend::<W>(top, &mut level, watcher))?;
        with_chunk!(self.phases, self.ascend::<W>(top, &falls, &mut level, watcher))
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn descend<const W: usize>(&self, top: usize, level: &mut Level, watcher: &Watcher) -> Result<Falls> {
        let reach = self.chain.reach();
        let (mut falls, mut agreeing) = (Falls::new(self.phases, reach, 1), 0);
        for room in 0..top {
            watcher.every(self.levels_per_report, room, 0.5 * room as f64 / top as f64)?;
            self.find_returns::<W>(room, room > reach, &falls, level);
            falls.push::<W>(self.passage::<W>(level)?)?;
            agreeing = if room > reach && falls.repeats(self.chain.tolerance) { agreeing + 1 } else { 0 };
            if agreeing > reach {
                break;
            }
        }
        Ok(falls)
    }

    /// Puts in `level.rows`, by class, the phases in which these jumps come back down to a room, by Horner's rule.
    /// Each jump is `shorter` by 0 or 1.
    #[cfg_attr(feature = "avx", inline(always))]
    fn come_back<const W: usize>(&self, jumps: &[Jump], shorter: usize, room: usize, falls: &Falls, level: &mut Level) {
        one_copy!({
            level.rows.clear();
            level.rows.resize(self.restarts.len(), 0.0);
            if W == 1 && self.restarts.len() == 1 {
                level.rows[0] = jumps.iter().map(|jump| jump.chance).sum();
                return;
            }
            for (place, jump) in jumps.iter().enumerate().rev() {
                add_rows::<W>(&mut level.rows, jump.chance, &self.restarts);
                let next = place.checked_sub(1).map_or(room, |before| room + shorter - jumps[before].levels);
                falls.carry::<W>(&mut level.rows, room + shorter - jump.levels..next, &mut level.spare);
            }
        })
    }

    /// Where all jumps fit here and above, an early arrival here is a late one in the level above, which then falls.
    #[cfg_attr(feature = "avx", inline(always))]
    fn find_returns<const W: usize>(&self, room: usize, all_fit: bool, falls: &Falls, level: &mut Level) {
        let (classes, block) = (self.chain.arrivals.classes(), self.restarts.len());
        for (stream, jumps) in self.chain.jumps.iter().enumerate() {
            let (early, late) = (2 * stream * block, (2 * stream + 1) * block);
            let (jumps, staying) = rising(jumps, room);
            if all_fit {
                level.rows.clear();
                level.rows.extend_from_slice(&level.returns[late..][..block]);
                falls.carry::<W>(&mut level.rows, room - 1..room, &mut level.spare);
            } else {
                self.come_back::<W>(jumps, 0, room, falls, level);
            }
            add_scaled(&mut level.rows, staying, &self.restarts);
            level.returns[early..][..block].copy_from_slice(&level.rows);
            self.come_back::<W>(jumps, 1, room, falls, level);
            level.returns[late..][..block].copy_from_slice(&level.rows);
            level.leaving[(2 * stream + 1) * classes..][..classes].fill(staying);
        }
        if !all_fit {
            self.find_down(level);
        }
    }

    /// A level is left downward at once if nothing arrives, or if a late arrival does not raise it.
    fn find_down(&self, Level { down, leaving, .. }: &mut Level) {
        down.copy_from_slice(&self.quiet);
        for (i, row) in down.chunks_mut(self.stride).enumerate() {
            let kinds =
                self.crossing.arriving.row(i).iter().zip(&*leaving).zip(self.restarts.chunks(self.stride).cycle());
            for ((chance, leaving), restart) in kinds.filter(|kind| *kind.0.1 > 0.0) {
                add_scaled(row, chance * leaving, restart);
            }
        }
    }

    /// `G` and then `N`.
    #[cfg_attr(feature = "avx", inline(always))]
    fn passage<const W: usize>(&self, level: &mut Level) -> Result<Vec<f64>> {
        let (phases, stride, arriving) = (self.phases, stride::<W>(self.phases), &self.crossing.arriving);
        let mut passage = alloc::zeros(2 * phases * stride)?;
        let (fall, visits) = passage.split_at_mut(phases * stride);
        if W > 2 && arriving.cols() < phases {
            self.passage_of_low_rank(level, fall, visits)?;
            return Ok(passage);
        }
        add_product::<W>(visits, arriving.block(0, 0), &level.returns, arriving.cols(), stride);
        for (i, (again, down)) in visits.chunks(stride).zip(level.down.chunks(stride)).enumerate() {
            level.inverse.row_mut(i)[..phases].copy_from_slice(&again[..phases]);
            level.inverse[(i, phases)] = down.iter().sum();
        }
        gth::invert(Arch::new(), &mut level.inverse);
        (0..phases).for_each(|i| visits[i * stride..][..phases].copy_from_slice(&level.inverse.row(i)[..phases]));
        add_square_product::<W>(fall, visits, &level.down, phases);
        Ok(passage)
    }

    /// With fewer kinds of arrival than phases, `N = I + U·Q` and `G = D + U·Q·D`, where `Q = (I − Z·U)⁻¹·Z`.
    fn passage_of_low_rank(&self, level: &mut Level, fall: &mut [f64], visits: &mut [f64]) -> Result<()> {
        const W: usize = rows::WIDEST;
        let (phases, stride, Crossing { arriving, quiet, .. }) = (self.phases, self.stride, &self.crossing);
        let (kinds, inverse, returns) = (arriving.cols(), &mut level.inverse, &level.returns);
        let by_kind = Block { data: returns, stride };
        kernel::product(Arch::new(), inverse.block_mut(0, 0), by_kind, arriving.block(0, 0), [kinds, phases, kinds]);
        let passing = quiet.row_sums()?;
        (0..kinds).for_each(|j| inverse[(j, kinds)] = level.leaving[j] + dot(&returns[j * stride..], &passing));
        gth::invert(Arch::new(), inverse);

        let [mut again, mut leaves] = [alloc::zeros(kinds * stride)?, alloc::zeros(kinds * stride)?];
        add_product::<W>(&mut again, inverse.block(0, 0), returns, kinds, stride);
        add_product::<W>(&mut leaves, Block { data: &again, stride }, &level.down, phases, stride);
        (0..phases).for_each(|i| visits[i * stride + i] = 1.0);
        add_product::<W>(visits, arriving.block(0, 0), &again, kinds, stride);
        fall.copy_from_slice(&level.down);
        add_product::<W>(fall, arriving.block(0, 0), &leaves, kinds, stride);
        Ok(())
    }

    /// Adds the early and the late arrivals at a height, which are given by class, to the landings of their marks.
    #[inline(never)]
    fn mark(&self, flows: &mut Flows, jumps: &[Jump], height: usize, parts: [&[f64]; 2]) {
        let marks = self.chain.arrivals.kept_marks();
        for mark in 0..marks {
            let landing = edge_and_even(parts.map(|part| part[mark..].iter().step_by(marks).sum()));
            let landings = &mut flows.marked[mark];
            jumps
                .iter()
                .for_each(|jump| add_scaled(&mut landings[2 * (height + jump.levels - 1)..], jump.chance, &landing));
        }
    }

    /// By stream and class, the arrivals in a unit of idle time.
    #[cfg_attr(feature = "avx", inline(always))]
    fn leave_empty_queue<const W: usize>(&self, top: usize, falls: &Falls, level: &mut Level) -> Result<Vec<Vec<f64>>> {
        let mut ends = alloc::reserved(self.chain.jumps.len())?;
        for jumps in &self.chain.jumps {
            self.come_back::<W>(rising(jumps, top).0, 0, top, falls, level);
            ends.push(alloc::copied(&level.rows)?);
        }
        self.chain.idle_arrivals(&ends, self.stride)
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn ascend<const W: usize>(&self, top: usize, falls: &Falls, level: &mut Level, watcher: &Watcher) -> Result<Flows> {
        let (phases, stride) = (self.phases, stride::<W>(self.phases));
        let (streams, classes, reach) = (&self.chain.jumps, self.chain.arrivals.classes(), self.chain.reach());
        let mut flows = Flows::new(top, 2, streams.len(), self.chain.arrivals.kept_marks())?;
        let mut rise = Rise::new(reach, stride)?;
        for (jumps, by_class) in streams.iter().zip(self.leave_empty_queue::<W>(top, falls, level)?) {
            let arrivals: f64 = by_class.iter().sum();
            flows.found.push(arrivals);
            let flat = jumps.first().filter(|jump| jump.levels == 0).map_or(0.0, |jump| jump.chance);
            flows.idle_landings += flat * arrivals;
            flows.mark(None, flat, &by_class, classes);
            self.mark(&mut flows, rising(jumps, top).0, 0, [&by_class, &alloc::zeros(classes)?]);
            rise.add::<W>(self, falls, rising(jumps, top).0, top, [&by_class, &alloc::zeros(classes)?]);
        }

        let (mut starts, mut by_kind) = (alloc::zeros(stride)?, alloc::zeros(kernel::padded(level.leaving.len()))?);
        let mut rescaled_after = Vec::new();
        for (height, room) in (1..=top).zip((0..top).rev()) {
            watcher.every(self.levels_per_report, height, 0.5 + 0.5 * height as f64 / top as f64)?;
            starts.fill(0.0);
            add_combination::<W>(&mut starts[..stride], rise.falling.take::<W>(falls, room), falls.visits(room));
            let size = flushed_sum(&mut starts);
            self.crossing.arriving.row_times_into(Arch::new(), &starts[..phases], &mut by_kind);
            let mut landed = std::mem::take(rise.landing(room));
            for (jumps, by_kind) in streams.iter().zip(by_kind.chunks(2 * classes)) {
                let (early, late) = by_kind.split_at(classes);
                let sums = [early, late].map(|part| part.iter().sum::<f64>());
                flows.found.push(sums[0] + sums[1]);
                let flat = jumps.iter().take_while(|jump| jump.levels == 0);
                flat.for_each(|jump| add_scaled(&mut landed, jump.chance, &edge_and_even(sums)));
                let fitting = &jumps[..jumps.partition_point(|jump| jump.levels <= room)];
                self.mark(&mut flows, fitting, height, [early, late]);
                rise.add::<W>(
                    self,
                    falls,
                    &fitting[fitting.partition_point(|jump| jump.levels == 0)..],
                    room,
                    [early, late],
                );
            }
            flows.landings.extend(landed);
            flows.time.extend(edge_and_even(self.crossing.times.each_ref().map(|times| dot(&starts, times))));
            if size > RESCALE {
                rise.falling.scale(1.0 / RESCALE);
                scale(rise.landings.as_flattened_mut(), 1.0 / RESCALE);
                let ahead = 2 * height..2 * (height + reach).min(top);
                flows.marked.iter_mut().for_each(|landings| scale(&mut landings[ahead.clone()], 1.0 / RESCALE));
                alloc::push(&mut rescaled_after, height)?;
            }
        }
        Ok(flows.in_one_unit(&rescaled_after, 2, streams.len()))
    }
}

/// What the levels so far have sent up to those within reach.
struct Rise {
    falling: Falling,
    /// In a ring by room, the accepted packets as [`edge_and_even`].
    landings: Vec<[f64; 2]>,
    /// By phase, the restarts of the early arrivals and of the late ones.
    restarted: [Vec<f64>; 2],
}

impl Rise {
    fn new(reach: usize, stride: usize) -> Result<Self> {
        let landings = alloc::filled((reach + 1).next_power_of_two(), [0.0; 2])?;
        let restarted = [alloc::zeros(stride)?, alloc::zeros(stride)?];
        Ok(Self { falling: Falling::new(reach, stride)?, landings, restarted })
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn landing(&mut self, room: usize) -> &mut [f64; 2] {
        let place = room & (self.landings.len() - 1);
        &mut self.landings[place]
    }

    /// Adds one stream's early and late arrivals at a room, which are given by class.
    #[cfg_attr(feature = "avx", inline(always))]
    fn add<const W: usize>(&mut self, of: &Rounded, falls: &Falls, jumps: &[Jump], room: usize, parts: [&[f64]; 2]) {
        one_copy!({
            let stride = stride::<W>(of.phases);
            for (restarted, by_class) in self.restarted.iter_mut().zip(parts) {
                restarted.fill(0.0);
                add_combination::<W>(&mut restarted[..stride], by_class, &of.restarts);
            }
            let landing = edge_and_even(parts.map(|part| part.iter().sum()));
            self.falling.flow.fill(0.0);
            for (place, jump) in jumps.iter().enumerate().rev() {
                let landed = room - jump.levels;
                let next = place.checked_sub(1).map_or(room, |before| room - jumps[before].levels);
                add_rows::<2>(self.landing(landed), jump.chance, &landing);
                for (restarted, rooms) in self.restarted.iter().zip([landed..landed + 1, landed + 1..next]) {
                    add_rows::<W>(&mut self.falling.flow[..stride], jump.chance, restarted);
                    self.falling.follow::<W>(falls, rooms);
                }
            }
        })
    }
}
