//! The keys of a question in words, which are also the flags of `linkq solve`. Public only for the command and its tests.

use super::intent::{Burst, Intent, LinkWords, Naming, Opener, SizeWords, Sought, Task};
use super::traffic::USUAL_RATE;
use crate::error::{Result, fail, require};
use crate::fec::CodeFamily;
use crate::formats::flows::source;
use crate::formats::laws;
use crate::formats::rows::excerpt;
use crate::formats::tc::QueueWords;
use crate::formats::units::{Quantity, split};
use crate::formats::values::{device, is_on, one_of, owned, positive, seconds, whole};
use crate::formats::words::nearest;
use crate::link::{Concern, Goal, MEASURES, Question, Traffic};
use crate::network::{Limit, Link, Unit, Way};
use crate::progress::Progress;
use crate::traffic::{Framing, MAX_HOPS};
use std::cell::RefCell;

/// What a key is about. It is a heading in the command's help.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Topic {
    Traffic,
    Link,
    Question,
    Framing,
    Simulation,
    Home,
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
    /// A value that is not its default. For a file it is the file's text, and for a saved model the file's name.
    pub example: &'static str,
    read: Reader,
}

/// Where a key keeps its value.
#[derive(Clone, Copy)]
enum Reader {
    /// In any link, so that a hop takes the key too.
    Link(fn(&mut LinkWords, &str) -> Result<()>),
    Whole(fn(&mut Intent, &str) -> Result<()>),
    /// As the goal that has the key's name.
    Goal(Quantity),
}

macro_rules! keys {
    ($words:ident, $text:ident; $($topic:ident $name:literal $value:literal like $example:literal $help:literal => $reader:ident $read:expr;)*) => {
        &[$(Key {
            name: $name,
            value: $value,
            topic: Topic::$topic,
            help: $help,
            example: $example,
            read: Reader::$reader(|$words, $text| { $read; Ok(()) }),
        }),*]
    };
}

/// Every key. Each goal is one.
pub fn all() -> impl Iterator<Item = Key> {
    let goals = MEASURES.map(|goal| {
        let (value, example, quantity) = match goal.concern {
            Concern::Loss => ("SHARE", "2%", Quantity::Share),
            Concern::Utilization => ("SHARE", "80%", Quantity::Share),
            Concern::LongestDelay | Concern::UsualDelay | Concern::Completion => ("TIME", "30ms", Quantity::Time),
            Concern::Goodput => ("RATE", "500kbit", Quantity::Rate),
        };
        Key { name: goal.name, value, topic: Topic::Question, help: goal.help, example, read: Reader::Goal(quantity) }
    });
    KEYS.iter().copied().chain(goals)
}

