//! Loss and delay against capacity in a replay, and how far a model is from them.

use super::Trace;
use crate::dist::UNBOUNDED;
use crate::error::Result;
use crate::numeric::order::Order;
use crate::numeric::{alloc, root};
use crate::queue::{MAX_CAPACITY, Queue, Summary};
use crate::uncertainty::Warnings;

/// A replay that loses fewer packets than this has not measured its loss: even independent losses would leave it
/// uncertain by 10%.
const FEWEST_LOST: f64 = 100.0;
/// The curves go on for this many capacities that lose nothing, so that a model's tail is held down too.
const LOSSLESS_POINTS: usize = 3;
/// The bounds within which a model is said to follow its replay.
const LOSS_FACTOR_ALLOWED: f64 = 2.0;
const DELAY_ERROR_ALLOWED: f64 = 0.3;
/// A trace that cannot measure this loss has too few packets to judge a model by.
const FEW_SAMPLES_LOSS: f64 = 0.1;

/// How far a model is from the replay of a trace, at capacities from 10 up by steps of 41% to where nothing is lost.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct ReplayDistance {
    /// The greatest factor between the two losses, counting any loss below `least_loss` as that. It is exactly 1
    /// if both are always below that, so that nothing could be compared.
    pub worst_loss_factor: f64,
    /// The median of that factor, over the capacities at which either loss is above `least_loss`; 1 if there are none.
    pub median_loss_factor: f64,
    /// The greatest relative error of the mean delay.
    pub worst_delay_error: f64,
    /// The share that 100 packets are. The trace cannot vouch for a smaller loss.
    pub least_loss: f64,
    /// Model mismatch if the worst factor is over 2 or the worst delay error over 30%; few samples below 1000 packets,
    /// or if no loss could be compared.
    pub warnings: Warnings,
}

/// What a model is compared with at one capacity.
#[derive(Clone, Copy)]
pub(crate) struct Replayed {
    pub loss: f64,
    pub mean_delay: f64,
}

/// Replays a trace at a capacity, on a link that is slower by a factor.
pub(crate) type Replayer<'a> = dyn Fn(u64, f64) -> Result<Replayed> + 'a;

/// Replays at one link rate.
pub(super) struct Curves {
    pub capacities: Vec<u64>,
    pub replays: Vec<Replayed>,
}

impl Curves {
    /// Goes through rising capacities until a few of them have lost nothing.
    pub fn new(replayer: &Replayer, slower_by: f64, capacities: impl Iterator<Item = u64>) -> Result<Self> {
        let mut curves = Self { capacities: Vec::new(), replays: Vec::new() };
        let mut lossless_points = 0;
        for capacity in capacities.take_while(|&capacity| capacity <= MAX_CAPACITY) {
            let lossless = curves.replays.last().copied().filter(|replay| replay.loss == 0.0);
            let replay = lossless.map_or_else(|| replayer(capacity, slower_by), Ok)?;
            alloc::push(&mut curves.capacities, capacity)?;
            alloc::push(&mut curves.replays, replay)?;
            lossless_points += usize::from(replay.loss == 0.0);
            if lossless_points == LOSSLESS_POINTS {
                break;
            }
        }
        Ok(curves)
    }

    /// A finite trace's loss can end in a cliff between two capacities. Adds one a tenth beyond where it reaches `floor`.
    pub fn add_foot_of_cliff(&mut self, replayer: &Replayer, floor: f64) -> Result<()> {
        let Some(first_below) = self.replays.iter().position(|replay| replay.loss <= floor) else { return Ok(()) };
        let least = first_below.checked_sub(1).map_or(1, |before| self.capacities[before] + 1);
        let is_below_floor = |capacity| Ok(replayer(capacity, 1.0)?.loss <= floor);
        let Some(edge) = root::first_whole(is_below_floor, least, self.capacities[first_below])? else { return Ok(()) };
        let foot = edge * 11 / 10 + 1;
        if let Err(place) = self.capacities.binary_search(&foot) {
            self.capacities.insert(place, foot);
            self.replays.insert(place, replayer(foot, 1.0)?);
        }
        Ok(())
    }

    /// The model's summary beside the replay's at each capacity.
    pub fn beside(&self, queue: &Queue) -> Result<impl Iterator<Item = (Summary, &Replayed)>> {
        let mut model = alloc::filled(self.capacities.len(), Summary::default())?;
        queue.sweep(&self.capacities, &mut model)?;
        Ok(model.into_iter().zip(&self.replays))
    }
}

impl ReplayDistance {
    /// The distance of a model from the replay of so many packets.
    pub(crate) fn between(queue: &Queue, replayer: &Replayer, packets: usize) -> Result<Self> {
        let capacities = (0..).map(|k| (10.0 * (0.5 * f64::from(k)).exp2()) as u64);
        let curves = Curves::new(replayer, 1.0, capacities)?;
        let least_loss = FEWEST_LOST / packets as f64;
        let mut factors = Vec::new();
        let mut worst_delay_error = 0.0_f64;
        for (model, replay) in curves.beside(queue)? {
            worst_delay_error = worst_delay_error.max((model.mean_delay / replay.mean_delay - 1.0).abs());
            if model.loss.max(replay.loss) >= least_loss {
                let ratio = model.loss.max(least_loss) / replay.loss.max(least_loss);
                alloc::push(&mut factors, ratio.ln().abs().exp())?;
            }
        }
        factors.order_by(f64::total_cmp);
        let median_loss_factor = factors.get(factors.len() / 2).copied().unwrap_or(1.0);
        let worst_loss_factor = factors.last().copied().unwrap_or(1.0);
        let misses = worst_loss_factor > LOSS_FACTOR_ALLOWED || worst_delay_error > DELAY_ERROR_ALLOWED;
        let warnings = Warnings::MODEL_MISMATCH.when(misses)
            | Warnings::FEW_SAMPLES.when(least_loss > FEW_SAMPLES_LOSS || factors.is_empty());
        Ok(Self { worst_loss_factor, median_loss_factor, worst_delay_error, least_loss: least_loss.min(1.0), warnings })
    }
}

impl Trace {
    /// The smallest capacity at which the replay loses at most the share `loss`, which may be 0.
    ///
    /// It is found by bisection. With mixed sizes a replay's loss need not fall at every step, so near the answer a
    /// slightly smaller capacity may happen to meet the target too.
    pub fn capacity_for_loss(&self, bits_per_second: f64, loss: f64) -> Result<u64> {
        crate::error::probability("loss", loss)?;
        let meets = |capacity| Ok(self.replay(bits_per_second, capacity)?.loss <= loss);
        Ok(root::first_whole(meets, 1, self.seconds.len() as u64)?.unwrap_or(UNBOUNDED))
    }
}
