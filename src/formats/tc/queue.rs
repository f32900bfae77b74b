//! One queue in the words of `tc`, such as `fq_codel target 10ms noecn`.

use super::words::{self, Words};
use crate::error::{Result, fail, require};
use crate::formats::rows::excerpt;
use crate::network::USUAL_PACKETS;
use crate::network::discipline::{Discipline, Kind};
use crate::network::parameters::{Measure, Parameter};
use crate::queue::Room;
use crate::traffic::{ETHERNET_HEADER, Framing};

const FIFOS: [&str; 3] = ["pfifo", "bfifo", "pfifo_fast"];
/// CAKE's names for round-trip times, in seconds.
const ROUND_TRIPS: [(&str, f64); 8] = [
    ("datacentre", 1e-4),
    ("lan", 1e-3),
    ("metro", 0.01),
    ("regional", 0.03),
    ("internet", 0.1),
    ("oceanic", 0.3),
    ("satellite", 1.0),
    ("interplanetary", 3600.0),
];
/// Flags of which only the last counts.
const RIVALS: [&[&str]; 7] = [
    &["flowblind", "srchost", "dsthost", "hosts", "flows", "dual-srchost", "dual-dsthost", "triple-isolate"],
    &["besteffort", "diffserv3", "diffserv4", "diffserv8", "precedence"],
    &["ack-filter", "ack-filter-aggressive", "no-ack-filter"],
    &["ingress", "egress"],
    &["nat", "nonat"],
    &["wash", "nowash"],
    &["split-gso", "no-split-gso"],
];

/// What becomes of a word that is no parameter of the model.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    /// It says what the model does anyway.
    Usual,
    /// It concerns only addresses, local sockets or the packets' own bits.
    WithoutEffect,
    NotModelled,
}

/// Each with the number of its values. Those that are not usual stay in the commands.
const OTHER_WORDS: [(Fate, usize, &[&str]); 6] = [
    (
        Fate::Usual,
        0,
        &[
            "triple-isolate",
            "nonat",
            "nowash",
            "split-gso",
            "no-ack-filter",
            "egress",
            "unlimited",
            "nofwmark",
            "no_dq_rate_estimator",
            "nodq_rate_estimator",
            "pacing",
            "horizon_drop",
        ],
    ),
    (
        Fate::Usual,
        1,
        &[
            "ewma",
            "Plog",
            "Scell_log",
            "buckets",
            "orphan_mask",
            "initial_quantum",
            "low_rate_threshold",
            "refill_delay",
            "timer_slack",
            "horizon",
            "drop_batch",
            "divisor",
        ],
    ),
    (Fate::WithoutEffect, 0, &["flows", "nat", "wash", "dq_rate_estimator", "nopacing", "horizon_cap"]),
    (Fate::WithoutEffect, 1, &["fwmark", "perturb"]),
    (
        Fate::NotModelled,
        0,
        &["autorate-ingress", "no-split-gso", "diffserv8", "precedence", "adaptive", "nodrop", "headdrop"],
    ),
    (Fate::NotModelled, 1, &["ce_threshold", "ce_threshold_selector"]),
];

#[derive(Clone, Debug, Default)]
pub struct QueueWords {
    pub discipline: Option<Discipline>,
    /// For a FIFO, what may wait in it.
    pub waiting: Option<Room>,
    /// CAKE's own shaper.
    pub rate: Option<f64>,
    pub framing: Option<Framing>,
    /// Whether the words give a limit, and do not leave it to a default.
    pub names_limit: bool,
    pub not_modelled: Vec<String>,
    pub without_effect: Vec<String>,
}

impl QueueWords {
    pub fn is_known(kind: &str) -> bool {
        FIFOS.contains(&kind) || Discipline::new(kind).is_ok()
    }