const KEYS: &[Key] = keys! { w, text;
    Traffic "source" "CLASS" like "poisson=100kbit,bytes=300" "A class of flows: call, video-call, game, stream, web, download, upload, or words as described below. Give it once for each class"
        => Whole w.add_source(text)?;
    Traffic "load" "SHARE" like "0.3" "The rate of random traffic, as a share of the link's rate. With --model, it sets the link's rate instead"
        => Whole w.traffic.load = Some(positive(Quantity::Share, text)?);
    Traffic "arrivals" "DISTRIBUTION" like "erlang:2" "The distribution of the random traffic's inter-arrival times [default: exponential]"
        => Whole w.traffic.arrivals = Some(owned(text)?);
    Traffic "sizes" "SIZES" like "100:1,1000:1" "Exact packet sizes, as bytes:weight,...; imix is 64:7,576:4,1500:1, and imix-ethernet adds the Ethernet header to each"
        => Whole w.traffic.sizes = Some(SizeWords { mix: laws::sizes(text)?, are_of_ip: text.eq_ignore_ascii_case("imix") });
    Traffic "service" "DISTRIBUTION" like "erlang:2" "The distribution of the packet sizes, in place of --sizes [default: exponential]"
        => Whole w.traffic.service = Some(owned(text)?);
    Traffic "packet-bytes" "BYTES" like "700" "The mean packet size, if --sizes is not given [default: 1500]"
        => Whole w.traffic.packet_bytes = Some(whole(text, 1.0, 1e9)?);
    Traffic "model" "MODEL.json" like "link.json" "A link model that `linkq fit --rate` saved"
        => Whole w.traffic.model = Some(owned(text)?);
    Link "rate" "RATE" like "7Mbit" "The link's rate, such as 100Mbit; auto finds the least that meets a goal on the delay; 80Mbit:2s/5Mbit:200ms takes these rates in turn, each for an exponential time with that mean"
        => Link w.set_rate(text)?;
    Link "rates" "TRACE" like "time,Mbit/s\n0,3\n1,1\n" "A file with the link's rate over time: a Mahimahi trace, a table, a report of iperf3, a log of cake-autorate, or a chain from `linkq fit --states`"
        => Link w.trace = Some(owned(text)?);
    Link "rates-with" "OPTIONS" like "rate-unit=kbit" "How to read that file, as 'column=upload rate-unit=kbit'; also time-column, time-unit, interval, decimal, zeros=idle, keep-gaps=true and skip-bad-rows=true"
        => Link w.trace_options = Some(owned(text)?);
    Link "limit" "LIMIT" like "17p" "The queue's limit, as 3500b, 64kb, 20ms, 100p or none; without it, the limit is found"
        => Link w.limit = Some(text.parse()?);
    Link "capacity" "PACKETS" like "17" "The queue's limit in packets, counting the one being sent"
        => Link w.limit = Some(Limit::Packets(whole(text, 1.0, 1e9)? as u64));
    Link "burst" "BYTES" like "9000" "The link is a token bucket shaper with this burst, in bytes or as a time at its rate; auto finds the least that meets the goal"
        => Link w.burst = Some(burst(text)?);
    Link "queue" "WORDS" like "pie" "The queue discipline, in tc's words: codel, fq_codel, cake, pie, red, sfq or fq with their parameters, prio, or 'drr 3:1'"
        => Link w.queue = Some(QueueWords::parse(text)?);
    Link "tc" "FILE" like "tc qdisc add dev eth0 root tbf rate 6mbit burst 9000 limit 30000" "A device's queues as `tc -d qdisc show`, `class show` and `filter show` print them, or as tc commands set them"
        => Whole w.link.tc = Some(owned(text)?);
    Link "hop" "WORDS" like "rate=4Mbit,limit=20p" "One more link after the first, as rate=9Mbit,queue=cake besteffort. It takes a link's keys, and may repeat"
        => Whole w.add_hop(Way::Out, text)?;
    Link "reverse" "WORDS" like "rate=1Mbit,limit=20p" "A link on the way back, in the same words. Give it once for each, in the order in which packets meet them"
        => Whole w.add_hop(Way::Back, text)?;
    Home "down" "RATE" like "30Mbit" "The download rate of a home's line. With this or --up, linkq finds what to set on its router's shapers"
        => Whole w.home.down.rate = Some(Quantity::Rate.parse(text)?);
    Home "up" "RATE" like "3Mbit" "The upload rate of that line"
        => Whole w.home.up.rate = Some(Quantity::Rate.parse(text)?);
    Home "speed-test" "" like "on" "The two rates are what a speed test showed without a shaper, and not those of the line"
        => Whole w.home.is_speed_test = is_on(text)?;
    Home "down-limit" "LIMIT" like "80ms" "The limit of the provider's queue, if it is known [default: 250ms]"
        => Whole w.home.down.limit = Some(text.parse()?);
    Home "up-limit" "LIMIT" like "80ms" "The limit of the modem's queue, if it is known [default: 250ms]"
        => Whole w.home.up.limit = Some(text.parse()?);
    Home "down-queue" "WORDS" like "pie" "The discipline of the provider's queue, in tc's words, if it is not drop-tail"
        => Whole w.home.down.queue = Some(QueueWords::parse(text)?);
    Home "up-queue" "WORDS" like "pie" "The discipline of the modem's queue, such as pie for DOCSIS 3.1"
        => Whole w.home.up.queue = Some(QueueWords::parse(text)?);
    Question "admit" "CLASS" like "rate=80kbit,bytes=200" "Find how many flows of this class fit beside the other traffic, at the given limit"
        => Whole w.task.task = Some(Task::Admit(source(text)?));
    Question "block" "PACKETS" like "10" "Also give the runs of losses, and the losses among so many of a flow's packets in a row"
        => Whole w.options.block = Some(crate::fec::check_block("block", whole(text, 0.0, 1e15)? as usize)?);
    Question "fec" "CODE" like "10+2" "Protect the first class that is not TCP: 20+4, 20+4x3 to interleave, or 10x5 for rows and columns; auto or smpte finds the least that meets the loss within max-delay [default: 200ms]"
        => Whole w.task.task = Some(CodeFamily::named(text).map_or_else(|| text.parse().map(Task::Protect), |family| Ok(Task::FindCode(family)))?);
    Question "compare" "" like "on" "Find the best queue discipline, as `linkq compare` does"
        => Whole w.task.task = is_on(text)?.then_some(Task::Compare).or(w.task.task);
    Link "police" "" like "on" "The link is a policer, which has no queue and drops what exceeds its burst. Without --burst, linkq finds the burst"
        => Link w.polices = is_on(text)?;
    Question "find" "SETTING" like "rate" "What is sought, where the other words leave that open: rate, limit, burst, shaper for the best fixed shaper on a line whose rate varies, or threshold for the least at which to mark"
        => Whole w.task.find = Some(one_of(text, &[("rate", Sought::Rate), ("limit", Sought::Limit), ("burst", Sought::Burst), ("shaper", Sought::Shaper), ("threshold", Sought::Threshold)])?);
    Question "autorate" "LEAST-MOST" like "1Mbit-9Mbit" "The first link is a shaper whose rate follows the hop behind it, within these rates and from its own --rate. With no --hop, CAKE is put in front of the link"
        => Whole w.set_autorate(text)?;
    Question "autorate-rule" "RULE" like "steps" "How that shaper follows: measured, which is linkq's controller, or steps, as cake-autorate does by default [default: measured]"
        => Whole w.options.autorate_steps = Some(one_of(text, &[("measured", false), ("steps", true)])?);
    Question "autorate-delay" "TIME" like "60ms" "The delay that the controller allows in the line's queue [default: 30ms]"
        => Whole w.options.set("autorate-delay", Quantity::Time.parse(text)?)?;
    Question "ingress" "" like "on" "With --autorate or --find shaper, the shaper stands behind the line, as a router's does for the download"
        => Whole w.options.ingress = is_on(text)?;
    Question "unit" "UNIT" like "packets" "Find the limit only in bytes, packets or seconds [default: in bytes and in packets]"
        => Whole w.task.unit = Some(one_of(text, &[("bytes", Unit::Bytes), ("packets", Unit::Packets), ("seconds", Unit::Seconds)])?);
    Question "tolerance" "SHARE" like "5%" "Allow the loss to be off by this share of itself, up to 0.1, where that is much quicker than the exact answer [default: 0]"
        => Whole w.options.set("tolerance", Quantity::Share.parse(text)?)?;
    Question "rtt" "TIME" like "25ms" "The round-trip time of the empty path, for TCP that is given none, and for the advice on TCP [default: 40ms]"
        => Whole w.options.set("rtt", Quantity::Time.parse(text)?)?;
    Question "tcp-check" "on|off" like "off" "Whether to check what the setting does to one TCP flow, where the traffic has none [default: on]"
        => Whole w.options.tcp_check = Some(is_on(text)?);
    Link "path-loss" "SHARE" like "1%" "The share of packets that the path loses at random, beside what the queue drops"
        => Link w.path_loss = Some(Quantity::Share.parse(text)?);
    Simulation "simulate" "" like "on" "Use the simulator even where an exact or a quicker method applies"
        => Whole w.options.simulate = is_on(text)?;
    Simulation "seed" "NUMBER" like "7" "The seed of the random numbers; the same seed gives the same answer [default: 1]"
        => Whole w.options.seed = Some(whole(text, 0.0, 9e15)? as u64);
    Simulation "seconds" "SECONDS" like "3" "The simulated time that is measured in each run [default: several of TCP's congestion cycles]"
        => Whole w.options.set("seconds", seconds(text)?)?;
    Simulation "warm-up" "SECONDS" like "1.5" "The time that is left out at the start of each run [default: until the senders have settled]"
        => Whole w.options.set("warm-up", seconds(text)?)?;
    Simulation "runs" "COUNT" like "2" "The number of independent runs, which give the confidence intervals, up to 64 [default: 3 to 16]"
        => Whole w.options.runs = Some(whole(text, 1.0, 64.0)? as usize);
    Question "dev" "NAME" like "wan" "The device to name in the tc commands, and to choose from a file of tc's [default: eth0]"
        => Whole w.device = Some(device(text)?);
    Framing "overhead" "BYTES" like "pppoe" "Bytes added to each packet on the wire, or ethernet, pppoe, docsis, atm, or keywords of tc-cake(8) such as 'pppoe-ptm ether-vlan'"
        => Link w.framing.overhead = Some(text.parse()?);
    Framing "mpu" "BYTES" like "96" "The least size of a frame on the wire, its overhead included"
        => Link w.framing.mpu = Some(Quantity::Bytes.parse(text)?);
    Framing "atm" "" like "on" "Frames are cut into ATM cells"
        => Link w.framing.atm = is_on(text)?;
    Framing "ptm" "" like "on" "Frames have the 64b/65b coding of VDSL2"
        => Link w.framing.ptm = is_on(text)?;
    Link "mtu" "BYTES" like "9000" "The device's MTU, so that the tc commands pass its largest packets [default: 1500]"
        => Whole w.options.mtu = Some(whole(text, 68.0, 65_535.0)?);
    Link "raw-ip" "" like "on" "The device has no Ethernet header, as with PPP, WireGuard, tun and most mobile modems"
        => Whole w.options.raw_ip = is_on(text)?;
};

