//! From an entry's words to its settings. Each word is taken out as it is read.

use super::filters::Police;
use super::words::{self, Words};
use crate::error::{Result, fail, require};
use crate::formats::units::Quantity;
use crate::network::USUAL_PACKETS;
use crate::network::tree::{Curves, HtbClass, Netem, Policer, RandomLoss, Tbf, Tokens};
use crate::queue::Room;
use crate::traffic::{ETHERNET_HEADER, Framing};

/// The `mtu` from which `htb` takes its default burst, and that of a policer.
const HTB_MTU: f64 = 1600.0;
const POLICER_MTU: f64 = 2040.0;
/// A quantum that follows from a class's rate is kept within these bytes.
const QUANTA: [f64; 2] = [1000.0, 200_000.0];
/// The band for each priority, unless a `priomap` is given (tc-prio(8)).
pub const USUAL_BANDS: [u8; 16] = [1, 2, 2, 2, 1, 2, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1];
/// `tc` keeps a burst as a time, and shows it short by up to this much of its rate.
const SHOWN_ROUNDING: f64 = 2e-6;
const FULL_PACKET: f64 = 1514.0;
/// A limit that follows from a shown latency must be known to within this share.
const LIMIT_PRECISION: f64 = 0.05;

fn needed(words: &mut Words, kind: &str, name: &str, read: fn(&str) -> Result<f64>) -> Result<f64> {
    let Some(value) = words.value(&[name], read)? else { fail!(InvalidArgument, "its {kind} has no {name}") };
    Ok(value)
}

/// A bucket as it was meant: one that `tc` shows just short of a full packet holds one.
fn tokens(rate: f64, burst: f64, framing: Framing, is_shown: bool) -> Tokens {
    let (frame, most) = (framing.wire_bytes(FULL_PACKET), burst + SHOWN_ROUNDING * rate / 8.0);
    Tokens { rate, burst: if is_shown && most >= frame { burst.max(frame) } else { burst } }
}

/// With the room of the FIFO that it has if it is given no other qdisc, where that is known.
pub fn tbf(words: &mut Words, table: Framing, is_shown: bool) -> Result<(Tbf, Option<Room>)> {
    let (own_framing, framing) = (words.clone().framing(Framing::NONE)?, words.framing(table)?);
    // A burst that is typed is the size of a packet, which Linux frames like any other. It shows the framed size.
    let framed = |bytes: f64| if is_shown { bytes } else { own_framing.wire_bytes(bytes) };
    let (rate, burst) = (needed(words, "tbf", "rate", words::rate)?, needed(words, "tbf", "burst", words::bytes)?);
    let (peak_rate, mtu) = (words.value(&["peakrate"], words::rate)?, words.value(&["mtu"], words::bytes)?);
    require!(
        !is_shown || peak_rate.is_some() || mtu.is_none_or(|mtu| mtu == 0.0),
        InvalidArgument,
        "its tbf has a minburst and no peakrate, which some versions of tc leave out with -j: give the text without -j"
    );
    let peak = peak_rate.map(|rate| tokens(rate, mtu.map_or(0.0, framed), framing, is_shown));
    let (limit, latency) = (words.value(&["limit"], words::bytes)?, words.value(&["latency"], words::time)?);
    let tbf = Tbf {
        tokens: tokens(rate, framed(burst), framing, is_shown),
        peak,
        framing,
        latency: latency.filter(|_| limit.is_none()).map(|seconds| seconds - 8.0 * (framed(burst) - burst) / rate),
    };
    // A latency is shown to a microsecond, in which a high peak rate sends a great deal.
    let is_clear = |bytes: &f64| {
        let by_peak = peak.is_some_and(|peak| 1e-6 * peak.rate / 8.0 > LIMIT_PRECISION * bytes);
        !is_shown || !by_peak || latency.is_some_and(|seconds| seconds > 2e-6)
    };
    Ok((tbf, limit.or(tbf.limit().filter(is_clear)).map(Room::Bytes)))
}

