//! One set of packets or probes, written in every dialect, reads back the same.

use super::read;
use linkq::Content;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The time of day, some microseconds after five seconds to midnight.
fn clock(micros: u64) -> String {
    let seconds = (86_395 + micros / 1_000_000) % 86_400;
    format!("{:02}:{:02}:{:02}.{:06}", seconds / 3600, seconds / 60 % 60, seconds % 60, micros % 1_000_000)
}

fn packet_files(packets: &[(u64, u32)]) -> Vec<Vec<u8>> {
    let text = |head: &str, row: &dyn Fn(usize, u64, u32) -> String| {
        packets
            .iter()
            .enumerate()
            .fold(head.to_owned(), |text, (i, &(us, n))| text + &row(i, us, n) + "\n")
            .into_bytes()
    };
    let s = |us: u64| format!("{}.{:06}", us / 1_000_000, us % 1_000_000);
    let pcap = |link: u32, less: u32| {
        let record = |&(us, n): &(u64, u32)| [(us / 1_000_000) as u32, (us % 1_000_000) as u32, 0, n - less];
        [0xa1b2_c3d4, 0x0004_0002, 0, 0, 64, link]
            .into_iter()
            .chain(packets.iter().flat_map(record))
            .flat_map(u32::to_le_bytes)
            .collect()
    };
    let twelve = |us: u64| {
        if us < 5_000_000 {
            format!("12/30/2024 11{} PM", &clock(us)[2..])
        } else {
            format!("12/31/2024 12{} AM", &clock(us)[2..])
        }
    };
    vec![
        text("", &|_, us, n| format!("{} {n}", s(us))),
        text("No.,timeUs,Length\r\n", &|i, us, n| format!("{},{us},{n}\r", i + 1)),
        text("# bits;time [ms]\n", &|_, us, n| format!("{};{},{:03}0", 8 * n, us / 1000, us % 1000)),
        text("ts\tlen\n", &|_, us, n| format!("{}\t{n}", 1_700_000_000_000_000_000 + 1000 * us)),
        text("time,bytes\n", &|_, us, n| format!("{},{n}", clock(us))),
        text("date,bytes\n", &|_, us, n| format!("{},{n}", twelve(us))),
        text("", &|_, us, n| format!("{} IP 192.0.2.1.5000 > 192.0.2.2.9: UDP, length {}", clock(us), n - 42)),
        text("", &|i, us, n| {
            format!("+ {0} 0 1 cbr {n} ------- 1 0.0 1.0 {i} {i}\n- {0} 0 1 cbr {n} ------- 1 0.0 1.0 {i} {i}", s(us))
        }),
        pcap(1, 0),
        // Raw IP lacks Ethernet's 14 bytes.
        pcap(101, 14),
    ]
}

/// Delays are in whole milliseconds.
fn probe_files(delays: &[Option<u32>]) -> Vec<String> {
    let text = |head: &str, reply: &dyn Fn(usize, u32) -> String, lost: &dyn Fn(usize) -> String| {
        delays
            .iter()
            .enumerate()
            .fold(head.to_owned(), |text, (i, delay)| text + &delay.map_or_else(|| lost(i), |ms| reply(i, ms)))
    };
    let none = |_| String::new();
    vec![
        text("", &|i, ms| format!("64 bytes from 192.0.2.1: icmp_seq={} ttl=57 time={ms}.0 ms\n", i + 1), &none),
        text("", &|i, ms| format!("64 Bytes von 192.0.2.1: icmp_seq={} ttl=57 Zeit={ms},0 ms\n", i + 1), &none),
        text(
            "",
            &|i, ms| format!("32 bytes from 192.0.2.1: icmp_seq={i} time={}s ttl=64\n", f64::from(ms) / 1e3),
            &none,
        ),
        text("", &|_, ms| format!("Reply from 192.0.2.1: bytes=32 time={ms}ms TTL=57\r\n"), &|_| {
            "Request timed out.\r\n".into()
        }),
        text("", &|_, ms| format!("Reply from 192.0.2.1: {ms}.00ms\r\n"), &|_| "Request timed out.\r\n".into()),
        text("", &|i, ms| format!("192.0.2.1 : [{i}], 64 bytes, {ms}.0 ms (9.0 avg, 0% loss)\n"), &|i| {
            format!("192.0.2.1 : [{i}], timed out (9.0 avg, 1% loss)\n")
        }),
        text("", &|i, ms| format!("seq={i} rtt={ms}ms rd=1ms sd=1ms ipdv=n/a\n"), &none),
        text("seq,rtt_us\n", &|i, ms| format!("{i},{ms}000\n"), &none),
        text("time,latency (ms)\n", &|i, ms| format!("{i}.5,{ms}\n"), &|i| format!("{i}.5,-1\n")),
        text(
            "#TYPE PingStatus\n\"Ping\",\"Address\",\"Latency\",\"Status\"\n",
            &|i, ms| format!("\"{}\",\"192.0.2.1\",\"{ms}\",\"Success\"\n", i + 1),
            &|i| format!("\"{}\",\"192.0.2.1\",\"0\",\"TimedOut\"\n", i + 1),
        ),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(60) })]

    #[test]
    fn packets(gaps in prop::collection::vec((1..200_000_u64, 64..1515_u32), 20..150)) {
        let packets: Vec<(u64, u32)> = gaps.iter().scan(0, |now, &(gap, bytes)| Some((std::mem::replace(now, *now + gap), bytes))).collect();
        for (dialect, file) in packet_files(&packets).into_iter().enumerate() {
            let trace = read(Content::Packets, file, "").map_err(|error| TestCaseError::fail(format!("{dialect}: {error}")))?.packets.unwrap().trace;
            let got: Vec<_> = trace.seconds().iter().zip(trace.bytes()).map(|(time, &bytes)| ((1e6 * time).round() as u64, bytes)).collect();
            prop_assert_eq!(&got, &packets, "dialect {}", dialect);
        }
    }

    #[test]
    fn probes(middle in prop::collection::vec(prop::option::weighted(0.8, 1..3000_u32), 20..150)) {
        // A log that only leaves out its losses cannot show any at its ends.
        let delays: Vec<_> = [Some(20)].into_iter().chain(middle).chain([Some(30)]).collect();
        for (dialect, file) in probe_files(&delays).into_iter().enumerate() {
            let logs = read(Content::Probes, file, "").map_err(|error| TestCaseError::fail(format!("{dialect}: {error}")))?.probes;
            let got: Vec<_> = logs[0].delay.iter().map(|delay| (!delay.is_nan()).then_some((1e3 * delay).round() as u32)).collect();
            prop_assert_eq!((logs.len(), &got), (1, &delays), "dialect {}", dialect);
        }
    }
}
