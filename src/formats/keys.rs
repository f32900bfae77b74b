//! The keys of a question in words, which are also the flags of `linkq solve`. Public only for the command.

use super::laws;
use super::rows::excerpt;
use super::tc::QueueWords;
use super::units::Quantity;
use super::words::nearest;
use crate::error::{Error, Result, fail, require};
use crate::fec::{Code, CodeFamily};
use crate::link::{Goal, MEASURES};
use crate::network::{Limit, Unit};
use crate::traffic::{FlowClass, Framing};

/// What a key is about. It is a heading in the command's help.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Topic {
    Traffic,
    Link,
    Question,
    Framing,
    Simulation,
}

/// A key of a question.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Key {
    pub name: &'static str,
    /// What stands for the value in the help. It is empty for a key that is on or off.
    pub value: &'static str,
    pub topic: Topic,
    pub help: &'static str,
    read: Reader,
}

/// Takes a key's name and its value.
type Reader = fn(&mut Words, &str, &str) -> Result<()>;

/// The values of a question's keys.
#[derive(Clone, Default)]
pub struct Words {
    /// What stands before a key in a message.
    pub(super) dashes: &'static str,
    given: Vec<&'static str>,
    pub(super) sources: Vec<FlowClass>,
    pub(super) model: Option<String>,
    pub(super) arrivals: Option<String>,
    pub(super) service: Option<String>,
    pub(super) sizes: Option<[Vec<f64>; 2]>,
    pub(super) packet_bytes: Option<f64>,
    pub(super) load: Option<f64>,
    pub(super) rate: Option<f64>,
    pub(super) limit: Option<Limit>,
    /// `Some(None)` is a burst that is to be found.
    pub(super) burst: Option<Option<f64>>,
    pub(super) queue: QueueWords,
    pub(super) tc: Option<String>,
    pub(super) compare: bool,
    pub(super) admitted: Option<FlowClass>,
    pub(super) code: Option<Code>,
    pub(super) code_family: Option<CodeFamily>,
    pub(super) police: bool,
    pub(super) path_loss: f64,
    pub(super) goals: Vec<Goal>,
    pub(super) max_delay: Option<f64>,
    pub(super) unit: Option<Unit>,
    pub(super) device: Option<String>,
    pub(super) framing: Option<Framing>,
    pub(super) mpu: Option<f64>,
    pub(super) atm: bool,
    pub(super) ptm: bool,
    pub(super) has_ip_sizes: bool,
    pub(super) options: crate::link::Options,
}

macro_rules! keys {
    ($words:ident, $text:ident; $($topic:ident $name:literal $value:literal $help:literal => $read:expr;)*) => {
        &[$(Key { name: $name, value: $value, topic: Topic::$topic, help: $help, read: |$words, _, $text| { $read; Ok(()) } }),*]
    };
}

/// Every key. Each goal is one.
pub fn all() -> impl Iterator<Item = Key> {
    let read: Reader =
        |words, name, text| Goal::named(name, Quantity::Share.parse(text)?).map(|goal| words.goals.push(goal));
    let goals =
        MEASURES.map(|goal| Key { name: goal.name, value: "SHARE", topic: Topic::Question, help: goal.help, read });
    KEYS.iter().copied().chain(goals)
}

