//! From a simulation's counts to an outcome.

use crate::error::Result;
use crate::link::engine::outcome::{Basis, Counts, Moment, Outcome};
use crate::link::engine::spread::Spread;
use crate::numeric::alloc;
use crate::sim::{Histogram, Recorder, Scenario, Tally};
use crate::traffic::{FlowClass, Offered};
use std::sync::Arc;

/// If none of `n` packets is lost, the loss is below 3/n with 95% confidence (Hanley and Lippman-Hand, "If nothing goes
/// wrong, is everything all right?").
const RULE_OF_THREE: f64 = 3.0;

/// Counted times, in some unit and from some origin.
struct Counted {
    /// As (value, the share that is greater).
    tail: Vec<(f64, f64)>,
    origin: f64,
    mean: f64,
}

impl Counted {
    fn of(times: &Histogram, per_second: f64, origin: f64) -> Result<Option<Arc<dyn Spread>>> {
        let mut tail = times.tail()?;
        tail.iter_mut().for_each(|point| point.0 = origin + per_second * point.0);
        let mean = per_second * times.sum / times.count as f64;
        Ok((times.count > 0).then(|| Arc::new(Self { tail, origin, mean }) as _))
    }
}

fn between((x0, y0): (f64, f64), (x1, y1): (f64, f64), x: f64) -> f64 {
    y0 + (y1 - y0) * (x - x0) / (x1 - x0)
}

impl Spread for Counted {
    fn tail(&self, x: f64) -> Result<f64> {
        let next = self.tail.partition_point(|point| point.0 <= x.max(self.origin));
        Ok(self.tail.get(next).map_or(0.0, |&after| between(self.tail[next - 1], after, x.max(self.origin))))
    }

    fn excess(&self, x: f64) -> Result<f64> {
        if x <= self.origin { Ok(self.mean + self.origin - x) } else { self.integral_of_tail(x) }
    }

    fn exceeded_by(&self, share: f64) -> Result<f64> {
        let next = self.tail.partition_point(|point| point.1 > share).min(self.tail.len() - 1);
        let turned = |place: usize| (self.tail[place].1, self.tail[place].0);
        Ok(if next == 0 { self.origin } else { between(turned(next - 1), turned(next), share) })
    }
}

/// The counts of one class or of all, with their totals.
struct Part {
    tally: Tally,
    seconds: f64,
    offered: Offered,
    is_video: bool,
}

impl Part {
    /// TCP offers what it was seen to send, and other traffic what it was given.
    fn of(mut tally: Tally, seconds: f64, given: Offered, flows: Option<&FlowClass>) -> Self {
        let (is_tcp, is_video) =
            (flows.is_some_and(|flows| flows.tcp.is_some()), flows.is_some_and(|flows| flows.is_video()));
        tally.frames = if is_video { tally.frames } else { [0; 2] };
        let packets = (tally.delays.count + tally.lost) as f64;
        let mean_frame =
            if packets > 0.0 { (tally.carried_bytes + tally.lost_bytes) / packets } else { given.mean_frame };
        Self {
            tally,
            is_video,
            seconds,
            offered: if is_tcp { Offered { packet_rate: packets / seconds, mean_frame, ..given } } else { given },
        }
    }

    fn together(parts: &[Self]) -> Result<Self> {
        let mut tally = Tally::new()?;
        parts.iter().for_each(|part| tally.merge(&part.tally));
        Ok(Self {
            tally,
            seconds: parts[0].seconds,
            is_video: parts.iter().any(|part| part.is_video),
            offered: parts.iter().map(|part| part.offered).reduce(Offered::and).unwrap_or_default(),
        })
    }

