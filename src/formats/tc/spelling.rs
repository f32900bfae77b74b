//! One spelling for each setting, which is also the one that a command takes. `tc` accepts any start of most of its
//! words, and shows some in a form that it would not read back.

use super::words::Words;

/// What `tc -s` and `tc -d` show beside a setting, each with one value.
const STATISTICS: [&str; 9] =
    ["refcnt", "leaf", "level", "ver", "direct_packets_stat", "ref", "bind", "installed", "used"];
/// The word after one of these is a value, whatever it looks like.
const WITH_NAMED_VALUE: [&str; 5] = ["linklayer", "default", "distribution", "conform-exceed", "action"];
const SYNONYMS: [(&str, &str); 6] = [
    ("buffer", "burst"),
    ("maxburst", "burst"),
    ("cbuffer", "cburst"),
    ("cmaxburst", "cburst"),
    ("minburst", "mtu"),
    ("priority", "prio"),
];

/// The first of these words that starts with a text.
pub fn completed<'a>(start: &str, words: &[&'a str]) -> Option<&'a str> {
    let starts = |word: &&&str| !start.is_empty() && word.starts_with(start);
    words.iter().find(|&&word| word == start).or(words.iter().find(starts)).copied()
}

/// The words of a kind that may be cut short, in the order in which `tc` tries them.
fn keywords(kind: &str) -> &'static [&'static str] {
    match kind {
        "tbf" => &["limit", "latency", "burst", "mtu", "mpu", "rate", "peakrate", "overhead", "linklayer"],
        "htb" => &[
            "prio",
            "mtu",
            "mpu",
            "overhead",
            "linklayer",
            "quantum",
            "burst",
            "cburst",
            "ceil",
            "rate",
            "default",
            "r2q",
        ],
        "netem" => &[
            "limit",
            "latency",
            "delay",
            "loss",
            "drop",
            "ecn",
            "reorder",
            "corrupt",
            "gap",
            "duplicate",
            "distribution",
            "rate",
            "slot",
        ],
        "police" => &[
            "index",
            "burst",
            "mtu",
            "mpu",
            "rate",
            "peakrate",
            "reclassify",
            "drop",
            "continue",
            "pass",
            "pipe",
            "overhead",
            "linklayer",
        ],
        _ => &[],
    }
}

/// `word` as a command has it, where `tc` shows it after `before`.
fn unshown(word: &str, before: &str) -> String {
    // With `-d`, a size is followed by its cell.
    let word =
        if word.starts_with(|c: char| c.is_ascii_digit()) { word.split('/').next().unwrap_or(word) } else { word };
    let is_count = |digits: &&str| digits.parse::<u64>().is_ok();
    let unit = match before {
        "limit" | "flow_limit" => "p",
        "quantum" | "initial_quantum" | "overhead" | "mpu" => "b",
        "perturb" => "sec",
        _ => "",
    };
    word.strip_suffix(unit).filter(is_count).unwrap_or(word).to_owned()
}

/// The settings of a qdisc, a class or a policer of this kind.
pub fn plain(kind: &str, mut words: Words, is_shown: bool) -> Words {
    if is_shown {
        words.ignore(&STATISTICS);
        // `tc -r` adds raw values in brackets, and a model of loss is shown with the names of its values.
        words.0.retain(|word| !word.starts_with(['[', '-']) || word.parse::<f64>().is_ok());
        words.0.retain(|word| kind != "netem" || !["p", "r", "1-h", "1-k"].contains(&word.as_str()));
        if kind.ends_with("codel") && !words.0.iter().any(|word| word == "ecn") {
            words.0.push("noecn".into());
        }
    }
    let (mut before, mut spelled) = (String::new(), Vec::new());
    for word in words.0 {
        let is_value = WITH_NAMED_VALUE.contains(&before.as_str());
        let synonym = SYNONYMS.iter().find(|pair| pair.0 == word && !keywords(kind).is_empty()).map(|pair| pair.1);
        let keyword = synonym.or(completed(&word, keywords(kind))).filter(|_| !is_value);
        before = keyword.map_or_else(|| if is_shown { unshown(&word, &before) } else { word.clone() }, str::to_owned);
        spelled.push(before.clone());
    }
    Words(spelled)
}

#[cfg(test)]
#[test]
fn what_is_shown_or_cut_short_is_spelled_as_a_command() {
    let spelled = |kind, text, is_shown| plain(kind, Words::of(text).unwrap(), is_shown).0.join(" ");
    assert_eq!(
        spelled("tbf", "refcnt 2 burst 4012b/1 [0001e848] mpu 0b lat 5ms", true),
        "burst 4012b mpu 0 latency 5ms"
    );
    assert_eq!(spelled("fq_codel", "limit 10240p target 5ms", true), "limit 10240 target 5ms noecn");
    assert_eq!(spelled("htb", "buffer 9k pr 1 default d", false), "burst 9k prio 1 default d");
}
