//! The one table of an answer's figures.
//!
//! C's constants, the accessors of C++ and Python, the JSON and the manual's list all follow from it. A row's place is
//! its constant in C, so a new row goes at the end.

use super::answer::Answer;
use super::goal::Concern;
use super::question::Find;
use crate::error::{self, Result, fail};
use crate::network::{Direction, Way};

/// A number that an answer can give.
///
/// ```
/// assert!(linkq::FIGURES.iter().any(|figure| figure.name == "p99_delay" && figure.unit == "delay"));
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Figure {
    /// Its name in every language.
    pub name: &'static str,
    /// What it is counted in. A `delay` is in seconds, and in JSON in milliseconds, with `_ms` after its name.
    pub unit: &'static str,
    /// A sentence or two for the reader.
    pub meaning: &'static str,
    read: Reader,
}

type Reader = fn(&Answer) -> Result<Option<f64>>;

macro_rules! figures {
    ($answer:ident; $($name:ident, $unit:literal, $value:expr, $meaning:literal;)*) => {
        &[$(Figure { name: stringify!($name), unit: $unit, meaning: $meaning, read: |$answer| Ok($value.into()) }),*]
    };
}

/// Every figure.
pub const FIGURES: &[Figure] = figures! { a;
    bits_per_second, "bit/s", a.bits_per_second, "The link's rate.";
    load, "share", a.load, "The traffic that is offered to the link, divided by the link's rate.";
    limit_packets, "packets", a.limit_packets.map(|count| count as f64), "The queue's limit, if it is in packets.";
    limit_bytes, "bytes", a.limit_bytes, "The queue's limit, if it is in bytes or in time.";
    limit_seconds, "seconds", a.limit_seconds, "The time that the link takes to send `limit_bytes`.";
    burst_bytes, "bytes", a.burst_bytes, "The burst of the shaper's or the policer's token bucket.";
    loss, "share", a.loss, "The share of packets that the link drops.";
    byte_loss, "share", a.byte_loss, "The share of bytes that the link drops.";
    idle, "share", a.idle, "The share of time in which the link has nothing to send.";
    mean_delay, "delay", a.mean_delay,
        "The mean time from the arrival of an accepted packet until the link has sent it, or a shaper lets it go.";
    mean_length, "mean packets", a.mean_length, "The mean number of packets in the queue, with the one being sent.";
    longest_delay, "delay", a.longest_delay, "The delay of a full queue, which no accepted packet exceeds.";
    mean_backlog_bytes, "bytes", a.mean_backlog_bytes, "The mean over time of the bytes that wait to be sent.";
    largest_frame_bytes, "bytes", a.largest_frame_bytes, "The size of the largest packet on the wire.";
    mean_frame_bytes, "bytes", a.mean_frame_bytes, "The mean size of a packet on the wire.";
    lossless_limit_bytes, "bytes", a.lossless_limit_bytes,
        "For periodic flows that fit the link, the limit that drops nothing even if all of them send at once.";
    error, "share", a.error, "For an approximate answer, an estimate of the relative error of its loss.";
    low, "as asked", a.interval.map(|interval| interval.low),
        "The low end of the interval of the figure that was asked for: the loss, the limit, the burst, the rate or the flows.";
    high, "as asked", a.interval.map(|interval| interval.high),
        "The high end of that interval. It is infinite if the data set no bound.";
    least_loss, "share", a.least_loss, "The least loss that the packets behind the answer are enough to measure.";
    replayed_limit, "as asked", a.replayed_limit, "For a limit found from a capture, the limit that those very packets need.";
    longer_capture_seconds, "seconds", a.longer_capture_seconds,
        "For a capture, how long a capture would have to be to measure this loss and to halve the interval.";
    rate_for_short_delay, "bit/s", a.rate_for_short_delay,
        "Where the limit that was found delays by over 100 ms, the rate that meets the goal within 100 ms.";
    sizes, "count", a.loss_by_size.len() as f64, "The number of packet sizes that have a loss of their own.";
    classes, "count", a.loss_by_class.len() as f64, "The number of classes of flows.";
    p99_delay, "delay", a.p99_delay()?, "The delay that 99% of the accepted packets do not exceed.";
    utilization, "share", a.utilization(), "The share of the link's rate that carries traffic, headers included.";
    goodput_bits_per_second, "bit/s", a.carried().goodput,
        "The rate that gets through, without the link's framing. For TCP it counts the payload alone.";
    buffer_packets, "packets", a.in_packets().unwrap_or(a).limit_packets.map(|count| count as f64),
        "The limit in packets, also where that was found beside a limit in bytes.";
    buffer_bytes, "bytes", a.buffer_bytes().map(f64::ceil),
        "The most bytes that the queue can hold, also where its limit is in packets.";
    buffer, "delay", a.buffer_bytes().map(|bytes| 8.0 * bytes / a.bits_per_second),
        "The time that the link takes to send `buffer_bytes`.";
    loss_target, "share", a.question().target(Concern::Loss), "The loss that the question allowed.";
    flows, "flows", a.findings.flows.map(|count| count as f64), "For a question of admission, the most flows that fit.";
    given_bits_per_second, "bit/s", a.question().options.given_rate.filter(|_| a.question().find == Find::Rate),
        "Where a rate was found, the rate that the question gave to compare it with.";
    bandwidth_delay_bytes, "bytes", a.rules_of_thumb()?.map(|rules| rules[0]),
        "If the question has a round-trip time, the bandwidth-delay product.";
    square_root_rule_bytes, "bytes", a.rules_of_thumb()?.zip(a.question().options.long_flows).map(|known| known.0[1]),
        "The bandwidth-delay product divided by the square root of the number of long TCP flows, if that is known.";
    asked, "as asked", a.interval.map(|interval| interval.value), "The figure that `low` and `high` are the ends for.";
    confidence, "share", a.findings.interval.map(|estimated| estimated.confidence),
        "How often the interval holds the true figure: 0.9 for a capture, and otherwise 0.95.";
    loss_is_bound, "flag", f64::from(a.outcome.loss_is_bound),
        "1 if the loss is too rare for the method to resolve, so that `loss` is only an upper bound, and otherwise 0.";
    marked, "share", a.counts().and_then(|counts| counts.marked), "The share of packets that the queue marks for ECN.";
    fairness, "share", a.counts().and_then(|counts| counts.fairness),
        "Jain's index of the long TCP flows' goodputs: 1 if all are equal, and 1/n if one of n takes all. Flows even out over a longer time than a run, so its interval reaches 1.";
    mean_completion, "delay", a.completions().map(|times| times.excess(0.0)).transpose()?,
        "The mean time that a TCP transfer takes, from its SYN to the last acknowledgment.";
    median_completion, "delay", a.completions().map(|times| times.exceeded_by(0.5)).transpose()?,
        "The time that half of the transfers do not exceed.";
    p99_completion, "delay", a.completions().map(|times| times.exceeded_by(0.01)).transpose()?,
        "The time that 99% of the transfers do not exceed.";
    utilization_target, "share", a.question().target(Concern::Utilization), "The utilisation that the question asked for.";
    tcp_utilization, "share", a.with_tcp(0)?.map(Answer::utilization),
        "For traffic that does not react, the share of the link that one CUBIC flow would get at this setting.";
    tcp_p99_delay, "delay", a.with_tcp(0)?.map(Answer::p99_delay).transpose()?.flatten(),
        "The 99th percentile of the delay that this CUBIC flow would cause.";
    tcp_limit_bytes, "bytes", a.with_tcp(1)?.and_then(|suited| suited.limit_bytes),
        "If this limit is bad for that flow, the least limit at which it gets 95% of the link.";
    tcp_burst_bytes, "bytes", a.with_tcp(1)?.and_then(|suited| suited.burst_bytes),
        "If this policer is bad for that flow, the least burst at which it gets 95% of the link.";
    whole_frames, "share", a.counts().and_then(|counts| counts.whole_frames), "The share of video frames that lose no packet.";
    loss_after_loss, "share", a.runs().map(|runs| runs.loss_after_loss),
        "With the option `block`, the chance that a flow's packet is lost if the one before it was.";
    mean_loss_run, "mean packets", a.runs().map(|runs| 1.0 / (1.0 - runs.loss_after_loss)),
        "With the option `block`, the mean number of a flow's packets that are lost in a row.";
    fec_overhead, "share", a.repair().map(|repair| repair.code.overhead()), "The parity packets for each packet of data.";
    fec_delay, "delay", a.findings.protection.map(|protection| protection.delay), "The longest that the receiver waits to repair a packet.";
    failed_blocks, "share", a.repair().map(|repair| repair.failed_blocks), "The share of the code's blocks that cannot be restored.";
    residual_loss, "share", a.repair().map(|repair| repair.residual_loss), "The share of the protected packets that stay lost.";
    meets_goals, "flag", a.meets_goals().map(f64::from),
        "1 if every goal is met, and 0 if one is missed. It is not known if there is no goal, or if the method cannot tell.";
    round_trip, "delay", a.round_trip(),
        "For one class, its mean round trip under load: that of the empty path, and the delays of both ways.";
    return_delay, "delay", a.return_delay(),
        "For one class, the mean delay on the way back of its acknowledgments, or of a small reply if it is not TCP.";
    ack_loss, "share", a.counts().and_then(|counts| counts.ack_loss),
        "The share of acknowledgments that are dropped or filtered out, where they cross a queue.";
    hop, "place", (a.place().index + 1) as f64,
        "The hop whose rate and limit the answer has, counted from 1 along its way. A search finds this hop's setting.";
    is_reverse, "flag", f64::from(a.place().way == Way::Back), "1 if that hop is on the way back, and otherwise 0.";
    bottleneck, "place", a.bottleneck(Way::Out).map(|place| (place.index + 1) as f64),
        "The hop of the way out that carries the greatest share of its rate, counted from 1.";
    reverse_bottleneck, "place", a.bottleneck(Way::Back).map(|place| (place.index + 1) as f64),
        "The hop of the way back that carries the greatest share of its rate, counted from 1.";
    download_bits_per_second, "bit/s", a.shaper(Direction::Download).map(|shaper| shaper.bits_per_second()),
        "Where a router's shapers were found, the rate to set for the download.";
    upload_bits_per_second, "bit/s", a.shaper(Direction::Upload).map(|shaper| shaper.bits_per_second()),
        "Where a router's shapers were found, the rate to set for the upload.";
    ack_filter, "flag", a.shaper(Direction::Upload).and_then(|shaper| shaper.discipline()?.get("ack-filter")),
        "1 if the upload's shaper should have CAKE's ACK filter, and otherwise 0.";
    leaves, "count", a.leaves().len() as f64, "The number of a tree's leaves that have figures of their own.";
    burst_seconds, "seconds", a.burst_bytes.map(|bytes| 8.0 * bytes / a.bits_per_second),
        "The time in which the link's rate refills `burst_bytes`.";
    run_seconds, "seconds", a.counts().map(|counts| counts.seconds / counts.runs.len().max(1) as f64),
        "For a simulation, the time that was counted in each of its independent runs, which the option `seconds` sets.";
    most_limit, "as asked", a.findings.most_limit,
        "Where a limit was found and a greater one would miss a goal on the delay, the greatest that meets all goals.";
    least_bits_per_second, "bit/s", a.link().rates().map(|rates| a.bits_per_second * rates.least_bits_per_second() / rates.mean_bits_per_second()),
        "Where the link's rate varies, the least. `bits_per_second` is then the mean.";
    most_bits_per_second, "bit/s", a.link().rates().map(|rates| a.bits_per_second * rates.most_bits_per_second() / rates.mean_bits_per_second()),
        "Where the link's rate varies, the greatest.";
    p95_delay, "delay", a.counts().and(a.outcome.delays.spread.as_ref()).map(|_| a.delay_quantile(0.95)).transpose()?,
        "For a simulation, the delay that 95% of the accepted packets do not exceed.";
    last_completion, "delay", a.counts().and_then(|counts| counts.last_completion),
        "For TCP transfers that start together, the mean time until the last of them ends.";
    threshold_bytes, "bytes", a.threshold_bytes(), "Where the queue marks every packet above a threshold, that threshold.";
    threshold, "delay", a.threshold_bytes().map(|bytes| 8.0 * bytes / a.bits_per_second),
        "The time that the link takes to send `threshold_bytes`.";
};

