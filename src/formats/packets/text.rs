//! Packets that a tool has printed, one to a line: tcpdump, tshark, ns-2 and ns-3.

use super::gathered::Gathered;
use super::record::{ETHERNET_HEADER, QUIC_PORT, Record, UDP_HEADER, USUAL_TCP_HEADER};
use crate::error::{Result, fail, require};
use crate::formats::address::Address;
use crate::formats::excerpt;
use crate::formats::lines::{Line, Lines};
use crate::formats::options::Decimal;
use crate::formats::table::{Times, clock, is_number, leading_digits};

/// The lines at the start that a dialect is looked for in.
const LINES_JUDGED: usize = 12;
/// Packets that cannot be read may be left out, up to this share of all. Beyond it the load would be wrong.
const MOST_UNREADABLE: f64 = 0.02;

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Tcpdump,
    Tshark,
    Ns2,
    Ns3,
}

/// The whole number after a label.
fn number_after(text: &str, label: &str) -> Option<u32> {
    let (value, digits) = leading_digits(text.split_once(label)?.1.as_bytes());
    u32::try_from(value).ok().filter(|_| digits > 0)
}

/// A line's time, which may be a date and a time, and the rest.
fn split_time(line: &str) -> Option<(&str, &str)> {
    let line = line.trim_start();
    let (first, rest) = line.split_once(' ')?;
    let end = if first.contains('-') { first.len() + 1 + rest.find(' ')? } else { first.len() };
    Some((&line[..end], line[end..].trim_start())).filter(|_| first.starts_with(|c: char| c.is_ascii_digit()))
}

/// tcpdump's -# puts each packet's number before its time.
fn without_number(line: &str) -> &str {
    line.trim_start()
        .split_once("  ")
        .filter(|(first, _)| first.bytes().all(|c| c.is_ascii_digit()))
        .map_or(line, |parts| parts.1)
}

impl Dialect {
    pub fn of(lines: &Lines) -> Option<Self> {
        let of_line = |line: Line| {
            let words: Vec<&str> = line.text.split_whitespace().take(16).collect();
            let is_event = words.len() > 2 && ["+", "-", "r", "d", "t"].contains(&words[0]) && is_number(words[1]);
            let has_arrow = words.iter().any(|word| ["→", "->"].contains(word)) && !line.text.contains(['\t', '"']);
            let has_time = split_time(line.text).is_some_and(|(time, _)| is_number(time));
            let has_protocol = words.iter().any(|word| ["IP", "IP6", "ARP,", "ethertype"].contains(word));
            match () {
                () if is_event && (words[2].starts_with("/NodeList/") || words[2].starts_with("ns3::")) => {
                    Some(Self::Ns3)
                }
                () if is_event && words.len() >= 12 => Some(Self::Ns2),
                () if has_time && has_protocol && !has_arrow => Some(Self::Tcpdump),
                () if has_time && has_arrow => Some(Self::Tshark),
                () => None,
            }
        };
        lines.head().take(LINES_JUDGED).find_map(of_line)
    }
}

