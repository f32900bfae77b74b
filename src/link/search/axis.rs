//! Each setting that can be searched for, as a row of cases that are ever more likely to meet the goals.

use super::bracket::Steps;
use super::tcp;
use crate::error::{self, Error, Result, fail, require};
use crate::link::case::Case;
use crate::link::engine::{FULL_LOAD, HOSTS_DECIDE_BELOW, Method};
use crate::link::goal::{Concern, Goal};
use crate::link::question::{Question, Role};
use crate::link::traffic::Traffic;
use crate::network::discipline::{FqCodel, Kind};
use crate::network::{Bucket, Discipline};
use crate::network::{Limit, MAX_LIMIT_BYTES, Unit};
use crate::queue::{MAX_CAPACITY, Room, check_reachable};
use crate::traffic::{MAX_FLOWS, Offered};
use crate::wording::short;

/// A limit, a burst or a rate is found to this share.
const CLOSE_ENOUGH: f64 = 1e-4;
/// Loss is far from steady in a limit of only a few frames, so no search gives up below this many.
const FEW_FRAMES: u64 = 32;
/// Rates are searched among the numbers of so many digits.
const USUAL_RATES: Rates = Rates { digits: 4 };
/// A delay changes smoothly with the rate, so an exact method can give many more.
const FINE_RATES: Rates = Rates { digits: 8 };
/// No rate is tried that is this many times the traffic's own.
const MOST_HEADROOM: f64 = 1e9;
/// TCP costs more to simulate the faster its link is, so for that the factor is this.
const MOST_TCP_HEADROOM: f64 = 100.0;

type Refusal = dyn Fn(Goal, &str, f64) -> Error;

pub struct Axis<'a> {
    pub steps: Steps,
    /// For long TCP flows, whose outcomes are not monotone, the step to start from.
    pub guess: Option<u64>,
    /// The bytes, packets, rate or flows of a step, and the case for any such setting.
    pub setting_at: Box<dyn Fn(u64) -> f64>,
    pub case_with: Box<dyn Fn(f64) -> Result<Case> + 'a>,
    /// The error where the last case that was tried still misses a goal, which has this title and this figure.
    pub out_of_reach: Box<Refusal>,
}

impl Axis<'_> {
    pub fn case_at(&self, step: u64) -> Result<Case> {
        (self.case_with)((self.setting_at)(step))
    }
}

/// The rates of so many digits in order, from 1e-3.
#[derive(Clone, Copy)]
struct Rates {
    digits: u32,
}

impl Rates {
    /// The least number of so many digits.
    fn first(self) -> u64 {
        10_u64.pow(self.digits - 1)
    }

    fn per_decade(self) -> u64 {
        9 * self.first()
    }

    fn at(self, place: u64) -> f64 {
        let digits = (self.first() + place % self.per_decade()) as f64;
        let exponent = (place / self.per_decade()) as i32 - 2 - self.digits as i32;
        if exponent < 0 { digits / 10_f64.powi(-exponent) } else { digits * 10_f64.powi(exponent) }
    }

    /// The place of the first of them that is above a rate.
    fn place_above(self, rate: f64) -> u64 {
        let rate = rate.clamp(1e-3, 9.99e17);
        let start = (rate.log10().floor() + 3.0).max(0.0) as u64 * self.per_decade();
        start + (rate / self.at(start) * self.first() as f64) as u64 + 1 - self.first()
    }
}

