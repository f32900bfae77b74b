//! From a simulation's counts to an outcome.

use super::counted::Counted;
use crate::error::Result;
use crate::link::engine::outcome::{Basis, Carried, Counts, Delays, Moment, Outcome, RULE_OF_THREE};
use crate::numeric::alloc;
use crate::sim::{Recorder, Scenario, Snapshot, Tally};
use crate::traffic::{FlowClass, Offered};
use std::sync::Arc;

/// The counts of one class, of all classes, or of one hop, with their totals.
struct Part {
    tally: Tally,
    offered: Offered,
    is_video: bool,
    /// Whether any hop that it crosses can lose a packet.
    can_lose: bool,
    /// The hop whose rate its shares are of.
    at: usize,
}

fn merged<'a>(tallies: impl Iterator<Item = &'a Tally>) -> Result<Tally> {
    let mut sum = Tally::new()?;
    tallies.for_each(|tally| sum.merge(tally));
    Ok(sum)
}

/// The totals that were seen, with the rest of those that were given.
fn seen(tally: &Tally, seconds: f64, given: Offered) -> Offered {
    let packets = (tally.delays.count + tally.lost) as f64;
    let mean_frame = if packets > 0.0 { (tally.carried_bytes + tally.lost_bytes) / packets } else { given.mean_frame };
    Offered { packet_rate: packets / seconds, mean_frame, ..given }
}

fn moment(before: &Snapshot, now: &Snapshot) -> Moment {
    let per_second = |bytes: f64| 8.0 * bytes / (now.seconds - before.seconds);
    let (carried, earlier) = (now.carried, before.carried);
    Moment {
        seconds: now.seconds,
        window_bytes: now.window_bytes,
        queue_bytes: now.queue_bytes,
        drops: now.drops as f64,
        bits_per_second: per_second(now.capacity_bytes - before.capacity_bytes),
        set_bits_per_second: now.main_bits_per_second,
        throughput_bits_per_second: if earlier.packets > 0 {
            per_second(carried.bytes - earlier.bytes)
        } else {
            f64::NAN
        },
        mean_delay: (carried.delay_seconds - earlier.delay_seconds) / (carried.packets - earlier.packets) as f64,
    }
}

/// What is counted, and the totals that each class and each hop was given.
pub struct Counter<'a> {
    pub scenario: &'a Scenario<'a>,
    pub by_class: &'a [Offered],
    pub by_hop: &'a [Offered],
    pub is_settled: bool,
}