    /// A queue as a user types it. A word that `tc` would not know is an error.
    pub fn parse(text: &str) -> Result<Self> {
        let mut words = Words::of(text)?;
        let kind = if words.0.is_empty() { String::new() } else { words.0.remove(0).to_lowercase() };
        if !Self::is_known(&kind) {
            fail!(
                InvalidArgument,
                "there is no discipline {}: they are {}, pfifo and bfifo",
                excerpt(&kind),
                Discipline::names()
            );
        }
        let queue = Self::read(&kind, &mut words)?;
        if let Some(word) = words.0.first() {
            let known = match &queue.discipline {
                Some(cake) if cake.cake().is_some() => "bandwidth, rtt, besteffort, diffserv3, diffserv4, the kinds of isolation, nat, wash, memlimit, ingress, ack-filter and the framing".into(),
                Some(drr) if matches!(drr.kind, Kind::Drr(_)) => "its bands' weights, as in 3:1".into(),
                Some(other) => other.parameters().iter().map(|known| known.name).collect::<Vec<_>>().join(", "),
                None => "limit".into(),
            };
            fail!(InvalidArgument, "{kind} has no parameter {}: it takes {known}", excerpt(word));
        }
        Ok(queue)
    }

    /// Takes the words that it understands.
    pub fn read(kind: &str, words: &mut Words) -> Result<Self> {
        let names_limit = words.0.iter().any(|word| ["limit", "memlimit"].contains(&word.as_str()));
        let mut queue = Self { names_limit, ..Self::default() };
        if let Some(place) = words.0.iter().position(|word| word == "priomap") {
            words.0.drain(place..words.0.len().min(place + 17));
        }
        if FIFOS.contains(&kind) {
            words.ignore(&["bands"]);
            let limit = words.value(&["limit"], if kind == "bfifo" { words::bytes } else { words::number })?;
            let packets = limit.map_or(USUAL_PACKETS, |limit| limit as u64);
            queue.waiting = Some(if kind == "bfifo" {
                Room::Bytes(limit.unwrap_or(1514.0 * packets as f64))
            } else {
                Room::Packets(packets)
            });
            return Ok(queue);
        }
        let mut discipline = Discipline::new(kind)?;
        if kind == "sfq" {
            // Its number of flows follows from its limit.
            words.ignore(&["flows"]);
        } else if discipline.cake().is_some() {
            discipline = queue.read_cake(discipline, words)?;
        } else if let Some(weights) =
            words.0.pop_if(|last| kind == "drr" && last.starts_with(|c: char| c.is_ascii_digit()))
        {
            discipline =
                weights.split(':').try_fold(discipline, |drr, weight| drr.with("weight", words::number(weight)?))?;
        }
        for &Parameter { name, measure, .. } in discipline.parameters().iter().filter(|known| known.name != "tins") {
            let value = match measure {
                Measure::Flag => words.last_of(&[name, &format!("no{name}")]).map(|last| f64::from(last == name)),
                Measure::Count | Measure::Number => words.value(&[name], words::number)?,
                Measure::Bytes => words.value(&[name], words::bytes)?,
                Measure::Seconds => words.value(&[name], words::time)?,
                Measure::Rate => words.value(&[name], words::rate)?,
            };
            discipline = value.into_iter().try_fold(discipline, |discipline, value| discipline.with(name, value))?;
        }
        let mut discipline = restore_red(discipline, words)?;
        for (fate, values, name) in
            OTHER_WORDS.iter().flat_map(|&(fate, values, names)| names.iter().map(move |&name| (fate, values, name)))
        {
            let text = if values == 0 {
                words.last_of(&[name])
            } else {
                words.word(&[name]).map(|value| format!("{name} {value}"))
            };
            let Some(text) = text.filter(|_| fate != Fate::Usual || ["drop_batch", "divisor"].contains(&name)) else {
                continue;
            };
            let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || " _./-".contains(c));
            require!(is_plain, InvalidArgument, "{} is not a setting of {kind}", excerpt(&text));
            match fate {
                Fate::NotModelled => queue.not_modelled.push(format!("{kind} {text}")),
                Fate::WithoutEffect if name != "flows" => queue.without_effect.push(format!("{kind} {text}")),
                _ => {}
            }
            discipline.other_words.push(text);
        }
        queue.discipline = Some(discipline);
        Ok(queue)
    }

    fn read_cake(&mut self, mut cake: Discipline, words: &mut Words) -> Result<Discipline> {
        let spelled_out = |word: &String| match ROUND_TRIPS.iter().find(|known| known.0 == word) {
            Some((_, seconds)) => vec!["rtt".to_owned(), format!("{seconds}s")],
            None => vec![word.clone()],
        };
        words.0 = words.0.iter().flat_map(spelled_out).collect();
        let is_unlimited = words
            .0
            .iter()
            .rev()
            .find(|word| *word == "unlimited" || *word == "bandwidth")
            .is_some_and(|word| word == "unlimited");
        let bandwidth = words.word(&["bandwidth"]).filter(|_| !is_unlimited);
        self.rate = bandwidth.map(|text| words::rate(&text).map_err(|error| error.at("bandwidth"))).transpose()?;
        for rivals in RIVALS {
            let last = words.last_of(rivals);
            words.0.extend(last);
        }
        for (word, tins) in [("besteffort", 1.0), ("diffserv3", 3.0), ("diffserv4", 4.0)] {
            cake = if words.flag(word) { cake.with("tins", tins)? } else { cake };
        }
        self.framing = cake_framing(words)?;
        Ok(cake)
    }
}

