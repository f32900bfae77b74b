//! An answer about a link, in words and as facts.

use super::link_flags::{Answers, Question, QuestionFlags};
use super::packets;
use crate::report::Report;
use anyhow::Result;
use linkq::wording::{short, show_rate};
use linkq::{Answer, Basis, Bucket, Interval, Warnings};
use serde_json::json;

fn ms(seconds: f64) -> String {
    format!("{} ms", short(1e3 * seconds))
}

fn bytes(bytes: f64) -> String {
    format!("{} bytes", short(bytes))
}

fn limit_in_words(answer: &Answer) -> String {
    match (answer.limit_packets, answer.limit_bytes.zip(answer.limit_seconds)) {
        (Some(count), _) => format!("a limit of {}", packets(count)),
        (_, Some((limit, seconds))) => format!("a limit of {} ({})", bytes(limit), ms(seconds)),
        _ => "no limit".into(),
    }
}

/// The limit and the bucket.
fn setting(answers: &Answers) -> String {
    match answers.link.bucket() {
        Some((Bucket::Policer, burst)) => format!("a policer's burst of {}", bytes(burst)),
        Some((_, burst)) => format!("{} behind a burst of {}", limit_in_words(&answers.answer), bytes(burst)),
        None => limit_in_words(&answers.answer),
    }
}

fn headline(Answers { question, answer, in_packets, .. }: &Answers, setting: String, loss: f64) -> Vec<String> {
    let rate = show_rate(answer.bits_per_second);
    let target = if loss == 0.0 { "no loss".into() } else { format!("a loss of {}", short(loss)) };
    let bound = if answer.warnings.contains(Warnings::UNIDENTIFIABLE) { "at most " } else { "" };
    let mut lines = vec![match question {
        Question::Outcome => format!("Loss {bound}{} at {rate} with {setting}.", short(answer.loss)),
        Question::Limit | Question::Burst => format!("For {target} at {rate}, set {bound}{setting}."),
        Question::Rate => format!("For {target}, the least rate is {bound}{rate}, with {setting}."),
    }];
    if let Some((count, other)) = in_packets
        .as_ref()
        .filter(|_| answer.limit_packets.is_none())
        .and_then(|other| Some((other.limit_packets?, other)))
    {
        let delay =
            other.longest_delay.map_or(String::new(), |seconds| format!(", which can delay by {}", ms(seconds)));
        lines.push(format!("Or, where the limit is in packets: {} with the one being sent{delay}.", packets(count)));
    }
    lines
}

/// What another stretch of a trace's traffic will need.
fn trust(Answers { question, answer, .. }: &Answers) -> Option<String> {
    let Interval { low, high, .. } = answer.interval?;
    let (verb, show): (_, fn(f64) -> String) = match question {
        Question::Outcome => ("lose", short),
        Question::Rate => ("need", show_rate),
        _ if answer.limit_packets.is_some() && *question == Question::Limit => ("need", |count| packets(count as u64)),
        _ => ("need", bytes),
    };
    let range = match (high.is_finite(), question) {
        (true, Question::Outcome) => format!("{} to {}", show(low), show(high)),
        (true, _) => format!("{} to {}: set {} to be safe", show(low), show(high), show(high)),
        (false, _) => format!("{} or more, and this capture cannot say how much more", show(low)),
    };
    let longer = answer
        .longer_capture_seconds
        .map_or(String::new(), |seconds| format!(" Capture for {} s to narrow that.", short(seconds.ceil())));
    Some(format!("More of this traffic will {verb} {range}.{longer}"))
}

fn delays(answer: &Answer, report: &mut Report) -> String {
    let late =
        answer.delay_quantile(0.99).map_err(|error| report.warnings.push(format!("no percentile: {error}"))).ok();
    report.fact("p99_delay_ms", late.map(|seconds| 1e3 * seconds));
    let late = late.map_or(String::new(), |seconds| format!(" and the 99th percentile {}", ms(seconds)));
    format!("At load {}, the mean delay is {}{late}.", short(answer.load), ms(answer.mean_delay))
}

fn record_buffer(report: &mut Report, Answers { question, answer, in_packets, .. }: &Answers) {
    let speed = answer.bits_per_second / 8.0;
    let in_packets = in_packets.as_ref().unwrap_or(answer);
    // A limit in packets holds the most when all are the largest; a law of sizes has only its mean.
    let held =
        answer.limit_packets.map(|count| count as f64 * answer.largest_frame_bytes.unwrap_or(answer.mean_frame_bytes));
    let limit = answer.limit_bytes.or(held);
    report.fact("buffer_packets", in_packets.limit_packets);
    report.number("buffer_bytes", limit.map(f64::ceil));
    report.fact("buffer_ms", limit.map(|bytes| 1e3 * bytes / speed));
    report.fact("bytes_are_rough", answer.limit_packets.is_some() && answer.largest_frame_bytes.is_none());
    report.number("burst_bytes", answer.burst_bytes);
    if answer.longer_capture_seconds.is_none() {
        return;
    }
    let interval_for = |asked: Question, answer: &Answer| answer.interval.filter(|_| *question == asked);
    report.ends(
        "buffer_packets",
        interval_for(Question::Limit, in_packets).filter(|_| in_packets.limit_packets.is_some()),
        1.0,
    );
    let in_bytes = interval_for(Question::Limit, answer).filter(|_| answer.limit_bytes.is_some());
    report.ends("buffer_bytes", in_bytes, 1.0);
    report.ends("buffer_ms", in_bytes, 1e3 / speed);
    for (name, asked) in
        [("loss", Question::Outcome), ("burst_bytes", Question::Burst), ("bits_per_second", Question::Rate)]
    {
        if *question == asked {
            report.ends(name, answer.interval, 1.0);
        }
    }
    report.fact("longer_capture_seconds", answer.longer_capture_seconds);
}

