//! What to set on a home router's shapers.

use super::{asked, figure};
use crate::common::refused;
use linkq::{Direction, Error, Find, Limit, Link, Question, Traffic, Way, ask};

/// The advice is put to linkq again as a plain path, with other random numbers, on a line that is 3% slower.
#[test]
fn slow_the_advice_holds_on_a_slower_line_and_cures_its_delay() {
    let advice = asked("down=50Mbit up=5Mbit overhead=docsis");
    let [down, up] = [Direction::Download, Direction::Upload].map(|way| advice.shaper(way).unwrap().bits_per_second());
    assert!((40e6..48.5e6).contains(&down) && (4e6..4.85e6).contains(&up), "{down} {up}");
    assert!(advice.meets_goals() == Some(true) && advice.before().unwrap().delay_quantile(0.99).unwrap() > 0.2);

    let filter = if figure(&advice, "ack_filter") == 1.0 { "ack-filter" } else { "" };
    let again = asked(&format!(
        "rate=48.5Mbit limit=250ms overhead=docsis seed=9 seconds=40 \
         hop='rate={down},overhead=docsis,queue=cake besteffort ingress' \
         reverse='rate={up},overhead=docsis,queue=cake besteffort {filter}' \
         reverse=rate=4.85Mbit,limit=250ms,overhead=docsis \
         source=flows=1,rate=85.6kbit,bytes=214 source=flows=1,rate=85.6kbit,bytes=214,reverse=on \
         source=tcp=cubic,flows=8,rtt=40ms source=tcp=cubic,flows=4,rtt=40ms,reverse=on"
    ));
    assert!(again.classes().unwrap()[..2].iter().all(|call| call.delay_quantile(0.99).unwrap() <= 0.02));
}

#[test]
fn slow_one_call_gives_what_the_words_do_and_the_download_has_an_ifb() {
    let question = Question::new(&Link::new(20e6).unwrap(), &Traffic::household(0.04).unwrap(), Limit::Unbounded)
        .with_hop(Way::Back, &Link::new(4e6).unwrap(), Limit::Unbounded);
    let answer = question.unwrap().with_find(Find::Sqm).answer().unwrap();
    let commands = answer.tc_commands("wan").unwrap();
    assert_eq!(commands, asked("down=20Mbit up=4Mbit overhead=none").tc_commands("wan").unwrap());

    let uci = answer.uci_commands("wan").unwrap();
    for (direction, device) in [(Direction::Download, "ifb4wan"), (Direction::Upload, "wan")] {
        let rate = answer.shaper(direction).unwrap().bits_per_second();
        let line = commands.lines().find(|line| line.starts_with(&format!("tc qdisc add dev {device} root"))).unwrap();
        assert!(super::device::after("bandwidth", line) == Some(rate), "{line}");
        assert!(uci.contains(&format!("{}='{}'", direction.name(), rate / 1e3)), "{uci}");
    }
}

#[test]
fn slow_a_speed_test_shows_goodput_and_so_stands_for_a_faster_line() {
    let upload = |words| figure(&asked(words), "upload_bits_per_second");
    // With Ethernet's framing, 1,448 bytes of data take 1,538 on the line.
    crate::common::close(upload("up=9.415Mbit speed-test=on"), upload("up=10Mbit"), 0.005);
}

#[test]
fn slow_a_goal_that_no_rate_meets_is_refused_with_the_cause() {
    refused(ask("down=8Mbit up=500kbit p99-delay=2ms"), Error::NoSolution, "one full packet takes");
}

#[test]
fn slow_a_narrow_upload_does_not_cost_the_download_its_rate() {
    for down in [8e6, 24e6] {
        let advice = asked(&format!("down={down} up=1Mbit overhead=pppoa-vcmux"));
        assert!(figure(&advice, "download_bits_per_second") >= 0.75 * down);
    }
}

#[test]
fn slow_a_loss_too_rare_to_count_is_not_called_met_and_one_direction_keeps_the_other() {
    let advice = asked("up=10Mbit loss=1e-9");
    assert_eq!(advice.meets_goals(), None);
    assert!(advice.uci_commands("wan").unwrap().contains("download=\"${kept:-0}\""));
}

#[test]
fn slow_a_line_that_misses_the_default_goal_still_gets_the_nearest_rates() {
    let advice = asked("down=2400kbit up=2Mbit");
    let [verdict] = advice.verdicts() else { panic!("{:?}", advice.verdicts()) };
    assert!(advice.meets_goals() == Some(false) && verdict.figure > verdict.goal.target());
    assert!(verdict.figure < 0.5 * advice.before().unwrap().delay_quantile(0.99).unwrap());
    assert!(advice.uci_commands("wan").is_some());
}
