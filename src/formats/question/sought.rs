//! Which setting of which hop the words leave to be found.

use super::intent::{Burst, Naming, Sought, Task, TaskWords};
use super::link::Described;
use crate::error::{Result, fail, require};
use crate::link::{Concern, Find, Traffic};
use crate::network::{Shape, Way};

impl TaskWords {
    pub fn bounds_delay(&self) -> bool {
        self.has(Concern::LongestDelay)
    }

    /// The key that says what is sought, if one does.
    pub fn key(&self) -> Option<&'static str> {
        self.task.map(|task| task.key()).or(self.find.map(|_| "find"))
    }

    pub fn has(&self, concern: Concern) -> bool {
        self.goals.iter().any(|goal| goal.concern() == concern)
    }

    /// Whether the rate of this link is to be found. `has_class_goals` says whether any class carries a goal.
    pub fn seeks_rate(&self, link: &Described, has_class_goals: bool) -> bool {
        let is_for_rate =
            [Concern::UsualDelay, Concern::Goodput, Concern::Completion].iter().any(|&concern| self.has(concern));
        match self.find {
            Some(sought) => sought == Sought::Rate,
            None if self.task.is_some() || link.burst == Some(Burst::Sought) => false,
            None => {
                (self.bounds_delay() && link.lacks_limit()) || (link.rate.is_none() && (is_for_rate || has_class_goals))
            }
        }
    }
}

/// A path's hops as their words describe them, in the order of its [`Shape`].
pub struct Hops<'a> {
    pub all: &'a [Described],
    pub shape: Shape,
    pub naming: Naming,
    /// Whether the traffic gives the first link a rate where the words give none.
    pub has_load: bool,
}

impl Hops<'_> {
    /// The hop that the question is about: one whose burst or rate is left open; or else the slowest that carries data
    /// and lacks a limit; or else, for a comparison or a rate, the slowest on the way out; or else the first.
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
        let is_of_slowest = matches!(words.task, Some(Task::Compare)) || words.find == Some(Sought::Rate);
        let compared = slowest(&mut self.shape.way(Way::Out)).filter(|_| is_of_slowest);
        let unlimited = unlimited.filter(|_| words.find != Some(Sought::Rate));
        let without_rate = (words.find == Some(Sought::Rate) && self.all[0].rate.is_none()).then_some(0);
        Ok(open.first().copied().or(without_rate).or(unlimited).or(compared).unwrap_or(0))
    }

    /// What is to be found of that hop.
    pub fn find(&self, at: usize, words: &TaskWords, traffic: &Traffic) -> Result<Find> {
        let (link, dashes) = (&self.all[at], self.naming.dashes);
        // Acknowledgments alone say nothing of what a limit should be.
        let lacks_limit = link.lacks_limit() && (self.all.len() == 1 || traffic.crosses(self.shape, at));
        let seeks_burst = link.burst == Some(Burst::Sought);
        let has_class_goals = traffic.classes().iter().any(|class| class.needs.all().next().is_some());
        // Random traffic is a share of whatever rate its link has, and a load gives a capture's link its rate.
        let has_rate = link.rate.is_some() || (at == 0 && self.has_load);
        let is_implied = words.find.is_none() && has_rate && (!words.bounds_delay() || traffic.is_greedy());
        let seeks_rate = words.seeks_rate(link, has_class_goals) && !is_implied;
        require!(
            at == 0 || has_rate || seeks_rate,
            InvalidArgument,
            "{} has no rate: give it one, or add {dashes}find rate and a goal to have its rate found",
            self.shape.place(at)
        );
        self.check_sought(link, words, lacks_limit, seeks_rate)?;
        let (find, is_set) = match words.task {
            Some(Task::Compare) => (Find::Discipline, true),
            Some(Task::Autorate) => (Find::Autorate, true),
            None if words.find == Some(Sought::Shaper) => (Find::FixedShaper, true),
            None if words.find == Some(Sought::Threshold) => (Find::Threshold, true),
            Some(Task::Admit(_)) => {
                (Find::Flows, !lacks_limit || words.bounds_delay() || words.has(Concern::UsualDelay))
            }
            Some(Task::Protect(_)) => (Find::Nothing, !lacks_limit),
            Some(Task::FindCode(family)) => (Find::Code(family), !lacks_limit),
            None if seeks_rate => return Ok(Find::Rate),
            None if seeks_burst && lacks_limit => {
                let key = if words.find.is_some() { "find burst" } else { "burst auto" };
                fail!(InvalidArgument, "{dashes}{key} needs {dashes}limit or {dashes}police")
            }
            None if seeks_burst => return Ok(Find::Burst(link.bucket())),
            None if !lacks_limit => return Ok(Find::Nothing),
            None => return Ok(words.unit.map_or(Find::AnyLimit, Find::Limit)),
        };
        require!(
            is_set && !seeks_burst,
            InvalidArgument,
            "{dashes}{} needs the link as it is: give {dashes}limit, {dashes}queue, or {dashes}police with a {dashes}burst",
            words.key().unwrap_or_default()
        );
        Ok(find)
    }

    /// Refuses a setting that is asked for and also given, or that the link does not have.
    fn check_sought(&self, link: &Described, words: &TaskWords, lacks_limit: bool, seeks_rate: bool) -> Result<()> {
        let dashes = self.naming.dashes;
        let obstacle = match (words.find, link.burst) {
            (Some(Sought::Limit), _) if link.polices => "limit: a policer has no queue, so find its burst",
            (Some(Sought::Limit), _) if link.is_tree() && !lacks_limit => {
                "limit: the traffic must all be in one class of the tree"
            }
            (Some(Sought::Limit), _) if !lacks_limit => "limit: the limit is given too, so leave that out",
            (Some(Sought::Limit | Sought::Rate), Some(Burst::Sought)) => "cannot find the burst too: give the burst",
            (Some(Sought::Burst), Some(Burst::Bytes(_) | Burst::Seconds(_))) => {
                "burst: the burst is given too, so leave that out"
            }
            (Some(Sought::Burst), _) if link.burst.is_none() => "burst: give the hop that it is for burst=auto",
            _ if seeks_rate && link.is_tree() => {
                "rate: a tree of classes has no one rate, so give the rates and have them checked"
            }
            (_, Some(Burst::Seconds(_))) if seeks_rate => {
                "rate: give the burst in bytes, as a time would change with the rate"
            }
            _ => return Ok(()),
        };
        fail!(InvalidArgument, "{dashes}find {obstacle}")
    }
}
