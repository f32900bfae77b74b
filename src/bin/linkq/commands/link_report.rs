//! An answer about a link, in sentences.

use super::phrases::{self, bytes, figure, is_path, loss, packets, percent, time};
use super::{compared, loss_runs, path_report, simulated, tree_report};
use crate::report::Report;
use anyhow::Result;
use linkq::wording::{listed, short, show_rate};
use linkq::{Answer, Basis, Bucket, Find, Goal, Interval, Warnings};

/// Flows that are perfectly even can meet their goals above this load, where real ones would not.
const NEARLY_FULL: f64 = 0.95;

/// The limit and the bucket.
fn setting(answer: &Answer) -> String {
    let limit = match (answer.limit_packets, answer.limit_bytes.zip(answer.limit_seconds)) {
        (Some(count), _) => format!("a limit of {}", packets(count)),
        (_, Some((limit, seconds))) => format!("a limit of {} ({})", bytes(limit), time(seconds)),
        _ => "no limit".into(),
    };
    let limit = match answer.link().discipline() {
        None if answer.queue_words().is_some() => tree_report::setting(answer, limit),
        Some(banded) if ["prio", "drr"].contains(&banded.name()) => {
            format!("{} and {limit} for each band", banded.name())
        }
        Some(managed) if matches!(answer.question().find(), Find::Nothing | Find::Discipline) => managed.name().into(),
        Some(managed) => format!("{} with {limit}", managed.name()),
        None => limit,
    };
    let as_burst = |burst: f64| format!("{} ({})", bytes(burst), time(8.0 * burst / answer.bits_per_second));
    match answer.link().bucket() {
        Some((Bucket::Policer, burst)) => format!("a policer's burst of {}", as_burst(burst)),
        Some((_, burst)) => format!("{limit} behind a burst of {}", as_burst(burst)),
        None => limit,
    }
}

/// The goals that a search has met.
fn target(answer: &Answer) -> String {
    let (find, names) = (answer.question().find(), phrases::class_names(answer));
    let met = || answer.verdicts().iter().filter(|verdict| verdict.is_met != Some(false)).map(|verdict| verdict.goal);
    // Where a rate is found for the longest delay, the limit that follows shows that.
    let is_shown = |goal: &Goal| goal.class().is_none() && !(find == Find::Rate && goal.name() == "max-delay");
    let mut goals = Vec::from_iter(met().filter(is_shown).map(|goal| goal.to_string()));
    let mut owners = Vec::from_iter(met().filter_map(Goal::class).map(|place| names[place].clone()));
    owners.dedup();
    goals.extend((!owners.is_empty()).then(|| format!("the goals of {}", listed(&owners))));
    if goals.is_empty() { "the goals".into() } else { listed(&goals) }
}

/// Whether the goals are met, unless the headline says that a setting was found for them. A warning names each that is not.
fn verdict(answer: &Answer) -> Option<String> {
    match answer.meets_goals() {
        _ if answer.verdicts().is_empty() || answer.reason().is_some() => None,
        Some(true) => (answer.question().find() == Find::Nothing).then(|| phrases::GOALS_MET.into()),
        Some(false) => Some("The goals are not met.".into()),
        None => Some("It is not known whether the goals are met.".into()),
    }
}

/// A rate that is needed, with its last digit rounded up.
fn at_least(bits_per_second: f64) -> String {
    let unit = 10_f64.powf(bits_per_second.log10().floor() - 3.0);
    show_rate((bits_per_second / unit - 1e-9).ceil() * unit)
}

/// The limit of this answer's kind, from a figure that is in the unit asked for.
fn as_asked(answer: &Answer) -> fn(f64) -> String {
    match answer.question().find() {
        Find::Nothing | Find::Flows => short,
        Find::Rate => show_rate,
        Find::Threshold => bytes,
        Find::Limit(linkq::Unit::Seconds) => time,
        Find::Limit(_) | Find::AnyLimit if answer.limit_packets.is_some() => |count| packets(count as u64),
        _ => bytes,
    }
}

