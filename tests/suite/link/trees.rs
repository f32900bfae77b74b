//! Trees of queues that are read from `tc`. `command::lab` and `fixes` have the real kernel.

use super::disciplines::configured;
use super::{asked, figure};
use crate::common::{close, refused};
use linkq::{Answer, Basis, Error, Way};

const THREE_CLASSES: &str = "tc qdisc add dev wan root handle 1: htb default 30
tc class add dev wan parent 1: classid 1:1 htb rate 20mbit
tc class add dev wan parent 1:1 classid 1:10 htb rate 2mbit ceil 5mbit prio 0
tc class add dev wan parent 1:1 classid 1:20 htb rate 12mbit ceil 20mbit prio 1
tc class add dev wan parent 1:1 classid 1:30 htb rate 6mbit ceil 20mbit prio 2
tc qdisc add dev wan parent 1:10 fq_codel
tc qdisc add dev wan parent 1:20 fq_codel
tc qdisc add dev wan parent 1:30 fq_codel";

fn goodputs(answer: &Answer) -> Vec<f64> {
    answer.classes().unwrap().iter().map(|class| figure(class, "goodput_bits_per_second")).collect()
}

fn floods(classes: &[&str]) -> String {
    classes.iter().map(|class| format!(" source=poisson=30Mbit,bytes=1500,{class}")).collect()
}

#[test]
fn slow_each_scheduler_divides_a_flood_as_its_manual_says() {
    let tbf = "tc qdisc add dev wan root handle 9: tbf rate 20mbit burst 3000 limit 9000\ntc qdisc add dev wan parent 9:1 handle 1:";
    let drr = format!(
        "{tbf} drr\ntc class add dev wan parent 1: classid 1:1 drr quantum 4500\ntc class add dev wan parent 1: classid 1:2 drr quantum 1500"
    );
    let prio = format!("{tbf} prio\ntc qdisc add dev wan parent 1:1 tbf rate 4mbit burst 3000 limit 9000");
    let hfsc = "tc qdisc add dev wan root handle 1: hfsc default 2
        tc class add dev wan parent 1: classid 1:9 hfsc ls rate 20mbit ul rate 20mbit
        tc class add dev wan parent 1:9 classid 1:1 hfsc rt rate 8mbit ls rate 1mbit
        tc class add dev wan parent 1:9 classid 1:2 hfsc ls rate 9mbit";
    // CoDel takes minutes to settle under a flood.
    let htb = THREE_CLASSES.replace("fq_codel", "pfifo limit 20");
    for (text, classes, rates) in [
        (&*htb, &["class=1:10", "class=1:20", "class=1:30"][..], &[2e6, 12e6, 6e6][..]),
        (&htb, &["class=1:10", "class=1:30"], &[5e6, 15e6]),
        (&drr, &["class=1:1", "class=1:2"], &[15e6, 5e6]),
        (&prio, &["band=0", "band=1"], &[4e6, 16e6]),
        (hfsc, &["class=1:1", "class=1:2"], &[8e6, 12e6]),
    ] {
        let answer = configured(text, &format!("{} seconds=20 runs=2", floods(classes))).unwrap();
        goodputs(&answer).into_iter().zip(rates).for_each(|(got, &rate)| close(got, rate, 0.02));
    }
}

/// A policer that is faster than all traffic changes nothing, but makes it a tree, which is simulated.
#[test]
fn a_tree_that_is_only_a_shaper_has_the_exact_loss_and_delay_of_one() {
    let traffic = "load=0.95 sizes=1500 tcp-check=off";
    let policer = "tc filter add dev wan parent 1: matchall action police rate 1gbit burst 1m drop";
    for shaper in [
        "tc qdisc add dev wan root handle 1: tbf rate 10mbit burst 6000 limit 15000",
        "tc qdisc add dev wan root handle 1: htb default 1\ntc class add dev wan parent 1: classid 1:1 htb rate 10mbit burst 4486 cburst 4486\ntc qdisc add dev wan parent 1:1 bfifo limit 15000",
    ] {
        let (plain, tree) =
            (configured(shaper, traffic).unwrap(), configured(&format!("{shaper}\n{policer}"), traffic).unwrap());
        assert!(plain.basis != Basis::Simulated && tree.basis == Basis::Simulated);
        // The plain link takes a limit as a frame less, which is right only on average: that is a packet in fourteen.
        close(tree.loss, plain.loss, 0.2);
        close(tree.mean_delay, plain.mean_delay, 0.15);
    }
}

