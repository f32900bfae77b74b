//! An answer about a link, in sentences.

use super::phrases::{self, bytes, figure, is_path, loss, ms, packets, percent};
use super::{compared, loss_runs, path_report, simulated, tree_report};
use crate::report::Report;
use anyhow::Result;
use linkq::wording::{short, show_rate};
use linkq::{Answer, Basis, Bucket, Find, Interval, Warnings};

/// The limit and the bucket.
fn setting(answer: &Answer) -> String {
    let limit = match (answer.limit_packets, answer.limit_bytes.zip(answer.limit_seconds)) {
        (Some(count), _) => format!("a limit of {}", packets(count)),
        (_, Some((limit, seconds))) => format!("a limit of {} ({})", bytes(limit), ms(seconds)),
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
    match answer.link().bucket() {
        Some((Bucket::Policer, burst)) => format!("a policer's burst of {}", bytes(burst)),
        Some((_, burst)) => format!("{limit} behind a burst of {}", bytes(burst)),
        None => limit,
    }
}

/// The goals that a search has met.
fn target(answer: &Answer) -> String {
    let loss = figure(answer, "loss_target")
        .map(|loss| if loss > 0.0 { format!("a loss of {}", short(loss)) } else { "no loss".into() });
    let seeks_room = matches!(answer.question().find(), Find::Limit(_) | Find::AnyLimit | Find::Burst(_));
    let share = figure(answer, "utilization_target")
        .filter(|_| seeks_room)
        .map(|share| format!("a utilisation of {}", percent(share)));
    let bounds_delay = matches!(answer.question().find(), Find::Flows);
    let delay = answer.verdicts().iter().find(|verdict| bounds_delay && verdict.goal.name() == "max-delay");
    let delay = delay.map(|verdict| format!("a delay of at most {}", ms(verdict.goal.target())));
    Vec::from_iter(share.into_iter().chain(loss).chain(delay)).join(" and ")
}

/// Whether the goals are met, unless the headline says that a setting was found for them. A warning names each that is not.
fn verdict(answer: &Answer) -> Option<String> {
    let is_given = matches!(answer.question().find(), Find::Nothing | Find::Discipline);
    let has_unnamed = answer.verdicts().iter().any(|verdict| verdict.goal.name() == "p99-delay");
    match answer.meets_goals() {
        _ if answer.verdicts().is_empty() => None,
        Some(true) => (is_given || has_unnamed).then(|| phrases::GOALS_MET.into()),
        Some(false) => Some("The goals are not met.".into()),
        None => Some("It is not known whether the goals are met.".into()),
    }
}

fn headline(answer: &Answer) -> Option<String> {
    let (rate, setting, target) = (show_rate(answer.bits_per_second), setting(answer), target(answer));
    let on_hop = if is_path(answer) { format!(" on {}", answer.place()) } else { String::new() };
    let has_tcp = answer.traffic().classes().iter().any(|class| class.algorithm().is_some());
    let bound = if answer.warnings.contains(Warnings::UNIDENTIFIABLE) { "at most " } else { "" };
    Some(match answer.question().find() {
        Find::Discipline if answer.compared().first().is_some_and(|present| present.link() == answer.link()) => {
            format!("For this traffic at {rate}, keep the present queue{on_hop}.")
        }
        Find::Discipline => format!("For this traffic at {rate}, use {setting}{on_hop}."),
        Find::Flows if is_path(answer) => {
            format!("For {target} in every class, {} more flows fit on this path.", figure(answer, "flows")?)
        }
        Find::Nothing | Find::Code(_) if is_path(answer) => format!(
            "From end to end, the path carries {} of goodput and loses {bound}{}.",
            show_rate(figure(answer, "goodput_bits_per_second")?),
            loss(answer)
        ),
        Find::Flows => format!(
            "For {target} in every class at {rate} with {setting}, {} more flows fit.",
            figure(answer, "flows")?
        ),
        Find::Nothing if has_tcp => format!(
            "With {setting}, the link carries {} of its {rate} and loses {}.",
            percent(figure(answer, "utilization")?),
            loss(answer)
        ),
        Find::Nothing | Find::Code(_) => format!("Loss {bound}{} at {rate} with {setting}.", loss(answer)),
        Find::Rate => format!("For {target}, the least rate{on_hop} is {bound}{rate}, with {setting}."),
        _ => format!("For {target} at {rate}, set {bound}{setting}{on_hop}."),
    })
}

fn given_rate(answer: &Answer) -> Option<String> {
    let given = figure(answer, "given_bits_per_second")?;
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
        .map_or(String::new(), |seconds| format!(". A full queue then delays by up to {}", ms(seconds)));
    Some(format!(
        "If the queue is limited in packets, set {}, counting the one being sent{delay}.",
        packets(other.limit_packets?)
    ))
}

/// What another stretch of a trace's traffic will need.
fn trust(answer: &Answer) -> Option<String> {
    let (Interval { low, high, .. }, find) = (answer.interval?, answer.question().find());
    let (verb, show): (_, fn(f64) -> String) = match find {
        Find::Nothing => ("lose", short),
        Find::Rate => ("need", show_rate),
        Find::Limit(linkq::Unit::Seconds) => ("need", ms),
        Find::Limit(_) | Find::AnyLimit if answer.limit_packets.is_some() => ("need", |count| packets(count as u64)),
        _ => ("need", bytes),
    };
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
        .map_or(String::new(), |seconds| format!(" and the 99th percentile is {}", ms(seconds)));
    let lead = if is_path(answer) { "From end to end".into() } else { format!("At a load of {}", short(answer.load)) };
    let is_policed = matches!(answer.link().bucket(), Some((Bucket::Policer, _)));
    ((!is_policed || is_path(answer)) && (!answer.is_simulated() || answer.traffic().classes().is_empty()))
        .then(|| format!("{lead}, the mean delay is {}{late}.", ms(answer.mean_delay)))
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
    loss_by("class", answer.loss_by_class.iter().map(|&loss| short(loss)))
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

/// Puts the answer at the top of a report. For traffic that `is_mostly_tcp`, the setting that suits TCP comes first.
///
/// The commands follow the answer, unless they would harm TCP: the warning of that then stands between the two.
pub fn add(report: &mut Report, answer: &Answer, is_mostly_tcp: bool) -> Result<()> {
    report.add_answer(answer)?;
    let say = |sentences: &[fn(&Answer) -> Option<String>]| {
        let said = Vec::from_iter(sentences.iter().filter_map(|sentence| sentence(answer)));
        Vec::from_iter(said.iter().flat_map(|sentence| sentence.lines()).map(String::from))
    };

    let (mut lines, suited) = (Vec::new(), answer.for_tcp().get(1));
    if let Some(suited) = suited.filter(|_| is_mostly_tcp) {
        let rate = show_rate(suited.bits_per_second);
        lines.push(format!(
            "This traffic is mostly TCP or QUIC. For one such flow to get 95% of {rate}, set {}.",
            setting(suited)
        ));
        lines.extend(commands(suited));
        lines.push("The rest of this answer is for the same packets, from senders that would not slow down.".into());
    }
    lines.extend(say(&[loss_runs::repair_of, headline, verdict]));
    let after_headline = lines.len();
    // Where the setting was given, its figures are the answer and there is nothing to do.
    let is_given = matches!(answer.question().find(), Find::Nothing | Find::Flows | Find::Code(_));
    let mut to_set = commands(answer);
    to_set.extend(
        answer
            .ns3_queue_size()
            .filter(|_| !answer.is_check() && (answer.queue_words().is_none() || answer.link().discipline().is_some()))
            .map(|size| format!("In ns-3, set QueueSize(\"{size}\").")),
    );
    lines.extend(say(&[tree_report::queue, path_report::bottlenecks, given_rate, trust]));
    // A path that was given has no one setting to offer.
    to_set.retain(|_| !(is_given && is_path(answer)) || answer.is_check());
    lines.extend(to_set.extract_if(.., |_| !is_given));
    report.lead = if suited.is_some() { after_headline } else { lines.len() };
    lines.extend(say(&[
        in_packets,
        delays,
        by_size,
        by_class,
        path_report::table,
        with_four_flows,
        tree_report::leaves,
        loss_runs::runs_of,
        rules_of_thumb,
    ]));
    if answer.is_check() {
        // The warnings are what a check finds, and they say why each fix is needed.
        (report.lead, report.has_all_warnings_first) = (lines.len(), true);
    }
    lines.extend(to_set);
    report.lines.splice(0..0, lines);
    Ok(())
}
