//! Each setting that can be searched for, as a row of cases that are ever more likely to meet the goals.

use super::bracket::Steps;
use super::tcp;
use crate::error::{self, Error, Result, fail, require};
use crate::link::case::Case;
use crate::link::goal::{Concern, Goal};
use crate::link::question::Question;
use crate::link::traffic::Traffic;
use crate::network::Bucket;
use crate::network::{Limit, MAX_LIMIT_BYTES, Unit};
use crate::queue::{MAX_CAPACITY, Room, check_reachable};
use crate::traffic::{MAX_FLOWS, Offered};
use crate::wording::short;

/// A limit, a burst or a rate is found to this share.
const CLOSE_ENOUGH: f64 = 1e-4;
/// Loss is far from steady in a limit of only a few frames, so no search gives up below this many.
const FEW_FRAMES: u64 = 32;
/// Rates are searched among the numbers of four digits, of which a decade has this many.
const RATES_PER_DECADE: u64 = 9000;
/// No rate is tried that is this many times the traffic's own.
const MOST_HEADROOM: f64 = 1e9;

pub struct Axis<'a> {
    pub steps: Steps,
    /// For long TCP flows, whose outcomes are not monotone, the step to start from.
    pub guess: Option<u64>,
    pub case_at: Box<dyn Fn(u64) -> Result<Case> + 'a>,
    /// The error where the last case that was tried still misses a goal, with this figure.
    pub out_of_reach: Box<dyn Fn(Goal, f64) -> Error>,
}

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

/// A limit or a burst, in packets or in multiples of the frames' common divisor.
fn of_room<'a>(
    question: &Question,
    offered: Offered,
    unit: Unit,
    case_at: impl Fn(f64) -> Result<Case> + 'a,
) -> Axis<'a> {
    let (grain, first, last) = match unit {
        Unit::Packets => (1.0, 1, MAX_CAPACITY),
        _ => (
            offered.grain,
            (offered.least_limit() / offered.grain).ceil() as u64,
            (MAX_LIMIT_BYTES / offered.grain) as u64,
        ),
    };
    // Some room holds all of a trace, however high its load.
    let load = offered.bits_per_second() / question.link.bits_per_second;
    let is_overload = load > 1.0 && !question.traffic.is_measured();
    let levels_off = if is_overload { FEW_FRAMES * first } else { u64::MAX };
    let bytes_per_step = if unit == Unit::Packets { offered.least_limit() } else { grain };
    let (guess, obstacle) =
        (tcp::usual_room(question).map(|bytes| (bytes / bytes_per_step) as u64), tcp::obstacle(question));
    let on_path = (!question.rest.is_empty()).then(|| question.rest.place());
    let out_of_reach = move |goal: Goal, least: f64| {
        let missed = format!("{} is {:?}", goal.name(), goal.target());
        if guess.is_some() {
            let cause = if goal.concern() == Concern::Utilization {
                obstacle
            } else {
                "long TCP flows send until they lose packets"
            };
            Error::NoSolution(format!(
                "{missed}: no setting that was tried meets it, and the largest gives {}, because {cause}",
                short(least)
            ))
        } else if let (Some(place), false) = (on_path, is_overload) {
            Error::NoSolution(format!("{missed}: the path loses {} however much room {place} has", short(least)))
        } else if is_overload {
            // Rounded down, unless it is a round figure but for the error of arithmetic.
            let floor = (1e3 * least + 1e-6).floor() / 1e3;
            Error::NoSolution(format!("{missed}: at load {} every buffer loses more than {floor:.3}", short(load)))
        } else {
            Error::LimitExceeded(format!("{missed}: that takes a limit above 1e9 packets or 1e13 bytes"))
        }
    };
    Axis {
        steps: Steps { first, second: 2 * first, last, close_enough: CLOSE_ENOUGH, levels_off },
        guess,
        case_at: Box::new(move |step| case_at(step as f64 * grain)),
        out_of_reach: Box::new(out_of_reach),
    }
}

pub fn limit(question: &Question, offered: Offered, unit: Unit) -> Result<Axis<'_>> {
    let Question { link, traffic, .. } = question;
    require!(!link.polices(), InvalidArgument, "link is a policer, which has no queue to limit: ask for its burst");
    if let Some(target) = question.sought_loss().filter(|_| unit == Unit::Packets && !traffic.is_measured()) {
        check_reachable(target, offered.bits_per_second() / link.bits_per_second)?;
    }
    let limit = move |size: f64| if unit == Unit::Packets { Limit::Packets(size as u64) } else { Limit::Bytes(size) };
    Ok(of_room(question, offered, unit, move |size| question.case(link.clone(), limit(size), offered)))
}

pub fn burst(question: &Question, offered: Offered, bucket: Bucket) -> Axis<'_> {
    let Question { link, limit, .. } = question;
    of_room(question, offered, Unit::Bytes, move |bytes| {
        question.case(link.with_bucket(bucket, bytes)?, *limit, offered)
    })
}

/// A hop in front that is ten times as fast holds more than so many packets for about one Poisson arrival in a million.
const PACKETS_AHEAD: f64 = 4.0;

