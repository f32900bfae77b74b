//! The questions: what happens at a limit, and what limit, burst or rate meets a target.

use super::answer::Offered;
use super::search::least_setting;
use super::solver::Solver;
use super::traffic::Kind;
use super::{Answer, Bucket, Limit, Link, MAX_LIMIT_BYTES, Room, Traffic, Unit};
use crate::error::{self, Result, fail, require};
use crate::queue::{MAX_CAPACITY, check_reachable};
use crate::uncertainty::Interval;
use crate::wording::{short, show_rate};

/// Under overload a search ends once a far larger limit has changed the loss by less than this share.
const NO_GAIN: f64 = 1e-4;
/// Loss is far from steady in a limit of only a few frames, so no search gives up below this many.
const FEW_FRAMES: f64 = 32.0;
/// Rates are searched among the numbers of four digits, of which a decade has this many.
const RATES_PER_DECADE: u64 = 9000;
/// No rate is tried that is this many times the traffic's own.
const MOST_HEADROOM: f64 = 1e9;
/// A delay above this is too long for calls and games. It is two thirds of ITU-T G.114's budget for a whole path.
const LONG_DELAY: f64 = 0.1;

/// The rates of four digits in order, from 1e-3.
fn rate_at(place: u64) -> f64 {
    let digits = (1000 + place % RATES_PER_DECADE) as f64;
    let exponent = (place / RATES_PER_DECADE) as i32 - 6;
    if exponent < 0 { digits / 10_f64.powi(-exponent) } else { digits * 10_f64.powi(exponent) }
}

/// The place of the first of them that is above a rate.
fn place_above(rate: f64) -> u64 {
    let rate = rate.clamp(1e-3, 9.99e17);
    let decade = (rate.log10().floor() + 3.0).max(0.0) as u64;
    let digits = (rate / rate_at(decade * RATES_PER_DECADE) * 1000.0) as u64;
    decade * RATES_PER_DECADE + digits + 1 - 1000
}

impl Traffic {
    /// Only measured packets can be asked to lose nothing.
    fn check_target(&self, loss: f64) -> Result<f64> {
        if loss == 0.0 && self.is_measured() { Ok(loss) } else { error::target("loss", loss) }
    }

    fn is_measured(&self) -> bool {
        matches!(*self.0, Kind::Trace(_))
    }
}

impl Link {
    /// The traffic that is offered on the wire, over the link's rate.
    pub fn load(&self, traffic: &Traffic) -> Result<f64> {
        Ok(traffic.offered(self.framing)?.bits_per_second() / self.bits_per_second)
    }