pub fn policer(Police { words, .. }: &Police, is_at_ingress: bool, is_shown: bool) -> Result<Policer> {
    let mut words = words.clone();
    for name in ["avrate", "pkts_rate"] {
        require!(!words.flag(name), InvalidArgument, "its policer has {name}, which linkq does not model");
    }
    let unseen = if is_at_ingress { ETHERNET_HEADER } else { 0.0 };
    let framing = words.framing(Framing::new(-unseen, 0.0, false)?)?;
    let (Some(rate), Some(burst)) = (words.value(&["rate"], words::rate)?, words.value(&["burst"], words::bytes)?)
    else {
        fail!(
            InvalidArgument,
            "its policer has no rate and burst in bytes; some versions of tc leave those out with -j"
        )
    };
    let mtu = words.value(&["mtu"], words::bytes)?.unwrap_or(POLICER_MTU);
    let peak = words.value(&["peakrate"], words::rate)?.map(|rate| Tokens { rate, burst: mtu });
    Ok(Policer { tokens: tokens(rate, burst, framing, is_shown), peak, mtu, framing, unseen })
}

/// `rate_per_quantum` is the qdisc's `r2q`.
pub fn htb_class(words: &mut Words, table: Framing, rate_per_quantum: f64) -> Result<HtbClass> {
    let (rate, mtu) = (needed(words, "class", "rate", words::rate)?, words.value(&["mtu"], words::bytes)?);
    let mut bucket = |rate: f64, name: &str| {
        Ok::<_, crate::Error>(Tokens { rate, burst: words.value(&[name], words::bytes)?.or(mtu).unwrap_or(HTB_MTU) })
    };
    let (own, mut ceil) = (bucket(rate, "burst")?, bucket(rate, "cburst")?);
    ceil.rate = words.value(&["ceil"], words::rate)?.unwrap_or(rate);
    let usual = (rate / 8.0 / rate_per_quantum).floor().clamp(QUANTA[0], QUANTA[1]);
    Ok(HtbClass {
        rate: own,
        ceil,
        prio: words.value(&["prio"], words::number)?.map_or(0, |prio| prio.min(7.0) as u8),
        quantum: words.value(&["quantum"], words::bytes)?.filter(|&bytes| bytes >= 1.0).unwrap_or(usual),
        framing: words.framing(table)?,
    })
}

/// Leaves the first slope of each curve that has one in the words.
pub fn curves(words: &mut Words) -> Result<Curves> {
    let (mut curves, mut left) = (Curves::default(), Vec::new());
    for curve in words.0.chunk_by(|_, next| !["sc", "rt", "ls", "ul"].contains(&next.as_str())) {
        let mut rest = Words(curve[1..].to_vec());
        let slope = rest.value(&["m2", "rate"], words::rate)?;
        match curve[0].as_str() {
            "sc" => (curves.real_time, curves.link_share) = (slope, slope),
            "rt" => curves.real_time = slope,
            "ls" => curves.link_share = slope,
            "ul" => curves.upper_limit = slope,
            _ => left.extend_from_slice(curve),
        }
        if rest.clone().value(&["d", "dmax"], words::time)?.is_some_and(|seconds| seconds > 0.0) {
            left.extend([curve[0].clone()].into_iter().chain(rest.0));
        }
    }
    require!(curves.real_time.or(curves.link_share).is_some(), InvalidArgument, "its class has no rt, ls or sc curve");
    words.0 = left;
    Ok(curves)
}

fn percentages(texts: &[String]) -> Result<Vec<f64>> {
    let share = |text: &String| {
        let share = Quantity::Share.parse(&format!("{}%", text.trim_end_matches('%')))?;
        require!((0.0..=1.0).contains(&share), InvalidArgument, "{text} is not from 0 to 100%");
        Ok(share)
    };
    texts.iter().map(share).collect()
}