/// How much room the goals leave, and how well a simulation knows the setting.
fn range(answer: &Answer) -> Option<String> {
    let (show, find) = (as_asked(answer), answer.question().find());
    let own = answer.limit_packets.map(|count| count as f64).or(answer.limit_bytes);
    let own = if find == Find::Limit(linkq::Unit::Seconds) { answer.limit_seconds } else { own };
    let most = figure(answer, "most_limit").map(|most| match own {
        Some(own) if most > own * (1.0 + 1e-9) => {
            format!("Any limit from the advised one up to {} meets all the goals.", show(most))
        }
        _ => "A greater limit would miss a goal on the delay.".into(),
    });
    let interval =
        answer.interval.filter(|range| answer.is_simulated() && find != Find::Nothing && range.low < range.high);
    let is_greatest = find == Find::Flows || answer.interval.is_some_and(|range| range.value == range.low);
    let interval = interval.map(|Interval { low, high, .. }| {
        let (which, low, high) = (if is_greatest { "most" } else { "least" }, show(low), show(high));
        format!("That is on the safe side: with 95% confidence, the {which} that meets the goals is between {low} and {high}.")
    });
    let is_full = matches!(find, Find::Rate | Find::Flows) && answer.load > NEARLY_FULL && answer.load < 1.0;
    let is_even =
        answer.traffic().flows().is_some_and(|classes| classes.iter().all(|class| class.algorithm().is_none()));
    let headroom = (is_full && is_even)
        .then(|| format!("The link is then {} full, which leaves no room for other traffic.", percent(answer.load)));
    Some(Vec::from_iter(interval.into_iter().chain(most).chain(headroom)).join(" "))
}

/// How long transfers that start together take.
fn last_completion(answer: &Answer) -> Option<String> {
    let together = answer.traffic().classes().iter().filter(|class| class.starts_together());
    let subject = match together.map(|class| class.count()).sum() {
        1_u64 => "The transfer ends".into(),
        count => format!("The last of the {count} transfers ends"),
    };
    let interval = answer.interval_of("last_completion").ok()?.filter(|range| range.high > 1.05 * range.low);
    let range =
        interval.map_or(String::new(), |range| format!(" on average ({} to {})", time(range.low), time(range.high)));
    Some(format!("{subject} after {}{range}.", time(figure(answer, "last_completion")?)))
}

/// What the same configuration gives where the senders are on its own machine.
fn if_local(answer: &Answer) -> Option<String> {
    let local = answer.if_local()?;
    Some(format!(
        "These figures are for a router. If the TCP senders run on this machine itself (local=on), the mean delay is {} and the loss is {}.",
        time(local.mean_delay),
        loss(local)
    ))
}

fn headline(answer: &Answer) -> Option<String> {
    let mean = if answer.link().rates().is_some() { " on average" } else { "" };
    let (rate, setting, target) = (show_rate(answer.bits_per_second) + mean, setting(answer), target(answer));
    let on_hop = if is_path(answer) { format!(" on {}", answer.place()) } else { String::new() };
    let has_tcp = answer.traffic().classes().iter().any(|class| class.algorithm().is_some());
    let bound = if answer.warnings.contains(Warnings::UNIDENTIFIABLE) { "at most " } else { "" };
    Some(match answer.question().find() {
        Find::Discipline if answer.meets_goals() == Some(false) => {
            let nearest = if compared::keeps_queue(answer) { "the present one".into() } else { setting };
            format!("For this traffic at {rate}, no queue{on_hop} meets every goal. The nearest is {nearest}.")
        }
        Find::Discipline if compared::keeps_queue(answer) => {
            format!("For this traffic at {rate}, keep the present queue{on_hop}.")
        }
        Find::Discipline => format!("For this traffic at {rate}, use {setting}{on_hop}."),
        Find::Threshold => format!(
            "For {target} at {rate}, mark above {} ({}){on_hop}.",
            bytes(figure(answer, "threshold_bytes")?),
            time(figure(answer, "threshold")?)
        ),
        Find::Nothing if figure(answer, "last_completion").is_some() => last_completion(answer)?,
        Find::Flows if is_path(answer) => {
            format!("For {target}, {} more flows fit on this path.", figure(answer, "flows")?)
        }
        Find::Nothing | Find::Code(_) if is_path(answer) => format!(
            "From end to end, the path carries {} of goodput and loses {bound}{}.",
            show_rate(figure(answer, "goodput_bits_per_second")?),
            loss(answer)
        ),
        Find::Flows => format!("For {target} at {rate} with {setting}, {} more flows fit.", figure(answer, "flows")?),
        Find::Nothing if has_tcp => format!(
            "With {setting}, the link carries {} of its {rate} and loses {}.",
            percent(figure(answer, "utilization")?),
            loss(answer)
        ),
        Find::Nothing | Find::Code(_) => format!("Loss {bound}{} at {rate} with {setting}.", loss(answer)),
        Find::Rate => format!(
            "For {target}, the least rate{on_hop} is {bound}{}{mean}, with {setting}.",
            at_least(answer.bits_per_second)
        ),
        _ => format!("For {target} at {rate}, set {bound}{setting}{on_hop}."),
    })
}

