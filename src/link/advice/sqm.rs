//! What to set on a router's shapers, so that calls keep a short delay while the line is loaded.
//!
//! The upload's shaper stands in front of the modem's queue, and keeps that empty as long as it is the slower. The
//! download's stands behind the provider's queue, and holds that only through the senders. How far below the line it
//! must be therefore depends on the traffic, and is found by simulating ever lower rates.

use crate::error::{Result, fail, if_possible, require};
use crate::link::answer::{Answer, Findings, Found, Shaper};
use crate::link::goal::{Concern, Goal};
use crate::link::options::Options;
use crate::link::question::{Find, Question, Role};
use crate::link::traffic::Traffic;
use crate::network::discipline::{Cake, Kind};
use crate::network::{Direction, Discipline, Hop, Limit, Link, Place, Shape, Way};
use crate::numeric::order::Order;
use crate::traffic::{ETHERNET_HEADER, FlowClass, USUAL_RTT};
use crate::wording::{show_rate, show_time};
use std::ops::Range;

/// The advice must hold on a line that has only this share of its stated rate, and is simulated on such a one.
const SLOW_LINE: f64 = 0.97;
/// The shares of the stated rate that are tried. The first leaves 1% of even that line for the error of timers.
const SHARES: [f64; 10] = [0.96, 0.94, 0.92, 0.9, 0.87, 0.84, 0.8, 0.75, 0.65, 0.5];
/// The shares from this place on give away so much that they are tried only if no other meets the goals at all.
const FIRST_COSTLY: usize = 8;
/// A warning is due where the shapers leave less than this share of a direction's goodput.
const NOTABLY_LESS: f64 = 0.85;
/// Short runs give a percentile only to about a quarter of itself, so a trial must stay that far within the goal.
const MARGIN: f64 = 0.75;
/// The ACK filter is chosen if it gains this share of the upload's goodput, which is more than a trial's noise, and
/// costs the download no more than that.
const WORTH_FILTERING: f64 = 0.03;

/// The default goal for the 99th percentile of a call's delay each way: what a jitter buffer of one packet absorbs.
const USUAL_DELAY: f64 = 0.02;
/// On a slow line it is the time of so many full packets, which no shaper can spare a call.
const UNAVOIDABLE_PACKETS: f64 = 4.0;
/// Where a modem's queue is not known, it is taken to hold this long. Kreibich and others, "Netalyzr: illuminating the
/// edge network", found hundreds of milliseconds to be usual.
const USUAL_MODEM_SECONDS: f64 = 0.25;

/// A trial leaves out so many round trips, and counts so many, in each of so many runs.
const WARM_UP_ROUND_TRIPS: f64 = 200.0;
const COUNTED_ROUND_TRIPS: f64 = 400.0;
/// On the slowest lines, a round trip counts as the time of so many full packets.
const PACKETS_PER_ROUND_TRIP: f64 = 2.0;
const TRIAL_RUNS: usize = 2;
const FINAL_RUNS: usize = 4;
/// Packets cost less time on a line slower than this, so its runs are longer, by up to this factor.
const SLOW_BITS_PER_SECOND: f64 = 1e8;
const MOST_LENGTHENING: f64 = 4.0;

/// One direction of the line, as it was stated.
struct Line {
    direction: Direction,
    way: Way,
    hop: Hop,
}

/// What the router is set to.
#[derive(Clone, Copy)]
struct Setting {
    /// The place in [`SHARES`] of the download's rate. The upload's is always the first.
    step: usize,
    filters_acks: bool,
}

/// How the calls do on one goal.
struct Score {
    goal: Goal,
    figure: f64,
    /// The figure over the goal's bound.
    excess: f64,
}

/// A setting that was tried, and the worst excess of its calls.
#[derive(Clone, Copy)]
struct Tried {
    setting: Setting,
    excess: f64,
    /// Of the download's calls alone, which are those that its rate is for.
    download_excess: f64,
}

struct Home<'a> {
    question: &'a Question,
    lines: Vec<Line>,
    /// With a call on each way that has none.
    traffic: Traffic,
    goals: Vec<Goal>,
    rtt: f64,
}

