//! A shaper beside a line whose rate varies: the best fixed rate for it, and what it gives if its rate follows the line.

use crate::autorate::check_rates;
use crate::error::{Result, fail, if_possible, require};
use crate::link::answer::{Answer, Findings, Found, Shaper};
use crate::link::options::Options;
use crate::link::question::{Check, Find, Question};
use crate::link::traffic::Traffic;
use crate::network::discipline::{Cake, Kind};
use crate::network::{Direction, Discipline, Hop, Limit, Link, Place, Rest, Steering, Way};
use crate::progress::Watcher;
use crate::traffic::{FlowClass, USUAL_RTT};
use crate::wording::show_rate;

/// The fixed rates that are tried, as shares of the line's mean rate.
const SHARES: [f64; 11] = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.95, 1.2, 1.5];
/// A shaper at this share of the line's least rate never lets the line's queue grow.
const SAFE_SHARE: f64 = 0.95;
/// The delay that the controller allows unless it is told another. It is the threshold of cake-autorate too.
const USUAL_DELAY: f64 = 0.03;
/// The probes are like those of ping, and there are 20 in a second.
const PROBE_BYTES: f64 = 98.0;
const PROBES_PER_SECOND: f64 = 20.0;
/// The senders, the shaper's queue and the controller together take about so many seconds to settle.
const WARM_UP: f64 = 15.0;

/// The question's path, taken apart.
struct Parts<'a> {
    question: &'a Question,
    shaper: Hop,
    /// The line is the first of them.
    others: Vec<(Way, Hop)>,
    round_trip: f64,
}

/// Down to two digits.
fn rounded_down(rate: f64) -> f64 {
    let unit = 10_f64.powf(rate.log10().floor() - 1.0);
    (rate / unit + 1e-9).floor() * unit
}

impl<'a> Parts<'a> {
    fn of(question: &'a Question) -> Result<Self> {
        let Question { link, rest, traffic, options, .. } = question;
        require!(
            rest.at == 0,
            InvalidArgument,
            "question is about {}, but its shaper or its line must be the first hop",
            rest.place()
        );
        require!(
            traffic.routes().all(|route| route.is_reversed || (route.first == 0 && route.last.is_none())),
            InvalidArgument,
            "traffic has a class that crosses only some hops, and a shaper's traffic crosses its whole line"
        );
        let own = Hop { link: link.unwatched(), limit: question.limit };
        let mut others = Vec::from_iter(rest.others().map(|(at, hop)| (rest.shape.place(at).way, hop.clone())));
        let mut shaper = own.clone();
        if link.rates().is_some() || rest.shape.out == 1 {
            shaper = Hop { link: Link::new(link.bits_per_second)?.with_framing(link.framing), limit: Limit::Unbounded };
            others.insert(0, (Way::Out, own));
        }
        require!(
            shaper.link.branches.is_none() && !shaper.link.polices(),
            InvalidArgument,
            "link is a tree or a policer, and not a shaper of one rate"
        );
        let longest = traffic.classes.iter().filter_map(|class| Some(class.as_tcp()?.rtt[1])).reduce(f64::max);
        let round_trip = options.rtt.or(longest).unwrap_or(USUAL_RTT);
        if shaper.link.discipline.is_none() && shaper.limit == Limit::Unbounded {
            let cake = Cake { tins: 1, rtt: round_trip.max(Cake::USUAL.rtt), ingress: options.ingress, ..Cake::USUAL };
            shaper.link.discipline = Some(Discipline::of(Kind::Cake(cake)));
        }
        Ok(Self { question, shaper, others, round_trip })
    }

    fn line(&self) -> &Link {
        &self.others[0].1.link
    }