fn given_rate(answer: &Answer) -> Option<String> {
    let given = figure(answer, "given_bits_per_second")?;
    if answer.interval.is_some_and(|interval| (interval.low..answer.bits_per_second).contains(&given)) {
        return Some(format!(
            "The given {} may be enough too, as it lies within the doubt of this answer.",
            show_rate(given)
        ));
    }
    Some(format!(
        "The given {} is {}enough.",
        show_rate(given),
        if given >= answer.bits_per_second { "" } else { "not " }
    ))
}

fn in_packets(answer: &Answer) -> Option<String> {
    let other = answer.in_packets()?;
    let delay = other
        .longest_delay
        .map_or(String::new(), |seconds| format!(". A full queue then delays by up to {}", time(seconds)));
    Some(format!(
        "If the queue is limited in packets, set {}, counting the one being sent{delay}.",
        packets(other.limit_packets?)
    ))
}

/// What another stretch of a trace's traffic will need.
fn trust(answer: &Answer) -> Option<String> {
    let (Interval { low, high, .. }, find) = (answer.interval?, answer.question().find());
    let (verb, show) = (if find == Find::Nothing { "lose" } else { "need" }, as_asked(answer));
    let range = match (high.is_finite(), find) {
        (true, Find::Nothing) => format!("{} to {}", show(low), show(high)),
        (true, _) => format!("{} to {}: set {} to be safe", show(low), show(high), show(high)),
        (false, _) => format!("{} or more, and this capture cannot say how much more", show(low)),
    };
    let longer = short(answer.longer_capture_seconds?.ceil());
    Some(format!(
        "With 90% confidence, more of this traffic will {verb} {range}. Capture for {longer} s to narrow that."
    ))
}

fn delays(answer: &Answer) -> Option<String> {
    let late = figure(answer, "p99_delay")
        .map_or(String::new(), |seconds| format!(" and the 99th percentile is {}", time(seconds)));
    let lead = if is_path(answer) { "From end to end".into() } else { format!("At a load of {}", short(answer.load)) };
    let is_policed = matches!(answer.link().bucket(), Some((Bucket::Policer, _)));
    ((!is_policed || is_path(answer)) && (!answer.is_simulated() || answer.traffic().classes().is_empty()))
        .then(|| format!("{lead}, the mean delay is {}{late}.", time(answer.mean_delay)))
}

fn loss_by(what: &str, parts: impl Iterator<Item = String>) -> Option<String> {
    let parts = Vec::from_iter(parts);
    (2..=8).contains(&parts.len()).then(|| format!("Loss by {what}: {}.", parts.join(", ")))
}

fn by_size(answer: &Answer) -> Option<String> {
    let parts = answer.loss_by_size.iter().map(|&(size, loss)| format!("{} at {}", short(loss), bytes(size)));
    loss_by("size", parts).filter(|_| answer.limit_packets.is_none() && answer.loss > 0.0)
}

fn by_class(answer: &Answer) -> Option<String> {
    if !answer.compared().is_empty() {
        return compared::table(answer);
    } else if answer.is_simulated() {
        return simulated::by_class(answer);
    }
    let names = answer
        .traffic()
        .classes()
        .iter()
        .map(|class| class.name().map_or(String::new(), |name| format!(" for {name}")));
    loss_by("class", answer.loss_by_class.iter().zip(names).map(|(&loss, name)| short(loss) + &name))
}

fn rules_of_thumb(answer: &Answer) -> Option<String> {
    let product = bytes(figure(answer, "bandwidth_delay_bytes").filter(|_| answer.basis != Basis::Simulated)?);
    let many = figure(answer, "square_root_rule_bytes").map_or(
        "With many long flows, divide that buffer by the square root of their number".into(),
        |by_root| {
            format!("Divided by the square root of the number of long flows in this capture, it is {}", bytes(by_root))
        },
    );
    Some(format!("The bandwidth-delay product, the usual buffer for one TCP flow, is {product}. {many}."))
}