/// What a line is.
enum Parsed<'a> {
    /// With its time as written.
    Packet(&'a str, Record),
    /// A packet whose addresses are on the next line.
    Started(&'a str, Record),
    /// A packet with no size, or no time that can be read.
    Unreadable,
    Other,
}

/// `192.0.2.1.5001` as its host and its port, where the protocol has ports.
fn host_and_port(text: &str, has_port: bool) -> (Address, u16) {
    let text = text.trim_end_matches([':', ',']);
    let has_port = has_port || text.matches('.').count() == 4 && text.starts_with(|c: char| c.is_ascii_digit());
    let (host, port) = text.rsplit_once('.').filter(|_| has_port).unwrap_or((text, ""));
    (Address::of_text(host), if port == "https" { QUIC_PORT } else { port.parse().unwrap_or(0) })
}

/// The bytes of TCP's options, from their list: `[nop,nop,TS val 1 ecr 2]`.
fn option_bytes(list: &str) -> u32 {
    let size = |option: &str| match option.split(' ').next().unwrap_or("") {
        "TS" => 10,
        "mss" => 4,
        "wscale" => 3,
        "sackOK" => 2,
        "sack" => 2 + 8 * number_after(option, "sack ").unwrap_or(1).min(4),
        _ => 1,
    };
    list.split(',').take(40).map(size).sum::<u32>().next_multiple_of(4)
}

/// Fills in the ends and the protocol from `A > B: ...`, and returns the bytes after the IP header if they are given.
fn tcpdump_payload(text: &str, ip_header: u32, record: &mut Record) -> Option<u32> {
    let (before, after) = text.split_once(" > ")?;
    let (to, rest) = after.split_once(' ')?;
    let is_tcp = rest.starts_with("Flags [") || rest.starts_with("tcp ");
    let is_icmp = rest.starts_with("ICMP") || rest.contains("] ICMP");
    let ends = [before.rsplit(' ').next()?, to].map(|end| host_and_port(end, is_tcp || rest.contains("UDP,")));
    record.route.hosts = ends.map(|end| end.0);
    record.ports = u32::from(ends[0].1) << 16 | u32::from(ends[1].1);
    record.is_responsive = Some(is_tcp || ends.iter().any(|end| end.1 == QUIC_PORT));
    let options = rest
        .split_once("options [")
        .and_then(|(_, list)| list.split_once(']'))
        .map_or(0, |(list, _)| option_bytes(list));
    let header = match () {
        () if rest.starts_with("tcp ") => USUAL_TCP_HEADER,
        () if is_tcp => 20 + options,
        () if is_icmp => return number_after(rest, "length "),
        () if ends[1].1 > 0 || rest.contains("UDP,") => UDP_HEADER,
        () => return None,
    };
    record.headers = Some([ETHERNET_HEADER, ip_header + header]);
    // DNS gives its length in brackets at the end.
    let in_brackets = || rest.strip_suffix(')')?.rsplit_once('(')?.1.parse().ok();
    number_after(rest, "length ").or_else(|| number_after(rest, "tcp ")).or_else(in_brackets)?.checked_add(header)
}

fn tcpdump<'a>(line: &'a str, gathered: &mut Gathered) -> Result<Parsed<'a>> {
    let Some((time, rest)) =
        split_time(without_number(line)).filter(|(time, _)| time.contains(['.', ':']) && is_number(time))
    else {
        gathered.drops += if line.ends_with("dropped by kernel") { leading_digits(line.as_bytes()).0 } else { 0 };
        let is_a_packet =
            line.contains(" > ") && line.split(' ').any(|word| ["IP", "IP6", "ethertype"].contains(&word));
        return Ok(if is_a_packet && !line.starts_with(char::is_whitespace) {
            Parsed::Unreadable
        } else {
            Parsed::Other
        });
    };
    let mut record = Record::default();
    let words: [&str; 3] =
        rest.split_whitespace().chain(["", ""]).take(3).collect::<Vec<_>>().try_into().unwrap_or_default();
    // With -i any, the interface and the direction come first. Older versions print only the second, and only with -e.
    let way = |word: &str| ["In", "B", "M", "P", "Out"].iter().position(|known| *known == word).map(|place| place == 4);
    let mut own_header = ETHERNET_HEADER;
    if let Some(is_outbound) = way(words[1]) {
        (record.route.is_outbound, own_header) = (Some(is_outbound).filter(|_| words[1] != "P"), 20);
        record.route.interface = Address::of_text(words[0]).0 as u32;
        gathered.name_interface(record.route.interface, words[0])?;
    } else if let Some(is_outbound) = way(words[0]) {
        (record.route.is_outbound, own_header) = (Some(is_outbound).filter(|_| words[0] != "P"), 16);
    } else if words[1] == ">" {
        record.route.stations = [words[0], words[2].trim_end_matches(',')].map(Address::of_text);
    }

    let is_v6 = rest.contains("IP6 ") || rest.contains("IPv6 (");
    let ip_header = if is_v6 { 40 } else { 20 };
    let (frame, network) = match rest.split_once("), length ").filter(|(link, _)| link.contains("ethertype")) {
        Some((_, after)) => (number_after(rest, "), length ").map(|length| length.saturating_sub(own_header)), after),
        None => (None, rest),
    };
    let is_verbose = network.contains("(tos ") || network.contains("payload length: ");
    let stated = if is_v6 {
        number_after(network, "payload length: ").map(|length| length.saturating_add(40))
    } else {
        number_after(network, "length ")
    };
    let payload = tcpdump_payload(network, ip_header, &mut record).map(|payload| payload.saturating_add(ip_header));
    let arp = || number_after(network, "length ").filter(|_| rest.contains("ARP, "));
    let Some(bytes) = frame.or(stated.filter(|_| is_verbose)).or(payload).or_else(arp) else {
        return Ok(Parsed::Unreadable);
    };
    record.bytes = bytes.saturating_add(ETHERNET_HEADER);
    Ok(if is_verbose && !is_v6 { Parsed::Started(time, record) } else { Parsed::Packet(time, record) })
}

