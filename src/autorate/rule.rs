//! The rate of one direction.
//!
//! While probes wait, the line is busy, so what it delivers is its rate. The shaper is then set below that by enough to drain
//! the queue. While they do not wait and the traffic fills the shaper, its rate rises, and the faster the longer that lasts.
//!
//! Constants that are called tuned were found by a random search, and then rounded. It sought the steps' goodput at under 0.7 of
//! their delay in `benches/autorate.py`, on the traces that the manual names for that, with every test of the controller passing.

use super::counter::Counter;
use super::decision::{Decision, Reason};
use crate::error::{Result, require};

/// Above this share of the delay that is allowed, a wait is a queue to be drained. Above the second, the rate stops rising. Tuned.
const DRAINED_ABOVE: f64 = 0.85;
const HELD_ABOVE: f64 = 0.6;
/// To drain a queue, the shaper gets this share of the line's rate. Each second of further wait takes so much more off that
/// share, down to the third figure. Tuned.
const KEPT_SHARE: f64 = 0.75;
const CUT_PER_SECOND: f64 = 2.0;
const LEAST_KEPT_SHARE: f64 = 0.4;
/// Once the queue is gone, the rate goes back to this many times the line's last, which was measured in a dip. Tuned.
const REGAINED: f64 = 1.1;
/// The rate rises by this share of itself in a second, by the second figure more after each second, and by at most the third. Tuned.
const FIRST_GROWTH: f64 = 0.5;
const ACCELERATION: f64 = 8.0;
const MOST_GROWTH: f64 = 5.0;
/// A rise may build a wait of this share of the delay that is allowed, before the news of it is back. Tuned.
const UNSEEN_WAIT: f64 = 0.25;
/// It rises only while the traffic has filled this share of it, over so many seconds. Tuned.
const FILLED: f64 = 0.4;
const THROUGHPUT_SECONDS: f64 = 0.6;
/// The line's rate is measured over so many seconds. Tuned.
pub const SPAN: f64 = 0.4;
/// A reply is overdue after this many times the delay that is allowed. Radios often stall for less, and lose no rate. Tuned.
const OVERDUE: f64 = 9.0;
/// A load is remembered for about so many seconds, as a queue outlasts the traffic that made it.
const LOAD_MEMORY: f64 = 1.0;
/// Traffic under this share of the least rate is too little for any cut to change.
const IDLE_SHARE: f64 = 0.5;
/// A wait is flat while it stays within this share of the delay that is allowed, or within this share of itself.
const FLAT_OF_DELAY: f64 = 0.5;
const FLAT_OF_WAIT: f64 = 0.1;
/// No queue stays flat for so many seconds while the rate into it is this share of what it was, or less.
const FLAT_SECONDS: f64 = 1.0;
const FALLEN: f64 = 0.7;
/// The rate rises for at most so many seconds on the strength of one reply.
const LONGEST_STEP: f64 = 0.2;
/// The passages of so many probes are kept.
const KEPT: usize = 8;

pub fn check_rates(least: f64, most: f64) -> Result<()> {
    for (name, rate) in [("least", least), ("most", most)] {
        require!(
            (1e3..=1e12).contains(&rate),
            InvalidArgument,
            "{name} is {rate:?}: a rate must be from 1e3 to 1e12 bits a second"
        );
    }
    require!(least <= most, InvalidArgument, "the least rate of {least} bit/s is above the most, {most}");
    Ok(())
}

