//! A class of flows in words.

use super::named::{Bearing, NAMED, Named, named};
use super::rows::excerpt;
use super::units::Quantity;
use super::values::{is_on, whole};
use crate::error::{Error, Result, fail, require};
use crate::traffic::{Algorithm, ClassId, Family, FlowClass, MAX_HOPS, NEEDS, USUAL_RTT};

const KEYS: &[&str] = &[
    "flows",
    "rate",
    "bytes",
    "on",
    "off",
    "frame",
    "fps",
    "poisson",
    "tcp",
    "rtt",
    "transfers",
    "size",
    "sizes",
    "ecn",
    "offload",
    "window",
    "local",
    "min-rto",
    "line",
    "band",
    "class",
    "host",
    "dscp",
    "keyframe",
    "keyframe-ratio",
    "variation",
    "pace",
    "reverse",
    "hops",
    "name",
];

/// The packets of WebRTC and of most RTP senders, and how many times its mean rate WebRTC's pacer sends at.
const VIDEO_PACKET_BYTES: f64 = 1200.0;
const USUAL_PACE: f64 = 2.5;

/// The pairs of a class. Each is taken out as it is read, so that those which do not belong are left over.
struct Pairs<'a>(Vec<(&'static str, &'a str)>);

impl<'a> Pairs<'a> {
    fn of(text: &'a str) -> Result<Self> {
        let (mut pairs, keys) = (Vec::new(), || KEYS.iter().chain(&NEEDS).copied());
        for pair in text.split(',') {
            let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
            let Some(key) =
                keys().find(|known| known.eq_ignore_ascii_case(&crate::error::excerpt(key).replace('_', "-")))
            else {
                require!(named(pair).is_none(), InvalidArgument, "{} must come first", excerpt(pair));
                let names = NAMED.map(|named| named.name).join(", ");
                require!(
                    pair.contains('=') || !pairs.is_empty(),
                    InvalidArgument,
                    "there is no source named {}: the names are {names}; or describe it, as in rate=80kbit,bytes=200",
                    excerpt(pair)
                );
                fail!(
                    InvalidArgument,
                    "there is no key {}: the keys are {}",
                    excerpt(key),
                    Vec::from_iter(keys()).join(", ")
                )
            };
            require!(pairs.iter().all(|&(other, _)| other != key), InvalidArgument, "{key} is given twice");
            pairs.push((key, value.trim()));
        }
        Ok(Self(pairs))
    }

    fn has(&self, key: &str) -> bool {
        self.0.iter().any(|pair| pair.0 == key)
    }

    /// Adds the words that a name stands for, where there are none of their own for the same thing.
    fn fill_in(&mut self, named: &Named) -> Result<()> {
        for (key, value) in Pairs::of(named.words)?.0 {
            let rival = [("rate", "frame"), ("pace", "line")].into_iter().find(|rivals| rivals.0 == key);
            if !self.has(key) && !rival.is_some_and(|rivals| self.has(rivals.1)) {
                self.0.push((key, value));
            }
        }
        Ok(())
    }

    fn take<T>(&mut self, key: &str, read: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
        let value = self.0.iter().position(|pair| pair.0 == key).map(|place| self.0.remove(place).1);
        value
            .map(|value| read(value).map_err(|error| error.at(format_args!("{key}={}", crate::error::excerpt(value)))))
            .transpose()
    }

    /// Gives a class the setting that has the key's name, if the key is there.
    fn set(&mut self, class: FlowClass, key: &str, read: fn(&str) -> Result<f64>) -> Result<FlowClass> {
        Ok(self.take(key, |value| class.with_setting(key, read(value)?))?.unwrap_or(class))
    }
}

fn rate(text: &str) -> Result<f64> {
    require!(text.parse::<f64>().is_err(), InvalidArgument, "needs a unit, as in 80kbit");
    Quantity::Rate.parse(text)
}

fn bytes(text: &str) -> Result<f64> {
    Quantity::Bytes.parse(text)
}

fn time(text: &str) -> Result<f64> {
    Quantity::Time.parse(text)
}

fn number(text: &str) -> Result<f64> {
    text.parse().map_err(|_| Error::InvalidArgument("expected a number".into()))
}