/// The keys that may be given more than once.
const REPEATING: [&str; 3] = ["source", "hop", "reverse"];

/// Each key with those that it excludes.
const CONFLICTS: &[(&str, &[&str])] = &[
    ("model", &["arrivals", "service", "packet-bytes", "sizes"]),
    ("sizes", &["service", "packet-bytes"]),
    ("capacity", &["limit", "police"]),
    ("admit", &["fec", "compare"]),
    ("police", &["limit", "queue"]),
    ("fec", &["compare"]),
    ("find", &["admit", "fec", "compare", "down", "up"]),
    ("atm", &["ptm"]),
    ("rates", &["rate"]),
    ("autorate", &["admit", "fec", "compare", "find", "tc", "police", "block"]),
    ("down", NOT_AT_HOME),
    ("up", NOT_AT_HOME),
];
/// A home's line has keys of its own for these, or no use for them.
const NOT_AT_HOME: &[&str] = &[
    "rate",
    "rates",
    "rates-with",
    "autorate",
    "limit",
    "capacity",
    "burst",
    "police",
    "queue",
    "tc",
    "hop",
    "reverse",
    "model",
    "load",
    "block",
];

fn burst(text: &str) -> Result<Burst> {
    match (text, Quantity::Bytes.parse(text), Quantity::Time.parse(text)) {
        ("auto", ..) => Ok(Burst::Sought),
        (_, Ok(bytes), _) => Ok(Burst::Bytes(bytes)),
        (.., Ok(_)) => positive(Quantity::Time, text).map(Burst::Seconds),
        _ => fail!(InvalidArgument, "expected bytes as in 32kb, a time as in 100ms, or auto"),
    }
}

