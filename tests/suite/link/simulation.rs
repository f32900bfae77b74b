//! A path that a host drives.

use super::{asked, figure};
use crate::common::random::Random;
use crate::common::{close, refused};
use linkq::{Error, Event, Fate, HostPacket, Limit, Link, Place, Question, Simulation, Traffic, Way};

/// So many packets at random times, as (time, packet).
fn stream(seed: u64, count: u64, gap: f64, sizes: [usize; 2]) -> Vec<(f64, HostPacket)> {
    let (mut random, mut now) = (Random::new(seed), 0.0);
    let packet = |id| {
        now += random.exponential(gap);
        (now, HostPacket::new(id, 7, random.whole(sizes[0], sizes[1]) as u32))
    };
    (0..count).map(packet).collect()
}

/// Sends the packets, and returns their events in the order of the packets.
fn played(simulation: &mut Simulation, packets: &[(f64, HostPacket)]) -> Vec<Event> {
    packets.iter().for_each(|&(time, packet)| simulation.send(time, packet).unwrap());
    let mut events = Vec::from_iter(simulation.run(packets[packets.len() - 1].0 + 5.0).unwrap());
    assert!(events.is_sorted_by_key(|event| event.time) && events.len() == packets.len());
    events.sort_by_key(|event| event.id);
    events
}

/// One hop at 125,000 bytes a second, in the terms of tokens and a list of departures.
#[derive(Clone, Copy)]
struct Replay {
    packets: usize,
    bytes: f64,
    burst: f64,
    polices: bool,
}

impl Replay {
    const SPEED: f64 = 125_000.0;

    /// When each packet leaves, or `None` if it is dropped. The arrivals are (time, bytes).
    fn departures(self, arrivals: &[(f64, f64)]) -> Vec<Option<f64>> {
        let (mut tokens, mut before, mut leaving) = (self.burst, 0.0, Vec::<f64>::new());
        let fate = |&(now, bytes): &(f64, f64)| {
            // What has been promised to packets that wait counts as tokens owed.
            tokens = (tokens + (now - std::mem::replace(&mut before, now)) * Self::SPEED).min(self.burst);
            leaving.retain(|&time| time > now);
            let owed = bytes - tokens;
            if leaving.len() >= self.packets || owed > if self.polices { 0.0 } else { self.bytes } {
                return None;
            }
            tokens -= bytes;
            leaving.push(now + owed.max(0.0) / Self::SPEED);
            leaving.last().copied()
        };
        arrivals.iter().map(fate).collect()
    }
}

const PLAIN: Replay = Replay { packets: usize::MAX, bytes: f64::INFINITY, burst: 0.0, polices: false };

#[test]
fn alone_each_packet_has_the_fate_and_the_time_of_a_replay() {
    let packets = stream(1, 20_000, 0.006, [40, 1500]);
    for (words, overhead, replay) in [
        ("limit=none", 0.0, PLAIN),
        ("limit=6p", 0.0, Replay { packets: 6, ..PLAIN }),
        ("limit=5000b overhead=24", 24.0, Replay { bytes: 5000.0, ..PLAIN }),
        ("limit=30ms", 0.0, Replay { bytes: 3750.0, ..PLAIN }),
        ("limit=4000b burst=3000", 0.0, Replay { bytes: 4000.0, burst: 3000.0, ..PLAIN }),
        ("limit=4p burst=3000", 0.0, Replay { packets: 4, burst: 3000.0, ..PLAIN }),
        ("police=on burst=6000", 0.0, Replay { burst: 6000.0, polices: true, ..PLAIN }),
    ] {
        let events = played(&mut Simulation::parse(&format!("rate=1Mbit {words}")).unwrap(), &packets);
        let arrivals = Vec::from_iter(packets.iter().map(|(time, packet)| (*time, f64::from(packet.bytes) + overhead)));
        for ((event, departure), (sent, _)) in events.iter().zip(replay.departures(&arrivals)).zip(&arrivals) {
            assert_eq!(event.fate == Fate::Dropped, departure.is_none(), "{words} {event:?}");
            assert!((event.time - departure.unwrap_or(*sent)).abs() < 1e-9, "{words} {event:?} {departure:?}");
        }
    }
}

