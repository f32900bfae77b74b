//! The engine for flows that the approximation does not suit: a few cameras, or frames that are uneven.
//!
//! The approximation takes a frame for a small part of the backlog. Here the flows are simulated over many random
//! phases instead. Beyond the limit at which losses become too rare to count, the simulated loss is carried on at the
//! rate at which the backlog's own tail falls there. Such tails bend down, so that errs on the safe side. Flows that
//! switch can also overload the link too seldom for any run to see, and for that the approximation is the floor.

use super::flows::{self, LEAST_LOSS, Mix};
use super::outcome::{BIN_WIDTH, Basis, Detail, Engine, Outcome};
use super::simulated::Simulated;
use crate::error::Result;
use crate::fec::Losses;
use crate::link::case::Case;
use crate::link::options::Options;
use crate::queue::Room;
use crate::wording::short;
use std::cell::OnceCell;

/// The simulation aims at this loss whatever the target, so that every question about one link sees the same runs.
const AIM: f64 = 1e-3;
/// A backlog is counted well enough if this share of packets exceed it. Its tail is measured over the decade before.
const COUNTED_SHARE: f64 = 3e-4;
/// A loss from this many independent batches on is trusted as it was counted.
const FEWEST_BATCHES: usize = 12;

pub struct FewFlows {
    simulated: Simulated,
    /// For flows that switch.
    approximation: Option<Mix>,
    lossless: Option<f64>,
    /// Whether it is one flow that repeats itself, whose backlog has no tail: a run shows the greatest.
    repeats: bool,
    frame: f64,
    bytes_per_second: f64,
    anchor: OnceCell<Anchor>,
}

/// The greatest room whose loss is counted, and the bytes more in which that falls by a factor of e.
struct Anchor {
    room: f64,
    outcome: Outcome,
    scale: f64,
    /// The backlog that [`COUNTED_SHARE`] of the packets exceed without a limit, and the greatest that any does.
    rare_backlog: f64,
    top: f64,
}

impl FewFlows {
    pub fn new(case: &Case, options: Options) -> Result<Self> {
        let (classes, link) = (&case.traffic.classes, &case.link);
        flows::check_load(classes, link)?;
        let approximation =
            classes.iter().any(|class| class.pauses().is_some()).then(|| Mix::new(classes, link)).transpose()?;
        let (lossless, frame) = (flows::lossless(classes, link), case.offered.least_limit());
        Ok(Self {
            simulated: Simulated::new(case, options)?,
            approximation,
            lossless,
            repeats: matches!(classes[..], [one] if one.count == 1 && one.as_clock().is_some_and(|clock| clock.variation == 0.0) && !one.is_poisson() && one.pauses().is_none()),
            frame,
            bytes_per_second: link.bytes_per_second(),
            anchor: OnceCell::new(),
        })
    }

    fn counted(&self, bytes: f64, detail: Detail) -> Result<Outcome> {
        // A search may pass through settings whose runs are too short for an answer.
        self.simulated.outcome(
            Room::Bytes(bytes),
            if detail == Detail::Full { detail } else { Detail::Goals },
            Some(AIM),
        )
    }

    fn anchor(&self) -> Result<&Anchor> {
        if let Some(anchor) = self.anchor.get() {
            return Ok(anchor);
        }
        let delays = self.simulated.delays_without_limit(AIM)?;
        let backlog = |share: f64| delays.exceeded_by(share).map(|seconds| seconds * self.bytes_per_second);
        let [rare_backlog, nearer] = [backlog(COUNTED_SHARE)?, backlog(10.0 * COUNTED_SHARE)?];
        let top = (backlog(LEAST_LOSS)? * (1.0 + BIN_WIDTH)).ceil();
        let scale = ((rare_backlog - nearer) / std::f64::consts::LN_10).max(0.25 * self.frame);
        let room = (rare_backlog - scale).max(self.frame).round();
        let outcome = self.counted(room, Detail::Goals)?;
        Ok(self.anchor.get_or_init(|| Anchor { room, outcome, scale, rare_backlog, top }))
    }

