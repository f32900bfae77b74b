//! One run of probes, in the words of every tool.

use super::{json, json_of, number, refuses, utf16};
use crate::common::bottleneck::{Setting, Traffic};
use crate::common::close;
use serde_json::Value;

const PROBE: &str = "probe - --rate 1.2Mbit --packet-bytes 1500";

/// Delays in ms of a ping a second through a buffer of 30 packets, each 10 ms, at load 0.97; the first is lost.
fn delays() -> Vec<Option<f64>> {
    let setting = Setting::new(Traffic::Constant, [97.0, 1.0, 100.0], 30, 6000);
    let run = Setting { probe_service: Some(98.0 * 8.0 / 1.2e6), even: true, ..setting }.run(1);
    [None].into_iter().chain(run.delay.iter().map(|delay| delay.is_finite().then_some(20.0 + 1e3 * delay))).collect()
}

fn log(head: &str, line: impl Fn(usize, Option<f64>) -> String, tail: &str) -> String {
    delays().into_iter().enumerate().fold(head.to_owned(), |text, (i, delay)| text + &line(i, delay)) + tail
}

fn counts() -> (usize, usize) {
    let replies = delays().iter().flatten().count();
    (replies, 6001 - replies)
}

#[track_caller]
fn is_the_truth(got: &Value) {
    assert_eq!((number(&got["replies"]) as usize, number(&got["lost"]) as usize), counts(), "{got}");
    assert!(got["buffer_packets"] == 30 && got["buffer_bytes"] == 45_000, "{got}");
    close(number(&got["buffer_ms"]), 300.0, 1e-9);
    close(number(&got["cross_bits_per_second"]), 0.97 * 1.2e6, 0.03);
}

fn reply(number: usize, ms: f64) -> String {
    format!("64 bytes from 192.0.2.1: icmp_seq={} ttl=57 time={ms:.3} ms\n", number % 65_536)
}

pub fn ping_log() -> String {
    log("", |i, delay| delay.map_or(String::new(), |ms| reply(i + 1, ms)), "")
}

#[test]
fn slow_unix_logs() {
    let head = "PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.\n";
    let total = |word: &str| {
        format!(
            "\n--- 192.0.2.1 ping statistics ---\n6001 packets transmitted, {} {word}, 1% packet loss\n",
            counts().0
        )
    };
    let iputils = |i: usize, delay: Option<f64>| delay.map_or(String::new(), |ms| reply(i + 1, ms));
    let late = |i: usize, delay: Option<f64>| {
        let timeout = format!("Request timeout for icmp_seq {}\n", (62_000 + i) % 65_536);
        match delay.map(|ms| reply(62_000 + i, ms)) {
            Some(line) if i % 50 == 7 => timeout + &line,
            Some(line) if i % 50 == 9 => format!("{line}{} (DUP!)\n", line.trim_end()),
            line => line.unwrap_or(timeout),
        }
    };
    let stamped = |i: usize, delay: Option<f64>| {
        let unreachable = format!("From 192.0.2.9 icmp_seq={} Destination Host Unreachable\n", i + 1);
        format!("[{}.250000] {}", 1_700_000_000 + i, delay.map_or(unreachable, |ms| reply(i + 1, ms)))
    };
    let busybox = |i: usize, delay: Option<f64>| delay.map_or(String::new(), |ms| reply(i, ms).replace("icmp_", ""));
    let mut reordered: Vec<String> = log(head, stamped, "").lines().map(|line| format!("{line}\n")).collect();
    reordered.swap(100, 102);
    for text in [
        log(head, iputils, &total("received")),
        log("", late, ""),
        reordered.concat(),
        log(head, busybox, &total("packets received")),
    ] {
        is_the_truth(&json_of(PROBE, &text));
        let dated: String = text.lines().map(|line| format!("Fri Mar  1 10:00:00 UTC 2024: {line}\r\n")).collect();
        is_the_truth(&json_of(PROBE, dated));
    }
}

