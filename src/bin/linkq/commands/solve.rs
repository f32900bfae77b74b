//! `linkq solve`.

use super::link_flags::{self, Flags, SOLVE};
use super::tables::Sources;
use super::{link_report, shapers, varying};
use crate::report::Report;
use anyhow::Result;
use linkq::Find;

#[derive(clap::Args)]
#[command(
    after_help = "A DISTRIBUTION is exponential, erlang:PHASES, scv:SCV, pareto:SHAPE, lomax:SHAPE, weibull:SHAPE, \
                        lognormal:SIGMA, or a file from `linkq fit`.\n\n\
                        A CLASS may start with call, video-call, game, stream, web, download or upload, which stand for usual \
                        words and goals, as in call,flows=20. Any class takes name=TEXT, and goals of its own: loss, goodput, \
                        max-delay, mean-delay, p99-delay, mean-completion, p99-completion and last-completion, as in p99-delay=30ms.\n\n\
                        Otherwise a CLASS is flows=150,rate=80kbit,bytes=200 or, for video, flows=20,rate=4Mbit,fps=30; \
                        add on=1s,off=1.35s for flows that pause. Background traffic is poisson=5Mbit,bytes=1500.\n\n\
                        Long TCP flows are tcp=cubic,flows=4,rtt=40ms, with reno, cubic, bbr or dctcp; rtt may be a range, as \
                        10ms-100ms. Transfers that start at random are tcp=cubic,transfers=8,size=60kb,rtt=40ms, for 8 a \
                        second; add sizes=exponential or another DISTRIBUTION with a shape. With a size and no transfers, as in \
                        tcp=cubic,flows=32,size=64kb, all of them start together. Each takes ecn=on, offload=off, \
                        window=BYTES or none, min-rto=TIME, line=RATE, bytes=FRAME, and local=on for a sender on the \
                        machine that has the first queue.\n\n\
                        Video takes frame=BYTES in place of rate, keyframe=2s, keyframe_ratio=8, variation=0.3, and pace=on or line=RATE.\n\n\
                        Any class takes band=N for prio and drr, class=1:10 for a tree from --tc, dscp=ef or another code point \
                        for CAKE's tins, and host=N for CAKE's host isolation. \
                        On a path, reverse=on sends its data the way back, and hops=2 or hops=2-3 makes it cross only those.\n\n\
                        The WORDS of a hop are joined by commas, and are rate, rates, rates-with, limit, capacity, burst, police, queue, \
                        path-loss, overhead, mpu, atm and ptm."
)]
pub struct Arguments {
    #[command(flatten)]
    flags: Flags<SOLVE>,
}

pub fn run(arguments: &Arguments, draws: bool, has_all_fields: bool) -> Result<Report> {
    let words = arguments.flags.words()?;
    let answer = link_flags::answer(link_flags::question(&words, None)?)?;
    let mut report = Report::default();
    if matches!(answer.question().find(), Find::Sqm | Find::Shaper(_)) {
        return shapers::add(&mut report, &answer).map(|()| report);
    }
    if matches!(answer.question().find(), Find::FixedShaper | Find::Autorate) {
        return varying::add(&mut report, &answer).map(|()| report);
    }
    link_report::add(&mut report, &answer, false)?;
    Sources { link: answer.link(), model: Some(answer.traffic()), replay: None, tolerance: words.tolerance() }
        .add_both(&mut report, &answer, draws, has_all_fields);
    Ok(report)
}