    pub(super) fn solver_for<'a>(
        &self,
        traffic: &'a Traffic,
        offered: Offered,
        limit: Limit,
    ) -> Result<(Solver<'a>, Room)> {
        let room = self.room(limit, offered.least_limit())?;
        Ok((Solver::new(traffic, self.clone(), offered, matches!(room, Room::Packets(_)))?, room))
    }

    /// What happens at a limit.
    pub fn outcome(&self, traffic: &Traffic, limit: Limit) -> Result<Answer> {
        let (solver, room) = self.solver_for(traffic, traffic.offered(self.framing)?, limit)?;
        solver.answer_with_doubt(room)
    }

    /// The loss and the mean delay at each of many limits of one kind, for a table or a plot. A trace is only replayed.
    pub fn sweep(
        &self,
        traffic: &Traffic,
        unit: Unit,
        limits: &[f64],
        losses: &mut [f64],
        mean_delays: &mut [f64],
    ) -> Result<()> {
        error::length("losses", losses, limits.len())?;
        error::length("mean_delays", mean_delays, limits.len())?;
        let offered = traffic.offered(self.framing)?;
        let solver = Solver::new(traffic, self.clone(), offered, unit == Unit::Packets && !self.polices())?;
        for (i, &limit) in limits.iter().enumerate() {
            let room = Limit::new(unit, limit).and_then(|limit| self.room(limit, offered.least_limit()));
            (losses[i], mean_delays[i]) =
                room.and_then(|room| solver.loss_and_delay(room)).map_err(|error| error.at(error::At("limits", i)))?;
        }
        Ok(())
    }

    /// The least limit that loses at most the share `loss` of the packets, and what happens at it.
    ///
    /// A limit in bytes or time is a multiple of the frames' common divisor, and never less than the largest frame.
    /// For a trace, a `loss` of 0 asks that none of its own packets is lost.
    pub fn limit_for_loss(&self, traffic: &Traffic, unit: Unit, loss: f64) -> Result<Answer> {
        require!(!self.polices(), InvalidArgument, "link is a policer, which has no queue to limit: ask for its burst");
        let target = traffic.check_target(loss)?;
        let offered = traffic.offered(self.framing)?;
        let first = if unit == Unit::Packets { Limit::Packets(1) } else { Limit::Bytes(offered.least_limit()) };
        let (solver, least) = self.solver_for(traffic, offered, first)?;
        let load = offered.bits_per_second() / self.bits_per_second;
        if unit == Unit::Packets && !traffic.is_measured() {
            check_reachable(target, load)?;
        }
        let room = least_room(least, self.burst(), offered, target, load, |room| solver.loss(room, target))?;
        let mut answer = solver.answer_for_target(room, target)?;

        let in_unit = |room: f64| match unit {
            Unit::Packets => room,
            Unit::Bytes => (room - self.burst()).max(offered.least_limit()),
            Unit::Seconds => (room - self.burst()).max(offered.least_limit()) / self.bytes_per_second(),
        };
        answer.interval = answer.interval.map(|rooms| rooms.map(in_unit));
        if let Some(evidence) = solver.evidence() {
            let replayed = least_room(least, self.burst(), offered, target, 0.0, |room| {
                Ok(evidence.replay.tally(room.size())?.loss)
            })?;
            answer.replayed_limit = Some(in_unit(replayed.size()));
        }
        if unit != Unit::Packets {
            self.note_long_delay(traffic, target, &mut answer)?;
        }
        Ok(answer)
    }

    /// A buffer is not always the answer: where it is long, finds the rate that would do with a short one.
    fn note_long_delay(&self, traffic: &Traffic, target: f64, answer: &mut Answer) -> Result<()> {
        let Some(seconds) = answer.limit_seconds.filter(|&seconds| seconds > LONG_DELAY) else { return Ok(()) };
        let offered = traffic.offered(self.framing)?;
        answer.rate_for_short_delay = match self.least_rate(traffic, offered, Limit::Seconds(LONG_DELAY), target, 1.0) {
            Ok(rate) => Some(rate),
            Err(error @ (crate::Error::OutOfMemory | crate::Error::Cancelled)) => return Err(error),
            Err(_) => None,
        };
        let instead = answer
            .rate_for_short_delay
            .map(|rate| format!(": {} would meet the target within 100 ms", show_rate(rate)));
        answer.notes.push(format!(
            "a full buffer delays by {} ms, which is over 100 ms{}",
            short(1e3 * seconds),
            instead.unwrap_or_default()
        ));
        Ok(())
    }

    /// The least burst of a token bucket at this link's rate that loses at most the share `loss`. A shaper has this
    /// limit; a policer ignores it. Any bucket that the link already has is replaced.
    pub fn burst_for_loss(&self, traffic: &Traffic, bucket: Bucket, limit: Limit, loss: f64) -> Result<Answer> {
        let target = traffic.check_target(loss)?;
        let offered = traffic.offered(self.framing)?;
        let solver_at = |burst: f64| self.with_bucket(bucket, burst)?.solver_for(traffic, offered, limit);
        let loss_at = |burst: Room| solver_at(burst.size()).and_then(|(solver, room)| solver.loss(room, target));
        let load = if traffic.is_measured() { 0.0 } else { offered.bits_per_second() / self.bits_per_second };
        let burst = least_room(Room::Bytes(offered.least_limit()), 0.0, offered, target, load, loss_at)?.size();

        let (solver, room) = solver_at(burst)?;
        if room.size().is_infinite() {
            return solver.answer(room);
        }
        let mut answer = solver.answer_for_target(room, target)?;
        // More room is needed or spared in the bucket. A packet of the limit counts as a mean frame of it.
        let bytes = if matches!(room, Room::Packets(_)) { offered.mean_frame } else { 1.0 };
        let as_burst = |other: f64| (burst + (other - room.size()) * bytes).round().max(offered.least_limit());
        answer.interval = answer.interval.map(|rooms| rooms.map(as_burst));
        Ok(answer)
    }

    /// The least rate, to four digits, at which a limit loses at most the share `loss`. This link gives the framing
    /// and the bucket. With [`Limit::Seconds`], that is the rate that meets both a loss and a greatest delay.
    pub fn rate_for_loss(&self, traffic: &Traffic, limit: Limit, loss: f64) -> Result<Answer> {
        let target = traffic.check_target(loss)?;
        let offered = traffic.offered(self.framing)?;
        let rate = self.least_rate(traffic, offered, limit, target, 1.0)?;
        let (solver, room) = self.at_rate(rate).solver_for(traffic, offered, limit)?;
        let mut answer = solver.answer_for_target(room, target)?;
        if let Some(rooms) = answer.interval {
            // Traffic that needs more room is like this traffic with less.
            let end = |needed: f64| match self.least_rate(traffic, offered, limit, target, rooms.value / needed) {
                _ if needed.is_infinite() => Ok(f64::INFINITY),
                Err(crate::Error::NoSolution(_)) => Ok(f64::INFINITY),
                found => found,
            };
            answer.interval =
                Some(Interval { value: rate, low: end(rooms.low)?.min(rate), high: end(rooms.high)?.max(rate) });
        }
        Ok(answer)
    }

    /// The search for a rate, at a share of the room that the limit gives.
    fn least_rate(&self, traffic: &Traffic, offered: Offered, limit: Limit, target: f64, share: f64) -> Result<f64> {
        let own_rate = offered.bits_per_second();
        require!(own_rate.is_normal(), InvalidArgument, "traffic has no rate: its packets all arrive at once");
        require!(
            self.polices() || limit.unit().is_some(),
            NoSolution,
            "limit is unbounded: it loses nothing at any rate above the traffic's own"
        );
        // A slower link cannot carry what is to be kept, or has no room for a frame in the time allowed.
        let mut slowest = if matches!(*traffic.0, Kind::Flows(_)) {
            own_rate * (1.0 + 1e-6)
        } else {
            own_rate * (1.0 - target).max(0.02)
        };
        if let (Limit::Seconds(seconds), false) = (limit, self.polices()) {
            slowest = slowest.max(8.0 * offered.least_limit() / error::positive("limit", seconds)?);
        }
        let first = place_above(slowest);
        let loss_at = |step: u64| {
            let (solver, room) = self.at_rate(rate_at(first + step - 1)).solver_for(traffic, offered, limit)?;
            let room = match room {
                Room::Packets(capacity) => Room::Packets(((capacity as f64 * share).round() as u64).max(1)),
                Room::Bytes(bytes) => Room::Bytes((bytes * share).clamp(offered.least_limit(), MAX_LIMIT_BYTES)),
            };
            solver.loss(room, target)
        };
        let fastest = match limit {
            Limit::Seconds(seconds) if !self.polices() => {
                (MOST_HEADROOM * own_rate).min(4.0 * MAX_LIMIT_BYTES / seconds)
            }
            _ => MOST_HEADROOM * own_rate,
        };
        let steps = place_above(fastest).saturating_sub(first).max(1);
        match least_setting(loss_at, 1..=steps, RATES_PER_DECADE / 16, target, |_, _, _| false)? {
            Ok(step) => Ok(rate_at(first + step - 1)),
            Err(loss) => fail!(
                NoSolution,
                "loss is {target:?}: this limit loses {loss:.3e} however fast the link is, as packets come together"
            ),
        }
    }
}

