//! The `tc` commands of an answer, and the figures beside them that could mislead.

use crate::common::close;
use crate::common::random::Random;
use linkq::{Answer, Basis, Content, Framing, Limit, Link, ReadOptions, Reading, Traffic, ask};

/// The number that follows a word in some commands.
pub fn after(word: &str, commands: &str) -> Option<f64> {
    let number = commands.split_once(&format!(" {word} "))?.1.split_whitespace().next()?;
    let units = [("Gbit", "e9"), ("Mbit", "e6"), ("Kbit", "e3"), ("bit", "")];
    units.iter().fold(number.to_owned(), |number, (unit, power)| number.replace(unit, power)).parse().ok()
}

fn commands(words: &str) -> (String, String) {
    let answer = ask(words).unwrap();
    (answer.tc_commands("eth0").unwrap_or_default(), answer.tc_notes().join("\n"))
}

/// A question of any kind but a policer's, at a rate that a namespace can carry.
pub fn random_question(random: &mut Random) -> Answer {
    let mut any = |choices: &[&'static str]| choices[random.whole(0, choices.len() - 1)];
    let traffic = any(&[
        "load=0.3 sizes=200",
        "load=0.8 sizes=imix",
        "load=0.9 sizes=1514",
        "source=flows=20,rate=80kbit,bytes=200",
    ]);
    let setting = any(&[
        "",
        "limit=30p",
        "limit=5ms burst=100kb",
        "limit=20ms",
        "burst=auto limit=3000b",
        "burst=9000",
        "max-delay=9ms",
    ]);
    let framing = any(&["none", "none", "ethernet", "atm", "pppoe-ptm,ether-vlan", "pppoa-vcmux", "docsis"]);
    ask(&format!("rate={} {traffic} {setting} overhead={framing}", any(&["4Mbit", "10Mbit", "20Mbit", "50Mbit"])))
        .unwrap()
}

#[test]
fn no_burst_or_limit_is_below_a_full_packet() {
    let mut random = Random::new(2);
    for answer in (0..40).map(|_| random_question(&mut random)) {
        let (lines, frame) = (answer.tc_commands("eth0").unwrap(), answer.link().framing().wire_bytes(1514.0));
        assert!(after("burst", &lines).unwrap() > frame && after("limit", &lines).unwrap() >= frame, "{lines}");
        assert!(
            answer
                .tc_fifo_command("eth0")
                .and_then(|lines| after("bfifo limit", &lines))
                .is_none_or(|limit| limit >= frame)
        );
    }
    let calls = "rate=2Mbit loss=1e-3 source=flows=20,rate=80kbit,bytes=200";
    let (lines, notes) = commands(calls);
    assert!(
        after("limit", &lines) == Some(1514.0) && notes.contains("raise the limit to 1514 bytes"),
        "{lines} {notes}"
    );
    let (lines, notes) = commands(&format!("{calls} police=on mtu=9000"));
    assert!(after("burst", &lines).unwrap() > 9014.0 && notes.contains("raise the burst"), "{lines} {notes}");
}

#[test]
fn a_policer_allows_for_ingress_and_for_old_tools() {
    let (lines, _) = commands("rate=1Gbit load=0.1 sizes=1514 police=on burst=1514");
    assert!(lines.contains("\nethtool -K eth0 gro off\n") && after("overhead", &lines) == Some(14.0), "{lines}");
    assert!((after("burst", &lines).unwrap() / 125.0).floor() * 125.0 >= 1514.0);
    let (lines, _) = commands("rate=1Mbit load=0.1 sizes=1020 police=on burst=9000 overhead=-20");
    assert_eq!((after("overhead", &lines), after("rate", &lines)), (None, Some(1_006_000.0)));
}

#[test]
fn what_the_commands_cannot_hold_is_said() {
    let (lines, notes) = commands("rate=900Mbit load=0.1 sizes=1514 burst=auto limit=5ms");
    assert!(after("burst", &lines).unwrap() > 112_500.0 && notes.contains("late timer"), "{lines} {notes}");
    let (lines, notes) = commands("rate=100Gbit load=0.5 sizes=1514 limit=5gb");
    assert!(lines.is_empty() && notes.contains("4 GB"));
    assert!(commands("load=0.5 sizes=8200 overhead=ethernet burst=8224").1.contains("real MTU"));
    assert_eq!(after("overhead", &commands("load=0.5 sizes=1514 limit=9ms raw-ip=on").0), Some(14.0));
    assert_eq!(
        after("rate", &commands("rate=65Mbit load=0.5 sizes=1514 limit=9ms overhead=bridged-ptm").0),
        Some(64e6)
    );
}

#[test]
fn the_headers_of_a_pppoe_capture_are_counted_once() {
    let words = |values: &[u32]| Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
    let frame = [&[2; 12][..], &[0x88, 0x64, 0x11, 0, 0, 1, 0, 0, 0, 0x21, 0x45], &[0; 8], &[17], &[1; 18]].concat();
    let mut file = words(&[0xa1b2_c3d4, 0x4_0002, 0, 0, 65_535, 1]);
    (0..9).for_each(|second| file.extend([words(&[second, 0, frame.len() as u32, 1022]), frame.clone()].concat()));
    let trace = Reading::new(Content::Packets, &file[..], &ReadOptions::default()).unwrap().packets.unwrap().trace;
    let on_the_wire = |framing: &str| {
        let link = Link::new(1e6).unwrap().with_framing(Framing::named(framing).unwrap());
        link.outcome(&Traffic::from_trace(&trace), Limit::Packets(9)).unwrap().mean_frame_bytes
    };
    assert_eq!(["none", "ethernet", "pppoe", "pppoe-ptm"].map(on_the_wire), [1022.0, 1046.0, 1046.0, 1030.0 + 17.0]);
}

#[test]
fn a_bound_on_lost_bytes_is_not_taken_for_one_on_lost_packets() {
    let answer = ask("rate=100Mbit sizes=imix load=0.9 max-delay=2ms loss=0.05").unwrap();
    let slower = Link::new(0.99 * answer.bits_per_second).unwrap().outcome(answer.traffic(), Limit::Seconds(0.002));
    assert!(answer.bits_per_second < 0.95 * 90e6 && answer.loss <= 0.05 && slower.unwrap().loss > 0.05);
    assert!(ask("load=1.2 sizes=imix loss=0.05").unwrap_err().to_string().contains("more than 0.055"));
    assert!(ask("load=1.2 sizes=imix loss=0.1").unwrap().loss <= 0.1);
    assert!(
        ask("load=0.3 sizes=1500 loss=1e-5").unwrap().notes.concat().contains("tried only multiples of 1500 bytes")
    );
}

#[test]
fn slow_a_fit_is_judged_by_what_it_does_to_the_loss() {
    type Draw = fn(&mut Random) -> f64;
    let pareto: Draw = |random| random.pareto(2.5, 1.0);
    // The mean of Weibull's distribution of shape 3 is Γ(4/3).
    let weibull: Draw = |random| random.exponential(1.0).cbrt() / 0.892_979_511_569_249;
    for (name, draw) in [("pareto:2.5", pareto), ("weibull:3", weibull)] {
        let answer = ask(&format!("arrivals={name} load=0.8 sizes=1500 loss=1e-4 unit=bytes")).unwrap();
        let (mut random, mut backlog, mut lost) = (Random::new(1), 0.0_f64, 0.0);
        for _ in 0..30_000_000 {
            backlog = (backlog - draw(&mut random) * 1500.0 / 0.8).max(0.0);
            if backlog + 1500.0 <= answer.limit_bytes.unwrap() { backlog += 1500.0 } else { lost += 1.0 }
        }
        let ln_factor = (answer.loss / (lost / 3e7)).ln().abs();
        println!("{name}: off by {} times, and said to be by {}", ln_factor.exp(), 1.0 + answer.error.unwrap());
        assert!(
            answer.basis == Basis::Approximate
                && (answer.error.unwrap().ln_1p() - ln_factor).abs() < 0.2 + 0.5 * ln_factor
        );
    }
    close(ask("load=0.5 sizes=imix-ethernet limit=9p").unwrap().mean_frame_bytes, 4252.0 / 12.0 + 14.0, 1e-12);
}
