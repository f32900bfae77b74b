//! Links in bytes, flows, grids and readers.

use crate::Bench;
use crate::common::laws;
use crate::common::random::Random;
use linkq::{
    Content, FlowClass, Limit, Link, Map, Ph, Queue, ReadOptions, Reading, Summary, Trace, Traffic, Unit, WhenFull,
};
use std::fmt::Write;

fn bytes(bench: &mut Bench) {
    let link = Link::new(1e9).unwrap();
    let renewal = |gaps: Ph| Map::from(&gaps);
    let processes = [
        ("Poisson", renewal(Ph::exponential(1.0).unwrap()), "under 1"),
        ("Erlang-2", renewal(Ph::erlang(2, 1.0).unwrap()), "under 5"),
        ("hyperexponential", renewal(laws::named("hyperexponential", 1.0)), "under 5"),
        ("one on/off source", Map::on_off(1, 1.0, 20.0, 40.0).unwrap(), "under 5"),
        ("Erlang-16", renewal(Ph::erlang(16, 1.0).unwrap()), "under 200"),
        // This law is stiff: its fastest phase is thousands of times faster than its mean.
        ("pareto_like", renewal(laws::named("pareto_like", 1.0)), "under 200"),
        ("15 on/off sources", Map::on_off(15, 1.0, 20.0, 40.0).unwrap(), "under 200"),
    ];
    let loaded = |arrivals: &Map, bytes: &[f64], weights: &[f64]| {
        let at = |rate: f64| Traffic::from_mix(&arrivals.with_rate(rate).unwrap(), bytes, weights).unwrap();
        at(0.9 / link.load(&at(1.0)).unwrap())
    };
    for (process, arrivals, target) in &processes {
        for (name, sizes) in [("100, 600, 1500", [100.0, 600.0, 1500.0]), ("IMIX", [64.0, 576.0, 1500.0])] {
            let traffic = loaded(arrivals, &sizes, &[7.0, 4.0, 1.0]);
            let name = format!("link: 256 KB of {name}, {process}");
            bench.cost(&name, "ms", target, || link.outcome(&traffic, Limit::Bytes(262_144.0)).unwrap());
        }
        let traffic = loaded(arrivals, &[1500.0], &[1.0]);
        bench.cost(&format!("link: one size, 1000 packets, {process}"), "ms", "under 10", || {
            link.outcome(&traffic, Limit::Packets(1000)).unwrap()
        });
    }
}

/// The longest limit that IMIX's common cell of 4 bytes solves exactly, and one just beyond it.
fn fine_cells(bench: &mut Bench) {
    let sources = Map::on_off(10, 1.0, 20.0, 40.0).unwrap().with_rate(0.8 * 1e9 / 8.0 / 354.0).unwrap();
    let traffic = Traffic::from_mix(&sources, &[64.0, 576.0, 1500.0], &[7.0, 4.0, 1.0]).unwrap();
    for bytes in [40_000.0, 50_000.0] {
        bench.cost(&format!("link: {bytes} bytes of IMIX, 10 on/off sources"), "ms", "under 1000", || {
            Link::new(1e9).unwrap().outcome(&traffic, Limit::Bytes(bytes)).unwrap()
        });
    }
}

fn flows(bench: &mut Bench) {
    let class = |count, rate, bytes, on, off| FlowClass::periodic(count, rate, bytes).unwrap().on_off(on, off).unwrap();
    let mix = [
        class(7000, 80e3, 200.0, 1.0, 1.35),
        class(2000, 500e3, 600.0, 0.1, 0.4),
        class(900, 3e6, 1200.0, 0.2, 0.52),
        class(100, 1e7, 1500.0, 2.0, 8.0),
    ];
    for (name, classes, load, unit, target) in [
        ("link: limit for 10,000 flows in 4 classes", &mix[..], 0.93, "ms", "under 100"),
        ("link: limit for 150 periodic flows", &[class(150, 80e3, 200.0, 1.0, 0.0)], 0.89, "us", "under 100"),
    ] {
        let link = Link::new(classes.iter().map(|class| class.mean_bits_per_second()).sum::<f64>() / load).unwrap();
        bench.cost(name, unit, target, || {
            link.limit_for_loss(&Traffic::from_flows(classes).unwrap(), Unit::Bytes, 1e-4).unwrap()
        });
    }
}