/// The least room from `least` on that meets the target. In bytes, it is `hidden` and a multiple of the frames' divisor.
fn least_room(
    least: Room,
    hidden: f64,
    offered: Offered,
    target: f64,
    load: f64,
    loss_at: impl Fn(Room) -> Result<f64>,
) -> Result<Room> {
    let (first, last) = match least {
        Room::Packets(_) => (1, MAX_CAPACITY),
        Room::Bytes(_) => {
            ((offered.least_limit() / offered.grain).ceil() as u64, (MAX_LIMIT_BYTES / offered.grain) as u64)
        }
    };
    let room = |setting: u64| match least {
        Room::Packets(_) => Room::Packets(setting),
        Room::Bytes(_) => Room::Bytes(hidden + setting as f64 * offered.grain),
    };
    let gains_nothing = |setting: u64, before: f64, now: f64| {
        load > 1.0 && setting as f64 > FEW_FRAMES * first as f64 && now > (1.0 - NO_GAIN) * before
    };
    match least_setting(|setting| loss_at(room(setting)), first..=last, 2 * first, target, gains_nothing)? {
        Ok(setting) => Ok(room(setting)),
        Err(least) if load > 1.0 => {
            fail!(NoSolution, "loss is {target:?}: at load {} every buffer loses more than {least:.3}", short(load))
        }
        Err(_) => fail!(LimitExceeded, "loss is {target:?}: that takes a limit above 1e9 packets or 1e13 bytes"),
    }
}

#[cfg(test)]
#[test]
fn rates_have_four_digits_and_come_in_order() {
    for (rate, next) in [(1e6, 1.001e6), (999_950.0, 1e6), (12_345.0, 12_350.0), (0.5, 0.5001)] {
        assert_eq!(rate_at(place_above(rate)), next);
    }
}