/// `7 0.25 192.0.2.1 → 192.0.2.2 TCP 1514 ...`
fn tshark(line: &str) -> Option<Parsed<'_>> {
    let (before, after) = line.split_once(" → ").or_else(|| line.split_once(" -> "))?;
    let (time, from) = before.trim().split_once(' ')?.1.trim().rsplit_once(' ')?;
    let mut words = after.split_whitespace();
    let to = words.next()?;
    let protocol = words.next()?;
    let bytes = words.find_map(|word| word.parse().ok())?;
    Some(Parsed::Packet(time.trim(), described(bytes, [from, to], Some(protocol))))
}

/// The record of a packet that Wireshark has summed up.
pub fn described(bytes: u32, ends: [&str; 2], protocol: Option<&str>) -> Record {
    let is_tcp = protocol.map(|name| {
        ["TCP", "TLS", "SSL", "SSH", "HTTP", "FTP", "SMB"].iter().any(|stem| name.starts_with(stem)) || name == "6"
    });
    let mut record =
        Record { bytes, is_responsive: is_tcp.map(|is_tcp| is_tcp || protocol == Some("QUIC")), ..Record::default() };
    record.route.hosts = ends.map(Address::of_text);
    record.headers = (is_tcp == Some(true)).then_some([ETHERNET_HEADER, 20 + USUAL_TCP_HEADER]);
    record
}

/// `+ 0.25 0 1 cbr 590 ------- 1 0.0 1.0 0 0`. Only `+` lines are arrivals, dropped packets among them.
fn ns2<'a>(line: &'a str, gathered: &mut Gathered) -> Result<Parsed<'a>> {
    let mut words = line.split_whitespace();
    let [Some("+"), Some(time), Some(from), Some(to), Some(kind), Some(size)] = std::array::from_fn(|_| words.next())
    else {
        return Ok(if line.starts_with('+') { Parsed::Unreadable } else { Parsed::Other });
    };
    let (Ok(from), Ok(to), Ok(bytes)) = (from.parse::<u16>(), to.parse::<u16>(), size.parse()) else {
        return Ok(Parsed::Unreadable);
    };
    let mut record = Record { bytes, is_responsive: Some(kind == "tcp" || kind == "ack"), ..Record::default() };
    record.route.stations = [from, to].map(|node| Address::node(node.into()));
    record.route.interface = u32::from(from.min(to)) << 16 | u32::from(from.max(to));
    if !gathered.interface_names.contains_key(&record.route.interface) {
        gathered.name_interface(record.route.interface, &format!("{}-{}", from.min(to), from.max(to)))?;
    }
    Ok(Parsed::Packet(time, record))
}

/// `+ 2 /NodeList/0/DeviceList/1/.../TxQueue/Enqueue ns3::PppHeader (...) ns3::Ipv4Header (... length: 1052 ...) ...`
///
/// A packet that finds the queue full has a `d` line and no `+`. Sizes are those of the simulated frames.
fn ns3<'a>(line: &'a str, gathered: &mut Gathered) -> Result<Parsed<'a>> {
    let mut words = line.splitn(4, ' ');
    let [Some(event), Some(time), Some(path), Some(_)] = std::array::from_fn(|_| words.next()) else {
        return Ok(Parsed::Other);
    };
    if !(event == "+" || (event == "d" && (path.ends_with("TxQueue/Drop") || path.starts_with("ns3::")))) {
        return Ok(Parsed::Other);
    }
    let v4 = line.split_once("Ipv4Header").and_then(|(_, header)| number_after(header, "length: "));
    let v6 = || number_after(line, "Payload Length ").map(|length| length.saturating_add(40));
    let Some(packet) =
        v4.or_else(v6).or(line.contains("ArpHeader").then_some(28)).or_else(|| number_after(line, "Payload (size="))
    else {
        return Ok(Parsed::Unreadable);
    };
    let bytes = if line.contains("PppHeader") { packet.saturating_add(2) } else { packet.max(46).saturating_add(18) };
    let mut record = Record { bytes, is_responsive: Some(line.contains("TcpHeader")), ..Record::default() };
    if let (Some(node), Some(device)) = (number_after(path, "/NodeList/"), number_after(path, "/DeviceList/")) {
        record.route.interface = node << 8 | device;
        if !gathered.interface_names.contains_key(&record.route.interface) {
            gathered.name_interface(record.route.interface, &format!("{node}/{device}"))?;
        }
    }
    Ok(Parsed::Packet(time, record))
}