#[test]
fn a_drop_names_its_hop_on_either_way() {
    let words = "rate=8Mbit limit=9p hop=rate=8kbit,limit=1p reverse=rate=8kbit,limit=2p";
    let packet = |id: u64| {
        let mut packet = HostPacket::new(id, 0, 1000);
        packet.way = if id < 2 { Way::Out } else { Way::Back };
        (0.0, packet)
    };
    let events = played(&mut Simulation::parse(words).unwrap(), &Vec::from_iter((0..5).map(packet)));
    let seen = Vec::from_iter(events.iter().map(|event| (event.fate, event.hop.unwrap(), (1e3 * event.time).round())));
    use Fate::*;
    assert_eq!(
        seen,
        [(Delivered, 1, 1001.0), (Dropped, 1, 2.0), (Delivered, 0, 1000.0), (Delivered, 0, 2000.0), (Dropped, 0, 0.0)]
    );
}

#[test]
fn slow_a_poisson_stream_beside_tcp_fares_as_the_same_source_does() {
    const RUNS: u64 = 8;
    for queue in [
        "limit=40ms",
        "queue=codel",
        "queue=fq_codel",
        "queue=cake",
        "queue=pie",
        "queue=sfq",
        "queue=fq",
        "queue=prio limit=30p",
    ]
    .into_iter()
    .chain(["queue='red min 8000 max 24000 limit 90000 avpkt 1000'"])
    {
        let words = format!("rate=10Mbit {queue} source=tcp=cubic,flows=4,rtt=30ms warm-up=10s");
        let source =
            &asked(&format!("{words} source=poisson=1Mbit,bytes=1000 seconds=60 runs={RUNS}")).classes().unwrap()[1];
        // Ten times as long, so that the source's interval is nearly all of the doubt.
        let (mut lost, mut delays) = (0.0, Vec::new());
        for seed in 0..RUNS {
            let packets = stream(seed, 75_000, 0.008, [1000; 2]);
            let events = played(&mut Simulation::parse(&format!("{words} seed={}", 100 + seed)).unwrap(), &packets);
            lost += events.iter().filter(|event| event.fate == Fate::Dropped).count() as f64 / (75_000 * RUNS) as f64;
            let delivered = events.iter().zip(&packets).filter(|(event, _)| event.fate != Fate::Dropped);
            delays.extend(delivered.map(|(event, (sent, _))| event.time - sent));
        }
        let (loss, delay) =
            (source.interval_of("loss").unwrap().unwrap(), source.interval_of("mean_delay").unwrap().unwrap());
        assert!(
            loss.contains(lost) && delay.contains(crate::common::mean(&delays)),
            "{queue}: {lost} {loss:?} {} {delay:?}",
            crate::common::mean(&delays)
        );
    }
}

#[test]
fn the_fates_do_not_hang_on_when_they_are_asked_for() {
    let words = "rate=5Mbit queue='fq_codel limit 30' hop=rate=4Mbit,queue=pie reverse=rate=1Mbit,limit=20p \
                 source=download,flows=3 source=web warm-up=1.7s path-loss=1%";
    let mut packets = stream(2, 5000, 0.003, [60, 1500]);
    packets
        .iter_mut()
        .for_each(|(_, packet)| (packet.flow, packet.is_ecn_capable) = (packet.id % 3, packet.id % 2 == 0));
    let at_once = played(&mut Simulation::parse(words).unwrap(), &packets);
    assert!(
        [Fate::Delivered, Fate::Marked, Fate::Dropped]
            .iter()
            .all(|&fate| at_once.iter().any(|event| event.fate == fate))
    );

    let (mut simulation, mut random, mut events) = (Simulation::parse(words).unwrap(), Random::new(3), Vec::new());
    for &(time, packet) in &packets {
        while simulation.next_time() < time && random.chance(0.8) {
            let next = simulation.next_time();
            let heard = Vec::from_iter(simulation.run(next).unwrap().take(random.whole(0, 3)));
            events.extend(heard);
        }
        simulation.send(time, packet).unwrap();
    }
    while simulation.next_time().is_finite() {
        let next = simulation.next_time();
        events.extend(simulation.run(next).unwrap());
    }
    events.sort_by_key(|event| event.id);
    assert_eq!(events, at_once);
}

