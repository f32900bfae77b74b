//! Goals on the delay and for each class, and the advice that follows from them.

use super::{asked, figure};
use crate::common::chain::{Source, solve};
use crate::common::{close, refused};
use linkq::{Algorithm, Error, Find, FlowClass, Limit, Link, Ph, Question, Traffic, WhenFull, ask};

/// 500 packets a second, of 12,000 bits on average.
const ARRIVALS: f64 = 500.0;
const BITS: f64 = 12_000.0;

#[test]
fn the_least_rate_for_a_delay_is_that_of_the_m_m_1_queue() {
    // The delay is exponential, with the rate μ − λ.
    for (goal, spare) in [("mean-delay=1ms", 1e3), ("p99-delay=5ms", 100_f64.ln() / 5e-3), ("mean-delay=20s", 0.05)] {
        let answer = asked(&format!("rate=12Mbit load=0.5 find=rate {goal}"));
        close(answer.bits_per_second, BITS * (ARRIVALS + spare), 1e-6);
        assert!(answer.bits_per_second >= BITS * (ARRIVALS + spare) && answer.meets_goals() == Some(true));
    }
}

#[test]
fn the_least_rate_for_a_delay_is_that_of_the_m_d_1_queue() {
    let service = |goal: &str| BITS / asked(&format!("source=poisson=6Mbit,bytes=1500 {goal}")).bits_per_second;
    // Pollaczek and Khinchine's mean, as a quadratic in the service time.
    let (delay, half) = (1e-3, 1e-3 + 1.0 / ARRIVALS);
    close(service("mean-delay=1ms"), half - (half * half - 2.0 * delay / ARRIVALS).sqrt(), 1e-6);

    // Erlang's distribution of the wait.
    let waits_at_most = |time: f64, service: f64| {
        let term = |k: i32| {
            let x = ARRIVALS * (f64::from(k) * service - time);
            x.powi(k) / (1..=k).map(f64::from).product::<f64>() * (-x).exp()
        };
        (1.0 - ARRIVALS * service) * (0..=(time / service) as i32).map(term).sum::<f64>()
    };
    let found = service("p99-delay=3ms");
    let [met, missed] = [found, (1.0 + 1e-6) * found].map(|service| waits_at_most(3e-3 - service, service));
    assert!(missed < 0.99 && met >= 0.99 - 1e-9, "{met} {missed}");
}

#[test]
fn a_finite_queue_has_the_rate_and_the_range_of_limits_of_a_brute_force_chain() {
    let erlang = |phases: usize, mean: f64| Ph::erlang(phases, 1.0).unwrap().with_mean(mean).unwrap();
    let by_chain = |rate: f64, capacity: usize| {
        solve(&Source::renewal(&erlang(2, 1.0 / ARRIVALS)), &erlang(3, BITS / rate), WhenFull::Drop, capacity).summary
    };
    let traffic = "rate=7.5Mbit load=0.8 arrivals=erlang:2 service=erlang:3 tcp-check=off";
    let rate = asked(&format!("{traffic} limit=8p find=rate mean-delay=3ms")).bits_per_second;
    assert!(by_chain(rate, 8).mean_delay <= 3e-3 && by_chain((1.0 - 1e-6) * rate, 8).mean_delay > 3e-3);

    let answer = asked(&format!("{traffic} unit=packets loss=5% mean-delay=3.7ms"));
    let (least, most) = (answer.limit_packets.unwrap() as usize, figure(&answer, "most_limit") as usize);
    assert!(by_chain(7.5e6, least).loss <= 0.05 && by_chain(7.5e6, least - 1).loss > 0.05);
    assert!(by_chain(7.5e6, most).mean_delay <= 3.7e-3 && by_chain(7.5e6, most + 1).mean_delay > 3.7e-3);
}

#[test]
fn goals_that_conflict_are_named_and_a_default_one_gives_way() {
    let link = "rate=12Mbit load=0.9 sizes=1500 p99-delay=10ms";
    refused(ask(&format!("{link} loss=1e-3")), Error::NoSolution, "two goals conflict: p99-delay is 10 ms");
    let answer = asked(link);
    assert!(answer.limit_bytes == Some(15_000.0) && answer.meets_goals() == Some(true) && answer.loss > 1e-3);
    assert!(answer.notes.iter().any(|note| note.contains("short of the usual goal")));
    refused(ask("rate=12Mbit load=0.9 sizes=1500 p99-delay=0.5ms"), Error::NoSolution, "no limit meets it");
    refused(ask("rate=1Mbit load=0.5 limit=9p find=limit"), Error::InvalidArgument, "the limit is given too");
    refused(ask("rate=1Mbit load=0.5 mean-completion=1s"), Error::InvalidArgument, "traffic has none");
}

#[test]
fn a_capture_gets_the_least_rate_for_its_percentile() {
    // Each second, 100 packets of 1,000 bits come at once. The 99th of them has left after 99 packets' time.
    let times = Vec::from_iter((0..5000).map(|k| f64::from(k / 100)));
    let traffic = Traffic::from_trace(&linkq::Trace::new(&times, &[125; 5000]).unwrap());
    let answer = Question::parse("p99-delay=99ms", Some(&traffic), None).unwrap().answer().unwrap();
    close(answer.bits_per_second, 1e6, 0.011);
}

