//! Files that are not what they seem, and dialects that differ by little.

use super::{read, refusal, says};
use crate::common::close;
use linkq::{Content, Reading};

fn rows(header: &str, count: u32, row: impl Fn(u32) -> String) -> String {
    [header.to_owned()]
        .into_iter()
        .chain((0..count).map(row))
        .filter(|line| !line.is_empty())
        .map(|line| line + "\n")
        .collect()
}

#[track_caller]
fn sizes(file: impl AsRef<[u8]>, options: &str) -> Vec<u32> {
    read(Content::Packets, file, options).unwrap().packets.unwrap().trace.bytes().to_vec()
}

#[track_caller]
fn replies_and_losses(log: &str) -> (usize, usize) {
    let Reading { probes, .. } = read(Content::Probes, log, "").unwrap();
    let lost = probes[0].delay.iter().filter(|delay| delay.is_nan()).count();
    (probes[0].delay.len() - lost, lost)
}

#[test]
fn a_column_can_change_what_the_rows_mean() {
    for (name, ways) in
        [("in/out", ["in", "out"]), ("side", ["RX", "TX"]), ("direction", ["-1", "1"]), ("dir", ["a2b", "b2a"])]
    {
        let table = rows(&format!("time,{name},size"), 40, |k| {
            format!("0.{k:02},{},{}", ways[k as usize % 2], 900 - 800 * (k % 2))
        });
        assert_eq!([sizes(&table, ""), sizes(&table, "direction=out")], [[900; 20], [100; 20]]);
    }
    for (name, frame) in [("ip.len", 114), ("udp.length", 134), ("ipv6.plen", 154)] {
        assert_eq!(sizes(rows(&format!("time\t{name}\tip.ttl"), 3, |k| format!("0.{k}\t100\t64")), ""), [frame; 3]);
    }
    for units in ["ms,bits", "(ms),[bits]"] {
        let trace =
            read(Content::Packets, format!("time,size\n{units}\n0,800\n2.5,800\n"), "").unwrap().packets.unwrap().trace;
        assert_eq!((trace.duration(), trace.bytes()), (0.0025, &[100; 2][..]));
    }
}

#[test]
fn rows_that_are_no_packets_are_named_whatever_flags_are_given() {
    for (file, words) in [
        (rows("#separator \\x09\n#fields\tts\tid.orig_h\tbytes", 9, |k| format!("{k}.5\t192.0.2.1\t99")), "Zeek"),
        (
            rows("Date first seen  Duration Proto Packets Bytes", 9, |k| format!("2026-01-01 10:00:0{k} 1.0 TCP 3 99")),
            "NetFlow",
        ),
        (rows("start,packets,bytes", 9, |k| format!("{k}.5,{},900", k + 2)), "each flow"),
        (
            rows("[ ID] Interval  Transfer  Bitrate", 9, |k| {
                format!("[  5] {k}.00-{}.00 sec 1 MBytes 8 Mbits/sec", k + 1)
            }),
            "iperf",
        ),
        (rows("", 9, |k| format!("{}", 3 * k)), "Mahimahi"),
        (
            rows("", 9, |k| format!("s {k}.5 _1_ AGT --- 0 cbr 1400 [0 0 0 0] ------- [1:0 0:0 32 0] [0] 0 0")),
            "wireless",
        ),
        (rows("time,bytes,x", 40, |k| format!("{k},{},0", (k + 1) % 7 * 600)), "each interval"),
    ] {
        for options in ["", "size-column=2 time-column=1 skip-bad-rows=true"] {
            let message = refusal(read(Content::Packets, &file, options));
            assert!(message.contains(words) && !message.contains(" --"), "{message}");
        }
    }
    let snapshot = "qdisc pfifo 1: root\n backlog 0b 0p requeues 0\n";
    assert!(refusal(read(Content::Lengths, snapshot, "")).contains("one snapshot"));
}

#[test]
fn times_that_make_no_sense_are_refused_and_the_advice_mends_them() {
    let dates = rows("Time,Length", 50, |k| format!("{:.10},100", 45_322.5 + f64::from(k) / 864_000.0));
    assert!(refusal(read(Content::Packets, &dates, "")).contains("the option time-unit days"));
    close(read(Content::Packets, &dates, "time-unit=days").unwrap().packets.unwrap().trace.duration(), 4.9, 1e-5);
    let restarted =
        rows("Time,Length", 100, |k| if k == 50 { "*REF*,100".into() } else { format!("0.{:02},100", k % 50) });
    for options in ["", "skip-bad-rows=true"] {
        assert!(refusal(read(Content::Packets, &restarted, options)).contains("starts again at packet 51"));
    }
}

fn pcap(link_type: u32, frames: &[(Vec<u8>, u32)]) -> Vec<u8> {
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_le_bytes()));
    let record = |(k, (data, length)): (u32, &(Vec<u8>, u32))| {
        [words(&[0, 1000 * k, data.len() as u32, *length]), data.clone()].concat()
    };
    words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 96, link_type])
        .into_iter()
        .chain((0..).zip(frames).flat_map(record))
        .collect()
}

fn ethernet(from: u8, to: u8) -> Vec<u8> {
    vec![2, 0, 0, 0, 0, to, 2, 0, 0, 0, 0, from, 0x88, 0xb5]
}