fn record_outcome(report: &mut Report, answer: &Answer) {
    report.fact("packet_bytes", answer.mean_frame_bytes);
    report.fact("bits_per_second", answer.bits_per_second);
    report.fact("load", answer.load);
    report.fact("loss", answer.loss);
    report.fact("byte_loss", answer.byte_loss);
    report.fact(
        "loss_by_size",
        answer
            .loss_by_size
            .iter()
            .map(|(bytes, loss)| json!({"bytes": *bytes as u64, "loss": loss}))
            .collect::<Vec<_>>(),
    );
    if !answer.loss_by_class.is_empty() {
        report.fact("loss_by_class", answer.loss_by_class.clone());
        report.number("lossless_limit_bytes", answer.lossless_limit_bytes);
    }
    report.fact("idle", answer.idle);
    report.fact("mean_length", answer.mean_length);
    report.fact("mean_delay_ms", 1e3 * answer.mean_delay);
    report.fact("longest_delay_ms", answer.longest_delay.map(|seconds| 1e3 * seconds));
    report.fact("basis", answer.basis.name());
    report.fact("exact", answer.basis == Basis::Exact);
    report.fact("rate_for_100_ms", answer.rate_for_short_delay);
}

/// Puts the answer at the top of a report. `flows` is the number of long flows, if that is known.
pub fn add(report: &mut Report, answers: &Answers, flags: &QuestionFlags, flows: Option<f64>) -> Result<()> {
    let answer = &answers.answer;
    record_buffer(report, answers);
    record_outcome(report, answer);
    report.fact("loss_target", (answers.question != Question::Outcome).then_some(flags.loss));
    let mut lines = headline(answers, setting(answers), flags.loss);
    lines.extend(trust(answers));
    if !matches!(answers.link.bucket(), Some((Bucket::Policer, _))) {
        lines.push(delays(answer, report));
    }
    let list = |parts: Vec<String>| (2..=8).contains(&parts.len()).then(|| parts.join(", "));
    let by_size =
        list(answer.loss_by_size.iter().map(|&(size, loss)| format!("{} at {}", short(loss), bytes(size))).collect());
    lines.extend(
        by_size
            .filter(|_| answer.limit_packets.is_none() && answer.loss > 0.0)
            .map(|list| format!("Loss by size: {list}.")),
    );
    lines.extend(
        list(answer.loss_by_class.iter().map(|&loss| short(loss)).collect())
            .map(|list| format!("Loss by class: {list}.")),
    );

    if let Some(rtt) = flags.rtt {
        let [product, by_root] = answers.link.rules_of_thumb(rtt, flows.unwrap_or(1.0).max(1.0))?;
        report.number("bandwidth_delay_bytes", Some(product));
        report.number("square_root_rule_bytes", flows.map(|_| by_root));
        let root = match flows {
            Some(flows) => {
                format!("the square-root rule {} for {} flows", bytes(by_root), short(flows.max(1.0).round()))
            }
            None => "the square-root rule that over the root of the number of long flows".into(),
        };
        lines.push(format!("Rules of thumb for TCP: the bandwidth-delay product is {}, and {root}.", bytes(product)));
    }

    let commands = answer.tc_commands(&flags.dev);
    lines.extend(commands.iter().flat_map(|commands| commands.lines()).map(|command| format!("  {command}")));
    lines.extend(answer.ns3_queue_size().map(|size| format!("  ns-3: QueueSize(\"{size}\")")));
    report.fact("tc", commands);
    report.fact("tc_fifo", answer.tc_fifo_command(&flags.dev));
    report.fact("tc_packets", answers.in_packets.as_ref().and_then(|answer| answer.tc_commands(&flags.dev)));
    report.fact("ns3_queue_size", answer.ns3_queue_size());
    report.lines.splice(0..0, lines);

    let notes = answer
        .notes
        .iter()
        .chain(answers.in_packets.iter().filter(|other| other.basis != answer.basis).flat_map(|other| &other.notes));
    notes.for_each(|note| report.warn_once(note.clone()));
    let warnings = answer.warnings | answers.in_packets.as_ref().map_or_else(Warnings::default, |other| other.warnings);
    report.warn(Warnings(warnings.0 & Warnings::MODEL_MISMATCH.0));
    Ok(())
}