fn with_four_flows(answer: &Answer) -> Option<String> {
    let other = answer.with_four_flows()?;
    let carried = if is_path(answer) {
        format!("the path carries {} of goodput", show_rate(figure(other, "goodput_bits_per_second")?))
    } else {
        format!("the link carries {} of its rate", percent(figure(other, "utilization")?))
    };
    Some(format!("With four flows, {carried}.\n{}", simulated::by_class(other)?))
}

/// The commands that set an answer, under a line that says what they do.
fn commands(answer: &Answer) -> Vec<String> {
    if answer.is_check() {
        return tree_report::fixes(answer);
    }
    let Some(commands) = answer.tc_commands(answer.question().device()) else { return Vec::new() };
    let what = if is_path(answer) { answer.place().to_string() } else { "this".into() };
    [vec![format!("To set {what} on Linux, run:")], phrases::script(&commands)].concat()
}

/// The commands and the line for ns-3 that set an answer's link.
fn ways_to_set(answer: &Answer) -> Vec<String> {
    let is_plain = answer.queue_words().is_none() || answer.link().discipline().is_some();
    let for_ns3 = answer.ns3_queue_size().filter(|_| {
        answer.question().find() != Find::Threshold && !answer.is_check() && is_plain && !compared::keeps_queue(answer)
    });
    commands(answer).into_iter().chain(for_ns3.map(|size| format!("In ns-3, set QueueSize(\"{size}\")."))).collect()
}

/// Puts the answer at the top of a report. For traffic that `is_mostly_tcp`, the setting that suits TCP comes first.
pub fn add(report: &mut Report, answer: &Answer, is_mostly_tcp: bool) -> Result<()> {
    report.add_answer(answer)?;
    let say = |sentences: &[fn(&Answer) -> Option<String>]| {
        let said = Vec::from_iter(sentences.iter().filter_map(|sentence| sentence(answer)));
        Vec::from_iter(said.iter().flat_map(|sentence| sentence.lines()).map(String::from))
    };

    let (mut lines, suited) = (Vec::new(), answer.for_tcp().get(1).filter(|_| is_mostly_tcp));
    if let Some(suited) = suited {
        let rate = show_rate(suited.bits_per_second);
        lines.push(format!(
            "This traffic is mostly TCP or QUIC. For one such flow to get 95% of {rate}, set {}.",
            setting(suited)
        ));
        lines.push("The next figures are for the same packets, from senders that would not slow down.".into());
        report.commands = commands(suited);
        report
            .commands
            .iter_mut()
            .take(1)
            .for_each(|first| *first = "To make the setting for TCP on Linux, run:".into());
    }
    lines.extend(say(&[loss_runs::repair_of, headline, verdict, |answer| answer.reason().map(String::from)]));
    lines.extend(say(&[range, tree_report::queue, path_report::bottlenecks, given_rate, trust]));
    report.lead = lines.len();
    lines.extend(say(&[
        |answer| last_completion(answer).filter(|_| answer.question().find() != Find::Nothing),
        in_packets,
        delays,
        by_size,
        by_class,
        if_local,
        path_report::table,
        with_four_flows,
        tree_report::leaves,
        loss_runs::runs_of,
        rules_of_thumb,
    ]));
    // Where the setting was given, its figures are the answer and there is nothing to do. To name a device asks for commands.
    let is_given = matches!(answer.question().find(), Find::Nothing | Find::Flows | Find::Code(_));
    let names_device = answer.question().device() != "eth0" && !answer.is_check();
    if answer.is_check() || (suited.is_none() && (!is_given || names_device)) {
        report.commands = ways_to_set(answer);
    } else {
        report.offered = ways_to_set(answer);
        report.offered_warnings =
            answer.tc_notes().into_iter().filter(|note| !note.contains("plays no part")).collect();
    }
    report.offered.extend(loss_runs::netem_commands(answer.netem("DEVICE")));
    if answer.is_check() {
        // The warnings are what a check finds, and they say why each fix is needed.
        (report.lead, report.has_all_warnings_first) = (lines.len(), true);
    }
    report.lines.splice(0..0, lines);
    report.title = headline(answer).unwrap_or_default();
    Ok(())
}