/// The question's limit; or for a goal on the longest delay, that time less what packets spend at the other hops.
pub fn limit_for_delay(question: &Question) -> Result<Limit> {
    let Some(seconds) = question.delay_for_limit() else { return Ok(question.limit) };
    let (rest, mut left) = (&question.rest, seconds);
    let mut waits = 0.0;
    for (at, hop) in rest.others().filter(|other| rest.shape.place(other.0).way == rest.place().way) {
        let packet = question.traffic.offered(hop.link.framing)?.least_limit() / hop.link.bytes_per_second();
        left -= packet;
        waits += if at < rest.at { PACKETS_AHEAD * packet } else { 0.0 };
    }
    require!(
        left > 0.0,
        NoSolution,
        "max-delay is {seconds:?}: the other hops take longer than that to send one packet"
    );
    Ok(Limit::Seconds(left - waits.min(0.5 * left)))
}

/// Rates from the share `kept` of the traffic's own, each with this share of the room that the limit gives.
pub fn rate(question: &Question, offered: Offered, limit: Limit, kept: f64, share: f64) -> Result<Axis<'_>> {
    let Question { link, traffic, .. } = question;
    let own_rate = offered.bits_per_second();
    require!(
        !traffic.is_greedy(),
        NoSolution,
        "traffic has long TCP flows, which fill a link of any rate: ask for its limit or its burst"
    );
    require!(own_rate.is_normal(), InvalidArgument, "traffic has no rate: its packets all arrive at once");
    require!(
        link.polices() || limit.unit().is_some(),
        NoSolution,
        "limit is unbounded: it loses nothing at any rate above the traffic's own"
    );
    let (mut slowest, mut fastest) = (kept * own_rate, MOST_HEADROOM * own_rate);
    // A slower link has no room for a frame in the time allowed.
    if let (Limit::Seconds(seconds), false) = (limit, link.polices()) {
        slowest = slowest.max(8.0 * offered.least_limit() / error::positive("limit", seconds)?);
        fastest = fastest.min(4.0 * MAX_LIMIT_BYTES / seconds);
    }
    // A discipline's limit leaves out the packet being sent, for which a bound on the delay must leave time.
    let being_sent =
        if link.discipline.is_some() && question.delay_for_limit().is_some() { offered.least_limit() } else { 0.0 };
    let first = place_above(slowest);
    let case_at = move |step: u64| {
        let case = question.case(link.at_rate(rate_at(first + step - 1)), limit, offered)?;
        let room = match case.room {
            Room::Packets(capacity) => Room::Packets(((capacity as f64 * share).round() as u64).max(1)),
            Room::Bytes(bytes) => {
                Room::Bytes(((bytes - being_sent) * share).clamp(offered.least_limit(), MAX_LIMIT_BYTES))
            }
        };
        Ok(Case { room, ..case })
    };
    let is_alone = question.rest.is_empty();
    let out_of_reach = move |goal: Goal, figure: f64| {
        let cause = if is_alone && goal.concern() == Concern::Loss {
            format!("this limit loses {figure:.3e} however fast the link is, as packets come together")
        } else {
            format!("{} is {figure:.3e} however fast this link is", goal.measure.subject)
        };
        Error::NoSolution(format!("{} is {:?}: {cause}", goal.name(), goal.target()))
    };
    let last = place_above(fastest).saturating_sub(first).max(1);
    let steps =
        Steps { first: 1, second: RATES_PER_DECADE / 16, last, close_enough: CLOSE_ENOUGH, levels_off: u64::MAX };
    Ok(Axis { steps, guess: None, case_at: Box::new(case_at), out_of_reach: Box::new(out_of_reach) })
}

/// The number of flows in the last class. Unlike the others, this row is ever less likely to meet the goals.
pub fn flows(question: &Question) -> Result<Axis<'_>> {
    let (Question { link, traffic, .. }, limit) = (question, limit_for_delay(question)?);
    let Some((last, others)) = traffic.classes.split_last() else {
        fail!(InvalidArgument, "traffic has no class of flows whose number could be found")
    };
    let case_at = move |count: u64| {
        let classes = others.iter().copied().chain([last.with_count(count)?]).collect();
        let traffic = Traffic { base: traffic.base.clone(), classes };
        Case::totalled(link.clone(), limit, &question.rest, &traffic)
    };
    // The search starts near the count that would fill the link, where the answer usually is.
    let own =
        |count| Traffic::from_flows(&[last.with_count(count)?])?.offered(link.framing).map(Offered::bits_per_second);
    let filling = (link.bits_per_second / own(1)?).min(MAX_FLOWS as f64);
    let steps = Steps {
        first: 1,
        second: if last.is_greedy() { 2 } else { filling as u64 / 2 },
        last: MAX_FLOWS,
        close_enough: 0.0,
        levels_off: u64::MAX,
    };
    let out_of_reach =
        |_, _| Error::LimitExceeded(format!("flows: over {MAX_FLOWS} fit, which is the limit of a class"));
    Ok(Axis { steps, guess: None, case_at: Box::new(case_at), out_of_reach: Box::new(out_of_reach) })
}

#[cfg(test)]
#[test]
fn rates_have_four_digits_and_come_in_order() {
    for (rate, next) in [(1e6, 1.001e6), (999_950.0, 1e6), (12_345.0, 12_350.0), (0.5, 0.5001)] {
        assert_eq!(rate_at(place_above(rate)), next);
    }
}