#[test]
fn slow_words_and_handles_give_a_class_the_same_name_and_goals() {
    let call = FlowClass::periodic(1, 85.6e3, 214.0).unwrap().with_name("call").unwrap();
    let call = call.with_setting("loss", 0.01).unwrap().with_setting("p99-delay", 0.03).unwrap();
    let traffic = Traffic::from_flows(&[FlowClass::tcp(Algorithm::Cubic, 1, 0.04).unwrap(), call]).unwrap();
    let question = Question::new(&Link::new(20e6).unwrap(), &traffic, Limit::Unbounded).with_find(Find::AnyLimit);
    let (typed, worded) = (question.answer().unwrap(), asked("rate=20Mbit source=download source=call"));
    assert_eq!((typed.limit_bytes, typed.classes().unwrap()[1].name()), (worded.limit_bytes, Some("call")));
    // A full queue of 30 ms holds 75,000 bytes, and the 99th percentile is a little less than the limit.
    assert!((70_000.0..80_000.0).contains(&figure(&typed, "most_limit")));

    let bloated = asked("rate=20Mbit limit=200ms source=download source=call");
    let missed = Vec::from_iter(bloated.verdicts().iter().filter(|verdict| verdict.is_met == Some(false)));
    assert!(matches!(missed[..], [only] if (only.goal.name(), only.goal.class()) == ("p99-delay", Some(1))));
    refused(Traffic::from_flows(&[call, call]), Error::InvalidArgument, "both named \"call\"");
}

#[test]
fn an_upload_takes_the_narrower_way() {
    for (rates, is_upload_reversed) in
        [("rate=9Mbit reverse=rate=1Mbit", true), ("rate=1Mbit reverse=rate=9Mbit", false)]
    {
        let question = Question::parse(&format!("{rates} source=upload source=download"), None, None).unwrap();
        let ways = Vec::from_iter(question.traffic().classes().iter().map(|class| class.is_reversed()));
        assert_eq!(ways, [is_upload_reversed, !is_upload_reversed]);
    }
}

#[test]
fn slow_a_simulated_setting_is_round_and_holds_in_longer_runs() {
    for (words, sought) in [
        ("rate=20Mbit source=tcp=cubic,transfers=25,size=60kb loss=3e-3", "limit"),
        ("rate=10Mbit source=tcp=reno,flows=2,rtt=60ms utilization=0.95", "limit"),
        ("source=web,flows=5 limit=50p mean-completion=600ms", "rate"),
    ] {
        let found = asked(words);
        let (interval, seconds) = (found.interval.unwrap(), 10.0 * figure(&found, "run_seconds"));
        assert!(interval.low < interval.value && interval.value.to_string().trim_end_matches('0').len() <= 3);
        let unit = if sought == "rate" { "bit" } else { "b" };
        let again = asked(&format!("{words} {sought}={}{unit} seed=5 seconds={seconds}", interval.value));
        assert_eq!(again.meets_goals(), Some(true), "{words}");
    }
}

#[test]
fn slow_no_limit_is_advised_at_which_flows_are_locked_out() {
    let flows = "rate=50Mbit source=tcp=reno,rtt=40ms source=tcp=bbr,flows=4,rtt=40ms";
    let is_warned = |answer: &linkq::Answer| answer.notes.iter().any(|note| note.contains("locked out"));
    assert!(is_warned(&asked(&format!("{flows} limit=5ms"))));
    let found = asked(flows);
    let shares = Vec::from_iter(found.classes().unwrap().iter().map(|class| figure(class, "utilization")));
    assert!(!is_warned(&found) && shares[0] > 0.05 * (shares[0] + shares[1]) / 5.0, "{shares:?}");
}

#[test]
fn slow_a_flood_through_codel_is_followed_until_it_has_drained_the_queue() {
    // It takes 2 · interval² · 1,667 packets a second, which is 33 s, to drop as much as the excess.
    let flood = "rate=40Mbit load=1.5 sizes=1500 queue=codel";
    let long = asked(&format!("{flood} seconds=1000 warm-up=100 runs=2 seed=3"));
    assert!(asked(flood).interval_of("mean_delay").unwrap().unwrap().contains(long.mean_delay));
    let unsettled = asked("rate=2Gbit load=1.5 sizes=1500 queue=codel");
    assert!(unsettled.interval_of("mean_delay").unwrap().is_none() && unsettled.notes[0].contains("no intervals"));
}

#[test]
fn slow_a_comparison_goes_by_the_goals_and_says_why() {
    let answer = asked("rate=20Mbit limit=300ms source=video-call source=game source=download,flows=4 compare=on");
    assert!(answer.meets_goals() == Some(true) && answer.reason().unwrap().contains("unlike the present queue"));
    assert!(["fq_codel", "cake"].contains(&answer.link().discipline().unwrap().name()));
}

#[test]
fn slow_one_paced_flow_loses_nothing_above_its_own_backlog() {
    let words = "rate=5Mbit police=on burst=3000 source=video-call tcp-check=off";
    assert!(asked(&format!("{words} simulate=on")).figure("loss_is_bound").unwrap() == Some(1.0));
    assert_eq!(asked(words).loss, 0.0);
}

#[test]
fn slow_a_comparison_heeds_marks_and_keeps_a_queue_that_is_the_best() {
    let marked = asked("rate=5Mbit limit=1000p source=video-call,dscp=af41 source=upload,flows=4 compare=on");
    assert!(marked.meets_goals() == Some(true) && marked.tc_commands("wan").unwrap().contains("diffserv4"));
    assert_eq!(asked("rate=20Mbit queue=fq_codel compare=on").tc_commands("wan"), None);
}

#[test]
fn slow_a_download_is_not_halved_for_a_goal_that_no_rate_meets() {
    let answer = asked("down=50Mbit up=10Mbit source=game,p99-delay=1ms source=download source=upload");
    assert!(answer.meets_goals() == Some(false) && figure(&answer, "download_bits_per_second") > 40e6);
}
