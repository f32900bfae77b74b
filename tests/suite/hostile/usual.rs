//! Arguments with which every function succeeds, by the names that the header gives them.

use super::call::Call;
use linkq::*;
use std::ffi::CStr;

/// The `phases` or the `count`.
pub fn size(call: &Call, is_phases: bool) -> u64 {
    let has = |part: &str| call.function.contains(part);
    let [small, large] = match () {
        () if has("from_matrices") => [1, 1],
        () if has("link_sweep") || has("from_mix") => [3, 3],
        () if has("linkq_rates_") || has("modulated") => [3, 3],
        () if has("_parameters") => [3, 40],
        () if is_phases => [3, 64],
        () if has("from_moments") || has("from_constraints") => [2, 2],
        () if has("_fit") || has("trace") || has("probes") || has("hurst") || has("pairs") => [100, 4096],
        () => [5, 2100],
    };
    if call.large { large } else { small }
}

/// Any other `size_t`.
pub fn count(call: &Call, name: &str) -> u64 {
    match name {
        "size" if call.data_bytes > 0 => call.data_bytes as u64,
        "index" => 0,
        _ => 3,
    }
}

pub fn words(function: &str, name: &str) -> &'static CStr {
    match name {
        "name" if function.contains("goal") => c"loss",
        "name" if function.contains("question") => c"rtt",
        "question" => c"load=0.5 sizes=100 limit=900b tcp-check=off",
        "words" if function.contains("question") => c"rate=8bit limit=20b tcp-check=off",
        "words" if function.contains("framing") => c"ethernet",
        "name" if function.contains("flows") => c"window",
        "name" if function.ends_with("with_queue") => c"fq_codel",
        "name" if function.contains("queue") => c"target",
        "code" => c"4+1",
        "name" => c"direction",
        "value" => c"both",
        _ if function.contains("flows") => c"flows=3,rate=80bit,bytes=2",
        _ if function.contains("limit") => c"20ms",
        _ => c"10Mbit",
    }
}

pub fn file(function: &str) -> String {
    match function {
        "linkq_ph_load" => include_str!("../../data/law-v1.json").into(),
        "linkq_traffic_load" => include_str!("../../data/link-v1.json").into(),
        _ => (0..40).map(|i| format!("{}.5 {}\n", i * i, 100 + i)).collect(),
    }
}

pub fn whole(call: &Call, name: &str) -> u64 {
    match name {
        "probes" => 1000,
        "capacity" if call.large && !call.function.contains("_for_") && !call.function.contains("iterate") => 2099,
        _ => 20,
    }
}

pub fn number(function: &str, name: &str) -> f64 {
    match name {
        "target" | "loss" | "overflow" | "full" | "least_tail" => 1e-3,
        "tolerance" => 1e-7,
        "limit" | "burst_bytes" => 20.0,
        "q" | "hurst" | "p" | "arrival_rate" | "cross_rate" => 0.8,
        "load" | "idle" => 0.5,
        "least" | "most" => 1e6,
        "share" | "probe_rate" | "jitter" | "beta" | "base_delay" | "service_time" => 0.1,
        "service_rate" | "bin_seconds" => 1.0,
        "bits_per_second" => 1000.0,
        "bound" if function.contains("delay") => 9.0,
        _ => 2.0,
    }
}

/// Evenly spread from 0 to 1, in no simple order.
fn scattered(i: usize) -> f64 {
    ((i * i * 7919 + i * 104_729) % 1009) as f64 / 1009.0 + 1e-4
}

fn element(function: &str, name: &str, n: usize, lengths: usize, i: usize) -> f64 {
    let (row, col, x) = (i / n, i % n, i as f64);
    let onward = f64::from(n > 1 && col == (row + 1) % n);
    let power = |k: usize, length: usize| (length as f64 / lengths as f64).powi(1 + k as i32);
    match name {
        "start" | "probabilities" => 1.0 / n as f64,
        "generator" if ["mmpp", "chain", "modulated"].iter().any(|end| function.contains(end)) => {
            onward - f64::from(n > 1 && row == col)
        }
        "generator" | "d0" => onward - f64::from(row == col) * (f64::from(n > 1) + 1.0 + row as f64),
        "d1" => f64::from(row == col) * (1.0 + row as f64),
        "routing" => 0.5 * onward,
        "proceed" => 0.5,
        "by_size" => 1.0,
        "limits" => 10.0 + x,
        "raw_moments" => [1.0, 3.0, 15.0][i.min(2)],
        "p" | "q" | "loads" => 0.1 + 0.8 * scattered(i),
        "samples" | "counts" | "weights" => -scattered(i).ln(),
        "gaps" => 1.0 + f64::from(i.is_multiple_of(3)) * scattered(i),
        "seconds" | "sent" => x + scattered(i),
        "delay" => {
            if i % 9 == 8 {
                f64::NAN
            } else {
                (i % 9) as f64 + scattered(i)
            }
        }
        "functions" => power(i / lengths, i % lengths),
        "expectations" => (0..lengths).map(|length| power(i, length)).sum::<f64>() / lengths as f64,
        _ => 1.0 + x,
    }
}

