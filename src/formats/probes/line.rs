//! What one line of a ping log says.
//!
//! Words differ by tool and language, but the shape does not: a reply has `key=value` fields, of which one is a time
//! with its unit. The sequence number is the field that is named so, or the first of two before that time.

use super::says::{Parsed, PrintedDelay, Says};
use super::words::{reports_loss, unit_at};
use crate::formats::table::clock::time_of_day;
use crate::formats::table::{leading_digits, leading_fraction};
use std::net::IpAddr;

/// A time stamp before a line lies within this many bytes of its start.
const STAMP_BYTES: usize = 40;
/// Seconds since 1970 have this many digits.
const EPOCH_DIGITS: std::ops::RangeInclusive<usize> = 9..=10;

/// A number with a point or a comma, the step of its last digit, and its length.
fn decimal(text: &[u8]) -> Option<(f64, f64, usize)> {
    let (whole, digits) = leading_digits(text);
    let (fraction, places) = match &text[digits..] {
        [b'.' | b',', rest @ ..] => leading_fraction(rest),
        _ => (0.0, 0),
    };
    (digits > 0)
        .then(|| (whole as f64 + fraction, 0.1_f64.powi(places as i32), digits + places + usize::from(places > 0)))
}

/// "20.7 ms", or in parts as "20ms653us".
fn delay_at(mut text: &str) -> Option<PrintedDelay> {
    let mut delay = None;
    while let Some((value, step, length)) = decimal(text.as_bytes()) {
        let rest = text[length..].trim_start_matches([' ', '\u{a0}']);
        let Some((unit, unit_length)) = unit_at(rest) else { break };
        let before = delay.map_or(0.0, |delay: PrintedDelay| delay.seconds);
        delay = Some(PrintedDelay { seconds: before + value * unit, resolution: step * unit });
        text = &rest[unit_length..];
    }
    delay
}

/// Takes off a stamp before or after the words: seconds since 1970, or a time of day with any date.
fn without_stamp(line: &str) -> (&str, Option<f64>) {
    let line = line.trim();
    let bare = line.strip_prefix('[').unwrap_or(line);
    let trimmed = |rest| str::trim_start_matches(rest, [' ', '\t', ']', ':', '|', '>', '-', ',']);
    if let Some((seconds, _, length)) =
        decimal(bare.as_bytes()).filter(|_| EPOCH_DIGITS.contains(&leading_digits(bare.as_bytes()).1))
    {
        return (trimmed(&bare[length..]), Some(seconds));
    }
    let Some(clock) = time_of_day(line) else { return (line, None) };
    let (before, after) = (&line[..clock.place.start], &line[clock.place.end..]);
    let is_date =
        |word: &str| word.contains(|c: char| c.is_ascii_digit()) && word.matches(['-', '/', '.']).count() == 2;
    let is_suffix = before.len() > STAMP_BYTES
        || before.contains('=')
        || before.contains(". ") && after.len() < 8
        || reports_loss_if_long(before);
    let words = if is_suffix {
        let before = before.trim_end_matches([' ', '[', 'T']);
        before.rsplit_once(' ').filter(|(_, last)| is_date(last)).map_or(before, |(words, _)| words)
    } else if let Some((_, rest)) = after.split_once(']').filter(|(year, _)| before.starts_with('[') && year.len() < 16)
    {
        trimmed(rest)
    } else {
        // `date` goes on with a zone and a year.
        let mut parts = after.splitn(4, [' ', ':']);
        match [parts.next(), parts.next(), parts.next()] {
            [Some(""), Some(zone), Some(year)]
                if zone.bytes().all(|c| c.is_ascii_uppercase()) && year.len() == 4 && year.parse::<u16>().is_ok() =>
            {
                trimmed(&after[zone.len() + 6..])
            }
            _ => trimmed(after),
        }
    };
    (words, Some(clock.seconds.value()))
}

/// A date alone is too short to hold such words, which spares most lines the search.
fn reports_loss_if_long(text: &str) -> bool {
    text.len() > 11 && reports_loss(text)
}

