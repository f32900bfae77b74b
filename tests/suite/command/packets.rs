//! The same packets in every form give the same answer.

use super::{json, json_of, number, refuses, utf16};
use crate::common::{close, random::Random};
use serde_json::Value;
use std::io::Write;

const SIZE: &str = "size - --rate 8Mbit --loss 0.02";

/// Microseconds and bytes. They are too few for a slow fit.
fn packets() -> Vec<(u64, u32)> {
    let (mut random, mut now) = (Random::new(5), 0);
    let packet = |_| {
        now += 1 + random.exponential(1100.0) as u64;
        (now, random.whole(60, 1514) as u32)
    };
    (0..120).map(packet).collect()
}

fn table(head: &str, row: impl Fn(f64, u32) -> String) -> String {
    packets().into_iter().fold(head.to_owned(), |text, (us, bytes)| text + &row(us as f64 / 1e6, bytes))
}

fn clean() -> String {
    table("", |t, n| format!("{t:.6} {n}\n"))
}

#[track_caller]
fn agrees(got: &Value, want: &Value) {
    assert_eq!((&got["packets"], &got["replay_packets"]), (&want["packets"], &want["replay_packets"]));
    close(number(&got["load"]), number(&want["load"]), 1e-9);
    close(number(&got["rows"][1]["replay_delay_ms"]), number(&want["rows"][1]["replay_delay_ms"]), 1e-9);
}

/// A word of a file in either byte order.
fn words(big: bool, words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| if big { word.to_be_bytes() } else { word.to_le_bytes() }).collect()
}

/// Two 16-bit fields as one word.
fn halves(big: bool, first: u32, second: u32) -> u32 {
    if big { first << 16 | second } else { second << 16 | first }
}

fn pcap(big: bool, nanoseconds: bool) -> Vec<u8> {
    let (magic, ticks) = if nanoseconds { (0xa1b2_3c4d, 1000) } else { (0xa1b2_c3d4, 1) };
    let record = |(us, bytes): (u64, u32)| {
        [1_700_000_000 + (us / 1_000_000) as u32, (us % 1_000_000) as u32 * ticks, 4, bytes, 0]
    };
    let header = [magic, halves(big, 2, 4), 0, 0, 4, 1];
    words(big, &header.into_iter().chain(packets().into_iter().flat_map(record)).collect::<Vec<_>>())
}

fn pcapng(big: bool, nanoseconds: bool) -> Vec<u8> {
    let block = |kind: u32, body: &[u32]| {
        let length = 12 + 4 * body.len() as u32;
        words(big, &[&[kind, length], body, &[length]].concat())
    };
    let (digits, ticks) = if nanoseconds { (9, 1000) } else { (6, 1) };
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, halves(big, 1, 0), u32::MAX, u32::MAX]);
    file.extend(block(1, &[halves(big, 1, 0), 4, halves(big, 9, 1), if big { digits << 24 } else { digits }, 0]));
    for (us, bytes) in packets() {
        let time = (1_700_000_000_000_000 + us) * ticks;
        file.extend(block(6, &[0, (time >> 32) as u32, time as u32, 4, bytes, 0]));
    }
    file
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn the_replay_is_the_librarys() {
    let (seconds, bytes): (Vec<f64>, Vec<u32>) = packets().into_iter().map(|(us, n)| (us as f64 / 1e6, n)).unzip();
    let (trace, got) = (linkq::Trace::new(&seconds, &bytes).unwrap(), json_of(SIZE, clean()));
    assert_eq!(got["replay_packets"], trace.capacity_for_loss(8e6, 0.02).unwrap());
    close(number(&got["rows"][1]["replay_loss"]), trace.replay(8e6, 2).unwrap().loss, 1e-12);
    close(number(&got["buffer_bytes"]), 1000.0 * number(&got["buffer_ms"]), 1e-12);
    assert!(
        number(&json_of(&format!("size - --rate 8Mbit --limit {}b", got["buffer_bytes"]), clean())["loss"]) <= 0.02
    );
}