pub fn numbers(call: &Call, name: &str, room: usize) -> Vec<f64> {
    let (n, lengths) = (call.size.clamp(1, room as u64) as usize, call.capacity.min(2099) as usize + 1);
    let room_used = if name == "expectations" { 65 } else { room };
    (0..room).map(|i| if i < room_used { element(call.function, name, n, lengths, i) } else { 0.0 }).collect()
}

pub trait Usual: 'static {
    /// Of the handles that other calls made, an even sample of this many is tried.
    const MOST_TRIED: usize = usize::MAX;

    fn usual(large: bool) -> Self;
}

fn array(name: &str, n: usize, count: usize) -> Vec<f64> {
    (0..count).map(|i| element("", name, n, 1, i)).collect()
}

macro_rules! usual {
    ($($type:ty = |$large:pat_param| $value:expr;)*) => {
        $(impl Usual for $type {
            fn usual($large: bool) -> Self {
                $value
            }
        })*
    };
}

usual! {
    Ph = |large| {
        let n = if large { 40 } else { 3 };
        Ph::new(&array("start", n, n), &array("generator", n, n * n)).unwrap().with_mean(1.0).unwrap()
    };
    Map = |large| Map::on_off(if large { 39 } else { 2 }, 1.0, 1.0, 2.0).unwrap().with_rate(0.5).unwrap();
    Queue = |large| Queue::from_map(&Map::usual(large), &Ph::usual(false)).unwrap();
    Delay = |large| Queue::usual(large).delay(20, Stay::Total).unwrap();
    Dist = |_| Dist::me(0.5, 2.0).unwrap();
    Trace = |large| {
        let count = if large { 4096 } else { 100 };
        Trace::new(&array("seconds", 1, count), &Vec::from_iter((0..count).map(|i| 1 + (200.0 * scattered(i)) as u32))).unwrap()
    };
    ProbeOptions = |_| ProbeOptions::default();
    Probes = |_| {
        let mut probes = Probes::new(&ProbeOptions::default()).unwrap();
        let sent: Vec<f64> = array("sent", 1, 900).iter().map(|sent| 20.0 * (sent - 901.0)).collect();
        probes.add(&sent, &array("delay", 1, 900), None).unwrap();
        probes
    };
    Autorate = |_| {
        let mut autorate = Autorate::new();
        autorate.set(Direction::Upload, 1e6, 1e7, 0.03).and_then(|()| autorate.sent(0.0, 0, 20)).unwrap();
        autorate
    };
    Random = |_| Random::new(1);
    FlowClass = |_| FlowClass::periodic(3, 1.0, 2.0).unwrap();
    Answer = |_| Link::usual(false).outcome(&Traffic::usual(false), Limit::Bytes(20.0)).unwrap();
    Path = |_| Probes::usual(false).path(Some(1000.0), 100.0).unwrap();
    Prober = |_| Prober::new(40.0, 3.0, 1).unwrap();
    Losses = |_| Losses::gilbert(0.001, 1.5).unwrap();
    ReadOptions = |_| ReadOptions::default();
    Reading = |_| Reading::new(Content::Packets, file("").as_bytes(), &ReadOptions::default()).unwrap();
}

// A question about a link is a search over many solves, so fewer of these are tried.
impl Usual for Link {
    const MOST_TRIED: usize = 40;

    fn usual(_: bool) -> Self {
        Link::new(8.0).unwrap()
    }
}

impl Usual for Traffic {
    const MOST_TRIED: usize = 60;

    fn usual(large: bool) -> Self {
        Traffic::from_mix(&Map::usual(large).with_rate(0.2).unwrap(), &[1.0, 4.0], &[1.0, 1.0]).unwrap()
    }
}

impl Usual for Question {
    const MOST_TRIED: usize = 60;

    fn usual(large: bool) -> Self {
        Question::new(&Link::usual(large), &Traffic::usual(large), Limit::Bytes(20.0))
    }
}

impl Usual for Simulation {
    const MOST_TRIED: usize = 60;

    /// With a packet that has left and one that is inside.
    fn usual(_: bool) -> Self {
        let mut simulation = Simulation::new(&Question::usual(false)).unwrap();
        [1, 9].into_iter().for_each(|bytes| simulation.send(0.5, HostPacket::new(1, 1, bytes)).unwrap());
        simulation
    }
}

impl Usual for Rates {
    const MOST_TRIED: usize = 40;

    fn usual(_: bool) -> Self {
        Rates::in_turn(&[12.0, 8.0, 4.0], &[5.0; 3]).unwrap()
    }
}

impl Usual for ModulatedQueue {
    const MOST_TRIED: usize = 20;

    fn usual(large: bool) -> Self {
        ModulatedQueue::new(&Map::usual(large), &Ph::usual(false), &[-1.0, 1.0, 1.0, -1.0], &[1.5, 0.5]).unwrap()
    }
}