#[test]
fn slow_cross_traffic_yields_stops_starts_and_follows_the_rate() {
    let mut simulation =
        Simulation::parse("rate=10Mbit limit=40ms source=download,flows=2 source=call warm-up=5s").unwrap();
    let mut carried = 0.0;
    // The megabits a second of the downloads in the next 20 s.
    let mut goes_on = |simulation: &mut Simulation, until: f64| {
        simulation.run(until).unwrap().for_each(drop);
        let bits = until * figure(&simulation.answer().unwrap().classes().unwrap()[0], "goodput_bits_per_second");
        (bits - std::mem::replace(&mut carried, bits)) / 20e6
    };
    let payload = 1448.0 / 1514.0;
    close(goes_on(&mut simulation, 20.0), (10.0 - 0.0856) * payload, 0.02);
    (0..10_000).for_each(|k| simulation.send(20.0 + 0.002 * k as f64, HostPacket::new(k, 0, 1000)).unwrap());
    close(goes_on(&mut simulation, 40.0), (6.0 - 0.0856) * payload, 0.03);
    simulation.set_class(40.0, 0, false).unwrap();
    assert!(goes_on(&mut simulation, 60.0) < 0.1);
    simulation.set_class(60.0, 0, true).unwrap();
    simulation.set_class(60.0, 1, false).unwrap();
    simulation.set_rate(60.0, Place::default(), 4e6).unwrap();
    close(goes_on(&mut simulation, 80.0), 4.0 * payload, 0.05);

    let answer = simulation.answer().unwrap();
    let classes = answer.classes().unwrap();
    assert_eq!((answer.bits_per_second, classes[2].name()), (8.5e6, Some("host")));
    close(figure(&classes[1], "goodput_bits_per_second"), 0.75 * 85_600.0, 0.02);
    close(figure(&classes[2], "goodput_bits_per_second"), 1e6 * (1.0 - classes[2].loss), 1e-9);
}

#[test]
fn a_packet_that_is_being_sent_ends_at_the_new_rate() {
    let question = Question::new(&Link::new(8e3).unwrap(), &Traffic::none(), Limit::Packets(9));
    let mut simulation = Simulation::new(&question).unwrap();
    (0..2).for_each(|id| simulation.send(0.0, HostPacket::new(id, 0, 1000)).unwrap());
    simulation.set_rate(0.5, Place::default(), 32e3).unwrap();
    assert_eq!(Vec::from_iter(simulation.run(9.0).unwrap().map(|event| event.time)), [0.625, 0.875]);
    refused(question.answer(), Error::InvalidArgument, "traffic is none");
}

#[test]
fn a_class_or_a_code_point_chooses_the_queue_and_netem_adds_its_delay() {
    let first_of = |words: &str, label: fn(&mut HostPacket)| {
        let mut packets = Vec::from_iter((0..20).map(|id| (0.0, HostPacket::new(id, 0, 1000))));
        label(&mut packets[19].1);
        played(&mut Simulation::parse(words).unwrap(), &packets)[19].time
    };
    // The last packet follows the one that is being sent, or else all 19 others.
    close(first_of("rate=8Mbit queue='cake diffserv4'", |packet| packet.dscp = 46), 0.002, 1e-9);
    close(first_of("rate=8Mbit queue='cake besteffort'", |packet| packet.dscp = 46), 0.02, 1e-9);
    close(first_of("rate=8Mbit queue='drr 1:1'", |packet| packet.class = 2), 0.003, 0.4);
    let tree = "tc='tc qdisc add dev a root handle 1: htb default 10\ntc class add dev a parent 1: classid 1:10 htb rate 1mbit\n\
                tc class add dev a parent 1: classid 1:20 htb rate 1mbit\ntc qdisc add dev a parent 1:20 netem delay 70ms'";
    close(first_of(tree, |packet| packet.class = 0x20), 0.07, 1e-6);
    assert!(first_of(tree, |_| ()) > 0.13);
}

