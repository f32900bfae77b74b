//! Synthetic files in the shapes that tools and people write, and some that the real tools wrote.

use super::{read, refusal, sample, says};
use crate::common::close;
use linkq::{Content, Dist, Link, Model, ProbeLog, ProbeOptions, Probes, Trace, Traffic, Unit, Warnings};

fn logs(name: &str) -> Vec<ProbeLog> {
    read(Content::Probes, sample(name), "").unwrap().probes
}

fn counts(log: &ProbeLog) -> (usize, usize) {
    let lost = log.delay.iter().filter(|delay| delay.is_nan()).count();
    (log.delay.len() - lost, lost)
}

fn buffer(log: &ProbeLog, rate: f64) -> Option<f64> {
    let mut options = ProbeOptions::for_path();
    options.set_probe_service_time(98.0 * 8.0 / rate).unwrap();
    let mut probes = Probes::new(&options).unwrap();
    probes.add(&log.sent, &log.delay, None).unwrap();
    probes.path(Some(rate), 1500.0).unwrap().buffer_packets.map(|packets| packets.value)
}

#[test]
fn the_same_probes_from_every_tool() {
    let names = "ping_ref.log ping_chinese.log ping_czech.log go_ping_s.log irtt_text.log fping_loop.log mikrotik.log \
                 win_stamp_after.log ps_us_dates.csv rtt_zero.csv rtt_zero_status.csv rtt_seq_gaps.csv";
    for name in names.split(' ') {
        let [log] = &logs(&format!("cases/{name}"))[..] else { panic!("{name}") };
        assert_eq!(
            (counts(log), buffer(log, if name.starts_with("go") { 3e5 } else { 1.2e6 })),
            ((494, 106), Some(30.0)),
            "{name}"
        );
    }
}

#[test]
fn losses_that_hide_and_targets_that_mix() {
    let looped = &logs("cases/ping_c1_loop.log")[0];
    assert!(counts(looped) == (494, 0) && looped.hides_losses);
    assert_eq!(counts(&logs("cases/ping_german_tail.log")[0]), (20, 10));
    assert_eq!(counts(&logs("cases/ping_long_outage.log")[0]), (200, 40_000));
    for name in ["cases/ping_two_hosts.log", "cases/rtt_two_targets.csv"] {
        assert_eq!(logs(name).len(), 2);
        assert_eq!(
            buffer(&read(Content::Probes, sample(name), "target=192.0.2.1").unwrap().probes[0], 1.2e6),
            Some(30.0)
        );
    }
    assert!(refusal(read(Content::Probes, sample("cases/time_only.csv"), "")).contains("none of delays"));
    for name in ["tools/fping.txt", "tools/irtt.txt"] {
        let timed = String::from_utf8(sample(name))
            .unwrap()
            .lines()
            .filter(|line| line.contains("bytes,") || line.contains("rtt="))
            .count();
        assert_eq!(logs(name).iter().map(|log| counts(log).0).sum::<usize>(), timed, "{name}");
    }
}

#[test]
fn a_line_that_is_not_understood_is_never_a_loss() {
    let text = String::from_utf8(sample("cases/ping_ref.log")).unwrap();
    let garble = |(i, line): (usize, &str)| {
        format!("{}\n", if i % 5 == 2 { line.replace("time=", "time=?x").replace(" ms", "") } else { line.into() })
    };
    let message = refusal(read(Content::Probes, text.lines().enumerate().map(garble).collect::<String>(), ""));
    assert!(message.contains("line 3"), "{message}");
}

fn trace(name: &str, options: &str) -> Trace {
    read(Content::Packets, sample(name), options).unwrap().packets.unwrap().trace
}

#[test]
fn packets_their_time_and_their_need() {
    // The needs are those of replays of the same packets in plain tables. A file of gaps leaves out its first packet.
    for (name, options, count, seconds, need) in [
        ("epoch_us.csv", "", 400, 0.8745, 4),
        ("unit_camel.csv", "", 400, 0.8745, 4),
        ("comment_header_ms.txt", "", 400, 0.8745, 4),
        ("comment_header.csv", "", 399, 0.8737, 4),
        ("size_bits.csv", "", 400, 0.8745, 4),
        ("tcpdump_text.txt", "", 400, 0.8745, 4),
        ("ns2.tr", "", 309, 0.7152, 4),
        ("duplex.pcap", "", 450, 0.8592, 6),
        ("duplex.pcap", "direction=quieter", 450, 0.9767, 7),
        ("any_forwarded.pcap", "", 400, 0.8745, 7),
        ("gro_under_9216.pcap", "", 2007, 4.003, 27),
        ("capture.pcap.zst", "", 450, 0.9767, 7),
        ("capture.erf", "", 450, 0.9767, 7),
        ("offset_big_endian.pcapng", "", 200, 0.199, 1),
    ] {
        let trace = trace(&format!("cases/{name}"), options);
        assert_eq!((trace.bytes().len(), trace.capacity_for_loss(1e7, 1e-3).unwrap()), (count, need), "{name}");
        close(trace.duration(), seconds, 1e-3);
    }
    assert_eq!(trace("cases/duplex.pcap", "direction=both").bytes().len(), 900);
    for (name, words) in
        [("frame_number.tsv", "no column of times"), ("counters.csv", "not packets"), ("usb.pcap", "USB")]
    {
        assert!(refusal(read(Content::Packets, sample(&format!("cases/{name}")), "")).contains(words));
    }
    let offloaded = read(Content::Packets, sample("cases/gro_under_9216.pcap"), "").unwrap();
    assert!(says(&offloaded, "split") && says(&offloaded, "senders slow down"));
}