    /// The loss of all packets and then of each class, where it is known better than by counting.
    fn better_losses(&self, bytes: f64) -> Result<Option<Vec<f64>>> {
        let anchor = self.anchor()?;
        let fall_from = |room: f64| (-(bytes - room) / anchor.scale).exp();
        // A packet is lost only if it would find a greater backlog without the limit. That binds where a tail ends sharply.
        let most = if bytes >= anchor.rare_backlog { COUNTED_SHARE * fall_from(anchor.rare_backlog) } else { 1.0 };
        let fall = fall_from(anchor.room).min(most / anchor.outcome.loss.max(f64::MIN_POSITIVE));
        let carried_on = || {
            by_class(&anchor.outcome).map(|part| fall * part.counted_loss().max(0.1 * anchor.outcome.loss)).collect()
        };
        Ok((bytes > anchor.room && !self.repeats).then(carried_on))
    }
}

fn by_class<D>(outcome: &Outcome<D>) -> impl Iterator<Item = &Outcome<D>> {
    [outcome].into_iter().chain(&outcome.classes)
}

/// Gives the outcome and its classes these losses.
fn set_losses(outcome: &mut Outcome, losses: &[f64], basis: Basis, least: f64) {
    let set = |part: &mut Outcome, loss: f64| {
        (part.loss, part.byte_loss, part.loss_is_bound, part.basis) =
            (loss.max(least), Some(loss), loss < least, basis);
    };
    set(outcome, losses[0]);
    outcome.classes.iter_mut().zip(&losses[1..]).for_each(|(class, &loss)| set(class, loss));
}

impl Engine for FewFlows {
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome> {
        let bytes = room.size() * if room.is_in_packets() { self.frame } else { 1.0 };
        let lossless = if self.repeats && self.lossless.is_none() { Some(self.anchor()?.top) } else { self.lossless };
        let is_lossless = bytes >= lossless.unwrap_or(f64::INFINITY);
        let rare = if is_lossless { None } else { self.better_losses(bytes)? };
        let needs_no_run = detail <= Detail::Goals && (is_lossless || rare.is_some());
        let mut outcome = if needs_no_run { self.anchor()?.outcome.clone() } else { self.counted(bytes, detail)? };
        outcome.lossless = lossless;
        let lossy_batches =
            outcome.counts.iter().flat_map(|counts| &counts.runs).filter(|run| !run.loss_is_bound).count();
        if is_lossless {
            let nothing = vec![0.0; outcome.classes.len() + 1];
            set_losses(&mut outcome, &nothing, Basis::Simulated, 0.0);
            return Ok(outcome);
        } else if let Some(losses) = rare {
            set_losses(&mut outcome, &losses, Basis::Extrapolated, LEAST_LOSS);
            let counted = short(self.anchor()?.outcome.loss);
            outcome.notes.push(format!("the flows were simulated with many random start times, and a loss below {counted} is extrapolated from the trend of that simulation"));
        } else if (1..FEWEST_BATCHES).contains(&lossy_batches) {
            outcome
                .notes
                .push("only a few of the simulated runs lost any packet, so the loss is a rough estimate".into());
        }
        let approximate = self
            .approximation
            .as_ref()
            .filter(|_| outcome.basis == Basis::Extrapolated)
            .map(|mix| mix.outcome(Room::Bytes(bytes), Detail::Goals, target))
            .transpose()?;
        if let Some(approximate) = approximate.filter(|approximate| approximate.loss > outcome.loss) {
            set_losses(
                &mut outcome,
                &Vec::from_iter(by_class(&approximate).map(|part| part.loss)),
                Basis::Approximate,
                LEAST_LOSS,
            );
            outcome.notes = vec!["the loss comes from rare times when too many flows are on, and is approximate; the delays are simulated".into()];
        }
        outcome.notes.extend((self.approximation.is_none() && !self.repeats).then(|| flows::phase_note(self.lossless)));
        Ok(outcome)
    }

    fn losses(&self, room: Room, span: usize) -> Result<Option<Vec<Losses>>> {
        self.simulated.losses(room, span)
    }
}