fn flag(text: &str) -> Result<f64> {
    if text.is_empty() { Ok(1.0) } else { is_on(text).map(f64::from) }
}

/// A number, or a name of RFC 4594.
fn code_point(text: &str) -> Result<f64> {
    Ok(f64::from(match text.to_lowercase().as_bytes() {
        b"ef" => 46,
        b"va" => 44,
        b"le" => 1,
        &[b'c', b's', class @ b'0'..=b'7'] => 8 * (class - b'0'),
        &[b'a', b'f', class @ b'1'..=b'4', drop @ b'1'..=b'3'] => 8 * (class - b'0') + 2 * (drop - b'0'),
        _ => return whole(text, 0.0, 63.0),
    }))
}

fn class_id(text: &str) -> Result<f64> {
    let id = ClassId::parse(text).filter(|id| id.minor > 0);
    id.map(|id| id.number().into()).ok_or_else(|| Error::InvalidArgument("expected a class's id, such as 1:10".into()))
}

fn algorithm(text: &str) -> Result<Algorithm> {
    let known = [Algorithm::Reno, Algorithm::Cubic, Algorithm::Bbr, Algorithm::Dctcp]
        .into_iter()
        .find(|known| known.name().eq_ignore_ascii_case(text));
    known
        .ok_or_else(|| Error::InvalidArgument("there is no such algorithm: they are reno, cubic, bbr and dctcp".into()))
}

/// `40ms`, or a range as `10ms-100ms`, `10-100ms` or `10ms..100ms`.
fn round_trips(text: &str) -> Result<[f64; 2]> {
    let Some((low, high)) = text.split_once("..").or(text.rsplit_once('-')).filter(|_| time(text).is_err()) else {
        return time(text).map(|rtt| [rtt; 2]);
    };
    let unit = high.trim_start_matches(|c: char| !c.is_alphabetic());
    Ok([time(low).or_else(|_| Ok::<_, Error>(number(low)? * Quantity::TimeUnit.parse(unit)?))?, time(high)?])
}

fn transfer_sizes(class: FlowClass, text: &str) -> Result<FlowClass> {
    let (name, shape) = text.split_once(':').unwrap_or((text, ""));
    let (family, shape) = match name {
        "exponential" => (Family::Weibull, 1.0),
        "pareto" => (Family::Pareto, number(shape)?),
        "lomax" => (Family::Lomax, number(shape)?),
        "weibull" => (Family::Weibull, number(shape)?),
        "lognormal" => (Family::Lognormal, number(shape)?),
        _ => {
            fail!(InvalidArgument, "expected exponential, pareto:SHAPE, lomax:SHAPE, weibull:SHAPE or lognormal:SIGMA")
        }
    };
    class.with_transfer_sizes(family, shape)
}

fn tcp(pairs: &mut Pairs, algorithm: Algorithm) -> Result<FlowClass> {
    let [rtt, longest] = pairs.take("rtt", round_trips)?.unwrap_or([USUAL_RTT; 2]);
    let mut class = match (pairs.take("transfers", number)?, pairs.take("size", bytes)?) {
        (Some(per_second), Some(size)) => FlowClass::transfers(algorithm, per_second, size, rtt),
        (None, None) => FlowClass::tcp(algorithm, 1, rtt),
        (None, Some(size)) => FlowClass::transfers_together(algorithm, 1, size, rtt),
        (Some(_), None) => fail!(InvalidArgument, "transfers and size go together: give both"),
    }?;
    class = class.with_setting("longest-rtt", longest).map_err(|error| error.at("rtt"))?;
    class = pairs.take("sizes", |text| transfer_sizes(class, text))?.unwrap_or(class);
    let window = |text: &str| if text == "none" { Ok(f64::INFINITY) } else { bytes(text) };
    let settings: [(_, fn(&str) -> _); 7] = [
        ("ecn", flag),
        ("offload", flag),
        ("window", window),
        ("bytes", bytes),
        ("line", rate),
        ("local", flag),
        ("min-rto", time),
    ];
    settings.into_iter().try_fold(class, |class, (key, read)| pairs.set(class, key, read))
}