#[test]
fn only_a_links_own_packets_and_bytes_count() {
    assert_eq!(sizes(pcap(0x2400_0001, &[(ethernet(1, 2), 64), (ethernet(1, 2), 68)]), ""), [60, 64]);
    let hub = [(1, 2, 900), (2, 1, 100), (1, 5, 900), (3, 4, 500), (4, 3, 500)]
        .map(|(from, to, bytes)| (ethernet(from, to), bytes));
    assert_eq!([sizes(pcap(1, &hub), ""), sizes(pcap(1, &hub), "direction=in")], [vec![900, 900], vec![100]]);
    assert_eq!(sizes(pcap(1, &hub), "direction=both").len(), 5);

    // Radiotap with only its flags, which say that frames end in a checksum; then a header with QoS.
    let wifi = |kind: u8, flags: u8, number: u8| {
        (
            [&[0, 0, 9, 0, 2, 0, 0, 0, 0x10, kind, flags, 0, 0], &ethernet(1, 2)[..12], &[0; 6], &[number, 0, 0, 0]]
                .concat(),
            9 + 26 + 8 + 1000 + 4,
        )
    };
    let frames = [
        wifi(0x88, 1, 16),
        wifi(0xd4, 0, 0),
        wifi(0x88, 9, 16),
        wifi(0x80, 0, 0),
        wifi(0xc8, 1, 32),
        wifi(0x88, 0x49, 48),
    ];
    assert_eq!(sizes(pcap(127, &frames), ""), [1014, 998]);
    assert!(says(&read(Content::Packets, pcap(127, &frames), "").unwrap(), "4 Wi-Fi frames"));
}

#[test]
fn joined_sections_know_their_interfaces_by_name() {
    let block = |kind: u32, body: &[u32]| {
        let length = 12 + 4 * body.len() as u32;
        Vec::from_iter([&[kind, length], body, &[length]].concat().into_iter().flat_map(u32::to_le_bytes))
    };
    // The last packet's flags give it a checksum of 4 bytes.
    let section = |name: &[u8; 4], time: u32, bytes: u32, flags: u32| {
        let interface = block(1, &[1, 96, 4 << 16 | 2, u32::from_le_bytes(*name), 0]);
        [
            block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX]),
            interface,
            block(6, &[0, 0, time, 0, bytes, 4 << 16 | 2, flags, 0]),
        ]
        .concat()
    };
    let joined = [section(b"eth0", 0, 900, 0), section(b"eth1", 5, 100, 0), section(b"eth0", 9, 904, 4 << 5)].concat();
    assert_eq!(sizes(joined, ""), [900, 900]);
}

#[test]
fn dialects() {
    let numbered =
        rows("", 3, |k| format!("    {k}  22:13:20.00000{k} IP 192.0.2.1.4000 > 192.0.2.2.5004: UDP, length 100"));
    assert_eq!(sizes(numbered, ""), [142; 3]);
    let some = |k: u32, line: String| if k == 4 { String::new() } else { line };
    let fping = |k| format!(": [{k}], 64 bytes, 0.19 ms (0.19 avg, 0% loss)");
    let windows = |k| if k == 4 { "Request timed out." } else { "Reply from 192.0.2.2: bytes=32 time=9ms TTL=57" };
    for log in [
        rows("", 10, |k| some(k, format!("[1798140188.{k}] gw.example (192.0.2.2) {}", fping(k)))),
        rows("", 10, |k| some(k, format!("[Thu Dec 24 19:23:0{k} 2026] 192.0.2.2 {}", fping(k)))),
        rows("", 10, |k| {
            some(k, format!(r#"{{"bytes": 64, "host": "192.0.2.2", "seq": {k}, "ttl": 64, "time": "0.023"}}"#))
        }),
        rows("", 10, |k| format!("{}\n{}", windows(k), ["10:42 AM", "22:42", "Thu 12/24/2026 "][k as usize % 3])),
        rows("h 0 192.0.2.1\nh 1 192.0.2.2", 10, |k| {
            format!("x 0 {k}\np 0 500 {k}\nx 1 10{k}\n{}", some(k, format!("p 1 9000 10{k}")))
        }),
        rows("time,rtt_ms", 11, |k| format!("{k},{}", if k == 4 || k == 10 { 999 } else { 20 + k })),
        rows("", 10, |k| match 65_533 + k {
            65_537 => "Request timeout for icmp_seq 65537".into(),
            number => format!("64 bytes from 192.0.2.2: icmp_seq={} ttl=57 time=20.2 ms", number % 65_536),
        }),
    ] {
        assert_eq!(replies_and_losses(&log), (9, 1 + usize::from(log.contains("999"))), "{log}");
    }
}

#[test]
fn a_tcpdump_line_with_a_mangled_time_is_counted_and_named() {
    let time = |row: u32| if row == 70 { "12:00:x0.1".into() } else { format!("12:00:00.{row:06}") };
    let text = rows("", 100, |row| format!("{} IP 192.0.2.1.9 > 192.0.2.2.9: UDP, length 100", time(row)));
    let reading = read(Content::Packets, &text, "").unwrap();
    assert!(reading.notes.iter().any(|note| note.contains("no readable time") && note.contains("line 71")));
    assert_eq!(sizes(text, "").len(), 99);
}