/// CAKE's words for the framing, each of which changes what those before it have set. An overhead counts from the IP
/// packet, unless `raw` makes it count from the frame.
fn cake_framing(words: &mut Words) -> Result<Option<Framing>> {
    let mut from_ip = ETHERNET_HEADER;
    let (mut framing, mut rest) = (None::<Framing>, std::mem::take(&mut words.0).into_iter());
    while let Some(word) = rest.next() {
        let before = framing.unwrap_or(Framing::NONE);
        let mut amount = || words::number(&rest.next().unwrap_or_default()).map_err(|error| error.at(&word));
        from_ip = if word == "raw" { 0.0 } else { from_ip };
        framing = Some(match word.as_str() {
            "overhead" => {
                let bytes = amount()?;
                let plain = Framing::new(
                    bytes - std::mem::replace(&mut from_ip, ETHERNET_HEADER),
                    before.least_frame_bytes(),
                    before.is_atm(),
                )?;
                plain.with_keyword("ptm").filter(|_| before.is_ptm()).unwrap_or(plain)
            }
            "mpu" => before.with_least_frame(amount()?)?,
            _ => match before.with_keyword(&word).filter(|_| !["none", "pppoe"].contains(&word.as_str())) {
                Some(next) => next,
                None => {
                    words.0.push(word);
                    continue;
                }
            },
        });
    }
    Ok(framing)
}

/// `tc -d` shows RED's weight as `ewma` in place of the burst that it came from.
fn restore_red(red: Discipline, words: &mut Words) -> Result<Discipline> {
    let (Some(bits), Kind::Red(settings)) = (words.value(&["ewma"], words::number)?, &red.kind) else { return Ok(red) };
    // A burst of `b` packets raises the average to about `w·b²/2` packets, and a weight is at most halved.
    let packets = settings.min() / settings.avpkt;
    let burst = (2.0 * (packets - 1.0).max(1.0) * bits.min(31.0).exp2() / std::f64::consts::SQRT_2).sqrt();
    red.with("burst", burst.max(packets + 1.0).ceil())
}

#[cfg(test)]
#[test]
fn what_is_printed_is_read_back() {
    for text in [
        "fq_codel target 10ms noecn",
        "cake besteffort oceanic flowblind",
        "pie ecn tupdate 30ms",
        "red limit 1mb min 30000 ecn",
    ] {
        let discipline = QueueWords::parse(text).unwrap().discipline.unwrap();
        assert_eq!(
            QueueWords::parse(&discipline.tc_words()).unwrap().discipline.unwrap().tc_words(),
            discipline.tc_words()
        );
    }
    let cake = QueueWords::parse("cake bandwidth 20Mbit pppoe-ptm ether-vlan no-split-gso").unwrap();
    assert_eq!((cake.rate, cake.framing.unwrap().overhead_bytes(), cake.not_modelled.len()), (Some(2e7), 20.0, 1));
    assert!(QueueWords::parse("codel taget 5ms").unwrap_err().to_string().contains("it takes limit, target"));
}