    fn outcome(&self, scenario: &Scenario, runs: Vec<Outcome>, timeline: Vec<Moment>) -> Result<Outcome> {
        let Self { tally, offered, .. } = self;
        let (speed, packets) = (scenario.bytes_per_second, (tally.delays.count + tally.lost).max(1) as f64);
        let byte_loss = tally.lost_bytes / (tally.lost_bytes + tally.carried_bytes).max(1.0);
        let utilization = (offered.bits_per_second() * (1.0 - byte_loss) / (8.0 * speed)).min(1.0);
        let of_runs = Vec::from_iter(runs.iter().flat_map(|run| &run.counts).map(|counts| counts.safe_utilization));
        let [flows, sum, squares] = tally.shares;
        let counts = Counts {
            whole_frames: self
                .is_video
                .then(|| (1.0 - tally.frames[1] as f64 / tally.frames[0].max(1) as f64).max(0.0)),
            safe_utilization: utilization - crate::uncertainty::standard_error(&of_runs).unwrap_or(0.0),
            marked: (tally.marked > 0).then(|| tally.marked as f64 / packets),
            fairness:
                mean_fairness(&runs)
                    .or((runs.is_empty() && flows > 1.0 && squares > 0.0)
                        .then(|| (sum * sum / (flows * squares)).min(1.0))),
            completions: Counted::of(&tally.completions, 1.0, 0.0)?,
            runs,
            timeline,
        };
        let loss_is_bound = tally.lost == 0 && (scenario.room.size().is_finite() || scenario.path_loss > 0.0);
        let loss = (if loss_is_bound { RULE_OF_THREE } else { tally.lost as f64 } / packets).min(1.0);
        let mean_sojourn = scenario.burst + speed * tally.delays.sum / tally.delays.count.max(1) as f64;
        Ok(Outcome {
            offered: Some(*offered),
            loss_is_bound,
            byte_loss: Some(byte_loss),
            idle: Some(1.0 - utilization),
            sojourn: Counted::of(&tally.delays, speed, scenario.burst)?,
            counts: Some(Arc::new(counts)),
            ..Outcome::new(loss, mean_sojourn, Basis::Simulated)
        })
    }
}

/// `by_class` has the totals that each class was given.
pub fn outcome(scenario: &Scenario, by_class: &[Offered], batches: &[Recorder]) -> Result<Outcome> {
    let parts_of = |batches: &[Recorder]| {
        let seconds = batches.iter().map(|batch| batch.seconds).sum();
        alloc::try_collected(by_class.iter().enumerate().map(|(class, &given)| {
            let mut tally = Tally::new()?;
            batches.iter().for_each(|batch| tally.merge(&batch.classes[class]));
            Ok(Part::of(tally, seconds, given, scenario.classes.get(class)))
        }))
    };
    let (mut runs, mut runs_by_class) = (Vec::new(), vec![Vec::new(); by_class.len()]);
    for parts in batches.chunks(1).map(parts_of) {
        let parts = parts?;
        alloc::push(&mut runs, Part::together(&parts)?.outcome(scenario, Vec::new(), Vec::new())?)?;
        for (part, runs) in parts.iter().zip(&mut runs_by_class) {
            alloc::push(runs, part.outcome(scenario, Vec::new(), Vec::new())?)?;
        }
    }
    let moment =
        |&[seconds, window_bytes, queue_bytes, drops]: &[f64; 4]| Moment { seconds, window_bytes, queue_bytes, drops };
    let (parts, timeline) = (parts_of(batches)?, alloc::collected(batches[0].timeline.iter().flatten().map(moment))?);
    let classes = parts.iter().zip(runs_by_class).map(|(part, runs)| part.outcome(scenario, runs, Vec::new()));
    let classes = alloc::try_collected(classes.filter(|_| !scenario.classes.is_empty()))?;
    Ok(Outcome { classes, ..Part::together(&parts)?.outcome(scenario, runs, timeline)? })
}

/// Only flows of one run share the link, so each run has an index of its own.
fn mean_fairness(runs: &[Outcome]) -> Option<f64> {
    let indices = || runs.iter().filter_map(|run| run.counts.as_ref()?.fairness);
    indices().reduce(|sum, index| sum + index).map(|sum| sum / indices().count() as f64)
}