/// When a probe left the upload's queue, and the bytes that were sent before it.
#[derive(Clone, Copy, Default)]
pub struct Passage {
    pub time: f64,
    pub bytes: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Load {
    Idle,
    /// The line has a queue, and carries less than even the least rate.
    BelowLeast,
    Busy,
}

/// Replies in a row that waited too long.
#[derive(Clone, Copy)]
struct Episode {
    replies: u32,
    /// The shaper's rate and the throughput as they began.
    rate_before: f64,
    carried_before: f64,
    /// Since when their waits have been flat, and their range since then.
    flat_since: f64,
    waits: [f64; 2],
}

#[derive(Clone)]
pub struct Rule {
    least: f64,
    pub most: f64,
    pub delay: f64,
    rate: f64,
    line: f64,
    reason: Reason,
    /// The present throughput, and the greatest of late with the time of that.
    throughput: f64,
    recent: f64,
    noted: f64,
    episode: Option<Episode>,
    /// The time of the latest reply, and for how long the rate has been rising.
    replied: f64,
    rising: f64,
    /// The latest first.
    passages: [Option<Passage>; KEPT],
}

impl Rule {
    pub fn new(least: f64, most: f64, delay: f64, rate: Option<f64>) -> Result<Self> {
        check_rates(least, most)?;
        require!(
            (1e-3..=10.0).contains(&delay),
            InvalidArgument,
            "delay is {delay:?}: must be from 0.001 to 10 seconds"
        );
        Ok(Self {
            least,
            most,
            delay,
            rate: rate.unwrap_or((least * most).sqrt()).clamp(least, most),
            line: f64::NAN,
            reason: Reason::Idle,
            throughput: 0.0,
            recent: 0.0,
            noted: f64::MIN,
            episode: None,
            replied: f64::MIN,
            rising: 0.0,
            passages: [None; KEPT],
        })
    }

    pub fn rate(&self) -> f64 {
        self.rate
    }

    pub fn restart_at(&mut self, rate: f64) {
        (self.rate, self.episode, self.rising) = (rate.clamp(self.least, self.most), None, 0.0);
    }

    pub fn note_throughput(&mut self, now: f64, counter: &Counter) {
        self.throughput = counter.rate_over(THROUGHPUT_SECONDS);
        let faded = 1.0 - (now - std::mem::replace(&mut self.noted, now)) / LOAD_MEMORY;
        self.recent = self.throughput.max(self.recent * faded.max(0.0));
    }

    /// The greatest throughput of late, as a share of the rate.
    pub fn recent_load(&self) -> f64 {
        (self.recent / self.rate).min(1.0)
    }

    fn is_filled(&self) -> bool {
        self.throughput >= FILLED * self.rate
    }

    pub fn load(&self) -> Load {
        match self.episode {
            Some(_) if self.rate == self.least && !self.is_filled() && self.recent > 0.1 * self.least => {
                Load::BelowLeast
            }
            _ if self.recent < IDLE_SHARE * self.least => Load::Idle,
            _ => Load::Busy,
        }
    }

    pub fn remember(&mut self, passage: Passage) {
        self.passages.rotate_right(1);
        self.passages[0] = Some(passage);
    }

    /// The rate at which the upload's queue let bytes go, up to this passage.
    pub fn delivered_until(&self, passage: Passage) -> f64 {
        let mut earlier = self.passages.iter().flatten();
        let oldest = earlier.clone().next_back();
        let Some(start) = earlier.find(|start| passage.time - start.time >= 0.99 * SPAN).or(oldest) else {
            return self.throughput;
        };
        // Probes that leave a long queue together show only that the line is fast.
        8.0 * (passage.bytes - start.bytes).max(0.0) / (passage.time - start.time).max(0.25 * SPAN)
    }

    fn target(&self) -> f64 {
        DRAINED_ABOVE * self.delay
    }

    /// The rate that drains a queue with this wait from a line of this rate.
    fn draining(&self, line: f64, wait: f64) -> f64 {
        let share = (KEPT_SHARE - CUT_PER_SECOND * (wait - self.target())).max(LEAST_KEPT_SHARE);
        (share * line).min(self.rate).clamp(self.least, self.most)
    }