fn random_loss(words: &mut Words) -> Result<RandomLoss> {
    words.flag("random");
    for name in ["state", "slot", "ecn"] {
        require!(
            !words.flag(name),
            InvalidArgument,
            "its netem has {name}, which decides the answer and is not modelled"
        );
    }
    let (chain, plain) = (percentages(&words.numbers(&["gemodel"]))?, percentages(&words.numbers(&["loss", "drop"]))?);
    require!(
        plain.get(1).is_none_or(|&correlation| correlation == 0.0),
        InvalidArgument,
        "its netem has a loss with a correlation, which makes Linux lose far less than is set: use loss gemodel"
    );
    let at = |place: usize, usual: f64| chain.get(place).copied().unwrap_or(usual);
    let loss = match chain.first() {
        Some(&to_bad) => {
            RandomLoss { to_bad, to_good: at(1, 1.0 - to_bad), when_bad: at(2, 1.0), when_good: at(3, 0.0) }
        }
        None => RandomLoss { when_good: plain.first().copied().unwrap_or(0.0), ..RandomLoss::default() },
    };
    // The receiver discards a corrupt packet.
    let corrupt = percentages(&words.numbers(&["corrupt"]))?.first().copied().unwrap_or(0.0);
    let or_corrupt = |share: f64| share + corrupt * (1.0 - share);
    Ok(RandomLoss { when_bad: or_corrupt(loss.when_bad), when_good: or_corrupt(loss.when_good), ..loss })
}

/// Leaves any jitter in the words.
pub fn netem(words: &mut Words, table: Framing) -> Result<Netem> {
    let loss = random_loss(words)?;
    let (delays, rate) = (words.numbers(&["delay", "latency"]), words.numbers(&["rate"]));
    let given = |texts: &[String], place: usize, read: fn(&str) -> Result<f64>| {
        texts.get(place).map(|text| read(text)).transpose()
    };
    let overhead = given(&rate, 1, words::number)?.or(words.value(&["packetoverhead"], words::number)?).unwrap_or(0.0);
    let cell = given(&rate, 2, words::number)?.or(words.value(&["cellsize"], words::number)?);
    let limit = words.value(&["limit"], words::number)?.map_or(USUAL_PACKETS, |limit| limit as u64);
    words.ignore(&["seed", "celloverhead"]);
    if words.0.windows(2).any(|pair| pair == ["gap", "0"]) {
        words.ignore(&["gap"]);
    }
    if given(&delays, 1, words::time)?.is_some_and(|jitter| jitter > 0.0) {
        words.0.extend(["jitter".to_owned(), delays[1].clone()]);
    }
    let is_atm = table.is_atm() || cell == Some(48.0);
    words.0.extend(cell.filter(|&bytes| bytes != 0.0 && bytes != 48.0).map(|bytes| format!("cellsize {bytes}")));
    let is_cleared = rate.first().is_some_and(|text| text == "0" || text == "0bit");
    let delay = given(&delays, 0, words::time)?.unwrap_or(0.0);
    require!(
        (0.0..=1e3).contains(&delay),
        InvalidArgument,
        "its netem has a delay of {delay} s: it must be from 0 to 1000"
    );
    let framing = Framing::new(table.overhead_bytes() + overhead, table.least_frame_bytes(), is_atm)?;
    Ok(Netem { delay, rate: if is_cleared { None } else { given(&rate, 0, words::rate)? }, framing, limit, loss })
}

/// The number of bands, and the band of each priority.
pub fn bands(words: &mut Words) -> Result<(usize, [u8; 16])> {
    let count = words.value(&["bands"], words::number)?.unwrap_or(3.0);
    require!((2.0..=16.0).contains(&count), InvalidArgument, "it has {count} bands: there must be 2 to 16");
    let mut bands = USUAL_BANDS;
    for (band, text) in bands.iter_mut().zip(words.numbers(&["priomap"])) {
        *band = words::number(&text)? as u8;
    }
    words.ignore(&["multiqueue"]);
    Ok((count as usize, bands))
}

#[cfg(test)]
#[test]
fn a_latency_gives_the_limit_unless_a_peak_rate_hides_it() {
    let room = |text| tbf(&mut Words::of(text).unwrap(), Framing::NONE, true).unwrap().1;
    assert_eq!(room("rate 8Mbit burst 2000b latency 10ms"), Some(Room::Bytes(12_000.0)));
    assert_eq!(room("rate 8Mbit burst 90000b peakrate 16Mbit mtu 2000b latency 10ms"), Some(Room::Bytes(22_000.0)));
    assert_eq!(room("rate 8Mbit burst 90000b peakrate 1Tbit latency 0us"), None);
}