/// The first IP address among some words, without a port.
fn address_in(text: &str) -> &str {
    let is_v4 = |word: &str| {
        word.len() >= 7 && word.bytes().all(|c| c.is_ascii_digit() || c == b'.') && word.matches('.').count() == 3
    };
    let mut words = text.split([' ', '(', ')', '[', ']', ',', '%', '\u{a0}', '：']).filter(|word| word.len() >= 3);
    let address = words.find_map(|word| {
        let host = word.split(':').next().unwrap_or(word);
        let v6 = || {
            [word, word.strip_suffix(':').unwrap_or(word)]
                .into_iter()
                .find(|word| word.contains(':') && word.parse::<IpAddr>().is_ok())
        };
        if is_v4(host) { Some(host) } else { v6() }
    });
    address.unwrap_or("")
}

/// The `key=value` fields of a line.
#[derive(Default)]
struct Fields {
    count: usize,
    times: usize,
    delay: Option<PrintedDelay>,
    /// irtt's round trip, among its other times.
    named_delay: Option<PrintedDelay>,
    named_number: Option<u64>,
    /// The whole numbers before the first time, and the first of them.
    wholes_before: usize,
    first_whole: Option<u64>,
    has_ttl_after: bool,
}

impl Fields {
    fn of(text: &str) -> Self {
        let mut fields = Self::default();
        for at in memchr::memchr2_iter(b'=', b'<', text.as_bytes()) {
            let key = text[..at].rsplit(' ').next().unwrap_or("");
            let value = text[at + 1..].strip_prefix(' ').unwrap_or(&text[at + 1..]);
            let (whole, digits) = leading_digits(value.as_bytes());
            fields.count += 1;
            if let Some(mut delay) =
                delay_at(value).filter(|_| !value[digits..].starts_with(" \u{fffd}") || fields.wholes_before >= 2)
            {
                // "time<1ms" is somewhere below that.
                delay.seconds *= if text.as_bytes()[at] == b'<' { 0.5 } else { 1.0 };
                fields.times += 1;
                fields.delay = fields.delay.or(Some(delay));
                fields.named_delay = fields.named_delay.or((key == "rtt").then_some(delay));
            } else if digits > 0 && fields.times == 0 {
                fields.wholes_before += 1;
                fields.first_whole = fields.first_whole.or(Some(whole));
                let is_named = ["seq", "req", "sequence", "Seq", "Sequence"].iter().any(|name| key.ends_with(name));
                fields.named_number = fields.named_number.or(is_named.then_some(whole));
            } else {
                fields.has_ttl_after |= digits > 0;
            }
        }
        fields
    }

    fn number(&self) -> Option<u64> {
        self.named_number.or(self.first_whole.filter(|_| self.wholes_before == 2 && !self.has_ttl_after))
    }
}

fn wholes_in(text: &str) -> impl Iterator<Item = u64> {
    text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok())
}

/// "30 packets transmitted, 20 received, 33% packet loss, time 29040ms" in any language, or Windows's
/// "Sent = 4, Received = 3, Lost = 1", or irtt's "packets sent/received: 10/9".
fn total(text: &str, fields: &Fields) -> Option<Says<'static>> {
    let mut wholes = wholes_in(text);
    let (sent, received) = (wholes.next()?, wholes.next()?);
    let is_windows = fields.count == 3
        && fields.times == 0
        && wholes.next().and_then(|lost| lost.checked_add(received)) == Some(sent);
    let is_unix = fields.count == 0
        && text.contains('%')
        && text.contains([',', '，', '、'])
        && address_in(text).is_empty()
        && !text.starts_with('(');
    let elapsed = text.rsplit([' ', '，']).take(2).find_map(|word| decimal(word.as_bytes())).filter(|_| {
        is_unix && unit_at(text.rsplit(|c: char| c.is_ascii_digit()).next().unwrap_or("").trim()).is_some()
    });
    // Only iputils counts from 1. It alone gives the time taken, or leaves out "packets" before "received".
    let is_iputils = elapsed.is_some() || (is_unix && !text.contains("packets received"));
    let is_total = received <= sent && (is_windows || is_unix || text.starts_with("packets sent/received"));
    is_total.then_some(Says::Total {
        sent,
        received,
        first_number: is_iputils.into(),
        seconds: elapsed.map(|ms| 1e-3 * ms.0),
    })
}