impl Counter<'_> {
    /// The outcome of all batches together. Each of its parts keeps its own outcome in each batch.
    pub fn outcome(&self, batches: &[Recorder]) -> Result<Outcome> {
        let runs = alloc::try_collected(batches.chunks(1).map(|batch| self.of_batches(batch, Vec::new())))?;
        let mut whole = self.of_batches(batches, runs)?;
        let snapshots = batches[0].timeline.as_deref().unwrap_or_default();
        let before = |place: usize| place.checked_sub(1).map_or_else(Snapshot::default, |place| snapshots[place]);
        whole.timeline =
            Arc::new(alloc::collected(snapshots.iter().enumerate().map(|(place, now)| moment(&before(place), now)))?);
        Ok(whole)
    }

    fn of_batches(&self, batches: &[Recorder], runs: Vec<Outcome>) -> Result<Outcome> {
        let (scenario, seconds) = (self.scenario, batches.iter().map(|batch| batch.seconds).sum());
        let classes = alloc::try_collected((0..self.by_class.len()).map(|class| self.class(batches, seconds, class)))?;
        let of_class = |(class, part): (usize, &Part)| {
            let runs = alloc::collected(runs.iter().map(|run| run.classes[class].clone()))?;
            Ok(Outcome { hop: scenario.is_path().then_some(part.at), ..self.counted(part, seconds, runs)? })
        };
        let of_hop =
            |at: usize| self.hop(batches, seconds, at, alloc::collected(runs.iter().map(|run| run.hops[at].clone()))?);
        let by_class =
            alloc::try_collected(classes.iter().enumerate().filter(|_| !scenario.classes.is_empty()).map(of_class))?;
        let hops = alloc::try_collected((0..batches[0].hops.len()).map(of_hop))?;
        let slowest = classes.iter().map(|part| part.tally.rounds).max_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let together = Part {
            tally: Tally { rounds: slowest.unwrap_or_default(), ..merged(classes.iter().map(|part| &part.tally))? },
            offered: classes.iter().map(|part| part.offered).reduce(Offered::and).unwrap_or_default(),
            is_video: classes.iter().any(|part| part.is_video),
            can_lose: classes.iter().any(|part| part.can_lose),
            at: scenario.main,
        };
        let mut whole = self.counted(&together, seconds, runs)?;
        if let Some(main) = hops.get(scenario.main) {
            let goodput = |(class, part): (&Outcome, &Part)| {
                Carried::of(class, part.offered, scenario.stages[part.at].link.bits_per_second).goodput
            };
            let parts = if by_class.is_empty() { std::slice::from_ref(&whole) } else { &by_class };
            let goodput = parts.iter().zip(&classes).map(goodput).sum();
            (whole.idle, whole.carried) = (main.idle, main.carried.map(|carried| Carried { goodput, ..carried }));
            // A goal on the utilisation is one for the bottleneck, as no other hop can be kept busy.
            let way = &hops[scenario.shape.way(scenario.shape.place(scenario.main).way)];
            let busiest = way.iter().flat_map(|hop| &hop.counts).map(|counts| counts.busiest).fold(0.0, f64::max);
            whole.counts = whole.counts.map(|counts| Arc::new(Counts { busiest, ..Arc::unwrap_or_clone(counts) }));
        }
        Ok(Outcome { classes: by_class, hops, ..whole })
    }

    fn can_lose(&self, at: usize) -> bool {
        let stage = &self.scenario.stages[at];
        stage.room.size().is_finite() || stage.link.path_loss > 0.0
    }

    /// TCP offers what it was seen to send, as does all that a host can stop, and other traffic what it was given.
    fn class(&self, batches: &[Recorder], seconds: f64, class: usize) -> Result<Part> {
        let (flows, given) = (self.scenario.classes.get(class).copied(), self.by_class[class]);
        let mut tally = merged(batches.iter().map(|batch| &batch.classes[class]))?;
        let is_video = flows.is_some_and(FlowClass::is_video);
        if !is_video {
            (tally.frames, tally.damaged_frames) = (0, 0);
        }
        let offered = if flows.is_some_and(FlowClass::is_tcp) || self.scenario.is_driven() {
            seen(&tally, seconds, given)
        } else {
            given
        };
        let can_lose = self.scenario.crossed(class).any(|at| self.can_lose(at));
        Ok(Part { tally, offered, is_video, can_lose, at: self.scenario.narrowest(class) })
    }

    /// All packets at one hop, acknowledgments too.
    fn hop(&self, batches: &[Recorder], seconds: f64, at: usize, runs: Vec<Outcome>) -> Result<Outcome> {
        let tally = merged(batches.iter().map(|batch| &batch.hops[at]))?;
        let (offered, goodput) = (seen(&tally, seconds, self.by_hop[at]), 8.0 * tally.payload_bytes / seconds);
        let can_lose = self.can_lose(at) && offered.packet_rate > 0.0;
        let outcome = self.counted(&Part { tally, offered, is_video: false, can_lose, at }, seconds, runs)?;
        let carried = Carried::of(&outcome, offered, self.scenario.stages[at].link.bits_per_second);
        Ok(Outcome { carried: Some(Carried { goodput, ..carried }), ..outcome })
    }

    fn counted(&self, part: &Part, seconds: f64, runs: Vec<Outcome>) -> Result<Outcome> {
        let Part { tally, offered, .. } = part;
        let (speed, packets) =
            (self.scenario.stages[part.at].link.bytes_per_second(), (tally.delays.count + tally.lost).max(1) as f64);
        let byte_loss = tally.lost_bytes / (tally.lost_bytes + tally.carried_bytes).max(1.0);
        let utilization = (offered.bits_per_second() * (1.0 - byte_loss) / (8.0 * speed)).min(1.0);
        let (answers, acks) = (tally.answers, tally.answers.acks + tally.answers.lost_acks);
        let counts = Counts {
            packets: tally.delays.count + tally.lost,
            seconds,
            whole_frames: part
                .is_video
                .then(|| (1.0 - tally.damaged_frames as f64 / tally.frames.max(1) as f64).max(0.0)),
            busiest: utilization,
            is_settled: self.is_settled,
            marked: (tally.marked > 0).then(|| tally.marked as f64 / packets),
            fairness: if runs.is_empty() { tally.shares.fairness() } else { mean_fairness(&runs) },
            completions: Counted::of(&tally.completions)?,
            last_completion: tally.rounds.mean(),
            return_delay: (answers.count > 0).then(|| answers.seconds / answers.count as f64),
            ack_loss: (acks > 0).then(|| answers.lost_acks as f64 / acks as f64),
            runs,
        };
        let loss_is_bound = tally.lost == 0 && part.can_lose;
        let loss = (if loss_is_bound { RULE_OF_THREE } else { tally.lost as f64 } / packets).min(1.0);
        let delays = Delays {
            mean: tally.delays.sum / tally.delays.count.max(1) as f64,
            spread: Counted::of(&tally.delays)?,
            longest: Some(tally.delays.longest),
        };
        Ok(Outcome {
            offered: Some(*offered),
            loss_is_bound,
            byte_loss: Some(byte_loss),
            idle: Some(1.0 - utilization),
            delays,
            counts: Some(Arc::new(counts)),
            loss,
            basis: Basis::Simulated,
            ..Outcome::default()
        })
    }
}

/// Only flows of one run share the link, so each run has an index of its own.
fn mean_fairness(runs: &[Outcome]) -> Option<f64> {
    let indices = || runs.iter().filter_map(|run| run.counts.as_ref()?.fairness);
    indices().reduce(|sum, index| sum + index).map(|sum| sum / indices().count() as f64)
}
