//! Work on measured packets.

use crate::Bench;
use crate::common::laws;
use crate::common::random::Random;
use linkq::{Map, Ph, Queue, Trace};

pub(crate) fn run(bench: &mut Bench) {
    let (mut random, mut now) = (Random::new(1), 0.0);
    let packet = |_| {
        now += random.pareto(1.3, 1e-3);
        (now, random.whole(64, 1500) as u32)
    };
    let (seconds, bytes): (Vec<f64>, Vec<u32>) = (0..1_000_000).map(packet).unzip();
    let trace = Trace::new(&seconds, &bytes).unwrap();
    let rate = 8.0 * trace.mean_bytes() * 1e6 / trace.duration() / 0.8;
    let replay = bench.time("replay", || trace.replay(rate, 30).unwrap());
    bench.cost("link model of a million packets", "s", "about 1", || trace.fit(rate, None).unwrap());
    let samples: Vec<f64> = (0..1_000_000).map(|_| random.normal().exp()).collect();
    bench.cost("100,000 lognormal samples, 8 phases", "ms", "under 100", || Ph::fit(&samples[..100_000], 8).unwrap());
    let gaps: Vec<f64> = seconds.windows(2).map(|pair| pair[1] - pair[0]).collect();
    bench.cost("a million Pareto samples, 20 phases", "ms", "under 2000", || Ph::fit(&gaps, 20).unwrap());
    let (sources, service) = (Map::on_off(15, 0.16, 20.0, 40.0).unwrap(), laws::named("packet_mix", 1.0));
    bench.cost("MAP of 16 by 3 phases, N = 1000", "us", "under 1000", || {
        Queue::from_map(&sources, &service).unwrap().solve(1000).unwrap()
    });
    bench.note("replay", 1.0 / replay, "M packets/s", "at least 20");
}
