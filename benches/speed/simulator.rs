//! The packet simulator: its cost for each packet, and whole questions. `make ns3` sets it beside ns-3.

use crate::Bench;

fn seconds(bench: &mut Bench, name: &str, words: &str) -> f64 {
    bench.time(&format!("simulator: {name}"), || linkq::ask(words).unwrap())
}

fn packets(bench: &mut Bench) {
    let mut cost = |queue: &str, flows: u32| {
        let words = format!(
            "rate={}Mbit {queue} source=tcp=cubic,flows={flows},offload=off seconds={} warm-up=0 runs=1",
            5 * flows,
            20_000 / flows
        );
        seconds(bench, &format!("{queue}, {flows} flows"), &words)
    };
    let (plain, crowded) = (cost("limit=40ms", 10), cost("limit=40ms", 1000));
    let managed = ["codel", "fq_codel", "cake", "pie", "red", "prio", "drr"]
        .map(|name| (name, cost(&format!("queue={name}"), 10)));
    bench.note("simulator: drop tail", 1e11 / (8.0 * 1514.0) / plain / 1e6, "M packets/s", "");
    bench.note("simulator: a packet with 1,000 flows, over one with 10", crowded / plain, "times", "at most 3");
    for (name, seconds) in managed {
        bench.note(
            &format!("simulator: a packet through {name}, over drop tail"),
            seconds / plain,
            "times",
            "at most 2",
        );
    }
}

/// Each hop is a little slower than the one before it, so that packets wait at all of them.
fn hops(bench: &mut Bench) {
    const MORE_HOPS: u32 = 7;
    let link = "rate=57Mbit limit=40ms source=tcp=cubic,flows=10,offload=off seconds=1000 warm-up=0 runs=1";
    let more = String::from_iter((1..=MORE_HOPS).map(|hop| format!(" hop=rate={}Mbit,limit=40ms", 57 - hop)));
    let one = seconds(bench, "one hop", link);
    let all = seconds(bench, "eight hops", &format!("{link}{more}"));
    let each = (all / one - 1.0) / f64::from(MORE_HOPS);
    bench.note("simulator: each more hop, over the first", each, "times", "at most 1");
}

fn trees(bench: &mut Bench) {
    let top = "tc qdisc add dev wan root handle 1: htb default 2\ntc class add dev wan parent 1: classid 1:1 htb rate";
    let tree = |classes: u32, kbit: u32| {
        let class = |minor: u32| {
            format!(
                "tc class add dev wan parent 1:1 classid 1:{minor:x} htb rate {}kbit ceil {}kbit\ntc qdisc add dev wan parent 1:{minor:x} fq_codel\n",
                kbit / classes - minor,
                kbit - minor
            )
        };
        format!("tc='{top} {kbit}kbit\n{}'", String::from_iter((2..2 + classes).map(class)))
    };
    let run = "seconds=1000 warm-up=0 runs=1";
    let flows = String::from_iter((2..5).map(|minor| format!(" source=tcp=cubic,flows=3,offload=off,class=1:{minor}")));
    let flat = seconds(
        bench,
        "fq_codel, 9 flows",
        &format!("rate=50Mbit queue=fq_codel source=tcp=cubic,flows=9,offload=off {run}"),
    );
    let three = seconds(bench, "a tree of 3 classes", &format!("{}{flows} {run}", tree(3, 50_000)));
    bench.note("simulator: a packet through a tree of 3 classes, over fq_codel", three / flat, "times", "at most 2");
    let many = seconds(bench, "a tree of 1,000 classes", &tree(1000, 2_000_000));
    bench.note("simulator: the check of 1,000 classes", 1e3 * many, "ms", "under 2000");
}

fn shapers(bench: &mut Bench) {
    for line in ["down=20Mbit up=2Mbit", "down=300Mbit up=20Mbit", "down=1Gbit up=40Mbit", "down=1Gbit up=1Gbit"] {
        let seconds = seconds(bench, line, line);
        bench.note(&format!("simulator: shapers for {line}"), 1e3 * seconds, "ms", "under 2000");
    }
}

pub fn run(bench: &mut Bench) {
    packets(bench);
    hops(bench);
    trees(bench);
    shapers(bench);
    for (name, words) in [
        ("the limit at 100 Gbit/s and 50 us", "rate=100Gbit source=tcp=cubic,flows=16,rtt=50us"),
        ("DCTCP's threshold there", "rate=100Gbit source=tcp=dctcp,flows=16,rtt=50us queue=codel find=threshold"),
    ] {
        let seconds = seconds(bench, name, words);
        bench.note(&format!("simulator: {name}"), 1e3 * seconds, "ms", "under 2000");
    }
    for (name, words) in [
        (
            "60 s of 10 Gbit/s, 100 flows",
            "rate=10Gbit limit=20ms source=tcp=cubic,flows=100 seconds=60 warm-up=0 runs=1",
        ),
        ("the limit for TCP at 100 Mbit/s", "rate=100Mbit source=tcp=cubic"),
        ("the burst for TCP at 100 Mbit/s", "rate=100Mbit police=on source=tcp=cubic"),
        (
            "the limit for a camera and 200 calls",
            "rate=50Mbit source=frame=100000,fps=30 source=flows=200,rate=80kbit,bytes=200",
        ),
        ("the limit for 80 cameras with keyframes", "rate=400Mbit source=flows=80,rate=4Mbit,fps=30,keyframe=2s"),
        ("how many cameras fit", "rate=100Mbit limit=20ms admit=rate=4Mbit,fps=30"),
        (
            "the code for a stream",
            "rate=8Mbit limit=6p source=rate=1Mbit,bytes=1000 source=poisson=5Mbit,bytes=1000 fec=auto",
        ),
    ] {
        let seconds = seconds(bench, name, words);
        bench.note(&format!("simulator: {name}"), 1e3 * seconds, "ms", "under 1000");
    }
}