/// `host : [5], 64 bytes, 20.7 ms (...)`, `host : [6], timed out (...)` or `host : 20.7 - 21.0`.
fn fping(text: &str) -> Option<(Says<'_>, &str)> {
    let (named, rest) = text.split_once(" : ")?;
    // With -A and -n, the name comes with the address in brackets.
    let both = named
        .trim_end()
        .strip_suffix(')')
        .and_then(|named| named.split_once(" ("))
        .filter(|(name, _)| !name.contains(' '));
    let host = Some(both.map_or(named, |both| both.1)).filter(|host| !host.trim_end().contains(' '))?;
    let Some(numbered) = rest.strip_prefix('[') else {
        let is_list = rest
            .split(' ')
            .all(|word| word == "-" || decimal(word.as_bytes()).is_some_and(|read| read.2 == word.len()));
        return Some((if is_list { Says::List(rest) } else { Says::Nothing }, host.trim_end()));
    };
    let number = Some(leading_digits(numbered.as_bytes()).0);
    let says = match rest.split(", ").nth(2).and_then(delay_at).filter(|_| rest.contains(" bytes, ")) {
        Some(delay) => Says::Reply { number, delay, is_duplicate: false },
        None if reports_loss(rest) => Says::Loss { number },
        None => Says::NotUnderstood { number },
    };
    Some((says, host.trim_end()))
}

/// A row of RouterOS, `5 192.0.2.1 56 64 20ms653us`, or of PowerShell, `5 source 192.0.2.1 21 32 Success`.
fn numbered_row(text: &str) -> Option<(Says<'_>, &str)> {
    let (first, rest) = text.split_once(' ')?;
    let number = Some(first.parse().ok().filter(|_| !rest.contains([',', '=', '\t']) && !rest.contains("bytes"))?);
    let target = address_in(rest);
    let from_end = |place: usize| rest.split_whitespace().rev().nth(place);
    let in_ms = || {
        from_end(2)?
            .parse()
            .ok()
            .filter(|_| from_end(0) == Some("Success"))
            .map(|ms: f64| PrintedDelay { seconds: 1e-3 * ms, resolution: 1e-3 })
    };
    match from_end(0).and_then(delay_at).or_else(in_ms) {
        Some(delay) if !target.is_empty() => Some((Says::Reply { number, delay, is_duplicate: false }, target)),
        _ => reports_loss(rest).then_some((Says::Loss { number }, "")),
    }
}

fn is_heading(text: &str) -> bool {
    let ends_in_colon = text.ends_with([':', '：']);
    text.starts_with("PING ")
        || text.starts_with("PING6(")
        || text.starts_with("[Connecting]")
        || text.starts_with("TCP connect to")
        || (ends_in_colon && !address_in(text).is_empty())
}

/// Statistics, rulers, prompts and the dumps of ICMP errors.
fn is_chatter(text: &str, fields: &Fields) -> bool {
    let starts = [
        "---",
        "^C",
        "#",
        "Vr HL",
        "4  5  0",
        "SEQ ",
        "Ping Source",
        "Destination:",
        "sent=",
        "PS ",
        "(",
        "rtt min",
        "round-trip",
    ];
    let is_control_c = text.len() < 12 && (text.contains("-C") || text.contains("+C"));
    let is_prompt = text.get(1..3) == Some(":\\");
    let is_notice = text.starts_with('[') && text.contains("] [");
    text.ends_with([':', '：'])
        || fields.times >= 2
        || text.contains("min/avg")
        || is_control_c
        || is_prompt
        || is_notice
        || starts.iter().any(|start| text.starts_with(start))
}

/// A time or a date alone, as Windows's `time /t` and `date /t` print them.
fn is_bare_time(text: &str) -> bool {
    let is_figure = |word: &str| {
        word.contains([':', '/', '.', '-'])
            && word.trim_matches(|c: char| c.is_ascii_digit() || ":/.-".contains(c)).is_empty()
    };
    let is_short_name = |word: &str| word.len() <= 6 && !word.contains(|c: char| c.is_ascii_digit());
    text.len() <= 24
        && text.split(' ').any(is_figure)
        && text.split(' ').filter(|word| !is_figure(word)).all(is_short_name)
        && text.split(' ').count() <= 3
}