#[test]
fn slow_captures_in_every_form() {
    let want = json_of(SIZE, clean());
    for (big, nanoseconds) in [(false, false), (false, true), (true, false), (true, true)] {
        for file in [pcap(big, nanoseconds), pcapng(big, nanoseconds)] {
            agrees(&json_of(SIZE, &file), &want);
            agrees(&json_of(SIZE, gzip(&file)), &want);
            let cut = json_of(SIZE, &file[..file.len() - 3]);
            assert!(cut["packets"] == 119 && cut["warnings"].to_string().contains("cut off in packet 120"), "{cut}");
        }
    }
}

#[test]
fn slow_tables_as_people_save_them() {
    let (want, comma) = (json_of(SIZE, clean()), |t: f64| format!("{t:.6}").replace('.', ","));
    let mut swapped: Vec<String> = clean().lines().map(|line| format!("{line}\n")).collect();
    swapped.swap(30, 31);
    for text in [
        swapped.concat(),
        table("\u{feff}Time,Length\r\n", |t, n| format!("{t:.6},{n}\r\n\r\n")),
        table("Uplink, March 2024;\n;\nTIME;SIZE\n", |t, n| format!("{};{n}\n", comma(t))),
        table("sep=;\ntime;bytes\n", |t, n| format!("{};{n}\n", comma(t))),
        table("bytes\ttime (ms)\n", |t, n| format!("{n}\t{:.3}\n", 1e3 * t)),
        table("\"No.\",\"Time\",\"Length\",\"Info\"\n", |t, n| {
            format!("\"7\",\"{}\",\"{n}\",\"a, \"\"b\"\"\"\n", comma(t))
        }),
        table("time,size\n", |t, n| format!("2024-02-29T23:59:{:09.6}Z,{n}\n", 30.0 + t)),
        table("# seconds bytes\n", |t, n| format!("  1700000000{}   {n}\r", &format!("{t:.6}")[1..])),
    ] {
        agrees(&json_of(SIZE, &text), &want);
        agrees(&json_of(SIZE, utf16(&text)), &want);
    }
    let all = packets();
    let gaps: String = (0..120).map(|i| format!("{} {}\n", all[i].0 - all[i.max(1) - 1].0, all[i].1)).collect();
    agrees(&json_of(&format!("{SIZE} --gaps --time-unit us"), &gaps), &want);
    refuses(SIZE, gaps, &["--gaps"]);
}

#[test]
fn what_tshark_and_editcap_write() {
    let want = json("size tools/capture.pcapng --rate 50kbit --direction both");
    assert_eq!(want["packets"], 40);
    for name in ["fields.txt", "gaps.csv", "summary.txt", "dates.txt"] {
        agrees(&json(&format!("size tools/tshark-{name} --rate 50kbit --direction both")), &want);
    }
}

#[test]
fn doubts_name_the_line_and_the_flag() {
    refuses(SIZE, clean() + "9.0 big\n", &["line 121", "big", "--skip-bad-rows"]);
    let skipped = json_of(&format!("{SIZE} --skip-bad-rows"), clean() + "9.0 big\n");
    assert!(skipped["packets"] == 120 && skipped["warnings"].to_string().contains("line 121"));
    refuses(SIZE, "time;size\n1,250;100\n2,500;100\n", &["line 2", "--decimal"]);
    refuses(SIZE, "1 0.5 60\n2 0.7 60\n", &["line 1", "--time-column"]);
    refuses(SIZE, clean() + "#DIV/0! 60\n", &["line 121", "#DIV/0!"]);
    refuses(SIZE, "#,time,size\n1,0.5,60\n2,0.7,60\nTotal,1.2,120\n", &["line 4", "sums up"]);
    refuses(SIZE, "", &["empty"]);
    refuses(SIZE, [7, 0, 200, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 9], &["neither text nor"]);
    refuses("size missing.pcap --rate 1Gbit", "", &["missing.pcap"]);
    refuses("size - --rate 100Mbps", "", &["100Mbit"]);
}