const KEYS: &[Key] = keys! { w, text;
    Traffic "source" "CLASS" "A class of flows, as described below; give it once for each class"
        => w.add_source(text)?;
    Traffic "load" "SHARE" "The rate of random traffic, as a share of the link's rate. With --model, it sets the link's rate instead"
        => w.load = Some(positive(Quantity::Share, text)?);
    Traffic "arrivals" "DISTRIBUTION" "The distribution of the random traffic's inter-arrival times [default: exponential]"
        => w.arrivals = Some(owned(text)?);
    Traffic "sizes" "SIZES" "Exact packet sizes, as bytes:weight,...; imix is 64:7,576:4,1500:1, and imix-ethernet adds the Ethernet header to each"
        => (w.sizes, w.has_ip_sizes) = (Some(laws::sizes(text)?), text.eq_ignore_ascii_case("imix"));
    Traffic "service" "DISTRIBUTION" "The distribution of the packet sizes, in place of --sizes [default: exponential]"
        => w.service = Some(owned(text)?);
    Traffic "packet-bytes" "BYTES" "The mean packet size, if --sizes is not given [default: 1500]"
        => w.packet_bytes = Some(whole(text, 1.0, 1e9)?);
    Traffic "model" "MODEL.json" "A link model that `linkq fit --rate` saved"
        => w.model = Some(owned(text)?);
    Link "rate" "RATE" "The link's rate, such as 100Mbit"
        => w.rate = Some(Quantity::Rate.parse(text)?);
    Link "limit" "LIMIT" "The queue's limit, as 3500b, 64kb, 20ms, 100p or none; without it, the limit is found"
        => w.limit = Some(text.parse()?);
    Link "capacity" "PACKETS" "The queue's limit in packets, counting the one being sent"
        => w.limit = Some(Limit::Packets(whole(text, 1.0, 1e9)? as u64));
    Link "burst" "BYTES" "The link is a token bucket shaper with this burst; auto finds the least that meets the goal"
        => w.burst = Some((text != "auto").then(|| Quantity::Bytes.parse(text)).transpose()?);
    Link "queue" "WORDS" "The queue discipline, in tc's words: codel, fq_codel, cake, pie or red with their parameters, prio, or 'drr 3:1'"
        => w.queue = QueueWords::parse(text)?;
    Link "tc" "FILE" "The link as `tc qdisc show` prints it, or as tc commands set it; other flags override what it says"
        => w.tc = Some(owned(text)?);
    Question "admit" "CLASS" "Find how many flows of this class fit beside the other traffic, at the given limit"
        => w.admitted = Some(text.parse()?);
    Question "block" "PACKETS" "Also give the runs of losses, and the losses among so many of a flow's packets in a row"
        => w.options.set("block", crate::fec::check_block("block", whole(text, 0.0, 1e15)? as usize)? as f64)?;
    Question "fec" "CODE" "Protect the first class that is not TCP: 20+4, 20+4x3 to interleave, or 10x5 for rows and columns; auto or smpte finds the least that meets the loss within max-delay [default: 200ms]"
        => (w.code_family, w.code) = code(text)?;
    Question "compare" "" "Find the best queue discipline, as `linkq compare` does"
        => w.compare = is_on(text)?;
    Link "police" "" "The link is a policer, which has no queue and drops what exceeds its burst. Without --burst, linkq finds the burst"
        => w.police = is_on(text)?;
    Question "max-delay" "TIME" "Find the least rate that meets the goal with no packet delayed for longer than this"
        => w.max_delay = Some(positive(Quantity::Time, text)?);
    Question "unit" "UNIT" "Find the limit only in bytes, packets or seconds [default: in bytes and in packets]"
        => w.unit = Some(one_of(text, &[("bytes", Unit::Bytes), ("packets", Unit::Packets), ("seconds", Unit::Seconds)])?);
    Question "tolerance" "SHARE" "Allow the loss to be off by this share of itself, up to 0.1, where that is much quicker than the exact answer [default: 0]"
        => w.options.set("tolerance", Quantity::Share.parse(text)?)?;
    Question "rtt" "TIME" "The round-trip time of the path, for the advice on TCP"
        => w.options.set("rtt", Quantity::Time.parse(text)?)?;
    Question "tcp-check" "on|off" "Whether to check what the setting does to one TCP flow, where the traffic has none [default: on]"
        => w.options.set("tcp-check", is_on(text)?.into())?;
    Link "path-loss" "SHARE" "The share of packets that the path loses at random, beside what the queue drops"
        => w.path_loss = Quantity::Share.parse(text)?;
    Simulation "simulate" "" "Use the simulator even where an exact or a quicker method applies"
        => w.options.set("simulate", is_on(text)?.into())?;
    Simulation "seed" "NUMBER" "The seed of the random numbers; the same seed gives the same answer [default: 1]"
        => w.options.set("seed", whole(text, 0.0, 9e15)?)?;
    Simulation "seconds" "SECONDS" "The simulated time that is measured in each run [default: several of TCP's congestion cycles]"
        => w.options.set("seconds", seconds(text)?)?;
    Simulation "warm-up" "SECONDS" "The time that is left out at the start of each run [default: until the senders have settled]"
        => w.options.set("warm-up", seconds(text)?)?;
    Simulation "runs" "COUNT" "The number of independent runs, which give the confidence intervals, up to 64 [default: 3 to 16]"
        => w.options.set("runs", whole(text, 1.0, 64.0)?)?;
    Question "dev" "NAME" "The device to name in the tc commands, and to choose from a file of tc's [default: eth0]"
        => w.device = Some(device(text)?);
    Framing "overhead" "BYTES" "Bytes added to each packet on the wire, or ethernet, pppoe, docsis, atm, or keywords of tc-cake(8) such as 'pppoe-ptm ether-vlan'"
        => w.framing = Some(text.parse()?);
    Framing "mpu" "BYTES" "The least size of a frame on the wire, its overhead included"
        => w.mpu = Some(Quantity::Bytes.parse(text)?);
    Framing "atm" "" "Frames are cut into ATM cells"
        => w.atm = is_on(text)?;
    Framing "ptm" "" "Frames have the 64b/65b coding of VDSL2"
        => w.ptm = is_on(text)?;
    Link "mtu" "BYTES" "The device's MTU, so that the tc commands pass its largest packets [default: 1500]"
        => w.options.set("mtu", whole(text, 68.0, 65_535.0)?)?;
    Link "raw-ip" "" "The device has no Ethernet header, as with PPP, WireGuard, tun and most mobile modems"
        => w.options.set("raw-ip", is_on(text)?.into())?;
};