/// A limit or a burst, in packets or in multiples of the frames' common divisor.
fn of_room<'a>(
    question: &Question,
    offered: Offered,
    unit: Unit,
    case_with: impl Fn(f64) -> Result<Case> + 'a,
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
    // A load that was given as 1 can come out a rounding above it.
    let is_overload = load > 1.0 / FULL_LOAD && !question.traffic.is_measured();
    let is_for_loss = question.goals_in(Role::Guides).iter().all(|goal| goal.concern() == Concern::Loss);
    let levels_off = if is_overload || !is_for_loss { FEW_FRAMES * first } else { u64::MAX };
    let bytes_per_step = if unit == Unit::Packets { offered.least_limit() } else { grain };
    let (guess, obstacle) =
        (tcp::usual_room(question).map(|bytes| (bytes / bytes_per_step) as u64), tcp::obstacle(question));
    let on_path = (!question.rest.is_empty()).then(|| question.rest.place());
    let out_of_reach = move |goal: Goal, title: &str, least: f64| {
        let missed = format!("{title} is {}", goal.show(goal.target()));
        if guess.is_some() || goal.concern() != Concern::Loss {
            let cause = match goal.concern() {
                Concern::Utilization => obstacle,
                Concern::Loss => "long TCP flows send until they lose packets",
                _ => "the link's rate, the round trip or the other traffic decides that",
            };
            Error::NoSolution(format!(
                "{missed}: no setting that was tried meets it, and the largest gives {}, because {cause}",
                goal.show(least)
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
        setting_at: Box::new(move |step| step as f64 * grain),
        case_with: Box::new(case_with),
        out_of_reach: Box::new(out_of_reach),
    }
}

pub fn limit(question: &Question, offered: Offered, unit: Unit) -> Result<Axis<'_>> {
    let Question { link, traffic, .. } = question;
    require!(!link.polices(), InvalidArgument, "link is a policer, which has no queue to limit: ask for its burst");
    if let Some(target) = question.binding_loss().filter(|_| unit == Unit::Packets && !traffic.is_measured()) {
        check_reachable(target, offered.bits_per_second() / link.bits_per_second)?;
    }
    let limit = move |size: f64| if unit == Unit::Packets { Limit::Packets(size as u64) } else { Limit::Bytes(size) };
    let mut axis = of_room(question, offered, unit, move |size| question.case(link.clone(), limit(size), offered));
    if let Some(bytes) = least_trusted_bytes(question) {
        let step = if unit == Unit::Packets { offered.least_limit() } else { offered.grain };
        axis.steps.first = ((bytes / step).ceil() as u64).clamp(axis.steps.first, axis.steps.last);
        axis.steps.second = 2 * axis.steps.first;
        axis.steps.levels_off = axis.steps.levels_off.max(axis.steps.second);
    }
    Ok(axis)
}

/// For TCP in a drop-tail queue, the least limit at which real hosts do as the simulator does.
pub fn least_trusted_bytes(Question { link, traffic, rest, .. }: &Question) -> Option<f64> {
    let has_tcp = traffic
        .classes
        .iter()
        .any(|class| class.feels_host_bursts() && rest.shape.crossed(class.route).contains(&rest.at));
    (has_tcp && link.is_fifo()).then(|| HOSTS_DECIDE_BELOW * link.bytes_per_second() - link.burst())
}

pub fn burst(question: &Question, offered: Offered, bucket: Bucket) -> Axis<'_> {
    let Question { link, limit, .. } = question;
    of_room(question, offered, Unit::Bytes, move |bytes| {
        question.case(link.with_bucket(bucket, bytes)?, *limit, offered)
    })
}

/// The bytes above which the link's queue marks every packet. A link with no discipline gets fq_codel.
pub fn threshold(question: &Question, offered: Offered) -> Result<Axis<'_>> {
    let Question { link, limit, traffic, .. } = question;
    require!(
        traffic.classes.iter().any(|class| class.as_tcp().is_some_and(|tcp| tcp.ecn)),
        InvalidArgument,
        "question is to find a threshold for marks, and traffic has no sender that heeds them: give tcp=dctcp, or ecn=on"
    );
    let queue = link.discipline().cloned().unwrap_or(Discipline::of(Kind::FqCodel(FqCodel::USUAL)));
    let mut axis = of_room(question, offered, Unit::Bytes, move |bytes| {
        let marking = queue.with_threshold(bytes, link.bytes_per_second(), offered.least_limit());
        let Some(marking) = marking.filter(|_| link.tree().is_none() && !link.polices()) else {
            fail!(
                InvalidArgument,
                "question is to find a threshold for marks, which only a link with codel, fq_codel or red can have"
            )
        };
        question.case(link.with_discipline(marking), *limit, offered)
    });
    let room = axis.case_at(axis.steps.first)?.room;
    let held = room.size() * if room.is_in_packets() { offered.least_limit() } else { 1.0 };
    axis.steps.last = ((held / offered.grain) as u64).max(axis.steps.second);
    Ok(axis)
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
    // A limit in time is what the mean rate sends, and a full queue takes longest at the least rate.
    let least_share = question.link.least_share();
    require!(
        least_share > 0.0,
        NoSolution,
        "max-delay is {seconds:?}: no limit bounds the delay on a link that has outages, so give p99-delay and a limit"
    );
    Ok(Limit::Seconds((left - waits.min(0.5 * left)) * least_share))
}