#[test]
fn netem_is_erlangs_loss_system_with_a_place_for_each_packet_of_its_limit() {
    let answer =
        configured("tc qdisc add dev wan root netem delay 10ms limit 5", "rate=10Gbit source=poisson=4Mbit,bytes=1000")
            .unwrap();
    let erlangs = 500.0 * 0.01;
    close(answer.loss, (1..=5).fold(1.0, |loss, places| erlangs * loss / (f64::from(places) + erlangs * loss)), 0.02);
}

#[test]
fn cake_shares_among_hosts_or_among_flows() {
    for (mode, share) in [("dual-dsthost", 0.5), ("srchost", 0.5), ("triple-isolate", 0.2)] {
        let answer = asked(&format!(
            "rate=20Mbit queue='cake {mode}' source=tcp=cubic,rtt=10ms,host=1 source=tcp=cubic,flows=4,rtt=10ms,host=2"
        ));
        let rates = goodputs(&answer);
        close(rates[0] / (rates[0] + rates[1]), share, 0.1);
    }
}

#[test]
fn a_merged_packet_takes_one_place() {
    let text = "tc qdisc add dev wan root handle 1: htb default 1\ntc class add dev wan parent 1: classid 1:1 htb rate 10mbit\ntc qdisc add dev wan parent 1:1 pfifo limit 100";
    let delay = |words| configured(text, &format!("source=tcp=cubic,rtt=0.1ms,offload={words}")).unwrap().mean_delay;
    // Linux stood 1.3 to 1.4 s with offloads. Without them, the queue cannot hold over 0.121 s.
    assert!(delay("off") < 0.122 && (0.7..2.8).contains(&delay("on")), "{}", delay("on"));
}

#[test]
fn slow_with_no_traffic_each_leaf_is_answered_alone_and_among_the_others() {
    let answer = configured(THREE_CLASSES, "").unwrap();
    assert_eq!(Vec::from_iter(answer.leaves().iter().map(|leaf| leaf.class())), ["1:10", "1:20", "1:30"]);
    for (leaf, [alone, busy]) in answer.leaves().iter().zip([[5e6, 2e6], [20e6, 12e6], [20e6, 6e6]]) {
        close(leaf.alone.bits_per_second, alone, 1e-9);
        close(leaf.busy.bits_per_second, busy, 1e-9);
        close(leaf.alone.goodput_bits_per_second, alone * 1448.0 / 1514.0, 0.1);
        assert!(leaf.busy.mean_delay.unwrap() < 0.02);
    }
    assert!(answer.is_check() && answer.tc_commands("wan").is_none() && answer.fixed().is_none());
}

#[test]
fn slow_a_thousand_classes_get_their_rates() {
    let class = |minor: u32| {
        format!("tc class add dev wan parent 1:1 classid 1:{minor:x} htb rate {minor}kbit ceil 50mbit quantum 1514\n")
    };
    let top = "tc qdisc add dev wan root handle 1: htb default 2\ntc class add dev wan parent 1: classid 1:1 htb rate 1001.5mbit\n";
    let answer = configured(&(top.to_owned() + &String::from_iter((2..1002).map(class))), "tcp-check=off").unwrap();
    // Their own rates leave 500 Mbit/s, which equal quanta divide alike.
    for (leaf, minor) in answer.leaves().iter().zip(2..1002) {
        close(leaf.busy.bits_per_second, 1e3 * f64::from(minor) + 5e5, 1e-6);
    }
    assert_eq!(answer.leaves().len(), 1000);
}

