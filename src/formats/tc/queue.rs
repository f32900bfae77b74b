//! One queue in the words of `tc`, such as `fq_codel target 10ms noecn`.

use super::words::{self, Words};
use crate::error::{Result, fail};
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
/// Words that change nothing in the model: defaults, and what concerns only addresses, memory or the packets' own bits.
const WITHOUT_EFFECT: [&str; 17] = [
    "flows",
    "triple-isolate",
    "dual-srchost",
    "dual-dsthost",
    "nat",
    "nonat",
    "wash",
    "nowash",
    "split-gso",
    "no-ack-filter",
    "egress",
    "unlimited",
    "nobytemode",
    "dq_rate_estimator",
    "no_dq_rate_estimator",
    "nodq_rate_estimator",
    "nofwmark",
];
const WITHOUT_EFFECT_WITH_VALUE: [&str; 6] = ["memory_limit", "drop_batch", "fwmark", "ewma", "Plog", "Scell_log"];
/// Words that `tc` knows and linkq does not model, with the number of values that each takes.
const NOT_MODELLED: [(&str, usize); 8] = [
    ("ce_threshold", 1),
    ("ce_threshold_selector", 1),
    ("autorate-ingress", 0),
    ("no-split-gso", 0),
    ("diffserv8", 0),
    ("precedence", 0),
    ("adaptive", 0),
    ("nodrop", 0),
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
                Some(cake) if cake.cake().is_some() => "bandwidth, rtt, besteffort, diffserv3, diffserv4, flowblind, flows, hosts, memlimit, ingress, ack-filter and the framing".into(),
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
        if discipline.cake().is_some() {
            discipline = queue.read_cake(discipline, words)?;
        } else if let Some(weights) =
            words.0.pop_if(|last| kind == "drr" && last.starts_with(|c: char| c.is_ascii_digit()))
        {
            discipline =
                weights.split(':').try_fold(discipline, |drr, weight| drr.with("weight", words::number(weight)?))?;
        }
        for &Parameter { name, measure, .. } in discipline.parameters().iter().filter(|known| known.name != "tins") {
            let value = match measure {
                Measure::Flag => words.flag(name).then_some(1.0).or(words.flag(&format!("no{name}")).then_some(0.0)),
                Measure::Count | Measure::Number => words.value(&[name], words::number)?,
                Measure::Bytes => words.value(&[name], words::bytes)?,
                Measure::Seconds => words.value(&[name], words::time)?,
                Measure::Rate => words.value(&[name], words::rate)?,
            };
            discipline = value.into_iter().try_fold(discipline, |discipline, value| discipline.with(name, value))?;
        }
        queue.discipline = Some(restore_red(discipline, words)?);
        words.ignore(&WITHOUT_EFFECT_WITH_VALUE);
        words.0.retain(|word| !WITHOUT_EFFECT.contains(&word.as_str()));
        for (name, values) in NOT_MODELLED {
            let is_there = if values == 0 { words.flag(name) } else { words.word(&[name]).is_some() };
            queue.not_modelled.extend(is_there.then(|| format!("{kind} {name}")));
        }
        Ok(queue)
    }

    fn read_cake(&mut self, mut cake: Discipline, words: &mut Words) -> Result<Discipline> {
        let bandwidth = words.word(&["bandwidth"]).filter(|text| text != "unlimited");
        self.rate = bandwidth.map(|text| words::rate(&text).map_err(|error| error.at("bandwidth"))).transpose()?;
        let tins =
            [("besteffort", 1.0), ("diffserv3", 3.0), ("diffserv4", 4.0)].map(|(word, tins)| (word, "tins", tins));
        let hosts = ["srchost", "dsthost"].map(|word| (word, "hosts", 1.0));
        for (word, name, value) in
            tins.into_iter().chain(hosts).chain(ROUND_TRIPS.map(|(word, rtt)| (word, "rtt", rtt)))
        {
            cake = if words.flag(word) { cake.with(name, value)? } else { cake };
        }
        // An overhead counts from the IP packet, unless `raw` makes it count from the frame.
        let from_ip = if words.0.iter().any(|word| word == "raw") { 0.0 } else { ETHERNET_HEADER };
        let overhead = words.value(&["overhead"], words::number)?;
        let mut framing = overhead.map(|overhead| Framing::new(overhead - from_ip, 0.0, false)).transpose()?;
        words.0.retain(|word| {
            let next = framing
                .unwrap_or(Framing::NONE)
                .with_keyword(word)
                .filter(|_| !["none", "pppoe"].contains(&word.as_str()));
            framing = if word == "raw" { framing } else { next.or(framing) };
            next.is_none()
        });
        let least = words.value(&["mpu"], words::number)?;
        self.framing =
            least.map(|least| framing.unwrap_or(Framing::NONE).with_least_frame(least)).transpose()?.or(framing);
        Ok(cake)
    }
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