    /// `wait` is `None` if the other direction is to blame for any. Returns by how much the path has become longer, if it has.
    pub fn on_reply(&mut self, now: f64, round_trip: f64, wait: Option<f64>, delivered: f64) -> Option<f64> {
        let elapsed = (now - std::mem::replace(&mut self.replied, now)).min(LONGEST_STEP);
        match wait.filter(|_| self.load() != Load::Idle) {
            Some(wait) if wait > self.target() => return self.drain(now, wait, delivered),
            Some(wait) => self.rise(if wait < HELD_ABOVE * self.delay { elapsed } else { 0.0 }, round_trip),
            None => {
                let is_elsewhere = wait.is_none() && self.load() != Load::Idle;
                (self.episode, self.reason) = (None, if is_elsewhere { Reason::OtherDirection } else { Reason::Idle });
            }
        }
        None
    }

    fn drain(&mut self, now: f64, wait: f64, delivered: f64) -> Option<f64> {
        let mut episode = self.episode.unwrap_or(Episode {
            replies: 0,
            rate_before: self.rate,
            carried_before: self.recent,
            flat_since: now,
            waits: [wait; 2],
        });
        episode.replies = episode.replies.saturating_add(1);
        episode.waits = [episode.waits[0].min(wait), episode.waits[1].max(wait)];
        if episode.waits[1] - episode.waits[0] > (FLAT_OF_DELAY * self.delay).max(FLAT_OF_WAIT * wait) {
            (episode.flat_since, episode.waits) = (now, [wait; 2]);
        }
        (self.episode, self.line, self.rising) = (Some(episode), delivered, 0.0);
        self.rate = self.draining(delivered, wait);
        self.reason = if self.rate == self.least { Reason::AtLeast } else { Reason::Draining };
        let has_fallen = self.rate <= FALLEN * episode.rate_before && self.is_filled();
        (has_fallen && now - episode.flat_since >= FLAT_SECONDS).then_some(episode.waits[1])
    }

    /// The wait was no queue of this line's.
    pub fn take_back_cuts(&mut self) {
        if let Some(episode) = self.episode.take() {
            (self.rate, self.line, self.reason) = (episode.rate_before, episode.carried_before, Reason::NewBaseDelay);
        }
    }

    fn rise(&mut self, elapsed: f64, round_trip: f64) {
        let unseen = UNSEEN_WAIT * self.delay;
        match self.episode.take() {
            // One slow reply is a stall of the radio or of the reflector, and no queue.
            Some(episode) if episode.replies == 1 => self.rate = episode.rate_before,
            Some(episode) => {
                let above_line = REGAINED.min(1.0 + unseen / round_trip) * self.line;
                // A stall says little of the rate between stalls, so what was carried before is tried again.
                let as_before = episode.carried_before.min(episode.rate_before);
                self.rate = self.rate.max(above_line).max(as_before).min(self.most);
            }
            None => {}
        }
        self.line = self.line.max(self.throughput);
        if !self.is_filled() {
            self.reason = Reason::Idle;
            return;
        }
        self.rising += elapsed;
        // A growth `g` beyond the line's rate builds a wait of `g·t²/2` in the time `t` that the news of it takes.
        let safe = 2.0 * unseen / (round_trip * round_trip);
        let growth = (FIRST_GROWTH + ACCELERATION * self.rising).min(MOST_GROWTH).min(safe);
        self.rate = (self.rate * (1.0 + growth * elapsed)).min(self.most);
        self.reason = if self.rate == self.most { Reason::AtMost } else { Reason::Rising };
    }

    pub fn decision(&self) -> Decision {
        Decision { bits_per_second: self.rate, line_bits_per_second: self.line, reason: self.reason }
    }

    pub fn without_replies(&self) -> Decision {
        Decision { bits_per_second: self.least, reason: Reason::NoReplies, ..self.decision() }
    }

    /// The decision while a probe has waited so long, if that lowers the rate. It leaves no trace, as the probe may only be lost.
    pub fn when_overdue(&self, wait: f64, delivered: impl Fn() -> f64) -> Option<Decision> {
        let rate =
            (wait > OVERDUE * self.delay && self.load() != Load::Idle).then(|| self.draining(delivered(), wait))?;
        (rate < self.rate).then(|| Decision { bits_per_second: rate, reason: Reason::Overdue, ..self.decision() })
    }
}