/// Each file has the rate of its way out, and that of its way back if it sets one.
#[test]
fn slow_the_shapes_of_common_tools_are_answered() {
    for (text, more, out, back) in [
        (include_str!("../../data/tc/sqm-simple.txt"), "", 18e6, Some(90e6)),
        (include_str!("../../data/tc/sqm-simplest.txt"), "", 10e6, Some(40e6)),
        (include_str!("../../data/tc/sqm-cake.txt"), "", 19e6, Some(95e6)),
        (include_str!("../../data/tc/sqm-cake.txt"), "dev=ifb4wan", 95e6, Some(19e6)),
        (include_str!("../../data/tc/shaper-script.sh"), "", 900e3, Some(8e6)),
        (include_str!("../../data/tc/virtual-machine.txt"), "", 8e6, Some(4e6)),
        (include_str!("../../data/tc/emulated-link.txt"), "", 10e6, None),
        (include_str!("../../data/tc/container.txt"), "", 20e6, Some(10e6)),
    ] {
        let answer = configured(text, more).unwrap_or_else(|error| panic!("{error}: {text}"));
        let rates = Vec::from_iter(answer.hops(Way::Back).unwrap().iter().map(|hop| hop.bits_per_second));
        assert_eq!((answer.bits_per_second, rates), (out, Vec::from_iter(back)), "{text}");
        assert!(!answer.notes.concat().contains("is not read"), "{:?}", answer.notes);
        assert!(answer.tc_commands("wan").is_none_or(|lines| !lines.contains(" del ")), "{text}");
    }
}

#[test]
fn a_search_or_a_comparison_changes_only_the_leaf() {
    let fifo = THREE_CLASSES.replace("1:20 fq_codel", "1:20 handle 20: bfifo limit 900000");
    let source = "source=tcp=cubic,rtt=20ms,class=1:20";
    let found = configured(&fifo, &format!("{source} utilization=0.9")).unwrap().tc_commands("wan").unwrap();
    assert!(
        found.starts_with("tc qdisc change dev wan parent 1:20 handle 20: bfifo limit ") && !found.contains('\n'),
        "{found}"
    );
    let best = configured(&fifo, &format!("{source} compare=on")).unwrap().tc_commands("wan").unwrap();
    assert!(best.starts_with("tc qdisc replace dev wan parent 1:20 ") && !best.contains('\n'), "{best}");
}

#[test]
fn a_comparison_keeps_a_queue_that_is_as_good_as_any() {
    let answer = configured("tc qdisc add dev wan root cake bandwidth 5mbit diffserv4 nat", "compare=on").unwrap();
    assert_eq!((answer.tc_commands("wan"), answer.link()), (None, answer.compared()[0].link()));
}

#[test]
fn what_cannot_be_followed_is_refused_with_its_line() {
    let refuses = |text: &str, more, error, words| refused(configured(text, more), error, words);
    refuses(THREE_CLASSES, "source=tcp=cubic,class=1:40", Error::InvalidArgument, "1:10, 1:20, 1:30");
    refuses(THREE_CLASSES, "source=tcp=cubic,class=1:1", Error::InvalidArgument, "line 2");
    refuses(
        &THREE_CLASSES.replace("1:1 classid 1:20", "1:7 classid 1:20"),
        "",
        Error::InvalidArgument,
        "line 4: its parent 1:7",
    );
    refuses("R=1\ntc qdisc add dev wan root cake bandwidth $RATE", "", Error::InvalidArgument, "line 2: \"$RATE\"");
    refuses(&format!("{THREE_CLASSES}\n{THREE_CLASSES}"), "", Error::InvalidArgument, "line 9: it adds what line 1");
    refuses("tc qdisc add dev wan root netem loss 1% 25% rate 1mbit", "", Error::InvalidArgument, "correlation");
    let nested = |n: u32| format!("tc qdisc add dev wan parent {n:x}:1 handle {:x}: netem\n", n + 1);
    let deep =
        "tc qdisc add dev wan root handle 1: netem rate 1mbit\n".to_owned() + &String::from_iter((1..30).map(nested));
    refuses(&deep, "", Error::LimitExceeded, "line 25: the limit is 24");
    let many = String::from_iter((1..5002).map(|n| format!("class drr 1:{n:x} root\n")));
    refuses(&many, "", Error::LimitExceeded, "line 5001");
    refused(linkq::ask("rate=5Mbit limit=9p source=tcp=cubic,class=1:10"), Error::InvalidArgument, "read from tc");
}