#[test]
fn slow_windows_logs_in_many_languages() {
    for [head, reply, timeout, total] in [
        [
            "Pinging 192.0.2.1 with 32 bytes of data:",
            "Reply from 192.0.2.1: bytes=32 time=#ms TTL=57",
            "Reply from 192.0.2.9: Destination host unreachable.",
            "Ping statistics for 192.0.2.1:\n    Packets: Sent = 4, Received = 4, Lost = 0 (0% loss),\nApproximate round trip times in milli-seconds:\n    Minimum = 9ms, Maximum = 9ms, Average = 9ms\nControl-C\n^C\nC:\\>",
        ],
        [
            "Ping wird ausgeführt für 192.0.2.1 mit 32 Bytes Daten:",
            "Antwort von 192.0.2.1: Bytes=32 Zeit=#ms TTL=57",
            "Zeitüberschreitung der Anforderung.",
            "Ping-Statistik für 192.0.2.1:\n    Pakete: Gesendet = 4, Empfangen = 4, Verloren = 0\n    (0% Verlust),\nCa. Zeitangaben in Millisek.:\n    Minimum = 9ms, Maximum = 9ms, Mittelwert = 9ms\nSTRG-C",
        ],
        [
            "Envoi d’une requête 'Ping'  192.0.2.1 avec 32 octets de données\u{a0}:",
            "Réponse de 192.0.2.1\u{a0}: octets=32 temps=# ms TTL=57",
            "Délai d’attente de la demande dépassé.",
            "",
        ],
        [
            "Обмен пакетами с 192.0.2.1 по с 32 байтами данных:",
            "Ответ от 192.0.2.1: число байт=32 время=#мс TTL=57",
            "Превышен интервал ожидания для запроса.",
            "",
        ],
        [
            "正在 Ping 192.0.2.1 具有 32 字节的数据:",
            "来自 192.0.2.1 的回复: 字节=32 时间=#ms TTL=57",
            "请求超时。",
            "192.0.2.1 的 Ping 统计信息:\n    数据包: 已发送 = 4，已接收 = 4，丢失 = 0 (0% 丢失)，",
        ],
        [
            "2001:db8::1 に ping を送信しています 32 バイトのデータ:",
            "2001:db8::1 からの応答: 時間 =#ms",
            "要求がタイムアウトしました。",
            "",
        ],
    ] {
        let line =
            |_, delay: Option<f64>| delay.map_or(timeout.into(), |ms| reply.replace('#', &format!("{ms:.0}"))) + "\n";
        let text = log(&format!("\n{head}\n"), line, &format!("\n{total}\n"));
        is_the_truth(&json_of(PROBE, utf16(&text)));
        is_the_truth(&json_of(
            PROBE,
            text.chars().map(|c| if c.is_ascii() { c as u8 } else { 0xe0 }).collect::<Vec<_>>(),
        ));
        for stamp in ["2024-03-01 10:00:00 ", "3/1/2024 10:00:00 AM - ", "[10:00:00,25] "] {
            is_the_truth(&json_of(PROBE, text.lines().map(|line| format!("{stamp}{line}\r\n")).collect::<String>()));
        }
    }
}

#[test]
fn tables_of_delays() {
    let row = |i: usize, delay: Option<f64>| format!("{i},{}\n", delay.map_or(String::new(), |ms| format!("{ms:.3}")));
    is_the_truth(&json_of(PROBE, log("Sent,RTT (ms)\n", row, "")));
    is_the_truth(&json_of(&format!("{PROBE} --delay-unit ms"), log("", row, "")));
    is_the_truth(&json_of(
        PROBE,
        log("time,delay\n", row, "").replace('\n', " ms\n").replace(", ms", ",").replacen(" ms", "", 1),
    ));
    refuses(PROBE, log("", row, ""), &["--delay-unit"]);
}

#[test]
fn a_long_overshoot_is_not_the_delay_that_an_aqm_holds() {
    // The queueing delay is above 100 ms for some seconds, and then near 32 ms for the other 95% of the log.
    let got = json("probe cases/aqm-long-overshoot.csv");
    assert_eq!(got["kind"], "aqm");
    close(number(&got["held_ms"]), 32.0, 0.05);
    let (_, held) = got["evidence"].as_str().unwrap().split_once("held near ").unwrap();
    close(held.trim_end_matches(" ms").parse().unwrap(), number(&got["held_ms"]), 0.005);
}

#[test]
fn real_logs_too_short_to_tell_give_their_counts_and_the_reason() {
    for (name, replies, lost) in [
        ("ping-iputils.txt", 20, 0),
        ("ping-iputils-stamped.txt", 20, 0),
        ("ping-busybox.txt", 19, 11),
        ("ping-unreachable.txt", 0, 5),
        ("irtt.json.gz", 12, 3),
    ] {
        let got = json(&format!("probe tools/{name} --rate 20kbit"));
        assert!(got["replies"] == replies && got["lost"] == lost, "{got}");
        assert!(got["buffer_packets"].is_null() && got["reason"].as_str().unwrap().len() > 10, "{got}");
    }
}
