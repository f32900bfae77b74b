//! Which of several queues is best for one traffic, and why.
//!
//! Each round keeps the queues that do about as well as the best of those that are left: on the goals; on the loss of the
//! traffic that cannot resend; on the utilisation; and last on the delay.

use crate::error::Result;
use crate::link::answer::Answer;
use crate::link::goal::Goal;
use crate::wording::{listed, show_time};

/// The best must carry this share of what the busiest does.
const NEARLY_AS_MUCH: f64 = 0.9;
/// A delay or a miss is clearly less than another only below this share of it, so that noise does not decide.
const CLEARLY_LESS: f64 = 0.8;
/// Losses are noisier, and differ clearly only by this factor.
const CLEARLY_MORE_LOSS: f64 = 2.0;

pub struct Ruling {
    /// Its place among the queues, of which the present one is the first.
    pub winner: usize,
    pub reason: String,
    pub present_is_as_good: bool,
}

/// How one queue does.
#[derive(Clone, Debug, Default)]
struct Standing {
    name: String,
    /// The number of goals that it misses, and the factor by which it misses the worst.
    missed: usize,
    worst_miss: f64,
    /// The greatest loss among the classes that are not TCP and have no goal for it.
    loss: f64,
    utilization: f64,
    /// The longest 99th percentile among the classes that care most for delay, and the class that has it.
    delay: f64,
    delayed: String,
}

impl Standing {
    fn of(answer: &Answer, is_present: bool) -> Result<Self> {
        let (flows, classes) = (answer.traffic().classes(), answer.classes()?);
        let misses = || answer.verdicts().iter().filter(|verdict| verdict.is_met == Some(false));
        let kind = answer.queue_words().unwrap_or_default();
        let name = answer.link().discipline().map_or(kind.rsplit(' ').next().unwrap_or_default(), |queue| queue.name());
        let mut standing = Self {
            name: if is_present { "the present queue" } else { name }.into(),
            missed: misses().count(),
            worst_miss: misses().map(|verdict| verdict.goal.excess(verdict.figure)).fold(1.0, f64::max),
            utilization: answer.utilization(),
            ..Self::default()
        };
        let patience = |place: usize| {
            flows.get(place).map_or(0, |class| usize::from(class.is_tcp()) + usize::from(class.is_greedy()))
        };
        let least_patience = (0..classes.len()).map(patience).min().unwrap_or(0);
        for (place, class) in classes.iter().enumerate() {
            let delay = class.p99_delay()?.unwrap_or(f64::INFINITY);
            if patience(place) == least_patience && delay >= standing.delay {
                let name = if classes.len() > 1 { answer.traffic().name_of(place) } else { "the traffic".into() };
                (standing.delay, standing.delayed) = (delay, name);
            }
            if flows.get(place).is_none_or(|flows| !flows.is_tcp() && !flows.needs.has("loss")) {
                standing.loss = standing.loss.max(class.outcome.counted_loss());
            }
        }
        Ok(standing)
    }
}

/// The places of the queues that are still in the running.
struct Field<'a> {
    all: &'a [Standing],
    left: Vec<usize>,
}

impl Field<'_> {
    fn least(&self, of: fn(&Standing) -> f64) -> f64 {
        self.left.iter().map(|&place| of(&self.all[place])).fold(f64::INFINITY, f64::min)
    }

    /// Keeps those whose figure is at most this, and returns the names of the others.
    fn keep(&mut self, of: fn(&Standing) -> f64, most: f64) -> Vec<String> {
        let out = self.left.extract_if(.., |place| of(&self.all[*place]) > most);
        out.map(|place| self.all[place].name.clone()).collect()
    }
}

pub fn ruling(compared: &[Answer]) -> Result<Ruling> {
    let standing = |(place, answer)| Standing::of(answer, place == 0);
    let all = compared.iter().enumerate().map(standing).collect::<Result<Vec<_>>>()?;
    Ok(rule(&all, compared[0].verdicts().len()))
}

fn rule(all: &[Standing], goals: usize) -> Ruling {
    let mut field = Field { all, left: Vec::from_iter(0..all.len()) };
    let mut miss_more = field.keep(|queue| queue.missed as f64, field.least(|queue| queue.missed as f64));
    miss_more.extend(field.keep(|queue| queue.worst_miss, field.least(|queue| queue.worst_miss) / CLEARLY_LESS));
    // The present queue can only win on the goals: a long one would win on loss and utilisation, whatever its delay.
    let present_is_left = field.left[0] == 0;
    field.left.drain(..usize::from(present_is_left && field.left.len() > 1));
    let most_loss = (CLEARLY_MORE_LOSS * field.least(|queue| queue.loss)).max(Goal::USUAL_LOSS.target());
    let lose_more = field.keep(|queue| queue.loss, most_loss);
    let least_carried = -NEARLY_AS_MUCH * field.least(|queue| -queue.utilization);
    let carry_less = field.keep(|queue| -queue.utilization, -least_carried);
    let clearly_sooner =
        |best: usize, next: usize| if all[next].delay < CLEARLY_LESS * all[best].delay { next } else { best };
    let winner = field.left.iter().copied().reduce(clearly_sooner).unwrap_or(0);

    let (best, present) = (&all[winner], &all[0]);
    let mut clauses = Vec::new();
    match (best.missed, miss_more.is_empty()) {
        (0, true) => clauses.extend((goals > 0).then(|| "meets every goal, as all the queues do".to_owned())),
        (0, false) => clauses.push(format!("meets every goal, unlike {}", listed(&miss_more))),
        (missed, _) => clauses.push(format!("comes nearest to the goals, though it misses {missed} of {goals}")),
    }
    clauses.extend(
        (!lose_more.is_empty()).then(|| format!("loses fewer packets that are not TCP than {}", listed(&lose_more))),
    );
    clauses.extend((!carry_less.is_empty()).then(|| format!("carries more than {}", listed(&carry_less))));
    if winner > 0 {
        let (own, now) = (show_time(best.delay), show_time(present.delay));
        clauses.push(format!("keeps the 99th percentile of the delay of {} to {own}, against {now} now", best.delayed));
    }
    Ruling {
        winner,
        reason: format!("It {}.", clauses.join("; and it ")).replacen(
            "; and it",
            "; it",
            clauses.len().saturating_sub(2),
        ),
        present_is_as_good: present_is_left
            && present.loss <= most_loss
            && present.utilization >= least_carried
            && CLEARLY_LESS * present.delay <= best.delay,
    }
}

#[cfg(test)]
#[test]
fn goals_come_before_loss_and_loss_before_delay() {
    let queue = |name: &str, missed, loss, delay| Standing {
        name: name.into(),
        missed,
        worst_miss: 1.0,
        loss,
        utilization: 0.95,
        delay,
        delayed: "a call".into(),
    };
    let [present, fair, red] =
        [queue("the present queue", 0, 0.0, 0.3), queue("fq_codel", 0, 0.0, 0.03), queue("red", 0, 0.02, 0.01)];
    let ruling = rule(&[present.clone(), fair.clone(), red.clone()], 0);
    assert!(ruling.winner == 1 && ruling.reason.contains("than red") && !ruling.present_is_as_good);
    let missing = |queue: &Standing| Standing { missed: 1, ..queue.clone() };
    assert_eq!(rule(&[missing(&present), missing(&fair), red.clone()], 1).winner, 2);
    assert_eq!(rule(&[present, missing(&fair), missing(&red)], 1).winner, 0);
}