/// Rounded down to three digits, and where that costs little to whole kbit/s, in which SQM takes a rate.
fn rounded_down(bits_per_second: f64) -> f64 {
    let unit = 10_f64.powf(bits_per_second.log10().floor() - 2.0).max(if bits_per_second > 5e4 { 1e3 } else { 1.0 });
    (bits_per_second / unit + 1e-9).floor() * unit
}

impl Question {
    /// For a search for shapers, the lines that they are for.
    fn lines(&self) -> Result<Vec<Line>> {
        let (directions, shape, wanted) = match self.find {
            Find::Shaper(direction) => (&[direction][..], Shape::ONE_LINK, "one link, the line in that direction"),
            _ => (
                &[Direction::Download, Direction::Upload][..],
                Shape { out: 1, back: 1 },
                "the download as its link and the upload as its one reverse hop",
            ),
        };
        require!(self.rest.shape == shape, InvalidArgument, "question seeks shapers, so it must have {wanted}");
        let line = |(at, &direction): (usize, &Direction)| {
            let (hop, _) = self.rest.seen_from(Hop { link: self.link.clone(), limit: self.limit }, at);
            let rate = hop.link.bits_per_second;
            require!(
                (2.0..=1e11).contains(&rate),
                LimitExceeded,
                "question has a {} of {}: the limits for a shaper are 2bit and 100Gbit",
                direction.name(),
                show_rate(rate)
            );
            Ok(Line { direction, way: shape.place(at).way, hop })
        };
        directions.iter().enumerate().map(line).collect()
    }

    /// The goal for shapers where none on a delay is given.
    pub(in crate::link) fn usual_call_goal(&self) -> Option<Goal> {
        let full_packet = |link: &Link| link.seconds_for(self.options.mtu() + ETHERNET_HEADER);
        let slowest =
            self.rest.others().map(|other| full_packet(&other.1.link)).fold(full_packet(&self.link), f64::max);
        let unavoidable = (UNAVOIDABLE_PACKETS * slowest / 0.005).ceil() * 0.005;
        Goal::p99_delay(USUAL_DELAY.max(unavoidable)).ok()
    }
}

impl Line {
    fn lacks_queue(&self) -> bool {
        self.hop.limit == Limit::Unbounded && self.hop.link.discipline.is_none() && !self.hop.link.polices()
    }

    /// The line as the advice must hold for it.
    fn slow(&self) -> Hop {
        let link = self.hop.link.at_rate(SLOW_LINE * self.hop.link.bits_per_second);
        Hop { link, limit: if self.lacks_queue() { Limit::Seconds(USUAL_MODEM_SECONDS) } else { self.hop.limit } }
    }

    fn shaper(&self, setting: Setting, rtt: f64) -> Result<Shaper> {
        let is_download = self.direction == Direction::Download;
        let rate = rounded_down(SHARES[if is_download { setting.step } else { 0 }] * self.hop.link.bits_per_second);
        let ack_filter = setting.filters_acks && !is_download;
        let cake = Cake { tins: 1, rtt: rtt.max(Cake::USUAL.rtt), ingress: is_download, ack_filter, ..Cake::USUAL };
        let link =
            Link::new(rate)?.with_framing(self.hop.link.framing).with_discipline(Discipline::of(Kind::Cake(cake)));
        Ok(Shaper { direction: self.direction, link })
    }
}

impl<'a> Home<'a> {
    fn new(question: &'a Question) -> Result<Self> {
        let (lines, mut traffic) = (question.lines()?, question.traffic.clone());
        require!(
            traffic.routes().all(|route| route.first == 0 && route.last.is_none()),
            InvalidArgument,
            "traffic has a class that crosses only some hops, and a home's traffic crosses its whole line"
        );
        for line in &lines {
            let is_call = |class: &FlowClass| !class.is_tcp() && Way::of(class.route) == line.way;
            if !traffic.classes.iter().any(is_call) {
                traffic =
                    traffic.with_flows(FlowClass::call()?.with_setting("reverse", (line.way == Way::Back).into())?)?;
            }
        }
        let longest = traffic.classes.iter().filter_map(|class| Some(class.as_tcp()?.rtt[1])).reduce(f64::max);
        let rtt = longest.or(question.options.rtt).unwrap_or(USUAL_RTT);
        Ok(Self { question, lines, traffic, goals: question.goals_in(Role::Guides), rtt })
    }