/// Rates from the share `kept` of the traffic's own, each with this share of the room that the limit gives.
pub fn rate(question: &Question, offered: Offered, limit: Limit, kept: f64, share: f64) -> Result<Axis<'_>> {
    let Question { link, traffic, .. } = question;
    let goals = question.goals_in(Role::Guides);
    let has = |concern: Concern| goals.iter().any(|goal| goal.concern() == concern);
    require!(
        !traffic.is_greedy() || has(Concern::Goodput) || has(Concern::Completion),
        NoSolution,
        "traffic has long TCP flows, which fill a link of any rate: to find one, give them a goal for the goodput; or ask for the limit or the burst"
    );
    let wanted = goals.iter().filter(|goal| goal.concern() == Concern::Goodput).map(|goal| goal.target());
    // Transfers that start together need at least the rate that sends all their bytes in the time allowed.
    let together = traffic.classes.iter().filter(|class| class.starts_together());
    let bits: f64 =
        together.filter_map(|class| Some(8.0 * class.count as f64 * class.tcp_transfers()?.mean_bytes)).sum();
    let in_time =
        goals.iter().filter(|goal| goal.concern() == Concern::Completion).map(|goal| 0.5 * bits / goal.target());
    let own_rate = wanted.chain(in_time).fold(offered.bits_per_second(), f64::max);
    require!(
        own_rate.is_normal(),
        InvalidArgument,
        "traffic has no rate: its packets all arrive at once, so to find a rate it needs a goal such as last-completion"
    );
    require!(
        link.polices()
            || limit.unit().is_some()
            || !link.is_fifo()
            || goals.iter().any(|goal| goal.concern() != Concern::Loss),
        NoSolution,
        "limit is unbounded: it loses nothing at any rate above the traffic's own, so there is none to find"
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
    let case_with = move |rate: f64| {
        let case = question.case(link.at_rate(rate), limit, offered)?;
        let room = match case.room {
            Room::Bytes(bytes) if bytes.is_infinite() => case.room,
            Room::Packets(capacity) => Room::Packets(((capacity as f64 * share).round() as u64).max(1)),
            Room::Bytes(bytes) => {
                Room::Bytes(((bytes - being_sent) * share).clamp(offered.least_limit(), MAX_LIMIT_BYTES))
            }
        };
        Ok(Case { room, ..case })
    };
    let sample = case_with(slowest.max(own_rate))?;
    let method = Method::of(&sample, question.options);
    let is_fine = has(Concern::UsualDelay) && method.solves_chain(&sample) && link.rates().is_none();
    let (rates, close_enough) = if is_fine { (FINE_RATES, 0.0) } else { (USUAL_RATES, CLOSE_ENOUGH) };
    let first = rates.place_above(slowest);
    if traffic.reacts() {
        fastest = fastest.min(MOST_TCP_HEADROOM * slowest);
    }
    let is_alone = question.rest.is_empty();
    let out_of_reach = move |goal: Goal, title: &str, figure: f64| {
        let cause = if is_alone && goal.concern() == Concern::Loss {
            format!("this limit loses {figure:.3e} however fast the link is, as packets come together")
        } else {
            format!("{} is {} however fast this link is", goal.measure.subject, goal.show(figure))
        };
        Error::NoSolution(format!("{title} is {}: {cause}", goal.show(goal.target())))
    };
    let last = rates.place_above(fastest).saturating_sub(first).max(1);
    let steps = Steps { first: 1, second: rates.per_decade() / 16, last, close_enough, levels_off: u64::MAX };
    let setting_at = Box::new(move |step| rates.at(first + step - 1));
    Ok(Axis { steps, guess: None, setting_at, case_with: Box::new(case_with), out_of_reach: Box::new(out_of_reach) })
}

/// The number of flows in the last class. Unlike the others, this row is ever less likely to meet the goals.
pub fn flows(question: &Question) -> Result<Axis<'_>> {
    let (Question { link, traffic, .. }, limit) = (question, limit_for_delay(question)?);
    let Some((last, others)) = traffic.classes.split_last() else {
        fail!(InvalidArgument, "traffic has no class of flows whose number could be found")
    };
    let case_with = move |count: f64| {
        let classes = others.iter().copied().chain([last.with_count(count as u64)?]).collect();
        let traffic = Traffic { base: traffic.base.clone(), classes };
        Case::totalled(link.clone(), limit, &question.rest, &traffic)
    };
    // The search starts near the count that would fill the link, where the answer usually is.
    let own =
        |count| Traffic::from_flows(&[last.with_count(count)?])?.offered(link.framing).map(Offered::bits_per_second);
    let filling = (link.bits_per_second / own(1)?).min(MAX_FLOWS as f64);
    let steps = Steps {
        first: 1,
        second: if last.is_greedy() || last.starts_together() { 2 } else { filling as u64 / 2 },
        last: MAX_FLOWS,
        close_enough: 0.0,
        levels_off: u64::MAX,
    };
    let out_of_reach = |_, _: &str, _| {
        Error::LimitExceeded(format!("flows: more than {MAX_FLOWS} fit, which is the most that a class can have"))
    };
    let setting_at = Box::new(|count| count as f64);
    Ok(Axis { steps, guess: None, setting_at, case_with: Box::new(case_with), out_of_reach: Box::new(out_of_reach) })
}

#[cfg(test)]
#[test]
fn rates_have_four_digits_and_come_in_order() {
    for (rate, next) in [(1e6, 1.001e6), (999_950.0, 1e6), (12_345.0, 12_350.0), (0.5, 0.5001)] {
        assert_eq!(USUAL_RATES.at(USUAL_RATES.place_above(rate)), next);
    }
    assert_eq!(FINE_RATES.at(FINE_RATES.place_above(12_345_678.9)), 12_345_679.0);
}
