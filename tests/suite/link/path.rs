//! Hops in a row, and a way back.

use super::{asked, figure};
use crate::common::random::Random;
use crate::common::{close, refused};
use linkq::{Answer, Basis, Error, FlowClass, Limit, Link, Place, Question, Traffic, Way, ask};
use std::collections::VecDeque;

fn class(answer: &Answer, place: usize) -> Answer {
    answer.classes().unwrap().swap_remove(place)
}

fn hop(answer: &Answer, way: Way, place: usize) -> Answer {
    answer.hops(way).unwrap().swap_remove(place)
}

#[test]
fn two_exponential_hops_have_jacksons_delays() {
    let (arrivals, services) = (600.0, [1000.0, 750.0]);
    let each = services.map(|service: f64| 1.0 / (service - arrivals));
    let covers = |seed: &u64| {
        let answer = asked(&format!(
            "rate=12Mbit load=0.6 limit=none hop=rate=9Mbit,limit=none simulate=on tcp-check=off seed={seed}"
        ));
        (0..2).for_each(|place| close(hop(&answer, Way::Out, place).mean_delay, each[place], 0.05));
        let interval = answer.interval_of("mean_delay").unwrap().unwrap();
        (interval.low..=interval.high).contains(&(each[0] + each[1]))
    };
    // Intervals of 95% miss more than three times in twelve only once in 450 tries.
    assert!((1..=12).filter(covers).count() >= 9);
}

/// The loss and the mean delay of Poisson packets of 1,000 bytes through queues of a rate and a number of packets.
fn tandem(per_second: f64, queues: &[(f64, usize)]) -> (f64, f64) {
    const PACKETS: u32 = 4_000_000;
    let (mut random, mut now, mut delays, mut delivered) = (Random::new(1), 0.0, 0.0, 0.0);
    let mut departures = vec![VecDeque::<f64>::new(); queues.len()];
    for _ in 0..PACKETS {
        now += random.exponential(1.0 / per_second);
        let left = queues.iter().zip(&mut departures).try_fold(now, |time, (&(rate, room), held)| {
            held.retain(|&departure| departure > time + 1e-12);
            let departure = held.back().unwrap_or(&time) + 8000.0 / rate;
            (held.len() < room).then(|| held.push_back(departure)).map(|()| departure)
        });
        if let Some(left) = left {
            (delays, delivered) = (delays + left - now, delivered + 1.0);
        }
    }
    (1.0 - delivered / f64::from(PACKETS), delays / delivered)
}

#[test]
fn a_row_of_finite_queues_agrees_with_lindleys_recursion() {
    let answer = asked(
        "source=poisson=8Mbit,bytes=1000 rate=10Mbit capacity=5 hop=rate=9Mbit,capacity=4 hop=rate=8Mbit,capacity=3 \
         seconds=400 runs=4 tcp-check=off",
    );
    let (loss, delay) = tandem(1000.0, &[(10e6, 5), (9e6, 4), (8e6, 3)]);
    close(answer.loss, loss, 0.03);
    close(answer.mean_delay, delay, 0.01);
    let passed: f64 = answer.hops(Way::Out).unwrap().iter().map(|hop| 1.0 - hop.loss).product();
    close(1.0 - passed, answer.loss, 1e-3);
}

#[test]
fn one_hop_that_decides_the_loss_is_solved_exactly() {
    let link = "load=0.8 sizes=1000 rate=10Mbit capacity=25 tcp-check=off";
    let (alone, path) = (asked(link), asked(&format!("{link} hop=rate=100Mbit,capacity=9")));
    assert_eq!((path.basis, path.loss), (Basis::Exact, alone.loss));
    close(path.mean_delay, alone.mean_delay + 8000.0 / 100e6, 1e-9);
    close(path.mean_delay, tandem(1000.0, &[(10e6, 25), (100e6, 9)]).1, 0.01);
    assert!(path.notes.concat().contains("hop 1"), "{:?}", path.notes);
}

#[test]
fn a_policer_that_decides_the_loss_leaves_the_waits_in_front_of_it() {
    let path = asked("rate=100Mbit limit=100p hop=rate=10Mbit,police,burst=30kb load=0.08 sizes=1250 tcp-check=off");
    close(figure(&path, "p99_delay"), figure(&hop(&path, Way::Out, 0), "p99_delay"), 0.1);
}