/// The key that has this name, among those that are allowed.
fn key_named(name: &str, is_allowed: fn(&Key) -> bool) -> Option<Key> {
    let plain = crate::error::excerpt(name).trim_start_matches('-').replace('_', "-");
    all().find(|key| key.name == plain && is_allowed(key))
}

impl Key {
    /// Whether the command should take this value for the name of a saved model's file.
    pub fn names_a_model(&self, value: &str) -> bool {
        self.value == "MODEL.json" || (self.value == "DISTRIBUTION" && !laws::is_named(value))
    }

    fn is_of_link(&self) -> bool {
        matches!(self.read, Reader::Link(_))
    }
}

/// The keys that have been given, to a question or to one of its hops.
#[derive(Clone, Default)]
struct Given(Vec<&'static str>);

impl Given {
    fn has(&self, name: &str) -> bool {
        self.0.contains(&name)
    }

    /// Refuses a key that was given before, or that another one excludes. A flag that is off counts as not given.
    fn add(&mut self, key: Key, value: &str, Naming { dashes }: Naming) -> Result<()> {
        let name = key.name;
        require!(REPEATING.contains(&name) || !self.has(name), InvalidArgument, "{dashes}{name} is given twice");
        if !self.has(name) && (!key.value.is_empty() || is_on(value).unwrap_or(true)) {
            self.0.push(name);
        }
        for (name, others) in CONFLICTS.iter().filter(|conflict| self.has(conflict.0)) {
            if let Some(other) = others.iter().find(|other| self.has(other)) {
                fail!(InvalidArgument, "{dashes}{name} cannot be used with {dashes}{other}");
            }
        }
        Ok(())
    }
}

/// A link's keys, joined by commas. A flag needs no value there.
fn hop(text: &str) -> Result<LinkWords> {
    let (mut link, mut given, naming) = (LinkWords::default(), Given::default(), Naming::default());
    let mut pairs = text.split(',').map(|pair| pair.split_once('=').unwrap_or((pair, "on"))).peekable();
    while let Some((name, value)) = pairs.next() {
        let Some(key @ Key { read: Reader::Link(read), .. }) = key_named(name, Key::is_of_link) else {
            let names = Vec::from_iter(all().filter(Key::is_of_link).map(|key| key.name));
            fail!(InvalidArgument, "a hop has no key {}: its keys are {}", excerpt(name), names.join(", "))
        };
        // The keywords of a framing may be joined by commas too.
        let mut value = owned(value.trim())?;
        while let Some(keyword) = pairs.next_if(|next| key.name == "overhead" && next.0.trim() == "ether-vlan") {
            value.try_reserve(keyword.0.len() + 1)?;
            value.extend([" ", keyword.0]);
        }
        given.add(key, &value, naming)?;
        read(&mut link, &value).map_err(|error| naming.blame(key.name, &value, error))?;
    }
    Ok(link)
}

impl Intent {
    fn add_source(&mut self, text: &str) -> Result<()> {
        let sources = &mut self.traffic.sources;
        let source = source(text).map_err(|error| error.at(format_args!("class {}", sources.len() + 1)))?;
        crate::numeric::alloc::push(sources, source)
    }

    /// `2Mbit-20Mbit`, or `2-20Mbit`.
    fn set_autorate(&mut self, text: &str) -> Result<()> {
        let Some((least, most)) = text.split_once("..").or(text.rsplit_once('-')) else {
            fail!(InvalidArgument, "expected the least and the most rate, as in 2Mbit-20Mbit")
        };
        let unit = if least.parse::<f64>().is_ok() { split(most)?.1 } else { "" };
        let (least, most) = (Quantity::Rate.parse(&format!("{least}{unit}"))?, Quantity::Rate.parse(most)?);
        crate::autorate::check_rates(least, most)?;
        (self.options.autorate_least, self.options.autorate_most) = (Some(least), Some(most));
        self.task.task = Some(Task::Autorate);
        Ok(())
    }

    fn add_hop(&mut self, way: Way, text: &str) -> Result<()> {
        let (hops, others) = if way == Way::Out { (&mut self.hops, 1) } else { (&mut self.reverse, 0) };
        let first = if way == Way::Out { ", the first link included" } else { "" };
        require!(
            hops.len() + others < MAX_HOPS,
            LimitExceeded,
            "the limit is {MAX_HOPS} hops on {}{first}",
            way.words()
        );
        hops.push(hop(text)?);
        Ok(())
    }
}

/// The words of a question, as they are read one by one.
#[derive(Clone, Default)]
pub struct Words {
    naming: Naming,
    given: Given,
    intent: Intent,
}

impl Words {
    /// For the command, whose messages name each key as a flag.
    pub fn of_flags() -> Self {
        Self { naming: Naming { dashes: "--" }, ..Self::default() }
    }

    /// For the command, to which a trace of rates is the name of a file.
    pub fn with_opener(mut self, opener: Opener) -> Self {
        self.intent.opener = Some(opener);
        self
    }

    /// Reads the value of one key.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let Some(key) = key_named(name, |_| true) else {
            let near = nearest(name.trim_start_matches('-'), all().map(|key| key.name));
            fail!(InvalidArgument, "there is no key {}: the nearest is {near}", excerpt(name))
        };
        self.given.add(key, value, self.naming)?;
        let read = match key.read {
            Reader::Link(read) => read(&mut self.intent.link, value),
            Reader::Whole(read) => read(&mut self.intent, value),
            Reader::Goal(quantity) => quantity
                .parse(value)
                .and_then(|target| Goal::named(key.name, target))
                .map(|goal| self.intent.task.goals.push(goal)),
        };
        read.map_err(|error| self.naming.blame(key.name, value, error))
    }

    /// For the command's tables, which may be as far off as the answer.
    pub fn tolerance(&self) -> Option<f64> {
        self.intent.options.tolerance
    }

    /// The first link, with only the rate and the framing that its own keys give.
    pub fn link(&self) -> Result<Link> {
        let LinkWords { rate, framing, .. } = self.intent.link;
        require!(self.intent.link.rates.is_none(), InvalidArgument, "{}rate must be one rate here", self.naming.dashes);
        let link = Link::new(rate.unwrap_or(USUAL_RATE)).map_err(|error| self.naming.about("rate", error))?;
        Ok(link.with_framing(framing.framing(Framing::NONE, self.naming)?))
    }

    /// The question for a simulation, which has no traffic unless the words give some.
    #[cfg(feature = "sim")]
    pub(super) fn driven_question(mut self) -> Result<Question> {
        self.intent.is_driven = true;
        let lacks_traffic = self.intent.traffic.is_only_sources() && self.intent.traffic.sources.is_empty();
        self.question(lacks_traffic.then(Traffic::none).as_ref(), None)
    }

    /// The question, about this traffic or else about that of the words.
    pub fn question(&self, traffic: Option<&Traffic>, progress: Progress) -> Result<Question> {
        self.intent.question(traffic, self.naming, &RefCell::new(progress))
    }
}