#[test]
fn one_transfer_as_tcpdump_writes_it_in_every_way() {
    let want = trace("tools/tcp.pcap", "");
    for name in ["tcp.pcap.zst", "tcp.pcap.xz", "tcpdump.txt", "tcpdump-v.txt", "tcpdump-e.txt"] {
        let got = trace(&format!("tools/{name}"), "");
        // Plain text does not say who sent an ARP packet, of 42 bytes.
        let of_ip = |trace: &Trace| trace.bytes().iter().copied().filter(|&bytes| bytes != 42).collect::<Vec<_>>();
        assert_eq!(of_ip(&got), of_ip(&want), "{name}");
        close(got.duration(), want.duration(), 1e-3);
    }
    let [new, old] = ["tcp-any.pcap", "tcp-any-v1.pcap"].map(|name| trace(&format!("tools/{name}"), ""));
    assert!(new.bytes() == old.bytes() && new.bytes().iter().max() == want.bytes().iter().max());
}

#[test]
fn answers_say_what_the_capture_cannot_show() {
    let sized = |name: &str| {
        Link::new(1e7).unwrap().limit_for_loss(&Traffic::from_trace(&trace(name, "")), Unit::Bytes, 1e-3).unwrap()
    };
    let coarse = sized("cases/whole_seconds.csv");
    assert!(coarse.warnings.contains(Warnings::UNIDENTIFIABLE) && coarse.notes[0].contains("too coarse"));
    assert!(sized("cases/after_bottleneck.csv").notes.iter().any(|note| note.contains("already paced")));
    close(sized("cases/bytes_limit.csv").limit_bytes.unwrap(), 11_750.0, 0.05);
}

#[test]
fn slow_models_agree_with_their_replays_after_saving() {
    let link = Link::new(1e7).unwrap();
    for (name, need) in [("model_overshoot.csv", 30), ("model_no_answer.csv", 88), ("two_captures.csv", 40)] {
        let trace = trace(&format!("cases/{name}"), "");
        let limit =
            |traffic: &Traffic| link.limit_for_loss(traffic, Unit::Packets, 1e-3).unwrap().limit_packets.unwrap();
        assert_eq!(limit(&Traffic::from_trace(&trace)), need);
        let model = Traffic::fit(&trace, &link).unwrap();
        let Ok(Model::Link(saved)) = Model::load(Model::Link(model.clone()).save().unwrap().as_bytes()) else {
            panic!()
        };
        assert_eq!((saved.fit_quality(), limit(&saved)), (model.fit_quality(), limit(&model)));
        println!("{name}: {} for {need}", limit(&model));
        close(limit(&model) as f64, need as f64, 0.5);
    }
}

#[test]
fn queue_lengths() {
    let lengths = |name: &str| read(Content::Lengths, sample(name), "").unwrap().lengths.unwrap();
    close(lengths("cases/backlog_bytes.csv").moment(1).unwrap(), 2.8, 0.02);
    close(lengths("cases/queue_on_change.csv").cdf(0).unwrap(), 0.991, 1e-3);
    assert!(
        Dist::me_from_lengths(&lengths("cases/queue_never_empty.csv"))
            .unwrap_err()
            .to_string()
            .contains("never show the queue empty")
    );
    let text = String::from_utf8(sample("tools/tc.txt")).unwrap();
    let longest = text
        .lines()
        .filter_map(|line| line.trim().strip_prefix("backlog ")?.split(' ').nth(1)?.strip_suffix('p')?.parse().ok())
        .max();
    assert_eq!(Some(lengths("tools/tc.txt").capacity()), longest);
    assert!(lengths("tools/tc.json").moment(1).unwrap() > 0.0);
}
