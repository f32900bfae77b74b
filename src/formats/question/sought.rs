//! Which setting of which hop the words leave to be found.

use super::intent::{Burst, Naming, Task, TaskWords};
use super::link::Described;
use crate::error::{Result, fail, require};
use crate::link::{Concern, Find, Traffic};
use crate::network::{Shape, Way};

impl TaskWords {
    pub fn bounds_delay(&self) -> bool {
        self.goals.iter().any(|goal| goal.concern() == Concern::LongestDelay)
    }
}

/// A path's hops as their words describe them, in the order of its [`Shape`].
pub struct Hops<'a> {
    pub all: &'a [Described],
    pub shape: Shape,
    pub naming: Naming,
}

impl Hops<'_> {
    /// The hop that the question is about: one whose burst or rate is left open; or else the slowest that carries data
    /// and lacks a limit; or else, for a comparison, the slowest on the way out; or else the first.
    pub fn main(&self, words: &TaskWords, traffic: &Traffic) -> Result<usize> {
        let every = || 0..self.all.len();
        let is_open =
            |&at: &usize| self.all[at].burst == Some(Burst::Sought) || (at > 0 && self.all[at].rate.is_none());
        let open = Vec::from_iter(every().filter(is_open));
        if let [one, other, ..] = open[..] {
            let (one, other) = (self.shape.place(one), self.shape.place(other));
            fail!(
                InvalidArgument,
                "{one} and {other} both lack a rate or a burst, and linkq finds one setting at a time"
            );
        }
        let rate = |at: &usize| self.all[*at].rate.unwrap_or(f64::INFINITY);
        let slowest = |hops: &mut dyn Iterator<Item = usize>| hops.min_by(|a, b| rate(a).total_cmp(&rate(b)));
        let unlimited =
            slowest(&mut every().filter(|&at| self.all[at].lacks_limit() && traffic.crosses(self.shape, at)));
        let compared = slowest(&mut self.shape.way(Way::Out)).filter(|_| matches!(words.task, Some(Task::Compare)));
        Ok(open.first().copied().or(unlimited).or(compared).unwrap_or(0))
    }

    /// What is to be found of that hop.
    pub fn find(&self, at: usize, words: &TaskWords, traffic: &Traffic) -> Result<Find> {
        let (link, dashes) = (&self.all[at], self.naming.dashes);
        // Acknowledgments alone say nothing of what a limit should be.
        let lacks_limit = link.lacks_limit() && (self.all.len() == 1 || traffic.crosses(self.shape, at));
        let seeks_burst = link.burst == Some(Burst::Sought);
        if at > 0 && link.rate.is_none() {
            require!(
                words.bounds_delay() && lacks_limit && words.task.is_none(),
                InvalidArgument,
                "{} has no rate: give it one, or give it no limit and add {dashes}max-delay to have its rate found",
                self.shape.place(at)
            );
        }
        let (key, find, is_set) = match words.task {
            Some(Task::Compare) => ("compare", Find::Discipline, true),
            Some(Task::Admit(_)) => ("admit", Find::Flows, !lacks_limit || words.bounds_delay()),
            Some(Task::Protect(_)) => ("fec", Find::Nothing, !lacks_limit),
            Some(Task::FindCode(family)) => ("fec", Find::Code(family), !lacks_limit),
            None if seeks_burst && lacks_limit => {
                fail!(InvalidArgument, "{dashes}burst auto needs {dashes}limit or {dashes}police")
            }
            None if seeks_burst => return Ok(Find::Burst(link.bucket())),
            None if !lacks_limit => return Ok(Find::Nothing),
            // Long TCP flows fill any rate, so beside them the limit is found, and the delay is checked there.
            None if words.bounds_delay() && !(traffic.is_greedy() && link.rate.is_some()) => return Ok(Find::Rate),
            None => return Ok(words.unit.map_or(Find::AnyLimit, Find::Limit)),
        };
        require!(
            is_set && !seeks_burst,
            InvalidArgument,
            "{dashes}{key} needs the link as it is: give {dashes}limit, {dashes}queue, or {dashes}police with a {dashes}burst in bytes"
        );
        Ok(find)
    }
}