    fn full_packet(&self) -> f64 {
        self.question.options.mtu() + ETHERNET_HEADER
    }

    fn shapers(&self, setting: Setting) -> Result<Vec<Shaper>> {
        self.lines.iter().map(|line| line.shaper(setting, self.rtt)).collect()
    }

    /// The question's own options, with runs of a length that suits shapers where it gives none.
    fn options(&self, runs: usize, seed: u64) -> Options {
        let given = self.question.options;
        let total: f64 = self.lines.iter().map(|line| line.hop.link.bits_per_second).sum();
        let packet = self.lines.iter().map(|line| line.hop.link.seconds_for(self.full_packet())).fold(0.0, f64::max);
        let rtt = self.rtt.max(USUAL_RTT).max(PACKETS_PER_ROUND_TRIP * packet);
        let seconds = COUNTED_ROUND_TRIPS * rtt * (SLOW_BITS_PER_SECOND / total).clamp(1.0, MOST_LENGTHENING);
        Options {
            seconds: given.seconds.or(Some(seconds)),
            warm_up: given.warm_up.or(Some(WARM_UP_ROUND_TRIPS * rtt)),
            runs: given.runs.or(Some(runs)),
            seed: Some(given.seed().wrapping_add(seed)),
            simulate: true,
            tcp_check: Some(false),
            block: None,
            ..given
        }
    }

    /// The traffic through the slow line, with these shapers or with none.
    fn answer(&self, shapers: &[Shaper], options: Options) -> Result<Answer> {
        let mut hops = Vec::new();
        for line in &self.lines {
            let shaper = shapers.iter().find(|shaper| shaper.direction == line.direction);
            let mut way =
                Vec::from_iter(shaper.map(|shaper| Hop { link: shaper.link.clone(), limit: Limit::Unbounded }));
            way.insert(if line.direction == Direction::Download { 0 } else { way.len() }, line.slow());
            hops.extend(way.into_iter().map(|hop| (line.way, hop)));
        }
        let link = Link { watcher: self.question.link.watcher.clone(), ..hops[0].1.link.clone() };
        let first = Question {
            options,
            device: self.question.device.clone(),
            ..Question::new(&link, &self.traffic, hops[0].1.limit)
        };
        let path =
            hops[1..].iter().try_fold(first, |question, (way, hop)| question.with_hop(*way, &hop.link, hop.limit))?;
        let is_behind = !shapers.is_empty() && self.lines[0].direction == Direction::Download;
        path.about_hop(Place::new(Way::Out, is_behind.into()))?.answer()
    }

    fn trial(&self, setting: Setting) -> Result<Answer> {
        self.answer(&self.shapers(setting)?, self.options(TRIAL_RUNS, 0))
    }

    /// How the calls on one way or on both do on each goal, with the worst first.
    fn scores(&self, answer: &Answer, way: Option<Way>) -> Result<Vec<Score>> {
        let score = |&goal: &Goal| {
            let figure = goal.figure_of_calls(&answer.case, &answer.outcome, way)?;
            Ok(Score { goal, figure, excess: if figure > 0.0 { figure / goal.target() } else { 0.0 } })
        };
        let mut scores = self.goals.iter().map(score).collect::<Result<Vec<_>>>()?;
        scores.order_few_by(|a, b| b.excess.total_cmp(&a.excess));
        Ok(scores)
    }

    /// A narrow upload can miss the default goal at any rate, and the download must not be given away for that.
    fn judged(&self, setting: Setting, answer: &Answer) -> Result<Tried> {
        let worst = |way| Ok::<_, crate::Error>(self.scores(answer, way)?.first().map_or(0.0, |score| score.excess));
        let (download_excess, all) = (worst(Some(Way::Out))?, self.scores(answer, None)?);
        let of_given = all.iter().find(|score| !self.is_default(score.goal)).map_or(0.0, |score| score.excess);
        Ok(Tried { setting, excess: download_excess.max(of_given), download_excess })
    }

