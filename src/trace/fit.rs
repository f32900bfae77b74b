//! A Markov model of a link, calibrated so that its exact loss and delay follow a trace's replay.
//!
//! This is indirect inference: the parameters of a [`Structure`] are tuned by Levenberg and Marquardt's method until
//! the MAP/Ph/1/N queue has the replay's logarithms of loss and mean delay at every capacity. The replay sees the real
//! sizes, so the bursts that are found are bursts of work, whether they come from many packets or from large ones.
//!
//! Constants called empirical were set on generated traffic and on the three traces of the manual's tables.

use super::Trace;
use super::bursts::Structure;
use super::calibration::{Calibration, Candidate};
use super::curves::{Curves, Replayer};
use crate::error::{Result, require};
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::progress::Watch;
use crate::queue::Queue;
use crate::traffic::Ph;

const fn structure(background: usize, stages: &'static [usize]) -> Structure {
    Structure { background, stages }
}

/// From the cheapest up, for each regularity of the background.
const STRUCTURES: [Structure; 15] = [
    structure(1, &[]),
    structure(2, &[]),
    structure(4, &[]),
    structure(12, &[]),
    structure(40, &[]),
    structure(1, &[1, 1]),
    structure(6, &[1, 1]),
    structure(1, &[1, 1, 2, 4]),
    structure(16, &[1, 8]),
    structure(6, &[1, 2, 8]),
    structure(1, &[1, 1, 2, 4, 12]),
    structure(24, &[28]),
    structure(1, &[1, 2, 6, 22]),
    structure(8, &[56]),
    structure(1, &[1, 2, 5, 55]),
];

const FEWEST_PACKETS: f64 = 10.0;
/// A structure with bursts needs this many packets for each phase, or it fits noise. Empirical.
const PACKETS_PER_PHASE: f64 = 30.0;
/// The simplest structure with bursts, of three or four phases, is tried however few the packets are.
const PHASES_ALWAYS_TRIED: f64 = 4.0;
/// With this many packets, any structure is tried if the simpler ones are far off. Empirical.
const PACKETS_FOR_ANY: f64 = 500.0;
/// Fewer lost packets than this count as about none: their number is then uncertain by a sixth or more.
const FLOOR_PACKETS: f64 = 40.0;

/// The operations that a fit may spend on solving models. Counting them, and not time, keeps it deterministic.
const BUDGET: f64 = 5.0e10;
/// A trace shorter than this shows too little to be worth the whole budget.
const PACKETS_FOR_BUDGET: f64 = 3000.0;
/// The shares of the budget for: trying a structure; improving so many of the best, in rounds; fitting a structure that
/// is given; and settling the speed of the bursts.
const TRYING: f64 = 0.04;
const IMPROVING: [(usize, f64); 2] = [(4, 0.08), (2, 0.15)];
const REFITTING: f64 = 0.25;
const SETTLING: f64 = 0.2;

/// The pairs of arrival class and service phase that a model may have, since a solve costs their cube.
const UP_STATES: usize = 40;
/// An Erlang distribution of this many phases is as regular as a model needs. Empirical.
const MOST_SERVICE_PHASES: usize = 24;

/// A weighted root mean square of the errors at which a simpler model is kept: 3.5%, below a replay's own noise.
const GOOD_ENOUGH: f64 = 0.035;
/// An error above this is no noise, and is worth more phases than a short trace is otherwise given. Empirical.
const FAR_OFF: f64 = 0.12;
/// The factors on the load at which the speed of the bursts is settled.
const OTHER_LOADS: [f64; 2] = [0.75, 1.3];

/// The error at the link rate asked for that is worth a better fit at other rates. Empirical.
fn tolerable_after_settling(error: f64) -> f64 {
    (1.1 * error + 0.02).max(0.08)
}

/// 2, 4, 6, 8, 12, 16, ...: each is a power of two above the last, which makes it one join. Large ones are sparser.
fn capacities() -> impl Iterator<Item = u64> {
    std::iter::successors(Some(2_u64), |&n| {
        let octave = 1 << n.ilog2();
        Some(n + if (4..2048).contains(&n) { octave / 2 } else { octave })
    })
}

/// What a model takes from its trace as it is.
#[derive(Clone, Copy)]
pub(crate) struct Moments {
    pub packets: f64,
    pub packet_rate: f64,
    pub service_time: f64,
    /// The second and third moments of the sizes, over the powers of their mean.
    pub shape: [f64; 2],
}

