//! `tc -json` as the lines that `tc` shows without it.

use crate::error::{Error, Result};
use serde_json::{Map, Value};

/// Options in bytes a second, and in microseconds, which is what a bare time means to `tc` too.
const RATES: [&str; 4] = ["rate", "ceil", "bandwidth", "prate"];
/// Options whose value is a keyword.
const KEYWORDS: [&str; 4] = ["diffserv", "flowmode", "atm", "ack-filter"];

fn option(name: &str, value: &Value) -> String {
    let inner = |key: &str| value[key].as_f64().unwrap_or(0.0);
    match (name, value) {
        ("delay", Value::Object(_)) => format!("delay {}s {}s", inner("delay"), inner("jitter")),
        ("loss-random", _) => format!("loss {}%", 100.0 * inner("loss")),
        ("rate", Value::Object(_)) => format!("rate {}bps", inner("rate")),
        ("prate", _) => format!("peakrate {value}bps"),
        (_, Value::Number(_)) if RATES.contains(&name) => format!("{name} {value}bps"),
        ("ack-filter", Value::String(text)) => {
            if text == "disabled" {
                String::new()
            } else {
                name.into()
            }
        }
        (_, Value::String(text)) if KEYWORDS.contains(&name) => text.clone(),
        (_, Value::String(text)) => format!("{name} {text}"),
        ("split_gso", _) => {
            if value == true {
                String::new()
            } else {
                "no-split-gso".into()
            }
        }
        (_, Value::Bool(true) | Value::Object(_)) => name.into(),
        (_, Value::Number(_)) => format!("{name} {value}"),
        _ => String::new(),
    }
}

fn options(object: &Map<String, Value>, left_out: &[&str]) -> String {
    let kept = object.iter().filter(|entry| !left_out.contains(&entry.0.as_str()));
    kept.map(|(name, value)| option(name, value) + " ").collect()
}

fn line(entry: &Value) -> String {
    let text = |key: &str| entry[key].as_str().unwrap_or_default();
    let of =
        |value: &Value, left_out: &[&str]| value.as_object().map_or(String::new(), |object| options(object, left_out));
    let device = entry["dev"].as_str().map_or(String::new(), |name| format!("dev {name}"));
    let place = entry["parent"].as_str().map_or("root".into(), |parent| format!("parent {parent}"));
    if entry["pref"].is_number() {
        let policers =
            entry["options"]["actions"].as_array().into_iter().flatten().filter(|action| action["kind"] == "police");
        let left_out = ["order", "kind", "index", "control_action", "ref", "bind", "stats", "installed", "last_used"];
        return policers
            .map(|police| format!("filter {device} {place} {} police {}\n", text("kind"), of(police, &left_out)))
            .collect();
    } else if entry["class"].is_string() {
        let own = of(entry, &["class", "handle", "root", "parent", "dev", "leaf", "stats", "options"]);
        return format!(
            "class {} {} {device} {place} {own} {}\n",
            text("class"),
            text("handle"),
            of(&entry["options"], &[])
        );
    }
    let table = entry.get("stab").map_or(String::new(), |table| format!("\n {}", of(table, &[])));
    format!("qdisc {} {} {device} {place} {}{table}\n", text("kind"), text("handle"), of(&entry["options"], &[]))
}

/// The array of JSON at the start of a text as lines, and the rest of the text.
pub fn as_lines(text: &str) -> Result<(String, &str)> {
    let mut arrays = serde_json::Deserializer::from_str(text).into_iter::<Vec<Value>>();
    let entries = arrays
        .next()
        .transpose()
        .map_err(|error| Error::InvalidArgument(format!("its JSON cannot be read: {error}")))?;
    Ok((entries.iter().flatten().map(line).collect(), &text[arrays.byte_offset()..]))
}