    /// Whether shapers are advised even if they miss this goal.
    fn is_default(&self, goal: Goal) -> bool {
        goal.class().is_some() || (self.question.has_usual_call_goal && goal.concern().is_delay())
    }

    /// The first trial, with the ACK filter if that pays.
    fn first_trial(&self) -> Result<(Setting, Answer)> {
        let (plain, filtered) = (Setting { step: 0, filters_acks: false }, Setting { step: 0, filters_acks: true });
        let without = self.trial(plain)?;
        let has_download = self.traffic.classes.iter().any(|class| class.is_tcp() && !class.route.is_reversed);
        if self.lines.len() == 1 || !has_download {
            return Ok((plain, without));
        }
        let with = self.trial(filtered)?;
        let goodput = |answer: &Answer, way| Ok::<_, crate::Error>(answer.hops(way)?[1].carried().goodput);
        let gain = |way| Ok::<_, crate::Error>(goodput(&with, way)? / goodput(&without, way)? - 1.0);
        let (down, up) = (gain(Way::Out)?, gain(Way::Back)?);
        let pays = up.max(down) > WORTH_FILTERING && up.min(down) > -WORTH_FILTERING;
        Ok(if pays { (filtered, with) } else { (plain, without) })
    }

    fn in_longer_runs(&self, setting: Setting) -> Result<Answer> {
        self.answer(&self.shapers(setting)?, self.options(FINAL_RUNS, 1))
    }

    /// The setting with its answer, if it meets the goals again in longer runs with other random numbers.
    fn confirmed(&self, setting: Setting) -> Result<Option<(Setting, Answer)>> {
        let answer = self.in_longer_runs(setting)?;
        Ok((self.judged(setting, &answer)?.excess <= 1.0).then_some((setting, answer)))
    }

    /// Among these steps, the highest rate that meets the goals with a margin, or else the highest that meets them.
    /// Each that was not in `tried` is added to it.
    fn best_of(&self, steps: Range<usize>, tried: &mut Vec<Tried>) -> Result<Option<(Setting, Answer)>> {
        let has_margin = |tried: Tried| tried.excess <= 1.0 && tried.download_excess <= MARGIN;
        for step in steps.clone() {
            if step == tried.len() {
                let setting = Setting { step, ..tried[0].setting };
                tried.push(self.judged(setting, &self.trial(setting)?)?);
            }
            if has_margin(tried[step])
                && let Some(found) = self.confirmed(tried[step].setting)?
            {
                return Ok(Some(found));
            }
        }
        let barely = tried[steps].iter().filter(|&&tried| tried.excess <= 1.0 && !has_margin(tried));
        barely.map(|tried| self.confirmed(tried.setting)).find_map(Result::transpose).transpose()
    }

    /// If no rate meets the default goal, the one that comes nearest is still far better than no shaper.
    fn search(&self) -> Result<(Setting, Answer)> {
        let (first, trial) = self.first_trial()?;
        let mut tried = vec![self.judged(first, &trial)?];
        let has_download = self.lines.iter().any(|line| line.direction == Direction::Download);
        let tiers = if has_download { [0..FIRST_COSTLY, FIRST_COSTLY..SHARES.len()] } else { [0..1, 1..1] };
        for steps in tiers {
            if let Some(found) = self.best_of(steps, &mut tried)? {
                return Ok(found);
            }
        }
        // Of those that are as near as noise can tell, the one with the highest rate.
        let least = tried.iter().map(|tried| tried.excess).fold(f64::INFINITY, f64::min);
        let nearest = tried.iter().find(|tried| tried.excess <= least / MARGIN).map_or(first, |tried| tried.setting);
        let answer = self.in_longer_runs(nearest)?;
        match self.scores(&answer, None)?.into_iter().find(|score| score.excess > 1.0 && !self.is_default(score.goal)) {
            Some(missed) => self.refuse(missed.goal, missed.figure),
            None => Ok((nearest, answer)),
        }
    }