impl Trace {
    pub(crate) fn moments(&self, on_wire: impl Fn(f64) -> f64, seconds_per_byte: f64) -> Result<Moments> {
        let packets = self.seconds.len() as f64;
        require!(packets >= FEWEST_PACKETS, InvalidArgument, "trace has {packets} packets: a fit needs at least 10");
        require!(
            self.duration() > 0.0,
            InvalidArgument,
            "trace has zero duration: its packets all arrive at once, so it has no rate"
        );
        let packet_rate = (packets - 1.0) / self.duration();
        let frames = || self.bytes.iter().map(|&size| on_wire(size.into()));
        let mean_bytes = frames().sum::<f64>() / packets;
        let service_time = mean_bytes * seconds_per_byte;
        let load = packet_rate * service_time;
        require!(
            (1e-12..=1e6).contains(&load),
            LimitExceeded,
            "bits_per_second gives a load of {load:?}: the limits are 1e-12 and 1e6"
        );
        let moment = |k| frames().map(|frame| (frame / mean_bytes).powi(k)).sum::<f64>() / packets;
        Ok(Moments { packets, packet_rate, service_time, shape: [moment(2), moment(3)] })
    }
}

/// A fitted queue, and what a fit to similar packets can learn from it.
pub(crate) struct Fit {
    pub queue: Queue,
    structure: Structure,
}

/// The queue that follows a replay. Given a fit `like` it, only that one's structure is tried.
pub(crate) fn fit(moments: Moments, replayer: &Replayer, like: Option<&Fit>, watch: &dyn Watch) -> Result<Fit> {
    watch.check(0.0)?;
    let floor = FLOOR_PACKETS / moments.packets;
    let mut curves = Curves::new(replayer, 1.0, capacities())?;
    curves.add_foot_of_cliff(replayer, floor)?;
    let budget = BUDGET * (moments.packets / PACKETS_FOR_BUDGET).min(1.0);
    let mut calibration = Calibration::new(curves, moments.packet_rate, moments.service_time, floor, budget, watch);

    let mut best = match like {
        Some(like) => {
            let mut only = calibration.first_guess(like.structure, service_law(like.structure, moments)?);
            calibration.improve(&mut only, REFITTING).map(|()| only)?
        }
        None => best_structure(&mut calibration, moments)?,
    };
    if !best.parameters.is_empty() {
        settle_speed_of_bursts(&mut calibration, replayer, &mut best)?;
    }
    let queue = calibration.queue(&best, &best.parameters)?;
    watch.check(1.0).map(|()| Fit { queue, structure: best.structure })
}

fn service_law(structure: Structure, moments: Moments) -> Result<Ph> {
    // A regular background is no use beside irregular service.
    let fewest = if structure.background > 1 { 3 } else { 2 };
    let phases = (UP_STATES / structure.classes()).clamp(fewest, MOST_SERVICE_PHASES);
    Ph::closest(moments.shape[0], moments.shape[1], phases)?.rescaled("bits_per_second", moments.service_time)
}

/// Tries the structures until one is good enough, and failing that improves the best.
fn best_structure(calibration: &mut Calibration, moments: Moments) -> Result<Candidate> {
    let most_phases = (moments.packets / PACKETS_PER_PHASE).max(PHASES_ALWAYS_TRIED);
    let is_modest = |structure: &Structure| structure.stages.is_empty() || structure.phases() as f64 <= most_phases;
    let mut candidates: Vec<Candidate> = Vec::new();
    for is_second_round in [false, true] {
        // Bursts that are all alike take many phases, and few packets to show.
        let is_settled =
            moments.packets < PACKETS_FOR_ANY || candidates.iter().any(|candidate| candidate.error < FAR_OFF);
        if is_second_round && is_settled {
            break;
        }
        for structure in STRUCTURES.into_iter().filter(|structure| is_modest(structure) != is_second_round) {
            let mut candidate = calibration.first_guess(structure, service_law(structure, moments)?);
            calibration.improve(&mut candidate, TRYING)?;
            if candidate.error < GOOD_ENOUGH {
                return Ok(candidate);
            }
            candidates.push(candidate);
        }
    }
    let by_error = |a: &Candidate, b: &Candidate| a.error.total_cmp(&b.error);
    for (kept, share) in IMPROVING {
        candidates.order_by(by_error);
        candidates.truncate(kept);
        candidates.iter_mut().try_for_each(|candidate| calibration.improve(candidate, share))?;
    }
    candidates.order_by(by_error);
    Ok(candidates.swap_remove(0))
}

/// One link rate says little about how fast the bursts are. Two others settle that, if it costs little at this one.
fn settle_speed_of_bursts(calibration: &mut Calibration, replayer: &Replayer, best: &mut Candidate) -> Result<()> {
    let parameters_before = alloc::copied(&best.parameters)?;
    let error_before = best.error;
    for factor in OTHER_LOADS {
        calibration.add_load(Curves::new(replayer, factor, capacities())?, factor);
    }
    calibration.improve(best, SETTLING)?;
    calibration.drop_other_loads();
    if calibration.error(best)? > tolerable_after_settling(error_before) {
        best.parameters = parameters_before;
    }
    Ok(())
}
