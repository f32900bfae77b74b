//! `tc -json` as the lines that `tc` shows without it.

use crate::error::{Error, Result};
use serde_json::{Map, Value};

/// Options in bytes a second. Times are in microseconds, which is what a bare time means to `tc` too.
const RATES: [&str; 5] = ["rate", "ceil", "bandwidth", "maxrate", "low_rate_threshold"];
/// Options whose value is a keyword.
const KEYWORDS: [&str; 3] = ["diffserv", "flowmode", "atm"];

fn option(name: &str, value: &Value) -> String {
    let inner = |key: &str| value[key].as_f64().unwrap_or(0.0);
    let percent = |key: &str| if inner(key) > 0.0 { format!(" {}%", 100.0 * inner(key)) } else { String::new() };
    match (name, value) {
        ("delay", Value::Object(_)) if inner("jitter") > 0.0 => {
            format!("delay {}s {}s", inner("delay"), inner("jitter"))
        }
        ("delay", Value::Object(_)) => format!("delay {}s", inner("delay")),
        ("loss-random", _) => format!("loss {}%{}", 100.0 * inner("loss"), percent("correlation")),
        ("loss-gemodel", _) => {
            format!("loss gemodel {}", ["p", "r", "1-h", "1-k"].map(|key| format!("{}% ", 100.0 * inner(key))).concat())
        }
        ("loss-state", _) => "loss state".into(),
        ("corrupt" | "duplicate" | "reorder", Value::Object(_)) => format!("{name}{}", percent(name)),
        ("rate", Value::Object(_)) => format!("rate {}bps {}", inner("rate"), inner("packetoverhead")),
        ("rt" | "ls" | "ul" | "sc", Value::Object(_)) => {
            format!("{name} m1 {}bps d {} m2 {}bps", inner("m1"), inner("d"), inner("m2"))
        }
        ("prate" | "peakrate", _) => format!("peakrate {value}bps"),
        (_, Value::Number(_)) if RATES.contains(&name) => format!("{name} {value}bps"),
        ("ack-filter", Value::String(text)) => match text.as_str() {
            "disabled" => String::new(),
            "aggressive" => "ack-filter-aggressive".into(),
            _ => name.into(),
        },
        ("priomap", Value::Array(bands)) => {
            String::from("priomap") + &String::from_iter(bands.iter().map(|band| format!(" {band}")))
        }
        ("fwmark", Value::String(text)) if text == "0" => String::new(),
        (_, Value::String(text)) if KEYWORDS.contains(&name) => text.clone(),
        (_, Value::String(text)) => format!("{name} {text}"),
        ("split_gso", Value::Bool(false)) => "no-split-gso".into(),
        ("split_gso", _) => String::new(),
        (_, Value::Bool(true) | Value::Object(_) | Value::Null) => name.into(),
        (_, Value::Number(_)) => format!("{name} {value}"),
        _ => String::new(),
    }
}

fn options(object: &Value, left_out: &[&str]) -> String {
    let kept = object.as_object().into_iter().flat_map(Map::iter).filter(|entry| !left_out.contains(&entry.0.as_str()));
    kept.map(|(name, value)| option(name, value) + " ").collect()
}

fn text<'a>(object: &'a Value, key: &str) -> &'a str {
    object[key].as_str().unwrap_or_default()
}

fn action(action: &Value) -> String {
    let verdict = text(&action["control_action"], "type");
    match text(action, "kind") {
        "police" => {
            let settings = ["rate", "burst", "mtu", "overhead"].map(|name| option(name, &action[name]));
            let known = settings.iter().filter(|setting| setting.contains(' ')).map(|setting| format!("{setting} "));
            format!(" police {:#x} {}action {verdict}", action["index"].as_u64().unwrap_or(0), String::from_iter(known))
        }
        "mirred" => format!(" action mirred {} dev {}", text(action, "mirred_action"), text(action, "to_dev")),
        "" => String::new(),
        other => format!(" action {other} {verdict}"),
    }
}

fn filter(entry: &Value, device: &str) -> String {
    let own = &entry["options"];
    let named = |name: &str, value: &str| if value.is_empty() { String::new() } else { format!(" {name} {value}") };
    let class = ["flowid", "classid", "class"].map(|name| named("flowid", text(own, name))).concat();
    let test =
        own.get("match").map_or(String::new(), |test| format!(" match {}/{}", text(test, "value"), text(test, "mask")));
    let actions = String::from_iter(own["actions"].as_array().into_iter().flatten().chain([own]).map(action));
    let (parent, protocol) = (named("parent", text(entry, "parent")), named("protocol", text(entry, "protocol")));
    format!("filter {device}{parent}{protocol} pref {} {}{class}{test}{actions}\n", entry["pref"], text(entry, "kind"))
}

fn line(entry: &Value) -> String {
    let device = entry["dev"].as_str().map_or(String::new(), |name| format!("dev {name}"));
    let place = entry["parent"].as_str().map_or("root".into(), |parent| format!("parent {parent}"));
    let (handle, settings) = (text(entry, "handle"), options(&entry["options"], &[]));
    if entry["pref"].is_number() {
        return filter(entry, &device);
    } else if entry["class"].is_string() {
        let own = options(entry, &["class", "handle", "root", "parent", "dev", "leaf", "stats", "xstats", "options"]);
        return format!("class {} {handle} {device} {place} {own} {settings}\n", text(entry, "class"));
    }
    let table =
        entry.get("stab").map_or(String::new(), |table| format!("\n linklayer ethernet {}", options(table, &[])));
    format!("qdisc {} {handle} {device} {place} {settings}{table}\n", text(entry, "kind"))
}

/// If a text starts with an array of JSON: that as lines, and the rest of the text.
pub fn as_lines(text: &str) -> Result<Option<(String, &str)>> {
    let start = text.trim_start_matches([' ', '\t']);
    if !start.strip_prefix('[').is_some_and(|inside| inside.trim_start().starts_with(['{', ']'])) {
        return Ok(None);
    }
    let mut arrays = serde_json::Deserializer::from_str(start).into_iter::<Vec<Value>>();
    let (entries, rest) = match arrays.next().transpose() {
        Ok(entries) => (entries.unwrap_or_default(), &start[arrays.byte_offset()..]),
        Err(error) => {
            let (first, rest) = start.split_once('\n').unwrap_or((start, ""));
            let unreadable = |_| Error::InvalidArgument(format!("its JSON cannot be read: {error}"));
            (serde_json::from_str(&with_hfsc_mended(first)).map_err(unreadable)?, rest)
        }
    };
    Ok(Some((entries.iter().map(line).collect(), rest)))
}

/// iproute2 6.1 prints the default class of `hfsc` as plain text in the middle of its JSON.
fn with_hfsc_mended(line: &str) -> String {
    let mended = |piece: &str| piece.replacen(' ', "\"", 1);
    let mut pieces = line.split("{default ");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |whole, piece| whole + "{\"default\":\"" + &mended(piece))
}