/// The same without their words, so that a program that reads figures only by their place does not hold those.
pub(crate) const READERS: [Reader; FIGURES.len()] = {
    let (mut readers, mut place) = ([FIGURES[0].read; FIGURES.len()], 0);
    while place < FIGURES.len() {
        readers[place] = FIGURES[place].read;
        place += 1;
    }
    readers
};

impl Figure {
    /// Its value in an answer, or `None` if it is not known or does not apply there.
    pub fn of(self, answer: &Answer) -> Result<Option<f64>> {
        (self.read)(answer)
    }

    pub(crate) fn named(name: &str) -> Result<Self> {
        let Some(figure) = FIGURES.iter().find(|figure| figure.name == name) else {
            fail!(InvalidArgument, "name is {:?}: there is no such figure", error::excerpt(name))
        };
        Ok(*figure)
    }
}

impl Answer {
    /// The figure that has this name in [`FIGURES`], or `None` if it is not known or does not apply.
    pub fn figure(&self, name: &str) -> Result<Option<f64>> {
        Figure::named(name)?.of(self)
    }

    fn threshold_bytes(&self) -> Option<f64> {
        self.link().discipline().filter(|_| cfg!(feature = "sim"))?.threshold_bytes(self.link().bytes_per_second())
    }

    fn completions(&self) -> Option<&dyn super::engine::Spread> {
        self.outcome.completions()
    }