    fn refuse<T>(&self, goal: Goal, figure: f64) -> Result<T> {
        let slowest =
            self.lines.iter().map(|line| &line.hop.link).min_by(|a, b| a.bits_per_second.total_cmp(&b.bits_per_second));
        let packet = slowest.map_or(0.0, |link| link.seconds_for(self.full_packet()));
        let cause = match goal.concern() {
            Concern::Loss => {
                "the line's own loss, or calls that take more than their share of it, can cause that".into()
            }
            _ => {
                format!("one full packet takes {} on this line, and a call waits behind a few", show_time(packet))
            }
        };
        fail!(
            NoSolution,
            "{} is {}: no shaper of the line, up or down, meets that, as {} of a call is {} at best; {cause}",
            goal.name(),
            goal.show(goal.target()),
            goal.measure.subject,
            goal.show(figure)
        )
    }

    fn notes(&self) -> Vec<String> {
        let unknown =
            Vec::from_iter(self.lines.iter().filter(|line| line.lacks_queue()).map(|line| line.direction.name()));
        let guess = (!unknown.is_empty()).then(|| {
            format!(
                "the modem's queue for the {} is not known, so the figures without a shaper are for a usual one of {}",
                unknown.join(" and the "),
                show_time(USUAL_MODEM_SECONDS)
            )
        });
        guess.into_iter().collect()
    }
}

/// A warning for each direction whose goodput the shapers lower by much.
fn costs(lines: &[Line], before: &Answer, after: &Answer) -> Result<Vec<String>> {
    let goodput = |answer: &Answer, way| {
        let classes = answer.classes()?.into_iter().zip(answer.traffic().routes());
        Ok::<f64, crate::Error>(
            classes.filter(|class| Way::of(class.1) == way).map(|class| class.0.carried().goodput).sum(),
        )
    };
    let mut warnings = Vec::new();
    for Line { direction, way, .. } in lines {
        let (without, with) = (goodput(before, *way)?, goodput(after, *way)?);
        warnings.extend((with < NOTABLY_LESS * without).then(|| {
            format!(
                "the shapers lower the {}'s goodput from {} to {}: a goal that allows more delay may cost less",
                direction.name(),
                show_rate(without),
                show_rate(with)
            )
        }));
    }
    Ok(warnings)
}

pub fn shapers(question: &Question) -> Result<Found> {
    let mut home = Home::new(question)?;
    let (mut setting, mut after) = home.search()?;
    // The download is not given away for a class's goal that is missed all the same.
    let mut missed = home.scores(&after, None)?;
    missed.retain(|score| score.excess > 1.0 && score.goal.class().is_some());
    if setting.step > 0 && !missed.is_empty() {
        home.goals.retain(|goal| {
            missed.iter().all(|score| (score.goal.name(), score.goal.class()) != (goal.name(), goal.class()))
        });
        (setting, after) = home.search()?;
    }
    let mut crowded = None;
    for goal in question.goals.iter().filter(|goal| goal.concern() == Concern::Loss) {
        let is_missed = goal.figure_of_calls(&after.case, &after.outcome, None)? > goal.target();
        crowded = crowded.or(goal.class().filter(|&class| is_missed && !home.traffic.classes[class].is_tcp()));
    }
    let crowded = crowded.map(|class| {
        format!(
            "CAKE gives each flow an equal share, and {} may need more than that: give it a DSCP such as af41, and use diffserv4",
            home.traffic.name_of(class)
        )
    });
    // A long queue takes many more round trips to fill, so these runs find their own length.
    let options = Options { simulate: true, is_rough: true, tcp_check: Some(false), block: None, ..question.options };
    let before = if_possible(home.answer(&[], options))?;
    let costs = before.as_ref().map_or(Ok(Vec::new()), |before| costs(&home.lines, before, &after))?;
    let findings = Findings {
        shapers: home.shapers(setting)?,
        alerts: [Vec::from_iter(crowded), costs].concat(),
        before: Vec::from_iter(before),
        notes: home.notes(),
        ..Findings::default()
    };
    Ok(Found::of(&after, question, findings))
}

#[cfg(test)]
#[test]
fn a_rate_is_rounded_toward_the_safe_side() {
    assert_eq!([288e6, 19_299_999.0, 96_700.0].map(rounded_down), [288e6, 19.2e6, 96e3]);
}
