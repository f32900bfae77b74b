//! Links in bytes and seconds.

mod brute_force;
#[cfg(feature = "formats")]
pub mod device;
#[cfg(all(feature = "formats", feature = "sim"))]
mod disciplines;
mod exact;
#[cfg(all(feature = "formats", feature = "sim"))]
mod fec;
#[cfg(all(feature = "formats", feature = "sim"))]
mod fixes;
mod flow_peer;
mod flows;
#[cfg(all(feature = "formats", feature = "sim"))]
mod goals;
#[cfg(all(feature = "formats", feature = "sim"))]
mod hosts;
mod intervals;
mod kernel;
#[cfg(feature = "formats")]
mod near_full;
#[cfg(all(feature = "formats", feature = "sim"))]
mod path;
mod questions;
#[cfg(all(feature = "formats", feature = "sim"))]
mod scripts;
mod simulated;
#[cfg(all(feature = "formats", feature = "sim"))]
mod simulation;
#[cfg(all(feature = "formats", feature = "sim"))]
mod sqm;
#[cfg(all(feature = "formats", feature = "sim"))]
mod tcp;
#[cfg(all(feature = "formats", feature = "sim"))]
mod threads;
mod tolerance;
mod trees;
#[cfg(all(feature = "formats", feature = "sim"))]
mod varying;
#[cfg(all(feature = "formats", feature = "sim"))]
mod video;

use crate::common::random::Random;
use linkq::{Link, Map, Ph, Trace, Traffic};

pub const IMIX: ([f64; 3], [f64; 3]) = ([100.0, 600.0, 1500.0], [7.0, 4.0, 1.0]);

#[cfg(feature = "formats")]
#[track_caller]
pub fn asked(words: &str) -> linkq::Answer {
    linkq::ask(words).unwrap()
}

#[track_caller]
pub fn figure(answer: &linkq::Answer, name: &str) -> f64 {
    answer.figure(name).unwrap().unwrap()
}

/// A link that sends a byte a second.
pub fn unit_link() -> Link {
    Link::new(8.0).unwrap()
}

pub fn erlang(phases: usize) -> Map {
    (&Ph::erlang(phases, 1.0).unwrap()).into()
}

/// A process at the rate that loads the unit link so much with this mix.
pub fn at_load(process: &Map, bytes: &[f64], weights: &[f64], load: f64) -> Map {
    let mean = bytes.iter().zip(weights).map(|(size, weight)| size * weight).sum::<f64>() / weights.iter().sum::<f64>();
    process.with_rate(load / mean).unwrap()
}

pub fn mix(process: &Map, bytes: &[f64], weights: &[f64], load: f64) -> Traffic {
    Traffic::from_mix(&at_load(process, bytes, weights, load), bytes, weights).unwrap()
}

/// Packets drawn from a process and a mix.
pub fn drawn(process: &Map, bytes: &[f64], weights: &[f64], count: usize, seed: u64) -> Trace {
    let mut seconds = vec![0.0; count];
    process.sample(&mut linkq::Random::new(seed), &mut 0, &mut seconds).unwrap();
    (1..count).for_each(|i| seconds[i] += seconds[i - 1]);
    let mut random = Random::new(seed);
    Trace::new(&seconds, &Vec::from_iter((0..count).map(|_| bytes[random.pick(weights)] as u32))).unwrap()
}