    pub(super) fn utilization(&self) -> f64 {
        self.carried().utilization
    }

    /// The answer for one CUBIC flow at this setting, and then that at the setting that suits it.
    fn with_tcp(&self, place: usize) -> Result<Option<&Self>> {
        Ok(self.tcp_check()?.and_then(|check| check.answers.get(place)))
    }

    /// The class that this answer is for, if it is for one alone.
    fn only_class(&self) -> Option<usize> {
        let is_whole = self.case.rest.is_empty() || !self.outcome.hops.is_empty();
        self.findings.class.or((is_whole && self.traffic().routes().count() == 1).then_some(0))
    }

    /// It is 0 where the way back has no queue, or carries nothing.
    fn return_delay(&self) -> Option<f64> {
        let (route, shape) = (self.traffic().routes().nth(self.only_class()?)?, self.case.rest.shape);
        let counts = self.counts().filter(|_| !shape.returned(route).is_empty());
        counts.map_or(Some(0.0), |counts| counts.return_delay)
    }

    /// A class that is not TCP has the question's round-trip time, or else the shortest of TCP's.
    fn round_trip(&self) -> Option<f64> {
        let classes = self.traffic().classes();
        let of_tcp = |class: &crate::traffic::FlowClass| class.as_tcp().map(|tcp| 0.5 * (tcp.rtt[0] + tcp.rtt[1]));
        let own = classes.get(self.only_class()?).and_then(of_tcp);
        let empty = own.or(self.question().options.rtt).or(classes.iter().filter_map(of_tcp).reduce(f64::min))?;
        Some(empty + self.mean_delay + self.return_delay()?)
    }

    /// A limit in packets holds the most when all are the largest; a distribution of sizes has only its mean.
    fn buffer_bytes(&self) -> Option<f64> {
        let frame = self.case.offered.largest_frame.unwrap_or(self.case.offered.mean_frame);
        self.limit_bytes.or(self.limit_packets.map(|count| count as f64 * frame))
    }

    fn rules_of_thumb(&self) -> Result<Option<[f64; 2]>> {
        let options = self.question().options;
        options.rtt.map(|rtt| self.link().rules_of_thumb(rtt, options.long_flows.unwrap_or(1.0))).transpose()
    }
}