/// Each key with those that it excludes.
const CONFLICTS: &[(&str, &[&str])] = &[
    ("model", &["arrivals", "service", "packet-bytes", "sizes"]),
    ("sizes", &["service", "packet-bytes"]),
    ("capacity", &["limit", "police"]),
    ("admit", &["fec", "compare"]),
    ("police", &["limit", "queue"]),
    ("compare", &["max-delay"]),
    ("atm", &["ptm"]),
];

fn owned(text: &str) -> Result<String> {
    let mut copy = String::new();
    copy.try_reserve_exact(text.len())?;
    Ok(copy + text)
}

fn positive(quantity: Quantity, text: &str) -> Result<f64> {
    let amount = quantity.parse(text)?;
    require!(amount > 0.0, InvalidArgument, "must be positive");
    Ok(amount)
}

pub(super) fn whole(text: &str, least: f64, most: f64) -> Result<f64> {
    let number = text.trim().parse::<f64>().ok().filter(|x| x.fract() == 0.0 && (least..=most).contains(x));
    number.ok_or_else(|| Error::InvalidArgument(format!("must be a whole number from {least} to {most}")))
}

fn code(text: &str) -> Result<(Option<CodeFamily>, Option<Code>)> {
    CodeFamily::named(text).map_or_else(|| Ok((None, Some(text.parse()?))), |family| Ok((Some(family), None)))
}

fn seconds(text: &str) -> Result<f64> {
    text.parse().or_else(|_| Quantity::Time.parse(text))
}

fn one_of<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T> {
    let names = || choices.iter().map(|choice| choice.0).collect::<Vec<_>>().join(", ");
    let chosen = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(text));
    chosen.map(|choice| choice.1).ok_or_else(|| Error::InvalidArgument(format!("must be one of {}", names())))
}

pub(super) fn is_on(text: &str) -> Result<bool> {
    one_of(text, &[("on", true), ("off", false), ("true", true), ("false", false), ("1", true), ("0", false)])
}

/// The name goes into a shell's command, so it must be harmless there.
fn device(name: &str) -> Result<String> {
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "._-@:".contains(c));
    require!(is_plain && (1..=127).contains(&name.len()), InvalidArgument, "not a device's name");
    Ok(name.to_owned())
}

impl Key {
    /// Whether the command should take this value for the name of a saved model's file.
    pub fn names_a_model(&self, value: &str) -> bool {
        self.value == "MODEL.json" || (self.value == "DISTRIBUTION" && !laws::is_named(value))
    }
}

impl Words {
    /// For the command, whose messages name each key as a flag.
    pub fn of_flags() -> Self {
        Self { dashes: "--", ..Self::default() }
    }

    /// Reads the value of one key.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let (dashes, plain) = (self.dashes, crate::error::excerpt(name).trim_start_matches('-').replace('_', "-"));
        let Some(key) = all().find(|key| key.name == plain) else {
            let near = nearest(&plain, all().map(|key| key.name));
            fail!(InvalidArgument, "there is no key {}: the nearest is {near}", excerpt(name))
        };
        let name = key.name;
        require!(name == "source" || !self.has(name), InvalidArgument, "{dashes}{name} is given twice");
        (key.read)(self, name, value).map_err(|error| self.blame(name, value, error))?;
        if !self.has(name) && (!key.value.is_empty() || is_on(value)?) {
            self.given.push(name);
        }
        for (name, others) in CONFLICTS.iter().filter(|conflict| self.has(conflict.0)) {
            if let Some(other) = others.iter().find(|other| self.has(other)) {
                fail!(InvalidArgument, "{dashes}{name} cannot be used with {dashes}{other}");
            }
        }
        Ok(())
    }

    /// For the command's tables, which may be as far off as the answer.
    pub fn tolerance(&self) -> Option<f64> {
        self.options.tolerance
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.given.contains(&name)
    }

    /// Puts a key and its value in front of an error.
    pub(super) fn blame(&self, name: &str, value: &str, error: Error) -> Error {
        let between = if self.dashes.is_empty() { "=" } else { " " };
        error.at(format_args!("{}{name}{between}{}", self.dashes, crate::error::excerpt(value)))
    }

    fn add_source(&mut self, text: &str) -> Result<()> {
        let class = text.parse().map_err(|error: Error| error.at(format_args!("class {}", self.sources.len() + 1)))?;
        crate::numeric::alloc::push(&mut self.sources, class)
    }
}