fn says(text: &str) -> (Says<'_>, &str) {
    if text.is_empty() || is_bare_time(text) {
        return (Says::Nothing, "");
    }
    let fields = Fields::of(text);
    let number = fields.number();
    if let Some(delay) = fields.named_delay.or(fields.delay.filter(|_| fields.times == 1 && !text.contains(" = "))) {
        return (Says::Reply { number, delay, is_duplicate: text.ends_with("!)") }, address_in(text));
    }
    if let Some(row) = fping(text).or_else(|| numbered_row(text)) {
        return row;
    }
    // PsPing: "Reply from 192.0.2.1: 20.70ms".
    if let Some(delay) = text
        .rsplit_once(": ")
        .and_then(|(_, last)| delay_at(last))
        .filter(|_| fields.count == 0 && !address_in(text).is_empty())
    {
        return (Says::Reply { number: None, delay, is_duplicate: false }, address_in(text));
    }
    if is_heading(text) {
        return (Says::Heading, address_in(text));
    }
    if let Some(total) = total(text, &fields).filter(|_| !text.starts_with("sent=")) {
        return (total, "");
    }
    let spaced_number = text.split_once("icmp_seq ").map(|(_, rest)| leading_digits(rest.as_bytes()).0);
    let number = number.or(spaced_number);
    // A router's report has the probe's number and nothing else, where a reply has more fields.
    let is_report =
        number.is_some() && fields.count <= 1 && !address_in(text).is_empty() && !text.contains(" bytes from ");
    match () {
        () if reports_loss(text) || is_report => (Says::Loss { number }, ""),
        () if number.is_none() && is_chatter(text, &fields) => (Says::Nothing, ""),
        () => (Says::NotUnderstood { number }, ""),
    }
}

pub fn parse(line: &str) -> Parsed<'_> {
    if let Some(parsed) = line.starts_with('{').then(|| super::json::of_iputils(line)).flatten() {
        return parsed;
    }
    let (text, stamp) = without_stamp(line);
    let (says, target) = says(text);
    Parsed { says, target, stamp }
}

/// Whether a line is mostly letters of a legacy code page, as Windows's report of a loss is in Russian or Chinese.
pub fn is_unreadable(line: &str) -> bool {
    let text = without_stamp(line).0;
    !text.contains('=') && 2 * text.matches(char::REPLACEMENT_CHARACTER).count() >= text.chars().count().max(1)
}

#[cfg(test)]
#[test]
fn replies_in_many_shapes() {
    for (line, number, ms) in [
        ("[1700000000.25] 64 bytes from a.example (192.0.2.1): icmp_seq=7 ttl=57 time=20.5 ms", Some(7), 20.5),
        ("64 bajtů od 192.0.2.1: pořadí=7 ttl=64 čas=20,5 ms", Some(7), 20.5),
        ("32 bytes from 192.0.2.1: icmp_seq=7 time=1.25s ttl=64", Some(7), 1250.0),
        ("Reply from 192.0.2.1: bytes=32 time<1ms TTL=64 2025-03-04 10:00:00", None, 0.5),
        ("Respuesta desde 192.0.2.1: bytes=32 tiempo=21m TTL=64", None, 21.0),
        ("Connecting to 192.0.2.1:80: from 192.0.2.9:50000: 20.50ms", None, 20.5),
        ("192.0.2.1 : [7], 64 bytes, 20.5 ms (30.1 avg, 0% loss)", Some(7), 20.5),
        ("    7 192.0.2.1             56  64 20ms500us", Some(7), 20.5),
        ("   7 desk             192.0.2.1                  21         32 Success", Some(7), 21.0),
    ] {
        let Parsed { says: Says::Reply { number: got, delay, .. }, target, .. } = parse(line) else { panic!("{line}") };
        assert!(got == number && (delay.seconds - 1e-3 * ms).abs() < 1e-12 && target == "192.0.2.1", "{line}");
    }
    assert_eq!(
        parse("64 bytes from 192.0.2.1: icmp_seq=7 ttl=57 time=20 furlongs").says,
        Says::NotUnderstood { number: Some(7) }
    );
}