#[test]
fn a_refused_call_names_its_cause_and_changes_nothing() {
    refused(Simulation::parse("rate=1Mbit source=download"), Error::InvalidArgument, "seeks a limit");
    let words = "rate=1Mbit limit=9p source=download";
    let (mut tried, packets) = (Simulation::parse(words).unwrap(), stream(4, 200, 0.01, [100, 900]));
    let plain = played(&mut Simulation::parse(words).unwrap(), &packets);
    packets[..100].iter().for_each(|&(time, packet)| tried.send(time, packet).unwrap());
    let of_size = |bytes| HostPacket::new(0, 0, bytes);
    let mut in_class = of_size(1);
    in_class.class = 3;
    refused(tried.send(0.0, of_size(1)), Error::InvalidArgument, "it goes back");
    refused(tried.send(f64::NAN, of_size(1)), Error::InvalidArgument, "must be finite");
    refused(tried.send(9.0, of_size(0)), Error::InvalidArgument, "bytes is 0");
    refused(tried.send(9.0, of_size(65_536)), Error::LimitExceeded, "the limit is 65535");
    refused(tried.send(9.0, in_class), Error::InvalidArgument, "has no classes");
    refused(tried.run(f64::INFINITY).map(drop), Error::InvalidArgument, "must be finite");
    refused(tried.run(9e6).map(drop), Error::LimitExceeded, "at most 1e8 packets");
    refused(tried.set_rate(9.0, Place::default(), -1.0), Error::InvalidArgument, "bits_per_second");
    refused(tried.set_class(9.0, 1, false), Error::InvalidArgument, "has 1 classes");
    refused(tried.warm_up(1.0), Error::InvalidArgument, "has begun");
    packets[100..].iter().for_each(|&(time, packet)| tried.send(time, packet).unwrap());
    let mut events = Vec::from_iter(tried.run(99.0).unwrap());
    events.sort_by_key(|event| event.id);
    assert_eq!(events, plain);

    let mut full = Simulation::parse("rate=1Mbit limit=1p").unwrap();
    (0..1_000_000).for_each(|id| full.send(0.0, HostPacket::new(id, 0, 100)).unwrap());
    refused(full.send(0.0, of_size(1)), Error::LimitExceeded, "1000000 packets inside");
    assert!(full.run(1.0).unwrap().count() == 1_000_000 && full.send(1.0, of_size(1)).is_ok());
}

#[test]
fn tcp_does_not_remember_a_rate_that_was_replaced_at_the_start() {
    let goodput = |first: &str| {
        let mut path =
            linkq::Simulation::parse(&format!("rate={first} limit=20p source=tcp=cubic,flows=2,rtt=40ms")).unwrap();
        path.set_rate(0.0, linkq::Place::new(linkq::Way::Out, 0), 50e6).unwrap();
        path.run(20.0).unwrap().for_each(drop);
        path.answer().unwrap().classes().unwrap()[0].figure("goodput_bits_per_second").unwrap()
    };
    assert_eq!(goodput("500kbit"), goodput("50Mbit"));
}

#[test]
fn an_answer_has_the_counted_loss_and_tells_of_packets_that_are_inside() {
    let mut path = linkq::Simulation::parse("rate=8Mbit limit=1000p").unwrap();
    (0..100).for_each(|id| path.send(0.0, linkq::HostPacket::new(id, 0, 1000)).unwrap());
    assert_eq!(path.run(0.0105).unwrap().count(), 10);
    let answer = path.answer().unwrap();
    assert!(
        answer.loss == 0.0 && answer.notes.iter().any(|note| note.starts_with("90 of the host's")),
        "{:?}",
        answer.notes
    );
}
