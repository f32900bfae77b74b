//! The simulator and its senders, against closed forms and the exact engines. `command::lab` has the real kernel.

use super::{asked, figure};
use crate::common::random::Random;
use crate::common::{close, refused};
use linkq::{Error, Question, ask};

#[test]
fn reno_under_random_loss_follows_the_square_root_formula() {
    // Mathis and others give 0.87 for random loss with delayed ACKs, and 1.31 with a count of bytes, as Linux has.
    for loss in [3e-4_f64, 2e-3] {
        let answer = asked(&format!("rate=1Gbit limit=100ms path-loss={loss} source=tcp=reno,rtt=50ms,offload=off"));
        close(figure(&answer, "goodput_bits_per_second") / (8.0 * 1448.0 / 0.05 / loss.sqrt()), 1.31, 0.15);
    }
}

#[test]
fn reno_fills_the_link_with_a_limit_of_the_bandwidth_delay_product_and_not_with_a_tenth() {
    let used = |limit: &str| {
        figure(&asked(&format!("rate=50Mbit limit={limit} source=tcp=reno,rtt=60ms,offload=off")), "utilization")
    };
    assert!(used("62ms") > 0.995);
    // The window climbs from 0.55 to 1.1 times the product, and the link idles while it is below 1.
    let (low, high) = (0.55_f64, 1.1_f64);
    let sent = 0.5 * (high * high - low * low);
    close(used("6ms"), sent / (1.0 - low + 0.5 * (high * high - 1.0)), 0.03);
}

#[test]
fn a_receive_window_caps_the_goodput_and_a_lone_transfer_takes_its_round_trips() {
    let capped = asked("rate=100Mbit limit=50ms source=tcp=cubic,rtt=100ms,window=144800");
    close(figure(&capped, "goodput_bits_per_second"), 8.0 * 144_800.0 / 0.1, 0.05);
    assert!(figure(&capped, "loss_is_bound") == 1.0 && capped.loss > 0.0);
    // A handshake, and then windows of 10, 20 and 40 packets.
    let short = asked("rate=10Gbit limit=50ms source=tcp=cubic,transfers=1,size=90000,rtt=100ms");
    close(figure(&short, "mean_completion"), 0.4, 0.05);
}

#[test]
fn slow_the_advice_meets_its_goal_on_other_seeds_and_a_third_of_it_does_not() {
    for (link, setting) in [("rate=20Mbit", "limit"), ("rate=20Mbit police=on", "burst")] {
        let words = format!("{link} source=tcp=cubic,rtt=80ms");
        let bytes = figure(&asked(&words), &format!("{setting}_bytes"));
        let used = |bytes: f64| figure(&asked(&format!("{words} {setting}={}b seed=9", bytes.round())), "utilization");
        assert!(used(bytes) > 0.935 && used(bytes / 3.0) < 0.95, "{words}");
    }
}

#[test]
fn open_loop_advice_says_what_it_does_to_tcp() {
    let policer = asked("rate=100Mbit police=on load=0.5 sizes=1500");
    assert!(figure(&policer, "tcp_utilization") < 0.2 && figure(&policer, "tcp_burst_bytes") > 5e5);
    let bloated = asked("rate=2Mbit limit=2s load=0.5 sizes=1500");
    assert!(figure(&bloated, "tcp_p99_delay") > 1.5 && figure(&bloated, "tcp_limit_bytes") < 25_000.0);
}

#[test]
fn slow_intervals_cover_the_exact_engines() {
    let (mut random, mut covered) = (Random::new(25), [0; 2]);
    for seed in 0..80 {
        let arrivals = ["exponential", "erlang:3", "scv:3"][random.whole(0, 2)];
        let sizes = ["1500", "100:7,600:4,1500:1", "500:1,1000:1"][random.whole(0, 2)];
        let limit = [format!("{}b", 500 * random.whole(6, 16)), format!("{}p", random.whole(3, 10))]
            [random.whole(0, 1)]
        .clone();
        let words = format!(
            "rate=10Mbit load={} arrivals={arrivals} sizes={sizes} limit={limit} tcp-check=off",
            0.8 + 0.4 * random.uniform()
        );
        let (exact, simulated) = (asked(&words), asked(&format!("{words} simulate=on seed={seed}")));
        for (name, covered) in ["loss", "mean_delay"].into_iter().zip(&mut covered) {
            let interval = simulated.interval_of(name).unwrap().unwrap();
            *covered += usize::from((interval.low..=interval.high).contains(&figure(&exact, name)));
        }
    }
    println!("{covered:?} of 80 are covered");
    assert!(covered.iter().all(|&covered| covered >= 72), "{covered:?}");
}

#[test]
fn a_seed_gives_one_answer_and_a_question_can_be_cancelled() {
    let json = |seed| {
        asked(&format!(
            "rate=5Mbit limit=20p source=tcp=bbr,flows=2 source=tcp=cubic,transfers=2,size=20kb seed={seed}"
        ))
        .to_json()
    };
    assert!(json(1) == json(1) && json(1) != json(2));
    let long = Question::parse("rate=1Gbit limit=20ms source=tcp=cubic,flows=9 seconds=3000", None, None).unwrap();
    assert!(matches!(long.with_progress(|_| false).answer(), Err(Error::Cancelled)));
}

#[test]
fn refusals_name_their_cause() {
    refused(ask("rate=5Mbit source=tcp=cubic,rtt=0"), Error::InvalidArgument, "rtt is 0");
    refused(ask("rate=5Mbit source=tcp=vegas"), Error::InvalidArgument, "reno, cubic, bbr and dctcp");
    refused(ask("rate=100Mbit source=tcp=cubic,rtt=100ms,window=64kb"), Error::NoSolution, "window");
    refused(ask("rate=5Mbit limit=1s source=tcp=cubic,flows=200000"), Error::LimitExceeded, "flows");
    refused(ask("rate=100Gbit limit=9ms source=tcp=cubic seconds=1e6"), Error::LimitExceeded, "limits are");
}