/// tcpdump's -ttt prints the time since the packet before, as a clock that starts at zero and often steps back.
fn has_gaps(lines: &Lines) -> bool {
    let clocks: Vec<f64> = lines
        .head()
        .filter_map(|line| clock::stamp(split_time(without_number(line.text))?.0))
        .take(20)
        .map(|stamp| stamp.time.value())
        .collect();
    clocks.first() == Some(&0.0) && !clocks.is_sorted()
}

pub fn read(dialect: Dialect, lines: Lines, gathered: &mut Gathered) -> Result<()> {
    let options = gathered.options;
    let are_gaps = options.gaps || (dialect == Dialect::Tcpdump && has_gaps(&lines));
    let has_comma = lines
        .head()
        .take(LINES_JUDGED)
        .any(|line| line.text.split_whitespace().nth(1).and_then(Decimal::shown_by) == Some(Decimal::Comma));
    let mut times = Times::new(
        if has_comma { Decimal::Comma } else { Decimal::Point },
        Some(options.time_unit.unwrap_or(1.0)),
        options.day_first,
    );
    let mut elapsed = 0.0;
    let mut started: Option<Record> = None;
    let mut left_out = (0_usize, String::new());
    lines.for_each(|line| {
        if let Some(mut record) = started.take() {
            if line.text.starts_with(' ') {
                tcpdump_payload(line.text.trim_start(), 20, &mut record);
            }
            gathered.add(record)?;
        }
        let parsed = match dialect {
            _ if line.text.trim().is_empty() => Parsed::Other,
            Dialect::Tcpdump => tcpdump(line.text, gathered)?,
            Dialect::Tshark => tshark(line.text).unwrap_or(
                if split_time(line.text).is_some_and(|_| !line.text.ends_with("captured")) {
                    Parsed::Unreadable
                } else {
                    Parsed::Other
                },
            ),
            Dialect::Ns2 => ns2(line.text, gathered)?,
            Dialect::Ns3 => ns3(line.text, gathered)?,
        };
        let mut timed = |time: &str, record: Record| {
            require!(record.bytes > 0, InvalidArgument, "its length is 0");
            elapsed = if are_gaps { elapsed + times.read(time)? } else { times.read(time)? };
            Ok(Record { seconds: elapsed, ..record })
        };
        match parsed {
            Parsed::Packet(time, record) => gathered.add(timed(time, record)?)?,
            Parsed::Started(time, record) => started = Some(timed(time, record)?),
            Parsed::Unreadable if left_out.0 == 0 => {
                left_out = (1, format!("line {}, {}", line.number, excerpt(line.text)))
            }
            Parsed::Unreadable => left_out.0 += 1,
            Parsed::Other => {}
        }
        Ok(())
    })?;
    started.map_or(Ok(()), |record| gathered.add(record))?;

    times.check(&gathered.seconds).or_else(|error| if are_gaps { Ok(()) } else { Err(error) })?;
    let (count, first) = left_out;
    if count as f64 > MOST_UNREADABLE * gathered.records as f64 && !options.skip_bad_rows {
        fail!(
            InvalidArgument,
            "{count} packets have no size or no readable time, the first at {first}: read the capture itself, print it with tcpdump -e, or give --skip-bad-rows"
        );
    }
    gathered.notes.extend(
        (count > 0).then(|| {
            format!("{count} packets have no size or no readable time and are left out, the first at {first}")
        }),
    );
    Ok(())
}
