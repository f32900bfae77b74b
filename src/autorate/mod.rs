//! From probes and byte counters to a shaper's next rate. It opens no socket, reads no clock and allocates nothing.
//!
//! [`flight`] matches replies with probes, [`reflector`] turns a delay into the time spent in a queue, [`counter`] gives the
//! throughput, and [`rule`] sets the rate of one direction from those.

mod counter;
mod decision;
mod flight;
mod reflector;
mod rule;
#[cfg(feature = "sim")]
mod steps;

pub use decision::{Decision, Reason};
pub use reflector::MAX_REFLECTORS;
pub use rule::check_rates;
#[cfg(feature = "sim")]
pub use {counter::Counter, steps::Steps};

use crate::error::{self, Result, fail, require};
use crate::network::Direction;
use flight::Flight;
use reflector::{Pace, Reflectors, Waits};
use rule::{Load, Rule};

/// With no reply for so many seconds, nothing is known of the line. Radios are seldom silent for as long.
const SILENCE: f64 = 3.0;
/// Where only round trips are known, a direction is not blamed for a queue if its load is under this share of the other's.
const BLAME_SHARE: f64 = 0.5;
/// The places of the upload and the download in every pair.
const UP: usize = 0;
const DOWN: usize = 1;

/// A controller that keeps a router's shapers just below a line whose rate moves. Times are in seconds, on any clock that
/// never goes back.
///
/// Send about 20 probes a second through the line, hand over the device's counters at least as often, and set each shaper to
/// the rate of the latest [`Decision`]. A probe must not be timed through a shaper's own queue: either that has a queue for
/// each flow, as CAKE has, or the probe is timed on the line's side of it.
///
/// ```
/// use linkq::{Autorate, Direction};
///
/// let mut controller = Autorate::new();
/// controller.set(Direction::Upload, 1e6, 20e6, 0.03)?;
/// controller.set_rate(Direction::Upload, 10e6)?;
/// // The router sends 10 Mbit/s. After a second, the replies come only half as fast as the probes go: the line carries half.
/// for tick in 2..200_u64 {
///     let now = 0.01 * tick as f64;
///     controller.counters(now, 12_500 * tick, 0)?;
///     if tick % 5 == 0 {
///         controller.sent(now, 0, tick)?;
///     }
///     controller.replied(now, if tick <= 102 { tick - 2 } else { 100 + (tick - 102) / 2 }, None)?;
/// }
/// let decision = controller.decide(2.0, Direction::Upload)?;
/// assert!((decision.line_bits_per_second - 5e6).abs() < 2e5 && decision.bits_per_second < 5e6);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone)]
pub struct Autorate {
    /// The latest time that it was told.
    clock: f64,
    flight: Flight,
    reflectors: Reflectors,
    counters: [counter::Counter; 2],
    rules: [Option<Rule>; 2],
}

/// Without its probes.
impl std::fmt::Debug for Autorate {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Autorate").finish_non_exhaustive()
    }
}

impl Default for Autorate {
    fn default() -> Self {
        Self::new()
    }
}

fn side(direction: Direction) -> usize {
    if direction == Direction::Upload { UP } else { DOWN }
}

fn not_set<T>(direction: Direction) -> Result<T> {
    fail!(InvalidArgument, "direction is the {}, whose least and most rates have not been set", direction.name())
}

impl Autorate {
    /// It controls neither direction until that is [`set`](Self::set).
    pub fn new() -> Self {
        let (flight, reflectors, counters) = (Flight::new(), Reflectors::default(), Default::default());
        Self { clock: f64::MIN, flight, reflectors, counters, rules: [None, None] }
    }

    /// Controls one direction between these rates, and allows this delay in the line's queue: from 1 ms to 10 s, where 30 ms
    /// suits a mobile line. The rate starts at their geometric mean, or stays where it is if it was set before.
    pub fn set(&mut self, direction: Direction, least: f64, most: f64, delay: f64) -> Result<()> {
        let rule = &mut self.rules[side(direction)];
        *rule = Some(Rule::new(least, most, delay, rule.as_ref().map(Rule::rate))?);
        Ok(())
    }

    /// Goes on from this rate, or from the nearest that the settings allow. Give it the shaper's present rate at the start.
    pub fn set_rate(&mut self, direction: Direction, bits_per_second: f64) -> Result<()> {
        let rate = error::positive("bits_per_second", bits_per_second)?;
        let Some(rule) = &mut self.rules[side(direction)] else { return not_set(direction) };
        rule.restart_at(rate);
        Ok(())
    }

    fn checked(&self, now: f64) -> Result<f64> {
        require!(now.abs() <= 1e12, InvalidArgument, "now is {now:?}: must be a time of at most 1e12 seconds");
        require!(now >= self.clock, InvalidArgument, "now is {now:?}: the time goes back from {:?}", self.clock);
        Ok(now)
    }