fn clocked(pairs: &mut Pairs) -> Result<FlowClass> {
    let poisson = pairs.take("poisson", |text| if text.is_empty() { Ok(0.0) } else { rate(text) })?;
    let (each, frame, fps) = (pairs.take("rate", rate)?, pairs.take("frame", bytes)?, pairs.take("fps", number)?);
    let Some(size) = pairs.take("bytes", bytes)?.or(fps.map(|_| VIDEO_PACKET_BYTES)) else {
        fail!(InvalidArgument, "bytes is missing: give the size of a packet")
    };
    let class = match (each, frame, fps, poisson) {
        (Some(rate), None, None, None) => FlowClass::periodic(1, rate, size),
        (Some(rate), None, Some(fps), None) => FlowClass::frames(1, (rate / 8.0 / fps).round(), fps, size),
        (None, Some(frame), Some(fps), None) => FlowClass::frames(1, frame, fps, size),
        (Some(rate), None, None, Some(0.0)) | (None, None, None, Some(rate)) => FlowClass::poisson(rate, size),
        _ => fail!(InvalidArgument, "give one of: rate; fps with rate or frame; poisson with a rate; or tcp"),
    }?;
    let pace = |text: &str| if ["", "on"].contains(&text) { Ok(USUAL_PACE) } else { number(text) };
    let share = |text: &str| Quantity::Share.parse(text);
    let settings: [(_, fn(&str) -> _); 5] =
        [("keyframe", time), ("keyframe-ratio", number), ("variation", share), ("pace", pace), ("line", rate)];
    let class = settings.into_iter().try_fold(class, |class, (key, read)| pairs.set(class, key, read))?;
    match (pairs.take("on", time)?, pairs.take("off", time)?) {
        (Some(on), Some(off)) => class.on_off(on, off),
        (None, None) => Ok(class),
        _ => fail!(InvalidArgument, "on and off go together: give both"),
    }
}

impl std::str::FromStr for FlowClass {
    type Err = Error;

    /// `flows=150,rate=80kbit,bytes=200` for periodic flows, `flows=20,frame=12kb,fps=30,bytes=1200` for video, either
    /// with `on=1s,off=1.35s`; `poisson=5Mbit,bytes=1500`; `tcp=cubic,flows=4,rtt=40ms`; or
    /// `tcp=cubic,transfers=8,size=60kb,rtt=40ms`. It may start with a name that stands for such words, as in
    /// `call,flows=20`, and may have a `name` and goals of its own, as in `loss=1%,p99-delay=30ms`.
    fn from_str(text: &str) -> Result<Self> {
        source(text).map(|source| source.class)
    }
}

/// `2` for one hop, or `2-4` for several in a row.
fn crossed_hops(class: FlowClass, text: &str) -> Result<FlowClass> {
    let (first, last) = text.split_once("..").or(text.split_once('-')).unwrap_or((text, text));
    let (first, last) = (whole(first, 1.0, MAX_HOPS as f64)?, whole(last, 1.0, MAX_HOPS as f64)?);
    require!(first <= last, InvalidArgument, "give the first hop first");
    class.with_setting("first-hop", first)?.with_setting("last-hop", last)
}

/// A class, and what its words leave to the path.
#[derive(Clone, Copy)]
pub struct SourceWords {
    pub class: FlowClass,
    /// Whether it is TCP with no round-trip time of its own, and so has the path's.
    pub lacks_rtt: bool,
    /// For a name that implies a direction, unless the words give one.
    pub bearing: Option<Bearing>,
}

/// Gives a class the goals that its words have. `none` takes away one that its name stands for.
fn with_needs(pairs: &mut Pairs, mut class: FlowClass) -> Result<FlowClass> {
    for need in NEEDS {
        let read = match need {
            "loss" => |text: &str| Quantity::Share.parse(text),
            "goodput" => rate,
            _ => time,
        };
        let given = |text: &str| if text == "none" { Ok(class) } else { class.with_setting(need, read(text)?) };
        class = pairs.take(need, given)?.unwrap_or(class);
    }
    Ok(class)
}