fn grids(bench: &mut Bench) {
    let loads: Vec<f64> = (0..64).map(|k| 0.5 + f64::from(k) / 128.0).collect();
    for (name, capacity) in [("packet_mix", 50), ("erlang_10", 80), ("erlang_10", 1000)] {
        let (gaps, service, mut out) =
            (laws::named("pareto_like", 1.25), laws::named(name, 1.0), [Summary::default(); 64]);
        let one =
            bench.time(&format!("grid: {name}, {capacity}, singly"), || crate::exact::solve(&gaps, &service, capacity));
        let grid = || Queue::new(&gaps, &service, WhenFull::Drop).unwrap().grid(&loads, &[capacity], &mut out).unwrap();
        let all = bench.time(&format!("grid: {name}, {capacity}"), grid);
        bench.note(
            &format!("grid: {name}, N = {capacity}: a single solve over one of 64"),
            64.0 * one / all,
            "times",
            "",
        );
    }
}

fn readers(bench: &mut Bench) {
    const ROWS: u32 = 1_000_000;
    let (mut random, mut micros) = (Random::new(1), 0);
    let (mut ping, mut table) = (String::new(), String::new());
    let mut capture: Vec<u8> =
        [0xa1b2_c3d4_u32, 0x0004_0002, 0, 0, 42, 1].into_iter().flat_map(u32::to_le_bytes).collect();
    for i in 0..ROWS {
        let bytes = random.whole(64, 1500) as u16;
        micros += random.pareto(1.3, 1e3) as u64;
        writeln!(
            ping,
            "64 bytes from 192.0.2.1: icmp_seq={} ttl=57 time={:.1} ms",
            (i + 1) % 65_536,
            20.0 + random.uniform()
        )
        .unwrap();
        writeln!(table, "{:.6},{bytes}", micros as f64 / 1e6).unwrap();
        capture.extend(
            [(micros / 1_000_000) as u32, (micros % 1_000_000) as u32, 42, bytes.into()]
                .into_iter()
                .flat_map(u32::to_le_bytes),
        );
        // Ethernet, IPv4 and UDP.
        let [ip, udp] = [bytes - 14, bytes - 34].map(u16::to_be_bytes);
        capture.extend([2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 8, 0, 0x45, 0, ip[0], ip[1], 0, 0, 0, 0, 64, 17, 0, 0]);
        capture.extend([192, 0, 2, 1, 192, 0, 2, 2, 0, 9, 0, 9, udp[0], udp[1], 0, 0]);
    }
    let read = |content, file: &[u8]| Reading::new(content, file, &ReadOptions::default()).unwrap();
    for (name, content, file, target) in [
        ("reading: ping", Content::Probes, ping.as_bytes(), "at least 1"),
        ("reading: table", Content::Packets, table.as_bytes(), "at least 10"),
        ("reading: pcap", Content::Packets, &capture, "at least 10"),
    ] {
        let seconds = bench.time(name, || read(content, file));
        bench.note(name, f64::from(ROWS) / 1e6 / seconds, "M rows/s", target);
    }
    let trace: Trace = read(Content::Packets, &capture).packets.unwrap().trace;
    let (link, traffic) =
        (Link::new(8.0 * trace.mean_bytes() * 1e6 / trace.duration() / 0.8).unwrap(), Traffic::from_trace(&trace));
    bench.cost("link: limit and interval from a million packets", "ms", "", || {
        link.limit_for_loss(&traffic, Unit::Bytes, 1e-3).unwrap()
    });
}

pub(crate) fn run(bench: &mut Bench) {
    bytes(bench);
    fine_cells(bench);
    flows(bench);
    grids(bench);
    readers(bench);
}
