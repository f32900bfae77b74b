//! Rates that vary, and the controller that follows them.

use crate::Bench;
use linkq::{Autorate, Content, Direction, Limit, Link, Map, Ph, Rates, ReadOptions, Reading, Traffic};

fn eight_states(bench: &mut Bench) {
    let rates =
        Rates::in_turn(&[20e6, 4e6, 12e6, 30e6, 8e6, 2e6, 16e6, 10e6], &[1.0, 0.1, 0.5, 0.3, 0.2, 0.05, 1.0, 0.4]);
    let link = Link::new(1.0).unwrap().with_rates(&rates.unwrap());
    let arrivals = Map::from(&Ph::exponential(800.0).unwrap());
    let exponential = Traffic::from_size_law(&arrivals, &Ph::exponential(1.0 / 1500.0).unwrap()).unwrap();
    let one_size = Traffic::from_mix(&arrivals, &[1500.0], &[1.0]).unwrap();
    for (name, traffic, limit) in [
        ("exponential sizes", &exponential, Limit::Packets(100)),
        ("one size", &one_size, Limit::Packets(100)),
        ("one size, in bytes", &one_size, Limit::Bytes(150e3)),
    ] {
        bench.cost(&format!("varying: 8 states, {name}"), "ms", "under 10", || link.outcome(traffic, limit).unwrap());
    }
}

/// Rows of a tenth of a second, with a mean of 50 Mbit/s.
fn table(rows: u32) -> String {
    let row = |k: u32| format!("{}.{},{}\n", k / 10, k % 10, 20 + k * 37 % 61);
    String::from_iter(["seconds,Mbit/s\n".to_owned()].into_iter().chain((0..rows).map(row)))
}

fn traces(bench: &mut Bench) {
    let run = "limit=40ms source=tcp=cubic,flows=10,offload=off seconds=1000 warm-up=0 runs=1";
    let [fixed, traced] =
        [("one rate", "rate=50Mbit".to_owned()), ("a trace", format!("rates='{}'", table(610)))].map(|(name, link)| {
            bench.time(&format!("varying: TCP over {name}"), || linkq::ask(&format!("{link} {run}")).unwrap())
        });
    bench.note("varying: a packet over a trace, over one at a fixed rate", traced / fixed, "times", "at most 1.5");
    let day = table(864_000);
    bench.cost("varying: reading a day of tenths of a second", "ms", "under 2000", || {
        Reading::new(Content::Rates, day.as_bytes(), &ReadOptions::default()).unwrap()
    });
}

fn controller(bench: &mut Bench) {
    let (mut controller, mut number) = (Autorate::new(), 0);
    controller.set(Direction::Upload, 1e6, 50e6, 0.03).unwrap();
    bench.cost("varying: a probe, its reply, the counters and a decision", "ns", "under 1000", || {
        number += 1;
        let now = 0.05 * number as f64;
        controller.counters(now, 62_500 * number, 0).unwrap();
        controller.sent(now, number as usize % 4, number).unwrap();
        controller.replied(now + 0.005 * (1 + number % 9) as f64, number, None).unwrap();
        controller.decide(now + 0.049, Direction::Upload).unwrap()
    });
}

pub fn run(bench: &mut Bench) {
    eight_states(bench);
    traces(bench);
    controller(bench);
}