    /// Takes the bytes that the device on the line has sent and received so far. A counter may wrap at 32 bits, or be reset.
    pub fn counters(&mut self, now: f64, upload_bytes: u64, download_bytes: u64) -> Result<()> {
        self.clock = self.checked(now)?;
        for (side, bytes) in [(UP, upload_bytes), (DOWN, download_bytes)] {
            let rule = self.rules[side].as_mut();
            self.counters[side].add(now, bytes, rule.as_ref().map(|rule| rule.most));
            rule.into_iter().for_each(|rule| rule.note_throughput(now, &self.counters[side]));
        }
        Ok(())
    }

    /// Records that a probe with this number is sent now, to a reflector that is numbered from 0 and below
    /// [`MAX_REFLECTORS`]. The latest 128 probes are remembered.
    pub fn sent(&mut self, now: f64, reflector: usize, number: u64) -> Result<()> {
        require!(reflector < MAX_REFLECTORS, LimitExceeded, "reflector is {reflector}: must be below {MAX_REFLECTORS}");
        self.clock = self.checked(now)?;
        let is_missed = self.reflectors.latest(reflector).is_some_and(|place| self.flight.is_passed_over(place));
        let place = self.flight.add(number, now, reflector, self.counters[UP].bytes_at(now));
        self.reflectors.probed(reflector, place, is_missed);
        Ok(())
    }

    /// Records the reply to a number. `upload_delay` is the reflector's time at the probe's arrival less the time of sending,
    /// where the reply has that; the two clocks may differ by any amount. A number that is unknown or a duplicate is ignored.
    pub fn replied(&mut self, now: f64, number: u64, upload_delay: Option<f64>) -> Result<()> {
        require!(
            upload_delay.is_none_or(|delay| delay.abs() <= 1e12),
            InvalidArgument,
            "upload_delay must be a time of at most 1e12 seconds, or not be given"
        );
        self.clock = self.checked(now)?;
        let Some(probe) = self.flight.answer(number) else { return Ok(()) };
        let waits = self.reflectors.measure(
            probe.reflector,
            now,
            now - probe.sent,
            upload_delay,
            self.pace(),
            self.least_delay(),
        );
        let Some(waits) = waits else { return Ok(()) };
        for side in [UP, DOWN] {
            let wait = self.wait_of(side, waits);
            let passage = rule::Passage { time: probe.sent + waits.up, bytes: probe.upload_bytes };
            let Some(rule) = &mut self.rules[side] else { continue };
            let delivered =
                if side == UP { rule.delivered_until(passage) } else { self.counters[DOWN].rate_over(rule::SPAN) };
            rule.remember(passage);
            if let Some(step) = rule.on_reply(now, now - probe.sent, wait, delivered) {
                self.reflectors.raise_bases(step, side == UP || !waits.are_parted);
                self.rules.iter_mut().flatten().for_each(Rule::take_back_cuts);
                break;
            }
        }
        Ok(())
    }

    fn least_delay(&self) -> f64 {
        self.rules.iter().flatten().map(|rule| rule.delay).fold(f64::MAX, f64::min)
    }

    fn pace(&self) -> Pace {
        let has = |load: Load| self.rules.iter().flatten().any(|rule| rule.load() == load);
        if has(Load::BelowLeast) {
            Pace::Still
        } else if self.rules.iter().flatten().all(|rule| rule.load() == Load::Idle) {
            Pace::Quick
        } else {
            Pace::Slow
        }
    }

    /// The wait that one direction is to answer for; `None` if the other direction is the likelier cause.
    fn wait_of(&self, side: usize, waits: Waits) -> Option<f64> {
        let (own, other) = (self.rules[side].as_ref()?, &self.rules[1 - side]);
        let is_less_loaded = match other {
            Some(other) => own.recent_load() < BLAME_SHARE * other.recent_load(),
            None => {
                own.recent_load() < BLAME_SHARE
                    && self.counters[1 - side].rate_over(SILENCE) > self.counters[side].rate_over(SILENCE)
            }
        };
        (waits.are_parted || !is_less_loaded).then_some(if side == UP { waits.up } else { waits.down })
    }

    /// The rate to set now in one direction. Ask after each reply, and every 10 to 50 ms, since a reply that is overdue counts too.
    pub fn decide(&self, now: f64, direction: Direction) -> Result<Decision> {
        let (now, side) = (self.checked(now)?, side(direction));
        let Some(rule) = &self.rules[side] else { return not_set(direction) };
        if self.flight.unanswered_since().is_some_and(|since| now - since > SILENCE) {
            return Ok(rule.without_replies());
        }
        let overdue = self
            .flight
            .awaited()
            .find_map(|probe| Some((probe, self.reflectors.waited(probe.reflector, now - probe.sent)?)));
        let Some((probe, wait)) = overdue else { return Ok(rule.decision()) };
        // The probe has waited at least so long, so the line has carried at most so much.
        let passage = rule::Passage { time: probe.sent + wait, bytes: probe.upload_bytes };
        let delivered =
            || if side == UP { rule.delivered_until(passage) } else { self.counters[DOWN].rate_over(rule::SPAN) };
        let blamed = self.wait_of(side, Waits { up: wait, down: wait, are_parted: false });
        Ok(blamed.and_then(|wait| rule.when_overdue(wait, delivered)).unwrap_or_else(|| rule.decision()))
    }
}