    /// The question with this shaper or with none. It is about a fixed shaper, and otherwise about the line.
    fn path(&self, shaper: Option<Link>, traffic: &Traffic, watcher: &Watcher) -> Result<Question> {
        let (is_ingress, mut hops) = (self.question.options.ingress, self.others.clone());
        let is_about_second = shaper.as_ref().is_some_and(|shaper| shaper.steering.is_some() != is_ingress);
        if let Some(link) = shaper {
            hops.insert(is_ingress.into(), (Way::Out, Hop { link, ..self.shaper }));
        }
        let options = Options { simulate: true, tcp_check: Some(false), ..self.question.options };
        let first = Question {
            link: Link { watcher: watcher.clone(), ..hops[0].1.link.clone() },
            limit: hops[0].1.limit,
            rest: Rest::NONE,
            traffic: traffic.clone(),
            other_traffic: None,
            find: Find::Nothing,
            check: Check::None,
            notes: Vec::new(),
            options,
            ..self.question.clone()
        };
        let path = hops[1..].iter().try_fold(first, |path, (way, hop)| path.with_hop(*way, &hop.link, hop.limit))?;
        path.about_hop(Place::new(Way::Out, is_about_second.into()))
    }

    /// The answers at the fixed rates within a range, from the lowest.
    fn ladder(&self, [least, most]: [f64; 2], traffic: &Traffic, is_rough: bool) -> Result<Vec<Answer>> {
        let line = self.line();
        let top = line.rates().map_or(1.0, |rates| rates.most_bits_per_second() / rates.mean_bits_per_second());
        let safe = SAFE_SHARE * line.least_share();
        let shares = [safe]
            .into_iter()
            .filter(|&safe| safe > SHARES[0])
            .chain(SHARES.into_iter().filter(|&share| share > safe && share < top));
        let mut rates =
            Vec::from_iter(shares.map(|share| rounded_down(share * line.bits_per_second).clamp(least, most)));
        rates.dedup();
        let answers = self.question.link.watcher.map(rates.len(), &|step, watcher| {
            let mut question = self.path(Some(self.shaper.link.at_rate(rates[step])), traffic, watcher)?;
            question.options.is_rough |= is_rough;
            // A rate that the traffic's own does not fit in may have no answer, and is then no choice.
            if step + 1 < rates.len() { if_possible(question.answer()) } else { question.answer().map(Some) }
        })?;
        Ok(answers.into_iter().flatten().collect())
    }

    /// The best of those, and why.
    fn best<'b>(&self, ladder: &'b [Answer]) -> (&'b Answer, &'static str) {
        let met = |answer: &Answer| answer.verdicts().iter().filter(|verdict| verdict.is_met != Some(false)).count();
        // Kleinrock, "Power and deterministic rules of thumb for probabilistic problems in computer communications".
        let power = |answer: &Answer| answer.carried().goodput / (self.round_trip + answer.mean_delay);
        let (most_met, goals) = (ladder.iter().map(met).max().unwrap_or(0), ladder[0].verdicts().len());
        let mut best = ladder.iter().filter(|answer| met(answer) == most_met);
        let (chosen, reason) = match goals {
            0 => (
                best.max_by(|a, b| power(a).total_cmp(&power(b))),
                "It gives the most goodput for its round trip under load.",
            ),
            _ if most_met == goals => {
                (best.next_back(), "It is the highest of the rates that were tried that meets the goals.")
            }
            _ => (
                best.max_by(|a, b| power(a).total_cmp(&power(b))),
                "No fixed rate meets every goal. Of those that meet the most, this gives the most goodput for its round trip under load.",
            ),
        };
        (chosen.unwrap_or(&ladder[0]), reason)
    }
}