#[test]
fn cross_traffic_loads_only_the_hops_that_it_crosses() {
    let answer = asked(
        "rate=10Mbit limit=99p hop=rate=10Mbit,limit=99p hop=rate=10Mbit,limit=99p tcp-check=off \
         source=poisson=2Mbit,bytes=1000 source=poisson=5Mbit,bytes=1000,hops=2",
    );
    for (place, load) in [0.2, 0.7, 0.2].into_iter().enumerate() {
        close(figure(&hop(&answer, Way::Out, place), "utilization"), load, 0.02);
    }
    assert_eq!(answer.bottleneck(Way::Out), Some(Place::new(Way::Out, 1)));
    assert!(class(&answer, 1).mean_delay < class(&answer, 0).mean_delay);
}

#[test]
fn acks_take_room_on_the_way_back_and_their_wait_is_in_the_round_trip() {
    let down = "rate=50Mbit limit=100p source=tcp=cubic,flows=4,rtt=20ms,offload=off";
    let answer = asked(&format!("{down} reverse=rate=5Mbit,limit=50p"));
    // One ACK of 66 bytes for every two frames of 1,514, and for every one while a loss is being repaired.
    let least = figure(&answer, "utilization") * 50e6 / 1514.0 / 2.0 * 66.0 / 5e6;
    let back = figure(&hop(&answer, Way::Back, 0), "utilization");
    assert!((0.98 * least..2.0 * least).contains(&back), "{back} {least}");

    let flows = class(&asked(&format!("{down} reverse=rate=300kbit,limit=50p")), 0);
    assert!(figure(&flows, "ack_loss") > 0.1 && figure(&flows, "return_delay") > 0.5 * 50.0 * 66.0 * 8.0 / 300e3);
    close(figure(&flows, "round_trip"), 0.02 + flows.mean_delay + figure(&flows, "return_delay"), 1e-6);
}

#[test]
fn the_ack_filter_gives_a_narrow_upload_back_to_its_data() {
    let upload = |filter: &str| {
        let answer = asked(&format!(
            "rate=100Mbit queue=cake reverse='rate=2Mbit,queue=cake {filter}' \
             source=tcp=cubic,flows=4,rtt=30ms source=tcp=cubic,flows=1,rtt=30ms,reverse=on"
        ));
        figure(&class(&answer, 1), "goodput_bits_per_second")
    };
    // Without it, five busy flows share the way back alike.
    close(upload("no-ack-filter"), 2e6 / 5.0, 0.2);
    assert!(upload("ack-filter") >= upload("no-ack-filter"));
}

#[test]
fn handles_ask_what_words_do_and_a_search_names_its_hop() {
    let traffic = Traffic::from_flows(&[FlowClass::poisson(8e6, 1000.0).unwrap()]).unwrap();
    let question = Question::new(&Link::new(20e6).unwrap(), &traffic, Limit::Packets(10)).with_hop(
        Way::Out,
        &Link::new(9e6).unwrap(),
        Limit::Packets(6),
    );
    let words = "source=poisson=8Mbit,bytes=1000 rate=20Mbit capacity=10 hop=rate=9Mbit";
    assert_eq!(question.unwrap().answer().unwrap().loss, asked(&format!("{words},capacity=6")).loss);

    let found = asked(&format!("{words} loss=0.01 unit=packets"));
    let room = found.limit_packets.unwrap() as usize;
    assert_eq!((found.place(), found.meets_goals()), (Place::new(Way::Out, 1), Some(true)));
    let loss = |room| tandem(1000.0, &[(20e6, 10), (9e6, room)]).0;
    assert!(loss(room) <= 0.0105 && loss(room - 2) > 0.01, "{room}");
}

#[test]
fn a_path_that_cannot_be_is_refused_with_the_cause() {
    let link = "rate=9Mbit limit=9p source=poisson=1Mbit,bytes=500";
    refused(ask(&format!("{link}{}", " hop=rate=9Mbit,limit=9p".repeat(8))), Error::LimitExceeded, "8 hops");
    refused(ask(&format!("{link} hop=rate=9Mbit,speed=3")), Error::InvalidArgument, "speed");
    refused(ask(&format!("{link},reverse=on")), Error::InvalidArgument, "way back");
    refused(ask(&format!("{link},hops=2")), Error::InvalidArgument, "hop");
}