pub fn source(text: &str) -> Result<SourceWords> {
    let (first, rest) = text.split_once(',').map_or((text, None), |(first, rest)| (first, Some(rest)));
    let named = named(first);
    let mut pairs = if named.is_some() { rest.map_or(Ok(Pairs(Vec::new())), Pairs::of) } else { Pairs::of(text) }?;
    let (has_rtt, has_way) = (pairs.has("rtt"), pairs.has("reverse"));
    named.iter().try_for_each(|named| pairs.fill_in(named))?;
    let count = pairs.take("flows", |text| whole(text, 1.0, 1e15))?.unwrap_or(1.0);
    let class = match pairs.take("tcp", algorithm)? {
        Some(algorithm) => tcp(&mut pairs, algorithm),
        None => clocked(&mut pairs),
    }?;
    let class = pairs.set(class.with_count(count as u64)?, "band", |text| whole(text, 0.0, 15.0))?;
    let class = pairs.set(class, "class", class_id)?;
    let class = pairs.set(class, "host", |text| whole(text, 0.0, 255.0))?;
    let class = pairs.set(class, "dscp", code_point)?;
    let class = pairs.set(class, "reverse", flag)?;
    let class = pairs.take("hops", |text| crossed_hops(class, text))?.unwrap_or(class);
    let class = with_needs(&mut pairs, class)?;
    // The two halves of a call can then both be given by its name.
    let way = if class.is_reversed() && named.is_some_and(|named| named.bearing.is_none()) { " back" } else { "" };
    let class = named.map_or(Ok(class), |named| class.with_name(&format!("{}{way}", named.name)))?;
    let class = pairs.take("name", |name| class.with_name(name))?.unwrap_or(class);
    if let Some((key, _)) = pairs.0.first() {
        fail!(InvalidArgument, "{key} does not apply to {class}");
    }
    let bearing = named.and_then(|named| named.bearing).filter(|_| !has_way);
    Ok(SourceWords { class, lacks_rtt: class.is_tcp() && !has_rtt, bearing })
}

#[cfg(test)]
#[test]
fn a_name_stands_for_words_that_others_can_replace() {
    assert!(NAMED.iter().all(|named| named.name.parse::<FlowClass>().unwrap().name() == Some(named.name)));
    let spelled_out = "flows=20,rate=85.6kbit,bytes=214,loss=2%,name=phones".parse::<FlowClass>();
    assert_eq!("call,flows=20,loss=2%,p99-delay=none,name=phones".parse(), spelled_out);
    for (text, words) in [
        ("cal", "the names are call, video-call"),
        ("flows=2,call", "must come first"),
        ("call,loss=0", "must be above 0"),
        ("call,mean-completion=1s", "only TCP transfers"),
    ] {
        assert!(text.parse::<FlowClass>().unwrap_err().to_string().contains(words), "{text}");
    }
}

#[cfg(test)]
#[test]
fn classes_and_their_mistakes() {
    let calls = FlowClass::periodic(180, 80e3, 200.0).unwrap().on_off(1.0, 1.35);
    assert_eq!("flows=180,rate=80kbit,bytes=200,on=1s,off=1.35s".parse(), calls);
    assert_eq!("poisson=5Mbit,bytes=1500".parse(), FlowClass::poisson(5e6, 1500.0));
    assert_eq!("flows=2,frame=12kb,fps=30,bytes=1200".parse(), FlowClass::frames(2, 12_288.0, 30.0, 1200.0));
    let spread = FlowClass::tcp(Algorithm::Bbr, 4, 0.01).unwrap().with_setting("longest-rtt", 0.1);
    assert!(
        ["10ms-100ms", "10-100ms", "10ms..0.1s"]
            .iter()
            .all(|rtt| format!("tcp=bbr,flows=4,rtt={rtt}").parse() == spread)
    );
    for (text, words) in [
        ("tcp=vegas", "reno, cubic, bbr and dctcp"),
        ("tcp=reno,rtt=0", "rtt is 0"),
        ("tcp=reno,fps=30", "fps does not apply"),
        ("flows=2,rat=1kbit,bytes=9", "no key \"rat\""),
        ("rate=80,bytes=9", "needs a unit"),
        ("rate=1kbit,bytes=9,on=1,off=1s", "on=1"),
    ] {
        assert!(text.parse::<FlowClass>().unwrap_err().to_string().contains(words));
    }
}