pub fn fixed(question: &Question) -> Result<Found> {
    let parts = Parts::of(question)?;
    require!(
        parts.line().rates().is_some(),
        InvalidArgument,
        "question is to find a shaper for a line whose rate varies, and this line has one rate: give it rates, or ask for its shaper as a home's down or up"
    );
    let trade = parts.ladder([0.0, f64::MAX], &question.traffic, false)?;
    let before = if_possible(parts.path(None, &question.traffic, &question.link.watcher)?.answer())?;
    let (best, reason) = parts.best(&trade);
    let (best, is_ingress) = (best.clone(), question.options.ingress);
    let direction = if is_ingress { Direction::Download } else { Direction::Upload };
    let is_cake = best.link().discipline().is_some_and(|queue| queue.cake().is_some());
    let findings = Findings {
        // Only for CAKE are there commands that redirect a download.
        keeps_queue: is_ingress && !is_cake,
        shapers: Vec::from_iter(is_cake.then(|| Shaper { direction, link: best.link().clone() })),
        reason: Some(reason.into()),
        before: Vec::from_iter(before),
        trade,
        ..Findings::default()
    };
    Ok(Found::of(&best, question, findings))
}

/// Where the range keeps the shaper from following the line.
fn poor_range(line: &Link, least: f64, most: f64) -> Option<String> {
    let mean = show_rate(line.bits_per_second);
    if least > SAFE_SHARE * line.bits_per_second {
        Some(format!(
            "the least rate of autorate leaves no room below the line's mean of {mean}, so the shaper cannot follow a fade: lower it"
        ))
    } else {
        (most < line.bits_per_second).then(|| {
            format!(
                "the most rate of autorate is below the line's mean of {mean}, and holds the traffic back: raise it"
            )
        })
    }
}

pub fn steered(question: &Question) -> Result<Found> {
    let (parts, options) = (Parts::of(question)?, question.options);
    let (Some(least), Some(most)) = (options.autorate_least, options.autorate_most) else {
        fail!(
            InvalidArgument,
            "question is about a shaper that follows the line, and needs the options autorate-least and autorate-most"
        )
    };
    check_rates(least, most).map_err(|error| error.at("question"))?;
    let start = options.autorate_start.unwrap_or((least * most).sqrt());
    require!(
        (least..=most).contains(&start),
        InvalidArgument,
        "question starts its shaper at a rate of {}, which is outside the range of autorate",
        show_rate(start)
    );
    let probes =
        FlowClass::periodic(1, 8.0 * PROBE_BYTES * PROBES_PER_SECOND, PROBE_BYTES)?.with_name("autorate probes")?;
    // The daemon times its probes on the line's side of the shaper, so that the shaper's own queue plays no part.
    let beside_shaper = if options.ingress { ("last-hop", 1.0) } else { ("first-hop", 2.0) };
    let traffic = question.traffic.with_flows(probes.with_setting(beside_shaper.0, beside_shaper.1)?)?;
    let (delay, is_ingress, round_trip) =
        (options.autorate_delay.unwrap_or(USUAL_DELAY), options.ingress, parts.round_trip);
    let best_fixed = parts.best(&parts.ladder([least, most], &traffic, true)?).0.link().clone();

    let following = |takes_steps| Link {
        steering: Some(Steering { least, start, delay, takes_steps, is_ingress, round_trip }),
        ..parts.shaper.link.at_rate(most)
    };
    let shapers = [Some(following(false)), Some(following(true)), Some(best_fixed), None];
    let mut compared = question.link.watcher.map(shapers.len(), &|place, watcher| {
        let unshaped = question.traffic.with_flows(probes)?;
        let mut path =
            parts.path(shapers[place].clone(), if shapers[place].is_some() { &traffic } else { &unshaped }, watcher)?;
        path.options.least_warm_up = WARM_UP;
        if shapers[place].is_some() { path.answer().map(Some) } else { if_possible(path.answer()) }
    })?;
    let before = Vec::from_iter(compared.pop().flatten());
    let compared = Vec::from_iter(compared.into_iter().flatten());
    let alerts = Vec::from_iter(poor_range(parts.line(), least, most));
    let chosen = compared[usize::from(options.autorate_steps == Some(true))].clone();
    Ok(Found::of(&chosen, question, Findings { compared, before, alerts, keeps_queue: true, ..Findings::default() }))
}
