//! Senders on a server, over a long haul and in a data centre.

use super::{asked, figure};
use crate::common::{close, refused};
use linkq::Error;

#[test]
fn a_stock_window_bounds_the_queue_and_says_so() {
    let answer = asked("rate=60Mbit source=tcp=cubic,rtt=15ms limit=2s");
    // The window's packets, with their headers, less those that are under way.
    close(answer.mean_delay, 3e6 * 1514.0 / 1448.0 * 8.0 / 60e6 - 0.015, 0.02);
    assert!(answer.notes[0].contains("tcp_rmem"), "{:?}", answer.notes);
    assert!(asked("rate=60Mbit source=tcp=cubic,rtt=15ms,window=none limit=1s").mean_delay > 0.7);
}

#[test]
fn a_long_haul_keeps_its_throughput_unless_its_window_is_given() {
    let goodput = |more: &str| {
        figure(&asked(&format!("rate=1Gbit source=tcp=cubic,rtt=100ms{more} limit=100ms")), "goodput_bits_per_second")
    };
    assert!(goodput("") > 0.9e9);
    close(goodput(",window=3000000"), 8.0 * 3e6 / 0.1, 0.02);
}

#[test]
fn a_local_sender_keeps_its_own_queue_short() {
    let [local, remote] =
        [",local=on", ""].map(|more| asked(&format!("rate=20Mbit source=tcp=cubic,rtt=20ms{more} limit=500ms")));
    assert!(local.mean_delay < 0.1 * remote.mean_delay && figure(&local, "utilization") > 0.95);
    let behind = "rate=20Mbit limit=99p hop=rate=9Mbit,limit=50p source=tcp=cubic,local=on,hops=2-2";
    refused(linkq::ask(behind), Error::InvalidArgument, "local");
}

#[test]
fn dctcp_holds_the_queue_at_the_threshold_and_warns_without_one() {
    let link = "rate=1Gbit source=tcp=dctcp,flows=2,rtt=1ms";
    let answer = asked(&format!("{link} queue='codel ce_threshold 500us'"));
    assert!(
        figure(&answer, "utilization") > 0.98 && (3e-4..7e-4).contains(&answer.mean_delay),
        "{}",
        answer.mean_delay
    );
    assert!(asked(&format!("{link} limit=100p")).notes.iter().any(|note| note.contains("ever marks")));
}

#[test]
fn an_incast_takes_its_bytes_time_until_it_collapses_into_timeouts() {
    let last = |words: &str| {
        figure(&asked(&format!("rate=1Gbit source=tcp=cubic,size=64kb,rtt=200us,{words}")), "last_completion")
    };
    let on_the_wire = 16.0 * 65536.0 * 1514.0 / 1448.0 * 8.0 / 1e9;
    close(last("flows=16 limit=2mb"), on_the_wire, 0.1);
    assert!(last("flows=100 limit=30kb") > 0.2 && last("flows=100,min-rto=5ms limit=30kb") < 0.2);
}
